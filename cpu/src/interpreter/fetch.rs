//! Fetching the bytes of an instruction.
//!
//! An 80186 shifts them out of a host register. A 386 has longer instructions, which must lie
//! inside the code segment, so it copies them and counts how many it may use.

use dosplus_bus::{FarPtr, Linear32, Memory};

use super::processor::Processor;
use super::width::{Byte, Width, Word};
use super::{Core, Fallible, Fault};
use crate::{Access, Cpu, Exception, Sreg};

/// The most bytes that a 386 allows an instruction.
const LONGEST: u32 = 15;

/// What a 386 needs to know of CS for every instruction.
#[derive(Clone, Copy, Default)]
pub(super) struct CodeSegment {
    pub(super) base: Linear32,
    limit: u32,
    pub(super) is_big: bool,
}

impl CodeSegment {
    #[inline]
    pub(super) fn of(cpu: &Cpu) -> Self {
        let descriptor = cpu.wide.caches[Sreg::Cs as usize].descriptor;
        Self {
            base: cpu.base(Sreg::Cs),
            limit: if cpu.is_protected() {
                descriptor.limit()
            } else {
                0xFFFF
            },
            is_big: descriptor.is_big(),
        }
    }
}

/// A 386's current instruction.
#[derive(Default)]
pub(super) struct Prefetched {
    /// With room to read a whole `u32` at any of the first sixteen.
    bytes: [u8; 20],
    /// How many of them may be fetched.
    usable: u32,
}

/// Gathers eight bytes of code, wrapping inside the segment.
#[cold]
fn fetch_wrapping(memory: &Memory, pc: FarPtr) -> u64 {
    u64::from_le_bytes(std::array::from_fn(|i| memory.read_u8(pc.plus(i as u16))))
}

impl<P: Processor> Core<'_, P> {
    /// An 80186 reads ahead far enough for any instruction, not counting its prefixes.
    #[inline(always)]
    pub(super) fn fill_queue(&mut self) {
        let pc = FarPtr::new(self.cpu.cs(), self.ip as u16);
        self.queue = match self.memory.bytes()[pc.linear().get() as usize..].first_chunk() {
            Some(bytes) if pc.offset <= 0xFFF8 => u64::from_le_bytes(*bytes),
            _ => fetch_wrapping(self.memory, pc),
        };
    }

    /// A 386 reads the whole of an instruction.
    #[inline(always)]
    pub(super) fn prefetch(&mut self) {
        let is_inside = u64::from(self.ip) + u64::from(LONGEST) <= self.code.limit.into();
        match self.memory.load::<16>(self.code.base.plus(self.ip)) {
            Ok(bytes) if is_inside => {
                self.prefetched.bytes[..16].copy_from_slice(&bytes);
                self.prefetched.usable = LONGEST;
            }
            _ => self.prefetch_at_edge(),
        }
    }

    /// Near the end of the segment or of memory. In real mode IP wraps.
    #[cold]
    fn prefetch_at_edge(&mut self) {
        let mask = P::mask(self.cpu.is_protected());
        self.ip &= mask;
        self.prefetched = Prefetched::default();
        for index in 0..LONGEST {
            let offset = self.ip.checked_add(index).map(|offset| offset & mask);
            let offset = offset.filter(|&offset| offset <= self.code.limit);
            let Some(Ok([byte])) =
                offset.map(|offset| self.memory.load(self.code.base.plus(offset)))
            else {
                return;
            };
            self.prefetched.bytes[index as usize] = byte;
            self.prefetched.usable += 1;
        }
    }

    /// Says why the instruction cannot have another byte.
    #[cold]
    #[inline(never)]
    fn fetch_fault(&self) -> Fault {
        let usable = self.prefetched.usable;
        self.raise(match self.start.checked_add(usable) {
            Some(offset) if usable < LONGEST && offset <= self.code.limit => {
                Exception::page_fault(self.code.base.plus(offset), Access::Read)
            }
            _ => Exception::GENERAL,
        })
    }

    /// What a 386 has yet to fetch of this instruction, and then some.
    #[inline(always)]
    pub(super) fn upcoming(&self) -> &[u8] {
        &self.prefetched.bytes[self.ip.wrapping_sub(self.start) as usize % 16..]
    }

    /// The next four bytes, which may not all be part of the instruction.
    #[inline(always)]
    pub(super) fn peek(&self) -> u32 {
        match P::IS_386 {
            true => self
                .upcoming()
                .first_chunk()
                .map_or(0, |bytes| u32::from_le_bytes(*bytes)),
            false => self.queue as u32,
        }
    }

    #[inline(always)]
    pub(super) fn fetch<W: Width>(&mut self) -> Fallible<u32> {
        let value = self.peek() & W::MASK;
        if !P::IS_386 {
            self.queue >>= W::BITS;
            self.ip = (self.ip as u16).wrapping_add(W::BYTES as u16).into();
            return Ok(value);
        }
        self.ip = self.ip.wrapping_add(W::BYTES);
        if self.ip.wrapping_sub(self.start) > self.prefetched.usable {
            return Err(self.fetch_fault());
        }
        Ok(value)
    }

    #[inline(always)]
    pub(super) fn fetch_byte(&mut self) -> Fallible<u8> {
        Ok(self.fetch::<Byte>()? as u8)
    }

    /// Fetches an immediate of any size, and sign-extends it.
    #[inline(always)]
    pub(super) fn fetch_signed<W: Width>(&mut self) -> Fallible<u32> {
        Ok(W::signed(self.fetch::<W>()?) as u32)
    }

    /// Fetches a segment and an offset.
    #[inline(always)]
    pub(super) fn fetch_far<V: Width>(&mut self) -> Fallible<(u16, u32)> {
        let offset = self.fetch::<V>()?;
        Ok((self.fetch::<Word>()? as u16, offset))
    }
}
