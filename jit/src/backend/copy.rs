//! Helps the host over a double that is copied a word at a time, as Turbo C assigns one.
//!
//! A load cannot take its bytes from four stores that are still in flight, so the FLD that follows
//! would stall. Storing all eight bytes once more gives it a single store to take them from.

use dosplus_cpu::Sreg;

use super::code::{RCX, Size};
use super::emitter::Emitter;
use crate::frontend::ir::{Address, Op, Operand, Width};
use crate::frontend::region::Node;

const BYTES: i32 = 8;
/// A load and a store for each word.
const INSTRUCTIONS: usize = BYTES as usize;

/// The destination and source, if two instructions copy a word through a register.
fn word_copy(pair: &[Node]) -> Option<(Address, Address)> {
    match (pair[0].instruction.op, pair[1].instruction.op) {
        (
            Op::Move(Width::Word, via @ Operand::General(register), Operand::Memory(from)),
            Op::Move(Width::Word, Operand::Memory(to), stored),
        ) if via == stored && from.base != Some(register) => Some((to, from)),
        _ => None,
    }
}

/// The segment and base that both ends of a copy share, and their lowest displacements.
fn double_copy(nodes: &[Node]) -> Option<(Address, [i32; 2])> {
    let (to, from) = word_copy(nodes)?;
    let step = if word_copy(&nodes[2..])?.0 == to.plus(2) {
        2
    } else {
        -2
    };
    let mut words = (0..).map(|word| (to.plus(word * step), from.plus(word * step)));
    let is_in_step = nodes.chunks(2).all(|pair| word_copy(pair) == words.next());
    let ((base, to_first), (from_base, from_first)) =
        (to.displaced_base()?, from.displaced_base()?);
    let is_apart =
        (to.segment, base) == (from.segment, from_base) && (to_first - from_first).abs() >= BYTES;
    let below = if step < 0 { BYTES - 2 } else { 0 };
    (is_in_step && is_apart).then_some((to, [to_first - below, from_first - below]))
}

impl Emitter<'_> {
    /// Stores again what a copy that ends with this instruction has stored, if there is one.
    pub(super) fn join_words(&mut self) -> Option<()> {
        let first = (self.index + 1).checked_sub(INSTRUCTIONS)?;
        let (address, ends) = double_copy(&self.nodes[first..=self.index])?;
        let base = address.base?;
        let is_proven =
            |&low: &i32| self.proofs.allow(base, low) && self.proofs.allow(base, low + BYTES - 2);
        if !matches!(address.segment, Sreg::Ss | Sreg::Ds)
            || !ends.iter().all(is_proven)
            || !(first..self.index).all(|index| self.runs_on(index))
        {
            return None;
        }
        let [to, from] = ends.map(|low| self.in_segment(address.segment, Some(base.into()), low));
        self.code.mov64(RCX, from);
        self.code.encode(Size::Quad, &[0x89], RCX.0, to);
        Some(())
    }
}
