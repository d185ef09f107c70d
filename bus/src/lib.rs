#![doc = include_str!("../README.md")]

mod address;
mod extended;
mod marks;
mod memory;
mod ports;
mod storage;
#[doc(hidden)]
pub mod watch;

pub use address::{FarPtr, Linear, Linear32};
pub use extended::Unmapped;
pub use memory::Memory;
pub use ports::{NoPorts, Ports};
