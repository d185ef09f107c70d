//! One program's entry in the cache: a header, an index by guest address, and the records.
//!
//! The header has the index's checksum, and each record has its own. So a run reads and checks only
//! the records near those that it reaches.

use std::fs::File;
use std::hash::Hasher;
use std::ops::Range;

use dosplus_bus::Linear32;
use rustc_hash::FxHasher;

use super::wire::{Wire, structs};

/// How many records are kept for one address: the forms of an overlay, or of patched code.
const MOST_AT_ONE_ADDRESS: usize = 8;

/// Each run that adds records does so in about the order in which the next will want them. So those
/// that follow one are read with it.
const READ_AHEAD: usize = 16 << 10;

pub(super) fn checksum(seed: u64, bytes: &[u8]) -> u64 {
    let mut hasher = FxHasher::default();
    hasher.write_u64(seed);
    hasher.write(bytes);
    hasher.finish()
}

#[derive(Clone, Copy, Default)]
pub(super) struct Header {
    /// How many times the entry has been written.
    pub(super) generation: u32,
    index_bytes: usize,
    pub(super) record_bytes: usize,
}

/// The checksum of the header and the index, and then the header.
const HEADER_BYTES: usize = 8 + 3 * 4;

/// A guest address at which a record can be entered, and where among the records that is.
#[derive(Clone, Copy)]
pub(crate) struct Place {
    pub(super) address: Linear32,
    pub(super) start: usize,
    pub(super) length: usize,
    pub(crate) checksum: u64,
}

const PLACE_BYTES: usize = 3 * 4 + 8;

structs! {
    Header { generation, index_bytes, record_bytes }
    Place { address, start, length, checksum }
}

/// The length of the rest of a record, and its checksum.
type RecordHeader = (usize, u64);
const RECORD_HEADER_BYTES: usize = 4 + 8;

/// Appends a record of what `put` appends. Gives its checksum.
pub(super) fn add_record(records: &mut Vec<u8>, seed: u64, put: impl FnOnce(&mut Vec<u8>)) -> u64 {
    let (start, rest) = (records.len(), records.len() + RECORD_HEADER_BYTES);
    records.resize(rest, 0);
    put(records);
    let header: RecordHeader = (records.len() - rest, checksum(seed, &records[rest..]));
    header.put(records);
    let end = rest + header.0;
    records.copy_within(end.., start);
    records.truncate(end);
    header.1
}

/// An entry whose index is sound.
pub(super) struct Stored {
    file: File,
    pub(super) header: Header,
    /// By address, and then the oldest first.
    index: Vec<u8>,
    /// The latest records to be read.
    buffer: Vec<u8>,
}

impl Stored {
    /// `name` is part of the checksum, so that an entry under another's name is refused.
    pub(super) fn open(file: File, name: u64) -> Option<Self> {
        let start = read(&file, 0, HEADER_BYTES)?;
        let (sum, header) = <(u64, Header)>::take(&mut &start[..])?;
        let size = HEADER_BYTES + header.index_bytes + header.record_bytes;
        if file.metadata().ok()?.len() != size as u64 {
            return None;
        }
        let index = read(&file, HEADER_BYTES, header.index_bytes)?;
        (sum == index_checksum(name, header, &index)).then_some(Self {
            file,
            header,
            index,
            buffer: Vec::new(),
        })
    }

    pub(super) fn rows(&self) -> &[[u8; PLACE_BYTES]] {
        self.index.as_chunks().0
    }

    pub(super) fn places(&self) -> impl Iterator<Item = Place> {
        self.rows()
            .iter()
            .filter_map(|row| Place::take(&mut &row[..]))
    }

    pub(super) fn rows_at(&self, address: Linear32) -> Range<usize> {
        let address_in = |row: &[u8; PLACE_BYTES]| u32::take(&mut &row[..]);
        let first = (self.rows()).partition_point(|row| address_in(row) < Some(address.0));
        let rest = self.rows()[first..].iter();
        first
            ..first
                + rest
                    .take_while(|row| address_in(row) == Some(address.0))
                    .count()
    }

    pub(super) fn place(&self, row: usize) -> Option<Place> {
        Place::take(&mut &self.rows().get(row)?[..])
    }

    pub(super) fn all_records(&self) -> Option<Vec<u8>> {
        read(
            &self.file,
            HEADER_BYTES + self.index.len(),
            self.header.record_bytes,
        )
    }

    /// The record at `place` and some that follow, each with the checksum that it should have.
    pub(super) fn records_from(
        &mut self,
        place: Place,
    ) -> Option<impl Iterator<Item = (u64, &[u8])>> {
        let rest = self.header.record_bytes.checked_sub(place.start)?;
        self.buffer
            .resize(place.length.max(READ_AHEAD).min(rest), 0);
        let start = HEADER_BYTES + self.index.len() + place.start;
        fill(&self.file, start, &mut self.buffer)?;
        let mut bytes = &self.buffer[..];
        Some(std::iter::from_fn(move || {
            let (length, checksum) = RecordHeader::take(&mut bytes)?;
            Some((checksum, bytes.split_off(..length)?))
        }))
    }
}

/// The header and index for `places`, of which the later are the newer.
pub(super) fn head(
    name: u64,
    generation: u32,
    mut places: Vec<Place>,
    record_bytes: usize,
) -> [Vec<u8>; 2] {
    places.sort_unstable_by_key(|place| (place.address.0, place.start));
    let mut index = Vec::with_capacity(places.len() * PLACE_BYTES);
    for same in places.chunk_by(|a, b| a.address == b.address) {
        Place::put_all(
            &same[same.len().saturating_sub(MOST_AT_ONE_ADDRESS)..],
            &mut index,
        );
    }
    let header = Header {
        generation,
        index_bytes: index.len(),
        record_bytes,
    };
    let mut start = Vec::new();
    (index_checksum(name, header, &index), header).put(&mut start);
    [start, index]
}

fn index_checksum(name: u64, header: Header, index: &[u8]) -> u64 {
    let mut bytes = Vec::new();
    header.put(&mut bytes);
    checksum(checksum(name, &bytes), index)
}

fn read(file: &File, start: usize, length: usize) -> Option<Vec<u8>> {
    let mut bytes = vec![0; length];
    fill(file, start, &mut bytes).map(|()| bytes)
}

#[cfg(unix)]
fn fill(file: &File, start: usize, bytes: &mut [u8]) -> Option<()> {
    std::os::unix::fs::FileExt::read_exact_at(file, bytes, start as u64).ok()
}

#[cfg(not(unix))]
fn fill(_: &File, _: usize, _: &mut [u8]) -> Option<()> {
    None
}
