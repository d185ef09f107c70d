//! Dates as CP/M has them: a count of days, and the hour, minute and second in BCD.

use std::time::Duration;

use super::error::Code;
use super::{Call, Reply};
use crate::clock::DateTime;
use crate::volume::Timestamp;

const DAY: u64 = 24 * 60 * 60;

/// The day before day 1.
fn day_zero() -> DateTime {
    DateTime::new((1977, 12, 31), (0, 0, 0)).unwrap_or(DateTime::DOS_EPOCH)
}

/// The day, hour, minute and second.
pub(super) fn pack(moment: DateTime) -> [u8; 5] {
    let bcd = |value: u8| value / 10 * 16 + value % 10;
    let [low, high] = ((moment.since(day_zero()).as_secs() / DAY) as u16).to_le_bytes();
    let (hour, minute, second) = moment.hms();
    [low, high, bcd(hour), bcd(minute), bcd(second)]
}

pub(super) fn unpack([low, high, hour, minute, second]: [u8; 5]) -> Option<DateTime> {
    let binary = |bcd: u8| (bcd % 16 < 10).then_some(bcd / 16 * 10 + bcd % 16);
    let days = u64::from(u16::from_le_bytes([low, high]));
    let day = day_zero().after(Duration::from_secs(days * DAY));
    day.at((binary(hour)?, binary(minute)?, binary(second)?), 0)
}

/// A file's time as a stamp, which is all zeros if that is no real time.
pub(super) fn stamp(time: Timestamp) -> [u8; 4] {
    let [stamp @ .., _] = DateTime::new(time.ymd(), time.hms()).map_or([0; 5], pack);
    stamp
}

pub(super) fn from_stamp([low, high, hour, minute]: [u8; 4]) -> Result<DateTime, Code> {
    unpack([low, high, hour, minute, 0]).ok_or(Code::IllegalParameter)
}

/// 68h: sets the date and time.
pub(super) fn set(call: &mut Call) -> Reply {
    let moment = from_stamp(call.memory.read_array(call.parameter()))?;
    call.kernel.time.set(moment);
    Ok(0)
}

/// 69h: stores the date and time, and returns the seconds.
pub(super) fn get(call: &mut Call) -> Reply {
    let [stamp @ .., second] = pack(call.kernel.time.now());
    call.memory.write_bytes(call.parameter(), &stamp);
    Ok(second.into())
}
