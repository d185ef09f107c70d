//! Directory records for folders and FAT disks, which have none of CP/M's.
//!
//! A file's entry takes one of two forms. DOS Plus's own has the end of the DOS entry in place of
//! the blocks, where TREE finds sizes and clusters. CP/M's has an entry for each extent, with
//! blocks that no other has: STAT counts those, and stops if two are the same. SDIR takes either.

use super::fcb::{self, Marks, RECORDS_PER_EXTENT};
use super::geometry::Geometry;
use super::{RECORD, date, media};
use crate::volume::{Entry, Name};

pub(super) const ENTRY_SIZE: usize = 32;
pub(super) const ENTRIES_PER_RECORD: usize = RECORD / ENTRY_SIZE;

pub(super) type Record = [[u8; ENTRY_SIZE]; ENTRIES_PER_RECORD];

pub(super) const NOTHING: Record = [[UNUSED; ENTRY_SIZE]; ENTRIES_PER_RECORD];

/// The first byte of an entry that is not a file's.
const LABEL: u8 = 0x20;
const STAMPS: u8 = 0x21;
const UNUSED: u8 = 0xE5;

/// Offsets in an entry.
const BYTE_COUNT: usize = 13;
const BLOCKS: usize = 16;

/// The mark of DOS media, where an entry's blocks would be. FMG looks for it in the label.
const DOS_MEDIA: u8 = 0x80;
const SUBDIRECTORY: u8 = 0x40;

fn record_of(kind: u8, name: [u8; 11], fields: [u8; 4]) -> Record {
    let mut record = NOTHING;
    let entry = &mut record[0];
    entry.fill(0);
    entry[0] = kind;
    entry[1..12].copy_from_slice(&name);
    entry[12..BLOCKS].copy_from_slice(&fields);
    record
}

pub(super) fn label(name: Name) -> Record {
    let fields = [media::FAT_LABEL.bits(), 0, 0, DOS_MEDIA];
    let mut record = record_of(LABEL, *name.as_bytes(), fields);
    record[0][BLOCKS] = DOS_MEDIA;
    record
}

fn records(file: Entry) -> u32 {
    fcb::records_in(file.size).min(fcb::MOST_RECORDS)
}

fn last_extent(file: Entry) -> u32 {
    records(file).saturating_sub(1) / RECORDS_PER_EXTENT
}

/// An extent's entry with no blocks, and the entry for its stamps.
fn extent_record(file: Entry, user: u8, extent: u32) -> Record {
    let name = Marks::of(file.attributes, [false; 4]).on(file.name);
    let mut record = record_of(user, name, fcb::extent_fields(extent, records(file)));
    let stamps = &mut record[ENTRIES_PER_RECORD - 1];
    stamps.fill(0);
    stamps[0] = STAMPS;
    stamps[5..9].copy_from_slice(&date::stamp(file.modified));
    record
}

/// DOS Plus's form, for an extent or else the last.
pub(super) fn dos_file(file: Entry, user: u8, extent: u32) -> Record {
    let mut record = extent_record(file, user, extent.min(last_extent(file)));
    let entry = &mut record[0];
    entry[BLOCKS..18].fill(DOS_MEDIA | if file.is_dir() { SUBDIRECTORY } else { 0 });
    let words = [file.modified.time, file.modified.date, cluster(file)];
    entry[22..28].copy_from_slice(words.map(u16::to_le_bytes).as_flattened());
    entry[28..].copy_from_slice(&file.size.to_le_bytes());
    record
}

/// The first cluster. TREE tells subdirectories apart by it, so a folder's get one made up.
pub(super) fn cluster(entry: Entry) -> u16 {
    let mix = |hash: u16, &byte: &u8| hash.wrapping_mul(251).wrapping_add(byte.into());
    match entry.cluster {
        0 if entry.is_dir() => entry.name.as_bytes().iter().fold(0, mix).max(2),
        cluster => cluster,
    }
}

/// CP/M's form, for all the extents of some files. Blocks are handed out in order while they last.
pub(super) fn extents(
    files: Vec<Entry>,
    user: u8,
    disk: &Geometry,
) -> impl Iterator<Item = Record> + use<> {
    let (block_size, width) = (disk.block_size, if disk.blocks > 0x100 { 2 } else { 1 });
    // The label seems to have one block, and a marked word of two equal bytes is the other form's.
    let mark = u32::from(DOS_MEDIA);
    let passes_for_dos =
        move |&block: &u32| block == mark || block % 0x101 == 0 && block >> 8 >= mark;
    let mut free = (1..disk.blocks).filter(move |block| !passes_for_dos(block));
    // A FAT disk's clusters may be so small that an entry has room for only part of an extent.
    let span = (block_size * ((ENTRY_SIZE - BLOCKS) / width) as u32 / RECORD as u32)
        .min(RECORDS_PER_EXTENT);
    let starts = move |file| (0..records(file).max(1)).step_by(span as usize);
    let pieces = files
        .into_iter()
        .flat_map(move |file| starts(file).map(move |start| (file, start)));
    pieces.map(move |(file, start)| {
        let end = records(file).min(start + span);
        let mut record = extent_record(file, user, start / RECORDS_PER_EXTENT);
        let entry = &mut record[0];
        entry[BLOCKS - 1] = (end - start) as u8;
        if end == records(file) {
            entry[BYTE_COUNT] = (file.size % RECORD as u32) as u8;
        }
        let [before, after] =
            [start, end].map(|count| (count * RECORD as u32).div_ceil(block_size));
        let places = entry[BLOCKS..]
            .chunks_mut(width)
            .take((after - before) as usize);
        for (place, block) in places.zip(&mut free) {
            place.copy_from_slice(&block.to_le_bytes()[..width]);
        }
        record
    })
}
