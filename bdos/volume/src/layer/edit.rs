//! The guest's changes to a layer, each refused where the lower volume would refuse it.

use super::overlay::{NodeId, Overlay, Place};
use super::plan::Step;
use crate::host::{Change, Kind, Right};
use crate::memory::{CAPACITY, Content};
use crate::transfer::with_reader;
use crate::{Attributes, Entry, Error, Name, Result, Stamp, Timestamp, Volume};

/// An overlay with the volume that is under it.
pub(super) struct View<'a> {
    pub(super) overlay: std::sync::MutexGuard<'a, Overlay>,
    pub(super) lower: &'a mut dyn Volume,
    pub(super) root: &'a [Name],
}

impl View<'_> {
    pub(super) fn walk(&mut self, path: &[Name], follow: bool) -> Result<Place> {
        self.overlay
            .walk(self.lower, &[self.root, path].concat(), follow)
    }

    /// The file or directory that a path leads to.
    pub(super) fn find(&mut self, path: &[Name]) -> Result<(NodeId, Entry)> {
        let node = self.walk(path, true)?.node;
        let name = path.last().copied().unwrap_or(Name::BLANK);
        let entry = self.overlay.describe(node, name)?;
        Ok((node.ok_or(Error::FileNotFound)?, entry))
    }

    pub(super) fn find_dir(&mut self, path: &[Name]) -> Result<NodeId> {
        match self.find(path) {
            Ok((node, entry)) if entry.is_dir() => Ok(node),
            Ok(_) | Err(Error::FileNotFound | Error::AccessDenied) => Err(Error::PathNotFound),
            Err(error) => Err(error),
        }
    }

    /// The names in a directory, with some that may turn out to lead nowhere.
    pub(super) fn names(&mut self, dir: NodeId, pattern: Name) -> Result<Vec<Name>> {
        let dir = self.overlay.node(dir);
        let mut names = match dir.lower_path().map(|path| self.lower.names(path, pattern)) {
            None | Some(Err(Error::PathNotFound)) => Vec::new(),
            Some(names) => names?,
        };
        names.retain(|name| !dir.edits.contains_key(name));
        let given = dir.edits.iter().filter(|(_, given)| given.is_some());
        names.extend(given.map(|(name, _)| name).filter(|n| n.matches(pattern)));
        names.sort();
        Ok(names)
    }

    /// Fails if the host denies us a right to a lower file or directory.
    pub(super) fn require(&mut self, id: NodeId, right: Right) -> Result<()> {
        match (self.overlay.node(id).lower_path(), self.lower.folder()) {
            (Some(path), Some(folder)) => folder.require(path, right),
            _ => Ok(()),
        }
    }

    /// Fails unless a file's contents may be changed.
    pub(super) fn require_writable(&mut self, id: NodeId) -> Result<()> {
        let entry = self.overlay.describe(Some(id), Name::BLANK);
        let forbidden = Attributes::DIRECTORY | Attributes::READ_ONLY;
        if !entry.is_ok_and(|entry| !entry.attributes.intersects(forbidden)) {
            return Err(Error::AccessDenied);
        }
        match self.overlay.node(id).kind {
            // Its owner has made it writable.
            Kind::Entry(lower) if lower.attributes.contains(Attributes::READ_ONLY) => Ok(()),
            _ => self.require(id, Right::Write),
        }
    }

    /// Fails unless something can be given the name of `place`.
    fn require_vacant(&mut self, place: &Place, change: Change) -> Result<()> {
        match place.node {
            Some(_) => Err(Error::AlreadyExists),
            None if !place.name().is_valid() => Err(Error::InvalidName),
            None => {
                if let Some(folder) = self.lower.folder() {
                    folder.require_unprotected(&place.path, change)?;
                }
                self.require(place.dir(), Right::Write)
            }
        }
    }

    fn require_unlink(&mut self, place: &Place, id: NodeId) -> Result<()> {
        match self.overlay.node(place.dir()).edits.get(&place.name()) {
            // The guest was allowed to put it there.
            Some(_) => Ok(()),
            None => self.require(id, Right::Unlink),
        }
    }

    /// Lets the layer hold no more than the lower volume will have room for.
    pub(super) fn measure_room(&mut self) {
        let free = match self.lower.folder().map(|folder| folder.free_bytes()) {
            Some(free) => free,
            None if self.lower.can_fill_up() => self.lower.space().ok().map(|s| s.free_bytes()),
            None => None,
        };
        let room = free.map_or(CAPACITY, |free| free.saturating_add(self.overlay.freed));
        self.overlay.budget.set_capacity(room.min(CAPACITY));
    }

    /// Counts a lower file's room as free.
    fn free_lower(&mut self, id: NodeId) {
        let body = self.overlay.body(id);
        if let (Kind::Entry(entry), None, Some(_)) = (&body.kind, &body.content, &body.origin) {
            self.overlay.freed += u64::from(entry.size);
        }
    }

    /// Gives a file contents of its own in the layer: those it had if `keep`, or else none.
    pub(super) fn copy_up(&mut self, id: NodeId, keep: bool) -> Result<()> {
        if self.overlay.body(id).content.is_some() {
            return Ok(());
        }
        self.free_lower(id);
        self.measure_room();
        let path = self.overlay.body(id).lower_path().map(<[Name]>::to_vec);
        let content = match path.filter(|_| keep) {
            Some(path) => with_reader(self.lower, &path, |reader| {
                Content::read_from(reader, &mut self.overlay.budget)
            })?,
            None => Content::default(),
        };
        let modified = self.overlay.describe(Some(id), Name::BLANK)?.modified;
        let body = self.overlay.body(id);
        body.content = Some(content);
        body.stamp.get_or_insert(Stamp::Written(modified));
        Ok(())
    }

    /// Changes the contents of a file.
    pub(super) fn write<T>(
        &mut self,
        id: NodeId,
        change: impl FnOnce(&mut Content, &mut crate::memory::Budget) -> Result<T>,
    ) -> Result<T> {
        self.copy_up(id, true)?;
        let (written, body) = (self.overlay.tick(), self.overlay.node(id).body);
        let Overlay { nodes, budget, .. } = &mut *self.overlay;
        let node = nodes.get_mut(&body).ok_or(Error::InvalidFile)?;
        node.written = written;
        if let Some(Stamp::Chosen(time)) = node.stamp {
            node.stamp = Some(Stamp::Written(time));
        }
        change(node.content.as_mut().ok_or(Error::InvalidFile)?, budget)
    }

    pub(super) fn create(
        &mut self,
        path: &[Name],
        exclusive: bool,
        attributes: Attributes,
        now: Timestamp,
    ) -> Result<NodeId> {
        let place = self.walk(path, !exclusive)?;
        let id = match place.node {
            Some(id) if !exclusive => self.require_writable(id).map(|()| id)?,
            _ => {
                self.require_vacant(&place, Change::Other)?;
                let entry = Entry::new(place.name(), Attributes::ARCHIVE, 0, now);
                self.overlay.add(&place, entry)?
            }
        };
        self.mark(id, attributes | Attributes::ARCHIVE)?;
        self.copy_up(id, false)?;
        self.write(id, |content, budget| content.resize(0, budget))?;
        self.overlay.body(id).stamp = Some(Stamp::Written(now));
        Ok(id)
    }

    /// Sets the attributes of a file.
    pub(super) fn mark(&mut self, id: NodeId, attributes: Attributes) -> Result<()> {
        let old = self.overlay.describe(Some(id), Name::BLANK)?.attributes;
        let differing = (old ^ attributes) & Attributes::SETTABLE;
        if differing.contains(Attributes::READ_ONLY) && !old.contains(Attributes::DIRECTORY) {
            self.require(id, Right::Own)?;
        }
        let body = self.overlay.body(id);
        if !differing.is_empty() {
            body.attributes = Some(attributes & Attributes::SETTABLE);
            body.was_read_only |= attributes.contains(Attributes::READ_ONLY);
        }
        Ok(())
    }

    pub(super) fn set_attributes(&mut self, path: &[Name], attributes: Attributes) -> Result<()> {
        let (id, old) = self.find(path)?;
        if old.is_dir() && (old.attributes ^ attributes).intersects(Attributes::SETTABLE) {
            let path = self.walk(path, true)?.path;
            self.overlay.record(Step::Mark(path, attributes))?;
        }
        self.mark(id, attributes)
    }

    pub(super) fn remove(&mut self, path: &[Name]) -> Result<()> {
        let forbidden = Attributes::DIRECTORY | Attributes::READ_ONLY;
        if self.find(path)?.1.attributes.intersects(forbidden) {
            return Err(Error::AccessDenied);
        }
        let place = self.walk(path, false)?;
        let id = place.node.ok_or(Error::FileNotFound)?;
        self.require_unlink(&place, id)?;
        if let Some(origin) = self.overlay.node(id).origin.clone() {
            let (path, seen) = (place.path.clone(), origin.seen);
            self.overlay.record(Step::Remove { path, seen })?;
            if !origin.shared {
                self.free_lower(id);
                self.measure_room();
            }
        }
        self.overlay.unlink(&place);
        self.overlay.node(id).removed = true;
        self.overlay.release(id);
        Ok(())
    }

    pub(super) fn rename(&mut self, from: &[Name], to: &[Name]) -> Result<()> {
        self.find(from)?;
        if to.len() > from.len() && to.starts_with(from) {
            return Err(Error::AccessDenied);
        }
        let (old, new) = (self.walk(from, false)?, self.walk(to, false)?);
        let id = old.node.ok_or(Error::FileNotFound)?;
        self.require_vacant(&new, Change::Other)?;
        if new.dirs.contains(&id) {
            return Err(Error::AccessDenied);
        }
        self.require_unlink(&old, id)?;
        let node = self.overlay.node(id);
        let (is_dir, is_lower) = (node.is_dir(), node.origin.is_some());
        if is_dir && old.dir() != new.dir() {
            // Its `..` changes.
            self.require(id, Right::Write)?;
        }
        if is_dir || is_lower {
            let long = self.overlay.long_name_for(&new);
            let (from, to) = (old.path.clone(), new.path.clone());
            self.overlay.record(Step::Move { from, to, long })?;
        }
        self.overlay.unlink(&old);
        self.overlay.link(&new, id);
        Ok(())
    }

    pub(super) fn make_dir(&mut self, path: &[Name], time: Timestamp) -> Result<()> {
        let place = self.walk(path, false)?;
        self.require_vacant(&place, Change::MakeDir)?;
        let (path, long) = (place.path.clone(), self.overlay.long_name_for(&place));
        let entry = Entry::new(place.name(), Attributes::DIRECTORY, 0, time);
        self.overlay.add(&place, entry)?;
        let recorded = self.overlay.record(Step::MakeDir { path, long, time });
        recorded.inspect_err(|_| self.overlay.unlink(&place))
    }

    pub(super) fn remove_dir(&mut self, path: &[Name]) -> Result<()> {
        let id = self.find_dir(path)?;
        let place = self.walk(path, false)?;
        if place.node != Some(id) {
            return Err(Error::PathNotFound);
        }
        if path.is_empty() || !self.names(id, Name::ANY)?.is_empty() {
            return Err(Error::AccessDenied);
        }
        self.require_unlink(&place, id)?;
        self.overlay.record(Step::RemoveDir(place.path.clone()))?;
        self.overlay.unlink(&place);
        self.overlay.node(id).removed = true;
        self.overlay.release(id);
        Ok(())
    }
}
