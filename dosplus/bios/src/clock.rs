//! INT 1Ah: the tick count, the real-time clock, its alarm and the day counter.

use std::time::Duration;

use dosplus_bdos::clock::DateTime;
use dosplus_cpu::Flags;

use super::ports::duration;
use super::{data, pit, timer};
use crate::Pc;

const ALARM_VECTOR: u8 = 0x4A;
const DAY: Duration = Duration::from_secs(24 * 60 * 60);

#[derive(Debug, Default)]
pub(super) struct Alarm {
    next: Option<DateTime>,
}

pub(super) fn interrupt(pc: &mut Pc) {
    let done = match pc.cpu.ah() {
        0x00 => read_ticks(pc),
        0x01 => set_ticks(pc),
        0x02 => read_time(pc),
        0x03 => set_time(pc),
        0x04 => read_date(pc),
        0x05 => set_date(pc),
        0x06 => set_alarm(pc),
        0x07 => cancel_alarm(pc),
        0x0A => read_days(pc),
        0x0B => set_days(pc),
        _ => None,
    };
    pc.cpu.flags.set(Flags::CARRY, done.is_none());
}

/// Enters INT 4Ah if the alarm is due. It rings again each day.
pub(super) fn ring_alarm(pc: &mut Pc) {
    if let Some(next) = pc.bios.alarm.next
        && pc.accepts_interrupts()
        && pc.time.now() >= next
    {
        pc.bios.alarm.next = Some(next_at(pc, next.since_midnight()));
        pc.raise(ALARM_VECTOR, false);
    }
}

/// The next moment with this time of day.
fn next_at(pc: &mut Pc, time_of_day: Duration) -> DateTime {
    let now = pc.time.now();
    let today = now.midnight().after(time_of_day);
    if today > now { today } else { today.after(DAY) }
}

fn read_ticks(pc: &mut Pc) -> Option<()> {
    timer::update(pc);
    let ticks = pc.memory.read_u32(data::TICKS);
    pc.cpu.set_cx((ticks >> 16) as u16);
    pc.cpu.set_dx(ticks as u16);
    pc.cpu.set_ax(pc.memory.read_u8(data::MIDNIGHT).into());
    pc.memory.write_u8(data::MIDNIGHT, 0);
    Some(())
}

fn set_ticks(pc: &mut Pc) -> Option<()> {
    let ticks = u32::from(pc.cpu.cx()) << 16 | u32::from(pc.cpu.dx());
    let time_of_day = duration(u64::from(ticks % timer::TICKS_IN_A_DAY) * pit::TICK);
    set_time_of_day(pc, time_of_day);
    pc.memory.write_u32(data::TICKS, ticks);
    pc.memory.write_u8(data::MIDNIGHT, 0);
    Some(())
}

fn set_time_of_day(pc: &mut Pc, time_of_day: Duration) {
    let midnight = pc.time.now().midnight();
    pc.time.set(midnight.after(time_of_day));
    timer::update(pc);
}

fn set_day(pc: &mut Pc, midnight: DateTime) {
    let time_of_day = pc.time.now().since_midnight();
    pc.time.set(midnight.after(time_of_day));
}

fn read_time(pc: &mut Pc) -> Option<()> {
    let (hour, minute, second) = pc.time.now().hms();
    give_bcd(pc, [hour, minute, second, 0]);
    Some(())
}

fn set_time(pc: &mut Pc) -> Option<()> {
    set_time_of_day(pc, given_time(pc)?);
    Some(())
}

fn read_date(pc: &mut Pc) -> Option<()> {
    let (year, month, day) = pc.time.now().ymd();
    give_bcd(pc, [(year / 100) as u8, (year % 100) as u8, month, day]);
    Some(())
}

fn set_date(pc: &mut Pc) -> Option<()> {
    let [century, year, month, day] = given_bcd(pc);
    let year = u16::from(century?) * 100 + u16::from(year?);
    let midnight = DateTime::new((year, month?, day?), (0, 0, 0));
    set_day(pc, midnight.filter(|_| (1980..=2099).contains(&year))?);
    Some(())
}

fn set_alarm(pc: &mut Pc) -> Option<()> {
    let time_of_day = given_time(pc).filter(|_| pc.bios.alarm.next.is_none())?;
    pc.bios.alarm.next = Some(next_at(pc, time_of_day));
    Some(())
}

fn cancel_alarm(pc: &mut Pc) -> Option<()> {
    pc.bios.alarm.next = None;
    Some(())
}

fn first_day() -> Option<DateTime> {
    DateTime::new((1980, 1, 1), (0, 0, 0))
}

fn read_days(pc: &mut Pc) -> Option<()> {
    let since = pc.time.now().since(first_day()?);
    pc.cpu.set_cx((since.as_secs() / DAY.as_secs()) as u16);
    Some(())
}

fn set_days(pc: &mut Pc) -> Option<()> {
    set_day(pc, first_day()?.after(DAY * pc.cpu.cx().into()));
    Some(())
}

/// The time of day in CH, CL and DH.
fn given_time(pc: &Pc) -> Option<Duration> {
    let [hour, minute, second, _] = given_bcd(pc);
    DateTime::new((1980, 1, 1), (hour?, minute?, second?)).map(DateTime::since_midnight)
}

/// The numbers in CH, CL, DH and DL.
fn given_bcd(pc: &Pc) -> [Option<u8>; 4] {
    let cpu = &pc.cpu;
    [cpu.ch(), cpu.cl(), cpu.dh(), cpu.dl()]
        .map(|bcd| (bcd < 0xA0 && bcd & 0x0F < 10).then(|| (bcd >> 4) * 10 + (bcd & 0x0F)))
}

fn give_bcd(pc: &mut Pc, numbers: [u8; 4]) {
    let [ch, cl, dh, dl] = numbers.map(|number| ((number / 10) << 4) | (number % 10));
    pc.cpu.set_cx(u16::from_be_bytes([ch, cl]));
    pc.cpu.set_dx(u16::from_be_bytes([dh, dl]));
}
