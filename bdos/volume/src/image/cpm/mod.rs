//! A CP/M-86 floppy as a volume.
//!
//! Data goes to the device at once. The directory is stored in one write, after the data that it
//! speaks of and before any block that it has freed is used again, so a killed process leaves a
//! sound disk.

mod check;
mod directory;
mod files;
mod format;
mod media;
mod slot;

use std::io;

use dosplus_fatfs::{BlockDevice, Layout};

pub use format::CpmFormat;
pub use media::{CpmMedia, FileDetails, LabelFlags, Password, Protection};

use super::{Sectors, Stamping};
use crate::slots::Slots;
use crate::{Access, Error, Name, Result};
use directory::Directory;
use format::SECTOR;
use slot::{DIRECTORY_SIZE, Key, Slot};

struct Open {
    /// `None` once the file has been removed.
    key: Option<Key>,
    access: Access,
    stamping: Stamping,
}

/// A CP/M-86 disk of 160K or 320K. It has no subdirectories.
pub struct CpmVolume<D: BlockDevice> {
    device: D,
    directory: Directory,
    /// The directory as the device has it.
    stored: Directory,
    files: Slots<Open>,
    user: u8,
    /// `None` passes every check.
    passwords: Option<[Password; 2]>,
}

impl<D: BlockDevice> CpmVolume<D> {
    /// Opens a disk, whose format [`CpmFormat::detect`] can tell.
    pub fn open(mut device: D, format: CpmFormat) -> io::Result<Self> {
        let directory = load_directory(&mut device, format)?;
        Ok(Self {
            device,
            stored: directory.clone(),
            directory,
            files: Slots::default(),
            user: 0,
            passwords: Some([Password::NONE; 2]),
        })
    }

    /// Makes a blank disk, and opens it.
    pub fn create(mut device: D, format: CpmFormat) -> io::Result<Self> {
        device.write_at(0, &format.blank_image())?;
        Self::open(device, format)
    }

    /// The disk's format.
    pub fn format(&self) -> CpmFormat {
        self.directory.format
    }

    /// Asks for no password until some are next offered.
    #[doc(hidden)]
    pub fn ignore_passwords(&mut self) {
        self.passwords = None;
    }

    fn key(&self, path: &[Name]) -> Result<Key> {
        match *path {
            [] => Err(Error::AccessDenied),
            [name] => Ok(Key {
                user: self.user,
                name,
            }),
            _ => Err(Error::PathNotFound),
        }
    }

    fn require_writable(&self) -> Result<()> {
        if self.device.is_read_only() {
            Err(Error::WriteProtected)
        } else {
            Ok(())
        }
    }

    /// Changes the directory and stores it, or on failure leaves it as it was.
    fn change<T>(&mut self, change: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.require_writable()?;
        let before = self.directory.clone();
        let outcome = change(self).and_then(|value| self.store().map(|()| value));
        outcome.inspect_err(|_| self.directory = before)
    }

    /// Changes every entry of a file alike.
    fn edit_entries(&mut self, key: Key, edit: impl Fn(&mut Slot)) -> Result<()> {
        self.directory.first(key)?;
        self.authorise(key, Protection::DELETE)?;
        self.change(|Self { directory, .. }| {
            directory
                .entries(key)
                .for_each(|index| edit(&mut directory.slots[index]));
            Ok(())
        })
    }

    fn store(&mut self) -> Result<()> {
        if self.directory != self.stored {
            let bytes: Vec<u8> = self
                .directory
                .slots
                .iter()
                .flat_map(|slot| slot.0)
                .collect();
            self.write_at(self.format().block_offset(0), &bytes)?;
            self.stored = self.directory.clone();
        }
        Ok(())
    }

    /// Writes to the device. An image that was cut short is first made whole, since its length
    /// and its unwritten blocks tell its format.
    fn write_at(&mut self, offset: usize, bytes: &[u8]) -> Result<()> {
        let size = self.device.size()?;
        if size < self.format().size() as u64 {
            self.device
                .write_at(size, &self.format().blank_image()[size as usize..])?;
        }
        Ok(self.device.write_at(offset as u64, bytes)?)
    }

    /// The offsets in the file of the sectors from `first` on, which must make `length` bytes.
    fn sector_offsets(
        &self,
        first: u32,
        length: usize,
    ) -> Result<impl Iterator<Item = usize> + use<D>> {
        let (format, start) = (self.format(), u64::from(first) * SECTOR as u64);
        if !length.is_multiple_of(SECTOR) || start + length as u64 > format.size() as u64 {
            return Err(Error::Io(io::ErrorKind::InvalidInput));
        }
        Ok((0..length)
            .step_by(SECTOR)
            .map(move |at| format.locate(start as usize + at)))
    }
}

fn load_directory(device: &mut impl BlockDevice, format: CpmFormat) -> io::Result<Directory> {
    let mut bytes = [0; DIRECTORY_SIZE];
    device.read_at(format.block_offset(0) as u64, &mut bytes)?;
    Ok(Directory {
        slots: Slot::all_in(&bytes).collect(),
        format,
    })
}

impl<D: BlockDevice> Sectors for CpmVolume<D> {
    fn sector_size(&self) -> u16 {
        SECTOR as u16
    }

    fn sector_count(&self) -> u32 {
        (self.format().size() / SECTOR) as u32
    }

    fn is_write_protected(&self) -> bool {
        self.device.is_read_only()
    }

    fn layout(&self) -> Option<Layout> {
        None
    }

    fn read_sectors(&mut self, first: u32, buffer: &mut [u8]) -> Result<()> {
        self.store()?;
        for (offset, sector) in self
            .sector_offsets(first, buffer.len())?
            .zip(buffer.chunks_mut(SECTOR))
        {
            self.device.read_at(offset as u64, sector)?;
        }
        Ok(())
    }

    fn write_sectors(&mut self, first: u32, bytes: &[u8]) -> Result<()> {
        self.require_writable()?;
        self.store()?;
        for (offset, sector) in self
            .sector_offsets(first, bytes.len())?
            .zip(bytes.chunks(SECTOR))
        {
            self.write_at(offset, sector)?;
        }
        self.directory = load_directory(&mut self.device, self.directory.format)?;
        self.stored = self.directory.clone();
        Ok(())
    }
}

impl<D: BlockDevice> Drop for CpmVolume<D> {
    fn drop(&mut self) {
        // Nobody is left to tell, and the stored directory is sound as it is.
        let _ = self.store();
    }
}
