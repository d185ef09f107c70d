//! Files through file control blocks: opening, closing and records.
//!
//! Opening and sequential transfers leave the random record alone, because VEDIT and DR PL/I use
//! blocks that end before it.

use std::io::SeekFrom;

use dosplus_bdos::CodePage;
use dosplus_bdos::kernel::{Abort, Disposition, DosError, DosPath, FileNo, Token};
use dosplus_bdos::kernel::{cut_name, guest_bytes};
use dosplus_bdos::volume::{Attributes, Name, Timestamp};
use dosplus_bus::{FarPtr, Memory};

use super::{Call, Reply};

/// An extended block starts with this, and has its attributes in the last of seven extra bytes.
pub(super) const EXTENDED: u8 = 0xFF;
const EXTENSION_SIZE: u16 = 7;

pub(super) const NAME: u16 = 0x01;
const BLOCK: u16 = 0x0C;
const RECORD_SIZE: u16 = 0x0E;
const SIZE: u16 = 0x10;
const DATE: u16 = 0x14;
const TIME: u16 = 0x16;
/// The eight bytes that are the system's.
const RESERVED: u16 = 0x18;
const TOKEN: u16 = RESERVED;
/// [`WAS_WRITTEN`], if the file was written through this block.
const WRITTEN: u16 = RESERVED + 4;
/// Too odd a word for a search, or a program's own data, to leave there.
const WAS_WRITTEN: u16 = 0xD5A7;
/// The slot that a search goes on from. The new name of a rename ends just before it.
pub(super) const SEARCH_SLOT: u16 = RESERVED + 4;
/// The date and time as we left them, folded into a word, by which a program's change shows.
const STAMP_CHECK: u16 = RESERVED + 6;
const RECORD: u16 = 0x20;
const RANDOM: u16 = 0x21;

const DEFAULT_RECORD_SIZE: u16 = 128;
const RECORDS_PER_BLOCK: u32 = 128;

/// The results in AL of a transfer.
const DONE: u8 = 0;
const END_OR_FULL: u8 = 1;
const SEGMENT_WRAP: u8 = 2;
const PARTIAL_RECORD: u8 = 3;

/// A file control block in guest memory.
#[derive(Clone, Copy)]
pub(super) struct Fcb {
    start: FarPtr,
    /// Those of an extended block.
    pub(super) attributes: Option<Attributes>,
}

impl Fcb {
    pub(super) fn at(memory: &Memory, at: FarPtr) -> Self {
        if memory.read_u8(at) != EXTENDED {
            return Self {
                start: at,
                attributes: None,
            };
        }
        let attributes =
            Attributes::from_bits_truncate(memory.read_u8(at.plus(EXTENSION_SIZE - 1)));
        Self {
            start: at.plus(EXTENSION_SIZE),
            attributes: Some(attributes),
        }
    }

    pub(super) fn of_call(call: &Call) -> Self {
        Self::at(call.memory, call.ds_dx())
    }

    pub(super) fn field(self, offset: u16) -> FarPtr {
        self.start.plus(offset)
    }

    pub(super) fn name_at(self, memory: &Memory, offset: u16, page: CodePage) -> Name {
        let given: [u8; 11] = memory.read_array(self.field(offset));
        cut_name(&given[..8], &given[8..], page)
    }

    fn drive_and_name(self, call: &Call) -> (u8, Name) {
        let name = self.name_at(call.memory, NAME, call.kernel.drives.code_page);
        (call.memory.read_u8(self.start), name)
    }

    pub(super) fn path(self, call: &mut Call) -> Result<DosPath, DosError> {
        let (drive, name) = self.drive_and_name(call);
        call.kernel.drives.locate(drive, name)
    }

    pub(super) fn describe(self, call: &Call) -> String {
        match self.drive_and_name(call) {
            (drive @ 1..=26, name) => format!("\"{}:{name}\"", char::from(b'@' + drive)),
            (_, name) => format!("\"{name}\""),
        }
    }

    fn record_size(self, memory: &Memory) -> u16 {
        match memory.read_u16(self.field(RECORD_SIZE)) {
            0 => DEFAULT_RECORD_SIZE,
            size => size,
        }
    }

    fn current_record(self, memory: &Memory) -> u32 {
        let block = u32::from(memory.read_u16(self.field(BLOCK)));
        block * RECORDS_PER_BLOCK + u32::from(memory.read_u8(self.field(RECORD)))
    }

    fn set_current_record(self, memory: &mut Memory, record: u32) {
        memory.write_u16(self.field(BLOCK), (record / RECORDS_PER_BLOCK) as u16);
        memory.write_u8(self.field(RECORD), (record % RECORDS_PER_BLOCK) as u8);
    }

    /// The bytes of the random record in use: CP/M's three, unless records are small.
    fn random_width(self, memory: &Memory) -> usize {
        if self.record_size(memory) < 64 { 4 } else { 3 }
    }

    pub(super) fn random_record(self, memory: &Memory) -> u32 {
        let mut bytes = [0; 4];
        memory.read_bytes(self.field(RANDOM), &mut bytes[..self.random_width(memory)]);
        u32::from_le_bytes(bytes)
    }

    fn set_random_record(self, memory: &mut Memory, record: u32) {
        let width = self.random_width(memory);
        memory.write_bytes(self.field(RANDOM), &record.to_le_bytes()[..width]);
    }

    fn stamp(self, memory: &Memory) -> Timestamp {
        Timestamp {
            date: memory.read_u16(self.field(DATE)),
            time: memory.read_u16(self.field(TIME)),
        }
    }

    fn token(self, memory: &Memory) -> Token {
        Token(memory.read_u32(self.field(TOKEN)))
    }

    /// The block's file, positioned at a record.
    fn file(self, call: &mut Call, record: u32) -> Result<FileNo, DosError> {
        let offset = record.saturating_mul(self.record_size(call.memory).into());
        let file = match call.kernel.fcb_file(self.token(call.memory))? {
            Some(file) => file,
            // The program has overwritten the token, or never opened the block.
            None => {
                let path = self.path(call)?;
                let (token, file) = call.kernel.fcb_open(&path, Disposition::Existing)?;
                call.memory.write_u32(self.field(TOKEN), token.0);
                file
            }
        };
        if call.kernel.files.path(file).is_some() {
            call.kernel.seek(file, SeekFrom::Start(offset.into()))?;
        }
        Ok(file)
    }

    fn note_write(self, call: &mut Call, file: FileNo) -> Result<(), DosError> {
        call.memory
            .write_u32(self.field(SIZE), call.kernel.size(file)?);
        call.memory.write_u16(self.field(WRITTEN), WAS_WRITTEN);
        Ok(())
    }
}

/// 0Fh: opens a file. A pattern opens its first match.
pub(super) fn open(call: &mut Call) -> Reply {
    let fcb = Fcb::of_call(call);
    let mut path = fcb.path(call)?;
    if path.name().is_some_and(|name| name.has_wildcards()) {
        let (entry, _) = call.kernel.find_first(&path, Attributes::empty())?;
        call.memory
            .write_bytes(fcb.field(NAME), entry.name.as_bytes());
        path = fcb.path(call)?;
    }
    let unseen = (Attributes::HIDDEN | Attributes::SYSTEM) - fcb.attributes.unwrap_or_default();
    if (call.kernel.entry(&path)).is_ok_and(|entry| entry.attributes.intersects(unseen)) {
        return Err(DosError::FileNotFound.into());
    }
    attach(call, fcb, &path, Disposition::Existing)
}

/// 16h: makes or empties a file, or makes the drive's label.
pub(super) fn create(call: &mut Call) -> Reply {
    let fcb = Fcb::of_call(call);
    let (path, attributes) = (fcb.path(call)?, fcb.attributes.unwrap_or_default());
    let name = (path.name()).filter(|&name| !name.has_wildcards() && name != Name::BLANK);
    let name = name.ok_or(DosError::FileNotFound)?;
    if attributes.contains(Attributes::LABEL) {
        return Ok(call.kernel.create_label(path.drive, name)?);
    }
    attach(
        call,
        fcb,
        &path,
        Disposition::Create(attributes & Attributes::SETTABLE),
    )
}

fn attach(call: &mut Call, fcb: Fcb, path: &DosPath, how: Disposition) -> Reply {
    let (kernel, memory) = (&mut call.kernel, &mut call.memory);
    let (token, file) = kernel.fcb_open(path, how)?;
    let stamp = kernel.modified(file)?;
    let drive = kernel.drives.numbered(memory.read_u8(fcb.start))?;
    memory.write_u8(fcb.start, drive.number());
    memory.write_u16(fcb.field(BLOCK), 0);
    memory.write_u16(fcb.field(RECORD_SIZE), DEFAULT_RECORD_SIZE);
    memory.write_u32(fcb.field(SIZE), kernel.size(file)?);
    memory.write_u16(fcb.field(DATE), stamp.date);
    memory.write_u16(fcb.field(TIME), stamp.time);
    memory.write_u32(fcb.field(TOKEN), token.0);
    memory.write_u16(fcb.field(WRITTEN), 0);
    memory.write_u16(fcb.field(STAMP_CHECK), stamp.date ^ stamp.time);
    Ok(())
}

/// 10h: closes a file. A file that was written takes its size and time from the block, where
/// programs edit them.
pub(super) fn close(call: &mut Call) -> Reply {
    let fcb = Fcb::of_call(call);
    if fcb
        .attributes
        .is_some_and(|attributes| attributes.contains(Attributes::LABEL))
    {
        return Ok(());
    }
    let file = fcb.file(call, 0)?;
    let (kernel, memory) = (&mut call.kernel, &mut call.memory);
    if memory.read_u16(fcb.field(WRITTEN)) == WAS_WRITTEN {
        memory.write_u16(fcb.field(WRITTEN), 0);
        let (size, stamp) = (memory.read_u32(fcb.field(SIZE)), fcb.stamp(memory));
        if size < kernel.size(file)? {
            kernel.set_size(file, size)?;
        }
        if stamp.date ^ stamp.time != memory.read_u16(fcb.field(STAMP_CHECK)) {
            kernel.set_modified(file, stamp)?;
        }
    }
    Ok(kernel.fcb_close(fcb.token(memory))?)
}

/// 23h: sets the random record to a file's length in records.
pub(super) fn size(call: &mut Call) -> Reply {
    let fcb = Fcb::of_call(call);
    let path = fcb.path(call)?;
    let (entry, _) = call
        .kernel
        .find_first(&path, fcb.attributes.unwrap_or_default())?;
    let records = entry.size.div_ceil(fcb.record_size(call.memory).into());
    fcb.set_random_record(call.memory, records);
    Ok(())
}

/// 24h: sets the random record to the sequential position.
pub(super) fn set_random(call: &mut Call) -> Reply {
    let fcb = Fcb::of_call(call);
    let record = fcb.current_record(call.memory);
    fcb.set_random_record(call.memory, record);
    Ok(())
}

/// Moves a number of records from a given one. It sets AL, and returns how many it moved.
type Transfer = fn(&mut Call, Fcb, u32, u16) -> Result<u16, Abort>;

/// 14h: reads the next record.
pub(super) fn read_sequential(call: &mut Call) -> Reply {
    sequential(call, read_records)
}

/// 15h: writes the next record.
pub(super) fn write_sequential(call: &mut Call) -> Reply {
    sequential(call, write_records)
}

/// 21h: reads the random record.
pub(super) fn read_random(call: &mut Call) -> Reply {
    random(call, read_records)
}

/// 22h: writes the random record.
pub(super) fn write_random(call: &mut Call) -> Reply {
    random(call, write_records)
}

/// 27h: reads CX records, from the random one on.
pub(super) fn read_block(call: &mut Call) -> Reply {
    block(call, read_records)
}

/// 28h: writes CX records from the random one on, or with none sets the length.
pub(super) fn write_block(call: &mut Call) -> Reply {
    block(
        call,
        if call.cpu.cx() == 0 {
            set_length
        } else {
            write_records
        },
    )
}

fn sequential(call: &mut Call, transfer: Transfer) -> Reply {
    let fcb = Fcb::of_call(call);
    let record = fcb.current_record(call.memory);
    let moved = transfer(call, fcb, record, 1)?;
    fcb.set_current_record(call.memory, record + u32::from(moved));
    Ok(())
}

/// Leaves the sequential position at the record, from which Digital Research's tools go on.
fn random(call: &mut Call, transfer: Transfer) -> Reply {
    let fcb = Fcb::of_call(call);
    let record = fcb.random_record(call.memory);
    fcb.set_current_record(call.memory, record);
    transfer(call, fcb, record, 1).map(drop)
}

fn block(call: &mut Call, transfer: Transfer) -> Reply {
    let fcb = Fcb::of_call(call);
    let record = fcb.random_record(call.memory);
    let moved = transfer(call, fcb, record, call.cpu.cx())?;
    let next = record.wrapping_add(moved.into());
    fcb.set_current_record(call.memory, next);
    fcb.set_random_record(call.memory, next);
    call.cpu.set_cx(moved);
    Ok(())
}

/// The size of a record, and how many of `count` fit in the transfer area's segment.
fn fitting(call: &Call, fcb: Fcb, count: u16) -> (usize, usize) {
    let size = usize::from(fcb.record_size(call.memory));
    let room = 0x1_0000 - usize::from(call.kernel.process.dta.offset);
    (size, usize::from(count).min(room / size))
}

fn read_records(call: &mut Call, fcb: Fcb, record: u32, count: u16) -> Result<u16, Abort> {
    call.kernel.note_fcb_use();
    let (size, fit) = fitting(call, fcb, count);
    let (file, to) = (fcb.file(call, record)?, call.kernel.process.dta.linear());
    let length = call.kernel.read(call.memory, file, to, fit * size)?;
    let records = length.div_ceil(size);
    call.memory
        .fill(to.plus(length as u32), records * size - length, 0);
    call.cpu.set_al(match records {
        _ if length % size != 0 => PARTIAL_RECORD,
        _ if records < fit => END_OR_FULL,
        _ if records < count.into() => SEGMENT_WRAP,
        _ => DONE,
    });
    Ok(records as u16)
}

fn write_records(call: &mut Call, fcb: Fcb, record: u32, count: u16) -> Result<u16, Abort> {
    let (size, fit) = fitting(call, fcb, count);
    let file = fcb.file(call, record)?;
    let bytes = guest_bytes(call.memory, call.kernel.process.dta, fit * size);
    let records = call.kernel.write(file, &bytes)? / size;
    fcb.note_write(call, file)?;
    call.cpu.set_al(match records {
        _ if records < fit => END_OR_FULL,
        _ if records < count.into() => SEGMENT_WRAP,
        _ => DONE,
    });
    Ok(records as u16)
}

fn set_length(call: &mut Call, fcb: Fcb, record: u32, _count: u16) -> Result<u16, Abort> {
    let file = fcb.file(call, record)?;
    let position = call.kernel.files.get(file)?.position;
    call.kernel.set_size(file, position)?;
    fcb.note_write(call, file)?;
    call.cpu.set_al(DONE);
    Ok(0)
}
