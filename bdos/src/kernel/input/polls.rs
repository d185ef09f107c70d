//! Judges a program that keeps making calls which find no input, or which say that it is idle.
//!
//! One that works and one that waits both ask again and again. The one that waits is in much the
//! same state each time, so memory and registers are compared across a run of such calls.

use dosplus_bus::Memory;
use dosplus_cpu::Cpu;

use super::Activity;
use super::snapshot::{self, MANY_BYTES, Snapshot};

/// Calls in a row, with no work between them, before the first comparison.
const FIRST_LOOK: u32 = 48;
/// Extended memory makes a comparison dearer, and so the first is put off by this for each page.
const CALLS_FOR_A_PAGE: u32 = 8;
/// Calls between the two states that are compared.
const SPAN: u32 = 24;
/// A loop may poll several times in a pass, as QuickBASIC's does.
const MAX_CALLS_IN_A_PASS: u32 = 8;
/// While comparisons lead to nothing, they get this rare.
const MAX_PAUSE: u32 = 1 << 15;
/// A program that has done nothing but compute and poll for so many calls is given its next key.
const LONGEST_RUN: u32 = 200_000;
/// A waiting loop may count its passes.
const COUNTER_BYTES: usize = 2;
/// Or stir a random number.
const LOOPING_BYTES: usize = 16;

#[derive(Default)]
pub(super) struct Polls {
    pub(super) count: u32,
    next_look: u32,
    pause: u32,
    before: Option<Snapshot>,

    least_change: usize,
    /// The program has said that it is idle since the snapshot.
    says_idle: bool,
}

impl Polls {
    pub(super) fn reset(&mut self) {
        self.before = None;
        (self.count, self.next_look, self.pause) = (0, 0, 0);
    }

    /// Counts a call, and gives a verdict now and then.
    #[inline]
    pub(super) fn note(&mut self, says_idle: bool, cpu: &Cpu, memory: &Memory) -> Option<Activity> {
        self.count = self.count.wrapping_add(1);
        self.says_idle |= says_idle;
        if self.count < self.next_look.max(FIRST_LOOK) {
            return None;
        }
        self.look(cpu, memory)
    }

    /// Has the next verdict come soon.
    pub(super) fn hurry(&mut self) {
        self.pause = 0;
        if self.before.is_none() {
            self.next_look = 0;
        }
    }

    /// Puts the next verdict off.
    pub(super) fn back_off(&mut self) {
        self.pause = (self.pause * 2).clamp(SPAN, MAX_PAUSE);
        self.next_look = self.count.wrapping_add(self.pause);
    }

    fn look(&mut self, cpu: &Cpu, memory: &Memory) -> Option<Activity> {
        let Some(before) = &self.before else {
            let first = snapshot::extended_pages(memory) * CALLS_FOR_A_PAGE;
            if self.count < first {
                self.next_look = first;
                return None;
            }
            self.before = Some(Snapshot::take(cpu, memory));
            (self.least_change, self.says_idle) = (usize::MAX, false);
            self.next_look = self.count.wrapping_add(SPAN);
            return None;
        };
        let changes = before.changes(cpu, memory).unwrap_or(usize::MAX);
        self.least_change = self.least_change.min(changes);
        let activity = match self.least_change {
            0 => Activity::Idle,
            bytes if bytes < MANY_BYTES && self.says_idle => Activity::Idle,
            bytes if bytes <= COUNTER_BYTES => Activity::Counting,
            _ if self.count - self.next_look < MAX_CALLS_IN_A_PASS => return None,
            bytes if bytes <= LOOPING_BYTES || self.count > LONGEST_RUN => Activity::Looping,
            _ => Activity::Working,
        };
        self.before = None;
        Some(activity)
    }
}

#[cfg(test)]
mod tests {
    use dosplus_bus::Linear;

    use super::*;

    /// The first verdict on a loop that fills so many bytes with a value in each pass.
    fn verdict(changing: usize, value: fn(u8) -> u8, says_idle: bool) -> Option<Activity> {
        let (mut polls, cpu, mut memory) = (Polls::default(), Cpu::new(), Memory::new());
        (0..200).find_map(|pass| {
            memory.fill(Linear::new(0x2_0000), changing, value(pass));
            memory.write_u8(Linear::new(0x46C), pass);
            polls.note(says_idle, &cpu, &memory)
        })
    }

    #[test]
    fn the_less_a_loop_changes_the_more_surely_it_waits() {
        use Activity::{Counting, Idle, Looping, Working};
        let verdicts = [0, 2, 8, 40].map(|bytes| verdict(bytes, |pass| pass, false));
        assert_eq!(verdicts, [Idle, Counting, Looping, Working].map(Some));
    }

    #[test]
    fn a_loop_that_polls_several_times_in_a_pass_is_idle() {
        assert_eq!(verdict(40, |pass| pass % 5, false), Some(Activity::Idle));
    }

    #[test]
    fn a_program_that_says_it_is_idle_is_believed_unless_it_changes_much() {
        let verdicts = [40, 2000].map(|bytes| verdict(bytes, |pass| pass, true));
        assert_eq!(verdicts, [Activity::Idle, Activity::Working].map(Some));
    }
}
