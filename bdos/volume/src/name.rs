//! 8.3 names and patterns.

use std::fmt::{self, Write};
use std::str::FromStr;

use super::{Device, Error, Result};

/// A name as a directory entry or an FCB stores it: eight bytes and three, padded with spaces,
/// in upper case and in the guest's code page. In a pattern, `?` matches any byte or the padding.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Name([u8; 11]);

impl Name {
    /// The pattern `*.*`.
    pub const ANY: Self = Self([b'?'; 11]);
    /// All spaces.
    pub const BLANK: Self = Self([b' '; 11]);
    pub(crate) const STEM_LEN: usize = 8;
    pub(crate) const EXTENSION_LEN: usize = 3;

    /// Takes the eleven bytes as they are, unchecked.
    pub const fn from_bytes(bytes: [u8; 11]) -> Self {
        Self(bytes)
    }

    /// Reads `stem` or `stem.ext` in any letter case. A wildcard, a space, a part that is too long
    /// or a character that DOS forbids gives `None`.
    pub fn parse(text: &[u8]) -> Option<Self> {
        let mut parts = text.splitn(2, |&byte| byte == b'.');
        let (stem, extension) = (parts.next()?, parts.next().unwrap_or_default());
        let fits = (1..=Self::STEM_LEN).contains(&stem.len())
            && extension.len() <= Self::EXTENSION_LEN
            && stem.iter().chain(extension).all(|&byte| Self::allows(byte));
        fits.then(|| Self::from_parts(stem, extension))
    }

    /// Joins two parts, cutting each to its length and raising ASCII letters to upper case.
    pub fn from_parts(stem: &[u8], extension: &[u8]) -> Self {
        let mut bytes = Self::BLANK.0;
        let (left, right) = bytes.split_at_mut(Self::STEM_LEN);
        for (to, from) in left
            .iter_mut()
            .zip(stem)
            .chain(right.iter_mut().zip(extension))
        {
            *to = from.to_ascii_uppercase();
        }
        Self(bytes)
    }

    /// Whether DOS allows this byte anywhere in a name. A space is allowed only inside one.
    pub fn allows(byte: u8) -> bool {
        dosplus_fatfs::Name::allows(byte)
    }

    /// Whether a file may be given this name. One from an FCB need not be such.
    pub fn is_valid(&self) -> bool {
        dosplus_fatfs::Name(self.0).is_valid()
    }

    /// Whether DOS takes this for a device in any directory, as it does `AUX.C`.
    pub fn is_device(&self) -> bool {
        Device::named(*self).is_some()
    }

    /// The eleven bytes.
    pub const fn as_bytes(&self) -> &[u8; 11] {
        &self.0
    }

    /// The part before the dot, without padding.
    pub fn stem(&self) -> &[u8] {
        unpadded(&self.0[..Self::STEM_LEN])
    }

    /// The part after the dot, without padding.
    pub fn extension(&self) -> &[u8] {
        unpadded(&self.0[Self::STEM_LEN..])
    }

    /// The bytes of `STEM.EXT`, or of `STEM` if there is no extension.
    pub fn dotted(&self) -> impl Iterator<Item = u8> + '_ {
        let dot = (!self.extension().is_empty()).then_some(b'.');
        self.stem()
            .iter()
            .copied()
            .chain(dot)
            .chain(self.extension().iter().copied())
    }

    /// Whether this is a pattern.
    pub fn has_wildcards(&self) -> bool {
        self.0.contains(&b'?')
    }

    /// Whether this name matches `pattern`.
    pub fn matches(&self, pattern: Name) -> bool {
        self.0
            .iter()
            .zip(pattern.0)
            .all(|(&byte, wanted)| wanted == b'?' || wanted == byte)
    }
}

fn unpadded(part: &[u8]) -> &[u8] {
    &part[..part
        .iter()
        .rposition(|&byte| byte != b' ')
        .map_or(0, |last| last + 1)]
}

/// Shows `STEM.EXT`, with `\xNN` for each byte that is not printable ASCII.
impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.dotted().try_for_each(|byte| match byte {
            b' '..=b'~' => f.write_char(byte.into()),
            _ => write!(f, "\\x{byte:02X}"),
        })
    }
}

impl fmt::Debug for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "\"{self}\"")
    }
}

/// As [`Name::parse`], for ASCII only.
impl FromStr for Name {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Self::parse(text.as_bytes())
            .filter(|_| text.is_ascii())
            .ok_or(Error::InvalidName)
    }
}

/// Reads a path from a volume's root, such as `SRC\MAIN.C`: ASCII 8.3 names between slashes of
/// either kind.
pub fn parse_path(text: &str) -> Result<Vec<Name>> {
    text.split(['\\', '/'])
        .filter(|part| !part.is_empty())
        .map(str::parse)
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_true_short_names_parse() {
        assert_eq!(Name::parse(b"Main.c").unwrap().as_bytes(), b"MAIN    C  ");
        assert_eq!(
            Name::parse(b"turboc.$ln").unwrap().to_string(),
            "TURBOC.$LN"
        );
        for bad in [
            "",
            ".",
            "..",
            ".git",
            "ninechars",
            "a.html",
            "a.b.c",
            "a b",
            "a*",
            "a/b",
        ] {
            assert_eq!(Name::parse(bad.as_bytes()), None, "{bad}");
        }
    }

    #[test]
    fn a_question_mark_matches_padding() {
        let name: Name = "A.C".parse().unwrap();
        assert!(name.matches(Name::from_parts(b"A??", b"C?")));
        assert!(!name.matches(Name::from_parts(b"A??", b"")));
    }
}
