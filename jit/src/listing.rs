//! Shows guest code beside the host code made from it.

use std::fmt::Write;

use dosplus_bus::{FarPtr, Memory};
use dosplus_cpu::{Cpu, Sreg};
use iced_x86::{Decoder, DecoderOptions, Formatter, Instruction, NasmFormatter};

use crate::cache::Block;

fn text(instruction: &Instruction) -> String {
    let mut text = String::new();
    NasmFormatter::new().format(instruction, &mut text);
    text
}

/// The guest instruction at `pc`, in NASM's syntax.
pub(crate) fn disassemble(memory: &Memory, pc: FarPtr) -> String {
    let bytes: [u8; 15] = std::array::from_fn(|i| memory.read_u8(pc.plus(i as u16)));
    text(&Decoder::with_ip(16, &bytes, pc.offset.into(), DecoderOptions::NONE).decode())
}

/// The instruction that `cpu` is to run next, in any mode.
pub(crate) fn disassemble_next(cpu: &Cpu, memory: &Memory) -> String {
    text(&decode_next(cpu, memory))
}

pub(crate) fn decode_next(cpu: &Cpu, memory: &Memory) -> Instruction {
    let code = cpu.descriptor(Sreg::Cs);
    let bytes: [u8; 15] = std::array::from_fn(|i| {
        let at = code.base().plus(cpu.eip()).plus(i as u32);
        memory.load(at).map_or(0, u8::from_le_bytes)
    });
    let bits = if code.is_big() { 32 } else { 16 };
    Decoder::with_ip(
        bits,
        &bytes,
        cpu.eip().into(),
        DecoderOptions::NO_INVALID_CHECK,
    )
    .decode()
}

/// `block`'s guest instructions, as they are in `memory` now, each beside its part of `cache`.
pub(crate) fn side_by_side(block: &Block, cache: &[u8], memory: &Memory) -> String {
    let mut listing = String::new();
    let ends = block
        .marks
        .iter()
        .skip(1)
        .map(|mark| mark.1)
        .chain([block.code.end]);
    for (&(ip, start), end) in block.marks.iter().zip(ends) {
        let pc = FarPtr::new(block.entries[0].key.pc.segment, ip);
        let mut guest = format!("{pc}  {}", disassemble(memory, pc));
        let code = &cache[start as usize..end as usize];
        for host in Decoder::with_ip(64, code, start.into(), DecoderOptions::NONE) {
            let _ = writeln!(
                listing,
                "{:<44}{:06X}  {}",
                std::mem::take(&mut guest),
                host.ip(),
                text(&host)
            );
        }
        if !guest.is_empty() {
            let _ = writeln!(listing, "{guest}");
        }
    }
    listing
}
