//! The user number, which chooses the files that are seen on CP/M media.

use super::Kernel;

impl Kernel {
    /// The user number, which chooses the files that are seen on CP/M media.
    pub fn user(&self) -> u8 {
        self.user
    }

    /// Changes the user for both kinds of call. Files that are open stay open.
    pub fn set_user(&mut self, user: u8) {
        let user = user & 0x0F;
        if std::mem::replace(&mut self.user, user) == user {
            return;
        }
        self.files.flush(&mut self.drives);
        for drive in self.drives.mounted().collect::<Vec<_>>() {
            if let Ok(Some(media)) = self.drives.volume(drive).map(|volume| volume.cpm()) {
                media.set_user(user);
                // Their paths now lead to another user's files.
                let nodes = self.files.nodes.iter_mut().flatten();
                nodes
                    .filter(|node| node.path.drive == drive)
                    .for_each(|node| node.linked = false);
            }
        }
    }
}
