//! What the machine does while the program waits: for a key, for the tick, or for nothing at all.

use std::time::Duration;

use dosplus_bdos::console::Input;
use dosplus_bdos::kernel::KeyRing;
use dosplus_cpu::{Cpu, Flags};

use super::cycle::{Finding, Search};
use super::idle::{Mood, Watch};
use super::{display, keyboard, spin, timer};
use crate::{Pc, Stop};

/// A program that polls for a key that cannot come, and does nothing else, is given up on.
const HOPELESS: Duration = Duration::from_secs(5);
/// One that also reads the time may be counting down.
const HOPELESS_WITH_CLOCK: Duration = Duration::from_secs(120);
/// The least that is worth sleeping for, however fast the timer has been set.
const SHORTEST_SLEEP: Duration = Duration::from_millis(1);

#[derive(Debug, Default)]
pub(super) struct Waiting {
    watch: Watch,
    pub search: Search,
    /// Since when the program has polled with no change and no key to hope for.
    still_since: Option<Duration>,
    reads_clock: bool,
    /// When the delay of INT 15h ends.
    pub wake_at: Option<Duration>,
    /// When the BDOS call that is waiting wants to be made again.
    pub wake_once_at: Option<Duration>,
    /// The instruction count at the start of the slice.
    slice_start: u64,
}

impl Waiting {
    #[inline]
    pub(super) fn activity(&mut self) {
        if self.is_suspected() {
            self.search.abandon();
            self.watch.activity();
            (self.still_since, self.reads_clock) = (None, false);
        }
    }

    /// Whether there is any sign of waiting, for work to disprove.
    #[inline]
    pub(super) fn is_suspected(&self) -> bool {
        self.is_polling() || self.still_since.is_some() || self.search.is_under_way()
    }

    fn is_polling(&self) -> bool {
        self.watch.is_polling()
    }

    /// Learns what it can from a call that is made between polls.
    pub(super) fn note_call(&mut self, cpu: &Cpu, vector: u8) {
        match (vector, cpu.ah()) {
            (0xE0, _) => match cpu.cl() {
                0x69 | 0x8D => self.reads_clock = true,
                // Files and programs.
                0x0F..=0x17 | 0x21..=0x23 | 0x28 | 0x2F | 0x3B => self.activity(),
                _ => {}
            },
            (0x1A, _) | (0x21, 0x2A | 0x2C) => self.reads_clock = true,
            // Files, directories and programs.
            (0x21, 0x0F..=0x17 | 0x21..=0x24 | 0x27 | 0x28 | 0x39..=0x43 | 0x4B..=0x4F) => {
                self.activity()
            }
            _ => {}
        }
    }
}

/// Follows a call that looked for a key and found none.
pub(super) fn empty_poll(pc: &mut Pc) {
    pc.bios.waiting.search.abandon();
    if keyboard::feed_on_demand(pc) {
        return;
    }
    let Some(mood) = pc.bios.waiting.watch.empty_poll(pc.cpu, pc.memory) else {
        return;
    };
    pc.console.keys.at_rest = mood == Mood::Still;
    if mood < Mood::Counting {
        pc.bios.waiting.still_since = None;
    }
    if mood == Mood::Busy || keyboard::serve_waiting(pc) {
        return;
    }
    match mood {
        Mood::Still | Mood::Counting if pc.bios.keyboard.has_terminal() => sleep_for_input(pc),
        Mood::Still => wait_without_terminal(pc),
        _ => {}
    }
}

fn wait_without_terminal(pc: &mut Pc) {
    let input = pc.console.peek_typed();
    // That look was ours, and not the program's.
    pc.console.keys.polled = false;
    match input {
        Input::Ready(_) => {}
        Input::Pending => sleep_for_input(pc),
        Input::Ended => {
            let (now, waiting) = (pc.time.elapsed(), &mut pc.bios.waiting);
            let limit = if waiting.reads_clock {
                HOPELESS_WITH_CLOCK
            } else {
                HOPELESS
            };
            if now.saturating_sub(*waiting.still_since.get_or_insert(now)) > limit {
                pc.stop(Stop::NoInput);
            }
            sleep_until_tick(pc, Duration::MAX);
        }
    }
}

/// Waits a little on behalf of a call that will be made again.
pub(crate) fn idle(pc: &mut Pc) {
    display::draw(pc);
    pc.console.wrote = false;
    pc.bios.devices.controller.end_all();
    let wanted_key = std::mem::take(&mut pc.console.keys.polled);
    let waiting = &mut pc.bios.waiting;
    if let Some(wake_at) = waiting.wake_once_at.take().or(waiting.wake_at) {
        let left = wake_at.saturating_sub(pc.time.elapsed());
        sleep_until_tick(pc, left);
    } else if !wanted_key {
        display::refresh(pc);
        let limit = timer::until_tick(pc).max(SHORTEST_SLEEP);
        pc.console.wait(limit);
        end_slice_in_real_time(pc);
    } else if keyboard::serve_waiting(pc) {
        if pc.bios.keyboard.has_events() {
            pc.end_slice();
        }
    } else if pc.bios.keyboard.has_terminal() || pc.console.peek_typed() == Input::Pending {
        sleep_for_input(pc);
    }
}

/// Sleeps until there is input, or the next tick. A fixed clock stands still meanwhile.
fn sleep_for_input(pc: &mut Pc) {
    display::refresh(pc);
    let limit = timer::until_tick(pc).max(SHORTEST_SLEEP);
    if pc.bios.keyboard.has_terminal() {
        keyboard::read_terminal(pc, limit);
        pc.end_slice();
    } else {
        pc.console.wait(limit);
        end_slice_in_real_time(pc);
    }
}

/// How often a slow pipe makes us come back must not show on a fixed clock.
fn end_slice_in_real_time(pc: &mut Pc) {
    if pc.time.instructions_per_second().is_none() {
        pc.end_slice();
    }
}

fn sleep_until_tick(pc: &mut Pc, limit: Duration) {
    display::refresh(pc);
    let time = timer::until_tick(pc).min(limit);
    pc.time.pass(time);
    pc.end_slice();
}

/// Serves the guest's own HLT.
pub(crate) fn halt(pc: &mut Pc) {
    if !pc.cpu.flags.contains(Flags::INTERRUPT) {
        return pc.stop(Stop::Halted);
    }
    pc.end_slice();
    let wants_key = pc.bios.waiting.is_polling() || keyboard::is_watched(pc);
    if !(wants_key && keyboard::serve_waiting(pc) || timer::is_owed(pc)) {
        sleep_until_tick(pc, Duration::MAX);
    }
}

/// Looks at how the last slice ended, and if that was in a waiting loop, serves it.
pub(super) fn look_for_spin(pc: &mut Pc) {
    let start = std::mem::replace(&mut pc.bios.waiting.slice_start, pc.cpu.instructions);
    let Some(watched) = spin::watched_address(pc.cpu, pc.memory) else {
        return;
    };
    if (KeyRing::is_pointer(watched) || pc.bios.waiting.is_polling()) && keyboard::serve_waiting(pc)
    {
        return;
    }
    if KeyRing::is_pointer(watched) && !pc.bios.keyboard.has_terminal() {
        type_standard_input(pc);
    } else if pc.time.instructions_per_second().is_none() {
        timer::pace_waiting(pc, pc.cpu.instructions.saturating_sub(start));
    }
}

/// Types standard input for a program that waits for a key and makes no call.
fn type_standard_input(pc: &mut Pc) {
    match pc.console.take_key(pc.memory) {
        Input::Ready(key) => keyboard::press(pc, key),
        _ => wait_without_terminal(pc),
    }
}

/// Serves a program that waits for its own keyboard handler, and returns the most that the next
/// slice may run.
pub(super) fn look_for_circle(pc: &mut Pc) -> u64 {
    let keyboard = &pc.bios.keyboard;
    if !keyboard.is_attended() || keyboard.has_events() || !keyboard::is_watched(pc) {
        return u64::MAX;
    }
    if let Finding::Run(most) = pc.bios.waiting.search.step(pc.cpu, pc.memory) {
        return most;
    }
    if !keyboard::serve_waiting(pc) {
        match pc.bios.keyboard.has_terminal() {
            true => sleep_for_input(pc),
            false => type_standard_input(pc),
        }
    }
    1
}
