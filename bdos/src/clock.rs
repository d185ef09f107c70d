//! The guest's date and time.
//!
//! [`SystemClock`] follows the host. [`FixedClock`] starts at a given moment and is driven by the
//! instructions executed, so that a run repeats exactly.

use std::fmt;
use std::str::FromStr;
use std::time::{Duration, Instant};

use jiff::{SignedDuration, civil, tz::TimeZone};

use crate::volume::{Timestamp, Zone};

/// A local date and time, with no time zone.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct DateTime(civil::DateTime);

impl DateTime {
    /// The start of 1980, before which DOS has no dates.
    pub const DOS_EPOCH: Self = Self(civil::datetime(1980, 1, 1, 0, 0, 0, 0));

    /// Joins a (year, month, day) and an (hour, minute, second), if there is such a moment.
    pub fn new(date: (u16, u8, u8), time: (u8, u8, u8)) -> Option<Self> {
        let ((year, month, day), (hour, minute, second)) = (date, time);
        let [month, day, hour, minute, second] =
            [month, day, hour, minute, second].map(u8::cast_signed);
        civil::DateTime::new(year.cast_signed(), month, day, hour, minute, second, 0)
            .ok()
            .filter(|moment| moment.year() >= 0)
            .map(Self)
    }

    /// The moment, in UTC, that a count of seconds since 1970 names, as in `SOURCE_DATE_EPOCH`.
    pub fn from_unix_seconds(seconds: u64) -> Option<Self> {
        let instant = jiff::Timestamp::from_second(seconds.try_into().ok()?).ok()?;
        Some(Self(TimeZone::UTC.to_datetime(instant)))
    }

    /// The year, month and day.
    pub fn ymd(self) -> (u16, u8, u8) {
        (
            self.0.year() as u16,
            self.0.month() as u8,
            self.0.day() as u8,
        )
    }

    /// The hour, minute and second.
    pub fn hms(self) -> (u8, u8, u8) {
        (
            self.0.hour() as u8,
            self.0.minute() as u8,
            self.0.second() as u8,
        )
    }

    /// The hundredths of the second.
    pub fn hundredths(self) -> u8 {
        (self.0.millisecond() / 10) as u8
    }

    /// The same day at another (hour, minute, second) and hundredths, if there is such a time.
    pub fn at(self, time: (u8, u8, u8), hundredths: u8) -> Option<Self> {
        let moment = Self::new(self.ymd(), time).filter(|_| hundredths < 100)?;
        Some(moment.after(Duration::from_millis(u64::from(hundredths) * 10)))
    }

    /// The day of the week, from 0 for Sunday.
    pub fn weekday(self) -> u8 {
        self.0.weekday().to_sunday_zero_offset() as u8
    }

    /// The time of day.
    pub fn since_midnight(self) -> Duration {
        self.0
            .time()
            .duration_since(civil::Time::midnight())
            .unsigned_abs()
    }

    /// The start of this day.
    #[must_use]
    pub fn midnight(self) -> Self {
        Self(self.0.start_of_day())
    }

    /// The moment that comes `duration` later.
    #[must_use]
    pub fn after(self, duration: Duration) -> Self {
        Self(self.0.saturating_add(duration))
    }

    /// How long after `earlier` this is, or zero if it is before.
    pub fn since(self, earlier: Self) -> Duration {
        let span = self.0.duration_since(earlier.0);
        span.max(SignedDuration::ZERO).unsigned_abs()
    }
}

impl From<DateTime> for Timestamp {
    fn from(moment: DateTime) -> Self {
        Self::new(moment.ymd(), moment.hms())
    }
}

impl fmt::Display for DateTime {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// Text that is not a date and time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("expected a date and time from 1980 to 2099, such as 1987-06-01T12:00:00")]
#[non_exhaustive]
pub struct ParseDateTimeError;

/// Reads `1987-06-01T12:00:00`, or a date alone, in the years that DOS has.
impl FromStr for DateTime {
    type Err = ParseDateTimeError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        text.parse::<civil::DateTime>()
            .ok()
            .filter(|moment| (1980..=2099).contains(&moment.year()))
            .map(Self)
            .ok_or(ParseDateTimeError)
    }
}

/// Where the guest's time comes from.
pub trait Clock {
    /// The moment from which [`elapsed`](Self::elapsed) counts. It is asked for at most once, and
    /// only if the guest needs it.
    fn start(&mut self) -> DateTime;

    /// The time gone by when the processor has run this many instructions. It never goes back.
    fn elapsed(&mut self, instructions: u64) -> Duration;

    /// For a clock driven by instructions alone, how many of them make a second. The machine then
    /// skips over the guest's idle time instead of sleeping through it.
    fn instructions_per_second(&self) -> Option<u64> {
        None
    }
}

/// The host's clock, in its time zone.
#[derive(Clone, Copy, Debug)]
pub struct SystemClock {
    made: Instant,
}

impl SystemClock {
    /// A clock that counts from now.
    pub fn new() -> Self {
        Self {
            made: Instant::now(),
        }
    }
}

impl Default for SystemClock {
    fn default() -> Self {
        Self::new()
    }
}

impl Clock for SystemClock {
    fn start(&mut self) -> DateTime {
        let instant = jiff::Timestamp::now();
        let offset = SignedDuration::from_secs(Zone::host().offset(instant.into()).into());
        let now = TimeZone::UTC.to_datetime(instant).saturating_add(offset);
        DateTime(now.saturating_sub(self.made.elapsed()))
    }

    fn elapsed(&mut self, _instructions: u64) -> Duration {
        self.made.elapsed()
    }
}

/// A clock that starts at a given moment and moves one second in ten million instructions.
#[derive(Clone, Copy, Debug)]
pub struct FixedClock {
    start: DateTime,
}

impl FixedClock {
    const NANOSECONDS_PER_INSTRUCTION: u64 = 100;

    /// A clock that reads `start` before the first instruction.
    pub fn new(start: DateTime) -> Self {
        Self { start }
    }
}

impl Clock for FixedClock {
    fn start(&mut self) -> DateTime {
        self.start
    }

    fn elapsed(&mut self, instructions: u64) -> Duration {
        Duration::from_nanos(instructions.saturating_mul(Self::NANOSECONDS_PER_INSTRUCTION))
    }

    fn instructions_per_second(&self) -> Option<u64> {
        Some(1_000_000_000 / Self::NANOSECONDS_PER_INSTRUCTION)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_fixed_clock_crosses_a_leap_day() {
        let mut clock = FixedClock::new("1988-02-28T23:59:59".parse().unwrap());
        let later = clock.start().after(clock.elapsed(20_000_000));
        assert_eq!((later.ymd(), later.hms()), ((1988, 2, 29), (0, 0, 1)));
        assert_eq!(later.weekday(), 1);
    }

    #[test]
    fn impossible_moments_are_refused() {
        assert_eq!(DateTime::new((1987, 2, 29), (0, 0, 0)), None);
        assert_eq!(DateTime::new((0xFFFF, 1, 1), (0, 0, 0)), None);
        assert!("1979-12-31T00:00:00".parse::<DateTime>().is_err());
    }
}
