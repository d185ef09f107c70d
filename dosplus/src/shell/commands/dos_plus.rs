//! The settings that only DOS Plus has.

use std::ops::RangeInclusive;

use crate::shell::fault::{Done, Fault};
use crate::shell::{Context, syntax};

/// Shows a number if `text` is empty, and returns its value from now on.
fn number(
    context: &mut Context<'_>,
    (name, range): (&str, RangeInclusive<u16>),
    value: u16,
    text: &[u8],
) -> Done<u16> {
    match syntax::skip_delimiters(text).trim_ascii_end() {
        [] => context
            .print_line(format!("{name} is {value}"))
            .map(|()| value),
        word => (syntax::number(word).filter(|new| range.contains(new))).ok_or_else(|| {
            let (least, most) = range.into_inner();
            Fault::about(
                &format!("{name} takes a number from {least} to {most}"),
                word,
            )
        }),
    }
}

/// USER, which chooses whose files are seen on CP/M media.
pub(super) fn user(context: &mut Context<'_>, text: &[u8]) -> Done {
    let user = number(
        context,
        ("USER", 0..=15),
        context.kernel.user().into(),
        text,
    )?;
    context.kernel.set_user(user as u8);
    Ok(())
}

/// ADDMEM: the KiB that an EXE program gets beyond what it needs.
pub(super) fn added_memory(context: &mut Context<'_>, text: &[u8]) -> Done {
    let old = context.switches.exe_extra_kib;
    context.switches.exe_extra_kib = number(context, ("ADDMEM", 0..=999), old, text)?;
    Ok(())
}

/// COMSIZE: the KiB that a COM program gets.
pub(super) fn com_size(context: &mut Context<'_>, text: &[u8]) -> Done {
    let old = context.switches.com_kib;
    context.switches.com_kib = number(context, ("COMSIZE", 0..=999), old, text)?;
    Ok(())
}

/// SLICE: the foreground's share of the processor, where each background task has 1.
pub(super) fn slice(context: &mut Context<'_>, text: &[u8]) -> Done {
    let old = context.kernel.process.slice.into();
    context.kernel.process.slice = number(context, ("SLICE", 1..=16), old, text)? as u8;
    Ok(())
}
