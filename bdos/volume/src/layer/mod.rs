//! A private layer over a volume: reads fall through, and writes are held back.

mod changes;
mod edit;
mod overlay;
pub(crate) mod plan;
mod replay;

pub use self::changes::{Applied, ApplyError, Changes};
use self::edit::View;
use self::overlay::NodeId;
use crate::host::{Identity, Kind, Right};
use crate::long_name::fold;
use crate::slots::Slots;
use crate::{
    Access, Attributes, Entry, Error, FileId, LongNames, Name, Obstacle, Origin, Result, Space,
    Stamp, Timestamp, Volume,
};

/// A view of a volume that keeps all writes to itself, so that programs which use fixed scratch
/// names can run side by side in one folder.
///
/// Over a [`HostFolder`](crate::HostFolder) it honours the host's permissions, links and free
/// room.
///
/// ```
/// use dosplus_volume::{Layer, MemoryVolume, Volume, parse_path};
///
/// let mut files = MemoryVolume::new();
/// files.put("OLD.TXT", "text")?;
/// let (mut layer, changes) = Layer::new(Box::new(files.clone()));
/// layer.rename(&parse_path("OLD.TXT")?, &parse_path("NEW.TXT")?)?;
/// assert!(files.get("NEW.TXT").is_err());
/// changes.apply(&mut files)?;
/// assert_eq!(files.get("NEW.TXT")?, b"text");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Layer {
    lower: Box<dyn Volume>,
    changes: Changes,
    /// The directory that it shows as its root.
    root: Vec<Name>,
    files: Slots<OpenFile>,
}

#[derive(Clone, Copy)]
struct OpenFile {
    node: NodeId,
    /// The lower volume's id, which serves until the file is first written.
    lower: Option<FileId>,
    access: Access,
    written: bool,
    chosen_time: Option<Timestamp>,
}

impl Changes {
    /// Another layer that shows and adds to these changes, with the directory `root` as its root.
    /// `lower` is a view of the same files as the first layer's.
    pub fn layer(&self, lower: Box<dyn Volume>, root: &[Name]) -> Layer {
        Layer {
            lower,
            changes: Self(self.0.clone()),
            root: root.into(),
            files: Slots::default(),
        }
    }
}

impl Layer {
    /// A layer over `lower`, and the handle through which to apply what is written to it.
    pub fn new(lower: Box<dyn Volume>) -> (Self, Changes) {
        let changes = Changes(Default::default());
        (changes.layer(lower, &[]), changes)
    }

    fn view(&mut self) -> View<'_> {
        View {
            overlay: self.changes.overlay(),
            lower: &mut *self.lower,
            root: &self.root,
        }
    }

    fn admit(&mut self, node: NodeId, lower: Option<FileId>, access: Access) -> FileId {
        self.changes.overlay().node(node).opens += 1;
        self.files.insert(OpenFile {
            node,
            lower,
            access,
            written: false,
            chosen_time: None,
        })
    }

    fn for_writing(&mut self, file: FileId) -> Result<NodeId> {
        let open = self.files.get(file)?;
        if open.access == Access::Read {
            return Err(Error::AccessDenied);
        }
        open.written = true;
        Ok(open.node)
    }
}

impl Volume for Layer {
    fn entry(&mut self, path: &[Name]) -> Result<Entry> {
        Ok(self.view().find(path)?.1)
    }

    fn names(&mut self, dir: &[Name], pattern: Name) -> Result<Vec<Name>> {
        let mut view = self.view();
        view.find_dir(dir).and_then(|dir| view.names(dir, pattern))
    }

    fn list(&mut self, dir: &[Name], pattern: Name) -> Result<Vec<Entry>> {
        let names = self.names(dir, pattern)?.into_iter();
        let entries = names.filter_map(|name| self.entry(&[dir, &[name]].concat()).ok());
        Ok(entries.collect())
    }

    fn open(&mut self, path: &[Name], access: Access) -> Result<FileId> {
        let mut view = self.view();
        let node = view.walk(path, true)?.node.ok_or(Error::FileNotFound)?;
        if !matches!(view.overlay.node(node).kind, Kind::Entry(entry) if !entry.is_dir()) {
            return Err(Error::AccessDenied);
        }
        if access == Access::ReadWrite {
            view.require_writable(node)?;
        }
        let body = view.overlay.body(node);
        let path = body.lower_path().filter(|_| body.content.is_none());
        let lower = path.map(|path| view.lower.open(path, Access::Read));
        drop(view);
        Ok(self.admit(node, lower.transpose()?, access))
    }

    fn read(&mut self, file: FileId, offset: u32, buffer: &mut [u8]) -> Result<usize> {
        let open = *self.files.get(file)?;
        match &self.changes.overlay().body(open.node).content {
            Some(content) => content.read(offset, buffer),
            None => (self.lower).read(open.lower.ok_or(Error::InvalidFile)?, offset, buffer),
        }
    }

    fn size(&mut self, file: FileId) -> Result<u32> {
        let open = *self.files.get(file)?;
        match &self.changes.overlay().body(open.node).content {
            Some(content) => Ok(content.size()),
            None => self.lower.size(open.lower.ok_or(Error::InvalidFile)?),
        }
    }

    fn modified(&mut self, file: FileId) -> Result<Timestamp> {
        let open = *self.files.get(file)?;
        match self.changes.overlay().body(open.node).stamp {
            Some(Stamp::Written(time) | Stamp::Chosen(time)) => Ok(time),
            None => self.lower.modified(open.lower.ok_or(Error::InvalidFile)?),
        }
    }

    fn close(&mut self, file: FileId, now: Timestamp) -> Result<()> {
        self.commit(file, now)?;
        let open = self.files.remove(file)?;
        let mut overlay = self.changes.overlay();
        overlay.node(open.node).opens -= 1;
        overlay.release(open.node);
        open.lower.map_or(Ok(()), |id| self.lower.close(id, now))
    }

    fn create(&mut self, path: &[Name], attributes: Attributes, now: Timestamp) -> Result<FileId> {
        let node = self.view().create(path, false, attributes, now)?;
        Ok(self.admit(node, None, Access::ReadWrite))
    }

    fn create_new(
        &mut self,
        path: &[Name],
        attributes: Attributes,
        now: Timestamp,
    ) -> Result<FileId> {
        let node = self.view().create(path, true, attributes, now)?;
        Ok(self.admit(node, None, Access::ReadWrite))
    }

    fn write(&mut self, file: FileId, offset: u32, bytes: &[u8]) -> Result<usize> {
        let node = self.for_writing(file)?;
        (self.view()).write(node, |content, budget| content.write(offset, bytes, budget))
    }

    fn set_size(&mut self, file: FileId, size: u32) -> Result<()> {
        let node = self.for_writing(file)?;
        let mut view = self.view();
        view.copy_up(node, size > 0)?;
        view.write(node, |content, budget| content.resize(size, budget))
    }

    fn set_modified(&mut self, file: FileId, time: Timestamp) -> Result<()> {
        let node = self.files.get(file)?.node;
        self.view().require(node, Right::Own)?;
        self.files.get(file)?.chosen_time = Some(time);
        self.changes.overlay().body(node).stamp = Some(Stamp::Chosen(time));
        Ok(())
    }

    fn commit(&mut self, file: FileId, now: Timestamp) -> Result<()> {
        let open = self.files.get(file)?;
        if !std::mem::take(&mut open.written) {
            return Ok(());
        }
        let (node, chosen_time) = (open.node, open.chosen_time);
        let mut view = self.view();
        let stamp = &mut view.overlay.body(node).stamp;
        match (chosen_time, *stamp) {
            (Some(time), _) => *stamp = Some(Stamp::Chosen(time)),
            // Another handle has set it since the last write.
            (None, Some(Stamp::Chosen(_))) => {}
            (None, _) => *stamp = Some(Stamp::Written(now)),
        }
        let attributes = view.overlay.describe(Some(node), Name::BLANK)?.attributes;
        view.mark(node, attributes | Attributes::ARCHIVE)
    }

    fn remove(&mut self, path: &[Name]) -> Result<()> {
        self.view().remove(path)
    }

    fn rename(&mut self, from: &[Name], to: &[Name]) -> Result<()> {
        self.view().rename(from, to)
    }

    fn set_attributes(&mut self, path: &[Name], attributes: Attributes) -> Result<()> {
        self.view().set_attributes(path, attributes)
    }

    fn make_dir(&mut self, path: &[Name], now: Timestamp) -> Result<()> {
        self.view().make_dir(path, now)
    }

    fn remove_dir(&mut self, path: &[Name]) -> Result<()> {
        self.view().remove_dir(path)
    }

    fn label(&mut self) -> Result<Option<Entry>> {
        self.lower.label()
    }

    fn can_fill_up(&self) -> bool {
        self.lower.can_fill_up()
    }

    fn space(&mut self) -> Result<Space> {
        let mut space = self.lower.space()?;
        if self.can_fill_up() {
            let mut view = self.view();
            view.measure_room();
            space.free_clusters = (view.overlay.budget.free() / space.cluster_size()) as u16;
        }
        Ok(space)
    }

    fn long_names(&mut self) -> Option<&mut dyn LongNames> {
        self.lower.long_names()?;
        Some(self)
    }

    fn origin(&mut self, path: &[Name]) -> Option<Origin> {
        let layer = std::sync::Arc::as_ptr(&self.changes.0).addr();
        let mut view = self.view();
        let (node, _) = view.find(path).ok()?;
        let mut origin = match view.overlay.node(node).lower_path() {
            Some(path) => view.lower.origin(path)?,
            None => Origin {
                identity: Identity::unstored(layer, node.0),
                is_link: false,
            },
        };
        origin.is_link |= view.walk(path, false).ok()?.node != Some(node);
        Some(origin)
    }

    fn take_obstacle(&mut self) -> Option<Obstacle> {
        self.lower.take_obstacle()
    }
}

impl LongNames for Layer {
    fn short_name(&mut self, dir: &[Name], long: &str) -> Option<Name> {
        let mut view = self.view();
        let dir = view.find_dir(dir).ok()?;
        let dir = view.overlay.node(dir);
        let is_called =
            |given: &overlay::Given| given.long.as_deref().map(fold) == Some(fold(long));
        let mut edits = dir.edits.iter();
        if let Some((&name, _)) = edits.find(|(_, given)| given.as_ref().is_some_and(is_called)) {
            return Some(name);
        }
        let name = view
            .lower
            .long_names()?
            .short_name(dir.lower_path()?, long)?;
        // A name that needs no alias has been given again, in the volume's own spelling.
        match dir.edits.get(&name) {
            Some(given) => (given.is_some() && long.parse() == Ok(name)).then_some(name),
            None => Some(name),
        }
    }

    fn long_name(&mut self, path: &[Name]) -> Option<String> {
        let mut view = self.view();
        let place = view.walk(path, false).ok()?;
        match view.overlay.node(place.dir()).edits.get(&place.name()) {
            Some(given) => given.as_ref()?.long.clone(),
            None => {
                let origin = view.overlay.node(place.node?).lower_path()?;
                view.lower.long_names()?.long_name(origin)
            }
        }
    }

    fn reserve(&mut self, dir: &[Name], long: &str) -> Option<Name> {
        let mut view = self.view();
        let node = view.find_dir(dir).ok();
        let origin = node.and_then(|node| view.overlay.node(node).lower_path());
        let names = view.lower.long_names()?;
        let name = names.reserve(origin.unwrap_or(dir), long)?;
        // An alias keeps the spelling that was first asked for, and a true 8.3 name the last.
        if long.parse() == Ok(name) || !view.overlay.reserved.contains_key(&name) {
            view.overlay.reserved.insert(name, long.into());
        }
        Some(name)
    }
}
