//! What the machines that share a volume's files may keep from one another.

use std::ops::Range;

use crate::{FileId, Result};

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

/// Sharing modes and record locks that hold between all the opens of a file, by any machine, as
/// they do between the stations of a network. Each ends when its file is closed.
///
/// A conflict is [`Error::Locked`](crate::Error::Locked), but two opens that only read never
/// conflict. A file that is open with a denial cannot be emptied, removed or renamed.
pub trait Sharing {
    /// Declares what an open is for, and what it denies to others. Returns whether another open
    /// writes to the file or has locked some of it.
    fn claim(&mut self, file: FileId, uses: Uses, denies: Uses) -> Result<bool>;

    /// Locks bytes, which need not exist.
    fn lock(&mut self, file: FileId, bytes: Range<u64>) -> Result<()>;

    /// Unlocks bytes.
    fn unlock(&mut self, file: FileId, bytes: Range<u64>) -> Result<()>;

    /// Fails if another open has locked any of the bytes.
    fn check(&mut self, file: FileId, bytes: Range<u64>) -> Result<()>;

    /// Gives up the claim and all the locks of a file that stays open.
    fn release(&mut self, file: FileId) -> Result<()>;
}
