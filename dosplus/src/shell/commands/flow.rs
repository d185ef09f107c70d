//! The commands that decide what runs next.

use crate::shell::arguments::Arguments;
use crate::shell::fault::{self, Done, Fault};
use crate::shell::{Context, batch, syntax};

/// GOTO, which does nothing outside a batch file. As in DOS, it only moves the place in the file:
/// a FOR goes on to its end, and its last GOTO wins.
pub(super) fn go_to(context: &mut Context<'_>, text: &[u8]) -> Done {
    let text = syntax::skip_delimiters(text);
    let (label, _) = syntax::first_word(text.strip_prefix(b":").unwrap_or(text));
    let Some(batch) = batch::innermost(&mut context.shell.frames) else {
        return Ok(());
    };
    if !batch.go_to(context.kernel, label) {
        if !label.eq_ignore_ascii_case(b"EOF") {
            return Err(Fault::Fatal(fault::naming("Label not found", label)));
        }
        batch.skip_to_end();
        context.leave_line();
    }
    Ok(())
}

/// LH, LOADHIGH and LOADFIX. There is no upper memory, and addresses wrap as programs packed with
/// EXEPACK need, so the program just runs.
pub(super) fn load(context: &mut Context<'_>, mut text: &[u8]) -> Done {
    // The value of `/L` has delimiters in it.
    while let switch @ [b'/' | b'-', ..] = text.trim_ascii_start() {
        text = syntax::split_where(switch, |byte| byte.is_ascii_whitespace()).1;
    }
    if syntax::skip_delimiters(text).is_empty() {
        return Err(Fault::MISSING_PARAMETER);
    }
    context.run_next(text);
    Ok(())
}

/// CALL.
pub(super) fn call(context: &mut Context<'_>, text: &[u8]) -> Done {
    context.shell.calling = true;
    context.run_next(text);
    Ok(())
}

/// SHIFT.
pub(super) fn shift(context: &mut Context<'_>, _: &[u8]) -> Done {
    if let Some(batch) = context.batch() {
        batch.shift();
    }
    Ok(())
}

/// EXIT, which ends the shell, or with `/B` only the batch file.
pub(super) fn exit(context: &mut Context<'_>, text: &[u8]) -> Done {
    let arguments = Arguments::parse(text, "B")?;
    let batch = arguments.has("B").then(|| context.leave_line()).flatten();
    if let Some(word) = arguments.optional()? {
        // A code that does not fit must not read as success.
        let code: i64 =
            syntax::number(word).ok_or_else(|| Fault::about("Invalid exit code", word))?;
        context.shell.errorlevel = code.try_into().unwrap_or(u8::MAX);
    }
    context.unwind(batch.unwrap_or(0));
    Ok(())
}
