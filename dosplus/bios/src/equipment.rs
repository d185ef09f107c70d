//! What a PC is fitted with.

use dosplus_bus::Memory;

use crate::data;

/// A floppy drive, an 80-column colour display, a serial port and a printer.
const STANDARD: u16 = 0x4221;
const HAS_8087: u16 = 0x0002;
const ENHANCED_KEYBOARD: u8 = 0x10;
/// 256 KiB of video memory.
const ADAPTER_INFO: [u8; 2] = [0x60, 0x09];

/// What a PC is fitted with.
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Equipment {
    pub(crate) memory_kib: u16,
    fpu: bool,
    pub(crate) pc_at: bool,
    pub(crate) acorn_console: bool,
}

impl Equipment {
    /// So much conventional memory, no 8087, and the console of ANSI.SYS.
    pub fn new(memory_kib: u16) -> Self {
        Self {
            memory_kib,
            fpu: false,
            pc_at: false,
            acorn_console: false,
        }
    }

    /// Whether INT 11h reports an 8087.
    pub fn fpu(mut self, present: bool) -> Self {
        self.fpu = present;
        self
    }

    /// Whether the BIOS is an AT's, as that of a 386 is, rather than an XT's.
    pub fn pc_at(mut self, pc_at: bool) -> Self {
        self.pc_at = pc_at;
        self
    }

    /// Whether the console is the Master 512's, to which every ANSI attribute but 0 means reverse.
    pub fn acorn_console(mut self, acorn: bool) -> Self {
        self.acorn_console = acorn;
        self
    }

    /// Fills in the BIOS data area.
    pub(crate) fn describe(self, memory: &mut Memory) {
        memory.write_u16(
            data::EQUIPMENT,
            STANDARD | if self.fpu { HAS_8087 } else { 0 },
        );
        memory.write_u16(data::MEMORY_KIB, self.memory_kib);
        memory.write_u8(data::KEYBOARD_TYPE, ENHANCED_KEYBOARD);
        memory.write_bytes(data::ADAPTER_INFO, &ADAPTER_INFO);
    }
}
