//! How a command fails.

use std::borrow::Cow;

use dosplus_bdos::kernel::{Abort, DosError};
use dosplus_bdos::volume;

/// What every command returns.
pub(super) type Done<T = ()> = Result<T, Fault>;

/// Why a command stopped short.
#[derive(Debug, PartialEq, Eq)]
pub(super) enum Fault {
    /// A built-in command failed. As in DOS, ERRORLEVEL stays as it was.
    Failed(Cow<'static, str>),
    /// A command could not be started, and ERRORLEVEL becomes this.
    NotRun(u8, String),
    /// The batch files cannot go on.
    Fatal(String),
    /// It needs input that has not come.
    Wait,
    /// The user typed Ctrl-C.
    Break,
}

impl Fault {
    pub(super) const SYNTAX: Self = Self::says("Syntax error");
    pub(super) const MISSING_PARAMETER: Self = Self::says("Required parameter missing");

    pub(super) const fn says(message: &'static str) -> Self {
        Self::Failed(Cow::Borrowed(message))
    }

    /// A failure whose message names the word at fault.
    pub(super) fn about(message: &str, word: &[u8]) -> Self {
        Self::Failed(naming(message, word).into())
    }

    /// A failure of DOS's over a file.
    pub(super) fn over(name: &[u8]) -> impl Fn(DosError) -> Self {
        move |error| Self::about(&describe(error), name)
    }
}

/// `message - word`. Each character of a message stands for the guest's byte of that number.
pub(super) fn naming(message: &str, word: &[u8]) -> String {
    let word = word.iter().copied().map(char::from);
    message.chars().chain(" - ".chars()).chain(word).collect()
}

/// DOS's error, as a sentence.
pub(super) fn describe(error: DosError) -> String {
    let mut text = error.to_string();
    text[..1].make_ascii_uppercase();
    text
}

impl From<DosError> for Fault {
    fn from(error: DosError) -> Self {
        Self::Failed(describe(error).into())
    }
}

impl From<volume::Error> for Fault {
    fn from(error: volume::Error) -> Self {
        DosError::from(error).into()
    }
}

impl From<Abort> for Fault {
    fn from(abort: Abort) -> Self {
        match abort {
            Abort::Error(error) => error.into(),
            Abort::Wait => Self::Wait,
            Abort::Break => Self::Break,
            Abort::NoInput => Self::says("There is no more input"),
            _ => DosError::GeneralFailure.into(),
        }
    }
}
