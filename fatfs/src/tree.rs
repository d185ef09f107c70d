//! Operations on paths: looking up, listing, making, removing and moving.

use alloc::vec;
use alloc::vec::Vec;

use crate::directory::{Place, ROOT};
use crate::entry::Slot;
use crate::table::Cluster;
use crate::{Attributes, BlockDevice, Entry, Error, FileSystem, Name, Result, Timestamp};

impl<D: BlockDevice> FileSystem<D> {
    /// Describes a file or directory. The root is a directory with a blank name.
    pub fn entry(&mut self, path: &[Name]) -> Result<Entry> {
        if path.is_empty() {
            return Ok(Slot::new(
                Name([b' '; 11]),
                Attributes::DIRECTORY,
                Timestamp::default(),
            )
            .entry());
        }
        let (place, slot) = self.find(path)?;
        Ok(self.files.bring_up_to_date(place, slot.entry()))
    }

    /// The files and subdirectories of a directory, in stored order, without `.` and `..`.
    ///
    /// Of a damaged directory this lists what can be reached; [`Self::verify`] tells.
    pub fn list(&mut self, path: &[Name]) -> Result<Vec<Entry>> {
        let directory = self.enter(path)?;
        let slots = self.directory(directory)?.slots.clone();
        let members = slots
            .iter()
            .enumerate()
            .filter(|(_, slot)| slot.is_member());
        let current = |(index, slot): (usize, &Slot)| {
            self.files
                .bring_up_to_date(Place { directory, index }, slot.entry())
        };
        Ok(members.map(current).collect())
    }

    /// Fails with [`Error::Damaged`] if the file or directory at `path` is.
    pub fn verify(&mut self, path: &[Name]) -> Result<()> {
        if path.is_empty() {
            return Ok(());
        }
        let (place, _) = self.find(path)?;
        self.damage_at(place)?
            .map_or(Ok(()), |damage| Err(Error::Damaged(damage)))
    }

    /// Makes a directory.
    pub fn create_directory(&mut self, path: &[Name], now: Timestamp) -> Result<()> {
        self.begin_change()?;
        let (parent, name) = self.unused_name(path)?;
        let slot = |name, cluster| {
            let mut slot = Slot::new(name, Attributes::DIRECTORY, now);
            slot.set_cluster(cluster);
            slot
        };
        let dots = |own| vec![slot(Name::DOT, own), slot(Name::DOT_DOT, parent)];
        let parts = self.take_offer(&slot(name, ROOT))?;
        // The parent grows first, so that a failure leaves nothing behind.
        self.vacancies(parent, parts.len() + 1)?;
        let cluster = self.new_directory_cluster(dots)?;
        let place = self.vacancy_after(parent, &parts)?;
        self.set_slot(place, slot(name, cluster))?;
        Ok(self.disk.flush()?)
    }

    /// Removes a file or an empty directory. An open file keeps its data until it is closed.
    pub fn remove(&mut self, path: &[Name]) -> Result<()> {
        self.begin_change()?;
        let (place, slot) = self.find(path)?;
        if slot.is_directory() {
            if self
                .directory(slot.cluster())?
                .slots
                .iter()
                .any(Slot::is_member)
            {
                return Err(Error::NotEmpty);
            }
            self.directories.forget(slot.cluster());
        }
        self.delete_slot(place)?;
        if !self.files.relocate(place, None) {
            let chain: Vec<_> = self.table.chain(slot.cluster()).collect();
            self.table.release(&chain);
        }
        self.store_table()
    }

    /// Renames or moves a file or directory, open or not. Its long name, if any, goes.
    pub fn rename(&mut self, from: &[Name], to: &[Name]) -> Result<()> {
        self.begin_change()?;
        let (old, mut slot) = self.find(from)?;
        let (parent, name) = self.unused_name(to)?;
        if to.starts_with(from) {
            return Err(Error::MoveIntoItself);
        }
        slot.set_name(name);
        let parts = self.take_offer(&slot)?;
        if parent == old.directory && parts.is_empty() {
            self.drop_long_name(old)?;
            self.set_slot(old, slot)?;
        } else {
            // No one write can move an entry. This way it is never in two directories, and if
            // it is left in neither, the next change to the volume finishes the move.
            let new = self.vacancy_after(parent, &parts)?;
            self.set_slot(
                new,
                if slot.cluster() == 0 {
                    slot
                } else {
                    slot.arriving()
                },
            )?;
            self.delete_slot(old)?;
            self.finish_move(new, slot)?;
            self.files.relocate(old, Some(new));
        }
        Ok(self.disk.flush()?)
    }

    pub(crate) fn finish_move(&mut self, place: Place, slot: Slot) -> Result<()> {
        if slot.is_directory() {
            self.set_parent(slot.cluster(), place.directory)?;
        }
        self.set_slot(place, slot)
    }

    /// Sets the attributes, apart from those that say what the entry is.
    pub fn set_attributes(&mut self, path: &[Name], attributes: Attributes) -> Result<()> {
        self.begin_change()?;
        let (place, _) = self.find(path)?;
        self.edit_slot(place, |slot| slot.set_attributes(attributes))?;
        Ok(self.disk.flush()?)
    }

    /// The directory at `path`.
    pub(crate) fn enter(&mut self, path: &[Name]) -> Result<Cluster> {
        path.iter()
            .try_fold(ROOT, |parent, &name| match self.member(parent, name)? {
                Some((place, slot)) if slot.is_directory() => match self.damage_at(place)? {
                    Some(damage) if self.is_sealed(place) => Err(Error::Damaged(damage)),
                    _ => Ok(slot.cluster()),
                },
                _ => Err(Error::PathNotFound),
            })
    }

    fn member(&mut self, directory: Cluster, name: Name) -> Result<Option<(Place, Slot)>> {
        let loaded = self.directory(directory)?;
        Ok(loaded
            .find(name)
            .map(|index| (Place { directory, index }, loaded.slots[index])))
    }

    pub(crate) fn find(&mut self, path: &[Name]) -> Result<(Place, Slot)> {
        let (&name, parent) = path.split_last().ok_or(Error::IsDirectory)?;
        let parent = self.enter(parent)?;
        self.member(parent, name)?.ok_or(Error::NotFound)
    }

    /// The directory and name of `path`, which must be fit for a new entry.
    pub(crate) fn unused_name(&mut self, path: &[Name]) -> Result<(Cluster, Name)> {
        let (&name, parent) = path.split_last().ok_or(Error::AlreadyExists)?;
        let parent = self.enter(parent)?;
        match self.member(parent, name)? {
            Some(_) => Err(Error::AlreadyExists),
            None if name.is_valid() => Ok((parent, name)),
            None => Err(Error::InvalidName),
        }
    }
}
