//! The tree that a layer shows: the lower volume's, with the guest's edits.
//!
//! A node is a file or directory, whatever it is called now. One from the lower volume remembers
//! its path there, so a rename copies nothing, and is stored as a rename.

use std::collections::{BTreeMap, VecDeque};

use super::plan::Step;
use crate::host::{Facts, Identity, Kind, Version};
use crate::memory::{Budget, CAPACITY, Content};
use crate::{Attributes, Entry, Error, Name, Result, Stamp, Volume};

/// Beyond this many bytes, large files wait in temporary files rather than in memory.
const MEMORY_LIMIT: u64 = 8 << 20;
/// As many names as a FAT16 disk has clusters. It stops a runaway that makes empty files.
const MOST_NEW_NODES: usize = 65_535;
/// Stops a runaway that renames for ever.
const MOST_STEPS: usize = 1 << 20;
/// As on Linux.
const MOST_LINKS: usize = 40;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct NodeId(pub(super) u64);

pub(super) const ROOT: NodeId = NodeId(0);

/// Where a node is in the lower volume.
#[derive(Clone, Debug)]
pub(super) struct Origin {
    pub(super) path: Vec<Name>,
    /// As it was when the guest first met it.
    pub(super) seen: Option<Version>,
    /// It has other names too.
    pub(super) shared: bool,
}

/// A name that the guest has given.
#[derive(Clone, Debug)]
pub(super) struct Given {
    pub(super) node: NodeId,
    pub(super) long: Option<String>,
}

#[derive(Debug)]
pub(super) struct Node {
    pub(super) origin: Option<Origin>,
    /// As the lower volume has it, or as it was made.
    pub(super) kind: Kind,
    /// The node that holds the changes to a file with several names.
    pub(super) body: NodeId,
    /// Of a directory: the names that were given, or taken away.
    pub(super) edits: BTreeMap<Name, Option<Given>>,
    pub(super) content: Option<Content>,
    pub(super) attributes: Option<Attributes>,
    /// It was made read-only at some time, which costs a host file its other write bits.
    pub(super) was_read_only: bool,
    pub(super) stamp: Option<Stamp>,
    /// Orders the files by when they were last written.
    pub(super) written: u64,
    pub(super) removed: bool,
    pub(super) opens: usize,
}

impl Node {
    fn new(id: NodeId, origin: Option<Origin>, kind: Kind) -> Self {
        Self {
            origin,
            kind,
            body: id,
            edits: BTreeMap::new(),
            content: None,
            attributes: None,
            was_read_only: false,
            stamp: None,
            written: 0,
            removed: false,
            opens: 0,
        }
    }

    pub(super) fn is_dir(&self) -> bool {
        matches!(self.kind, Kind::Entry(entry) if entry.is_dir())
    }

    pub(super) fn is_changed(&self) -> bool {
        self.content.is_some() || self.attributes.is_some() || self.stamp.is_some()
    }

    pub(super) fn lower_path(&self) -> Option<&[Name]> {
        self.origin.as_ref().map(|origin| &origin.path[..])
    }
}

/// Where a path leads, with the links on the way resolved.
#[derive(Debug)]
pub(super) struct Place {
    pub(super) path: Vec<Name>,
    /// The directories above it, from the root down.
    pub(super) dirs: Vec<NodeId>,
    pub(super) node: Option<NodeId>,
}

impl Place {
    pub(super) fn dir(&self) -> NodeId {
        self.dirs.last().copied().unwrap_or(ROOT)
    }

    pub(super) fn name(&self) -> Name {
        self.path.last().copied().unwrap_or(Name::BLANK)
    }
}

#[derive(Debug)]
pub(super) struct Overlay {
    pub(super) nodes: BTreeMap<NodeId, Node>,
    by_origin: BTreeMap<Vec<Name>, NodeId>,
    by_identity: BTreeMap<Identity, NodeId>,
    /// What was done to directories and to the names of lower files, in order.
    pub(super) steps: Vec<Step>,
    pub(super) reserved: BTreeMap<Name, String>,
    pub(super) budget: Budget,
    /// The bytes of the lower files whose contents are to go.
    pub(super) freed: u64,
    /// Counts nodes made and writes.
    clock: u64,
}

impl Default for Overlay {
    fn default() -> Self {
        let origin = Origin {
            path: Vec::new(),
            seen: None,
            shared: false,
        };
        Self {
            nodes: [(
                ROOT,
                Node::new(ROOT, Some(origin), Kind::Entry(Entry::ROOT)),
            )]
            .into(),
            by_origin: BTreeMap::new(),
            by_identity: BTreeMap::new(),
            steps: Vec::new(),
            reserved: BTreeMap::new(),
            budget: Budget::new(CAPACITY, MEMORY_LIMIT),
            freed: 0,
            clock: 0,
        }
    }
}

impl Overlay {
    pub(super) fn node(&mut self, id: NodeId) -> &mut Node {
        let node = self.nodes.get_mut(&id);
        node.expect("names and handles keep their nodes alive")
    }

    /// The node that holds a file's changes.
    pub(super) fn body(&mut self, id: NodeId) -> &mut Node {
        self.node(self.nodes[&id].body)
    }

    pub(super) fn tick(&mut self) -> u64 {
        self.clock += 1;
        self.clock
    }

    /// Finds where a path leads. With `follow`, a link at its end is followed too.
    pub(super) fn walk(
        &mut self,
        lower: &mut dyn Volume,
        path: &[Name],
        follow: bool,
    ) -> Result<Place> {
        let mut rest: VecDeque<_> = path.iter().copied().collect();
        let mut place = Place {
            path: Vec::new(),
            dirs: Vec::new(),
            node: Some(ROOT),
        };
        let mut links = 0;
        while let Some(name) = rest.pop_front() {
            let dir = place.node.filter(|dir| self.nodes[dir].is_dir());
            let dir = dir.ok_or(Error::PathNotFound)?;
            let node = match self.member(lower, dir, name, rest.is_empty()) {
                Err(Error::AccessDenied) if !rest.is_empty() => None,
                found => found?,
            };
            match node.map(|id| &self.nodes[&id].kind) {
                Some(Kind::Link(link)) if follow || !rest.is_empty() => {
                    links += 1;
                    if links > MOST_LINKS || link.up > place.path.len() {
                        return Err(Error::AccessDenied);
                    }
                    for _ in 0..link.up {
                        place.path.pop();
                        place.node = place.dirs.pop();
                    }
                    rest = link.down.iter().copied().chain(rest).collect();
                }
                _ => {
                    place.dirs.push(dir);
                    place.path.push(name);
                    place.node = node;
                }
            }
        }
        Ok(place)
    }

    /// What a directory has under a name. Unless `afresh`, a known directory is taken on trust.
    fn member(
        &mut self,
        lower: &mut dyn Volume,
        dir: NodeId,
        name: Name,
        afresh: bool,
    ) -> Result<Option<NodeId>> {
        let dir = &self.nodes[&dir];
        if let Some(edit) = dir.edits.get(&name) {
            return Ok(edit.as_ref().map(|given| given.node));
        }
        let Some(path) = dir.lower_path().map(|dir| [dir, &[name]].concat()) else {
            return Ok(None);
        };
        let known = self.by_origin.get(&path).copied();
        if let Some(node) = known.map(|id| &self.nodes[&id])
            && (node.is_changed() || !node.edits.is_empty() || node.is_dir() && !afresh)
        {
            return Ok(known);
        }
        let facts = match probe(lower, &path) {
            Err(Error::FileNotFound) => return Ok(None),
            facts => facts?,
        };
        if let Some(id) = known {
            self.node(id).kind = facts.kind;
            return Ok(known);
        }
        let id = NodeId(self.tick());
        let origin = Origin {
            path: path.clone(),
            seen: facts.version,
            shared: facts.shared.is_some(),
        };
        let mut node = Node::new(id, Some(origin), facts.kind);
        if let Some(identity) = facts.shared {
            node.body = *self.by_identity.entry(identity).or_insert(id);
        }
        self.nodes.insert(id, node);
        self.by_origin.insert(path, id);
        Ok(Some(id))
    }

    /// A node as a search shows it.
    pub(super) fn describe(&self, id: Option<NodeId>, name: Name) -> Result<Entry> {
        let node = &self.nodes[&id.ok_or(Error::FileNotFound)?];
        let (Kind::Entry(mut entry), body) = (node.kind.clone(), &self.nodes[&node.body]) else {
            return Err(Error::FileNotFound);
        };
        entry.name = name;
        if let Some(attributes) = body.attributes {
            entry.attributes = (entry.attributes - Attributes::SETTABLE) | attributes;
        }
        if let Some(Stamp::Written(time) | Stamp::Chosen(time)) = body.stamp {
            entry.modified = time;
        }
        entry.size = body.content.as_ref().map_or(entry.size, Content::size);
        Ok(entry)
    }

    /// Makes a file or directory at a vacant place.
    pub(super) fn add(&mut self, place: &Place, entry: Entry) -> Result<NodeId> {
        if self.nodes.len() - self.by_origin.len() > MOST_NEW_NODES {
            return Err(Error::DirectoryFull);
        }
        let id = NodeId(self.tick());
        self.nodes
            .insert(id, Node::new(id, None, Kind::Entry(entry)));
        self.link(place, id);
        Ok(id)
    }

    /// The long name that what is made at `place` gets.
    pub(super) fn long_name_for(&self, place: &Place) -> Option<String> {
        self.reserved.get(&place.name()).cloned()
    }

    pub(super) fn link(&mut self, place: &Place, node: NodeId) {
        let long = self.long_name_for(place);
        let edits = &mut self.node(place.dir()).edits;
        edits.insert(place.name(), Some(Given { node, long }));
    }

    pub(super) fn unlink(&mut self, place: &Place) {
        let dir = self.nodes[&place.dir()].lower_path();
        let lower = dir.map(|dir| [dir, &[place.name()]].concat());
        let hides = lower.is_some_and(|path| self.by_origin.contains_key(&path));
        let edits = &mut self.node(place.dir()).edits;
        match hides {
            true => edits.insert(place.name(), None),
            false => edits.remove(&place.name()),
        };
    }

    pub(super) fn record(&mut self, step: Step) -> Result<()> {
        if self.steps.len() >= MOST_STEPS {
            return Err(Error::DirectoryFull);
        }
        match (self.steps.last(), &step) {
            // A scratch directory leaves no trace.
            (Some(Step::MakeDir { path, .. }), Step::RemoveDir(gone)) if path == gone => {
                self.steps.pop();
            }
            _ => self.steps.push(step),
        }
        Ok(())
    }

    /// Lets go of a node, if it is removed and nobody has it open.
    pub(super) fn release(&mut self, id: NodeId) {
        let node = self.node(id);
        if !node.removed
            || node.opens > 0
            || node.origin.as_ref().is_some_and(|origin| origin.shared)
        {
            return;
        }
        let (content, is_new) = (node.content.take(), node.origin.is_none());
        if let Some(content) = content {
            content.release(&mut self.budget);
        }
        if is_new {
            self.nodes.remove(&id);
        }
    }
}

fn probe(lower: &mut dyn Volume, path: &[Name]) -> Result<Facts> {
    match lower.folder() {
        Some(folder) => folder.facts(path),
        None => lower.entry(path).map(|entry| Facts {
            kind: Kind::Entry(entry),
            version: None,
            shared: None,
        }),
    }
}
