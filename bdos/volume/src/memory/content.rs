//! The bytes of a memory volume's files, and the bounds on them.

use std::fs::File;

use crate::transfer::{read_host, read_slice, write_host};
use crate::{Error, Result};

/// How much all of a volume's files may hold, and how much they do.
#[derive(Debug)]
pub(super) struct Budget {
    capacity: u64,
    /// Past this total, a file that grows moves to an unnamed temporary file.
    spill_above: u64,
    used: u64,
}

impl Budget {
    pub(super) fn new(capacity: u64, spill_above: u64) -> Self {
        Self {
            capacity,
            spill_above,
            used: 0,
        }
    }

    pub(super) fn free(&self) -> u64 {
        self.capacity - self.used
    }
}

#[derive(Debug, Default)]
pub(super) struct Content {
    size: u32,
    bytes: Vec<u8>,
    /// Takes the place of `bytes` for good, once set.
    spilled: Option<File>,
}

impl Content {
    /// Smaller files stay in memory, so that many of them cannot use up the descriptors.
    const SMALLEST_SPILL: u32 = 1 << 20;

    pub(super) fn size(&self) -> u32 {
        self.size
    }

    pub(super) fn read(&self, offset: u32, buffer: &mut [u8]) -> Result<usize> {
        match &self.spilled {
            Some(file) => read_host(file, offset, buffer),
            None => Ok(read_slice(&self.bytes, offset, buffer)),
        }
    }

    pub(super) fn write(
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

    pub(super) fn resize(&mut self, size: u32, budget: &mut Budget) -> Result<()> {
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
    pub(super) fn release(self, budget: &mut Budget) {
        budget.used -= u64::from(self.size);
    }

    fn spill(&mut self) -> Result<()> {
        let mut file = tempfile::tempfile().map_err(|_| Error::DiskFull)?;
        std::io::Write::write_all(&mut file, &self.bytes)?;
        (self.bytes, self.spilled) = (Vec::new(), Some(file));
        Ok(())
    }
}
