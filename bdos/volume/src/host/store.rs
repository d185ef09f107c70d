//! Carries out a layer's plan on a folder.
//!
//! New contents are first written as drafts, in the order in which the guest wrote them, so that
//! the host's own clock orders their times. What is left is a few renames.

use std::collections::BTreeSet;
use std::fs::{File, Permissions};
use std::io;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use cap_std::fs::{Metadata, MetadataExt, OpenOptions};

use super::describe::mode_for;
use super::facts::{Version, entry_metadata};
use super::install::Draft;
use super::journal::{Hidden, Journal};
use super::root::{Identity, close};
use super::{HostFolder, Lookup};
use crate::layer::plan::{FileChange, Plan, Step, reserve};
use crate::{ApplyError, Attributes, Error, Name, Result, Stamp};

/// A draft with no name holds a descriptor, so later ones get hidden names at once.
const MOST_OPEN_DRAFTS: usize = 8;

enum Prepared {
    Open(Draft, cap_std::fs::Dir, Hidden),
    Closed(Hidden),
    /// The file itself is to be written, or only its mode or time changed.
    InPlace,
}

struct Store<'a> {
    folder: &'a mut HostFolder,
    journal: Journal,
    /// The disk has no room for the old files beside the new ones.
    tight: bool,
    /// The files that have been looked at, and that may have our own changes by now.
    compared: BTreeSet<Identity>,
    overwritten: Vec<Vec<Name>>,
}

impl HostFolder {
    /// Makes all the changes or none. Also gives the files in which another's change was lost.
    pub(crate) fn store(
        &mut self,
        plan: &Plan,
    ) -> std::result::Result<(Journal, Vec<Vec<Name>>), ApplyError> {
        let mut attempt = |tight| {
            let mut store = Store {
                journal: Journal::new(self.resolver.root.clone()),
                folder: self,
                tight,
                compared: BTreeSet::new(),
                overwritten: Vec::new(),
            };
            match store.run(plan) {
                Ok(()) => Ok((store.journal, store.overwritten)),
                Err(error) => Err(error.after(store.journal.roll_back().is_ok())),
            }
        };
        match attempt(false) {
            Err(error) if error.cause == Error::DiskFull && error.undone => attempt(true),
            outcome => outcome,
        }
    }
}

impl Store<'_> {
    fn run(&mut self, plan: &Plan) -> std::result::Result<(), ApplyError> {
        let mut prepared = Vec::new();
        for (index, change) in plan.files.iter().enumerate() {
            let ready = match self.tight {
                true => Ok(Prepared::InPlace),
                false => self.prepare(change, index < MOST_OPEN_DRAFTS),
            };
            prepared.push(ready.map_err(ApplyError::at(&change.path))?);
        }
        let is_late = |(change, ready): (&FileChange, &Prepared)| {
            change.content.is_some() && matches!(ready, Prepared::InPlace)
        };
        let first_late = plan.files.iter().zip(&prepared).position(is_late);
        if self.tight {
            for (path, seen) in plan.doomed() {
                self.release(path, seen).map_err(ApplyError::at(path))?;
            }
        }
        for step in &plan.steps {
            let mut take =
                |index: usize| std::mem::replace(&mut prepared[index], Prepared::InPlace);
            match step {
                Step::Update(index) => self.update(&plan.files[*index], take(*index)),
                Step::Create(index) => self.create(&plan.files[*index], take(*index)),
                Step::MakeDir { path, long, .. } => self.make_dir(path, long),
                Step::Move { from, to, long } => self.rename(from, to, long),
                Step::Remove { path, seen } => self.remove(path, *seen),
                Step::RemoveDir(path) => self.remove_dir(path),
                // The host has no place for a directory's attributes.
                Step::Mark(..) => Ok(()),
            }
            .map_err(ApplyError::at(plan.subject(step)))?;
        }
        // What was written in place has a later time than the drafts that it should precede.
        for change in plan.files.iter().skip(first_late.unwrap_or(usize::MAX)) {
            if let (Some(Stamp::Written(_)), Some(path)) = (change.stamp, &change.destination) {
                self.touch(path).map_err(ApplyError::at(path))?;
            }
        }
        Ok(())
    }

    fn lookup(&mut self, path: &[Name]) -> Result<Lookup<Metadata>> {
        self.folder.resolver.lookup(path, entry_metadata)
    }

    fn existing(&mut self, path: &[Name]) -> Result<Option<(PathBuf, Metadata)>> {
        match self.lookup(path) {
            Ok(Lookup::Found(host, metadata)) => Ok(Some((host, metadata))),
            Ok(Lookup::Vacant(_)) | Err(Error::PathNotFound) => Ok(None),
            Err(error) => Err(error),
        }
    }

    /// Looks up a name that is about to be given. Another run may have removed its directory.
    fn target(&mut self, path: &[Name], long: &Option<String>) -> Result<Lookup<Metadata>> {
        reserve(self.folder, path, long)?;
        match (self.lookup(path), path) {
            (Err(Error::PathNotFound), [dir @ .., _]) if !dir.is_empty() => {
                self.make_dir(dir, &None)?;
                self.lookup(path)
            }
            (found, _) => found,
        }
    }

    /// Notes a file that is not as the guest saw it.
    fn compare(&mut self, path: &[Name], seen: Option<Version>, now: Option<&Metadata>) {
        let is_first = now.is_none_or(|now| self.compared.insert(Identity::of(now)));
        if is_first && seen != now.map(Version::of) {
            self.overwritten.push(path.to_vec());
        }
    }

    fn prepare(&mut self, change: &FileChange, may_stay_open: bool) -> Result<Prepared> {
        let Some(content) = &change.content else {
            return Ok(Prepared::InPlace);
        };
        let old = match change.is_new {
            true => None,
            false => self.existing(&change.path)?,
        };
        let host_dir = (0..=change.home.len()).rev().find_map(|depth| {
            let found = self.folder.resolver.find_dir(&change.home[..depth]);
            found.ok()
        });
        let (root, host_dir) = (&self.folder.resolver.root, host_dir.unwrap_or_default());
        let dir = root.open_dir(&host_dir)?;
        let mut draft = match &old {
            None => Draft::create(&dir)?,
            // Where a new file could not pass for the old one, the old one is written.
            Some((_, old)) if !old.is_file() || old.nlink() > 1 => return Ok(Prepared::InPlace),
            Some((host, _)) => {
                let (old, _) = root.open(host, OpenOptions::new().read(true))?;
                let Ok(draft) = Draft::create(&dir) else {
                    return Ok(Prepared::InPlace);
                };
                if draft.imitate(&old).is_err() {
                    draft.discard(&dir);
                    return Ok(Prepared::InPlace);
                }
                draft
            }
        };
        let filled = content.copy_to(&mut draft.file);
        if let Err(error) = filled.and_then(|()| self.finish(&draft.file, change)) {
            draft.discard(&dir);
            return Err(error.into());
        }
        Ok(if may_stay_open && !draft.has_name() {
            Prepared::Open(draft, dir, self.journal.follow(host_dir))
        } else {
            Prepared::Closed(self.journal.adopt(host_dir.join(draft.finish(&dir)?)))
        })
    }

    /// The hidden file of a draft.
    fn drafted(&mut self, prepared: Prepared) -> Result<Option<Hidden>> {
        Ok(match prepared {
            Prepared::Open(draft, dir, place) => {
                let path = self.journal.unfollow(place).join(draft.finish(&dir)?);
                Some(self.journal.adopt(path))
            }
            Prepared::Closed(hidden) => Some(hidden),
            Prepared::InPlace => None,
        })
    }

    /// Sets the mode and the time, where the guest has.
    fn finish(&mut self, file: &File, change: &FileChange) -> io::Result<()> {
        if change.attributes.is_some() {
            let old = file.metadata()?.permissions().mode();
            let steps = [change.was_read_only.then_some(Attributes::READ_ONLY)];
            let steps = steps.into_iter().chain([change.attributes]).flatten();
            let mode = steps.fold(old, |mode, attributes| mode_for(attributes, mode));
            if mode != old & 0o777 {
                file.set_permissions(Permissions::from_mode(mode))?;
            }
        }
        match change.stamp {
            Some(Stamp::Chosen(time)) => {
                file.set_modified(self.folder.describer.zone.system_time(time))
            }
            _ => Ok(()),
        }
    }

    fn update(&mut self, change: &FileChange, prepared: Prepared) -> Result<()> {
        let Some((host, old)) = self.existing(&change.path)? else {
            self.compare(&change.path, change.seen, None);
            return match change.content {
                Some(_) => self.create(change, prepared),
                None => Err(Error::FileNotFound),
            };
        };
        self.folder.describer.forget(Identity::of(&old));
        match change.content {
            Some(_) => self.compare(&change.path, change.seen, Some(&old)),
            None => self.compared.extend([Identity::of(&old)]),
        }
        if let Some(hidden) = self.drafted(prepared)? {
            return Ok(self.journal.displace(hidden, &host)?);
        }
        let file = self.journal.open(&host)?;
        if let Some(content) = &change.content {
            let mut emptied = self.empty(&host, &file)?;
            content.copy_to(&mut emptied)?;
            close(emptied)?;
        }
        Ok(self.finish(&file, change)?)
    }

    /// Empties a file. The guest may have made it writable.
    fn empty(&mut self, host: &Path, file: &File) -> io::Result<File> {
        let mode = file.metadata()?.permissions().mode();
        if mode_for(Attributes::empty(), mode) != mode & 0o777 {
            file.set_permissions(Permissions::from_mode(mode_for(Attributes::empty(), mode)))?;
        }
        self.journal.truncate(host, file)
    }

    /// Gives up the room of a file whose contents are to go.
    fn release(&mut self, path: &[Name], seen: Option<Version>) -> Result<()> {
        let Some((host, old)) = self.existing(path)? else {
            return Ok(());
        };
        self.compare(path, seen, Some(&old));
        if old.is_file() && old.nlink() == 1 {
            let file = self.journal.open(&host)?;
            match self.empty(&host, &file) {
                Err(error) if error.kind() == io::ErrorKind::PermissionDenied => {}
                emptied => close(emptied?)?,
            }
        }
        Ok(())
    }

    fn create(&mut self, change: &FileChange, mut prepared: Prepared) -> Result<()> {
        let target = self.target(&change.path, &change.long)?;
        if let Prepared::InPlace = prepared {
            let mut change = change.clone();
            change.home = change.path[..change.path.len() - 1].to_vec();
            prepared = self.prepare(&change, false)?;
        }
        let hidden = self.drafted(prepared)?.ok_or(Error::FileNotFound)?;
        let (host, old) = match target {
            Lookup::Vacant(host) => return Ok(self.journal.place(hidden, &host)?),
            Lookup::Found(_, old) if old.is_dir() => return Err(Error::AlreadyExists),
            Lookup::Found(host, old) => (host, old),
        };
        self.compare(&change.path, change.seen, Some(&old));
        self.folder.describer.forget(Identity::of(&old));
        let name = change.path[change.path.len() - 1];
        let spelled = host.with_file_name(self.folder.resolver.new_spelling(name)?);
        if spelled == host || change.seen.is_none() {
            return Ok(self.journal.displace(hidden, &host)?);
        }
        self.journal.remove(&host)?;
        Ok(self.journal.place(hidden, &spelled)?)
    }

    fn make_dir(&mut self, path: &[Name], long: &Option<String>) -> Result<()> {
        let made = match self.target(path, long)? {
            Lookup::Vacant(host) => self.journal.make_dir(&host).map_err(Error::from),
            Lookup::Found(..) => Err(Error::AlreadyExists),
        };
        // Runs side by side may each make the folder for their outputs.
        made.or_else(|error| self.folder.resolver.find_dir(path).map(drop).or(Err(error)))
    }

    fn rename(&mut self, from: &[Name], to: &[Name], long: &Option<String>) -> Result<()> {
        let (source, _) = self.existing(from)?.ok_or(Error::FileNotFound)?;
        let target = match self.target(to, long)? {
            Lookup::Vacant(host) => host,
            Lookup::Found(_, old) if old.is_dir() => return Err(Error::AlreadyExists),
            Lookup::Found(host, old) => {
                self.compare(to, None, Some(&old));
                self.journal.remove(&host)?;
                host
            }
        };
        Ok(self.journal.rename(&source, &target)?)
    }

    fn remove(&mut self, path: &[Name], seen: Option<Version>) -> Result<()> {
        let Some((host, old)) = self.existing(path)?.filter(|(_, old)| !old.is_dir()) else {
            return Ok(());
        };
        self.compare(path, seen, Some(&old));
        self.folder.describer.forget(Identity::of(&old));
        Ok(self.journal.remove(&host)?)
    }

    fn remove_dir(&mut self, path: &[Name]) -> Result<()> {
        match self.existing(path)? {
            Some((host, old)) if old.is_dir() => Ok(self.journal.remove_dir(&host)?),
            _ => Ok(()),
        }
    }

    /// Sets a file's time from the host's own clock.
    fn touch(&mut self, path: &[Name]) -> Result<()> {
        use rustix::fs::{Timespec, Timestamps, UTIME_NOW, futimens};

        let (host, _) = self.existing(path)?.ok_or(Error::FileNotFound)?;
        let root = &self.folder.resolver.root;
        let (file, _) = root.open(&host, OpenOptions::new().read(true))?;
        let now = Timespec {
            tv_sec: 0,
            tv_nsec: UTIME_NOW,
        };
        let times = Timestamps {
            last_access: now,
            last_modification: now,
        };
        Ok(futimens(&file, &times).map_err(io::Error::from)?)
    }
}
