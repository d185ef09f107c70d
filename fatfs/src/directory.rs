//! Directories as arrays of slots, held in memory with an index by name.

use alloc::collections::{BTreeMap, BTreeSet};
use alloc::vec;
use alloc::vec::Vec;

use crate::device::is_bad_sector;
use crate::entry::{SLOT, Slot};
use crate::table::Cluster;
use crate::{BlockDevice, Damage, Error, FileSystem, Name, Result};

/// A directory is known by its first cluster, and the root by this.
pub(crate) const ROOT: Cluster = 0;
const MOST_SLOTS: usize = 0x1_0000;
/// The cache is emptied when loading has put this many slots in it.
const MOST_CACHED_SLOTS: usize = 4 * MOST_SLOTS;

/// Where an entry is stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Place {
    pub(crate) directory: Cluster,
    pub(crate) index: usize,
}

#[derive(Default)]
pub(crate) struct Directory {
    /// Empty for the root.
    pub(crate) chain: Vec<Cluster>,
    /// The slots before the end mark.
    pub(crate) slots: Vec<Slot>,
    pub(crate) capacity: usize,
    members: BTreeMap<Name, usize>,
    /// No slot before this one is free.
    first_free: usize,
}

impl Directory {
    /// The index of the first member with this name.
    pub(crate) fn find(&self, name: Name) -> Option<usize> {
        self.members.get(&name).copied()
    }

    fn set(&mut self, index: usize, slot: Slot) {
        if index == self.slots.len() {
            self.slots.push(Slot::default());
        }
        let old = core::mem::replace(&mut self.slots[index], slot);
        if old.is_member() && self.find(old.name()) == Some(index) {
            self.members.remove(&old.name());
        }
        if slot.is_member() {
            self.members.entry(slot.name()).or_insert(index);
        } else if slot.is_free() {
            self.first_free = self.first_free.min(index);
        }
    }
}

#[derive(Default)]
pub(crate) struct Directories {
    loaded: BTreeMap<Cluster, Directory>,
    slots: usize,
}

impl Directories {
    pub(crate) fn forget(&mut self, id: Cluster) {
        self.loaded.remove(&id);
    }
}

impl<D: BlockDevice> FileSystem<D> {
    pub(crate) fn directory(&mut self, id: Cluster) -> Result<&mut Directory> {
        if !self.directories.loaded.contains_key(&id) {
            let mut seen = BTreeSet::new();
            let chain = self
                .table
                .chain(id)
                .take_while(|&cluster| seen.insert(cluster))
                .collect();
            let directory = self.load_directory(id, chain)?;
            if self.directories.slots > MOST_CACHED_SLOTS {
                self.directories = Directories::default();
            }
            self.directories.slots += directory.slots.len();
            self.directories.loaded.insert(id, directory);
        }
        self.directories
            .loaded
            .get_mut(&id)
            .ok_or(Error::PathNotFound)
    }

    pub(crate) fn load_directory(&mut self, id: Cluster, chain: Vec<Cluster>) -> Result<Directory> {
        let layout = self.shape.layout;
        let (offsets, length) = if id == ROOT {
            (
                vec![layout.root_offset()],
                usize::from(layout.root_entries) * SLOT,
            )
        } else {
            let offsets = chain.iter().map(|&cluster| layout.cluster_offset(cluster));
            (offsets.collect(), layout.cluster_size() as usize)
        };
        let capacity = (offsets.len() * (length / SLOT)).min(MOST_SLOTS);
        let mut directory = Directory {
            chain,
            capacity,
            ..Directory::default()
        };
        // A sector at a time, since one that is bad or missing after the end mark does no harm.
        let size = usize::from(layout.sector_size);
        let starts = |offset| {
            (0..length)
                .step_by(size)
                .map(move |at| (offset + at as u64, at))
        };
        for (offset, at) in offsets.into_iter().flat_map(starts) {
            let bytes = match self.disk.read_vec(offset, size.min(length - at)) {
                Err(error) if is_bad_sector(&error) => Err(Error::Damaged(Damage::Unreadable))?,
                bytes => bytes?,
            };
            for (slot, offset) in Slot::all_in(&bytes).zip((offset..).step_by(SLOT)) {
                // Emulators of Acorn machines leave out all that was never written.
                if self.has_boot_sector() && !self.disk.holds(offset)? {
                    return Err(Error::Damaged(Damage::CutOff));
                }
                if slot.is_end() || directory.slots.len() == capacity {
                    return Ok(directory);
                }
                directory.set(directory.slots.len(), slot);
            }
        }
        Ok(directory)
    }

    pub(crate) fn slot(&mut self, place: Place) -> Result<Slot> {
        self.directory(place.directory)?
            .slots
            .get(place.index)
            .copied()
            .ok_or(Error::NotFound)
    }

    pub(crate) fn set_slot(&mut self, place: Place, slot: Slot) -> Result<()> {
        let directory = self.directory(place.directory)?;
        if place.index == directory.slots.len() && place.index + 1 < directory.capacity {
            // What follows the end mark may be rubbish, which must not come into view.
            let next = self.slot_offset(Place {
                index: place.index + 1,
                ..place
            })?;
            let mut initial = [0];
            self.disk.read(next, &mut initial)?;
            if initial != [0] {
                self.disk.write(next, &[0; SLOT])?;
            }
        }
        let offset = self.slot_offset(place)?;
        self.disk.write(offset, &slot.0)?;
        self.directory(place.directory)?.set(place.index, slot);
        Ok(())
    }

    pub(crate) fn edit_slot(&mut self, place: Place, edit: impl FnOnce(&mut Slot)) -> Result<()> {
        let mut slot = self.slot(place)?;
        edit(&mut slot);
        self.set_slot(place, slot)
    }

    /// Finds a free slot, growing the directory if it has none.
    pub(crate) fn vacancy(&mut self, id: Cluster) -> Result<Place> {
        self.vacancies(id, 1)
    }

    /// Finds the first of `count` free slots in a row, growing the directory if need be.
    pub(crate) fn vacancies(&mut self, id: Cluster, count: usize) -> Result<Place> {
        let directory = self.directory(id)?;
        let rest = &directory.slots[directory.first_free..];
        directory.first_free += rest.iter().take_while(|slot| !slot.is_free()).count();
        let mut index = directory.first_free;
        let is_taken = |slot: &Slot| !slot.is_free();
        while let Some(taken) = directory
            .slots
            .iter()
            .skip(index)
            .take(count)
            .rposition(is_taken)
        {
            index += taken + 1;
        }
        while index + count > self.directory(id)?.capacity {
            let last = self.directory(id)?.chain.last().copied();
            let last = last.filter(|_| index + count <= MOST_SLOTS);
            let last = last.ok_or(Error::DirectoryFull)?;
            let cluster = self.new_directory_cluster(|_| Vec::new())?;
            self.table.set_next(last, cluster);
            self.store_table()?;
            let added = self.shape.layout.cluster_size() as usize / SLOT;
            let directory = self.directory(id)?;
            directory.chain.push(cluster);
            directory.capacity += added;
        }
        Ok(Place {
            directory: id,
            index,
        })
    }

    /// Takes a cluster, fills it with `slots` and end marks, and stores it as a chain of one.
    pub(crate) fn new_directory_cluster(
        &mut self,
        slots: impl FnOnce(Cluster) -> Vec<Slot>,
    ) -> Result<Cluster> {
        let cluster = self.table.take().ok_or(Error::DiskFull)?;
        let mut bytes: Vec<u8> = slots(cluster).iter().flat_map(|slot| slot.0).collect();
        bytes.resize(self.shape.layout.cluster_size() as usize, 0);
        self.disk
            .write(self.shape.layout.cluster_offset(cluster), &bytes)?;
        self.table.set_chain(&[cluster]);
        self.store_table()?;
        Ok(cluster)
    }

    /// Deletes the long name that another system gave the entry at `place`.
    pub(crate) fn drop_long_name(&mut self, place: Place) -> Result<()> {
        let before = self
            .directory(place.directory)?
            .slots
            .iter()
            .take(place.index);
        let count = before.rev().take_while(|slot| slot.is_long_name()).count();
        for index in place.index - count..place.index {
            self.edit_slot(Place { index, ..place }, |slot| *slot = slot.deleted())?;
        }
        Ok(())
    }

    pub(crate) fn delete_slot(&mut self, place: Place) -> Result<()> {
        self.drop_long_name(place)?;
        self.edit_slot(place, |slot| *slot = slot.deleted())
    }

    /// Points the `..` of a directory at `parent`.
    pub(crate) fn set_parent(&mut self, id: Cluster, parent: Cluster) -> Result<()> {
        let is_parent = |slot: &Slot| slot.is_dot() && slot.name() == Name::DOT_DOT;
        match self.directory(id)?.slots.iter().take(2).position(is_parent) {
            Some(index) => self.edit_slot(
                Place {
                    directory: id,
                    index,
                },
                |slot| slot.set_cluster(parent),
            ),
            None => Ok(()),
        }
    }

    pub(crate) fn slot_offset(&mut self, place: Place) -> Result<u64> {
        let layout = self.shape.layout;
        let (offset, size) = (place.index * SLOT, layout.cluster_size() as usize);
        if place.directory == ROOT {
            return Ok(layout.root_offset() + offset as u64);
        }
        let cluster = self.directory(place.directory)?.chain.get(offset / size);
        Ok(layout.cluster_offset(*cluster.ok_or(Error::NotFound)?) + (offset % size) as u64)
    }
}
