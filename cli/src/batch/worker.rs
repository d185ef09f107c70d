//! Runs one job: a fresh machine, then its files moved into place.

use std::collections::{BTreeMap, HashMap};
use std::io::{Cursor, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Instant;

use dosplus::console::{Stream, StreamConsole};
use dosplus::{Machine, Spares};

use super::capture::Capture;
use super::definition::Definitions;
use super::job::{Job, Stdin};
use super::report::Record;
use super::{BatchArguments, lock};
use crate::drives::{Drives, Source};
use crate::fail_on::Sentry;
use crate::failure::Failure;
use crate::host_paths::Translator;
use crate::options::Options;
use crate::session::{Ended, Session, Task, seconds_since};
use crate::terminal::ScreenOptions;
use crate::trace;

/// Each open folder holds a descriptor, and there may be a folder for each job.
const MAX_OPEN_SOURCES: usize = 64;

/// What came of a job.
pub(super) struct Done {
    pub(super) record: Record,
    pub(super) output: Capture,
}

/// What the threads of a batch share.
pub(super) struct Worker<'a> {
    arguments: &'a BatchArguments,
    stop: Arc<AtomicBool>,
    screen: ScreenOptions,
    /// Only a report has a use for them.
    pub(super) definitions: Option<Definitions>,
    /// Jobs in one folder share its cached listings through these.
    sources: Mutex<HashMap<PathBuf, Source>>,
    /// An image has one writer at a time, so the jobs that write to one take turns.
    image_locks: Mutex<HashMap<PathBuf, Arc<Mutex<()>>>>,
}

impl<'a> Worker<'a> {
    /// Also finds the mistakes in the engine's options and the keys, which would fail every job.
    pub(super) fn new(
        arguments: &'a BatchArguments,
        stop: Arc<AtomicBool>,
    ) -> Result<Self, Failure> {
        arguments.options.engine.build()?;
        let screen = ScreenOptions::typing(&arguments.keys);
        screen.keys(arguments.options.guest.code_page())?;
        Ok(Self {
            arguments,
            stop,
            screen,
            definitions: arguments
                .report
                .as_ref()
                .map(|_| Definitions::from_command_line()),
            sources: Mutex::default(),
            image_locks: Mutex::default(),
        })
    }

    /// `None` if the job was cut short by the stop flag, and so counts as not run.
    /// `spares` are kept by the calling thread from one job to the next.
    pub(super) fn run(&self, job: &Job, spares: &mut Option<Spares>) -> Option<Done> {
        let started = Instant::now();
        let output = Capture::new(u64::from(self.arguments.max_output.get()) << 20);
        let mut record = Record::new(job);
        record.definition = self.definitions.as_ref().map(|all| all.of(job));
        let attempt = catch_unwind(AssertUnwindSafe(|| {
            self.attempt(job, spares, &output, &mut record)
        }));
        let crash = || {
            Err(Failure::fatal(
                "dosplus itself failed on this job; please report it",
            ))
        };
        match attempt.unwrap_or_else(|_| crash()) {
            Ok(Verdict::Stopped) => return None,
            Ok(Verdict::Recorded) => {}
            Err(Failure { status, message }) => record.fail(status, message),
        }
        record.seconds = seconds_since(started);
        Some(Done { record, output })
    }

    fn attempt(
        &self,
        job: &Job,
        spares: &mut Option<Spares>,
        output: &Capture,
        record: &mut Record,
    ) -> Result<Verdict, Failure> {
        let options = job.options(&self.arguments.options);
        let mut drives = Drives::with_sources(&options, |letter, path| self.source(letter, path))?;
        let command = Translator::new(&options, &mut drives).map(|mut to| to.line(&job.command));
        let command = command.as_ref().unwrap_or(&job.command);
        let image_locks = self.image_locks(&drives);
        let _turns: Vec<_> = image_locks.values().map(|image| lock(image)).collect();

        let Ended {
            mut result,
            hint,
            warning,
            counters,
            pending,
        } = self.execute((job, command), spares, &options, &drives, output)?;
        if result.is_err() && self.stop.load(Ordering::Relaxed) {
            return Ok(Verdict::Stopped);
        }
        if let Some(warning) = warning {
            // A full capture is noticed below.
            let _ = writeln!(output.writer(Stream::Error), "dosplus: {warning}");
        }
        if output.overflowed() {
            let message = format!(
                "it printed over {} MiB; raise --max-output if it should",
                self.arguments.max_output
            );
            result = Err(Failure::new(Failure::LIMIT, message));
        } else if options.stats {
            // At worst the counters are lost to the limit on output.
            let _ = output
                .writer(Stream::Error)
                .write_all(counters.to_line().as_bytes());
        }
        record.instructions = counters.instructions;
        record.judge(result, job.expected_status(), hint);
        if record.passed || self.arguments.keep_failed {
            let stored = pending.store(options.guest.code_page())?;
            (record.files, record.conflicts) = (stored.files, stored.overwritten);
        }
        Ok(Verdict::Recorded)
    }

    fn execute(
        &self,
        (job, command): (&Job, &str),
        spares: &mut Option<Spares>,
        options: &Options,
        drives: &Drives,
        output: &Capture,
    ) -> Result<Ended, Failure> {
        let sentry = Sentry::new(options);
        let [out, errors] =
            [Stream::Output, Stream::Error].map(|stream| sentry.watch(output.writer(stream)));
        let console = StreamConsole::new(out, errors);
        let console = match job.stdin() {
            None => console,
            Some(Stdin::Bytes(bytes)) => console.input(Cursor::new(bytes.clone())),
            Some(Stdin::File(path)) => {
                console.input(std::fs::File::open(path).map_err(|error| {
                    Failure::fatal(format!(
                        "cannot read its stdin_file {}: {error}",
                        path.display()
                    ))
                })?)
            }
        };
        let traced = output.clone();
        let _tracing = trace::start(&options.trace, move |line| {
            // A full capture is noticed when the job ends.
            let _ = traced.writer(Stream::Error).write_all(line.as_bytes());
        });
        let builder = Machine::builder().console(console);
        Session {
            options,
            drives,
            isolate: true,
            screen: &self.screen,
            gdb: None,
            sentry,
            stop: &self.stop,
            spares,
        }
        .run(builder, Task::Shell(Some(command)))
    }

    fn source(&self, letter: char, path: &Path) -> Result<Source, Failure> {
        let mut sources = lock(&self.sources);
        if let Some(source) = sources.get(path) {
            return Ok(source.clone());
        }
        if sources.len() >= MAX_OPEN_SOURCES {
            sources.clear();
        }
        let source = Source::new(letter, path, &self.arguments.options)?;
        sources.insert(path.into(), source.clone());
        Ok(source)
    }

    /// Sorted, so that all jobs take their locks in one order.
    fn image_locks(&self, drives: &Drives) -> BTreeMap<PathBuf, Arc<Mutex<()>>> {
        let images = drives.writable_images().into_iter().map(Path::to_owned);
        images
            .map(|path| {
                (
                    path.clone(),
                    lock(&self.image_locks)
                        .entry(path.clone())
                        .or_default()
                        .clone(),
                )
            })
            .collect()
    }
}

enum Verdict {
    Recorded,
    Stopped,
}
