//! The commands that show or change a setting.

use dosplus_bdos::CodePage;
use dosplus_bdos::kernel::Device;

use crate::shell::arguments::Arguments;
use crate::shell::fault::{Done, Fault};
use crate::shell::{Context, syntax};

/// `ON` or `OFF`.
fn switch_word(text: &[u8]) -> Option<bool> {
    // Only a space or `=` may come first: `ECHO,OFF` prints the word.
    let text = text.trim_ascii_start();
    let (word, rest) = syntax::split_where(
        text.strip_prefix(b"=").unwrap_or(text).trim_ascii_start(),
        syntax::is_delimiter,
    );
    match &word.to_ascii_uppercase()[..] {
        _ if !syntax::skip_delimiters(rest).is_empty() => None,
        b"ON" => Some(true),
        b"OFF" => Some(false),
        _ => None,
    }
}

/// Shows a setting if `text` is empty, and returns its value from now on.
fn toggle(context: &mut Context<'_>, name: &str, value: bool, text: &[u8]) -> Done<bool> {
    if !text.trim_ascii().is_empty() {
        return switch_word(text).ok_or(Fault::says("Must specify ON or OFF"));
    }
    context.print_line(format!("{name} is {}", if value { "on" } else { "off" }))?;
    Ok(value)
}

/// BREAK.
pub(super) fn break_checking(context: &mut Context<'_>, text: &[u8]) -> Done {
    context.switches.break_check = toggle(context, "BREAK", context.switches.break_check, text)?;
    Ok(())
}

/// VERIFY.
pub(super) fn verify(context: &mut Context<'_>, text: &[u8]) -> Done {
    context.switches.verify = toggle(context, "VERIFY", context.switches.verify, text)?;
    Ok(())
}

/// ECHO. The byte after its name is dropped, so `ECHO.` prints an empty line.
pub(super) fn echo(context: &mut Context<'_>, text: &[u8]) -> Done {
    let text = if text.trim_ascii() == b"=" && text[0] == b'=' {
        b""
    } else {
        text
    };
    if !text.trim_ascii().is_empty() && switch_word(text).is_none() {
        return context.print_line(&text[1..]);
    }
    context.shell.echo = toggle(context, "ECHO", context.shell.echo, text)?;
    Ok(())
}

/// SET. As in DOS, spaces count on both sides of the `=`.
pub(super) fn set(context: &mut Context<'_>, text: &[u8]) -> Done {
    match syntax::split_where(syntax::skip_delimiters(text), |byte| byte == b'=') {
        ([], []) => context
            .environment()
            .0
            .iter()
            .try_for_each(|string| context.print_line(string)),
        (name @ [_, ..], [_, value @ ..]) => context.set_variable(name, value),
        _ => Err(Fault::SYNTAX),
    }
}

/// PATH.
pub(super) fn path(context: &mut Context<'_>, text: &[u8]) -> Done {
    if !text.trim_ascii().is_empty() {
        let value = syntax::skip_delimiters(text).trim_ascii_end();
        return context.set_variable(b"PATH", &value.to_ascii_uppercase());
    }
    match context.environment().get(b"PATH") {
        Some(value) => context.print_line([b"PATH=", value].concat()),
        None => context.print_line("No Path"),
    }
}

/// CHCP, which changes the page as INT 21h function 66h does.
pub(super) fn code_page(context: &mut Context<'_>, text: &[u8]) -> Done {
    let page = &mut context.kernel.drives.code_page;
    if let Some(word) = Arguments::parse(text, "")?.optional()? {
        let new = syntax::number(word).and_then(CodePage::new);
        *page = new.ok_or_else(|| Fault::about("Invalid code page", word))?;
        return Ok(());
    }
    let number = page.number();
    context.print_line(format!("Active code page: {number}"))
}

/// CTTY. `CTTY CON` brings back the streams that the shell started with.
pub(super) fn console(context: &mut Context<'_>, text: &[u8]) -> Done {
    let arguments = Arguments::parse(text, "")?;
    let [word] = arguments.exactly()?;
    let path = context.resolve(word)?;
    match context.kernel.device_at(&path) {
        Ok(Some(Device::Console)) => context.restore_console(),
        Ok(Some(_)) => context.change_console(&path),
        _ => Err(Fault::about("Invalid device", word)),
    }
}

/// CLS.
pub(super) fn clear_screen(context: &mut Context<'_>, _: &[u8]) -> Done {
    context.print("\x1B[2J")
}

pub(super) fn version_text(context: &Context<'_>) -> String {
    let version = context.version;
    format!(
        "DOS Plus, DOS version {}.{:02}",
        version.major, version.minor
    )
}

/// VER.
pub(super) fn version(context: &mut Context<'_>, _: &[u8]) -> Done {
    context.print_line(version_text(context))
}
