//! An open file as a stream of `std::io`.

use std::io::{self, Read, Seek, SeekFrom, Write};

use crate::{BlockDevice, Error, File, FileSystem, Result};

/// An open file with a position, which is at its start at first.
///
/// Dropping it closes the file. [`close`](Self::close) also reports failure.
pub struct Stream<'a, D: BlockDevice> {
    disk: &'a mut FileSystem<D>,
    file: Option<File>,
    position: u32,
}

impl<D: BlockDevice> FileSystem<D> {
    /// Makes a stream of an open file, and hands the closing of the file to that.
    pub fn stream(&mut self, file: File) -> Stream<'_, D> {
        Stream {
            disk: self,
            file: Some(file),
            position: 0,
        }
    }
}

impl<D: BlockDevice> Stream<'_, D> {
    /// Commits the file, and closes it even if that fails.
    pub fn close(mut self) -> Result<()> {
        let file = self.file.take().ok_or(Error::NotOpen)?;
        self.disk.close(file)
    }

    fn file(&self) -> Result<File> {
        self.file.ok_or(Error::NotOpen)
    }
}

impl<D: BlockDevice> Read for Stream<'_, D> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.disk.read(self.file()?, self.position, buffer)?;
        self.position += count as u32;
        Ok(count)
    }
}

impl<D: BlockDevice> Write for Stream<'_, D> {
    fn write(&mut self, data: &[u8]) -> io::Result<usize> {
        let count = self.disk.write(self.file()?, self.position, data)?;
        if count == 0 && !data.is_empty() {
            return Err(Error::DiskFull.into());
        }
        self.position += count as u32;
        Ok(count)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(self.disk.commit(self.file()?)?)
    }
}

impl<D: BlockDevice> Seek for Stream<'_, D> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(offset) => Some(offset),
            SeekFrom::Current(by) => u64::from(self.position).checked_add_signed(by),
            SeekFrom::End(by) => u64::from(self.disk.size(self.file()?)?).checked_add_signed(by),
        };
        let position = position.and_then(|position| position.try_into().ok());
        self.position = position.ok_or_else(|| {
            let message = "a position in a file is from 0 to 4 GiB";
            io::Error::new(io::ErrorKind::InvalidInput, message)
        })?;
        Ok(self.position.into())
    }
}

impl<D: BlockDevice> Drop for Stream<'_, D> {
    fn drop(&mut self) {
        // Nobody is left to tell, and a failed commit leaves the volume sound.
        let _ = self.file.map(|file| self.disk.close(file));
    }
}

impl From<Error> for io::Error {
    fn from(error: Error) -> Self {
        let kind = match error {
            Error::Io(error) => return error,
            Error::NotFound | Error::PathNotFound => io::ErrorKind::NotFound,
            Error::AlreadyExists => io::ErrorKind::AlreadyExists,
            Error::IsDirectory => io::ErrorKind::IsADirectory,
            Error::NotEmpty => io::ErrorKind::DirectoryNotEmpty,
            Error::InvalidName => io::ErrorKind::InvalidFilename,
            Error::DiskFull | Error::DirectoryFull => io::ErrorKind::StorageFull,
            Error::ReadOnly => io::ErrorKind::ReadOnlyFilesystem,
            Error::Locked => io::ErrorKind::ResourceBusy,
            Error::Damaged(_) | Error::NeedsRepair => io::ErrorKind::InvalidData,
            _ => io::ErrorKind::Other,
        };
        Self::new(kind, error)
    }
}
