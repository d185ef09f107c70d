//! One channel of the 8253 timer. Times are in its own counts.

/// Counts in a second.
pub(super) const FREQUENCY: u64 = 1_193_182;
/// Counts in a tick of the BIOS's clock.
pub(super) const TICK: u64 = 0x1_0000;

const LOW_BYTE: u8 = 1;
const HIGH_BYTE: u8 = 2;
const BOTH_BYTES: u8 = 3;
const SQUARE_WAVE: u8 = 3;

#[derive(Clone, Copy, Debug)]
pub(super) struct Channel {
    /// From 1 to 65536.
    period: u64,
    loaded_at: u64,
    mode: u8,
    access: u8,
    latched: Option<u16>,
    /// The first byte of a new period.
    written: Option<u8>,
    low_byte_read: bool,
}

impl Default for Channel {
    fn default() -> Self {
        Self {
            period: TICK,
            loaded_at: 0,
            mode: SQUARE_WAVE,
            access: BOTH_BYTES,
            latched: None,
            written: None,
            low_byte_read: false,
        }
    }
}

impl Channel {
    pub(super) fn period(&self) -> u64 {
        self.period
    }

    /// The first time after `now` at which the count runs out.
    pub(super) fn next_wrap(&self, now: u64) -> u64 {
        now + self.period - self.phase(now)
    }

    /// The level of the channel's output, as a square wave.
    pub(super) fn output(&self, now: u64) -> bool {
        self.phase(now) < self.period / 2
    }

    fn phase(&self, now: u64) -> u64 {
        now.saturating_sub(self.loaded_at) % self.period
    }

    fn count(&self, now: u64) -> u16 {
        // A square wave counts down by twos, twice in each period.
        let step = if self.mode & 3 == SQUARE_WAVE { 2 } else { 1 };
        (self.period - self.phase(now) * step % self.period) as u16
    }

    /// Takes a command from port 43h.
    pub(super) fn control(&mut self, command: u8, now: u64) {
        match command >> 4 & 3 {
            0 => self.latched = self.latched.or(Some(self.count(now))),
            access => {
                (self.access, self.mode) = (access, command >> 1 & 7);
                (self.latched, self.written, self.low_byte_read) = (None, None, false);
            }
        }
    }

    pub(super) fn read(&mut self, now: u64) -> u8 {
        let [low, high] = self.latched.unwrap_or(self.count(now)).to_le_bytes();
        self.low_byte_read = self.access == BOTH_BYTES && !self.low_byte_read;
        if self.low_byte_read {
            return low;
        }
        self.latched = None;
        if self.access == LOW_BYTE { low } else { high }
    }

    /// Takes a byte of a new period, and says whether that is now in force.
    pub(super) fn write(&mut self, value: u8, now: u64) -> bool {
        let bytes = match (self.access, self.written.take()) {
            (LOW_BYTE, _) => [value, 0],
            (HIGH_BYTE, _) => [0, value],
            (_, Some(low)) => [low, value],
            (_, None) => {
                self.written = Some(value);
                return false;
            }
        };
        self.period = u64::from(u16::from_le_bytes(bytes).wrapping_sub(1)) + 1;
        self.loaded_at = now;
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_latch_holds_the_count_until_both_bytes_are_read() {
        let mut channel = Channel::default();
        channel.control(0x00, 0x100);
        assert_eq!([channel.read(500), channel.read(600)], [0x00, 0xFE]);
        assert_eq!(channel.read(0x101), 0xFE);
    }

    #[test]
    fn a_new_period_starts_when_its_second_byte_arrives() {
        let mut channel = Channel::default();
        channel.control(0x34, 0);
        assert!(!channel.write(0xE8, 5) && channel.write(0x03, 10));
        assert_eq!((channel.count(110), channel.next_wrap(110)), (900, 1010));
    }
}
