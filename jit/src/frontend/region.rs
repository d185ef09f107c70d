//! Gathers the instructions that are translated together.
//!
//! A region grows from a hot address over branches and jumps in the same segment, and on past
//! calls, but only to places where the interpreter has been. A first translation stops at other regions.

use std::cmp::Ordering;
use std::collections::VecDeque;

use dosplus_cpu::Flags;

use super::decode::Decoder;
use super::effects::Flow;
use super::ir::{Instruction, Op, STATUS, Target};
use super::sources::Sources;
use crate::mode::{Mode, Pc, Selector};

/// What is known of an address.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Known {
    /// Control has seldom or never been transferred to it.
    Cold,
    Warm,
    /// It is a way into a translation, at which the region stops.
    Translated,
}

/// Where control goes along one edge.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Edge {
    /// To the node with this index.
    Inside(usize),
    /// Out of the region, to where the interpreter has been or not.
    Outside { pc: Pc, warm: bool },
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Node {
    pub(crate) instruction: Instruction,
    /// To the following instruction, at once or after a call.
    pub(crate) next: Option<Edge>,
    /// To a branch, jump or call's known target.
    pub(crate) target: Option<Edge>,
    /// The inlined calls that it is within.
    pub(crate) depth: u8,
    /// Reached otherwise than by running on from the node before it.
    pub(crate) is_label: bool,
    /// A label that is the head, the top of a loop, or where a call returns.
    pub(crate) is_header: bool,
    /// Starts a straight run that checks the budget.
    pub(crate) checks_fuel: bool,
    pub(crate) live_before: Flags,
    pub(crate) live_after: Flags,
}

impl Node {
    /// Whether it can be entered from outside.
    pub(crate) fn is_entry(&self) -> bool {
        self.is_header && self.checks_fuel && self.depth == 0
    }

    /// Whether what follows it is reached by a return or a look-up.
    pub(super) fn calls(&self) -> bool {
        matches!(self.instruction.flow(), Flow::Call(_))
    }

    pub(super) fn renumbered(mut self, place: impl Fn(usize) -> usize) -> Self {
        for edge in [&mut self.next, &mut self.target] {
            if let Some(Edge::Inside(to)) = edge {
                *to = place(*to);
            }
        }
        self
    }

    pub(super) fn successors(&self) -> impl Iterator<Item = usize> + use<> {
        [self.next, self.target]
            .into_iter()
            .filter_map(|edge| match edge? {
                Edge::Inside(to) => Some(to),
                Edge::Outside { .. } => None,
            })
    }
}

/// Nodes in the order of their host code. The first is the hot address.
pub(crate) struct Region {
    pub(crate) nodes: Vec<Node>,
    /// The guest bytes that the translation depends on.
    pub(crate) sources: Sources,
}

impl Region {
    /// Completes nodes from [`discover`].
    pub(crate) fn new(mut nodes: Vec<Node>, decoder: &Decoder<'_>) -> Self {
        let mut sources = Sources::default();
        for (index, node) in nodes.iter_mut().enumerate() {
            sources.add(&node.instruction, decoder);
            let is_near = matches!(node.instruction.op, Op::Jump(Target::Near(_)));
            if is_near && node.target == Some(Edge::Inside(index + 1)) {
                (node.instruction.op, node.next) = (Op::Nop, node.target.take());
            }
        }
        mark_labels(&mut nodes);
        nodes
            .iter_mut()
            .for_each(|node| node.checks_fuel = node.is_header);
        Self { nodes, sources }
    }
}

/// Up to `limit` nodes that can be reached from `head` with no call followed.
pub(crate) fn discover(
    decoder: &Decoder<'_>,
    head: Pc,
    selector: Option<Selector>,
    limit: usize,
    known: &impl Fn(Pc) -> Known,
) -> Vec<Node> {
    let first = decoder.decode_variant(head, selector);
    let instructions = gather(decoder, first, limit, known);
    let outside = |pc| Edge::Outside {
        pc,
        warm: known(pc) != Known::Cold,
    };
    let edge = |pc: Pc, guess| match find(&instructions, head, pc, guess) {
        // By the time control comes back, the head may be another variant.
        Ok(0) if selector.is_some() => outside(pc),
        Ok(index) if pc.segment == head.segment => Edge::Inside(index),
        _ => outside(pc),
    };
    let node = |(index, &instruction): (usize, &Instruction)| {
        let next = || Some(edge(instruction.next(), index + 1));
        let (next, target) = match instruction.flow() {
            Flow::Next => (next(), None),
            Flow::Branch(target) => (next(), Some(edge(target, 0))),
            Flow::Jump(target) => (None, Some(edge(target, 0))),
            Flow::Call(target) => (next(), target.map(outside)),
            Flow::Unknown => (None, None),
        };
        Node {
            instruction,
            next,
            target,
            depth: 0,
            is_label: false,
            is_header: false,
            checks_fuel: false,
            live_before: STATUS,
            live_after: STATUS,
        }
    };
    instructions.iter().enumerate().map(node).collect()
}

/// The index of each node, and then their number, once so many more have been put after each.
pub(super) fn places(added: impl Iterator<Item = usize>) -> Vec<usize> {
    let ends = added.scan(0, |end, more| {
        *end += 1 + more;
        Some(*end)
    });
    std::iter::once(0).chain(ends).collect()
}

/// Whether the node after `index` runs next, and is reached in no other way.
pub(crate) fn runs_on(nodes: &[Node], index: usize, mode: Mode) -> bool {
    let node = &nodes[index];
    node.instruction.flow() == Flow::Next
        && node.instruction.loads_tracked_segment(mode).is_none()
        && node.next == Some(Edge::Inside(index + 1))
        && !nodes[index + 1].is_label
}

/// Searches instructions that are sorted by their distance on from `head`, first at `guess`.
fn find(instructions: &[Instruction], head: Pc, pc: Pc, guess: usize) -> Result<usize, usize> {
    let distance = |pc: Pc| pc.offset.wrapping_sub(head.offset);
    let order = |instruction: &Instruction| distance(instruction.pc).cmp(&distance(pc));
    let before = guess
        .checked_sub(1)
        .map(|before| order(&instructions[before]));
    match (before, instructions.get(guess).map(order)) {
        (_, Some(Ordering::Equal)) => Ok(guess),
        (Some(Ordering::Less), None | Some(Ordering::Greater)) => Err(guess),
        _ => instructions.binary_search_by(order),
    }
}

fn gather(
    decoder: &Decoder<'_>,
    first: Instruction,
    limit: usize,
    known: impl Fn(Pc) -> Known,
) -> Vec<Instruction> {
    let head = first.pc;
    let mut instructions: Vec<Instruction> = Vec::with_capacity(limit);
    let mut pending = VecDeque::from([head]);
    let mut guess = 0;
    while instructions.len() < limit
        && let Some(pc) = pending.pop_front()
    {
        let Err(place) = find(&instructions, head, pc, guess) else {
            continue;
        };
        let instruction = if pc == head {
            first
        } else {
            decoder.decode(pc)
        };
        instructions.insert(place, instruction);
        guess = place + 1;
        let (runs_on, elsewhere) = match instruction.flow() {
            Flow::Next => (true, None),
            Flow::Branch(target) => (true, Some(target)),
            Flow::Jump(target) => (false, Some(target)),
            Flow::Call(_) => (false, Some(instruction.next())),
            Flow::Unknown => (false, None),
        };
        if runs_on && known(instruction.next()) != Known::Translated {
            pending.push_front(instruction.next());
        }
        pending
            .extend(elsewhere.filter(|&to| to.segment == head.segment && known(to) == Known::Warm));
    }
    instructions
}

fn mark_labels(nodes: &mut [Node]) {
    nodes[0].is_label = true;
    nodes[0].is_header = true;
    for from in 0..nodes.len() {
        let (Node { next, target, .. }, calls) = (nodes[from], nodes[from].calls());
        let next = next.filter(|&edge| calls || edge != Edge::Inside(from + 1));
        for edge in [next, target] {
            if let Some(Edge::Inside(to)) = edge {
                nodes[to].is_label = true;
                nodes[to].is_header |= calls || to <= from;
            }
        }
    }
}
