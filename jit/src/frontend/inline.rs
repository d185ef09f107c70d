//! Puts copies of small routines in place of the calls to them.
//!
//! The guest's stack gets its return address as ever. What goes is the host's call and return, two
//! checks of the budget, and the loss of all that was known before the call.

use super::decode::Decoder;
use super::effects::Flow;
use super::frame::keeps_return_address;
use super::ir::{Distance, Op};
use super::region::{self, Edge, Known, Node};
use super::tails;
use crate::mode::Pc;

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
            if let (Op::Call(target), false) = (node.instruction.op, routine.is_empty()) {
                node.instruction.op = Op::Descend(target.distance());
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
        let (Op::Call(target), Flow::Call(Some(head))) =
            (call.instruction.op, call.instruction.flow())
        else {
            return Vec::new();
        };
        let (mode, landing) = (self.decoder.mode, call.instruction.next());
        let pushed = target.distance();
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
