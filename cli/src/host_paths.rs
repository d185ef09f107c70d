//! `--host-paths`: the host's current folder, and its paths in arguments, as the guest knows them.

use std::path::{Path, PathBuf};

use dosplus::CodePage;
use dosplus::volume::{LongNames, Name};

use crate::drives::{Drives, HOME, join};
use crate::options::Options;

/// What parts the paths of one argument, as in `a.obj+b.obj,game.exe;` or `OUT=build/game`.
const DELIMITERS: [char; 4] = [',', ';', '+', '='];

/// A file or directory of a drive.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Place {
    pub(crate) letter: char,
    pub(crate) names: Vec<Name>,
}

impl Place {
    /// Each way in which a drive holds the host's `path`, which is absolute. C: comes first.
    pub(crate) fn all<'a>(path: &'a Path, drives: &'a Drives) -> impl Iterator<Item = Self> + 'a {
        let home = drives.sources.get_key_value(&HOME);
        (home.into_iter().chain(&drives.sources)).filter_map(move |(&letter, source)| {
            let relative = path.strip_prefix(&source.path).ok()?;
            let names = source.folder.as_ref()?.locate(relative).ok()?;
            Some(Self { letter, names })
        })
    }

    pub(crate) fn absolute(&self) -> String {
        format!("{}:\\{}", self.letter, spell(&self.names))
    }

    /// The text that leads here from a directory, which is relative if that is above.
    fn text_from(&self, start: Option<&Self>) -> String {
        let below = (start.filter(|start| start.letter == self.letter))
            .and_then(|start| self.names.strip_prefix(&start.names[..]));
        match below.map(spell) {
            // Tools take a leading `-` for an option and `@` for a response file.
            Some(text) if text.starts_with(['-', '@']) => format!(".\\{text}"),
            Some(text) => text,
            None => self.absolute(),
        }
    }
}

/// The names of a folder's files are ASCII, or else aliases.
fn spell(names: &[Name]) -> String {
    join(names, "\\", CodePage::default())
}

/// The directory in which the guest starts, if that is to be the host's current folder.
pub(crate) fn start(options: &Options, drives: &Drives) -> Option<Place> {
    if !options.guest.host_paths || options.guest.cwd.is_some() {
        return None;
    }
    // The read-only drive that we mount for a stray program is no place to work in.
    let given =
        |letter| letter == HOME || options.drives.drive.iter().any(|drive| drive.0 == letter);
    Place::all(&std::env::current_dir().ok()?, drives).find(|place| given(place.letter))
}

/// Turns host paths into DOS paths.
pub(crate) struct Translator<'a> {
    drives: &'a mut Drives,
    start: Option<Place>,
}

impl<'a> Translator<'a> {
    /// `None` without `--host-paths`.
    pub(crate) fn new(options: &Options, drives: &'a mut Drives) -> Option<Self> {
        let start = start(options, drives);
        options.guest.host_paths.then_some(Self { drives, start })
    }

    /// One argument of a program.
    pub(crate) fn argument(&mut self, word: &str) -> String {
        self.word(word, |_| true)
    }

    /// A line for the guest's shell. Its relative paths are the guest's own, and stay as they are.
    pub(crate) fn line(&mut self, line: &str) -> String {
        let mut pieces = Vec::new();
        for (index, piece) in line.split('"').enumerate() {
            let is_quoted = index % 2 == 1;
            let ends_word = |c: char| !is_quoted && " \t<>|".contains(c);
            pieces.push(map_parts(piece, ends_word, |word| {
                self.word(word, Path::is_absolute)
            }));
        }
        pieces.join("\"")
    }

    fn word(&mut self, word: &str, is_wanted: fn(&Path) -> bool) -> String {
        let is_one_path = Path::new(word).symlink_metadata().is_ok();
        let ends_path = |c: char| !is_one_path && DELIMITERS.contains(&c);
        map_parts(word, ends_path, |part| {
            let mut readings = prefixes(part).filter_map(|length| part.split_at_checked(length));
            let translated = readings.find_map(|(prefix, path)| {
                let is_path = is_wanted(path.as_ref()) && (prefix.is_empty() || path.contains('/'));
                Some(prefix.to_owned() + &is_path.then(|| self.path(path))??)
            });
            translated.unwrap_or_else(|| part.into())
        })
    }

    /// The DOS path of a file that is in a drive, or would be if it were made.
    fn path(&mut self, text: &str) -> Option<String> {
        let (folder, last) = match text.rsplit_once('/') {
            Some(("", last)) => ("/", last),
            Some(parts) => parts,
            None => (".", text),
        };
        let (is_bare, exists) = (last == text, Path::new(text).symlink_metadata().is_ok());
        let is_switch = !exists && folder == "/";
        // A plain word may be anything, and a name that DOS can take is left for DOS to look up.
        let is_word = is_bare
            && match last.parse::<Name>() {
                Ok(_) => !exists || self.start.is_none(),
                Err(_) => matches!(last, "" | "." | "..") || !exists && !is_awkward_name(last),
            };
        if is_switch || is_word || text.contains('\\') && !exists {
            return None;
        }
        let (folder, last) = match last {
            "" | "." | ".." => (text, None),
            _ => (folder, Some(last)),
        };
        let place = self.folder(folder)?;
        let start = self.start.as_ref().filter(|_| !text.starts_with('/'));
        let mut path = place.text_from(start);
        let needs_slash = last.is_some() || text.ends_with('/');
        if needs_slash && !path.is_empty() && !path.ends_with('\\') {
            path.push('\\');
        }
        match last {
            Some(last) => path += &self.name(place, last)?,
            None if path.is_empty() => path += if needs_slash { ".\\" } else { "." },
            None => {}
        }
        Some(path)
    }

    /// A folder is tried by its true path, and then by the links that were written.
    fn folder(&self, text: &str) -> Option<Place> {
        let paths: [PathBuf; 2] = [
            Path::new(text).canonicalize().ok()?,
            std::path::absolute(text).ok()?,
        ];
        let mut folders = paths.iter().filter(|path| path.is_dir());
        folders.find_map(|path| Place::all(path, self.drives).next())
    }

    /// The last name of a path, in a form that any program can pass on.
    fn name(&mut self, directory: Place, last: &str) -> Option<String> {
        if last.contains(['*', '?']) {
            return Some(last.into());
        }
        let source = self.drives.sources.get_mut(&directory.letter)?;
        let folder = source.folder.as_mut()?;
        let host = folder.host_path(&directory.names).ok()?.join(last);
        let name = match folder.locate(host) {
            Ok(names) => *names.last()?,
            Err(_) => (last.parse().ok())
                .or_else(|| folder.short_name(&directory.names, last))
                .or_else(|| folder.reserve(&directory.names, last))?,
        };
        // The kernel names new files after an argument in mixed case.
        let name = name.to_string();
        Some(if name.eq_ignore_ascii_case(last) {
            last.into()
        } else {
            name
        })
    }
}

/// Whether a word looks like a file's name, but would not survive in a command tail.
fn is_awkward_name(word: &str) -> bool {
    let is_extension =
        |text: &str| !text.is_empty() && text.bytes().all(|b| b.is_ascii_alphanumeric());
    word.rsplit_once('.').is_some_and(|(stem, extension)| {
        is_extension(extension)
            && !stem.starts_with('-')
            && stem.contains(|c: char| !c.is_ascii_graphic())
    })
}

/// The lengths that the part of a word before a path can have: `@`, `-I`, `/Fo` or `/OUT:`.
fn prefixes(word: &str) -> impl Iterator<Item = usize> {
    let lengths = match word.as_bytes().first() {
        Some(b'@') => vec![0, 1],
        Some(b'-' | b'/') => vec![0, 2, 3, word.find(':').map_or(0, |colon| colon + 1)],
        _ => vec![0],
    };
    lengths.into_iter()
}

/// Changes each part of a text, and keeps what is between them.
fn map_parts(
    text: &str,
    is_delimiter: impl Fn(char) -> bool + Copy,
    mut change: impl FnMut(&str) -> String,
) -> String {
    let pieces = text.split_inclusive(is_delimiter).map(|piece| {
        let part = piece.trim_end_matches(is_delimiter);
        change(part) + &piece[part.len()..]
    });
    pieces.collect()
}
