//! The processor's part in an ESC instruction: its operand, and the addresses that go with it.

use dosplus_bus::{FarPtr, Memory};

use super::operand::Place;
use super::{Core, Flow};
use crate::Cpu;
use crate::fpu::{Escape, Format, IMAGE_SIZE, Operand, Pointer};

impl Core<'_> {
    /// Opcodes D8h to DFh. With no coprocessor they only step over their operand.
    #[inline(always)]
    pub(super) fn escape(&mut self, opcode: u8) -> Flow {
        let modrm = self.peek_word() as u8;
        let prefixes = self.ip.wrapping_sub(self.start).wrapping_sub(1);
        let operand = match self.modrm() {
            (_, Place::Memory(at)) => at,
            (_, Place::Register(_)) => FarPtr::default(),
        };
        let escape = Escape {
            opcode,
            modrm,
            format: Format::default(),
            instruction: pointer(FarPtr::new(self.cpu.cs(), self.start)),
            prefixes: prefixes.into(),
            operand: pointer(operand),
        };
        execute(self.cpu, self.memory, &escape, operand)
    }
}

fn pointer(far: FarPtr) -> Pointer {
    Pointer {
        segment: far.segment,
        offset: far.offset.into(),
    }
}

#[inline(never)]
fn execute(cpu: &mut Cpu, memory: &mut Memory, escape: &Escape, at: FarPtr) -> Flow {
    let operand = cpu.fpu.operand(escape.opcode, escape.modrm, escape.format);
    let mut buffer = [0; IMAGE_SIZE];
    if let Operand::Read(size) = operand {
        memory.read_bytes(at, &mut buffer[..size]);
    }
    let outcome = cpu.fpu.execute(escape, &mut buffer);
    if let (Operand::Write(size), true) = (operand, outcome.stored) {
        memory.write_bytes(at, &buffer[..size]);
    }
    match outcome.interrupt {
        true => Flow::FpuError,
        false => Flow::Next,
    }
}
