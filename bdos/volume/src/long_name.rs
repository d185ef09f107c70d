//! Names that do not fit 8.3, and the aliases that stand for them.

use std::collections::BTreeMap;
use std::ffi::OsStr;

use unicode_normalization::UnicodeNormalization;

use crate::Name;

/// The long names of a volume's files. Paths are always made of 8.3 names: this is the dictionary
/// between the two.
pub trait LongNames {
    /// The 8.3 name of the entry of `dir` that is called `long`, or failing that differs from it
    /// only in letter case.
    fn short_name(&mut self, dir: &[Name], long: &str) -> Option<Name>;

    /// The name of a file or directory as it is stored, if more is stored than its 8.3 name.
    fn long_name(&mut self, path: &[Name]) -> Option<String>;

    /// The 8.3 name under which a new entry of `dir` will be called `long`. Nothing is made yet.
    /// Asking again, in any letter case, gives the same name. `None` if no file can be called so.
    fn reserve(&mut self, dir: &[Name], long: &str) -> Option<Name>;
}

/// The form in which names that differ only in letter case are equal, and those whose accents are
/// apart from their letters, as macOS stores them.
pub(crate) fn fold(long: &str) -> String {
    match long.is_ascii() {
        true => long.to_ascii_lowercase(),
        false => long.to_lowercase().nfc().collect(),
    }
}

/// Whether Windows 95 would take this as the name of a new file.
pub(crate) fn is_valid(long: &str) -> bool {
    const LONGEST: usize = 255;

    (1..=LONGEST).contains(&long.len())
        && !long.ends_with(['.', ' '])
        && !long.contains(|c: char| c.is_control() || r#""*/:<>?\|"#.contains(c))
}

/// An alias such as `LON~ZRO6.C`: three letters of the stem, a hash of it, and the extension.
///
/// It depends on no other file, so it stays the same as files come and go. An extension that DOS
/// can hold is left out of the hash, so that `long_name.c` and `long_name.h` keep a common stem.
/// `attempt` counts up from 0 to get past a clash.
pub(crate) fn alias(host: &OsStr, attempt: u32) -> Name {
    const DIGITS: &[u8; 36] = b"0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ";
    const PREFIX_LEN: usize = 3;
    let bytes = host.as_encoded_bytes();
    let (stem, extension) = match bytes.iter().rposition(|&byte| byte == b'.') {
        Some(dot @ 1..) => (&bytes[..dot], &bytes[dot + 1..]),
        _ => (bytes, &[][..]),
    };
    let plain = |part: &[u8], most: usize| -> Vec<u8> {
        let allowed = |byte: &u8| byte.is_ascii_alphanumeric() || b"_-$".contains(byte);
        part.iter().copied().filter(allowed).take(most).collect()
    };
    let short_extension = plain(extension, Name::EXTENSION_LEN);
    let hashed = if short_extension == extension && !bytes.ends_with(b".") {
        stem
    } else {
        bytes
    };
    let mut hash = fnv1a(hashed.iter().copied().chain(attempt.to_le_bytes()));
    let mut short_stem = plain(stem, PREFIX_LEN);
    short_stem.push(b'~');
    while short_stem.len() < Name::STEM_LEN {
        short_stem.push(DIGITS[(hash % 36) as usize]);
        hash /= 36;
    }
    Name::from_parts(&short_stem, &short_extension)
}

/// Aliases end up in users' makefiles, so this hash must never change.
fn fnv1a(bytes: impl Iterator<Item = u8>) -> u64 {
    bytes.fold(0xCBF2_9CE4_8422_2325, |hash, byte| {
        (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01B3)
    })
}

/// The long names that new files are to have, in whichever directory they are made.
#[derive(Clone, Debug, Default)]
pub(crate) struct Reserved {
    spellings: BTreeMap<Name, String>,
    aliases: BTreeMap<String, Name>,
}

impl Reserved {
    /// Bounds the memory that a guest can use up.
    const MOST: usize = 1 << 18;

    /// See [`LongNames::reserve`]. `is_taken` tells whether another file has an alias already.
    pub(crate) fn reserve(
        &mut self,
        long: &str,
        mut is_taken: impl FnMut(Name) -> bool,
    ) -> Option<Name> {
        if let Some(&name) = self.aliases.get(&fold(long)) {
            return Some(name);
        }
        if !is_valid(long) || self.spellings.len() == Self::MOST {
            return None;
        }
        let name = match long.parse::<Name>() {
            // Only its letter case is to be kept.
            Ok(name) if !name.is_device() => name,
            _ => {
                let mut aliases = (0..u32::MAX).map(|attempt| alias(long.as_ref(), attempt));
                let name = aliases.find(|&n| !self.spellings.contains_key(&n) && !is_taken(n))?;
                self.aliases.insert(fold(long), name);
                name
            }
        };
        self.spellings.insert(name, long.into());
        Some(name)
    }

    /// The long name that `name` was reserved for.
    pub(crate) fn get(&self, name: Name) -> Option<&str> {
        self.spellings.get(&name).map(String::as_str)
    }
}
