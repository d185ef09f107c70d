//! Keeps directory listings, and keeps them true while other processes write.
//!
//! A short run in a big directory does best with no listing: it tries each spelling of the few
//! names that it wants, until that has cost about as much as reading the directory would.
//!
//! A listing is good while its directory's change time stands still. That is enough for a quiet
//! directory, but a big, busy one would be read again and again. Once that has cost about as much
//! as a watch does, the directory is watched, and its listing follows the host's notices.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::io;
use std::path::Path;
use std::time::{Duration, SystemTime};

use cap_std::fs::{Metadata, MetadataExt};

use super::listing::Listing;
use super::root::{Identity, Root};
use super::spelling::every_spelling;
use super::watch::{Notice, WatchId, Watcher, is_local};
use crate::Name;

/// Entries read over again before a directory is watched. Closing a watcher takes milliseconds,
/// which a short run in a small folder must not pay.
const REREADS_BEFORE_WATCHING: usize = 20_000;
/// Trying one spelling takes about as long as listing this much of a directory.
const BYTES_PER_TRY: u64 = 64;
/// Bounds the memory that a walk of a huge tree takes.
const MAX_DIRECTORIES: usize = 1024;

/// When a directory last changed, since the Unix epoch.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct ChangeTime(Duration);

impl ChangeTime {
    fn of(metadata: &Metadata) -> Self {
        let nanoseconds = Duration::from_nanos(metadata.ctime_nsec() as u64);
        Self(Duration::from_secs(metadata.ctime().max(0) as u64) + nanoseconds)
    }

    /// Whether a further change is sure to give another time. File systems stamp with a coarse
    /// clock: the scheduler's tick at best, two seconds at worst.
    fn is_settled(self) -> bool {
        let grain = Duration::from_millis(if self.0.subsec_nanos() == 0 {
            2_100
        } else {
            25
        });
        SystemTime::UNIX_EPOCH
            .elapsed()
            .is_ok_and(|now| now > self.0 + grain)
    }
}

#[derive(Debug, Default)]
enum Validity {
    #[default]
    Stale,
    WhileUnchanged(ChangeTime),
    Watched(WatchId),
}

#[derive(Debug, Default)]
struct Cached {
    listing: Listing,
    validity: Validity,
    reread: usize,
    spellings_tried: u64,
}

impl Cached {
    fn is_current(&self, dir: &Metadata) -> bool {
        match self.validity {
            Validity::Stale => false,
            Validity::WhileUnchanged(then) => then == ChangeTime::of(dir),
            Validity::Watched(_) => true,
        }
    }
}

#[derive(Debug, Default)]
pub(super) struct Cache {
    directories: BTreeMap<Identity, Cached>,
    watcher: Watcher,
}

impl Cache {
    /// The host file that has a name now.
    pub(super) fn find(
        &mut self,
        root: &Root,
        dir: &Path,
        name: Name,
    ) -> io::Result<Option<OsString>> {
        let metadata = self.catch_up(root, dir)?;
        let cached = self.directories.entry(Identity::of(&metadata)).or_default();
        if cached.is_current(&metadata) {
            return Ok(cached.listing.get(name).cloned());
        }
        if let Some(mut spellings) = every_spelling(name)
            && cached.spellings_tried + spellings.len() as u64 <= metadata.len() / BYTES_PER_TRY
            && let handle = root.open_dir(dir)?
            && is_local(&handle)
        {
            cached.spellings_tried += spellings.len() as u64;
            return Ok(spellings.find(|host| handle.symlink_metadata(host).is_ok()));
        }
        Ok(self.refresh(root, dir, &metadata)?.get(name).cloned())
    }

    /// As [`Cache::find`], but only if a listing is at hand.
    pub(super) fn recall(
        &mut self,
        root: &Root,
        dir: &Path,
        name: Name,
    ) -> io::Result<Option<OsString>> {
        let metadata = self.catch_up(root, dir)?;
        let cached = self.directories.get(&Identity::of(&metadata));
        let current = cached.filter(|cached| cached.is_current(&metadata));
        Ok(current.and_then(|cached| cached.listing.get(name).cloned()))
    }

    /// The listing of a directory as it is now.
    pub(super) fn listing(&mut self, root: &Root, dir: &Path) -> io::Result<&Listing> {
        let metadata = self.catch_up(root, dir)?;
        self.refresh(root, dir, &metadata)
    }

    /// Learns what the host has to say about a directory.
    fn catch_up(&mut self, root: &Root, dir: &Path) -> io::Result<Metadata> {
        if self.directories.len() > MAX_DIRECTORIES {
            self.directories
                .retain(|_, cached| matches!(cached.validity, Validity::Watched(_)));
        }
        let metadata = root.metadata(dir)?;
        self.follow_notices();
        Ok(metadata)
    }

    fn refresh(&mut self, root: &Root, dir: &Path, metadata: &Metadata) -> io::Result<&Listing> {
        let cached = self.directories.entry(Identity::of(metadata)).or_default();
        if cached.is_current(metadata) {
            return Ok(&cached.listing);
        }
        let changed = ChangeTime::of(metadata);
        // The validity is fixed before the reading, so that a change during it is not missed.
        let handle = root.open_dir(dir)?;
        cached.reread += cached.listing.len();
        let watch = (cached.reread >= REREADS_BEFORE_WATCHING).then(|| self.watcher.watch(&handle));
        let validity = match watch.flatten() {
            Some(watch) => Validity::Watched(watch),
            None if changed.is_settled() => Validity::WhileUnchanged(changed),
            None => Validity::Stale,
        };
        let hosts = handle.entries()?.map(|entry| Ok(entry?.file_name()));
        cached.listing = Listing::new(hosts.collect::<io::Result<Vec<_>>>()?.into_iter());
        cached.validity = validity;
        Ok(&cached.listing)
    }

    fn follow_notices(&mut self) {
        self.watcher.drain(|watch, notice| {
            for cached in self.directories.values_mut() {
                let Validity::Watched(id) = cached.validity else {
                    continue;
                };
                match notice {
                    Notice::Overflow => cached.validity = Validity::Stale,
                    _ if id != watch => {}
                    Notice::Ended => cached.validity = Validity::Stale,
                    Notice::File { name, exists } => cached.listing.update(name, exists),
                }
            }
        });
    }
}
