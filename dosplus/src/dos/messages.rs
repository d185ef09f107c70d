//! The tables of error messages that COMMAND.COM lends to the utilities of MS-DOS 4 and later.
//! Without them ATTRIB prints "Extended Error 2".

use dosplus_bus::FarPtr;
use dosplus_cpu::{Reg16, Seg};

use super::{Call, tables};

/// By the code that function 59h reports.
const ERRORS: &[(u16, &str)] = &[
    (0x01, "Invalid function"),
    (0x02, "File not found"),
    (0x03, "Path not found"),
    (0x04, "Too many open files"),
    (0x05, "Access denied "),
    (0x06, "Invalid handle"),
    (0x07, "Memory control blocks destroyed"),
    (0x08, "Insufficient memory"),
    (0x09, "Invalid memory block address"),
    (0x0A, "Invalid Environment"),
    (0x0B, "Invalid format"),
    (0x0C, "Invalid function parameter"),
    (0x0D, "Invalid data"),
    (0x0F, "Invalid drive specification"),
    (0x10, "Attempt to remove current directory"),
    (0x11, "Not same device"),
    (0x12, "No more files"),
    (0x50, "File exists"),
    (0x52, "Cannot make directory entry"),
    (0x53, "Fail on INT 24"),
    (0x56, "Invalid password"),
    (0x57, "Invalid parameter"),
];

const CRITICAL_ERRORS: &[(u16, &str)] = &[
    (0x13, "Write protect error"),
    (0x15, "Not ready"),
    (0x1F, "General failure"),
    (0x20, "Sharing violation"),
    (0x21, "Lock violation"),
    (0x24, "System resource exhausted"),
    (0x26, "Out of input"),
    (0x27, "Insufficient disk space"),
];

/// By the code of the command-line parser that the utilities have in common.
const PARSER_ERRORS: &[(u16, &str)] = &[
    (1, "Too many parameters"),
    (2, "Required parameter missing"),
    (3, "Invalid switch"),
    (4, "Invalid keyword"),
    (6, "Parameter value not in allowed range"),
    (7, "Parameter value not allowed"),
    (8, "Parameter value not allowed"),
    (9, "Parameter format not correct"),
    (10, "Invalid parameter"),
    (11, "Invalid parameter combination"),
];

/// In the order in which they are asked for. The last two places are for a network's errors and for
/// a routine that reads messages from a disk.
const TABLES: [&[(u16, &str)]; 3] = [ERRORS, PARSER_ERRORS, CRITICAL_ERRORS];
const ROOM_FOR_TABLE: u16 = 0x400;

/// The tables that a program has put in place of ours.
#[derive(Default)]
pub(super) struct Replacements([Option<FarPtr>; 5]);

/// INT 2Fh 122Eh: gets the address of table DL / 2, or sets it if DL is odd.
pub(super) fn table(call: &mut Call) {
    let index = usize::from(call.cpu.dl() / 2);
    let Some(replacement) = call.dos.messages.0.get_mut(index) else {
        return;
    };
    if call.cpu.dl() % 2 == 1 {
        *replacement = Some(call.cpu.far(Seg::Es, Reg16::Di));
        return;
    }
    let address = (*replacement).or_else(|| write_table(call, index));
    (call.cpu).set_far(Seg::Es, Reg16::Di, address.unwrap_or_default());
}

/// A table is a header, a number and an offset for each message, and the counted texts.
fn write_table(call: &mut Call, index: usize) -> Option<FarPtr> {
    const CLASS: u8 = 0xFF;
    const PAIR: usize = 4;

    let (messages, version) = (*TABLES.get(index)?, call.dos.version);
    let mut table = vec![CLASS, version.major, version.minor, messages.len() as u8];
    let mut texts = Vec::new();
    for (place, (number, text)) in messages.iter().enumerate() {
        let from_pair = (messages.len() - place) * PAIR + texts.len();
        table.extend(
            [*number, from_pair as u16]
                .map(u16::to_le_bytes)
                .as_flattened(),
        );
        texts.push(text.len() as u8);
        texts.extend(text.as_bytes());
    }
    let at = tables::MESSAGES.plus(ROOM_FOR_TABLE * index as u16);
    call.memory.write_bytes(at, &[table, texts].concat());
    Some(at)
}
