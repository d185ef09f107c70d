//! `disk convert`: the raw image that a container holds.

use std::io::Write;
use std::path::Path;

use dosplus::volume::Access;
use dosplus::volume::image::Medium;
use dosplus::volume::image::fatfs::BlockDevice;

use super::image::refusal;
use super::{CHUNK, Result, fault, print};
use crate::output::say;

/// What stands for a bad sector, as no data is likely to.
const FILLER: &[u8] = b"-=[BAD SECTOR]=-";

pub(super) fn convert(from: &Path, to: &Path, force: bool, fill: bool) -> Result {
    let mut medium = Medium::open(from, Access::Read).map_err(|error| refusal(from, &error))?;
    if let bad @ [first, ..] = &medium.bad_sectors()[..] {
        let count = bad.len();
        let news = format!(
            "bad or missing sectors: {count}, the first at byte {}",
            first.start
        );
        if !fill {
            return Err(fault(
                from.display(),
                format!("{news}; --fill-bad marks them and goes on"),
            ));
        }
        say(format!("{}: {news}", from.display()));
    }
    if to == Path::new("-") {
        return send(&mut medium, from, |bytes| print(bytes));
    }
    let failed = |error: std::io::Error| match error.kind() {
        std::io::ErrorKind::AlreadyExists => {
            fault(to.display(), "the file exists; --force replaces it")
        }
        _ => fault(to.display(), error),
    };
    if to.metadata().is_ok_and(|it| !it.is_file()) {
        return Err(fault(
            to.display(),
            "this is no plain file; write to - and redirect that",
        ));
    }
    // The file gets its name only once it is whole.
    let folder = to.parent().filter(|it| !it.as_os_str().is_empty());
    let mut draft = tempfile::Builder::new()
        .permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666))
        .tempfile_in(folder.unwrap_or(".".as_ref()))
        .map_err(failed)?;
    send(&mut medium, from, |bytes| {
        draft.write_all(bytes).map_err(failed)
    })?;
    draft.as_file().sync_data().map_err(failed)?;
    let named = if force {
        draft.persist(to)
    } else {
        draft.persist_noclobber(to)
    };
    named.map(drop).map_err(|error| failed(error.error))
}

fn send(medium: &mut Medium, path: &Path, mut out: impl FnMut(&[u8]) -> Result) -> Result {
    let failed = |error| fault(path.display(), error);
    let (size, mut offset) = (medium.size().map_err(failed)?, 0);
    for bad in medium
        .bad_sectors()
        .into_iter()
        .chain(std::iter::once(size..size))
    {
        for at in (offset..bad.start).step_by(CHUNK) {
            let mut bytes = vec![0; (bad.start - at).min(CHUNK as u64) as usize];
            medium.read_at(at, &mut bytes).map_err(failed)?;
            out(&bytes)?;
        }
        let filler = FILLER.iter().cycle().take((bad.end - bad.start) as usize);
        out(&filler.copied().collect::<Vec<_>>())?;
        offset = bad.end;
    }
    Ok(())
}
