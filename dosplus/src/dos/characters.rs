//! Functions 01h to 0Ch: characters and lines through the standard handles.
//!
//! None of them can report an error, so output to a closed handle or a full disk is dropped.

use dosplus_bdos::kernel::{Abort, CTRL_C, CTRL_Z, FileNo, Handle, KeyRing, Poll, guest_bytes};
use dosplus_cpu::Flags;

use super::{Call, Reply, all_ones_if};

/// The file behind a standard handle. With that closed, DOS falls back on the console.
#[inline]
fn standard(call: &Call, handle: Handle) -> FileNo {
    call.kernel
        .file(call.memory, handle)
        .unwrap_or(FileNo::CONSOLE)
}

#[inline(always)]
fn put(call: &mut Call, handle: Handle, byte: u8) {
    if let Ok(file) = call.kernel.file(call.memory, handle) {
        let _ = call.kernel.write(file, &[byte]);
    }
}

fn get(call: &mut Call, handle: Handle) -> Result<u8, Abort> {
    let file = standard(call, handle);
    call.kernel.read_char(call.memory, file)
}

/// Notices a Ctrl-C that a person has typed ahead. Piped input is data, and is left alone.
#[inline(always)]
pub(super) fn check_break(call: &mut Call) -> Reply {
    if KeyRing::first(call.memory).is_some_and(|key| key.ascii == CTRL_C) {
        call.kernel.console.take_key(call.memory);
        return Err(Abort::Break);
    }
    Ok(())
}

/// 01h: reads a character and echoes it.
pub(super) fn read_with_echo(call: &mut Call) -> Reply {
    read(call)?;
    if call.cpu.al() != CTRL_Z {
        put(call, Handle::OUTPUT, call.cpu.al());
    }
    Ok(())
}

/// 02h: writes a character.
#[inline(always)]
pub(super) fn write(call: &mut Call) -> Reply {
    check_break(call)?;
    let byte = call.cpu.dl();
    put(call, Handle::OUTPUT, byte);
    call.cpu.set_al(if byte == b'\t' { b' ' } else { byte });
    Ok(())
}

/// 03h: reads from AUX.
pub(super) fn read_auxiliary(call: &mut Call) -> Reply {
    let byte = match standard(call, Handle::AUXILIARY) {
        file if file == FileNo::STANDARD[3] => call.kernel.auxiliary.read().unwrap_or(CTRL_Z),
        _ => get(call, Handle::AUXILIARY)?,
    };
    call.cpu.set_al(byte);
    Ok(())
}

/// 04h: writes to AUX.
pub(super) fn write_auxiliary(call: &mut Call) -> Reply {
    put(call, Handle::AUXILIARY, call.cpu.dl());
    Ok(())
}

/// 05h: writes to the printer.
pub(super) fn write_printer(call: &mut Call) -> Reply {
    put(call, Handle::PRINTER, call.cpu.dl());
    Ok(())
}

/// 06h: writes a character, or takes one if there is one.
pub(super) fn direct(call: &mut Call) -> Reply {
    let byte = call.cpu.dl();
    if byte != 0xFF {
        if let Ok(file) = call.kernel.file(call.memory, Handle::OUTPUT) {
            call.kernel.write_direct(file, &[byte]);
        }
        call.cpu.set_al(byte);
        return Ok(());
    }
    let file = standard(call, Handle::INPUT);
    let byte = call.kernel.take_if_ready(call.memory, file)?;
    call.cpu.set_al(byte.unwrap_or(0));
    call.cpu.flags.set(Flags::ZERO, byte.is_none());
    Ok(())
}

/// 07h: reads a character, even Ctrl-C.
pub(super) fn read_direct(call: &mut Call) -> Reply {
    let byte = get(call, Handle::INPUT)?;
    call.cpu.set_al(byte);
    Ok(())
}

/// 08h: reads a character.
pub(super) fn read(call: &mut Call) -> Reply {
    match get(call, Handle::INPUT)? {
        CTRL_C => return Err(Abort::Break),
        byte => call.cpu.set_al(byte),
    }
    Ok(())
}

/// 09h: writes a string. A string with no `$` ends with its segment.
pub(super) fn write_string(call: &mut Call) -> Reply {
    check_break(call)?;
    let at = call.ds_dx();
    let bytes = guest_bytes(call.memory, at, 0x1_0000 - usize::from(at.offset));
    let text = bytes.split(|&byte| byte == b'$').next().unwrap_or_default();
    if let Ok(file) = call.kernel.file(call.memory, Handle::OUTPUT) {
        let _ = call.kernel.write(file, text);
    }
    call.cpu.set_al(b'$');
    Ok(())
}

/// 0Ah: reads a line. The buffer is its size, the line's length, and the line with a CR.
pub(super) fn read_line(call: &mut Call) -> Reply {
    let at = call.ds_dx();
    let [size, length] = call.memory.read_array(at).map(usize::from);
    if size == 0 {
        return Ok(());
    }
    let previous: [u8; 0x100] = call.memory.read_array(at.plus(2));
    let template = if length < size && previous[length] == b'\r' {
        &previous[..length]
    } else {
        &[]
    };
    let files = (
        standard(call, Handle::INPUT),
        standard(call, Handle::OUTPUT),
    );
    let mut line = call
        .kernel
        .read_line(call.memory, files, size - 1, template)?;
    call.memory.write_u8(at.plus(1), line.len() as u8);
    line.push(b'\r');
    call.memory.write_bytes(at.plus(2), &line);
    Ok(())
}

/// 0Bh: says whether a character is ready.
pub(super) fn status(call: &mut Call) -> Reply {
    check_break(call)?;
    let file = standard(call, Handle::INPUT);
    let ready = is_ready(call, file)?;
    call.cpu.set_al(all_ones_if(ready));
    Ok(())
}

/// 0Ch: empties the keyboard, and reads. Only what a person has typed ahead is thrown away, never a script of answers.
pub(super) fn flush_and_read(call: &mut Call) -> Reply {
    if !std::mem::take(&mut call.dos.flushed) {
        KeyRing::clear(call.memory);
    }
    let result = match call.cpu.al() {
        0x01 => read_with_echo(call),
        0x06 => direct(call),
        0x07 => read_direct(call),
        0x08 => read(call),
        0x0A => read_line(call),
        _ => {
            call.cpu.set_al(0);
            Ok(())
        }
    };
    call.dos.flushed = result == Err(Abort::Wait);
    result
}

/// Whether a character can be read at once.
pub(super) fn is_ready(call: &mut Call, file: FileNo) -> Result<bool, Abort> {
    call.kernel.poll(call.memory, file, Poll::Status)
}
