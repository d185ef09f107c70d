//! Why a volume refused an operation.

use std::io;
use std::path::PathBuf;

/// The result of an operation on a volume.
pub type Result<T> = std::result::Result<T, Error>;

/// Why a volume refused an operation. The kernel turns it into a DOS or BDOS code for the guest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The last name of the path does not exist.
    #[error("file not found")]
    FileNotFound,
    /// A directory on the path does not exist.
    #[error("path not found")]
    PathNotFound,
    /// The name is taken.
    #[error("the name is already taken")]
    AlreadyExists,
    /// The file's kind, attributes or permissions forbid the operation.
    #[error("access denied")]
    AccessDenied,
    /// The file has a password, and it was not given.
    #[error("wrong password")]
    WrongPassword,
    /// The whole volume is read-only.
    #[error("the drive is read-only")]
    WriteProtected,
    /// The volume cannot hold such a name.
    #[error("not a valid 8.3 name")]
    InvalidName,
    /// The id is not that of an open file.
    #[error("the file is not open")]
    InvalidFile,
    /// No more files can be open at once.
    #[error("too many open files")]
    TooManyOpenFiles,
    /// There is no room for more data.
    #[error("the disk is full")]
    DiskFull,
    /// There is no room for another name.
    #[error("the directory is full")]
    DirectoryFull,
    /// The volume's own structures are inconsistent.
    #[error("the disk is damaged")]
    Damaged,
    /// A sector is bad, or the image does not have it.
    #[error("a sector is bad or missing")]
    BadSector,
    /// The underlying storage failed.
    #[error("{0}")]
    Io(io::ErrorKind),
    /// Another open of the file denies this use of it, or has locked the bytes.
    #[error("the file is in use")]
    Locked,
}

/// A cause of failure that lies with the host, and that no DOS error can express.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Obstacle {
    /// This symbolic link is absolute or leads out of its drive, and was not followed.
    Link(PathBuf),
    /// The host had no file descriptor to spare, so files that exist may have seemed not to.
    OutOfDescriptors,
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        use io::ErrorKind as Kind;
        /// ENFILE and EMFILE, which have no `ErrorKind`.
        const OUT_OF_DESCRIPTORS: [Option<i32>; 2] = [Some(23), Some(24)];
        match error.kind() {
            Kind::NotFound => Self::FileNotFound,
            Kind::NotADirectory => Self::PathNotFound,
            Kind::AlreadyExists => Self::AlreadyExists,
            Kind::PermissionDenied | Kind::IsADirectory | Kind::DirectoryNotEmpty => {
                Self::AccessDenied
            }
            Kind::InvalidData | Kind::UnexpectedEof => Self::BadSector,
            Kind::ReadOnlyFilesystem => Self::WriteProtected,
            Kind::StorageFull | Kind::QuotaExceeded | Kind::FileTooLarge => Self::DiskFull,
            _ if OUT_OF_DESCRIPTORS.contains(&error.raw_os_error()) => Self::TooManyOpenFiles,
            kind => Self::Io(kind),
        }
    }
}
