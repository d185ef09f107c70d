#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

pub mod calls;
pub mod clock;
pub mod console;
pub mod kernel;
pub mod traps;

#[doc(inline)]
pub use dosplus_volume as volume;
pub use dosplus_volume::CodePage;
