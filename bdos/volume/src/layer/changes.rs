//! What a layer holds back, and moving it into place: all of it, or none.

use std::fmt;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::overlay::Overlay;
use super::replay::Replay;
use crate::host::Journal;
use crate::{Error, Name, Result, Volume};

/// The writes and removals made through a [`Layer`](super::Layer). Drop it to discard them.
#[derive(Debug)]
pub struct Changes(pub(super) Arc<Mutex<Overlay>>);

/// A change that could not be applied.
#[derive(Debug, thiserror::Error)]
#[error("{}: {cause}", .path.iter().map(Name::to_string).collect::<Vec<_>>().join("\\"))]
#[non_exhaustive]
pub struct ApplyError {
    /// The file or directory.
    pub path: Vec<Name>,
    /// What the target said.
    pub cause: Error,
    /// Whether the changes before it were taken back. Only a second failure prevents that.
    pub undone: bool,
}

impl ApplyError {
    pub(crate) fn at(path: &[Name]) -> impl FnOnce(Error) -> Self {
        move |cause| Self {
            path: path.to_vec(),
            cause,
            undone: false,
        }
    }

    pub(crate) fn after(self, undone: bool) -> Self {
        Self { undone, ..self }
    }
}

/// Changes that are in place, and are taken back when this is dropped unless they are kept.
#[must_use = "dropping it takes the changes back"]
pub struct Applied<'a> {
    undo: Undo<'a>,
    overwritten: Vec<Vec<Name>>,
}

enum Undo<'a> {
    Folder(Journal),
    Volume(Replay<'a>),
}

impl Applied<'_> {
    /// The files of a host folder that someone else changed after the guest first met them. That
    /// change is now lost.
    pub fn overwritten(&self) -> &[Vec<Name>] {
        &self.overwritten
    }

    /// Makes the changes final.
    pub fn keep(mut self) {
        match &mut self.undo {
            Undo::Folder(journal) => journal.keep(),
            Undo::Volume(replay) => replay.keep(),
        }
    }

    /// Takes the changes back, and tells if that failed.
    pub fn undo(mut self) -> Result<()> {
        match &mut self.undo {
            Undo::Folder(journal) => Ok(journal.roll_back()?),
            Undo::Volume(replay) => replay.roll_back(),
        }
    }
}

impl fmt::Debug for Applied<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Applied").finish_non_exhaustive()
    }
}

impl Changes {
    pub(super) fn overlay(&self) -> MutexGuard<'_, Overlay> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The files that were written or renamed, in order.
    pub fn files(&self) -> Vec<Vec<Name>> {
        let overlay = self.overlay();
        let given = overlay.nodes.values().flat_map(|dir| dir.edits.values());
        let given: std::collections::BTreeSet<_> = given.flatten().map(|name| name.node).collect();
        let mut files = Vec::new();
        for (id, position) in overlay.positions() {
            let node = &overlay.nodes[&id];
            if !node.is_dir() && (given.contains(&id) || overlay.nodes[&node.body].is_changed()) {
                files.push(position.path);
            }
        }
        files.sort();
        files
    }

    /// Whether there is nothing to apply.
    pub fn is_empty(&self) -> bool {
        self.overlay().plan().steps.is_empty()
    }

    /// Makes all the changes to `target`, or none. It is the volume that the layer was over, or
    /// another view of the same files.
    pub fn apply(self, target: &mut dyn Volume) -> std::result::Result<(), ApplyError> {
        self.try_apply(target).map(Applied::keep)
    }

    /// As [`Self::apply`], but the changes can still be taken back, so that several volumes can
    /// be changed together.
    pub fn try_apply(
        self,
        target: &mut dyn Volume,
    ) -> std::result::Result<Applied<'_>, ApplyError> {
        let overlay = self.overlay();
        let plan = overlay.plan();
        let (undo, overwritten) = match target.folder().map(|folder| folder.store(&plan)) {
            Some(stored) => stored.map(|(journal, lost)| (Undo::Folder(journal), lost))?,
            None => (Undo::Volume(Replay::run(target, &plan)?), Vec::new()),
        };
        Ok(Applied { undo, overwritten })
    }
}
