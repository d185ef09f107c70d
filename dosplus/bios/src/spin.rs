//! Recognises a loop that does nothing but watch the BIOS data area.
//!
//! Such a loop calls nothing, so it is only ever seen where a time slice happens to end. Its few
//! instructions are decoded, to be sure that a program that computes is never taken for one.

use dosplus_bus::{Linear, Linear32, Memory};
use dosplus_cpu::{Cpu, Seg, Sreg};

use super::data;

/// The most instructions in a loop that counts as waiting.
const MAX_LENGTH: usize = 12;

/// The address in the BIOS data area that the loop around CS:IP reads, if there is such a loop.
/// Only 16-bit code is decoded, in either mode.
pub(super) fn watched_address(cpu: &Cpu, memory: &Memory) -> Option<Linear> {
    if cpu.descriptor(Sreg::Cs).is_big() {
        return None;
    }
    let from = |ip| {
        let first = decode(cpu, memory, ip);
        std::iter::successors(first, |last| decode(cpu, memory, last.next)).take(MAX_LENGTH)
    };
    let back = from(cpu.ip).find(|one| one.target.is_some_and(|target| target <= cpu.ip))?;
    let mut watched = None;
    for one in from(back.target?) {
        watched = watched.or(one
            .operand
            .filter(|at| (data::START..data::END).contains(at)));
        if one.next == back.next {
            return watched;
        }
    }
    None
}

struct Instruction {
    next: u16,
    operand: Option<Linear>,
    target: Option<u16>,
}

/// Decodes moves, comparisons, simple arithmetic and short jumps. Anything else is real work.
fn decode(cpu: &Cpu, memory: &Memory, ip: u16) -> Option<Instruction> {
    let bytes: [u8; 7] = memory.load(address(cpu, Seg::Cs, ip)).ok()?;
    let (segment, code) = match bytes[0] {
        0x26 | 0x2E | 0x36 | 0x3E => (Some(Seg::ALL[usize::from(bytes[0] >> 3 & 3)]), &bytes[1..]),
        _ => (None, &bytes[..]),
    };
    let (opcode, extension) = (code[0], code[1] >> 3 & 7);
    let full_width = 1 + u16::from(opcode & 1);
    let with_operand = |immediate| {
        let (length, operand) = mod_rm(cpu, &code[1..]);
        (1 + length + immediate, operand)
    };
    let (length, operand) = match opcode {
        ..0x40 if opcode & 7 < 4 => with_operand(0),
        ..0x40 if opcode & 7 < 6 => (1 + full_width, None),
        0x84 | 0x85 | 0x88..=0x8C | 0x8E | 0xC4 | 0xC5 => with_operand(0),
        0x80 | 0x83 => with_operand(1),
        0x81 => with_operand(2),
        0xF6 | 0xF7 if extension == 0 => with_operand(full_width),
        0xFE | 0xFF if extension < 2 => with_operand(0),
        0xA0..=0xA3 => (3, Some((Seg::Ds, u16::from_le_bytes([code[1], code[2]])))),
        0xA8 | 0xA9 => (1 + full_width, None),
        0x40..=0x4F | 0x90 | 0xFA | 0xFB => (1, None),
        0x70..=0x7F | 0xB0..=0xB7 | 0xE0..=0xE3 | 0xEB => (2, None),
        0xB8..=0xBF => (3, None),
        _ => return None,
    };
    let next = ip.wrapping_add(length + u16::from(segment.is_some()));
    let jumps = matches!(opcode, 0x70..=0x7F | 0xE0..=0xE3 | 0xEB);
    let locate = |(usual, offset)| {
        let at = address(cpu, segment.unwrap_or(usual), offset).0;
        (!cpu.is_protected() || at < Memory::SIZE as u32).then(|| Linear::new(at))
    };
    Some(Instruction {
        next,
        operand: operand.and_then(locate),
        target: jumps.then(|| next.wrapping_add_signed((code[1] as i8).into())),
    })
}

fn address(cpu: &Cpu, segment: Seg, offset: u16) -> Linear32 {
    cpu.descriptor(segment.into()).base().plus(offset.into())
}

/// The length of a ModR/M operand and, if it is in memory, its usual segment and its offset.
fn mod_rm(cpu: &Cpu, code: &[u8]) -> (u16, Option<(Seg, u16)>) {
    let word = u16::from_le_bytes([code[1], code[2]]);
    let (length, displacement) = match (code[0] >> 6, code[0] & 7) {
        (0, 6) => return (3, Some((Seg::Ds, word))),
        (0, _) => (1, 0),
        (1, _) => (2, code[1] as i8 as u16),
        (2, _) => (3, word),
        _ => return (1, None),
    };
    let (segment, base, index) = match code[0] & 7 {
        0 => (Seg::Ds, cpu.bx(), cpu.si()),
        1 => (Seg::Ds, cpu.bx(), cpu.di()),
        2 => (Seg::Ss, cpu.bp(), cpu.si()),
        3 => (Seg::Ss, cpu.bp(), cpu.di()),
        4 => (Seg::Ds, 0, cpu.si()),
        5 => (Seg::Ds, 0, cpu.di()),
        6 => (Seg::Ss, cpu.bp(), 0),
        _ => (Seg::Ds, cpu.bx(), 0),
    };
    let offset = base.wrapping_add(index).wrapping_add(displacement);
    (length, Some((segment, offset)))
}

#[cfg(test)]
mod tests {
    use dosplus_bus::FarPtr;

    use super::*;

    fn watched(code: &[u8], ip: u16) -> Option<Linear> {
        let (mut cpu, mut memory) = (Cpu::new(), Memory::new());
        memory.write_bytes(FarPtr::new(0x1000, 0), code);
        cpu.jump(FarPtr::new(0x1000, ip));
        cpu.set_ds(0x1000);
        cpu.set_es(0x40);
        cpu.set_di(0x6C);
        watched_address(&cpu, &memory)
    }

    #[test]
    fn a_counting_loop_on_the_tick_is_found_from_each_of_its_instructions() {
        // again: inc ax; jz out; cmp bl, [es:di]; je again; out: ret
        let code = [0x40, 0x74, 0x05, 0x26, 0x3A, 0x1D, 0x74, 0xF8, 0xC3];
        for ip in [0, 1, 3, 6] {
            assert_eq!(watched(&code, ip), Some(data::TICKS));
        }
        assert_eq!(watched(&code, 8), None);
    }

    #[test]
    fn a_loop_between_two_readings_of_the_tick_is_work() {
        // mov ax, [es:6Ch]; again: add bx, [di]; loop again; sub ax, [es:di]
        let code = [
            0x26, 0xA1, 0x6C, 0, 0x03, 0x1D, 0xE2, 0xFC, 0x26, 0x2B, 0x05,
        ];
        for ip in [0, 4, 6, 8] {
            assert_eq!(watched(&code, ip), None);
        }
    }
}
