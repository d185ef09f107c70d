//! The only door to the host's files: each path goes through `cap_std`, which keeps it beneath
//! the mounted folder however links or other processes try to lead it out.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use cap_std::ambient_authority;
use cap_std::fs::{Dir, Metadata, MetadataExt, OpenOptions, OpenOptionsExt};
use rustix::fs::OFlags;
use rustix::io::Errno;

use super::protected::{Change, Protected, is_sealed};
use crate::Obstacle;

/// What tells one host file from another, whatever its names.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Identity(u64, u64);

impl Identity {
    /// That of a file which only a layer has. No device has such a number.
    pub(crate) fn unstored(layer: usize, file: u64) -> Self {
        Self(!(layer as u64), file)
    }

    pub(super) fn of(metadata: &Metadata) -> Self {
        Self(metadata.dev(), metadata.ino())
    }
}

/// The obstacle that one volume has met. A clone has met none.
#[derive(Debug, Default)]
struct Met(Mutex<Option<Obstacle>>);

impl Clone for Met {
    fn clone(&self) -> Self {
        Self::default()
    }
}

#[derive(Clone, Debug)]
pub(super) struct Root {
    dir: Arc<Dir>,
    path: PathBuf,
    pub(super) follow_symlinks: bool,
    pub(super) protected: Option<Arc<Protected>>,
    met: Met,
}

impl Root {
    pub(super) fn new(path: &Path) -> io::Result<Self> {
        let dir = Arc::new(Dir::open_ambient_dir(path, ambient_authority())?);
        Ok(Self {
            dir,
            path: path.into(),
            follow_symlinks: false,
            protected: None,
            met: Met::default(),
        })
    }

    /// The protected folder, if some path could lead to it.
    pub(super) fn protected_in_reach(&self) -> Option<&Protected> {
        let protected = self.protected.as_deref();
        protected.filter(|it| self.follow_symlinks || it.is_in(&self.path))
    }

    /// Fails if a change to `path` would be one to the protected folder.
    pub(super) fn allow(&self, path: &Path, change: Change) -> io::Result<()> {
        let protected = self.protected_in_reach();
        protected.map_or(Ok(()), |it| it.check(&self.path, path, change))
    }

    /// Acts on a directory entry itself, even if it is a link.
    pub(super) fn at_entry<T>(
        &self,
        path: &Path,
        act: impl FnOnce(&Dir, &Path) -> io::Result<T>,
    ) -> io::Result<T> {
        let result = if self.follow_symlinks {
            unconfined(&self.path.join(path), act)
        } else {
            act(&self.dir, path).inspect_err(|error| self.note_escape(error, path))
        };
        result.inspect_err(|error| self.note_shortage(error))
    }

    /// Acts on what a path leads to. The empty path is the root.
    pub(super) fn at_target<T>(
        &self,
        path: &Path,
        act: impl FnOnce(&Dir, &Path) -> io::Result<T>,
    ) -> io::Result<T> {
        let result = if path.as_os_str().is_empty() {
            act(&self.dir, ".".as_ref())
        } else if self.follow_symlinks
            && let Ok(target) = self.path.join(path).canonicalize()
        {
            unconfined(&target, act)
        } else {
            self.at_entry(path, act)
        };
        result.inspect_err(|error| self.note_shortage(error))
    }

    /// What has been in the way, which the guest could only take for a missing file.
    pub(super) fn obstacle(&self) -> MutexGuard<'_, Option<Obstacle>> {
        self.met.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn note_shortage(&self, error: &io::Error) {
        if matches!(
            Errno::from_io_error(error),
            Some(Errno::MFILE | Errno::NFILE)
        ) {
            *self.obstacle() = Some(Obstacle::OutOfDescriptors);
        }
    }

    /// `cap_std` refuses a way out with an error of its own, which has a message and no number.
    fn note_escape(&self, error: &io::Error, path: &Path) {
        if error.kind() == io::ErrorKind::PermissionDenied
            && error.get_ref().is_some()
            && *self.obstacle() != Some(Obstacle::OutOfDescriptors)
        {
            *self.obstacle() = Some(Obstacle::Link(self.path.join(path)));
        }
    }

    pub(super) fn metadata(&self, path: &Path) -> io::Result<Metadata> {
        if path.as_os_str().is_empty() {
            return self.dir.dir_metadata();
        }
        match self.at_target(path, |dir, path| dir.metadata(path))? {
            metadata if is_sealed(&metadata) => Err(io::ErrorKind::PermissionDenied.into()),
            metadata => Ok(metadata),
        }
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
            metadata if metadata.is_file() && !is_sealed(&metadata) => {
                Ok((file.into_std(), metadata))
            }
            _ => Err(io::ErrorKind::PermissionDenied.into()),
        }
    }
}

/// Closes a file and reports the result, as dropping it does not. NFS tells of a full quota here.
pub(crate) fn close(file: File) -> io::Result<()> {
    match nix::unistd::close(file) {
        Err(nix::errno::Errno::EINTR) => Ok(()),
        result => Ok(result?),
    }
}

fn unconfined<T>(path: &Path, act: impl FnOnce(&Dir, &Path) -> io::Result<T>) -> io::Result<T> {
    let parent = Dir::open_ambient_dir(path.parent().unwrap_or(path), ambient_authority())?;
    act(&parent, path.file_name().unwrap_or(".".as_ref()).as_ref())
}
