//! The storage under a volume.

use alloc::vec::Vec;

use crate::io;

/// Storage addressed by the byte, since the sector size is not known until it has been read.
///
/// Writes must take effect in the order given: the volume's crash safety rests on that.
pub trait BlockDevice {
    /// Fills `buffer` from `offset`. What lies past the end reads as zeros. An error of the kind
    /// `InvalidData` means a bad sector, which spoils only what is stored in it.
    fn read_at(&mut self, offset: u64, buffer: &mut [u8]) -> io::Result<()>;

    /// Stores `data` at `offset`, growing with zeros if that is past the end.
    fn write_at(&mut self, offset: u64, data: &[u8]) -> io::Result<()>;

    /// The bytes stored now.
    fn size(&mut self) -> io::Result<u64>;

    /// Whether writes are forbidden.
    fn is_read_only(&self) -> bool {
        false
    }

    /// Whether what lies past the end has been lost, rather than left out for being zeros. A file
    /// that reaches there is then [damaged](crate::Damage::CutOff).
    fn may_be_cut_off(&self) -> bool {
        false
    }
}

pub(crate) fn is_bad_sector(error: &io::Error) -> bool {
    error.kind() == io::ErrorKind::InvalidData
}

impl BlockDevice for Vec<u8> {
    fn read_at(&mut self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        let start = usize::try_from(offset).unwrap_or(usize::MAX);
        let stored = self.get(start..).unwrap_or_default();
        let (present, missing) = buffer.split_at_mut(stored.len().min(buffer.len()));
        present.copy_from_slice(&stored[..present.len()]);
        missing.fill(0);
        Ok(())
    }

    fn write_at(&mut self, offset: u64, data: &[u8]) -> io::Result<()> {
        let start = usize::try_from(offset).or(Err(io::ErrorKind::Other))?;
        let end = start + data.len();
        if self.len() < end {
            self.resize(end, 0);
        }
        self[start..end].copy_from_slice(data);
        Ok(())
    }

    fn size(&mut self) -> io::Result<u64> {
        Ok(self.len() as u64)
    }
}

impl<D: BlockDevice + ?Sized> BlockDevice for &mut D {
    fn read_at(&mut self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        (**self).read_at(offset, buffer)
    }

    fn write_at(&mut self, offset: u64, data: &[u8]) -> io::Result<()> {
        (**self).write_at(offset, data)
    }

    fn size(&mut self) -> io::Result<u64> {
        (**self).size()
    }

    fn is_read_only(&self) -> bool {
        (**self).is_read_only()
    }

    fn may_be_cut_off(&self) -> bool {
        (**self).may_be_cut_off()
    }
}
