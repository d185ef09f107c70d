//! Finding the program that the user named, and starting it.

use dosplus_bdos::kernel::{Disposition, DosError, DosPath, Kernel, OpenMode, is_separator};
use dosplus_bus::Memory;

use super::environment::Environment;
use super::exec::{self, Command};
use super::{Call, supplied};

use super::loader::{self, Refusal};
use crate::{LoadError, System};

/// The extensions of programs, in the order in which they are tried.
pub(crate) const EXTENSIONS: [&[u8]; 4] = [b"COM", b"EXE", b"CMD", b"BAT"];
const DOS_PLUS_EXTENSIONS: [&[u8]; 4] = [b"CMD", b"COM", b"EXE", b"BAT"];

/// Starts the program whose end is the end of the run, as a child of the first process.
pub(crate) fn start_outermost(call: &mut Call, command: &Command) -> Result<(), LoadError> {
    call.cpu.jump(call.dos.stubs.finished);
    start(call, command)
}

/// Starts a program for the user, who is told more than EXEC would tell.
pub(crate) fn start(call: &mut Call, command: &Command) -> Result<(), LoadError> {
    let started = loader::vet(call, &command.path).and_then(|()| exec::start(call, command));
    started.map_err(|refusal| match refusal {
        Refusal::Unfit(cause) => cause,
        Refusal::Dos(error) => LoadError::Refused(error.to_string()),
    })
}

pub(crate) fn is_batch_file(path: &DosPath) -> bool {
    path.name()
        .is_some_and(|name| matches!(name.extension(), b"BAT" | b"SUB"))
}

/// Looks for a program of the user's, and then for one that we supply.
pub(crate) fn find(
    kernel: &mut Kernel,
    memory: &Memory,
    system: System,
    name: &[u8],
) -> Option<DosPath> {
    let extensions = match system {
        System::Master512 => &DOS_PLUS_EXTENSIONS,
        _ => &EXTENSIONS,
    };
    search(kernel, memory, extensions, name).or_else(|| {
        let path = kernel.drives.resolve_existing(name).ok()?;
        // Scripts name them as `C:\DOS\XCOPY` too.
        let is_in_dos = matches!(path.parent(), [only] if only.as_bytes() == b"DOS        ");
        (is_bare(name) || is_in_dos).then(|| supplied::program(kernel, memory, path.name()?))?
    })
}

/// Looks in the current directory and then, if the name is bare, along the current process's PATH.
pub(super) fn search(
    kernel: &mut Kernel,
    memory: &Memory,
    extensions: &[&[u8]],
    name: &[u8],
) -> Option<DosPath> {
    find_exactly(kernel, extensions, name).or_else(|| {
        let directories = is_bare(name).then(|| search_path(kernel, memory))?;
        let texts = directories
            .iter()
            .map(|directory| [directory, &b"\\"[..], name].concat());
        texts
            .into_iter()
            .find_map(|text| find_exactly(kernel, extensions, &text))
    })
}

/// The directories of the current process's PATH.
pub(super) fn search_path(kernel: &Kernel, memory: &Memory) -> Vec<Vec<u8>> {
    let segment = kernel.process.current.environment(memory);
    let environment = Environment::read(memory, segment).unwrap_or_default();
    let directories = (environment.get(b"PATH").unwrap_or_default()).split(|&byte| byte == b';');
    directories
        .filter(|directory| !directory.is_empty())
        .map(Vec::from)
        .collect()
}

fn is_bare(name: &[u8]) -> bool {
    !name.iter().any(|&byte| is_separator(byte) || byte == b':')
}

fn find_exactly(kernel: &mut Kernel, extensions: &[&[u8]], text: &[u8]) -> Option<DosPath> {
    let stem = text.strip_suffix(b".").unwrap_or(text);
    let last = stem.rsplit(|&byte| is_separator(byte)).next()?;
    let tried = if last.contains(&b'.') {
        &[][..]
    } else {
        extensions
    };
    // A file with no extension is a program only for one who names it by its whole path.
    let exact = (tried.is_empty() || text.contains(&b':')).then(|| text.to_vec());
    let texts = tried
        .iter()
        .map(|extension| [stem, b".", extension].concat());
    let mut paths: Vec<_> = (texts.chain(exact))
        .filter_map(|text| kernel.drives.resolve_existing(&text).ok())
        .collect();
    // A program that has the long name comes before any that has it cut short.
    paths.sort_by_key(|path| path.name().is_none_or(|name| !name.stem().contains(&b'~')));
    paths.into_iter().find(|path| is_file(kernel, path))
}

/// Opening is cheaper than asking for the entry, whose time needs the time zone.
fn is_file(kernel: &mut Kernel, path: &DosPath) -> bool {
    kernel.device_at(path) == Ok(None)
        && match kernel.open(path, OpenMode::READ, Disposition::Existing) {
            Ok(file) => kernel.close(file).is_ok(),
            Err(DosError::FileNotFound | DosError::PathNotFound) => false,
            Err(_) => kernel.entry(path).is_ok_and(|entry| !entry.is_dir()),
        }
}
