//! How each processor reaches memory and registers.
//!
//! The interpreter is compiled once for each [`Processor`], so an 80186 makes none of a 386's
//! checks, and never asks which it is.

use std::ops::Range;

use dosplus_bus::{FarPtr, Linear32, Memory};

use super::width::{Numbered, Width};
use crate::{Access, Cpu, Exception, Reg8, Reg32, Sreg};

/// An offset in the segment that a register stands for.
#[derive(Clone, Copy)]
pub(super) struct Address {
    pub(super) segment: Sreg,
    pub(super) offset: u32,
}

impl Address {
    #[inline(always)]
    pub(super) fn new(segment: Sreg, offset: u32) -> Self {
        Self { segment, offset }
    }

    /// The address `bytes` further on, with an offset that wraps at `mask`.
    #[inline(always)]
    pub(super) fn plus(self, bytes: u32, mask: u32) -> Self {
        Self::new(self.segment, self.offset.wrapping_add(bytes) & mask)
    }

    #[inline(always)]
    pub(super) fn far(self, cpu: &Cpu) -> FarPtr {
        FarPtr::new(cpu.selector(self.segment), self.offset as u16)
    }
}

pub(super) trait Processor {
    const IS_386: bool;

    fn load<W: Width>(cpu: &Cpu, memory: &Memory, at: Address) -> Result<u32, Exception>;

    fn store<W: Width>(
        cpu: &Cpu,
        memory: &mut Memory,
        at: Address,
        value: u32,
    ) -> Result<(), Exception>;

    /// The physical addresses of up to `most` bytes that lie side by side and allow the access.
    fn span(cpu: &Cpu, memory: &Memory, at: Address, most: u32, access: Access) -> Range<u32>;

    /// Runs the code for one opcode.
    fn instruction<T>(code: impl FnOnce() -> T) -> T;

    /// Writes the register that the low three bits of `register` select.
    #[inline(always)]
    fn set<W: Width>(cpu: &mut Cpu, register: u8, value: u32) {
        match W::BITS {
            8 => cpu.set_reg8(Reg8::numbered(register), value as u8),
            _ => Self::merge(&mut cpu.regs[usize::from(register & 7)], value, W::MASK),
        }
    }

    /// Writes as much of an index or a count as `mask` covers.
    #[inline(always)]
    fn set_masked(cpu: &mut Cpu, register: Reg32, value: u32, mask: u32) {
        Self::merge(&mut cpu.regs[register as usize], value, mask);
    }

    #[inline(always)]
    fn merge(register: &mut u32, value: u32, mask: u32) {
        let kept = if Self::IS_386 { *register & !mask } else { 0 };
        *register = kept | value & mask;
    }

    /// The bits of an offset, for an address size.
    #[inline(always)]
    fn mask(is_wide: bool) -> u32 {
        if Self::IS_386 && is_wide {
            u32::MAX
        } else {
            0xFFFF
        }
    }
}

pub(super) struct I80186;

impl Processor for I80186 {
    const IS_386: bool = false;

    #[inline(always)]
    fn instruction<T>(code: impl FnOnce() -> T) -> T {
        code()
    }

    #[inline(always)]
    fn load<W: Width>(cpu: &Cpu, memory: &Memory, at: Address) -> Result<u32, Exception> {
        Ok(match W::BITS {
            8 => memory.read_u8(at.far(cpu)).into(),
            _ => memory.read_u16(at.far(cpu)).into(),
        })
    }

    #[inline(always)]
    fn store<W: Width>(
        cpu: &Cpu,
        memory: &mut Memory,
        at: Address,
        value: u32,
    ) -> Result<(), Exception> {
        match W::BITS {
            8 => memory.write_u8(at.far(cpu), value as u8),
            _ => memory.write_u16(at.far(cpu), value as u16),
        }
        Ok(())
    }

    #[inline(always)]
    fn span(cpu: &Cpu, _: &Memory, at: Address, most: u32, _: Access) -> Range<u32> {
        let start = at.far(cpu).linear().get();
        start..(start + most).min(Memory::SIZE as u32)
    }
}

pub(super) struct I80386;

impl I80386 {
    /// Checks an access against its segment. In real mode only its first byte must be inside.
    #[inline(always)]
    fn linear(cpu: &Cpu, at: Address, length: u32, access: Access) -> Result<Linear32, Exception> {
        let linear = match cpu.is_protected() {
            true => cpu.wide.caches[at.segment as usize].linear(at.offset, length, access),
            false => (at.offset <= 0xFFFF).then(|| at.far(cpu).into()),
        };
        linear.ok_or(match at.segment {
            Sreg::Ss => Exception::new(Exception::STACK, 0),
            _ => Exception::GENERAL,
        })
    }

    /// Checks an access against its segment and the end of memory, without making it.
    pub(super) fn check(
        cpu: &Cpu,
        memory: &Memory,
        at: Address,
        length: usize,
        access: Access,
    ) -> Result<Linear32, Exception> {
        let linear = Self::linear(cpu, at, length as u32, access)?;
        match length <= memory.size().saturating_sub(linear.0) as usize {
            true => Ok(linear),
            false => Err(Exception::page_fault(
                linear.max(Linear32(memory.size())),
                access,
            )),
        }
    }
}

impl Processor for I80386 {
    const IS_386: bool = true;

    /// One function with all of them, in both sizes, would take minutes to compile.
    #[inline(never)]
    fn instruction<T>(code: impl FnOnce() -> T) -> T {
        code()
    }

    #[inline(always)]
    fn load<W: Width>(cpu: &Cpu, memory: &Memory, at: Address) -> Result<u32, Exception> {
        let at = Self::linear(cpu, at, W::BYTES, Access::Read)?;
        match W::BITS {
            8 => memory.load(at).map(|[byte]| byte.into()),
            16 => memory
                .load(at)
                .map(|bytes| u16::from_le_bytes(bytes).into()),
            _ => memory.load(at).map(u32::from_le_bytes),
        }
        .map_err(|unmapped| Exception::page_fault(unmapped.0, Access::Read))
    }

    #[inline(always)]
    fn store<W: Width>(
        cpu: &Cpu,
        memory: &mut Memory,
        at: Address,
        value: u32,
    ) -> Result<(), Exception> {
        let at = Self::linear(cpu, at, W::BYTES, Access::Write)?;
        match W::BITS {
            8 => memory.store(at, [value as u8]),
            16 => memory.store(at, (value as u16).to_le_bytes()),
            _ => memory.store(at, value.to_le_bytes()),
        }
        .map_err(|unmapped| Exception::page_fault(unmapped.0, Access::Write))
    }

    #[inline]
    fn span(cpu: &Cpu, memory: &Memory, at: Address, most: u32, access: Access) -> Range<u32> {
        let room = match cpu.is_protected() {
            true => cpu.wide.caches[at.segment as usize].room(at.offset, access),
            false => 0x1_0000_u64.saturating_sub(at.offset.into()),
        };
        let linear = cpu.base(at.segment).plus(at.offset);
        let length = memory.slice(linear, room.min(most.into()) as usize).len();
        let start = memory.physical(linear) as u32;
        start..start + length as u32
    }
}
