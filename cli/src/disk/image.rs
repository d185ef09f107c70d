//! An open image, and finding files in it.

use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant, SystemTime};

use dosplus::CodePage;
use dosplus::volume::image::{Image, Medium, fatfs};
use dosplus::volume::{self, Access, Entry, Name, Timestamp, Volume, Zone};

use super::names::{self, Spec};
use super::{Failure, Result, Source, fault};
use crate::images;

/// Twice what a DOS path can reach.
pub(super) const DEEPEST: usize = 64;
const USERS: u8 = 16;

/// A file or directory in an image.
#[derive(Clone)]
pub(super) struct Found {
    /// Its CP/M user number; 0 on a FAT disk.
    pub(super) user: u8,
    pub(super) path: Vec<Name>,
    pub(super) entry: Entry,
}

pub(super) struct Disk {
    pub(super) image: Image,
    pub(super) medium: Medium,
    pub(super) path: PathBuf,
    pub(super) page: CodePage,
    pub(super) zone: Zone,
    /// The user named its format.
    pub(super) forced: bool,
}

impl Disk {
    pub(super) fn read(source: &Source) -> Result<Self> {
        Self::open(source, Access::Read)
    }

    pub(super) fn write(source: &Source) -> Result<Self> {
        Self::open(source, Access::ReadWrite)
    }

    fn open(source: &Source, access: Access) -> Result<Self> {
        let (path, page) = (source.image.clone(), source.codepage);
        let hints = images::hints(
            source.format.as_deref(),
            source.partition,
            source.diskdefs.as_deref(),
        )?;
        let deadline = Instant::now().checked_add(source.timeout.unwrap_or(images::BRIEF_WAIT));
        let refused = |error| refusal(&path, &error);
        let medium = images::open(&path, access, deadline, &false.into()).map_err(refused)?;
        if let (Some(container), Access::ReadWrite) = (medium.container(), access) {
            return Err(fault(
                path.display(),
                format!("{container} files are only read; dosplus disk convert makes a raw image"),
            ));
        }
        let mut image = Image::open(&medium, &hints).map_err(refused)?;
        if let Image::Cpm(volume) = &mut image {
            // Whoever can read the image has no need of its passwords.
            volume.ignore_passwords();
        }
        Ok(Self {
            image,
            medium,
            path,
            page,
            zone: Zone::host(),
            forced: source.format.is_some(),
        })
    }

    /// The volume, as a user sees it.
    pub(super) fn volume(&mut self, user: u8) -> &mut dyn Volume {
        let volume = self.image.volume();
        if let Some(media) = volume.cpm() {
            media.set_user(user);
        }
        volume
    }

    pub(super) fn is_cpm(&self) -> bool {
        matches!(self.image, Image::Cpm(_))
    }

    pub(super) fn spec(&self, text: &str) -> Result<Spec> {
        let spec = Spec::parse(text, self.page)?;
        if spec.user.is_some() && !self.is_cpm() {
            return Err(fault(text, "only CP/M disks have user numbers"));
        }
        Ok(spec)
    }

    /// All that a path names, which is something. The root of a CP/M disk is one for each user.
    pub(super) fn find(&mut self, text: &str) -> Result<Vec<Found>> {
        let spec = self.spec(text)?;
        let users = match spec.user {
            None if self.is_cpm() && spec.names.is_empty() => 0..USERS,
            user => user.unwrap_or(0)..user.unwrap_or(0) + 1,
        };
        let root = |user| Found {
            user,
            path: Vec::new(),
            entry: Entry::ROOT,
        };
        let mut found: Vec<_> = users.map(root).collect();
        for &pattern in &spec.names {
            let mut members = Vec::new();
            for directory in found.iter().filter(|found| found.entry.is_dir()) {
                members.extend(self.members(directory)?);
            }
            // Programs can store names in lower case; the very name is preferred.
            let exact = members.iter().any(|member| member.entry.name == pattern);
            let folded =
                |name: Name| Name::from_bytes(name.as_bytes().map(|byte| self.page.upper(byte)));
            members.retain(
                |Found { entry, .. }| match exact && !pattern.has_wildcards() {
                    true => entry.name == pattern,
                    false => folded(entry.name).matches(pattern),
                },
            );
            found = members;
        }
        if found.is_empty() {
            return Err(fault(text, format!("not found in {}", self.path.display())));
        }
        Ok(found)
    }

    pub(super) fn members(&mut self, directory: &Found) -> Result<Vec<Found>> {
        let Found { user, ref path, .. } = *directory;
        if path.len() >= DEEPEST {
            return Err(self.failure(user, path, "directories are nested too deeply"));
        }
        let entries = self.attempt(user, path, |volume| volume.list(path, Name::ANY))?;
        let member = |entry: Entry| Found {
            user,
            path: [path, &[entry.name][..]].concat(),
            entry,
        };
        Ok(entries.into_iter().map(member).collect())
    }

    /// Fails for a directory of which only a part can be listed.
    pub(super) fn verify(&mut self, found: &Found) -> Result {
        match self.damage(&found.path) {
            Some(damage) => Err(self.failure(found.user, &found.path, damage)),
            None => Ok(()),
        }
    }

    /// Does something to the file at `path`, which a failure then names.
    pub(super) fn attempt<T>(
        &mut self,
        user: u8,
        path: &[Name],
        action: impl FnOnce(&mut dyn Volume) -> volume::Result<T>,
    ) -> Result<T> {
        action(self.volume(user)).map_err(|error| {
            let reason = match error {
                volume::Error::Damaged => self.damage(path).unwrap_or_else(|| {
                    "the disk is damaged; see dosplus disk check --repair".into()
                }),
                volume::Error::BadSector => {
                    "a sector of it is bad, or missing from the image".into()
                }
                volume::Error::WriteProtected => "the image file is read-only".into(),
                _ => error.to_string(),
            };
            self.failure(user, path, reason)
        })
    }

    fn damage(&mut self, path: &[Name]) -> Option<String> {
        let Image::Fat(volume) = &mut self.image else {
            return None;
        };
        let path: Vec<_> = path.iter().map(|&name| name.into()).collect();
        match volume.file_system().verify(&path) {
            Err(error @ fatfs::Error::Damaged(_)) => {
                Some(format!("{error}; see dosplus disk check --repair"))
            }
            _ => None,
        }
    }

    pub(super) fn failure(&self, user: u8, path: &[Name], reason: impl Display) -> Failure {
        fault(self.show(user, path), reason)
    }

    /// A path as the commands take it.
    pub(super) fn show(&self, user: u8, path: &[Name]) -> String {
        let names: Vec<_> = path
            .iter()
            .map(|&name| names::show(name, self.page))
            .collect();
        let root = if self.is_cpm() {
            format!("{user}:")
        } else {
            "\\".into()
        };
        root + &names.join("\\")
    }

    /// Fails if a host file is the image itself.
    pub(super) fn require_other(&self, host: &Path) -> Result {
        match (host.canonicalize(), self.path.canonicalize()) {
            (Ok(file), Ok(image)) if file == image => {
                Err(fault(host.display(), "this is the image itself"))
            }
            _ => Ok(()),
        }
    }
}

/// Says why an image cannot be used, and what to do about it.
pub(super) fn refusal(image: &Path, error: &fatfs::Error) -> Failure {
    let remedy = match error {
        fatfs::Error::Locked => "; wait for it to finish, as --timeout does",
        _ if images::needs_format(error) => "; if you know its format, give --format",
        _ => "",
    };
    fault(image.display(), format!("{error}{remedy}"))
}

/// The time for what a command makes. `SOURCE_DATE_EPOCH` fixes it, for images that repeat.
pub(super) fn now(zone: &Zone) -> Timestamp {
    let fixed = std::env::var("SOURCE_DATE_EPOCH")
        .ok()
        .and_then(|text| text.parse().ok());
    let fixed =
        fixed.and_then(|seconds| SystemTime::UNIX_EPOCH.checked_add(Duration::from_secs(seconds)));
    zone.timestamp(fixed.unwrap_or_else(SystemTime::now))
}
