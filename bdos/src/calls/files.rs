//! Opening, making, closing, deleting and renaming files and subdirectories.

use super::error::{DiskError, Stop};
use super::fcb::{self, CURRENT_RECORD, MODULE, Marks, NEW_NAME, RECORDS_PER_EXTENT};
use super::{Call, RECORD, Reply, drives, media};
use crate::kernel::{Disposition, DosError, DosPath, FileNo, OpenMode, Query, Uses};
use crate::volume::{Attributes, Entry, Name};

/// The files that match a pattern, and perhaps the subdirectories.
pub(super) fn matches(
    call: &mut Call,
    directory: &DosPath,
    pattern: Name,
    directories: bool,
) -> Result<Vec<Entry>, Stop> {
    let mut attributes = Attributes::HIDDEN | Attributes::SYSTEM;
    attributes.set(Attributes::DIRECTORY, directories);
    Ok(call.kernel.list(
        directory,
        Query {
            pattern,
            attributes,
        },
    )?)
}

/// The first file that the FCB matches.
pub(super) fn find(call: &mut Call) -> Result<(DosPath, Entry), Stop> {
    let (directory, name) = call.target()?;
    let entry = match name.has_wildcards() {
        true => matches(call, &directory, name, false)?.first().copied(),
        false => Some(
            call.kernel
                .entry(&directory.join(fcb::unambiguous(name)?))?,
        ),
    };
    let entry = entry.filter(|entry| !entry.is_dir()).ok_or(Stop::Failed)?;
    Ok((directory.join(entry.name), entry))
}

/// As [`find`], for a call that changes the file, and so takes no pattern.
pub(super) fn find_to_change(call: &mut Call) -> Result<(DosPath, Entry), Stop> {
    let drive = call.path()?.drive;
    call.kernel.drives.writable(drive)?;
    find(call)
}

/// The file of an FCB that has been opened. One that has been closed since is opened again.
#[inline]
pub(super) fn opened(call: &mut Call) -> Result<Option<FileNo>, Stop> {
    let fcb = call.fcb();
    let token = fcb.token(call.memory);
    if let Some(file) = call.kernel.fcb_held(token) {
        return Ok(Some(file));
    }
    // The passwords must be on offer again.
    if let Err(Stop::Disk(DiskError::InvalidDrive)) = call.target() {
        return Ok(None);
    }
    Ok(call.kernel.fcb_file(token)?)
}

/// Opens a file and readies the FCB for it, at the extent that it names.
fn attach(call: &mut Call, path: &DosPath, how: Disposition) -> Result<FileNo, Stop> {
    let (fcb, (token, file)) = (call.fcb(), call.kernel.fcb_open(path, how)?);
    let records = fcb::records_in(call.kernel.size(file)?);
    fcb.set_token(call.memory, token);
    fcb.set_extent(call.memory, fcb.extent(call.memory), records);
    Ok(file)
}

/// 0Fh: opens a file. Every user may read the system files of user 0.
pub(super) fn open(call: &mut Call) -> Reply {
    let fcb = call.fcb();
    if fcb.is_directory(call.memory) {
        return drives::open_directory(call);
    }
    call.memory.write_u8(fcb.field(MODULE), 0);
    match open_as(call, Marks::empty()) {
        Err(Stop::Failed) if call.kernel.user() != 0 => {
            media::as_user(call, 0, |call| open_as(call, Marks::F8))
        }
        reply => reply,
    }
}

fn open_as(call: &mut Call, mut marks: Marks) -> Reply {
    let (fcb, (path, entry)) = (call.fcb(), find(call)?);
    let first = fcb.extent(call.memory) * RECORDS_PER_EXTENT;
    let private = marks.contains(Marks::F8) && !entry.attributes.contains(Attributes::SYSTEM);
    if private || first >= fcb::records_in(entry.size).max(1) {
        return Err(Stop::Failed);
    }
    let file = attach(call, &path, Disposition::Existing)?;
    marks |= Marks::of(entry.attributes, media::note_access(call, &path)?);
    let writable = call.kernel.files.get(file)?.mode.uses.contains(Uses::WRITE);
    marks.set(Marks::F7, !writable && !marks.contains(Marks::READ_ONLY));
    fcb.set_name(call.memory, entry.name, marks);
    if call.memory.read_u8(fcb.field(CURRENT_RECORD)) == 0xFF {
        call.memory.write_u8(
            fcb.field(CURRENT_RECORD),
            (entry.size % RECORD as u32) as u8,
        );
    }
    Ok(0)
}

/// 16h: makes a file or subdirectory.
pub(super) fn make(call: &mut Call) -> Reply {
    let (fcb, path) = (call.fcb(), call.path()?);
    if fcb.is_directory(call.memory) {
        return match call.kernel.make_directory(&path) {
            Err(DosError::AccessDenied) => Err(Stop::Failed),
            made => Ok(made.map(|()| 0)?),
        };
    }
    call.memory.write_u8(fcb.field(MODULE), 0);
    match attach(call, &path, Disposition::CreateNew(Attributes::ARCHIVE)) {
        // A later extent is a directory entry of its own to CP/M, which a program may make.
        Err(Stop::Disk(DiskError::FileExists)) if fcb.extent(call.memory) > 0 => {
            attach(call, &path, Disposition::Existing)
        }
        attached => attached,
    }?;
    if fcb.marks(call.memory).contains(Marks::F6) {
        media::protect_new_file(call, &path)?;
    }
    if path
        .name()
        .is_some_and(|name| name.as_bytes() == b"$$$     SUB")
    {
        call.kernel.process.submitted = Some(path);
    }
    fcb.set_name(call.memory, fcb.name(call.memory), Marks::empty());
    Ok(0)
}

/// 10h: closes a file. On a directory it goes back to the root.
pub(super) fn close(call: &mut Call) -> Reply {
    let fcb = call.fcb();
    if fcb.is_directory(call.memory) {
        let root = DosPath::root(call.target()?.0.drive);
        return drives::enter(call, root);
    }
    let (token, marks) = (fcb.token(call.memory), fcb.marks(call.memory));
    match call.kernel.fcb_held(token) {
        Some(file) if marks.contains(Marks::F5) => {
            fcb.set_name(call.memory, fcb.name(call.memory), marks - Marks::F5);
            call.kernel.commit(file)?;
        }
        Some(_) => call.kernel.fcb_close(token)?,
        None => drop(find(call)?),
    }
    Ok(0)
}

/// 13h: deletes files. Nothing is deleted unless every match can be.
pub(super) fn delete(call: &mut Call) -> Reply {
    let fcb = call.fcb();
    if fcb.is_directory(call.memory) {
        let path = call.path()?;
        return match call.kernel.remove_directory(&path) {
            Err(DosError::AccessDenied) => Err(Stop::Failed),
            removed => Ok(removed.map(|()| 0)?),
        };
    }
    let (directory, pattern) = call.target()?;
    call.kernel.drives.writable(directory.drive)?;
    let entries = matches(call, &directory, pattern, false)?;
    let only_passwords = fcb.marks(call.memory).contains(Marks::F5);
    for entry in &entries {
        if entry.attributes.contains(Attributes::READ_ONLY) && !only_passwords {
            return Err(DiskError::ReadOnlyFile.into());
        }
        media::authorise(call, &directory.join(entry.name))?;
    }
    for entry in &entries {
        if !only_passwords {
            call.kernel.remove(&directory.join(entry.name))?;
        } else if let Some(media) = call.kernel.drives.volume(directory.drive)?.cpm() {
            media.remove_xfcb(entry.name)?;
        }
    }
    if entries.is_empty() {
        Err(Stop::Failed)
    } else {
        Ok(0)
    }
}

/// 17h: renames a file or subdirectory.
pub(super) fn rename(call: &mut Call) -> Reply {
    let (fcb, (directory, name)) = (call.fcb(), call.target()?);
    let new_name = fcb::unmarked(call.memory.read_array(fcb.field(NEW_NAME)));
    let new_name = fcb::unambiguous(call.spelt_for(&directory, new_name)?)?;
    let from = directory.join(fcb::unambiguous(name)?);
    call.kernel.drives.writable(from.drive)?;
    let entry = call.kernel.entry(&from)?;
    if entry.is_dir() != fcb.is_directory(call.memory) {
        return Err(Stop::Failed);
    }
    if entry.attributes.contains(Attributes::READ_ONLY) {
        return Err(DiskError::ReadOnlyFile.into());
    }
    call.kernel.rename(&from, &directory.join(new_name))?;
    Ok(0)
}

/// Opens a file by its name for one change.
pub(super) fn change(
    call: &mut Call,
    path: &DosPath,
    mode: OpenMode,
    action: impl FnOnce(&mut Call, FileNo) -> Result<(), DosError>,
) -> Result<(), DosError> {
    let file = call.kernel.open(path, mode, Disposition::Existing)?;
    let done = action(call, file);
    call.kernel.close(file).and(done)
}

/// 1Eh: sets attributes. With f6', the current record is the number of bytes in the last one.
pub(super) fn set_attributes(call: &mut Call) -> Reply {
    let (fcb, (path, entry)) = (call.fcb(), find_to_change(call)?);
    let marks = fcb.marks(call.memory);
    if marks.contains(Marks::F6) {
        let unused = call
            .memory
            .read_u8(fcb.field(CURRENT_RECORD))
            .wrapping_neg()
            % RECORD as u8;
        let whole = fcb::records_in(entry.size).saturating_mul(RECORD as u32);
        call.kernel
            .set_attributes(&path, entry.attributes - Attributes::READ_ONLY)?;
        change(call, &path, OpenMode::WRITE, |call, file| {
            call.kernel
                .set_size(file, whole.saturating_sub(unused.into()))?;
            call.kernel.set_modified(file, entry.modified)
        })?;
    }
    call.kernel.set_attributes(
        &path,
        marks.attributes() | (entry.attributes & Attributes::HIDDEN),
    )?;
    if let Some(media) = call.kernel.drives.volume(path.drive)?.cpm() {
        media.set_flags(entry.name, marks.users())?;
    }
    Ok(0)
}
