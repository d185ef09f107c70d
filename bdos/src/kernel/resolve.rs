//! From the text of a path to a [`DosPath`].
//!
//! DOS cuts every name to 8.3, which is safe where no longer name can exist. Here one can, so a
//! name is cut only if no file has it in full: `chapter10.txt` must not mean `chapter1.txt`.

use super::path::{is_long, parse_name};
use super::{DosError, DosPath, Drive, Drives, is_separator};
use crate::volume::Name;

/// The longest path that DOS takes, not counting the drive, and the longest with long names.
const LONGEST_PATH: usize = 127;
const LONGEST_LONG_PATH: usize = 260;

/// What a name is wanted for. It matters only where new files keep long names.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Purpose {
    /// A directory on the way to the last name.
    Passing,
    /// Reading what is there. A long name that is not there is cut: Turbo C++'s `strstream.h` is
    /// the file `STRSTREA.H`.
    Reading,
    /// Anything else, for which a long name is never cut.
    Changing,
    /// A search by long names, in which a wildcard can be anywhere.
    LongSearch,
}

impl Drives {
    /// Reads the path of one file or directory. Nothing need exist but the drive.
    pub fn resolve(&mut self, text: &[u8]) -> Result<DosPath, DosError> {
        self.follow_to_one(text, Purpose::Changing)
    }

    /// As [`resolve`](Self::resolve), for what will only be read. Even if new files
    /// [keep long names](Self::keep_long_names), one that no file has is then cut to 8.3.
    pub fn resolve_existing(&mut self, text: &[u8]) -> Result<DosPath, DosError> {
        self.follow_to_one(text, Purpose::Reading)
    }

    /// Reads a path whose last name may be a pattern. A pattern that is too long for a [`Name`]
    /// gives one that only the kernel's own searches understand.
    pub fn resolve_pattern(&mut self, text: &[u8]) -> Result<DosPath, DosError> {
        self.follow(text, Purpose::Changing)
    }

    /// As [`resolve_pattern`](Self::resolve_pattern), with the wildcards of Windows 95: `*` stands
    /// for any text, dots included, and long names are matched as well as short ones.
    pub fn resolve_long_pattern(&mut self, text: &[u8]) -> Result<DosPath, DosError> {
        self.follow(text, Purpose::LongSearch)
    }

    /// The path that an FCB means by a drive number and a name.
    pub fn locate(&mut self, number: u8, name: Name) -> Result<DosPath, DosError> {
        let directory = self.directory(self.numbered(number)?)?.clone();
        let name = match name.is_valid() {
            true => self.respell(
                &directory,
                name,
                &Vec::from_iter(name.dotted()),
                Purpose::Reading,
            ),
            false => name,
        };
        Ok(directory.join(name))
    }

    /// The drive that a path starts with, or else the current one, and the rest of the path.
    pub(super) fn split_drive<'a>(&self, text: &'a [u8]) -> (Option<Drive>, &'a [u8]) {
        match text.trim_ascii_start() {
            [letter, b':', rest @ ..] => (Drive::from_letter(*letter), rest),
            rest => (Some(self.current()), rest),
        }
    }

    fn follow_to_one(&mut self, text: &[u8], purpose: Purpose) -> Result<DosPath, DosError> {
        let path = self.follow(text, purpose)?;
        match path.name() {
            _ if text.is_empty() => Err(DosError::PathNotFound),
            Some(name) if name.has_wildcards() => Err(DosError::FileNotFound),
            _ => Ok(path),
        }
    }

    pub(super) fn follow(&mut self, text: &[u8], purpose: Purpose) -> Result<DosPath, DosError> {
        let (drive, text) = self.split_drive(text);
        // A device opens under any letter. Programs get `@` from an FCB's drive number of 0.
        let drive = (drive.filter(|&drive| self.directory(drive).is_ok()))
            .or_else(|| self.is_bare_device(text).then(|| self.current()))
            .ok_or(DosError::PathNotFound)?;
        let mut path = self.directory(drive)?.clone();
        let root = self.root_depth(drive);
        // DOS takes a colon after a device's name, as in `CON:`.
        let text = text.strip_suffix(b":").unwrap_or(text);
        let longest = match self.keeps_long_names() {
            true => LONGEST_LONG_PATH,
            false => LONGEST_PATH,
        };
        if text.len() > longest {
            return Err(DosError::PathNotFound);
        }
        if text.first().copied().is_some_and(is_separator) {
            path.names.truncate(root);
        }
        // Mark Williams C doubles its backslashes.
        let mut parts = text
            .split(|&byte| is_separator(byte))
            .map(<[u8]>::trim_ascii)
            .filter(|part| !part.is_empty())
            .peekable();
        while let Some(part) = parts.next() {
            let name = match part {
                b"." => continue,
                b".." if path.names.len() == root => return Err(DosError::PathNotFound),
                b".." => {
                    path.names.pop();
                    continue;
                }
                _ if parts.peek().is_none() => {
                    (self.read_name(&path, part, purpose)).ok_or(DosError::FileNotFound)?
                }
                _ => (self.read_name(&path, part, Purpose::Passing))
                    .filter(|name| !name.has_wildcards())
                    .ok_or(DosError::PathNotFound)?,
            };
            path.names.push(name);
        }
        Ok(path)
    }

    /// Whether a path is a device's name, alone or after `\DEV\`.
    fn is_bare_device(&self, text: &[u8]) -> bool {
        let parts: Vec<_> = text.split(|&byte| is_separator(byte)).collect();
        let name = match parts[..] {
            [name] => name,
            [[], directory, name] if directory.eq_ignore_ascii_case(b"DEV") => name,
            _ => return false,
        };
        parse_name(name, self.code_page).is_some_and(|name| name.is_device())
    }

    /// The name in `directory` that `text` means.
    pub(super) fn read_name(
        &mut self,
        directory: &DosPath,
        text: &[u8],
        purpose: Purpose,
    ) -> Option<Name> {
        let cut = parse_name(text, self.code_page);
        let is_long = is_long(text, self.code_page);
        if text.iter().any(|byte| b"*?".contains(byte)) {
            let keep = self.keeps_long_names();
            // An alias keeps only three letters, so `game_*.obj` alone would miss `game_engine.obj`.
            let may_miss = is_long || keep && text.contains(&b'.') && !text.starts_with(b"*.");
            let by_long_names = purpose == Purpose::LongSearch
                || is_long && keep
                || may_miss && self.matches_a_long_name(directory, text);
            return match by_long_names {
                true => self.number_pattern(text),
                false => cut,
            };
        }
        match cut.filter(|_| !is_long) {
            Some(name) => Some(self.respell(directory, name, text, purpose)),
            None => self.find_long(directory, text, purpose).or(cut),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::CodePage;
    use crate::volume::MemoryVolume;

    /// Drive C:, in `\SRC`.
    fn drives() -> Drives {
        let (mut drives, volume) = (Drives::new(CodePage::default()), MemoryVolume::new());
        volume.put("SRC/LIB/A.H", "").unwrap();
        drives.mount(Drive::C, Box::new(volume));
        drives.change_to(b"SRC").unwrap();
        drives
    }

    fn follow(drives: &mut Drives, text: &str) -> Result<String, DosError> {
        Ok(drives.resolve_pattern(text.as_bytes())?.to_string())
    }

    #[test]
    fn paths_are_normalised_as_dos_does() {
        for (text, path) in [
            ("main.c", r"C:\SRC\MAIN.C"),
            (r"lib\\./a.h", r"C:\SRC\LIB\A.H"),
            (r"..\etc", r"C:\ETC"),
            ("/", r"C:\"),
            ("longfilename.text", r"C:\SRC\LONGFILE.TEX"),
            ("name    .c  ", r"C:\SRC\NAME.C"),
            ("bare.", r"C:\SRC\BARE"),
            ("a*b.*", r"C:\SRC\A???????.???"),
            ("@:nul", r"C:\SRC\NUL"),
        ] {
            assert_eq!(follow(&mut drives(), text).as_deref(), Ok(path), "{text}");
        }
    }

    #[test]
    fn bad_names_are_refused() {
        let drives = &mut drives();
        assert_eq!(follow(drives, "a|b"), Err(DosError::FileNotFound));
        assert_eq!(follow(drives, ".git"), Err(DosError::FileNotFound));
        assert_eq!(follow(drives, r"s*\a"), Err(DosError::PathNotFound));
    }

    #[test]
    fn the_root_has_no_parent() {
        for text in [r"..\..", r"\..", r"..\..\SRC"] {
            assert_eq!(follow(&mut drives(), text), Err(DosError::PathNotFound));
        }
    }

    #[test]
    fn a_substituted_drive_has_a_root_and_a_directory_of_its_own() {
        let (drives, s) = (&mut drives(), Drive::from_letter(b'S').unwrap());
        let root = drives.resolve(b".").unwrap();
        drives.substitute(s, Some(root)).unwrap();
        drives.change_to(b"S:LIB").unwrap();
        assert_eq!(drives.shown_directory(s).unwrap().to_string(), r"S:\LIB");
        assert_eq!(follow(drives, "A").unwrap(), r"C:\SRC\A");
        assert_eq!(follow(drives, "S:A").unwrap(), r"C:\SRC\LIB\A");
        assert_eq!(follow(drives, r"S:\A").unwrap(), r"C:\SRC\A");
        assert_eq!(follow(drives, r"S:..\.."), Err(DosError::PathNotFound));
        drives.substitute(s, None).unwrap();
        assert_eq!(follow(drives, "S:A"), Err(DosError::PathNotFound));
    }
}
