//! Carries out a layer's plan on any volume, through the [`Volume`] trait alone.

use super::plan::{FileChange, Plan, Step, reserve};
use crate::memory::{Budget, Content};
use crate::transfer::{discard, with_reader};
use crate::{Access, ApplyError, Attributes, Entry, Error, Name, Result, Stamp, Volume};

/// Beyond this many bytes, the copies that are kept for undoing go to temporary files.
const MEMORY_LIMIT: u64 = 1 << 20;

enum Undo {
    Take(Step),
    /// Puts a file back as it was.
    Restore(Vec<Name>, Option<String>, Entry, Content),
}

/// Dropping it takes the changes back.
pub(super) struct Replay<'a> {
    target: &'a mut dyn Volume,
    undo: Vec<Undo>,
    budget: Budget,
}

impl<'a> Replay<'a> {
    /// Makes all the changes or none.
    pub(super) fn run(
        target: &'a mut dyn Volume,
        plan: &Plan,
    ) -> std::result::Result<Self, ApplyError> {
        let mut replay = Self {
            target,
            undo: Vec::new(),
            budget: Budget::new(u64::MAX, MEMORY_LIMIT),
        };
        let mut attempt = |tight| {
            let outcome = replay.attempt(plan, tight);
            outcome.map_err(|error| error.after(replay.roll_back().is_ok()))
        };
        match attempt(false) {
            Err(error) if error.cause == Error::DiskFull && error.undone => attempt(true),
            outcome => outcome,
        }?;
        Ok(replay)
    }

    /// When `tight`, old contents go before any new ones come.
    fn attempt(&mut self, plan: &Plan, tight: bool) -> std::result::Result<(), ApplyError> {
        for (path, _) in plan.doomed().filter(|_| tight) {
            self.empty(path).map_err(ApplyError::at(path))?;
        }
        plan.steps.iter().try_for_each(|step| {
            match step {
                Step::Update(index) | Step::Create(index) => self.write(&plan.files[*index]),
                step => self.take(step),
            }
            .map_err(ApplyError::at(plan.subject(step)))
        })
    }

    fn long_name(&mut self, path: &[Name]) -> Option<String> {
        self.target.long_names()?.long_name(path)
    }

    /// Notes how to bring back the file at `path`, or its absence.
    fn save(&mut self, path: &[Name]) -> Result<Option<Entry>> {
        let entry = match self.target.entry(path) {
            Err(Error::FileNotFound) => {
                let (path, seen) = (path.to_vec(), None);
                self.undo.push(Undo::Take(Step::Remove { path, seen }));
                return Ok(None);
            }
            entry => entry?,
        };
        let content = with_reader(self.target, path, |reader| {
            Content::read_from(reader, &mut self.budget)
        })?;
        let long = self.long_name(path);
        let undo = Undo::Restore(path.to_vec(), long, entry, content);
        self.undo.push(undo);
        Ok(Some(entry))
    }

    fn empty(&mut self, path: &[Name]) -> Result<()> {
        match self.save(path)? {
            Some(old) => self.put(path, old, &Content::default()),
            None => Ok(()),
        }
    }

    fn put(&mut self, path: &[Name], like: Entry, content: &Content) -> Result<()> {
        let stamp = Stamp::Chosen(like.modified);
        (self.target).replace(path, &mut content.reader(), like.attributes, stamp)?;
        self.target.set_attributes(path, like.attributes)
    }

    fn write(&mut self, change: &FileChange) -> Result<()> {
        let path = &change.path[..];
        for depth in 1..path.len() {
            let (path, long, time) = (path[..depth].to_vec(), None, Default::default());
            self.take(&Step::MakeDir { path, long, time })?;
        }
        let old = self.save(path)?;
        let kept = old.filter(|_| !change.is_new).map(|old| old.attributes);
        let attributes = change.attributes.or(kept).unwrap_or(Attributes::ARCHIVE);
        match (change.content, change.stamp) {
            (Some(content), Some(stamp)) => {
                // A new file does not inherit the long name of one that the guest removed.
                if change.is_new && old.is_some() && self.long_name(path) != change.long {
                    discard(self.target, path)?;
                }
                reserve(self.target, path, &change.long)?;
                (self.target).replace(path, &mut content.reader(), attributes, stamp)?;
            }
            (_, Some(Stamp::Chosen(time))) => {
                let file = self.target.open(path, Access::Read)?;
                let set = self.target.set_modified(file, time);
                self.target.close(file, time).and(set)?;
            }
            _ => {}
        }
        self.target.set_attributes(path, attributes)
    }

    /// Takes a step that is not a file's writing.
    fn take(&mut self, step: &Step) -> Result<()> {
        let undo = match step {
            Step::MakeDir { path, .. } if self.target.is_dir(path) => return Ok(()),
            Step::MakeDir { path, long, time } => {
                reserve(self.target, path, long)?;
                self.target.make_dir(path, *time)?;
                Step::RemoveDir(path.clone())
            }
            Step::Move { from, to, long } => {
                let old = self.long_name(from);
                reserve(self.target, to, long)?;
                self.target.rename(from, to)?;
                let (from, to) = (to.clone(), from.clone());
                Step::Move {
                    from,
                    to,
                    long: old,
                }
            }
            Step::Remove { path, .. } => {
                return match self.save(path) {
                    Ok(Some(_)) => discard(self.target, path),
                    Ok(None) | Err(Error::PathNotFound) => Ok(()),
                    Err(error) => Err(error),
                };
            }
            Step::RemoveDir(path) => {
                // Another run may have removed it, or put files in it.
                if !(self.target.list(path, Name::ANY)).is_ok_and(|entries| entries.is_empty()) {
                    return Ok(());
                }
                let (old, long) = (self.target.entry(path)?, self.long_name(path));
                self.target.remove_dir(path)?;
                let (path, time) = (path.clone(), old.modified);
                let mark = Step::Mark(path.clone(), old.attributes);
                self.undo.push(Undo::Take(mark));
                Step::MakeDir { path, long, time }
            }
            Step::Mark(path, attributes) => {
                let old = self.target.entry(path)?.attributes & Attributes::SETTABLE;
                self.target.set_attributes(path, *attributes)?;
                Step::Mark(path.clone(), old)
            }
            Step::Update(_) | Step::Create(_) => return Ok(()),
        };
        self.undo.push(Undo::Take(undo));
        Ok(())
    }

    pub(super) fn keep(&mut self) {
        self.undo.clear();
    }

    /// Takes back all that can be, and reports the first thing that cannot.
    pub(super) fn roll_back(&mut self) -> Result<()> {
        let mut outcome = Ok(());
        for undo in std::mem::take(&mut self.undo).into_iter().rev() {
            outcome = outcome.and(match undo {
                Undo::Take(step) => self.take(&step),
                Undo::Restore(path, long, entry, content) => {
                    // Emptied first, as there may be no room for both.
                    let emptied = reserve(self.target, &path, &long)
                        .and_then(|()| self.put(&path, entry, &Content::default()));
                    emptied.and_then(|()| self.put(&path, entry, &content))
                }
            });
            self.undo.clear();
        }
        outcome
    }
}

impl Drop for Replay<'_> {
    fn drop(&mut self) {
        // Whoever wants to hear of a failure has asked already.
        let _ = self.roll_back();
    }
}
