//! Chooses, again and again, between generated code and the interpreter.

use std::io::{self, Write};

use dosplus_bus::{Memory, NoPorts, Ports};
use dosplus_cpu::internals::{self, ITERATIONS_PER_RUN, System};
use dosplus_cpu::{Cpu, Engine, EngineError, Exit, Flags, Model, Stats};

use crate::budgets::Budgets;
use crate::context::Reason;
use crate::disk::DiskCache;
use crate::helper::Outcome;
use crate::host::Offset;
use crate::mode::Mode;
use crate::options::{MOST_MARGIN, Options};
use crate::translator::Translator;

/// The string iterations that a traced instruction counts as.
const STEP_ITERATIONS: u32 = 1 << 8;

/// The [`Engine`] that interprets cold code and translates hot code to x86-64.
///
/// Where the host cannot run generated code, it only interprets. It follows the [`Memory`] that
/// it is given. Given another, it uses again what it has translated wherever the bytes are the same.
pub struct Jit {
    pub(crate) translator: Translator,
    budgets: Budgets,
    next: Next,
    outcome: Outcome,
}

/// How to go on.
#[derive(Clone, Copy)]
enum Next {
    /// Look for a translation.
    Dispatch,
    /// The same, after generated code has halted for a system call.
    Return,
    /// Interpret one instruction.
    Step,
    /// Interpret up to a jump, since this is no place to start a block.
    Resume,
}

/// What one call of [`Jit::advance`] did.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Progress {
    /// Never [`Exit::Budget`].
    pub(crate) exit: Option<Exit>,
    /// Status flags that generated code has left wrong, since they will be overwritten unread.
    pub(crate) dead: Flags,
    pub(crate) generated: bool,
}

impl Jit {
    /// A JIT with the default settings.
    pub fn new() -> Self {
        Self::with(Options::default(), None, None)
    }

    pub(crate) fn with(
        options: Options,
        perf_map: Option<Box<dyn Write + Send>>,
        disk: Option<DiskCache>,
    ) -> Self {
        Self {
            translator: Translator::new(options, perf_map, disk),
            budgets: Budgets::new(),
            next: Next::Dispatch,
            outcome: Outcome::default(),
        }
    }

    /// Why the host would not run generated code, if that has been tried and has failed.
    pub fn host_error(&self) -> Option<&io::Error> {
        self.translator.host_error.as_ref()
    }

    /// Enters generated code once, or interprets for one stretch. `budget` is not
    /// zero. Generated code leaves at the first check that would take it past `quantum`.
    pub(crate) fn advance(
        &mut self,
        cpu: &mut Cpu,
        memory: &mut Memory,
        ports: &mut dyn Ports,
        budget: u64,
        quantum: u64,
    ) -> Progress {
        match self.go_back(cpu, memory, budget, quantum) {
            Some(stop) => self.follow(stop, cpu, memory),
            None => self.choose(cpu, memory, ports, budget, quantum),
        }
    }

    /// Goes straight back into generated code after a system call, if that has changed nothing
    /// that needs a decision. Says why the code stopped, and which flags are dead.
    #[inline(always)]
    fn go_back(
        &mut self,
        cpu: &mut Cpu,
        memory: &mut Memory,
        budget: u64,
        quantum: u64,
    ) -> Option<(Reason, Flags)> {
        let is_plain = matches!(self.next, Next::Return)
            && budget > MOST_MARGIN
            && self.budgets.is_rest(cpu.instructions, budget)
            && !cpu.flags.contains(Flags::TRAP)
            && cpu.model() == Model::I80186;
        if !is_plain {
            return None;
        }
        let fuel = (budget - MOST_MARGIN)
            .min(quantum)
            .min(self.translator.stride);
        self.translator
            .go_back(cpu, memory, fuel, &mut self.outcome)
    }

    /// Advances until there is an exit, or the instruction count is `end`.
    #[inline(never)]
    fn run_until(
        &mut self,
        cpu: &mut Cpu,
        memory: &mut Memory,
        ports: &mut dyn Ports,
        end: u64,
    ) -> Exit {
        loop {
            let left = end.wrapping_sub(cpu.instructions);
            if left == 0 {
                return Exit::Budget;
            }
            if let Some(exit) = self.choose(cpu, memory, ports, left, u64::MAX).exit {
                return exit;
            }
        }
    }

    #[inline]
    fn choose(
        &mut self,
        cpu: &mut Cpu,
        memory: &mut Memory,
        ports: &mut dyn Ports,
        budget: u64,
        quantum: u64,
    ) -> Progress {
        let Options {
            adapts,
            exact,
            block_size,
            ..
        } = self.translator.options;
        if self
            .budgets
            .call_for_change(cpu.instructions, budget, exact)
            && adapts
            && block_size > 1
        {
            self.translator.toggle_exactness();
        }
        let next = std::mem::replace(&mut self.next, Next::Dispatch);
        let fuel = budget.saturating_sub(self.translator.options.margin());
        let backoff = self.translator.backoff();
        let exit = match next {
            _ if fuel == 0 => self.interpret(cpu, memory, ports, budget),
            _ if backoff > 0 => {
                let before = cpu.instructions;
                let exit = self.interpret(cpu, memory, ports, backoff.min(budget));
                self.translator
                    .backed_off(cpu.instructions.wrapping_sub(before));
                exit
            }
            _ if cpu.flags.contains(Flags::TRAP) => self.trace(cpu, memory, ports),
            Next::Step => internals::step(cpu, memory, ports),
            Next::Resume => self.interpret_until_hot(cpu, memory, ports, budget),
            Next::Dispatch | Next::Return => match self.translator.find(cpu, memory) {
                Some(entry) => return self.run_generated(entry, cpu, memory, fuel.min(quantum)),
                None => self.interpret_until_hot(cpu, memory, ports, budget),
            },
        };
        Progress {
            exit,
            dead: Flags::empty(),
            generated: false,
        }
    }

    /// Interprets one instruction under the trap flag, which generated code never has set.
    fn trace(&mut self, cpu: &mut Cpu, memory: &mut Memory, ports: &mut dyn Ports) -> Option<Exit> {
        // It may be a long string instruction. No flag is dead here, so the run can end.
        self.outcome.iterations += STEP_ITERATIONS;
        let yields = self.outcome.iterations >= ITERATIONS_PER_RUN;
        if yields {
            self.outcome.iterations = 0;
        }
        internals::step(cpu, memory, ports).or(yields.then_some(Exit::Yield))
    }

    fn interpret(
        &mut self,
        cpu: &mut Cpu,
        memory: &mut Memory,
        ports: &mut dyn Ports,
        budget: u64,
    ) -> Option<Exit> {
        let exit = internals::run(cpu, memory, ports, budget);
        self.note_budget(Some(exit))
    }

    fn interpret_until_hot(
        &mut self,
        cpu: &mut Cpu,
        memory: &mut Memory,
        ports: &mut dyn Ports,
        budget: u64,
    ) -> Option<Exit> {
        let heat = self.translator.heat_for(cpu.model());
        let exit = internals::run_until(cpu, memory, ports, budget, |pc| heat.should_stop(pc));
        self.note_budget(exit)
    }

    /// A budget ends anywhere, and a block that started there would not be used again.
    fn note_budget(&mut self, exit: Option<Exit>) -> Option<Exit> {
        if exit == Some(Exit::Budget) && !self.translator.options.is_eager() {
            self.next = Next::Resume;
        }
        exit.filter(|&exit| exit != Exit::Budget)
    }

    #[inline]
    fn run_generated(
        &mut self,
        entry: (Offset, Mode),
        cpu: &mut Cpu,
        memory: &mut Memory,
        fuel: u64,
    ) -> Progress {
        let fuel = fuel.min(self.translator.stride);
        let stop = (self.translator).execute(entry, cpu, memory, fuel, &mut self.outcome);
        self.follow(stop, cpu, memory)
    }

    /// Decides how to go on after generated code has stopped.
    #[inline]
    fn follow(
        &mut self,
        (reason, dead): (Reason, Flags),
        cpu: &mut Cpu,
        memory: &mut Memory,
    ) -> Progress {
        let (next, exit) = match reason {
            Reason::Unlinked | Reason::LookupMiss => (Next::Dispatch, None),
            // The instruction is half done, so this cannot wait. It uses no port.
            Reason::Interpret if cpu.fpu.has_faulted() => {
                (Next::Dispatch, internals::step(cpu, memory, &mut NoPorts))
            }
            Reason::Interpret | Reason::Selector | Reason::Wraps | Reason::Astray => {
                (Next::Step, None)
            }
            Reason::Unfinished if self.outcome.exit.is_some() => {
                (Next::Dispatch, self.outcome.exit.take())
            }
            Reason::Unfinished if self.outcome.iterations < ITERATIONS_PER_RUN => {
                (Next::Dispatch, None)
            }
            Reason::OutOfFuel => (Next::Resume, None),
            Reason::Halt => (Next::Return, Some(Exit::Halt)),
            Reason::Yield | Reason::Unfinished => {
                self.outcome.iterations = 0;
                (Next::Resume, Some(Exit::Yield))
            }
        };
        self.next = next;
        Progress {
            exit,
            dead,
            generated: true,
        }
    }
}

impl Default for Jit {
    fn default() -> Self {
        Self::new()
    }
}

impl Engine for Jit {
    #[inline(always)]
    fn run(
        &mut self,
        cpu: &mut Cpu,
        memory: &mut Memory,
        ports: &mut dyn Ports,
        budget: u64,
    ) -> Result<Exit, EngineError> {
        let end = cpu.instructions.wrapping_add(budget);
        let exit = match self.go_back(cpu, memory, budget, u64::MAX) {
            Some((Reason::Halt, _)) => return Ok(Exit::Halt),
            stop => stop.and_then(|stop| self.follow(stop, cpu, memory).exit),
        };
        Ok(exit.unwrap_or_else(|| self.run_until(cpu, memory, ports, end)))
    }

    fn run_system(&mut self, system: &mut dyn System) -> Result<Exit, EngineError> {
        // The default would be compiled in the caller's crate, with less of this one inlined.
        internals::run_system(self, system)
    }

    fn enter_program(&mut self, identity: u64) {
        self.translator.store.enter_program(identity);
    }

    fn flush(&mut self) {
        self.translator.store.save();
    }

    fn stats(&self) -> Stats {
        self.translator.stats
    }
}
