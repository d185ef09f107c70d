#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]
#![no_std]

extern crate alloc;
#[cfg(not(any(target_os = "none", dosplus_no_std)))]
extern crate std;

mod check;
mod detect;
mod device;
mod directory;
mod disk;
mod entry;
mod error;
mod evidence;
mod file;
mod flaws;
mod format;
#[cfg(not(any(target_os = "none", dosplus_no_std)))]
mod image_file;
pub mod io;
mod layout;
mod long_name;
mod name;
mod partition;
mod repair;
#[cfg(not(any(target_os = "none", dosplus_no_std)))]
mod stream;
mod table;
mod timestamp;
mod tree;
mod volume;
mod whole;

pub use check::{Damage, Problem};
pub use device::BlockDevice;
pub use entry::{Attributes, Entry};
pub use error::{Error, Result};
pub use file::File;
pub use format::Format;
#[cfg(not(any(target_os = "none", dosplus_no_std)))]
pub use image_file::ImageFile;
pub use layout::Layout;
pub use name::Name;
pub use partition::Partition;
#[cfg(not(any(target_os = "none", dosplus_no_std)))]
pub use stream::Stream;
pub use timestamp::Timestamp;
pub use volume::FileSystem;
