//! Open files.
//!
//! A file that grows takes clusters in memory and writes its data into them. A commit then
//! stores their chain, joins it to the old one, and last stores the entry. A file that shrinks
//! goes the other way round. So no entry ever reaches a cluster that is free or unwritten.

use alloc::vec::Vec;
use core::sync::atomic::{AtomicUsize, Ordering};

use crate::directory::{Directories, Place};
use crate::entry::Slot;
use crate::table::Cluster;
use crate::{Attributes, BlockDevice, Entry, Error, FileSystem, Layout, Name, Result, Timestamp};

/// An open file. Opening a file again gives the same handle, which is then closed as often.
///
/// After that, or on any other volume, it gives [`Error::NotOpen`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct File {
    index: usize,
    /// No two are the same, whichever volumes they are for.
    serial: usize,
}

struct Node {
    /// `None` once the file has been removed.
    place: Option<Place>,
    opens: u32,
    chain: Vec<Cluster>,
    /// How much of the chain is in the stored table.
    stored: usize,
    size: u32,
    modified: Timestamp,
    written: bool,
    stamped: bool,
}

impl Node {
    /// The disk offset of the file's byte `offset`, and how many of `wanted` follow it there.
    fn extent(&self, layout: &Layout, offset: usize, wanted: usize) -> (u64, usize) {
        let size = layout.cluster_size() as usize;
        let (chain, within) = (&self.chain[offset / size..], offset % size);
        let mut count = 1;
        while count * size - within < wanted && chain[count] == chain[count - 1] + 1 {
            count += 1;
        }
        (
            layout.cluster_offset(chain[0]) + within as u64,
            wanted.min(count * size - within),
        )
    }
}

#[derive(Default)]
pub(crate) struct OpenFiles(Vec<Option<(File, Node)>>);

impl OpenFiles {
    fn get(&mut self, file: File) -> Result<&mut Node> {
        match self.0.get_mut(file.index) {
            Some(Some((open, node))) if *open == file => Ok(node),
            _ => Err(Error::NotOpen),
        }
    }

    fn all(&self) -> impl Iterator<Item = (File, &Node)> {
        self.0.iter().flatten().map(|(file, node)| (*file, node))
    }

    fn at(&self, place: Place) -> Option<(File, &Node)> {
        self.all().find(|(_, node)| node.place == Some(place))
    }

    fn add(&mut self, node: Node) -> File {
        static SERIAL: AtomicUsize = AtomicUsize::new(0);

        let index = self.0.iter().position(Option::is_none).unwrap_or_else(|| {
            self.0.push(None);
            self.0.len() - 1
        });
        let serial = SERIAL.fetch_add(1, Ordering::Relaxed);
        self.0[index].insert((File { index, serial }, node)).0
    }

    pub(crate) fn bring_up_to_date(&self, place: Place, entry: Entry) -> Entry {
        let index = place.index as u16;
        let entry = Entry { index, ..entry };
        let current = |(_, node): (_, &Node)| Entry {
            size: node.size,
            modified: node.modified,
            ..entry
        };
        self.at(place).map_or(entry, current)
    }

    /// Notes that an entry has moved or gone, and tells whether its file is open.
    pub(crate) fn relocate(&mut self, old: Place, new: Option<Place>) -> bool {
        let node = self
            .0
            .iter_mut()
            .flatten()
            .find(|(_, node)| node.place == Some(old));
        node.map(|(_, node)| node.place = new).is_some()
    }

    /// The clusters of files that are open but removed.
    pub(crate) fn nameless_clusters(&self) -> impl Iterator<Item = Cluster> {
        let nameless = self.all().filter(|(_, node)| node.place.is_none());
        nameless.flat_map(|(_, node)| node.chain.iter().copied())
    }
}

impl<D: BlockDevice> FileSystem<D> {
    /// Opens a file for reading and writing.
    pub fn open_file(&mut self, path: &[Name]) -> Result<File> {
        let (place, slot) = self.find(path)?;
        if slot.is_directory() {
            return Err(Error::IsDirectory);
        }
        if let Some((file, _)) = self.files.at(place) {
            self.files.get(file)?.opens += 1;
            return Ok(file);
        }
        if let Some(damage) = self.damage_at(place)? {
            return Err(Error::Damaged(damage));
        }
        let node = self.node(Some(place), slot, 1);
        Ok(self.files.add(node))
    }

    /// Makes an empty file under a name that is not taken, and opens it.
    pub fn create_file(
        &mut self,
        path: &[Name],
        attributes: Attributes,
        now: Timestamp,
    ) -> Result<File> {
        self.begin_change()?;
        let (parent, name) = self.unused_name(path)?;
        let slot = Slot::new(
            name,
            (attributes - Attributes::KIND) | Attributes::ARCHIVE,
            now,
        );
        let parts = self.take_offer(&slot)?;
        let place = self.vacancy_after(parent, &parts)?;
        self.set_slot(place, slot)?;
        self.disk.flush()?;
        let node = self.node(Some(place), slot, 1);
        Ok(self.files.add(node))
    }

    /// Opens an empty file that has no name, and is gone once it is closed unless it is given to
    /// [`Self::publish`].
    pub fn create_draft(&mut self, now: Timestamp) -> Result<File> {
        self.begin_change()?;
        let node = self.node(None, Slot::new(Name::DOT, Attributes::empty(), now), 1);
        Ok(self.files.add(node))
    }

    /// Gives a draft a name. It takes the entry, and so the long name, of any file that is there,
    /// in one write: whenever the process is killed, the name has the old contents or the new.
    pub fn publish(&mut self, draft: File, path: &[Name], attributes: Attributes) -> Result<()> {
        self.begin_change()?;
        if self.files.get(draft)?.place.is_some() {
            return Err(Error::AlreadyExists);
        }
        let (place, mut slot) = match self.find(path) {
            Ok((_, slot)) if slot.is_directory() => return Err(Error::IsDirectory),
            Err(Error::NotFound) => {
                let (parent, name) = self.unused_name(path)?;
                let slot = Slot::new(name, Attributes::empty(), Timestamp::default());
                let parts = self.take_offer(&slot)?;
                (self.vacancy_after(parent, &parts)?, slot)
            }
            found => found?,
        };
        let old: Vec<_> = self.table.chain(slot.cluster()).collect();
        let node = self.files.get(draft)?;
        slot.set_cluster(node.chain.first().copied().unwrap_or(0));
        slot.set_size(node.size);
        slot.set_modified(node.modified);
        slot.set_attributes(attributes);
        self.table.set_chain(&node.chain);
        self.store_table()?;
        self.set_slot(place, slot)?;
        let is_open = self.files.relocate(place, None);
        let node = self.files.get(draft)?;
        (node.place, node.stored) = (Some(place), node.chain.len());
        (node.written, node.stamped) = (false, false);
        if !is_open {
            self.table.release(&old);
        }
        self.store_table()
    }

    /// The length of an open file.
    pub fn size(&mut self, file: File) -> Result<u32> {
        Ok(self.files.get(file)?.size)
    }

    /// The time of an open file.
    pub fn modified(&mut self, file: File) -> Result<Timestamp> {
        Ok(self.files.get(file)?.modified)
    }

    /// Sets the time of an open file. Nothing else changes it: the volume has no clock.
    pub fn set_modified(&mut self, file: File, time: Timestamp) -> Result<()> {
        self.begin_change()?;
        let node = self.files.get(file)?;
        (node.modified, node.stamped) = (time, true);
        Ok(())
    }

    /// Reads from `offset`. The count is short only at the end of the file.
    pub fn read(&mut self, file: File, offset: u32, buffer: &mut [u8]) -> Result<usize> {
        let node = self.files.get(file)?;
        let total = buffer.len().min(node.size.saturating_sub(offset) as usize);
        let mut done = 0;
        while done < total {
            let (at, count) = node.extent(&self.shape.layout, offset as usize + done, total - done);
            self.disk.read(at, &mut buffer[done..][..count])?;
            done += count;
        }
        Ok(total)
    }

    /// Writes at `offset`, filling any gap with zeros. The count is short only on a full disk.
    pub fn write(&mut self, file: File, offset: u32, data: &[u8]) -> Result<usize> {
        self.begin_change()?;
        let total = data
            .len()
            .min(self.room(file)?.saturating_sub(offset) as usize);
        if total > 0 {
            self.extend_with_zeros(file, offset)?;
            self.store_data(file, offset, &data[..total])?;
        }
        Ok(total)
    }

    /// Cuts a file short, or extends it with zeros.
    pub fn set_size(&mut self, file: File, size: u32) -> Result<()> {
        self.begin_change()?;
        if size > self.room(file)? {
            return Err(Error::DiskFull);
        }
        let node = self.files.get(file)?;
        if size >= node.size {
            return self.extend_with_zeros(file, size);
        }
        let surplus = node.chain.split_off(self.shape.layout.clusters_for(size));
        node.stored = node.stored.min(node.chain.len());
        (node.size, node.written) = (size, true);
        let last = node.chain.last().copied();
        self.commit(file)?;
        self.table.set_chain(last.as_slice());
        self.store_table()?;
        self.table.release(&surplus);
        self.store_table()
    }

    /// Puts on the device all that has been done to a file.
    pub fn commit(&mut self, file: File) -> Result<()> {
        let node = self.files.get(file)?;
        let Some(place) = node.place.filter(|_| node.written || node.stamped) else {
            return Ok(());
        };
        let (old, new) = node.chain.split_at(node.stored);
        self.table.set_chain(new);
        let joint = old.last().copied().zip(new.first().copied());
        let first = node.chain.first().copied().unwrap_or(0);
        let Node {
            size,
            modified,
            written,
            ..
        } = *node;
        self.store_table()?;
        if let Some((last, next)) = joint {
            self.table.set_next(last, next);
            self.store_table()?;
        }
        self.edit_slot(place, |slot| {
            slot.set_cluster(first);
            slot.set_size(size);
            slot.set_modified(modified);
            if written {
                slot.set_attributes(slot.attributes() | Attributes::ARCHIVE);
            }
        })?;
        self.disk.flush()?;
        let node = self.files.get(file)?;
        (node.stored, node.written, node.stamped) = (node.chain.len(), false, false);
        Ok(())
    }

    /// Commits a file, and closes it even if that fails.
    pub fn close(&mut self, file: File) -> Result<()> {
        let committed = self.commit(file);
        let node = self.files.get(file)?;
        node.opens -= 1;
        if node.opens == 0
            && let Some((
                _,
                Node {
                    place: None, chain, ..
                },
            )) = self.files.0[file.index].take()
        {
            self.table.release(&chain);
            self.store_table()?;
        }
        committed
    }

    /// Commits every open file.
    pub fn flush(&mut self) -> Result<()> {
        let open: Vec<_> = self.files.all().map(|(file, _)| file).collect();
        open.into_iter().try_for_each(|file| self.commit(file))?;
        Ok(self.disk.flush()?)
    }

    pub(crate) fn close_all(&mut self) -> Result<()> {
        while let Some(file) = { self.files.all().next().map(|(file, _)| file) } {
            self.close(file)?;
        }
        Ok(self.disk.flush()?)
    }

    /// Prepares for a change that goes behind the back of open files, which must be committed:
    /// notes their names, and frees what removed ones hold.
    pub(crate) fn open_entries(&mut self) -> Result<Vec<(File, Option<Name>)>> {
        let nameless: Vec<_> = self.files.nameless_clusters().collect();
        self.table.release(&nameless);
        self.store_table()?;
        let open: Vec<_> = self
            .files
            .all()
            .map(|(file, node)| (file, node.place))
            .collect();
        let mut name = |place| self.slot(place).ok().map(|slot| slot.name());
        Ok(open
            .into_iter()
            .map(|(file, place)| (file, place.and_then(&mut name)))
            .collect())
    }

    /// Forgets what was known of the directories, and finds the open files again.
    pub(crate) fn reread(&mut self, open: Vec<(File, Option<Name>)>) -> Result<()> {
        self.directories = Directories::default();
        self.health = None;
        for (file, name) in open {
            let Node { place, opens, .. } = *self.files.get(file)?;
            // First made empty, so that a failure below leaves no stale chain behind.
            *self.files.get(file)? = self.node(None, Slot::default(), opens);
            let (Some(place), Some(name)) = (place, name) else {
                continue;
            };
            // A directory sorter moves entries about, so the name is what counts.
            let Some(index) = self.directory(place.directory)?.find(name) else {
                continue;
            };
            let place = Place { index, ..place };
            let slot = self.slot(place)?;
            if !slot.is_directory() && self.is_sound(place)? {
                *self.files.get(file)? = self.node(Some(place), slot, opens);
            }
        }
        Ok(())
    }

    fn node(&self, place: Option<Place>, slot: Slot, opens: u32) -> Node {
        let chain: Vec<_> = self.table.chain(slot.cluster()).collect();
        let Entry { size, modified, .. } = slot.entry();
        let stored = chain.len();
        Node {
            place,
            opens,
            chain,
            stored,
            size,
            modified,
            written: false,
            stamped: false,
        }
    }

    /// The size that a file could reach.
    pub(crate) fn room(&mut self, file: File) -> Result<u32> {
        let clusters = self.files.get(file)?.chain.len() as u32 + self.table.free();
        Ok(clusters.saturating_mul(self.shape.layout.cluster_size()))
    }

    fn extend_with_zeros(&mut self, file: File, size: u32) -> Result<()> {
        const ZEROS: &[u8] = &[0; 4096];
        loop {
            let end = self.size(file)?;
            if end >= size {
                return Ok(());
            }
            self.store_data(file, end, &ZEROS[..ZEROS.len().min((size - end) as usize)])?;
        }
    }

    /// Writes data for which there is room, at or before the end of the file.
    fn store_data(&mut self, file: File, offset: u32, data: &[u8]) -> Result<()> {
        let (node, layout) = (self.files.get(file)?, &self.shape.layout);
        let end = offset + data.len() as u32;
        while node.chain.len() < layout.clusters_for(end) {
            node.chain.push(self.table.take().ok_or(Error::DiskFull)?);
        }
        let mut done = 0;
        while done < data.len() {
            let (at, count) = node.extent(layout, offset as usize + done, data.len() - done);
            self.disk.write(at, &data[done..][..count])?;
            done += count;
        }
        (node.size, node.written) = (node.size.max(end), true);
        Ok(())
    }
}
