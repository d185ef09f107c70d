//! Disk images as volumes: FAT and CP/M, raw or in a container.
//!
//! ```no_run
//! use dosplus_volume::{Access, image};
//!
//! let mut volume = image::open("disk.img".as_ref(), Access::Read)?;
//! println!("{} clusters free", volume.space()?.free_clusters);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod container;
mod cpm;
mod fat;
mod medium;
mod open;
mod staging;
mod written;

use std::path::Path;

pub use cpm::{CpmFormat, CpmLayout, CpmParameters, CpmVolume};
pub use cpm::{CpmMedia, FileDetails, LabelFlags, Password, Protection};
pub use dosplus_fatfs as fatfs;
pub use fat::FatVolume;
pub use medium::Medium;
pub use open::{Format, Hints, Image};
pub use staging::Publication;
pub use written::Written;

use super::{Access, Result, Volume};
use fatfs::Layout;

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

    /// Its heads, and the sectors in a track.
    fn track_shape(&self) -> Option<(u16, u16)> {
        (self.layout()).map(|layout| (layout.heads, layout.sectors_per_track))
    }

    /// The number of the sector that has this place when they are counted cylinder by cylinder.
    fn sector_at(&self, place: u32) -> u32 {
        place
    }

    /// Reads whole sectors, which show all that has been written to open files.
    fn read_sectors(&mut self, first: u32, buffer: &mut [u8]) -> Result<()>;

    /// Writes whole sectors, which open files then show.
    fn write_sectors(&mut self, first: u32, bytes: &[u8]) -> Result<()>;
}

/// Opens an image of any known format. With [`Access::ReadWrite`] it is locked against other
/// writers, or write-protected if the file is read-only.
pub fn open(path: &Path, access: Access) -> fatfs::Result<Box<dyn Volume>> {
    Image::open(&Medium::open(path, access)?, &Hints::default()).map(Image::into_volume)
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
