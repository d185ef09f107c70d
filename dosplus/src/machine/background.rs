//! The turns of background tasks, which come between the foreground's slices.
//!
//! Hardware interrupts are for the foreground, and wait until a round of turns is over.

use std::time::Duration;

use dosplus_bdos::calls::{Next, Tasks};
use dosplus_bdos::console::Stream;
use dosplus_bdos::kernel::Abort;
use dosplus_cpu::Exit;

use super::Machine;
use super::layers::{Layer, Trap};
use crate::{Error, cpm};

/// The instructions between two looks at code that has interrupts off, and so keeps its turn.
const RETRY: u64 = 101;

/// How long a task sleeps on HLT or in a call that cannot go on: one tick.
const NAP: Duration = Duration::from_millis(20);

/// How long the tasks may run before a foreground that waits for input looks for it again.
const SPELL: Duration = Duration::from_millis(40);

/// What became of a task's turn.
enum Turn {
    GoesOn,
    /// It is ready again when the time elapsed has reached this.
    Until(Duration),
    Ended,
}

impl Machine {
    /// Gives the tasks their turns if those are due, and returns the most that the foreground may
    /// then run.
    #[inline]
    pub(super) fn share_processor(&mut self) -> Result<u64, Error> {
        self.bdos.refresh(&mut self.kernel, &mut self.memory);
        if self.bdos.tasks.is_empty() {
            return Ok(u64::MAX);
        }
        let first_wake = self.bdos.tasks.first_wake();
        let has_woken = !first_wake.is_zero() && first_wake <= self.kernel.time.elapsed();
        if has_woken || self.cpu.instructions >= self.bdos.tasks.next_round {
            // A call to dispatch or delay gives way whatever the flags say.
            if !self.cpu.accepts_interrupts() && self.bdos.tasks.next_round != 0 {
                return Ok(RETRY);
            }
            self.run_round()?;
        }
        Ok(self.bdos.tasks.next_round - self.cpu.instructions)
    }

    /// Lets the tasks use the time for which the foreground waits for input. A fixed clock stands
    /// still meanwhile, and so must they, or the run would not repeat.
    pub(super) fn use_idle_time(&mut self) -> Result<(), Error> {
        let is_delay = self.bdos.tasks.next_round == 0;
        if self.bdos.tasks.is_empty()
            || is_delay
            || self.kernel.time.instructions_per_second().is_some()
        {
            return Ok(());
        }
        let end = self.kernel.time.elapsed() + SPELL;
        while (self.bdos.tasks.first_wake()..end).contains(&self.kernel.time.elapsed()) {
            self.run_round()?;
        }
        Ok(())
    }

    fn run_round(&mut self) -> Result<(), Error> {
        for slot in Tasks::SLOTS {
            let now = self.kernel.time.elapsed();
            if self
                .bdos
                .tasks
                .wake_at(slot)
                .is_some_and(|wake_at| wake_at <= now)
            {
                self.bdos
                    .tasks
                    .begin_turn(slot, &mut self.cpu, &mut self.kernel);
                self.bdos.refresh(&mut self.kernel, &mut self.memory);
                let turn = match slot.take_stop_request(&mut self.memory) {
                    true => Ok(None),
                    false => self.run_turn(),
                };
                if let Ok(None) = turn {
                    self.release_task();
                }
                let wake_at = *turn.as_ref().unwrap_or(&None);
                self.bdos
                    .tasks
                    .end_turn(&mut self.cpu, &mut self.kernel, wake_at);
                self.kernel.time.instructions = self.cpu.instructions;
                turn?;
            }
        }
        self.bdos.tasks.next_round = self.cpu.instructions + Tasks::FOREGROUND_TURN;
        self.bdos.refresh(&mut self.kernel, &mut self.memory);
        self.with_bios(|pc| pc.after_call());
        Ok(())
    }

    /// Returns when the task is next ready, unless it has ended.
    fn run_turn(&mut self) -> Result<Option<Duration>, Error> {
        let mut end = self.cpu.instructions + Tasks::TURN;
        loop {
            self.control.limits.check(self.cpu.instructions)?;
            if self.cpu.instructions >= end {
                if self.cpu.accepts_interrupts() {
                    return Ok(Some(Duration::ZERO));
                }
                end = self.cpu.instructions + RETRY;
            }
            let budget = end.min(self.control.limits.last_instruction()) - self.cpu.instructions;
            let exit =
                self.engine
                    .run(&mut self.cpu, &mut self.memory, self.bios.ports(), budget)?;
            if exit == Exit::Halt {
                match self.task_halted() {
                    Turn::GoesOn => {}
                    Turn::Until(wake_at) => return Ok(Some(wake_at)),
                    Turn::Ended => return Ok(None),
                }
            }
        }
    }

    fn release_task(&mut self) {
        self.bdos.end_process(&mut self.kernel, &mut self.memory);
        // A damaged arena is reported when the foreground next depends on it.
        let _ = self.kernel.release_process(&mut self.memory);
    }

    fn task_halted(&mut self) -> Turn {
        self.kernel.time.instructions = self.cpu.instructions;
        let Some(trap) = self.traps.before(self.cpu.pc()) else {
            return self.nap();
        };
        if trap.vector().is_some() {
            self.cpu.iret(&self.memory);
        }
        let Layer::Cpm(entry) = trap.owner() else {
            return self.refuse(trap);
        };
        match cpm::serve(self.bdos_call(), entry) {
            Ok(Next::Continue) => Turn::GoesOn,
            Ok(Next::Dispatch) => Turn::Until(Duration::ZERO),
            Ok(Next::Sleep(until)) => {
                self.return_to_stub(trap);
                Turn::Until(until)
            }
            Err(Abort::Wait) => {
                self.return_to_stub(trap);
                self.nap()
            }
            _ => Turn::Ended,
        }
    }

    fn nap(&mut self) -> Turn {
        Turn::Until(self.kernel.time.elapsed() + NAP)
    }

    /// Ends a task that has called DOS or the BIOS, whose state belongs to the foreground.
    fn refuse(&mut self, trap: Trap) -> Turn {
        let callee = match trap.vector() {
            Some(vector) => format!("INT {vector:02X}h"),
            None => "DOS".into(),
        };
        let message =
            format!("Background task ended: it used {callee}, and may call only the BDOS\r\n");
        self.kernel.console.write(Stream::Error, message.as_bytes());
        Turn::Ended
    }
}
