//! What an instruction does to control flow and to the mode.

use dosplus_bus::FarPtr;
use dosplus_cpu::Seg;

use super::ir::{Alu, Float, Instruction, Op, Operand, StringOp, Target};
use crate::mode::Mode;

/// The ways that control can go on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Flow {
    Next,
    Branch(FarPtr),
    Jump(FarPtr),
    /// Goes elsewhere, to a known place or not, and is likely to come back to the next instruction.
    Call(Option<FarPtr>),
    Unknown,
}

impl Instruction {
    pub(crate) fn flow(&self) -> Flow {
        let known = |target| match target {
            Target::Near(offset) => Some(FarPtr::new(self.pc.segment, offset)),
            Target::Far(pointer) => Some(pointer),
            Target::NearIndirect(_) | Target::FarIndirect(_) => None,
        };
        match self.op {
            Op::Branch(_, offset) => Flow::Branch(FarPtr::new(self.pc.segment, offset)),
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
            Op::Alu(Alu::Cmp, ..) => false,
            Op::Move(_, to, _)
            | Op::Alu(_, _, to, _)
            | Op::Unary(_, _, to)
            | Op::Shift(_, _, to, _)
            | Op::Pop(to) => through(to),
            Op::Exchange(_, first, second) => through(first) || through(second),
            Op::Push(_)
            | Op::PushAll
            | Op::PushFlags
            | Op::Enter(_)
            | Op::Call(_)
            | Op::Interrupt(_) => mode.checks(Seg::Ss),
            Op::String(form) | Op::Repeat(form, _) => {
                matches!(form.op, StringOp::Move | StringOp::Store)
            }
            Op::Float(
                Float::Memory {
                    address,
                    stores: 1..,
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
        self.op == Op::SetInterrupt(true) || self.loads_tracked_segment() == Some(Seg::Ss)
    }

    /// The segment register that it loads, if the mode depends on that one.
    pub(crate) fn loads_tracked_segment(&self) -> Option<Seg> {
        match self.op {
            Op::Move(_, Operand::Segment(segment), _)
            | Op::Pop(Operand::Segment(segment))
            | Op::LoadFar(segment, ..) => Mode::tracks(segment).then_some(segment),
            _ => None,
        }
    }
}
