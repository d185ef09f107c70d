#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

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
mod layout;
mod long_name;
mod name;
mod partition;
mod repair;
mod stream;
mod table;
mod timestamp;
mod tree;
mod volume;
mod whole;

pub use check::{Damage, Problem};
pub use device::{BlockDevice, ImageFile};
pub use entry::{Attributes, Entry};
pub use error::{Error, Result};
pub use file::File;
pub use format::Format;
pub use layout::Layout;
pub use name::Name;
pub use partition::Partition;
pub use stream::Stream;
pub use timestamp::Timestamp;
pub use volume::FileSystem;
