//! Directory searches.
//!
//! A program never says that it has finished with a search, and may copy one and come back to it
//! much later. So a [`Cursor`], which the guest keeps, is enough to go on from, and the listings
//! kept here are only a cache.

use std::collections::{HashMap, VecDeque};

use super::{DosError, DosPath, Kernel};
use crate::volume::{Attributes, Entry, Name};

/// Enough for a walk through the deepest tree that DOS's paths allow.
const MOST_LISTINGS: usize = 40;

/// The attribute with which a search reports a device.
const DEVICE: Attributes = Attributes::from_bits_retain(0x40);

/// What a search looks for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Query {
    /// The name, in which `?` matches any character.
    pub pattern: Name,
    /// The special kinds of entry to find as well as plain files. A label is found alone.
    pub attributes: Attributes,
}

/// The place reached in a search.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cursor {
    directory: u16,
    listing: u16,
    next: u32,
}

impl Cursor {
    const FINISHED: Self = Self {
        directory: 0,
        listing: 0,
        next: 0,
    };

    /// The form that the guest keeps.
    pub fn to_bytes(self) -> [u8; 8] {
        let word = u64::from(self.directory) | u64::from(self.listing) << 16;
        (word | u64::from(self.next) << 32).to_le_bytes()
    }

    /// Reads what the guest kept. Any bytes will do: a false cursor finds nothing outside the
    /// drives.
    pub fn from_bytes(bytes: [u8; 8]) -> Self {
        let word = u64::from_le_bytes(bytes);
        Self {
            directory: word as u16,
            listing: (word >> 16) as u16,
            next: (word >> 32) as u32,
        }
    }
}

#[derive(Default)]
pub(super) struct Searches {
    /// The directories searched so far, numbered from 1.
    directories: Vec<DosPath>,
    numbers: HashMap<DosPath, u16>,
    /// The most recently used comes first.
    listings: VecDeque<((u16, u16), Vec<Entry>)>,
    serial: u16,
}

impl Searches {
    fn number(&mut self, directory: DosPath) -> u16 {
        if self.directories.len() == usize::from(u16::MAX) {
            *self = Self::default();
        }
        *self
            .numbers
            .entry(directory)
            .or_insert_with_key(|directory| {
                self.directories.push(directory.clone());
                self.directories.len() as u16
            })
    }
}

impl Kernel {
    /// Starts a search for the last name of `path`, and finds its first match.
    pub fn find_first(
        &mut self,
        path: &DosPath,
        attributes: Attributes,
    ) -> Result<(Entry, Cursor), DosError> {
        let pattern = path.name().ok_or(DosError::NoMoreFiles)?;
        if self.device_at(path)?.is_some() && attributes != Attributes::LABEL {
            let name = Name::from_parts(pattern.stem(), b"");
            return Ok((
                Entry::new(name, DEVICE, 0, self.time.timestamp()),
                Cursor::FINISHED,
            ));
        }
        let directory = DosPath {
            drive: path.drive,
            names: path.parent().to_vec(),
        };
        let query = Query {
            pattern,
            attributes,
        };
        let entries = self.list(&directory, query)?;
        let first = *entries.first().ok_or(DosError::NoMoreFiles)?;
        if entries.len() == 1 {
            return Ok((first, Cursor::FINISHED));
        }
        let searches = &mut self.searches;
        let directory = searches.number(directory);
        searches.serial = searches.serial.wrapping_add(1);
        searches.listings.truncate(MOST_LISTINGS - 1);
        searches
            .listings
            .push_front(((directory, searches.serial), entries));
        Ok((
            first,
            Cursor {
                directory,
                listing: searches.serial,
                next: 1,
            },
        ))
    }

    /// Finds the next match.
    pub fn find_next(&mut self, query: Query, cursor: Cursor) -> Result<(Entry, Cursor), DosError> {
        let key = (cursor.directory, cursor.listing);
        let listings = &mut self.searches.listings;
        let cached = listings.iter().position(|(held, _)| *held == key);
        let entries = match cached.and_then(|index| listings.remove(index)) {
            Some((_, entries)) => entries,
            None => {
                let index = usize::from(cursor.directory).wrapping_sub(1);
                let directory = self.searches.directories.get(index).cloned();
                self.list(&directory.ok_or(DosError::NoMoreFiles)?, query)?
            }
        };
        let entry = *entries
            .get(cursor.next as usize)
            .ok_or(DosError::NoMoreFiles)?;
        self.searches.listings.truncate(MOST_LISTINGS - 1);
        self.searches.listings.push_front((key, entries));
        Ok((
            entry,
            Cursor {
                next: cursor.next + 1,
                ..cursor
            },
        ))
    }

    /// All that a search of a directory finds, in order.
    pub fn list(&mut self, directory: &DosPath, query: Query) -> Result<Vec<Entry>, DosError> {
        self.files.flush(&mut self.drives);
        let volume = self.drives.volume(directory.drive)?;
        let Query {
            pattern,
            attributes,
        } = query;
        let mut entries = Vec::new();
        let label_only =
            attributes.difference(Attributes::ARCHIVE | Attributes::READ_ONLY) == Attributes::LABEL;
        if label_only || (attributes.contains(Attributes::LABEL) && directory.names.is_empty()) {
            entries.extend(volume.label()?.filter(|label| label.name.matches(pattern)));
        }
        if label_only {
            return Ok(entries);
        }
        if attributes.contains(Attributes::DIRECTORY) && !directory.names.is_empty() {
            for (dots, target) in [
                (&b"."[..], &directory.names[..]),
                (b"..", directory.parent()),
            ] {
                let name = Name::from_parts(dots, b"");
                if name.matches(pattern) {
                    let mut entry = |path| volume.entry(path).or(Err(DosError::PathNotFound));
                    let modified = entry(&directory.names)?.modified;
                    let mut dot = Entry::new(name, Attributes::DIRECTORY, 0, modified);
                    // CHKDSK compares these with the clusters by which it came.
                    dot.cluster = entry(target)?.cluster;
                    entries.push(dot);
                }
            }
        }
        let unwanted =
            (Attributes::HIDDEN | Attributes::SYSTEM | Attributes::DIRECTORY) - attributes;
        let mut found = volume.list(&directory.names, pattern)?;
        if found.is_empty()
            && let Some(stand_in) = self.drives.stand_in(&directory.join(pattern))
        {
            found.push(self.entry(&stand_in)?);
        }
        entries.extend(
            found
                .into_iter()
                .filter(|entry| !entry.attributes.intersects(unwanted)),
        );
        Ok(entries)
    }
}
