//! The calls of INT 15h that concern extended memory, which a memory manager takes from the BIOS.

use std::io;

use dosplus_bus::{Linear32, Memory};
use dosplus_cpu::{Cpu, Descriptor, Flags, Reg16, Seg};

use crate::Fatal;

pub(crate) const VECTOR: u8 = 0x15;

/// Serves a call, or says that it is for the next handler.
pub(crate) fn interrupt(cpu: &mut Cpu, memory: &mut Memory) -> Result<bool, Fatal> {
    let function: fn(&mut Cpu, &mut Memory) -> bool = match (cpu.ah(), cpu.al()) {
        (0x24, 0..=3) => gate,
        (0x87, _) => copy,
        (0x89, _) => {
            cpu.iret(memory);
            return Err(Fatal::needs_ring_0(cpu, memory));
        }
        _ => return Ok(false),
    };
    cpu.iret(memory);
    let done = function(cpu, memory);
    cpu.set_ah((!done).into());
    cpu.flags.set(Flags::CARRY, !done);
    cpu.flags.set(Flags::ZERO, done);
    Ok(true)
}

/// 24h: closes the A20 gate, opens it, gives its state, or says that no port works it.
fn gate(cpu: &mut Cpu, memory: &mut Memory) -> bool {
    match cpu.al() {
        2 => cpu.set_al(memory.a20().into()),
        3 => cpu.set_bx(0),
        open => return memory.set_a20(open == 1).is_ok(),
    }
    true
}

/// 87h: copies CX words between the addresses in two descriptors of the table at ES:SI.
fn copy(cpu: &mut Cpu, memory: &mut Memory) -> bool {
    const MOST_WORDS: u16 = 0x8000;

    let table = cpu.far(Seg::Es, Reg16::Si);
    let base = |offset| Descriptor::from_bytes(memory.read_array(table.plus(offset))).base();
    let (from, to) = (base(0x10), base(0x18));
    cpu.cx() <= MOST_WORDS && copy_with_a20(memory, from, to, u32::from(cpu.cx()) * 2).is_ok()
}

/// Copies between physical addresses, opening the gate meanwhile if either range is behind it.
pub(crate) fn copy_with_a20(
    memory: &mut Memory,
    from: Linear32,
    to: Linear32,
    length: u32,
) -> io::Result<()> {
    let is_gated = |at: Linear32| {
        at.0 < Memory::EXTENDED_START && at.0.saturating_add(length) > Memory::SIZE as u32
    };
    let must_open = !memory.a20() && (is_gated(from) || is_gated(to));
    if must_open {
        memory.set_a20(true)?;
    }
    let moved = memory.move_bytes(from, to, length as usize);
    if must_open {
        memory.set_a20(false)?;
    }
    moved.or(Err(io::ErrorKind::InvalidInput.into()))
}
