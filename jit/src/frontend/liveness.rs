//! Finds where each status flag is dead, so that generated code need not compute or keep it.
//!
//! Dead is meant strictly, which is what makes the JIT exact and not merely close:
//!
//! - Every path overwrites the flag within a bounded number of instructions. So a run that leaves
//!   its last few hundred instructions to the interpreter ends with every flag right.
//! - No instruction on the way can rewrite the code that overwrites it. So a store that may hit
//!   code counts as reading all flags, and so does a change of mode.
//! - No instruction on the way can fault, since a handler would see it.

use dosplus_cpu::Flags;

use super::decode::Decoder;
use super::effects::Flow;
use super::ir::{Instruction, STATUS};
use super::region::{Edge, Node, Region, runs_on};
use super::sources::Sources;
use crate::mode::{Mode, Pc};

/// For each status flag, the most instructions until it is overwritten or the region is left.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Waits([u8; 6]);

impl Waits {
    const LIVE: u8 = u8::MAX;
    const FLAGS: [Flags; 6] = [
        Flags::CARRY,
        Flags::PARITY,
        Flags::ADJUST,
        Flags::ZERO,
        Flags::SIGN,
        Flags::OVERFLOW,
    ];

    fn new(live: Flags) -> Self {
        Self(Self::FLAGS.map(|flag| if live.contains(flag) { Self::LIVE } else { 0 }))
    }

    fn live(self) -> Flags {
        let flags = Self::FLAGS.into_iter().zip(self.0);
        flags
            .filter_map(|(flag, wait)| (wait == Self::LIVE).then_some(flag))
            .collect()
    }

    fn longest(self, other: Self) -> Self {
        Self(std::array::from_fn(|at| self.0[at].max(other.0[at])))
    }

    /// Those before an instruction. A flag that would wait longer than `most` is live.
    fn before(self, (reads, writes): (Flags, Flags), most: u8) -> Self {
        Self(std::array::from_fn(|at| {
            match (Self::FLAGS[at], self.0[at]) {
                (flag, _) if reads.contains(flag) => Self::LIVE,
                (flag, _) if writes.contains(flag) => 1,
                (_, wait) if wait < most => wait + 1,
                _ => Self::LIVE,
            }
        }))
    }
}

/// Fills in the live flags of `region`, looking up to `lookahead` instructions past its edges.
/// With none, every flag is live at the end of each straight run. No flag stays dead for more than
/// `most` of its instructions.
pub(crate) fn analyse(
    region: &mut Region,
    decoder: &Decoder<'_>,
    lookahead: Option<usize>,
    most: u8,
) {
    let mode = decoder.mode;
    let mut beyond = Lookahead {
        decoder,
        sources: &mut region.sources,
    };
    let leaving: Vec<Flags> = (region.nodes.iter().enumerate())
        .map(|(index, node)| {
            let Some(edges) = successors(node, mode) else {
                return STATUS;
            };
            let Some(lookahead) = lookahead else {
                return if runs_on(&region.nodes, index, mode) {
                    Flags::empty()
                } else {
                    STATUS
                };
            };
            let outside = edges.filter_map(|edge| match edge {
                Edge::Outside { pc, .. } => Some(pc),
                Edge::Inside(_) => None,
            });
            outside
                .map(|pc| beyond.live_at(pc, STATUS, lookahead))
                .collect()
        })
        .collect();

    // Starting from "all live" finds the greatest fixed point, where a loop keeps a flag alive.
    let nodes = &mut region.nodes;
    let mut waits = vec![Waits::new(STATUS); nodes.len()];
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for index in (0..nodes.len()).rev() {
            let mut after = Waits::new(leaving[index]);
            for edge in successors(&nodes[index], mode).into_iter().flatten() {
                if let Edge::Inside(to) = edge {
                    after = after.longest(waits[to]);
                }
            }
            let node = &mut nodes[index];
            let before = after.before(flag_use(&node.instruction, mode), most);
            changed |= node.is_header && before != waits[index];
            waits[index] = before;
            (node.live_before, node.live_after) = (before.live(), after.live());
        }
    }
}

/// The edges to what runs immediately after `node`, or `None` if that is not known.
fn successors(node: &Node, mode: Mode) -> Option<impl Iterator<Item = Edge> + use<>> {
    let next = match node.instruction.flow() {
        Flow::Unknown | Flow::Call(None) => return None,
        _ if node.instruction.loads_tracked_segment(mode).is_some() => return None,
        Flow::Call(Some(_)) => None,
        Flow::Next | Flow::Branch(_) | Flow::Jump(_) => node.next,
    };
    Some(next.into_iter().chain(node.target))
}

/// The flags that an instruction needs, and those whose earlier value nothing after it can need.
fn flag_use(instruction: &Instruction, mode: Mode) -> (Flags, Flags) {
    let exposes =
        instruction.may_hit_code(mode) || instruction.loads_tracked_segment(mode).is_some();
    let exposed = if instruction.may_fault {
        STATUS
    } else if exposes {
        STATUS - instruction.writes
    } else {
        Flags::empty()
    };
    (instruction.reads | exposed, instruction.writes)
}

struct Lookahead<'a> {
    decoder: &'a Decoder<'a>,
    sources: &'a mut Sources,
}

impl Lookahead<'_> {
    /// Which of `asked` may be live at `pc`. The region comes to depend on the bytes that prove
    /// a flag dead.
    fn live_at(&mut self, pc: Pc, asked: Flags, depth: usize) -> Flags {
        if depth == 0 || asked.is_empty() || !self.decoder.can_fetch(pc) {
            return asked;
        }
        let instruction = self.decoder.decode(pc);
        let (reads, writes) = flag_use(&instruction, self.decoder.mode);
        let open = asked - reads - writes;
        let after = match instruction.flow() {
            Flow::Next => self.live_at(instruction.next(), open, depth - 1),
            Flow::Jump(target) | Flow::Call(Some(target)) => self.live_at(target, open, depth - 1),
            Flow::Branch(target) => {
                let taken = self.live_at(target, open, depth - 1);
                taken | self.live_at(instruction.next(), open - taken, depth - 1)
            }
            Flow::Call(None) | Flow::Unknown => open,
        };
        let live = asked & reads | after;
        if live != asked {
            self.sources.add(&instruction, self.decoder);
        }
        live
    }
}
