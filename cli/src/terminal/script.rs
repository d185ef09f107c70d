//! The language of `--keys`: text, with other keys named in braces.

use dosplus::CodePage;
use dosplus::console::{Key, Modifiers};

const MAX_REPEAT: usize = 10_000;

/// Parses a script, or says what is wrong with it.
pub(crate) fn parse(script: &str, page: CodePage) -> Result<Vec<Key>, String> {
    let script = crate::text::tidy(script).replace("\r\n", "\n");
    let (mut rest, mut keys) = (script.as_str(), Vec::new());
    while let Some(character) = rest.chars().next() {
        rest = &rest[character.len_utf8()..];
        if character != '{' {
            keys.push(typed(character, page)?);
        } else if let Some(after) = rest.strip_prefix('{') {
            keys.push(Key::from_byte(b'{'));
            rest = after;
        } else {
            let (name, after) = rest
                .split_once('}')
                .ok_or("a { is never closed; write {{ to type one")?;
            let (key, count) = braced(name).ok_or_else(|| {
                format!("{{{name}}} is no key; write names such as {{Enter}}, {{F10}}, {{Ctrl-K}} or {{Down 3}}")
            })?;
            keys.extend(std::iter::repeat_n(key, count));
            rest = after;
        }
    }
    Ok(keys)
}

fn typed(character: char, page: CodePage) -> Result<Key, String> {
    let byte = match character {
        '\n' => Some(b'\r'),
        _ => page.encode(character),
    };
    byte.map(Key::from_byte).ok_or_else(|| {
        format!("{character:?} is not in the code page; choose another with --codepage")
    })
}

/// A name with its modifiers, and how often it is pressed.
fn braced(text: &str) -> Option<(Key, usize)> {
    let (mut name, count) = match text.split_once(' ') {
        Some((name, count)) => (name, count.parse().ok().filter(|&n| n <= MAX_REPEAT)?),
        None => (text, 1),
    };
    let mut modifiers = Modifiers::empty();
    while let Some((held, rest)) = name
        .split_once(['-', '+'])
        .filter(|(held, _)| !held.is_empty())
    {
        modifiers |= Modifiers::from_name(&held.to_ascii_uppercase())?;
        name = rest;
    }
    Some((Key::named(name, modifiers)?, count))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn words(script: &str) -> Result<Vec<u16>, String> {
        let keys = parse(script, CodePage::default())?;
        Ok(keys.into_iter().map(Key::word).collect())
    }

    #[test]
    fn text_and_names_mix() {
        let expected = [0x1E61, 0x1C0D, 0x1A7B, 0x250B, 0x5000, 0x5000, 0x8200, 0x82];
        assert_eq!(words("a\r\n{{{ctrl+k}{Down 2}{Alt--}é").unwrap(), expected);
    }

    #[test]
    fn a_byte_order_mark_and_decomposed_accents_are_taken() {
        assert_eq!(words("\u{FEFF}e\u{301}"), words("é"));
    }

    #[test]
    fn each_mistake_is_named() {
        for (script, cause) in [
            ("{Enter", "never closed"),
            ("{Entre}", "{Entre} is no key"),
            ("{Meta-X}", "is no key"),
            ("{Up 99999999}", "is no key"),
            ("€", "not in the code page"),
        ] {
            assert!(words(script).unwrap_err().contains(cause), "{script}");
        }
    }
}
