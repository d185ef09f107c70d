//! The steps that take the lower volume to what a layer shows.
//!
//! Lower files are changed first, where they are. Then come the guest's renames and removals, in
//! its order, so that each path is good when its turn comes. New files come last, under their
//! final names, and scratch files never.

use std::collections::BTreeMap;

use super::overlay::{Node, NodeId, Overlay, ROOT};
use crate::host::Version;
use crate::memory::Content;
use crate::{Attributes, Error, Name, Result, Stamp, Timestamp, Volume};

#[derive(Clone, Debug)]
pub(crate) enum Step {
    /// Changes a lower file. The number is its place in [`Plan::files`].
    Update(usize),
    /// Makes a file, in place of any that has the name.
    Create(usize),
    MakeDir {
        path: Vec<Name>,
        long: Option<String>,
        time: Timestamp,
    },
    Move {
        from: Vec<Name>,
        to: Vec<Name>,
        long: Option<String>,
    },
    Remove {
        path: Vec<Name>,
        seen: Option<Version>,
    },
    RemoveDir(Vec<Name>),
    /// Sets the attributes of a directory.
    Mark(Vec<Name>, Attributes),
}

#[derive(Clone, Debug)]
pub(crate) struct FileChange<'a> {
    pub(crate) is_new: bool,
    /// Its path when its step is taken.
    pub(crate) path: Vec<Name>,
    /// Its path at the end. A file with several names may have lost the one that the guest used.
    pub(crate) destination: Option<Vec<Name>>,
    /// The nearest directory above it that the lower volume has, by its path there.
    pub(crate) home: Vec<Name>,
    pub(crate) long: Option<String>,
    /// What the guest saw at its path.
    pub(crate) seen: Option<Version>,
    pub(crate) content: Option<&'a Content>,
    pub(crate) attributes: Option<Attributes>,
    pub(crate) was_read_only: bool,
    pub(crate) stamp: Option<Stamp>,
}

#[derive(Debug)]
pub(crate) struct Plan<'a> {
    /// In the order in which they were last written.
    pub(crate) files: Vec<FileChange<'a>>,
    pub(crate) steps: Vec<Step>,
    overlay: &'a Overlay,
}

/// Where a node has ended up.
#[derive(Clone, Default)]
pub(super) struct Position {
    pub(super) path: Vec<Name>,
    home: Vec<Name>,
    long: Option<String>,
}

impl Overlay {
    /// Where each node is that the guest has met and not removed.
    pub(super) fn positions(&self) -> BTreeMap<NodeId, Position> {
        let mut members: BTreeMap<&[Name], Vec<(Name, NodeId)>> = BTreeMap::new();
        for (&id, node) in &self.nodes {
            if let Some([dir @ .., name]) = node.lower_path() {
                members.entry(dir).or_default().push((*name, id));
            }
        }
        let (mut positions, mut dirs) = (BTreeMap::new(), vec![(ROOT, Position::default())]);
        while let Some((id, position)) = dirs.pop() {
            let node = &self.nodes[&id];
            let lower = node.lower_path().and_then(|path| members.get(path));
            let kept = lower.into_iter().flatten();
            let kept = kept.filter(|(name, _)| !node.edits.contains_key(name));
            let given = node.edits.iter().filter_map(|(&name, given)| {
                given
                    .as_ref()
                    .map(|given| (name, given.node, given.long.clone()))
            });
            for (name, id, long) in kept.map(|&(name, id)| (name, id, None)).chain(given) {
                let path = [&position.path[..], &[name]].concat();
                let home = node.lower_path().unwrap_or(&position.home).to_vec();
                dirs.push((id, Position { path, home, long }));
            }
            positions.insert(id, position);
        }
        positions
    }

    pub(super) fn plan(&self) -> Plan<'_> {
        let positions = self.positions();
        let counts = |id: &NodeId, node: &Node| {
            let lives_on = node.origin.as_ref().is_some_and(|origin| origin.shared);
            !node.is_dir() && node.is_changed() && (lives_on || positions.contains_key(id))
        };
        let mut changed: Vec<_> = self.nodes.iter().filter(|(i, n)| counts(i, n)).collect();
        changed.sort_by_key(|(_, node)| node.written);
        let mut files: Vec<_> = (changed.into_iter())
            .map(|(id, node)| FileChange::of(node, positions.get(id)))
            .collect();
        let indices = |is_new| {
            let chosen = files.iter().enumerate();
            let chosen = chosen.filter(move |(_, change)| change.is_new == is_new);
            chosen.map(|(index, _)| index).collect::<Vec<_>>()
        };
        let (old, new) = (indices(false), indices(true));
        let mut steps: Vec<_> = old.into_iter().map(Step::Update).collect();
        steps.extend(self.steps_but_replacements(&mut files));
        steps.extend(new.into_iter().map(Step::Create));
        Plan {
            files,
            steps,
            overlay: self,
        }
    }

    /// Leaves out the removal of a file whose name a new one takes, so that the name is never
    /// vacant. That needs the path to be left alone in between.
    fn steps_but_replacements(&self, files: &mut [FileChange]) -> Vec<Step> {
        let new = files.iter_mut().filter(|change| change.is_new);
        let mut new: BTreeMap<_, _> = new.map(|change| (change.path.clone(), change)).collect();
        let mut steps = Vec::new();
        for step in self.steps.iter().rev() {
            let touched = match step {
                Step::Remove { path, seen } => match new.remove(path) {
                    Some(change) => {
                        change.seen = *seen;
                        continue;
                    }
                    None => [None, None],
                },
                Step::Move { from, to, .. } => [Some(from), Some(to)],
                Step::MakeDir { path, .. } | Step::RemoveDir(path) => [Some(path), None],
                _ => [None, None],
            };
            for prefix in touched.into_iter().flatten() {
                let below = new.range(prefix.clone()..).map(|(path, _)| path);
                let below: Vec<_> = below
                    .take_while(|p| p.starts_with(prefix))
                    .cloned()
                    .collect();
                for path in &below {
                    new.remove(path);
                }
            }
            steps.push(step.clone());
        }
        steps.reverse();
        steps
    }
}

impl<'a> FileChange<'a> {
    fn of(node: &'a Node, position: Option<&Position>) -> Self {
        let Position { path, home, long } = position.cloned().unwrap_or_default();
        let (path, home) = match node.lower_path() {
            Some(path) => (path.to_vec(), path[..path.len() - 1].to_vec()),
            None => (path, home),
        };
        Self {
            is_new: node.origin.is_none(),
            path,
            destination: position.map(|position| position.path.clone()),
            home,
            long: long.filter(|_| node.origin.is_none()),
            seen: node.origin.as_ref().and_then(|origin| origin.seen),
            content: node.content.as_ref(),
            attributes: node.attributes,
            was_read_only: node.was_read_only,
            stamp: node.stamp,
        }
    }
}

impl Plan<'_> {
    /// The path to name if a step fails.
    pub(crate) fn subject<'s>(&'s self, step: &'s Step) -> &'s [Name] {
        match step {
            Step::Update(index) | Step::Create(index) => &self.files[*index].path,
            Step::MakeDir { path, .. }
            | Step::Move { from: path, .. }
            | Step::Remove { path, .. }
            | Step::RemoveDir(path)
            | Step::Mark(path, _) => path,
        }
    }

    /// The lower files that are removed or written anew, as the guest saw them.
    pub(crate) fn doomed(&self) -> impl Iterator<Item = (&[Name], Option<Version>)> {
        let nodes = self.overlay.nodes.values();
        let nodes = nodes.filter(|node| !node.is_dir() && (node.removed || node.content.is_some()));
        nodes.filter_map(|node| node.origin.as_ref().map(|at| (&at.path[..], at.seen)))
    }
}

/// Has what is next made at `path` take the long name that the guest gave it.
pub(crate) fn reserve(target: &mut dyn Volume, path: &[Name], long: &Option<String>) -> Result<()> {
    match (long, target.long_names(), path.split_last()) {
        (Some(long), Some(names), Some((&name, dir))) => (names.reserve(dir, long) == Some(name))
            .then_some(())
            .ok_or(Error::AlreadyExists),
        _ => Ok(()),
    }
}
