//! Puts copies of small routines in place of the calls to them.
//!
//! The guest's stack gets its return address as ever. What goes is the host's call and return, two
//! checks of the budget, and the loss of all that was known before the call.

use dosplus_cpu::{Reg16, Sreg};

use super::decode::Decoder;
use super::effects::{Flow, Store};
use super::ir::{Alu, Distance, Op, Operand, Target, Width};
use super::region::{self, Edge, Known, Node};
use super::tails;
use crate::mode::{Mode, Pc};

/// The most instructions in a routine, apart from those that it inlines in turn.
const ROUTINE_SIZE: usize = 48;
const MOST_DEPTH: u8 = 3;

pub(crate) struct Inliner<'a, K> {
    pub(crate) decoder: &'a Decoder<'a>,
    /// It stops at no translation.
    pub(crate) known: K,
    /// The instructions that may still be added.
    pub(crate) room: usize,
}

impl<K: Fn(Pc) -> Known> Inliner<'_, K> {
    /// Puts each routine that will do after its call.
    pub(crate) fn expand(&mut self, nodes: Vec<Node>) -> Vec<Node> {
        let own = nodes.len();
        let nodes = tails::duplicate(nodes, self.room / 4);
        self.room -= nodes.len() - own;
        let routines: Vec<_> = nodes.iter().map(|node| self.routine_for(node)).collect();
        let places = region::places(routines.iter().map(Vec::len));
        let mut all = Vec::with_capacity(places[nodes.len()]);
        for (node, routine) in nodes.into_iter().zip(routines) {
            let mut node = node.renumbered(|to| places[to]);
            let (landing, first) = (node.next, all.len() + 1);
            if !routine.is_empty() {
                node.instruction.op = Op::Descend(distance(node.instruction.op));
                (node.next, node.target) = (Some(Edge::Inside(first)), None);
            }
            all.push(node);
            all.extend(routine.into_iter().map(|inner| {
                let mut inner = inner.renumbered(|to| first + to);
                if matches!(inner.instruction.op, Op::Ascend(..)) {
                    inner.next = inner.next.or(landing);
                }
                inner
            }));
        }
        all
    }

    /// The nodes of what `call` calls, or none. Its own returns lead nowhere yet.
    fn routine_for(&mut self, call: &Node) -> Vec<Node> {
        let Flow::Call(Some(head)) = call.instruction.flow() else {
            return Vec::new();
        };
        let (mode, landing) = (self.decoder.mode, call.instruction.next());
        let pushed = distance(call.instruction.op);
        let has_returned = matches!(call.next, Some(Edge::Inside(_)));
        let is_checked_transfer = mode.is_protected() && pushed == Distance::Far;
        if !has_returned || is_checked_transfer || call.depth == MOST_DEPTH {
            return Vec::new();
        }
        let limit = ROUTINE_SIZE.min(self.room) + 1;
        let mut nodes = region::discover(self.decoder, head, None, limit, &self.known);
        let returns = |node: &Node| matches!(node.instruction.op, Op::Return(..));
        // Copies of a recursive routine only give the host more branches to learn.
        let recurses = |node: &Node| node.instruction.flow() == Flow::Call(Some(head));
        if nodes.len() == limit
            || nodes.iter().any(recurses)
            || !nodes.iter().any(returns)
            || !nodes.iter().all(|node| self.can_inline(node, landing))
        {
            return Vec::new();
        }
        self.room -= nodes.len();
        let is_kept = keeps_return_address(&nodes, mode);
        for node in &mut nodes {
            node.depth = call.depth + 1;
            if let Op::Return(popped, released) = node.instruction.op {
                let expected = (!is_kept || popped != pushed).then_some(landing);
                node.instruction.op = Op::Ascend(popped, released, expected);
                node.instruction.may_fault = expected.is_some();
            }
        }
        self.expand(nodes)
    }

    /// What goes on by a look-up would never come back to the copy.
    fn can_inline(&self, node: &Node, landing: Pc) -> bool {
        let instruction = &node.instruction;
        match instruction.op {
            // One that goes astray finds the copy by its first byte.
            Op::Return(..) if instruction.relies_on & 1 == 0 => false,
            Op::Return(..) if self.decoder.patches.has_strayed(instruction.address) => false,
            Op::Return(Distance::Near, _) => instruction.pc.segment == landing.segment,
            Op::Return(Distance::Far, _) => !self.decoder.mode.is_protected(),
            Op::Call(_) => true,
            _ => !matches!(instruction.flow(), Flow::Unknown | Flow::Call(_)),
        }
    }
}

fn distance(call: Op) -> Distance {
    match call {
        Op::Call(Target::Far(_)) => Distance::Far,
        _ => Distance::Near,
    }
}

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
fn keeps_return_address(nodes: &[Node], mode: Mode) -> bool {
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
