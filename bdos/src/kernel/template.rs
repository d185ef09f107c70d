//! Patterns that make names, as the last word of `REN *.HTM *.BAK` does.

use super::resolve::Purpose;
use super::{DosError, DosPath, Drives};
use crate::volume::Name;

impl Drives {
    /// Reads a path whose last name may be a pattern to [`fill`](Self::fill).
    pub fn resolve_template(&mut self, text: &[u8]) -> Result<DosPath, DosError> {
        match self.keeps_long_names() {
            true => self.resolve_long_pattern(text),
            false => self.resolve_pattern(text),
        }
    }

    /// Fills each wildcard of a template's last name from the same place in the name of `source`.
    pub fn fill(&mut self, template: &DosPath, source: &DosPath) -> Result<DosPath, DosError> {
        let directory = DosPath {
            drive: template.drive,
            names: template.parent().to_vec(),
        };
        let wanted = template.name().unwrap_or(Name::ANY);
        let name = source.name().unwrap_or(Name::BLANK);
        let Some(long) = self.spellings.pattern(wanted).map(String::from) else {
            return Ok(directory.join(fill_short(wanted, name)));
        };
        let stored = self.stored_name(source);
        let short = Vec::from_iter(name.dotted()).to_ascii_lowercase();
        let stored = stored.unwrap_or_else(|| self.decode(&short));
        let filled = fill_long(&long, &stored);
        let text: Option<Vec<u8>> = filled.chars().map(|c| self.code_page.encode(c)).collect();
        let name = match text {
            Some(text) => self.read_name(&directory, &text, Purpose::Changing),
            None => {
                (self.short_name(&directory, &filled)).or_else(|| self.reserve(&directory, &filled))
            }
        };
        let name = name.filter(|name| !name.has_wildcards());
        Ok(directory.join(name.ok_or(DosError::FileNotFound)?))
    }
}

fn fill_short(template: Name, name: Name) -> Name {
    let mut bytes = *template.as_bytes();
    let (stem, extension) = bytes.split_at_mut(8);
    for (part, from) in [(stem, name.stem()), (extension, name.extension())] {
        // A wildcard past the end of the old name is dropped, so `????X` leaves no gap.
        let filled = (part.iter().enumerate()).filter_map(|(index, &byte)| match byte {
            b'?' => from.get(index).copied(),
            _ => Some(byte),
        });
        let mut filled: Vec<_> = filled.collect();
        filled.resize(part.len(), b' ');
        part.copy_from_slice(&filled);
    }
    Name::from_bytes(bytes)
}

/// As [`fill_short`] with parts of any length, which end at the last dot. Text after a `*` is
/// added, as in Windows.
fn fill_long(template: &str, name: &str) -> String {
    // DOS programs change the case freely, so a template in one case takes on that of the name.
    let cases = |text: &str| [char::is_uppercase, char::is_lowercase].map(|is| text.contains(is));
    let template = match (cases(template), cases(name)) {
        ([true, true], _) => template.into(),
        (_, [true, false]) => template.to_uppercase(),
        _ => template.to_lowercase(),
    };
    let part = |template: &str, from: &str| {
        let (mut from, mut filled) = (from.chars(), String::new());
        for wanted in template.chars() {
            match wanted {
                '*' => filled.extend(&mut from),
                '?' => filled.extend(from.next()),
                _ => {
                    from.next();
                    filled.push(wanted);
                }
            }
        }
        filled
    };
    let Some((stem, extension)) = template.rsplit_once('.') else {
        return part(&template, name);
    };
    let old = name.rsplit_once('.').filter(|(stem, _)| !stem.is_empty());
    let (old_stem, old_extension) = old.unwrap_or((name, ""));
    match (part(stem, old_stem), part(extension, old_extension)) {
        (stem, extension) if extension.is_empty() => stem,
        (stem, extension) => format!("{stem}.{extension}"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_template_is_filled_part_by_part() {
        for (template, name, expected) in [
            ("*.HTML", "index.htm", "index.html"),
            ("*.html", "INDEX.HTM", "INDEX.HTML"),
            ("Section1*.*", "chapter10.txt", "Section10.txt"),
            ("?_source.c", "a.c", "a_source.c"),
            ("*_old.*", "a.tar.gz", "a.tar_old.gz"),
            ("*.*", "Makefile", "Makefile"),
            ("*.bak", ".profile", ".profile.bak"),
            ("*.", "main.c", "main"),
        ] {
            assert_eq!(fill_long(template, name), expected);
        }
    }
}
