//! Shows the checker the whole of each pinned register.
//!
//! An exit keeps only the guest's part of a register. But generated code indexes memory with all
//! 64 bits, so its safety rests on the others too.

use dosplus_cpu::{Cpu, Model, Reg16, Reg32, Sreg};

use super::code::{Code, Host, Mem, Size};
use super::segment::segment_base;
use crate::context::{Context, field};

const HOST_NAMES: [&str; 16] = [
    "RAX", "RCX", "RDX", "RBX", "RSP", "RBP", "RSI", "RDI", "R8", "R9", "R10", "R11", "R12", "R13",
    "R14", "R15",
];

#[derive(Clone, Copy)]
enum Pinned {
    General(Reg16),
    Base(Sreg),
}

fn pinned() -> impl Iterator<Item = (Host, Pinned)> {
    let general = Reg16::ALL.map(|register| (register.into(), Pinned::General(register)));
    let bases = Sreg::ALL.map(|segment| Some((segment_base(segment)?, Pinned::Base(segment))));
    general.into_iter().chain(bases.into_iter().flatten())
}

/// Stores the pinned registers if the context asks for that. Changes only RCX.
pub(super) fn store_pinned(code: &mut Code) {
    asm!(code; movzx ecx, BYTE [r15 + field!(is_audited)]; jrcxz >done);
    for (register, _) in pinned() {
        let place = Mem::context(field!(host_registers) + 8 * i32::from(register.0));
        code.encode(Size::Quad, &[0x89], register.0, place);
    }
    asm!(code; done:);
}

/// Follows what Rust adds to ESP after a trap, and keeps any stray bits.
pub(crate) fn add_to_esp(context: &mut Context, bytes: i32) {
    let register = &mut context.host_registers[usize::from(Host::from(Reg16::Sp).0)];
    let esp = *register as u32;
    *register ^= u64::from(esp ^ esp.wrapping_add_signed(bytes));
}

/// Each pinned register's name, what it should have held at the exit that left `cpu`, and what it did.
pub(crate) fn registers(
    context: &Context,
    cpu: &Cpu,
) -> impl Iterator<Item = (&'static str, u64, u64)> {
    pinned().map(move |(Host(number), holds)| {
        let wanted = match holds {
            Pinned::General(register) if cpu.model() == Model::I80186 => cpu.reg16(register).into(),
            Pinned::General(register) => cpu.reg32(Reg32::ALL[register as usize]).into(),
            Pinned::Base(Sreg::Ss) if cpu.is_protected() => context.stack_base as u64,
            Pinned::Base(segment) if cpu.is_protected() => {
                context.slots[segment as usize].origin as u64
            }
            Pinned::Base(segment) => context.ram as u64 + 16 * u64::from(cpu.selector(segment)),
        };
        let number = usize::from(number);
        (HOST_NAMES[number], wanted, context.host_registers[number])
    })
}
