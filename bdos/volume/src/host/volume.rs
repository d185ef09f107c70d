//! [`Volume`] for a folder.

use std::fs::{self, File};
use std::io::{self, Read};
use std::os::unix::fs::PermissionsExt;

use cap_std::fs::{MetadataExt, Permissions};

use super::describe::{is_read_only, mode_for, size_of};
use super::resolve::Lookup;
use super::root::{Identity, Root, close};
use super::{Change, HostFolder, install, locks, open_existing, options};
use crate::transfer::{read_host, write_host};
use crate::{Access, Attributes, Entry, Error, FileId, Name, Result, Stamp, Timestamp, Volume};
use crate::{LongNames, Obstacle, Sharing};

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
            Lookup::Vacant(host) => {
                let root = &self.resolver.root;
                root.allow(&host, Change::Other)?;
                root.open(&host, options(access).create(true).truncate(true))?
            }
        };
        self.admit_created(opened, attributes, now)
    }

    fn create_new(
        &mut self,
        path: &[Name],
        attributes: Attributes,
        now: Timestamp,
    ) -> Result<FileId> {
        let host = self.resolver.vacancy(path, Change::Other)?;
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
        self.resolver.root.allow(&host, Change::Other)?;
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
        let (host, metadata) = self.resolver.find_to_change(path)?;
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
        let (old, metadata) = self.resolver.find_to_change(from)?;
        if metadata.is_file() {
            self.refuse_if_denied(&old)?;
        }
        if to.len() > from.len() && to.starts_with(from) {
            return Err(Error::AccessDenied);
        }
        let new = self.resolver.vacancy(to, Change::Other)?;
        let root = &self.resolver.root;
        Ok(root.at_entry(&old, |source, old| {
            root.at_entry(&new, |target, new| source.rename(old, target, new))
        })?)
    }

    fn set_attributes(&mut self, path: &[Name], attributes: Attributes) -> Result<()> {
        let (host, metadata) = self.resolver.find_to_change(path)?;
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
        let host = self.resolver.vacancy(path, Change::MakeDir)?;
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
        self.resolver.root.allow(&host, Change::Other)?;
        self.describer
            .forget(Identity::of(&self.resolver.root.metadata(&host)?));
        Ok(self
            .resolver
            .root
            .at_entry(&host, |dir, host| dir.remove_dir(host))?)
    }
}
