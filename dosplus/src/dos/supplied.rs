//! Where the utilities that we supply, such as XCOPY, are found.
//!
//! They are on the system drive, and in no directory of the user's. Builds make programs named
//! SORT and FIND, so ours must not seem to be where such a one might be looked for as a file.

use dosplus_bdos::kernel::{DosPath, Kernel};
use dosplus_bdos::volume::Name;
use dosplus_bus::Memory;

use super::launch;

/// They have the later of the two extensions that every search tries.
pub(crate) const EXTENSION: &[u8] = b"EXE";

/// Our program of a name, unless the current directory or PATH has one.
pub(super) fn program(kernel: &mut Kernel, memory: &Memory, name: Name) -> Option<DosPath> {
    matches!(name.extension(), b"" | b"COM" | EXTENSION).then_some(())?;
    let ours = kernel
        .drives
        .supplied(Name::from_parts(name.stem(), EXTENSION))?;
    launch::search(kernel, memory, &launch::EXTENSIONS, name.stem())
        .is_none()
        .then_some(ours)
}

/// What EXEC is to load: ours, if `path` has the name of one and no file is there.
pub(super) fn for_exec(kernel: &mut Kernel, memory: &Memory, path: DosPath) -> DosPath {
    let ours = path.name().and_then(|name| program(kernel, memory, name));
    ours.filter(|_| kernel.entry(&path).is_err())
        .unwrap_or(path)
}

/// What a call that only looks at a file is to see. Make tools look along PATH before they run a
/// program, so to them ours are in its last directory, unless that is the current one.
pub(super) fn for_search(kernel: &mut Kernel, memory: &Memory, path: DosPath) -> DosPath {
    let is_ours =
        |&name: &Name| name.extension() == EXTENSION && kernel.drives.supplied(name).is_some();
    if path.name().filter(is_ours).is_none() {
        return path;
    }
    let directories = launch::search_path(kernel, memory);
    let drives = &mut kernel.drives;
    let last = (directories.iter().rev()).find_map(|text| drives.resolve_existing(text).ok());
    let is_there = last.is_some_and(|last| {
        (last.drive, &last.names[..]) == (path.drive, path.parent())
            && drives.directory(drives.current()) != Ok(&last)
    });
    match is_there {
        true => for_exec(kernel, memory, path),
        false => path,
    }
}
