//! The translations of one program: those in its entry, and those that are yet to be written.

use rustc_hash::FxHashMap;

use super::file::{self, Place, Stored};
use crate::disk::DiskCache;

/// An entry is written again only if it grows by this fraction. For less, that would take longer
/// than to translate the same code in the next run.
const LEAST_GROWTH: usize = 32;

pub(super) struct Shelf {
    pub(super) name: u64,
    pub(super) stored: Option<Stored>,
    pub(super) new_places: Vec<Place>,
    pub(super) new_records: Vec<u8>,
    /// The most bytes of records. Code that the guest generates would pile up without end.
    pub(super) capacity: usize,
}

impl Shelf {
    pub(super) fn open(disk: &DiskCache, name: u64, capacity: usize) -> Self {
        Self {
            name,
            stored: open(disk, name),
            new_places: Vec::new(),
            new_records: Vec::new(),
            capacity,
        }
    }

    /// Adds what is new to the entry as it is now, which another process may have replaced.
    pub(super) fn save(&mut self, disk: &DiskCache) {
        let size = |stored: &Stored| stored.header.record_bytes;
        if self.new_records.len() <= self.stored.as_ref().map_or(0, size) / LEAST_GROWTH {
            return;
        }
        let new_records = std::mem::take(&mut self.new_records);
        let old =
            open(disk, self.name).filter(|old| size(old) + new_records.len() <= self.capacity);
        let (generation, mut places, mut records) = old
            .and_then(|old| {
                let records = old.all_records()?;
                Some((old.header.generation, old.places().collect(), records))
            })
            .unwrap_or_default();
        let new_places = std::mem::take(&mut self.new_places);
        if records.is_empty() {
            (places, records) = (new_places, new_records);
        } else {
            merge(&mut places, &mut records, &new_places, &new_records);
        }
        let [header, index] = file::head(
            self.name,
            generation.saturating_add(1),
            places,
            records.len(),
        );
        disk.replace(self.name, &[&header, &index, &records]);
        self.stored = open(disk, self.name).or(self.stored.take());
    }
}

fn open(disk: &DiskCache, name: u64) -> Option<Stored> {
    Stored::open(disk.open(name)?, name)
}

/// Appends the new records. One that is there already, as after parallel runs, takes its own place,
/// where it may have been damaged.
fn merge(places: &mut Vec<Place>, records: &mut Vec<u8>, new_places: &[Place], new_records: &[u8]) {
    let known: FxHashMap<u64, usize> = places.iter().map(|it| (it.checksum, it.start)).collect();
    for entries in new_places.chunk_by(|a, b| a.start == b.start) {
        let (first, start) = (entries[0], records.len());
        let record = &new_records[first.start..][..first.length];
        let old = known.get(&first.checksum);
        match old.and_then(|&at| records.get_mut(at..at + record.len())) {
            Some(old) => old.copy_from_slice(record),
            None => {
                records.extend(record);
                places.extend(entries.iter().map(|&place| Place { start, ..place }));
            }
        }
    }
}
