//! Finds the host path of a guest's path.
//!
//! Nearly every file is spelled in lower case or in upper, and trying those two needs no listing.
//! The listing is for mixed case and aliases, and for being sure that a name is missing.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::io;
use std::path::{Component, Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use cap_std::fs::Metadata;

use super::cache::Cache;
use super::listing::Listing;
use super::protected::Change;
use super::root::Root;
use super::spelling::{short_name, spellings};
use crate::CodePage;
use crate::long_name::Reserved;
use crate::{Error, Name, Result};

/// Bounds the memory of [`Resolver::known_dirs`].
const MAX_KNOWN_DIRS: usize = 1024;
/// Bounds the memory of [`Resolver::chosen`].
const MAX_CHOSEN: usize = 1 << 16;

/// What a path leads to.
pub(super) enum Lookup<T> {
    /// A file, and what the probe made of it.
    Found(PathBuf, T),
    /// Nothing, in a directory that exists. A new file would get this path.
    Vacant(PathBuf),
}

#[derive(Clone, Debug)]
pub(super) struct Resolver {
    pub(super) root: Root,
    pub(super) upper_case: bool,
    pub(super) code_page: CodePage,
    pub(super) reserved: Reserved,
    /// The names with a space or an accent that the guest has chosen for new files. While the
    /// volume lasts, such a file is listed under that name rather than an alias.
    chosen: BTreeMap<OsString, Name>,
    cache: Arc<Mutex<Cache>>,
    /// Where directories were last found. A stale path shows itself by failing.
    known_dirs: BTreeMap<Vec<Name>, PathBuf>,
}

impl Resolver {
    pub(super) fn new(root: Root) -> Self {
        let (reserved, chosen, cache, known_dirs) = Default::default();
        Self {
            root,
            upper_case: false,
            code_page: CodePage::default(),
            reserved,
            chosen,
            cache,
            known_dirs,
        }
    }

    /// Calls `probe` on each host path that `path` may stand for, until one exists.
    pub(super) fn lookup<T>(
        &mut self,
        path: &[Name],
        probe: impl Fn(&Root, &Path) -> io::Result<T>,
    ) -> Result<Lookup<T>> {
        let Some((&name, dir)) = path.split_last() else {
            return Ok(Lookup::Found(
                PathBuf::new(),
                probe(&self.root, "".as_ref())?,
            ));
        };
        let found = self.in_dir(dir, |this, dir| this.lookup_in(dir, name, &probe))?;
        if let Lookup::Vacant(host) = &found
            && let Some(file) = host.file_name().filter(|file| short_name(file).is_none())
            && self.reserved.get(name).is_none()
            && self.chosen.len() < MAX_CHOSEN
        {
            self.chosen.insert(file.into(), name);
        }
        Ok(found)
    }

    /// The files of a directory that match a pattern, in the order of their names.
    pub(super) fn matching(&self, dir: &Path, pattern: Name) -> Result<Vec<(Name, OsString)>> {
        self.with_listing(dir, |listing| {
            let mut files = listing.matching(pattern);
            if !self.chosen.is_empty() {
                files.retain(|(_, host)| !self.chosen.contains_key(host));
                let chosen = (self.chosen.iter()).filter(|(host, name)| {
                    name.matches(pattern) && listing.name_of(host).is_some()
                });
                files.extend(chosen.map(|(host, &name)| (name, host.clone())));
                files.sort_unstable();
            }
            files
        })
    }

    /// As [`Resolver::lookup`], for a file that must exist.
    pub(super) fn find<T>(
        &mut self,
        path: &[Name],
        probe: impl Fn(&Root, &Path) -> io::Result<T>,
    ) -> Result<(PathBuf, T)> {
        match self.lookup(path, probe) {
            Ok(Lookup::Found(host, value)) => Ok((host, value)),
            Ok(Lookup::Vacant(_)) | Err(Error::InvalidName) => Err(Error::FileNotFound),
            Err(error) => Err(error),
        }
    }

    /// As [`Resolver::find`], for a file or directory that is to be changed.
    pub(super) fn find_to_change(&mut self, path: &[Name]) -> Result<(PathBuf, Metadata)> {
        let (host, metadata) = self.find(path, Root::metadata)?;
        self.root.allow(&host, Change::Other)?;
        Ok((host, metadata))
    }

    /// The host path for a name that must not exist yet, not even as a broken link.
    pub(super) fn vacancy(&mut self, path: &[Name], change: Change) -> Result<PathBuf> {
        let exists =
            |root: &Root, host: &Path| root.at_entry(host, |dir, p| dir.symlink_metadata(p));
        match path {
            [] => Err(Error::AlreadyExists),
            _ => match self.lookup(path, exists)? {
                Lookup::Vacant(host) => Ok(self.root.allow(&host, change).map(|()| host)?),
                Lookup::Found(..) => Err(Error::AlreadyExists),
            },
        }
    }

    /// Finds a directory afresh.
    pub(super) fn find_dir(&mut self, path: &[Name]) -> Result<PathBuf> {
        match self.find(path, Root::metadata) {
            Ok((host, metadata)) if metadata.is_dir() => Ok(host),
            Ok(_) | Err(Error::FileNotFound | Error::AccessDenied) => Err(Error::PathNotFound),
            Err(error) => Err(error),
        }
    }

    /// Calls `act` with a directory's host path; again, if that turns out to be stale.
    pub(super) fn in_dir<T>(
        &mut self,
        path: &[Name],
        act: impl Fn(&Self, &Path) -> Result<T>,
    ) -> Result<T> {
        if path.is_empty() {
            return act(self, "".as_ref());
        }
        match self.known_dirs.get(path).map(|host| act(self, host)) {
            None | Some(Err(Error::PathNotFound)) => {}
            Some(result) => return result,
        }
        if self.known_dirs.len() >= MAX_KNOWN_DIRS {
            self.known_dirs.clear();
        }
        let host = self.find_dir(path)?;
        let result = act(self, &host);
        self.known_dirs.insert(path.to_vec(), host);
        result
    }

    pub(super) fn with_listing<T>(
        &self,
        dir: &Path,
        read: impl FnOnce(&Listing) -> T,
    ) -> Result<T> {
        self.with_cache(|cache| cache.listing(&self.root, dir).map(read))
    }

    fn with_cache<T>(&self, ask: impl FnOnce(&mut Cache) -> io::Result<T>) -> Result<T> {
        let mut cache = self.cache.lock().unwrap_or_else(PoisonError::into_inner);
        let answer = ask(&mut cache).inspect_err(|error| self.root.note_shortage(error));
        answer.map_err(|error| match error.into() {
            Error::FileNotFound => Error::PathNotFound,
            error => error,
        })
    }

    /// The guest's path for a host path relative to the root.
    pub(super) fn locate(&self, host: &Path) -> Result<Vec<Name>> {
        let (mut dir, mut names) = (PathBuf::new(), Vec::new());
        for component in host
            .components()
            .filter(|component| *component != Component::CurDir)
        {
            let Component::Normal(file) = component else {
                return Err(Error::PathNotFound);
            };
            let name = match short_name(file) {
                Some(name) if self.is_first_spelling(&dir, name, file) => Some(name),
                _ => self.with_listing(&dir, |listing| listing.name_of(file))?,
            };
            names.push(name.ok_or(Error::FileNotFound)?);
            dir.push(file);
        }
        Ok(names)
    }

    /// Whether `file` is what a lookup of `name` finds without the listing.
    fn is_first_spelling(&self, dir: &Path, name: Name, file: &std::ffi::OsStr) -> bool {
        let mut spellings = self.spellings(name).into_iter().flatten();
        spellings
            .find(|text| self.root.metadata(&dir.join(text)).is_ok())
            .is_some_and(|t| *t == *file)
    }

    /// The host's name for a new file.
    pub(super) fn new_spelling(&self, name: Name) -> Result<String> {
        if let Some(long) = self.reserved.get(name) {
            return Ok(long.into());
        }
        let [lower, upper] = self.spellings(name).ok_or(Error::InvalidName)?;
        Ok(if self.upper_case { upper } else { lower })
    }

    fn spellings(&self, name: Name) -> Option<[String; 2]> {
        spellings(name, |byte| self.code_page.decode(byte))
    }

    fn lookup_in<T>(
        &self,
        dir: &Path,
        name: Name,
        probe: &impl Fn(&Root, &Path) -> io::Result<T>,
    ) -> Result<Lookup<T>> {
        let attempt = |host: PathBuf| match probe(&self.root, &host) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => None,
            result => Some(
                result
                    .map(|value| Lookup::Found(host, value))
                    .map_err(Error::from),
            ),
        };
        let [lower, upper] = self.spellings(name).ok_or(Error::InvalidName)?;
        if name.stem().contains(&b'~') {
            // An alias is seldom spelt as it stands. Should two clash, a new file keeps the one
            // that it was promised.
            let reserved = self.reserved.get(name).map(|long| dir.join(long));
            let recall = || self.with_cache(|cache| cache.recall(&self.root, dir, name));
            let found = (reserved.and_then(attempt)).or_else(|| attempt(dir.join(recall().ok()??)));
            if let Some(result) = found {
                return result;
            }
        }
        if let Some(result) = attempt(dir.join(&lower)).or_else(|| attempt(dir.join(&upper))) {
            return result;
        }
        let listed = self
            .with_cache(|cache| cache.find(&self.root, dir, name))?
            .map(|host| dir.join(host));
        listed
            .and_then(attempt)
            .unwrap_or_else(|| Ok(Lookup::Vacant(dir.join(self.new_spelling(name)?))))
    }
}
