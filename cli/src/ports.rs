//! Connects AUX and PRN to the files that `--aux` and `--printer` name.

use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use dosplus::Builder;
use rustix::fs::OFlags;

use crate::bounded::{self, Bounded, Limit};
use crate::failure::Failure;
use crate::options::Options;

/// How long the reader of a named pipe is given to turn up.
const WAIT_FOR_READER: Duration = Duration::from_secs(1);

pub(crate) fn connect(
    mut builder: Builder,
    options: &Options,
    stop: &Arc<AtomicBool>,
) -> Result<Builder, Failure> {
    let bounded =
        |file| Bounded::with_limit(file, Limit::new(stop.clone(), options.limits.timeout));
    if let Some(path) = &options.guest.printer {
        builder = builder.printer(bounded(open_port("--printer", path)?));
    }
    if let Some(path) = &options.guest.aux {
        builder = builder.aux_output(bounded(open_port("--aux", path)?));
        if let Ok(file) = File::open(path) {
            // Only what a file holds now, so that the guest does not read its own output back.
            let metadata = file.metadata().ok().filter(|metadata| metadata.is_file());
            let length = metadata.map_or(u64::MAX, |metadata| metadata.len());
            builder = builder.aux_input(bounded(file).take(length));
        }
    }
    Ok(builder)
}

fn open_port(option: &str, path: &Path) -> Result<File, Failure> {
    let limit = Limit::new(Arc::default(), Some(WAIT_FOR_READER));
    bounded::open_for_writing(path, OFlags::APPEND, &limit).map_err(|error| {
        Failure::usage(format!(
            "{option}: cannot write to {}: {error}",
            path.display()
        ))
    })
}
