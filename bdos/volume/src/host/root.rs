//! The only door to the host's files: each path goes through `cap_std`, which keeps it beneath
//! the mounted folder however links or other processes try to lead it out.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use cap_std::ambient_authority;
use cap_std::fs::{Dir, Metadata, MetadataExt, OpenOptions, OpenOptionsExt};
use rustix::fs::OFlags;

/// What tells one host file from another, whatever its names.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Identity(u64, u64);

impl Identity {
    pub(super) fn of(metadata: &Metadata) -> Self {
        Self(metadata.dev(), metadata.ino())
    }
}

#[derive(Clone, Debug)]
pub(super) struct Root {
    dir: Arc<Dir>,
    path: PathBuf,
    pub(super) follow_symlinks: bool,
}

impl Root {
    pub(super) fn new(path: &Path) -> io::Result<Self> {
        let dir = Arc::new(Dir::open_ambient_dir(path, ambient_authority())?);
        Ok(Self {
            dir,
            path: path.into(),
            follow_symlinks: false,
        })
    }

    /// Acts on a directory entry itself, even if it is a link.
    pub(super) fn at_entry<T>(
        &self,
        path: &Path,
        act: impl FnOnce(&Dir, &Path) -> io::Result<T>,
    ) -> io::Result<T> {
        if self.follow_symlinks {
            unconfined(&self.path.join(path), act)
        } else {
            act(&self.dir, path)
        }
    }

    /// Acts on what a path leads to. The empty path is the root.
    pub(super) fn at_target<T>(
        &self,
        path: &Path,
        act: impl FnOnce(&Dir, &Path) -> io::Result<T>,
    ) -> io::Result<T> {
        if path.as_os_str().is_empty() {
            act(&self.dir, ".".as_ref())
        } else if self.follow_symlinks
            && let Ok(target) = self.path.join(path).canonicalize()
        {
            unconfined(&target, act)
        } else {
            self.at_entry(path, act)
        }
    }

    pub(super) fn metadata(&self, path: &Path) -> io::Result<Metadata> {
        if path.as_os_str().is_empty() {
            return self.dir.dir_metadata();
        }
        self.at_target(path, |dir, path| dir.metadata(path))
    }

    pub(super) fn open_dir(&self, path: &Path) -> io::Result<Dir> {
        self.at_target(path, |dir, path| dir.open_dir(path))
    }

    /// Opens a regular file, and refuses anything else without waiting on it.
    pub(super) fn open(
        &self,
        path: &Path,
        options: &mut OpenOptions,
    ) -> io::Result<(File, Metadata)> {
        options.custom_flags((OFlags::NONBLOCK | OFlags::NOCTTY).bits() as i32);
        let file = self.at_target(path, |dir, path| dir.open_with(path, options))?;
        match file.metadata()? {
            metadata if metadata.is_file() => Ok((file.into_std(), metadata)),
            _ => Err(io::ErrorKind::PermissionDenied.into()),
        }
    }
}

fn unconfined<T>(path: &Path, act: impl FnOnce(&Dir, &Path) -> io::Result<T>) -> io::Result<T> {
    let parent = Dir::open_ambient_dir(path.parent().unwrap_or(path), ambient_authority())?;
    act(&parent, path.file_name().unwrap_or(".".as_ref()).as_ref())
}
