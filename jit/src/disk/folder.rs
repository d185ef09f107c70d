//! The cache's files. Every call is relative to the open folder, and every check is of an open
//! file, so nothing can be swapped in between.

use std::fs::{DirBuilder, File};
use std::io::{self, IoSlice, Write};
use std::os::fd::OwnedFd;
use std::os::unix::fs::DirBuilderExt;
use std::path::Path;
use std::time::SystemTime;

use rustix::fs::{self, AtFlags, FileType, Mode, OFlags, RenameFlags, Stat};
use rustix::io::Errno;
use rustix::process::{Resource, Uid, geteuid, getrlimit};

/// Marks a file as ours. No guest can set the bit, and `HostFolder` opens no file so marked.
const SEALED: Mode = Mode::SVTX.union(Mode::RUSR);

const ENTRY: &str = "jit";
/// An entry that is being written. Only one writer can have the name, and the others give up.
const DRAFT: &str = "new";
/// Gains a byte for each block that is written, so that the folder need be read only when it may
/// be full.
const LEDGER: &str = "ledger.jit";
const BLOCK: u64 = 4096;

/// Seconds after which a draft's writer is taken to have been killed.
const ABANDONED_AFTER: u64 = 10;
/// An entry's time is that of its last use, to within this many seconds.
const TOUCHED_AFTER: u64 = 3600;

pub(super) struct Folder {
    dir: OwnedFd,
    user: Uid,
}

/// An entry or a draft.
struct Listed {
    name: String,
    stat: Stat,
}

impl Listed {
    fn blocks(&self) -> u64 {
        blocks_for(self.stat.st_size as u64)
    }

    fn is_draft(&self) -> bool {
        self.name.ends_with(DRAFT)
    }
}

impl Folder {
    pub(super) fn open(path: &Path) -> io::Result<Self> {
        let flags = OFlags::DIRECTORY | OFlags::NOFOLLOW | OFlags::CLOEXEC;
        let dir = fs::open(path, flags, Mode::empty()).map_err(|error| match error {
            Errno::NOTDIR | Errno::LOOP => io::Error::other("it is a link, or not a folder"),
            error => error.into(),
        })?;
        let (stat, user) = (fs::fstat(&dir)?, geteuid());
        if stat.st_uid != user.as_raw() {
            return Err(io::Error::other("it belongs to another user"));
        }
        if Mode::from_raw_mode(stat.st_mode).intersects(Mode::WGRP | Mode::WOTH) {
            return Err(io::Error::other("others can write to it"));
        }
        Ok(Self { dir, user })
    }

    pub(super) fn open_or_make(path: &Path) -> io::Result<Self> {
        match Self::open(path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => {
                // Under sudo, HOME may be another's, who could not use what we made there.
                let above = path.ancestors().find_map(|path| fs::stat(path).ok());
                if above.is_some_and(|it| it.st_uid != 0 && it.st_uid != geteuid().as_raw()) {
                    return Err(io::Error::other("it would be in another user's folder"));
                }
                DirBuilder::new().recursive(true).mode(0o700).create(path)?;
                Self::open(path)
            }
            folder => folder,
        }
    }

    pub(super) fn entry(&self, name: u64) -> io::Result<File> {
        let (file, stat) = self.file(&file_name(name, ENTRY), OFlags::RDONLY)?;
        if age(&stat) > TOUCHED_AFTER {
            // On a read-only disk nothing is evicted either.
            let _ = file.set_modified(SystemTime::now());
        }
        Ok(file)
    }

    pub(super) fn replace(&self, name: u64, parts: &[&[u8]], limit: u64) -> io::Result<()> {
        let size = parts.iter().map(|part| part.len() as u64).sum();
        self.make_room(size, limit / BLOCK)?;
        let (draft, entry) = (file_name(name, DRAFT), file_name(name, ENTRY));
        let file = self.start_draft(&draft)?;
        let written = write_parts(file, parts).and_then(|()| self.publish(&draft, &entry));
        written.inspect_err(|_| drop(self.remove(&draft)))
    }

    /// The entries, and the bytes that they and the drafts take.
    pub(super) fn usage(&self) -> io::Result<(u64, u64)> {
        let files = self.list()?;
        let entries = files.iter().filter(|file| !file.is_draft()).count();
        let blocks: u64 = files.iter().map(Listed::blocks).sum();
        Ok((entries as u64, blocks * BLOCK))
    }

    pub(super) fn clear(&self) -> io::Result<()> {
        let files = self.list()?;
        files.iter().try_for_each(|file| self.remove(&file.name))?;
        self.remove(LEDGER)
    }

    /// Opens a file if it is ours, and waits for nothing that is not.
    fn file(&self, name: &str, flags: OFlags) -> io::Result<(File, Stat)> {
        let flags = flags | OFlags::NOFOLLOW | OFlags::NONBLOCK | OFlags::NOCTTY | OFlags::CLOEXEC;
        let file = fs::openat(&self.dir, name, flags, SEALED | Mode::WUSR)?;
        let stat = fs::fstat(&file)?;
        let is_ours = FileType::from_raw_mode(stat.st_mode).is_file()
            && stat.st_uid == self.user.as_raw()
            && Mode::from_raw_mode(stat.st_mode) - Mode::WUSR == SEALED;
        match is_ours {
            true => Ok((file.into(), stat)),
            false => Err(io::Error::other(format!("{name} is not the cache's own"))),
        }
    }

    fn start_draft(&self, name: &str) -> io::Result<File> {
        let flags = OFlags::WRONLY | OFlags::CREATE | OFlags::EXCL | OFlags::CLOEXEC;
        let create = || fs::openat(&self.dir, name, flags, SEALED);
        let file = match create() {
            Err(Errno::EXIST) if age(&self.stat(name)?) > ABANDONED_AFTER => {
                self.remove(name)?;
                create()
            }
            file => file,
        };
        Ok(file?.into())
    }

    /// To rename over a file makes ext4 start writing it out, which takes four times as long as all
    /// the rest of saving 200 KB.
    fn publish(&self, draft: &str, entry: &str) -> io::Result<()> {
        match fs::renameat_with(&self.dir, draft, &self.dir, entry, RenameFlags::EXCHANGE) {
            Ok(()) => self.remove(draft),
            Err(_) => Ok(fs::renameat(&self.dir, draft, &self.dir, entry)?),
        }
    }

    /// Enters a file of `size` bytes in the ledger, and evicts what keeps it from fitting.
    fn make_room(&self, size: u64, most_blocks: u64) -> io::Result<()> {
        let wanted = blocks_for(size);
        // To pass `ulimit -f` would raise SIGXFSZ, which an embedder may not have caught.
        let largest = getrlimit(Resource::Fsize).current.unwrap_or(u64::MAX);
        if wanted > most_blocks || size.max(2 * most_blocks) > largest {
            return Err(io::ErrorKind::FileTooLarge.into());
        }
        let open = || self.file(LEDGER, OFlags::WRONLY | OFlags::APPEND | OFlags::CREATE);
        let (mut ledger, stat) = open().or_else(|_| self.remove(LEDGER).and_then(|()| open()))?;
        let entered = stat.st_size as u64;
        if entered != 0 && entered + wanted <= most_blocks {
            return ledger.write_all(&vec![0; wanted as usize]);
        }
        // A quarter is left free, so that the next reading of the folder is far off.
        let kept = self.evict((most_blocks - most_blocks / 4).saturating_sub(wanted))?;
        ledger.set_len(kept + wanted)
    }

    /// Removes abandoned drafts and the entries used longest ago. Returns the blocks that are left.
    fn evict(&self, most_blocks: u64) -> io::Result<u64> {
        let mut files = self.list()?;
        files.sort_by_key(|file| {
            (
                !file.is_draft(),
                file.stat.st_mtime,
                file.stat.st_mtime_nsec,
            )
        });
        let mut left = files.iter().map(Listed::blocks).sum();
        for file in files {
            let is_doomed = match file.is_draft() {
                true => age(&file.stat) > ABANDONED_AFTER,
                false => left > most_blocks,
            };
            if is_doomed && self.remove(&file.name).is_ok() {
                left -= file.blocks();
            }
        }
        Ok(left)
    }

    fn list(&self) -> io::Result<Vec<Listed>> {
        let mut files = Vec::new();
        for entry in fs::Dir::read_from(&self.dir)? {
            if let Ok(name) = entry?.file_name().to_str()
                && is_file_name(name)
                && let Ok(stat) = self.stat(name)
                && !FileType::from_raw_mode(stat.st_mode).is_dir()
            {
                let name = name.to_owned();
                files.push(Listed { name, stat });
            }
        }
        Ok(files)
    }

    fn stat(&self, name: &str) -> io::Result<Stat> {
        Ok(fs::statat(&self.dir, name, AtFlags::SYMLINK_NOFOLLOW)?)
    }

    /// Another process may have done so first.
    fn remove(&self, name: &str) -> io::Result<()> {
        match fs::unlinkat(&self.dir, name, AtFlags::empty()) {
            Err(Errno::NOENT) => Ok(()),
            removed => Ok(removed?),
        }
    }
}

fn file_name(name: u64, extension: &str) -> String {
    format!("{name:016x}.{extension}")
}

fn is_file_name(text: &str) -> bool {
    let number = text.get(..16).map(|stem| u64::from_str_radix(stem, 16));
    number.is_some_and(|number| {
        number.is_ok_and(|name| [ENTRY, DRAFT].iter().any(|it| file_name(name, it) == text))
    })
}

fn blocks_for(size: u64) -> u64 {
    size.div_ceil(BLOCK).max(1)
}

/// In seconds. A time in the future, after the clock was put back, counts as one in the past.
fn age(stat: &Stat) -> u64 {
    let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
    now.as_secs().abs_diff(stat.st_mtime as u64)
}

fn write_parts(mut file: File, parts: &[&[u8]]) -> io::Result<()> {
    let parts = parts.iter().filter(|part| !part.is_empty());
    let mut slices: Vec<_> = parts.map(|part| IoSlice::new(part)).collect();
    let mut rest = &mut slices[..];
    while !rest.is_empty() {
        match file.write_vectored(rest)? {
            0 => return Err(io::ErrorKind::WriteZero.into()),
            count => IoSlice::advance_slices(&mut rest, count),
        }
    }
    Ok(())
}
