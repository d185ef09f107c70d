//! Delivers the interrupts of devices, between runs of any engine.

use dosplus_bus::{Linear32, Memory, Ports};

use crate::{Cpu, Engine, EngineError, Exception, Exit, Flags};

/// Does what [`Engine::run_with_interrupts`] says.
pub(crate) fn run<E: Engine + ?Sized>(
    engine: &mut E,
    cpu: &mut Cpu,
    memory: &mut Memory,
    ports: &mut dyn Ports,
    budget: u64,
) -> Result<Exit, EngineError> {
    let start = cpu.instructions;
    loop {
        let due = ports.next_interrupt();
        let wait = due.map_or(u64::MAX, |due| due.saturating_sub(cpu.instructions));
        if wait == 0 && cpu.accepts_interrupts() {
            let vector = ports.acknowledge(cpu.instructions);
            if cpu.is_protected() {
                return Ok(cpu.stop_for(Exit::Interrupt, Exception::new(vector, 0)));
            }
            cpu.interrupt(memory, vector);
            continue;
        }
        let left = budget.saturating_sub(cpu.instructions.wrapping_sub(start));
        if left == 0 {
            return Ok(Exit::Budget);
        }
        let mut line = Line {
            ports,
            due,
            wants_stop: false,
        };
        // While an interrupt is held back, any instruction may be the one that lets it in.
        match engine.run(cpu, memory, &mut line, left.min(wait.max(1)))? {
            Exit::Budget => {}
            Exit::Device if !line.wants_stop => {}
            Exit::Halt if due.is_some() && cpu.flags.contains(Flags::INTERRUPT) => {
                cpu.instructions = cpu.instructions.max(due.unwrap_or_default());
            }
            exit => return Ok(exit),
        }
    }
}

/// Passes accesses on, and stops the engine when one has moved the next interrupt.
struct Line<'a> {
    ports: &'a mut dyn Ports,
    due: Option<u64>,
    /// The devices themselves have asked for a stop.
    wants_stop: bool,
}

impl Ports for Line<'_> {
    fn read(&mut self, port: u16, instructions: u64) -> u8 {
        self.ports.read(port, instructions)
    }

    fn write(&mut self, port: u16, value: u8, instructions: u64) {
        self.ports.write(port, value, instructions);
    }

    fn read_word(&mut self, port: u16, instructions: u64) -> u16 {
        self.ports.read_word(port, instructions)
    }

    fn write_word(&mut self, port: u16, value: u16, instructions: u64) {
        self.ports.write_word(port, value, instructions);
    }

    fn write_memory(&mut self, at: Linear32, bytes: &[u8], instructions: u64) {
        self.ports.write_memory(at, bytes, instructions);
    }

    fn wants_stop(&mut self) -> bool {
        self.wants_stop = self.ports.wants_stop();
        self.wants_stop || self.ports.next_interrupt() != self.due
    }
}
