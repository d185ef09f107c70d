//! What a private layer must know of a host file, to answer as the folder itself would.

use std::io;
use std::path::{Component, Path};

use cap_std::fs::{Metadata, MetadataExt};
use rustix::fs::{Access, AtFlags};

use super::protected::{Change, is_sealed};
use super::root::{Identity, Root};
use super::spelling::first_choice;
use super::{HostFolder, Lookup};
use crate::{Entry, Error, Name, Result};

const STICKY: u32 = 0o1000;

/// Differs once a file has been written to or replaced.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Version {
    identity: Identity,
    size: u64,
    modified: (i64, i64),
}

impl Version {
    pub(super) fn of(metadata: &Metadata) -> Self {
        Self {
            identity: Identity::of(metadata),
            size: metadata.len(),
            modified: (metadata.mtime(), metadata.mtime_nsec()),
        }
    }
}

/// Where a relative symbolic link leads: so many directories up, and then down these names.
#[derive(Clone, Debug)]
pub(crate) struct Link {
    pub(crate) up: usize,
    pub(crate) down: Vec<Name>,
}

/// What has a name in a directory.
#[derive(Clone, Debug)]
pub(crate) enum Kind {
    /// A file or directory, or a link to one that is not to be had by a path in the volume.
    Entry(Entry),
    Link(Link),
    /// A device, pipe or socket, or a link that leads nowhere. It only takes up its name.
    Special,
}

#[derive(Clone, Debug)]
pub(crate) struct Facts {
    pub(crate) kind: Kind,
    pub(crate) version: Option<Version>,
    /// Set for a file that has other names too.
    pub(crate) shared: Option<Identity>,
}

/// Something that the host's permissions may forbid.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Right {
    /// Writing to a file, or making and removing names in a directory.
    Write,
    /// Setting a mode or a time.
    Own,
    /// Taking this name out of its directory.
    Unlink,
}

pub(super) fn entry_metadata(root: &Root, host: &Path) -> io::Result<Metadata> {
    root.at_entry(host, |dir, path| dir.symlink_metadata(path))
}

impl HostFolder {
    /// Describes what is at `path`, without following a link there.
    pub(crate) fn facts(&mut self, path: &[Name]) -> Result<Facts> {
        let (host, own) = self.resolver.find(path, entry_metadata)?;
        let is_link = own.is_symlink();
        let facts = |kind, shared| Facts {
            kind,
            version: Some(Version::of(&own)),
            shared,
        };
        let target = match is_link {
            true => match self.link(&host) {
                Some(link) => return Ok(facts(Kind::Link(link), None)),
                None => match self.resolver.root.metadata(&host) {
                    Err(error) if error.kind() == io::ErrorKind::NotFound => {
                        return Ok(facts(Kind::Special, None));
                    }
                    target => target?,
                },
            },
            false if is_sealed(&own) => return Ok(facts(Kind::Special, None)),
            false => own.clone(),
        };
        let name = path.last().copied().unwrap_or(Name::BLANK);
        let kind = self.describer.entry(name, &host, &target);
        let is_shared = target.is_file() && (is_link || target.nlink() > 1);
        Ok(facts(
            kind.map_or(Kind::Special, Kind::Entry),
            is_shared.then(|| Identity::of(&target)),
        ))
    }

    fn link(&self, host: &Path) -> Option<Link> {
        let root = &self.resolver.root;
        let text = root.at_entry(host, |dir, path| dir.read_link(path)).ok()?;
        let (mut at, mut up, mut down) = (host.parent()?.to_owned(), 0, Vec::new());
        for component in text.components() {
            match component {
                Component::CurDir => {}
                Component::ParentDir if down.is_empty() && at.pop() => up += 1,
                Component::Normal(file) => {
                    at.push(file);
                    // A file that is missing has the name that it would get, unless another has.
                    let located = self.resolver.locate(&at).ok();
                    let name = located.and_then(|names| names.last().copied());
                    down.push(name.or_else(|| self.unclaimed_name(&at))?);
                }
                _ => return None,
            }
        }
        Some(Link { up, down })
    }

    fn unclaimed_name(&self, host: &Path) -> Option<Name> {
        let name = first_choice(host.file_name()?);
        let claimed = |listing: &super::listing::Listing| listing.get(name).is_some();
        let claimed = self.resolver.with_listing(host.parent()?, claimed);
        (claimed != Ok(true)).then_some(name)
    }

    /// Fails if a new name at `path` would change the protected folder.
    pub(crate) fn require_unprotected(&mut self, path: &[Name], change: Change) -> Result<()> {
        if self.resolver.root.protected_in_reach().is_some()
            && let Ok(host) = self.host_path(path)
        {
            self.resolver.root.allow(&host, change)?;
        }
        Ok(())
    }

    /// Fails as the host would, if we lack a right to what is at `path`.
    pub(crate) fn require(&mut self, path: &[Name], right: Right) -> Result<()> {
        let probe = match right {
            Right::Unlink => entry_metadata,
            Right::Write | Right::Own => Root::metadata,
        };
        let Lookup::Found(host, metadata) = self.resolver.lookup(path, probe)? else {
            return Err(Error::FileNotFound);
        };
        let root = &self.resolver.root;
        if !(matches!(right, Right::Write) && metadata.is_dir()) {
            root.allow(&host, Change::Other)?;
        }
        let writable = |host: &Path| {
            root.at_target(host, |dir, path| {
                let (access, flags) = (Access::WRITE_OK, AtFlags::EACCESS);
                Ok(rustix::fs::accessat(dir, path, access, flags)?)
            })
        };
        let owns = |metadata: &Metadata| {
            let user = rustix::process::geteuid();
            user.is_root() || user.as_raw() == metadata.uid()
        };
        let allowed = match right {
            Right::Write => writable(&host).map(|()| true)?,
            Right::Own => owns(&metadata),
            Right::Unlink => {
                let parent = host.parent().unwrap_or(&host);
                writable(parent)?;
                let parent = root.metadata(parent)?;
                parent.mode() & STICKY == 0 || owns(&metadata) || owns(&parent)
            }
        };
        allowed.then_some(()).ok_or(Error::AccessDenied)
    }

    /// The bytes that the host's disk has free, if it tells.
    pub(crate) fn free_bytes(&self) -> Option<u64> {
        let ask = |dir: &cap_std::fs::Dir, _: &Path| Ok(rustix::fs::fstatvfs(dir)?);
        let disk = self.resolver.root.at_target("".as_ref(), ask).ok()?;
        let blocks = match rustix::process::geteuid().is_root() {
            true => disk.f_bfree,
            false => disk.f_bavail,
        };
        (disk.f_blocks > 0).then(|| blocks.saturating_mul(disk.f_frsize))
    }
}
