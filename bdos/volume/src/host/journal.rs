//! Changes to host files that can all be taken back. Nothing is destroyed until they are kept:
//! what is removed or replaced waits under a hidden name.

use std::fs::{File, Permissions};
use std::io::{self, Seek};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use cap_std::fs::OpenOptions;

use super::install::{exchange, hidden_name};
use super::protected::Change;
use super::root::{Root, close};

#[derive(Debug)]
enum Undo {
    Remove(PathBuf),
    RemoveDir(PathBuf),
    Rename(PathBuf, PathBuf),
    /// The bytes are this range of the backup.
    Content(PathBuf, std::ops::Range<u64>),
    Metadata(PathBuf, Permissions, SystemTime),
}

/// Dropping it takes the changes back.
#[derive(Debug)]
pub(crate) struct Journal {
    root: Root,
    undo: Vec<Undo>,
    /// Hidden files and folders of ours, where they are now. Each is before the folder it is in.
    hidden: Vec<PathBuf>,
    /// What files held before they were written in place, one after another.
    backup: Option<File>,
}

/// A hidden file that the journal follows when its folder is renamed.
#[derive(Clone, Copy, Debug)]
pub(super) struct Hidden(usize);

impl Journal {
    pub(super) fn new(root: Root) -> Self {
        Self {
            root,
            undo: Vec::new(),
            hidden: Vec::new(),
            backup: None,
        }
    }

    /// Takes charge of a new file with a hidden name.
    pub(super) fn adopt(&mut self, path: PathBuf) -> Hidden {
        self.undo.push(Undo::Remove(path.clone()));
        self.hidden.push(path);
        Hidden(self.hidden.len() - 1)
    }

    /// Starts to follow a folder that is not ours, until [`Self::unfollow`].
    pub(super) fn follow(&mut self, dir: PathBuf) -> Hidden {
        self.hidden.push(dir);
        Hidden(self.hidden.len() - 1)
    }

    pub(super) fn unfollow(&mut self, dir: Hidden) -> PathBuf {
        std::mem::take(&mut self.hidden[dir.0])
    }

    pub(super) fn make_dir(&mut self, path: &Path) -> io::Result<()> {
        self.root.allow(path, Change::MakeDir)?;
        self.root.at_entry(path, |dir, path| dir.create_dir(path))?;
        self.undo.push(Undo::RemoveDir(path.into()));
        Ok(())
    }

    /// `to` must be vacant.
    pub(super) fn rename(&mut self, from: &Path, to: &Path) -> io::Result<()> {
        rename(&self.root, from, to)?;
        self.undo.push(Undo::Rename(to.into(), from.into()));
        for path in &mut self.hidden {
            if let Ok(rest) = path.strip_prefix(from) {
                *path = to.iter().chain(rest).collect();
            }
        }
        Ok(())
    }

    pub(super) fn remove(&mut self, path: &Path) -> io::Result<()> {
        let aside = path.with_file_name(hidden_name());
        rename(&self.root, path, &aside)?;
        self.undo.push(Undo::Rename(aside.clone(), path.into()));
        self.hidden.push(aside);
        Ok(())
    }

    /// Removes a folder, unless someone else has put something in it.
    pub(super) fn remove_dir(&mut self, path: &Path) -> io::Result<()> {
        let ours: std::collections::HashSet<_> = self.hidden.iter().collect();
        for entry in self.root.open_dir(path)?.entries()? {
            if !ours.contains(&path.join(entry?.file_name())) {
                return Ok(());
            }
        }
        let aside = path.with_file_name(hidden_name());
        self.rename(path, &aside)?;
        self.hidden.push(aside);
        Ok(())
    }

    /// Gives a hidden file a name that is vacant.
    pub(super) fn place(&mut self, file: Hidden, path: &Path) -> io::Result<()> {
        let hidden = std::mem::take(&mut self.hidden[file.0]);
        rename(&self.root, &hidden, path)?;
        self.undo.push(Undo::Rename(path.into(), hidden));
        Ok(())
    }

    /// Gives a hidden file the name of another, which is never missing meanwhile.
    pub(super) fn displace(&mut self, file: Hidden, path: &Path) -> io::Result<()> {
        let (root, hidden) = (&self.root, self.hidden[file.0].clone());
        if both(root, &hidden, path, exchange).is_ok() {
            self.undo.push(Undo::Rename(hidden, path.into()));
            return Ok(());
        }
        let aside = path.with_file_name(hidden_name());
        if both(root, path, &aside, |a, b| a.0.hard_link(a.1, b.0, b.1)).is_err() {
            // With neither means, the name must be vacant for a moment.
            self.remove(path)?;
            return self.place(file, path);
        }
        self.adopt(aside.clone());
        rename(&self.root, &std::mem::take(&mut self.hidden[file.0]), path)?;
        self.undo.push(Undo::Rename(aside, path.into()));
        Ok(())
    }

    /// Opens a file so that its mode and time may be changed.
    pub(super) fn open(&mut self, path: &Path) -> io::Result<File> {
        self.root.allow(path, Change::Other)?;
        let (file, _) = self.root.open(path, OpenOptions::new().read(true))?;
        let old = file.metadata()?;
        let undo = Undo::Metadata(path.into(), old.permissions(), old.modified()?);
        self.undo.push(undo);
        Ok(file)
    }

    /// Empties a file and opens it for writing. `old` is from [`Self::open`].
    pub(super) fn truncate(&mut self, path: &Path, mut old: &File) -> io::Result<File> {
        let (file, _) = self.root.open(path, OpenOptions::new().write(true))?;
        let backup = match &mut self.backup {
            Some(backup) => backup,
            none => none.insert(tempfile::tempfile()?),
        };
        let start = backup.stream_position()?;
        let length = io::copy(&mut old, backup)?;
        self.undo
            .push(Undo::Content(path.into(), start..start + length));
        file.set_len(0)?;
        Ok(file)
    }

    /// Makes the changes final.
    pub(crate) fn keep(&mut self) {
        self.undo.clear();
        for path in self.hidden.drain(..).filter(|path| path != Path::new("")) {
            // At worst a hidden file is left.
            let _ = self.root.at_entry(&path, |dir, path| {
                dir.remove_file(path).or_else(|_| dir.remove_dir(path))
            });
        }
    }

    /// Takes back all that can be, and reports the first thing that cannot.
    pub(crate) fn roll_back(&mut self) -> io::Result<()> {
        let mut outcome = Ok(());
        while let Some(undo) = self.undo.pop() {
            outcome = outcome.and(self.take_back(undo));
        }
        self.hidden.clear();
        outcome
    }

    fn take_back(&self, undo: Undo) -> io::Result<()> {
        let root = &self.root;
        match undo {
            Undo::Remove(path) => match root.at_entry(&path, |dir, path| dir.remove_file(path)) {
                Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
                removed => removed,
            },
            Undo::RemoveDir(path) => root.at_entry(&path, |dir, path| dir.remove_dir(path)),
            Undo::Rename(from, to) => rename(root, &from, &to),
            Undo::Content(path, range) => {
                let mut backup = self.backup.as_ref().ok_or(io::ErrorKind::NotFound)?;
                let (mut file, _) = root.open(&path, OpenOptions::new().write(true))?;
                file.set_len(0)?;
                backup.seek(io::SeekFrom::Start(range.start))?;
                let mut old = io::Read::take(backup, range.end - range.start);
                io::copy(&mut old, &mut file).and_then(|_| close(file))
            }
            Undo::Metadata(path, permissions, modified) => {
                let (file, _) = root.open(&path, OpenOptions::new().read(true))?;
                // Only an owner can set these, and nobody else has changed the mode.
                let _ = (file.set_permissions(permissions)).and(file.set_modified(modified));
                Ok(())
            }
        }
    }
}

impl Drop for Journal {
    fn drop(&mut self) {
        // Whoever wants to hear of a failure has asked already.
        let _ = self.roll_back();
    }
}

type Located<'a> = (&'a cap_std::fs::Dir, &'a Path);

fn both(
    root: &Root,
    a: &Path,
    b: &Path,
    act: impl FnOnce(Located, Located) -> io::Result<()>,
) -> io::Result<()> {
    root.allow(a, Change::Other)?;
    root.allow(b, Change::Other)?;
    root.at_entry(a, |a_dir, a| {
        root.at_entry(b, |b_dir, b| act((a_dir, a), (b_dir, b)))
    })
}

fn rename(root: &Root, from: &Path, to: &Path) -> io::Result<()> {
    both(root, from, to, |a, b| a.0.rename(a.1, b.0, b.1))
}
