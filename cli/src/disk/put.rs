//! `disk put` and `mkdir`: adding files and directories to an image.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io::{self, Read, Seek, Write};
use std::path::{Path, PathBuf};

use dosplus::volume::{self, Access, Attributes, Entry, Name, Stamp, Timestamp, Volume};

use super::image::{DEEPEST, Disk, now};
use super::names::{self, Spec};
use super::{CHUNK, Result, Tally, fault};

struct Copier {
    disk: Disk,
    user: u8,
    /// The files made so far: `a.c` and `A.C` must not replace each other.
    made: HashSet<Vec<Name>>,
    tally: Tally,
}

pub(super) fn put(mut disk: Disk, sources: &[PathBuf], to: &str) -> Result {
    let Spec {
        user,
        names: path,
        is_directory,
    } = destination(&disk, to)?;
    let user = user.unwrap_or(0);
    if is_directory {
        make_directories(&mut disk, user, &path)?;
    }
    let into = disk.volume(user).is_dir(&path);
    if !into && sources.len() > 1 {
        return Err(disk.failure(
            user,
            &path,
            "not a directory; end it with a slash to make one",
        ));
    }
    let mut copier = Copier {
        disk,
        user,
        made: HashSet::new(),
        tally: Tally::default(),
    };
    for source in sources {
        let contents_only =
            source.file_name().is_none() || source.as_os_str().as_encoded_bytes().ends_with(b"/.");
        let copied = match into && !contents_only {
            true => copier.copy_into(source, &path),
            false => copier.copy(source, &path),
        };
        copier.tally.note(copied);
    }
    // Once a file has needed the room of the one that it replaces, all has been held back.
    let Disk {
        image,
        medium,
        path,
        ..
    } = copier.disk;
    drop(image);
    let published = medium
        .prepare()
        .and_then(volume::image::Publication::publish);
    published.map_err(|error| fault(path.display(), error))?;
    copier.tally.finish()
}

pub(super) fn make_directory(mut disk: Disk, text: &str) -> Result {
    let Spec { names: path, .. } = destination(&disk, text)?;
    if disk.volume(0).entry(&path).is_ok() {
        return Err(disk.failure(0, &path, "it already exists"));
    }
    make_directories(&mut disk, 0, &path)
}

fn destination(disk: &Disk, text: &str) -> Result<Spec> {
    let spec = disk.spec(text)?;
    for &name in &spec.names {
        names::require_valid(name, disk.page)?;
    }
    Ok(spec)
}

fn make_directories(disk: &mut Disk, user: u8, path: &[Name]) -> Result {
    let time = now(&disk.zone);
    (1..=path.len()).try_for_each(|depth| ensure_directory(disk, user, &path[..depth], time))
}

fn ensure_directory(disk: &mut Disk, user: u8, path: &[Name], time: Timestamp) -> Result {
    if disk.volume(user).is_dir(path) {
        Ok(())
    } else if disk.is_cpm() {
        Err(disk.failure(user, path, "a CP/M disk has no directories"))
    } else if path.len() >= DEEPEST {
        Err(disk.failure(user, path, "directories are nested too deeply"))
    } else {
        disk.attempt(user, path, |volume| volume.make_dir(path, time))
    }
}

impl Copier {
    fn copy_into(&mut self, source: &Path, directory: &[Name]) -> Result {
        let name = source.file_name().unwrap_or_default().to_string_lossy();
        let name = names::from_host(&name, self.disk.page)?;
        self.copy(source, &[directory, &[name]].concat())
    }

    fn copy(&mut self, source: &Path, path: &[Name]) -> Result {
        let host = |error: io::Error| fault(source.display(), error);
        let metadata = fs::metadata(source).map_err(host)?;
        let time = self.disk.zone.timestamp(metadata.modified().map_err(host)?);
        if metadata.is_dir() {
            ensure_directory(&mut self.disk, self.user, path, time)?;
            let members = fs::read_dir(source).and_then(Iterator::collect::<io::Result<Vec<_>>>);
            let mut members: Vec<_> = members
                .map_err(host)?
                .iter()
                .map(fs::DirEntry::path)
                .collect();
            members.sort();
            for member in members {
                let copied = match member.is_file() || member.is_dir() && !member.is_symlink() {
                    true => self.copy_into(&member, path),
                    false => Err(fault(
                        member.display(),
                        "skipped, as it is no plain file or folder",
                    )),
                };
                self.tally.note(copied);
            }
            return Ok(());
        }
        self.disk.require_other(source)?;
        if !self.made.insert(path.to_vec()) {
            return Err(fault(
                source.display(),
                "skipped, as another file has its DOS name",
            ));
        }
        let old = self.disk.volume(self.user).entry(path).ok();
        if old.is_some_and(|old| {
            old.attributes
                .intersects(Attributes::READ_ONLY | Attributes::DIRECTORY)
        }) {
            return Err(self.disk.failure(
                self.user,
                path,
                "a read-only file or a directory has this name",
            ));
        }
        let room = (self.disk).attempt(self.user, path, |volume| Room::of(volume, old))?;
        let file = File::open(source).map_err(host)?;
        let mut file = match metadata.is_file() && metadata.len() > 0 {
            true => file,
            // A pipe does not tell its size, nor does a file of /proc.
            false => spool(file.take(room.in_all + 1)).map_err(host)?,
        };
        let size = file.metadata().map_err(host)?.len();
        if size > room.in_all {
            let reason = format!("the disk is full, with room for {} bytes", room.in_all);
            return Err(self.disk.failure(self.user, path, reason));
        }
        let crowded = old.filter(|_| size > room.free);
        if crowded.is_some() {
            (self.disk.medium.stage()).map_err(|error| fault(self.disk.path.display(), error))?;
        }
        let attributes = old.map_or(Attributes::empty(), |old| old.attributes);
        self.disk.attempt(self.user, path, |volume| {
            let mut store = |volume: &mut dyn Volume| {
                volume.replace(path, &mut file, attributes, Stamp::Chosen(time))
            };
            match crowded {
                Some(old) => in_place_of(volume, path, old, store),
                None => store(volume),
            }
        })
    }
}

/// In bytes.
struct Room {
    free: u64,
    /// With what the file that is to be replaced holds.
    in_all: u64,
}

impl Room {
    fn of(volume: &mut dyn Volume, old: Option<Entry>) -> volume::Result<Self> {
        let space = volume.space()?;
        let cluster = u64::from(space.bytes_per_sector) * u64::from(space.sectors_per_cluster);
        let free = u64::from(space.free_clusters) * cluster;
        let held = old.map_or(0, |old| u64::from(old.size).next_multiple_of(cluster));
        Ok(Self {
            free,
            in_all: free + held,
        })
    }
}

fn spool(mut source: impl Read) -> io::Result<File> {
    let mut file = tempfile::tempfile()?;
    io::copy(&mut source, &mut file)?;
    file.rewind().map(|()| file)
}

/// Empties a file to make room for `store`, and puts it back if that fails. There may be room for
/// the data and still none in the directory.
fn in_place_of(
    volume: &mut dyn Volume,
    path: &[Name],
    old: Entry,
    store: impl FnOnce(&mut dyn Volume) -> volume::Result<()>,
) -> volume::Result<()> {
    let (file, mut copy) = (volume.open(path, Access::Read)?, tempfile::tempfile()?);
    let mut chunk = vec![0; CHUNK];
    let copied = (0..old.size).step_by(CHUNK).try_for_each(|offset| {
        let count = volume.read(file, offset, &mut chunk)?;
        Ok(copy.write_all(&chunk[..count])?)
    });
    volume.close(file, old.modified).and(copied)?;
    copy.rewind()?;
    let stamp = Stamp::Chosen(old.modified);
    volume.replace(path, &mut io::empty(), old.attributes, stamp)?;
    store(volume).or_else(|error| {
        volume.replace(path, &mut copy, old.attributes, stamp)?;
        volume.set_attributes(path, old.attributes).and(Err(error))
    })
}
