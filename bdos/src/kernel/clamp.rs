//! Hiding how new the files are that a run was given.

use std::collections::HashSet;

use super::{DosPath, Kernel};
use crate::volume::Timestamp;

#[derive(Default)]
pub(super) struct Clamp {
    latest: Option<Timestamp>,
    /// The files whose times the guest has made, and which therefore repeat from run to run.
    dated: HashSet<DosPath>,
}

impl Clamp {
    /// The time to show for a file.
    pub(super) fn apply(&self, path: &DosPath, time: Timestamp) -> Timestamp {
        let is_later = |latest: &Timestamp| (time.date, time.time) > (latest.date, latest.time);
        let latest = self.latest.filter(is_later);
        latest
            .filter(|_| !self.dated.contains(path))
            .unwrap_or(time)
    }

    /// Notes that the guest has given a file its time.
    pub(super) fn exempt(&mut self, path: &DosPath) {
        if self.latest.is_some() && !self.dated.contains(path) {
            self.dated.insert(path.clone());
        }
    }

    pub(super) fn rename(&mut self, from: &DosPath, to: &DosPath) {
        self.dated.remove(to);
        let moved: Vec<_> = self.dated.extract_if(|p| p.starts_with(from)).collect();
        self.dated.extend(moved.into_iter().map(|path| DosPath {
            names: [&to.names, &path.names[from.names.len()..]].concat(),
            ..path
        }));
    }
}

impl Kernel {
    /// Shows each file that is newer than the clock's present time as having that time, until the
    /// guest itself changes it. Nothing stored is altered.
    pub fn clamp_times(&mut self) {
        self.files.clamp.latest = Some(self.time.timestamp());
    }
}
