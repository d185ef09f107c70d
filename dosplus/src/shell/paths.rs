//! From the words of a command to files.

use dosplus_bdos::kernel::{DosError, DosPath, Query, is_separator};
use dosplus_bdos::volume::{Attributes, Entry, Name, Origin};

use super::fault::{Done, Fault};
use super::{Context, syntax};

/// The kinds of file that a plain search passes over.
pub(super) const UNLISTED: Attributes = Attributes::HIDDEN.union(Attributes::SYSTEM);

/// A word cut before its last name, as `SRC\` and `*.C`.
pub(super) fn split_directory(word: &[u8]) -> (&[u8], &[u8]) {
    let last = word
        .iter()
        .rposition(|&byte| is_separator(byte) || byte == b':');
    word.split_at(last.map_or(0, |index| index + 1))
}

/// Whether a word can only mean a directory.
pub(super) fn ends_in_separator(word: &[u8]) -> bool {
    word.last().is_some_and(|&byte| is_separator(byte))
}

/// The directory that holds a path.
pub(super) fn parent(path: &DosPath) -> DosPath {
    DosPath {
        drive: path.drive,
        names: path.parent().to_vec(),
    }
}

pub(super) fn name_of(path: &DosPath) -> Name {
    path.name().unwrap_or(Name::BLANK)
}

pub(super) fn is_wild(path: &DosPath) -> bool {
    name_of(path).has_wildcards()
}

/// A file as MS-DOS's utilities show it: the directory as it was typed, and the names below that.
pub(super) fn as_typed(directory: &[u8], names: &[Name]) -> Vec<u8> {
    let mut text = directory.to_ascii_uppercase();
    for name in names {
        text.extend(
            text.last()
                .is_some_and(|byte| !br"\/:".contains(byte))
                .then_some(b'\\'),
        );
        text.extend(name.dotted());
    }
    text
}

/// As [`as_typed`], for a file that a word matches.
pub(super) fn as_matched(word: &[u8], path: &DosPath) -> Vec<u8> {
    as_typed(split_directory(word).0, &[name_of(path)])
}

/// The attribute that a letter such as `R` stands for.
pub(super) fn attribute(letter: u8) -> Option<Attributes> {
    match letter.to_ascii_uppercase() {
        b'R' => Some(Attributes::READ_ONLY),
        b'H' => Some(Attributes::HIDDEN),
        b'S' => Some(Attributes::SYSTEM),
        b'A' => Some(Attributes::ARCHIVE),
        _ => None,
    }
}

/// Whether an error only says that there is no such file.
pub(super) fn is_absence(error: DosError) -> bool {
    use DosError::{FileNotFound, InvalidDrive, NoMoreFiles, PathNotFound};

    matches!(
        error,
        FileNotFound | PathNotFound | NoMoreFiles | InvalidDrive
    )
}

impl Context<'_> {
    /// Reads a word as a path whose last name may be a pattern.
    pub(super) fn resolve(&mut self, word: &[u8]) -> Done<DosPath> {
        let path = self.kernel.drives.resolve_pattern(word);
        path.map_err(Fault::over(word))
    }

    /// As [`resolve`](Self::resolve), but a directory stands for all the files in it.
    pub(super) fn pattern(&mut self, word: &[u8]) -> Done<DosPath> {
        let path = self.resolve(word)?;
        match self.is_directory(&path) {
            true => Ok(path.join(Name::ANY)),
            false if ends_in_separator(word) => Err(Fault::over(word)(DosError::PathNotFound)),
            false => Ok(path),
        }
    }

    /// As [`pattern`](Self::pattern), for a word whose wildcards are to be [filled](Self::fill).
    pub(super) fn template(&mut self, word: &[u8]) -> Done<DosPath> {
        let template = self.kernel.drives.resolve_template(word);
        match template.map_err(Fault::over(word))? {
            template if is_wild(&template) => Ok(template),
            _ => self.pattern(word),
        }
    }

    /// The path that a template makes of the name of `source`.
    pub(super) fn fill(&mut self, template: &DosPath, source: &DosPath) -> Done<DosPath> {
        let path = self.kernel.drives.fill(template, source);
        path.map_err(|_| Fault::about("Invalid new name", &source.to_bytes()))
    }

    /// The part of a word that names the directory of its [`pattern`](Self::pattern).
    pub(super) fn typed_directory<'w>(&mut self, word: &'w [u8]) -> &'w [u8] {
        match self
            .resolve(word)
            .is_ok_and(|path| self.is_directory(&path))
        {
            true => word,
            false => split_directory(word).0,
        }
    }

    pub(super) fn is_directory(&mut self, path: &DosPath) -> bool {
        let volume = self.kernel.drives.volume(path.drive);
        !is_wild(path) && volume.is_ok_and(|volume| volume.is_dir(&path.names))
    }

    /// The part of a word before a slash that starts a switch, as in `OUT/W`. A slash after the
    /// name of a directory is taken as part of a path.
    pub(super) fn before_switch<'w>(&mut self, word: &'w [u8]) -> &'w [u8] {
        match syntax::split_unquoted(word, |byte| byte == b'/') {
            (before @ [_, ..], [_, ..])
                if !self
                    .resolve(before)
                    .is_ok_and(|path| self.is_directory(&path)) =>
            {
                before
            }
            _ => word,
        }
    }

    fn origin(&mut self, path: &DosPath) -> Option<Origin> {
        let volume = self.kernel.drives.volume(path.drive).ok()?;
        volume.origin(&path.names)
    }

    /// Whether two paths lead to one file, as they can through links or two drives on one folder.
    pub(super) fn is_same_file(&mut self, one: &DosPath, other: &DosPath) -> bool {
        one == other
            || (self.origin(other))
                .is_some_and(|other| self.origin(one).is_some_and(|one| one.is_same(&other)))
    }

    pub(super) fn is_link(&mut self, path: &DosPath) -> bool {
        self.origin(path).is_some_and(|origin| origin.is_link())
    }

    /// The entries that match a pattern: plain files, and those with the given attributes.
    pub(super) fn entries(
        &mut self,
        pattern: &DosPath,
        attributes: Attributes,
    ) -> Result<Vec<Entry>, DosError> {
        let query = Query {
            pattern: pattern.name().ok_or(DosError::FileNotFound)?,
            attributes,
        };
        self.kernel.list(&parent(pattern), query)
    }

    /// The files that a pattern stands for, of which there is at least one. A plain name stands
    /// for itself, whether it is there or not.
    pub(super) fn files(&mut self, pattern: &DosPath) -> Result<Vec<DosPath>, DosError> {
        if !is_wild(pattern) {
            return Ok(vec![pattern.clone()]);
        }
        let (directory, entries) = (parent(pattern), self.entries(pattern, Attributes::empty())?);
        match entries.is_empty() {
            true => Err(DosError::FileNotFound),
            false => Ok(entries
                .iter()
                .map(|entry| directory.join(entry.name))
                .collect()),
        }
    }

    /// The files that some words stand for. A word that stands for none is reported.
    pub(super) fn all_files(&mut self, words: &[Vec<u8>]) -> Done<Vec<DosPath>> {
        let mut all = Vec::new();
        for word in words {
            let files = (self.resolve(word))
                .and_then(|pattern| self.files(&pattern).map_err(Fault::over(word)));
            all.extend(self.tolerate(files)?.into_iter().flatten());
        }
        Ok(all)
    }

    /// Makes a directory, and those above it that are missing.
    pub(super) fn make_directories(&mut self, path: &DosPath) -> Done {
        if self.is_directory(path) || path.names.is_empty() {
            return Ok(());
        }
        self.make_directories(&parent(path))?;
        self.kernel.make_directory(path).map_err(|error| {
            let message = format!("Unable to create directory ({error})");
            Fault::about(&message, &path.to_bytes())
        })
    }
}
