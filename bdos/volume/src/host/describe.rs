//! Gives a host file its DOS attributes, size and time.

use std::collections::BTreeMap;
use std::path::Path;
use std::time::SystemTime;

use cap_std::fs::{Metadata, MetadataExt};

use super::root::Identity;
use crate::{Attributes, Entry, Name, Timestamp, Zone};

const OWNER_WRITE: u32 = 0o200;
const ANY_WRITE: u32 = 0o222;

/// Whether DOS would refuse to change the file. We ask, since the host lets root change anything.
pub(super) fn is_read_only(metadata: &Metadata) -> bool {
    metadata.is_file() && metadata.mode() & ANY_WRITE == 0
}

/// The permission bits that stand for `attributes`, changing as few of `mode` as possible.
pub(super) fn mode_for(attributes: Attributes, mode: u32) -> u32 {
    match mode & 0o777 {
        mode if attributes.contains(Attributes::READ_ONLY) => mode & !ANY_WRITE,
        mode if mode & ANY_WRITE == 0 => mode | OWNER_WRITE,
        mode => mode,
    }
}

pub(super) fn size_of(metadata: &Metadata) -> u32 {
    if metadata.is_dir() {
        0
    } else {
        metadata.len().try_into().unwrap_or(u32::MAX)
    }
}

/// What the guest set and the host cannot store. It lasts as long as the volume.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Note {
    pub(super) attributes: Option<Attributes>,
    pub(super) modified: Option<Timestamp>,
}

#[derive(Clone, Debug)]
pub(super) struct Describer {
    pub(super) zone: Zone,
    notes: BTreeMap<Identity, Note>,
}

impl Describer {
    pub(super) fn new() -> Self {
        Self {
            zone: Zone::host(),
            notes: BTreeMap::new(),
        }
    }

    pub(super) fn note(&mut self, file: Identity) -> &mut Note {
        self.notes.entry(file).or_default()
    }

    /// Drops the note on a removed file, whose identity the host will use again.
    pub(super) fn forget(&mut self, file: Identity) {
        self.notes.remove(&file);
    }

    /// Records that a file was written, and the time to show if not the host's.
    pub(super) fn written(&mut self, file: Identity, modified: Option<Timestamp>) {
        if modified.is_some() || self.notes.contains_key(&file) {
            let note = self.note(file);
            note.modified = modified;
            note.attributes = note.attributes.map(|noted| noted | Attributes::ARCHIVE);
        }
    }

    pub(super) fn modified(&self, metadata: &Metadata) -> Timestamp {
        self.notes
            .get(&Identity::of(metadata))
            .and_then(|note| note.modified)
            .unwrap_or_else(|| {
                self.zone.timestamp(
                    metadata
                        .modified()
                        .map_or(SystemTime::UNIX_EPOCH, |t| t.into_std()),
                )
            })
    }

    /// `None` for a device, pipe or socket, which the guest is not shown.
    pub(super) fn entry(&self, name: Name, host: &Path, metadata: &Metadata) -> Option<Entry> {
        let mut usual = Attributes::empty();
        usual.set(Attributes::ARCHIVE, metadata.is_file());
        usual.set(
            Attributes::HIDDEN,
            host.file_name()?.as_encoded_bytes().starts_with(b"."),
        );
        let noted = self
            .notes
            .get(&Identity::of(metadata))
            .and_then(|note| note.attributes);
        let mut attributes = noted.unwrap_or(usual);
        if metadata.is_dir() {
            attributes |= Attributes::DIRECTORY;
        } else if metadata.is_file() {
            attributes.set(Attributes::READ_ONLY, is_read_only(metadata));
        } else {
            return None;
        }
        Some(Entry::new(
            name,
            attributes,
            size_of(metadata),
            self.modified(metadata),
        ))
    }
}
