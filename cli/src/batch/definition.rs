//! A digest of all that decides what a job does, by which `--resume` knows that it has changed.

use std::fs::File;
use std::io::{self, BufRead, BufReader};
use std::path::Path;

use clap::{ArgMatches, CommandFactory, Id};
use serde_json::Value;

use super::job::{Job, Setup, Stdin};
use super::shard::Fingerprint;
use crate::command::Cli;
use crate::options::CPU_VARIABLE;

/// The groups of options that a guest can notice. A limit, the engine or a trace is not among
/// them, so a batch can be resumed with a longer `--timeout`.
const GROUPS: [&str; 2] = ["DriveOptions", "GuestOptions"];
const OTHER_OPTIONS: [&str; 2] = ["fail_on", "keys"];

/// The part of each job's definition that the command line gives.
pub(super) struct Definitions(Fingerprint);

impl Definitions {
    pub(super) fn from_command_line() -> Self {
        let (mut digest, matches) = (Fingerprint::default(), Cli::command().get_matches());
        if let Some((_, matches)) = matches.subcommand() {
            for option in given_options(matches) {
                digest.add_field(option.as_bytes());
                for value in matches.get_raw(option).into_iter().flatten() {
                    digest.add_field(value.as_encoded_bytes());
                }
            }
        }
        if let Some(cpu) = std::env::var_os(CPU_VARIABLE).filter(|cpu| !cpu.is_empty()) {
            digest.add_field(cpu.as_encoded_bytes());
        }
        Self(digest)
    }

    pub(super) fn of(&self, job: &Job) -> String {
        let mut digest = self.0;
        digest.add_field(job.command.as_bytes());
        for setup in [Some(&*job.defaults), job.setup.as_deref()] {
            digest.add_field(setup.map(given_keys).unwrap_or_default().as_bytes());
        }
        if let Some(Stdin::File(path)) = job.stdin() {
            // If it cannot be read, the job fails and says so.
            let _ = add_file(&mut digest, path);
        }
        format!("{:016x}", digest.value())
    }
}

fn given_options(matches: &ArgMatches) -> Vec<&str> {
    let members = |group| matches.get_many::<Id>(group).into_iter().flatten();
    let mut options: Vec<_> = GROUPS
        .into_iter()
        .flat_map(members)
        .map(Id::as_str)
        .collect();
    options.extend(
        OTHER_OPTIONS
            .into_iter()
            .filter(|id| matches.contains_id(id)),
    );
    options.sort_unstable();
    options.dedup();
    options
}

/// Only the keys that are set, so that a release with more keys gives the same digest.
fn given_keys(setup: &Setup) -> String {
    let Ok(Value::Object(keys)) = serde_json::to_value(setup) else {
        return format!("{setup:?}");
    };
    keys.iter()
        .filter(|(_, value)| !value.is_null() && value.as_array().is_none_or(|all| !all.is_empty()))
        .map(|(key, value)| format!("{key}={value}\n"))
        .collect()
}

fn add_file(digest: &mut Fingerprint, path: &Path) -> io::Result<()> {
    let mut reader = BufReader::new(File::open(path)?);
    while let piece @ [_, ..] = reader.fill_buf()? {
        digest.add(piece);
        let length = piece.len();
        reader.consume(length);
    }
    Ok(())
}
