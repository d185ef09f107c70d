//! Keeps a guest from changing a folder that may lie in its drive, such as the JIT's cache.

use std::io;
use std::path::{Component, Path, PathBuf};
use std::sync::OnceLock;

use cap_std::fs::{Metadata, MetadataExt};

/// Linux's own limit.
const MOST_LINKS: usize = 40;

/// Whether a file has the mode that marks the JIT's: sticky, and for its owner alone. They hold host
/// code, so no drive shows them, wherever they are. No guest can give a file that mode.
pub(super) fn is_sealed(metadata: &Metadata) -> bool {
    metadata.is_file() && metadata.mode() & 0o7577 == 0o1400
}

/// What is to be done to a path.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Change {
    MakeDir,
    Other,
}

#[derive(Debug)]
pub(super) struct Protected {
    path: PathBuf,
    /// Found at the first change, so that a run which makes none pays nothing.
    found: OnceLock<Found>,
}

#[derive(Debug)]
struct Found {
    route: Route,
    is_in_drive: bool,
}

impl Protected {
    pub(super) fn new(path: PathBuf) -> Self {
        Self {
            path,
            found: OnceLock::new(),
        }
    }

    /// Whether the folder, or a part of the way to it, is in the drive at `root`.
    pub(super) fn is_in(&self, root: &Path) -> bool {
        self.found(root).is_in_drive
    }

    /// Fails for the folder, the names in it, and the folders and links that lead to it. Of those,
    /// a missing folder may be made.
    pub(super) fn check(&self, root: &Path, host: &Path, change: Change) -> io::Result<()> {
        let Route { passed, end } = &self.found(root).route;
        let path = root.join(host);
        let entry = (path.parent().zip(path.file_name()))
            .map(|(parent, name)| Route::to(parent).end.join(name));
        let is_protected = |place: PathBuf| {
            place == *end
                || place.parent() == Some(end)
                || change != Change::MakeDir && passed.contains(&place)
        };
        match entry.is_some_and(is_protected) || is_protected(Route::to(&path).end) {
            true => Err(io::ErrorKind::PermissionDenied.into()),
            false => Ok(()),
        }
    }

    fn found(&self, root: &Path) -> &Found {
        self.found.get_or_init(|| {
            let (route, root) = (Route::to(&self.path), Route::to(root).end);
            let is_below = |place: &PathBuf| place.parent().is_some_and(|it| it.starts_with(&root));
            let is_in_drive = route.end == root || route.passed.iter().any(is_below);
            Found { route, is_in_drive }
        })
    }
}

/// Where a path leads, or would if its missing parts were made.
#[derive(Debug, Default)]
struct Route {
    /// Each folder and link on the way, by a path that has no other link in it.
    passed: Vec<PathBuf>,
    end: PathBuf,
}

impl Route {
    fn to(path: &Path) -> Self {
        let mut route = Self::default();
        let path = std::path::absolute(path).unwrap_or_else(|_| path.into());
        route.follow(&path, &mut { MOST_LINKS });
        route
    }

    fn follow(&mut self, path: &Path, links_left: &mut usize) {
        for component in path.components() {
            match component {
                Component::CurDir => {}
                Component::ParentDir => drop(self.end.pop()),
                Component::RootDir | Component::Prefix(_) => self.end.push(component),
                Component::Normal(name) => {
                    self.end.push(name);
                    self.passed.push(self.end.clone());
                    if *links_left > 0
                        && let Ok(target) = self.end.read_link()
                    {
                        *links_left -= 1;
                        self.end.pop();
                        self.follow(&target, links_left);
                    }
                }
            }
        }
    }
}
