//! Functions 11h and 12h, which show a program the directory's own records.
//!
//! On CP/M media these are the real ones. Elsewhere each file gets a record made up for it.

use super::error::Stop;
use super::fcb::{self, EXTENT, Marks, RECORDS_PER_EXTENT};
use super::geometry::Geometry;
use super::{Call, RECORD, Reply, date, files, media};
use crate::kernel::{DosPath, Drive};
use crate::volume::{Entry, Name};

// The first byte of a directory entry that is not a file's.
const LABEL: u8 = 0x20;
const STAMPS: u8 = 0x21;
const UNUSED: u8 = 0xE5;

const ENTRY_SIZE: usize = 32;
const ENTRIES_PER_RECORD: usize = RECORD / ENTRY_SIZE;

/// The bit of a label's last field, and of the two bytes after a file's, that tells of DOS media.
const DOS_MEDIA: u8 = 0x80;
const SUBDIRECTORY: u8 = 0x40;

/// In place of a drive or an extent, this asks for all.
const ALL: u8 = b'?';

/// What a search has yet to report.
#[derive(Default)]
pub(super) struct Search(std::vec::IntoIter<Found>);

enum Found {
    /// An entry of a CP/M disk, by its number. It is read when its turn comes.
    Stored(Drive, usize),
    /// A file or subdirectory, and the extent that stands for it.
    MadeUp(Entry, u32),
    Label(Name),
    Unused,
}

/// 11h.
pub(super) fn first(call: &mut Call) -> Reply {
    call.bdos.process.search = Search::default();
    let everything = call.memory.read_u8(call.parameter()) == ALL;
    let (directory, pattern) = match everything {
        true => (call.directory(0)?, None),
        false => call
            .target()
            .map(|(directory, name)| (directory, Some(name)))?,
    };
    let found = match pattern {
        _ if call.kernel.drives.volume(directory.drive)?.cpm().is_some() => {
            stored(call, directory.drive, pattern)?
        }
        Some(pattern) => made_up(call, &directory, pattern)?,
        None => whole_directory(call, &directory)?,
    };
    call.bdos.process.search = Search(found.into_iter());
    next(call)
}

/// 12h. The answer is the entry's place in the record.
pub(super) fn next(call: &mut Call) -> Reply {
    let mut record = [[UNUSED; ENTRY_SIZE]; ENTRIES_PER_RECORD];
    let mut place = 0;
    match call.bdos.process.search.0.next().ok_or(Stop::Failed)? {
        Found::Stored(drive, index) => {
            let media = media::of(call, drive)?;
            place = index % ENTRIES_PER_RECORD;
            for (entry, index) in record.iter_mut().zip(index - place..) {
                *entry = media.directory_entry(index).ok_or(Stop::Failed)?;
            }
        }
        Found::MadeUp(entry, extent) => {
            record[0] = file_entry(call.kernel.user(), entry, extent);
            record[ENTRIES_PER_RECORD - 1] = stamps_entry(entry);
        }
        Found::Label(name) => {
            record[0] = entry_of(
                LABEL,
                *name.as_bytes(),
                [media::FAT_LABEL.bits(), 0, 0, DOS_MEDIA],
            )
        }
        Found::Unused => {}
    }
    call.memory
        .write_bytes(call.bdos.process.dma, record.as_flattened());
    Ok(place as u16)
}

fn stored(call: &mut Call, drive: Drive, pattern: Option<Name>) -> Result<Vec<Found>, Stop> {
    /// Where the parameter block says which of an extent's bits one entry covers.
    const EXTENT_MASK: usize = 4;

    call.kernel.commit_all();
    let (fcb, user) = (call.fcb(), call.kernel.user());
    let (extent, is_directory) = (
        call.memory.read_u8(fcb.field(EXTENT)),
        fcb.is_directory(call.memory),
    );
    let media = media::of(call, drive)?;
    let mask = 0x1F & !media.parameter_block()[EXTENT_MASK];
    let wanted = |entry: [u8; ENTRY_SIZE], pattern| {
        let name = fcb::unmarked(std::array::from_fn(|index| entry[1 + index]));
        let at_extent = (entry[12] ^ extent) & mask == 0 && entry[14] == 0;
        !is_directory && entry[0] == user && name.matches(pattern) && (extent == ALL || at_extent)
    };
    Ok((0..)
        .map_while(|index| Some((index, media.directory_entry(index)?)))
        .filter(|&(_, entry)| pattern.is_none_or(|pattern| wanted(entry, pattern)))
        .map(|(index, _)| Found::Stored(drive, index))
        .collect())
}

/// A search for every extent gets the last, which tells the most.
fn made_up(call: &mut Call, directory: &DosPath, pattern: Name) -> Result<Vec<Found>, Stop> {
    let fcb = call.fcb();
    let extent = match call.memory.read_u8(fcb.field(EXTENT)) {
        ALL => u32::MAX,
        extent => extent.into(),
    };
    let entries = files::matches(call, directory, pattern, fcb.is_directory(call.memory))?;
    Ok(entries
        .into_iter()
        .map(|entry| Found::MadeUp(entry, extent))
        .collect())
}

fn whole_directory(call: &mut Call, directory: &DosPath) -> Result<Vec<Found>, Stop> {
    let label = call.kernel.drives.volume(directory.drive)?.label()?;
    let mut found = vec![Found::Label(label.map_or(Name::BLANK, |label| label.name))];
    let entries = files::matches(call, directory, Name::ANY, true)?;
    found.extend(entries.into_iter().map(|entry| Found::MadeUp(entry, 0)));
    let slots = usize::from(Geometry::of(call, directory.drive)?.entries);
    found.resize_with(slots.max(found.len()), || Found::Unused);
    Ok(found)
}

fn entry_of(kind: u8, name: [u8; 11], fields: [u8; 4]) -> [u8; ENTRY_SIZE] {
    let mut entry = [0; ENTRY_SIZE];
    entry[0] = kind;
    entry[1..12].copy_from_slice(&name);
    entry[12..16].copy_from_slice(&fields);
    entry
}

/// The entry of an extent, or else the last, with the end of the file's DOS entry in place of the
/// blocks. SDIR and TREE take the size from there.
fn file_entry(user: u8, file: Entry, extent: u32) -> [u8; ENTRY_SIZE] {
    let records = fcb::records_in(file.size).min(fcb::MOST_RECORDS);
    let extent = extent.min(records.saturating_sub(1) / RECORDS_PER_EXTENT);
    let name = Marks::of(file.attributes, [false; 4]).on(file.name);
    let mut entry = entry_of(user, name, fcb::extent_fields(extent, records));
    entry[16..18].fill(DOS_MEDIA | if file.is_dir() { SUBDIRECTORY } else { 0 });
    let words = [file.modified.time, file.modified.date, cluster(file)];
    entry[22..28].copy_from_slice(words.map(u16::to_le_bytes).as_flattened());
    entry[28..].copy_from_slice(&file.size.to_le_bytes());
    entry
}

/// The first cluster. TREE tells subdirectories apart by it, so a folder's get one made up.
pub(super) fn cluster(entry: Entry) -> u16 {
    let mix = |hash: u16, &byte: &u8| hash.wrapping_mul(251).wrapping_add(byte.into());
    match entry.cluster {
        0 if entry.is_dir() => entry.name.as_bytes().iter().fold(0, mix).max(2),
        cluster => cluster,
    }
}

fn stamps_entry(file: Entry) -> [u8; ENTRY_SIZE] {
    let mut entry = [0; ENTRY_SIZE];
    entry[0] = STAMPS;
    entry[5..9].copy_from_slice(&date::stamp(file.modified));
    entry
}
