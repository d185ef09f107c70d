//! The parts of the interpreter that `dosplus-jit` and `dosplus` build on. No promise to anyone else.

use dosplus_bus::{Linear32, Memory, Ports};

pub use crate::descriptor::Segment;
pub use crate::fpu::{ControlBits, Fpu, Model as FpuModel, Response};
pub use crate::interpreter::ITERATIONS_PER_RUN;
pub use crate::interpreter::repeat::{Repeat, StringInstruction, repeat_string};
use crate::{Cpu, Descriptor, Engine, EngineError, Exception, Exit, Sreg, interpreter};

/// What an engine is lent for one run.
pub struct Turn<'a> {
    /// The processor.
    pub cpu: &'a mut Cpu,
    /// Its memory.
    pub memory: &'a mut Memory,
    /// Its ports.
    pub ports: &'a mut dyn Ports,
    /// The most instructions to execute.
    pub budget: u64,
}

/// The owner of a processor, which serves its calls.
pub trait System {
    /// The next run, if there is to be one.
    fn turn(&mut self) -> Option<Turn<'_>>;

    /// Serves the HLT that has ended a run, and gives the next.
    fn serve(&mut self) -> Option<Turn<'_>>;
}

/// Does what [`Engine::run_system`] says.
#[inline(always)]
pub fn run_system<E: Engine + ?Sized>(
    engine: &mut E,
    system: &mut dyn System,
) -> Result<Exit, EngineError> {
    let mut next = system.turn();
    while let Some(Turn {
        cpu,
        memory,
        ports,
        budget,
    }) = next
    {
        next = match engine.run(cpu, memory, ports, budget)? {
            Exit::Halt if !cpu.is_protected() => system.serve(),
            exit => return Ok(exit),
        };
    }
    Ok(Exit::Budget)
}

/// What a segment register caches, in protected mode.
#[inline]
pub fn segment(cpu: &Cpu, register: Sreg) -> &Segment {
    &cpu.wide.caches[register as usize]
}

/// What a segment register would cache after a load in protected mode, unless that would fault.
pub fn segment_for(cpu: &Cpu, memory: &Memory, register: Sreg, selector: u16) -> Option<Segment> {
    cpu.vet(memory, register, selector).ok().map(Segment::from)
}

/// Replaces what a segment register caches, with no check. It does nothing in real mode.
pub fn set_descriptor(cpu: &mut Cpu, register: Sreg, descriptor: Descriptor) {
    if cpu.is_protected() {
        cpu.wide.caches[register as usize] = descriptor.into();
    }
}

/// Notes an exception that ends a run.
pub fn raise(cpu: &mut Cpu, exception: Exception) -> Exit {
    cpu.stop_for(Exit::Exception, exception)
}

/// Executes one instruction, and the single-step trap if one follows. Never gives `Exit::Budget`.
pub fn step(cpu: &mut Cpu, memory: &mut Memory, ports: &mut dyn Ports) -> Option<Exit> {
    interpreter::run(cpu, memory, ports, 1, None).filter(|exit| *exit != Exit::Budget)
}

/// Runs as [`Engine::run`](crate::Engine::run) does.
pub fn run(cpu: &mut Cpu, memory: &mut Memory, ports: &mut dyn Ports, budget: u64) -> Exit {
    interpreter::run(cpu, memory, ports, budget, None).unwrap_or(Exit::Budget)
}

/// Runs as [`run`] does, but calls `stop` with the address of the new CS:EIP after
/// every taken jump, call, return or interrupt, and gives `None` as soon as it says true. That
/// can be with no budget left, or with TF set.
#[inline]
pub fn run_until(
    cpu: &mut Cpu,
    memory: &mut Memory,
    ports: &mut dyn Ports,
    budget: u64,
    mut stop: impl FnMut(Linear32) -> bool,
) -> Option<Exit> {
    // Through `dyn`, so that the binary has one copy of the interpreter.
    interpreter::run(cpu, memory, ports, budget, Some(&mut stop))
}
