//! The current directory structures, one for each drive letter.
//!
//! Like the [file table](super::file_table) they are a copy, written once a program asks. SUBST
//! does its work by editing them, so they are read back when a program ends.

use dosplus_bdos::kernel::{DosPath, Drive};
use dosplus_bus::FarPtr;

use super::{Call, tables};
use crate::Error;

/// Offsets in a structure, which starts with the true path of the current directory.
const FLAGS: u16 = 0x43;
const DRIVE_BLOCK: u16 = 0x45;
/// The first cluster of the current directory, and two unused words.
const CLUSTER: u16 = 0x49;
/// How much of the path is above the drive's root.
const ROOT_LENGTH: u16 = 0x4F;

const SUBSTITUTED: u16 = 0x1000;
const JOINED: u16 = 0x2000;
const IN_USE: u16 = 0x4000;

/// The root of each substituted drive, as it was last written. Empty until a program asks.
#[derive(Default)]
pub(super) struct Shown(Vec<Option<Vec<u8>>>);

fn drives() -> impl Iterator<Item = Drive> {
    (0..Drive::COUNT).filter_map(Drive::from_index)
}

/// DOS 4 made them longer.
fn size(call: &Call) -> u16 {
    if call.dos.version.major < 4 {
        0x51
    } else {
        0x58
    }
}

pub(super) fn entry(call: &Call, drive: Drive) -> FarPtr {
    tables::DIRECTORIES.plus(size(call) * u16::from(drive.index()))
}

/// Writes the structures, and has them kept up to date.
pub(super) fn show(call: &mut Call) {
    believe(call);
    call.dos.directory_table.0 = drives().map(|drive| write_entry(call, drive)).collect();
}

/// Writes the structures again, if a program has asked for them.
pub(super) fn refresh(call: &mut Call) {
    if !call.dos.directory_table.0.is_empty() {
        show(call);
    }
}

/// Returns the root, if the drive is substituted.
fn write_entry(call: &mut Call, drive: Drive) -> Option<Vec<u8>> {
    let (at, size, drives) = (entry(call, drive), size(call), &call.kernel.drives);
    let directory = drives.directory(drive).ok().cloned();
    let root = drives.substitutes().find(|(other, _)| *other == drive);
    let root = root.map(|(_, root)| root.to_bytes());
    let path = directory.clone().unwrap_or(DosPath::root(drive));
    let flags = match (&directory, &root) {
        (None, _) => 0,
        (_, None) => IN_USE,
        _ => IN_USE | SUBSTITUTED,
    };
    let root_length = root
        .as_deref()
        .map_or(2, |root| root.strip_suffix(b"\\").unwrap_or(root).len());
    call.memory.fill(at, size.into(), 0);
    call.memory.write_bytes(at, &path.to_bytes());
    call.memory.write_u16(at.plus(FLAGS), flags);
    if directory.is_some() {
        call.memory
            .write_far(at.plus(DRIVE_BLOCK), tables::drive_block(path.drive));
    }
    // FFFFh says that it is yet to be looked up.
    call.memory.fill(at.plus(CLUSTER), 6, 0xFF);
    call.memory
        .write_u16(at.plus(ROOT_LENGTH), root_length as u16);
    root
}

/// Makes and ends the substitutions that a program has written. What cannot be done ends the run,
/// since the program has reported success by now.
fn believe(call: &mut Call) {
    for (drive, written) in drives().zip(std::mem::take(&mut call.dos.directory_table.0)) {
        let at = entry(call, drive);
        let flags = call.memory.read_u16(at.plus(FLAGS));
        let root = (flags & SUBSTITUTED != 0).then(|| {
            let mut path = call.string_at(at);
            path.truncate(call.memory.read_u16(at.plus(ROOT_LENGTH)).max(3).into());
            path
        });
        let drives = &mut call.kernel.drives;
        let is_done = flags & JOINED == 0
            && (root == written
                || (root.map(|root| drives.resolve(&root)).transpose())
                    .and_then(|root| drives.substitute(drive, root))
                    .is_ok());
        if !is_done {
            call.control.fail(Error::Crashed(format!(
                "a program has joined drive {}: or substituted it, and only a letter that is not \
                 mounted can be substituted; mount the folder as a drive instead",
                char::from(drive.letter())
            )));
        }
    }
}
