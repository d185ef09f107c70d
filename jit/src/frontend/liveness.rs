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

/// A byte for each status flag, which counts up with each instruction until the flag is overwritten
/// or the region is left. A flag whose count reaches the top bit is live.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Waits(u64);

impl Waits {
    const ONES: u64 = 0x0101_0101_0101_0101;
    /// OF takes the place of bit 1 of FLAGS, which is no flag.
    const OVERFLOW_SHIFT: u32 = 10;

    /// 1 in the byte of each of `flags`.
    fn lanes(flags: Flags) -> u64 {
        let byte = (flags.bits() | flags.bits() >> Self::OVERFLOW_SHIFT) as u8;
        let bits = (u64::from(byte) * Self::ONES) & 0x8040_2010_0804_0201;
        (bits + 0x7F * Self::ONES) >> 7 & Self::ONES
    }

    /// Those for which all but `live` may stay dead for `most` instructions before.
    fn new(live: Flags, most: u8) -> Self {
        Self(u64::from(0x7F - most) * Self::ONES + Self::lanes(live) * u64::from(most + 1))
    }

    fn live(self) -> Flags {
        let byte = ((self.0 >> 7 & Self::ONES).wrapping_mul(0x0102_0408_1020_4080) >> 56) as u16;
        Flags::from_bits_truncate(byte | byte << Self::OVERFLOW_SHIFT) & STATUS
    }

    fn longest(self, other: Self) -> Self {
        let [first, second] = [self, other].map(|it| it.0.to_le_bytes());
        Self(u64::from_le_bytes(std::array::from_fn(|at| {
            first[at].max(second[at])
        })))
    }

    /// Those before an instruction.
    fn before(self, (reads, writes): (Flags, Flags), most: u8) -> Self {
        let used = Self::lanes(reads | writes) * 0xFF;
        let later = self.0 & !used | Self::new(reads, most).0 & used;
        Self(later + (!later >> 7 & Self::lanes(STATUS)))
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
    let nodes = &mut region.nodes;
    let step = |index: usize| {
        let node = &nodes[index];
        let edges = successors(node, mode);
        let mut leaving = match (&edges, lookahead) {
            (Some(_), Some(_)) => Flags::empty(),
            (Some(_), None) if runs_on(nodes, index, mode) => Flags::empty(),
            _ => STATUS,
        };
        let inside = edges.unwrap_or_default().map(|edge| match edge? {
            Edge::Inside(to) => Some(to),
            Edge::Outside { pc, .. } => {
                leaving |= beyond.live_at(pc, STATUS, lookahead.unwrap_or(0));
                None
            }
        });
        (
            inside,
            Waits::new(leaving, most),
            flag_use(&node.instruction, mode),
        )
    };
    let steps: Vec<_> = (0..nodes.len()).map(step).collect();

    let has_loop = (steps.iter().enumerate())
        .any(|(from, step)| step.0.into_iter().flatten().any(|to| to <= from));

    // Starting from "all live" finds the greatest fixed point, where a loop keeps a flag alive.
    let mut waits = vec![Waits::new(STATUS, most); nodes.len()];
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for (index, &(inside, leaving, used)) in steps.iter().enumerate().rev() {
            let after =
                (inside.into_iter().flatten()).fold(leaving, |after, to| after.longest(waits[to]));
            let (node, before) = (&mut nodes[index], after.before(used, most));
            changed |= has_loop && node.is_header && before != waits[index];
            waits[index] = before;
            (node.live_before, node.live_after) = (before.live(), after.live());
        }
    }
}

/// The edges to what runs immediately after `node`, or `None` if that is not known.
fn successors(node: &Node, mode: Mode) -> Option<[Option<Edge>; 2]> {
    let next = match node.instruction.flow() {
        Flow::Unknown | Flow::Call(None) => return None,
        _ if node.instruction.loads_tracked_segment(mode).is_some() => return None,
        Flow::Call(Some(_)) => None,
        Flow::Next | Flow::Branch(_) | Flow::Jump(_) => node.next,
    };
    Some([next, node.target])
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
