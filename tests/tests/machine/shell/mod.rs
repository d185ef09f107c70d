//! The command interpreter.

mod batch_files;
mod encodings;
mod files;
mod lines;
mod settings;
mod streaming;
mod submit;
mod syntax;
mod timeless;
mod utilities;

use crate::harness::{Run, Setup};

/// A machine with CODE, which shows its tail and exits with its first digit, and the filter UPPER.
fn setup() -> Setup {
    Setup::with(&["shell/code.com", "shell/upper.com"])
}

impl Setup {
    fn line(self, line: &str) -> Run {
        self.shell(Some(line))
    }

    /// Runs a batch file with ECHO off.
    fn batch(self, text: &str) -> Run {
        self.file("T.BAT", format!("@echo off\n{text}")).run("T")
    }
}

impl Run {
    /// Asserts the exit code and all of standard output, in which `\n` stands for CR LF.
    #[track_caller]
    fn gives(self, code: u8, output: &str) -> Self {
        let found = (self.result.as_ref().ok(), self.output());
        assert_eq!(
            found,
            (Some(&code), output.replace('\n', "\r\n")),
            "{:?} {}",
            self.result,
            self.complaints()
        );
        self
    }

    /// Asserts all of standard error.
    #[track_caller]
    fn complains(self, errors: &str) -> Self {
        assert_eq!(self.complaints(), errors.replace('\n', "\r\n"));
        self
    }

    #[track_caller]
    fn leaves(self, path: &str, content: &str) -> Self {
        assert_eq!(
            String::from_utf8_lossy(&self.disk.get(path).unwrap()),
            content,
            "{path}"
        );
        self
    }

    #[track_caller]
    fn lacks(self, path: &str) -> Self {
        assert!(self.disk.get(path).is_err(), "{path} is there");
        self
    }

    fn complaints(&self) -> String {
        String::from_utf8_lossy(&self.console.errors()).into_owned()
    }
}
