//! Parsing a file name into an FCB.

use dosplus_bdos::CodePage;
use dosplus_bdos::kernel::{cut_name, guest_bytes};
use dosplus_bdos::volume::Name;
use dosplus_cpu::{Reg16, Seg};

use super::{Call, Reply};

/// The option bits of function 29h. The last three keep a field that the text does not give.
const SKIP_SEPARATOR: u8 = 0x01;
const KEEP_DRIVE: u8 = 0x02;
const KEEP_STEM: u8 = 0x04;
const KEEP_EXTENSION: u8 = 0x08;

/// The part of an FCB that parsing fills: the drive, the name and two words of zero.
type Head = [u8; 16];

/// 29h: parses a file name into an FCB.
pub(super) fn file_name(call: &mut Call) -> Reply {
    let (from, to) = (
        call.cpu.far(Seg::Ds, Reg16::Si),
        call.cpu.far(Seg::Es, Reg16::Di),
    );
    let mut fcb: Head = call.memory.read_array(to);
    let text = guest_bytes(call.memory, from, 0x100);
    let drives = &mut call.kernel.drives;
    let (name, rest) = parse(&text, call.cpu.al(), drives.code_page, &mut fcb);
    let has_drive = name.get(1) == Some(&b':');
    // What was cut short may be a file's long name.
    if name.len() > 2 * usize::from(has_drive)
        && let Some(found) = drives
            .resolve_pattern(name)
            .ok()
            .and_then(|path| path.name())
        && !name.ends_with(b".")
    {
        let length = if name.contains(&b'.') { 11 } else { 8 };
        fcb[1..=length].copy_from_slice(&found.as_bytes()[..length]);
    }
    call.cpu
        .set_si(from.offset.wrapping_add((text.len() - rest.len()) as u16));
    call.cpu
        .set_al(match has_drive && drives.numbered(fcb[0]).is_err() {
            true => 0xFF,
            false => fcb[1..12].contains(&b'?').into(),
        });
    call.memory.write_bytes(to, &fcb);
    Ok(())
}

/// The two FCBs of a prefix, made of the first two arguments that are not switches.
pub(crate) fn default_fcbs(tail: &[u8], page: CodePage) -> [Head; 2] {
    let words = tail.split(|byte| b" \t,;=".contains(byte));
    let mut arguments = words.filter(|word| !matches!(word, [] | [b'/', ..]));
    [(); 2].map(|()| {
        let mut fcb = Head::default();
        parse(
            arguments.next().unwrap_or_default(),
            SKIP_SEPARATOR,
            page,
            &mut fcb,
        );
        fcb
    })
}

/// Returns the text of the name, with its drive, and the text after it.
fn parse<'a>(text: &'a [u8], options: u8, page: CodePage, fcb: &mut Head) -> (&'a [u8], &'a [u8]) {
    for (keep, field, blank) in [
        (KEEP_DRIVE, 0..1, 0),
        (KEEP_STEM, 1..9, b' '),
        (KEEP_EXTENSION, 9..12, b' '),
    ] {
        if options & keep == 0 {
            fcb[field].fill(blank);
        }
    }
    fcb[12..].fill(0);
    let mut text = skip_blanks(text);
    if let [b':' | b';' | b',' | b'=' | b'+', rest @ ..] = text
        && options & SKIP_SEPARATOR != 0
    {
        text = skip_blanks(rest);
    }
    let start = text;
    if matches!(text, [letter, b':', ..] if !ends_name(*letter)) {
        fcb[0] = text[0].to_ascii_uppercase().wrapping_sub(b'@');
        text = &text[2..];
    }
    if text.first().is_some_and(|&byte| !ends_name(byte)) {
        let stem;
        (stem, text) = split_field(text);
        fcb[1..9].copy_from_slice(&cut_name(stem, b"", page).as_bytes()[..8]);
    }
    if let [b'.', rest @ ..] = text {
        let extension;
        (extension, text) = split_field(rest);
        fcb[9..12].copy_from_slice(&cut_name(b"", extension, page).as_bytes()[8..]);
    }
    start.split_at(start.len() - text.len())
}

/// Cuts text after a stem or an extension.
fn split_field(text: &[u8]) -> (&[u8], &[u8]) {
    text.split_at(text.iter().take_while(|&&byte| !ends_name(byte)).count())
}

fn skip_blanks(text: &[u8]) -> &[u8] {
    &text[text
        .iter()
        .take_while(|byte| matches!(byte, b' ' | b'\t'))
        .count()..]
}

fn ends_name(byte: u8) -> bool {
    !Name::allows(byte) && !b"*?".contains(&byte)
}
