//! `--report`: one JSON line for each job, from which `--resume` also learns what has passed.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Write};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::definition::Definitions;
use super::job::Job;
use crate::bounded::Bounded;
use crate::failure::Failure;

const VERSION: u32 = 1;
/// How each line starts, and so how one that a kill has cut short is known.
const OPENING: &[u8] = br#"{"version":"#;

/// One line of the report.
#[derive(Debug, Deserialize, Serialize)]
pub(super) struct Record {
    version: u32,
    pub(super) name: String,
    command: String,
    /// The digest of the job's [definition](super::definition). The first release wrote none.
    #[serde(default)]
    pub(super) definition: Option<String>,
    pub(super) passed: bool,
    /// What `dosplus run` would have exited with.
    status: u8,
    /// Why it did not pass, or why the status is not the guest's own.
    pub(super) cause: Option<String>,
    pub(super) seconds: f64,
    pub(super) instructions: u64,
    /// The files that were moved into place.
    pub(super) files: Vec<String>,
    /// Those of them that another job had produced too.
    pub(super) conflicts: Vec<String>,
}

impl Record {
    pub(super) fn new(job: &Job) -> Self {
        Self {
            version: VERSION,
            name: job.name.clone(),
            command: job.command.clone(),
            definition: None,
            passed: false,
            status: 0,
            cause: None,
            seconds: 0.0,
            instructions: 0,
            files: Vec::new(),
            conflicts: Vec::new(),
        }
    }

    pub(super) fn judge(
        &mut self,
        result: Result<u8, Failure>,
        expected: u8,
        hint: Option<String>,
    ) {
        (self.status, self.cause) = match result {
            Ok(code) if code == expected => (code, None),
            Ok(code) if expected == 0 => (code, Some(format!("exit status {code}"))),
            Ok(code) => (code, Some(format!("exit status {code}, not {expected}"))),
            Err(Failure { status, message }) => (status, Some(message)),
        };
        self.passed = self.status == expected;
        if let (false, Some(cause), Some(hint)) = (self.passed, &mut self.cause, hint) {
            *cause += &format!("; {hint}");
        }
    }

    pub(super) fn fail(&mut self, status: u8, cause: String) {
        (self.passed, self.status, self.cause) = (false, status, Some(cause));
    }
}

/// The jobs that passed in earlier runs, by name.
#[derive(Default)]
pub(super) struct Passed(HashMap<String, Record>);

impl Passed {
    /// The record of a job, unless the job has changed since.
    pub(super) fn take(&mut self, job: &Job, definitions: &Definitions) -> Option<Record> {
        self.0.remove(&job.name).filter(|record| {
            let digest = record.definition.as_ref();
            record.command == job.command && digest.is_none_or(|then| *then == definitions.of(job))
        })
    }
}

pub(super) struct Report {
    file: Bounded<File>,
    path: PathBuf,
}

impl Report {
    pub(super) fn open(path: &Path, resume: bool) -> Result<(Self, Passed), Failure> {
        let open = || {
            if !resume {
                return Ok((Bounded::create(path)?, Passed::default()));
            }
            let file = File::options()
                .read(true)
                .append(true)
                .create(true)
                .open(path)?;
            read_passed(&file).map(|passed| (Bounded::new(file), passed))
        };
        match open() {
            Ok((file, passed)) => Ok((
                Self {
                    file,
                    path: path.into(),
                },
                passed,
            )),
            Err(error) => Err(Failure::usage(format!(
                "--report {}: {error}",
                path.display()
            ))),
        }
    }

    /// Adds a line in one write, so that a kill leaves all of it or none.
    pub(super) fn add(&mut self, record: &Record) -> Result<(), Failure> {
        let line = serde_json::to_string(record).map_err(io::Error::from);
        line.and_then(|line| self.file.write_all((line + "\n").as_bytes()))
            .map_err(|error| {
                Failure::fatal(format!("cannot write to {}: {error}", self.path.display()))
            })
    }
}

/// Reads a report, in which a job's last line counts, and leaves it ready to be added to.
fn read_passed(mut file: &File) -> io::Result<Passed> {
    let (mut reader, mut line) = (BufReader::new(file), Vec::new());
    let (mut passed, mut length) = (Passed::default(), 0);
    for number in 1.. {
        line.clear();
        if reader.read_until(b'\n', &mut line)? == 0 {
            break;
        }
        let is_whole = line.ends_with(b"\n");
        match serde_json::from_slice::<Record>(&line) {
            Ok(record) if record.version == VERSION && record.passed => {
                drop(passed.0.insert(record.name.clone(), record))
            }
            Ok(record) if record.version == VERSION => drop(passed.0.remove(&record.name)),
            _ if line.trim_ascii().is_empty() => {}
            Err(_) if !is_whole && line.iter().zip(OPENING).all(|(a, b)| a == b) => {
                return file.set_len(length).map(|()| passed);
            }
            _ => {
                let problem = format!("line {number} is not from a report of version {VERSION}");
                return Err(io::Error::other(
                    problem + "; name the right file, or drop --resume",
                ));
            }
        }
        length += line.len() as u64;
        if !is_whole {
            return file.write_all(b"\n").map(|()| passed);
        }
    }
    Ok(passed)
}
