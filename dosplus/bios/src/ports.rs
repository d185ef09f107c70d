//! The I/O ports that text programs touch. Any other reads as FFh and ignores writes.

use std::fmt;
use std::ops::RangeInclusive;
use std::time::{Duration, Instant};

use dosplus_bus::Ports;

use super::cmos::Cmos;
use super::pit::{self, Channel};

const PIC_COMMAND: u16 = 0x20;
const PIC_MASK: u16 = 0x21;
const PIT_CHANNELS: u16 = 0x40;
const PIT_COMMAND: u16 = 0x43;
const KEYBOARD_DATA: u16 = 0x60;
const SYSTEM_CONTROL: u16 = 0x61;
const KEYBOARD_STATUS: u16 = 0x64;
const CMOS_INDEX: u16 = 0x70;
const CMOS_DATA: u16 = 0x71;
const MONO_CRTC: u16 = 0x3B4;
const MONO_CRTC_DATA: u16 = 0x3B5;
const MONO_STATUS: u16 = 0x3BA;
const CRTC: u16 = 0x3D4;
const CRTC_DATA: u16 = 0x3D5;
const STATUS: u16 = 0x3DA;

const CURSOR_HIGH: usize = 0x0E;
const CURSOR_LOW: usize = 0x0F;
const END_OF_INTERRUPT: u8 = 0x20;
const SPECIFIC_END: u8 = 0x60;
const SELECT_REQUESTS: u8 = 0x0A;
const SELECT_IN_SERVICE: u8 = 0x0B;

/// An interrupt request line, as its bit in the controller's registers.
#[derive(Clone, Copy, Debug)]
pub(super) enum Line {
    Timer = 1,
    Keyboard = 2,
}

/// The 8259 interrupt controller.
#[derive(Debug, Default)]
pub(super) struct Controller {
    mask: u8,
    in_service: u8,
    reads_in_service: bool,
}

impl Controller {
    /// Starts to serve a line, unless it is masked or one as urgent is being served.
    pub(super) fn begin(&mut self, line: Line) -> bool {
        let bit = line as u8;
        let free = self.mask & bit == 0 && self.in_service & (bit * 2 - 1) == 0;
        if free {
            self.in_service |= bit;
        }
        free
    }

    pub(super) fn end(&mut self, line: Line) {
        self.in_service &= !(line as u8);
    }

    /// Forgets handlers that never returned, as when one of them ends the program.
    pub(super) fn end_all(&mut self) {
        self.in_service = 0;
    }

    fn command(&mut self, command: u8) {
        match command {
            END_OF_INTERRUPT => self.in_service &= self.in_service.wrapping_sub(1),
            SELECT_REQUESTS => self.reads_in_service = false,
            SELECT_IN_SERVICE => self.reads_in_service = true,
            _ if command & !7 == SPECIFIC_END => self.in_service &= !(1 << (command & 7)),
            _ => {}
        }
    }
}

/// A reading of the machine's clock, from which the ports work out the time within a slice.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Sample {
    /// In counts of the timer.
    pub time: u64,
    pub pace: Option<Pace>,
}

/// What moves the clock on from a [`Sample`].
#[derive(Clone, Copy, Debug)]
pub(super) enum Pace {
    Host(Instant),
    Instructions { executed: u64, per_second: u64 },
}

/// The devices that are not the PC's own, with their ports.
#[derive(Default)]
pub(super) struct Cards(pub Vec<(RangeInclusive<u16>, Box<dyn Ports>)>);

impl Cards {
    fn at(&mut self, port: u16) -> Option<&mut Box<dyn Ports>> {
        self.0
            .iter_mut()
            .rfind(|(range, _)| range.contains(&port))
            .map(|(_, card)| card)
    }
}

impl fmt::Debug for Cards {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list()
            .entries(self.0.iter().map(|(range, _)| range))
            .finish()
    }
}

#[derive(Debug, Default)]
pub(crate) struct Devices {
    pub(super) cards: Cards,
    pub(super) controller: Controller,
    pub(super) sample: Sample,
    /// When the timer next interrupts.
    pub(super) next_tick: u64,
    pub(super) scan_code: u8,
    /// Whether a program has read it from the port.
    pub(super) was_keyboard_read: bool,
    /// Where the program has put the cursor without telling the BIOS, in cells.
    pub(super) moved_cursor: Option<u16>,
    pub(super) cmos: Option<Cmos>,
    channels: [Channel; 3],
    system_control: u8,
    crtc_index: u8,
    crtc: [u8; 32],
    status_reads: u8,
}

impl Devices {
    pub(super) fn tick_period(&self) -> u64 {
        self.channels[0].period()
    }

    pub(super) fn schedule_tick(&mut self, now: u64) {
        self.next_tick = self.channels[0].next_wrap(now);
    }

    fn now(&self, instructions: u64) -> u64 {
        let since = match self.sample.pace {
            None => 0,
            Some(Pace::Host(instant)) => counts(instant.elapsed()),
            Some(Pace::Instructions {
                executed,
                per_second,
            }) => instructions.saturating_sub(executed) * pit::FREQUENCY / per_second,
        };
        self.sample.time + since
    }

    /// The retrace bits. They change with reads and not with time, so that a program that waits
    /// for them before each store is not slowed, and each state lasts for two reads or more.
    fn video_status(&mut self) -> u8 {
        self.status_reads = self.status_reads.wrapping_add(1);
        match self.status_reads / 2 % 16 {
            14.. => 0x09,
            phase => phase & 1,
        }
    }

    fn write_crtc(&mut self, value: u8) {
        let index = usize::from(self.crtc_index) % self.crtc.len();
        self.crtc[index] = value;
        if matches!(index, CURSOR_HIGH | CURSOR_LOW) {
            self.moved_cursor = Some(u16::from_be_bytes([
                self.crtc[CURSOR_HIGH],
                self.crtc[CURSOR_LOW],
            ]));
        }
    }
}

impl Ports for Devices {
    fn read_word(&mut self, port: u16, instructions: u64) -> u16 {
        match self.cards.at(port) {
            Some(card) => card.read_word(port, instructions),
            None => u16::from_le_bytes(
                [port, port.wrapping_add(1)].map(|port| self.read(port, instructions)),
            ),
        }
    }

    fn write_word(&mut self, port: u16, value: u16, instructions: u64) {
        if let Some(card) = self.cards.at(port) {
            return card.write_word(port, value, instructions);
        }
        self.write(port, value as u8, instructions);
        self.write(port.wrapping_add(1), (value >> 8) as u8, instructions);
    }

    fn read(&mut self, port: u16, instructions: u64) -> u8 {
        if let Some(card) = self.cards.at(port) {
            return card.read(port, instructions);
        }
        match port {
            PIC_COMMAND if self.controller.reads_in_service => self.controller.in_service,
            PIC_COMMAND => u8::from(self.now(instructions) >= self.next_tick),
            PIC_MASK => self.controller.mask,
            PIT_CHANNELS..PIT_COMMAND => {
                let now = self.now(instructions);
                self.channels[usize::from(port - PIT_CHANNELS)].read(now)
            }
            KEYBOARD_DATA => {
                self.was_keyboard_read = true;
                self.scan_code
            }
            SYSTEM_CONTROL => {
                // Bit 4 follows the memory refresh, which toggles it every 18 counts.
                let now = self.now(instructions);
                let speaker = u8::from(self.channels[2].output(now));
                self.system_control & 0xCF | ((now / 18 % 2) as u8) << 4 | speaker << 5
            }
            CMOS_DATA => self.cmos.as_mut().map_or(0xFF, Cmos::read),
            KEYBOARD_STATUS => 0x14,
            CRTC | MONO_CRTC => self.crtc_index,
            CRTC_DATA | MONO_CRTC_DATA => self.crtc[usize::from(self.crtc_index) % self.crtc.len()],
            STATUS | MONO_STATUS => self.video_status(),
            _ => 0xFF,
        }
    }

    fn write(&mut self, port: u16, value: u8, instructions: u64) {
        if let Some(card) = self.cards.at(port) {
            return card.write(port, value, instructions);
        }
        match port {
            PIC_COMMAND => self.controller.command(value),
            PIC_MASK => self.controller.mask = value,
            PIT_CHANNELS..PIT_COMMAND => {
                let now = self.now(instructions);
                let channel = usize::from(port - PIT_CHANNELS);
                if self.channels[channel].write(value, now) && channel == 0 {
                    self.schedule_tick(now);
                }
            }
            PIT_COMMAND => {
                let now = self.now(instructions);
                if let Some(channel) = self.channels.get_mut(usize::from(value >> 6)) {
                    channel.control(value, now);
                }
            }
            SYSTEM_CONTROL => self.system_control = value,
            CMOS_INDEX => self.cmos.iter_mut().for_each(|cmos| cmos.select(value)),
            CMOS_DATA => self.cmos.iter_mut().for_each(|cmos| cmos.write(value)),
            CRTC | MONO_CRTC => self.crtc_index = value,
            CRTC_DATA | MONO_CRTC_DATA => self.write_crtc(value),
            _ => {}
        }
    }
}

/// A length of time in counts of the timer.
pub(super) fn counts(time: Duration) -> u64 {
    let fraction = u64::from(time.subsec_nanos()) * pit::FREQUENCY / 1_000_000_000;
    time.as_secs() * pit::FREQUENCY + fraction
}

/// The shortest time that has so many counts in it.
pub(super) fn duration(counts: u64) -> Duration {
    let nanoseconds = (counts % pit::FREQUENCY * 1_000_000_000).div_ceil(pit::FREQUENCY);
    Duration::new(counts / pit::FREQUENCY, nanoseconds as u32)
}
