//! The arguments of built-in commands: switches, names and patterns.

use dosplus_bdos::kernel::{DosError, DosPath, Query, is_separator};
use dosplus_bdos::volume::{Attributes, Entry, Name};

use super::fault::{Done, Fault};
use super::{Context, syntax};

/// A word of a command, or a switch's letter in upper case.
#[derive(Debug, PartialEq, Eq)]
pub(super) enum Token {
    Word(Vec<u8>),
    Switch(u8),
}

/// Reads words and the switches whose `letters` are given. Any other slash inside a word is taken
/// as part of a path.
pub(super) fn tokens(text: &[u8], letters: &[u8]) -> Done<Vec<Token>> {
    let mut tokens = Vec::new();
    for mut word in syntax::words(text) {
        let mut switches = Vec::new();
        while let [rest @ .., b'/', letter] = word
            && letters.contains(&letter.to_ascii_uppercase())
        {
            switches.push(Token::Switch(letter.to_ascii_uppercase()));
            word = rest;
        }
        if word.starts_with(b"/") {
            return Err(Fault::about("Invalid switch", word));
        }
        tokens.extend((!word.is_empty()).then(|| Token::Word(syntax::unquoted(word))));
        tokens.extend(switches.into_iter().rev());
    }
    Ok(tokens)
}

/// The words of a command, and its switches, whose order does not matter.
pub(super) struct Arguments {
    pub(super) words: Vec<Vec<u8>>,
    switches: Vec<u8>,
}

impl Arguments {
    pub(super) fn parse(text: &[u8], letters: &[u8]) -> Done<Self> {
        let (mut words, mut switches) = (Vec::new(), Vec::new());
        for token in tokens(text, letters)? {
            match token {
                Token::Word(word) => words.push(word),
                Token::Switch(letter) => switches.push(letter),
            }
        }
        Ok(Self { words, switches })
    }

    pub(super) fn has(&self, letter: u8) -> bool {
        self.switches.contains(&letter)
    }

    /// The words, of which there must be `N`.
    pub(super) fn exactly<const N: usize>(self) -> Done<[Vec<u8>; N]> {
        self.words
            .try_into()
            .map_err(|words: Vec<Vec<u8>>| match words.get(N) {
                Some(extra) => Fault::about("Too many parameters", extra),
                None => Fault::MISSING_PARAMETER,
            })
    }

    /// The one word, if there is any.
    pub(super) fn optional(self) -> Done<Option<Vec<u8>>> {
        match self.words.is_empty() {
            true => Ok(None),
            false => self.exactly().map(|[word]| Some(word)),
        }
    }
}

/// A word cut before its last name, as `SRC\` and `*.C`.
pub(super) fn split_directory(word: &[u8]) -> (&[u8], &[u8]) {
    let last = word
        .iter()
        .rposition(|&byte| is_separator(byte) || byte == b':');
    word.split_at(last.map_or(0, |index| index + 1))
}

/// The directory that holds a path.
pub(super) fn parent(path: &DosPath) -> DosPath {
    DosPath {
        drive: path.drive,
        names: path.parent().to_vec(),
    }
}

/// Fills each wildcard of a pattern's last name from the same place in `name`.
pub(super) fn fill(pattern: &DosPath, name: Name) -> DosPath {
    let wanted = *pattern.name().unwrap_or(Name::ANY).as_bytes();
    let mut bytes: [u8; 11] = std::array::from_fn(|index| {
        if wanted[index] == b'?' {
            name.as_bytes()[index]
        } else {
            wanted[index]
        }
    });
    // `????X` on a short name would leave a gap in the middle.
    let (stem, extension) = bytes.split_at_mut(8);
    for part in [stem, extension] {
        part.sort_by_key(|&byte| byte == b' ');
    }
    parent(pattern).join(Name::from_bytes(bytes))
}

impl Context<'_> {
    /// Reads a word as a pattern. A directory stands for all the files in it.
    pub(super) fn pattern(&mut self, word: &[u8]) -> Done<DosPath> {
        let drives = &mut self.kernel.drives;
        let path = drives.resolve_pattern(word).map_err(Fault::over(word))?;
        let wild = path.name().is_some_and(|name| name.has_wildcards());
        if !wild && drives.volume(path.drive)?.is_dir(&path.names) {
            return Ok(path.join(Name::ANY));
        }
        match word.last().is_some_and(|&byte| is_separator(byte)) {
            true => Err(Fault::over(word)(DosError::PathNotFound)),
            false => Ok(path),
        }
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
        if !pattern.name().is_some_and(|name| name.has_wildcards()) {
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

    /// Does a job for each item. One that fails is reported, and the rest are still done.
    pub(super) fn for_each<T>(
        &mut self,
        items: impl IntoIterator<Item = T>,
        mut job: impl FnMut(&mut Self, T) -> Done,
    ) -> Done {
        for item in items {
            match job(self, item) {
                Err(fault @ Fault::Failed(_)) => self.report(fault),
                result => result?,
            }
        }
        Ok(())
    }
}
