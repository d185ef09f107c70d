//! How a device fails: as in `std::io`, or where there is no `std` with types of the same names.

#[cfg(not(any(target_os = "none", dosplus_no_std)))]
pub use std::io::{Error, ErrorKind, Result};

#[cfg(any(target_os = "none", dosplus_no_std))]
pub use bare::{Error, ErrorKind, Result};

#[cfg(any(target_os = "none", dosplus_no_std))]
mod bare {
    /// The result of an operation on a device.
    pub type Result<T> = core::result::Result<T, Error>;

    /// Why a device failed.
    #[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
    #[non_exhaustive]
    pub enum ErrorKind {
        /// A sector is bad.
        #[error("a sector is bad")]
        InvalidData,
        /// Anything else.
        #[error("the device failed")]
        Other,
    }

    /// A device's failure.
    #[derive(Debug, thiserror::Error)]
    #[error(transparent)]
    pub struct Error(#[from] ErrorKind);

    impl Error {
        /// Why it failed.
        pub fn kind(&self) -> ErrorKind {
            self.0
        }
    }
}
