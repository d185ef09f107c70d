//! Names of files.

use alloc::vec::Vec;
use core::fmt::{self, Write};
use core::str::FromStr;

use crate::{Error, Result};

const STEM: usize = 8;
const FORBIDDEN: Bytes = Bytes::of(b"\"*./:<>?\\|\x7F");
/// What parts the words of a command. Other systems leave these in names, which is no damage.
const DELIMITERS: Bytes = Bytes::of(b"+,;=[]");

/// A set of ASCII characters, one bit for each.
struct Bytes(u128);

impl Bytes {
    const fn of(members: &[u8]) -> Self {
        match members {
            [first, rest @ ..] => Self(Self::of(rest).0 | 1 << *first),
            [] => Self(0),
        }
    }

    fn contains(&self, byte: u8) -> bool {
        byte.is_ascii() && self.0 >> byte & 1 != 0
    }
}

/// An 8.3 name as a directory holds it: eleven bytes of some code page, padded with blanks.
///
/// One read from an image may hold any bytes. It is displayed with all but printable ASCII
/// escaped.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Name(pub [u8; 11]);

impl Name {
    pub(crate) const DOT: Self = Self(*b".          ");
    pub(crate) const DOT_DOT: Self = Self(*b"..         ");

    /// Splits a path at either slash. The root is the empty path.
    pub fn path(text: &str) -> Result<Vec<Self>> {
        text.split(['/', '\\'])
            .filter(|part| !part.is_empty())
            .map(str::parse)
            .collect()
    }

    /// The part before the dot.
    pub fn stem(&self) -> &[u8] {
        unpadded(&self.0[..STEM])
    }

    /// The part after the dot.
    pub fn extension(&self) -> &[u8] {
        unpadded(&self.0[STEM..])
    }

    /// Whether DOS allows this byte anywhere in a name. A space is allowed only inside one.
    pub fn allows(byte: u8) -> bool {
        byte > b' ' && !FORBIDDEN.contains(byte) && !DELIMITERS.contains(byte)
    }

    /// Whether a file may be given this name.
    pub fn is_valid(&self) -> bool {
        self.is_sound() && !self.0.iter().any(|&byte| DELIMITERS.contains(byte))
    }

    /// Whether a directory may hold this name, though DOS itself might not have made it.
    pub(crate) fn is_sound(&self) -> bool {
        let is_sound = |&byte: &u8| byte >= b' ' && !FORBIDDEN.contains(byte);
        self.0[0] != b' ' && self.0.iter().all(is_sound)
    }
}

fn unpadded(field: &[u8]) -> &[u8] {
    &field[..field
        .iter()
        .rposition(|&byte| byte != b' ')
        .map_or(0, |last| last + 1)]
}

/// Parses an ASCII name such as `readme.txt`, in either case.
impl FromStr for Name {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let (stem, extension) = text.split_once('.').unwrap_or((text, ""));
        let mut name = Self([b' '; 11]);
        if !text.is_ascii() || stem.len() > STEM || extension.len() > name.0.len() - STEM {
            return Err(Error::InvalidName);
        }
        name.0[..stem.len()].copy_from_slice(stem.as_bytes());
        name.0[STEM..][..extension.len()].copy_from_slice(extension.as_bytes());
        name.0.make_ascii_uppercase();
        if name.is_sound() {
            Ok(name)
        } else {
            Err(Error::InvalidName)
        }
    }
}

impl fmt::Display for Name {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let dot: &[u8] = if self.extension().is_empty() {
            b""
        } else {
            b"."
        };
        for &byte in self.stem().iter().chain(dot).chain(self.extension()) {
            match byte {
                b' '..=b'~' if !b"%/\\".contains(&byte) => out.write_char(byte.into())?,
                _ => write!(out, "%{byte:02X}")?,
            }
        }
        Ok(())
    }
}

impl fmt::Debug for Name {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, out)
    }
}
