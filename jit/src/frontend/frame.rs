//! Follows SP and BP through a routine, to find whether it can touch its return address.

use dosplus_cpu::{Reg16, Sreg};

use super::effects::Store;
use super::ir::{Alu, Op, Operand, Width};
use super::region::Node;
use crate::mode::Mode;

/// SP and BP, where they are known, as distances from the return address.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Frame {
    sp: i32,
    bp: Option<i32>,
}

impl Frame {
    /// So small that no offset can wrap round to the return address.
    const LARGEST: i32 = 0x4000;
    const RETURN_ADDRESS: i32 = 4;

    /// The frame after `op`, on a stack of `size`, unless SP is lost or the return address may be.
    fn after(self, op: Op, size: Width) -> Option<Self> {
        const SP: Operand = Operand::General(Reg16::Sp);
        const BP: Operand = Operand::General(Reg16::Bp);
        let Self { mut sp, mut bp } = self;
        match op.store() {
            Store::None => {}
            Store::Stack if sp <= 0 => {}
            Store::At(to, bytes) if (to.segment, to.size) == (Sreg::Ss, size) => {
                let base = match (to.base?, to.index, to.patched) {
                    (Reg16::Sp, None, None) if !matches!(op, Op::Pop(..)) => sp,
                    (Reg16::Bp, None, None) => bp?,
                    _ => return None,
                };
                let at = base.checked_add(size.extend(to.displacement))?;
                let is_apart = at >= Self::RETURN_ADDRESS || at <= -i32::from(bytes);
                (is_apart && at.unsigned_abs() < Self::LARGEST as u32).then_some(())?;
            }
            _ => return None,
        }
        let step = |width: Width| i32::from(width.bytes());
        match op {
            Op::Move(width, BP, SP) if width == size => bp = Some(sp),
            Op::Move(width, SP, BP) if width == size => sp = bp?,
            Op::Enter(bytes) => {
                (sp, bp) = (sp - step(size) - i32::from(bytes), Some(sp - step(size)))
            }
            Op::Leave => (sp, bp) = (bp? + step(size), None),
            Op::Alu(Alu::Add, width, SP, Operand::Immediate(n)) if width == size => {
                sp = sp.checked_add(size.extend(n))?;
            }
            Op::Alu(Alu::Sub, width, SP, Operand::Immediate(n)) if width == size => {
                sp = sp.checked_sub(size.extend(n))?;
            }
            Op::PushAll(_) | Op::PopAll(_) => return None,
            _ if op.may_change(Reg16::Sp) || op.loaded_segment() == Some(Sreg::Ss) => return None,
            _ => {
                sp += op.stack_change().unwrap_or(0);
                bp = bp.filter(|_| !op.may_change(Reg16::Bp));
            }
        }
        (sp.unsigned_abs() < Self::LARGEST as u32).then_some(Self { sp, bp })
    }
}

/// Whether every return is sure to pop what the call has pushed: the routine stores only to its frame.
pub(super) fn keeps_return_address(nodes: &[Node], mode: Mode) -> bool {
    let size = Width::of_segment(mode.has_big_stack());
    let mut frames = vec![None; nodes.len()];
    let mut pending = vec![(0, Frame { sp: 0, bp: None })];
    while let Some((index, frame)) = pending.pop() {
        let op = nodes[index].instruction.op;
        match frames[index].replace(frame) {
            Some(earlier) if earlier == frame => {}
            None if matches!(op, Op::Return(..)) && frame.sp == 0 => {}
            None if !matches!(op, Op::Return(..)) => match frame.after(op, size) {
                Some(after) => pending.extend(nodes[index].successors().map(|to| (to, after))),
                None => return false,
            },
            _ => return false,
        }
    }
    true
}
