//! Tells a program that waits for a key from one that only glances at the keyboard as it works.
//!
//! Both ask again and again whether there is a key. The difference is that one that waits is in
//! the same state each time, so memory and registers are compared across a run of empty polls.

use dosplus_bus::Memory;
use dosplus_cpu::Cpu;

use super::data;

/// Polls in a row, with no other call between them, before the first comparison.
const FIRST_LOOK: u32 = 48;
/// Polls between the two states that are compared.
const SPAN: u32 = 24;
const MAX_POLLS_IN_A_PASS: u32 = 8;
/// While the program proves busy, comparisons get this rare.
const MAX_PAUSE: u32 = 1 << 15;
/// A program that has done nothing but compute and poll for this long is given its next key.
const PATIENCE: u32 = 200_000;
/// A waiting loop may count its passes.
const COUNTER_BYTES: usize = 2;
/// Or stir a random number.
const RESTLESS_BYTES: usize = 16;
const CONVENTIONAL_TOP: usize = 0xA0000;

/// What a polling program seems to be doing, from the most active to the least.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Mood {
    /// Working, or too soon to say.
    #[default]
    Busy,
    /// Perhaps waiting: it may have a scripted key, but must not be slowed.
    Restless,
    /// Waiting and counting.
    Counting,
    /// Going round with no change at all.
    Still,
}

impl Mood {
    fn of(changed_bytes: usize) -> Self {
        match changed_bytes {
            0 => Self::Still,
            1..=COUNTER_BYTES => Self::Counting,
            _ if changed_bytes <= RESTLESS_BYTES => Self::Restless,
            _ => Self::Busy,
        }
    }
}

#[derive(Debug, Default)]
pub(super) struct Watch {
    polls: u32,
    next_look: u32,
    pause: u32,
    before: Option<Cpu>,
    snapshot: Vec<u8>,
    calmest: Mood,
}

impl Watch {
    /// Notes that the program did something that shows it is at work.
    pub(super) fn activity(&mut self) {
        (self.polls, self.next_look, self.pause, self.before) = (0, 0, 0, None);
    }

    /// Whether there has been an empty poll since then.
    #[inline]
    pub(super) fn is_polling(&self) -> bool {
        self.polls != 0
    }

    /// Notes a poll that found no key. Gives a verdict now and then.
    #[inline]
    pub(super) fn empty_poll(&mut self, cpu: &Cpu, memory: &Memory) -> Option<Mood> {
        self.polls = self.polls.saturating_add(1);
        if self.polls < self.next_look.max(FIRST_LOOK) {
            return None;
        }
        self.look(cpu, memory)
    }

    fn look(&mut self, cpu: &Cpu, memory: &Memory) -> Option<Mood> {
        let now = program_memory(memory);
        let Some(before) = &self.before else {
            now.clone_into(&mut self.snapshot);
            (self.before, self.calmest) = (Some(cpu.clone()), Mood::Busy);
            self.next_look = self.polls.saturating_add(SPAN);
            return None;
        };
        // A loop may poll several times in a pass, as QuickBASIC's does, so the same point of
        // it may take a few more polls to come round.
        if (before.pc(), before.sp()) == (cpu.pc(), cpu.sp()) {
            let registers = before.regs.iter().zip(cpu.regs).filter(|(a, b)| *a != b);
            let changed = registers.count() * 2 + changed_bytes(&self.snapshot, now);
            self.calmest = self.calmest.max(Mood::of(changed));
        }
        if self.calmest < Mood::Counting && self.polls - self.next_look < MAX_POLLS_IN_A_PASS {
            return None;
        }
        let least = if self.polls > PATIENCE {
            Mood::Restless
        } else {
            Mood::Busy
        };
        let mood = self.calmest.max(least);
        self.pause = match mood {
            Mood::Still | Mood::Counting => 0,
            _ => (self.pause * 2).clamp(SPAN, MAX_PAUSE),
        };
        (self.before, self.next_look) = (None, self.polls.saturating_add(self.pause));
        Some(mood)
    }
}

/// Where programs keep their state: above the BIOS data, which changes by itself.
pub(super) fn program_memory(memory: &Memory) -> &[u8] {
    &memory.bytes()[data::END.get() as usize..CONVENTIONAL_TOP]
}

/// Counts differences, but not much further than matters.
fn changed_bytes(before: &[u8], now: &[u8]) -> usize {
    let mut count = 0;
    for (before, now) in before.chunks(1024).zip(now.chunks(1024)) {
        if count <= RESTLESS_BYTES && before != now {
            count += before.iter().zip(now).filter(|(a, b)| a != b).count();
        }
    }
    count
}

#[cfg(test)]
mod tests {
    use dosplus_bus::Linear;

    use super::*;

    /// The first verdict on a loop that changes so many bytes in each pass.
    fn mood(changing: usize) -> Option<Mood> {
        let (mut watch, cpu, mut memory) = (Watch::default(), Cpu::new(), Memory::new());
        (0..200).find_map(|pass| {
            memory.fill(Linear::new(0x2_0000), changing, pass);
            memory.write_u8(data::TICKS, pass);
            watch.empty_poll(&cpu, &memory)
        })
    }

    #[test]
    fn the_less_a_loop_changes_the_more_surely_it_waits() {
        let expected = [Mood::Still, Mood::Counting, Mood::Restless, Mood::Busy];
        assert_eq!([0, 2, 8, 40].map(mood), expected.map(Some));
    }

    #[test]
    fn a_loop_that_polls_several_times_in_a_pass_is_still() {
        let (mut watch, cpu, mut memory) = (Watch::default(), Cpu::new(), Memory::new());
        let verdict = (0..200).find_map(|poll| {
            memory.fill(Linear::new(0x2_0000), 40, poll % 5);
            watch.empty_poll(&cpu, &memory)
        });
        assert_eq!(verdict, Some(Mood::Still));
    }

    #[test]
    fn polls_between_other_calls_get_no_verdict() {
        let (mut watch, cpu, memory) = (Watch::default(), Cpu::new(), Memory::new());
        for _ in 0..1000 {
            assert_eq!(watch.empty_poll(&cpu, &memory), None);
            watch.activity();
        }
    }
}
