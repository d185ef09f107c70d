#![doc = include_str!("../README.md")]

mod descriptor;
mod engine;
mod exception;
mod flags;
mod fpu;
#[doc(hidden)]
pub mod internals;
mod interpreter;
mod interrupts;
mod state;
mod wide;

pub use descriptor::{Access, Descriptor, DescriptorTable};
pub use engine::{Engine, EngineError, Exit, Stats};
pub use exception::Exception;
pub use flags::Flags;
pub use interpreter::Interpreter;
pub use state::{Cpu, Reg8, Reg16, Seg};
pub use wide::{Model, Reg32, Sreg};
