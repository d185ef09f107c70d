//! One machine from start to end: what `run`, `shell` and each job of a batch have in common.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Instant;

use dosplus::{Builder, Error, Machine, Outcome, Spares, Stats};
use serde::Serialize;

use crate::drives::Drives;
use crate::fail_on::Sentry;
use crate::failure::Failure;
use crate::gdb::{self, Link};
use crate::mount::{Mounter, Writes};
use crate::options::Options;
use crate::pending::Pending;
use crate::terminal::ScreenOptions;
use crate::trace::{Stepper, Subject};
use crate::{host_paths, ports};

const NO_VCPI: &str = "the program asked for VCPI, to run in ring 0, and there is only DPMI (with \
                       --cpu 386); look for an option or a build of it for DPMI";

const NO_386: &str = "the program seems to need a 286, a 386 or DPMI; try --cpu 386";

/// A shorter one is left out of account, so that messages give the limit as it was set.
const NOTABLE_WAIT: std::time::Duration = std::time::Duration::from_millis(500);

/// What the machine is to do.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Task<'a> {
    Program { name: &'a str, arguments: &'a str },
    Shell(Option<&'a str>),
}

impl Task<'_> {
    fn start(self, machine: &mut Machine) -> Result<(), Error> {
        match self {
            Self::Program { name, arguments } => machine.start(name, arguments),
            Self::Shell(line) => machine.start_shell(line),
        }
    }
}

/// The line that `--stats` prints.
#[derive(Clone, Copy, Debug, Serialize)]
pub(crate) struct Counters {
    version: u32,
    pub(crate) instructions: u64,
    jit_instructions: u64,
    blocks: u64,
    invalidations: u64,
    flushes: u64,
    seconds: f64,
}

impl Counters {
    fn of(machine: &Machine, earlier: Stats, started: Instant) -> Self {
        let stats = machine.engine_stats();
        Self {
            version: 1,
            instructions: machine.instructions(),
            jit_instructions: stats.jit_instructions - earlier.jit_instructions,
            blocks: stats.blocks - earlier.blocks,
            invalidations: stats.invalidations - earlier.invalidations,
            flushes: stats.flushes - earlier.flushes,
            seconds: seconds_since(started),
        }
    }

    pub(crate) fn to_line(self) -> String {
        serde_json::to_string(&self).unwrap_or_default() + "\n"
    }
}

/// To the microsecond, so that it prints briefly.
pub(crate) fn seconds_since(started: Instant) -> f64 {
    started.elapsed().as_micros() as f64 / 1e6
}

#[derive(Debug)]
pub(crate) struct Ended {
    /// The guest's exit code, or why there is none.
    pub(crate) result: Result<u8, Failure>,
    /// What may explain a failure: a link that was not followed, or a call that we lack.
    pub(crate) hint: Option<String>,
    /// What the user must be told even after a success.
    pub(crate) warning: Option<&'static str>,
    pub(crate) counters: Counters,
    /// What is waiting in private layers.
    pub(crate) pending: Pending,
}

pub(crate) struct Session<'a> {
    pub(crate) options: &'a Options,
    pub(crate) drives: &'a Drives,
    pub(crate) isolate: bool,
    /// The caller has put it on the console's streams.
    pub(crate) sentry: Sentry,
    pub(crate) screen: &'a ScreenOptions,
    /// The socket on which to wait for a debugger.
    pub(crate) gdb: Option<&'a Path>,
    pub(crate) stop: &'a Arc<AtomicBool>,
    /// What an earlier machine has left, and where this one leaves the same.
    pub(crate) spares: &'a mut Option<Spares>,
}

impl Session<'_> {
    /// Finishes setting up a machine that has its console, and runs it. An error here means that
    /// the machine never started.
    pub(crate) fn run(self, builder: Builder, task: Task) -> Result<Ended, Failure> {
        let Self {
            options,
            drives,
            isolate,
            sentry,
            screen,
            gdb,
            stop,
            spares,
        } = self;
        let page = options.guest.code_page();
        let keys = screen.keys(page)?;
        let started = Instant::now();
        let builder = options.limits.apply(options.guest.apply(builder)?);
        let mut builder = builder.finish_tasks(true);
        if let Some(start) = host_paths::start(options, drives) {
            builder = builder.cwd(start.absolute());
        }
        let builder = ports::connect(builder.stop_flag(stop.clone()), options, stop)?;
        let writes = if isolate {
            Writes::Private
        } else {
            Writes::Direct
        };
        let (mut builder, pending) = Mounter::new(drives, options, writes).mount(builder, stop)?;
        // The wait for an image counts towards the limit.
        if let Some(timeout) = options
            .limits
            .timeout
            .filter(|_| started.elapsed() > NOTABLE_WAIT)
        {
            builder = builder.timeout(timeout.saturating_sub(started.elapsed()));
        }
        let steps = options.trace.contains(&Subject::Cpu);
        let mut machine = match spares.take() {
            Some(spares) => builder.spares(spares),
            None if steps => builder.engine(Box::new(Stepper(options.engine.build()?))),
            None => builder.engine(options.engine.build()?),
        }
        .build()?;
        let earlier = machine.engine_stats();
        machine.type_keys(keys);
        let outcome = match (task.start(&mut machine), gdb) {
            (Err(error), _) => Err(error),
            (Ok(()), Some(socket)) => gdb::serve(Link::accept(socket, stop)?, &mut machine, stop),
            (Ok(()), None) => machine.run_to_end(),
        };
        let counters = Counters::of(&machine, earlier, started);
        let hint = hint(&machine, &outcome);

        let warning = machine.has_withheld_input().then_some(
            "the program polled for input and was not given the rest, as it seemed to be emptying \
             the keyboard or the pipe was silent; if it is a filter, use --input bytes, and if it \
             needs no input, </dev/null",
        );
        let saved = screen.save(|| machine.screen(), page);
        // Ending the machine releases the images, and shows the sentry a last line that has no end.
        *spares = Some(machine.into_spares());
        let result = match (outcome, sentry.found()) {
            (Ok(outcome), Some(line)) if outcome.code == 0 => Err(Failure::new(
                Failure::FAILED,
                format!("the output matched --fail-on: {line:?}"),
            )),
            (Ok(outcome), _) => Ok(outcome.code),
            (Err(Error::Engine(error)), _) => Err(options.engine.explain(&error)),
            (Err(error), _) => Err(error.into()),
        };
        Ok(Ended {
            result: saved.and(result),
            hint,
            warning,
            counters,
            pending,
        })
    }
}

fn hint(machine: &Machine, outcome: &Result<Outcome, Error>) -> Option<String> {
    let link = machine.unfollowed_link().map(|link| {
        let link = link.display();
        format!("the link {link} is absolute or leads out of its drive; --follow-symlinks lets the program use it")
    });
    let call = machine.unimplemented_call().map(|call| {
        format!("the program called {call}, which is not implemented; see --trace dos")
    });
    let call = (machine.refused_vcpi().then(|| NO_VCPI.into())).or(call);
    let call = match outcome {
        Ok(outcome) if outcome.code == 0 => call,
        // Its own message has the remedy.
        Err(Error::InvalidInstruction { .. }) => call,
        _ => (machine.seems_to_need_386().then(|| NO_386.into())).or(call),
    };
    link.into_iter()
        .chain(call)
        .reduce(|link, call| format!("{link}; {call}"))
}

/// Finds the mistakes that would keep a machine from starting, and runs nothing.
pub(crate) fn check(options: &Options) -> Result<(), Failure> {
    let builder = options.guest.apply(Machine::builder())?;
    let builder = ports::connect(builder, options, &Arc::default())?;
    let drives = Drives::new(options)?;
    let (builder, _) =
        Mounter::new(&drives, options, Writes::None).mount(builder, &AtomicBool::new(false))?;
    Ok(builder.build().map(drop)?)
}
