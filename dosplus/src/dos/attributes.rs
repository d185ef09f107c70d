//! A file's attributes and time.

use dosplus_bdos::kernel::{DosError, DosPath};
use dosplus_bdos::volume::{Attributes, Timestamp};

use super::{Call, Reply};

/// 43h.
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

/// 57h.
pub(super) fn time(call: &mut Call) -> Reply {
    if call.cpu.al() > 1 {
        return call.unknown_subfunction();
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
