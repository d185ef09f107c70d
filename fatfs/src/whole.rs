//! Reading and writing a whole file in one call.

use alloc::vec;
use alloc::vec::Vec;

use crate::{Attributes, BlockDevice, Error, File, FileSystem, Name, Result, Timestamp};

impl<D: BlockDevice> FileSystem<D> {
    /// All of a file.
    pub fn read_file(&mut self, path: &[Name]) -> Result<Vec<u8>> {
        let file = self.open_file(path)?;
        let mut bytes = vec![0; self.size(file)? as usize];
        let read = self.read(file, 0, &mut bytes);
        self.close(file).and(read).map(|_| bytes)
    }

    /// Makes a file of these bytes, or gives them to the file that is there. If they do not fit,
    /// nothing changes.
    pub fn write_file(&mut self, path: &[Name], bytes: &[u8], now: Timestamp) -> Result<()> {
        let (file, is_new) = match self.open_file(path) {
            Err(Error::NotFound) => (self.create_file(path, Attributes::empty(), now)?, true),
            opened => (opened?, false),
        };
        let written = self.overwrite(file, bytes, now);
        let result = written.and(self.close(file));
        if result.is_err() && is_new {
            self.remove(path)?;
        }
        result
    }

    fn overwrite(&mut self, file: File, bytes: &[u8], now: Timestamp) -> Result<()> {
        let room = self.room(file)?;
        let size = u32::try_from(bytes.len()).ok().filter(|&size| size <= room);
        let size = size.ok_or(Error::DiskFull)?;
        self.write(file, 0, bytes)?;
        self.set_modified(file, now)?;
        self.set_size(file, size)
    }
}
