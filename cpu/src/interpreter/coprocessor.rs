//! The processor's part in an ESC instruction: its operand, and the addresses that go with it.

use dosplus_bus::Memory;

use super::operand::Place;
use super::processor::{Address, I80386, Processor};
use super::width::Width;
use super::{Core, Flow, Step};
use crate::fpu::{Escape, Format, IMAGE_SIZE, Operand, Pointer};
use crate::{Access, Cpu, Exception, Sreg};

impl<P: Processor> Core<'_, P> {
    /// Opcodes D8h to DFh. With no coprocessor they only step over their operand.
    #[inline(always)]
    pub(super) fn escape<V: Width>(&mut self, opcode: u8) -> Step {
        let modrm = self.peek() as u8;
        let prefixes = (self.ip.wrapping_sub(self.start) as u16).wrapping_sub(1);
        let pointer = |cpu: &Cpu, at: Address| Pointer {
            segment: cpu.selector(at.segment),
            offset: at.offset,
        };
        let (at, operand) = match self.modrm()? {
            (_, Place::Memory(at)) => (at, pointer(self.cpu, at)),
            (_, Place::Register(_)) => (Address::new(Sreg::Ds, 0), Pointer::default()),
        };
        let escape = Escape {
            opcode,
            modrm,
            format: Format {
                protected: self.is_protected(),
                wide: V::BITS == 32,
            },
            instruction: pointer(self.cpu, Address::new(Sreg::Cs, self.start)),
            prefixes: prefixes.into(),
            operand,
        };
        let result = execute::<P>(self.cpu, self.memory, &escape, at);
        self.caught(result)
    }
}

#[inline(never)]
fn execute<P: Processor>(
    cpu: &mut Cpu,
    memory: &mut Memory,
    escape: &Escape,
    at: Address,
) -> Result<Flow, Exception> {
    if escape.format.protected && cpu.emulates_fpu() {
        return Err(Exception::new(Exception::NO_FPU, 0));
    }
    let operand = cpu.fpu.operand(escape.opcode, escape.modrm, escape.format);
    let checked = match operand {
        Operand::Invalid => return Err(Exception::new(Exception::INVALID_OPCODE, 0)),
        Operand::Read(size) if P::IS_386 => {
            Some(I80386::check(cpu, memory, at, size, Access::Read)?)
        }
        Operand::Write(size) if P::IS_386 => {
            Some(I80386::check(cpu, memory, at, size, Access::Write)?)
        }
        _ => None,
    };
    let mut buffer = [0; IMAGE_SIZE];
    if let Operand::Read(size) = operand {
        match checked {
            Some(at) => memory
                .load_bytes(at, &mut buffer[..size])
                .expect("it was checked"),
            None => memory.read_bytes(at.far(cpu), &mut buffer[..size]),
        }
    }
    let outcome = cpu.fpu.execute(escape, &mut buffer);
    match (operand, checked) {
        _ if !outcome.stored => {}
        (Operand::Write(size), Some(at)) => memory
            .store_bytes(at, &buffer[..size])
            .expect("it was checked"),
        (Operand::Write(size), None) => memory.write_bytes(at.far(cpu), &buffer[..size]),
        (Operand::Ax, _) => cpu.set_ax(u16::from_le_bytes([buffer[0], buffer[1]])),
        _ => {}
    }
    Ok(match outcome.interrupt {
        true => Flow::FpuError,
        false => Flow::Next,
    })
}
