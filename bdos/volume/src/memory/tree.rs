//! The directories and files of a memory volume.

use std::collections::BTreeMap;

use super::content::{Budget, Content};
use crate::slots::Slots;
use crate::{Attributes, Entry, Error, FileId, Name, Result, Timestamp};

/// As many names as a FAT16 disk has clusters. It stops a runaway that makes empty files.
const MAX_NODES: usize = 65_535;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct NodeId(u64);

const ROOT: NodeId = NodeId(0);

/// A file or a directory. It lives while it has a name or is open.
#[derive(Debug)]
pub(super) struct Node {
    pub(super) attributes: Attributes,
    pub(super) modified: Timestamp,
    pub(super) content: Content,
    pub(super) children: BTreeMap<Name, NodeId>,
    /// Its name, if it has one, and each handle.
    references: usize,
}

impl Node {
    pub(super) fn new(attributes: Attributes, modified: Timestamp) -> Self {
        let (content, children) = Default::default();
        Self {
            attributes,
            modified,
            content,
            children,
            references: 1,
        }
    }

    pub(super) fn entry(&self, name: Name) -> Entry {
        Entry::new(name, self.attributes, self.content.size(), self.modified)
    }

    pub(super) fn is_dir(&self) -> bool {
        self.attributes.contains(Attributes::DIRECTORY)
    }

    /// Refuses a directory, and a read-only file if it is to be changed.
    pub(super) fn check_file(&self, change: bool) -> Result<()> {
        if self.is_dir() || change && self.attributes.contains(Attributes::READ_ONLY) {
            return Err(Error::AccessDenied);
        }
        Ok(())
    }
}

#[derive(Debug)]
pub(super) struct Handle {
    pub(super) node: NodeId,
    writable: bool,
    pub(super) written: bool,
    pub(super) time_chosen: bool,
}

#[derive(Debug)]
pub(super) struct Tree {
    nodes: BTreeMap<NodeId, Node>,
    next_node: u64,
    pub(super) handles: Slots<Handle>,
    pub(super) budget: Budget,
    pub(super) label: Option<Entry>,
}

impl Tree {
    pub(super) fn new(budget: Budget) -> Self {
        let nodes = [(ROOT, Node::new(Attributes::DIRECTORY, Timestamp::EPOCH))].into();
        Self {
            nodes,
            next_node: 1,
            handles: Slots::default(),
            budget,
            label: None,
        }
    }

    pub(super) fn node(&mut self, id: NodeId) -> &mut Node {
        self.nodes
            .get_mut(&id)
            .expect("names and handles keep their nodes alive")
    }

    pub(super) fn children(&self, dir: NodeId) -> impl Iterator<Item = (Name, &Node)> {
        self.nodes[&dir]
            .children
            .iter()
            .map(|(name, id)| (*name, &self.nodes[id]))
    }

    pub(super) fn find_dir(&self, path: &[Name]) -> Result<NodeId> {
        path.iter().try_fold(ROOT, |dir, name| {
            let child = self.nodes[&dir].children.get(name).copied();
            child
                .filter(|id| self.nodes[id].is_dir())
                .ok_or(Error::PathNotFound)
        })
    }

    pub(super) fn find(&self, path: &[Name]) -> Result<NodeId> {
        let Some((name, dir)) = path.split_last() else {
            return Ok(ROOT);
        };
        self.nodes[&self.find_dir(dir)?]
            .children
            .get(name)
            .copied()
            .ok_or(Error::FileNotFound)
    }

    pub(super) fn at(&mut self, path: &[Name]) -> Result<&mut Node> {
        Ok(self.node(self.find(path)?))
    }

    /// Adds a node under a name that must be free.
    pub(super) fn add(&mut self, path: &[Name], node: Node) -> Result<NodeId> {
        if self.nodes.len() >= MAX_NODES {
            return Err(Error::DirectoryFull);
        }
        let id = NodeId(self.next_node);
        self.link(path, id)?;
        self.next_node += 1;
        self.nodes.insert(id, node);
        Ok(id)
    }

    pub(super) fn link(&mut self, path: &[Name], id: NodeId) -> Result<()> {
        let (name, dir) = path.split_last().ok_or(Error::AlreadyExists)?;
        let children = &mut self.node(self.find_dir(dir)?).children;
        if children.contains_key(name) {
            return Err(Error::AlreadyExists);
        }
        children.insert(*name, id);
        Ok(())
    }

    /// Takes a name away. The caller gives the node another, or releases it.
    pub(super) fn unlink(&mut self, path: &[Name]) -> Result<NodeId> {
        let (name, dir) = path.split_last().ok_or(Error::AccessDenied)?;
        self.node(self.find_dir(dir)?)
            .children
            .remove(name)
            .ok_or(Error::FileNotFound)
    }

    pub(super) fn release(&mut self, id: NodeId) {
        self.node(id).references -= 1;
        if self.node(id).references == 0
            && let Some(node) = self.nodes.remove(&id)
        {
            node.content.release(&mut self.budget);
        }
    }

    pub(super) fn open(&mut self, node: NodeId, writable: bool) -> FileId {
        self.node(node).references += 1;
        self.handles.insert(Handle {
            node,
            writable,
            written: false,
            time_chosen: false,
        })
    }

    pub(super) fn opened(&mut self, file: FileId) -> Result<&mut Node> {
        let id = self.handles.get(file)?.node;
        Ok(self.node(id))
    }

    /// The content of a file that is about to be changed.
    pub(super) fn for_writing(&mut self, file: FileId) -> Result<(&mut Content, &mut Budget)> {
        let handle = self.handles.get(file)?;
        if !handle.writable {
            return Err(Error::AccessDenied);
        }
        handle.written = true;
        let node = self.nodes.get_mut(&handle.node).ok_or(Error::InvalidFile)?;
        Ok((&mut node.content, &mut self.budget))
    }
}
