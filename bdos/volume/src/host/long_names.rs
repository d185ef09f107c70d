//! [`LongNames`] for a folder, whose files have the host's names.

use super::HostFolder;
use super::resolve::Lookup;
use super::root::Root;
use crate::{LongNames, Name};

impl LongNames for HostFolder {
    fn short_name(&mut self, dir: &[Name], long: &str) -> Option<Name> {
        let found = self.resolver.in_dir(dir, |resolver, dir| {
            resolver.with_listing(dir, |listing| listing.find_long(long))
        });
        found.ok()?
    }

    fn long_name(&mut self, path: &[Name]) -> Option<String> {
        match self.resolver.lookup(path, Root::metadata) {
            Ok(Lookup::Found(host, _)) => Some(host.file_name()?.to_str()?.into()),
            // The file may be waiting in a private layer.
            _ => self.resolver.reserved.get(*path.last()?).map(Into::into),
        }
    }

    fn reserve(&mut self, dir: &[Name], long: &str) -> Option<Name> {
        let mut reserved = std::mem::take(&mut self.resolver.reserved);
        let name = reserved.reserve(long, |alias| {
            self.long_name(&[dir, &[alias]].concat())
                .is_some_and(|other| other != long)
        });
        self.resolver.reserved = reserved;
        name
    }
}
