//! Repeated string instructions, in bulk.
//!
//! A string is cut into *runs*: elements that lie side by side in memory, with no wrap and no
//! fault among them. Each run is one copy, fill or search. Other elements go one at a time.

use std::marker::PhantomData;

use dosplus_bus::{Linear32, Memory};

use super::arithmetic::compare;
use super::processor::{Address, I80186, I80386, Processor};
use super::width::{Byte, Dword, Width, Word};
use crate::{Access, Cpu, Exception, Flags, Model, Reg32, Sreg};

/// The most elements that count as one instruction, so that a budget bounds the time of a run.
pub(super) const MOST_ELEMENTS: u32 = 1 << 16;

/// Up to this many elements, stepping costs less than setting a run up.
const SHORT: u32 = 4;

/// The elements that a search tests at once, with no branch, so that it is vectorised.
const BLOCK: usize = 16;

const IN_MEMORY: &str = "a run is inside memory";

/// A repeat prefix. MOVS, STOS and LODS treat the two alike.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub enum Repeat {
    /// REPNE.
    WhileNotEqual = 0xF2,
    /// REP or REPE.
    WhileEqual = 0xF3,
}

/// A repeated MOVS, CMPS, STOS, LODS or SCAS.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(C)]
pub struct StringInstruction {
    /// Any other opcode does nothing.
    pub opcode: u8,
    /// The segment of SI.
    pub source: Sreg,
    /// Its prefix.
    pub repeat: Repeat,
    /// Whether an odd opcode works on double words.
    pub wide_operand: bool,
    /// Whether it uses ECX, ESI and EDI.
    pub wide_address: bool,
}

/// Runs a repeated string instruction. Gives the iterations made, and whether they were its last,
/// which they are unless ECX was above 65,536.
///
/// CMPS and SCAS set all six status flags, unless CX is zero or they fault. After a fault the
/// registers are at the element that caused it. IP and the instruction count are left alone.
pub fn repeat_string(
    cpu: &mut Cpu,
    memory: &mut Memory,
    instruction: StringInstruction,
) -> (u32, Result<bool, Exception>) {
    match cpu.model() {
        Model::I80186 => run::<I80186>(cpu, memory, instruction),
        Model::I80386 => run::<I80386>(cpu, memory, instruction),
    }
}

#[inline(never)]
pub(super) fn run<P: Processor>(
    cpu: &mut Cpu,
    memory: &mut Memory,
    instruction: StringInstruction,
) -> (u32, Result<bool, Exception>) {
    if instruction.opcode & 1 == 0 {
        Strings::<P, Byte, 1>::run(cpu, memory, instruction)
    } else if P::IS_386 && instruction.wide_operand {
        Strings::<P, Dword, 4>::run(cpu, memory, instruction)
    } else {
        Strings::<P, Word, 2>::run(cpu, memory, instruction)
    }
}

/// What each element adds to SI or DI.
#[inline(always)]
pub(super) fn stride<W: Width>(cpu: &Cpu) -> u32 {
    match cpu.flags.contains(Flags::DIRECTION) {
        false => W::BYTES,
        true => W::BYTES.wrapping_neg(),
    }
}

/// An instruction under way. `N` is the size of `W` in bytes.
struct Strings<'a, P, W, const N: usize> {
    cpu: &'a mut Cpu,
    memory: &'a mut Memory,
    source: Sreg,
    /// The bits of an offset.
    mask: u32,
    down: bool,
    left: u32,
    kind: PhantomData<(P, W)>,
}

impl<'a, P: Processor, W: Width, const N: usize> Strings<'a, P, W, N> {
    #[inline(always)]
    fn run(
        cpu: &'a mut Cpu,
        memory: &'a mut Memory,
        instruction: StringInstruction,
    ) -> (u32, Result<bool, Exception>) {
        let mask = P::mask(instruction.wide_address);
        let count = cpu.ecx() & mask;
        let mut strings = Self {
            source: instruction.source,
            mask,
            down: cpu.flags.contains(Flags::DIRECTION),
            left: count.min(MOST_ELEMENTS),
            kind: PhantomData,
            cpu,
            memory,
        };
        let stopped = match instruction.opcode & !1 {
            _ if count == 0 => Ok(false),
            0xA4 => strings.movs().map(|()| false),
            0xA6 => strings.search(true, instruction.repeat),
            0xAA => strings.stos().map(|()| false),
            0xAC => strings.lods().map(|()| false),
            0xAE => strings.search(false, instruction.repeat),
            _ => Ok(true),
        };
        let done = count.min(MOST_ELEMENTS) - strings.left;
        P::set_masked(strings.cpu, Reg32::Ecx, count - done, mask);
        (done, stopped.map(|stopped| stopped || done == count))
    }

    /// The next element at SI or DI.
    #[inline(always)]
    fn next(&self, index: Reg32) -> Address {
        let segment = if index == Reg32::Esi {
            self.source
        } else {
            Sreg::Es
        };
        Address::new(segment, self.cpu.reg32(index) & self.mask)
    }

    #[inline(always)]
    fn load(&self, index: Reg32) -> Result<u32, Exception> {
        P::load::<W>(self.cpu, self.memory, self.next(index))
    }

    #[inline(always)]
    fn store(&mut self, value: u32) -> Result<(), Exception> {
        P::store::<W>(self.cpu, self.memory, self.next(Reg32::Edi), value)
    }

    /// Counts elements as done, in each of the strings that `indexes` point into.
    #[inline(always)]
    fn advance(&mut self, indexes: &[Reg32], count: u32) {
        for &index in indexes {
            let offset = stride::<W>(self.cpu)
                .wrapping_mul(count)
                .wrapping_add(self.cpu.reg32(index));
            P::set_masked(self.cpu, index, offset, self.mask);
        }
        self.left -= count;
    }

    /// The run of up to `most` elements at SI or DI.
    #[inline(always)]
    fn run_at(&self, index: Reg32, most: u32, access: Access) -> Run {
        let at = self.next(index);
        let further = if self.down {
            at.offset
        } else {
            self.mask - at.offset
        };
        let length = ((further / W::BYTES).min(most - 1) + 1) * W::BYTES;
        let below = if self.down { length - W::BYTES } else { 0 };
        let span = P::span(
            self.cpu,
            self.memory,
            Address::new(at.segment, at.offset - below),
            length,
            access,
        );
        let found = span.end - span.start;
        Run {
            first: span.start.wrapping_add(below),
            count: if self.down && found < length {
                0
            } else {
                found / W::BYTES
            },
        }
    }

    /// The lowest address among the first `count` elements of a run.
    #[inline(always)]
    fn lowest(&self, run: Run, count: u32) -> u32 {
        run.first - if self.down { (count - 1) * W::BYTES } else { 0 }
    }

    #[inline(always)]
    fn elements(&self, run: Run, count: u32) -> &[[u8; N]] {
        let start = Linear32(self.lowest(run, count));
        self.memory.slice(start, count as usize * N).as_chunks().0
    }

    #[inline(always)]
    fn movs(&mut self) -> Result<(), Exception> {
        while self.left > 0 {
            let copied = if self.left > SHORT {
                self.copy_run()
            } else {
                0
            };
            if copied == 0 {
                self.store(self.load(Reg32::Esi)?)?;
            }
            self.advance(&[Reg32::Esi, Reg32::Edi], copied.max(1));
        }
        Ok(())
    }

    /// Copies a run and gives its length, unless each element would overwrite part of the next.
    #[inline(always)]
    fn copy_run(&mut self) -> u32 {
        let from = self.run_at(Reg32::Esi, self.left, Access::Read);
        let to = self.run_at(Reg32::Edi, self.left, Access::Write);
        let count = from.count.min(to.count);
        if count == 0 {
            return 0;
        }
        let (source, target, length) = (
            self.lowest(from, count),
            self.lowest(to, count),
            count * W::BYTES,
        );
        let ahead = if self.down {
            source.wrapping_sub(target)
        } else {
            target.wrapping_sub(source)
        };
        if ahead == 0 || ahead >= length {
            copy(self.memory, source, target, length);
        } else if ahead >= W::BYTES {
            // The copy reads what it has written, and so repeats its first bytes. Unpackers do this.
            replicate(
                self.memory,
                source.min(target),
                ahead + length,
                ahead,
                self.down,
            );
        } else {
            return 0;
        }
        count
    }

    #[inline(always)]
    fn stos(&mut self) -> Result<(), Exception> {
        let value = self.cpu.eax();
        while self.left > 0 {
            let run =
                (self.left > SHORT).then(|| self.run_at(Reg32::Edi, self.left, Access::Write));
            let Some(run) = run.filter(|run| run.count > 0) else {
                self.store(value)?;
                self.advance(&[Reg32::Edi], 1);
                continue;
            };
            let (start, length, element) = (
                self.lowest(run, run.count),
                run.count * W::BYTES,
                bytes_of::<N>(value),
            );
            if element == [value as u8; N] {
                self.memory
                    .set_bytes(Linear32(start), length as usize, value as u8)
                    .expect(IN_MEMORY);
            } else {
                let pattern = [element; 64];
                let first = pattern[..pattern.len().min(run.count as usize)].as_flattened();
                self.memory
                    .store_bytes(Linear32(start), first)
                    .expect(IN_MEMORY);
                replicate(self.memory, start, length, first.len() as u32, false);
            }
            self.advance(&[Reg32::Edi], run.count);
        }
        Ok(())
    }

    /// Only the last element of a run leaves a trace.
    #[inline(always)]
    fn lods(&mut self) -> Result<(), Exception> {
        while self.left > 0 {
            let run = self.run_at(Reg32::Esi, self.left, Access::Read);
            self.advance(&[Reg32::Esi], run.count.saturating_sub(1));
            let value = self.load(Reg32::Esi)?;
            P::set::<W>(self.cpu, Reg32::Eax as u8, value);
            self.advance(&[Reg32::Esi], 1);
        }
        Ok(())
    }

    /// CMPS if there are `two` strings, and otherwise SCAS. Says whether its condition stopped it.
    #[inline(always)]
    fn search(&mut self, two: bool, repeat: Repeat) -> Result<bool, Exception> {
        let indexes = &[Reg32::Edi, Reg32::Esi][..1 + usize::from(two)];
        let stop_if_equal = repeat == Repeat::WhileNotEqual;
        loop {
            let a = if two {
                self.load(Reg32::Esi)?
            } else {
                self.cpu.eax() & W::MASK
            };
            let b = self.load(Reg32::Edi)?;
            let stopped = (a == b) == stop_if_equal;
            if stopped || self.left == 1 {
                self.advance(indexes, 1);
                self.cpu.flags = compare::<W>(a, b).merged_into(self.cpu.flags);
                return Ok(stopped);
            }
            // The last element is left to the comparison above, which yields the flags.
            let to = self.run_at(Reg32::Edi, self.left - 1, Access::Read);
            let from = if two {
                self.run_at(Reg32::Esi, self.left - 1, Access::Read)
            } else {
                to
            };
            let count = from.count.min(to.count);
            let done = if count <= SHORT {
                1
            } else if two {
                let (sources, targets) = (self.elements(from, count), self.elements(to, count));
                passed(count, self.down, |range| {
                    let pairs = sources[range.clone()].iter().zip(&targets[range]);
                    pairs.fold(false, |stop, (a, b)| stop | ((a == b) == stop_if_equal))
                })
            } else {
                let (key, targets) = (bytes_of::<N>(a), self.elements(to, count));
                passed(count, self.down, |range| {
                    let targets = targets[range].iter();
                    targets.fold(false, |stop, b| stop | ((key == *b) == stop_if_equal))
                })
            };
            self.advance(indexes, done);
        }
    }
}

#[derive(Clone, Copy)]
struct Run {
    /// The physical address of the element that comes first.
    first: u32,
    count: u32,
}

#[inline(always)]
fn bytes_of<const N: usize>(value: u32) -> [u8; N] {
    std::array::from_fn(|i| value.to_le_bytes()[i])
}

#[inline(always)]
fn copy(memory: &mut Memory, from: u32, to: u32, length: u32) {
    memory
        .move_bytes(Linear32(from), Linear32(to), length as usize)
        .expect(IN_MEMORY);
}

/// Fills `length` bytes with copies of the first `period` of them, or of the last if `down`.
fn replicate(memory: &mut Memory, start: u32, length: u32, period: u32, down: bool) {
    let mut done = period;
    while done < length {
        let count = done.min(length - done);
        let (from, to) = if down {
            (length - count, length - done - count)
        } else {
            (0, done)
        };
        copy(memory, start + from, start + to, count);
        done += count;
    }
}

/// How many elements of a run a search passes over, given a test for a stop in a range of them.
#[inline(always)]
fn passed(run: u32, down: bool, stops: impl Fn(std::ops::Range<usize>) -> bool) -> u32 {
    let run = run as usize;
    let next = |done, count| {
        let start = if down { run - done - count } else { done };
        start..start + count
    };
    let mut done = 0;
    while done + BLOCK <= run && !stops(next(done, BLOCK)) {
        done += BLOCK;
    }
    while done < run && !stops(next(done, 1)) {
        done += 1;
    }
    done as u32
}
