//! Drive letters, and DOS's rules for reading a path.

use std::fmt;

use super::DosError;
use crate::CodePage;
use crate::volume::Name;

/// The longest path that DOS takes, not counting the drive.
const LONGEST_PATH: usize = 127;

/// A drive letter.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Drive(u8);

impl Drive {
    /// The number of letters.
    pub const COUNT: u8 = 26;
    /// The first floppy drive.
    pub const A: Self = Self(0);
    /// The drive that is current at first.
    pub const C: Self = Self(2);
    /// L, which to a CMD program is the directory that it came from.
    pub(crate) const LOAD: Self = Self(11);
    /// N, O and P, which can be pointed at a directory of another drive.
    pub(crate) const FLOATING: [Self; 3] = [Self(13), Self(14), Self(15)];
    /// The system's own drive, which has no letter.
    pub(super) const SYSTEM: Self = Self(Self::COUNT);

    /// From 0 for A.
    pub fn from_index(index: u8) -> Option<Self> {
        (index < Self::COUNT).then_some(Self(index))
    }

    /// From a letter in either case.
    pub fn from_letter(letter: u8) -> Option<Self> {
        Self::from_index(letter.to_ascii_uppercase().wrapping_sub(b'A'))
    }

    /// From 0 for A.
    pub fn index(self) -> u8 {
        self.0
    }

    /// From 1 for A, as an FCB has it.
    pub fn number(self) -> u8 {
        self.0 + 1
    }

    /// The letter, in upper case.
    pub fn letter(self) -> u8 {
        b'A' + self.0
    }
}

/// A path from the root of a drive, with no `.` or `..` left in it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct DosPath {
    /// The drive.
    pub drive: Drive,
    /// The directories from the root down, and then the file.
    pub names: Vec<Name>,
}

impl DosPath {
    /// The root directory of a drive.
    pub fn root(drive: Drive) -> Self {
        Self {
            drive,
            names: Vec::new(),
        }
    }

    /// The last name, which the root lacks.
    pub fn name(&self) -> Option<Name> {
        self.names.last().copied()
    }

    /// All the names but the last.
    pub fn parent(&self) -> &[Name] {
        self.names.split_last().map_or(&[], |(_, parent)| parent)
    }

    /// The path of `name` in this directory.
    #[must_use]
    pub fn join(&self, name: Name) -> Self {
        let mut path = self.clone();
        path.names.push(name);
        path
    }

    /// Whether this is `other` or lies below it.
    pub fn starts_with(&self, other: &Self) -> bool {
        self.drive == other.drive && self.names.starts_with(&other.names)
    }

    /// The text of the path, such as `C:\SRC\MAIN.C`.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut text = vec![self.drive.letter(), b':', b'\\'];
        for (index, name) in self.names.iter().enumerate() {
            text.extend((index > 0).then_some(b'\\'));
            text.extend(name.dotted());
        }
        text
    }

    /// Follows `text`, which has no drive, from here. The last name may be a pattern.
    pub(super) fn follow(mut self, text: &[u8], page: CodePage) -> Result<Self, DosError> {
        if text.len() > LONGEST_PATH {
            return Err(DosError::PathNotFound);
        }
        if text.first().copied().is_some_and(is_separator) {
            self.names.clear();
        }
        // Mark Williams C doubles its backslashes.
        let mut parts = text
            .split(|&byte| is_separator(byte))
            .map(<[u8]>::trim_ascii)
            .filter(|part| !part.is_empty())
            .peekable();
        while let Some(part) = parts.next() {
            let last = parts.peek().is_none();
            match part {
                b"." => {}
                b".." => drop(self.names.pop()),
                _ => match parse_name(part, page) {
                    Some(name) if last || !name.has_wildcards() => self.names.push(name),
                    None if last => return Err(DosError::FileNotFound),
                    _ => return Err(DosError::PathNotFound),
                },
            }
        }
        Ok(self)
    }
}

impl fmt::Display for DosPath {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:", char::from(self.drive.letter()))?;
        if self.names.is_empty() {
            f.write_str("\\")?;
        }
        self.names.iter().try_for_each(|name| write!(f, "\\{name}"))
    }
}

/// Whether a byte parts the names of a path.
pub fn is_separator(byte: u8) -> bool {
    matches!(byte, b'\\' | b'/')
}

/// Reads one name or pattern as DOS does: each part is cut to its length, and `*` fills the rest
/// of its part with `?`.
pub fn parse_name(text: &[u8], page: CodePage) -> Option<Name> {
    let mut parts = text.splitn(2, |&byte| byte == b'.');
    let mut bytes = *Name::BLANK.as_bytes();
    let (stem, extension) = bytes.split_at_mut(8);
    for field in [stem, extension] {
        let part = parts.next().unwrap_or_default();
        // Robotron's Modula-2 leaves junk after the extension, which is cut off unread.
        for (index, &byte) in part.iter().enumerate().take(field.len()) {
            match byte {
                b'*' => {
                    field[index..].fill(b'?');
                    break;
                }
                b'?' | b' ' => field[index] = byte,
                _ if Name::allows(byte) => field[index] = page.upper(byte),
                _ => return None,
            }
        }
    }
    (bytes[0] != b' ').then_some(Name::from_bytes(bytes))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn follow(text: &str) -> Result<String, DosError> {
        let start = DosPath::root(Drive::C).join("SRC".parse().unwrap());
        let path = start.follow(text.as_bytes(), CodePage::default())?;
        Ok(path.to_string())
    }

    #[test]
    fn paths_are_normalised_as_dos_does() {
        for (text, path) in [
            ("main.c", r"C:\SRC\MAIN.C"),
            (r"lib\\./a.h", r"C:\SRC\LIB\A.H"),
            (r"..\..\..\etc", r"C:\ETC"),
            ("/", r"C:\"),
            ("longfilename.text", r"C:\SRC\LONGFILE.TEX"),
            ("name    .c  ", r"C:\SRC\NAME.C"),
            ("bare.", r"C:\SRC\BARE"),
            ("a*b.*", r"C:\SRC\A???????.???"),
        ] {
            assert_eq!(follow(text).as_deref(), Ok(path), "{text}");
        }
    }

    #[test]
    fn bad_names_are_refused() {
        assert_eq!(follow("a|b"), Err(DosError::FileNotFound));
        assert_eq!(follow(".git"), Err(DosError::FileNotFound));
        assert_eq!(follow(r"s*\a"), Err(DosError::PathNotFound));
    }
}
