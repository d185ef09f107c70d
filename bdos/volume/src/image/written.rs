//! A record of the files that were written on an image.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::Name;

/// The files of an image that have been written or renamed, and are still there. It is kept up to
/// date after the volume has been handed on.
#[derive(Clone, Debug, Default)]
pub struct Written(Arc<Mutex<BTreeSet<Vec<Name>>>>);

impl Written {
    fn paths(&self) -> MutexGuard<'_, BTreeSet<Vec<Name>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Their paths, in order.
    pub fn files(&self) -> Vec<Vec<Name>> {
        self.paths().iter().cloned().collect()
    }

    pub(super) fn add(&self, path: &[Name]) {
        self.paths().insert(path.to_vec());
    }

    pub(super) fn remove(&self, path: &[Name]) {
        self.paths().remove(path);
    }

    pub(super) fn rename(&self, from: &[Name], to: &[Name], is_dir: bool) {
        let mut paths = self.paths();
        let below = paths.range(from.to_vec()..);
        let moved: Vec<_> = below
            .take_while(|it| it.starts_with(from))
            .cloned()
            .collect();
        for path in moved {
            paths.remove(&path);
            paths.insert([to, &path[from.len()..]].concat());
        }
        paths.extend((!is_dir).then(|| to.to_vec()));
    }
}
