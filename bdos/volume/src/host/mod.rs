//! A folder of the host as a volume.

mod cache;
mod describe;
mod facts;
mod install;
mod journal;
mod listing;
mod locks;
mod long_names;
mod protected;
mod resolve;
mod root;
mod spelling;
mod store;
mod volume;
mod watch;

use std::fs::{self, File};
use std::io;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use cap_std::fs::{Metadata, MetadataExt, OpenOptions};

use self::describe::{Describer, is_read_only, mode_for};
pub(crate) use self::facts::{Facts, Kind, Right, Version};
pub(crate) use self::install::Draft;
pub(crate) use self::journal::Journal;
pub(crate) use self::protected::Change;
use self::protected::Protected;
use self::resolve::{Lookup, Resolver};
use self::root::Root;
pub(crate) use self::root::{Identity, close};
use super::slots::Slots;
use super::{Access, Attributes, Error, FileId, Name, Result, Timestamp, Volume};
use crate::CodePage;

/// A folder of the host, used as it is.
///
/// - Names match in any letter case and keep their spelling. New files are in lower case.
/// - A long or non-ASCII name gets an alias that depends on that name alone, such as
///   `LON~ZRO6.C`. Names that start with a dot are hidden.
/// - Nothing outside the folder can be reached. A symbolic link works only if it is relative and
///   stays inside. The files of the JIT's disk cache, known by their mode, cannot be reached at all.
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

    /// Refuses to make, move or remove the host folder at `path`, to change a name or file in it, or
    /// to move what leads to it. It need not exist, or lie in this volume. This is for the folder of
    /// the JIT's disk cache, and a second call replaces the first.
    pub fn protect(mut self, path: impl Into<PathBuf>) -> Self {
        self.resolver.root.protected = Some(Arc::new(Protected::new(path.into())));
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
    if access == Access::ReadWrite {
        root.allow(host, Change::Other)?;
    }
    if access == Access::ReadWrite && is_read_only(&metadata) {
        return Err(io::ErrorKind::PermissionDenied.into());
    }
    Ok((file, metadata))
}
