//! The table of open files, and closing them.

use super::clamp::Clamp;
use super::node::Node;
use super::sharing::Locks;
use super::{Device, DosError, DosPath, Drive, Drives, Kernel, OpenMode, Psp};
use crate::console::Stream;
use crate::volume::{Access, FileId, Timestamp};

/// An entry in the table of open files. A process's handles are indexes into a list of these.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FileNo(pub u8);

impl FileNo {
    /// The entry that is always the device `CON`, whatever has been redirected.
    pub const CONSOLE: Self = Self(5);
    /// The entries behind the first process's five handles.
    pub const STANDARD: [Self; 5] = [Self(0), Self(1), Self(2), Self(3), Self(4)];
}

/// What an open file leads to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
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
    pub(super) references: u32,
    /// For a file on a disk, its own id there, which carries its sharing mode and its locks.
    pub(super) id: FileId,
    pub(super) owner: Psp,
}

/// The open files.
#[derive(Default)]
pub struct Files {
    pub(super) table: Vec<Option<OpenFile>>,
    pub(super) nodes: Vec<Option<Node>>,
    pub(super) locks: Locks,
    pub(super) clamp: Clamp,
    /// The first file whose buffered writes were lost, after the guest was told they succeeded.
    pub lost: Option<(DosPath, DosError)>,
    /// Whether a transfer that meets a critical error passes for done, as INT 24h may ask.
    pub ignoring: bool,
}

impl Files {
    /// A table that holds the standard files and [`FileNo::CONSOLE`], which are never closed.
    pub(super) fn new(is_terminal: impl Fn(Stream) -> bool) -> Self {
        let streams = [Stream::Input, Stream::Output, Stream::Error].map(|stream| {
            // What is written to CON goes with standard output, which handle 2 must not.
            match is_terminal(stream) && stream != Stream::Error {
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

    /// Whether a file that has something in it is open, and has not been written.
    pub(super) fn is_reading(&self) -> bool {
        self.table.iter().flatten().any(|open| match open.target {
            Target::Disk(_, index) => {
                !open.written && self.nodes[index].as_ref().is_some_and(|node| node.size > 0)
            }
            _ => false,
        })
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

    /// The path of an open file, if it is on a disk.
    pub fn path(&mut self, file: FileNo) -> Option<&DosPath> {
        match self.get(file).ok()?.target {
            Target::Disk(_, index) => Some(&self.node(index).ok()?.path),
            _ => None,
        }
    }

    /// Notes that a file's time is now the guest's doing.
    pub(super) fn note_change(&mut self, index: usize) -> Result<(), DosError> {
        let node = self.nodes[index].as_ref().ok_or(DosError::InvalidHandle)?;
        self.clamp.exempt(&node.path);
        Ok(())
    }

    pub(super) fn node_at(&self, path: &DosPath) -> Option<usize> {
        let leads_there = |node: &Node| node.linked && !node.is_away && node.path == *path;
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
    pub(super) fn new(target: Target, mode: OpenMode) -> Self {
        Self {
            target,
            mode,
            position: 0,
            written: false,
            raw: false,
            references: 1,
            id: FileId(0),
            owner: Psp::default(),
        }
    }

    /// The process that opened it.
    pub fn owner(&self) -> Psp {
        self.owner
    }

    /// How many handles lead to it.
    pub fn references(&self) -> u32 {
        self.references
    }
}

impl Kernel {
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
        let OpenFile { target, id, .. } = *open;
        self.files.table[usize::from(file.0)] = None;
        self.files.locks.release(file);
        let Target::Disk(_, index) = target else {
            return Ok(());
        };
        let node = self.files.node(index)?;
        node.opens -= 1;
        let (is_last, is_nodes) = (node.opens == 0, node.id == id);
        let flushed = node.flush(&mut self.drives);
        let volume = node.volume(&mut self.drives)?;
        let released = match volume.sharing() {
            _ if !is_nodes => volume.close(id, self.time.timestamp()),
            Some(sharing) if !is_last => sharing.release(id),
            _ => Ok(()),
        };
        let closed = match is_last {
            true => self.close_node(index),
            false => flushed,
        };
        closed.and(released.map_err(DosError::from))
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
        Ok(node
            .volume(&mut self.drives)?
            .commit(node.id, self.time.timestamp())?)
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
        let closed = node.volume(&mut self.drives)?.close(node.id, now);
        flushed
            .and(closed.map_err(DosError::from))
            .inspect_err(|&error| {
                self.files.lost.get_or_insert((node.path, error));
            })
    }
}
