//! What can go wrong.

use alloc::string::String;
use alloc::vec::Vec;

use crate::io;

/// The result of an operation on a volume.
pub type Result<T> = core::result::Result<T, Error>;

/// Why an operation on a volume failed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The last name of the path does not exist.
    #[error("no such file or directory")]
    NotFound,
    /// A directory on the way does not exist.
    #[error("path not found")]
    PathNotFound,
    /// The name is taken.
    #[error("the name already exists")]
    AlreadyExists,
    /// A file was needed.
    #[error("is a directory")]
    IsDirectory,
    /// The directory still holds something.
    #[error("the directory is not empty")]
    NotEmpty,
    /// The name cannot be stored in a directory.
    #[error("not a valid 8.3 name")]
    InvalidName,
    /// A directory was to be moved below itself.
    #[error("a directory cannot move into itself")]
    MoveIntoItself,
    /// No cluster is free.
    #[error("the disk is full")]
    DiskFull,
    /// The root directory, which cannot grow, or a directory of 65,536 entries, has no free slot.
    #[error("the directory is full")]
    DirectoryFull,
    /// The device takes no writes.
    #[error("the disk is write-protected")]
    ReadOnly,
    /// The file has been closed.
    #[error("the file is not open")]
    NotOpen,
    /// The sectors lie outside the volume, or the buffer is no whole number of them.
    #[error("sector not found")]
    SectorNotFound,
    /// Another writer holds the image.
    #[error("the image is in use by another writer")]
    Locked,
    /// The image is of a known kind that is not FAT12 or FAT16.
    #[error("this is {0}, not a FAT12 or FAT16 volume")]
    Unsupported(&'static str),
    /// The image is of no known kind.
    #[error("not a disk image of any known format")]
    Unrecognised,
    /// The image could be of any of these formats.
    #[error("its format cannot be told: it may be {}", .0.join(" or "))]
    Ambiguous(Vec<String>),
    /// The boot sector's parameters describe no possible volume.
    #[error("the boot sector is damaged: {0}")]
    BadParameters(&'static str),
    /// This file or directory is damaged. Others may be sound.
    #[error("damaged: {0}")]
    Damaged(crate::Damage),
    /// Some file is damaged, so that any change could harm another.
    #[error("the disk is damaged, and takes no changes until it is repaired")]
    NeedsRepair,
    /// The device failed.
    #[error(transparent)]
    Io(#[from] io::Error),
}
