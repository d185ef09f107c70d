//! The devices of a machine.

use crate::Linear32;

/// The devices behind IN and OUT, and behind [`Memory::set_device`](crate::Memory::set_device).
///
/// `instructions` is the number that the processor has executed so far, which lets a device keep
/// repeatable time. A double word is two words, the lower port first.
pub trait Ports {
    /// Reads one port.
    fn read(&mut self, port: u16, instructions: u64) -> u8;

    /// Writes one port.
    fn write(&mut self, port: u16, value: u8, instructions: u64);

    /// Reads a word. By default that is two bytes, the lower port first.
    fn read_word(&mut self, port: u16, instructions: u64) -> u16 {
        u16::from_le_bytes([port, port.wrapping_add(1)].map(|port| self.read(port, instructions)))
    }

    /// Writes a word. By default that is two bytes, the lower port first.
    fn write_word(&mut self, port: u16, value: u16, instructions: u64) {
        self.write(port, value as u8, instructions);
        self.write(port.wrapping_add(1), (value >> 8) as u8, instructions);
    }

    /// Hears that an instruction has stored `bytes` in a device's memory. A repeated string
    /// instruction can store many at once.
    fn write_memory(&mut self, _at: Linear32, _bytes: &[u8], _instructions: u64) {}

    /// Asked after each instruction that has used a device: whether to end the run there.
    fn wants_stop(&mut self) -> bool {
        false
    }

    /// The instruction count from which the interrupt line is up, if it ever will be. Only
    /// `Engine::run_with_interrupts` asks, and it asks again after each use of a device.
    fn next_interrupt(&self) -> Option<u64> {
        None
    }

    /// The processor takes that interrupt. Gives its vector.
    fn acknowledge(&mut self, _instructions: u64) -> u8 {
        0xFF
    }
}

/// No devices: every port reads as FFh and ignores writes.
#[derive(Clone, Copy, Debug, Default)]
pub struct NoPorts;

impl Ports for NoPorts {
    fn read(&mut self, _port: u16, _instructions: u64) -> u8 {
        0xFF
    }

    fn write(&mut self, _port: u16, _value: u8, _instructions: u64) {}
}
