//! Reading, writing and moving in open files and devices.

use std::borrow::Cow;
use std::io::SeekFrom;
use std::time::Duration;

use dosplus_bus::{Linear, Memory};

use super::{Abort, Device, DosError, FileNo, Kernel, OpenMode, Target, Uses};
use super::{Disposition, DosPath};
use crate::clock::DateTime;
use crate::console::Stream;
use crate::volume::Timestamp;

/// A run of guest memory, which is copied only if it wraps at 1 MiB.
#[inline]
pub fn guest_bytes(memory: &Memory, at: impl Into<Linear>, count: usize) -> Cow<'_, [u8]> {
    let at = at.into();
    let start = at.get() as usize;
    memory.bytes().get(start..start + count).map_or_else(
        || {
            let mut copy = vec![0; count];
            memory.read_bytes(at, &mut copy);
            Cow::Owned(copy)
        },
        Cow::Borrowed,
    )
}

impl Kernel {
    /// Reads into guest memory, and returns the count.
    #[inline]
    pub fn read(
        &mut self,
        memory: &mut Memory,
        file: FileNo,
        to: Linear,
        count: usize,
    ) -> Result<usize, Abort> {
        let bytes = self.take(memory, file, count)?;
        memory.write_bytes(to, bytes);
        Ok(bytes.len())
    }

    /// Reads up to `count` bytes. There are fewer only at the end of a file, or of a typed line.
    #[inline]
    pub fn take(
        &mut self,
        memory: &mut Memory,
        file: FileNo,
        count: usize,
    ) -> Result<&[u8], Abort> {
        let open = *self.files.get(file)?;
        match open.target {
            _ if !open.mode.uses.contains(Uses::READ) => Err(DosError::AccessDenied.into()),
            _ if count == 0 => Ok(&[]),
            Target::Disk(..) => Ok(self.take_from_disk(file, count)?),
            Target::Stream(Stream::Input) => self.console.read(count),
            Target::Stream(_) | Target::Device(Device::Console) => {
                self.take_typed(memory, count, open.raw)
            }
            Target::Device(device) => Ok(self.take_from_device(device, count)),
        }
    }

    /// As [`take`](Self::take), for a file that must be on a disk.
    #[inline]
    pub fn take_from_disk(&mut self, file: FileNo, count: usize) -> Result<&[u8], DosError> {
        let (index, position) = self.place(file)?;
        self.check_locks(file, index, position, count)?;
        // The bytes borrow the table, so they are fetched, counted and then found in the window.
        let count = match self
            .files
            .node(index)?
            .read(&mut self.drives, position, count)
        {
            Ok(bytes) => bytes.len(),
            Err(error) => return self.skip_unreadable(file, count, error),
        };
        self.files.get(file)?.position = position + count as u32;
        self.files
            .node(index)?
            .read(&mut self.drives, position, count)
    }

    /// The start of a file: as many bytes as `most` asks for, on being shown the first 128.
    pub fn read_file(
        &mut self,
        path: &DosPath,
        most: impl FnOnce(&[u8]) -> usize,
    ) -> Result<Vec<u8>, DosError> {
        Ok(self.read_sized_file(path, most)?.0)
    }

    /// As [`Self::read_file`], with the size of the whole file.
    pub fn read_sized_file(
        &mut self,
        path: &DosPath,
        most: impl FnOnce(&[u8]) -> usize,
    ) -> Result<(Vec<u8>, u32), DosError> {
        let file = self.open(path, OpenMode::READ, Disposition::Existing)?;
        let bytes = self.take_from_disk(file, 128).map(most).and_then(|most| {
            self.seek(file, SeekFrom::Start(0))?;
            let count = self.take_from_disk(file, most)?.len();
            let (index, _) = self.place(file)?;
            let bytes = self
                .files
                .node(index)?
                .take_start(&mut self.drives, count)?;
            Ok((bytes, self.seek(file, SeekFrom::End(0))?))
        });
        self.close(file).and(bytes)
    }

    /// Writes, and returns the count, which is short only if the disk is full.
    #[inline(always)]
    pub fn write(&mut self, file: FileNo, bytes: &[u8]) -> Result<usize, DosError> {
        let open = self.files.get(file)?;
        if !open.mode.uses.contains(Uses::WRITE) {
            return Err(DosError::AccessDenied);
        }
        // Standard output is often written a byte at a time.
        if matches!(open.target, Target::Stream(Stream::Output)) && !self.typing.prints {
            open.written = true;
            open.position = open.position.wrapping_add(bytes.len() as u32);
            self.console.write(Stream::Output, bytes);
            return Ok(bytes.len());
        }
        self.write_to_any(file, bytes)
    }

    fn write_to_any(&mut self, file: FileNo, bytes: &[u8]) -> Result<usize, DosError> {
        let open = self.files.get(file)?;
        let is_first = !std::mem::replace(&mut open.written, true);
        let (target, is_cooked) = (open.target, !open.raw);
        match target {
            Target::Disk(_, index) => {
                if is_first {
                    self.begin_writing(file, index)?;
                }
                return self.write_to_disk(file, bytes);
            }
            Target::Stream(Stream::Error) => self.console.write(Stream::Error, bytes),
            Target::Stream(Stream::Output) => {
                open.position = open.position.wrapping_add(bytes.len() as u32);
                self.console.write(Stream::Output, bytes);
            }
            Target::Stream(Stream::Input) | Target::Device(Device::Console) => {
                self.console.write(Stream::Output, bytes);
            }
            Target::Device(Device::Auxiliary) => self.auxiliary.write(bytes),
            Target::Device(Device::Printer) => self.printer.write(bytes),
            Target::Device(Device::Clock) => self.set_clock_record(bytes),
            Target::Device(_) => {}
        }
        if self.typing.prints
            && is_cooked
            && matches!(target, Target::Stream(_) | Target::Device(Device::Console))
        {
            self.printer.write(bytes);
        }
        Ok(bytes.len())
    }

    /// Cuts a file short or extends it. A device or a pipe takes no notice.
    pub fn set_size(&mut self, file: FileNo, size: u32) -> Result<(), DosError> {
        self.write(file, &[])?;
        let Target::Disk(_, index) = self.files.get(file)?.target else {
            return Ok(());
        };
        match self.files.node(index)?.set_size(&mut self.drives, size) {
            Err(error) if self.files.ignores(error) => Ok(()),
            result => result.and_then(|()| self.commit_if_asked(file)),
        }
    }

    /// The length of a file, which for a device is 0.
    pub fn size(&mut self, file: FileNo) -> Result<u32, DosError> {
        match self.files.get(file)?.target {
            Target::Disk(_, index) => {
                let node = self.files.node(index)?;
                if node.is_shared {
                    node.refresh(&mut self.drives)?;
                }
                Ok(node.size)
            }
            _ => Ok(0),
        }
    }

    /// Moves in a file and returns the new position. As in DOS, it wraps rather than fails.
    #[inline]
    pub fn seek(&mut self, file: FileNo, to: SeekFrom) -> Result<u32, DosError> {
        let open = *self.files.get(file)?;
        let position = match (open.target, to) {
            (Target::Disk(..), SeekFrom::Start(offset)) => offset as u32,
            (Target::Disk(..), SeekFrom::Current(by)) => open.position.wrapping_add(by as u32),
            (Target::Disk(..), SeekFrom::End(by)) => self.size(file)?.wrapping_add(by as u32),
            (Target::Stream(Stream::Input), _) => self.seek_in_input(to),
            _ => open.position,
        };
        self.files.get(file)?.position = position;
        Ok(position)
    }

    /// When a file was last written. For a device, that is now.
    pub fn modified(&mut self, file: FileNo) -> Result<Timestamp, DosError> {
        let Target::Disk(_, index) = self.files.get(file)?.target else {
            return Ok(self.time.timestamp());
        };
        let node = self.files.node(index)?;
        node.flush(&mut self.drives)?;
        let (path, time) = (
            node.path.clone(),
            node.volume(&mut self.drives)?.modified(node.id)?,
        );
        Ok(self.files.clamp.apply(&path, time))
    }

    /// Sets a file's time, which then survives later writes and the close.
    pub fn set_modified(&mut self, file: FileNo, time: Timestamp) -> Result<(), DosError> {
        let Target::Disk(drive, index) = self.files.get(file)?.target else {
            return Ok(());
        };
        let node = self.files.node(index)?;
        node.flush(&mut self.drives)?;
        self.drives.writable(drive)?;
        node.volume(&mut self.drives)?.set_modified(node.id, time)?;
        self.files.note_change(index)
    }

    /// The node and position of a file on a disk.
    #[inline]
    fn place(&mut self, file: FileNo) -> Result<(usize, u32), DosError> {
        let open = self.files.get(file)?;
        match open.target {
            Target::Disk(_, index) => Ok((index, open.position)),
            _ => Err(DosError::AccessDenied),
        }
    }

    fn write_to_disk(&mut self, file: FileNo, bytes: &[u8]) -> Result<usize, DosError> {
        let (index, position) = self.place(file)?;
        if bytes.is_empty() {
            return Ok(0);
        }
        self.check_locks(file, index, position, bytes.len())?;
        let count = match self
            .files
            .node(index)?
            .write(&mut self.drives, position, bytes)
        {
            Err(error) if self.files.ignores(error) => bytes.len(),
            count => count?,
        };
        self.files.get(file)?.position = position.wrapping_add(count as u32);
        self.commit_if_asked(file)?;
        Ok(count)
    }

    #[inline]
    fn commit_if_asked(&mut self, file: FileNo) -> Result<(), DosError> {
        if !self.files.get(file)?.mode.commits {
            return Ok(());
        }
        match self.commit(file) {
            Err(error) if self.files.ignores(error) => Ok(()),
            result => result,
        }
    }

    /// Fails a read, unless the fault is to be ignored. Then it gives zeros, to the file's end.
    #[cold]
    fn skip_unreadable(
        &mut self,
        file: FileNo,
        count: usize,
        error: DosError,
    ) -> Result<&[u8], DosError> {
        if !self.files.ignores(error) {
            return Err(error);
        }
        let size = self.size(file)?;
        let open = self.files.get(file)?;
        let count = size.saturating_sub(open.position).min(count as u32);
        open.position += count;
        self.scratch = vec![0; count as usize];
        Ok(&self.scratch)
    }

    fn seek_in_input(&mut self, to: SeekFrom) -> u32 {
        let (from, by) = match to {
            SeekFrom::Start(offset) => (0, offset as i64),
            SeekFrom::Current(by) => (self.console.position(), by),
            SeekFrom::End(by) => {
                self.console.seek(u64::MAX);
                (self.console.position(), by)
            }
        };
        self.console.seek(from.saturating_add_signed(by));
        self.console.position() as u32
    }

    fn take_from_device(&mut self, device: Device, count: usize) -> &[u8] {
        self.scratch.clear();
        match device {
            Device::Auxiliary => {
                self.scratch
                    .extend(std::iter::from_fn(|| self.auxiliary.read()).take(count));
            }
            Device::Clock => {
                let record = self.clock_record();
                self.scratch.extend(record.into_iter().take(count));
            }
            _ => {}
        }
        &self.scratch
    }

    /// What `CLOCK$` reads as: days since 1980, minutes, hours, hundredths and seconds.
    fn clock_record(&mut self) -> [u8; 6] {
        let now = self.time.now();
        let [low, high] = ((now.since(DateTime::DOS_EPOCH).as_secs() / DAY) as u16).to_le_bytes();
        let (hour, minute, second) = now.hms();
        [low, high, minute, hour, now.hundredths(), second]
    }

    fn set_clock_record(&mut self, record: &[u8]) {
        if let [low, high, minute, hour, hundredths, second, ..] = *record {
            let days = u64::from(u16::from_le_bytes([low, high]));
            let day = DateTime::DOS_EPOCH.after(Duration::from_secs(days * DAY));
            if let Some(moment) = day.at((hour, minute, second), hundredths) {
                self.time.set(moment);
            }
        }
    }
}

const DAY: u64 = 24 * 60 * 60;
