//! Puts a whole file in place in one step, so that no reader ever sees part of it.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use cap_std::fs::{Dir, OpenOptions};

/// Makes a file in `dir`, lets `fill` complete it, and only then gives it its name.
pub(super) fn install(
    dir: &Dir,
    name: &Path,
    fill: impl FnOnce(&mut File) -> io::Result<()>,
) -> io::Result<()> {
    #[cfg(target_os = "linux")]
    if let Some(mut file) = unnamed::create(dir) {
        fill(&mut file)?;
        return match unnamed::link(&file, dir, name) {
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {
                by_rename(dir, name, |staged| unnamed::link(&file, dir, staged))
            }
            result => result,
        };
    }
    by_rename(dir, name, |staged| {
        fill(
            &mut dir
                .open_with(staged, OpenOptions::new().write(true).create_new(true))?
                .into_std(),
        )
    })
}

/// Has `stage` make the file under a name that no other thread uses, and renames it.
fn by_rename(
    dir: &Dir,
    name: &Path,
    stage: impl FnOnce(&Path) -> io::Result<()>,
) -> io::Result<()> {
    let unique =
        std::hash::BuildHasher::hash_one(&std::hash::RandomState::new(), std::process::id());
    let staged = PathBuf::from(format!(".dosplus-{unique:016x}"));
    stage(&staged)
        .and_then(|()| dir.rename(&staged, dir, name))
        .inspect_err(|_| {
            // The first error is the one to report.
            let _ = dir.remove_file(&staged);
        })
}

/// Files with no name, which vanish if we are killed while writing them.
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
        Ok(rustix::fs::linkat(
            CWD,
            path,
            dir,
            name,
            AtFlags::SYMLINK_FOLLOW,
        )?)
    }
}
