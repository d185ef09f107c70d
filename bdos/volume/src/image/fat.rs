//! A FAT file system as a volume.

use dosplus_fatfs::{self as fatfs, BlockDevice, FileSystem, Layout};

use super::{Sectors, Stamping};
use crate::slots::Slots;
use crate::{Access, Attributes, Entry, Error, FileId, Name, Result, Space, Timestamp, Volume};

struct Open {
    file: fatfs::File,
    access: Access,
    stamping: Stamping,
}

/// A FAT12 or FAT16 disk.
pub struct FatVolume<D: BlockDevice> {
    disk: FileSystem<D>,
    files: Slots<Open>,
}

impl<D: BlockDevice> FatVolume<D> {
    /// Wraps an open file system.
    pub fn new(disk: FileSystem<D>) -> Self {
        Self {
            disk,
            files: Slots::default(),
        }
    }

    /// The file system, for what [`Volume`] has no method for.
    pub fn file_system(&mut self) -> &mut FileSystem<D> {
        &mut self.disk
    }

    fn add(&mut self, file: fatfs::File, access: Access) -> FileId {
        self.files.insert(Open {
            file,
            access,
            stamping: Stamping::default(),
        })
    }

    fn for_writing(&mut self, id: FileId) -> Result<fatfs::File> {
        let open = self.files.get(id)?;
        if open.access == Access::Read {
            return Err(Error::AccessDenied);
        }
        open.stamping.written = true;
        Ok(open.file)
    }

    /// Fails unless `path` is a file that may be changed.
    fn require_changeable(&mut self, path: &[fatfs::Name]) -> Result<()> {
        let forbidden = Attributes::READ_ONLY | Attributes::DIRECTORY;
        match self.disk.entry(path)?.attributes.intersects(forbidden) {
            true => Err(Error::AccessDenied),
            false => Ok(()),
        }
    }
}

impl<D: BlockDevice + Send> Volume for FatVolume<D> {
    fn entry(&mut self, path: &[Name]) -> Result<Entry> {
        Ok(self.disk.entry(&names(path))?.into())
    }

    fn list(&mut self, dir: &[Name], pattern: Name) -> Result<Vec<Entry>> {
        if !pattern.has_wildcards() {
            return match self.entry(&[dir, &[pattern]].concat()) {
                Err(Error::FileNotFound) => Ok(Vec::new()),
                found => Ok(vec![found?]),
            };
        }
        let entries = self.disk.list(&names(dir))?.into_iter().map(Entry::from);
        Ok(entries
            .filter(|entry| entry.name.matches(pattern))
            .collect())
    }

    /// As in DOS, a write-protected disk objects only when something is written.
    fn open(&mut self, path: &[Name], access: Access) -> Result<FileId> {
        let path = names(path);
        if access == Access::ReadWrite {
            self.require_changeable(&path)?;
        }
        let file = self.disk.open_file(&path)?;
        Ok(self.add(file, access))
    }

    fn read(&mut self, file: FileId, offset: u32, buffer: &mut [u8]) -> Result<usize> {
        Ok(self.disk.read(self.files.get(file)?.file, offset, buffer)?)
    }

    fn size(&mut self, file: FileId) -> Result<u32> {
        Ok(self.disk.size(self.files.get(file)?.file)?)
    }

    fn modified(&mut self, file: FileId) -> Result<Timestamp> {
        Ok(self.disk.modified(self.files.get(file)?.file)?)
    }

    fn close(&mut self, file: FileId, now: Timestamp) -> Result<()> {
        let committed = self.commit(file, now);
        let closed = self.disk.close(self.files.remove(file)?.file);
        committed.and(closed.map_err(Error::from))
    }

    fn create(&mut self, path: &[Name], attributes: Attributes, now: Timestamp) -> Result<FileId> {
        let (stored, attributes) = (names(path), attributes | Attributes::ARCHIVE);
        match self.disk.create_file(&stored, attributes, now) {
            Err(fatfs::Error::AlreadyExists) => self.require_changeable(&stored)?,
            created => return Ok(self.add(created?, Access::ReadWrite)),
        }
        let file = self.disk.open_file(&stored)?;
        let emptied = (self.disk.set_modified(file, now))
            .and_then(|()| self.disk.set_size(file, 0))
            .and_then(|()| self.disk.set_attributes(&stored, attributes));
        if let Err(error) = emptied {
            self.disk.close(file)?;
            return Err(error.into());
        }
        Ok(self.add(file, Access::ReadWrite))
    }

    fn write(&mut self, file: FileId, offset: u32, bytes: &[u8]) -> Result<usize> {
        let file = self.for_writing(file)?;
        Ok(self.disk.write(file, offset, bytes)?)
    }

    fn set_size(&mut self, file: FileId, size: u32) -> Result<()> {
        let file = self.for_writing(file)?;
        Ok(self.disk.set_size(file, size)?)
    }

    fn set_modified(&mut self, file: FileId, time: Timestamp) -> Result<()> {
        let file = self.files.get(file)?.file;
        self.disk.set_modified(file, time)?;
        for open in self.files.iter_mut().filter(|open| open.file == file) {
            open.stamping.time_set = true;
        }
        Ok(())
    }

    fn commit(&mut self, file: FileId, now: Timestamp) -> Result<()> {
        let open = self.files.get(file)?;
        if open.stamping.take_due() {
            match self.disk.set_modified(open.file, now) {
                // The write was refused too, and has been reported.
                Ok(()) | Err(fatfs::Error::ReadOnly | fatfs::Error::NeedsRepair) => {}
                Err(error) => return Err(error.into()),
            }
        }
        Ok(self.disk.commit(open.file)?)
    }

    fn remove(&mut self, path: &[Name]) -> Result<()> {
        let path = names(path);
        self.require_changeable(&path)?;
        Ok(self.disk.remove(&path)?)
    }

    fn rename(&mut self, from: &[Name], to: &[Name]) -> Result<()> {
        Ok(self.disk.rename(&names(from), &names(to))?)
    }

    fn set_attributes(&mut self, path: &[Name], attributes: Attributes) -> Result<()> {
        Ok(self.disk.set_attributes(&names(path), attributes)?)
    }

    fn make_dir(&mut self, path: &[Name], now: Timestamp) -> Result<()> {
        Ok(self.disk.create_directory(&names(path), now)?)
    }

    fn remove_dir(&mut self, path: &[Name]) -> Result<()> {
        if !self.is_dir(path) {
            return Err(Error::PathNotFound);
        }
        Ok(self.disk.remove(&names(path))?)
    }

    fn label(&mut self) -> Result<Option<Entry>> {
        Ok(self.disk.label()?.map(Entry::from))
    }

    fn set_label(&mut self, label: Option<Name>, now: Timestamp) -> Result<()> {
        Ok(self.disk.set_label(label.map(Into::into), now)?)
    }

    fn space(&mut self) -> Result<Space> {
        let layout = self.disk.layout();
        Ok(Space {
            bytes_per_sector: layout.sector_size,
            sectors_per_cluster: layout.sectors_per_cluster.into(),
            total_clusters: layout.clusters() as u16,
            free_clusters: self.disk.free_clusters() as u16,
        })
    }

    fn can_fill_up(&self) -> bool {
        true
    }

    fn sectors(&mut self) -> Option<&mut dyn Sectors> {
        Some(self)
    }
}

impl<D: BlockDevice> Sectors for FatVolume<D> {
    fn sector_size(&self) -> u16 {
        self.disk.layout().sector_size
    }

    fn sector_count(&self) -> u32 {
        self.disk.layout().sectors
    }

    fn is_write_protected(&self) -> bool {
        self.disk.device().is_read_only()
    }

    fn layout(&self) -> Option<Layout> {
        Some(self.disk.layout())
    }

    fn read_sectors(&mut self, first: u32, buffer: &mut [u8]) -> Result<()> {
        Ok(self.disk.read_sectors(first, buffer)?)
    }

    fn write_sectors(&mut self, first: u32, bytes: &[u8]) -> Result<()> {
        Ok(self.disk.write_sectors(first, bytes)?)
    }
}

fn names(path: &[Name]) -> Vec<fatfs::Name> {
    path.iter().map(|&name| name.into()).collect()
}

impl From<Name> for fatfs::Name {
    fn from(name: Name) -> Self {
        Self(*name.as_bytes())
    }
}

impl From<fatfs::Entry> for Entry {
    fn from(entry: fatfs::Entry) -> Self {
        let name = Name::from_bytes(entry.name.0);
        Self {
            cluster: entry.cluster,
            ..Self::new(name, entry.attributes, entry.size, entry.modified)
        }
    }
}

impl From<fatfs::Error> for Error {
    fn from(error: fatfs::Error) -> Self {
        use fatfs::Error as Fat;
        match error {
            Fat::NotFound => Self::FileNotFound,
            Fat::PathNotFound => Self::PathNotFound,
            Fat::AlreadyExists => Self::AlreadyExists,
            Fat::IsDirectory | Fat::NotEmpty | Fat::MoveIntoItself => Self::AccessDenied,
            Fat::InvalidName => Self::InvalidName,
            Fat::DiskFull => Self::DiskFull,
            Fat::DirectoryFull => Self::DirectoryFull,
            Fat::ReadOnly => Self::WriteProtected,
            Fat::NotOpen => Self::InvalidFile,
            Fat::SectorNotFound => Self::Io(std::io::ErrorKind::InvalidInput),
            Fat::Io(error) => Self::Io(error.kind()),
            _ => Self::Damaged,
        }
    }
}
