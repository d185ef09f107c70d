//! `--junit`: the results as the XML that CI servers read.

use std::collections::HashSet;
use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use super::job::Job;
use super::report::Record;
use crate::bounded::Bounded;
use crate::failure::Failure;

pub(super) struct Junit {
    file: Bounded<File>,
    path: PathBuf,
    /// The totals come first in the file, so the cases wait here.
    cases: String,
    /// The jobs that are among them.
    names: HashSet<String>,
    failures: usize,
    skipped: usize,
    seconds: f64,
}

impl Junit {
    pub(super) fn create(path: &Path) -> Result<Self, Failure> {
        let file = Bounded::create(path)
            .map_err(|error| Failure::usage(format!("--junit {}: {error}", path.display())))?;
        Ok(Self {
            file,
            path: path.into(),
            cases: String::new(),
            names: HashSet::new(),
            failures: 0,
            skipped: 0,
            seconds: 0.0,
        })
    }

    /// `tail` is the end of a failed job's output.
    pub(super) fn add(&mut self, record: &Record, tail: &str) {
        let outcome = (!record.passed).then(|| {
            let cause = escape(record.cause.as_deref().unwrap_or_default());
            format!(r#"<failure message="{cause}">{}</failure>"#, escape(tail))
        });
        self.failures += usize::from(!record.passed);
        self.add_case(&record.name, record.seconds, outcome.as_deref());
    }

    fn add_case(&mut self, name: &str, seconds: f64, outcome: Option<&str>) {
        self.names.insert(name.into());
        self.seconds += seconds;
        let name = escape(name);
        self.cases +=
            &format!(r#"    <testcase classname="dosplus" name="{name}" time="{seconds:.3}""#);
        match outcome {
            None => self.cases += "/>\n",
            Some(outcome) => self.cases += &format!(">\n      {outcome}\n    </testcase>\n"),
        }
    }

    /// Writes the file. Any of `jobs` that has no result is listed as skipped.
    pub(super) fn finish(mut self, jobs: &[Job]) -> Result<(), Failure> {
        const SKIPPED: &str = r#"<skipped message="the batch was stopped first"/>"#;

        for job in jobs {
            if !self.names.contains(&job.name) {
                self.skipped += 1;
                self.add_case(&job.name, 0.0, Some(SKIPPED));
            }
        }
        self.write().map_err(|error| {
            Failure::fatal(format!("cannot write to {}: {error}", self.path.display()))
        })
    }

    fn write(&mut self) -> io::Result<()> {
        let Self {
            failures,
            skipped,
            seconds,
            ..
        } = self;
        let tests = self.names.len();
        let totals =
            format!(r#"tests="{tests}" failures="{failures}" errors="0" time="{seconds:.3}""#);
        let head = format!(
            "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites {totals}>\n  <testsuite name=\"dosplus batch\" {totals} skipped=\"{skipped}\">\n"
        );
        [&head, &self.cases, "  </testsuite>\n</testsuites>\n"]
            .iter()
            .try_for_each(|part| self.file.write_all(part.as_bytes()))
    }
}

/// XML cannot hold most control characters, even escaped.
fn escape(text: &str) -> String {
    let allowed = |c: char| {
        !c.is_control() && !matches!(c, '\u{FFFE}' | '\u{FFFF}') || matches!(c, '\n' | '\t')
    };
    let text: String = text
        .chars()
        .map(|c| if allowed(c) { c } else { '?' })
        .collect();
    text.replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
}
