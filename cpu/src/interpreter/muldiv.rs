//! Multiplication and division.
//!
//! Intel defines only CF and OF after a multiplication, and no flag after a division. Here a
//! product clears SF and AF and sets ZF and PF to the opposite of CF. A quotient sets ZF and PF
//! and clears the rest. A divide error leaves the flags alone.

use super::operand::{ACCUMULATOR, Place};
use super::processor::Processor;
use super::status::Status;
use super::width::{Width, Word};
use super::{Core, Step};

/// AH, DX or EDX, the upper half of a product or a dividend.
const fn upper_half<W: Width>() -> u8 {
    if W::BITS == 8 { 4 } else { 2 }
}

#[inline(always)]
fn status_of_product(overflow: bool) -> Status {
    Status::of_logic::<Word>(overflow.into()).with(overflow, overflow)
}

#[inline(always)]
fn fits_signed<W: Width>(value: i64) -> bool {
    i64::from(W::signed(value as u32)) == value
}

impl<P: Processor> Core<'_, P> {
    #[inline(always)]
    pub(super) fn mul<W: Width>(&mut self, place: Place) -> Step {
        let product = u64::from(W::get(self.cpu, 0)) * u64::from(self.read::<W>(place)?);
        self.status = status_of_product(product > W::MASK.into());
        self.set_halves::<W>(product, product >> W::BITS)
    }

    #[inline(always)]
    pub(super) fn imul<W: Width>(&mut self, place: Place) -> Step {
        let product = self.signed_product::<W>(W::get(self.cpu, 0), self.read::<W>(place)?);
        self.set_halves::<W>(product, product >> W::BITS)
    }

    /// IMUL with two operands.
    #[inline(always)]
    pub(super) fn imul_reg_rm<V: Width>(&mut self) -> Step {
        let (reg, place) = self.modrm()?;
        let product = self.signed_product::<V>(V::get(self.cpu, reg), self.read::<V>(place)?);
        self.put::<V>(Place::Register(reg), product as u32)
    }

    /// IMUL with three operands. `I` is the size of the immediate.
    #[inline(always)]
    pub(super) fn imul_imm<V: Width, I: Width>(&mut self) -> Step {
        let (reg, place) = self.modrm()?;
        let factor = self.fetch_signed::<I>()?;
        let product = self.signed_product::<V>(factor, self.read::<V>(place)?);
        self.put::<V>(Place::Register(reg), product as u32)
    }

    #[inline(always)]
    fn signed_product<W: Width>(&mut self, a: u32, b: u32) -> u64 {
        let product = i64::from(W::signed(a)) * i64::from(W::signed(b));
        self.status = status_of_product(!fits_signed::<W>(product));
        product as u64
    }

    #[inline(always)]
    pub(super) fn div<W: Width>(&mut self, place: Place) -> Step {
        let upper = u64::from(W::get(self.cpu, upper_half::<W>()));
        let divisor = u64::from(self.read::<W>(place)?);
        if upper >= divisor {
            return self.divide_error();
        }
        let dividend = upper << W::BITS | u64::from(W::get(self.cpu, 0));
        self.status = Status::of_logic::<W>(0);
        self.set_halves::<W>(dividend / divisor, dividend % divisor)
    }

    /// Unlike the 8086, the 80186 can give the most negative quotient.
    #[inline(always)]
    pub(super) fn idiv<W: Width>(&mut self, place: Place) -> Step {
        let upper = i64::from(W::signed(W::get(self.cpu, upper_half::<W>())));
        let dividend = upper << W::BITS | i64::from(W::get(self.cpu, 0));
        let divisor = W::signed(self.read::<W>(place)?).into();
        match dividend.checked_div(divisor) {
            Some(quotient) if fits_signed::<W>(quotient) => {
                self.status = Status::of_logic::<W>(0);
                self.set_halves::<W>(quotient as u64, (dividend % divisor) as u64)
            }
            _ => self.divide_error(),
        }
    }

    #[inline(always)]
    fn set_halves<W: Width>(&mut self, lower: u64, upper: u64) -> Step {
        self.write::<W>(ACCUMULATOR, lower as u32)?;
        self.put::<W>(Place::Register(upper_half::<W>()), upper as u32)
    }
}
