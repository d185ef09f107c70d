//! Finds that a program is going round in a circle, when it makes no call to give it away.
//!
//! QuickBASIC's editor takes keys from its own INT 9 handler, and waits for them in a long loop.
//! Now and then such a program is run one instruction at a time. If it comes back to the very same
//! state, only an interrupt can get it any further.

use dosplus_bus::Memory;
use dosplus_cpu::Cpu;

use super::idle::program_memory;

/// The most instructions in a circle that is looked for.
const MAX_STEPS: u32 = 2000;
/// The most slices between two searches, while the program proves busy.
const MAX_PAUSE: u32 = 256;
/// Enough to get out of an interrupt handler and back into the circle.
const RUN_UP: u64 = 5000;

/// What the run loop is to do next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Finding {
    /// Run no more than so many instructions.
    Run(u64),
    Circling,
}

#[derive(Debug, Default)]
pub(super) struct Search {
    /// The slices between searches, and how many of them are left.
    pause: u32,
    countdown: u32,
    start: Option<Cpu>,
    snapshot: Vec<u8>,
    steps: u32,
}

impl Search {
    #[inline]
    pub(super) fn is_under_way(&self) -> bool {
        self.start.is_some()
    }

    /// Gives up a search, because the program is at work or polls.
    pub(super) fn abandon(&mut self) {
        if self.start.take().is_some() {
            self.pause = (self.pause * 2).clamp(1, MAX_PAUSE);
        }
        self.countdown = self.pause + 1;
    }

    /// Looks again soon, because a key may be dealt with at once.
    pub(super) fn expect_rest(&mut self) {
        (self.start, self.pause, self.countdown) = (None, 0, 1);
    }

    /// Is called between slices.
    pub(super) fn step(&mut self, cpu: &Cpu, memory: &Memory) -> Finding {
        let Some(start) = &self.start else {
            if self.countdown > 0 {
                self.countdown -= 1;
                return Finding::Run(if self.pause == 0 { RUN_UP } else { u64::MAX });
            }
            program_memory(memory).clone_into(&mut self.snapshot);
            (self.start, self.steps) = (Some(cpu.clone()), 0);
            return Finding::Run(1);
        };
        self.steps += 1;
        if (start.ip, start.regs, start.segs) == (cpu.ip, cpu.regs, cpu.segs) {
            if self.snapshot == program_memory(memory) {
                self.expect_rest();
                return Finding::Circling;
            }
            // A comparison takes as long as many steps.
            self.steps += MAX_STEPS / 16;
        }
        if self.steps > MAX_STEPS {
            self.abandon();
        }
        Finding::Run(1)
    }
}
