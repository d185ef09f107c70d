//! The engine that runs the JIT and the interpreter side by side. See `docs/checking.md`.
//!
//! [`lockstep`] does the comparing. The [`Checker`] around it logs all that comes from outside as
//! a [`Case`]. The JIT is deterministic, so replaying that log brings it back to any moment, code
//! cache and all, which is how [`narrow`] closes in on a fault.

pub(crate) mod case;
mod difference;
mod divergence;
mod lockstep;
mod narrow;
pub(crate) mod ports;
pub(crate) mod shadow;
mod text;

use dosplus_bus::{Memory, Ports};
use dosplus_cpu::{Cpu, Engine, EngineError, Exit, Stats};

pub use self::case::Case;
use self::case::Event;
pub use self::divergence::Divergence;
use self::lockstep::{Checked, Failure, Lockstep};
pub use self::text::ParseCaseError;
use crate::Jit;
use crate::disk::DiskCache;
use crate::options::Options;

/// A new log is begun beyond this many bytes or instructions. That bounds the checker's memory,
/// and the time that a replay takes. The JIT keeps its translations, which that log then lacks.
const LOG_BYTES: usize = 8 << 20;
const LOG_INSTRUCTIONS: u64 = 1 << 27;

/// The longest run in a log, which bounds the port reads that go with it.
const LONGEST_RUN: u64 = 1 << 22;

/// An [`Engine`] that runs everything on both a [`Jit`] and the interpreter.
///
/// Unless its threshold is 0, the JIT makes and runs the very blocks that it would alone, also
/// from one program or memory to the next, and from a [`DiskCache`].
///
/// The caller's processor and memory hold the interpreter's results. If the JIT's differ, the
/// error is a [`Divergence`], after which the checker starts afresh. Call [`Engine::finish`] at
/// the end, or a stray store in the last few thousand instructions may go unseen. On a host
/// that cannot run generated code there is nothing to check, and that is an error too.
pub struct Checker {
    lockstep: Lockstep,
    log: Case,
    log_bytes: usize,
    log_instructions: u64,
    /// The processor as the log leaves it.
    cpu: Option<Cpu>,
}

impl Checker {
    /// A checker that translates, and so checks, all code at once. For other settings there is
    /// [`JitBuilder::build_checker`](crate::JitBuilder::build_checker).
    pub fn new() -> Self {
        Jit::builder().threshold(0).build_checker()
    }

    pub(crate) fn with(options: Options, disk: Option<DiskCache>) -> Self {
        Self {
            lockstep: Lockstep::new(options, disk),
            log: Case::default(),
            log_bytes: 0,
            log_instructions: 0,
            cpu: None,
        }
    }

    /// Goes on with a new JIT.
    #[cfg(test)]
    pub(crate) fn configure(&mut self, options: Options) {
        self.lockstep.configure(options);
        if !self.log.events.is_empty() {
            self.record(Event::Jit(options));
        }
    }

    /// Calls `observer` before each instruction that ran as host code.
    #[cfg(test)]
    pub(crate) fn observe(&mut self, observer: lockstep::Observer) {
        self.lockstep.observer = Some(observer);
    }

    fn record(&mut self, event: Event) {
        self.log_bytes += event.size();
        self.log.events.push(event);
    }

    /// Brings the JIT's memory and the log up to date with what the caller has done.
    fn catch_up(&mut self, cpu: &Cpu, memory: &mut Memory) -> Checked<()> {
        let is_full = self.log_bytes > LOG_BYTES || self.log_instructions > LOG_INSTRUCTIONS;
        if is_full || self.log.events.is_empty() {
            self.log.events = self.lockstep.begin_log()?;
            (self.log_bytes, self.log_instructions, self.cpu) = (0, 0, None);
        }
        self.lockstep.follow(memory, &mut |event| {
            self.log_bytes += event.size();
            self.log.events.push(event);
        })?;
        if self.cpu.as_ref() != Some(cpu) {
            self.record(Event::Cpu(Box::new(cpu.clone())));
        }
        Ok(())
    }

    #[cold]
    fn fail(&mut self, failure: Failure) -> EngineError {
        self.lockstep.restart();
        narrow::explain(std::mem::take(&mut self.log), failure)
    }
}

impl Default for Checker {
    fn default() -> Self {
        Self::new()
    }
}

impl Engine for Checker {
    fn run(
        &mut self,
        cpu: &mut Cpu,
        memory: &mut Memory,
        ports: &mut dyn Ports,
        mut budget: u64,
    ) -> Result<Exit, EngineError> {
        while budget > 0 {
            self.catch_up(cpu, memory)
                .map_err(|failure| self.fail(failure))?;
            let (start, slice) = (cpu.instructions, budget.min(LONGEST_RUN));
            let result = self.lockstep.run(cpu, memory, ports, slice);
            let inputs = std::mem::take(&mut self.lockstep.inputs);
            self.record(Event::Run {
                // A replay has no devices or marks to stop it.
                budget: match result {
                    Ok(Exit::Device | Exit::Breakpoint | Exit::Watchpoint) => {
                        cpu.instructions.wrapping_sub(start)
                    }
                    _ => slice,
                },
                inputs,
            });
            self.log_instructions += cpu.instructions.wrapping_sub(start);
            self.cpu = Some(cpu.clone());
            let exit = result.map_err(|failure| self.fail(failure))?;
            self.lockstep.require_host()?;
            match exit {
                Exit::Budget => budget -= slice,
                exit => return Ok(exit),
            }
        }
        Ok(Exit::Budget)
    }

    fn finish(&mut self, _cpu: &Cpu, _memory: &Memory) -> Result<(), EngineError> {
        self.lockstep
            .compare_all()
            .map_err(|failure| self.fail(failure))
    }

    fn enter_program(&mut self, identity: u64) {
        self.lockstep.jit.enter_program(identity);
    }

    fn flush(&mut self) {
        self.lockstep.jit.flush();
    }

    fn stats(&self) -> Stats {
        self.lockstep.stats()
    }
}

impl std::fmt::Debug for Checker {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Checker").finish_non_exhaustive()
    }
}
