//! [`Sharing`] through the host's locks on open file descriptions.
//!
//! A record lock is a host lock on the same bytes. A sharing mode is a set of shared locks on
//! marker bytes, far beyond any that DOS can name. An open sets its own markers and then looks for
//! those of others, so of two that race at least one sees the other.
//!
//! Where the host or its file system has no such locks, nothing ever conflicts.

use std::fs::File;
use std::ops::Range;

use super::HostFolder;
use crate::{Access, Error, FileId, Result, Sharing, Uses};

/// A DOS lock has an offset and a length of 32 bits each.
const RECORDS: Range<u64> = 0..1 << 33;
const READING: u64 = 1 << 40;
const WRITING: u64 = READING + 1;
const DENYING_READS: u64 = READING + 2;
const DENYING_WRITES: u64 = READING + 3;
const EVERYTHING: Range<u64> = 0..DENYING_WRITES + 1;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Lock {
    Shared,
    Exclusive,
    Released,
}

/// Whether another open has set a marker. A lock on the whole file, as Unix programs take, is none.
fn is_marked(file: &File, markers: Range<u64>) -> bool {
    platform::blocker(file, Lock::Exclusive, markers).is_some_and(|start| start >= READING)
}

/// Fails if an open of the file denies anything to others.
pub(super) fn refuse_if_denied(file: &File) -> Result<()> {
    match is_marked(file, DENYING_READS..DENYING_WRITES + 1) {
        true => Err(Error::Locked),
        false => Ok(()),
    }
}

impl HostFolder {
    /// An open file, and the kind of its record locks: readers do not block each other.
    fn for_locking(&mut self, file: FileId) -> Result<(&File, Lock)> {
        let open = self.files.get(file)?;
        Ok(match open.access {
            Access::Read => (&open.file, Lock::Shared),
            Access::ReadWrite => (&open.file, Lock::Exclusive),
        })
    }
}

impl Sharing for HostFolder {
    fn claim(&mut self, id: FileId, uses: Uses, denies: Uses) -> Result<bool> {
        let (file, kind) = self.for_locking(id)?;
        let writes = uses.contains(Uses::WRITE) && kind == Lock::Exclusive;
        let claims = [
            (uses.contains(Uses::READ), READING, DENYING_READS),
            (writes, WRITING, DENYING_WRITES),
            (
                writes && denies.contains(Uses::READ),
                DENYING_READS,
                READING,
            ),
            (denies.contains(Uses::WRITE), DENYING_WRITES, WRITING),
        ];
        let mut claims = claims.into_iter().filter(|&(made, ..)| made);
        for (_, own, _) in claims.clone() {
            platform::set(file, Lock::Shared, own..own + 1);
        }
        if platform::blocker(file, Lock::Exclusive, EVERYTHING).is_none() {
            return Ok(false);
        }
        if claims.any(|(.., opposed)| is_marked(file, opposed..opposed + 1)) {
            return self.release(id).and(Err(Error::Locked));
        }
        Ok(is_marked(file, WRITING..WRITING + 1)
            || platform::blocker(file, kind, RECORDS).is_some())
    }

    fn lock(&mut self, file: FileId, bytes: Range<u64>) -> Result<()> {
        let (file, kind) = self.for_locking(file)?;
        match bytes.is_empty() || platform::set(file, kind, bytes) {
            true => Ok(()),
            false => Err(Error::Locked),
        }
    }

    fn unlock(&mut self, file: FileId, bytes: Range<u64>) -> Result<()> {
        if !bytes.is_empty() {
            platform::set(self.for_locking(file)?.0, Lock::Released, bytes);
        }
        Ok(())
    }

    fn check(&mut self, file: FileId, bytes: Range<u64>) -> Result<()> {
        let (file, kind) = self.for_locking(file)?;
        match bytes.is_empty() || platform::blocker(file, kind, bytes).is_none() {
            true => Ok(()),
            false => Err(Error::Locked),
        }
    }

    fn release(&mut self, file: FileId) -> Result<()> {
        self.unlock(file, EVERYTHING)
    }
}

#[cfg(all(target_os = "linux", target_pointer_width = "64"))]
mod platform {
    use nix::errno::Errno;
    use nix::fcntl::{FcntlArg, fcntl};
    use nix::libc;

    use super::{File, Lock, Range};

    fn describe(kind: Lock, bytes: Range<u64>) -> libc::flock {
        libc::flock {
            l_type: match kind {
                Lock::Shared => libc::F_RDLCK,
                Lock::Exclusive => libc::F_WRLCK,
                Lock::Released => libc::F_UNLCK,
            } as _,
            l_whence: libc::SEEK_SET as _,
            l_start: bytes.start as _,
            l_len: (bytes.end - bytes.start) as _,
            l_pid: 0,
        }
    }

    /// Sets a lock, and returns false if another is in the way.
    pub(super) fn set(file: &File, kind: Lock, bytes: Range<u64>) -> bool {
        let result = fcntl(file, FcntlArg::F_OFD_SETLK(&describe(kind, bytes)));
        !matches!(result, Err(Errno::EAGAIN | Errno::EACCES))
    }

    /// The start of a lock that would be in the way of this one.
    pub(super) fn blocker(file: &File, kind: Lock, bytes: Range<u64>) -> Option<u64> {
        let mut lock = describe(kind, bytes);
        fcntl(file, FcntlArg::F_OFD_GETLK(&mut lock)).ok()?;
        (i32::from(lock.l_type) != libc::F_UNLCK).then_some(lock.l_start as u64)
    }
}

#[cfg(not(all(target_os = "linux", target_pointer_width = "64")))]
mod platform {
    use super::{File, Lock, Range};

    pub(super) fn set(_: &File, _: Lock, _: Range<u64>) -> bool {
        true
    }

    pub(super) fn blocker(_: &File, _: Lock, _: Range<u64>) -> Option<u64> {
        None
    }
}
