//! A scratch folder to run the binary in.

use std::collections::BTreeMap;
use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Output, Stdio};
use std::sync::{Arc, Once};

use rustix::process::{Pid, Signal, kill_process};
use tempfile::TempDir;

pub(crate) const BINARY: &str = env!("CARGO_BIN_EXE_dosplus");

/// The path of a program under `tests/guest`.
pub(crate) fn guest(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("../tests/guest")
        .join(name)
}

/// The folder, and another that stands in for the user's cache.
pub(crate) struct Scratch(TempDir, TempDir);

impl Scratch {
    /// A folder that holds these programs from under `tests/guest`.
    pub(crate) fn with(programs: &[&str]) -> Self {
        stop_ignoring_signals();
        let scratch = Self(tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
        for program in programs.iter().map(|name| guest(name)) {
            fs::copy(&program, scratch.path(program.file_name().unwrap())).unwrap();
        }
        scratch
    }

    pub(crate) fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    /// Writes a file, making its folders.
    pub(crate) fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), bytes).unwrap();
    }

    pub(crate) fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    pub(crate) fn has(&self, name: &str) -> bool {
        self.path(name).exists()
    }

    /// The files at the top of the folder, by name.
    pub(crate) fn files(&self) -> BTreeMap<String, Vec<u8>> {
        let entries = fs::read_dir(&self.0).unwrap().map(Result::unwrap);
        let named = |entry: fs::DirEntry| {
            Some((
                entry.file_name().into_string().ok()?,
                fs::read(entry.path()).ok()?,
            ))
        };
        entries.filter_map(named).collect()
    }

    pub(crate) fn cache(&self) -> PathBuf {
        self.1.path().join("dosplus")
    }

    /// A host program in the folder, with none of the user's settings for `dosplus`.
    pub(crate) fn host_command(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command
            .current_dir(&self.0)
            .env("DOSPLUS_CACHE", self.cache())
            .env_remove("SOURCE_DATE_EPOCH")
            .env_remove("DOSPLUS_CPU");
        command
    }

    /// `dosplus` with these arguments, in the folder, with all three streams piped.
    pub(crate) fn command(&self, arguments: &[&str]) -> Command {
        let mut command = self.host_command(BINARY);
        command
            .args(arguments)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        command
    }

    pub(crate) fn run(&self, arguments: &[&str]) -> Ran {
        self.feed(arguments, b"")
    }

    /// Runs with `input` on standard input.
    pub(crate) fn feed(&self, arguments: &[&str], input: &[u8]) -> Ran {
        let mut child = self.command(arguments).spawn().unwrap();
        let mut stdin = child.stdin.take().unwrap();
        std::thread::scope(|scope| {
            // The program need not read it all.
            scope.spawn(move || stdin.write_all(input));
            Ran(child.wait_with_output().unwrap())
        })
    }
}

/// Under `nohup` or in a background job, our children would inherit ignored signals. They inherit
/// the default for one that has a handler.
fn stop_ignoring_signals() {
    static DONE: Once = Once::new();
    DONE.call_once(|| {
        for signal in [Signal::HUP, Signal::INT, Signal::QUIT] {
            let always = Arc::new(true.into());
            signal_hook::flag::register_conditional_default(signal.as_raw(), always).unwrap();
        }
    });
}

pub(crate) fn signal(child: &Child, signal: Signal) {
    kill_process(Pid::from_child(child), signal).unwrap();
}

/// A finished run, with checks that show its output when they fail.
#[derive(Debug)]
pub(crate) struct Ran(pub(crate) Output);

impl Ran {
    pub(crate) fn stdout(&self) -> String {
        String::from_utf8_lossy(&self.0.stdout).into()
    }

    pub(crate) fn stderr(&self) -> String {
        String::from_utf8_lossy(&self.0.stderr).into()
    }

    #[track_caller]
    pub(crate) fn status(self, expected: i32) -> Self {
        assert_eq!(self.0.status.code(), Some(expected), "{self:?}");
        self
    }

    /// Checks for a message of ours that has `text` in it.
    #[track_caller]
    pub(crate) fn says(self, text: &str) -> Self {
        assert!(
            self.stderr().starts_with("dosplus: ") && self.stderr().contains(text),
            "{self:?}"
        );
        self
    }
}
