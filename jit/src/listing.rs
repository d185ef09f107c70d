//! Shows guest code beside the host code made from it.

use std::fmt::Write;

use dosplus_bus::Memory;
use dosplus_cpu::Cpu;
use iced_x86::{Decoder, DecoderOptions, Formatter, Instruction, NasmFormatter};

use crate::cache::Block;
use crate::mode::CodeSegment;

fn text(instruction: &Instruction) -> String {
    let mut text = String::new();
    NasmFormatter::new().format(instruction, &mut text);
    text
}

/// The instruction that `cpu` is to run next, in any mode.
pub(crate) fn disassemble_next(cpu: &Cpu, memory: &Memory) -> String {
    text(&decode_next(cpu, memory))
}

pub(crate) fn decode_next(cpu: &Cpu, memory: &Memory) -> Instruction {
    decode(CodeSegment::of(cpu), cpu.eip(), memory)
}

fn decode(code: CodeSegment, offset: u32, memory: &Memory) -> Instruction {
    let bytes: [u8; 15] = std::array::from_fn(|i| {
        let at = code.base.plus(offset).plus(i as u32);
        memory.load(at).map_or(0, u8::from_le_bytes)
    });
    let bits = if code.is_big { 32 } else { 16 };
    Decoder::with_ip(
        bits,
        &bytes,
        offset.into(),
        DecoderOptions::NO_INVALID_CHECK,
    )
    .decode()
}

/// `block`'s guest instructions, as they are in `memory` now, each beside its part of `cache`.
pub(crate) fn side_by_side(block: &Block, cache: &[u8], memory: &Memory) -> String {
    let mut listing = String::new();
    // A block from the disk knows only where its entries are.
    let entries = block.entries.iter().map(|it| (it.key.pc, it.direct));
    let marks = match block.marks.is_empty() {
        true => &entries.collect(),
        false => &block.marks,
    };
    let ends = marks
        .iter()
        .skip(1)
        .map(|mark| mark.1)
        .chain([block.code.end]);
    for (&(pc, start), end) in marks.iter().zip(ends) {
        let segment = match block.head().mode.is_protected() {
            true => block.origin.segment,
            false => CodeSegment::real(pc.segment),
        };
        let mut guest = format!("{pc}  {}", text(&decode(segment, pc.offset, memory)));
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
