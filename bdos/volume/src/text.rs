//! A view that shows Unix text files with DOS line ends.

use std::collections::{BTreeMap, BTreeSet};
use std::io::Read;

use super::transfer::{fill, read_all, read_slice};
use super::{
    Access, Attributes, Entry, Error, FileId, Name, Result, Space, Stamp, Timestamp, Volume,
};

use crate::{LongNames, Obstacle, Sharing};

type Selector = Box<dyn FnMut(&[Name]) -> bool + Send>;

/// Shows chosen files of a volume with CR LF wherever they have a bare LF.
///
/// Reading never changes the files beneath. One that the guest writes to is stored as the guest
/// saw it, and is from then on passed through. A file with a zero byte is taken to be binary.
pub struct TextView {
    inner: Box<dyn Volume>,
    selects: Selector,
    /// The open files that are shown converted.
    views: BTreeMap<u32, View>,
    created: BTreeSet<Vec<Name>>,
}

struct View {
    path: Vec<Name>,
    access: Access,
    text: Vec<u8>,
}

/// Larger files are passed through: they are not sources, and conversion is done in memory.
const MAX_TEXT: u32 = 64 << 20;

/// `None` if there is nothing to convert.
fn with_crlf(bytes: &[u8]) -> Option<Vec<u8>> {
    let mut text = Vec::with_capacity(bytes.len() + bytes.len() / 16);
    for line in bytes.split_inclusive(|&byte| byte == b'\n') {
        match line
            .strip_suffix(b"\n")
            .filter(|body| !body.ends_with(b"\r"))
        {
            Some(body) => text.extend(body.iter().chain(b"\r\n")),
            None => text.extend_from_slice(line),
        }
    }
    (text.len() > bytes.len() && !bytes.contains(&0)).then_some(text)
}

impl TextView {
    /// Converts the files of `inner` whose paths `selects` accepts.
    pub fn new(
        inner: Box<dyn Volume>,
        selects: impl FnMut(&[Name]) -> bool + Send + 'static,
    ) -> Self {
        Self {
            inner,
            selects: Box::new(selects),
            views: BTreeMap::new(),
            created: BTreeSet::new(),
        }
    }

    fn applies_to(&mut self, path: &[Name]) -> bool {
        !self.created.contains(path) && (self.selects)(path)
    }

    fn converted(&mut self, file: FileId) -> Result<Option<Vec<u8>>> {
        if self.inner.size(file)? > MAX_TEXT {
            return Ok(None);
        }
        Ok(with_crlf(&read_all(&mut *self.inner, file)?))
    }

    /// Gives an entry the size that reading the file will bear out.
    fn resized(&mut self, path: &[Name], mut entry: Entry) -> Entry {
        if !entry.is_dir()
            && self.applies_to(path)
            && let Ok(file) = self.open(path, Access::Read)
        {
            entry.size = self.size(file).unwrap_or(entry.size);
            // Nothing was written, so closing has nothing to lose.
            let _ = self.close(file, Timestamp::EPOCH);
        }
        entry
    }

    /// Stores the converted text, since the guest's offsets count its carriage returns.
    fn before_change(&mut self, file: FileId) -> Result<()> {
        let Some(view) = self.views.get(&file.0) else {
            return Ok(());
        };
        if view.access == Access::Read {
            return Err(Error::AccessDenied);
        }
        fill(&mut *self.inner, file, &mut &view.text[..])?;
        let path = view.path.clone();
        self.pass_through(&path);
        Ok(())
    }

    fn pass_through(&mut self, path: &[Name]) {
        self.views.retain(|_, view| view.path != path);
        self.created.insert(path.to_vec());
    }
}

impl Volume for TextView {
    fn entry(&mut self, path: &[Name]) -> Result<Entry> {
        self.inner
            .entry(path)
            .map(|entry| self.resized(path, entry))
    }

    fn list(&mut self, dir: &[Name], pattern: Name) -> Result<Vec<Entry>> {
        let entries = self.inner.list(dir, pattern)?.into_iter();
        Ok(entries
            .map(|entry| self.resized(&[dir, &[entry.name]].concat(), entry))
            .collect())
    }

    fn open(&mut self, path: &[Name], access: Access) -> Result<FileId> {
        let file = self.inner.open(path, access)?;
        if self.applies_to(path) {
            match self.converted(file) {
                Ok(Some(text)) => drop(self.views.insert(
                    file.0,
                    View {
                        path: path.into(),
                        access,
                        text,
                    },
                )),
                Ok(None) => {}
                Err(error) => return self.inner.close(file, Timestamp::EPOCH).and(Err(error)),
            }
        }
        Ok(file)
    }

    fn read(&mut self, file: FileId, offset: u32, buffer: &mut [u8]) -> Result<usize> {
        match self.views.get(&file.0) {
            Some(view) => Ok(read_slice(&view.text, offset, buffer)),
            None => self.inner.read(file, offset, buffer),
        }
    }

    fn size(&mut self, file: FileId) -> Result<u32> {
        match self.views.get(&file.0) {
            Some(view) => Ok(view.text.len() as u32),
            None => self.inner.size(file),
        }
    }

    fn close(&mut self, file: FileId, now: Timestamp) -> Result<()> {
        self.views.remove(&file.0);
        self.inner.close(file, now)
    }

    fn create(&mut self, path: &[Name], attributes: Attributes, now: Timestamp) -> Result<FileId> {
        self.inner
            .create(path, attributes, now)
            .inspect(|_| self.pass_through(path))
    }

    fn create_new(
        &mut self,
        path: &[Name],
        attributes: Attributes,
        now: Timestamp,
    ) -> Result<FileId> {
        self.inner
            .create_new(path, attributes, now)
            .inspect(|_| self.pass_through(path))
    }

    fn replace(
        &mut self,
        path: &[Name],
        content: &mut dyn Read,
        attributes: Attributes,
        stamp: Stamp,
    ) -> Result<()> {
        self.inner
            .replace(path, content, attributes, stamp)
            .inspect(|()| self.pass_through(path))
    }

    fn write(&mut self, file: FileId, offset: u32, bytes: &[u8]) -> Result<usize> {
        self.before_change(file)?;
        self.inner.write(file, offset, bytes)
    }

    fn set_size(&mut self, file: FileId, size: u32) -> Result<()> {
        self.before_change(file)?;
        self.inner.set_size(file, size)
    }

    fn rename(&mut self, from: &[Name], to: &[Name]) -> Result<()> {
        self.inner.rename(from, to)?;
        self.created.remove(to);
        if self.created.remove(from) {
            self.created.insert(to.to_vec());
        }
        Ok(())
    }

    fn is_dir(&mut self, path: &[Name]) -> bool {
        self.inner.is_dir(path)
    }

    fn modified(&mut self, file: FileId) -> Result<Timestamp> {
        self.inner.modified(file)
    }

    fn set_modified(&mut self, file: FileId, time: Timestamp) -> Result<()> {
        self.inner.set_modified(file, time)
    }

    fn commit(&mut self, file: FileId, now: Timestamp) -> Result<()> {
        self.inner.commit(file, now)
    }

    fn remove(&mut self, path: &[Name]) -> Result<()> {
        self.inner.remove(path)
    }

    fn set_attributes(&mut self, path: &[Name], attributes: Attributes) -> Result<()> {
        self.inner.set_attributes(path, attributes)
    }

    fn make_dir(&mut self, path: &[Name], now: Timestamp) -> Result<()> {
        self.inner.make_dir(path, now)
    }

    fn remove_dir(&mut self, path: &[Name]) -> Result<()> {
        self.inner.remove_dir(path)
    }

    fn label(&mut self) -> Result<Option<Entry>> {
        self.inner.label()
    }

    fn set_label(&mut self, label: Option<Name>, now: Timestamp) -> Result<()> {
        self.inner.set_label(label, now)
    }

    fn names(&mut self, dir: &[Name], pattern: Name) -> Result<Vec<Name>> {
        self.inner.names(dir, pattern)
    }

    fn long_names(&mut self) -> Option<&mut dyn LongNames> {
        self.inner.long_names()
    }

    fn sharing(&mut self) -> Option<&mut dyn Sharing> {
        self.inner.sharing()
    }

    fn origin(&mut self, path: &[Name]) -> Option<crate::Origin> {
        self.inner.origin(path)
    }

    fn take_obstacle(&mut self) -> Option<Obstacle> {
        self.inner.take_obstacle()
    }

    fn can_fill_up(&self) -> bool {
        self.inner.can_fill_up()
    }

    fn sectors(&mut self) -> Option<&mut dyn super::image::Sectors> {
        self.inner.sectors()
    }

    fn cpm(&mut self) -> Option<&mut dyn super::image::CpmMedia> {
        self.inner.cpm()
    }

    fn space(&mut self) -> Result<Space> {
        self.inner.space()
    }
}
