//! Judges a program that makes no call to give itself away.
//!
//! Multiplan and QuickBASIC's editor take keys from their own INT 9 handler, and Clipper 5 straight
//! from the ring. They wait in loops of any length. Now and then the memory of such a program is
//! compared across a span of instructions. If little has changed, a [`Trial`] finds whether a key
//! would make a difference.

use dosplus_bus::Memory;
use dosplus_cpu::Cpu;

use super::Activity;
use super::snapshot::{MANY_BYTES, Snapshot};
use super::trial::Trial;
use crate::console::Key;

/// The instructions between the two states that are compared, and the least between two verdicts.
const SPAN: u64 = 20_000;
/// With nobody to type, the first comparison is put off so long that short runs pay nothing.
const FIRST_GAP_UNATTENDED: u64 = 32 << 20;
/// While comparisons lead to nothing, they get this rare.
const MAX_GAP: u64 = 1 << 30;
/// A program that has looked for a key and done no other work for so long is given its next one.
const LONGEST_RUN: u64 = 1 << 26;
/// A trial runs for this fraction of the gap before it, with a key waiting to be typed and without.
const HORIZON_DIVISOR: u64 = 256;
const HORIZON_DIVISOR_NO_KEY: u64 = 8192;
/// An idle program sleeps for a tick after each verdict, and most of those are not worth their cost.
const IDLE_REPEATS: u8 = 7;
/// A counter, and a copy of it in a register.
const COUNTER_BYTES: usize = 5;

/// What a comparison has shown.
pub(super) struct Finding {
    pub(super) activity: Activity,
    pub(super) looks_for_key: bool,
}

#[derive(Default)]
pub(super) struct Slices {
    /// The instruction count at which to look next, unless that has yet to be chosen.
    pub(super) due: Option<u64>,
    gap: u64,
    before: Option<Snapshot>,

    /// When the first snapshot since any work was taken.
    quiet_since: Option<u64>,
    /// The horizon of the last trial that a key made a difference to.
    proven_horizon: u64,
    /// The last verdict was that it waits, and looks for a key.
    is_known_to_look: bool,
    /// How many more times a verdict of idle stands with no new comparison.
    repeats: u8,
}

impl Slices {
    pub(super) fn reset(&mut self) {
        (self.quiet_since, self.is_known_to_look, self.repeats) = (None, false, 0);
        if self.before.take().is_some() {
            self.due = None;
        }
    }

    /// Looks again soon, because a key may be dealt with at once.
    pub(super) fn hurry(&mut self) {
        (self.gap, self.due) = (SPAN / 4, None);
    }

    pub(super) fn is_under_way(&self) -> bool {
        self.quiet_since.is_some()
    }

    /// Is called between slices. `next` is the key that is waiting to be typed, if that is known.
    pub(super) fn review(
        &mut self,
        is_attended: bool,
        next: Option<Key>,
        cpu: &Cpu,
        memory: &Memory,
    ) -> Option<Finding> {
        let now = cpu.instructions;
        let Some(due) = self.due else {
            self.gap = match (self.gap, is_attended) {
                (0, true) => SPAN,
                (0, false) => FIRST_GAP_UNATTENDED,
                (gap, _) => MAX_GAP.min(gap * 2),
            };
            self.due = Some(now + self.gap);
            return None;
        };
        if now < due {
            return None;
        }
        if self.repeats > 0 {
            (self.repeats, self.due) = (self.repeats - 1, None);
            return Some(Finding {
                activity: Activity::Idle,
                looks_for_key: true,
            });
        }
        let Some(before) = self.before.take() else {
            self.before = Some(Snapshot::take(cpu, memory));
            self.quiet_since.get_or_insert(now);
            self.due = Some(now + SPAN);
            return None;
        };
        let finding = self.judge(&before, is_attended, next, cpu, memory);
        self.is_known_to_look = finding.looks_for_key && finding.activity >= Activity::Counting;
        let is_idle = finding.activity == Activity::Idle;
        self.repeats = if self.is_known_to_look && is_idle {
            IDLE_REPEATS
        } else {
            0
        };
        self.due = None;
        Some(finding)
    }

    fn judge(
        &mut self,
        before: &Snapshot,
        is_attended: bool,
        next: Option<Key>,
        cpu: &Cpu,
        memory: &Memory,
    ) -> Finding {
        let quiet = cpu.instructions - self.quiet_since.unwrap_or(cpu.instructions);
        let divisor = if next.is_some() {
            HORIZON_DIVISOR
        } else {
            HORIZON_DIVISOR_NO_KEY
        };
        let horizon = (self.gap / divisor).max(SPAN).max(self.proven_horizon);
        let changes = (before.changed_memory(memory) < MANY_BYTES)
            .then(|| Trial::new(cpu, memory).least_change(before, horizon))
            .flatten();
        let activity = match changes {
            Some(0) => Activity::Idle,
            Some(1..=COUNTER_BYTES) => Activity::Counting,

            _ if is_attended && quiet > LONGEST_RUN => Activity::Looping,
            _ => Activity::Working,
        };
        let looks_for_key = activity != Activity::Working
            && (self.is_known_to_look || Trial::heeds_key(cpu, memory, next, horizon));
        if looks_for_key {
            self.proven_horizon = horizon;
        }
        Finding {
            activity,
            looks_for_key,
        }
    }
}
