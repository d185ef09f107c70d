//! INT 2Fh, by which programs find resident services and reach into DOS itself.

use dosplus_bdos::kernel::{DosError, Drive, FileNo, Handle, Psp, Sign, is_separator};
use dosplus_bus::FarPtr;
use dosplus_cpu::{Flags, Reg16, Seg};

use super::{Call, Reply, directories, directory_table, file_table, messages, tables};

const PRINT: u8 = 0x01;
const SHARE: u8 = 0x10;
const REDIRECTOR: u8 = 0x11;
const INTERNAL: u8 = 0x12;
const HIGH_MEMORY: u8 = 0x4A;
const RELEASE_TIME_SLICE: (u8, u8) = (0x16, 0x80);
const FIND_DPMI: (u8, u8) = (0x16, 0x87);

/// Nothing is installed but SHARE. To the rest, unchanged registers say so.
pub(super) fn call(call: &mut Call) -> Reply {
    let result = match (call.cpu.ah(), call.cpu.al()) {
        _ if call.is_master512() => return Ok(()),
        (SHARE | INTERNAL, 0) => {
            call.cpu.set_al(0xFF);
            return Ok(());
        }
        (HIGH_MEMORY, 1 | 2) if call.dos.version.major >= 5 => {
            // DOS is not in the high memory area, and so has none of it to give.
            call.cpu.set_bx(0);
            call.cpu.set_far(Seg::Es, Reg16::Di, tables::END_OF_CHAIN);
            return Ok(());
        }
        RELEASE_TIME_SLICE => {
            call.kernel.console.note(Sign::Idle);
            call.cpu.set_al(0);
            return Ok(());
        }
        FIND_DPMI => {
            call.dos.dpmi_refused_at = Some(call.cpu.instructions);
            return Ok(());
        }
        (INTERNAL, _) => internal(call),
        (PRINT | SHARE | REDIRECTOR, 1..) => Err(DosError::InvalidFunction),
        _ => return Ok(()),
    };
    call.cpu.flags.set(Flags::CARRY, result.is_err());
    if let Err(error) = result {
        call.cpu.set_ax(error as u16);
    }
    Ok(())
}

/// DOS's internal functions. The rest work on disk buffers and the like, which there are none of.
fn internal(call: &mut Call) -> Result<(), DosError> {
    match call.cpu.al() {
        0x03 => call.cpu.set_ds(tables::SEGMENT),
        0x04 => test_for_separator(call),
        0x11 => normalise_name(call),
        0x12 => measure(call, call.cpu.far(Seg::Es, Reg16::Di)),
        0x13 => call
            .cpu
            .set_al(call.kernel.drives.code_page.upper(pushed(call))),
        0x14 => compare_pointers(call),
        0x16 => return file_entry(call),
        0x17 => return directory_entry(call),
        0x1A => drive_of_path(call),
        0x1E => compare_names(call),
        0x20 => return handle_slot(call),
        0x21 => return directories::write_true_name(call),
        0x25 => measure(call, call.cpu.far(Seg::Ds, Reg16::Si)),
        0x2A => return fast_open(call),
        0x2C => device_chain(call),
        0x2D => call.cpu.set_ax(call.dos.last_error.code),
        0x2E => messages::table(call),
        _ => {
            call.dos.unimplemented = Some((0x2F, call.cpu.ax()));
            return Err(DosError::InvalidFunction);
        }
    }
    Ok(())
}

/// The byte that the caller pushed as an argument.
fn pushed(call: &Call) -> u8 {
    call.memory.read_u8(call.cpu.far(Seg::Ss, Reg16::Sp))
}

/// A character of a path as DOS compares it.
fn normal(call: &Call, byte: u8) -> u8 {
    match is_separator(byte) {
        true => b'\\',
        false => call.kernel.drives.code_page.upper(byte),
    }
}

fn normal_string(call: &Call, segment: Seg, offset: Reg16) -> Vec<u8> {
    let text = call.string_at(call.cpu.far(segment, offset));
    text.into_iter().map(|byte| normal(call, byte)).collect()
}

/// 1204h: sets the zero flag if a character is either slash, and makes it a backslash.
fn test_for_separator(call: &mut Call) {
    let byte = pushed(call);
    call.cpu
        .set_al(if is_separator(byte) { b'\\' } else { byte });
    call.cpu.flags.set(Flags::ZERO, is_separator(byte));
}

/// 1211h: copies a path in upper case and with backslashes.
fn normalise_name(call: &mut Call) {
    let text = normal_string(call, Seg::Ds, Reg16::Si);
    call.put_string(call.cpu.far(Seg::Es, Reg16::Di), &text);
}

/// 1212h and 1225h: the length of a string with its zero.
fn measure(call: &mut Call, at: FarPtr) {
    call.cpu.set_cx(call.string_at(at).len() as u16 + 1);
}

/// 1214h: sets the zero flag if two far pointers are the same.
fn compare_pointers(call: &mut Call) {
    let same = call.cpu.far(Seg::Ds, Reg16::Si) == call.cpu.far(Seg::Es, Reg16::Di);
    call.cpu.flags.set(Flags::ZERO, same);
}

/// 121Eh: sets the zero flag if two paths are the same but for case and slashes.
fn compare_names(call: &mut Call) {
    let same = normal_string(call, Seg::Ds, Reg16::Si) == normal_string(call, Seg::Es, Reg16::Di);
    call.cpu.flags.set(Flags::ZERO, same);
}

/// 1216h: the address of entry BX of the system file table.
fn file_entry(call: &mut Call) -> Result<(), DosError> {
    let number = u8::try_from(call.cpu.bx()).ok();
    let file = number
        .filter(|&number| number < file_table::ENTRIES)
        .map(FileNo);
    let entry = file_table::entry(call, file.ok_or(DosError::InvalidHandle)?);
    file_table::show(call);
    call.cpu.set_far(Seg::Es, Reg16::Di, entry);
    Ok(())
}

/// 1217h: the address of a drive's current directory structure.
fn directory_entry(call: &mut Call) -> Result<(), DosError> {
    let drive = Drive::from_index(pushed(call)).ok_or(DosError::InvalidDrive)?;
    directory_table::show(call);
    let entry = directory_table::entry(call, drive);
    call.cpu.set_far(Seg::Ds, Reg16::Si, entry);
    Ok(())
}

/// 121Ah: reads the drive at the start of a path: 1 for A, 0 for none, or FFh for no letter.
fn drive_of_path(call: &mut Call) {
    let number = match call.string_at(call.cpu.far(Seg::Ds, Reg16::Si))[..] {
        [letter, b':', ..] => {
            call.cpu.set_si(call.cpu.si().wrapping_add(2));
            Drive::from_letter(letter).map_or(0xFF, Drive::number)
        }
        _ => 0,
    };
    call.cpu.set_al(number);
}

/// 1220h: the address of the byte in the process's handle table for handle BX.
fn handle_slot(call: &mut Call) -> Result<(), DosError> {
    let (psp, handle) = (call.kernel.process.current, Handle(call.cpu.bx()));
    if handle.0 >= psp.handle_count(call.memory) {
        return Err(DosError::InvalidHandle);
    }
    let table = call.memory.read_far(psp.field(Psp::HANDLE_TABLE));
    call.cpu.set_far(Seg::Es, Reg16::Di, table.plus(handle.0));
    Ok(())
}

/// 122Ah: installs FASTOPEN, or if SI is FFFFh asks whether that could be done. The carry means
/// that it is there already, for which DEFRAG refuses to run.
fn fast_open(call: &mut Call) -> Result<(), DosError> {
    match call.cpu.si() {
        0xFFFF => Ok(()),
        _ => Err(DosError::InvalidFunction),
    }
}

/// 122Ch: the first device driver after NUL, in BX:AX.
fn device_chain(call: &mut Call) {
    let first = call.memory.read_far(tables::NUL_DRIVER);
    call.cpu.set_bx(first.segment);
    call.cpu.set_ax(first.offset);
}
