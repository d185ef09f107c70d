//! Disk images as volumes: FAT, and CP/M-86.
//!
//! ```no_run
//! use dosplus_volume::{Access, image};
//!
//! let mut volume = image::open("disk.img".as_ref(), Access::Read)?;
//! println!("{} clusters free", volume.space()?.free_clusters);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod cpm;
mod fat;

use std::path::Path;

pub use cpm::{CpmFormat, CpmVolume};
pub use cpm::{CpmMedia, FileDetails, LabelFlags, Password, Protection};
pub use dosplus_fatfs as fatfs;
pub use fat::FatVolume;

use super::{Access, Result, Volume};
use fatfs::{FileSystem, ImageFile, Layout};

/// The ability of a volume that is a disk: its sectors, for INT 25h and 26h.
pub trait Sectors {
    /// Bytes in a sector.
    fn sector_size(&self) -> u16;

    /// Sectors on the disk.
    fn sector_count(&self) -> u32;

    /// Whether the disk takes no writes.
    fn is_write_protected(&self) -> bool;

    /// The disk's parameters, if it is a FAT disk.
    fn layout(&self) -> Option<Layout>;

    /// Reads whole sectors, which show all that has been written to open files.
    fn read_sectors(&mut self, first: u32, buffer: &mut [u8]) -> Result<()>;

    /// Writes whole sectors, which open files then show.
    fn write_sectors(&mut self, first: u32, bytes: &[u8]) -> Result<()>;
}

/// Opens an image of any known format. With [`Access::ReadWrite`] it is locked against other
/// writers, or write-protected if the file is read-only.
pub fn open(path: &Path, access: Access) -> fatfs::Result<Box<dyn Volume>> {
    Ok(match Image::open(path, access)? {
        Image::Fat(volume) => volume,
        Image::Cpm(volume) => volume,
    })
}

/// An open image, for the `disk` commands. No promise to other users.
#[doc(hidden)]
pub enum Image {
    Fat(Box<FatVolume<ImageFile>>),
    Cpm(Box<CpmVolume<ImageFile>>),
}

impl Image {
    pub fn open(path: &Path, access: Access) -> fatfs::Result<Self> {
        let mut file = Self::file(path, access)?;
        let failure = FileSystem::open(&mut file).err();
        match failure {
            None => Ok(Self::Fat(Box::new(FatVolume::new(FileSystem::open(file)?)))),
            // A CP/M boot sector may be made to look like a PC's, for the BIOS's sake.
            Some(failure @ (fatfs::Error::Unrecognised | fatfs::Error::BadParameters(_))) => {
                let format = CpmFormat::detect(&mut file)?.ok_or(failure)?;
                Ok(Self::Cpm(Box::new(CpmVolume::open(file, format)?)))
            }
            Some(failure) => Err(failure),
        }
    }

    pub fn file(path: &Path, access: Access) -> fatfs::Result<ImageFile> {
        match access {
            Access::Read => ImageFile::open_read_only(path),
            Access::ReadWrite => ImageFile::open(path),
        }
    }

    pub fn volume(&mut self) -> &mut dyn Volume {
        match self {
            Self::Fat(volume) => volume.as_mut(),
            Self::Cpm(volume) => volume.as_mut(),
        }
    }
}

/// Decides whether a file is stamped when it is committed.
#[derive(Clone, Copy, Default)]
struct Stamping {
    written: bool,
    time_set: bool,
}

impl Stamping {
    fn take_due(&mut self) -> bool {
        std::mem::take(&mut self.written) && !self.time_set
    }
}
