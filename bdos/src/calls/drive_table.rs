//! The table of each drive's directory, which DOS Plus's own programs read and also write.
//!
//! TREE finds its directory's cluster there. FMG saves an entry, climbs to the root and puts the
//! entry back. COMMAND.COM copies entries to and from drive L, to try a path before taking it.

use dosplus_bus::{FarPtr, Memory};

use super::system::{self, DRIVE_TABLE};
use super::{Call, made_up};
use crate::kernel::{DosPath, Drive};

const DRIVES: usize = 16;

/// After the pointer for each drive: the processes that share the table.
const USERS: FarPtr = DRIVE_TABLE.plus(0x20);
const ENTRIES: FarPtr = DRIVE_TABLE.plus(0x24);
const SPARE_ENTRIES: usize = 4;
const FIRST_SPARE: FarPtr = system::at(0x194);

/// Offsets in an entry. It starts with the real drive, or if it is spare with the next such.
const NUMBER: u16 = 2;
const CLUSTER: u16 = 6;
const REFERENCES: u16 = 8;
const ENTRY_SIZE: usize = 10;

const MOST_NUMBERS: usize = 1024;

type Directories = [Option<DosPath>; DRIVES];

#[derive(Default)]
pub(super) struct DriveTable {
    /// The directories that entries have stood for. A folder has no clusters to know them by, so
    /// an entry has its place here, from 1.
    numbered: Vec<DosPath>,
    /// What was last written.
    shown: Directories,
}

impl DriveTable {
    fn number(&mut self, directory: &DosPath) -> u16 {
        let known = self.numbered.iter().position(|known| known == directory);
        1 + known.unwrap_or_else(|| {
            self.numbered.push(directory.clone());
            self.numbered.len() - 1
        }) as u16
    }

    fn read(&self, memory: &Memory, drive: Drive) -> Option<DosPath> {
        let entry = match memory.read_u16(pointer(drive)) {
            0 => return None,
            offset => system::at(offset),
        };
        match usize::from(memory.read_u16(entry.plus(NUMBER))) {
            0 => Drive::from_index(memory.read_u8(entry)).map(DosPath::root),
            number => self.numbered.get(number - 1).cloned(),
        }
    }
}

fn drives() -> impl Iterator<Item = Drive> {
    (0..DRIVES as u8).filter_map(Drive::from_index)
}

fn pointer(drive: Drive) -> FarPtr {
    DRIVE_TABLE.plus(2 * u16::from(drive.index()))
}

fn entry(index: usize) -> FarPtr {
    ENTRIES.plus((index * ENTRY_SIZE) as u16)
}

/// Writes the table afresh.
pub(super) fn show(call: &mut Call) {
    if call.bdos.drive_table.numbered.len() > MOST_NUMBERS {
        call.bdos.drive_table.numbered.clear();
    }
    call.memory.fill(DRIVE_TABLE, 2 * DRIVES, 0);
    call.memory.write_u16(USERS, 1);
    for (index, drive) in drives().enumerate() {
        let directory = call.kernel.drives.directory(drive).ok().cloned();
        if let Some(directory) = &directory {
            write_entry(call, entry(index), directory);
            call.memory.write_u16(pointer(drive), entry(index).offset);
        }
        call.bdos.drive_table.shown[index] = directory;
    }
    let mut next = 0;
    for spare in (DRIVES..DRIVES + SPARE_ENTRIES).map(entry) {
        call.memory.write_u16(spare, next);
        next = spare.offset;
    }
    call.memory.write_u16(FIRST_SPARE, next);
}

fn write_entry(call: &mut Call, at: FarPtr, directory: &DosPath) {
    let cluster = match call.kernel.entry(directory) {
        Ok(entry) if !directory.names.is_empty() => made_up::cluster(entry),
        _ => 0,
    };
    let number = call.bdos.drive_table.number(directory);
    call.memory.write_u16(at, directory.drive.index().into());
    for (offset, word) in [(NUMBER, number), (CLUSTER, cluster), (REFERENCES, 1)] {
        call.memory.write_u16(at.plus(offset), word);
    }
}

/// Moves each drive whose entry the program has changed since [`show`].
pub(super) fn heed(call: &mut Call) {
    for (index, drive) in drives().enumerate() {
        let table = &call.bdos.drive_table;
        let directory = table.read(call.memory, drive);
        if directory == table.shown[index] {
            continue;
        }
        let drives = &mut call.kernel.drives;
        // Nothing asked, so nothing can be told that a directory has gone.
        let _ = match directory {
            Some(directory) if directory.drive == drive => drives.change_directory(directory),
            directory => drives.float_any(drive, directory),
        };
    }
}
