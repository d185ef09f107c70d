//! A CP/M disk as a volume.
//!
//! Data goes to the device at once. The directory is stored in one write, after the data that it
//! speaks of and before any block that it has freed is used again, so a killed process leaves a
//! sound disk.

mod check;
mod detect;
mod directory;
mod diskdefs;
mod files;
mod format;
mod layout;
mod media;
mod slot;

use std::io;

use dosplus_fatfs::{BlockDevice, Layout};

pub(super) use detect::likeliest;
pub use format::CpmFormat;
pub use layout::{CpmLayout, CpmParameters};
pub use media::{CpmMedia, FileDetails, LabelFlags, Password, Protection};

use super::{Sectors, Stamping, Written};
use crate::slots::Slots;
use crate::{Access, Error, Name, Result};
use directory::Directory;
use layout::Sides;
use slot::{Block, Key, Slot, UNUSED};

struct Open {
    /// `None` once the file has been removed.
    key: Option<Key>,
    access: Access,
    stamping: Stamping,
}

/// A CP/M disk. It has no subdirectories.
pub struct CpmVolume<D: BlockDevice> {
    device: D,
    /// The length of the image, which may be cut short.
    size: u64,
    directory: Directory,
    /// The directory as the device has it.
    stored: Directory,
    files: Slots<Open>,
    user: u8,
    pub(super) written: Option<Written>,
    /// `None` passes every check.
    passwords: Option<[Password; 2]>,
}

impl<D: BlockDevice> CpmVolume<D> {
    /// Opens a disk, whose format [`CpmFormat::detect`] can tell.
    pub fn open(device: D, format: CpmFormat) -> io::Result<Self> {
        Self::open_with(device, format.layout()?)
    }

    /// Opens a disk of any layout, which [`CpmLayout::detect`] may tell.
    pub fn open_with(mut device: D, layout: CpmLayout) -> io::Result<Self> {
        let size = device.size()?;
        let directory = Directory::load(&mut device, size, layout)?;
        Ok(Self {
            device,
            size,
            stored: directory.clone(),
            directory,
            files: Slots::default(),
            user: 0,
            written: None,
            passwords: Some([Password::NONE; 2]),
        })
    }

    /// Makes a blank disk, and opens it.
    pub fn create(device: D, format: CpmFormat) -> io::Result<Self> {
        Self::create_with(device, format.layout()?)
    }

    /// Makes a blank disk of any layout, and opens it.
    pub fn create_with(mut device: D, layout: CpmLayout) -> io::Result<Self> {
        let parameters = layout.parameters();
        blank(
            &mut device,
            parameters.offset as u64..parameters.size() as u64,
        )?;
        if let Some((at, mark)) = parameters.mark {
            device.write_at(at as u64, mark)?;
        }
        Self::open_with(device, layout)
    }

    /// The disk's format.
    pub fn format(&self) -> CpmFormat {
        CpmFormat::of(self.layout())
    }

    /// The disk's layout.
    pub fn layout(&self) -> CpmLayout {
        self.directory.format
    }

    /// Asks for no password until some are next offered.
    pub fn ignore_passwords(&mut self) {
        self.passwords = None;
    }

    pub(super) fn device(&self) -> &D {
        &self.device
    }

    fn record(&self, note: impl FnOnce(&Written)) {
        if let Some(written) = &self.written {
            note(written);
        }
    }

    fn parameters(&self) -> &'static CpmParameters {
        self.directory.parameters()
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
        } else if !self.directory.cut_off(self.size).is_empty() {
            // Making the image whole would make up the data that it lacks.
            Err(Error::Damaged)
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
        if self.directory == self.stored {
            return Ok(());
        }
        self.make_whole()?;
        let bytes: Vec<u8> = self
            .directory
            .slots
            .iter()
            .flat_map(|slot| slot.0)
            .collect();
        // Skew scatters the directory, so the one write takes in what lies between.
        let runs = self.parameters().runs(0, 0, bytes.len());
        let start = runs.iter().map(|(at, _)| *at).min().unwrap_or(0);
        let end = runs.iter().map(|(at, part)| at + part.len() as u64).max();
        let mut span = vec![0; (end.unwrap_or(0) - start) as usize];
        self.device.read_at(start, &mut span)?;
        for (at, part) in runs {
            span[(at - start) as usize..][..part.len()].copy_from_slice(&bytes[part]);
        }
        self.device.write_at(start, &span)?;
        self.stored = self.directory.clone();
        Ok(())
    }

    /// Fills up an image that was cut short, since its length and its unwritten blocks tell its
    /// format.
    fn make_whole(&mut self) -> io::Result<()> {
        let whole = self.parameters().size() as u64;
        blank(&mut self.device, self.size..whole)?;
        self.size = self.size.max(whole);
        Ok(())
    }

    fn read_block(&mut self, block: Block, within: usize, buffer: &mut [u8]) -> Result<()> {
        let parameters = self.parameters();
        Ok(parameters.read((&mut self.device, self.size), block, within, buffer)?)
    }

    fn write_block(&mut self, block: Block, within: usize, bytes: &[u8]) -> Result<()> {
        self.make_whole()?;
        for (offset, part) in self.parameters().runs(block, within, bytes.len()) {
            self.device.write_at(offset, &bytes[part])?;
        }
        Ok(())
    }

    /// The offsets in the file of the sectors from `first` on, which must make `length` bytes.
    fn sector_offsets(
        &self,
        first: u32,
        length: usize,
    ) -> Result<impl Iterator<Item = u64> + use<D>> {
        let parameters = self.parameters();
        let sectors = first as usize..first as usize + length / parameters.sector_size;
        if !length.is_multiple_of(parameters.sector_size) || sectors.end > parameters.sectors() {
            return Err(Error::Io(io::ErrorKind::InvalidInput));
        }
        Ok(sectors.map(|sector| parameters.sector_offset(sector)))
    }
}

/// Writes what formatting leaves.
fn blank(device: &mut impl BlockDevice, range: std::ops::Range<u64>) -> io::Result<()> {
    const CHUNK: u64 = 1 << 20;
    let end = range.end;
    range
        .step_by(CHUNK as usize)
        .try_for_each(|at| device.write_at(at, &vec![UNUSED; (end - at).min(CHUNK) as usize]))
}

impl<D: BlockDevice> Sectors for CpmVolume<D> {
    fn sector_size(&self) -> u16 {
        self.parameters().sector_size as u16
    }

    fn sector_count(&self) -> u32 {
        self.parameters().sectors() as u32
    }

    fn is_write_protected(&self) -> bool {
        self.device.is_read_only()
    }

    fn layout(&self) -> Option<Layout> {
        None
    }

    fn track_shape(&self) -> Option<(u16, u16)> {
        let heads = 1 + u16::from(self.parameters().sides != Sides::One);
        Some((heads, self.parameters().sectors_per_track as u16))
    }

    fn sector_at(&self, place: u32) -> u32 {
        let parameters = self.parameters();
        let per_track = parameters.sectors_per_track as u32;
        let is_there =
            |&track: &usize| parameters.stored_track(track) == (place / per_track) as usize;
        let track = (0..parameters.tracks).find(is_there);
        track.map_or(place, |track| track as u32 * per_track + place % per_track)
    }

    fn read_sectors(&mut self, first: u32, buffer: &mut [u8]) -> Result<()> {
        self.store()?;
        for (offset, sector) in self
            .sector_offsets(first, buffer.len())?
            .zip(buffer.chunks_mut(self.parameters().sector_size))
        {
            match offset < self.size {
                true => self.device.read_at(offset, sector)?,
                false => sector.fill(UNUSED),
            }
        }
        Ok(())
    }

    fn write_sectors(&mut self, first: u32, bytes: &[u8]) -> Result<()> {
        self.require_writable()?;
        self.store()?;
        for (offset, sector) in self
            .sector_offsets(first, bytes.len())?
            .zip(bytes.chunks(self.parameters().sector_size))
        {
            self.make_whole()?;
            self.device.write_at(offset, sector)?;
        }
        self.directory = Directory::load(&mut self.device, self.size, self.directory.format)?;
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
