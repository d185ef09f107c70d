//! The turns of background tasks, which come between the foreground's.
//!
//! Hardware interrupts are for the foreground, and wait until a round of turns is over.

use std::time::Duration;

use dosplus_bus::Memory;
use dosplus_cpu::{Cpu, Exit};

use super::tasks::{Slot, Tasks};
use super::{Call, Next};
use crate::console::Stream;
use crate::kernel::{Abort, Processes};
use crate::traps;

/// The instructions in a turn of the foreground, and of a task.
const FOREGROUND_TURN: u64 = 80_000;
const TASK_TURN: u64 = 20_000;

/// The instructions between two looks at code that has interrupts off, and so keeps its turn.
const RETRY: u64 = 101;

/// How long a task sleeps on HLT or in a call that cannot go on.
const TICK: Duration = Duration::from_millis(20);

/// How long the tasks may run before a foreground that waits for input looks for it again.
const LONGEST_ABSENCE: Duration = Duration::from_millis(40);

/// What runs a task's instructions: an [`Engine`](dosplus_cpu::Engine), with the caller's ports
/// and limits.
pub trait Processor {
    /// Why the run cannot go on, such as a limit.
    type Error;

    /// Fails if the run must end. By default it never must.
    fn check_limits(&mut self, _cpu: &Cpu) -> Result<(), Self::Error> {
        Ok(())
    }

    /// Executes at most `budget` instructions.
    fn run(&mut self, cpu: &mut Cpu, memory: &mut Memory, budget: u64)
    -> Result<Exit, Self::Error>;
}

/// What became of a task's turn.
#[derive(Clone, Copy)]
pub(super) enum Turn {
    /// It is ready again when the time elapsed has reached this.
    Until(Duration),
    Ended,
}

impl Call<'_> {
    /// Gives the background tasks their turns if those are due, and returns the most instructions
    /// that the foreground may run before this is called again.
    #[inline]
    pub fn share_processor<P: Processor>(mut self, processor: &mut P) -> Result<u64, P::Error> {
        self.refresh();
        let tasks = &self.bdos.tasks;
        if tasks.is_empty() {
            return Ok(u64::MAX);
        }
        let first_wake = tasks.first_wake();
        let has_woken = !first_wake.is_zero() && first_wake <= self.kernel.time.elapsed();
        if has_woken || self.cpu.instructions >= tasks.next_round {
            // A call to dispatch or delay gives way whatever the flags say.
            if !self.cpu.accepts_interrupts() && tasks.next_round != 0 {
                return Ok(RETRY);
            }
            self.run_round(processor)?;
        }
        Ok(self.bdos.tasks.next_round - self.cpu.instructions)
    }

    /// Lets the tasks use some of the time for which the foreground waits for input. A fixed clock
    /// stands still meanwhile, and so must they, or the run would not repeat.
    pub fn use_idle_time<P: Processor>(mut self, processor: &mut P) -> Result<(), P::Error> {
        let is_delay = self.bdos.tasks.next_round == 0;
        if self.bdos.tasks.is_empty()
            || is_delay
            || self.kernel.time.instructions_per_second().is_some()
        {
            return Ok(());
        }
        let end = self.kernel.time.elapsed() + LONGEST_ABSENCE;
        while (self.bdos.tasks.first_wake()..end).contains(&self.kernel.time.elapsed()) {
            self.run_round(processor)?;
        }
        Ok(())
    }

    fn run_round<P: Processor>(&mut self, processor: &mut P) -> Result<(), P::Error> {
        for slot in Tasks::SLOTS {
            let now = self.kernel.time.elapsed();
            if self.bdos.tasks.wake_at(slot).is_some_and(|at| at <= now) {
                self.as_task(slot, |call| call.run_turn(slot, processor))?;
            }
        }
        let slice = self.kernel.process.slice.clamp(1, Processes::FULL_SLICE);
        let turn = FOREGROUND_TURN * u64::from(slice) / u64::from(Processes::FULL_SLICE);
        self.bdos.tasks.next_round = self.cpu.instructions + turn;
        Ok(())
    }

    /// Has `turn` act with a task in the foreground's place. If it fails, the task is dropped.
    pub(super) fn as_task<E>(
        &mut self,
        slot: Slot,
        turn: impl FnOnce(&mut Self) -> Result<Turn, E>,
    ) -> Result<(), E> {
        self.bdos.tasks.begin_turn(slot, self.cpu, self.kernel);
        self.refresh();
        let result = turn(self);
        if let Ok(Turn::Ended) = result {
            self.bdos.end_process(self.kernel, self.memory);
            // A damaged arena is reported when the foreground next depends on it.
            let _ = self.kernel.release_process(self.memory);
        }
        let wake_at = match result {
            Ok(Turn::Until(wake_at)) => Some(wake_at),
            _ => None,
        };
        self.bdos.tasks.end_turn(self.cpu, self.kernel, wake_at);
        self.kernel.time.instructions = self.cpu.instructions;
        self.refresh();
        result.map(drop)
    }

    pub(super) fn run_turn<P: Processor>(
        &mut self,
        slot: Slot,
        processor: &mut P,
    ) -> Result<Turn, P::Error> {
        if slot.take_stop_request(self.memory) {
            return Ok(Turn::Ended);
        }
        let mut end = self.cpu.instructions + TASK_TURN;
        loop {
            processor.check_limits(self.cpu)?;
            if self.cpu.instructions >= end {
                if self.cpu.accepts_interrupts() {
                    return Ok(Turn::Until(Duration::ZERO));
                }
                end = self.cpu.instructions + RETRY;
            }
            let budget = end - self.cpu.instructions;
            if processor.run(self.cpu, self.memory, budget)? == Exit::Halt
                && let Some(turn) = self.task_halted()
            {
                return Ok(turn);
            }
        }
    }

    /// Serves a task's call, and says what became of its turn if that is over.
    fn task_halted(&mut self) -> Option<Turn> {
        self.kernel.time.instructions = self.cpu.instructions;
        let Some(trap) = traps::any_before(self.cpu.pc()) else {
            return Some(self.sleep_a_tick());
        };
        let Some(entry) = self.bdos.entry_at(trap.address()) else {
            return Some(self.refuse(trap.vector()));
        };
        if trap.vector().is_some() {
            self.cpu.iret(self.memory);
        }
        Some(match self.serve_entry(entry) {
            Ok(Next::Continue) => return None,
            Ok(Next::Dispatch) => Turn::Until(Duration::ZERO),
            Ok(Next::Sleep(until)) => {
                trap.repeat(self.cpu);
                Turn::Until(until)
            }
            Err(Abort::Wait) => {
                trap.repeat(self.cpu);
                self.sleep_a_tick()
            }
            _ => Turn::Ended,
        })
    }

    fn sleep_a_tick(&mut self) -> Turn {
        Turn::Until(self.kernel.time.elapsed() + TICK)
    }

    /// Ends a task that has called DOS or the BIOS, whose state belongs to the foreground.
    fn refuse(&mut self, vector: Option<u8>) -> Turn {
        let callee = vector.map_or("DOS".into(), |vector| format!("INT {vector:02X}h"));
        self.dismiss(&format!("it used {callee}, and may call only the BDOS"))
    }

    /// Ends the running task, and tells the user why.
    pub(super) fn dismiss(&mut self, reason: &str) -> Turn {
        let message = format!("Background task ended: {reason}\r\n");
        self.kernel.console.write(Stream::Error, message.as_bytes());
        Turn::Ended
    }
}
