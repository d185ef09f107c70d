//! What an isolated machine wrote, and storing it: on every drive, or on none.

use std::path::{Path, PathBuf};

use dosplus::CodePage;
use dosplus::volume::image::{Medium, Written};
use dosplus::volume::{Applied, ApplyError, Changes, HostFolder, Name};

use crate::drives::join;
use crate::failure::Failure;

#[derive(Debug)]
pub(crate) struct PendingFolder {
    pub(crate) path: PathBuf,
    pub(crate) folder: HostFolder,
    pub(crate) changes: Changes,
}

#[derive(Debug)]
pub(crate) struct PendingImage {
    pub(crate) path: PathBuf,
    pub(crate) medium: Medium,
    /// One for each of its partitions that is mounted.
    pub(crate) written: Vec<Written>,
}

#[derive(Debug, Default)]
pub(crate) struct Pending {
    pub(crate) folders: Vec<PendingFolder>,
    pub(crate) images: Vec<PendingImage>,
}

/// Files by their host paths, from the current folder; `disk.img:\DIR\NAME` for an image's.
#[derive(Debug, Default)]
pub(crate) struct Stored {
    pub(crate) files: Vec<String>,
    /// Those in which someone else's change was lost.
    pub(crate) overwritten: Vec<String>,
}

impl Pending {
    pub(crate) fn store(self, page: CodePage) -> Result<Stored, Failure> {
        let here = std::env::current_dir().unwrap_or_default();
        let shown = |path: &Path| path.strip_prefix(&here).unwrap_or(path).to_owned();
        let mut publications = Vec::new();
        for image in &self.images {
            let prepared = image.medium.prepare();
            publications.push(prepared.map_err(|error| unstored(&image.path, error))?);
        }
        let (mut folders, mut changes) = (Vec::new(), Vec::new());
        for it in self.folders.into_iter().filter(|it| !it.changes.is_empty()) {
            changes.push((it.changes.files(), it.changes));
            folders.push((it.path, it.folder));
        }
        // Whatever is dropped here unkept is taken back.
        let mut applied: Vec<(Applied, _)> = Vec::new();
        for ((path, folder), (files, changes)) in folders.iter_mut().zip(changes) {
            let outcome = changes.try_apply(folder);
            applied.push((outcome.map_err(|error| unapplied(path, &error))?, files));
        }
        let mut stored = Stored::default();
        for (image, publication) in self.images.iter().zip(publications) {
            (publication.publish()).map_err(|error| unstored(&image.path, error))?;
            let files = image.written.iter().flat_map(Written::files);
            let image = shown(&image.path);
            let name = |file: Vec<_>| format!("{}:\\{}", image.display(), join(&file, "\\", page));
            stored.files.extend(files.map(name));
        }
        let keep = |(applied, files): (Applied, _)| {
            let overwritten = applied.overwritten().to_vec();
            applied.keep();
            (files, overwritten)
        };
        let kept: Vec<_> = applied.into_iter().map(keep).collect();
        for ((root, folder), (files, overwritten)) in folders.iter_mut().zip(kept) {
            let mut name = |path: &Vec<Name>| {
                let host = folder.host_path(path);
                let host = host.unwrap_or_else(|_| join(path, "/", page).into());
                shown(&root.join(host)).display().to_string()
            };
            stored.files.extend(files.iter().map(&mut name));
            stored.overwritten.extend(overwritten.iter().map(name));
        }
        Ok(stored)
    }
}

fn unstored(image: &Path, error: std::io::Error) -> Failure {
    Failure::fatal(format!(
        "cannot store the changes to {}: {error}; make sure that it is writable and its disk has room",
        image.display()
    ))
}

fn unapplied(folder: &Path, error: &ApplyError) -> Failure {
    let left = match error.undone {
        true => "nothing was changed",
        false => "some changes could not be taken back",
    };
    Failure::fatal(format!(
        "cannot store {error}; {left}; make sure that {} is writable and has room",
        folder.display()
    ))
}

/// What to say of a file in [`Stored::overwritten`].
pub(crate) fn lost_change(file: &str) -> String {
    format!("conflict: something else changed {file} during this run, and that change is lost")
}
