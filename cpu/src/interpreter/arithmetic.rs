//! Addition, subtraction and logic. Intel leaves AF undefined after logic; here it is clear.

use super::operand::Place;
use super::processor::Processor;
use super::status::Status;
use super::width::{Numbered, Width, numbered};
use super::{Core, Flow, Step};

/// An operation on two operands that sets all six status flags.
#[derive(Clone, Copy)]
pub(super) enum Op {
    Add,
    Or,
    Adc,
    Sbb,
    And,
    Sub,
    Xor,
    Cmp,
    Test,
}

numbered!(Op & 7: 0 => Add, 1 => Or, 2 => Adc, 3 => Sbb, 4 => And, 5 => Sub, 6 => Xor, _ => Cmp);

/// The flags of `a - b`.
#[inline(always)]
pub(super) fn compare<W: Width>(a: u32, b: u32) -> Status {
    Status::of_sum::<W>(a, b, u64::from(a).wrapping_sub(b.into()))
}

impl<P: Processor> Core<'_, P> {
    #[inline(always)]
    fn apply<W: Width>(&mut self, op: Op, target: Place, b: u32) -> Step {
        let a = self.read::<W>(target)?;
        let [wide_a, wide_b, carry] = [u64::from(a), b.into(), self.status.carry().into()];
        let sum = |result| (result as u32, Status::of_sum::<W>(a, b, result));
        let logic = |result| (result, Status::of_logic::<W>(result));
        let result;
        (result, self.status) = match op {
            Op::Add => sum(wide_a + wide_b),
            Op::Adc => sum(wide_a + wide_b + carry),
            Op::Sub | Op::Cmp => sum(wide_a.wrapping_sub(wide_b)),
            Op::Sbb => sum(wide_a.wrapping_sub(wide_b + carry)),
            Op::And | Op::Test => logic(a & b),
            Op::Or => logic(a | b),
            Op::Xor => logic(a ^ b),
        };
        if !matches!(op, Op::Cmp | Op::Test) {
            self.write::<W>(target, result)?;
        }
        Ok(Flow::Next)
    }

    #[inline(always)]
    pub(super) fn op_rm_reg<W: Width>(&mut self, op: Op) -> Step {
        let (reg, place) = self.modrm()?;
        self.apply::<W>(op, place, W::get(self.cpu, reg))
    }

    #[inline(always)]
    pub(super) fn op_reg_rm<W: Width>(&mut self, op: Op) -> Step {
        let (reg, place) = self.modrm()?;
        self.apply::<W>(op, Place::Register(reg), self.read::<W>(place)?)
    }

    #[inline(always)]
    pub(super) fn op_imm<W: Width>(&mut self, op: Op, target: Place) -> Step {
        let value = self.fetch::<W>()?;
        self.apply::<W>(op, target, value)
    }

    /// Opcodes 80h to 83h, whose reg field is the operation. `I` is the size of the immediate.
    #[inline(always)]
    pub(super) fn op_rm_imm<W: Width, I: Width>(&mut self) -> Step {
        let (reg, place) = self.modrm()?;
        let value = self.fetch_signed::<I>()? & W::MASK;
        self.apply::<W>(Op::numbered(reg), place, value)
    }

    /// The 486's XADD, by which the C++ library of DJGPP counts references.
    pub(super) fn xadd<W: Width>(&mut self) -> Step {
        let (reg, place) = self.modrm()?;
        let before = self.read::<W>(place)?;
        self.apply::<W>(Op::Add, place, W::get(self.cpu, reg))?;
        match place {
            Place::Register(target) if target & 7 == reg => Ok(Flow::Next),
            _ => self.put::<W>(Place::Register(reg), before),
        }
    }

    /// INC and DEC leave CF alone.
    #[inline(always)]
    pub(super) fn inc_dec<W: Width>(&mut self, op: Op, place: Place) -> Step {
        let carry = self.status.carry();
        self.apply::<W>(op, place, 1)?;
        self.set_carry(carry)
    }

    /// NOT changes no flags.
    #[inline(always)]
    pub(super) fn not<W: Width>(&mut self, place: Place) -> Step {
        self.put::<W>(place, !self.read::<W>(place)?)
    }

    #[inline(always)]
    pub(super) fn neg<W: Width>(&mut self, place: Place) -> Step {
        let value = self.read::<W>(place)?;
        self.status = compare::<W>(0, value);
        self.put::<W>(place, value.wrapping_neg())
    }

    #[inline(always)]
    pub(super) fn set_carry(&mut self, carry: bool) -> Step {
        self.status = self.status.with_carry(carry);
        Ok(Flow::Next)
    }
}
