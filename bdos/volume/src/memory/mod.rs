//! A volume held in memory.

mod content;
mod tree;

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

pub(crate) use self::content::{Budget, Content};
use self::tree::{Node, Tree};
use super::transfer::read_all;
use super::{Access, Attributes, Entry, Error, FileId, Name, Result, Space, Timestamp, Volume};
use super::{Stamp, parse_path};

/// A volume held in memory, with room for 500 MiB.
///
/// Clones share their files: mount one and keep another, to read what a program wrote.
///
/// ```
/// use dosplus_volume::MemoryVolume;
///
/// let files = MemoryVolume::new();
/// files.put("src/main.c", "int main;")?;
/// assert_eq!(files.clone().get(r"SRC\MAIN.C")?, b"int main;");
/// # Ok::<(), dosplus_volume::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct MemoryVolume(Arc<Mutex<Tree>>);

const CLUSTER: u64 = Space::ROOMY.bytes_per_sector as u64 * Space::ROOMY.sectors_per_cluster as u64;
pub(crate) const CAPACITY: u64 = CLUSTER * Space::ROOMY.total_clusters as u64;

impl Default for MemoryVolume {
    fn default() -> Self {
        Self::new()
    }
}

impl MemoryVolume {
    /// An empty volume.
    pub fn new() -> Self {
        let budget = Budget::new(CAPACITY, CAPACITY);
        Self(Arc::new(Mutex::new(Tree::new(budget))))
    }

    /// Writes a whole file, making its directories. `path` is as for [`parse_path`].
    pub fn put(&self, path: &str, bytes: impl AsRef<[u8]>) -> Result<()> {
        let (mut volume, path) = (self.clone(), parse_path(path)?);
        volume.make_parents(&path)?;
        let stamp = Stamp::Written(Timestamp::EPOCH);
        volume.replace(&path, &mut bytes.as_ref(), Attributes::ARCHIVE, stamp)
    }

    /// Reads a whole file. `path` is as for [`parse_path`].
    pub fn get(&self, path: &str) -> Result<Vec<u8>> {
        let mut volume = self.clone();
        let file = volume.open(&parse_path(path)?, Access::Read)?;
        let bytes = read_all(&mut volume, file);
        volume.close(file, Timestamp::EPOCH).and(bytes)
    }

    /// Makes whichever directories above `path` are missing.
    fn make_parents(&mut self, path: &[Name]) -> Result<()> {
        (1..path.len()).try_for_each(|depth| {
            match self.make_dir(&path[..depth], Timestamp::EPOCH) {
                Err(Error::AlreadyExists) => Ok(()),
                result => result,
            }
        })
    }

    fn tree(&self) -> MutexGuard<'_, Tree> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Volume for MemoryVolume {
    fn entry(&mut self, path: &[Name]) -> Result<Entry> {
        Ok(self
            .tree()
            .at(path)?
            .entry(path.last().copied().unwrap_or(Name::BLANK)))
    }

    fn list(&mut self, dir: &[Name], pattern: Name) -> Result<Vec<Entry>> {
        let tree = self.tree();
        let matching = tree
            .children(tree.find_dir(dir)?)
            .filter(|(name, _)| name.matches(pattern));
        Ok(matching.map(|(name, node)| node.entry(name)).collect())
    }

    fn open(&mut self, path: &[Name], access: Access) -> Result<FileId> {
        let mut tree = self.tree();
        let (id, writable) = (tree.find(path)?, access == Access::ReadWrite);
        tree.node(id).check_file(writable)?;
        Ok(tree.open(id, writable))
    }

    fn read(&mut self, file: FileId, offset: u32, buffer: &mut [u8]) -> Result<usize> {
        self.tree().opened(file)?.content.read(offset, buffer)
    }

    fn size(&mut self, file: FileId) -> Result<u32> {
        Ok(self.tree().opened(file)?.content.size())
    }

    fn modified(&mut self, file: FileId) -> Result<Timestamp> {
        Ok(self.tree().opened(file)?.modified)
    }

    fn close(&mut self, file: FileId, now: Timestamp) -> Result<()> {
        self.commit(file, now)?;
        let mut tree = self.tree();
        let handle = tree.handles.remove(file)?;
        tree.release(handle.node);
        Ok(())
    }

    fn create(&mut self, path: &[Name], attributes: Attributes, now: Timestamp) -> Result<FileId> {
        let mut tree = self.tree();
        let id = match tree.find(path) {
            Err(Error::FileNotFound) => tree.add(path, Node::new(Attributes::empty(), now))?,
            found => found?,
        };
        let node = tree.node(id);
        node.check_file(true)?;
        node.attributes = attributes & Attributes::SETTABLE | Attributes::ARCHIVE;
        node.modified = now;
        let file = tree.open(id, true);
        let (content, budget) = tree.for_writing(file)?;
        content.resize(0, budget)?;
        Ok(file)
    }

    fn write(&mut self, file: FileId, offset: u32, bytes: &[u8]) -> Result<usize> {
        let mut tree = self.tree();
        let (content, budget) = tree.for_writing(file)?;
        content.write(offset, bytes, budget)
    }

    fn set_size(&mut self, file: FileId, size: u32) -> Result<()> {
        let mut tree = self.tree();
        let (content, budget) = tree.for_writing(file)?;
        content.resize(size, budget)
    }

    fn set_modified(&mut self, file: FileId, time: Timestamp) -> Result<()> {
        let mut tree = self.tree();
        tree.handles.get(file)?.time_chosen = true;
        let node = tree.opened(file)?;
        node.modified = time;
        Ok(())
    }

    fn commit(&mut self, file: FileId, now: Timestamp) -> Result<()> {
        let mut tree = self.tree();
        let handle = tree.handles.get(file)?;
        let (written, time_chosen) = (std::mem::take(&mut handle.written), handle.time_chosen);
        let node = tree.opened(file)?;
        if written {
            node.attributes |= Attributes::ARCHIVE;
            if !time_chosen {
                node.modified = now;
            }
        }
        Ok(())
    }

    fn remove(&mut self, path: &[Name]) -> Result<()> {
        let mut tree = self.tree();
        tree.at(path)?.check_file(true)?;
        let id = tree.unlink(path)?;
        tree.release(id);
        Ok(())
    }

    fn rename(&mut self, from: &[Name], to: &[Name]) -> Result<()> {
        let mut tree = self.tree();
        let id = tree.find(from)?;
        if to.len() > from.len() && to.starts_with(from) {
            return Err(Error::AccessDenied);
        }
        tree.link(to, id)?;
        tree.unlink(from).map(drop)
    }

    fn set_attributes(&mut self, path: &[Name], attributes: Attributes) -> Result<()> {
        let mut tree = self.tree();
        let node = tree.at(path)?;
        node.attributes =
            (node.attributes - Attributes::SETTABLE) | (attributes & Attributes::SETTABLE);
        Ok(())
    }

    fn make_dir(&mut self, path: &[Name], now: Timestamp) -> Result<()> {
        self.tree()
            .add(path, Node::new(Attributes::DIRECTORY, now))
            .map(drop)
    }

    fn remove_dir(&mut self, path: &[Name]) -> Result<()> {
        let mut tree = self.tree();
        let id = tree.find_dir(path)?;
        if !tree.node(id).children.is_empty() {
            return Err(Error::AccessDenied);
        }
        tree.unlink(path)?;
        tree.release(id);
        Ok(())
    }

    fn label(&mut self) -> Result<Option<Entry>> {
        Ok(self.tree().label)
    }

    fn set_label(&mut self, label: Option<Name>, now: Timestamp) -> Result<()> {
        self.tree().label = label.map(|name| Entry::new(name, Attributes::LABEL, 0, now));
        Ok(())
    }

    fn space(&mut self) -> Result<Space> {
        Ok(Space {
            free_clusters: (self.tree().budget.free() / CLUSTER) as u16,
            ..Space::ROOMY
        })
    }
}
