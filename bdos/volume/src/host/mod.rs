//! A folder of the host as a volume.

mod cache;
mod describe;
mod facts;
mod install;
mod journal;
mod listing;
mod locks;
mod long_names;
mod resolve;
mod root;
mod spelling;
mod store;
mod watch;

use std::fs::{self, File};
use std::io::{self, Read};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use cap_std::fs::{Metadata, MetadataExt, OpenOptions, Permissions};

use self::describe::{Describer, is_read_only, mode_for, size_of};
pub(crate) use self::facts::{Facts, Kind, Right, Version};
pub(crate) use self::install::Draft;
pub(crate) use self::journal::Journal;
use self::resolve::{Lookup, Resolver};
use self::root::Root;
pub(crate) use self::root::{Identity, close};
use super::slots::Slots;
use super::transfer::{read_host, write_host};
use super::{Access, Attributes, Entry, Error, FileId, Name, Result, Stamp, Timestamp, Volume};
use crate::{CodePage, LongNames, Obstacle, Sharing};

/// A folder of the host, used as it is.
///
/// - Names match in any letter case and keep their spelling. New files are in lower case.
/// - A long or non-ASCII name gets an alias that depends on that name alone, such as
///   `LON~ZRO6.C`. Names that start with a dot are hidden.
/// - Nothing outside the folder can be reached. A symbolic link works only if it is relative and
///   stays inside.
/// - Sharing modes and record locks are the host's, so they hold between processes.
/// - Read-only is the host's write permission. The other attributes last as long as the volume.
///
/// A clone has no open files but shares the cached listings, so give each of many machines a clone.
#[derive(Debug)]
pub struct HostFolder {
    resolver: Resolver,
    describer: Describer,
    guest_times: bool,
    files: Slots<OpenFile>,
}

#[derive(Debug)]
struct OpenFile {
    file: File,
    identity: Identity,
    access: Access,
    written: bool,
    chosen_time: Option<Timestamp>,
}

impl Clone for HostFolder {
    fn clone(&self) -> Self {
        let (resolver, describer) = (self.resolver.clone(), self.describer.clone());
        Self {
            resolver,
            describer,
            guest_times: self.guest_times,
            files: Slots::default(),
        }
    }
}

impl HostFolder {
    /// Opens a folder.
    pub fn new(path: impl AsRef<Path>) -> io::Result<Self> {
        let resolver = Resolver::new(Root::new(path.as_ref())?);
        Ok(Self {
            resolver,
            describer: Describer::new(),
            guest_times: false,
            files: Slots::default(),
        })
    }

    /// Follows symbolic links wherever they lead, out of the folder too.
    pub fn follow_symlinks(mut self, follow: bool) -> Self {
        self.resolver.root.follow_symlinks = follow;
        self
    }

    /// Names new files in upper case.
    pub fn upper_case(mut self, upper: bool) -> Self {
        self.resolver.upper_case = upper;
        self
    }

    /// The code page of the names of new files. The default is 437.
    pub fn code_page(mut self, page: CodePage) -> Self {
        self.resolver.code_page = page;
        self
    }

    /// Shows the guest its own clock's time on what it writes, so that a run on a fixed clock
    /// repeats. The host's times stay true, for the sake of `make`.
    pub fn guest_times(mut self, guest: bool) -> Self {
        self.guest_times = guest;
        self
    }

    /// Gives the guest the times of files in UTC, rather than in the host's zone.
    pub fn utc_times(mut self, utc: bool) -> Self {
        self.describer.zone = if utc {
            crate::Zone::utc()
        } else {
            crate::Zone::host()
        };
        self
    }

    /// The guest's path of a host file, given relative to the folder.
    pub fn locate(&self, host: impl AsRef<Path>) -> Result<Vec<Name>> {
        self.resolver.locate(host.as_ref())
    }

    /// The host's path, relative to the folder, that a guest's file has or would be given.
    pub fn host_path(&mut self, path: &[Name]) -> Result<PathBuf> {
        match (self.resolver.lookup(path, Root::metadata), path) {
            (Ok(Lookup::Found(host, _) | Lookup::Vacant(host)), _) => Ok(host),
            (Err(Error::PathNotFound), [dir @ .., name]) => Ok(self
                .host_path(dir)?
                .join(self.resolver.new_spelling(*name)?)),
            (Err(error), _) => Err(error),
        }
    }

    fn admit(&mut self, file: File, metadata: &Metadata, access: Access) -> FileId {
        let identity = Identity::of(metadata);
        self.files.insert(OpenFile {
            file,
            identity,
            access,
            written: false,
            chosen_time: None,
        })
    }

    /// Finishes the creation of a file that is open and empty.
    fn admit_created(
        &mut self,
        (file, metadata): (File, Metadata),
        attributes: Attributes,
        now: Timestamp,
    ) -> Result<FileId> {
        if attributes.contains(Attributes::READ_ONLY) {
            file.set_permissions(fs::Permissions::from_mode(mode_for(
                attributes,
                metadata.mode(),
            )))?;
        }
        let identity = Identity::of(&metadata);
        self.describer.forget(identity);
        if attributes.intersects(Attributes::HIDDEN | Attributes::SYSTEM) {
            self.describer.note(identity).attributes = Some(attributes & Attributes::SETTABLE);
        }
        self.describer
            .written(identity, self.guest_times.then_some(now));
        Ok(self.admit(file, &metadata, Access::ReadWrite))
    }

    fn for_writing(&mut self, file: FileId) -> Result<&File> {
        let open = self.files.get(file)?;
        if open.access == Access::Read {
            return Err(Error::AccessDenied);
        }
        open.written = true;
        Ok(&open.file)
    }

    /// Gives a file that was written its time.
    fn stamp(&mut self, file: FileId, now: Timestamp) -> Result<()> {
        let open = self.files.get(file)?;
        if !std::mem::take(&mut open.written) {
            return Ok(());
        }
        self.describer
            .written(open.identity, self.guest_times.then_some(now));
        open.chosen_time
            .map_or(Ok(()), |time| self.set_modified(file, time))
    }

    /// Fails if another open of the file at `host` denies anything to others.
    fn refuse_if_denied(&self, host: &Path) -> Result<()> {
        let opened = self.resolver.root.open(host, &mut options(Access::Read));
        opened.map_or(Ok(()), |(file, _)| locks::refuse_if_denied(&file))
    }

    fn metadata(&mut self, file: FileId) -> Result<Metadata> {
        Ok(Metadata::from_file(&self.files.get(file)?.file)?)
    }
}

fn options(access: Access) -> OpenOptions {
    OpenOptions::new()
        .read(true)
        .write(access == Access::ReadWrite)
        .clone()
}

fn open_existing(root: &Root, host: &Path, access: Access) -> io::Result<(File, Metadata)> {
    let (file, metadata) = root.open(host, &mut options(access))?;
    if access == Access::ReadWrite && is_read_only(&metadata) {
        return Err(io::ErrorKind::PermissionDenied.into());
    }
    Ok((file, metadata))
}

impl Volume for HostFolder {
    fn entry(&mut self, path: &[Name]) -> Result<Entry> {
        let Some(&name) = path.last() else {
            return Ok(Entry::ROOT);
        };
        let (host, metadata) = self.resolver.find(path, Root::metadata)?;
        self.describer
            .entry(name, &host, &metadata)
            .ok_or(Error::FileNotFound)
    }

    fn is_dir(&mut self, path: &[Name]) -> bool {
        path.is_empty() || self.resolver.find_dir(path).is_ok()
    }

    fn list(&mut self, dir: &[Name], pattern: Name) -> Result<Vec<Entry>> {
        if !pattern.has_wildcards() {
            return match self.entry(&[dir, &[pattern]].concat()) {
                Err(Error::FileNotFound | Error::AccessDenied) => Ok(Vec::new()),
                entry => Ok(vec![entry?]),
            };
        }
        self.resolver.in_dir(dir, |resolver, dir| {
            let matching = resolver.matching(dir, pattern)?;
            let entries = matching.into_iter().filter_map(|(name, host)| {
                let host = dir.join(host);
                self.describer
                    .entry(name, &host, &resolver.root.metadata(&host).ok()?)
            });
            Ok(entries.collect())
        })
    }

    fn names(&mut self, dir: &[Name], pattern: Name) -> Result<Vec<Name>> {
        if !pattern.has_wildcards() {
            return Ok(self.list(dir, pattern)?.iter().map(|e| e.name).collect());
        }
        let files = (self.resolver).in_dir(dir, |resolver, dir| resolver.matching(dir, pattern))?;
        Ok(files.into_iter().map(|(name, _)| name).collect())
    }

    fn open(&mut self, path: &[Name], access: Access) -> Result<FileId> {
        let (_, (file, metadata)) = self
            .resolver
            .find(path, |root, host| open_existing(root, host, access))?;
        Ok(self.admit(file, &metadata, access))
    }

    fn read(&mut self, file: FileId, offset: u32, buffer: &mut [u8]) -> Result<usize> {
        read_host(&self.files.get(file)?.file, offset, buffer)
    }

    fn size(&mut self, file: FileId) -> Result<u32> {
        Ok(size_of(&self.metadata(file)?))
    }

    fn modified(&mut self, file: FileId) -> Result<Timestamp> {
        let metadata = self.metadata(file)?;
        Ok(self
            .files
            .get(file)?
            .chosen_time
            .unwrap_or_else(|| self.describer.modified(&metadata)))
    }

    fn close(&mut self, file: FileId, now: Timestamp) -> Result<()> {
        let stamped = self.stamp(file, now);
        close(self.files.remove(file)?.file)?;
        stamped
    }

    fn create(&mut self, path: &[Name], attributes: Attributes, now: Timestamp) -> Result<FileId> {
        let access = Access::ReadWrite;
        let opened = match self
            .resolver
            .lookup(path, |root, host| open_existing(root, host, access))?
        {
            Lookup::Found(_, (file, metadata)) => {
                locks::refuse_if_denied(&file)?;
                file.set_len(0)?;
                (file, metadata)
            }
            Lookup::Vacant(host) => self
                .resolver
                .root
                .open(&host, options(access).create(true).truncate(true))?,
        };
        self.admit_created(opened, attributes, now)
    }

    fn create_new(
        &mut self,
        path: &[Name],
        attributes: Attributes,
        now: Timestamp,
    ) -> Result<FileId> {
        let host = self.resolver.vacancy(path)?;
        let opened = self
            .resolver
            .root
            .open(&host, options(Access::ReadWrite).create_new(true))?;
        self.admit_created(opened, attributes, now)
    }

    fn replace(
        &mut self,
        path: &[Name],
        content: &mut dyn Read,
        attributes: Attributes,
        stamp: Stamp,
    ) -> Result<()> {
        let (host, old_mode) = match self.resolver.lookup(path, Root::metadata)? {
            Lookup::Found(host, old) if old.is_file() => {
                self.describer.forget(Identity::of(&old));
                (host, Some(old.mode()))
            }
            Lookup::Found(..) => return Err(Error::AccessDenied),
            Lookup::Vacant(host) => (host, None),
        };
        let fill = |file: &mut File| {
            io::copy(content, file)?;
            if old_mode.is_some() || attributes.contains(Attributes::READ_ONLY) {
                let mode = old_mode.unwrap_or(file.metadata()?.permissions().mode());
                file.set_permissions(fs::Permissions::from_mode(mode_for(attributes, mode)))?;
            }
            match stamp {
                Stamp::Chosen(time) => file.set_modified(self.describer.zone.system_time(time)),
                Stamp::Written(_) => Ok(()),
            }
        };
        Ok(self.resolver.root.at_target(&host, |dir, path| {
            // Replace what a link leads to, as writing through the link would have.
            let target = if old_mode.is_some() {
                dir.canonicalize(path)?
            } else {
                path.into()
            };
            let name = target.file_name().unwrap_or_default().as_ref();
            match target
                .parent()
                .filter(|parent| !parent.as_os_str().is_empty())
            {
                Some(parent) => install::install(&dir.open_dir(parent)?, name, fill),
                None => install::install(dir, name, fill),
            }
        })?)
    }

    fn write(&mut self, file: FileId, offset: u32, bytes: &[u8]) -> Result<usize> {
        write_host(self.for_writing(file)?, offset, bytes)
    }

    fn set_size(&mut self, file: FileId, size: u32) -> Result<()> {
        Ok(self.for_writing(file)?.set_len(size.into())?)
    }

    fn set_modified(&mut self, file: FileId, time: Timestamp) -> Result<()> {
        let open = self.files.get(file)?;
        open.file
            .set_modified(self.describer.zone.system_time(time))?;
        open.chosen_time = Some(time);
        // Some programs keep flags in a time's impossible values, which the host would lose.
        self.describer.note(open.identity).modified = Some(time);
        Ok(())
    }

    fn commit(&mut self, file: FileId, now: Timestamp) -> Result<()> {
        let open = self.files.get(file)?;
        // Closing any descriptor of a file makes a network file system store it.
        let duplicate = open.written.then(|| open.file.try_clone().ok()).flatten();
        self.stamp(file, now)?;
        Ok(duplicate.map_or(Ok(()), close)?)
    }

    fn remove(&mut self, path: &[Name]) -> Result<()> {
        let (host, metadata) = self.resolver.find(path, Root::metadata)?;
        if !metadata.is_file() || is_read_only(&metadata) {
            return Err(Error::AccessDenied);
        }
        self.refuse_if_denied(&host)?;
        self.describer.forget(Identity::of(&metadata));
        Ok(self
            .resolver
            .root
            .at_entry(&host, |dir, host| dir.remove_file(host))?)
    }

    fn rename(&mut self, from: &[Name], to: &[Name]) -> Result<()> {
        let (old, metadata) = self.resolver.find(from, Root::metadata)?;
        if metadata.is_file() {
            self.refuse_if_denied(&old)?;
        }
        if to.len() > from.len() && to.starts_with(from) {
            return Err(Error::AccessDenied);
        }
        let new = self.resolver.vacancy(to)?;
        let root = &self.resolver.root;
        Ok(root.at_entry(&old, |source, old| {
            root.at_entry(&new, |target, new| source.rename(old, target, new))
        })?)
    }

    fn set_attributes(&mut self, path: &[Name], attributes: Attributes) -> Result<()> {
        let (host, metadata) = self.resolver.find(path, Root::metadata)?;
        if metadata.is_file()
            && is_read_only(&metadata) != attributes.contains(Attributes::READ_ONLY)
        {
            let mode = fs::Permissions::from_mode(mode_for(attributes, metadata.mode()));
            let permissions = Permissions::from_std(mode);
            self.resolver
                .root
                .at_target(&host, |dir, host| dir.set_permissions(host, permissions))?;
        }
        self.describer.note(Identity::of(&metadata)).attributes =
            Some(attributes & Attributes::SETTABLE);
        Ok(())
    }

    fn make_dir(&mut self, path: &[Name], now: Timestamp) -> Result<()> {
        let host = self.resolver.vacancy(path)?;
        self.resolver
            .root
            .at_entry(&host, |dir, host| dir.create_dir(host))?;
        if self.guest_times {
            self.describer.written(
                Identity::of(&self.resolver.root.metadata(&host)?),
                Some(now),
            );
        }
        Ok(())
    }

    fn long_names(&mut self) -> Option<&mut dyn LongNames> {
        Some(self)
    }

    fn sharing(&mut self) -> Option<&mut dyn Sharing> {
        Some(self)
    }

    fn origin(&mut self, path: &[Name]) -> Option<crate::Origin> {
        let (host, metadata) = self.resolver.find(path, Root::metadata).ok()?;
        let own = (self.resolver.root).at_entry(&host, |dir, host| dir.symlink_metadata(host));
        Some(crate::Origin {
            identity: Identity::of(&metadata),
            is_link: own.is_ok_and(|own| own.is_symlink()),
        })
    }

    fn take_obstacle(&mut self) -> Option<Obstacle> {
        self.resolver.root.obstacle().take()
    }

    fn folder(&mut self) -> Option<&mut HostFolder> {
        Some(self)
    }

    fn remove_dir(&mut self, path: &[Name]) -> Result<()> {
        if path.is_empty() {
            return Err(Error::AccessDenied);
        }
        let host = self.resolver.find_dir(path)?;
        self.describer
            .forget(Identity::of(&self.resolver.root.metadata(&host)?));
        Ok(self
            .resolver
            .root
            .at_entry(&host, |dir, host| dir.remove_dir(host))?)
    }
}
