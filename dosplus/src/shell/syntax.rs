//! Cutting a line into words, redirections and the stages of a pipeline.

use std::collections::VecDeque;

/// DOS's own limit is 127, but a long PATH is worth having.
pub(super) const LONGEST_LINE: usize = 8191;

/// Where `>` or `>>` sends output.
#[derive(Debug, PartialEq, Eq)]
pub(super) struct Output {
    pub(super) name: Vec<u8>,
    pub(super) append: bool,
}

/// One command, with its redirections taken out.
#[derive(Debug, Default, PartialEq, Eq)]
pub(super) struct Stage {
    pub(super) command: Vec<u8>,
    pub(super) input: Option<Vec<u8>>,
    pub(super) output: Option<Output>,
}

/// Whether a byte parts two words.
pub(super) fn is_delimiter(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t' | b',' | b';' | b'=' | b'\r' | b'\n' | 0)
}

pub(super) fn skip_delimiters(text: &[u8]) -> &[u8] {
    split_where(text, |byte| !is_delimiter(byte)).1
}

/// Skips what may come before a command's name.
pub(super) fn skip_to_command(text: &[u8]) -> &[u8] {
    split_where(text, |byte| !is_delimiter(byte) && byte != b'@').1
}

/// Cuts before the first byte that passes a test, or else at the end.
pub(super) fn split_where(text: &[u8], mut test: impl FnMut(u8) -> bool) -> (&[u8], &[u8]) {
    text.split_at(
        text.iter()
            .position(|&byte| test(byte))
            .unwrap_or(text.len()),
    )
}

/// As [`split_where`], but passes over all that is between a pair of double quotes.
pub(super) fn split_unquoted(text: &[u8], test: impl Fn(u8) -> bool) -> (&[u8], &[u8]) {
    let mut index = 0;
    while let Some(&byte) = text.get(index).filter(|&&byte| !test(byte)) {
        index += 1;
        if byte == b'"' {
            index += text[index..]
                .iter()
                .position(|&byte| byte == b'"')
                .map_or(0, |end| end + 1);
        }
    }
    text.split_at(index)
}

/// The first word, which may be empty, and all that follows it.
pub(super) fn first_word(text: &[u8]) -> (&[u8], &[u8]) {
    split_unquoted(skip_delimiters(text), is_delimiter)
}

pub(super) fn words(mut text: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        let word;
        (word, text) = first_word(text);
        (!word.is_empty()).then_some(word)
    })
}

/// What follows the first word, if that is `keyword` in any letter case.
pub(super) fn after_keyword<'a>(text: &'a [u8], keyword: &str) -> Option<&'a [u8]> {
    let (word, rest) = first_word(text);
    word.eq_ignore_ascii_case(keyword.as_bytes())
        .then_some(rest)
}

pub(super) fn unquoted(word: &[u8]) -> Vec<u8> {
    word.iter().copied().filter(|&byte| byte != b'"').collect()
}

/// A decimal number.
pub(super) fn number<T: std::str::FromStr>(word: &[u8]) -> Option<T> {
    str::from_utf8(word).ok()?.parse().ok()
}

/// The stages of a line, or `None` if a redirection has no name or a pipe has no command.
/// `name_length` says how much of a word is the name of a file, since a switch may follow that.
pub(super) fn pipeline(
    mut line: &[u8],
    mut name_length: impl FnMut(&[u8]) -> usize,
) -> Option<VecDeque<Stage>> {
    let mut stages = VecDeque::new();
    let mut stage = Stage::default();
    loop {
        let (text, rest) = split_unquoted(line, is_operator);
        stage.command.extend(text);
        line = match rest {
            [] => break,
            [b'|', rest @ ..] => {
                stages.push_back(std::mem::take(&mut stage));
                rest
            }
            [b'<', rest @ ..] => {
                let rest = rest.strip_prefix(b"<").unwrap_or(rest);
                let (name, rest) = file_name(rest, &mut name_length, &mut stage.command)?;
                stage.input = Some(name);
                rest
            }
            [_, rest @ ..] => {
                let append = rest.starts_with(b">");
                let (name, rest) =
                    file_name(&rest[append.into()..], &mut name_length, &mut stage.command)?;
                // In `>>A >B`, COMMAND.COM adds to B.
                let append = append || stage.output.is_some_and(|earlier| earlier.append);
                stage.output = Some(Output { name, append });
                rest
            }
        };
    }
    stages.push_back(stage);
    let is_empty = |stage: &Stage| skip_to_command(&stage.command).is_empty();
    (stages.len() == 1 || !stages.iter().any(is_empty)).then_some(stages)
}

fn is_operator(byte: u8) -> bool {
    matches!(byte, b'<' | b'>' | b'|')
}

/// The name after `<` or `>`, and the rest of the line. As in DOS, a name that another of those
/// ends leaves a space in the command.
fn file_name<'a>(
    text: &'a [u8],
    name_length: impl FnOnce(&[u8]) -> usize,
    command: &mut Vec<u8>,
) -> Option<(Vec<u8>, &'a [u8])> {
    let text = skip_delimiters(text);
    let word = split_unquoted(text, |byte| is_delimiter(byte) || is_operator(byte)).0;
    let (name, rest) = text.split_at(name_length(word));
    command.extend(matches!(rest, [b'<' | b'>', ..]).then_some(b' '));
    (!name.is_empty()).then(|| (unquoted(name), rest))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn redirections_come_out_wherever_they_are() {
        let stages = pipeline(b"<in sort /r|find \"a|>\" >> out /c", <[u8]>::len).unwrap();
        assert_eq!(stages[0].command, b" sort /r");
        assert_eq!(stages[0].input.as_deref(), Some(&b"in"[..]));
        assert_eq!(stages[1].command, b"find \"a|>\"  /c");
        assert_eq!(
            stages[1].output,
            Some(Output {
                name: b"out".to_vec(),
                append: true
            })
        );
    }

    #[test]
    fn an_operator_needs_its_operand() {
        for line in ["a >", "a <", "a |", "| a", "a || b", "a >>> b"] {
            assert_eq!(pipeline(line.as_bytes(), <[u8]>::len), None, "{line}");
        }
    }

    #[test]
    fn only_paired_quotes_join_words() {
        let found: Vec<_> = words(b" a,\"b c\";d=\"e f").collect();
        assert_eq!(found, [&b"a"[..], b"\"b c\"", b"d", b"\"e", b"f"]);
    }
}
