//! Long names on a command line, which the program may cut to 8.3 before DOS sees them.
//!
//! Turbo C, given `testcase1.c`, opens `TESTCASE.C`. If there is no such file, the request is
//! taken to be for the argument. If there is, the program could mean either, so it is given the
//! long file's alias in the first place.

use std::ops::Range;

use super::path::{is_long, parse_name};
use super::resolve::Purpose;
use super::spellings::{Spellings, with_extension};
use super::{DosPath, Drives, Kernel, Psp, is_separator};
use crate::volume::Name;

/// What parts the file names of a command line, for one tool or another.
const DELIMITERS: &[u8] = b" \t,;+=@()";

/// Several command lines' worth. Only programs that stay resident can leave more behind.
const MOST_ARGUMENTS: usize = 1024;

/// A word of a command line that may be a file's name.
pub(super) struct Argument {
    /// The process that gave it.
    pub(super) parent: Psp,
    text: String,
    /// What a program makes of it by cutting.
    cut: Name,
    is_long: bool,
}

impl Spellings {
    /// A name in the letter case that a command line has for it, or for its stem.
    pub(super) fn as_typed(&self, name: &str) -> Option<String> {
        let extension = name.rsplit_once('.').map_or("", |(_, extension)| extension);
        let texts = || self.arguments.iter().rev().map(|word| word.text.clone());
        let folded = name.to_lowercase();
        texts()
            .chain(texts().map(|text| with_extension(&text, extension)))
            .find(|text| text.to_lowercase() == folded)
    }
}

impl Kernel {
    /// Takes note of the command tail that the current process is about to give a child, and
    /// returns the tail to give. A long name is replaced with its alias if cutting it would name
    /// another file, and always where new files [keep long names](Drives::keep_long_names).
    pub fn pass_arguments(&mut self, tail: &[u8]) -> Vec<u8> {
        let (drives, parent) = (&mut self.drives, self.process.current);
        drives.spellings.forget_arguments(parent);
        let names = names_in(tail, drives.keeps_long_names());
        let page = drives.code_page;
        let cut = |name: &Place| parse_name(&tail[name.last.clone()], page);
        let (mut passed, mut copied) = (Vec::new(), 0);
        for name in &names {
            let text = &tail[name.last.clone()];
            let is_ambiguous = names.iter().any(|other| {
                cut(other) == cut(name) && !tail[other.last.clone()].eq_ignore_ascii_case(text)
            });
            let alias = (name.last.start >= copied)
                .then(|| drives.alias_for(tail, name, is_ambiguous))
                .flatten();
            if let Some(alias) = alias {
                passed.extend(&tail[copied..name.last.start]);
                passed.extend(alias.dotted());
                copied = name.last.end;
            }
            let is_long = is_long(text, page);
            if let Some(cut) = alias.or(cut(name)).filter(|cut| !cut.has_wildcards())
                && (is_long || text.contains(&b'.'))
                && drives.spellings.arguments.len() < MOST_ARGUMENTS
            {
                let text = drives.decode(text);
                drives.spellings.arguments.push(Argument {
                    parent,
                    text,
                    cut,
                    is_long,
                });
            }
        }
        passed.extend(&tail[copied..]);
        passed
    }
}

impl Drives {
    /// The alias that is to stand for a name of a command tail, if any is.
    fn alias_for(&mut self, tail: &[u8], place: &Place, is_ambiguous: bool) -> Option<Name> {
        let (text, keep) = (&tail[place.last.clone()], self.keeps_long_names());
        let is_unusual = is_long(text, self.code_page) || text.contains(&b' ');
        let has_extension = text.contains(&b'.');
        // Most such words are macros, which are not worth reading a big directory for.
        if !is_unusual && !text.contains(&b'~') || place.is_option && !has_extension && !keep {
            return None;
        }
        let directory = &tail[place.start..place.last.start];
        let directory = self.follow(directory, Purpose::Passing).ok()?;
        let cut = parse_name(text, self.code_page).filter(|cut| !cut.has_wildcards());
        if !is_unusual {
            self.learn_spelling(&directory.join(cut?));
            return None;
        }
        let long = self.decode(text);
        if keep {
            let found = self.short_name(&directory, &long);
            let is_new_file = is_ambiguous && has_extension && !place.is_option;
            return found.or_else(|| is_new_file.then(|| self.reserve(&directory, &long))?);
        }
        let cut = cut?;
        if (is_ambiguous || self.exists(&directory, cut))
            && let Some(alias) = self.short_name(&directory, &long)
        {
            return Some(alias);
        }
        // The program adds an extension of its own, as MASM does.
        let any_extension = (!has_extension).then(|| Name::from_parts(cut.stem(), b"???"))?;
        let rivals = self.matching(&directory, any_extension).ok()?;
        let alias = rivals.iter().find_map(|rival| {
            let long = with_extension(&long, &self.decode(rival.extension()));
            self.short_name(&directory, &long)
        })?;
        Some(Name::from_parts(alias.stem(), b""))
    }

    /// The file that a program means by `name`, which it may have cut from one of its arguments.
    pub(super) fn uncut(&mut self, directory: &DosPath, name: Name, purpose: Purpose) -> Name {
        let alike = || {
            let arguments = self.spellings.arguments.iter().rev();
            arguments.filter(|argument| argument.cut.stem() == name.stem())
        };
        let exact = alike().find(|argument| argument.cut == name);
        let Some(argument) = exact.or_else(|| alike().min_by_key(|argument| argument.is_long))
        else {
            return name;
        };
        if !argument.is_long || name.has_wildcards() || name.is_device() {
            return name;
        }
        let long = match exact {
            Some(_) => argument.text.clone(),
            None => with_extension(&argument.text, &self.decode(name.extension())),
        };
        let keep = self.keeps_long_names() && purpose != Purpose::Passing;
        let overrides = keep && (exact.is_some() || purpose != Purpose::Reading);
        if !overrides && self.exists(directory, name) {
            return name;
        }
        (self.short_name(directory, &long))
            .or_else(|| keep.then(|| self.reserve(directory, &long))?)
            .unwrap_or(name)
    }
}

/// Where a path may be in a command tail.
struct Place {
    start: usize,
    /// Its last name.
    last: Range<usize>,
    /// Whether it is part of a word such as `-oFILE`.
    is_option: bool,
}

/// Each name of each path that a tail may hold, in order for any one reading of a word. An option
/// may have one letter, two, or a colon before its value.
fn names_in(tail: &[u8], heeds_quotes: bool) -> Vec<Place> {
    let mut places = Vec::new();
    let (mut first, mut is_quoted) = (0, false);
    for end in 0..=tail.len() {
        match tail.get(end) {
            Some(b'"') => is_quoted = heeds_quotes && !is_quoted,
            Some(byte) if is_quoted || !DELIMITERS.contains(byte) => continue,
            _ => {}
        }
        let word = &tail[first..end];
        let is_option = matches!(word, [b'-' | b'/', ..]);
        let colon = word.iter().position(|&byte| byte == b':');
        let offsets = [0, 2, 3, colon.map_or(0, |colon| colon + 1)];
        for offset in &offsets[..if is_option { offsets.len() } else { 1 }] {
            let start = first + offset;
            let mut from = start;
            let path = word.get(*offset..).unwrap_or_default();
            for name in path.split(|&byte| is_separator(byte) || byte == b':') {
                places.extend((!name.is_empty()).then_some(Place {
                    start,
                    last: from..from + name.len(),
                    is_option,
                }));
                from += name.len() + 1;
            }
        }
        first = end + 1;
    }
    places
}
