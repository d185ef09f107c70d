//! A FAT file system as a volume.

use dosplus_fatfs::{self as fatfs, BlockDevice, FileSystem, Layout};

use super::{Sectors, Stamping, Written};
use crate::long_name::{Reserved, fold};
use crate::slots::Slots;
use crate::transfer::fill;
use crate::{
    Access, Attributes, Entry, Error, FileId, LongNames, Name, Result, Space, Stamp, Timestamp,
    Volume,
};

struct Open {
    file: fatfs::File,
    access: Access,
    stamping: Stamping,
    /// Its path, until a change to it has been recorded.
    unrecorded: Option<Vec<Name>>,
}

/// A FAT12 or FAT16 disk.
pub struct FatVolume<D: BlockDevice> {
    disk: FileSystem<D>,
    files: Slots<Open>,
    reserved: Reserved,
    pub(super) written: Option<Written>,
}

impl<D: BlockDevice> FatVolume<D> {
    /// Wraps an open file system.
    pub fn new(disk: FileSystem<D>) -> Self {
        Self {
            disk,
            files: Slots::default(),
            reserved: Reserved::default(),
            written: None,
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
            unrecorded: None,
        })
    }

    fn for_writing(&mut self, id: FileId) -> Result<fatfs::File> {
        let open = self.files.get(id)?;
        if open.access == Access::Read {
            return Err(Error::AccessDenied);
        }
        open.stamping.written = true;
        self.for_change(id)
    }

    fn for_change(&mut self, id: FileId) -> Result<fatfs::File> {
        let open = self.files.get(id)?;
        let (file, path) = (open.file, open.unrecorded.take());
        if let Some(path) = path {
            self.record(|written| written.add(&path));
        }
        Ok(file)
    }

    fn record(&self, note: impl FnOnce(&Written)) {
        if let Some(written) = &self.written {
            note(written);
        }
    }

    /// The path of an entry that is about to be made, with the long name that was reserved for it.
    fn new_path(&mut self, path: &[Name]) -> Vec<fatfs::Name> {
        if let Some(&name) = path.last()
            && let Some(long) = self.reserved.get(name)
            && long != name.to_string()
        {
            self.disk.offer_long_name(name.into(), long);
        }
        names(path)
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
        let stored = names(path);
        if access == Access::ReadWrite {
            self.require_changeable(&stored)?;
        }
        let file = self.disk.open_file(&stored)?;
        let id = self.add(file, access);
        self.files.get(id)?.unrecorded = self.written.as_ref().map(|_| path.to_vec());
        Ok(id)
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
        let (stored, attributes) = (self.new_path(path), attributes | Attributes::ARCHIVE);
        match self.disk.create_file(&stored, attributes, now) {
            Err(fatfs::Error::AlreadyExists) => self.require_changeable(&stored)?,
            created => {
                let file = created?;
                self.record(|written| written.add(path));
                return Ok(self.add(file, Access::ReadWrite));
            }
        }
        let file = self.disk.open_file(&stored)?;
        let emptied = (self.disk.set_modified(file, now))
            .and_then(|()| self.disk.set_size(file, 0))
            .and_then(|()| self.disk.set_attributes(&stored, attributes));
        if let Err(error) = emptied {
            self.disk.close(file)?;
            return Err(error.into());
        }
        self.record(|written| written.add(path));
        Ok(self.add(file, Access::ReadWrite))
    }

    /// The entry is stored once, so a kill leaves the old file or the new.
    fn replace(
        &mut self,
        path: &[Name],
        content: &mut dyn std::io::Read,
        attributes: Attributes,
        stamp: Stamp,
    ) -> Result<()> {
        let (Stamp::Written(time) | Stamp::Chosen(time)) = stamp;
        let draft = self.disk.create_draft(time)?;
        let file = self.add(draft, Access::ReadWrite);
        let stored = fill(self, file, content).and_then(|()| {
            let stored = self.new_path(path);
            (self.disk).publish(draft, &stored, attributes | Attributes::ARCHIVE)?;
            self.record(|written| written.add(path));
            Ok(())
        });
        self.files.remove(file)?;
        stored.and(self.disk.close(draft).map_err(Error::from))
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
        let file = self.for_change(file)?;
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
        self.require_changeable(&names(path))?;
        self.disk.remove(&names(path))?;
        self.record(|written| written.remove(path));
        for open in self.files.iter_mut() {
            open.unrecorded.take_if(|it| it == path);
        }
        Ok(())
    }

    fn rename(&mut self, from: &[Name], to: &[Name]) -> Result<()> {
        let stored = self.new_path(to);
        self.disk.rename(&names(from), &stored)?;
        let is_dir = self.is_dir(to);
        self.record(|written| written.rename(from, to, is_dir));
        for open in self.files.iter_mut() {
            open.unrecorded.take_if(|it| it.starts_with(from));
        }
        Ok(())
    }

    fn set_attributes(&mut self, path: &[Name], attributes: Attributes) -> Result<()> {
        let old = self.entry(path)?;
        self.disk.set_attributes(&names(path), attributes)?;
        if !old.is_dir() && old != self.entry(path)? {
            self.record(|written| written.add(path));
        }
        Ok(())
    }

    fn make_dir(&mut self, path: &[Name], now: Timestamp) -> Result<()> {
        let path = self.new_path(path);
        Ok(self.disk.create_directory(&path, now)?)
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

    fn long_names(&mut self) -> Option<&mut dyn LongNames> {
        Some(self)
    }
}

impl<D: BlockDevice> LongNames for FatVolume<D> {
    fn short_name(&mut self, dir: &[Name], long: &str) -> Option<Name> {
        let (all, folded) = (self.disk.long_names(&names(dir)).ok()?, fold(long));
        let exact = all.iter().find(|(_, other)| other == long);
        let found = exact.or_else(|| all.iter().find(|(_, other)| fold(other) == folded));
        found.map(|(name, _)| Name::from_bytes(name.0))
    }

    fn long_name(&mut self, path: &[Name]) -> Option<String> {
        self.disk.long_name(&names(path)).ok()?
    }

    fn reserve(&mut self, dir: &[Name], long: &str) -> Option<Name> {
        let is_taken = |alias| {
            let other = self.disk.long_name(&names(&[dir, &[alias]].concat()));
            other.is_ok_and(|other| other.as_deref() != Some(long))
        };
        self.reserved.reserve(long, is_taken)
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
            index: entry.index,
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
            Fat::Io(error) if error.kind() == std::io::ErrorKind::InvalidData => Self::BadSector,
            Fat::Io(error) => Self::Io(error.kind()),
            _ => Self::Damaged,
        }
    }
}
