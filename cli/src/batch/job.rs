//! One job, however it was described.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use dosplus::CodePage;
use serde::Serialize;

use crate::drives::HOME;
use crate::options::{CpuName, InputKind, Options};
use crate::text::tidy;

/// The longest line that DOS's command interpreter takes.
const MAX_COMMAND: usize = 127;

#[derive(Debug)]
pub(super) struct Job {
    /// Unique in the batch, and the same from run to run.
    pub(super) name: String,
    pub(super) command: String,
    pub(super) setup: Option<Box<Setup>>,
    /// What the job file says for all its jobs.
    pub(super) defaults: Arc<Setup>,
}

/// What a job file can say about a job's machine. All of it is part of the job's
/// [definition](super::definition).
#[derive(Debug, Default, PartialEq, Serialize)]
pub(super) struct Setup {
    pub(super) drives: Vec<(char, PathBuf)>,
    pub(super) next_disks: Vec<(char, PathBuf)>,
    pub(super) formats: Vec<(char, String)>,
    pub(super) partitions: Vec<(char, u8)>,
    pub(super) diskdefs: Option<PathBuf>,
    pub(super) read_only: Vec<char>,
    pub(super) cwd: Option<String>,
    pub(super) host_paths: Option<bool>,
    pub(super) env: Vec<(String, String)>,
    pub(super) cpu: Option<CpuName>,
    pub(super) extended: Option<u32>,
    pub(super) ems: Option<u32>,
    pub(super) stdin: Option<Stdin>,
    pub(super) input: Option<InputKind>,
    pub(super) timeout: Option<Duration>,
    pub(super) max_instructions: Option<u64>,
    pub(super) expected_status: Option<u8>,
}

#[derive(Debug, PartialEq, Serialize)]
pub(super) enum Stdin {
    Bytes(Vec<u8>),
    File(PathBuf),
}

impl Job {
    pub(super) fn plain(name: String, command: String, defaults: &Arc<Setup>) -> Self {
        Self {
            name,
            command,
            setup: None,
            defaults: defaults.clone(),
        }
    }

    /// The job's own settings come first, then the command line's, then the file's defaults.
    pub(super) fn options(&self, given: &Options) -> Options {
        fn all<T: Clone>(default: &[T], given: &[T], own: &[T]) -> Vec<T> {
            [default, given, own].concat()
        }
        let nothing = Setup::default();
        let (default, own) = (&*self.defaults, self.setup.as_deref().unwrap_or(&nothing));
        let mut options = given.clone();
        let Options {
            drives,
            guest,
            limits,
            ..
        } = &mut options;
        drives.drive = all(&default.drives, &drives.drive, &own.drives);
        // A drive's next disks come from one place.
        let mut next_disks = Vec::new();
        for disks in [&default.next_disks, &drives.next_disk, &own.next_disks] {
            next_disks.retain(|(letter, _)| disks.iter().all(|it| it.0 != *letter));
            next_disks.extend_from_slice(disks);
        }
        drives.next_disk = next_disks;
        drives.drive_format = all(&default.formats, &drives.drive_format, &own.formats);
        drives.drive_partition = all(
            &default.partitions,
            &drives.drive_partition,
            &own.partitions,
        );
        drives.diskdefs =
            (own.diskdefs.clone().or(drives.diskdefs.take())).or(default.diskdefs.clone());
        drives.read_only = all(&default.read_only, &drives.read_only, &own.read_only);
        guest.env = all(&default.env, &guest.env, &own.env);
        guest.cwd = own.cwd.clone().or(guest.cwd.take()).or(default.cwd.clone());
        guest.cpu = own.cpu.or(guest.cpu).or(default.cpu);
        guest.extended = own.extended.or(guest.extended).or(default.extended);
        guest.ems = own.ems.or(guest.ems).or(default.ems);
        let by_default = guest.host_paths || default.host_paths == Some(true);
        guest.host_paths = own.host_paths.unwrap_or(by_default);
        // A job that has a folder elsewhere starts there, whichever other drive holds ours.
        let home = drives.drive.iter().rfind(|(letter, _)| *letter == HOME);
        if guest.host_paths && home.is_some_and(|(_, folder)| !holds_current_folder(folder)) {
            guest.cwd.get_or_insert(format!("{HOME}:\\"));
        }
        guest.input = own.input.or(guest.input).or(default.input);
        limits.timeout = own.timeout.or(limits.timeout).or(default.timeout);
        limits.max_instructions = own
            .max_instructions
            .or(limits.max_instructions)
            .or(default.max_instructions);
        options
    }

    pub(super) fn stdin(&self) -> Option<&Stdin> {
        self.setup
            .as_ref()
            .and_then(|own| own.stdin.as_ref())
            .or(self.defaults.stdin.as_ref())
    }

    pub(super) fn expected_status(&self) -> u8 {
        let own = self.setup.as_ref().and_then(|own| own.expected_status);
        own.or(self.defaults.expected_status).unwrap_or(0)
    }
}

fn holds_current_folder(folder: &Path) -> bool {
    let paths = std::env::current_dir().and_then(|here| Ok((here, folder.canonicalize()?)));
    paths.is_ok_and(|(here, folder)| here.starts_with(folder))
}

/// A command line as it is to be run, or what would keep it from running.
pub(super) fn clean_command(command: &str, page: CodePage) -> Result<String, String> {
    // Text pasted from a web page has no-break spaces, which DOS would take for letters.
    let command = tidy(command)
        .trim()
        .replace(|c: char| c.is_whitespace() && !c.is_ascii(), " ");
    let length = command.chars().count();
    if command.is_empty() {
        Err("the command is empty".into())
    } else if command.contains(|c: char| c.is_ascii_control() && c != '\t') {
        Err("the command has a line break or a control character; put several commands in a .BAT file".into())
    } else if length > MAX_COMMAND {
        Err(format!(
            "the command has {length} characters and DOS takes {MAX_COMMAND}; use a response file"
        ))
    } else {
        encode(&command, page).map(|_| command)
    }
}

pub(super) fn encode(text: &str, page: CodePage) -> Result<Vec<u8>, String> {
    let number = page.number();
    let missing = |c: char| {
        format!("code page {number} has no {c:?}; retype it, or choose another --codepage")
    };
    page.encode_text(text).map_err(missing)
}

/// Gives each job a name of its own.
#[derive(Default)]
pub(super) struct Names {
    taken: HashSet<String>,
    repeats: HashMap<String, usize>,
}

impl Names {
    /// Whether `name` was still free.
    pub(super) fn claim(&mut self, name: &str) -> bool {
        self.taken.insert(name.into())
    }

    /// The command itself, numbered if it repeats. Unlike a line number, it survives edits to the
    /// rest of the file, which `--resume` and `--shard` rely on.
    pub(super) fn for_command(&mut self, command: &str) -> String {
        let mut name = command.to_owned();
        while !self.claim(&name) {
            let count = self.repeats.entry(command.into()).or_insert(1);
            *count += 1;
            name = format!("{command} #{count}");
        }
        name
    }
}
