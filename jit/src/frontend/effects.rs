//! What an instruction does to control flow, to memory and to the mode.

use dosplus_cpu::{Access, Reg16, Sreg};

use super::ir::{
    Address, Alu, BitOp, Condition, Float, Instruction, Op, Operand, StringOp, Target, Width,
};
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

/// Where an instruction writes to memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Store {
    None,
    /// Just below SP.
    Stack,
    /// So many bytes of an operand.
    At(Address, u8),
    /// Through ES:DI.
    String,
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
        match self.op.store() {
            Store::None => false,
            Store::Stack => mode.checks(Sreg::Ss),
            Store::At(address, _) => mode.checks(address.segment),
            Store::String => true,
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
    /// The operands that it names and writes to, with their width.
    fn destinations(self) -> Option<(Width, [Operand; 2])> {
        match self {
            Self::Alu(Alu::Cmp, ..) | Self::BitTest(BitOp::Test, ..) => None,
            Self::Move(width, to, _)
            | Self::Alu(_, width, to, _)
            | Self::Unary(_, width, to)
            | Self::Shift(_, width, to, _)
            | Self::DoubleShift(_, width, to, ..)
            | Self::BitTest(_, width, to, _)
            | Self::Pop(width, to) => Some((width, [to; 2])),
            Self::SetIf(_, to) => Some((Width::Byte, [to; 2])),
            Self::Exchange(width, first, second) => Some((width, [first, second])),
            _ => None,
        }
    }

    pub(super) fn store(self) -> Store {
        if let Some((width, [Operand::Memory(to), _] | [_, Operand::Memory(to)])) =
            self.destinations()
        {
            return Store::At(to, width.bytes());
        }
        match self {
            Self::Push(..)
            | Self::PushAll(_)
            | Self::PushFlags(_)
            | Self::Enter(_)
            | Self::Call(_)
            | Self::Descend(_)
            | Self::Interrupt(_) => Store::Stack,
            Self::String(form) | Self::Repeat(form, _)
                if matches!(form.op, StringOp::Move | StringOp::Store) =>
            {
                Store::String
            }
            Self::Float(Float::Memory {
                address,
                bytes,
                access: Access::Write,
                ..
            }) => Store::At(address, bytes),
            Self::Float(Float::StoreControl(address) | Float::StoreStatus(Some(address))) => {
                Store::At(address, 2)
            }
            _ => Store::None,
        }
    }

    pub(super) fn loaded_segment(self) -> Option<Sreg> {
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

    /// Whether it may write to any part of `register`. Pushes and pops do not count for SP.
    pub(crate) fn may_change(self, register: Reg16) -> bool {
        use Reg16::{Ax, Bp, Cx, Di, Dx, Si, Sp};
        let is = |operand| match operand {
            Operand::General(whole) => whole == register,
            Operand::Byte(part) => part as u8 % 4 == register as u8,
            _ => false,
        };
        match self {
            Self::Move(..)
            | Self::Alu(..)
            | Self::Unary(..)
            | Self::Shift(..)
            | Self::DoubleShift(..)
            | Self::BitTest(..)
            | Self::SetIf(..)
            | Self::Pop(..)
            | Self::Exchange(..) => (self.destinations()).is_some_and(|(_, [a, b])| is(a) || is(b)),
            Self::Extend(_, _, to, ..)
            | Self::LoadAddress(_, to, _)
            | Self::LoadFar(_, _, to, _)
            | Self::SwapBytes(to)
            | Self::BitScan(_, _, to, _)
            | Self::MultiplyBy(_, to, ..) => to == register,
            Self::Native(_) | Self::Multiply(..) | Self::Divide(..) => matches!(register, Ax | Dx),
            Self::Translate(_) | Self::Float(Float::StoreStatus(None)) => register == Ax,
            Self::String(_) | Self::Repeat(..) => matches!(register, Ax | Cx | Si | Di),
            Self::Branch(condition, _) => {
                register == Cx && !matches!(condition, Condition::Flags(_))
            }
            Self::Enter(_) | Self::Leave => register == Bp,
            Self::PopAll(_) => register != Sp,
            Self::Call(_) | Self::Interrupt(_) | Self::Interpret => true,
            Self::Nop
            | Self::Test(..)
            | Self::SetDirection(_)
            | Self::SetInterrupt(_)
            | Self::Push(..)
            | Self::PushAll(_)
            | Self::PushFlags(_)
            | Self::PopFlags(_)
            | Self::Float(_)
            | Self::Jump(_)
            | Self::Return(..)
            | Self::Descend(_)
            | Self::Ascend(..)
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
