//! The bytes of a memory volume's files, and the bounds on them.

use std::fs::File;
use std::io::{self, Read, Write};

use crate::transfer::{read_host, read_slice, write_host};
use crate::{Error, Result};

/// How much all of a volume's files may hold, and how much they do.
#[derive(Debug)]
pub(crate) struct Budget {
    capacity: u64,
    /// Past this total, a file that grows moves to an unnamed temporary file.
    spill_above: u64,
    used: u64,
}

impl Budget {
    pub(crate) fn new(capacity: u64, spill_above: u64) -> Self {
        Self {
            capacity,
            spill_above,
            used: 0,
        }
    }

    /// What is held already stays, though it be more.
    pub(crate) fn set_capacity(&mut self, capacity: u64) {
        self.capacity = capacity.max(self.used);
    }

    pub(crate) fn free(&self) -> u64 {
        self.capacity - self.used
    }
}

#[derive(Debug, Default)]
pub(crate) struct Content {
    size: u32,
    bytes: Vec<u8>,
    /// Takes the place of `bytes` for good, once set.
    spilled: Option<File>,
}

impl Content {
    /// Smaller files stay in memory, so that many of them cannot use up the descriptors.
    const SMALLEST_SPILL: u32 = 1 << 20;
    const CHUNK: usize = 64 << 10;

    /// All that a stream has.
    pub(crate) fn read_from(source: &mut dyn Read, budget: &mut Budget) -> Result<Self> {
        let (mut content, mut chunk) = (Self::default(), vec![0; Self::CHUNK]);
        let error = loop {
            let count = match source.read(&mut chunk) {
                Ok(0) => return Ok(content),
                Ok(count) => count,
                Err(error) => break error.into(),
            };
            match content.write(content.size, &chunk[..count], budget) {
                Ok(written) if written == count => {}
                outcome => break outcome.err().unwrap_or(Error::DiskFull),
            }
        };
        content.release(budget);
        Err(error)
    }

    pub(crate) fn reader(&self) -> impl Read {
        Reader(self, 0)
    }

    pub(crate) fn copy_to(&self, file: &mut File) -> io::Result<()> {
        match self.spilled {
            Some(_) => {
                let mut reader = io::BufReader::with_capacity(Self::CHUNK, self.reader());
                io::copy(&mut reader, file).map(drop)
            }
            None => file.write_all(&self.bytes),
        }
    }

    pub(crate) fn size(&self) -> u32 {
        self.size
    }

    pub(crate) fn read(&self, offset: u32, buffer: &mut [u8]) -> Result<usize> {
        match &self.spilled {
            Some(file) => read_host(file, offset, buffer),
            None => Ok(read_slice(&self.bytes, offset, buffer)),
        }
    }

    pub(crate) fn write(
        &mut self,
        offset: u32,
        bytes: &[u8],
        budget: &mut Budget,
    ) -> Result<usize> {
        let limit = (u64::from(self.size) + budget.free()).min(u32::MAX.into());
        let count = limit.saturating_sub(offset.into()).min(bytes.len() as u64) as usize;
        if count == 0 {
            return Ok(0);
        }
        self.resize(self.size.max(offset + count as u32), budget)?;
        if let Some(file) = &self.spilled {
            return write_host(file, offset, &bytes[..count]);
        }
        self.bytes[offset as usize..][..count].copy_from_slice(&bytes[..count]);
        Ok(count)
    }

    pub(crate) fn resize(&mut self, size: u32, budget: &mut Budget) -> Result<()> {
        let used = budget.used - u64::from(self.size) + u64::from(size);
        if used > budget.capacity {
            return Err(Error::DiskFull);
        }
        if self.spilled.is_none() && used > budget.spill_above && size >= Self::SMALLEST_SPILL {
            self.spill()?;
        }
        match &self.spilled {
            Some(file) => file.set_len(size.into())?,
            None if size == 0 => self.bytes = Vec::new(),
            None => self.bytes.resize(size as usize, 0),
        }
        (self.size, budget.used) = (size, used);
        Ok(())
    }

    /// Gives the file's room back.
    pub(crate) fn release(self, budget: &mut Budget) {
        budget.used -= u64::from(self.size);
    }

    /// Where there is no temporary folder to write in, as in some containers, memory must do.
    fn spill(&mut self) -> Result<()> {
        let Ok(mut file) = tempfile::tempfile() else {
            return Ok(());
        };
        file.write_all(&self.bytes)?;
        (self.bytes, self.spilled) = (Vec::new(), Some(file));
        Ok(())
    }
}

struct Reader<'a>(&'a Content, u32);

impl Read for Reader<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.0.read(self.1, buffer).map_err(io::Error::other)?;
        self.1 += count as u32;
        Ok(count)
    }
}
