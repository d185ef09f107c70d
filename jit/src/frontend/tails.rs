//! Copies the end of a loop in place of a jump to it.
//!
//! Compilers enter a loop by a jump to its test, and leave the arms of an IF by a jump to their
//! join. With a copy the jump goes, and what one arm knows is not lost by meeting the other.

use super::effects::Flow;
use super::ir::{Op, Target};
use super::region::{self, Edge, Node};

/// The most instructions in a tail.
const TAIL_SIZE: usize = 12;

/// Adds up to `room` nodes.
pub(crate) fn duplicate(nodes: Vec<Node>, mut room: usize) -> Vec<Node> {
    let tails: Vec<&[Node]> = (0..nodes.len())
        .map(|index| {
            let tail = tail_after(&nodes, index)
                .filter(|tail| tail.len() <= room)
                .unwrap_or_default();
            room -= tail.len();
            tail
        })
        .collect();
    let places = region::places(tails.iter().map(|tail| tail.len()));
    let mut all = Vec::with_capacity(places[nodes.len()]);
    for (&node, tail) in nodes.iter().zip(tails) {
        all.push(node.renumbered(|to| places[to]));
        for (index, copy) in tail.iter().enumerate() {
            let (place, before) = (Some(Edge::Inside(all.len())), all.len() - 1);
            match index {
                0 => all[before].target = place,
                _ => all[before].next = place,
            }
            all.push(copy.renumbered(|to| places[to]));
        }
    }
    all
}

/// If the node at `index` jumps ahead, the nodes from there to a branch back.
fn tail_after(nodes: &[Node], index: usize) -> Option<&[Node]> {
    let (Op::Jump(Target::Near(_)), Some(Edge::Inside(first))) =
        (nodes[index].instruction.op, nodes[index].target)
    else {
        return None;
    };
    for (at, node) in nodes.iter().enumerate().skip(first).take(TAIL_SIZE) {
        match (node.instruction.flow(), node.target) {
            _ if first <= index + 1 => break,
            (Flow::Branch(_), Some(Edge::Inside(to))) if to < first => {
                return Some(&nodes[first..=at]);
            }
            (Flow::Next | Flow::Branch(_), _) if node.next == Some(Edge::Inside(at + 1)) => {}
            _ => break,
        }
    }
    None
}
