//! The clock as the guest sees and sets it.

use std::time::Duration;

use crate::clock::{Clock, DateTime};
use crate::volume::Timestamp;

/// The one clock behind DOS, the BDOS and the BIOS. Setting it never touches the host's.
pub struct Time {
    clock: Box<dyn Clock>,
    /// The processor's count, which the machine copies here before each call.
    pub instructions: u64,
    /// The guest has set the clock, and the tick count has yet to follow.
    pub was_set: bool,
    skipped: Duration,
    /// How much of that was skipped on the host's clock, and is still to be slept.
    ahead: Duration,
    /// A moment, and the time elapsed at it. Finding the first may load a time zone.
    anchor: Option<(DateTime, Duration)>,
}

impl Time {
    pub(crate) fn new(clock: Box<dyn Clock>) -> Self {
        Self {
            clock,
            instructions: 0,
            was_set: false,
            skipped: Duration::ZERO,
            ahead: Duration::ZERO,
            anchor: None,
        }
    }

    /// The time since the machine started, whatever the guest has set the clock to.
    pub fn elapsed(&mut self) -> Duration {
        self.clock
            .elapsed(self.instructions)
            .saturating_add(self.skipped)
    }

    /// The date and time that the guest sees.
    pub fn now(&mut self) -> DateTime {
        let (moment, at) = *self
            .anchor
            .get_or_insert_with(|| (self.clock.start(), Duration::ZERO));
        moment.after(self.elapsed().saturating_sub(at))
    }

    /// The present, as a file's time.
    pub fn timestamp(&mut self) -> Timestamp {
        self.now().into()
    }

    /// Sets the guest's date and time.
    pub fn set(&mut self, moment: DateTime) {
        self.anchor = Some((moment, self.elapsed()));
        self.was_set = true;
    }

    /// `Some` if the clock is driven by instructions, so that the run must repeat exactly.
    pub fn instructions_per_second(&self) -> Option<u64> {
        self.clock.instructions_per_second()
    }

    /// Lets time pass with no instruction run: sleeps, or moves a fixed clock on at once.
    pub fn pass(&mut self, duration: Duration) {
        match self.instructions_per_second() {
            Some(_) => self.skipped = self.skipped.saturating_add(duration),
            None => {
                let extra = self.ahead.min(duration);
                std::thread::sleep(duration + extra);
                self.ahead -= extra;
                self.skipped -= extra;
            }
        }
    }

    /// Moves the clock on without sleeping. Later calls of [`pass`](Self::pass) make up for it.
    pub fn borrow(&mut self, duration: Duration) {
        self.skipped += duration;
        self.ahead += duration;
    }
}
