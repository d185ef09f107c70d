//! `dosplus batch`: many jobs, each in a fresh machine with a private layer, on all cores.
//!
//! The jobs come from [`job_file`] or [`each`]. Each thread has a [`worker`] run one at a time,
//! and hands what came of it to the one [`tally`], which reports it.

mod capture;
mod definition;
mod each;
mod job;
mod job_file;
mod junit;
mod progress;
mod report;
mod shard;
mod tally;
mod text;
mod toml_jobs;
mod worker;

use std::num::NonZero;
use std::path::PathBuf;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread;

use clap::{ArgGroup, Args, ValueHint};

use self::job::Job;
use self::report::Report;
use self::shard::Shard;
use self::tally::Tally;
use self::worker::Worker;
use crate::failure::Failure;
use crate::options::Options;
use crate::session;
use crate::signals::Signals;

/// As much as a main thread has, so that a job can do all that `run` can.
const STACK_SIZE: usize = 8 << 20;

#[derive(Debug, Args)]
#[command(group = ArgGroup::new("source").required(true).args(["file", "each"]))]
pub(crate) struct BatchArguments {
    /// A file with one DOS command line a line, or a TOML file; - is standard input
    #[arg(value_name = "JOBS", value_hint = ValueHint::FilePath)]
    file: Option<PathBuf>,
    /// Make a job of COMMAND for each matching file on drive C
    #[arg(long, value_name = "GLOB", num_args = 1.., requires = "command")]
    each: Vec<String>,
    /// The command for --each. For SRC\MAIN.C, {file} is that, {stem} is SRC\MAIN, {name} is
    /// MAIN.C, {base} is MAIN and {dir} is SRC
    #[arg(last = true, conflicts_with = "file")]
    command: Vec<String>,
    /// Run this many jobs at once [default: one for each core]
    #[arg(short, long, value_name = "N")]
    jobs: Option<NonZero<usize>>,
    /// Run only the Ith of N parts, counted from 1
    #[arg(long, value_name = "I/N")]
    shard: Option<Shard>,
    /// Stop at the first failure
    #[arg(long)]
    fail_fast: bool,
    /// Move a failed job's files into place too
    #[arg(long)]
    keep_failed: bool,
    /// Write one JSON line for each job as it ends
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    report: Option<PathBuf>,
    /// Run only the jobs that have not passed in the --report file, and add to it
    #[arg(long, requires = "report")]
    resume: bool,
    /// Write the results as JUnit XML
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    junit: Option<PathBuf>,
    /// Save each job's output in a folder, rather than print it
    #[arg(long, value_name = "FOLDER", value_hint = ValueHint::DirPath)]
    logs: Option<PathBuf>,
    /// Print only the summary
    #[arg(short, long)]
    quiet: bool,
    /// Stop a job with status 124 once it has printed this much
    #[arg(long, value_name = "MIB", default_value = "64")]
    max_output: NonZero<u32>,
    /// Type these keys in each job, as for run
    #[arg(long, value_name = "KEYS", allow_hyphen_values = true)]
    keys: Vec<String>,
    /// Jobs always are isolated; this lets `run` and `batch` share one list of options
    #[arg(long, hide = true)]
    isolate: bool,
    #[command(flatten)]
    options: Options,
}

pub(crate) fn run(arguments: BatchArguments) -> Result<u8, Failure> {
    let mut jobs = match &arguments.file {
        Some(path) => job_file::read(path, &arguments.options)?,
        None => each::expand(
            &arguments.each,
            &arguments.command.join(" "),
            &arguments.options,
        )?,
    };
    if let Some(job) = jobs.iter().find(|job| job.setup.is_none()) {
        session::check(&job.options(&arguments.options))?;
    }
    let signals = Signals::catch(None)?;
    let worker = Worker::new(&arguments, signals.stop.clone())?;
    check_outputs(&arguments)?;
    jobs.retain(|job| arguments.shard.is_none_or(|shard| shard.has(&job.name)));

    let report = arguments
        .report
        .as_deref()
        .map(|path| Report::open(path, arguments.resume));
    let (report, passed) = report.transpose()?.unzip();
    let mut earlier = Vec::new();
    if let (Some(mut passed), Some(definitions)) = (passed, &worker.definitions) {
        jobs.retain(|job| {
            let record = passed.take(job, definitions);
            record.map(|record| earlier.push(record)).is_none()
        });
    }

    let tally = Mutex::new(Tally::new(&arguments, jobs.len(), earlier, report)?);
    run_all(&jobs, &worker, &tally, &arguments, &signals);
    let status = tally
        .into_inner()
        .unwrap_or_else(PoisonError::into_inner)
        .finish(&jobs);
    signals.pass_on();
    status
}

/// Refuses to write a report over the job file.
fn check_outputs(arguments: &BatchArguments) -> Result<(), Failure> {
    let real = |path: &Option<PathBuf>| path.as_ref()?.canonicalize().ok();
    let file = real(&arguments.file);
    if file.is_some() && [real(&arguments.report), real(&arguments.junit)].contains(&file) {
        return Err(Failure::usage(
            "the report would overwrite the job file; give it another name",
        ));
    }
    Ok(())
}

/// Runs jobs in the order given until none is left, or the stop flag is raised.
fn run_all(
    jobs: &[Job],
    worker: &Worker,
    tally: &Mutex<Tally>,
    arguments: &BatchArguments,
    signals: &Signals,
) {
    let next = AtomicUsize::new(0);
    let work = || {
        let mut spares = None;
        while !signals.stop.load(Ordering::Relaxed)
            && let Some(job) = jobs.get(next.fetch_add(1, Ordering::Relaxed))
            && let Some(done) = worker.run(job, &mut spares)
        {
            if lock(tally).record(done).is_break() {
                signals.stop.store(true, Ordering::Relaxed);
            }
        }
    };
    let threads = arguments
        .jobs
        .or(thread::available_parallelism().ok())
        .map_or(1, NonZero::get);
    thread::scope(|scope| {
        // If the host allows fewer threads than were asked for, those that it does will serve.
        let spawn = |_| {
            thread::Builder::new()
                .stack_size(STACK_SIZE)
                .spawn_scoped(scope, work)
                .ok()
        };
        (1..threads.min(jobs.len())).map_while(spawn).for_each(drop);
        work();
    });
}

/// A job that panics must not take the others with it, so poison is ignored.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
