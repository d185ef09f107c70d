//! `disk get`.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;

use dosplus::volume::{Access, FileId, Timestamp};

use super::image::{Disk, Found};
use super::{CHUNK, Failure, Result, Tally, fault, names};

struct Copier {
    disk: Disk,
    tally: Tally,
}

pub(super) fn get(mut disk: Disk, from: &str, to: &Path) -> Result {
    let (is_pattern, found) = (disk.spec(from)?.has_wildcards(), disk.find(from)?);
    let mut copier = Copier {
        disk,
        tally: Tally::default(),
    };
    let is_folder = to.is_dir() || to.as_os_str().as_encoded_bytes().ends_with(b"/");
    match &found[..] {
        _ if to == Path::new("-") => found.iter().try_for_each(|file| copier.print(file))?,
        [file] if !is_pattern && !file.entry.is_dir() && !is_folder => {
            copier.copy_file(file, to, false)?
        }
        _ if is_pattern || !found[0].entry.is_dir() => {
            fs::create_dir_all(to).map_err(host(to))?;
            copier.copy_all(&found, to);
        }
        directories => {
            fs::create_dir_all(to).map_err(host(to))?;
            for directory in directories {
                let copied = copier.copy_contents(directory, to, directories.len() > 1);
                copier.tally.note(copied);
            }
        }
    }
    copier.tally.finish()
}

fn host(path: &Path) -> impl Fn(io::Error) -> Failure {
    move |error| fault(path.display(), error)
}

/// Makes a folder under a name from the image. A link in its place could lead anywhere.
fn make_folder(path: &Path) -> Result {
    match fs::symlink_metadata(path) {
        Ok(existing) if existing.is_dir() => Ok(()),
        Ok(_) => Err(fault(
            path.display(),
            "a file or link is in the way of this folder",
        )),
        Err(_) => fs::create_dir(path).map_err(host(path)),
    }
}

impl Copier {
    /// With `by_user`, the files of CP/M users other than 0 go into numbered folders.
    fn copy_contents(&mut self, directory: &Found, folder: &Path, by_user: bool) -> Result {
        let members = self.disk.members(directory)?;
        let mut folder = folder.to_owned();
        if by_user && directory.user != 0 && !members.is_empty() {
            folder.push(directory.user.to_string());
            make_folder(&folder)?;
        }
        self.copy_all(&members, &folder);
        self.disk.verify(directory)
    }

    fn copy_all(&mut self, members: &[Found], folder: &Path) {
        let mut used = HashSet::new();
        for member in members {
            let name = names::show(member.entry.name, self.disk.page);
            let target = folder.join(&name);
            let copied = if !used.insert(name) {
                Err(self.disk.failure(
                    member.user,
                    &member.path,
                    "skipped, as another file has this name",
                ))
            } else if member.entry.is_dir() {
                self.copy_directory(member, &target)
            } else {
                self.copy_file(member, &target, true)
            };
            self.tally.note(copied);
        }
    }

    fn copy_directory(&mut self, directory: &Found, folder: &Path) -> Result {
        make_folder(folder)?;
        self.copy_contents(directory, folder, false)?;
        let time = self.disk.zone.system_time(directory.entry.modified);
        File::open(folder)
            .and_then(|folder| folder.set_modified(time))
            .map_err(host(folder))
    }

    /// With `named_by_image`, a link at `target` is replaced rather than followed.
    fn copy_file(&mut self, file: &Found, target: &Path, named_by_image: bool) -> Result {
        self.disk.require_other(target)?;
        let time = self.disk.zone.system_time(file.entry.modified);
        self.with_open(file, |disk, id| {
            // A file that cannot be read must not cost the one that is there.
            if target.is_file() {
                send(disk, file, id, |_| Ok(()))?;
            }
            if named_by_image && fs::symlink_metadata(target).is_ok() {
                fs::remove_file(target).map_err(host(target))?;
            }
            let create = if named_by_image {
                File::create_new
            } else {
                File::create
            };
            let mut copy = create(target).map_err(host(target))?;
            let sent = send(disk, file, id, |bytes| {
                copy.write_all(bytes).map_err(host(target))
            });
            // Part of a file could be taken for the whole.
            if sent.is_err() && fs::symlink_metadata(target).is_ok_and(|it| it.is_file()) {
                fs::remove_file(target).map_err(host(target))?;
            }
            sent?;
            // A device, such as /dev/null, has no time of ours to keep.
            if copy.metadata().is_ok_and(|metadata| metadata.is_file()) {
                copy.set_modified(time).map_err(host(target))?;
            }
            // NFS tells of a full quota only now.
            nix::unistd::close(copy).map_err(|error| host(target)(error.into()))
        })
    }

    fn print(&mut self, file: &Found) -> Result {
        if file.entry.is_dir() {
            return Err(self.disk.failure(
                file.user,
                &file.path,
                "a directory needs a folder to go to",
            ));
        }
        self.with_open(file, |disk, id| {
            send(disk, file, id, |bytes| super::print(bytes))
        })
    }

    fn with_open(
        &mut self,
        file: &Found,
        action: impl FnOnce(&mut Disk, FileId) -> Result,
    ) -> Result {
        let Found { user, ref path, .. } = *file;
        let id = self
            .disk
            .attempt(user, path, |volume| volume.open(path, Access::Read))?;
        let outcome = action(&mut self.disk, id);
        outcome.and(
            self.disk
                .attempt(user, path, |volume| volume.close(id, Timestamp::EPOCH)),
        )
    }
}

fn send(disk: &mut Disk, file: &Found, id: FileId, mut out: impl FnMut(&[u8]) -> Result) -> Result {
    let mut buffer = vec![0; CHUNK.min(file.entry.size as usize)];
    (0..file.entry.size).step_by(CHUNK).try_for_each(|offset| {
        let count = disk.attempt(file.user, &file.path, |volume| {
            volume.read(id, offset, &mut buffer)
        })?;
        out(&buffer[..count])
    })
}
