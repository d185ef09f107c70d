//! What stops a runaway.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use crate::Error;

/// The limits of each run.
#[derive(Default)]
pub(crate) struct Limits {
    pub(crate) time: Option<Duration>,
    pub(crate) instructions: Option<u64>,
    pub(crate) stop: Option<Arc<AtomicBool>>,
    /// Whether a run lasts until its background tasks have ended.
    pub(crate) includes_tasks: bool,
    deadline: Option<Instant>,
    first_instruction: u64,
    calls: u8,
}

impl Limits {
    pub(crate) fn begin_run(&mut self, instructions: u64) {
        self.deadline = self
            .time
            .and_then(|limit| Instant::now().checked_add(limit));
        self.first_instruction = instructions;
    }

    /// The instruction count at which the run must end.
    pub(crate) fn last_instruction(&self) -> u64 {
        self.first_instruction
            .saturating_add(self.instructions.unwrap_or(u64::MAX))
    }

    /// Checks now and then. A call may move 64 KiB, so a slice that is all calls takes minutes.
    #[inline]
    pub(crate) fn check_after_call(&mut self, instructions: u64) -> Result<(), Error> {
        const CALLS_BETWEEN_CHECKS: u8 = 64;
        self.calls = (self.calls + 1) % CALLS_BETWEEN_CHECKS;
        match self.calls {
            0 => self.check(instructions),
            _ => Ok(()),
        }
    }

    #[inline(never)]
    pub(crate) fn check(&self, instructions: u64) -> Result<(), Error> {
        if self
            .stop
            .as_ref()
            .is_some_and(|flag| flag.load(Ordering::Relaxed))
        {
            Err(Error::Stopped)
        } else if instructions >= self.last_instruction() {
            Err(Error::InstructionLimit(
                self.instructions.unwrap_or_default(),
            ))
        } else if self
            .deadline
            .is_some_and(|deadline| Instant::now() >= deadline)
        {
            Err(Error::TimeLimit(self.time.unwrap_or_default()))
        } else {
            Ok(())
        }
    }
}
