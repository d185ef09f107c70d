//! How a call fails, and the three error modes.

use super::{Call, Next, Reply, drives, process, table};
use crate::console::Stream;
use crate::kernel::{Abort, DosError, Ending};
use crate::volume;

/// Why a function stopped short of a plain answer.
#[derive(Debug)]
pub(super) enum Stop {
    /// 00FFh, which mostly means that there is no such file.
    Failed,
    /// An error that the error mode deals with.
    Disk(DiskError),
    /// FFFFh, with the reason in CX.
    Refused(Code),
    Abort(Abort),
    /// It succeeded, and the machine has more to do.
    Then(Next),
}

/// The physical and extended errors, numbered as AH reports them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(super) enum DiskError {
    #[error("Disk I/O")]
    Io = 1,
    #[error("Read/Only Disk")]
    ReadOnlyDrive = 2,
    #[error("Read/Only File")]
    ReadOnlyFile = 3,
    #[error("Invalid Drive")]
    InvalidDrive = 4,
    #[error("Password Error")]
    Password = 7,
    #[error("File Exists")]
    FileExists = 8,
    #[error("? in Filename")]
    Wildcard = 9,
}

/// The system's errors, numbered as CX reports them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Code {
    IllegalFunction = 0x02,
    NoMemory = 0x03,
    NoProcess = 0x0C,
    IllegalDrive = 0x17,
    IllegalName = 0x18,
    IllegalType = 0x19,
    CannotRead = 0x1D,
    CannotOpen = 0x1E,
    NotOwner = 0x20,
    NoCodeGroup = 0x21,
    IllegalPassword = 0x26,
    BadFixup = 0x29,
    BadRsx = 0x2A,
    IllegalParameter = 0x2B,
    No8087 = 0x2E,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum ErrorMode {
    #[default]
    ShowAndEnd,
    ShowAndReturn,
    Return,
}

impl From<DiskError> for Stop {
    fn from(error: DiskError) -> Self {
        Self::Disk(error)
    }
}

impl From<Code> for Stop {
    fn from(code: Code) -> Self {
        Self::Refused(code)
    }
}

impl From<DosError> for Stop {
    fn from(error: DosError) -> Self {
        Self::Disk(match error {
            DosError::FileNotFound
            | DosError::PathNotFound
            | DosError::NoMoreFiles
            | DosError::CurrentDirectory
            | DosError::TooManyOpenFiles
            | DosError::DirectoryFull
            | DosError::DiskFull => return Self::Failed,
            DosError::OutOfMemory | DosError::ArenaDamaged => return Code::NoMemory.into(),
            DosError::InvalidBlock => return Code::NotOwner.into(),
            DosError::WriteProtected => DiskError::ReadOnlyDrive,
            DosError::AccessDenied | DosError::SharingViolation | DosError::LockViolation => {
                DiskError::ReadOnlyFile
            }
            DosError::InvalidDrive => DiskError::InvalidDrive,
            DosError::WrongPassword => DiskError::Password,
            DosError::FileExists => DiskError::FileExists,
            _ => DiskError::Io,
        })
    }
}

impl From<volume::Error> for Stop {
    fn from(error: volume::Error) -> Self {
        DosError::from(error).into()
    }
}

impl From<Abort> for Stop {
    fn from(abort: Abort) -> Self {
        match abort {
            Abort::Error(error) => error.into(),
            abort => Self::Abort(abort),
        }
    }
}

/// Tells the caller, or the machine, what became of a call that stopped.
pub(super) fn conclude(call: &mut Call, stop: Stop) -> Result<Next, Abort> {
    match stop {
        Stop::Failed => call.answer(0x00FF, 0),
        Stop::Refused(code) => call.answer(0xFFFF, code as u16),
        Stop::Disk(error) => return Ok(disk_error(call, error)),
        Stop::Abort(Abort::Break) => {
            call.kernel.console.write(Stream::Output, b"^C\r\n");
            return Ok(process::abort(call, process::INTERRUPTED, Ending::Break));
        }
        Stop::Abort(abort) => return Err(abort),
        Stop::Then(next) => {
            if !matches!(next, Next::Sleep(_)) {
                call.answer(0, 0);
            }
            return Ok(next);
        }
    }
    Ok(Next::Continue)
}

fn disk_error(call: &mut Call, error: DiskError) -> Next {
    const GET_PARAMETERS: u8 = 0x1F;
    const GET_ALLOCATION: u8 = 0x1B;

    let mode = call.bdos.process.error_mode;
    if mode != ErrorMode::Return {
        show(call, error);
    }
    if mode == ErrorMode::ShowAndEnd {
        return process::abort(call, process::FATAL_ERROR, Ending::CriticalError);
    }
    let reason = match call.cpu.cl() {
        GET_PARAMETERS | GET_ALLOCATION => 0xFF,
        _ => error as u8,
    };
    call.answer(u16::from_be_bytes([reason, 0xFF]), 0);
    Next::Continue
}

/// The message goes to standard error, since the real one bypasses redirection.
fn show(call: &mut Call, error: DiskError) {
    let (number, drive) = (call.cpu.cl(), char::from(drives::letter_to_blame(call)));
    let mut text =
        format!("\r\nCP/M Error On {drive}: {error}\r\nBDOS Function = {number}").into_bytes();
    if table::takes_fcb(number) {
        let name = call.fcb().name(call.memory);
        let (stem, extension) = name.as_bytes().split_at(8);
        text.extend([b" File = ", stem, b".", extension].concat());
    }
    text.extend(b"\r\n");
    call.kernel.console.write(Stream::Error, &text);
}

/// 2Dh: chooses what a disk error does.
pub(super) fn set_mode(call: &mut Call) -> Reply {
    call.bdos.process.error_mode = match call.cpu.dl() {
        0xFF => ErrorMode::Return,
        0xFE => ErrorMode::ShowAndReturn,
        _ => ErrorMode::ShowAndEnd,
    };
    Ok(0)
}

/// A function that does not exist, or a 3Ch that no RSX has taken.
pub(super) fn illegal(_: &mut Call) -> Reply {
    Err(Code::IllegalFunction.into())
}
