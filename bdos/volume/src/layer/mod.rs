//! A private layer over a volume: reads fall through, and writes are held back.

mod changes;

pub use self::changes::{ApplyError, Changes};
use super::slots::Slots;
use super::transfer::with_reader;
use super::{
    Access, Attributes, Entry, Error, FileId, Name, Result, Space, Stamp, Timestamp, Volume,
};

/// A view of a volume that keeps all writes to itself, so that programs which use fixed scratch
/// names can run side by side in one folder.
///
/// A directory of the lower volume cannot be renamed through it.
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
    files: Slots<OpenFile>,
}

struct OpenFile {
    id: FileId,
    /// Set while `id` is the lower volume's, which is until the file is first changed.
    lower: Option<(Vec<Name>, Access)>,
}

impl Layer {
    /// A layer over `lower`, and the handle through which to apply what is written to it.
    pub fn new(lower: Box<dyn Volume>) -> (Self, Changes) {
        let changes = Changes::new();
        (
            Self {
                lower,
                changes: changes.share(),
                files: Slots::default(),
            },
            changes,
        )
    }

    /// What the lower volume has at `path`, unless that was removed here.
    fn lower_entry(&mut self, path: &[Name]) -> Result<Entry> {
        self.changes.check_not_removed(path)?;
        self.lower.entry(path)
    }

    fn is_upper(&mut self, path: &[Name]) -> bool {
        self.changes.upper.entry(path).is_ok()
    }

    /// Corrects the lower volume's error for a name in a directory that only the layer has.
    fn missing(&mut self, path: &[Name], error: Error) -> Error {
        match path.split_last() {
            Some((_, dir)) if error == Error::PathNotFound && self.changes.upper.is_dir(dir) => {
                Error::FileNotFound
            }
            _ => error,
        }
    }

    /// Makes sure that `path` is free, and that the layer has the directories above it.
    fn prepare_new(&mut self, path: &[Name]) -> Result<()> {
        match self.entry(path) {
            Ok(_) => Err(Error::AlreadyExists),
            Err(Error::FileNotFound) if path.last().is_some_and(Name::is_valid) => {
                self.changes.upper.make_parents(path)
            }
            Err(Error::FileNotFound) => Err(Error::InvalidName),
            Err(error) => Err(error),
        }
    }

    /// Brings a lower file into the layer, with all who have it open.
    fn copy_up(&mut self, path: &[Name]) -> Result<()> {
        if self.is_upper(path) {
            return Ok(());
        }
        let entry = self.lower_entry(path)?;
        let upper = &mut self.changes.upper;
        upper.make_parents(path)?;
        with_reader(&mut *self.lower, path, |reader| {
            upper.replace(
                path,
                reader,
                Attributes::empty(),
                Stamp::Chosen(entry.modified),
            )
        })?;
        for open in self.files.iter_mut() {
            if let Some((_, access)) = open.lower.take_if(|(open_path, _)| open_path == path) {
                self.lower.close(open.id, Timestamp::EPOCH)?;
                open.id = upper.open(path, access)?;
            }
        }
        upper.set_attributes(path, entry.attributes)
    }

    /// Checks that a file may be emptied or removed, and copies it up if it is open.
    fn prepare_loss(&mut self, path: &[Name], entry: Entry) -> Result<()> {
        if entry
            .attributes
            .intersects(Attributes::DIRECTORY | Attributes::READ_ONLY)
        {
            return Err(Error::AccessDenied);
        }
        let is_this = |open: &mut OpenFile| open.lower.as_ref().is_some_and(|(p, _)| p == path);
        if self.files.iter_mut().any(is_this) {
            self.copy_up(path)
        } else {
            Ok(())
        }
    }

    /// Hides whatever the lower volume has at `path`.
    fn white_out(&mut self, path: &[Name]) {
        if self.lower_entry(path).is_ok() {
            self.changes.mark_removed(path);
        }
    }

    /// The volume that has an open file, and its id there.
    fn holder(&mut self, file: FileId) -> Result<(&mut dyn Volume, FileId)> {
        let open = self.files.get(file)?;
        Ok((
            if open.lower.is_some() {
                &mut *self.lower
            } else {
                &mut self.changes.upper
            },
            open.id,
        ))
    }

    /// The id in the layer of a file that is about to be changed.
    fn for_change(&mut self, file: FileId, needed: Access) -> Result<FileId> {
        match self.files.get(file)?.lower.clone() {
            Some((_, Access::Read)) if needed == Access::ReadWrite => {
                return Err(Error::AccessDenied);
            }
            Some((path, _)) => self.copy_up(&path)?,
            None => {}
        }
        Ok(self.files.get(file)?.id)
    }
}

impl Volume for Layer {
    fn entry(&mut self, path: &[Name]) -> Result<Entry> {
        match self.changes.upper.entry(path) {
            // The layer's copy of a lower directory is only there to hold files.
            Ok(entry) if entry.is_dir() => Ok(self
                .lower_entry(path)
                .ok()
                .filter(Entry::is_dir)
                .unwrap_or(entry)),
            Ok(entry) => Ok(entry),
            Err(_) => self
                .lower_entry(path)
                .map_err(|error| self.missing(path, error)),
        }
    }

    fn is_dir(&mut self, path: &[Name]) -> bool {
        match self.changes.upper.entry(path) {
            Ok(entry) => entry.is_dir(),
            Err(_) => self.changes.check_not_removed(path).is_ok() && self.lower.is_dir(path),
        }
    }

    fn list(&mut self, dir: &[Name], pattern: Name) -> Result<Vec<Entry>> {
        if !self.is_dir(dir) {
            return Err(Error::PathNotFound);
        }
        let own = self.changes.upper.list(dir, pattern).unwrap_or_default();
        let mut entries = match self.lower.list(dir, pattern) {
            Err(Error::PathNotFound) => Vec::new(),
            entries => entries?,
        };
        entries.retain(|entry| {
            self.changes
                .check_not_removed(&[dir, &[entry.name]].concat())
                .is_ok()
        });
        // Of two entries with one name the first is kept: the layer's file, or the lower directory.
        let (own_dirs, own_files): (Vec<_>, Vec<_>) = own.into_iter().partition(Entry::is_dir);
        let mut entries = [own_files, entries, own_dirs].concat();
        entries.sort_by_key(|entry| entry.name);
        entries.dedup_by_key(|entry| entry.name);
        Ok(entries)
    }

    fn open(&mut self, path: &[Name], access: Access) -> Result<FileId> {
        let open = if self.is_upper(path) {
            OpenFile {
                id: self.changes.upper.open(path, access)?,
                lower: None,
            }
        } else {
            let writes = access == Access::ReadWrite;
            if writes && self.entry(path)?.attributes.contains(Attributes::READ_ONLY) {
                return Err(Error::AccessDenied);
            }
            let opened = self.changes.check_not_removed(path);
            let opened = opened.and_then(|()| self.lower.open(path, Access::Read));
            let id = opened.map_err(|error| self.missing(path, error))?;
            OpenFile {
                id,
                lower: Some((path.to_vec(), access)),
            }
        };
        Ok(self.files.insert(open))
    }

    fn read(&mut self, file: FileId, offset: u32, buffer: &mut [u8]) -> Result<usize> {
        self.holder(file)
            .and_then(|(volume, id)| volume.read(id, offset, buffer))
    }

    fn size(&mut self, file: FileId) -> Result<u32> {
        self.holder(file).and_then(|(volume, id)| volume.size(id))
    }

    fn modified(&mut self, file: FileId) -> Result<Timestamp> {
        self.holder(file)
            .and_then(|(volume, id)| volume.modified(id))
    }

    fn close(&mut self, file: FileId, now: Timestamp) -> Result<()> {
        let closed = self
            .holder(file)
            .and_then(|(volume, id)| volume.close(id, now));
        self.files.remove(file).and(closed)
    }

    fn create(&mut self, path: &[Name], attributes: Attributes, now: Timestamp) -> Result<FileId> {
        match self.prepare_new(path) {
            Err(Error::AlreadyExists) => {
                let entry = self.entry(path)?;
                self.prepare_loss(path, entry)?;
                self.changes.upper.make_parents(path)?;
            }
            result => result?,
        }
        let id = self.changes.upper.create(path, attributes, now)?;
        Ok(self.files.insert(OpenFile { id, lower: None }))
    }

    fn write(&mut self, file: FileId, offset: u32, bytes: &[u8]) -> Result<usize> {
        let id = self.for_change(file, Access::ReadWrite)?;
        self.changes.upper.write(id, offset, bytes)
    }

    fn set_size(&mut self, file: FileId, size: u32) -> Result<()> {
        let id = self.for_change(file, Access::ReadWrite)?;
        self.changes.upper.set_size(id, size)
    }

    fn set_modified(&mut self, file: FileId, time: Timestamp) -> Result<()> {
        let id = self.for_change(file, Access::Read)?;
        self.changes.upper.set_modified(id, time)
    }

    fn commit(&mut self, file: FileId, now: Timestamp) -> Result<()> {
        self.holder(file)
            .and_then(|(volume, id)| volume.commit(id, now))
    }

    fn remove(&mut self, path: &[Name]) -> Result<()> {
        let entry = self.entry(path)?;
        self.prepare_loss(path, entry)?;
        if self.is_upper(path) {
            self.changes.upper.remove(path)?;
        }
        self.white_out(path);
        Ok(())
    }

    fn rename(&mut self, from: &[Name], to: &[Name]) -> Result<()> {
        // A copy of a lower directory would lose its long names, links and special files.
        if self.entry(from)?.is_dir() && self.lower_entry(from).is_ok() {
            return Err(Error::AccessDenied);
        }
        self.prepare_new(to)?;
        self.copy_up(from)?;
        self.changes.upper.rename(from, to)?;
        self.white_out(from);
        Ok(())
    }

    fn set_attributes(&mut self, path: &[Name], attributes: Attributes) -> Result<()> {
        let entry = self.entry(path)?;
        let unchanged = !(entry.attributes ^ attributes).intersects(Attributes::SETTABLE);
        if unchanged || entry.is_dir() && !self.is_upper(path) {
            return Ok(());
        }
        self.copy_up(path)?;
        self.changes.upper.set_attributes(path, attributes)
    }

    fn make_dir(&mut self, path: &[Name], now: Timestamp) -> Result<()> {
        self.prepare_new(path)?;
        self.changes.upper.make_dir(path, now)
    }

    fn remove_dir(&mut self, path: &[Name]) -> Result<()> {
        if path.is_empty() || !self.list(path, Name::ANY)?.is_empty() {
            return Err(Error::AccessDenied);
        }
        if self.is_upper(path) {
            self.changes.upper.remove_dir(path)?;
        }
        self.white_out(path);
        Ok(())
    }

    fn label(&mut self) -> Result<Option<Entry>> {
        self.lower.label()
    }

    fn origin(&mut self, path: &[Name]) -> Option<crate::Origin> {
        self.lower_entry(path).ok()?;
        self.lower.origin(path)
    }

    fn space(&mut self) -> Result<Space> {
        self.lower.space()
    }
}
