//! Selecting, resetting and protecting drives, and the directories that they stand for.

use super::error::{DiskError, Stop};
use super::fcb::EXTENT;
use super::{Call, Reply, table};
use crate::kernel::{DosError, DosPath, Drive, Psp};

/// The drives that have a bit in a vector.
fn vector_drives() -> impl Iterator<Item = Drive> {
    (0..16).filter_map(Drive::from_index)
}

fn bit(drive: Drive) -> u16 {
    1u16.checked_shl(drive.index().into()).unwrap_or(0)
}

impl Call<'_> {
    pub(super) fn default_drive(&self) -> Drive {
        self.bdos
            .process
            .drive
            .unwrap_or(self.kernel.drives.current())
    }

    /// The drive for a number as an FCB has it: 0 for the default, 1 for A.
    fn numbered(&self, number: u8) -> Result<Drive, DiskError> {
        match number {
            0 => Ok(self.default_drive()),
            _ => Drive::from_index(number - 1).ok_or(DiskError::InvalidDrive),
        }
    }

    /// The directory that a drive's number stands for, which logs the drive in.
    pub(super) fn directory(&mut self, number: u8) -> Result<DosPath, Stop> {
        let (drive, drives) = (self.numbered(number)?, &self.kernel.drives);
        let alias = self
            .bdos
            .process
            .aliases
            .iter()
            .find(|alias| alias.0 == drive);
        let directory = match (drives.directory(drive), alias) {
            (Ok(directory), _) | (_, Some((_, directory))) => directory.clone(),
            _ if Drive::FLOATING.contains(&drive) => {
                DosPath::root(drives.directory(drives.current())?.drive)
            }
            _ => return Err(DiskError::InvalidDrive.into()),
        };
        self.bdos.logged_in |= bit(directory.drive);
        Ok(directory)
    }

    /// The real drive behind the one whose index is in DL.
    pub(super) fn drive_in_dl(&mut self) -> Result<Drive, Stop> {
        Ok(self.directory(self.cpu.dl().saturating_add(1))?.drive)
    }

    /// Has a letter that is not mounted stand for a directory, in this process.
    pub(super) fn set_alias(&mut self, drive: Drive, directory: DosPath) {
        self.bdos.process.aliases.retain(|alias| alias.0 != drive);
        self.bdos.process.aliases.push((drive, directory));
    }
}

/// The drive that an error message names.
pub(super) fn letter_to_blame(call: &Call) -> u8 {
    let number = match call.cpu.cl() {
        0x0E | 0x2E | 0x65 => call.cpu.dl().saturating_add(1),
        function if table::takes_fcb(function) => call.fcb().drive(call.memory),
        _ => 0,
    };
    call.numbered(number).map_or(b'?', Drive::letter)
}

/// Makes a directory the current one of the FCB's drive.
pub(super) fn enter(call: &mut Call, directory: DosPath) -> Reply {
    let drive = call.numbered(call.fcb().drive(call.memory))?;
    if drive == directory.drive {
        call.kernel.drives.change_directory(directory)?;
    } else if Drive::FLOATING.contains(&drive) {
        call.kernel.drives.float(drive, directory)?;
    } else if call
        .kernel
        .drives
        .volume(directory.drive)?
        .is_dir(&directory.names)
    {
        call.set_alias(drive, directory);
    } else {
        return Err(Stop::Failed);
    }
    Ok(0)
}

/// 0Fh on a directory: enters it, or points the floating drive that the extent names at it.
pub(super) fn open_directory(call: &mut Call) -> Reply {
    let (mut directory, name) = call.target()?;
    match name.stem() {
        b"." => {}
        b".." => drop(directory.names.pop().ok_or(Stop::Failed)?),
        _ if name.is_valid() => directory.names.push(name),
        _ => return Err(Stop::Failed),
    }
    let extent = usize::from(call.memory.read_u8(call.fcb().field(EXTENT)));
    match Drive::FLOATING.get(extent.wrapping_sub(1)) {
        Some(&floating) => Ok(call.kernel.drives.float(floating, directory).map(|()| 0)?),
        None => enter(call, directory),
    }
}

/// 0Dh: resets all drives.
///
/// Programs take A for granted after this, so if there is none it stands for DOS's drive.
pub(super) fn reset_all(call: &mut Call) -> Reply {
    reset_vector(call, u16::MAX);
    let home = call
        .kernel
        .drives
        .directory(call.kernel.drives.current())?
        .clone();
    call.set_alias(Drive::A, home);
    call.bdos.process.drive = Some(Drive::A);
    call.bdos.process.dma.offset = Psp::TAIL;
    Ok(0)
}

/// 25h: resets the drives whose bits are in DX.
pub(super) fn reset(call: &mut Call) -> Reply {
    reset_vector(call, call.cpu.dx());
    Ok(0)
}

fn reset_vector(call: &mut Call, vector: u16) {
    call.kernel.commit_all();
    call.bdos.logged_in &= !vector;
    for drive in vector_drives().filter(|&drive| vector & bit(drive) != 0) {
        // A drive that is not there needs no reset.
        let _ = call.kernel.drives.hold(drive, false);
    }
}

/// 0Eh: selects the drive in DL.
pub(super) fn select(call: &mut Call) -> Reply {
    call.drive_in_dl()?;
    call.bdos.process.drive = Drive::from_index(call.cpu.dl());
    Ok(0)
}

/// 19h: the default drive.
pub(super) fn current(call: &mut Call) -> Reply {
    Ok(call.default_drive().index().into())
}

/// 18h: a bit for each drive that is logged in.
pub(super) fn login_vector(call: &mut Call) -> Reply {
    let always = Drive::FLOATING.into_iter().chain([call.default_drive()]);
    Ok(always.fold(call.bdos.logged_in, |vector, drive| vector | bit(drive)))
}

/// 1Ch: protects the default drive until it is reset.
pub(super) fn write_protect(call: &mut Call) -> Reply {
    let drive = call.directory(0)?.drive;
    call.kernel.commit_all();
    call.kernel.drives.hold(drive, true)?;
    Ok(0)
}

/// 1Dh: a bit for each drive that is read-only.
pub(super) fn read_only_vector(call: &mut Call) -> Reply {
    let drives = &mut call.kernel.drives;
    let protected = |&drive: &Drive| drives.writable(drive).err() == Some(DosError::WriteProtected);
    Ok(vector_drives().filter(protected).map(bit).sum())
}

/// 30h: writes out all buffers.
pub(super) fn flush(call: &mut Call) -> Reply {
    call.kernel.commit_all();
    if call.cpu.dl() == 0xFF {
        call.kernel.files.sync(&mut call.kernel.drives);
    }
    match call.kernel.files.lost {
        Some(_) => Err(DiskError::Io.into()),
        None => Ok(0),
    }
}
