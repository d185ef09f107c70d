//! One host directory's files under their 8.3 names.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::{OsStr, OsString};
use std::sync::OnceLock;

use super::spelling::{first_choice, precedence};
use crate::Name;
use crate::long_name::{alias, fold};

/// The names depend only on which files there are, not on the order in which they came.
#[derive(Debug, Default)]
pub(super) struct Listing {
    files: BTreeMap<Name, OsString>,
    /// Names caught up in a clash. A change to one of them may rename other files.
    contested: BTreeSet<Name>,
    /// The files by their names in lower case. It is made when a long name is first looked up.
    folded: OnceLock<BTreeSet<(String, OsString)>>,
}

impl Listing {
    pub(super) fn new(hosts: impl Iterator<Item = OsString>) -> Self {
        let mut wishes: Vec<_> = hosts.map(|host| (first_choice(&host), host)).collect();
        wishes.sort_unstable_by(|a, b| {
            a.0.cmp(&b.0)
                .then_with(|| precedence(&a.1).cmp(&precedence(&b.1)))
        });
        let mut losers = Vec::new();
        wishes.dedup_by(|later, first| {
            let clash = later.0 == first.0;
            losers.extend(clash.then(|| (later.0, std::mem::take(&mut later.1))));
            clash
        });
        let mut listing = Self {
            files: wishes.into_iter().collect(),
            ..Self::default()
        };
        for (mut name, host) in losers {
            for attempt in 1.. {
                listing.contested.insert(name);
                if !listing.files.contains_key(&name) {
                    break;
                }
                name = alias(&host, attempt);
            }
            listing.files.insert(name, host);
        }
        listing
    }

    pub(super) fn len(&self) -> usize {
        self.files.len()
    }

    pub(super) fn get(&self, name: Name) -> Option<&OsString> {
        self.files.get(&name)
    }

    /// The name of a host file.
    pub(super) fn name_of(&self, host: &OsStr) -> Option<Name> {
        let candidates = std::iter::once(first_choice(host)).chain(self.contested.iter().copied());
        candidates
            .into_iter()
            .find(|name| self.files.get(name).is_some_and(|found| found == host))
    }

    /// The name of the file that is spelt `long`, or failing that differs only in letter case.
    pub(super) fn find_long(&self, long: &str) -> Option<Name> {
        self.name_of(long.as_ref()).or_else(|| {
            let index = || self.files.values().map(|host| folded(host)).collect();
            let key = fold(long);
            let same = (self.folded.get_or_init(index))
                .range((key.clone(), OsString::new())..)
                .take_while(|(other, _)| *other == key);
            self.name_of(&same.min_by_key(|(_, host)| precedence(host))?.1)
        })
    }

    /// The files that match a pattern, in order. Only those with its fixed prefix are looked at.
    pub(super) fn matching(&self, pattern: Name) -> Vec<(Name, OsString)> {
        let bound = |wild| {
            Name::from_bytes(
                pattern
                    .as_bytes()
                    .map(|byte| if byte == b'?' { wild } else { byte }),
            )
        };
        let range = self.files.range(bound(u8::MIN)..=bound(u8::MAX));
        range
            .filter(|(name, _)| name.matches(pattern))
            .map(|(n, host)| (*n, host.clone()))
            .collect()
    }

    /// Records that a host file now exists, or no longer does.
    pub(super) fn update(&mut self, host: &OsStr, exists: bool) {
        match self.folded.get_mut() {
            Some(index) if exists => drop(index.insert(folded(host))),
            Some(index) => drop(index.remove(&folded(host))),
            None => {}
        }
        let name = first_choice(host);
        if self.contested.contains(&name) || self.get(name).is_some_and(|other| other != host) {
            let others = std::mem::take(&mut self.files)
                .into_values()
                .filter(|other| other != host);
            *self = Self::new(others.chain(exists.then(|| host.to_owned())));
        } else if exists {
            self.files.insert(name, host.to_owned());
        } else {
            self.files.remove(&name);
        }
    }
}

fn folded(host: &OsStr) -> (String, OsString) {
    (fold(&host.to_string_lossy()), host.into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn updates_give_the_same_names_as_a_fresh_scan() {
        let alias = first_choice("long_name.c".as_ref()).to_string();
        let hosts = [
            "Ab.c",
            "AB.C",
            "ab.c",
            "aB.c",
            "long_name.c",
            "long_name.C",
            &alias,
            "z",
        ];
        let (mut listing, mut present) = (Listing::default(), BTreeSet::new());
        // A Gray code visits every subset, changing one file at a time.
        for step in 1..1u32 << hosts.len() {
            let host = OsString::from(hosts[step.trailing_zeros() as usize]);
            let exists = !present.remove(&host) && present.insert(host.clone());
            listing.update(&host, exists);
            assert_eq!(listing.files, Listing::new(present.iter().cloned()).files);
            let is_long = |host: &OsString| host.eq_ignore_ascii_case("long_name.c");
            assert_eq!(
                listing.find_long("LONG_NAME.C").is_some(),
                present.iter().any(is_long)
            );
            assert!(present.iter().all(|host| listing.name_of(host).is_some()));
        }
    }
}
