//! Our own failures, and their exit statuses.

use std::fmt::Display;
use std::io;

use clap::error::{ContextValue, ErrorKind};

use crate::output::{self, escape};
use crate::trace::disassemble;

use rustix::io::Errno;

/// Why a command did not end with the guest's own status.
#[derive(Clone, Debug)]
pub(crate) struct Failure {
    pub(crate) status: u8,
    /// The cause and the remedy. Empty if there is nothing to say.
    pub(crate) message: String,
}

impl Failure {
    pub(crate) const FAILED: u8 = 1;
    pub(crate) const USAGE: u8 = 2;
    pub(crate) const LIMIT: u8 = 124;
    pub(crate) const CANNOT_GO_ON: u8 = 125;
    pub(crate) const CANNOT_LOAD: u8 = 126;
    /// What a shell shows for a command that Ctrl-C ended.
    const INTERRUPTED: u8 = 130;
    /// What a shell shows for a command that SIGPIPE ended.
    pub(crate) const CLOSED_PIPE: u8 = 141;

    /// A failure whose message is one line, whatever the names in it hold.
    pub(crate) fn new(status: u8, message: impl Display) -> Self {
        Self::in_lines(status, escape(&message.to_string()))
    }

    /// A failure whose message has line ends of its own.
    pub(crate) fn in_lines(status: u8, message: String) -> Self {
        Self { status, message }
    }

    pub(crate) fn usage(message: impl Display) -> Self {
        Self::new(Self::USAGE, message)
    }

    pub(crate) fn fatal(message: impl Display) -> Self {
        Self::new(Self::CANNOT_GO_ON, message)
    }

    /// The failure to report in place of any other, if the host has no descriptor to spare.
    pub(crate) fn from_shortage(error: &io::Error) -> Option<Self> {
        let code = Errno::from_io_error(error);
        matches!(code, Some(Errno::MFILE | Errno::NFILE)).then(|| {
            Self::fatal("the host is out of file descriptors; raise the limit with ulimit -n")
        })
    }

    /// A failure to write our own standard output. A closed pipe is no news to anyone.
    pub(crate) fn from_output(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::BrokenPipe => Self::new(Self::CLOSED_PIPE, ""),
            _ => Self::fatal(format!("cannot write to standard output: {error}")),
        }
    }

    /// Shows the help or version that was asked for, or else words a mistake as we word others.
    pub(crate) fn from_parser(mut error: clap::Error) -> Result<u8, Self> {
        if !error.use_stderr() {
            return output::print(error.to_string()).map(|()| 0);
        }
        let typed: Vec<_> = error
            .context()
            .filter_map(|(kind, value)| match value {
                ContextValue::String(text) => Some((kind, escape(text))),
                _ => None,
            })
            .collect();
        for (kind, text) in typed {
            error.insert(kind, ContextValue::String(text));
        }
        let text = error.to_string();
        let message = match error.kind() {
            ErrorKind::DisplayHelpOnMissingArgumentOrSubcommand => {
                format!("a command is needed\n\n{}", text.trim_end())
            }
            _ => text.trim_start_matches("error: ").trim_end().into(),
        };
        Err(Self::in_lines(Self::USAGE, message))
    }

    /// Prints the message, and gives the status.
    pub(crate) fn report(self) -> u8 {
        if !self.message.is_empty() {
            output::say_lines(&self.message);
        }
        self.status
    }
}

impl From<dosplus::Error> for Failure {
    fn from(error: dosplus::Error) -> Self {
        use dosplus::Error;
        let status = error.exit_status();
        match error {
            Error::OutputClosed => Self::new(Self::CLOSED_PIPE, ""),
            Error::Stopped => Self::new(Self::INTERRUPTED, error),
            Error::Io { ref cause, .. } if cause.kind() == io::ErrorKind::TimedOut => {
                Self::new(Self::LIMIT, error)
            }
            Error::Fatal(fatal) if fatal.code().is_empty() => {
                Self::in_lines(status, fatal.to_string())
            }
            Error::Fatal(fatal) => {
                let instruction = disassemble(fatal.code(), fatal.bits(), fatal.eip());
                Self::in_lines(status, format!("{fatal}\n  instruction: {instruction}"))
            }
            Error::TimeLimit(_) => Self::new(status, format!("{error} (--timeout)")),
            Error::InstructionLimit(_) => {
                Self::new(status, format!("{error} (--max-instructions)"))
            }
            _ => Self::new(status, error),
        }
    }
}
