//! Whether the guest is waiting, judged from the signs that it gives.

use std::time::Duration;

use dosplus_bus::Memory;
use dosplus_cpu::Cpu;

use super::polls::Polls;
use super::slices::Slices;
use super::snapshot::extended_pages;
use super::trial::Trial;
use crate::console::Key;

/// An idle program to which no input can come is given up on after this long.
const HOPELESS: Duration = Duration::from_secs(5);
/// One that also reads the time may be counting down.
const HOPELESS_WITH_CLOCK: Duration = Duration::from_secs(120);
/// The same in ticks.
const TICKS_WITH_CLOCK: u32 = 2185;
/// The most instructions from one poll to the next in a loop that does nothing else. An empty
/// `FOR` in MBASIC changes as little as one that waits and counts, but takes longer.
const TIGHT_LOOP: u64 = 40;
/// So many instructions of mere counting are no delay but a wait: many minutes of any PC of the time.
const LONGEST_COUNT: u64 = 1 << 30;
/// An interpreter's empty loop is allowed this many times more.
const INTERPRETER_FACTOR: u64 = 32;
/// A tick that falls inside a comparison makes a wait look like work, so it takes this many such
/// verdicts in a row to end one. Multiplan does much on each tick.
const ACTIVE_VERDICTS: u32 = 6;
/// What a poll counts for in instructions.
const POLL_WEIGHT: u64 = 64;
/// The instructions of the trials that are not [`Slices`]' own.
const HORIZON: u64 = 20_000;

/// What the guest is doing, from the most active to the least.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Activity {
    /// It changes much, or it is too soon to say.
    #[default]
    Working,
    /// It changes little. It may have a key, but must not be slowed.
    Looping,
    /// It changes only a counter.
    Counting,
    /// It changes nothing, or says that it is idle, or has counted for too long.
    Idle,
}

/// Where a program looks for input.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Seeking {
    /// Nowhere.
    #[default]
    Nothing,
    /// In a file that has ended.
    EndedFile,
    /// In the answers of calls.
    Calls,
    /// In the ring or a buffer of its own, which only a keystroke can fill.
    Memory,
}

/// A verdict that the guest is not at work.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Wait {
    /// How surely it waits.
    pub activity: Activity,
    /// For what.
    pub seeking: Seeking,
}

/// Something that the guest was seen to do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Sign {
    /// It wrote to the console.
    Output,
    /// It used a file or started a program.
    Work,
    /// It was typed a key.
    Keystroke,
    /// It was made to sleep after a verdict, and so the next can come soon at little cost.
    Sleep,
    /// It asked the time.
    Clock,
    /// It looked for a key, and found none.
    NoKey,
    /// It looked for more of a file, and found none.
    EndOfFile,
    /// It said that it is idle, with INT 28h or INT 2Fh function 1680h.
    Idle,
    /// It halted, or is in a short loop on the tick count.
    Pause,
    /// It is in a short loop on the ring's pointers.
    RingLoop,
    /// A time slice has ended.
    Slice {
        /// Whether a person or a script may type.
        is_attended: bool,
        /// The key that is waiting to be typed, if that is known.
        next: Option<Key>,
        /// Whether the program has a handler for the keyboard, in either mode.
        has_handler: bool,
    },
}

#[derive(Default)]
pub(in crate::kernel) struct Watch {
    /// Whether any of the rest differs from how work leaves it.
    is_armed: bool,
    polls: Polls,
    slices: Slices,
    evidence: Evidence,
}

/// What is known since the last sign of work.
#[derive(Default)]
struct Evidence {
    seeking: Seeking,
    reads_clock: bool,
    /// The instruction count at the last poll, and how long after the one before that came.
    polled_at: Option<u64>,
    poll_interval: u64,
    /// The weight of all instructions and polls at the last verdict, and how much was counting.
    judged_at: Option<u64>,
    counted: u64,
    /// The time since when it has been idle with no input to hope for.
    idle_since: Option<Duration>,
    /// How many verdicts in a row have found it more active than counting.
    active_verdicts: u32,
}

impl Watch {
    #[inline]
    pub(super) fn is_armed(&self) -> bool {
        self.is_armed
    }

    pub(super) fn next_review(&self) -> u64 {
        self.slices.due.unwrap_or(0)
    }

    #[inline]
    pub(in crate::kernel) fn note_work(&mut self) {
        if self.is_armed {
            self.disarm();
        }
    }

    fn disarm(&mut self) {
        self.polls.reset();
        self.slices.reset();
        (self.is_armed, self.evidence) = (false, Evidence::default());
    }

    #[inline]
    pub(super) fn observe(&mut self, sign: Sign, cpu: &Cpu, memory: &Memory) -> Option<Wait> {
        match sign {
            Sign::Output | Sign::Work => self.note_work(),
            Sign::Keystroke => {
                self.note_work();
                self.slices.hurry();
            }
            Sign::Sleep => {
                self.polls.hurry();
                self.slices.hurry();
            }
            Sign::Clock => self.evidence.reads_clock = self.is_armed,
            Sign::NoKey => return self.poll(Seeking::Calls, cpu, memory),
            Sign::EndOfFile => return self.poll(Seeking::EndedFile, cpu, memory),
            Sign::Idle => return self.idle(cpu, memory),
            Sign::Pause => return self.pause(cpu, memory),
            Sign::RingLoop => return self.conclude(Activity::Idle, Seeking::Memory, cpu),
            Sign::Slice {
                is_attended,
                next,
                has_handler,
            } => return self.slice(is_attended, next, has_handler, cpu, memory),
        }
        None
    }

    /// Whether a wait cannot be a short loop of an interpreter's.
    pub(super) fn is_sure(&self, wait: Wait) -> bool {
        wait.activity == Activity::Idle || self.evidence.poll_interval <= TIGHT_LOOP
    }

    pub(super) fn is_hopeless(&mut self, now: Duration, cpu: &Cpu, memory: &Memory) -> bool {
        let evidence = &mut self.evidence;
        let waited = now.saturating_sub(*evidence.idle_since.get_or_insert(now));
        if waited > HOPELESS && !evidence.reads_clock {
            // A trial cannot follow a program into protected mode.
            evidence.reads_clock = extended_pages(memory) > 0
                || Trial::heeds_ticks(cpu, memory, TICKS_WITH_CLOCK, HORIZON);
        }
        waited
            > if evidence.reads_clock {
                HOPELESS_WITH_CLOCK
            } else {
                HOPELESS
            }
    }

    #[inline]
    fn poll(&mut self, seeking: Seeking, cpu: &Cpu, memory: &Memory) -> Option<Wait> {
        let (evidence, now) = (&mut self.evidence, cpu.instructions);
        self.is_armed = true;
        evidence.seeking = evidence.seeking.max(seeking);
        evidence.poll_interval = now.wrapping_sub(evidence.polled_at.replace(now).unwrap_or(0));
        let activity = self.polls.note(false, cpu, memory)?;
        self.conclude_polls(activity, cpu)
    }

    fn idle(&mut self, cpu: &Cpu, memory: &Memory) -> Option<Wait> {
        self.is_armed = true;
        let activity = self.polls.note(true, cpu, memory)?;
        let is_first = self.evidence.judged_at.is_none();
        if is_first
            && self.evidence.seeking < Seeking::Calls
            && Trial::heeds_key(cpu, memory, None, HORIZON)
        {
            self.evidence.seeking = Seeking::Memory;
        }
        self.conclude_polls(activity, cpu)
    }

    /// A program that has polled and now lets time pass may have its key at once.
    fn pause(&mut self, cpu: &Cpu, memory: &Memory) -> Option<Wait> {
        let seeking = self.evidence.seeking;
        let early = Wait {
            activity: Activity::Looping,
            seeking,
        };
        self.idle(cpu, memory)
            .or((seeking >= Seeking::Calls).then_some(early))
    }

    fn slice(
        &mut self,
        is_attended: bool,
        next: Option<Key>,
        has_handler: bool,
        cpu: &Cpu,
        memory: &Memory,
    ) -> Option<Wait> {
        if self
            .evidence
            .polled_at
            .is_some_and(|at| cpu.instructions.wrapping_sub(at) < HORIZON)
        {
            // It is judged by its polls.
            self.slices.reset();
            self.slices.due = Some(cpu.instructions + LONGEST_COUNT / 1024);
            return None;
        }
        let finding = self.slices.review(is_attended, next, cpu, memory);
        self.is_armed |= self.slices.is_under_way();
        let finding = finding?;
        match finding.looks_for_key {
            true => self.conclude(finding.activity, Seeking::Memory, cpu),
            // A trial cannot enter a handler in protected mode.
            false if cpu.is_protected() && has_handler => {
                self.conclude(finding.activity, Seeking::Memory, cpu)
            }
            // Only an interrupt can move it on, and its handler of the tick may fetch the keys.
            false if finding.activity == Activity::Idle && is_attended && has_handler => {
                self.conclude(Activity::Looping, Seeking::Calls, cpu)
            }
            false => self.conclude(Activity::Working, Seeking::Nothing, cpu),
        }
    }

    fn conclude_polls(&mut self, activity: Activity, cpu: &Cpu) -> Option<Wait> {
        self.polls.back_off();
        self.conclude(activity, self.evidence.seeking, cpu)
    }

    fn conclude(&mut self, mut activity: Activity, seeking: Seeking, cpu: &Cpu) -> Option<Wait> {
        self.is_armed = true;
        let evidence = &mut self.evidence;
        let now = cpu.instructions + u64::from(self.polls.count) * POLL_WEIGHT;
        let spent = now.saturating_sub(evidence.judged_at.replace(now).unwrap_or(now));
        let is_tight = seeking == Seeking::Memory || evidence.poll_interval <= TIGHT_LOOP;
        evidence.active_verdicts = match activity < Activity::Counting {
            true => evidence.active_verdicts.saturating_add(1),
            false => 0,
        };
        match activity {
            _ if evidence.active_verdicts >= ACTIVE_VERDICTS => {
                (evidence.counted, evidence.idle_since) = (0, None)
            }
            Activity::Working | Activity::Looping => {
                evidence.counted = evidence.counted.saturating_sub(spent)
            }
            Activity::Counting if is_tight => evidence.counted += spent,
            Activity::Counting => evidence.counted += spent / INTERPRETER_FACTOR,
            Activity::Idle => {}
        }
        if evidence.counted > LONGEST_COUNT {
            activity = Activity::Idle;
        }
        (activity != Activity::Working).then_some(Wait { activity, seeking })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::traps::Traps;

    fn guest() -> (Watch, Cpu, Memory) {
        let mut memory = Memory::new();
        Traps::new(&mut memory).serve(&mut memory, 0x08, ());
        (Watch::default(), Cpu::new(), memory)
    }

    #[test]
    fn polls_between_signs_of_work_get_no_verdict() {
        let (mut watch, cpu, memory) = guest();
        for sign in [Sign::NoKey, Sign::Output, Sign::Idle, Sign::Work].repeat(500) {
            assert_eq!(watch.observe(sign, &cpu, &memory), None);
        }
    }

    #[test]
    fn counting_for_ever_is_idle_in_the_end() {
        let (mut watch, mut cpu, memory) = guest();
        let mut verdicts = (0..=u16::MAX).filter_map(|pass| {
            cpu.set_bx(pass);
            cpu.instructions += 1 << 20;
            watch
                .observe(Sign::NoKey, &cpu, &memory)
                .map(|wait| wait.activity)
        });
        assert_eq!(verdicts.next(), Some(Activity::Counting));
        assert_eq!(verdicts.last(), Some(Activity::Idle));
    }

    #[test]
    fn only_a_run_of_active_verdicts_ends_a_wait() {
        for (verdicts, is_hopeless) in [(ACTIVE_VERDICTS - 1, true), (ACTIVE_VERDICTS, false)] {
            let (mut watch, cpu, memory) = guest();
            assert!(!watch.is_hopeless(Duration::ZERO, &cpu, &memory));
            for _ in 0..verdicts {
                watch.conclude(Activity::Working, Seeking::Nothing, &cpu);
            }
            assert_eq!(watch.is_hopeless(HOPELESS * 2, &cpu, &memory), is_hopeless);
        }
    }

    #[test]
    fn a_program_that_reads_the_clock_is_waited_for_longer() {
        for (sign, limit) in [(Sign::NoKey, 6), (Sign::Clock, 121)] {
            let (mut watch, cpu, memory) = guest();
            watch.observe(Sign::NoKey, &cpu, &memory);
            watch.observe(sign, &cpu, &memory);
            let given_up =
                (0..).find(|&second| watch.is_hopeless(Duration::from_secs(second), &cpu, &memory));
            assert_eq!(given_up, Some(limit));
        }
    }
}
