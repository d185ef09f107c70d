//! Takes in finished jobs one at a time: their output, the reports, the progress bar and the summary.

use std::collections::HashMap;
use std::fs::{self, File};
use std::io::{self, Write};
use std::ops::ControlFlow;
use std::os::fd::AsFd;
use std::path::Path;
use std::time::Instant;

use dosplus::CodePage;
use dosplus::console::Stream;

use super::BatchArguments;
use super::capture::{Capture, readable};
use super::job::Job;
use super::junit::Junit;
use super::progress::Progress;
use super::report::{Record, Report};
use super::shard::fingerprint;
use super::worker::Done;
use crate::bounded::Bounded;
use crate::failure::Failure;
use crate::output::{escape, say, say_lines};

pub(super) struct Tally<'a> {
    arguments: &'a BatchArguments,
    report: Option<Report>,
    junit: Option<Junit>,
    progress: Progress,
    started: Instant,
    total: usize,
    passed: usize,
    passed_earlier: usize,
    /// The summary's paragraph on each failed job.
    failures: Vec<String>,
    /// The first job to produce each file.
    producers: HashMap<String, String>,
    conflicts: Vec<String>,
    /// Files in which a job found, and lost, a change that no earlier job had reported.
    overwritten: Vec<String>,
    /// What has kept us from recording a result.
    fault: Option<Failure>,
}

impl<'a> Tally<'a> {
    /// `earlier` are the jobs that passed in an earlier run.
    pub(super) fn new(
        arguments: &'a BatchArguments,
        to_run: usize,
        earlier: Vec<Record>,
        report: Option<Report>,
    ) -> Result<Self, Failure> {
        if let Some(logs) = &arguments.logs {
            fs::create_dir_all(logs)
                .map_err(|error| Failure::usage(format!("--logs {}: {error}", logs.display())))?;
        }
        let mut tally = Self {
            arguments,
            report,
            junit: arguments.junit.as_deref().map(Junit::create).transpose()?,
            progress: Progress::start(to_run),
            started: Instant::now(),
            total: to_run + earlier.len(),
            passed: 0,
            passed_earlier: earlier.len(),
            failures: Vec::new(),
            producers: HashMap::new(),
            conflicts: Vec::new(),
            overwritten: Vec::new(),
            fault: None,
        };
        for mut record in earlier {
            tally.claim_files(&mut record);
            tally.count(&record, "");
        }
        Ok(tally)
    }

    /// Takes in a job, and says whether the batch is to go on.
    pub(super) fn record(&mut self, Done { mut record, output }: Done) -> ControlFlow<()> {
        self.claim_files(&mut record);
        let tail = if record.passed {
            String::new()
        } else {
            output.tail(self.code_page())
        };
        self.count(&record, &tail);
        let reported = self
            .report
            .as_mut()
            .map_or(Ok(()), |report| report.add(&record));
        if let Err(fault) = reported.and_then(|()| self.deliver(&record, &output)) {
            self.fault.get_or_insert(fault);
        }
        self.progress.advance(record.passed);
        if self.fault.is_some() || self.arguments.fail_fast && !record.passed {
            return ControlFlow::Break(());
        }
        ControlFlow::Continue(())
    }

    /// Prints the summary, and gives the batch's status.
    pub(super) fn finish(mut self, jobs: &[Job]) -> Result<u8, Failure> {
        self.progress.hide();
        self.junit
            .take()
            .map_or(Ok(()), |junit| junit.finish(jobs))?;
        if let Some(fault) = self.fault {
            return Err(fault);
        }
        self.failures.sort();
        self.failures.iter().for_each(|failure| say_lines(failure));
        self.conflicts.iter().for_each(say);
        self.overwritten
            .iter()
            .for_each(|file| say(crate::pending::lost_change(file)));
        let mut summary = format!("{} of {} jobs passed", self.passed, self.total);
        let not_run = self.total - self.passed - self.failures.len();
        for (count, what) in [
            (self.passed_earlier, "of them earlier"),
            (self.failures.len(), "failed"),
            (not_run, "not run"),
        ] {
            if count > 0 {
                summary += &format!(", {count} {what}");
            }
        }
        say(format!(
            "{summary} ({:.2} s)",
            self.started.elapsed().as_secs_f64()
        ));
        Ok(if self.passed == self.total {
            0
        } else {
            Failure::FAILED
        })
    }

    fn code_page(&self) -> CodePage {
        self.arguments.options.guest.code_page()
    }

    fn claim_files(&mut self, record: &mut Record) {
        let mut overwritten = std::mem::take(&mut record.conflicts);
        for file in &record.files {
            let first = self
                .producers
                .entry(file.clone())
                .or_insert_with(|| record.name.clone());
            if *first != record.name {
                let second = &record.name;
                self.conflicts.push(format!(
                    "conflict: '{first}' and '{second}' both produced {file}; only one's is kept"
                ));
                record.conflicts.push(file.clone());
                overwritten.retain(|other| other != file);
                self.overwritten.retain(|other| other != file);
            }
        }
        for file in overwritten {
            // Another job of ours may be yet to report it, and then tells both names.
            self.overwritten.push(file.clone());
            record.conflicts.push(file);
        }
    }

    fn count(&mut self, record: &Record, tail: &str) {
        if let Some(junit) = &mut self.junit {
            junit.add(record, tail);
        }
        if record.passed {
            self.passed += 1;
            return;
        }
        let heading = format!(
            "'{}' failed: {}",
            escape(&record.name),
            record.cause.as_deref().unwrap_or_default()
        );
        self.failures.push(
            tail.lines()
                .fold(heading, |text, line| text + "\n    " + line),
        );
    }

    /// Saves or prints a job's output in one piece. Of a failure's flood, the summary's end will do.
    fn deliver(&mut self, record: &Record, output: &Capture) -> Result<(), Failure> {
        if output.is_empty() {
            Ok(())
        } else if let Some(logs) = &self.arguments.logs {
            save(output, logs, &record.name).map_err(|error| {
                Failure::fatal(format!("cannot write in {}: {error}", logs.display()))
            })
        } else if self.arguments.quiet || !record.passed && output.is_long() {
            Ok(())
        } else {
            self.progress.hide();
            self.print(output, Stream::Output, io::stdout())
                .and_then(|()| self.print(output, Stream::Error, io::stderr()))
                .map_err(Failure::from_output)
        }
    }

    fn print(&self, output: &Capture, stream: Stream, target: impl AsFd) -> io::Result<()> {
        let (mut target, mut ends_line) = (Bounded::new(target), true);
        output.replay(stream, |bytes| {
            if !target.is_terminal() {
                return target.write_all(bytes);
            }
            ends_line = bytes.ends_with(b"\n");
            target.write_all(readable(bytes, self.code_page()).as_bytes())
        })?;
        // The progress bar would erase an unfinished line.
        target.write_all(if ends_line { b"" } else { b"\n" })
    }
}

/// Writes `NAME.out` and `NAME.err`, if there is anything for them.
fn save(output: &Capture, folder: &Path, name: &str) -> io::Result<()> {
    const LONGEST_STEM: usize = 100;
    let is_safe = |c: char| c.is_ascii_alphanumeric() || matches!(c, '-' | '_' | '.');
    let mut stem: String = name
        .chars()
        .map(|c| if is_safe(c) { c } else { '_' })
        .take(LONGEST_STEM)
        .collect();
    if stem != name {
        stem += &format!("-{:016x}", fingerprint(name));
    }
    for (stream, extension) in [(Stream::Output, "out"), (Stream::Error, "err")] {
        let mut file = None;
        output.replay(stream, |bytes| match &mut file {
            None => file
                .insert(File::create(folder.join(format!("{stem}.{extension}")))?)
                .write_all(bytes),
            Some(file) => file.write_all(bytes),
        })?;
    }
    Ok(())
}
