//! What one open of a file allows the others: modes and record locks.
//!
//! The kernel judges between its own opens, and asks the volume about those of other machines.
//! A file that others may be writing is not buffered, so that a lock guards what is really there.

use std::ops::Range;

use super::{DosError, FileNo, Kernel, Target};
pub use crate::volume::Uses;
use crate::volume::{self, FileId, Sharing};

/// How a file was opened.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct OpenMode {
    /// What this open may do.
    pub uses: Uses,
    /// What other opens may not do.
    pub denies: Uses,
    /// Whether child processes get the handle.
    pub inherited: bool,
    /// Whether each write is committed.
    pub commits: bool,
    /// Whether the program has said that others may write to the file too.
    pub(super) expects_writers: bool,
    /// Whether it is for writing only because an FCB has no way to say that it will just read.
    pub(super) may_only_read: bool,
}

impl OpenMode {
    /// For reading and writing, denying nothing.
    pub const READ_WRITE: Self = Self {
        uses: Uses::all(),
        denies: Uses::empty(),
        inherited: true,
        commits: false,
        expects_writers: false,
        may_only_read: false,
    };
    /// For reading, denying nothing.
    pub const READ: Self = Self {
        uses: Uses::READ,
        ..Self::READ_WRITE
    };
    /// For writing, denying nothing.
    pub const WRITE: Self = Self {
        uses: Uses::WRITE,
        ..Self::READ_WRITE
    };

    /// Reads the mode byte of INT 21h function 3Dh. Compatibility mode denies nothing, since the
    /// programs that use it were written for a DOS that enforced nothing.
    pub fn from_byte(byte: u8) -> Result<Self, DosError> {
        let uses = match byte & 0x07 {
            0 => Uses::READ,
            1 => Uses::WRITE,
            2 => Uses::all(),
            _ => return Err(DosError::InvalidAccess),
        };
        let denies = match byte >> 4 & 0x07 {
            0 | 4 | 7 => Uses::empty(),
            1 => Uses::all(),
            2 => Uses::WRITE,
            3 => Uses::READ,
            _ => return Err(DosError::InvalidAccess),
        };
        Ok(Self {
            uses,
            denies,
            inherited: byte & 0x80 == 0,
            commits: false,
            may_only_read: false,
            expects_writers: matches!(byte >> 4 & 0x07, 3 | 4),
        })
    }

    /// The mode as function 3Dh takes it, bar the bit for inheritance.
    pub fn to_byte(self) -> u8 {
        let sharing = match (
            self.denies.contains(Uses::READ),
            self.denies.contains(Uses::WRITE),
        ) {
            (true, true) => 1,
            (false, true) => 2,
            (true, false) => 3,
            (false, false) => 4 * u8::from(self.expects_writers),
        };
        sharing << 4 | self.uses.bits().saturating_sub(1)
    }

    pub(super) fn conflicts_with(self, other: Self) -> bool {
        self.uses.intersects(other.denies) || other.uses.intersects(self.denies)
    }
}

/// More than any program holds, and few enough to search on each transfer.
const MOST_LOCKS: usize = 1024;

struct Lock {
    node: usize,
    owner: FileNo,
    bytes: Range<u64>,
}

/// The locked regions of all files.
#[derive(Default)]
pub(super) struct Locks(Vec<Lock>);

impl Locks {
    fn lock(&mut self, node: usize, owner: FileNo, bytes: Range<u64>) -> Result<(), DosError> {
        if self.overlapping(node, bytes.clone()).next().is_some() {
            return Err(DosError::LockViolation);
        }
        if self.0.len() == MOST_LOCKS {
            return Err(DosError::TooManyLocks);
        }
        self.0.push(Lock { node, owner, bytes });
        Ok(())
    }

    /// Removes a lock, which must be named exactly.
    fn unlock(&mut self, owner: FileNo, bytes: Range<u64>) -> Result<(), DosError> {
        let index = self
            .0
            .iter()
            .position(|lock| lock.owner == owner && lock.bytes == bytes);
        self.0.swap_remove(index.ok_or(DosError::LockViolation)?);
        Ok(())
    }

    pub(super) fn release(&mut self, owner: FileNo) {
        self.0.retain(|lock| lock.owner != owner);
    }

    /// Refuses a transfer that touches another open's lock.
    #[inline]
    fn check(&self, node: usize, user: FileNo, bytes: Range<u64>) -> Result<(), DosError> {
        match self.overlapping(node, bytes).any(|lock| lock.owner != user) {
            true => Err(DosError::LockViolation),
            false => Ok(()),
        }
    }

    fn overlapping(&self, node: usize, bytes: Range<u64>) -> impl Iterator<Item = &Lock> {
        self.0.iter().filter(move |lock| {
            lock.node == node && lock.bytes.start < bytes.end && bytes.start < lock.bytes.end
        })
    }
}

impl Kernel {
    /// Locks or unlocks a region against the other opens of a file.
    pub fn set_lock(
        &mut self,
        file: FileNo,
        offset: u32,
        length: u32,
        locked: bool,
    ) -> Result<(), DosError> {
        let Target::Disk(_, index) = self.files.get(file)?.target else {
            return Err(DosError::InvalidFunction);
        };
        let bytes = u64::from(offset)..u64::from(offset) + u64::from(length);
        if !locked {
            self.files.locks.unlock(file, bytes.clone())?;
            return self.ask_volume(file, |volume, id| volume.unlock(id, bytes));
        }
        self.stop_buffering(index)?;
        self.files.locks.lock(index, file, bytes.clone())?;
        self.ask_volume(file, |volume, id| volume.lock(id, bytes.clone()))
            .or_else(|error| self.files.locks.unlock(file, bytes).and(Err(error)))
    }

    /// Readies a file for a transfer that no lock forbids, with what other machines have written.
    #[inline]
    pub(super) fn check_locks(
        &mut self,
        file: FileNo,
        index: usize,
        offset: u32,
        count: usize,
    ) -> Result<(), DosError> {
        let bytes = u64::from(offset)..u64::from(offset) + count as u64;
        self.files.locks.check(index, file, bytes.clone())?;
        if !self.files.node(index)?.is_shared {
            return Ok(());
        }
        self.ask_volume(file, |volume, id| volume.check(id, bytes))?;
        self.files.node(index)?.refresh(&mut self.drives)
    }

    /// Holds a new open's mode against those of other machines.
    pub(super) fn claim(&mut self, file: FileNo) -> Result<(), DosError> {
        let open = *self.files.get(file)?;
        let (Target::Disk(drive, index), mode) = (open.target, open.mode) else {
            return Ok(());
        };
        let Some(volume) = self.drives.volume(drive)?.sharing() else {
            return Ok(());
        };
        let uses = match mode.may_only_read && !open.written {
            true => Uses::READ,
            false => mode.uses,
        };
        let is_busy = volume.claim(open.id, uses, mode.denies)?;
        // This machine's other opens share the node's buffer, and need no care.
        let is_foreign = is_busy && self.files.node(index)?.opens == 1;
        if is_foreign || mode.expects_writers && mode.uses.contains(Uses::WRITE) {
            self.stop_buffering(index)?;
        }
        Ok(())
    }

    /// Readies a file for the first write through one of its opens.
    #[cold]
    pub(super) fn begin_writing(&mut self, file: FileNo, index: usize) -> Result<(), DosError> {
        if self.files.get(file)?.mode.may_only_read
            && let Err(error) = self.claim(file)
        {
            self.files.get(file)?.written = false;
            return self.claim(file).and(Err(error));
        }
        self.files.note_change(index)
    }

    fn stop_buffering(&mut self, index: usize) -> Result<(), DosError> {
        let node = self.files.node(index)?;
        node.is_shared = self.drives.volume(node.path.drive)?.sharing().is_some();
        node.flush(&mut self.drives)
    }

    /// Asks about the locks of an open file, if other machines can have any.
    fn ask_volume(
        &mut self,
        file: FileNo,
        ask: impl FnOnce(&mut dyn Sharing, FileId) -> volume::Result<()>,
    ) -> Result<(), DosError> {
        let open = *self.files.get(file)?;
        let Target::Disk(drive, _) = open.target else {
            return Ok(());
        };
        match (self.drives.volume(drive)?.sharing()).map(|volume| ask(volume, open.id)) {
            Some(Err(volume::Error::Locked)) => Err(DosError::LockViolation),
            answer => Ok(answer.unwrap_or(Ok(()))?),
        }
    }
}
