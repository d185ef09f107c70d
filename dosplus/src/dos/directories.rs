//! Directories, searches, and the calls that work on a file's name.

use dosplus_bdos::kernel::{Cursor, Device, DosError, DosPath, Query};
use dosplus_bdos::volume::{Attributes, Entry, Name};
use dosplus_cpu::{Reg16, Seg};

use super::{Call, Reply, directory_table};

/// Offsets in the transfer area of a search. The first 21 bytes are DOS's own.
const SEARCH_PATTERN: u16 = 0x01;
const SEARCH_ATTRIBUTES: u16 = 0x0C;
const SEARCH_CURSOR: u16 = 0x0D;
const FOUND_ATTRIBUTES: u16 = 0x15;
const FOUND_TIME: u16 = 0x16;
const FOUND_DATE: u16 = 0x18;
const FOUND_SIZE: u16 = 0x1A;
pub(super) const FOUND_NAME: u16 = 0x1E;

/// The length of `C:\`.
const ROOT_LENGTH: usize = 3;

fn directory_path(call: &mut Call) -> Result<DosPath, DosError> {
    call.path_at(call.ds_dx()).or(Err(DosError::PathNotFound))
}

/// Even to function 59h, DOS does not tell a name that is taken from other refusals.
fn taken_is_denied(error: DosError) -> DosError {
    match error {
        DosError::FileExists => DosError::AccessDenied,
        error => error,
    }
}

/// 39h: makes a directory.
pub(super) fn make(call: &mut Call) -> Reply {
    let path = directory_path(call)?;
    Ok(call.kernel.make_directory(&path).map_err(taken_is_denied)?)
}

/// 3Ah: removes a directory.
pub(super) fn remove(call: &mut Call) -> Reply {
    let path = directory_path(call)?;
    Ok(call.kernel.remove_directory(&path)?)
}

/// 3Bh: changes a drive's current directory.
pub(super) fn change(call: &mut Call) -> Reply {
    let text = call.string_at(call.ds_dx());
    call.kernel.drives.change_to(&text)?;
    directory_table::refresh(call);
    Ok(())
}

/// 47h: gets a drive's current directory.
pub(super) fn current(call: &mut Call) -> Reply {
    let text = call
        .kernel
        .drives
        .shown_directory(call.drive_in_dl()?)?
        .to_bytes();
    call.put_string(call.cpu.far(Seg::Ds, Reg16::Si), &text[ROOT_LENGTH..]);
    call.cpu.set_ax(0x0100);
    Ok(())
}

/// 41h: deletes a file.
pub(super) fn delete(call: &mut Call) -> Reply {
    let path = call.path_at(call.ds_dx())?;
    Ok(call.kernel.remove(&path)?)
}

/// 56h: renames or moves a file or directory.
pub(super) fn rename(call: &mut Call) -> Reply {
    let from = call.path_at(call.ds_dx())?;
    let to = call
        .path_at(call.cpu.far(Seg::Es, Reg16::Di))
        .or(Err(DosError::PathNotFound))?;
    Ok(call.kernel.rename(&from, &to).map_err(taken_is_denied)?)
}

/// A path as function 60h gives it, in which a forward slash marks a device.
pub(crate) fn true_text(path: &DosPath) -> Vec<u8> {
    match path.name().filter(|&name| Device::named(name).is_some()) {
        Some(name) => [path.drive.letter(), b':', b'/']
            .into_iter()
            .chain(name.dotted())
            .collect(),
        None => path.to_bytes(),
    }
}

/// 60h: makes a path absolute.
pub(super) fn true_name(call: &mut Call) -> Reply {
    Ok(write_true_name(call)?)
}

/// Writes at ES:DI the absolute form of the path at DS:SI.
pub(super) fn write_true_name(call: &mut Call) -> Result<(), DosError> {
    /// The caller's buffer, less the NUL.
    const LONGEST: usize = 127;

    let given = call.string_at(call.cpu.far(Seg::Ds, Reg16::Si));
    let path = call.kernel.drives.resolve_pattern(&given)?;
    let text = true_text(&path);
    if given.is_empty() || text.len() > LONGEST {
        return Err(DosError::PathNotFound);
    }
    call.put_string(call.cpu.far(Seg::Es, Reg16::Di), &text);
    Ok(())
}

/// 4Eh: finds the first match of a pattern.
pub(super) fn find_first(call: &mut Call) -> Reply {
    let text = call.string_at(call.ds_dx());
    // `DIR\` asks for a file with no name, not for the directory.
    if matches!(text[..], [] | [.., b'\\' | b'/']) {
        return Err(DosError::NoMoreFiles.into());
    }
    let drives = &mut call.kernel.drives;
    let path = (drives.resolve_existing(&text)).or_else(|_| drives.resolve_pattern(&text))?;
    let path = super::supplied::for_search(call.kernel, call.memory, path);
    let (memory, dta) = (&mut call.memory, call.kernel.process.dta);
    memory.write_u8(dta, path.drive.number());
    memory.write_bytes(
        dta.plus(SEARCH_PATTERN),
        path.name().unwrap_or(Name::BLANK).as_bytes(),
    );
    memory.write_u8(dta.plus(SEARCH_ATTRIBUTES), call.cpu.cl());
    memory.write_bytes(dta.plus(SEARCH_CURSOR), &[0; 8]);
    let found = call
        .kernel
        .find_first(&path, Attributes::from_bits_truncate(call.cpu.cl()))?;
    report(call, found);
    Ok(())
}

/// 4Fh: finds the next match.
pub(super) fn find_next(call: &mut Call) -> Reply {
    let (memory, dta) = (&call.memory, call.kernel.process.dta);
    let query = Query {
        pattern: Name::from_bytes(memory.read_array(dta.plus(SEARCH_PATTERN))),
        attributes: Attributes::from_bits_truncate(memory.read_u8(dta.plus(SEARCH_ATTRIBUTES))),
    };
    let found = call.kernel.find_next(
        query,
        Cursor::from_bytes(memory.read_array(dta.plus(SEARCH_CURSOR))),
    )?;
    report(call, found);
    Ok(())
}

fn report(call: &mut Call, (entry, cursor): (Entry, Cursor)) {
    let (memory, dta) = (&mut call.memory, call.kernel.process.dta);
    memory.write_bytes(dta.plus(SEARCH_CURSOR), &cursor.to_bytes());
    memory.write_u8(dta.plus(FOUND_ATTRIBUTES), entry.attributes.bits());
    memory.write_u16(dta.plus(FOUND_TIME), entry.modified.time);
    memory.write_u16(dta.plus(FOUND_DATE), entry.modified.date);
    memory.write_u32(dta.plus(FOUND_SIZE), entry.size);
    let mut name = entry.name.dotted();
    memory.write_bytes(
        dta.plus(FOUND_NAME),
        &[(); 13].map(|()| name.next().unwrap_or(0)),
    );
    // The VAL linker tests AX instead of the carry.
    call.cpu.set_ax(0);
}
