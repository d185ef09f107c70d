//! Reading and writing records.

use std::io::SeekFrom;

use super::error::{Code, DiskError, Stop};
use super::fcb::{self, CURRENT_RECORD, MOST_RECORDS, Marks, RECORDS_PER_EXTENT};
use super::{Call, RECORD, Reply, files};
use crate::kernel::{CTRL_Z, DosError, FileNo, OpenMode, Target, guest_bytes};

/// The results in AL of a transfer.
const END_OF_FILE: u8 = 1;
const DIRECTORY_FULL: u8 = 1;
const DISK_FULL: u8 = 2;
const NO_SUCH_EXTENT: u8 = 4;
const NO_NEW_EXTENT: u8 = 5;
const OUT_OF_RANGE: u8 = 6;
const NOT_OPEN: u8 = 0x0A;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Order {
    Sequential,
    Random,
}

/// Moves records at the file's position. Returns how many, and the result if that is too few.
type Transfer = fn(&mut Call, FileNo, u32, Order) -> Result<(u32, u8), Stop>;

/// 14h: reads the next records.
pub(super) fn read_sequential(call: &mut Call) -> Reply {
    transfer(call, read, Order::Sequential)
}

/// 15h: writes the next records.
pub(super) fn write_sequential(call: &mut Call) -> Reply {
    transfer(call, write, Order::Sequential)
}

/// 21h: reads at the random record.
pub(super) fn read_random(call: &mut Call) -> Reply {
    transfer(call, read, Order::Random)
}

/// 22h and 28h: write at the random record. They are the same because every gap is filled with zeros.
pub(super) fn write_random(call: &mut Call) -> Reply {
    transfer(call, write, Order::Random)
}

/// Leaves the FCB at the last record moved, or after it if the order is sequential. The extent
/// therefore changes only with the first transfer in the next.
#[inline]
fn transfer(call: &mut Call, how: Transfer, order: Order) -> Reply {
    let fcb = call.fcb();
    let Some(file) = files::opened(call)? else {
        return Ok(NOT_OPEN.into());
    };
    let first = match order {
        Order::Sequential => fcb.position(call.memory),
        Order::Random => fcb.random(call.memory),
    };
    if first >= MOST_RECORDS && order == Order::Random {
        return Ok(OUT_OF_RANGE.into());
    }
    let wanted = u32::from(call.bdos.process.records_per_call);
    call.kernel
        .seek(file, SeekFrom::Start(u64::from(first) * RECORD as u64))?;
    let (moved, shortfall) = how(
        call,
        file,
        wanted.min(MOST_RECORDS.saturating_sub(first)),
        order,
    )?;
    if moved > 0 || order == Order::Random {
        let (last, records) = (
            first + moved.saturating_sub(1),
            fcb::records_in(call.kernel.size(file)?),
        );
        let current = last % RECORDS_PER_EXTENT + u32::from(order == Order::Sequential);
        fcb.set_extent(call.memory, last / RECORDS_PER_EXTENT, records);
        call.memory
            .write_u8(fcb.field(CURRENT_RECORD), current as u8);
    }
    Ok(if moved == wanted {
        0
    } else {
        u16::from_le_bytes([shortfall, moved as u8])
    })
}

fn read(call: &mut Call, file: FileNo, count: u32, order: Order) -> Result<(u32, u8), Stop> {
    let to = call.bdos.process.dma.linear();
    let length = call
        .kernel
        .read(call.memory, file, to, count as usize * RECORD)?;
    let partial = length % RECORD;
    if partial != 0 {
        let last = guest_bytes(call.memory, to.plus((length - partial) as u32), partial);
        // Text from the host has no Ctrl-Z, without which ED and MBASIC read on into the padding.
        let is_text = last.ends_with(b"\n") || last.iter().copied().all(is_textual);
        let padding = if is_text && !call.bdos.strict {
            CTRL_Z
        } else {
            0
        };
        call.memory
            .fill(to.plus(length as u32), RECORD - partial, padding);
    }
    let lacks_extent = length == 0 && order == Order::Random && is_past_last_extent(call, file)?;
    Ok((
        length.div_ceil(RECORD) as u32,
        if lacks_extent {
            NO_SUCH_EXTENT
        } else {
            END_OF_FILE
        },
    ))
}

/// Whether a byte may be part of a text.
pub(super) fn is_textual(byte: u8) -> bool {
    byte >= b' ' || b"\t\n\x0C\r\x1B".contains(&byte)
}

/// Only CP/M media have extents that can be missing.
fn is_past_last_extent(call: &mut Call, file: FileNo) -> Result<bool, DosError> {
    let (size, open) = (call.kernel.size(file)?, *call.kernel.files.get(file)?);
    let Target::Disk(drive, _) = open.target else {
        return Ok(false);
    };
    let extent_of = |offset: u32| offset / (RECORDS_PER_EXTENT * RECORD as u32);
    let is_cpm = call.kernel.drives.volume(drive)?.cpm().is_some();
    Ok(is_cpm && extent_of(open.position) > extent_of(size.saturating_sub(1)))
}

fn write(call: &mut Call, file: FileNo, count: u32, order: Order) -> Result<(u32, u8), Stop> {
    if let Target::Disk(drive, _) = call.kernel.files.get(file)?.target {
        call.kernel.drives.writable(drive)?;
    }
    if call.fcb().marks(call.memory).contains(Marks::F8) {
        return Err(DiskError::ReadOnlyFile.into());
    }
    call.bdos.tasks.wrote = true;
    let bytes = guest_bytes(call.memory, call.bdos.process.dma, count as usize * RECORD);
    match call.kernel.write(file, &bytes) {
        Err(DosError::DirectoryFull) if order == Order::Random => Ok((0, NO_NEW_EXTENT)),
        Err(DosError::DirectoryFull) => Ok((0, DIRECTORY_FULL)),
        Err(DosError::DiskFull) => Ok((0, DISK_FULL)),
        written => Ok(((written? / RECORD) as u32, DISK_FULL)),
    }
}

/// 23h: sets the random record to the file's size.
pub(super) fn size(call: &mut Call) -> Reply {
    let (fcb, found) = (call.fcb(), files::find(call));
    let size = found.as_ref().map_or(0, |(_, entry)| entry.size);
    fcb.set_random(call.memory, fcb::records_in(size));
    found.map(|_| 0)
}

/// 24h: sets the random record to the sequential position.
pub(super) fn set_random(call: &mut Call) -> Reply {
    let fcb = call.fcb();
    fcb.set_random(call.memory, fcb.position(call.memory));
    Ok(0)
}

/// 2Ch: sets the number of records in each transfer.
pub(super) fn set_count(call: &mut Call) -> Reply {
    match call.cpu.dl() {
        count @ 1..=128 => call.bdos.process.records_per_call = count,
        _ => return Err(Code::IllegalParameter.into()),
    }
    Ok(0)
}

/// 63h: truncates a file. The random record becomes the last.
pub(super) fn truncate(call: &mut Call) -> Reply {
    let (path, entry) = files::find_to_change(call)?;
    let records = call.fcb().random(call.memory) + 1;
    if records >= fcb::records_in(entry.size) {
        return Err(Stop::Failed);
    }
    files::change(call, &path, OpenMode::WRITE, |call, file| {
        call.kernel.set_size(file, records * RECORD as u32)
    })?;
    Ok(0)
}
