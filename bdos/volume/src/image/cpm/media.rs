//! What CP/M media have and FAT lacks: users, passwords, a label with flags, and two stamps.

use dosplus_fatfs::BlockDevice;

use super::CpmVolume;
use super::directory::{CREATED, PROTECTION, UPDATED};
use super::slot::{Key, LABEL, LABEL_STAMPS, MODE, SLOT_SIZE, Slot, XFCB, pack_time};
use crate::{Error, Name, Result, Timestamp};

/// Eight bytes, padded with spaces.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Password(pub [u8; 8]);

impl Password {
    /// No password. Assigning it lifts the protection.
    pub const NONE: Self = Self([b' '; 8]);

    pub(super) fn is_none(self) -> bool {
        self == Self::NONE || self.0 == [0; 8]
    }
}

bitflags::bitflags! {
    /// The data byte of a directory label.
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub struct LabelFlags: u8 {
        /// Files' passwords are enforced.
        const PASSWORDS = 0x80;
        /// The first stamp is the time of the last access.
        const STAMP_ACCESS = 0x40;
        /// The second stamp is the time of the last change.
        const STAMP_UPDATE = 0x20;
        /// The first stamp is the time of creation.
        const STAMP_CREATE = 0x10;
        /// There is a label.
        const EXISTS = 0x01;
    }
}

bitflags::bitflags! {
    /// What a file's password is needed for. Each bit implies those below it.
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub struct Protection: u8 {
        /// Opening it at all.
        const READ = 0x80;
        /// Opening it for writing.
        const WRITE = 0x40;
        /// Deleting or renaming it, or changing its attributes or password.
        const DELETE = 0x20;
    }
}

/// What CP/M knows of a file beyond its [`Entry`](crate::Entry).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct FileDetails {
    /// What its password guards.
    pub protection: Protection,
    /// When it was made or last used, in the form of BDOS function 69h; zeros if unknown.
    pub created: [u8; 4],
    /// When it was last changed, likewise.
    pub updated: [u8; 4],
    /// The user's own attributes, f1' to f4'.
    pub flags: [bool; 4],
}

/// The abilities of a volume that is a CP/M disk.
///
/// Such a volume shows the files of one user at a time. Its ordinary methods fail with
/// [`Error::WrongPassword`] unless one of the passwords on offer is the file's.
pub trait CpmMedia {
    /// Chooses whose files are seen, from 0 to 15. Open files are not affected.
    fn set_user(&mut self, user: u8);

    /// Offers passwords to all later calls: the one at the DMA address, and the default.
    fn offer_passwords(&mut self, passwords: [Password; 2]);

    /// The directory entry with this number, as stored, or `None` past the last.
    fn directory_entry(&self, index: usize) -> Option<[u8; 32]>;

    /// The disk parameter block, as function 1Fh gives it.
    fn parameter_block(&self) -> [u8; 17];

    /// A bit for each block, from the top bit of the first byte on, set if it is in use.
    fn allocation_vector(&self) -> Vec<u8>;

    /// The label's data byte; empty if there is no label.
    fn label_flags(&self) -> LabelFlags;

    /// Makes or changes the label. Asking for stamps makes room for them, if there is none yet.
    fn write_label(
        &mut self,
        name: Name,
        flags: LabelFlags,
        new_password: Option<Password>,
        now: Timestamp,
    ) -> Result<()>;

    /// A file's protection, stamps and flags.
    fn details(&mut self, name: Name) -> Result<FileDetails>;

    /// Sets a file's attributes f1' to f4'.
    fn set_flags(&mut self, name: Name, flags: [bool; 4]) -> Result<()>;

    /// Notes that a file has been opened, if the label asks for that.
    fn stamp_access(&mut self, name: Name, now: Timestamp) -> Result<()>;

    /// Makes or changes a file's XFCB. Unless the label turns passwords on, this is
    /// [`Error::AccessDenied`].
    fn write_xfcb(
        &mut self,
        name: Name,
        protection: Protection,
        new_password: Option<Password>,
    ) -> Result<()>;

    /// Fails if deleting a file needs a password that is not on offer.
    fn may_delete(&mut self, name: Name) -> Result<()>;

    /// Removes a file's XFCB, if it has one.
    fn remove_xfcb(&mut self, name: Name) -> Result<()>;
}

impl<D: BlockDevice> CpmVolume<D> {
    pub(super) fn require_password(&self, index: usize) -> Result<()> {
        let password = self.directory.slots[index].password();
        let accepted = self
            .passwords
            .is_none_or(|offered| offered.contains(&password));
        if accepted || password.is_none() {
            Ok(())
        } else {
            Err(Error::WrongPassword)
        }
    }

    fn protection(&self, key: Key) -> Protection {
        let mode = self
            .directory
            .xfcb(key)
            .map_or(0, |index| self.directory.slots[index].0[MODE]);
        Protection::from_bits_truncate(mode)
    }

    /// Fails if a file is guarded against `action` by a password that is not on offer.
    pub(super) fn authorise(&self, key: Key, action: Protection) -> Result<()> {
        let enforced = self.directory.label_flags().contains(LabelFlags::PASSWORDS);
        match self.directory.xfcb(key) {
            Some(index) if enforced && self.protection(key).bits() >= action.bits() => {
                self.require_password(index)
            }
            _ => Ok(()),
        }
    }

    /// Sets the stamps of a file that are among `which`, and that the label asks for.
    pub(super) fn stamp(&mut self, key: Key, which: LabelFlags, now: Timestamp) -> Result<()> {
        let which = which & self.directory.label_flags();
        let first = self.directory.first(key)?;
        if let Some(stamps) = self.directory.stamps(first) {
            if which.intersects(LabelFlags::STAMP_ACCESS | LabelFlags::STAMP_CREATE) {
                stamps[CREATED].copy_from_slice(&pack_time(now));
            }
            if which.contains(LabelFlags::STAMP_UPDATE) {
                stamps[UPDATED].copy_from_slice(&pack_time(now));
            }
        }
        Ok(())
    }

    pub(super) fn details_of(&mut self, key: Key) -> Result<FileDetails> {
        let first = self.directory.first(key)?;
        let flags = std::array::from_fn(|index| self.directory.slots[first].flag(1 + index));
        let (mut created, mut updated) = ([0; 4], [0; 4]);
        if let Some(stamps) = self.directory.stamps(first) {
            created.copy_from_slice(&stamps[CREATED]);
            updated.copy_from_slice(&stamps[UPDATED]);
        }
        Ok(FileDetails {
            protection: self.protection(key),
            created,
            updated,
            flags,
        })
    }

    /// Copies a file's protection to its stamps, where directory listers look for it.
    pub(super) fn mirror_protection(&mut self, key: Key) -> Result<()> {
        let (first, protection) = (self.directory.first(key)?, self.protection(key));
        if let Some(stamps) = self.directory.stamps(first) {
            stamps[PROTECTION] = protection.bits();
        }
        Ok(())
    }
}

impl<D: BlockDevice> CpmMedia for CpmVolume<D> {
    fn set_user(&mut self, user: u8) {
        self.user = user & 0x0F;
    }

    fn offer_passwords(&mut self, passwords: [Password; 2]) {
        self.passwords = Some(passwords);
    }

    fn directory_entry(&self, index: usize) -> Option<[u8; SLOT_SIZE]> {
        self.directory.slots.get(index).map(|slot| slot.0)
    }

    fn parameter_block(&self) -> [u8; 17] {
        self.parameters().parameter_block()
    }

    fn allocation_vector(&self) -> Vec<u8> {
        let blocks = self.parameters().blocks();
        let mut vector = vec![0xFF; blocks.div_ceil(8)];
        let free = self.directory.free_blocks();
        for block in free.chain(blocks..blocks.next_multiple_of(8)) {
            vector[block / 8] &= !(0x80 >> (block % 8));
        }
        vector
    }

    fn label_flags(&self) -> LabelFlags {
        self.directory.label_flags()
    }

    fn write_label(
        &mut self,
        name: Name,
        flags: LabelFlags,
        new_password: Option<Password>,
        now: Timestamp,
    ) -> Result<()> {
        self.directory
            .label()
            .map_or(Ok(()), |index| self.require_password(index))?;
        self.change(|volume| {
            let directory = &mut volume.directory;
            if !(flags - LabelFlags::PASSWORDS - LabelFlags::EXISTS).is_empty() {
                directory.make_room_for_stamps()?;
            }
            let mut fresh = Slot::new(LABEL, name);
            fresh.0[LABEL_STAMPS..][CREATED].copy_from_slice(&pack_time(now));
            let index = directory.label().map_or_else(|| directory.add(fresh), Ok)?;
            let label = &mut directory.slots[index];
            label.set_name(name);
            label.0[MODE] = (flags | LabelFlags::EXISTS).bits();
            label.0[LABEL_STAMPS..][UPDATED].copy_from_slice(&pack_time(now));
            if let Some(password) = new_password {
                label.set_password(password);
            }
            Ok(())
        })
    }

    fn details(&mut self, name: Name) -> Result<FileDetails> {
        self.details_of(self.key(&[name])?)
    }

    fn set_flags(&mut self, name: Name, flags: [bool; 4]) -> Result<()> {
        self.edit_entries(self.key(&[name])?, |slot| {
            (1..).zip(flags).for_each(|(at, on)| slot.set_flag(at, on));
        })
    }

    fn stamp_access(&mut self, name: Name, now: Timestamp) -> Result<()> {
        let key = self.key(&[name])?;
        match self.change(|volume| volume.stamp(key, LabelFlags::STAMP_ACCESS, now)) {
            Err(Error::WriteProtected) => Ok(()),
            stamped => stamped,
        }
    }

    fn write_xfcb(
        &mut self,
        name: Name,
        protection: Protection,
        new_password: Option<Password>,
    ) -> Result<()> {
        let key = self.key(&[name])?;
        self.directory.first(key)?;
        if !self.label_flags().contains(LabelFlags::PASSWORDS) {
            return Err(Error::AccessDenied);
        }
        self.authorise(key, Protection::DELETE)?;
        self.change(|volume| {
            let directory = &mut volume.directory;
            let fresh = Slot::new(key.user | XFCB, name);
            let index = directory
                .xfcb(key)
                .map_or_else(|| directory.add(fresh), Ok)?;
            let xfcb = &mut directory.slots[index];
            xfcb.0[MODE] = protection.bits();
            if let Some(password) = new_password {
                xfcb.set_password(password);
            }
            if protection.is_empty() || xfcb.password().is_none() {
                directory.free(index);
            }
            volume.mirror_protection(key)
        })
    }

    fn may_delete(&mut self, name: Name) -> Result<()> {
        self.authorise(self.key(&[name])?, Protection::DELETE)
    }

    fn remove_xfcb(&mut self, name: Name) -> Result<()> {
        let key = self.key(&[name])?;
        self.authorise(key, Protection::DELETE)?;
        self.change(|volume| {
            if let Some(index) = volume.directory.xfcb(key) {
                volume.directory.free(index);
            }
            volume.mirror_protection(key)
        })
    }
}
