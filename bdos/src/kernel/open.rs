//! Opening files and devices.

use super::node::Node;
use super::{Device, DosError, DosPath, FileNo, Kernel, OpenFile, OpenMode, Target, Uses};
use crate::volume::{self, Access, Attributes, FileId, Name, Timestamp};

/// FFh marks a free slot in a handle table, so it cannot name an entry.
const MOST_FILES: usize = 0xFF;

/// What opening does about a file that is there, or is not.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Disposition {
    /// It must be there.
    Existing,
    /// It is made, or emptied.
    Create(Attributes),
    /// It must not be there.
    CreateNew(Attributes),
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
        let open = match self.device_at(path)? {
            Some(device) => OpenFile::new(Target::Device(device), mode),
            None => match self.open_node(path, mode, how) {
                Err(DosError::FileNotFound) if !mode.uses.contains(Uses::WRITE) => {
                    let stand_in = self.drives.stand_in(path).ok_or(DosError::FileNotFound)?;
                    self.open_node(&stand_in, mode, how)?
                }
                open => open?,
            },
        };
        let owner = self.process.current;
        self.files.table[index] = Some(OpenFile { owner, ..open });
        let file = FileNo(index as u8);
        (self.claim(file).map(|()| file)).or_else(|error| self.close(file).and(Err(error)))
    }

    /// The device that a path names. Its directory must exist, as `IF EXIST DIR\NUL` relies on.
    pub fn device_at(&mut self, path: &DosPath) -> Result<Option<Device>, DosError> {
        let is_ems = |name: Name| self.has_ems && name.stem() == b"EMMXXXX0";
        let named = |name| Device::named(name).or(is_ems(name).then_some(Device::ExpandedMemory));
        let Some(device) = path.name().and_then(named) else {
            return Ok(None);
        };
        let in_dev = matches!(path.parent(), [name] if name.as_bytes() == b"DEV        ");
        match in_dev || self.drives.volume(path.drive)?.is_dir(path.parent()) {
            true => Ok(Some(device)),
            false => Err(DosError::PathNotFound),
        }
    }

    fn open_node(
        &mut self,
        path: &DosPath,
        mode: OpenMode,
        how: Disposition,
    ) -> Result<OpenFile, DosError> {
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
        if matches!(how, Disposition::Create(_)) && !mode.denies.is_empty() {
            // A refusal by another machine must come before the file is emptied.
            match self.open(path, mode, Disposition::Existing) {
                Ok(file) => self.close(file)?,
                Err(error @ DosError::SharingViolation) => return Err(error),
                Err(_) => {}
            }
        }
        let (id, access) = self.open_on_volume(path, mode, how)?;
        let disk = self.drives.inserted(path.drive);
        let volume = self.drives.volume(path.drive)?;
        let size = if how == Disposition::Existing {
            volume.size(id)
        } else {
            Ok(0)
        };
        let size = size.or_else(|error| volume.close(id, Timestamp::EPOCH).and(Err(error)))?;
        let index = match self.files.node_at(path) {
            Some(index) => self.join_node(index, id, access).map(|()| index)?,
            None => {
                let index = vacancy(&mut self.files.nodes);
                self.files.nodes[index] =
                    Some(Node::new(volume, (path.clone(), disk), id, access, size));
                index
            }
        };
        self.files.node(index)?.opens += 1;
        Ok(OpenFile {
            id,
            ..OpenFile::new(Target::Disk(path.drive, index), mode)
        })
    }

    /// Readies a node for one more open, whose id it takes if that can do more than its own.
    fn join_node(&mut self, index: usize, id: FileId, access: Access) -> Result<(), DosError> {
        let node = self.files.node(index)?;
        if node.access == Access::Read && access == Access::ReadWrite {
            let (drive, old) = (node.path.drive, std::mem::replace(&mut node.id, id));
            node.access = access;
            let is_old =
                |open: &OpenFile| open.target == Target::Disk(drive, index) && open.id == old;
            if !self.files.table.iter().flatten().any(is_old) {
                self.drives.volume(drive)?.close(old, Timestamp::EPOCH)?;
            }
        }
        self.files.node(index)?.refresh(&mut self.drives)
    }

    fn open_on_volume(
        &mut self,
        path: &DosPath,
        mode: OpenMode,
        how: Disposition,
    ) -> Result<(FileId, Access), DosError> {
        let (drive, names) = (path.drive, &path.names[..]);
        match how {
            Disposition::Existing => self.drives.learn_spelling(path),
            _ => self.drives.reserve_spelling(path),
        }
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
        let id = id?;
        self.files.clamp.exempt(path);
        Ok((id, Access::ReadWrite))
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
}
