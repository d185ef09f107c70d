//! What an instruction does to control flow, to memory and to the mode.

use dosplus_cpu::{Access, Reg8, Reg16, Sreg};

use super::ir::{Address, Alu, BitOp, Float, Instruction, Op, Operand, StringOp, Target, Width};
use crate::mode::{Mode, Pc};

/// The ways that control can go on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Flow {
    Next,
    Branch(Pc),
    Jump(Pc),
    /// Goes elsewhere, to a known place or not, and is likely to come back to the next instruction.
    Call(Option<Pc>),
    Unknown,
}

impl Instruction {
    pub(crate) fn flow(&self) -> Flow {
        let known = |target| match target {
            Target::Near(offset) => Some(self.pc.at(offset)),
            Target::Far(pointer) => Some(pointer),
            Target::NearIndirect(_) | Target::FarIndirect(_) => None,
        };
        match self.op {
            Op::Branch(_, offset) => Flow::Branch(self.pc.at(offset)),
            Op::Jump(target) => known(target).map_or(Flow::Unknown, Flow::Jump),
            Op::Call(target) => Flow::Call(known(target)),
            Op::Interrupt(_) | Op::Interpret => Flow::Call(None),
            Op::Return(..) | Op::InterruptReturn | Op::Halt | Op::Select(_) => Flow::Unknown,
            _ => Flow::Next,
        }
    }

    /// Whether it may store into translated code, and so change what runs next.
    pub(crate) fn may_hit_code(&self, mode: Mode) -> bool {
        let through = |operand| matches!(operand, Operand::Memory(at) if mode.checks(at.segment));
        match self.op {
            Op::Alu(Alu::Cmp, ..) | Op::BitTest(BitOp::Test, ..) => false,
            Op::Move(_, to, _)
            | Op::Alu(_, _, to, _)
            | Op::Unary(_, _, to)
            | Op::Shift(_, _, to, _)
            | Op::DoubleShift(_, _, to, ..)
            | Op::BitTest(_, _, to, _)
            | Op::SetIf(_, to)
            | Op::Pop(_, to) => through(to),
            Op::Exchange(_, first, second) => through(first) || through(second),
            Op::Push(..)
            | Op::PushAll(_)
            | Op::PushFlags(_)
            | Op::Enter(_)
            | Op::Call(_)
            | Op::Interrupt(_) => mode.checks(Sreg::Ss),
            Op::String(form) | Op::Repeat(form, _) => {
                matches!(form.op, StringOp::Move | StringOp::Store)
            }
            Op::Float(
                Float::Memory {
                    address,
                    access: Access::Write,
                    ..
                }
                | Float::StoreControl(address)
                | Float::StoreStatus(Some(address)),
            ) => mode.checks(address.segment),
            _ => false,
        }
    }

    /// Whether no interrupt may come between it and the next instruction.
    pub(crate) fn shadows_interrupts(&self) -> bool {
        self.op == Op::SetInterrupt(true) || self.op.loaded_segment() == Some(Sreg::Ss)
    }

    /// The segment register that it loads, if that can lead on to code for another mode.
    pub(crate) fn loads_tracked_segment(&self, mode: Mode) -> Option<Sreg> {
        self.op
            .loaded_segment()
            .filter(|&segment| mode.tracks(segment))
    }
}

impl Op {
    fn loaded_segment(self) -> Option<Sreg> {
        match self {
            Self::Move(_, Operand::Segment(segment), _)
            | Self::Pop(_, Operand::Segment(segment))
            | Self::LoadFar(segment, ..) => Some(segment),
            _ => None,
        }
    }

    /// Whether a 386 may raise an exception for an access or a selector. In real mode it checks
    /// only 32-bit offsets.
    pub(super) fn may_fault(self, mode: Mode) -> bool {
        let checks_selector =
            self.loaded_segment().is_some() || matches!(self, Self::Jump(Target::Far(_)));
        match self.address() {
            Some(address) => mode.is_protected() || address.size == Width::Dword,
            None => mode.is_protected() && (checks_selector || self.uses_stack()),
        }
    }

    /// Whether it may write to `base`, one of BX, SP, BP, SI and DI. Pushes and pops do not count.
    pub(crate) fn may_change(self, base: Reg16) -> bool {
        let is = |operand| match operand {
            Operand::General(register) => register == base,
            Operand::Byte(Reg8::Bl | Reg8::Bh) => base == Reg16::Bx,
            _ => false,
        };
        match self {
            Self::Alu(Alu::Cmp, ..) => false,
            Self::Move(_, to, _)
            | Self::Alu(_, _, to, _)
            | Self::Unary(_, _, to)
            | Self::Shift(_, _, to, _)
            | Self::DoubleShift(_, _, to, ..)
            | Self::BitTest(_, _, to, _)
            | Self::SetIf(_, to)
            | Self::Pop(_, to) => is(to),
            Self::Exchange(_, first, second) => is(first) || is(second),
            Self::Extend(_, _, to, ..)
            | Self::LoadAddress(_, to, _)
            | Self::LoadFar(_, _, to, _)
            | Self::SwapBytes(to)
            | Self::BitScan(_, _, to, _)
            | Self::MultiplyBy(_, to, ..) => to == base,
            Self::String(_) | Self::Repeat(..) => matches!(base, Reg16::Si | Reg16::Di),
            Self::Enter(_) | Self::Leave => base == Reg16::Bp,
            Self::PopAll(_) => base != Reg16::Sp,
            Self::Call(_) | Self::Interrupt(_) | Self::Interpret => true,
            Self::Nop
            | Self::Native(_)
            | Self::Translate(_)
            | Self::Test(..)
            | Self::Multiply(..)
            | Self::Divide(..)
            | Self::SetDirection(_)
            | Self::SetInterrupt(_)
            | Self::Push(..)
            | Self::PushAll(_)
            | Self::PushFlags(_)
            | Self::PopFlags(_)
            | Self::Float(_)
            | Self::Branch(..)
            | Self::Jump(_)
            | Self::Return(..)
            | Self::InterruptOnOverflow
            | Self::InterruptReturn
            | Self::Halt
            | Self::Select(_) => false,
        }
    }

    fn uses_stack(self) -> bool {
        matches!(
            self,
            Self::Push(..)
                | Self::Pop(..)
                | Self::PushAll(_)
                | Self::PopAll(_)
                | Self::PushFlags(_)
                | Self::PopFlags(_)
                | Self::Enter(_)
                | Self::Leave
                | Self::Call(_)
                | Self::Return(..)
        )
    }

    /// An address that it accesses, other than the stack's.
    pub(super) fn address(self) -> Option<Address> {
        let memory = |operand| match operand {
            Operand::Memory(address) => Some(address),
            _ => None,
        };
        match self {
            Self::Move(_, first, second)
            | Self::Exchange(_, first, second)
            | Self::Alu(_, _, first, second)
            | Self::Test(_, first, second) => memory(first).or(memory(second)),
            Self::Extend(.., operand)
            | Self::SetIf(_, operand)
            | Self::BitTest(_, _, operand, _)
            | Self::BitScan(.., operand)
            | Self::DoubleShift(_, _, operand, ..)
            | Self::Unary(.., operand)
            | Self::Shift(_, _, operand, _)
            | Self::Multiply(.., operand)
            | Self::MultiplyBy(_, _, operand, _)
            | Self::Divide(.., operand)
            | Self::Push(_, operand)
            | Self::Pop(_, operand)
            | Self::Jump(Target::NearIndirect(operand))
            | Self::Call(Target::NearIndirect(operand)) => memory(operand),
            Self::LoadFar(.., address)
            | Self::Translate(address)
            | Self::Jump(Target::FarIndirect(address))
            | Self::Call(Target::FarIndirect(address))
            | Self::Float(
                Float::Memory { address, .. }
                | Float::LoadControl(address, ..)
                | Float::StoreControl(address)
                | Float::StoreStatus(Some(address)),
            ) => Some(address),
            Self::String(form) | Self::Repeat(form, _) => Some(form.source()),
            _ => None,
        }
    }
}
