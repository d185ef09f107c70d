//! The parts of the interpreter that `dosplus-jit` builds on. No promise to anyone else.

use dosplus_bus::{FarPtr, Memory, Ports};

pub use crate::fpu::{ControlBits, Fpu, Model as FpuModel, Response};
pub use crate::interpreter::ITERATIONS_PER_RUN;
pub use crate::interpreter::repeat::{Repeat, repeat_string};
use crate::{Cpu, Exit, interpreter};

/// Executes one instruction, and the single-step trap if one follows. Never gives `Exit::Budget`.
pub fn step(cpu: &mut Cpu, memory: &mut Memory, ports: &mut dyn Ports) -> Option<Exit> {
    interpreter::run(cpu, memory, ports, 1, None).filter(|exit| *exit != Exit::Budget)
}

/// Runs as [`Engine::run`](crate::Engine::run) does.
pub fn run(cpu: &mut Cpu, memory: &mut Memory, ports: &mut dyn Ports, budget: u64) -> Exit {
    interpreter::run(cpu, memory, ports, budget, None).unwrap_or(Exit::Budget)
}

/// Runs as [`run`] does, but calls `stop` with the new CS:IP after
/// every taken jump, call, return or interrupt, and gives `None` as soon as it says true. That
/// can be with no budget left, or with TF set.
#[inline]
pub fn run_until(
    cpu: &mut Cpu,
    memory: &mut Memory,
    ports: &mut dyn Ports,
    budget: u64,
    mut stop: impl FnMut(FarPtr) -> bool,
) -> Option<Exit> {
    // Through `dyn`, so that the binary has one copy of the interpreter.
    interpreter::run(cpu, memory, ports, budget, Some(&mut stop))
}
