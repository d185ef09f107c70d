//! Proves that real-mode offsets do not wrap, so that the host can add them up as it accesses.
//!
//! `[bp-4]` otherwise costs a LEA and a MOVZX, and each push an update of SP. One comparison, made
//! where the flags are dead, covers all that follow until the register changes. If it fails, the
//! block is translated again without it.

use dosplus_cpu::Reg16;

use super::code::{Host, Mem, RCX, Transfer};
use super::emitter::Emitter;
use super::exit::Stub;
use crate::context::Reason;
use crate::frontend::ir::{Alu, Op, Width};
use crate::frontend::spans::{BASES, Need, Span};

const LAST_OFFSET: i32 = 0xFFFF;

/// By register, the displacements that its host register can take and stay within 64 KiB.
#[derive(Clone, Copy)]
pub(super) struct Proofs([Option<Span>; 8]);

impl Proofs {
    /// Only a 386's registers can be beyond 64 KiB by themselves.
    pub(super) fn new(is_wide: bool) -> Self {
        Self([(!is_wide).then(Span::default); 8])
    }

    pub(super) fn allow(&self, base: Reg16, displacement: i32) -> bool {
        self.0[base as usize].is_some_and(|span| span.holds(displacement))
    }

    /// Follows the addition of `bytes`, which they allow, to a register.
    pub(super) fn follow(&mut self, base: Reg16, bytes: i32) {
        self.0[base as usize] = self.0[base as usize].map(|span| span.plus(-bytes));
    }

    fn meet(self, other: Self) -> Self {
        Self(std::array::from_fn(|at| {
            Some(self.0[at]?.intersection(other.0[at]?))
        }))
    }
}

impl Emitter<'_> {
    pub(super) fn forget_proof(&mut self, base: Reg16) {
        self.proofs.0[base as usize] = Proofs::new(self.is_wide()).0[0];
    }

    /// Gives one register the proof of another that it has been loaded from.
    pub(super) fn copy_proof(&mut self, to: Reg16, from: Reg16) {
        match self.fills_register(Width::Word) && BASES.contains(&from) {
            true => self.proofs.0[to as usize] = self.proofs.0[from as usize],
            false => self.forget_proof(to),
        }
    }

    /// Drops what this instruction has made untrue.
    pub(super) fn age_proofs(&mut self) {
        let op = self.node.instruction.op;
        if let Some((to, from)) = op.copy() {
            return self.copy_proof(to, from);
        }
        for base in BASES.into_iter().filter(|&base| op.may_change(base)) {
            if !self.only_moves_sp() {
                self.forget_proof(base);
            }
        }
    }

    /// Whether this is an ADD or SUB that can be put off as a push's change to SP is.
    pub(super) fn only_moves_sp(&self) -> bool {
        let op = self.node.instruction.op;
        matches!(op, Op::Alu(..))
            && op.stack_change().is_some()
            && self.node.live_after.is_empty()
            && !self.mode.is_protected()
    }

    /// Notes what holds on one of the ways to a node.
    pub(super) fn carry_proofs(&mut self, to: usize) {
        if self.nodes[to].is_label {
            let earlier = self.proofs_at_label[to].unwrap_or(self.proofs);
            self.proofs_at_label[to] = Some(earlier.meet(self.proofs));
        }
    }

    /// Keeps what holds on all the ways to this label. Only a header has any that are still to come.
    pub(super) fn take_proofs(&mut self) {
        let met = self.proofs_at_label[self.index].filter(|_| !self.node.is_header);
        self.proofs = met.unwrap_or(Proofs::new(self.is_wide()));
    }

    /// Emits the comparisons that will pay, if they can be made before this instruction.
    pub(super) fn prove(&mut self) {
        let instruction = &self.node.instruction;
        // A failure finds the block by the instruction's first byte.
        let can_fail = !instruction.has_trapped && instruction.relies_on & 1 != 0;
        let Some(&needs) = self.needs_before.get(self.index) else {
            return;
        };
        if !can_fail || !self.node.live_before.is_empty() {
            return;
        }
        let mut exit = None;
        for base in BASES {
            let Need { mut span, uses } = needs[base as usize];
            let is_stack = base == Reg16::Sp;
            if is_stack {
                span = span.plus(self.stack_delta);
            }
            let is_known = [span.low, span.high]
                .iter()
                .all(|&end| self.proofs.allow(base, end));
            let room = LAST_OFFSET - (span.high - span.low);
            // A lone push is as quick without.
            if is_known || uses <= u32::from(is_stack) || room < 0 {
                continue;
            }
            let mut lowest = Host::from(base);
            if span.low != 0 {
                self.code.lea64(RCX, Mem::at(lowest, span.low));
                lowest = RCX;
            }
            self.alu_immediate(Alu::Cmp, Width::Dword, lowest.into(), room as u32);
            let exit =
                *exit.get_or_insert_with(|| self.stub(Stub::Exit(self.before(Reason::Wraps))));
            self.code.transfer(Transfer::IF_ABOVE, exit);
            let known = &mut self.proofs.0[base as usize];
            *known = Some(known.unwrap_or_default().union(span));
        }
    }
}
