//! What one open of a file allows the others: modes and record locks.

use std::ops::Range;

use super::{DosError, FileNo};

bitflags::bitflags! {
    /// Ways of using a file.
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub struct Uses: u8 {
        /// Reading.
        const READ = 1;
        /// Writing.
        const WRITE = 2;
    }
}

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
}

impl OpenMode {
    /// For reading and writing, denying nothing.
    pub const READ_WRITE: Self = Self {
        uses: Uses::all(),
        denies: Uses::empty(),
        inherited: true,
        commits: false,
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
        })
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
    pub(super) fn lock(
        &mut self,
        node: usize,
        owner: FileNo,
        bytes: Range<u64>,
    ) -> Result<(), DosError> {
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
    pub(super) fn unlock(&mut self, owner: FileNo, bytes: Range<u64>) -> Result<(), DosError> {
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
    pub(super) fn check(
        &self,
        node: usize,
        user: FileNo,
        offset: u32,
        count: usize,
    ) -> Result<(), DosError> {
        let bytes = u64::from(offset)..u64::from(offset) + count as u64;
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
