//! Changing the disk in a drive that has several.

use super::{DosError, Drive, Kernel};

impl Kernel {
    /// Puts one of a drive's disks in it: that with this number, from 0, or else the next, and
    /// after the last the first.
    ///
    /// Files that are open on the old disk are committed. They can be closed, and until that disk
    /// is back all else that is done to them fails with [`DosError::InvalidDiskChange`].
    pub fn change_disk(&mut self, drive: Drive, number: Option<usize>) -> Result<(), DosError> {
        self.commit_all();
        self.files.sync(&mut self.drives);
        let inserted = self.drives.insert(drive, number)?;
        let on_drive = self.files.nodes.iter_mut().flatten();
        for node in on_drive.filter(|node| node.path.drive == drive) {
            node.is_away = node.disk != inserted;
        }
        Ok(())
    }
}
