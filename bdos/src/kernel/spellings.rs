//! Long names: finding the files that have them, and giving them to new files.

use std::collections::BTreeMap;

use super::arguments::Argument;
use super::path::parse_name;
use super::resolve::Purpose;
use super::{DosError, DosPath, Drives, Psp};
use crate::volume::{LongNames, Name};

/// Bounds each table that a guest can fill.
const MOST_REMEMBERED: usize = 1 << 16;

/// Starts a [`Name`] that is the number of a long pattern. No file's name can.
const NUMBERED: u8 = 0x01;

/// What the kernel knows of long names.
#[derive(Default)]
pub(super) struct Spellings {
    /// Whether new files get the names that they are given, rather than those cut to 8.3.
    keep: bool,
    /// The names on the command lines of the programs that are running, the innermost last.
    pub(super) arguments: Vec<Argument>,
    /// The long names behind the aliases that have been used.
    learnt: BTreeMap<Name, String>,
    /// The long patterns that have been given a number.
    patterns: Vec<String>,
}

impl Spellings {
    /// Forgets the command line of the program that `parent` started.
    pub(super) fn forget_arguments(&mut self, parent: Psp) {
        self.arguments.retain(|argument| argument.parent != parent);
    }

    /// The long pattern whose number `name` is.
    pub(super) fn pattern(&self, name: Name) -> Option<&str> {
        let digits = std::str::from_utf8(name.stem().strip_prefix(&[NUMBERED])?).ok()?;
        Some(self.patterns.get(digits.parse::<usize>().ok()?)?)
    }
}

impl Drives {
    /// Has new files keep the long names that they are given, on volumes that can hold them. By
    /// default such a name is cut to 8.3, as in DOS.
    pub fn keep_long_names(&mut self, keep: bool) {
        self.spellings.keep = keep;
    }

    /// Whether new files keep their long names.
    pub fn keeps_long_names(&self) -> bool {
        self.spellings.keep
    }

    /// The last name of a path as its volume spells it, or else as 8.3 if the code page cannot.
    pub fn long_name(&mut self, path: &DosPath) -> Vec<u8> {
        let long = self.stored_name(path);
        let long = long.and_then(|long| long.chars().map(|c| self.code_page.encode(c)).collect());
        long.unwrap_or_else(|| path.name().unwrap_or(Name::BLANK).dotted().collect())
    }

    fn long_names(&mut self, path: &DosPath) -> Option<&mut dyn LongNames> {
        self.volume(path.drive).ok()?.long_names()
    }

    pub(super) fn stored_name(&mut self, path: &DosPath) -> Option<String> {
        self.long_names(path)?.long_name(&path.names)
    }

    pub(super) fn short_name(&mut self, directory: &DosPath, long: &str) -> Option<Name> {
        self.long_names(directory)?
            .short_name(&directory.names, long)
    }

    pub(super) fn reserve(&mut self, directory: &DosPath, long: &str) -> Option<Name> {
        self.long_names(directory)?.reserve(&directory.names, long)
    }

    pub(super) fn exists(&mut self, directory: &DosPath, name: Name) -> bool {
        let found = (self.volume(directory.drive).ok())
            .and_then(|volume| volume.names(&directory.names, name).ok());
        found.is_some_and(|names| !names.is_empty())
    }

    pub(super) fn decode(&self, text: &[u8]) -> String {
        text.iter().map(|&b| self.code_page.decode(b)).collect()
    }

    /// The name for text that does not fit 8.3, unless it is to be cut.
    pub(super) fn find_long(
        &mut self,
        directory: &DosPath,
        text: &[u8],
        purpose: Purpose,
    ) -> Option<Name> {
        let given = self.decode(text);
        // As in an 8.3 name, a last dot only says that there is no extension.
        let given = given.strip_suffix('.').unwrap_or(&given);
        let found = self.short_name(directory, given);
        if found.is_some() || !self.spellings.keep {
            return found;
        }
        let cut = parse_name(text, self.code_page);
        let argument = self.spellings.as_typed(given);
        let may_cut = match purpose {
            Purpose::Passing => true,
            Purpose::Reading => argument.is_none(),
            _ => false,
        };
        let long = argument.unwrap_or_else(|| given.into());
        if cut.is_some_and(|cut| cut.is_device() || may_cut && self.exists(directory, cut)) {
            return None;
        }
        self.reserve(directory, &long)
    }

    /// The name for text that fits 8.3, and is `name` in that form.
    pub(super) fn respell(
        &mut self,
        directory: &DosPath,
        name: Name,
        text: &[u8],
        purpose: Purpose,
    ) -> Name {
        // A file with a space or an accent in its name may be known only by an alias.
        let is_plain = name.dotted().all(|byte| byte.is_ascii_graphic());
        if !is_plain
            && !self.exists(directory, name)
            && let Some(alias) = self.short_name(directory, &self.decode(text))
        {
            return alias;
        }
        if self.spellings.keep && is_plain && purpose != Purpose::Passing && !name.is_device() {
            let given = self.decode(text);
            // Letters of one case say nothing: DOS programs change it freely.
            let is_mixed = |text: &String| {
                text.contains(char::is_uppercase) && text.contains(char::is_lowercase)
            };
            let typed = self.spellings.as_typed(&given);
            if let Some(long) = typed.into_iter().chain([given]).find(is_mixed)
                && long.parse() == Ok(name)
            {
                self.reserve(directory, &long);
            }
        }
        self.uncut(directory, name, purpose)
    }

    /// Notes the long name behind an alias, for the files that are made from that one.
    pub(super) fn learn_spelling(&mut self, path: &DosPath) {
        if let Some(alias) = self.alias_to_keep(path)
            && !self.spellings.learnt.contains_key(&alias)
            && let Some(long) = self.stored_name(path)
        {
            if self.spellings.learnt.len() == MOST_REMEMBERED {
                self.spellings.learnt.clear();
            }
            self.spellings.learnt.insert(alias, long);
        }
    }

    /// Gives a long name to a file that is about to be made under an alias: a copy of
    /// `LON~ZRO6.C` is `long_name.c` again, and `LON~ZRO6.OBJ` is `long_name.obj`.
    pub(super) fn reserve_spelling(&mut self, path: &DosPath) {
        let Some(alias) = self.alias_to_keep(path) else {
            return;
        };
        let learnt = &self.spellings.learnt;
        let long = learnt.get(&alias).cloned().or_else(|| {
            let (other, long) = learnt.range(Name::from_parts(alias.stem(), b"")..).next()?;
            let extension = self.decode(alias.extension());
            (other.stem() == alias.stem()).then(|| with_extension(long, &extension))
        });
        if let (Some(long), Some(names)) = (long, self.long_names(path)) {
            names.reserve(path.parent(), &long);
        }
    }

    fn alias_to_keep(&self, path: &DosPath) -> Option<Name> {
        (path.name()).filter(|name| self.spellings.keep && name.stem().contains(&b'~'))
    }

    /// A name that stands for a long pattern.
    pub(super) fn number_pattern(&mut self, text: &[u8]) -> Option<Name> {
        let pattern = self.decode(text);
        let patterns = &mut self.spellings.patterns;
        let number = (patterns.iter().position(|other| *other == pattern)).or_else(|| {
            let number = patterns.len();
            (number < MOST_REMEMBERED).then(|| patterns.push(pattern))?;
            Some(number)
        })?;
        let stem = format!("{}{number}", char::from(NUMBERED));
        Some(Name::from_parts(stem.as_bytes(), b"???"))
    }

    /// Whether a pattern matches the long name of anything in a directory.
    pub(super) fn matches_a_long_name(&mut self, directory: &DosPath, text: &[u8]) -> bool {
        let pattern = folded(&self.decode(text));
        let names = self.matching(directory, Name::ANY).unwrap_or_default();
        names.into_iter().any(|name| {
            name.stem().contains(&b'~') && self.matches_long(&directory.join(name), &pattern)
        })
    }

    /// Whether a pattern, which may be a long one, matches `name` as it stands.
    pub(super) fn matches(&self, name: Name, pattern: Name) -> bool {
        match self.spellings.pattern(pattern) {
            Some(long) => matches(&folded(long), &self.decode(&Vec::from_iter(name.dotted()))),
            None => name.matches(pattern),
        }
    }

    /// The names in a directory that match a pattern, which may be a long one.
    pub(super) fn matching(
        &mut self,
        directory: &DosPath,
        pattern: Name,
    ) -> Result<Vec<Name>, DosError> {
        let long = self.spellings.pattern(pattern).map(folded);
        let wanted = if long.is_some() { Name::ANY } else { pattern };
        let mut names = (self.volume(directory.drive)?).names(&directory.names, wanted)?;
        if let Some(long) = long {
            names.retain(|&name| {
                self.matches(name, pattern) || self.matches_long(&directory.join(name), &long)
            });
        }
        Ok(names)
    }

    fn matches_long(&mut self, path: &DosPath, pattern: &[char]) -> bool {
        (self.stored_name(path)).is_some_and(|long| matches(pattern, &long))
    }
}

/// A long name with another extension, which is in lower case unless the old one is in upper.
pub(super) fn with_extension(long: &str, extension: &str) -> String {
    let (stem, old) = long.rsplit_once('.').unwrap_or((long, ""));
    match extension {
        "" => stem.into(),
        _ if old.contains(char::is_uppercase) => format!("{stem}.{}", extension.to_uppercase()),
        _ => format!("{stem}.{}", extension.to_lowercase()),
    }
}

fn folded(text: &str) -> Vec<char> {
    text.to_lowercase().chars().collect()
}

/// Whether a name matches a pattern in lower case. One with no dot also matches as if it ended in
/// one, so that `*.*` is everything.
fn matches(pattern: &[char], name: &str) -> bool {
    let mut name = folded(name);
    fits(pattern, &name)
        || !name.contains(&'.') && {
            name.push('.');
            fits(pattern, &name)
        }
}

fn fits(pattern: &[char], name: &[char]) -> bool {
    // The places just past the last `*`, and past what it has taken so far.
    let (mut wanted, mut have, mut star) = (0, 0, None);
    while have < name.len() {
        (wanted, have) = match (pattern.get(wanted), &mut star) {
            (Some('*'), _) => *star.insert((wanted + 1, have)),
            (Some(&c), _) if c == '?' || c == name[have] => (wanted + 1, have + 1),
            (_, Some((after, taken))) => {
                *taken += 1;
                (*after, *taken)
            }
            (_, None) => return false,
        };
    }
    pattern[wanted..].iter().all(|&c| c == '*')
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_star_stands_for_any_text() {
        for (pattern, name, expected) in [
            ("*.*", "Makefile", true),
            ("*_test.c", "Long_Test.c", true),
            ("*_test.c", "long_test.cc", false),
            ("*.gz", "a.tar.gz", true),
            ("*.", "a.c", false),
            ("chapter1?*", "chapter10.txt", true),
            ("chapter10*", "chapter1.txt", false),
        ] {
            assert_eq!(
                matches(&folded(pattern), name),
                expected,
                "{pattern} {name}"
            );
        }
    }
}
