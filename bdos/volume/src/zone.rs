//! The time zone that stands between the host's times and DOS's local ones.

use std::sync::{Arc, OnceLock};
use std::time::SystemTime;

use jiff::civil::DateTime;
use jiff::tz::TimeZone;

use super::Timestamp;

/// The host's time zone, loaded on first use and shared between clones.
#[derive(Clone, Debug)]
pub struct Zone(Arc<OnceLock<TimeZone>>);

impl Zone {
    /// The zone named by `TZ`, or else the system's, or else UTC.
    pub fn host() -> Self {
        Self(Arc::default())
    }

    pub(crate) fn utc() -> Self {
        Self(Arc::new(TimeZone::UTC.into()))
    }

    fn get(&self) -> &TimeZone {
        self.0.get_or_init(|| load().unwrap_or(TimeZone::UTC))
    }

    /// How many seconds local time is ahead of UTC at an instant.
    pub fn offset(&self, time: SystemTime) -> i32 {
        jiff::Timestamp::try_from(time).map_or(0, |instant| self.get().to_offset(instant).seconds())
    }

    /// The local time of an instant.
    pub fn timestamp(&self, time: SystemTime) -> Timestamp {
        let Ok(instant) = jiff::Timestamp::try_from(time) else {
            return Timestamp::EPOCH;
        };
        let local = self.get().to_datetime(instant);
        Timestamp::new(
            (
                local.year().max(0) as u16,
                local.month() as u8,
                local.day() as u8,
            ),
            (
                local.hour() as u8,
                local.minute() as u8,
                local.second() as u8,
            ),
        )
    }

    /// The instant of a local time. A field out of range counts as the nearest that is valid.
    pub fn system_time(&self, time: Timestamp) -> SystemTime {
        let ((year, month, day), (hour, minute, second)) = (time.ymd(), time.hms());
        let (year, month) = (year as i16, month.clamp(1, 12) as i8);
        let day = (day as i8).clamp(1, jiff::civil::date(year, month, 1).days_in_month());
        let [hour, minute, second] =
            [hour.min(23), minute.min(59), second.min(59)].map(|n| n as i8);
        DateTime::new(year, month, day, hour, minute, second, 0)
            .and_then(|local| self.get().to_timestamp(local))
            .map_or(SystemTime::UNIX_EPOCH, SystemTime::from)
    }
}

/// Reads the one file needed. `TimeZone::system` lists the whole zone database first, which takes
/// longer than most runs.
fn load() -> Option<TimeZone> {
    let name = std::env::var("TZ").unwrap_or_else(|_| "/etc/localtime".into());
    let name = name.trim_start_matches(':');
    let database = std::env::var_os("TZDIR").unwrap_or_else(|| "/usr/share/zoneinfo".into());
    match std::fs::read(std::path::Path::new(&database).join(name)) {
        Ok(data) => TimeZone::tzif(name, &data).ok(),
        Err(_) => TimeZone::posix(name).ok(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_go_both_ways_and_nonsense_is_clamped() {
        let zone = Zone::host();
        let round_trip = |time| zone.timestamp(zone.system_time(time));
        let noon = Timestamp::new((1987, 6, 1), (12, 0, 2));
        assert_eq!(round_trip(noon), noon);
        assert_eq!(round_trip(Timestamp { date: 0, time: 0 }), Timestamp::EPOCH);
        assert_eq!(
            round_trip(Timestamp::new((1987, 2, 31), (31, 0, 0))).ymd(),
            (1987, 2, 28)
        );
    }
}
