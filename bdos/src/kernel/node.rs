//! A file that is open on a volume, with its buffer.

use std::ops::Range;

use super::{DosError, DosPath, Drives};
use crate::volume::{Access, FileId, Volume};

/// A read fetches at least this much, from a multiple of `ALIGNMENT` so that a small step back
/// stays inside the window.
const READ_AHEAD: usize = 16 * 1024;
const ALIGNMENT: u32 = 4096;

/// Writes gather until the window would grow past this.
const LARGEST_WINDOW: usize = 1024 * 1024;

/// After this many steps back out of the window, a file that fits in one is read whole.
const RANDOM_ACCESS: u8 = 3;

/// One file on a volume. All opens of the file share one node, so they see each other's writes
/// although those are buffered.
pub(super) struct Node {
    pub(super) path: DosPath,
    /// Whether `path` still leads here. An open file may be deleted: MS C 3 and CB-86 do it.
    pub(super) linked: bool,
    /// Which of its drive's disks it is on.
    pub(super) disk: usize,
    /// That disk is not in the drive.
    pub(super) is_away: bool,
    /// The id through which it is read and written: that of one of its opens, past or present.
    pub(super) id: FileId,
    pub(super) access: Access,
    pub(super) size: u32,
    pub(super) opens: u16,
    /// Whether other machines may be writing to it, so that nothing can be held back or read ahead.
    pub(super) is_shared: bool,
    /// Whether a write that grows the file must learn at once if there is room.
    can_fill_up: bool,
    /// The file's bytes from `start` on, of which `dirty` have yet to reach the volume.
    window: Vec<u8>,
    start: u32,
    dirty: Range<usize>,
    steps_back: u8,
}

impl Node {
    pub(super) fn new(
        volume: &mut dyn Volume,
        (path, disk): (DosPath, usize),
        id: FileId,
        access: Access,
        size: u32,
    ) -> Self {
        Self {
            path,
            linked: true,
            disk,
            is_away: false,
            id,
            access,
            size,
            opens: 0,
            is_shared: false,
            can_fill_up: volume.can_fill_up(),
            window: Vec::new(),
            start: 0,
            dirty: 0..0,
            steps_back: 0,
        }
    }

    /// Up to `count` bytes from `offset`: fewer only at the end of the file.
    #[inline]
    pub(super) fn read(
        &mut self,
        drives: &mut Drives,
        offset: u32,
        count: usize,
    ) -> Result<&[u8], DosError> {
        let count = count.min(self.size.saturating_sub(offset) as usize);
        if count == 0 {
            return Ok(&[]);
        }
        if self
            .place_of(offset)
            .is_none_or(|place| place + count > self.window.len())
        {
            self.fill(drives, offset, count)?;
        }
        let rest = self
            .window
            .get((offset - self.start) as usize..)
            .unwrap_or_default();
        Ok(&rest[..count.min(rest.len())])
    }

    /// The first `count` bytes. The window itself is given away if it can be, since fresh memory
    /// for a copy of a program costs more than reading it did.
    pub(super) fn take_start(
        &mut self,
        drives: &mut Drives,
        count: usize,
    ) -> Result<Vec<u8>, DosError> {
        if self.start != 0 || self.window.len() != count || !self.dirty.is_empty() {
            return Ok(self.read(drives, 0, count)?.to_vec());
        }
        Ok(std::mem::take(&mut self.window))
    }

    /// Writes at `offset` and returns the count, which is short only if the volume is full.
    #[inline]
    pub(super) fn write(
        &mut self,
        drives: &mut Drives,
        offset: u32,
        bytes: &[u8],
    ) -> Result<usize, DosError> {
        /// Positions are signed to most programs, and one that seeks before the start by mistake
        /// should not get a file of 4 GiB.
        const LARGEST_FILE: u32 = i32::MAX as u32;

        self.check_writable(drives)?;
        let end = offset.saturating_add(bytes.len() as u32);
        if end > LARGEST_FILE {
            return Ok(0);
        }
        if self.is_shared || self.can_fill_up && end > self.size {
            return self.write_through(drives, offset, bytes);
        }
        let place = match self.place_of(offset) {
            Some(place) if place + bytes.len() <= LARGEST_WINDOW => place,
            _ => self.move_window(drives, offset).map(|()| 0)?,
        };
        self.overlay(place, bytes);
        self.dirty = match self.dirty.is_empty() {
            true => place..place + bytes.len(),
            false => self.dirty.start.min(place)..self.dirty.end.max(place + bytes.len()),
        };
        self.size = self.size.max(end);
        Ok(bytes.len())
    }

    pub(super) fn set_size(&mut self, drives: &mut Drives, size: u32) -> Result<(), DosError> {
        self.check_writable(drives)?;
        if size > i32::MAX as u32 {
            return Err(DosError::DiskFull);
        }
        self.move_window(drives, 0)?;
        self.volume(drives)?.set_size(self.id, size)?;
        self.size = size;
        Ok(())
    }

    /// Hands buffered writes to the volume. After a failure they are kept, to be tried again.
    pub(super) fn flush(&mut self, drives: &mut Drives) -> Result<(), DosError> {
        if !self.dirty.is_empty() {
            let bytes = &self.window[self.dirty.clone()];
            let offset = self.start + self.dirty.start as u32;
            if self.volume(drives)?.write(self.id, offset, bytes)? < bytes.len() {
                return Err(DosError::DiskFull);
            }
            self.dirty = 0..0;
        }
        Ok(())
    }

    /// Forgets what was read, since the file may have changed behind the node's back.
    pub(super) fn refresh(&mut self, drives: &mut Drives) -> Result<(), DosError> {
        self.move_window(drives, 0)?;
        self.steps_back = 0;
        self.size = self.volume(drives)?.size(self.id)?;
        Ok(())
    }

    /// The volume that it is on.
    pub(super) fn volume<'a>(
        &self,
        drives: &'a mut Drives,
    ) -> Result<&'a mut dyn Volume, DosError> {
        drives.disk(self.path.drive, self.disk)
    }

    fn check_present(&self, drives: &mut Drives) -> Result<(), DosError> {
        if !self.is_away {
            return Ok(());
        }
        drives.last_used = self.path.drive;
        Err(DosError::InvalidDiskChange)
    }

    fn check_writable(&self, drives: &mut Drives) -> Result<(), DosError> {
        self.check_present(drives)?;
        if self.access == Access::ReadWrite {
            return Ok(());
        }
        drives.last_used = self.path.drive;
        Err(DosError::WriteProtected)
    }

    /// The place of `offset` in the window, or just past it.
    fn place_of(&self, offset: u32) -> Option<usize> {
        let place = offset.checked_sub(self.start)? as usize;
        (place <= self.window.len()).then_some(place)
    }

    #[inline]
    fn overlay(&mut self, place: usize, bytes: &[u8]) {
        let (over, beyond) = bytes.split_at(bytes.len().min(self.window.len() - place));
        self.window[place..place + over.len()].copy_from_slice(over);
        self.window.extend_from_slice(beyond);
    }

    fn move_window(&mut self, drives: &mut Drives, start: u32) -> Result<(), DosError> {
        self.flush(drives)?;
        self.window.clear();
        self.start = start;
        Ok(())
    }

    fn fill(&mut self, drives: &mut Drives, offset: u32, count: usize) -> Result<(), DosError> {
        self.check_present(drives)?;
        self.steps_back = self.steps_back.saturating_add((offset < self.start).into());
        let (lead, least) = match self.size as usize {
            _ if self.is_shared => (0, 0),
            size @ ..=LARGEST_WINDOW if self.steps_back >= RANDOM_ACCESS => (offset, size),
            _ => (offset % ALIGNMENT, READ_AHEAD),
        };
        self.move_window(drives, offset - lead)?;
        let wanted = least.max(lead as usize + count);
        self.window
            .resize(wanted.min((self.size - self.start) as usize), 0);
        let result = self
            .volume(drives)?
            .read(self.id, self.start, &mut self.window);
        self.window.truncate(result.unwrap_or(0));
        Ok(result.map(drop)?)
    }

    fn write_through(
        &mut self,
        drives: &mut Drives,
        offset: u32,
        bytes: &[u8],
    ) -> Result<usize, DosError> {
        self.flush(drives)?;
        let spans = drives.changers().any(|drive| drive == self.path.drive);
        let volume = self.volume(drives)?;
        // MS-DOS writes nothing of what does not all fit, and BACKUP counts on that when it goes on
        // to the next disk. Elsewhere it is of more use to write what does.
        if spans && u64::from(offset) + bytes.len() as u64 > room(volume, self.size)? {
            return Ok(0);
        }
        let written = volume.write(self.id, offset, bytes).map_err(DosError::from);
        // The window is kept in step, or a file held whole would be read again after each write.
        match (written, self.place_of(offset)) {
            (Ok(count), Some(place)) if place + count <= LARGEST_WINDOW => {
                self.overlay(place, &bytes[..count])
            }
            _ => self.window.clear(),
        }
        self.size = volume.size(self.id)?;
        match written {
            Err(DosError::DiskFull) => Ok(0),
            written => written,
        }
    }
}

/// The size that a file of `size` bytes could reach.
fn room(volume: &mut dyn Volume, size: u32) -> Result<u64, DosError> {
    let space = volume.space()?;
    let cluster = (u64::from(space.bytes_per_sector) * u64::from(space.sectors_per_cluster)).max(1);
    Ok(u64::from(size).next_multiple_of(cluster) + u64::from(space.free_clusters) * cluster)
}
