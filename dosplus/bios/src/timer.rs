//! The timer tick: INT 8, INT 1Ch and the count at 0040:006C.
//!
//! Ticks follow the machine's clock however fast the guest runs. What is slowed is a loop that
//! only watches them: each slice spent in one is made to last a quarter of a tick. So Turbo
//! Pascal's CRT unit counts a number of passes that fits its arithmetic, and its `Delay`, which is
//! the same loop, lasts as long as it should and mostly sleeps.

use std::ops::RangeInclusive;
use std::time::{Duration, Instant};

use dosplus_bdos::traps::{has_handler, is_hooked};
use dosplus_cpu::Flags;

use super::pit::{FREQUENCY, TICK};
use super::ports::{Line, Pace, Sample, counts, duration};
use super::{data, rom};
use crate::Pc;

pub(super) const VECTOR: u8 = 0x08;
const USER_VECTOR: u8 = 0x1C;
pub(super) const TICKS_IN_A_DAY: u32 = 0x18_00B0;

/// The instructions of a waiting loop that make a tick. The CRT unit overflows at 18 million.
const WAITING_RATE: u64 = 2_000_000;
/// The instructions between looks at the host's clock. Each costs the JIT a microsecond or more, so
/// they grow while the guest shows no interest in the time. How long they take plays no part, so
/// that every run and every engine has the same slices.
const STRIDES: RangeInclusive<u64> = WAITING_RATE / 4..=WAITING_RATE;
/// So that the CRT unit does not cost a tenth of a second at each start, this much of the first
/// waiting is skipped. Later waits make it up.
const HEAD_START: u64 = 2 * TICK;
/// The most ticks that are kept for a handler that cannot take them yet.
const MAX_PENDING: u64 = 4;

#[derive(Debug, Default)]
pub(super) struct Timer {
    /// The time of day at which the machine started, so that ticks fall where a PC's would.
    origin: u64,
    /// Interrupts that the guest's handler has yet to get.
    pending: u64,
    skipped: u64,
    stride: u64,
    /// A loop has waited for the tick. The CRT unit's later delays are paced a slice at a time.
    has_spun: bool,
}

pub(super) fn install(pc: &mut Pc) {
    let time_of_day = counts(pc.time.now().since_midnight());
    pc.bios.timer.origin = time_of_day.saturating_sub(counts(pc.time.elapsed()));
    pc.bios.devices.schedule_tick(time_of_day);
    pc.memory
        .write_u32(data::TICKS, (time_of_day / TICK) as u32);
}

/// Counts the ticks that have come, and follows a clock that the guest has set.
pub(crate) fn update(pc: &mut Pc) {
    catch_up(pc);
    if std::mem::take(&mut pc.time.was_set) {
        let time_of_day = counts(pc.time.now().since_midnight());
        pc.memory
            .write_u32(data::TICKS, (time_of_day / TICK) as u32);
    }
}

pub(super) fn now(pc: &mut Pc) -> u64 {
    pc.bios.timer.origin + counts(pc.time.elapsed())
}

fn has_user_handler(pc: &Pc) -> bool {
    has_handler(pc.memory, USER_VECTOR)
}

fn is_followed(pc: &Pc) -> bool {
    pc.bios.diversion.timer || is_hooked(pc.memory, VECTOR) || has_user_handler(pc)
}

/// Reads the clock, and counts the ticks that have come. With no handler they cost the guest
/// nothing; otherwise they are pending for it.
fn catch_up(pc: &mut Pc) {
    let time = now(pc);
    let pace = match pc.time.instructions_per_second() {
        None => Pace::Host(Instant::now()),
        Some(per_second) => Pace::Instructions {
            executed: pc.cpu.instructions,
            per_second: per_second.max(1),
        },
    };
    let devices = &mut pc.bios.devices;
    if let Some(cmos) = &mut devices.cmos {
        cmos.now = pc.time.now();
    }
    devices.sample = Sample {
        time,
        pace: Some(pace),
    };
    let Some(late) = time.checked_sub(devices.next_tick) else {
        return;
    };
    let period = devices.tick_period();
    devices.schedule_tick(time);
    let due = pc.bios.timer.pending + 1 + late / period;
    let hooked = is_followed(pc);
    let pending = if hooked { due.min(MAX_PENDING) } else { 0 };
    pc.bios.timer.pending = pending;
    // A handler that has sped the timer up passes on only some of its interrupts.
    count_ticks(
        pc,
        if hooked {
            (due - pending) * period / TICK
        } else {
            due
        },
    );
}

fn count_ticks(pc: &mut Pc, ticks: u64) {
    let count = u64::from(pc.memory.read_u32(data::TICKS)) + ticks;
    if count >= TICKS_IN_A_DAY.into() {
        pc.memory.write_u8(data::MIDNIGHT, 1);
    }
    pc.memory
        .write_u32(data::TICKS, (count % u64::from(TICKS_IN_A_DAY)) as u32);
}

pub(super) fn is_pending(pc: &Pc) -> bool {
    pc.bios.timer.pending > 0
}

/// Enters INT 8 if a tick is pending and can be taken.
pub(super) fn deliver(pc: &mut Pc) {
    if is_pending(pc) && pc.accepts_interrupts() && pc.bios.devices.controller.begin(Line::Timer) {
        pc.bios.timer.pending -= 1;
        pc.raise(VECTOR, pc.bios.diversion.timer);
    }
}

/// INT 8.
pub(super) fn interrupt(pc: &mut Pc) {
    count_ticks(pc, 1);
    if !has_user_handler(pc) {
        return pc.bios.devices.controller.end(Line::Timer);
    }
    // The caller's frame is still below the stack pointer, for the ROM's own IRET.
    pc.cpu.set_sp(pc.cpu.sp().wrapping_sub(6));
    pc.cpu.flags.remove(Flags::INTERRUPT | Flags::TRAP);
    pc.cpu.jump(rom::CALL_USER_TICK);
}

/// The time left until the next tick.
pub(super) fn until_tick(pc: &mut Pc) -> Duration {
    let now = now(pc);
    duration(pc.bios.devices.next_tick.saturating_sub(now))
}

/// The instructions that may run before the next tick is looked for.
pub(super) fn budget(pc: &mut Pc) -> u64 {
    let devices = &pc.bios.devices;
    match devices.sample.pace {
        Some(Pace::Instructions { per_second, .. }) => {
            let left = devices.next_tick.saturating_sub(devices.sample.time);
            left.saturating_mul(per_second).div_ceil(FREQUENCY)
        }
        _ => {
            let is_quiet = !(pc.bios.timer.has_spun || is_followed(pc) || pc.console.is_watching());
            let stride = &mut pc.bios.timer.stride;
            let grown = if is_quiet { *stride + *stride / 16 } else { 0 };
            *stride = grown.clamp(*STRIDES.start(), *STRIDES.end());
            *stride
        }
    }
}

/// Stretches a slice that was spent in a waiting loop.
pub(super) fn pace_waiting(pc: &mut Pc, instructions: u64) {
    let spent = now(pc).saturating_sub(pc.bios.devices.sample.time);
    // A longer slice was not all spent so.
    let instructions = instructions.min(*STRIDES.start());
    pc.bios.timer.has_spun = true;
    let rest = (instructions * TICK / WAITING_RATE).saturating_sub(spent);
    if pc.bios.timer.skipped < HEAD_START {
        pc.bios.timer.skipped += rest;
        pc.time.borrow(duration(rest));
    } else {
        pc.time.pass(duration(rest));
    }
}
