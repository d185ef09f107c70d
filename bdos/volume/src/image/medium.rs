//! An image file of any kind, as the device under a file system.

use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use dosplus_fatfs::{self as fatfs, BlockDevice, ImageFile};

use super::container::{self, Unpacked};
use super::staging::{Publication, Staged};
use crate::Access;

/// The sectors of a raw image or of a container, or one partition of them.
///
/// Clones share the file and its lock.
#[derive(Clone, Debug)]
pub struct Medium {
    store: Arc<Mutex<Store>>,
    partition: Option<Range<u64>>,
}

#[derive(Debug)]
struct Store {
    path: PathBuf,
    base: Base,
    staged: Option<Staged>,
}

#[derive(Debug)]
enum Base {
    Raw(ImageFile),
    Unpacked(Unpacked),
}

impl Base {
    fn device(&mut self) -> &mut dyn BlockDevice {
        match self {
            Self::Raw(file) => file,
            Self::Unpacked(unpacked) => unpacked,
        }
    }
}

impl Medium {
    /// Opens an image. With [`Access::ReadWrite`] a raw one is locked against other writers, or
    /// write-protected if the file is read-only. A container is always write-protected.
    pub fn open(path: &Path, access: Access) -> fatfs::Result<Self> {
        let mut file = ImageFile::open_read_only(path)?;
        let base = match (container::unpack(&mut file)?, access) {
            (Some(unpacked), _) => Base::Unpacked(unpacked),
            (None, Access::Read) => Base::Raw(file),
            (None, Access::ReadWrite) => Base::Raw(ImageFile::open(path)?),
        };
        let store = Store {
            path: path.into(),
            base,
            staged: None,
        };
        Ok(Self {
            store: Arc::new(Mutex::new(store)),
            partition: None,
        })
    }

    fn store(&self) -> MutexGuard<'_, Store> {
        self.store.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The name of the container's format, unless the image is raw.
    pub fn container(&self) -> Option<&'static str> {
        match &self.store().base {
            Base::Raw(_) => None,
            Base::Unpacked(unpacked) => Some(unpacked.container),
        }
    }

    /// The bytes of each sector that a container lacks or marks as bad. Reading one is an error.
    pub fn bad_sectors(&self) -> Vec<Range<u64>> {
        match &self.store().base {
            Base::Raw(_) => Vec::new(),
            Base::Unpacked(unpacked) => unpacked.bad.clone(),
        }
    }

    /// Where it starts in the file: 0 unless it is a partition.
    pub(super) fn start(&self) -> u64 {
        self.partition.as_ref().map_or(0, |range| range.start)
    }

    pub(super) fn partition(&self, number: u8) -> fatfs::Result<Self> {
        let mut whole = self.clone();
        whole.partition = None;
        let all = fatfs::Partition::list(&mut whole)?;
        let Some(found) = all.iter().find(|partition| partition.number == number) else {
            let numbers: Vec<_> = all.iter().map(|it| it.number.to_string()).collect();
            let reason = match numbers.join(", ") {
                none if none.is_empty() => "it has no partitions".into(),
                some => format!("it has no partition {number}, only {some}"),
            };
            return Err(io::Error::new(io::ErrorKind::InvalidInput, reason).into());
        };
        whole.partition = Some(found.start..found.start + found.length);
        Ok(whole)
    }

    /// Holds back all writes from now on, until they are [prepared](Self::prepare) and published.
    /// Reads show them meanwhile.
    pub fn stage(&self) -> io::Result<()> {
        let store = &mut *self.store();
        if store.staged.is_none() && !store.base.device().is_read_only() {
            store.staged = Some(Staged::new(store.base.device().size()?));
        }
        Ok(())
    }

    /// Does all that can fail in storing what was held back, and leaves it to be made final.
    /// The medium is of no more use after that.
    pub fn prepare(&self) -> io::Result<Publication> {
        let store = &mut *self.store();
        let staged = store.staged.replace(Staged::new(0));
        Publication::prepare(&store.path, staged.filter(|staged| !staged.is_empty()))
    }
}

impl BlockDevice for Medium {
    fn read_at(&mut self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        let inside = (self.partition.as_ref()).map_or(u64::MAX, |range| range.end - range.start);
        let inside = inside.saturating_sub(offset).min(buffer.len() as u64);
        let (buffer, beyond) = buffer.split_at_mut(inside as usize);
        beyond.fill(0);
        let (offset, store) = (self.start() + offset, &mut *self.store());
        match &store.staged {
            Some(staged) => staged.read(store.base.device(), offset, buffer),
            None => store.base.device().read_at(offset, buffer),
        }
    }

    fn write_at(&mut self, offset: u64, data: &[u8]) -> io::Result<()> {
        let offset = self.start() + offset;
        if (self.partition.as_ref()).is_some_and(|range| offset + data.len() as u64 > range.end) {
            return Err(io::ErrorKind::StorageFull.into());
        }
        let store = &mut *self.store();
        match &mut store.staged {
            Some(staged) => staged.write(store.base.device(), offset, data),
            None => store.base.device().write_at(offset, data),
        }
    }

    fn size(&mut self) -> io::Result<u64> {
        let end = self.partition.as_ref().map_or(u64::MAX, |range| range.end);
        let store = &mut *self.store();
        let size = match &store.staged {
            Some(staged) => staged.size(),
            None => store.base.device().size()?,
        };
        Ok(size.min(end).saturating_sub(self.start()))
    }

    fn is_read_only(&self) -> bool {
        self.store().base.device().is_read_only()
    }

    fn may_be_cut_off(&self) -> bool {
        true
    }
}
