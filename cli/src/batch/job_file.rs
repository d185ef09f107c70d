//! Reads JOBS: a list of command lines, or TOML.

use std::io::{self, Read};
use std::path::Path;
use std::sync::Arc;

use super::job::{Job, Names, clean_command};
use super::{text, toml_jobs};
use crate::bounded::Bounded;
use crate::failure::Failure;
use crate::options::Options;

/// What is wrong with a job file, and where.
#[derive(Debug)]
pub(super) struct Mistake {
    pub(super) line: usize,
    message: String,
}

impl Mistake {
    pub(super) fn new(line: usize, message: impl Into<String>) -> Self {
        Self {
            line,
            message: message.into(),
        }
    }
}

pub(super) fn read(path: &Path, options: &Options) -> Result<Vec<Job>, Failure> {
    let (shown, bytes) = if path == "-" {
        let mut bytes = Vec::new();
        (
            "standard input".into(),
            Bounded::new(io::stdin())
                .read_to_end(&mut bytes)
                .map(|_| bytes),
        )
    } else {
        (path.display().to_string(), std::fs::read(path))
    };
    let bytes = bytes
        .map_err(|error| Failure::usage(format!("cannot read the jobs in {shown}: {error}")))?;
    let jobs = text::decode(&bytes).and_then(|text| {
        if is_toml(path, &text) {
            toml_jobs::parse(&text, path.parent().unwrap_or(path), options)
        } else {
            parse_lines(&text, options)
        }
    });
    match jobs {
        Ok(jobs) if jobs.is_empty() => Err(Failure::usage(format!(
            "{shown} has no jobs; give one command line a line, or [[job]] tables"
        ))),
        Ok(jobs) => Ok(jobs),
        Err(Mistake { line, message }) => {
            Err(Failure::usage(format!("{shown}, line {line}: {message}")))
        }
    }
}

/// No DOS command starts with a bracket.
fn is_toml(path: &Path, text: &str) -> bool {
    path.extension()
        .is_some_and(|extension| extension.eq_ignore_ascii_case("toml"))
        || text.lines().any(|line| line.trim_start().starts_with('['))
}

fn parse_lines(text: &str, options: &Options) -> Result<Vec<Job>, Mistake> {
    let (mut names, defaults) = (Names::default(), Arc::default());
    let lines = (1..)
        .zip(text.lines().map(str::trim))
        .filter(|(_, line)| !text::is_comment(line));
    lines
        .map(|(number, line)| {
            let command = clean_command(line, options.guest.code_page())
                .map_err(|why| Mistake::new(number, why))?;
            Ok(Job::plain(names.for_command(&command), command, &defaults))
        })
        .collect()
}
