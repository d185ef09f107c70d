//! The table of open files, and opening and closing them.

use super::node::Node;
use super::sharing::Locks;
use super::{Device, DosError, DosPath, Drive, Drives, Kernel, OpenMode, Uses};
use crate::console::Stream;
use crate::volume::{self, Access, Attributes, FileId, Timestamp};

/// An entry in the table of open files. A process's handles are indexes into a list of these.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FileNo(pub u8);

impl FileNo {
    /// The entry that is always the device `CON`, whatever has been redirected.
    pub const CONSOLE: Self = Self(5);
    /// The entries behind the first process's five handles.
    pub const STANDARD: [Self; 5] = [Self(0), Self(1), Self(2), Self(3), Self(4)];
}

/// FFh marks a free slot in a handle table, so it cannot name an entry.
const MOST_FILES: usize = 0xFF;

/// What an open file leads to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Target {
    /// A file on a drive, by the index of its node.
    Disk(Drive, usize),
    /// A character device.
    Device(Device),
    /// A standard stream that is not a terminal.
    Stream(Stream),
}

/// One open of a file. Duplicated and inherited handles share it, and with it the position.
#[derive(Clone, Copy, Debug)]
pub struct OpenFile {
    /// What it leads to.
    pub target: Target,
    /// How it was opened.
    pub mode: OpenMode,
    /// The offset of the next transfer.
    pub position: u32,
    /// Whether it has been written to.
    pub written: bool,
    /// For a device, whether it is in binary mode.
    pub raw: bool,
    references: u32,
}

/// What opening does about a file that is there, or is not.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Disposition {
    /// It must be there.
    Existing,
    /// It is made, or emptied.
    Create(Attributes),
    /// It must not be there.
    CreateNew(Attributes),
}

/// The open files.
#[derive(Default)]
pub struct Files {
    table: Vec<Option<OpenFile>>,
    pub(super) nodes: Vec<Option<Node>>,
    pub(super) locks: Locks,
    /// The first file whose buffered writes were lost, after the guest was told they succeeded.
    pub lost: Option<(DosPath, DosError)>,
    /// Whether a transfer that meets a critical error passes for done, as INT 24h may ask.
    pub ignoring: bool,
}

impl Files {
    /// A table that holds the standard files and [`FileNo::CONSOLE`], which are never closed.
    pub(super) fn new(is_terminal: impl Fn(Stream) -> bool) -> Self {
        let streams =
            [Stream::Input, Stream::Output, Stream::Error].map(|stream| {
                match is_terminal(stream) {
                    true => Target::Device(Device::Console),
                    false => Target::Stream(stream),
                }
            });
        let devices = [Device::Auxiliary, Device::Printer, Device::Console].map(Target::Device);
        let table = streams.into_iter().chain(devices);
        Self {
            table: table
                .map(|target| Some(OpenFile::new(target, OpenMode::READ_WRITE)))
                .collect(),
            ..Self::default()
        }
    }

    /// An entry of the table.
    #[inline]
    pub fn get(&mut self, file: FileNo) -> Result<&mut OpenFile, DosError> {
        let slot = self.table.get_mut(usize::from(file.0));
        slot.and_then(Option::as_mut).ok_or(DosError::InvalidHandle)
    }

    pub(super) fn ignores(&self, error: DosError) -> bool {
        self.ignoring && error.is_critical()
    }

    /// Counts one more handle for a file, which then needs one more close.
    pub fn share(&mut self, file: FileNo) -> Result<(), DosError> {
        let open = self.get(file)?;
        open.references = open.references.saturating_add(1);
        Ok(())
    }

    /// Hands all buffered writes to the volumes, before something looks at them another way. A
    /// failure is left for the file's own next write or close to report.
    pub fn flush(&mut self, drives: &mut Drives) {
        for node in self.nodes.iter_mut().flatten() {
            let _ = node.flush(drives);
        }
    }

    /// Flushes, and forgets all that was read, before a volume's sectors are used directly.
    pub fn sync(&mut self, drives: &mut Drives) {
        for node in self.nodes.iter_mut().flatten() {
            let _ = node.refresh(drives);
        }
    }

    #[inline]
    pub(super) fn node(&mut self, index: usize) -> Result<&mut Node, DosError> {
        self.nodes[index].as_mut().ok_or(DosError::InvalidHandle)
    }

    pub(super) fn node_at(&self, path: &DosPath) -> Option<usize> {
        let leads_there = |node: &Node| node.linked && node.path == *path;
        self.nodes
            .iter()
            .position(|node| node.as_ref().is_some_and(leads_there))
    }

    /// Refuses a use of a file that its present opens deny, or that denies theirs.
    pub(super) fn check_sharing(&self, path: &DosPath, mode: OpenMode) -> Result<(), DosError> {
        let target = self
            .node_at(path)
            .map(|node| Target::Disk(path.drive, node));
        let mut opens = self
            .table
            .iter()
            .flatten()
            .filter(|open| Some(open.target) == target);
        match opens.any(|open| open.mode.conflicts_with(mode)) {
            true => Err(DosError::SharingViolation),
            false => Ok(()),
        }
    }
}

impl OpenFile {
    fn new(target: Target, mode: OpenMode) -> Self {
        Self {
            target,
            mode,
            position: 0,
            written: false,
            raw: false,
            references: 1,
        }
    }
}

/// The index of an empty slot, which is added if there is none.
fn vacancy<T>(slots: &mut Vec<Option<T>>) -> usize {
    slots.iter().position(Option::is_none).unwrap_or_else(|| {
        slots.push(None);
        slots.len() - 1
    })
}

impl Kernel {
    /// Opens a file or device.
    pub fn open(
        &mut self,
        path: &DosPath,
        mode: OpenMode,
        how: Disposition,
    ) -> Result<FileNo, DosError> {
        let index = vacancy(&mut self.files.table);
        if index == MOST_FILES {
            return Err(DosError::TooManyOpenFiles);
        }
        let target = match self.device_at(path)? {
            Some(device) => Target::Device(device),
            None => match self.open_node(path, mode, how) {
                Err(DosError::FileNotFound) if !mode.uses.contains(Uses::WRITE) => {
                    let stand_in = self.drives.stand_in(path).ok_or(DosError::FileNotFound)?;
                    Target::Disk(stand_in.drive, self.open_node(&stand_in, mode, how)?)
                }
                node => Target::Disk(path.drive, node?),
            },
        };
        self.files.table[index] = Some(OpenFile::new(target, mode));
        Ok(FileNo(index as u8))
    }

    /// The device that a path names. Its directory must exist, as `IF EXIST DIR\NUL` relies on.
    pub fn device_at(&mut self, path: &DosPath) -> Result<Option<Device>, DosError> {
        let Some(device) = path.name().and_then(Device::named) else {
            return Ok(None);
        };
        let in_dev = matches!(path.parent(), [name] if name.as_bytes() == b"DEV        ");
        match in_dev || self.drives.volume(path.drive)?.is_dir(path.parent()) {
            true => Ok(Some(device)),
            false => Err(DosError::PathNotFound),
        }
    }

    /// Drops one reference to an open file, and closes it with the last.
    pub fn close(&mut self, file: FileNo) -> Result<(), DosError> {
        let open = self.files.get(file)?;
        // A guest can forge handles, and so close a file more often than it was opened.
        open.references = open.references.saturating_sub(1);
        if open.references > 0 || file.0 <= FileNo::CONSOLE.0 {
            // Closing a duplicate is how programs commit a file before DOS 3.3.
            return if open.written {
                self.commit(file)
            } else {
                Ok(())
            };
        }
        let target = open.target;
        self.files.table[usize::from(file.0)] = None;
        self.files.locks.release(file);
        let Target::Disk(_, index) = target else {
            return Ok(());
        };
        let node = self.files.node(index)?;
        node.opens -= 1;
        match node.opens {
            0 => self.close_node(index),
            _ => node.flush(&mut self.drives),
        }
    }

    /// Leaves a file on its volume as if it had been closed.
    pub fn commit(&mut self, file: FileNo) -> Result<(), DosError> {
        match self.files.get(file)?.target {
            Target::Disk(_, index) => self.commit_node(index),
            _ => Ok(()),
        }
    }

    /// Commits every file, and notes in [`Files::lost`] the first that fails.
    pub fn commit_all(&mut self) {
        for index in 0..self.files.nodes.len() {
            if self.files.nodes[index].is_some()
                && let Err(error) = self.commit_node(index)
                && let Some(node) = &self.files.nodes[index]
            {
                self.files.lost.get_or_insert((node.path.clone(), error));
            }
        }
    }

    fn commit_node(&mut self, index: usize) -> Result<(), DosError> {
        let node = self.files.node(index)?;
        if node.access == Access::Read {
            return Ok(());
        }
        node.flush(&mut self.drives)?;
        Ok(self
            .drives
            .volume(node.path.drive)?
            .commit(node.id, self.time.timestamp())?)
    }

    fn open_node(
        &mut self,
        path: &DosPath,
        mode: OpenMode,
        how: Disposition,
    ) -> Result<usize, DosError> {
        if !matches!(how, Disposition::CreateNew(_)) {
            let emptying = if how == Disposition::Existing {
                Uses::empty()
            } else {
                Uses::WRITE
            };
            self.files.check_sharing(
                path,
                OpenMode {
                    uses: mode.uses | emptying,
                    ..mode
                },
            )?;
        }
        // One folder may be mounted as two drives, and so this file be open under another path.
        self.files.flush(&mut self.drives);
        let (id, access) = self.open_on_volume(path, mode, how)?;
        let volume = self.drives.volume(path.drive)?;
        let size = if how == Disposition::Existing {
            volume.size(id)
        } else {
            Ok(0)
        };
        let size = size.or_else(|error| volume.close(id, Timestamp::EPOCH).and(Err(error)))?;
        let mut node = Node::new(volume, path.clone(), id, access, size);
        node.opens = 1;
        let Some(index) = self.files.node_at(path) else {
            let index = vacancy(&mut self.files.nodes);
            self.files.nodes[index] = Some(node);
            return Ok(index);
        };
        // Of the two ids, keep the old one unless the new one can do more.
        let shared = self.files.node(index)?;
        if shared.access == Access::Read && access == Access::ReadWrite {
            std::mem::swap(&mut shared.id, &mut node.id);
            shared.access = access;
        }
        volume.close(node.id, self.time.timestamp())?;
        shared.refresh(&mut self.drives)?;
        shared.opens += 1;
        Ok(index)
    }

    fn open_on_volume(
        &mut self,
        path: &DosPath,
        mode: OpenMode,
        how: Disposition,
    ) -> Result<(FileId, Access), DosError> {
        let (drive, names) = (path.drive, &path.names[..]);
        let id = match how {
            Disposition::Existing => return self.open_existing(path, mode),
            Disposition::Create(attributes) => {
                self.drives
                    .writable(drive)?
                    .create(names, attributes, self.time.timestamp())
            }
            Disposition::CreateNew(attributes) => {
                self.drives
                    .writable(drive)?
                    .create_new(names, attributes, self.time.timestamp())
            }
        };
        Ok((id?, Access::ReadWrite))
    }

    /// As with a write-protected disk, it is the first write that fails and not the open. Turbo
    /// Pascal opens even its overlays for writing.
    fn open_existing(
        &mut self,
        path: &DosPath,
        mode: OpenMode,
    ) -> Result<(FileId, Access), DosError> {
        if mode.uses.contains(Uses::WRITE)
            && let Ok(volume) = self.drives.writable(path.drive)
        {
            match volume.open(&path.names, Access::ReadWrite) {
                Err(volume::Error::WriteProtected) => {}
                result => return Ok((result?, Access::ReadWrite)),
            }
        }
        Ok((
            self.drives
                .volume(path.drive)?
                .open(&path.names, Access::Read)?,
            Access::Read,
        ))
    }

    fn close_node(&mut self, index: usize) -> Result<(), DosError> {
        let mut node = self.files.nodes[index]
            .take()
            .ok_or(DosError::InvalidHandle)?;
        let flushed = node.flush(&mut self.drives);
        // Asking the time may load the time zone, which a run that only reads can do without.
        let now = match node.access {
            Access::Read => Timestamp::EPOCH,
            Access::ReadWrite => self.time.timestamp(),
        };
        let closed = self.drives.volume(node.path.drive)?.close(node.id, now);
        flushed
            .and(closed.map_err(DosError::from))
            .inspect_err(|&error| {
                self.files.lost.get_or_insert((node.path, error));
            })
    }
}
