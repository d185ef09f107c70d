//! The mounted volumes and their current directories.

use super::spellings::Spellings;
use super::{DosError, DosPath, Drive};
use crate::CodePage;
use crate::volume::image::Password;
use crate::volume::{Obstacle, Volume};

/// The longest current directory, without `C:\`: programs give function 47h 64 bytes for it.
const LONGEST_DIRECTORY: usize = 63;

struct Disk {
    volume: Box<dyn Volume>,
    read_only: bool,
}

impl Disk {
    fn new(mut volume: Box<dyn Volume>) -> Self {
        if let Some(media) = volume.cpm() {
            media.offer_passwords([Password::NONE; 2]);
        }
        let read_only = volume
            .sectors()
            .is_some_and(|disk| disk.is_write_protected());
        Self { volume, read_only }
    }
}

struct Mount {
    disks: Vec<Disk>,
    /// Which of them is in the drive.
    inserted: usize,
    /// The disk has been changed, and the BIOS is yet to say so.
    changed: bool,
    /// Read-only until a program resets it.
    held: bool,
    directory: DosPath,
}

/// A letter that stands for a directory of another drive.
struct Link {
    drive: Drive,
    /// The true path of its current directory.
    directory: DosPath,
    /// For a substituted drive, how many of those names are above its root. A floating drive
    /// hides none.
    hidden: Option<usize>,
}

/// The drives.
pub struct Drives {
    mounts: [Option<Mount>; Drive::COUNT as usize + 1],
    pub(super) provided: Option<DosPath>,
    links: Vec<Link>,
    pub(super) spellings: Spellings,
    current: Drive,
    /// The drive to blame for a critical error.
    pub last_used: Drive,
    /// The code page, by which names are raised to upper case.
    pub code_page: CodePage,
}

impl Drives {
    pub(crate) fn new(code_page: CodePage) -> Self {
        Self {
            mounts: Default::default(),
            provided: None,
            links: Vec::new(),
            spellings: Spellings::default(),
            current: Drive::C,
            last_used: Drive::C,
            code_page,
        }
    }

    /// Puts a volume in a drive, with its root as the current directory.
    pub fn mount(&mut self, drive: Drive, volume: Box<dyn Volume>) {
        self.mounts[usize::from(drive.index())] = Some(Mount {
            disks: vec![Disk::new(volume)],
            inserted: 0,
            changed: false,
            held: false,
            directory: DosPath::root(drive),
        });
    }

    /// Gives a drive one more disk, for [`Kernel::change_disk`](super::Kernel::change_disk).
    pub fn add_disk(&mut self, drive: Drive, volume: Box<dyn Volume>) -> Result<(), DosError> {
        self.get_mut(drive)?.disks.push(Disk::new(volume));
        Ok(())
    }

    /// The drives that have several disks, in order.
    pub fn changers(&self) -> impl Iterator<Item = Drive> + '_ {
        let mounts = self.mounts.iter().flatten();
        mounts
            .filter(|mount| mount.disks.len() > 1)
            .map(|mount| mount.directory.drive)
    }

    /// Puts a disk in, and gives its number. As in DOS, a current directory that it lacks gives way
    /// to the root.
    pub(super) fn insert(
        &mut self,
        drive: Drive,
        number: Option<usize>,
    ) -> Result<usize, DosError> {
        let mount = self.get_mut(drive)?;
        let number = number.unwrap_or((mount.inserted + 1) % mount.disks.len());
        let disk = mount.disks.get_mut(number).ok_or(DosError::InvalidData)?;
        if !disk.volume.is_dir(&mount.directory.names) {
            mount.directory.names.clear();
        }
        mount.changed |= number != mount.inserted;
        mount.inserted = number;
        Ok(number)
    }

    /// Whether a drive's disk has been changed since this was last asked.
    pub fn take_change(&mut self, drive: Drive) -> bool {
        (self.get_mut(drive)).is_ok_and(|mount| std::mem::take(&mut mount.changed))
    }

    /// The number of the disk that is in a drive.
    pub(super) fn inserted(&self, drive: Drive) -> usize {
        self.get(drive).map_or(0, |mount| mount.inserted)
    }

    /// One of a drive's disks, whether it is in or not.
    pub(super) fn disk(
        &mut self,
        drive: Drive,
        number: usize,
    ) -> Result<&mut dyn Volume, DosError> {
        let disk = self.get_mut(drive)?.disks.get_mut(number);
        Ok(disk.ok_or(DosError::InvalidDrive)?.volume.as_mut())
    }

    /// Forbids writes to a drive for good.
    pub fn protect(&mut self, drive: Drive) -> Result<(), DosError> {
        for disk in &mut self.get_mut(drive)?.disks {
            disk.read_only = true;
        }
        Ok(())
    }

    /// Forbids writes to a drive for now, or allows them again.
    pub(crate) fn hold(&mut self, drive: Drive, held: bool) -> Result<(), DosError> {
        self.get_mut(drive)?.held = held;
        Ok(())
    }

    /// Points a floating drive at a directory. A letter that is mounted does not float.
    pub(crate) fn float(&mut self, drive: Drive, directory: DosPath) -> Result<(), DosError> {
        match Drive::FLOATING.contains(&drive) {
            true => self.point(drive, directory, None),
            false => Err(DosError::InvalidDrive),
        }
    }

    /// As [`float`](Self::float), for any letter that is not mounted. `None` frees the letter.
    pub(crate) fn float_any(
        &mut self,
        drive: Drive,
        directory: Option<DosPath>,
    ) -> Result<(), DosError> {
        match directory {
            Some(directory) => return self.point(drive, directory, None),
            None if drive == self.current => return Err(DosError::AccessDenied),
            None => self.links.retain(|link| link.drive != drive),
        }
        Ok(())
    }

    /// Makes a letter that is not mounted stand for a directory, as SUBST does, or with `None`
    /// ends that. Paths on it resolve to true paths. The current drive cannot be changed so.
    pub fn substitute(&mut self, drive: Drive, root: Option<DosPath>) -> Result<(), DosError> {
        let is_substitute = self.substitutes().any(|(other, _)| other == drive);
        match root {
            _ if drive == self.current => Err(DosError::AccessDenied),
            Some(root) if !is_substitute => {
                let hidden = Some(root.names.len());
                self.point(drive, root, hidden)
            }
            None if is_substitute => {
                self.links.retain(|link| link.drive != drive);
                Ok(())
            }
            _ => Err(DosError::InvalidDrive),
        }
    }

    /// The substituted drives in order, each with the true path of its root.
    pub fn substitutes(&self) -> impl Iterator<Item = (Drive, DosPath)> + '_ {
        (0..Drive::COUNT).filter_map(|index| {
            let link = self.link(Drive::from_index(index)?)?;
            let mut root = link.directory.clone();
            root.names.truncate(link.hidden?);
            Some((link.drive, root))
        })
    }

    /// Whether a floating or substituted drive is in a directory or below it.
    pub(super) fn is_linked_to(&self, directory: &DosPath) -> bool {
        (self.links.iter()).any(|link| link.directory.starts_with(directory))
    }

    /// The drives that have a volume, in order.
    pub fn mounted(&self) -> impl Iterator<Item = Drive> + '_ {
        self.mounts
            .iter()
            .flatten()
            .map(|mount| mount.directory.drive)
            .filter(|&drive| drive != Drive::SYSTEM)
    }

    /// What the volumes have met that no DOS error could express, since this was last asked.
    pub fn take_obstacles(&mut self) -> Vec<Obstacle> {
        let disks = self
            .mounts
            .iter_mut()
            .flatten()
            .flat_map(|it| &mut it.disks);
        (disks.filter_map(|disk| disk.volume.take_obstacle())).collect()
    }

    /// The current drive.
    pub fn current(&self) -> Drive {
        self.current
    }

    /// Makes a drive the current one.
    pub fn select(&mut self, drive: Drive) -> Result<(), DosError> {
        self.get(drive)?;
        self.current = drive;
        Ok(())
    }

    /// The mounted drive for a number as most calls take it: 0 for the current one, 1 for A.
    pub fn numbered(&self, number: u8) -> Result<Drive, DosError> {
        let drive = match number {
            0 => self.current,
            _ => Drive::from_index(number - 1).ok_or(DosError::InvalidDrive)?,
        };
        self.get(drive).map(|_| drive)
    }

    /// A drive's volume, for reading.
    pub fn volume(&mut self, drive: Drive) -> Result<&mut dyn Volume, DosError> {
        let mount = self.get_mut(drive)?;
        Ok(mount.disks[mount.inserted].volume.as_mut())
    }

    /// A drive's volume, for writing.
    pub fn writable(&mut self, drive: Drive) -> Result<&mut dyn Volume, DosError> {
        let mount = self.get_mut(drive)?;
        if mount.disks[mount.inserted].read_only || mount.held {
            return Err(DosError::WriteProtected);
        }
        self.volume(drive)
    }

    /// The true path of a drive's current directory.
    pub fn directory(&self, drive: Drive) -> Result<&DosPath, DosError> {
        match self.link(drive) {
            Some(link) => Ok(&link.directory),
            None => Ok(&self.get(drive)?.directory),
        }
    }

    /// A drive's current directory as programs are told it, which on a substituted drive is from
    /// that drive's root. It is for showing, and does not lead to the files.
    pub fn shown_directory(&self, drive: Drive) -> Result<DosPath, DosError> {
        let mut path = self.directory(drive)?.clone();
        if let Some(hidden) = self.link(drive).and_then(|link| link.hidden) {
            path.names.drain(..hidden);
            path.drive = drive;
        }
        Ok(path)
    }

    /// Makes `path` the current directory of its drive.
    pub fn change_directory(&mut self, path: DosPath) -> Result<(), DosError> {
        self.check_directory(&path)?;
        let drive = path.drive;
        self.get_mut(drive)?.directory = path;
        Ok(())
    }

    /// Changes directory as a program or a user spells it. `N:=PATH` points a floating drive
    /// there, and a path on such a drive moves that and not the drive beneath it.
    pub fn change_to(&mut self, text: &[u8]) -> Result<(), DosError> {
        let (drive, rest) = self.split_drive(text);
        let drive = drive.ok_or(DosError::PathNotFound)?;
        let target = rest.strip_prefix(b"=");
        let path =
            (self.resolve_existing(target.unwrap_or(text))).or(Err(DosError::PathNotFound))?;
        match self.link(drive).map(|link| link.hidden) {
            _ if target.is_some() => self.float(drive, path),
            Some(hidden) => self.point(drive, path, hidden),
            None => self.change_directory(path),
        }
    }

    fn check_directory(&mut self, path: &DosPath) -> Result<(), DosError> {
        let volume = self.volume(path.drive)?;
        let fits = path.to_bytes().len() <= r"C:\".len() + LONGEST_DIRECTORY;
        if !fits || !volume.is_dir(&path.names) {
            return Err(DosError::PathNotFound);
        }
        Ok(())
    }

    fn link(&self, drive: Drive) -> Option<&Link> {
        self.links.iter().find(|link| link.drive == drive)
    }

    /// Points a letter that is not mounted at a directory.
    fn point(
        &mut self,
        drive: Drive,
        directory: DosPath,
        hidden: Option<usize>,
    ) -> Result<(), DosError> {
        if self.mounts[usize::from(drive.index())].is_some() {
            return Err(DosError::InvalidDrive);
        }
        self.check_directory(&directory)?;
        self.links.retain(|link| link.drive != drive);
        self.links.push(Link {
            drive,
            directory,
            hidden,
        });
        Ok(())
    }

    /// How many names of a drive's true paths are above its root.
    pub(super) fn root_depth(&self, drive: Drive) -> usize {
        self.link(drive).and_then(|link| link.hidden).unwrap_or(0)
    }

    /// The place in `mounts` of a drive, or of the one that it floats on.
    fn place(&self, drive: Drive) -> usize {
        self.link(drive)
            .map_or(drive, |link| link.directory.drive)
            .index()
            .into()
    }

    fn get(&self, drive: Drive) -> Result<&Mount, DosError> {
        self.mounts[self.place(drive)]
            .as_ref()
            .ok_or(DosError::InvalidDrive)
    }

    fn get_mut(&mut self, drive: Drive) -> Result<&mut Mount, DosError> {
        self.last_used = drive;
        self.mounts[self.place(drive)]
            .as_mut()
            .ok_or(DosError::InvalidDrive)
    }
}
