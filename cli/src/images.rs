//! Opening disk images: what the user says of them, and waiting for another writer.

use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use dosplus::volume::Access;
use dosplus::volume::image::{CpmLayout, Format, Hints, Medium, fatfs};

use crate::failure::Failure;
use crate::output::say;

/// How long a command waits for another writer, unless it is isolated or told otherwise.
pub(crate) const BRIEF_WAIT: Duration = Duration::from_secs(5);
const SILENT_WAIT: Duration = Duration::from_secs(2);
const LONGEST_PAUSE: Duration = Duration::from_millis(20);

/// Opens an image, and waits its turn to write until `deadline` or `stop`.
pub(crate) fn open(
    path: &Path,
    access: Access,
    deadline: Option<Instant>,
    stop: &AtomicBool,
) -> fatfs::Result<Medium> {
    let (started, mut has_spoken) = (Instant::now(), false);
    loop {
        let is_over =
            deadline.is_some_and(|it| Instant::now() >= it) || stop.load(Ordering::Relaxed);
        match Medium::open(path, access) {
            Err(fatfs::Error::Locked) if !is_over => {}
            opened => return opened,
        }
        let waited = started.elapsed();
        if waited > SILENT_WAIT && !std::mem::replace(&mut has_spoken, true) {
            say(format!("waiting for another writer of {}", path.display()));
        }
        std::thread::sleep((waited / 4).clamp(Duration::from_millis(1), LONGEST_PAUSE));
    }
}

type Definitions = &'static [(String, Result<CpmLayout, String>)];

/// Each file is read once, since its formats are never freed and every job of a batch asks.
fn definitions(path: &Path) -> Result<Definitions, Failure> {
    /// Far more than cpmtools's own.
    const LARGEST: u64 = 4 << 20;
    static READ: Mutex<Vec<(Box<Path>, Definitions)>> = Mutex::new(Vec::new());

    let mut read = READ.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(&(_, definitions)) = read.iter().find(|(known, _)| **known == *path) {
        return Ok(definitions);
    }
    let mut text = Vec::new();
    std::fs::File::open(path)
        .and_then(|file| std::io::copy(&mut std::io::Read::take(file, LARGEST), &mut text))
        .map_err(|error| Failure::usage(format!("cannot read {}: {error}", path.display())))?;
    let definitions: Definitions =
        CpmLayout::parse_diskdefs(&String::from_utf8_lossy(&text)).leak();
    if definitions.is_empty() {
        let path = path.display();
        return Err(Failure::usage(format!(
            "{path} has no diskdef; name a file in the form of cpmtools's"
        )));
    }
    read.push((path.into(), definitions));
    Ok(definitions)
}

pub(crate) fn hints(
    format: Option<&str>,
    partition: Option<u8>,
    diskdefs: Option<&Path>,
) -> Result<Hints, Failure> {
    let definitions = diskdefs.map(definitions).transpose()?.unwrap_or_default();
    let mut hints = Hints::default();
    hints.partition = partition;
    hints.defined = definitions
        .iter()
        .filter_map(|(_, it)| it.clone().ok())
        .collect();
    let Some(name) = format else {
        return Ok(hints);
    };
    if let Some((_, Err(flaw))) = definitions
        .iter()
        .find(|(it, _)| it.eq_ignore_ascii_case(name))
    {
        return Err(Failure::usage(format!(
            "cannot use the diskdef {name}: {flaw}"
        )));
    }
    hints.format = Some(Format::named(name, &hints.defined).ok_or_else(|| {
        let fat = fatfs::Format::FLOPPIES.iter().map(|(_, name)| *name);
        let known: Vec<_> = fat.chain(CpmLayout::ALL.iter().map(|(_, name)| *name)).collect();
        Failure::usage(format!(
            "{name} is no known format; use one of {}, a hard disk from 3m to 2047m, or one from --diskdefs",
            known.join(", ")
        ))
    })?);
    Ok(hints)
}

/// Whether naming the format might get past an error.
pub(crate) fn needs_format(error: &fatfs::Error) -> bool {
    use fatfs::Error::{Ambiguous, BadParameters, Unrecognised};
    matches!(error, Ambiguous(_) | BadParameters(_) | Unrecognised)
}
