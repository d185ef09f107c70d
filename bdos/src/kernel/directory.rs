//! Calls that work on a name rather than on an open file.

use super::{DosError, DosPath, Drive, Kernel, OpenMode};
use crate::volume::{Attributes, Entry, Name};

impl Kernel {
    /// Describes a file or directory.
    pub fn entry(&mut self, path: &DosPath) -> Result<Entry, DosError> {
        self.files.flush(&mut self.drives);
        let found = self.drives.volume(path.drive)?.entry(&path.names);
        match self.drives.stand_in(path) {
            Some(stand_in) if found.is_err() => self.entry(&stand_in),
            _ => {
                let mut entry = found?;
                entry.modified = self.files.clamp.apply(path, entry.modified);
                Ok(entry)
            }
        }
    }

    /// Sets the attributes of a file or directory. What kind of entry it is cannot change.
    pub fn set_attributes(
        &mut self,
        path: &DosPath,
        attributes: Attributes,
    ) -> Result<(), DosError> {
        if path.names.is_empty() || attributes.intersects(Attributes::LABEL | Attributes::DIRECTORY)
        {
            return Err(DosError::AccessDenied);
        }
        self.files.flush(&mut self.drives);
        Ok(self
            .drives
            .writable(path.drive)?
            .set_attributes(&path.names, attributes)?)
    }

    /// Deletes a file. If it is open, its handles go on working.
    pub fn remove(&mut self, path: &DosPath) -> Result<(), DosError> {
        self.refuse_device(path)?;
        self.files.check_sharing(path, OpenMode::WRITE)?;

        self.drives.writable(path.drive)?.remove(&path.names)?;
        if let Some(index) = self.files.node_at(path) {
            self.files.node(index)?.linked = false;
        }
        Ok(())
    }

    /// Renames or moves a file or directory, which may be open.
    pub fn rename(&mut self, from: &DosPath, to: &DosPath) -> Result<(), DosError> {
        self.refuse_device(from)?;
        self.refuse_device(to)?;
        if from.drive != to.drive {
            return Err(DosError::NotSameDevice);
        }
        if self.drives.directory(from.drive)? == from {
            return Err(DosError::CurrentDirectory);
        }
        if self.drives.directory(from.drive)?.starts_with(from) || self.drives.is_linked_to(from) {
            return Err(DosError::AccessDenied);
        }
        self.files.check_sharing(from, OpenMode::WRITE)?;
        self.files.flush(&mut self.drives);
        self.drives.learn_spelling(from);
        self.drives.reserve_spelling(to);
        self.drives
            .writable(from.drive)?
            .rename(&from.names, &to.names)?;
        self.searches.rename(from, to);
        self.files.clamp.rename(from, to);
        for node in self.files.nodes.iter_mut().flatten() {
            if node.path.starts_with(from) {
                node.path
                    .names
                    .splice(..from.names.len(), to.names.iter().copied());
            }
        }
        Ok(())
    }

    /// Makes a directory, whose parent must exist.
    pub fn make_directory(&mut self, path: &DosPath) -> Result<(), DosError> {
        self.refuse_device(path)?;
        self.drives.reserve_spelling(path);
        self.files.clamp.exempt(path);
        Ok(self
            .drives
            .writable(path.drive)?
            .make_dir(&path.names, self.time.timestamp())?)
    }

    /// Removes a directory that is empty and not in use.
    pub fn remove_directory(&mut self, path: &DosPath) -> Result<(), DosError> {
        if self.drives.directory(path.drive)? == path {
            return Err(DosError::CurrentDirectory);
        }
        if self.drives.is_linked_to(path) {
            return Err(DosError::AccessDenied);
        }
        Ok(self.drives.writable(path.drive)?.remove_dir(&path.names)?)
    }

    /// Gives a drive a label. It must have none.
    pub fn create_label(&mut self, drive: Drive, label: Name) -> Result<(), DosError> {
        let volume = self.drives.writable(drive)?;
        match volume.label()? {
            Some(_) => Err(DosError::AccessDenied),
            None => Ok(volume.set_label(Some(label), self.time.timestamp())?),
        }
    }

    fn refuse_device(&mut self, path: &DosPath) -> Result<(), DosError> {
        self.device_at(path)?
            .map_or(Ok(()), |_| Err(DosError::AccessDenied))
    }
}
