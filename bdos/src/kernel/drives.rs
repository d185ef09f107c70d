//! The mounted volumes and their current directories.

use super::{DosError, DosPath, Drive};
use crate::CodePage;
use crate::volume::image::Password;
use crate::volume::{Name, Volume};

/// The longest current directory, without `C:\`: programs give function 47h 64 bytes for it.
const LONGEST_DIRECTORY: usize = 63;

struct Mount {
    volume: Box<dyn Volume>,
    read_only: bool,
    /// Read-only until a program resets it.
    held: bool,
    directory: DosPath,
}

/// The drives.
pub struct Drives {
    mounts: [Option<Mount>; Drive::COUNT as usize + 1],
    pub(super) provided: Option<DosPath>,
    /// The floating drives that have been pointed at a directory.
    floating: Vec<(Drive, DosPath)>,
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
            floating: Vec::new(),
            current: Drive::C,
            last_used: Drive::C,
            code_page,
        }
    }

    /// Puts a volume in a drive, with its root as the current directory.
    pub fn mount(&mut self, drive: Drive, mut volume: Box<dyn Volume>) {
        if let Some(media) = volume.cpm() {
            media.offer_passwords([Password::NONE; 2]);
        }
        self.mounts[usize::from(drive.index())] = Some(Mount {
            read_only: volume
                .sectors()
                .is_some_and(|disk| disk.is_write_protected()),
            held: false,
            volume,
            directory: DosPath::root(drive),
        });
    }

    /// Forbids writes to a drive for good.
    pub fn protect(&mut self, drive: Drive) -> Result<(), DosError> {
        self.get_mut(drive)?.read_only = true;
        Ok(())
    }

    /// Forbids writes to a drive for now, or allows them again.
    pub(crate) fn hold(&mut self, drive: Drive, held: bool) -> Result<(), DosError> {
        self.get_mut(drive)?.held = held;
        Ok(())
    }

    /// Points a floating drive at a directory. A letter that is mounted does not float.
    pub(crate) fn float(&mut self, drive: Drive, directory: DosPath) -> Result<(), DosError> {
        if !Drive::FLOATING.contains(&drive) || self.mounts[usize::from(drive.index())].is_some() {
            return Err(DosError::InvalidDrive);
        }
        self.check_directory(&directory)?;
        self.floating.retain(|floating| floating.0 != drive);
        self.floating.push((drive, directory));
        Ok(())
    }

    /// Whether a floating drive points at a directory.
    pub(super) fn floats_on(&self, directory: &DosPath) -> bool {
        self.floating
            .iter()
            .any(|floating| floating.1 == *directory)
    }

    /// The drives that have a volume, in order.
    pub fn mounted(&self) -> impl Iterator<Item = Drive> + '_ {
        self.mounts
            .iter()
            .flatten()
            .map(|mount| mount.directory.drive)
            .filter(|&drive| drive != Drive::SYSTEM)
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
        Ok(self.get_mut(drive)?.volume.as_mut())
    }

    /// A drive's volume, for writing.
    pub fn writable(&mut self, drive: Drive) -> Result<&mut dyn Volume, DosError> {
        let mount = self.get_mut(drive)?;
        if mount.read_only || mount.held {
            return Err(DosError::WriteProtected);
        }
        self.volume(drive)
    }

    /// A drive's current directory.
    pub fn directory(&self, drive: Drive) -> Result<&DosPath, DosError> {
        match self.floated(drive) {
            Some(directory) => Ok(directory),
            None => Ok(&self.get(drive)?.directory),
        }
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
        let resolve = |text| self.resolve(text).or(Err(DosError::PathNotFound));
        match rest.strip_prefix(b"=") {
            Some(target) => self.float(drive, resolve(target)?),
            None if self.floated(drive).is_some() => self.float(drive, resolve(text)?),
            None => self.change_directory(resolve(text)?),
        }
    }

    fn check_directory(&mut self, path: &DosPath) -> Result<(), DosError> {
        let mount = self.get_mut(path.drive)?;
        let fits = path.to_bytes().len() <= r"C:\".len() + LONGEST_DIRECTORY;
        if !fits || !mount.volume.is_dir(&path.names) {
            return Err(DosError::PathNotFound);
        }
        Ok(())
    }

    /// Reads a path whose last name may be a pattern. Nothing need exist but the drive.
    pub fn resolve_pattern(&self, text: &[u8]) -> Result<DosPath, DosError> {
        let (drive, rest) = self.split_drive(text);
        let start = drive.and_then(|drive| self.directory(drive).ok());
        // DOS takes a colon after a device's name, as in `CON:`.
        let rest = rest.strip_suffix(b":").unwrap_or(rest);
        start
            .ok_or(DosError::PathNotFound)?
            .clone()
            .follow(rest, self.code_page)
    }

    /// Reads the path of one file or directory.
    pub fn resolve(&self, text: &[u8]) -> Result<DosPath, DosError> {
        let path = self.resolve_pattern(text)?;
        match path.name() {
            _ if text.is_empty() => Err(DosError::PathNotFound),
            Some(name) if name.has_wildcards() => Err(DosError::FileNotFound),
            _ => Ok(path),
        }
    }

    /// The path that an FCB means by a drive number and a name.
    pub fn locate(&self, number: u8, name: Name) -> Result<DosPath, DosError> {
        Ok(self.directory(self.numbered(number)?)?.join(name))
    }

    fn split_drive<'a>(&self, text: &'a [u8]) -> (Option<Drive>, &'a [u8]) {
        match text.trim_ascii_start() {
            [letter, b':', rest @ ..] => (Drive::from_letter(*letter), rest),
            rest => (Some(self.current), rest),
        }
    }

    fn floated(&self, drive: Drive) -> Option<&DosPath> {
        let floating = self.floating.iter().find(|floating| floating.0 == drive);
        floating.map(|(_, directory)| directory)
    }

    /// The place in `mounts` of a drive, or of the one that it floats on.
    fn place(&self, drive: Drive) -> usize {
        self.floated(drive)
            .map_or(drive, |directory| directory.drive)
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
