//! The folder in which translations are kept between processes. What an entry holds is not known
//! here. `docs/cache.md` says why it can be trusted.

#[cfg(target_os = "linux")]
mod folder;
#[cfg(all(test, target_os = "linux"))]
mod tests;

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use folder::Folder;

const DEFAULT_LIMIT: u64 = 256 << 20;

/// A folder that keeps translations from one process to the next, for
/// [`JitBuilder::disk_cache`](crate::JitBuilder::disk_cache). Any number of engines and processes
/// can share it.
///
/// It is made when there is something to keep. If it is a link, is not the user's own, or can be
/// written by others, it is ignored. No failure to read or write it disturbs a run.
#[derive(Clone, Debug)]
pub struct DiskCache {
    path: PathBuf,
    limit: u64,
}

/// What a [`DiskCache`] holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct CacheUsage {
    /// There is one for each program, and each address at which it has run.
    pub entries: u64,
    /// The room that they take, in whole blocks of 4 KiB.
    pub bytes: u64,
    /// The most that they may take.
    pub limit: u64,
}

impl DiskCache {
    /// A cache in this folder, which is not looked at until it is needed.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self {
            path: path.into(),
            limit: DEFAULT_LIMIT,
        }
    }

    /// Keeps at most this many bytes, and drops what was used longest ago. The default is 256 MiB.
    #[must_use]
    pub fn limit(mut self, bytes: u64) -> Self {
        self.limit = bytes;
        self
    }

    /// The folder.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// What it holds. An error says why the folder is ignored.
    pub fn usage(&self) -> io::Result<CacheUsage> {
        let (entries, bytes) = self.if_made(Folder::usage)?;
        Ok(CacheUsage {
            entries,
            bytes,
            limit: self.limit,
        })
    }

    /// Removes the entries, and leaves any other file alone.
    pub fn clear(&self) -> io::Result<()> {
        self.if_made(Folder::clear)
    }

    /// An entry, for reading. It may be damaged or cut short, but only a cache of this user's has
    /// written it.
    pub(crate) fn open(&self, name: u64) -> Option<File> {
        Folder::open(&self.path).ok()?.entry(name).ok()
    }

    /// Puts an entry in place of any other of its name, in one step, or else does nothing.
    pub(crate) fn replace(&self, name: u64, parts: &[&[u8]]) {
        let folder = Folder::open_or_make(&self.path);
        if let Err(error) = folder.and_then(|folder| folder.replace(name, parts, self.limit)) {
            tracing::debug!(target: "jit", "nothing is kept in {}: {error}", self.path.display());
        }
    }

    fn if_made<T: Default>(&self, act: fn(&Folder) -> io::Result<T>) -> io::Result<T> {
        match Folder::open(&self.path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(T::default()),
            folder => act(&folder?),
        }
    }
}

/// Elsewhere there is no JIT, and so nothing to keep.
#[cfg(not(target_os = "linux"))]
mod folder {
    use super::{File, Path, io};

    pub(super) enum Folder {}

    impl Folder {
        pub(super) fn open(_: &Path) -> io::Result<Self> {
            Err(io::ErrorKind::Unsupported.into())
        }

        pub(super) fn open_or_make(path: &Path) -> io::Result<Self> {
            Self::open(path)
        }

        pub(super) fn entry(&self, _: u64) -> io::Result<File> {
            match *self {}
        }

        pub(super) fn replace(&self, _: u64, _: &[&[u8]], _: u64) -> io::Result<()> {
            match *self {}
        }

        pub(super) fn usage(&self) -> io::Result<(u64, u64)> {
            match *self {}
        }

        pub(super) fn clear(&self) -> io::Result<()> {
            match *self {}
        }
    }
}
