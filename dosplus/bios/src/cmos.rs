//! An AT's real-time clock and its memory, at ports 70h and 71h. It raises no interrupt, and the
//! time cannot be set through it.

use dosplus_bdos::clock::DateTime;

const STATUS_A: usize = 0x0A;
const STATUS_B: usize = 0x0B;
const STATUS_C: usize = 0x0C;
const STATUS_D: usize = 0x0D;
const BASE_MEMORY: usize = 0x15;
const CENTURY: usize = 0x32;

const UPDATE_IN_PROGRESS: u8 = 0x80;
const UPDATE_ENDED: u8 = 0x10;
const BINARY: u8 = 0x04;

#[derive(Debug)]
pub(super) struct Cmos {
    index: usize,
    bytes: [u8; 128],
    /// Kept up to date between slices.
    pub(super) now: DateTime,
    /// The second at which a status register last showed an update.
    last_update: u8,
}

impl Cmos {
    /// It records no extended memory, since all of that is the XMS driver's.
    pub(super) fn new(now: DateTime, memory_kib: u16) -> Self {
        let mut bytes = [0; 128];
        // The usual divider and rate, 24 hours in BCD, and a good battery.
        (bytes[STATUS_A], bytes[STATUS_B], bytes[STATUS_D]) = (0x26, 0x02, 0x80);
        bytes[BASE_MEMORY..][..2].copy_from_slice(&memory_kib.to_le_bytes());
        Self {
            index: 0,
            bytes,
            now,
            last_update: now.hms().2,
        }
    }

    /// The top bit masks the NMI.
    pub(super) fn select(&mut self, value: u8) {
        self.index = usize::from(value & 0x7F);
    }

    pub(super) fn write(&mut self, value: u8) {
        if self.index != STATUS_D {
            self.bytes[self.index] = value;
        }
    }

    pub(super) fn read(&mut self) -> u8 {
        let ((year, month, day), (hour, minute, second)) = (self.now.ymd(), self.now.hms());
        let field = match self.index {
            0x00 => second,
            0x02 => minute,
            0x04 => hour,
            0x06 => self.now.weekday() + 1,
            0x07 => day,
            0x08 => month,
            0x09 => (year % 100) as u8,
            CENTURY => (year / 100) as u8,
            STATUS_A => {
                return self.bytes[STATUS_A] & !UPDATE_IN_PROGRESS
                    | self.once_a_second(UPDATE_IN_PROGRESS);
            }
            STATUS_C => return self.once_a_second(UPDATE_ENDED),
            index => return self.bytes[index],
        };
        match self.bytes[STATUS_B] & BINARY {
            0 => field / 10 * 16 + field % 10,
            _ => field,
        }
    }

    /// Programs wait for such a bit to rise, or to fall, before they read the time.
    fn once_a_second(&mut self, bit: u8) -> u8 {
        let second = self.now.hms().2;
        match std::mem::replace(&mut self.last_update, second) == second {
            true => 0,
            false => bit,
        }
    }
}
