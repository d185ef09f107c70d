#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

#[doc(hidden)]
pub mod calls;
pub mod clock;
mod code_page;
pub mod console;
pub mod kernel;
pub mod volume;

pub use code_page::CodePage;
