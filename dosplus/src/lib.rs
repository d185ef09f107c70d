#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

mod control;
mod cpm;
mod dos;
mod error;
mod limits;
mod machine;
mod shell;
mod system;

pub use dosplus_bdos::{CodePage, clock, console, volume};
pub use dosplus_bus::{FarPtr, Linear, Linear32, Memory, Ports};
pub use dosplus_cpu::{Cpu, Engine, EngineError, Flags, Model, Stats};
pub use dosplus_extended::Fatal;
pub use error::{Error, LoadError};
pub use machine::{Builder, Machine, Outcome, Progress, Spares};
pub use system::{DosVersion, ParseDosVersionError, System};
