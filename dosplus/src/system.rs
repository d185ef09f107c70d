//! Which system the guest finds itself on.

use std::fmt;
use std::str::FromStr;

/// The set of calls and limits that the guest gets.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum System {
    /// DOS Plus with every MS-DOS call up to 4.0. It reports 3.30 and has an 8087.
    #[default]
    Extended,
    /// DOS Plus 2.1 as specified. It reports 2.11, and has no 8087 and no call above 57h.
    Master512,
}

impl System {
    pub(crate) fn version(self) -> DosVersion {
        match self {
            Self::Extended => DosVersion::new(3, 30),
            Self::Master512 => DosVersion::new(2, 11),
        }
    }
}

/// The version that DOS reports. It takes no call away, but from 4 on adds the few calls and the
/// layouts that are that version's own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct DosVersion {
    pub(crate) major: u8,
    pub(crate) minor: u8,
}

impl DosVersion {
    /// A version, with `minor` in hundredths: 3.30 is `new(3, 30)`.
    pub const fn new(major: u8, minor: u8) -> Self {
        Self { major, minor }
    }
}

impl fmt::Display for DosVersion {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}.{:02}", self.major, self.minor)
    }
}

/// Text that is not a DOS version.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("expected a version such as 3.30 or 5.0")]
#[non_exhaustive]
pub struct ParseDosVersionError;

/// Reads `5`, `3.3` or `3.30`. The last two are the same.
impl FromStr for DosVersion {
    type Err = ParseDosVersionError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (major, minor) = text.split_once('.').unwrap_or((text, "0"));
        let minor = match *minor.as_bytes() {
            [tenths @ b'0'..=b'9'] => (tenths - b'0') * 10,
            [tenths @ b'0'..=b'9', last @ b'0'..=b'9'] => (tenths - b'0') * 10 + (last - b'0'),
            _ => return Err(ParseDosVersionError),
        };
        let major = major.parse().map_err(|_| ParseDosVersionError)?;
        Ok(Self::new(major, minor))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_decimal_is_tenths() {
        assert_eq!("3.3".parse(), Ok(DosVersion::new(3, 30)));
        assert_eq!("4.01".parse(), Ok(DosVersion::new(4, 1)));
        assert_eq!("5".parse(), Ok(DosVersion::new(5, 0)));
        assert_eq!("3.300".parse::<DosVersion>(), Err(ParseDosVersionError));
    }
}
