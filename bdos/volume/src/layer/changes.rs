//! What a layer holds back, and how it is moved into place.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::transfer::{discard, with_reader};
use crate::{Entry, Error, MemoryVolume, Name, Result, Volume};

/// Beyond this many bytes, large files wait in temporary files rather than in memory.
const MEMORY_LIMIT: u64 = 8 << 20;

/// The writes and removals made through a [`Layer`](super::Layer). Drop it to discard them.
#[derive(Debug)]
pub struct Changes {
    pub(super) upper: MemoryVolume,
    removed: Arc<Mutex<BTreeSet<Vec<Name>>>>,
}

/// A change that could not be applied. Those before it were.
#[derive(Debug, thiserror::Error)]
#[error("{}: {cause}", .path.iter().map(Name::to_string).collect::<Vec<_>>().join("\\"))]
#[non_exhaustive]
pub struct ApplyError {
    /// The file or directory.
    pub path: Vec<Name>,
    /// What the target said.
    pub cause: Error,
}

impl Changes {
    pub(super) fn new() -> Self {
        Self {
            upper: MemoryVolume::spilling_above(MEMORY_LIMIT),
            removed: Arc::default(),
        }
    }

    pub(super) fn share(&self) -> Self {
        Self {
            upper: self.upper.clone(),
            removed: self.removed.clone(),
        }
    }

    fn removed(&self) -> MutexGuard<'_, BTreeSet<Vec<Name>>> {
        self.removed.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn mark_removed(&self, path: &[Name]) {
        self.removed().insert(path.to_vec());
    }

    /// Fails as a volume would, if the lower volume's `path` or a directory above it was removed.
    pub(super) fn check_not_removed(&self, path: &[Name]) -> Result<()> {
        let removed = self.removed();
        match (1..=path.len()).find(|&depth| removed.contains(&path[..depth])) {
            None => Ok(()),
            Some(depth) if depth == path.len() => Err(Error::FileNotFound),
            Some(_) => Err(Error::PathNotFound),
        }
    }

    /// The files that were written, in order.
    pub fn files(&self) -> Vec<Vec<Name>> {
        self.contents()
            .into_iter()
            .filter(|(_, entry)| !entry.is_dir())
            .map(|(path, _)| path)
            .collect()
    }

    /// Whether there is nothing to apply.
    pub fn is_empty(&self) -> bool {
        self.removed().is_empty() && self.contents().is_empty()
    }

    /// Everything in the layer, each directory before what it holds.
    fn contents(&self) -> Vec<(Vec<Name>, Entry)> {
        let mut upper = self.upper.clone();
        let (mut contents, mut dirs) = (Vec::new(), vec![Vec::new()]);
        while let Some(dir) = dirs.pop() {
            for entry in upper.list(&dir, Name::ANY).unwrap_or_default() {
                let path = [&dir[..], &[entry.name]].concat();
                dirs.extend(entry.is_dir().then(|| path.clone()));
                contents.push((path, entry));
            }
        }
        contents.sort_by(|a, b| a.0.cmp(&b.0));
        contents
    }

    /// Makes the changes to `target`, each file through [`Volume::replace`].
    ///
    /// Removals come last, so that a renamed file is never without a name if we are killed.
    pub fn apply(mut self, target: &mut dyn Volume) -> std::result::Result<(), ApplyError> {
        let mut removed = std::mem::take(&mut *self.removed());
        for (path, entry) in self.contents() {
            let placed = self.place(target, &path, entry, &mut removed);
            placed.map_err(|cause| ApplyError { path, cause })?;
        }
        removed
            .into_iter()
            .rev()
            .try_for_each(|path| remove(target, &path).map_err(|cause| ApplyError { path, cause }))
    }

    fn place(
        &mut self,
        target: &mut dyn Volume,
        path: &[Name],
        entry: Entry,
        removed: &mut BTreeSet<Vec<Name>>,
    ) -> Result<()> {
        if removed.remove(path) && target.is_dir(path) != entry.is_dir() {
            // A file takes a directory's place, or the reverse, so the old one must go first.
            let inside: Vec<_> = removed
                .extract_if(.., |other| other.starts_with(path))
                .collect();
            inside
                .iter()
                .rev()
                .try_for_each(|other| remove(target, other))?;
            remove(target, path)?;
        }
        if entry.is_dir() {
            return match target.make_dir(path, entry.modified) {
                Err(Error::AlreadyExists) if target.is_dir(path) => Ok(()),
                result => result,
            };
        }
        let stamp = self.upper.stamp(path)?;
        with_reader(&mut self.upper, path, |reader| {
            target.replace(path, reader, entry.attributes, stamp)
        })
    }
}

/// Removes a file or directory, unless another job has removed it, or has put files in it.
fn remove(target: &mut dyn Volume, path: &[Name]) -> Result<()> {
    let is_dir = target.is_dir(path);
    let removed = if is_dir {
        target.remove_dir(path)
    } else {
        discard(target, path)
    };
    match removed {
        Err(Error::FileNotFound | Error::PathNotFound) => Ok(()),
        Err(Error::AccessDenied) if is_dir => Ok(()),
        result => result,
    }
}
