//! Port accesses happen once, for the JIT. The interpreter is given the same answers.

use dosplus_bus::{Linear32, Ports};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Access {
    pub(super) port: u16,
    pub(super) value: u8,
    pub(super) is_write: bool,
    pub(super) instructions: u64,
}

/// Passes accesses on, and lists them.
pub(super) struct Recorder<'a> {
    pub(super) ports: &'a mut dyn Ports,
    pub(super) accesses: &'a mut Vec<Access>,
}

impl Recorder<'_> {
    fn record(&mut self, first: u16, bytes: &[u8], is_write: bool, instructions: u64) {
        self.accesses
            .extend(bytes.iter().enumerate().map(|(index, &value)| Access {
                port: first.wrapping_add(index as u16),
                value,
                is_write,
                instructions,
            }));
    }
}

impl Ports for Recorder<'_> {
    fn read(&mut self, port: u16, instructions: u64) -> u8 {
        let value = self.ports.read(port, instructions);
        self.record(port, &[value], false, instructions);
        value
    }

    fn write(&mut self, port: u16, value: u8, instructions: u64) {
        self.ports.write(port, value, instructions);
        self.record(port, &[value], true, instructions);
    }

    fn read_word(&mut self, port: u16, instructions: u64) -> u16 {
        let value = self.ports.read_word(port, instructions);
        self.record(port, &value.to_le_bytes(), false, instructions);
        value
    }

    fn write_word(&mut self, port: u16, value: u16, instructions: u64) {
        self.ports.write_word(port, value, instructions);
        self.record(port, &value.to_le_bytes(), true, instructions);
    }

    /// Listed as writes to the ports that the low half of the address gives.
    fn write_memory(&mut self, at: Linear32, bytes: &[u8], instructions: u64) {
        self.ports.write_memory(at, bytes, instructions);
        self.record(at.0 as u16, bytes, true, instructions);
    }

    fn wants_stop(&mut self) -> bool {
        self.ports.wants_stop()
    }
}

/// Answers reads from a list, and then with FFh.
pub(crate) struct Playback<'a>(pub(crate) &'a [u8]);

impl Ports for Playback<'_> {
    fn read(&mut self, _port: u16, _instructions: u64) -> u8 {
        self.0.split_off_first().copied().unwrap_or(0xFF)
    }

    fn write(&mut self, _port: u16, _value: u8, _instructions: u64) {}
}
