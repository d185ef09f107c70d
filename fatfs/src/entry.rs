//! Directory entries, as callers see them and as they are stored.

use crate::layout::{long, put, word};
use crate::table::Cluster;
use crate::{Name, Timestamp};

/// Bytes in a stored entry.
pub(crate) const SLOT: usize = 32;

const ATTRIBUTES: usize = 11;
/// Windows keeps the name's letter case in two bits here.
const FLAGS: usize = 12;
/// Where DR DOS, and a move in progress, keep the first byte of a deleted entry.
const SAVED_INITIAL: usize = 13;
const TIME: usize = 22;
const DATE: usize = 24;
const CLUSTER: usize = 26;
const SIZE: usize = 28;

const DELETED: u8 = 0xE5;
/// Stands for a name's first byte when that is [`DELETED`].
const ESCAPED: u8 = 0x05;
const LONG_NAME: u8 = 0x0F;
/// In [`FLAGS`] of a deleted entry: a moved file is about to appear here.
const ARRIVING: u8 = 0xA5;

bitflags::bitflags! {
    /// The attribute byte of an entry.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub struct Attributes: u8 {
        /// Not to be changed or deleted. Enforcing that is left to the caller.
        const READ_ONLY = 0x01;
        /// Left out of ordinary listings.
        const HIDDEN = 0x02;
        /// Part of the operating system.
        const SYSTEM = 0x04;
        /// The volume's label.
        const LABEL = 0x08;
        /// A directory.
        const DIRECTORY = 0x10;
        /// Changed since the last backup.
        const ARCHIVE = 0x20;
    }
}

impl Attributes {
    /// The bits that can be changed.
    pub const SETTABLE: Self = Self::KIND.complement();
    /// The bits that say what an entry is, which never change.
    pub(crate) const KIND: Self = Self::LABEL.union(Self::DIRECTORY);
}

/// A file, directory or label.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Entry {
    /// Its name.
    pub name: Name,
    /// Its attributes.
    pub attributes: Attributes,
    /// When it was last written.
    pub modified: Timestamp,
    /// Its length in bytes; 0 for a directory.
    pub size: u32,
    /// Its first cluster, or 0 if it has none.
    pub cluster: u16,
    /// The number of its slot in its directory.
    pub index: u16,
}

impl Entry {
    /// Whether it is a directory.
    pub fn is_dir(&self) -> bool {
        self.attributes.contains(Attributes::DIRECTORY)
    }
}

/// A stored entry. Bytes that we have no use for are kept as they were.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Slot(pub(crate) [u8; SLOT]);

impl Slot {
    pub(crate) fn new(name: Name, attributes: Attributes, modified: Timestamp) -> Self {
        let mut slot = Self::default();
        slot.set_name(name);
        slot.0[ATTRIBUTES] = attributes.bits();
        slot.set_modified(modified);
        slot
    }

    pub(crate) fn all_in(bytes: &[u8]) -> impl Iterator<Item = Self> {
        bytes.as_chunks().0.iter().copied().map(Self)
    }

    pub(crate) fn entry(&self) -> Entry {
        Entry {
            name: self.name(),
            attributes: self.attributes(),
            modified: Timestamp {
                date: word(&self.0, DATE),
                time: word(&self.0, TIME),
            },
            size: if self.is_directory() { 0 } else { self.size() },
            cluster: self.cluster(),
            index: 0,
        }
    }

    /// Whether this slot and all after it have never been used.
    pub(crate) fn is_end(&self) -> bool {
        self.0[0] == 0
    }

    pub(crate) fn is_deleted(&self) -> bool {
        self.0[0] == DELETED
    }

    pub(crate) fn is_free(&self) -> bool {
        self.is_end() || self.is_deleted()
    }

    pub(crate) fn is_long_name(&self) -> bool {
        !self.is_free() && self.attributes().bits() == LONG_NAME
    }

    pub(crate) fn is_label(&self) -> bool {
        !self.is_free() && !self.is_long_name() && self.attributes().contains(Attributes::LABEL)
    }

    pub(crate) fn is_dot(&self) -> bool {
        matches!(self.name(), Name::DOT | Name::DOT_DOT) && self.is_directory()
    }

    /// Whether this is a file or directory that its directory holds.
    pub(crate) fn is_member(&self) -> bool {
        !self.is_free() && !self.attributes().contains(Attributes::LABEL) && !self.is_dot()
    }

    pub(crate) fn is_directory(&self) -> bool {
        self.attributes().contains(Attributes::DIRECTORY)
    }

    /// Whether this looks like an entry rather than other data.
    pub(crate) fn is_plausible(&self) -> bool {
        let sensible = self.0[ATTRIBUTES] < 0x40 && self.name().is_sound();
        sensible || self.is_free() || self.is_dot() || self.is_long_name()
    }

    pub(crate) fn name(&self) -> Name {
        let mut name = Name(core::array::from_fn(|index| self.0[index]));
        if name.0[0] == ESCAPED {
            name.0[0] = DELETED;
        }
        name
    }

    pub(crate) fn set_name(&mut self, name: Name) {
        put(&mut self.0, 0, &name.0);
        if self.is_deleted() {
            self.0[0] = ESCAPED;
        }
        self.0[FLAGS] = 0;
    }

    pub(crate) fn attributes(&self) -> Attributes {
        Attributes::from_bits_truncate(self.0[ATTRIBUTES])
    }

    pub(crate) fn set_attributes(&mut self, attributes: Attributes) {
        let kind = self.attributes() & Attributes::KIND;
        self.0[ATTRIBUTES] = (kind | (attributes - Attributes::KIND)).bits();
    }

    pub(crate) fn set_modified(&mut self, modified: Timestamp) {
        put(&mut self.0, TIME, &modified.time.to_le_bytes());
        put(&mut self.0, DATE, &modified.date.to_le_bytes());
    }

    pub(crate) fn cluster(&self) -> Cluster {
        word(&self.0, CLUSTER)
    }

    pub(crate) fn set_cluster(&mut self, cluster: Cluster) {
        put(&mut self.0, CLUSTER, &cluster.to_le_bytes());
    }

    pub(crate) fn size(&self) -> u32 {
        long(&self.0, SIZE)
    }

    pub(crate) fn set_size(&mut self, size: u32) {
        put(&mut self.0, SIZE, &size.to_le_bytes());
    }

    /// This entry without the mark by which Linux says that only its long name counts, if it has it.
    pub(crate) fn without_long_name(mut self) -> Option<Self> {
        const ONLY_LONG: u8 = 0x20;
        self.0[FLAGS] ^= ONLY_LONG;
        Some(self).filter(|slot| slot.0[FLAGS] & ONLY_LONG == 0)
    }

    pub(crate) fn deleted(mut self) -> Self {
        self.0[0] = DELETED;
        self
    }

    /// This entry in a form that every system takes for deleted, and that we can bring back.
    pub(crate) fn arriving(mut self) -> Self {
        self.0[SAVED_INITIAL] = self.0[0];
        self.0[FLAGS] = ARRIVING;
        self.deleted()
    }

    /// Undoes [`Self::arriving`], if this slot came from there.
    pub(crate) fn arrived(mut self) -> Option<Self> {
        if !self.is_deleted() || self.0[FLAGS] != ARRIVING {
            return None;
        }
        self.0[0] = core::mem::take(&mut self.0[SAVED_INITIAL]);
        self.0[FLAGS] = 0;
        (self.is_member() && self.is_plausible()).then_some(self)
    }
}
