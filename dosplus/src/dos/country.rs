//! Country data and code pages.

use dosplus_bdos::CodePage;
use dosplus_bdos::kernel::DosError;
use dosplus_bus::FarPtr;
use dosplus_cpu::{Flags, Reg16, Seg};

use super::{Call, Reply, tables};

pub(super) const AMERICA: u16 = 1;
pub(super) const BRITAIN: u16 = 44;

#[derive(Clone, Copy)]
enum DateOrder {
    MonthDayYear,
    DayMonthYear,
    YearMonthDay,
}

/// A country's telephone code, date order and currency, and then its separators: of thousands,
/// decimals, dates, times and lists.
const COUNTRIES: [(u16, DateOrder, &str, &[u8; 5]); 15] = [
    (AMERICA, DateOrder::MonthDayYear, "$", b",.-:,"),
    (2, DateOrder::YearMonthDay, "$", b" ,-:;"),
    (31, DateOrder::DayMonthYear, "ƒ", b".,-:;"),
    (32, DateOrder::DayMonthYear, "BF", b".,/:;"),
    (33, DateOrder::DayMonthYear, "F", b" ,/:;"),
    (34, DateOrder::DayMonthYear, "₧", b".,/:;"),
    (39, DateOrder::DayMonthYear, "L.", b".,/:;"),
    (41, DateOrder::DayMonthYear, "Fr", b"'...;"),
    (BRITAIN, DateOrder::DayMonthYear, "£", b",./:,"),
    (45, DateOrder::DayMonthYear, "kr", b".,-.;"),
    (46, DateOrder::YearMonthDay, "Kr", b" ,-.;"),
    (47, DateOrder::DayMonthYear, "Kr", b".,..;"),
    (49, DateOrder::DayMonthYear, "DM", b".,..;"),
    (61, DateOrder::DayMonthYear, "$", b",.-:,"),
    (358, DateOrder::DayMonthYear, "mk", b" ,..;"),
];

/// The block of function 38h, without the ten reserved bytes at its end.
fn country_block(call: &Call, code: u16) -> Result<Vec<u8>, DosError> {
    let country = COUNTRIES.iter().find(|country| country.0 == code);
    let &(_, order, currency, &[thousands, decimal, date, time, list]) =
        country.ok_or(DosError::FileNotFound)?;
    let page = call.kernel.drives.code_page;
    let mut symbol = currency
        .chars()
        .map(|character| page.encode(character).unwrap_or(b'?'));
    let twenty_four_hours = ![AMERICA, BRITAIN, 61].contains(&code);
    let case_map = call.dos.stubs.case_map;
    let fields: [&[u8]; 7] = [
        &[order as u8, 0],
        &[(); 5].map(|()| symbol.next().unwrap_or(0)),
        &[thousands, 0, decimal, 0, date, 0, time, 0],
        &[0, 2, twenty_four_hours.into()], // The symbol leads, and two decimals follow.
        &case_map.offset.to_le_bytes(),
        &case_map.segment.to_le_bytes(),
        &[list, 0],
    ];
    Ok(fields.concat())
}

/// 38h: gets a country's formats, or sets the country. Only 32 bytes are written, which is all that
/// programs for DOS 2 allow.
pub(super) fn information(call: &mut Call) -> Reply {
    if call.is_master512() && (call.cpu.al() != 0 || call.cpu.dx() == 0xFFFF) {
        return Err(DosError::InvalidFunction.into());
    }
    let code = match call.cpu.al() {
        0 => call.dos.country,
        0xFF => call.cpu.bx(),
        code => code.into(),
    };
    let mut block = country_block(call, code)?;
    if call.cpu.dx() == 0xFFFF {
        call.dos.country = code;
        return Ok(());
    }
    block.resize(32, 0);
    call.memory.write_bytes(call.ds_dx(), &block);
    call.cpu.set_ax(code);
    call.cpu.set_bx(code);
    Ok(())
}

/// The far routine of the country block, which raises a character in AL from 80h up.
pub(super) fn case_map(call: &mut Call) {
    let cpu = &mut call.cpu;
    if !cpu.al().is_ascii() {
        cpu.set_al(call.kernel.drives.code_page.upper(cpu.al()));
    }
    let [offset, segment] = [(); 2].map(|()| cpu.pop(call.memory));
    cpu.jump(FarPtr::new(segment, offset));
}

/// 63h: gets the table of lead bytes, or the state of Korean input. There are no double-byte
/// characters.
pub(super) fn lead_bytes(call: &mut Call) -> Reply {
    match call.cpu.al() {
        0 => call
            .cpu
            .set_far(Seg::Ds, Reg16::Si, tables::LEAD_BYTES.plus(2)),
        1 => {}
        2 => call.cpu.set_dl(0),
        _ => return Err(DosError::InvalidFunction.into()),
    }
    call.cpu.flags.remove(Flags::CARRY);
    Ok(())
}

/// 65h: gets a country's tables, or raises text to upper case.
pub(super) fn extended(call: &mut Call) -> Reply {
    let page = call.kernel.drives.code_page;
    // A0h to A2h are for file names, which are raised like any text.
    match call.cpu.al() {
        0x01..=0x07 => return table(call),
        0x20 | 0xA0 => call.cpu.set_dl(page.upper(call.cpu.dl())),
        0x21 | 0xA1 => capitalise(call, call.cpu.cx(), |_| true),
        0x22 | 0xA2 => capitalise(call, u16::MAX, |byte| byte != 0),
        0x23 => call.cpu.set_ax(match call.cpu.dl().to_ascii_uppercase() {
            b'N' => 0,
            b'Y' => 1,
            _ => 2,
        }),
        _ => return call.unknown_subfunction(),
    }
    Ok(())
}

fn capitalise(call: &mut Call, most: u16, goes_on: fn(u8) -> bool) {
    let (start, page) = (call.ds_dx(), call.kernel.drives.code_page);
    for at in (0..most).map(|index| start.plus(index)) {
        let byte = call.memory.read_u8(at);
        if !goes_on(byte) {
            break;
        }
        call.memory.write_u8(at, page.upper(byte));
    }
}

/// 6501h to 6507h: the subfunction's number, and then the country's data or a table's address.
fn table(call: &mut Call) -> Reply {
    /// The range that names may use, the range that they may not, and the characters that end one.
    const NAME_CHARACTERS: &[u8] = b"\x01\x00\xFF\x00\x00\x20\x02\x0E.\"/\\[]:|<>+=;,";

    let (id, room) = (call.cpu.al(), usize::from(call.cpu.cx()));
    let code = if call.cpu.dx() == 0xFFFF {
        call.dos.country
    } else {
        call.cpu.dx()
    };
    let page = match call.cpu.bx() {
        0xFFFF => call.kernel.drives.code_page,
        number => CodePage::new(number).ok_or(DosError::FileNotFound)?,
    };
    let country = country_block(call, code)?;
    let capitals = |from: u8| {
        (from..=0xFF)
            .map(|byte| page.upper(byte))
            .collect::<Vec<_>>()
    };
    let mut answer = vec![id];
    match id {
        _ if room < 5 => return Err(DosError::InvalidFunction.into()),
        1 => answer.extend(counted(
            &[
                &code.to_le_bytes(),
                &page.number().to_le_bytes(),
                &country[..],
                &[0; 10],
            ]
            .concat(),
        )),
        2 | 4 => answer.extend(publish(call, tables::UPPER_CASE, &capitals(0x80))),
        5 => answer.extend(publish(call, tables::NAME_CHARACTERS, NAME_CHARACTERS)),
        6 => answer.extend(publish(call, tables::COLLATION, &capitals(0))),
        7 => answer.extend(publish(call, tables::LEAD_BYTES, &[])),
        _ => return Err(DosError::InvalidFunction.into()),
    }
    answer.truncate(room);
    call.memory
        .write_bytes(call.cpu.far(Seg::Es, Reg16::Di), &answer);
    call.cpu.set_cx(answer.len() as u16);
    Ok(())
}

fn counted(bytes: &[u8]) -> Vec<u8> {
    [&(bytes.len() as u16).to_le_bytes(), bytes].concat()
}

/// Writes a table after its length, and returns the bytes of its address.
fn publish(call: &mut Call, at: FarPtr, table: &[u8]) -> [u8; 4] {
    call.memory.write_bytes(at, &counted(table));
    super::long(at.segment, at.offset).to_le_bytes()
}

/// 66h: gets or sets the code page.
pub(super) fn code_page(call: &mut Call) -> Reply {
    let page = &mut call.kernel.drives.code_page;
    match call.cpu.al() {
        1 => {
            call.cpu.set_bx(page.number());
            call.cpu.set_dx(page.number());
        }
        2 => *page = CodePage::new(call.cpu.bx()).ok_or(DosError::FileNotFound)?,
        _ => return Err(DosError::InvalidFunction.into()),
    }
    Ok(())
}
