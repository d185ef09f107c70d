//! What only CP/M media have: users, passwords, a label with flags, and two stamps.

use super::error::Stop;
use super::fcb::EXTENT;
use super::{Call, Reply, date, files};
use crate::kernel::{DosPath, Drive, OpenMode};
use crate::volume::image::{CpmMedia, LabelFlags, Password, Protection};
use crate::volume::{self, Name};

/// What any other drive says of its label.
pub(super) const FAT_LABEL: LabelFlags = LabelFlags::EXISTS.union(LabelFlags::STAMP_UPDATE);

/// In an FCB's extent, this bit assigns the password that follows the old one at the DMA address.
const NEW_PASSWORD: u8 = 1;
const PASSWORD_SIZE: u16 = 8;

/// A drive's abilities. A call that needs them fails on other media.
pub(super) fn of<'a>(call: &'a mut Call, drive: Drive) -> Result<&'a mut dyn CpmMedia, Stop> {
    call.kernel.drives.volume(drive)?.cpm().ok_or(Stop::Failed)
}

fn for_writing<'a>(call: &'a mut Call, drive: Drive) -> Result<&'a mut dyn CpmMedia, Stop> {
    call.kernel
        .drives
        .writable(drive)?
        .cpm()
        .ok_or(Stop::Failed)
}

fn name_of(path: &DosPath) -> Name {
    path.name().unwrap_or(Name::BLANK)
}

fn password_at_dma(call: &Call, offset: u16) -> Password {
    Password(call.memory.read_array(call.bdos.process.dma.plus(offset)))
}

/// The FCB's extent byte, and the password that it assigns.
fn mode_and_password(call: &Call) -> (u8, Option<Password>) {
    let mode = call.memory.read_u8(call.fcb().field(EXTENT));
    (
        mode,
        (mode & NEW_PASSWORD != 0).then(|| password_at_dma(call, PASSWORD_SIZE)),
    )
}

pub(super) fn offer_passwords(call: &mut Call, drive: Drive) -> Result<(), Stop> {
    let passwords = [password_at_dma(call, 0), call.bdos.default_password];
    if let Some(media) = call.kernel.drives.volume(drive)?.cpm() {
        media.offer_passwords(passwords);
    }
    Ok(())
}

/// Does something under another user's number.
pub(super) fn as_user<T>(call: &mut Call, user: u8, action: impl FnOnce(&mut Call) -> T) -> T {
    let own = call.kernel.user();
    call.kernel.set_user(user);
    let result = action(call);
    call.kernel.set_user(own);
    result
}

/// Stamps a file that has been opened, and returns its attributes f1' to f4'.
pub(super) fn note_access(call: &mut Call, path: &DosPath) -> Result<[bool; 4], Stop> {
    let now = call.kernel.time.timestamp();
    if let Ok(media) = for_writing(call, path.drive) {
        media.stamp_access(name_of(path), now)?;
    }
    match of(call, path.drive) {
        Ok(media) => Ok(media.details(name_of(path))?.flags),
        Err(_) => Ok([false; 4]),
    }
}

/// Fails unless the passwords on offer allow a file to be deleted.
pub(super) fn authorise(call: &mut Call, path: &DosPath) -> Result<(), Stop> {
    match of(call, path.drive) {
        Ok(media) => Ok(media.may_delete(name_of(path))?),
        Err(_) => Ok(()),
    }
}

/// Gives a new file the password and mode at the DMA address, if its disk has passwords.
pub(super) fn protect_new_file(call: &mut Call, path: &DosPath) -> Result<(), Stop> {
    let mode = call
        .memory
        .read_u8(call.bdos.process.dma.plus(PASSWORD_SIZE));
    let password = password_at_dma(call, 0);
    if let Ok(media) = of(call, path.drive)
        && media.label_flags().contains(LabelFlags::PASSWORDS)
    {
        media.write_xfcb(
            name_of(path),
            Protection::from_bits_truncate(mode),
            Some(password),
        )?;
    }
    Ok(())
}

/// 20h: gets or sets the user number.
pub(super) fn user(call: &mut Call) -> Reply {
    match call.cpu.dl() {
        0xFF => return Ok(call.kernel.user().into()),
        user => call.kernel.set_user(user),
    }
    Ok(0)
}

/// 64h: makes or changes a disk's label.
pub(super) fn set_label(call: &mut Call) -> Reply {
    let ((directory, name), (flags, password)) = (call.target()?, mode_and_password(call));
    let (flags, now) = (
        LabelFlags::from_bits_truncate(flags),
        call.kernel.time.timestamp(),
    );
    for_writing(call, directory.drive)?.write_label(name, flags, password, now)?;
    Ok(0)
}

/// 65h: the data byte of a drive's label.
pub(super) fn label_byte(call: &mut Call) -> Reply {
    let drive = call.drive_in_dl()?;
    Ok(of(call, drive)
        .map_or(FAT_LABEL, |media| media.label_flags())
        .bits()
        .into())
}

/// 66h: puts a file's stamps and password mode in the FCB.
pub(super) fn stamps(call: &mut Call) -> Reply {
    const CREATED: u16 = 24;
    /// Where DOS Plus 1.2 puts the update stamp of a file on FAT media.
    const UPDATED_ON_FAT: u16 = 20;

    call.path()?;
    call.kernel.commit_all();
    let (fcb, (path, entry)) = (call.fcb(), files::find(call)?);
    let (protection, stamps) = match of(call, path.drive) {
        Ok(media) => media
            .details(entry.name)
            .map(|file| (file.protection, [file.created, file.updated]))?,
        Err(_) => {
            let updated = date::stamp(entry.modified);
            call.memory.write_bytes(fcb.field(UPDATED_ON_FAT), &updated);
            (Protection::empty(), [[0; 4], updated])
        }
    };
    call.memory.write_u8(fcb.field(EXTENT), protection.bits());
    call.memory
        .write_bytes(fcb.field(CREATED), stamps.as_flattened());
    Ok(0)
}

/// 74h: sets a file's time. The DMA address holds the two stamps, of which the second is set.
pub(super) fn set_stamps(call: &mut Call) -> Reply {
    let (path, _) = files::find_to_change(call)?;
    let time = date::from_stamp(call.memory.read_array(call.bdos.process.dma.plus(4)))?;
    files::change(call, &path, OpenMode::READ, |call, file| {
        call.kernel.set_modified(file, time.into())
    })?;
    Ok(0)
}

/// 67h: sets a file's password and its mode.
pub(super) fn write_xfcb(call: &mut Call) -> Reply {
    let (path, (mode, password)) = (call.path()?, mode_and_password(call));
    let protection = Protection::from_bits_truncate(mode);
    match for_writing(call, path.drive)?.write_xfcb(name_of(&path), protection, password) {
        Err(volume::Error::AccessDenied) => Err(Stop::Failed),
        written => Ok(written.map(|()| 0)?),
    }
}

/// 6Ah: sets the default password. It serves INT 21h as well, which has no other way to give one.
pub(super) fn set_default_password(call: &mut Call) -> Reply {
    call.bdos.default_password = Password(call.memory.read_array(call.parameter()));
    let drives: Vec<_> = call.kernel.drives.mounted().collect();
    drives
        .into_iter()
        .try_for_each(|drive| offer_passwords(call, drive))?;
    Ok(0)
}
