//! What it takes to execute guest code.

use dosplus_bus::{Memory, Ports};

use crate::Cpu;
use crate::internals::{self, System};

/// Something that executes guest code.
///
/// All engines give the same registers, flags, memory and instruction count from the same start.
/// Between calls the caller may change the processor and memory freely.
pub trait Engine {
    /// Executes instructions until `budget` of them are done, or there is another reason to stop.
    fn run(
        &mut self,
        cpu: &mut Cpu,
        memory: &mut Memory,
        ports: &mut dyn Ports,
        budget: u64,
    ) -> Result<Exit, EngineError>;

    /// Runs as [`Engine::run`] does, and delivers each interrupt of [`Ports::next_interrupt`] at
    /// the first instruction that accepts it. In protected mode that is an [`Exit::Interrupt`].
    ///
    /// A HLT that an interrupt will end moves the instruction count on to it, even past the budget.
    fn run_with_interrupts(
        &mut self,
        cpu: &mut Cpu,
        memory: &mut Memory,
        ports: &mut dyn Ports,
        budget: u64,
    ) -> Result<Exit, EngineError> {
        crate::interrupts::run(self, cpu, memory, ports, budget)
    }

    /// Runs the turns that `system` gives, and has it serve each HLT in real mode. With no turn
    /// left, the exit is [`Exit::Budget`].
    ///
    /// The host predicts returns from a stack of its own calls. An engine that returned for each
    /// system call would put that out of step with the calls that the guest is in.
    #[doc(hidden)]
    fn run_system(&mut self, system: &mut dyn System) -> Result<Exit, EngineError> {
        internals::run_system(self, system)
    }

    /// Says that the program is over, so that an engine can finish any checks that it put off.
    fn finish(&mut self, _cpu: &Cpu, _memory: &Memory) -> Result<(), EngineError> {
        Ok(())
    }

    /// Names the program that is about to start or resume, so that an engine can find what it kept
    /// from an earlier run. It is only a hint: two programs may get one number, and code may run
    /// with none.
    fn enter_program(&mut self, _identity: u64) {}

    /// Stores what the engine keeps between processes, in case it is never dropped.
    fn flush(&mut self) {}

    /// What the engine has done so far.
    fn stats(&self) -> Stats {
        Stats::default()
    }
}

/// Why [`Engine::run`] returned.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Exit {
    /// Exactly the budget was executed.
    Budget,
    /// HLT was executed. IP is past it.
    Halt,
    /// Long string instructions have taken much time for little of the budget. The caller can
    /// look at its clock and call again. Where this happens differs between engines.
    Yield,
    /// The last instruction raised the coprocessor's interrupt line, as
    /// [`Cpu::take_fpu_interrupt`] now says. Only after [`Cpu::stop_at_fpu_errors`].
    FpuError,
    /// In protected mode, INT, INT3 or INTO was executed. EIP is past it, and nothing is pushed.
    /// [`Cpu::cause`] has the vector.
    Interrupt,
    /// A 386 raised an exception, and nothing is pushed. EIP is at the instruction, which can be
    /// run again, or past it for [`Exception::DEBUG`](crate::Exception::DEBUG).
    /// [`Cpu::cause`] says which. In real mode, those that an 80186 has too go through the vector
    /// table instead.
    Exception,
    /// The last instruction used a device, and [`Ports::wants_stop`] then said true.
    Device,
    /// The next instruction has a [breakpoint](Memory::set_breakpoint). The next run passes it.
    Breakpoint,
    /// The last instruction wrote in a [watchpoint](Memory::set_watchpoint). [`Cpu::cause`] has the
    /// address.
    Watchpoint,
}

/// A failure of the engine itself. What goes wrong in the guest is an interrupt, never this.
#[derive(Debug, thiserror::Error)]
#[error(transparent)]
pub struct EngineError(Box<dyn std::error::Error + Send + Sync>);

impl EngineError {
    /// Wraps an engine's own error.
    pub fn new(cause: impl Into<Box<dyn std::error::Error + Send + Sync>>) -> Self {
        Self(cause.into())
    }

    /// The engine's own error, if it is an `E`.
    pub fn downcast_ref<E: std::error::Error + 'static>(&self) -> Option<&E> {
        self.0.downcast_ref()
    }
}

/// Counters of a recompiling engine. An interpreter leaves them at zero.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stats {
    /// Guest instructions that ran as host code.
    pub jit_instructions: u64,
    /// Blocks translated.
    pub blocks: u64,
    /// Blocks withdrawn because their bytes were written.
    pub invalidations: u64,
    /// Times that the code cache was emptied.
    pub flushes: u64,
}
