//! A file's attributes and time.

use dosplus_bdos::kernel::{DosError, DosPath};
use dosplus_bdos::volume::{Attributes, Timestamp};

use dosplus_cpu::{Reg16, Seg};

use super::{Call, Reply};

/// 43h: gets or sets a file's attributes.
pub(super) fn of_path(call: &mut Call) -> Reply {
    if call.cpu.al() > 1 {
        return Err(DosError::InvalidFunction.into());
    }
    if call.cpu.al() == 1 {
        let path = call.path_at(call.ds_dx())?;
        return set(call, &path);
    }
    let path = call.existing_path_at(call.ds_dx())?;
    let attributes = call.kernel.entry(&path)?.attributes.bits().into();
    call.cpu.set_cx(attributes);
    call.cpu.set_ax(attributes);
    Ok(())
}

/// Gives a file the attributes in CL.
pub(super) fn set(call: &mut Call, path: &DosPath) -> Reply {
    let attributes = Attributes::from_bits_truncate(call.cpu.cl());
    Ok(call.kernel.set_attributes(path, attributes)?)
}

/// 57h: gets or sets the time of an open file.
pub(super) fn time(call: &mut Call) -> Reply {
    match call.cpu.al() {
        0 | 1 => {}
        2..=4 if call.dos.version.major == 4 => return extended(call),
        _ => return call.unknown_subfunction(),
    }
    let file = call.file_in_bx()?;
    if call.cpu.al() == 1 {
        let time = Timestamp {
            date: call.cpu.dx(),
            time: call.cpu.cx(),
        };
        return Ok(call.kernel.set_modified(file, time)?);
    }
    let Timestamp { date, time } = call.kernel.modified(file)?;
    call.cpu.set_dx(date);
    call.cpu.set_cx(time);
    Ok(())
}

/// 5702h to 5704h: get the values or names of a file's extended attributes, or set them. MS-DOS 4
/// keeps none and answers with an empty list, but its XCOPY gives up if the calls fail.
fn extended(call: &mut Call) -> Reply {
    const SET: u8 = 4;
    const EMPTY_LIST: [u8; 2] = [0, 0];

    call.kernel.files.get(call.file_in_bx()?)?;
    // A size of 0 asks how much room the list needs.
    let room = usize::from(call.cpu.cx());
    if call.cpu.al() == SET || room == 1 {
        return Ok(());
    }
    if room != 0 {
        (call.memory).write_bytes(call.cpu.far(Seg::Es, Reg16::Di), &EMPTY_LIST);
    }
    call.cpu.set_cx(EMPTY_LIST.len() as u16);
    Ok(())
}
