//! How a system call fails.

use crate::volume;

/// An error for the guest, numbered as INT 21h function 59h reports it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[repr(u8)]
#[non_exhaustive]
pub enum DosError {
    /// No such function or subfunction.
    #[error("invalid function")]
    InvalidFunction = 0x01,
    /// The last name of a path is not there.
    #[error("file not found")]
    FileNotFound = 0x02,
    /// A directory of a path is not there.
    #[error("path not found")]
    PathNotFound = 0x03,
    /// No handle, or no entry of the table of open files, is free.
    #[error("too many open files")]
    TooManyOpenFiles = 0x04,
    /// The file's attributes or the mode of the open forbid it.
    #[error("access denied")]
    AccessDenied = 0x05,
    /// The handle is not open.
    #[error("invalid handle")]
    InvalidHandle = 0x06,
    /// The chain of memory control blocks is broken.
    #[error("memory control blocks destroyed")]
    ArenaDamaged = 0x07,
    /// No free block is large enough.
    #[error("not enough memory")]
    OutOfMemory = 0x08,
    /// No control block precedes the segment.
    #[error("invalid memory block")]
    InvalidBlock = 0x09,
    /// The environment has no end.
    #[error("invalid environment")]
    InvalidEnvironment = 0x0A,
    /// The file is not a program.
    #[error("invalid format")]
    InvalidFormat = 0x0B,
    /// No such mode of opening.
    #[error("invalid access mode")]
    InvalidAccess = 0x0C,
    /// A parameter makes no sense.
    #[error("invalid data")]
    InvalidData = 0x0D,
    /// The drive is not mounted.
    #[error("invalid drive")]
    InvalidDrive = 0x0F,
    /// The directory to remove is the current one.
    #[error("cannot remove the current directory")]
    CurrentDirectory = 0x10,
    /// A rename leads to another drive.
    #[error("not the same drive")]
    NotSameDevice = 0x11,
    /// A search has found all that there is.
    #[error("no more files")]
    NoMoreFiles = 0x12,
    /// The drive cannot be written.
    #[error("the drive is read-only")]
    WriteProtected = 0x13,
    /// The disk has no such sector, or cannot read it.
    #[error("sector not found")]
    SectorNotFound = 0x1B,
    /// The volume failed.
    #[error("general failure")]
    GeneralFailure = 0x1F,
    /// Another open of the file denies it.
    #[error("sharing violation")]
    SharingViolation = 0x20,
    /// Another open of the file has locked the bytes.
    #[error("lock violation")]
    LockViolation = 0x21,
    /// The file is open on a disk that has been taken out of its drive.
    #[error("invalid disk change")]
    InvalidDiskChange = 0x22,
    /// The table of locks is full.
    #[error("too many locks")]
    TooManyLocks = 0x24,
    /// The volume has no room.
    #[error("the disk is full")]
    DiskFull = 0x27,
    /// The name is taken.
    #[error("the file exists")]
    FileExists = 0x50,
    /// A root directory has no free entry.
    #[error("the directory is full")]
    DirectoryFull = 0x52,
    /// A file on CP/M media has another password.
    #[error("wrong password")]
    WrongPassword = 0x56,
}

impl From<volume::Error> for DosError {
    fn from(error: volume::Error) -> Self {
        use volume::Error;
        match error {
            Error::FileNotFound => Self::FileNotFound,
            Error::PathNotFound | Error::InvalidName => Self::PathNotFound,
            Error::AlreadyExists => Self::FileExists,
            Error::AccessDenied => Self::AccessDenied,
            Error::Locked => Self::SharingViolation,
            Error::WriteProtected => Self::WriteProtected,
            Error::InvalidFile => Self::InvalidHandle,
            Error::TooManyOpenFiles => Self::TooManyOpenFiles,
            Error::WrongPassword => Self::WrongPassword,
            Error::DiskFull => Self::DiskFull,
            Error::DirectoryFull => Self::DirectoryFull,
            _ => Self::GeneralFailure,
        }
    }
}

/// Why a system call stopped short of its result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Abort {
    /// It failed, and the guest is told why.
    Error(DosError),
    /// It needs input that has not come. The machine idles and makes the same call again, so a
    /// call must leave the registers alone until it can no longer wait.
    Wait,
    /// The user typed Ctrl-C.
    Break,
    /// It needs input that can never come, which ends the run.
    NoInput,
}

impl From<DosError> for Abort {
    fn from(error: DosError) -> Self {
        Self::Error(error)
    }
}

impl From<volume::Error> for Abort {
    fn from(error: volume::Error) -> Self {
        Self::Error(error.into())
    }
}

impl DosError {
    /// Whether it is the disk's fault, which DOS puts to INT 24h.
    pub fn is_critical(self) -> bool {
        matches!(
            self,
            Self::WriteProtected | Self::GeneralFailure | Self::InvalidDiskChange
        )
    }
}
