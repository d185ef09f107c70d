//! Gives a machine its drives.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use dosplus::Builder;
use dosplus::volume::image::{Image, Medium, fatfs};
use dosplus::volume::{Access, HostFolder, Layer, TextView, Volume};

use crate::drives::{Drives, Source, text_selector};
use crate::failure::Failure;
use crate::images;
use crate::options::Options;
use crate::pending::{Pending, PendingFolder, PendingImage};

/// What becomes of the guest's writes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Writes {
    Direct,
    Private,
    /// The machine is only being checked, and will not run.
    None,
}

pub(crate) struct Mounter<'a> {
    drives: &'a Drives,
    options: &'a Options,
    writes: Writes,
    /// The images that are locked for writing.
    locked: BTreeMap<&'a Path, Medium>,
    /// Where each volume that may be written starts in its image.
    mounted: BTreeSet<(&'a Path, u64)>,
    pending: Pending,
}

impl<'a> Mounter<'a> {
    pub(crate) fn new(drives: &'a Drives, options: &'a Options, writes: Writes) -> Self {
        Self {
            drives,
            options,
            writes,
            locked: BTreeMap::new(),
            mounted: BTreeSet::new(),
            pending: Pending::default(),
        }
    }

    pub(crate) fn mount(
        mut self,
        mut builder: Builder,
        stop: &AtomicBool,
    ) -> Result<(Builder, Pending), Failure> {
        let Self {
            drives, options, ..
        } = self;
        if self.writes != Writes::None {
            self.lock_images(stop)?;
        }
        for (&letter, source) in &drives.sources {
            let volume = self.volume(letter, source)?;
            builder = builder.boxed_drive(letter, volume);
        }
        for (letter, source) in &drives.next_disks {
            builder = builder.next_disk(*letter, self.volume(*letter, source)?);
        }
        options.drives.check_letters(drives)?;
        let read_only = drives.read_only.iter().copied();
        Ok((read_only.fold(builder, Builder::read_only), self.pending))
    }

    /// All runs take their locks in one order, so that no two wait for each other.
    fn lock_images(&mut self, stop: &AtomicBool) -> Result<(), Failure> {
        let timeout = self.options.limits.timeout;
        let wait = timeout.or((self.writes == Writes::Direct).then_some(images::BRIEF_WAIT));
        let deadline = wait.and_then(|wait| Instant::now().checked_add(wait));
        for path in self.drives.writable_images() {
            let medium =
                images::open(path, Access::ReadWrite, deadline, stop).map_err(|error| {
                    let (status, remedy) = match error {
                        fatfs::Error::Locked if stop.load(Ordering::Relaxed) => {
                            return dosplus::Error::Stopped.into();
                        }
                        fatfs::Error::Locked if timeout.is_some() => {
                            (Failure::LIMIT, "raise --timeout")
                        }
                        fatfs::Error::Locked => {
                            (Failure::CANNOT_GO_ON, "--timeout or --isolate waits longer")
                        }
                        _ => return refusal(path, &error),
                    };
                    let path = path.display();
                    Failure::new(
                        status,
                        format!("cannot mount {path}: {error}; {remedy}, or mount it --read-only"),
                    )
                })?;
            if self.writes == Writes::Private {
                medium
                    .stage()
                    .map_err(|error| refusal(path, &error.into()))?;
                self.pending.images.push(PendingImage {
                    path: path.into(),
                    medium: medium.clone(),
                    written: Vec::new(),
                });
            }
            self.locked.insert(path, medium);
        }
        Ok(())
    }

    fn volume(&mut self, letter: char, source: &'a Source) -> Result<Box<dyn Volume>, Failure> {
        let volume = match &source.folder {
            Some(folder) => self.folder(&source.path, folder),
            None => self.image(letter, &source.path)?.into_volume(),
        };
        Ok(match self.options.drives.text.is_empty() {
            true => volume,
            false => Box::new(TextView::new(volume, text_selector(source, self.options))),
        })
    }

    fn image(&mut self, letter: char, path: &'a Path) -> Result<Image, Failure> {
        let is_writable = !self.drives.read_only.contains(&letter);
        let refuse = |error| refusal(path, &error);
        let medium = match self.locked.get(path).filter(|_| is_writable) {
            Some(medium) => medium.clone(),
            None => Medium::open(path, Access::Read).map_err(refuse)?,
        };
        let mut image =
            Image::open(&medium, &self.options.drives.hints(letter)?).map_err(refuse)?;
        let takes_writes = !fatfs::BlockDevice::is_read_only(&medium);
        if takes_writes && !self.mounted.insert((path, image.start())) {
            return Err(Failure::usage(format!(
                "cannot mount {} twice for writing; give one drive --read-only",
                path.display()
            )));
        }
        if let Some(pending) = self.pending.images.iter_mut().find(|it| it.path == path) {
            pending.written.push(image.written());
        }
        Ok(image)
    }

    /// Drives on one folder, or on a folder inside it, share a layer, to see each other's files.
    fn folder(&mut self, path: &Path, folder: &HostFolder) -> Box<dyn Volume> {
        let Drives {
            sources, read_only, ..
        } = self.drives;
        let writable = sources
            .iter()
            .filter(|(letter, _)| !read_only.contains(letter));
        let holders = writable.filter(|_| self.writes == Writes::Private);
        let holders = holders.filter_map(|(_, outer)| {
            let (folder, inside) = (outer.folder.as_ref()?, path.strip_prefix(&outer.path).ok()?);
            Some((&outer.path, folder, folder.locate(inside).ok()?))
        });
        let Some((path, folder, root)) = holders.max_by_key(|(.., root)| root.len()) else {
            return Box::new(folder.clone());
        };
        Box::new(
            self.layered(path, folder)
                .changes
                .layer(Box::new(folder.clone()), &root),
        )
    }

    fn layered(&mut self, path: &PathBuf, folder: &HostFolder) -> &PendingFolder {
        let folders = &mut self.pending.folders;
        let index = folders.iter().position(|it| it.path == *path);
        let index = index.unwrap_or_else(|| {
            folders.push(PendingFolder {
                path: path.clone(),
                folder: folder.clone(),
                changes: Layer::new(Box::new(folder.clone())).1,
            });
            folders.len() - 1
        });
        &folders[index]
    }
}

fn refusal(path: &Path, error: &fatfs::Error) -> Failure {
    let remedy = match error {
        fatfs::Error::Io(error) if let Some(failure) = Failure::from_shortage(error) => {
            return failure;
        }
        _ if images::needs_format(error) => "if you know its format, give --drive-format",
        _ => "see dosplus disk info",
    };
    Failure::usage(format!(
        "cannot mount {}: {error}; {remedy}",
        path.display()
    ))
}
