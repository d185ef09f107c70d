//! The files of a CP/M disk.

use std::io::Read;

use dosplus_fatfs::BlockDevice;

use super::directory::UPDATED;
use super::slot::{Block, Key, LABEL_STAMPS, Slot, pack_time, unpack_time};
use super::{CpmMedia, CpmVolume, LabelFlags, Open, Protection};
use crate::image::{Sectors, Stamping};
use crate::{
    Access, Attributes, Entry, Error, FileId, Name, Result, Space, Stamp, Timestamp, Volume,
};

/// The most that extent numbers can reach.
const LARGEST_FILE: usize = 32 << 20;

impl<D: BlockDevice> CpmVolume<D> {
    fn describe(&mut self, key: Key) -> Result<Entry> {
        let attributes = self.directory.slots[self.directory.first(key)?].attributes();
        let details = self.details_of(key)?;
        let stamp = if details.updated == [0; 4] {
            details.created
        } else {
            details.updated
        };
        Ok(Entry::new(
            key.name,
            attributes,
            self.directory.size(key) as u32,
            unpack_time(stamp),
        ))
    }

    fn add(&mut self, key: Key, access: Access) -> FileId {
        self.files.insert(Open {
            key: Some(key),
            access,
            stamping: Stamping::default(),
        })
    }

    fn key_of(&mut self, file: FileId) -> Result<Key> {
        self.files.get(file)?.key.ok_or(Error::FileNotFound)
    }

    fn for_writing(&mut self, file: FileId) -> Result<Key> {
        self.require_writable()?;
        let open = self.files.get(file)?;
        if open.access == Access::Read {
            return Err(Error::AccessDenied);
        }
        open.stamping.written = true;
        let key = self.key_of(file)?;
        self.record(|written| written.add(&[key.name]));
        Ok(key)
    }

    fn require_changeable(&mut self, key: Key, action: Protection) -> Result<()> {
        if self
            .describe(key)?
            .attributes
            .contains(Attributes::READ_ONLY)
        {
            return Err(Error::AccessDenied);
        }
        self.authorise(key, action)
    }

    /// The key for a new name, which has only seven bits to a character.
    fn new_key(&self, path: &[Name]) -> Result<Key> {
        let key = self.key(path)?;
        let fits = key
            .name
            .as_bytes()
            .iter()
            .all(|byte| (b' '..=b'~').contains(byte));
        if fits && !key.name.has_wildcards() {
            Ok(key)
        } else {
            Err(Error::InvalidName)
        }
    }

    fn rekey(&mut self, old: Key, new: Option<Key>) {
        self.files
            .iter_mut()
            .filter(|open| open.key == Some(old))
            .for_each(|open| open.key = new);
    }

    /// Writes within one block, at or before the end of the file.
    fn write_in_block(&mut self, key: Key, offset: usize, bytes: &[u8]) -> Result<()> {
        let format = self.parameters();
        let (within, end) = (offset % format.block_size, offset + bytes.len());
        if let Some(block) = self.directory.block(key, offset) {
            self.write_block(block, within, bytes)?;
            return self.directory.record(key, block, end);
        }
        let block = self.directory.free_blocks().next().ok_or(Error::DiskFull)?;
        let mut whole = vec![0; format.block_size];
        whole[within..][..bytes.len()].copy_from_slice(bytes);
        self.write_block(block, 0, &whole)?;
        self.directory.record(key, block, end)
    }

    /// Writes all that fits, at or before the end of the file.
    fn write_data(&mut self, key: Key, offset: usize, bytes: &[u8]) -> Result<usize> {
        let (size, total) = (
            self.parameters().block_size,
            bytes.len().min(LARGEST_FILE - offset),
        );
        let mut done = 0;
        while done < total {
            let count = (total - done).min(size - (offset + done) % size);
            match self.write_in_block(key, offset + done, &bytes[done..][..count]) {
                Err(Error::DiskFull | Error::DirectoryFull) => break,
                written => written?,
            }
            done += count;
        }
        Ok(done)
    }

    /// Writes a stream to an empty file, in blocks that it takes from `free`.
    fn fill(
        &mut self,
        key: Key,
        content: &mut dyn Read,
        mut free: impl Iterator<Item = Block>,
    ) -> Result<()> {
        let (size, mut end) = (self.parameters().block_size, 0);
        loop {
            let mut bytes = Vec::with_capacity(size);
            match content.take(size as u64).read_to_end(&mut bytes)? {
                0 => return Ok(()),
                count => end += count,
            }
            let block = free.next().filter(|_| end <= LARGEST_FILE);
            let block = block.ok_or(Error::DiskFull)?;
            bytes.resize(size, 0);
            self.write_block(block, 0, &bytes)?;
            self.directory.record(key, block, end)?;
        }
    }

    /// Fills a file with zeros up to `size`, or leaves it alone if there is no room.
    fn extend(&mut self, key: Key, size: usize) -> Result<()> {
        let end = self.directory.size(key);
        let gap = size.saturating_sub(end);
        if gap > self.parameters().size() || size > LARGEST_FILE {
            return Err(Error::DiskFull);
        }
        if gap > 0 && self.write_data(key, end, &vec![0; gap])? < gap {
            self.directory.truncate(key, end);
            return Err(Error::DiskFull);
        }
        Ok(())
    }
}

impl<D: BlockDevice + Send> Volume for CpmVolume<D> {
    fn entry(&mut self, path: &[Name]) -> Result<Entry> {
        if path.is_empty() {
            Ok(Entry::ROOT)
        } else {
            self.describe(self.key(path)?)
        }
    }

    fn list(&mut self, dir: &[Name], pattern: Name) -> Result<Vec<Entry>> {
        if !dir.is_empty() {
            return Err(Error::PathNotFound);
        }
        let wanted = |key: &Key| key.user == self.user && key.name.matches(pattern);
        let keys: Vec<_> = self.directory.files().filter(wanted).collect();
        keys.into_iter().map(|key| self.describe(key)).collect()
    }

    fn open(&mut self, path: &[Name], access: Access) -> Result<FileId> {
        let key = self.key(path)?;
        self.directory.first(key)?;
        self.authorise(key, Protection::READ)?;
        if access == Access::ReadWrite {
            self.require_changeable(key, Protection::WRITE)?;
        }
        if self.directory.is_damaged(key) {
            return Err(Error::Damaged);
        }
        Ok(self.add(key, access))
    }

    fn read(&mut self, file: FileId, offset: u32, buffer: &mut [u8]) -> Result<usize> {
        let (key, format) = (self.key_of(file)?, self.parameters());
        let total = buffer
            .len()
            .min(self.directory.size(key).saturating_sub(offset as usize));
        let mut done = 0;
        while done < total {
            let at = offset as usize + done;
            let within = at % format.block_size;
            let part = &mut buffer[done..][..(total - done).min(format.block_size - within)];
            match self.directory.block(key, at) {
                Some(block) => self.read_block(block, within, part)?,
                None => part.fill(0),
            }
            done += part.len();
        }
        Ok(total)
    }

    fn size(&mut self, file: FileId) -> Result<u32> {
        let key = self.key_of(file)?;
        Ok(self.directory.size(key) as u32)
    }

    fn modified(&mut self, file: FileId) -> Result<Timestamp> {
        let key = self.key_of(file)?;
        Ok(self.describe(key)?.modified)
    }

    fn close(&mut self, file: FileId, now: Timestamp) -> Result<()> {
        let committed = self.commit(file, now);
        self.files.remove(file).and(committed)
    }

    fn create(&mut self, path: &[Name], attributes: Attributes, now: Timestamp) -> Result<FileId> {
        let key = self.new_key(path)?;
        self.change(|volume| {
            if volume.directory.first(key).is_ok() {
                volume.require_changeable(key, Protection::DELETE)?;
                volume.directory.truncate(key, 0);
            } else {
                volume.directory.add(Slot::new(key.user, key.name))?;
            }
            let first = volume.directory.first(key)?;
            volume.directory.slots[first].set_attributes(attributes | Attributes::ARCHIVE);
            volume.stamp(key, LabelFlags::all(), now)
        })?;
        self.record(|written| written.add(path));
        Ok(self.add(key, Access::ReadWrite))
    }

    /// The directory is stored once, so a kill leaves the old file or the new.
    fn replace(
        &mut self,
        path: &[Name],
        content: &mut dyn Read,
        attributes: Attributes,
        stamp: Stamp,
    ) -> Result<()> {
        let key = self.new_key(path)?;
        self.authorise(key, Protection::DELETE)?;
        self.change(|volume| {
            // The old file's entries are free for the new one's, though not its blocks.
            let free = volume.directory.free_blocks();
            let old = volume.details_of(key).ok();
            volume
                .directory
                .entries(key)
                .for_each(|index| volume.directory.free(index));
            let first = volume.directory.add(Slot::new(key.user, key.name))?;
            volume.directory.slots[first].set_attributes(attributes | Attributes::ARCHIVE);
            for (at, on) in (1..).zip(old.map_or([false; 4], |old| old.flags)) {
                volume.directory.slots[first].set_flag(at, on);
            }
            volume.fill(key, content, free)?;
            let (Stamp::Written(time) | Stamp::Chosen(time)) = stamp;
            volume.stamp(key, LabelFlags::all(), time)?;
            if let (Stamp::Chosen(_), Some(stamps)) = (stamp, volume.directory.stamps(first)) {
                stamps[UPDATED].copy_from_slice(&pack_time(time));
            }
            volume.mirror_protection(key)
        })?;
        self.record(|written| written.add(path));
        Ok(())
    }

    fn write(&mut self, file: FileId, offset: u32, bytes: &[u8]) -> Result<usize> {
        let key = self.for_writing(file)?;
        if bytes.is_empty() {
            return Ok(0);
        }
        match self.extend(key, offset as usize) {
            Err(Error::DiskFull) => Ok(0),
            extended => extended.and_then(|()| self.write_data(key, offset as usize, bytes)),
        }
    }

    fn set_size(&mut self, file: FileId, size: u32) -> Result<()> {
        let (key, size) = (self.for_writing(file)?, size as usize);
        if size >= self.directory.size(key) {
            return self.extend(key, size);
        }
        // Only an entry can record the size, so a file cannot end in a hole.
        let in_hole = size > 0 && self.directory.block(key, size - 1).is_none();
        self.change(|volume| {
            if in_hole {
                volume.write_in_block(key, size - 1, &[0])?;
            }
            volume.directory.truncate(key, size);
            Ok(())
        })
    }

    fn set_modified(&mut self, file: FileId, time: Timestamp) -> Result<()> {
        self.require_writable()?;
        let key = self.key_of(file)?;
        self.files.get(file)?.stamping.time_set = true;
        let first = self.directory.first(key)?;
        if let Some(stamps) = self.directory.stamps(first) {
            stamps[UPDATED].copy_from_slice(&pack_time(time));
        }
        Ok(())
    }

    fn commit(&mut self, file: FileId, now: Timestamp) -> Result<()> {
        let open = self.files.get(file)?;
        let (written, due) = (open.stamping.written, open.stamping.take_due());
        let Some(key) = open.key else { return Ok(()) };
        for index in self.directory.entries(key).filter(|_| written) {
            let slot = &mut self.directory.slots[index];
            slot.set_attributes(slot.attributes() | Attributes::ARCHIVE);
        }
        if due {
            self.stamp(key, LabelFlags::STAMP_UPDATE, now)?;
        }
        self.store()
    }

    fn remove(&mut self, path: &[Name]) -> Result<()> {
        let key = self.key(path)?;
        self.require_changeable(key, Protection::DELETE)?;
        self.change(|Self { directory, .. }| {
            directory
                .entries(key)
                .chain(directory.xfcb(key))
                .for_each(|index| directory.free(index));
            Ok(())
        })?;
        self.rekey(key, None);
        self.record(|written| written.remove(path));
        Ok(())
    }

    fn rename(&mut self, from: &[Name], to: &[Name]) -> Result<()> {
        let (old, new) = (self.key(from)?, self.new_key(to)?);
        self.directory.first(old)?;
        if self.directory.first(new).is_ok() {
            return Err(Error::AlreadyExists);
        }
        self.authorise(old, Protection::DELETE)?;
        self.change(|Self { directory, .. }| {
            for index in directory.entries(old).chain(directory.xfcb(old)) {
                directory.slots[index].set_name(new.name);
            }
            Ok(())
        })?;
        self.rekey(old, Some(new));
        self.record(|written| written.rename(from, to, false));
        Ok(())
    }

    fn set_attributes(&mut self, path: &[Name], attributes: Attributes) -> Result<()> {
        self.edit_entries(self.key(path)?, |slot| slot.set_attributes(attributes))
    }

    fn make_dir(&mut self, _: &[Name], _: Timestamp) -> Result<()> {
        Err(Error::AccessDenied)
    }

    fn remove_dir(&mut self, _: &[Name]) -> Result<()> {
        Err(Error::PathNotFound)
    }

    fn label(&mut self) -> Result<Option<Entry>> {
        Ok(self.directory.label().map(|index| {
            let label = &self.directory.slots[index];
            let updated = std::array::from_fn(|at| label.0[LABEL_STAMPS + UPDATED.start + at]);
            Entry::new(label.name(), Attributes::LABEL, 0, unpack_time(updated))
        }))
    }

    fn set_label(&mut self, label: Option<Name>, now: Timestamp) -> Result<()> {
        match (label, self.directory.label()) {
            (Some(name), _) => self.write_label(name, self.label_flags(), None, now),
            (None, None) => Ok(()),
            (None, Some(index)) => self.change(|volume| {
                volume.require_password(index)?;
                volume.directory.free(index);
                Ok(())
            }),
        }
    }

    fn space(&mut self) -> Result<Space> {
        let format = self.parameters();
        Ok(Space {
            bytes_per_sector: format.sector_size as u16,
            sectors_per_cluster: (format.block_size / format.sector_size).max(1) as u16,
            total_clusters: format.data_blocks().len() as u16,
            free_clusters: self.directory.free_blocks().count() as u16,
        })
    }

    fn can_fill_up(&self) -> bool {
        true
    }

    fn sectors(&mut self) -> Option<&mut dyn Sectors> {
        Some(self)
    }

    fn cpm(&mut self) -> Option<&mut dyn CpmMedia> {
        Some(self)
    }
}
