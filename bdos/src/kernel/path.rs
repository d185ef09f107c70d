//! Drive letters, paths, and DOS's rules for reading a name.

use std::fmt;

use crate::CodePage;
use crate::volume::Name;

/// The lengths of the two parts of a name.
const STEM: usize = 8;
const EXTENSION: usize = 3;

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

/// Makes a name or pattern of a stem and an extension as DOS does: each is raised to upper case
/// and cut to its length, and `*` fills the rest of its part with `?`. Nothing is checked.
pub fn cut_name(stem: &[u8], extension: &[u8], page: CodePage) -> Name {
    let mut bytes = *Name::BLANK.as_bytes();
    let (left, right) = bytes.split_at_mut(STEM);
    for (field, part) in [(left, stem), (right, extension)] {
        for (index, &byte) in part.iter().enumerate().take(field.len()) {
            if byte == b'*' {
                field[index..].fill(b'?');
                break;
            }
            field[index] = page.upper(byte);
        }
    }
    Name::from_bytes(bytes)
}

/// The text before and after the first dot.
fn split_name(text: &[u8]) -> (&[u8], &[u8]) {
    let mut parts = text.splitn(2, |&byte| byte == b'.');
    (
        parts.next().unwrap_or_default(),
        parts.next().unwrap_or_default(),
    )
}

/// Reads one name or pattern of a path. What is cut off goes unread, since Robotron's Modula-2
/// leaves junk after the extension.
pub(super) fn parse_name(text: &[u8], page: CodePage) -> Option<Name> {
    let (stem, extension) = split_name(text);
    let name = cut_name(stem, extension, page);
    let example = name.as_bytes().map(|b| if b == b'?' { b'X' } else { b });
    Name::from_bytes(example).is_valid().then_some(name)
}

/// Whether [`parse_name`] would refuse `text`, or lose a character of it that tells files apart.
pub(super) fn is_long(text: &[u8], page: CodePage) -> bool {
    let (stem, extension) = split_name(text);
    let overflows = |part: &[u8], length| {
        let read = part.split(|&byte| byte == b'*').next().unwrap_or_default();
        read.trim_ascii_end().len() > length && read.iter().any(|&byte| byte != b'?')
    };
    overflows(stem, STEM) || overflows(extension, EXTENSION) || parse_name(text, page).is_none()
}
