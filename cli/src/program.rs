//! Turns the PROGRAM of the command line into a name that the guest can run.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use dosplus::volume::{Access, Name, Timestamp, Volume};

use crate::drives::{Drives, Source};
use crate::failure::Failure;
use crate::host_paths::Place;
use crate::options::Options;

/// For a program outside every drive. M comes first; N to P are DOS Plus's floating drives.
const SPARE_LETTERS: &str = "MLKJIHGFEDQRSTUVWXYZ";
const EXTENSIONS: [&str; 4] = ["com", "exe", "cmd", "bat"];
/// The longest path, after the drive, that DOS takes.
const MAX_PATH: usize = 64;

/// The DOS path of a host file, mounting its folder if need be; or else `program` itself, as a
/// name for the guest to search for.
pub(crate) fn resolve(
    program: &OsStr,
    drives: &mut Drives,
    options: &Options,
) -> Result<String, Failure> {
    let path = Path::new(program);
    let Some(file) = host_file(path) else {
        if path.is_dir() && program.as_encoded_bytes().contains(&b'/') {
            let message = format!(
                "cannot load {}: it is a folder; name a program in it",
                path.display()
            );
            return Err(Failure::new(Failure::CANNOT_LOAD, message));
        }
        return Ok(program.to_string_lossy().into_owned());
    };
    let unreadable = |cause: &dyn std::fmt::Display| {
        let message = format!(
            "cannot load {}: {cause}; check its permissions",
            file.display()
        );
        Failure::new(Failure::CANNOT_LOAD, message)
    };
    let failed = |error| Failure::from_shortage(&error).unwrap_or_else(|| unreadable(&error));
    // A link is first tried as it stands, since a program looks for its overlays beside itself.
    let as_named = folder_of(&file)
        .canonicalize()
        .map(|dir| dir.join(file.file_name().unwrap_or_default()));
    if let Some(found) = as_named.ok().and_then(|file| on_a_drive(&file, drives)) {
        return Ok(found);
    }
    let target = file.canonicalize().map_err(failed)?;
    std::fs::File::open(&target).map_err(failed)?;
    if on_a_drive(&target, drives).is_none()
        && let Some(letter) = SPARE_LETTERS
            .chars()
            .find(|letter| !drives.sources.contains_key(letter))
    {
        drives
            .sources
            .insert(letter, Source::new(letter, folder_of(&target), options)?);
        drives.read_only.push(letter);
    }
    on_a_drive(&target, drives).ok_or_else(|| unreadable(&"its folder cannot be mounted"))
}

/// What to tell a user who has given the guest a host file's name that it cannot understand.
pub(crate) fn alias_hint(argument: &str, drives: &Drives) -> Option<String> {
    let file = Path::new(argument.trim_end_matches([';', ',']));
    let path = on_a_drive(&file.canonicalize().ok()?, drives)?;
    (path.contains('~') && !argument.contains('~')).then(|| {
        format!(
            "DOS names are short: {} is {path} to the program; --host-paths passes it so",
            file.display()
        )
    })
}

fn folder_of(file: &Path) -> &Path {
    file.parent()
        .filter(|parent| !parent.as_os_str().is_empty())
        .unwrap_or(".".as_ref())
}

/// The host file that `path` means, in any letter case and with or without its extension.
fn host_file(path: &Path) -> Option<PathBuf> {
    let name = path.file_name()?;
    let is_bare = name == path.as_os_str();
    let is_dos_name = name
        .to_str()
        .is_some_and(|name| name.parse::<Name>().is_ok() || name.contains(['\\', ':']));
    if path.extension().is_some() && path.is_file() {
        return Some(path.into());
    }
    // The guest finds these itself, along its own PATH. `hello` must not mean a Unix build of it.
    if is_bare && is_dos_name && !path.is_file() {
        return None;
    }
    let mut files: Vec<_> = folder_of(path)
        .read_dir()
        .ok()?
        .flatten()
        .map(|entry| entry.path())
        .collect();
    files.sort();
    let with_extensions =
        EXTENSIONS.map(|extension| Path::new(name).with_added_extension(extension));
    let wanted = with_extensions
        .iter()
        .map(|name| name.as_os_str())
        .chain([name]);
    let is_named = |file: &Path, name| {
        file.file_name()
            .is_some_and(|own| own.eq_ignore_ascii_case(name))
    };
    wanted.into_iter().find_map(|name| {
        files
            .iter()
            .find(|file| is_named(file, name) && file.is_file())
            .cloned()
    })
}

/// The DOS path by which the guest can read a file, given by a path with no links in its folders.
fn on_a_drive(file: &Path, drives: &Drives) -> Option<String> {
    let mut places = Place::all(file, drives).filter(|place| is_readable(place, drives));
    let longest = "C:\\".len() + MAX_PATH;
    places.find_map(|place| Some(place.absolute()).filter(|path| path.len() < longest))
}

fn is_readable(place: &Place, drives: &Drives) -> bool {
    let folder = drives.sources[&place.letter].folder.clone();
    folder.is_some_and(|mut folder| {
        let id = folder.open(&place.names, Access::Read);
        id.and_then(|id| folder.close(id, Timestamp::EPOCH)).is_ok()
    })
}
