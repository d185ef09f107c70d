//! Text as people save it.

use super::job_file::Mistake;
use crate::text::BYTE_ORDER_MARK;

const END_OF_FILE: char = '\x1A';

/// Decodes UTF-8 or UTF-16, and gives every line an LF for its end.
pub(super) fn decode(bytes: &[u8]) -> Result<String, Mistake> {
    let text = match bytes {
        [0xFF, 0xFE, ..] | [1..=0xFF, 0, ..] => utf16(bytes, u16::from_le_bytes),
        [0xFE, 0xFF, ..] | [0, 1..=0xFF, ..] => utf16(bytes, u16::from_be_bytes),
        _ => String::from_utf8_lossy(bytes).into_owned(),
    };
    let text = text
        .replace("\r\n", "\n")
        .replace('\r', "\n")
        .replace(BYTE_ORDER_MARK, "");
    let text = text.trim_end_matches([END_OF_FILE, '\n']);
    let is_bad =
        |line: &str| line.contains(['\0', char::REPLACEMENT_CHARACTER]) && !is_comment(line);
    match text.lines().position(is_bad) {
        Some(index) => Err(Mistake::new(
            index + 1,
            "this is not UTF-8 or UTF-16 text; save the file as UTF-8",
        )),
        None => Ok(text.into()),
    }
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> String {
    let (pairs, rest) = bytes.as_chunks();
    let units: Vec<_> = pairs.iter().copied().map(unit).collect();
    let mut text = String::from_utf16_lossy(&units);
    if !matches!(rest, [] | [b'\n' | 0x1A]) {
        text.push(char::REPLACEMENT_CHARACTER);
    }
    text
}

/// Whether a line is blank, or a comment in the manner of a shell script or of a batch file.
pub(super) fn is_comment(line: &str) -> bool {
    line.split_whitespace().next().is_none_or(|word| {
        word.starts_with('#')
            || word.starts_with("::")
            || word.trim_start_matches('@').eq_ignore_ascii_case("rem")
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_way_of_saving_gives_the_same_text() {
        for text in ["é\nb", "\u{FEFF}é\r\nb\r\n", "é\rb\r\x1A"] {
            let units = || text.encode_utf16();
            let little: Vec<_> = units().flat_map(u16::to_le_bytes).collect();
            let big: Vec<_> = units().flat_map(u16::to_be_bytes).collect();
            for bytes in [text.as_bytes(), &little, &big] {
                assert_eq!(decode(bytes).unwrap(), "é\nb");
            }
        }
    }

    #[test]
    fn a_legacy_code_page_is_refused_except_in_comments() {
        assert_eq!(decode(b"# caf\xE9\necho caf\xE9").unwrap_err().line, 2);
    }
}
