//! Parsing a file name into an FCB.

use dosplus_bdos::CodePage;
use dosplus_bdos::kernel::guest_bytes;
use dosplus_cpu::{Reg16, Seg};

use super::{Call, Reply};

/// The option bits of function 29h. The last three keep a field that the text does not give.
const SKIP_SEPARATOR: u8 = 0x01;
const KEEP_DRIVE: u8 = 0x02;
const KEEP_STEM: u8 = 0x04;
const KEEP_EXTENSION: u8 = 0x08;

/// The part of an FCB that parsing fills: the drive, the name and two words of zero.
type Head = [u8; 16];

/// 29h.
pub(super) fn file_name(call: &mut Call) -> Reply {
    let (from, to) = (
        call.cpu.far(Seg::Ds, Reg16::Si),
        call.cpu.far(Seg::Es, Reg16::Di),
    );
    let mut fcb: Head = call.memory.read_array(to);
    let text = guest_bytes(call.memory, from, 0x100);
    let drives = &call.kernel.drives;
    let (rest, has_drive) = parse(&text, call.cpu.al(), drives.code_page, &mut fcb);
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

/// Returns the text after the name, and whether the name had a drive.
fn parse<'a>(text: &'a [u8], options: u8, page: CodePage, fcb: &mut Head) -> (&'a [u8], bool) {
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
    let has_drive = matches!(text, [letter, b':', ..] if !ends_name(*letter));
    if has_drive {
        fcb[0] = text[0].to_ascii_uppercase().wrapping_sub(b'@');
        text = &text[2..];
    }
    if text.first().is_some_and(|&byte| !ends_name(byte)) {
        text = parse_field(text, page, &mut fcb[1..9]);
    }
    if let [b'.', rest @ ..] = text {
        text = parse_field(rest, page, &mut fcb[9..12]);
    }
    (text, has_drive)
}

fn parse_field<'a>(text: &'a [u8], page: CodePage, field: &mut [u8]) -> &'a [u8] {
    let (word, rest) = text.split_at(text.iter().take_while(|&&byte| !ends_name(byte)).count());
    fill_field(word, page, field);
    rest
}

/// Fills a stem or an extension in upper case, where `*` stands for `?` to the end.
pub(super) fn fill_field(word: &[u8], page: CodePage, field: &mut [u8]) {
    let star = word
        .iter()
        .position(|&byte| byte == b'*')
        .unwrap_or(usize::MAX);
    for (index, to) in field.iter_mut().enumerate() {
        *to = if index >= star {
            b'?'
        } else {
            word.get(index).map_or(b' ', |&byte| page.upper(byte))
        };
    }
}

fn skip_blanks(text: &[u8]) -> &[u8] {
    &text[text
        .iter()
        .take_while(|byte| matches!(byte, b' ' | b'\t'))
        .count()..]
}

fn ends_name(byte: u8) -> bool {
    byte <= b' ' || br#":.;,=+<>|/\"[]"#.contains(&byte)
}
