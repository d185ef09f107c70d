//! Lending the engine to the BDOS's background tasks.

use dosplus_bdos::calls::{Call, Processor};
use dosplus_bus::{Memory, Ports};
use dosplus_cpu::{Cpu, Engine, Exit};

use super::Machine;
use crate::Error;
use crate::limits::Limits;

struct LimitedEngine<'a> {
    engine: &'a mut dyn Engine,
    ports: &'a mut dyn Ports,
    limits: &'a Limits,
}

impl Processor for LimitedEngine<'_> {
    type Error = Error;

    fn check_limits(&mut self, cpu: &Cpu) -> Result<(), Error> {
        self.limits.check(cpu.instructions)
    }

    fn run(&mut self, cpu: &mut Cpu, memory: &mut Memory, budget: u64) -> Result<Exit, Error> {
        let budget = budget.min(self.limits.last_instruction() - cpu.instructions);
        Ok(self.engine.run(cpu, memory, self.ports, budget)?)
    }
}

impl Machine {
    /// Gives the tasks their turns if those are due, and returns the most that the foreground may
    /// then run.
    #[inline]
    pub(super) fn share_processor(&mut self) -> Result<u64, Error> {
        self.lend_engine(|call, engine| call.share_processor(engine))
    }

    /// Lets the tasks use the time for which the foreground waits for input.
    pub(super) fn use_idle_time(&mut self) -> Result<(), Error> {
        self.lend_engine(|call, engine| call.use_idle_time(engine))
    }

    /// Runs the tasks to their ends, if the run includes them.
    pub(super) fn finish_tasks(&mut self) -> Result<(), Error> {
        if !self.control.limits.includes_tasks {
            return Ok(());
        }
        self.lend_engine(|call, engine| call.finish_tasks(engine))
    }

    #[inline]
    fn lend_engine<T>(&mut self, to: impl FnOnce(Call, &mut LimitedEngine) -> T) -> T {
        let before = self.cpu.instructions;
        let mut engine = LimitedEngine {
            engine: &mut *self.engine,
            ports: self.bios.ports(),
            limits: &self.control.limits,
        };
        let call = Call::new(
            &mut self.cpu,
            &mut self.memory,
            &mut self.kernel,
            &mut self.bdos,
        );
        let result = to(call, &mut engine);
        if self.cpu.instructions != before {
            self.after_call();
        }
        result
    }
}
