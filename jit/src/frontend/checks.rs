//! Chooses the straight runs that check the budget.
//!
//! Each way into a region has a check, and so has each loop, and any long path between them.

use super::region::{Node, runs_on};
use crate::mode::Mode;

/// Adds checks until no more than `most` instructions run without one.
pub(crate) fn place(nodes: &mut [Node], mode: Mode, most: usize) {
    // By the first node of a straight run, the most instructions that may have run unchecked.
    let mut unchecked = vec![0; nodes.len()];
    let mut has_grown = true;
    while std::mem::take(&mut has_grown) {
        let mut first = 0;
        for last in 0..nodes.len() {
            if runs_on(nodes, last, mode) {
                continue;
            }
            let after = unchecked[first] + last + 1 - first;
            nodes[first].checks_fuel |= after > most;
            for to in nodes[last]
                .successors()
                .filter(|_| !nodes[first].checks_fuel)
            {
                has_grown |= to <= last && after > unchecked[to] && !nodes[to].checks_fuel;
                unchecked[to] = unchecked[to].max(after);
            }
            first = last + 1;
        }
    }
}

/// Takes the check from each header whose loops all have another. It is then no entry. Compilers
/// often jump back from a rare path, and such a header closes no loop of its own.
pub(crate) fn thin_out(nodes: &mut [Node]) {
    let mut is_landing = vec![false; nodes.len()];
    for call in nodes.iter().filter(|node| node.calls()) {
        call.successors().for_each(|to| is_landing[to] = true);
    }
    // Where flags are live, a check costs more.
    let mut headers: Vec<_> = (1..nodes.len())
        .filter(|&at| nodes[at].is_header && !is_landing[at])
        .collect();
    headers.sort_by_key(|&at| nodes[at].live_before.is_empty());
    for header in headers {
        nodes[header].checks_fuel = is_on_unchecked_loop(nodes, header);
    }
}

fn is_on_unchecked_loop(nodes: &[Node], header: usize) -> bool {
    let mut is_seen = vec![false; nodes.len()];
    let mut pending: Vec<_> = nodes[header].successors().collect();
    while let Some(at) = pending.pop() {
        if at == header {
            return true;
        }
        if !nodes[at].checks_fuel && !std::mem::replace(&mut is_seen[at], true) {
            pending.extend(nodes[at].successors());
        }
    }
    false
}
