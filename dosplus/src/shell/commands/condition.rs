//! IF.

use crate::shell::fault::{Done, Fault};
use crate::shell::paths::{self, UNLISTED};
use crate::shell::{Context, syntax};

#[derive(Debug, PartialEq, Eq)]
enum Test<'a> {
    Exists(&'a [u8]),
    ErrorlevelAtLeast(u8),
    Equal(&'a [u8], &'a [u8]),
}

/// IF. It governs the rest of its line, the later stages of a pipeline included.
pub(super) fn condition(context: &mut Context<'_>, text: &[u8]) -> Done {
    let (negated, test, command) = parse(text).ok_or(Fault::SYNTAX)?;
    let holds = match test {
        Test::Exists(word) => exists(context, &syntax::unquoted(word))?,
        Test::ErrorlevelAtLeast(level) => context.shell.errorlevel >= level,
        Test::Equal(left, right) => left == right,
    };
    match holds != negated {
        true => context.run_next(command),
        false => context.cancel_pipeline(),
    }
    Ok(())
}

/// Whether the test is negated, the test, and the command.
fn parse(mut text: &[u8]) -> Option<(bool, Test<'_>, &[u8])> {
    let mut negated = false;
    // `IF NOT==%1` is an error in DOS, and here compares.
    while let Some(rest) =
        syntax::after_keyword(text, "NOT").filter(|rest| !rest.starts_with(b"=="))
    {
        (negated, text) = (!negated, rest);
    }
    let (test, command) = if let Some(rest) = syntax::after_keyword(text, "EXIST") {
        let (word, command) = syntax::first_word(rest);
        (Test::Exists(word), command)
    } else if let Some(rest) = syntax::after_keyword(text, "ERRORLEVEL") {
        let (word, command) = syntax::first_word(rest);
        (Test::ErrorlevelAtLeast(level(word)), command)
    } else {
        comparison(syntax::skip_delimiters(text))?
    };
    (!syntax::skip_delimiters(command).is_empty()).then_some((negated, test, command))
}

/// COMMAND.COM takes any character as a digit, and lets the number wrap. So `HA` to `HZ` are 1 to
/// 26, by which batch files turn an exit code into a drive letter.
fn level(word: &[u8]) -> u8 {
    word.iter().fold(0u8, |level, byte| {
        level.wrapping_mul(10).wrapping_add(byte.wrapping_sub(b'0'))
    })
}

/// To COMMAND.COM a quote is a character like any other, as in `IF "%1==" ...`. Its left side ends
/// at the first delimiter, and all from there to the `==` is ignored, as in `IF %PATH%.==. ...`.
/// A side that is one quoted string is taken whole, where it would run half of that as a command.
fn comparison(text: &[u8]) -> Option<(Test<'_>, &[u8])> {
    let (left, rest) = quoted(text)
        .filter(|(_, rest)| rest.trim_ascii_start().starts_with(b"=="))
        .unwrap_or_else(|| syntax::split_where(text, syntax::is_delimiter));
    let rest = syntax::split_where(rest, |byte| byte == b'=').1;
    let rest = syntax::skip_delimiters(rest.strip_prefix(b"==")?);
    let (right, command) = quoted(rest)
        .filter(|(right, _)| left.ends_with(b"\"") && left.len() > 1 || !right.starts_with(b"\" "))
        .unwrap_or_else(|| syntax::split_where(rest, syntax::is_delimiter));
    Some((Test::Equal(left, right), command))
}

/// The quoted string with which `text` starts, if a delimiter follows it.
fn quoted(text: &[u8]) -> Option<(&[u8], &[u8])> {
    let inner = text
        .strip_prefix(b"\"")?
        .iter()
        .position(|&byte| byte == b'"')?;
    let (string, rest) = text.split_at(inner + 2);
    syntax::is_delimiter(*rest.first()?).then_some((string, rest))
}

/// As in DOS, a directory does not count, but `DIRECTORY\NUL` does.
fn exists(context: &mut Context<'_>, word: &[u8]) -> Done<bool> {
    let word = context.in_code_page(word)?;
    let pattern = context.kernel.drives.resolve_pattern(&word);
    match pattern.and_then(|path| context.kernel.find_first(&path, UNLISTED)) {
        Ok(_) => Ok(true),
        Err(error) if paths::is_absence(error) => Ok(false),
        Err(error) => {
            context.report(Fault::over(&word)(error));
            Ok(false)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_sides_of_a_comparison_are_cut_as_command_com_cuts_them() {
        for (text, left, right, command) in [
            ("a == b c", "a", "b", " c"),
            ("a;x y==;b,c", "a", "b", ",c"),
            (r#""==" echo "x" y"#, "\"", "\"", r#" echo "x" y"#),
            (r#"x"==" echo "x""#, "x\"", "\"", r#" echo "x""#),
            (r#""a b"=="a=c" d"#, r#""a b""#, r#""a=c""#, " d"),
            (r#"a=="b c" d"#, "a", r#""b c""#, " d"),
        ] {
            let test = Test::Equal(left.as_bytes(), right.as_bytes());
            assert_eq!(
                parse(text.as_bytes()),
                Some((false, test, command.as_bytes())),
                "{text}"
            );
        }
        for text in ["a=a b", "a= =a b", "==a b", "a==a", "not", "exist a"] {
            assert_eq!(parse(text.as_bytes()), None, "{text}");
        }
    }
}
