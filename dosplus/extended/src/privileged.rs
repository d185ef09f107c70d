//! Instructions for ring 0, which fault in a guest. The harmless ones are done for it, as memory
//! managers do them.

use dosplus_bus::Memory;
use dosplus_cpu::{Cpu, Reg32, Sreg};

/// What became of an instruction that raised a protection fault.
pub(crate) enum Verdict {
    /// It has been done, and EIP is past it.
    Emulated,
    NeedsRing0,
    /// It is not privileged: the fault has another cause.
    Ordinary,
}

/// The bits of CR0 that matter here.
const PROTECTED: u32 = 1 << 0;
const EMULATE_FPU: u32 = 1 << 2;
const PAGING: u32 = 1 << 31;

pub(crate) fn examine(cpu: &mut Cpu, memory: &Memory) -> Verdict {
    const PREFIXES: [u8; 8] = [0x26, 0x2E, 0x36, 0x3E, 0x64, 0x65, 0x66, 0x67];

    let code = memory.slice(cpu.descriptor(Sreg::Cs).base().plus(cpu.eip()), 15);
    let prefixes = code.iter().take_while(|byte| PREFIXES.contains(byte));
    let prefixes = prefixes.count();
    let [0x0F, opcode, modrm, ..] = code[prefixes..] else {
        return Verdict::Ordinary;
    };
    let (field, register) = (modrm >> 3 & 7, Reg32::ALL[usize::from(modrm & 7)]);
    let keeps_mode = cpu.reg32(register) & (PROTECTED | PAGING) == PROTECTED;
    match (opcode, field) {
        // Debug registers read as zero. Programs clear them to shake off a debugger.
        (0x21, _) => cpu.set_reg32(register, 0),
        (0x23, _) => {}
        // Borland's 32RTM writes back what it read from CR0, to set the 387's bits.
        (0x22, 0) if keeps_mode && cpu.is_protected() => {
            cpu.set_emulates_fpu(cpu.reg32(register) & EMULATE_FPU != 0);
        }
        (0x00 | 0x01, 2 | 3) | (0x01, 6) | (0x22 | 0x24 | 0x26, _) => return Verdict::NeedsRing0,
        _ => return Verdict::Ordinary,
    }
    let next = cpu.eip().wrapping_add(prefixes as u32 + 3);
    cpu.set_eip(next & if cpu.is_protected() { u32::MAX } else { 0xFFFF });
    Verdict::Emulated
}
