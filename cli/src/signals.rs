//! The signals that end a command: the machines stop, their files are stored, and only then do
//! we go.

use std::fs::File;
use std::io::{BufRead, BufReader};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::time::Duration;

use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGXFSZ};
use signal_hook::{flag, low_level};

use crate::bounded::Limit;
use crate::failure::Failure;

pub(crate) struct Signals {
    /// The machines' stop flag. Any signal raises it, and so may the command.
    pub(crate) stop: Arc<AtomicBool>,
    caught: Arc<AtomicUsize>,
}

impl Signals {
    /// From now on a signal raises the stop flag, and the command waits for a stalled stream only
    /// until there is one, or until `timeout` has passed.
    pub(crate) fn catch(timeout: Option<Duration>) -> Result<Self, Failure> {
        let (signalled, stop, caught) =
            (Arc::<AtomicBool>::default(), Arc::default(), Arc::default());
        // Where the host does not say, leave alone the one that `nohup` has ignored.
        let ignored = ignored_signals().unwrap_or(bit(SIGHUP));
        for signal in [SIGHUP, SIGINT, SIGQUIT, SIGTERM] {
            if ignored & bit(signal) == 0 {
                flag::register_usize(signal, Arc::clone(&caught), signal as usize)
                    .and_then(|_| flag::register(signal, signalled.clone()))
                    .and_then(|_| flag::register(signal, Arc::clone(&stop)))
                    .map_err(refusal)?;
            }
        }
        survive_size_limit()?;
        Limit::new(signalled, timeout).impose();
        Ok(Self { stop, caught })
    }

    /// Dies of the signal that was caught, if any: a shell or `make` stops only when it sees that.
    pub(crate) fn pass_on(&self) {
        if let signal @ 1.. = self.caught.load(Ordering::Relaxed) {
            // It does not return for these signals.
            let _ = low_level::emulate_default_handler(signal as i32);
        }
    }
}

/// Has a write past `ulimit -f` fail as on a full disk, so that it is reported and can be undone.
pub(crate) fn survive_size_limit() -> Result<(), Failure> {
    (flag::register(SIGXFSZ, Arc::default()).map(drop)).map_err(refusal)
}

fn refusal(error: std::io::Error) -> Failure {
    Failure::fatal(format!("cannot catch signals: {error}"))
}

const fn bit(signal: i32) -> u64 {
    1 << (signal - 1)
}

/// The signals that our parent has had us ignore, as a shell does for a background job. To ask
/// `sigaction` would take unsafe code.
fn ignored_signals() -> Option<u64> {
    let status = BufReader::new(File::open("/proc/self/status").ok()?);
    status.split(b'\n').map_while(Result::ok).find_map(|line| {
        let mask = str::from_utf8(line.strip_prefix(b"SigIgn:")?).ok()?;
        u64::from_str_radix(mask.trim(), 16).ok()
    })
}
