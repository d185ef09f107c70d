//! Shifts and rotates.
//!
//! The count is masked to five bits, and a count of zero changes nothing. A count of n acts as n
//! single steps, which defines OF as that of the last. On the 80186, SHL sets AF as adding the value
//! to itself would; other shifts clear it. Rotates change only CF and OF.

use super::operand::Place;
use super::processor::Processor;
use super::status::Status;
use super::width::Width;
use super::{Core, Flow, Step};

const COUNT_MASK: u8 = 31;

/// Which way SHLD and SHRD shift.
#[derive(Clone, Copy)]
pub(super) enum Direction {
    Left,
    Right,
}

/// Rotates the low `bits` bits of `value` left, by at most `bits`.
#[inline(always)]
fn rotate(value: u64, bits: u32, count: u32) -> u64 {
    (value << count | value >> (bits - count)) & ((1 << bits) - 1)
}

/// Applies the operation that `reg` selects, `count` times, from 1 to 31.
#[inline(always)]
fn shifted<P: Processor, W: Width>(
    reg: u8,
    value: u32,
    count: u32,
    status: Status,
) -> (u32, Status) {
    let left = |result, carry| (result, status.with(carry, W::top_bit(result) != carry));
    let right = |result: u32, carry| (result, status.with(carry, W::top_bit(result ^ result << 1)));
    // RCL and RCR rotate one bit more, with CF on top.
    let (wide, wide_bits) = (
        u64::from(status.carry()) << W::BITS | u64::from(value),
        W::BITS + 1,
    );
    let last_step_right = |before: u32, result, overflow| {
        (
            result,
            Status::of_logic::<W>(result).with(before & 1 != 0, overflow),
        )
    };
    match reg {
        // ROL
        0 => {
            let result = rotate(value.into(), W::BITS, count % W::BITS) as u32;
            left(result, result & 1 != 0)
        }
        // ROR
        1 => {
            let result = rotate(value.into(), W::BITS, W::BITS - count % W::BITS) as u32;
            right(result, W::top_bit(result))
        }
        // RCL
        2 => {
            let result = rotate(wide, wide_bits, count % wide_bits);
            left(result as u32, result > W::MASK.into())
        }
        // RCR
        3 => {
            let result = rotate(wide, wide_bits, wide_bits - count % wide_bits);
            right(result as u32, result > W::MASK.into())
        }
        // SHL
        4 | 6 => {
            let before = value << (count - 1) & W::MASK;
            let status = Status::of_sum::<W>(before, before, u64::from(before) * 2);
            (
                before << 1,
                if P::IS_386 {
                    status.with_adjust(false)
                } else {
                    status
                },
            )
        }
        // SHR
        5 => {
            let before = value >> (count - 1);
            last_step_right(before, before >> 1, W::top_bit(before))
        }
        // SAR
        _ => {
            let before = W::signed(value) >> (count - 1);
            last_step_right(before as u32, (before >> 1) as u32, false)
        }
    }
}

impl<P: Processor> Core<'_, P> {
    #[inline(always)]
    pub(super) fn shift_by<W: Width>(&mut self, count: u8) -> Step {
        let (reg, place) = self.modrm()?;
        self.shift::<W>(reg, place, count)
    }

    #[inline(always)]
    pub(super) fn shift_by_imm<W: Width>(&mut self) -> Step {
        let (reg, place) = self.modrm()?;
        let count = self.fetch_byte()?;
        self.shift::<W>(reg, place, count)
    }

    #[inline(always)]
    fn shift<W: Width>(&mut self, reg: u8, place: Place, count: u8) -> Step {
        let count = u32::from(count & COUNT_MASK);
        if count == 0 {
            return Ok(Flow::Next);
        }
        let result;
        (result, self.status) = shifted::<P, W>(reg, self.read::<W>(place)?, count, self.status);
        self.put::<W>(place, result)
    }

    /// SHLD and SHRD, by an immediate if there is no `count`. A word that is shifted by more than
    /// 16 is filled from the source twice.
    pub(super) fn shift_double<V: Width>(
        &mut self,
        direction: Direction,
        count: Option<u8>,
    ) -> Step {
        let (reg, place) = self.modrm()?;
        let count = count.map_or_else(|| self.fetch_byte(), Ok)? & COUNT_MASK;
        if count == 0 {
            return Ok(Flow::Next);
        }
        let value = u64::from(self.read::<V>(place)?);
        let fill = u64::from(V::get(self.cpu, reg) * (u32::MAX / V::MASK));
        let after = |steps: u8| match direction {
            Direction::Left => ((value << 32 | fill) << steps >> 32) as u32,
            Direction::Right => ((fill << V::BITS | value) >> steps) as u32,
        };
        let (before, result) = (after(count - 1), after(count));
        let carry = match direction {
            Direction::Left => V::top_bit(before),
            Direction::Right => before & 1 != 0,
        };
        self.status = Status::of_logic::<V>(result).with(carry, V::top_bit(before ^ result));
        self.put::<V>(place, result)
    }
}
