//! Files and devices through handles.

use std::io::SeekFrom;

use dosplus_bdos::kernel::{Disposition, DosError, DosPath, Handle, OpenMode, Psp};
use dosplus_bdos::kernel::{Uses, guest_bytes, is_separator};
use dosplus_bdos::volume::Attributes;
use dosplus_bus::FarPtr;
use dosplus_cpu::{Reg16, Seg};

use super::{Call, Reply, characters, long};

/// Opens a file under the lowest free handle, which is left in AX.
fn open_handle(
    call: &mut Call,
    path: &DosPath,
    mode: OpenMode,
    how: Disposition,
) -> Result<(), DosError> {
    let psp = call.kernel.process.current;
    let handle = psp.free_handle(call.memory)?;
    let file = call.kernel.open(path, mode, how)?;
    psp.set_file(call.memory, handle, Some(file))?;
    call.cpu.set_ax(handle.0);
    Ok(())
}

/// Makes a file with the attributes in CL, or the drive's label if they say so.
fn create_handle(
    call: &mut Call,
    path: &DosPath,
    mode: OpenMode,
    how: fn(Attributes) -> Disposition,
) -> Result<(), DosError> {
    let attributes = Attributes::from_bits_truncate(call.cpu.cl());
    if attributes.contains(Attributes::DIRECTORY) {
        return Err(DosError::AccessDenied);
    }
    if !attributes.contains(Attributes::LABEL) {
        return open_handle(call, path, mode, how(attributes));
    }
    let label = path.name().ok_or(DosError::PathNotFound)?;
    if !call.kernel.drives.volume(path.drive)?.is_dir(path.parent()) {
        return Err(DosError::PathNotFound);
    }
    call.kernel.create_label(path.drive, label)?;
    // The program expects a handle, which it only closes.
    let nowhere = call.kernel.drives.resolve(b"NUL")?;
    open_handle(call, &nowhere, OpenMode::READ, Disposition::Existing)
}

fn create_at_ds_dx(call: &mut Call, how: fn(Attributes) -> Disposition) -> Reply {
    // A name that no file can have is a bad path.
    let path = call.path_at(call.ds_dx()).or(Err(DosError::PathNotFound))?;
    Ok(create_handle(call, &path, OpenMode::READ_WRITE, how)?)
}

/// 3Ch: makes or empties a file.
pub(super) fn create(call: &mut Call) -> Reply {
    create_at_ds_dx(call, Disposition::Create)
}

/// 5Bh: makes a file that must not exist.
pub(super) fn create_new(call: &mut Call) -> Reply {
    create_at_ds_dx(call, Disposition::CreateNew)
}

/// 5Ah: makes a file with a new name. The name made is added to the directory at DS:DX.
pub(super) fn create_temporary(call: &mut Call) -> Reply {
    let mut directory = call.string_at(call.ds_dx());
    if directory
        .last()
        .is_some_and(|&last| !is_separator(last) && last != b':')
    {
        directory.push(b'\\');
    }
    let now = call.kernel.time.timestamp();
    for _ in 0..=u16::MAX {
        call.dos.temporary_files = call.dos.temporary_files.wrapping_add(1);
        let number = long(now.time, now.date).wrapping_add(call.dos.temporary_files);
        let text = [&directory[..], format!("{number:08X}").as_bytes()].concat();
        let path = call.kernel.drives.resolve(&text)?;
        match create_handle(call, &path, OpenMode::READ_WRITE, Disposition::CreateNew) {
            Err(DosError::FileExists) => {}
            result => return Ok(result.map(|()| call.put_string(call.ds_dx(), &text))?),
        }
    }
    Err(DosError::AccessDenied.into())
}

/// 3Dh: opens a file or device.
pub(super) fn open(call: &mut Call) -> Reply {
    if call.is_master512() && call.cpu.al() > 2 {
        return Err(DosError::InvalidAccess.into());
    }
    let mode = OpenMode::from_byte(call.cpu.al())?;
    let path = match mode.uses.contains(Uses::WRITE) {
        true => call.path_at(call.ds_dx()),
        false => call.existing_path_at(call.ds_dx()),
    }?;
    Ok(open_handle(call, &path, mode, Disposition::Existing)?)
}

/// 6Ch: opens or makes a file. It has one subfunction.
pub(super) fn open_extended(call: &mut Call) -> Reply {
    match call.cpu.al() {
        0 => open_or_create(call),
        _ => Err(DosError::InvalidFunction.into()),
    }
}

/// DL says what to do if the file at DS:SI exists and if it does not, and CX what was done.
pub(super) fn open_or_create(call: &mut Call) -> Reply {
    const OPENED: u16 = 1;
    const CREATED: u16 = 2;
    const REPLACED: u16 = 3;
    const COMMIT_EACH_WRITE: u16 = 0x4000;

    let (if_present, if_absent) = (call.cpu.dl() & 0x0F, call.cpu.dl() >> 4);
    if if_present > 2 || if_absent > 1 || call.cpu.dl() == 0 {
        return Err(DosError::InvalidFunction.into());
    }
    let mut mode = OpenMode::from_byte(call.cpu.bl())?;
    mode.commits = call.cpu.bx() & COMMIT_EACH_WRITE != 0;
    let path = call.path_at(call.cpu.far(Seg::Ds, Reg16::Si))?;
    let is_device = call.kernel.device_at(&path)?.is_some();
    let present = is_device
        || match call.kernel.entry(&path) {
            Err(DosError::FileNotFound) => false,
            entry => entry.map(|_| true)?,
        };
    let done = match (present, if_present, if_absent) {
        (true, 0, 1) if is_device => {
            open_handle(call, &path, mode, Disposition::Existing).and(Ok(CREATED))
        }
        (true, 0, _) => Err(DosError::FileExists),
        (true, 1, _) | (false, _, 0) => {
            open_handle(call, &path, mode, Disposition::Existing).and(Ok(OPENED))
        }
        (true, ..) => create_handle(call, &path, mode, Disposition::Create).and(Ok(REPLACED)),
        (false, ..) => create_handle(call, &path, mode, Disposition::CreateNew).and(Ok(CREATED)),
    }?;
    call.cpu.set_cx(done);
    Ok(())
}

/// 3Eh: closes a handle.
pub(super) fn close(call: &mut Call) -> Reply {
    Ok(call
        .kernel
        .close_handle(call.memory, Handle(call.cpu.bx()))?)
}

/// 3Fh: reads from a handle.
pub(super) fn read(call: &mut Call) -> Reply {
    let (file, to) = (call.file_in_bx()?, call.ds_dx().linear());
    let count = call
        .kernel
        .read(call.memory, file, to, call.cpu.cx().into())?;
    call.cpu.set_ax(count as u16);
    Ok(())
}

/// 40h: writes to a handle. Writing nothing sets the file's length to the position, as A86 relies
/// on.
pub(super) fn write(call: &mut Call) -> Reply {
    if call.cpu.bx() == Handle::OUTPUT.0 {
        characters::check_break(call)?;
    }
    let file = call.file_in_bx()?;
    let bytes = guest_bytes(call.memory, call.ds_dx(), call.cpu.cx().into());
    let result = if bytes.is_empty() {
        let position = call.kernel.files.get(file)?.position;
        call.kernel.set_size(file, position).map(|()| 0)
    } else {
        call.kernel.write(file, &bytes)
    };
    // A full disk is no error, but a short count.
    let count = if result == Err(DosError::DiskFull) {
        0
    } else {
        result?
    };
    call.cpu.set_ax(count as u16);
    Ok(())
}

/// 42h: moves a handle's position.
pub(super) fn seek(call: &mut Call) -> Reply {
    let file = call.file_in_bx()?;
    let offset = long(call.cpu.cx(), call.cpu.dx());
    let to = match call.cpu.al() {
        0 => SeekFrom::Start(offset.into()),
        1 => SeekFrom::Current(offset.cast_signed().into()),
        2 => SeekFrom::End(offset.cast_signed().into()),
        _ => return Err(DosError::InvalidFunction.into()),
    };
    let position = call.kernel.seek(file, to)?;
    call.cpu.set_ax(position as u16);
    call.cpu.set_dx((position >> 16) as u16);
    Ok(())
}

/// 45h: duplicates a handle.
pub(super) fn duplicate(call: &mut Call) -> Reply {
    call.file_in_bx()?;
    let handle = call.kernel.process.current.free_handle(call.memory)?;
    call.kernel
        .duplicate(call.memory, Handle(call.cpu.bx()), handle)?;
    call.cpu.set_ax(handle.0);
    Ok(())
}

/// 46h: makes handle CX a duplicate of handle BX.
pub(super) fn redirect(call: &mut Call) -> Reply {
    let (from, to) = (Handle(call.cpu.bx()), Handle(call.cpu.cx()));
    Ok(call.kernel.duplicate(call.memory, from, to)?)
}

/// 5Ch: locks or unlocks a region of a file.
pub(super) fn lock(call: &mut Call) -> Reply {
    let cpu = &call.cpu;
    if cpu.al() > 1 {
        return Err(DosError::InvalidFunction.into());
    }
    let (offset, length) = (long(cpu.cx(), cpu.dx()), long(cpu.si(), cpu.di()));
    Ok(call
        .kernel
        .set_lock(call.file_in_bx()?, offset, length, cpu.al() == 0)?)
}

/// 67h: sets how many handles the process can have. A table of more than twenty handles is a memory
/// block of the process's own.
pub(super) fn set_count(call: &mut Call) -> Reply {
    if call.cpu.bx() == u16::MAX {
        return Err(DosError::InvalidFunction.into());
    }
    let (arena, memory) = (&call.kernel.arena, &mut call.memory);
    let psp = call.kernel.process.current;
    let (count, old_count) = (
        call.cpu.bx().max(Psp::OWN_HANDLES),
        psp.handle_count(memory),
    );
    if (count..old_count).any(|handle| psp.file(memory, Handle(handle)).is_ok()) {
        return Err(DosError::TooManyOpenFiles.into());
    }
    let old = memory.read_far(psp.field(Psp::HANDLE_TABLE));
    let table = match count {
        Psp::OWN_HANDLES => psp.field(Psp::HANDLES),
        _ => FarPtr::new(
            arena.allocate(memory, count.div_ceil(16), psp.0)?.segment,
            0,
        ),
    };
    let mut slots = guest_bytes(memory, old, old_count.into()).into_owned();
    slots.resize(count.into(), 0xFF);
    memory.write_bytes(table, &slots);
    psp.set_handle_table(memory, table, count);
    if old.offset == 0 {
        // A table that the program made itself is not a block, and is left alone.
        let _ = arena.free(memory, old.segment);
    }
    Ok(())
}

/// 68h and 6Ah: commits a file.
pub(super) fn commit(call: &mut Call) -> Reply {
    Ok(call.kernel.commit(call.file_in_bx()?)?)
}
