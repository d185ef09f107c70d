//! Puts a whole file in place in one step, so that no reader ever sees part of it.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use cap_std::fs::{Dir, OpenOptions};

use super::root::close;

/// A file that is being written, and that nobody will look for. Where the host allows it has no
/// name, and so vanishes if we are killed.
#[derive(Debug)]
pub(crate) struct Draft {
    pub(crate) file: File,
    name: Option<PathBuf>,
}

impl Draft {
    pub(crate) fn create(dir: &Dir) -> io::Result<Self> {
        if let Some(file) = unnamed::create(dir) {
            return Ok(Self { file, name: None });
        }
        let name = hidden_name();
        let file = dir.open_with(&name, OpenOptions::new().write(true).create_new(true))?;
        Ok(Self {
            file: file.into_std(),
            name: Some(name),
        })
    }

    pub(super) fn has_name(&self) -> bool {
        self.name.is_some()
    }

    /// Closes the file, and gives the hidden name that it then has in `dir`.
    pub(super) fn finish(self, dir: &Dir) -> io::Result<PathBuf> {
        let name = match self.name {
            Some(name) => name,
            None => {
                let name = hidden_name();
                unnamed::link(&self.file, dir, &name)?;
                name
            }
        };
        close(self.file).inspect_err(|_| drop(dir.remove_file(&name)))?;
        Ok(name)
    }

    /// Gives the file its name in `dir`, in place of any other.
    pub(crate) fn publish(self, dir: &Dir, name: &Path) -> io::Result<()> {
        let hidden = self.finish(dir)?;
        // The first error is the one to report.
        (dir.rename(&hidden, dir, name)).inspect_err(|_| drop(dir.remove_file(&hidden)))
    }

    pub(crate) fn discard(self, dir: &Dir) {
        // At worst a hidden file is left.
        let _ = self.name.map(|name| dir.remove_file(name));
    }

    /// Gives the file the owner, mode and extended attributes of the one that it is to replace.
    pub(crate) fn imitate(&self, old: &File) -> io::Result<()> {
        use std::os::unix::fs::{MetadataExt, fchown};

        let (wanted, own) = (old.metadata()?, self.file.metadata()?);
        if (wanted.uid(), wanted.gid()) != (own.uid(), own.gid()) {
            fchown(&self.file, Some(wanted.uid()), Some(wanted.gid()))?;
        }
        copy_extended_attributes(old, &self.file)?;
        self.file.set_permissions(wanted.permissions())
    }
}

/// Makes a file in `dir`, lets `fill` complete it, and only then gives it its name.
pub(super) fn install(
    dir: &Dir,
    name: &Path,
    fill: impl FnOnce(&mut File) -> io::Result<()>,
) -> io::Result<()> {
    let mut draft = Draft::create(dir)?;
    match fill(&mut draft.file) {
        Ok(()) => draft.publish(dir, name),
        Err(error) => {
            draft.discard(dir);
            Err(error)
        }
    }
}

/// A name that no other thread or process uses.
pub(super) fn hidden_name() -> PathBuf {
    let unique =
        std::hash::BuildHasher::hash_one(&std::hash::RandomState::new(), std::process::id());
    format!(".dosplus-{unique:016x}").into()
}

/// Swaps what two paths name, in one step. Not every file system can.
#[cfg(any(target_os = "linux", target_vendor = "apple"))]
pub(super) fn exchange(a: (&Dir, &Path), b: (&Dir, &Path)) -> io::Result<()> {
    // `cap_std` confines the walk to each folder, and the names that are left have no slash.
    let split = |(dir, path): (&Dir, &Path)| {
        let parent = path.parent().filter(|path| !path.as_os_str().is_empty());
        let name = path.file_name().unwrap_or_default().to_owned();
        io::Result::Ok((dir.open_dir(parent.unwrap_or(".".as_ref()))?, name))
    };
    let (a, b) = (split(a)?, split(b)?);
    let flags = rustix::fs::RenameFlags::EXCHANGE;
    Ok(rustix::fs::renameat_with(&a.0, a.1, &b.0, b.1, flags)?)
}

#[cfg(not(any(target_os = "linux", target_vendor = "apple")))]
pub(super) fn exchange(_: (&Dir, &Path), _: (&Dir, &Path)) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}

/// Access control lists are among them.
#[cfg(any(target_os = "linux", target_vendor = "apple"))]
fn copy_extended_attributes(from: &File, to: &File) -> io::Result<()> {
    use rustix::fs::{XattrFlags, fgetxattr, flistxattr, fremovexattr, fsetxattr};

    let names = |file| {
        let mut list = vec![0; flistxattr(file, &mut [0u8; 0][..]).unwrap_or(0)];
        if !list.is_empty() {
            flistxattr(file, &mut list[..])?;
        }
        let names = list.split(|&byte| byte == 0).filter(|n| !n.is_empty());
        io::Result::Ok(names.map(<[u8]>::to_vec).collect::<Vec<_>>())
    };
    let wanted = names(from)?;
    for inherited in names(to)?.iter().filter(|name| !wanted.contains(name)) {
        fremovexattr(to, &inherited[..])?;
    }
    wanted.iter().try_for_each(|name| {
        let mut value = vec![0; fgetxattr(from, &name[..], &mut [0u8; 0][..])?];
        fgetxattr(from, &name[..], &mut value[..])?;
        Ok(fsetxattr(to, &name[..], &value, XattrFlags::empty())?)
    })
}

#[cfg(not(any(target_os = "linux", target_vendor = "apple")))]
fn copy_extended_attributes(_: &File, _: &File) -> io::Result<()> {
    Ok(())
}

#[cfg(target_os = "linux")]
mod unnamed {
    use std::os::fd::AsRawFd;

    use rustix::fs::{AtFlags, CWD, Mode, OFlags};

    use super::{Dir, File, Path, io};

    const DESCRIPTORS: &str = "/proc/self/fd";

    pub(super) fn create(dir: &Dir) -> Option<File> {
        rustix::fs::access(DESCRIPTORS, rustix::fs::Access::EXISTS).ok()?;
        let flags = OFlags::TMPFILE | OFlags::WRONLY | OFlags::CLOEXEC;
        rustix::fs::openat(dir, ".", flags, Mode::from_raw_mode(0o666))
            .ok()
            .map(File::from)
    }

    pub(super) fn link(file: &File, dir: &Dir, name: &Path) -> io::Result<()> {
        let path = format!("{DESCRIPTORS}/{}", file.as_raw_fd());
        let flags = AtFlags::SYMLINK_FOLLOW;
        Ok(rustix::fs::linkat(CWD, path, dir, name, flags)?)
    }
}

#[cfg(not(target_os = "linux"))]
mod unnamed {
    use super::{Dir, File, Path, io};

    pub(super) fn create(_: &Dir) -> Option<File> {
        None
    }

    pub(super) fn link(_: &File, _: &Dir, _: &Path) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }
}
