//! The system file table, in which programs count the open files and read a handle's name.
//!
//! The kernel keeps open files for itself, so this is a copy. It is first written when a program
//! asks where it is, and from then on after each call that opens, closes or moves in a file. A
//! position that a program writes into an entry is believed.

use std::io::SeekFrom;

use dosplus_bdos::kernel::{Device, DosPath, FileNo, OpenFile, Target};
use dosplus_bdos::volume::{Entry, Name};
use dosplus_bus::FarPtr;

use super::{Call, ioctl, tables};

/// One for each number that a handle table can hold.
pub(super) const ENTRIES: u8 = 0xFF;
/// The link to a next table, and the count.
const HEADER: u16 = 6;

/// Offsets in an entry.
const REFERENCES: u16 = 0x00;
const MODE: u16 = 0x02;
const ATTRIBUTES: u16 = 0x04;
const FLAGS: u16 = 0x05;
const DEVICE: u16 = 0x07;
const CLUSTER: u16 = 0x0B;
const TIME: u16 = 0x0D;
const DATE: u16 = 0x0F;
const SIZE: u16 = 0x11;
const POSITION: u16 = 0x15;
const NAME: u16 = 0x20;
const OWNER: u16 = 0x31;

/// In the flags: a child does not get the handle.
const PRIVATE: u16 = 0x1000;

/// What an entry was last written from.
#[derive(Clone, PartialEq, Eq)]
struct Written {
    path: Option<DosPath>,
    target: Target,
    position: u32,
}

/// The entries in guest memory. There are none until a program asks.
#[derive(Default)]
pub(super) struct Shown(Vec<Option<Written>>);

impl Shown {
    #[inline]
    pub(super) fn is_shown(&self) -> bool {
        !self.0.is_empty()
    }
}

/// The address of an entry. DOS 4 made them longer.
pub(super) fn entry(call: &Call, file: FileNo) -> FarPtr {
    let size = if call.dos.version.major < 4 {
        0x35
    } else {
        0x3B
    };
    tables::FILE_TABLE.plus(HEADER + size * u16::from(file.0))
}

/// Writes the table, and has it kept up to date.
pub(super) fn show(call: &mut Call) {
    call.memory
        .write_far(tables::FILE_TABLE, tables::END_OF_CHAIN);
    call.memory
        .write_u16(tables::FILE_TABLE.plus(4), ENTRIES.into());
    call.dos.file_table.0.resize(ENTRIES.into(), None);
    (0..ENTRIES).for_each(|number| write_entry(call, FileNo(number)));
}

/// Makes a call of INT 21h, keeping the kernel and the table in step.
#[cold]
pub(super) fn around<T>(call: &mut Call, act: impl FnOnce(&mut Call) -> T) -> T {
    let function = call.cpu.ah();
    let moved = matches!(function, 0x3F | 0x40 | 0x42 | 0x57).then(|| call.file_in_bx().ok());
    if let Some(file) = moved.flatten() {
        believe(call, file);
    }
    let result = act(call);
    match (moved.flatten(), function) {
        (Some(file), 0x57) => write_time(call, file),
        (Some(file), _) => write_entry(call, file),
        (_, 0x00 | 0x0F | 0x10 | 0x16 | 0x3C..=0x3E | 0x45 | 0x46 | 0x4B | 0x4C) => show(call),
        (_, 0x55 | 0x5A | 0x5B | 0x6C | 0x71) => show(call),
        _ => {}
    }
    result
}

/// Takes over a position that a program has written into an entry.
fn believe(call: &mut Call, file: FileNo) {
    let position = call.memory.read_u32(entry(call, file).plus(POSITION));
    let written = call.dos.file_table.0.get(usize::from(file.0));
    if written
        .and_then(Option::as_ref)
        .is_some_and(|written| written.position != position)
    {
        // If the file has been closed, the call itself will say so.
        let _ = call.kernel.seek(file, SeekFrom::Start(position.into()));
    }
}

fn write_entry(call: &mut Call, file: FileNo) {
    let (at, index) = (entry(call, file), usize::from(file.0));
    let Ok(&mut open) = call.kernel.files.get(file) else {
        if call
            .dos
            .file_table
            .0
            .get_mut(index)
            .and_then(Option::take)
            .is_some()
        {
            call.memory.write_u16(at.plus(REFERENCES), 0);
        }
        return;
    };
    let now = Written {
        path: call.kernel.files.path(file).cloned(),
        target: open.target,
        position: open.position,
    };
    let before = call.dos.file_table.0[index].take();
    if before.is_none_or(|before| (&before.path, before.target) != (&now.path, now.target)) {
        describe(call, file, &open, now.path.as_ref());
    }
    let private = if open.mode.inherited { 0 } else { PRIVATE };
    let references = open.references().clamp(1, u16::MAX.into()) as u16;
    call.memory.write_u16(at.plus(REFERENCES), references);
    call.memory
        .write_u16(at.plus(MODE), open.mode.to_byte().into());
    call.memory.write_u16(
        at.plus(FLAGS),
        ioctl::information_of(&open) & 0x00FF | private,
    );
    call.memory
        .write_u32(at.plus(SIZE), call.kernel.size(file).unwrap_or(0));
    call.memory.write_u32(at.plus(POSITION), now.position);
    call.dos.file_table.0[index] = Some(now);
}

/// Writes the fields that say which file an entry is.
fn describe(call: &mut Call, file: FileNo, open: &OpenFile, path: Option<&DosPath>) {
    let at = entry(call, file);
    let (name, device) = match (path, open.target) {
        (Some(path), _) => (
            path.name().unwrap_or(Name::BLANK),
            tables::drive_block(path.drive),
        ),
        (_, Target::Device(device)) => tables::driver(device),
        _ => tables::driver(Device::Console),
    };
    let stored = path.and_then(|path| call.kernel.entry(path).ok());
    let Entry {
        attributes,
        cluster,
        ..
    } = stored.unwrap_or(Entry::ROOT);
    let attributes = if stored.is_some() {
        attributes.bits()
    } else {
        0
    };
    call.memory.write_u8(at.plus(ATTRIBUTES), attributes);
    call.memory.write_far(at.plus(DEVICE), device);
    call.memory.write_u16(at.plus(CLUSTER), cluster);
    call.memory.write_u16(at.plus(OWNER), open.owner().0);
    call.memory.write_bytes(at.plus(NAME), name.as_bytes());
    write_time(call, file);
}

fn write_time(call: &mut Call, file: FileNo) {
    if let Ok(modified) = call.kernel.modified(file) {
        let at = entry(call, file);
        call.memory.write_u16(at.plus(TIME), modified.time);
        call.memory.write_u16(at.plus(DATE), modified.date);
    }
}
