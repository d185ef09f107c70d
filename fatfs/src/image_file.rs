//! An image in a file of the host.

use std::fs::{File, OpenOptions, TryLockError};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::Path;

use crate::{BlockDevice, Error, Result};

/// An image in a host file. While open for writing it holds an advisory lock.
#[derive(Debug)]
pub struct ImageFile {
    file: File,
    read_only: bool,
}

impl ImageFile {
    /// Opens an image for writing, or write-protected if the file's permissions say so.
    ///
    /// Fails with [`Error::Locked`] while another writer has it.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        use io::ErrorKind::{PermissionDenied, ReadOnlyFilesystem};
        let path = path.as_ref();
        // The host would let the superuser write to a file that is marked read-only.
        if Self::inspect(path)?.permissions().readonly() {
            return Self::open_read_only(path);
        }
        match OpenOptions::new().read(true).write(true).open(path) {
            Ok(file) => Self::lock(file, path),
            Err(error) if matches!(error.kind(), PermissionDenied | ReadOnlyFilesystem) => {
                Self::open_read_only(path)
            }
            Err(error) => Err(error.into()),
        }
    }

    /// Opens an image write-protected. This takes no lock.
    pub fn open_read_only(path: impl AsRef<Path>) -> Result<Self> {
        Self::inspect(path.as_ref())?;
        Ok(Self {
            file: File::open(path)?,
            read_only: true,
        })
    }

    /// Makes an empty image. An existing file is an error, unless `replace` is set and no
    /// writer has it.
    pub fn create(path: impl AsRef<Path>, replace: bool) -> Result<Self> {
        let mut options = OpenOptions::new();
        options
            .read(true)
            .write(true)
            .create(replace)
            .create_new(!replace);
        let image = Self::lock(options.open(&path)?, path.as_ref())?;
        if image.file.metadata()?.permissions().readonly() {
            return Err(Error::ReadOnly);
        }
        image.file.set_len(0)?;
        Ok(image)
    }

    /// Refuses a pipe before it is opened, which could wait for ever.
    fn inspect(path: &Path) -> Result<std::fs::Metadata> {
        let metadata = std::fs::metadata(path)?;
        #[cfg(unix)]
        if std::os::unix::fs::FileTypeExt::is_fifo(&metadata.file_type()) {
            return Err(Error::Unsupported("a pipe"));
        }
        if metadata.is_dir() {
            return Err(Error::IsDirectory);
        }
        Ok(metadata)
    }

    fn lock(file: File, path: &Path) -> Result<Self> {
        match file.try_lock() {
            // The last writer put a new image in this one's place after we had opened it.
            Ok(()) if !is_same_file(&file.metadata()?, &std::fs::metadata(path)?) => {
                Err(Error::Locked)
            }
            Ok(()) => Ok(Self {
                file,
                read_only: false,
            }),
            Err(TryLockError::WouldBlock) => Err(Error::Locked),
            Err(TryLockError::Error(error)) => Err(error.into()),
        }
    }
}

#[cfg(unix)]
fn is_same_file(a: &std::fs::Metadata, b: &std::fs::Metadata) -> bool {
    use std::os::unix::fs::MetadataExt;
    (a.dev(), a.ino()) == (b.dev(), b.ino())
}

/// Elsewhere an open file cannot be replaced.
#[cfg(not(unix))]
fn is_same_file(_: &std::fs::Metadata, _: &std::fs::Metadata) -> bool {
    true
}

impl BlockDevice for ImageFile {
    fn read_at(&mut self, offset: u64, mut buffer: &mut [u8]) -> io::Result<()> {
        self.file.seek(SeekFrom::Start(offset))?;
        while !buffer.is_empty() {
            match self.file.read(buffer) {
                Ok(0) => break,
                Ok(count) => buffer = &mut buffer[count..],
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
        buffer.fill(0);
        Ok(())
    }

    fn write_at(&mut self, offset: u64, data: &[u8]) -> io::Result<()> {
        self.file.seek(SeekFrom::Start(offset))?;
        self.file.write_all(data)
    }

    fn size(&mut self) -> io::Result<u64> {
        self.file.seek(SeekFrom::End(0))
    }

    fn is_read_only(&self) -> bool {
        self.read_only
    }
}
