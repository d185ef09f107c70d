//! What the machine does while the program waits: for a key, for the tick, or for nothing at all.
//!
//! The kernel's model of input judges whether it does. What is here reports the signs that only the
//! BIOS sees, and acts on the verdicts: it types a key, sleeps, or gives up.

use std::time::Duration;

use dosplus_bdos::console::{Input, InputMode};
use dosplus_bdos::kernel::{Activity, KeyRing, Seeking, Sign, Wait};
use dosplus_cpu::{Cpu, Flags};

use super::{display, keyboard, spin, timer};
use crate::{Pc, Stop};

/// The least that is worth sleeping for, however fast the timer has been set.
const SHORTEST_SLEEP: Duration = Duration::from_millis(1);

#[derive(Debug, Default)]
pub(super) struct Waiting {
    /// A verdict that is to be acted on before the next instruction.
    verdict: Option<Wait>,
    /// When the delay of INT 15h ends.
    pub wake_at: Option<Duration>,
    /// When the BDOS call that is waiting wants to be made again.
    pub wake_once_at: Option<Duration>,
    /// The instruction count at the start of the slice.
    slice_start: u64,
    /// A slice has ended with DS or ES at the BIOS data, where the ring is.
    knows_bios_data: bool,
}

/// What a call that is made between polls shows.
pub(super) fn sign_of_call(cpu: &Cpu, vector: u8) -> Option<Sign> {
    match (vector, cpu.ah(), cpu.cl()) {
        (0x1A, ..) | (0x21, 0x2A | 0x2C, _) | (0xE0, _, 0x69 | 0x8D) => Some(Sign::Clock),
        // Files, directories and programs.
        (0x21, 0x0F..=0x17 | 0x21..=0x24 | 0x27 | 0x28 | 0x39..=0x43 | 0x4B..=0x4F, _)
        | (0xE0, _, 0x0F..=0x17 | 0x21..=0x23 | 0x28 | 0x2F | 0x3B) => Some(Sign::Work),
        _ => None,
    }
}

/// Reports a sign, and ends the slice if that brings a verdict.
#[inline]
pub(super) fn observe(pc: &mut Pc, sign: Sign) {
    if let Some(wait) = pc.console.observe(sign, pc.cpu, pc.memory) {
        pc.bios.waiting.verdict = Some(wait);
        pc.end_slice();
    }
}

/// Looks at how the last slice ended, and acts on any verdict. Returns the most that the next slice
/// may run, unless it must not start yet.
pub(super) fn between_slices(pc: &mut Pc) -> Option<u64> {
    let start = std::mem::replace(&mut pc.bios.waiting.slice_start, pc.cpu.instructions);
    let mut verdict = pc.bios.waiting.verdict.take();
    let next = pc.bios.keyboard.next();
    // Only for these is it worth looking into a program that makes no calls.
    let is_at_bios_data = [pc.cpu.ds(), pc.cpu.es()]
        .iter()
        .any(|segment| matches!(segment, 0 | 0x40));
    pc.bios.waiting.knows_bios_data |=
        is_at_bios_data && pc.cpu.instructions > start && !pc.cpu.is_protected();
    let has_handler = keyboard::is_watched(pc);
    let is_attended = next.is_some()
        || pc.bios.keyboard.has_terminal()
        || pc.console.input_mode() == InputMode::Keys;
    let may_have_own_buffer = match pc.cpu.is_protected() {
        true => has_handler && is_attended,
        false => {
            has_handler
                || next.is_some()
                || pc.bios.waiting.knows_bios_data
                || pc.bios.devices.was_keyboard_read
        }
    };
    if verdict.is_none() && !pc.bios.keyboard.has_events() {
        verdict = look_for_spin(pc, pc.cpu.instructions.saturating_sub(start));
        if may_have_own_buffer && verdict.is_none_or(|wait| wait.activity < Activity::Idle) {
            verdict = pc
                .console
                .observe(
                    Sign::Slice {
                        is_attended,
                        next,
                        has_handler,
                    },
                    pc.cpu,
                    pc.memory,
                )
                .or(verdict);
        }
    }
    if let Some(wait) = verdict
        && !serve(pc, wait)
    {
        pc.bios.waiting.verdict = verdict;
        return None;
    }
    Some(match may_have_own_buffer {
        true => pc.console.next_review().saturating_sub(pc.cpu.instructions),
        false => u64::MAX,
    })
}

/// Reports a short loop on the BIOS data, and slows one that waits for the tick.
fn look_for_spin(pc: &mut Pc, instructions: u64) -> Option<Wait> {
    let watched = spin::watched_address(pc.cpu, pc.memory)?;
    if KeyRing::is_pointer(watched) {
        let is_empty = KeyRing::first(pc.memory).is_none();
        return is_empty.then(|| pc.console.observe(Sign::RingLoop, pc.cpu, pc.memory))?;
    }
    if pc.time.instructions_per_second().is_none() {
        timer::pace_waiting(pc, instructions);
    }
    pc.console.observe(Sign::Clock, pc.cpu, pc.memory);
    pc.console
        .is_watching()
        .then(|| pc.console.observe(Sign::Pause, pc.cpu, pc.memory))?
}

/// Acts on a verdict, and says whether that is done. If not, a fixed clock waits for a slow pipe.
fn serve(pc: &mut Pc, wait: Wait) -> bool {
    let (is_idle, has_own_buffer) = (
        wait.activity == Activity::Idle,
        wait.seeking == Seeking::Memory,
    );
    if is_idle {
        observe(pc, Sign::Sleep);
    }
    if wait.seeking < Seeking::Calls {
        if is_idle {
            rest(pc, wait.seeking == Seeking::EndedFile);
        }
        return true;
    }
    if keyboard::serve_waiting(pc, has_own_buffer) {
        return true;
    }
    pc.console.offer_key(wait);
    if pc.bios.keyboard.has_terminal() {
        if wait.activity >= Activity::Counting {
            observe(pc, Sign::Sleep);
            sleep_for_input(pc);
        }
        return true;
    }
    // A poll sees the key that is on offer. A handler sees only one that is pressed, which takes it
    // from standard input for good.
    let presses = match pc.console.input_mode() {
        InputMode::Keys => {
            has_own_buffer || keyboard::is_watched(pc) && KeyRing::first(pc.memory).is_none()
        }
        _ => has_own_buffer && wait.activity >= Activity::Counting,
    };
    if !presses && !is_idle {
        return true;
    }
    match pc.console.peek_spare_key() {
        Input::Ready(key) if presses => {
            pc.console.consume_spare_key();
            keyboard::press(pc, key);
        }
        Input::Ready(_) => {}
        Input::Pending
            if pc.time.instructions_per_second().is_some() && pc.bios.keyboard.next().is_none() =>
        {
            sleep_for_input(pc);
            return false;
        }
        Input::Pending if is_idle => sleep_for_input(pc),
        Input::Ended if is_idle => rest(pc, true),
        Input::Pending | Input::Ended => {}
    }
    true
}

/// Sleeps for a program that is idle, and gives up in time on one that needs input.
fn rest(pc: &mut Pc, needs_input: bool) {
    if needs_input && pc.console.is_hopeless(pc.time.elapsed(), pc.cpu, pc.memory) {
        pc.stop(Stop::NoInput);
    }
    sleep_until_tick(pc, Duration::MAX);
}

/// Waits a little on behalf of a call that will be made again.
pub(super) fn idle(pc: &mut Pc) {
    let wants_key = pc.console.take_sign() == Some(Sign::NoKey);
    display::draw(pc);
    pc.bios.devices.controller.end_all();
    let waiting = &mut pc.bios.waiting;
    if let Some(wake_at) = waiting.wake_once_at.take().or(waiting.wake_at) {
        let left = wake_at.saturating_sub(pc.time.elapsed());
        sleep_until_tick(pc, left);
    } else if !wants_key {
        sleep_for_pipe(pc);
    } else if !keyboard::serve_waiting(pc, false) {
        sleep_for_input(pc);
    } else if pc.bios.keyboard.has_events() {
        pc.end_slice();
    }
}

/// Sleeps until there is input, or the next tick. A fixed clock stands still meanwhile.
fn sleep_for_input(pc: &mut Pc) {
    if !pc.bios.keyboard.has_terminal() {
        return sleep_for_pipe(pc);
    }
    display::refresh(pc);
    let limit = timer::until_tick(pc).max(SHORTEST_SLEEP);
    keyboard::read_terminal(pc, limit);
    pc.end_slice();
}

fn sleep_for_pipe(pc: &mut Pc) {
    display::refresh(pc);
    let limit = timer::until_tick(pc).max(SHORTEST_SLEEP);
    pc.console.wait(limit);
    // How often a slow pipe makes us come back must not show on a fixed clock.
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
pub(super) fn halt(pc: &mut Pc) {
    if !pc.cpu.flags.contains(Flags::INTERRUPT) {
        return pc.stop(Stop::Halted);
    }
    pc.end_slice();
    if keyboard::is_watched(pc) && keyboard::serve_waiting(pc, false) {
        return;
    }
    observe(pc, Sign::Pause);
    let will_rest = pc
        .bios
        .waiting
        .verdict
        .is_some_and(|wait| wait.activity == Activity::Idle);
    if !will_rest && !timer::is_pending(pc) {
        sleep_until_tick(pc, Duration::MAX);
    }
}
