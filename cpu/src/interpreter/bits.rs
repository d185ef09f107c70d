//! The 386's instructions on single bits.
//!
//! BT and its kin change only CF. BSF and BSR set the flags as testing their source would, and
//! leave the destination alone if that is zero.

use super::operand::Place;
use super::processor::Processor;
use super::status::Status;
use super::width::{Byte, Numbered, Width, numbered};
use super::{Core, Flow, Step};

/// What becomes of a bit after it is copied to CF.
#[derive(Clone, Copy)]
pub(super) enum BitOp {
    Keep,
    Set,
    Reset,
    Complement,
}

numbered!(BitOp & 3: 0 => Keep, 1 => Set, 2 => Reset, _ => Complement);

impl<P: Processor> Core<'_, P> {
    /// A bit number in a register is signed, and reaches beyond an operand in memory.
    pub(super) fn bit_by_reg<V: Width>(&mut self, op: BitOp) -> Step {
        let (reg, mut place) = self.modrm()?;
        let number = V::signed(V::get(self.cpu, reg));
        if let Place::Memory(at) = &mut place {
            *at = at.plus((number >> 3) as u32 & !(V::BYTES - 1), self.address_mask());
        }
        self.bit::<V>(op, place, number as u32)
    }

    /// Opcode 0F BAh.
    pub(super) fn bit_by_imm<V: Width>(&mut self) -> Step {
        let (reg @ 4.., place) = self.modrm()? else {
            return self.invalid();
        };
        let number = self.fetch::<Byte>()?;
        self.bit::<V>(BitOp::numbered(reg), place, number)
    }

    fn bit<V: Width>(&mut self, op: BitOp, place: Place, number: u32) -> Step {
        let (value, bit) = (self.read::<V>(place)?, 1 << (number % V::BITS));
        self.status = self.status.with_carry(value & bit != 0);
        match op {
            BitOp::Keep => Ok(Flow::Next),
            BitOp::Set => self.put::<V>(place, value | bit),
            BitOp::Reset => self.put::<V>(place, value & !bit),
            BitOp::Complement => self.put::<V>(place, value ^ bit),
        }
    }

    /// BSF and BSR. `find` gives the number of a bit in a value that is not zero.
    pub(super) fn bit_scan<V: Width>(&mut self, find: fn(u32) -> u32) -> Step {
        let (reg, place) = self.modrm()?;
        let value = self.read::<V>(place)?;
        self.status = Status::of_logic::<V>(value);
        match value {
            0 => Ok(Flow::Next),
            _ => self.put::<V>(Place::Register(reg), find(value)),
        }
    }

    pub(super) fn set_if(&mut self, condition: bool) -> Step {
        let (_, place) = self.modrm()?;
        self.put::<Byte>(place, condition.into())
    }
}
