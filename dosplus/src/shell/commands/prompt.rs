//! The prompt.

use super::{clock, settings};
use crate::shell::fault::Done;
use crate::shell::{Context, syntax};

const DEFAULT: &[u8] = b"$P$G";

/// PROMPT.
pub(super) fn prompt(context: &mut Context<'_>, text: &[u8]) -> Done {
    context.set_variable(b"PROMPT", syntax::skip_delimiters(text))
}

/// The prompt as it is now.
pub(in crate::shell) fn prompt_text(context: &mut Context<'_>) -> Vec<u8> {
    let environment = context.environment();
    let mut bytes = environment.get(b"PROMPT").unwrap_or(DEFAULT).iter();
    let mut text = Vec::new();
    while let Some(&byte) = bytes.next() {
        match byte {
            b'$' => text.extend(
                bytes
                    .next()
                    .into_iter()
                    .flat_map(|&code| field(context, code)),
            ),
            _ => text.push(byte),
        }
    }
    text
}

/// What a `$` and the letter after it stand for.
fn field(context: &mut Context<'_>, code: u8) -> Vec<u8> {
    let kernel = &mut context.kernel;
    let drive = kernel.drives.current();
    match code.to_ascii_uppercase() {
        b'P' => kernel
            .drives
            .shown_directory(drive)
            .map(|path| path.to_bytes())
            .unwrap_or_default(),
        b'N' => vec![drive.letter()],
        b'D' => clock::date_text(kernel.time.now()).into(),
        b'T' => clock::time_text(kernel.time.now()).into(),
        b'V' => settings::version_text(context).into(),
        b'G' => b">".into(),
        b'L' => b"<".into(),
        b'B' => b"|".into(),
        b'Q' => b"=".into(),
        b'$' => b"$".into(),
        b'_' => b"\r\n".into(),
        b'E' => b"\x1B".into(),
        b'H' => b"\x08 \x08".into(),
        _ => Vec::new(),
    }
}
