//! The TOML form of a job file.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::Deserialize;
use toml::Spanned;

use super::job::{Job, Names, Setup, Stdin, clean_command, encode};
use super::job_file::Mistake;
use crate::drives::{HOME, from_home, parse_letter};
use crate::options::{CpuName, InputKind, Options, parse_seconds};
use crate::session;

const VERSION: u32 = 1;
const JOBS_IN_A_PIECE: usize = 1000;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    version: Option<Spanned<u32>>,
    defaults: Option<Spanned<Table>>,
    #[serde(default)]
    job: Vec<Spanned<Table>>,
}

/// `[defaults]`, or one `[[job]]`.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Table {
    name: Option<Spanned<String>>,
    command: Option<Spanned<String>>,
    folder: Option<Spanned<String>>,
    drives: BTreeMap<String, Spanned<String>>,
    next_disks: BTreeMap<String, Vec<Spanned<String>>>,
    formats: BTreeMap<String, Spanned<String>>,
    partitions: BTreeMap<String, Spanned<u8>>,
    diskdefs: Option<Spanned<String>>,
    read_only: Vec<Spanned<String>>,
    cwd: Option<String>,
    host_paths: Option<bool>,
    env: BTreeMap<String, String>,
    /// A number or a string.
    cpu: Option<Spanned<toml::Value>>,
    extended: Option<u32>,
    ems: Option<u32>,
    stdin: Option<Spanned<String>>,
    stdin_file: Option<Spanned<String>>,
    input: Option<InputKind>,
    timeout: Option<Spanned<f64>>,
    max_instructions: Option<u64>,
    expected_status: Option<u8>,
}

struct Reader<'a> {
    text: &'a str,
    /// Where in `text` the piece in hand starts, from which its spans count.
    offset: usize,
    /// The job file's folder, from which its paths start.
    base: &'a Path,
    options: &'a Options,
    names: Names,
    defaults_checked: bool,
}

pub(super) fn parse(text: &str, base: &Path, options: &Options) -> Result<Vec<Job>, Mistake> {
    let mut reader = Reader {
        text,
        offset: 0,
        base,
        options,
        names: Names::default(),
        defaults_checked: false,
    };
    let mut pieces = reader.pieces()?;
    let mut defaults = None;
    for (offset, piece) in &mut pieces {
        reader.offset = *offset;
        if let Some(version) = piece
            .version
            .take()
            .filter(|version| *version.get_ref() != VERSION)
        {
            return Err(reader.mistake(
                version.span(),
                format!("this dosplus reads version {VERSION} only"),
            ));
        }
        match piece.defaults.take() {
            Some(table) if defaults.is_some() => {
                return Err(reader.mistake(table.span(), "[defaults] is given twice"));
            }
            Some(table) => defaults = Some(reader.defaults(table.into_inner())?),
            None => {}
        }
    }
    let (defaults, mut jobs) = (Arc::new(defaults.unwrap_or_default()), Vec::new());
    for (offset, piece) in pieces {
        reader.offset = offset;
        for table in piece.job {
            jobs.push(reader.job(table, &defaults)?);
        }
    }
    Ok(jobs)
}

impl Reader<'_> {
    /// Parses a long file in pieces that start at a `[[job]]`, each with its offset, since the
    /// parser needs fifty times the size of its text. A cut that falls inside a string leaves a
    /// piece that does not parse, and then all the rest is taken as one.
    fn pieces(&mut self) -> Result<Vec<(usize, File)>, Mistake> {
        let mut pieces = Vec::new();
        while self.offset < self.text.len() {
            let rest = &self.text[self.offset..];
            let cut = rest
                .match_indices("\n[[job]]")
                .nth(JOBS_IN_A_PIECE)
                .map(|(at, _)| at + 1);
            let (length, piece) =
                match cut.and_then(|cut| Some((cut, toml::from_str(&rest[..cut]).ok()?))) {
                    Some(parsed) => parsed,
                    None => (
                        rest.len(),
                        toml::from_str(rest).map_err(|error| self.syntax_mistake(&error))?,
                    ),
                };
            pieces.push((self.offset, piece));
            self.offset += length;
        }
        Ok(pieces)
    }

    fn defaults(&self, table: Table) -> Result<Setup, Mistake> {
        match table.name.as_ref().or(table.command.as_ref()) {
            Some(field) => {
                Err(self.mistake(field.span(), "a name or a command belongs in a [[job]]"))
            }
            None => self.setup(table),
        }
    }

    fn mistake(&self, at: Range<usize>, message: impl Into<String>) -> Mistake {
        let breaks = self
            .text
            .bytes()
            .take(self.offset + at.start)
            .filter(|&byte| byte == b'\n')
            .count();
        Mistake::new(breaks + 1, message)
    }

    fn syntax_mistake(&self, error: &toml::de::Error) -> Mistake {
        let mut message = error.message().trim().to_owned();
        if message.contains("escape") || message.contains("unicode") {
            message += "; write text that has backslashes in single quotes";
        }
        self.mistake(error.span().unwrap_or_default(), message)
    }

    /// Runs a check of one value, and blames its line.
    fn check<T, U, E: Into<String>>(
        &self,
        value: &Spanned<T>,
        check: impl FnOnce(&T) -> Result<U, E>,
    ) -> Result<U, Mistake> {
        check(value.get_ref()).map_err(|why| self.mistake(value.span(), why))
    }

    fn existing(
        &self,
        path: &Spanned<String>,
        what: &str,
        test: fn(&Path) -> bool,
    ) -> Result<PathBuf, Mistake> {
        self.check(path, |path| {
            // Without a leading `./`, so that a job's definition is the same however JOBS is spelled.
            let base = self.base.strip_prefix(".").unwrap_or(self.base);
            let path = base.join(from_home(path));
            let missing = || {
                format!(
                    "there is no {what} {}; paths start from the job file's folder",
                    path.display()
                )
            };
            if test(&path) {
                Ok(path)
            } else {
                Err(missing())
            }
        })
    }

    fn job(&mut self, table: Spanned<Table>, defaults: &Arc<Setup>) -> Result<Job, Mistake> {
        let (span, mut table) = (table.span(), table.into_inner());
        let Some(command) = table.command.take() else {
            return Err(self.mistake(span, "this job has no command"));
        };
        let page = self.options.guest.code_page();
        let command = self.check(&command, |command| clean_command(command, page))?;
        let name = match table.name.take() {
            None => self.names.for_command(&command),
            Some(name) if self.names.claim(name.get_ref()) => name.into_inner(),
            Some(name) => return Err(self.mistake(name.span(), "an earlier job has this name")),
        };
        let setup = Some(self.setup(table)?)
            .filter(|setup| *setup != Setup::default())
            .map(Box::new);
        let job = Job {
            name,
            command,
            setup,
            defaults: defaults.clone(),
        };
        if job.setup.is_some() || !std::mem::replace(&mut self.defaults_checked, true) {
            session::check(&job.options(self.options))
                .map_err(|failure| self.mistake(span, failure.message))?;
        }
        Ok(job)
    }

    fn setup(&self, table: Table) -> Result<Setup, Mistake> {
        let page = self.options.guest.code_page();
        let Table {
            cwd,
            extended,
            ems,
            host_paths,
            max_instructions,
            expected_status,
            ..
        } = table;
        let mut setup = Setup {
            cwd,
            extended,
            ems,
            host_paths,
            max_instructions,
            expected_status,
            input: table.input,
            ..Setup::default()
        };
        if let Some(cpu) = &table.cpu {
            setup.cpu = Some(self.check(cpu, |value| match value {
                toml::Value::Integer(number) => CpuName::parse(&number.to_string()),
                other => CpuName::parse(other.as_str().unwrap_or_default()),
            })?);
        }
        if let Some(folder) = &table.folder {
            setup
                .drives
                .push((HOME, self.existing(folder, "folder", Path::is_dir)?));
        }
        for (letter, path) in &table.drives {
            let letter = self.check(path, |_| parse_letter(letter))?;
            setup.drives.push((
                letter,
                self.existing(path, "folder or image", Path::exists)?,
            ));
        }
        for (letter, paths) in &table.next_disks {
            for path in paths {
                let letter = self.check(path, |_| parse_letter(letter))?;
                setup
                    .next_disks
                    .push((letter, self.existing(path, "image", Path::is_file)?));
            }
        }
        for (letter, format) in &table.formats {
            let letter = self.check(format, |_| parse_letter(letter))?;
            setup.formats.push((letter, format.get_ref().clone()));
        }
        for (letter, number) in &table.partitions {
            let letter = self.check(number, |_| parse_letter(letter))?;
            setup.partitions.push((letter, *number.get_ref()));
        }
        if let Some(path) = &table.diskdefs {
            setup.diskdefs = Some(self.existing(path, "file", Path::is_file)?);
        }
        for letter in &table.read_only {
            setup
                .read_only
                .push(self.check(letter, |letter| parse_letter(letter))?);
        }
        setup.env.extend(table.env);
        if let Some(seconds) = &table.timeout {
            setup.timeout =
                Some(self.check(seconds, |seconds| parse_seconds(&seconds.to_string()))?);
        }
        setup.stdin = match (&table.stdin, &table.stdin_file) {
            (Some(_), Some(path)) => {
                return Err(self.mistake(path.span(), "give stdin or stdin_file, not both"));
            }
            (Some(text), None) => Some(Stdin::Bytes(self.check(text, |text| encode(text, page))?)),
            (None, Some(path)) => Some(Stdin::File(self.existing(path, "file", Path::is_file)?)),
            (None, None) => None,
        };
        Ok(setup)
    }
}
