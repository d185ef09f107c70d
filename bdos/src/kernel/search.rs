//! Directory searches.
//!
//! A search of a DOS directory steps through its slots, and reads each as it is then. So it skips
//! what has been deleted, comes at last to what has been made, and does not meet a renamed file
//! twice. Here the slots are an [`Order`]: the names that matched at the start, and later ones
//! after them. A program never says that it has finished with a search, and may copy one and come
//! back to it much later, so all that it keeps is a [`Cursor`], which is the number of a slot.

use super::orders::{Order, Orders};
use super::{DosError, DosPath, Kernel};
use crate::volume::{Attributes, Entry, Name};

/// The attribute with which a search reports a device.
const DEVICE: Attributes = Attributes::from_bits_retain(0x40);

const DOT: Name = Name::from_bytes(*b".          ");
const DOT_DOT: Name = Name::from_bytes(*b"..         ");

/// What a search looks for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Query {
    /// The name, in which `?` matches any character.
    pub pattern: Name,
    /// The special kinds of entry to find as well as plain files. A label is found alone.
    pub attributes: Attributes,
}

impl Query {
    fn is_for_label(self) -> bool {
        self.attributes - (Attributes::ARCHIVE | Attributes::READ_ONLY) == Attributes::LABEL
    }

    fn admits(self, entry: &Entry) -> bool {
        let special = Attributes::HIDDEN | Attributes::SYSTEM | Attributes::DIRECTORY;
        !entry.attributes.intersects(special - self.attributes)
    }
}

/// The place reached in a search.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cursor {
    /// Where the entry that was found is on a FAT disk: its index, and its directory's first
    /// cluster. They are for programs to read, as UNDELETE does.
    index: u16,
    cluster: u16,
    /// The slot to go on from.
    next: u32,
}

impl Cursor {
    /// The form that the guest keeps, whose first four bytes are as in DOS.
    pub fn to_bytes(self) -> [u8; 8] {
        let word = u64::from(self.index) | u64::from(self.cluster) << 16;
        (word | u64::from(self.next) << 32).to_le_bytes()
    }

    /// Reads what the guest kept. Any bytes will do: a false cursor finds nothing outside the
    /// drives.
    pub fn from_bytes(bytes: [u8; 8]) -> Self {
        let word = u64::from_le_bytes(bytes);
        Self {
            index: word as u16,
            cluster: (word >> 16) as u16,
            next: (word >> 32) as u32,
        }
    }

    fn at(self, entry: Entry, next: u32) -> (Entry, Self) {
        let index = entry.index;
        (
            entry,
            Self {
                index,
                next,
                ..self
            },
        )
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
        let mut cursor = Cursor::from_bytes([0; 8]);
        if self.device_at(path)?.is_some() && attributes != Attributes::LABEL {
            let name = Name::from_parts(pattern.stem(), b"");
            return Ok((Entry::new(name, DEVICE, 0, self.time.timestamp()), cursor));
        }
        let directory = DosPath {
            drive: path.drive,
            names: path.parent().to_vec(),
        };
        let query = Query {
            pattern,
            attributes,
        };
        let volume = self.drives.volume(path.drive)?;
        if volume.sectors().is_some() {
            cursor.cluster = volume.entry(&directory.names).map_or(0, |dir| dir.cluster);
        }
        if !pattern.has_wildcards() || query.is_for_label() {
            let entry = self.list(&directory, query)?.first().copied();
            return Ok(cursor.at(entry.ok_or(DosError::NoMoreFiles)?, Orders::NOWHERE));
        }
        let label = self.label(&directory, query)?;
        let names = self.slots(&directory, pattern)?;
        cursor.next = self.searches.admit(Order::new(directory, pattern, names));
        match label {
            Some(label) => Ok(cursor.at(label, cursor.next)),
            None => self.find_next(query, cursor),
        }
    }

    /// Finds the next match, in the directory as it is now.
    pub fn find_next(&mut self, query: Query, cursor: Cursor) -> Result<(Entry, Cursor), DosError> {
        self.files.flush(&mut self.drives);
        let mut next = cursor.next;
        loop {
            let (order, slot) = self.searches.find(next).ok_or(DosError::NoMoreFiles)?;
            let (directory, pattern) = (order.directory.clone(), order.pattern);
            let Some(names) = order.names_at(slot) else {
                let now = self.slots(&directory, pattern).unwrap_or_default();
                next = (self.searches.extend(next, now)).ok_or(DosError::NoMoreFiles)?;
                continue;
            };
            next += 1;
            for name in names {
                if let Some(entry) = self.describe(&directory, name)?
                    && query.admits(&entry)
                {
                    return Ok(cursor.at(entry, next));
                }
            }
        }
    }

    /// All that a search of a directory finds, in order.
    pub fn list(&mut self, directory: &DosPath, query: Query) -> Result<Vec<Entry>, DosError> {
        self.files.flush(&mut self.drives);
        let mut entries = Vec::from_iter(self.label(directory, query)?);
        if query.is_for_label() {
            return Ok(entries);
        }
        let found = match query.pattern.has_wildcards() {
            true => self.slots(directory, query.pattern)?,
            false => vec![query.pattern],
        };
        for name in found {
            entries.extend(self.describe(directory, name)?.filter(|e| query.admits(e)));
        }
        let is_missing = entries.is_empty() && !query.pattern.has_wildcards();
        if is_missing && !(self.drives.volume(directory.drive)?).is_dir(&directory.names) {
            return Err(DosError::PathNotFound);
        }
        Ok(entries)
    }

    /// The volume's label, if a search finds it.
    fn label(&mut self, directory: &DosPath, query: Query) -> Result<Option<Entry>, DosError> {
        let is_in_root = query.attributes.contains(Attributes::LABEL) && directory.names.is_empty();
        if !is_in_root && !query.is_for_label() {
            return Ok(None);
        }
        let volume = self.drives.volume(directory.drive)?;
        if !volume.is_dir(&directory.names) {
            return Err(DosError::PathNotFound);
        }
        let label = volume.label()?;
        Ok(label.filter(|label| self.drives.matches(label.name, query.pattern)))
    }

    /// The names in a directory that match a pattern, with `.` and `..`.
    fn slots(&mut self, directory: &DosPath, pattern: Name) -> Result<Vec<Name>, DosError> {
        let mut names = vec![DOT, DOT_DOT];
        names.retain(|&dots| self.drives.matches(dots, pattern));
        names.extend(self.drives.matching(directory, pattern)?);
        Ok(names)
    }

    /// An entry of a directory, unless it has gone or is out of reach.
    fn describe(&mut self, directory: &DosPath, name: Name) -> Result<Option<Entry>, DosError> {
        let entry = match name {
            DOT | DOT_DOT if directory.names.is_empty() => return Ok(None),
            DOT | DOT_DOT => self.dots(directory, name),
            _ => self.entry(&directory.join(name)),
        };
        match entry {
            Ok(entry) if entry.is_dir() => {
                self.drives.learn_spelling(&directory.join(name));
                Ok(Some(entry))
            }
            Ok(entry) => Ok(Some(entry)),
            Err(DosError::FileNotFound | DosError::PathNotFound | DosError::AccessDenied) => {
                Ok(None)
            }
            Err(error) => Err(error),
        }
    }

    fn dots(&mut self, directory: &DosPath, name: Name) -> Result<Entry, DosError> {
        let own = self.entry(directory)?;
        let mut entry = Entry::new(name, Attributes::DIRECTORY, 0, own.modified);
        // CHKDSK compares these with the clusters by which it came.
        entry.cluster = own.cluster;
        if name == DOT_DOT {
            let volume = self.drives.volume(directory.drive)?;
            (entry.cluster, entry.index) = (volume.entry(directory.parent())?.cluster, 1);
        }
        Ok(entry)
    }
}
