#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

mod code_page;
mod device;
mod entry;
mod error;
mod host;
pub mod image;
mod layer;
mod long_name;
mod memory;
mod name;
mod origin;
mod sharing;
mod slots;
mod text;
mod transfer;
mod zone;

use std::io::Read;

pub use code_page::CodePage;
pub use device::Device;
pub use entry::{Attributes, Entry, Space, Stamp, Timestamp};
pub use error::{Error, Obstacle, Result};
pub use host::HostFolder;
pub use layer::{Applied, ApplyError, Changes, Layer};
pub use long_name::LongNames;
pub use memory::MemoryVolume;
pub use name::{Name, parse_path};
pub use origin::Origin;
pub use sharing::{Sharing, Uses};
pub use text::TextView;
pub use zone::Zone;

/// An open file. The volume chooses the number, and may use it again once the file is closed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct FileId(pub u32);

/// What an open file may be used for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    /// Reading only.
    Read,
    /// Reading and writing.
    ReadWrite,
}

/// A tree of files that can be mounted as a drive.
///
/// A read-only volume needs only the required methods: each method that writes answers
/// [`Error::WriteProtected`] by default.
///
/// A missing last name of a path is [`Error::FileNotFound`], and a missing directory before it is
/// [`Error::PathNotFound`]. A file may be open several times, and all of its ids see the same
/// bytes. An open file may be renamed or removed. Volumes need not buffer, since the kernel does.
/// `now` is the guest's clock, for volumes that have none of their own.
#[allow(
    unused_variables,
    reason = "the names document the defaults' parameters"
)]
pub trait Volume: Send {
    /// Describes one file or directory. The root is [`Entry::ROOT`].
    fn entry(&mut self, path: &[Name]) -> Result<Entry>;

    /// The entries of a directory that match `pattern`, hidden ones included, in an order that
    /// repeats. `.`, `..` and the label are left out. A missing `dir` is [`Error::PathNotFound`].
    fn list(&mut self, dir: &[Name], pattern: Name) -> Result<Vec<Entry>>;

    /// Opens a file. A directory, or writing to a read-only file, is [`Error::AccessDenied`].
    fn open(&mut self, path: &[Name], access: Access) -> Result<FileId>;

    /// Reads from `offset`, and returns the count, which is short only at the end of the file.
    fn read(&mut self, file: FileId, offset: u32, buffer: &mut [u8]) -> Result<usize>;

    /// The length of an open file.
    fn size(&mut self, file: FileId) -> Result<u32>;

    /// When an open file was last written.
    fn modified(&mut self, file: FileId) -> Result<Timestamp>;

    /// Closes a file. One that was written is stamped `now`, unless its time was set.
    fn close(&mut self, file: FileId, now: Timestamp) -> Result<()>;

    /// Whether `path` is a directory. Override it where that is cheaper than [`Volume::entry`].
    fn is_dir(&mut self, path: &[Name]) -> bool {
        self.entry(path).is_ok_and(|entry| entry.is_dir())
    }

    /// The names that [`Volume::list`] would give, and perhaps some that [`Volume::entry`] then
    /// refuses. Override it where that is cheaper.
    fn names(&mut self, dir: &[Name], pattern: Name) -> Result<Vec<Name>> {
        let entries = self.list(dir, pattern)?;
        Ok(entries.iter().map(|entry| entry.name).collect())
    }

    /// Creates a file, or empties one, and opens it for reading and writing even if `attributes`
    /// makes it read-only. A directory or read-only file in the way is [`Error::AccessDenied`].
    fn create(&mut self, path: &[Name], attributes: Attributes, now: Timestamp) -> Result<FileId> {
        Err(Error::WriteProtected)
    }

    /// As [`Volume::create`], but anything in the way is [`Error::AlreadyExists`].
    fn create_new(
        &mut self,
        path: &[Name],
        attributes: Attributes,
        now: Timestamp,
    ) -> Result<FileId> {
        match self.entry(path) {
            Ok(_) => Err(Error::AlreadyExists),
            Err(Error::FileNotFound) => self.create(path, attributes, now),
            Err(error) => Err(error),
        }
    }

    /// Stores a whole file in place of any that is there, read-only or not. On failure the old
    /// file stays. A host folder and an image do it atomically, so they need room for both.
    fn replace(
        &mut self,
        path: &[Name],
        content: &mut dyn Read,
        attributes: Attributes,
        stamp: Stamp,
    ) -> Result<()> {
        transfer::replace(self, path, content, attributes, stamp)
    }

    /// Writes at `offset`, filling any gap with zeros. The count is short only on a full volume.
    fn write(&mut self, file: FileId, offset: u32, bytes: &[u8]) -> Result<usize> {
        Err(Error::WriteProtected)
    }

    /// Cuts an open file short, or extends it with zeros.
    fn set_size(&mut self, file: FileId, size: u32) -> Result<()> {
        Err(Error::WriteProtected)
    }

    /// Sets the time of an open file, whatever its access. The time survives later writes.
    fn set_modified(&mut self, file: FileId, time: Timestamp) -> Result<()> {
        Err(Error::WriteProtected)
    }

    /// Leaves a file as [`Volume::close`] would, but open.
    fn commit(&mut self, file: FileId, now: Timestamp) -> Result<()> {
        Ok(())
    }

    /// Removes a file. A directory or a read-only file is [`Error::AccessDenied`].
    fn remove(&mut self, path: &[Name]) -> Result<()> {
        Err(Error::WriteProtected)
    }

    /// Renames or moves a file or directory. Anything at `to` is [`Error::AlreadyExists`].
    fn rename(&mut self, from: &[Name], to: &[Name]) -> Result<()> {
        Err(Error::WriteProtected)
    }

    /// Sets the [`Attributes::SETTABLE`] bits of a file or directory.
    fn set_attributes(&mut self, path: &[Name], attributes: Attributes) -> Result<()> {
        Err(Error::WriteProtected)
    }

    /// Makes a directory. Anything in the way is [`Error::AlreadyExists`].
    fn make_dir(&mut self, path: &[Name], now: Timestamp) -> Result<()> {
        Err(Error::WriteProtected)
    }

    /// Removes a directory. One that is missing, or a file, is [`Error::PathNotFound`]; the root,
    /// or one that is not empty, is [`Error::AccessDenied`].
    fn remove_dir(&mut self, path: &[Name]) -> Result<()> {
        Err(Error::WriteProtected)
    }

    /// The volume's label, as an entry with [`Attributes::LABEL`].
    fn label(&mut self) -> Result<Option<Entry>> {
        Ok(None)
    }

    /// Sets or removes the label.
    fn set_label(&mut self, label: Option<Name>, now: Timestamp) -> Result<()> {
        Err(Error::AccessDenied)
    }

    /// Whether running out of room is routine, as on a floppy disk. The kernel then does not
    /// buffer a write that grows a file, so that the program learns of it at once.
    fn can_fill_up(&self) -> bool {
        false
    }

    /// The volume's size and free space.
    fn space(&mut self) -> Result<Space> {
        Ok(Space::ROOMY)
    }

    /// The volume's long names, if it can have any.
    fn long_names(&mut self) -> Option<&mut dyn LongNames> {
        None
    }

    /// The volume's locks, if other machines can have its files open too.
    fn sharing(&mut self) -> Option<&mut dyn Sharing> {
        None
    }

    /// Which of the host's files or folders a path leads to, if it leads to one.
    fn origin(&mut self, path: &[Name]) -> Option<Origin> {
        None
    }

    /// The gravest obstacle that an operation has met since this was last asked.
    fn take_obstacle(&mut self) -> Option<Obstacle> {
        None
    }

    /// The host folder, if the volume is one and shows it as it is.
    fn folder(&mut self) -> Option<&mut HostFolder> {
        None
    }

    /// The volume's sectors, if it is a disk.
    fn sectors(&mut self) -> Option<&mut dyn image::Sectors> {
        None
    }

    /// Its users, passwords and stamps, if it is a CP/M disk.
    fn cpm(&mut self) -> Option<&mut dyn image::CpmMedia> {
        None
    }
}
