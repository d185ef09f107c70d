//! The guest bytes that a translation depends on.

use std::ops::Range;

use dosplus_bus::Memory;

use super::decode::Decoder;
use super::ir::{Instruction, Op};

#[derive(Debug, Default)]
pub(crate) struct Sources {
    /// Of physical addresses.
    ranges: Vec<Range<usize>>,
    /// The highest offset that was fetched, which CS must go on allowing.
    pub(crate) last_offset: u32,
    /// The highest linear address.
    pub(crate) last_address: u32,
    /// Whether the A20 gate had a say in what was fetched.
    pub(crate) is_gated: bool,
}

impl Sources {
    pub(crate) fn add(&mut self, instruction: &Instruction, decoder: &Decoder<'_>) {
        // The interpreter does its own fetching.
        if instruction.op != Op::Interpret {
            let last = instruction.pc.at(instruction.next.wrapping_sub(1));
            self.last_offset = self.last_offset.max(last.offset);
            self.last_address = self.last_address.max(decoder.linear(last).0);
            self.is_gated |= decoder.linear(last).0 >= Memory::SIZE as u32
                && decoder.linear(instruction.pc).0 < Memory::EXTENDED_START;
        }
        let start = instruction.address as usize;
        let mut bytes = u32::from(instruction.relies_on);
        while bytes != 0 {
            let first = bytes.trailing_zeros();
            let end = first + (bytes >> first).trailing_ones();
            bytes &= !0 << end;
            let range = start + first as usize..start + end as usize;
            match self.ranges.last_mut() {
                Some(last) if last.end == range.start => last.end = range.end,
                _ => self.ranges.push(range),
            }
        }
    }

    pub(crate) fn ranges(&self) -> &[Range<usize>] {
        &self.ranges
    }

    /// The ranges in order, with none touching another.
    pub(crate) fn merged(mut self) -> Vec<Range<usize>> {
        self.ranges.sort_unstable_by_key(|range| range.start);
        self.ranges.dedup_by(|later, earlier| {
            let touches = later.start <= earlier.end;
            if touches {
                earlier.end = earlier.end.max(later.end);
            }
            touches
        });
        self.ranges
    }
}
