//! Counts instructions exactly, and stops when the fuel is gone.
//!
//! The count is known at translation time, and stays pending until paths with different counts
//! meet or leave the region. `frontend::checks` chooses where the fuel is checked. In exact
//! code every straight run checks it, so that none starts unless all of it fits.

use dosplus_cpu::Flags;

use super::code::{FUEL, Mem, Transfer};
use super::emitter::Emitter;
use super::exit::Stub;
use super::translation::Tier;
use crate::context::Reason;
use crate::frontend::effects::Flow;
use crate::frontend::ir::Op;
use crate::frontend::region::{self, Edge};

/// How far past the start of a run its check may move, to where it can use the flags.
pub(crate) const CHECK_REACH: usize = 8;

impl Emitter<'_> {
    /// Takes `instructions` from the fuel, sparing the flags.
    pub(super) fn charge(&mut self, instructions: i32) {
        if instructions != 0 {
            self.code.lea64(FUEL, Mem::at(FUEL, instructions));
        }
    }

    pub(super) fn charge_down_to(&mut self, pending: i32) {
        self.charge(self.pending - pending);
        self.pending = pending;
    }

    /// Leaves nothing pending once this instruction is counted.
    pub(super) fn charge_all(&mut self) {
        self.update_sp();
        self.charge_down_to(-1);
    }

    /// The pending count with which a conditional branch must take `edge`, if any.
    pub(super) fn pending_for(&self, edge: Edge) -> Option<i32> {
        match edge {
            Edge::Inside(to) => self.pending_at_label[to],
            // Only a second translation knows well enough what is cold to send it through a stub.
            Edge::Outside { warm, .. } => (warm || self.style.tier == Tier::First).then_some(0),
        }
    }

    /// Emits what is due before this instruction.
    pub(super) fn account_for_fuel(&mut self) {
        if self.node.checks_fuel && self.node.instruction.op == Op::Halt && !self.style.is_exact {
            // A system call's stub leaves at once.
            return;
        }
        if self.node.checks_fuel {
            let mut near = (self.index..=self.end_of_run()).take(CHECK_REACH);
            self.check_at = near
                .find(|&at| self.can_check_cheaply(at))
                .unwrap_or(self.index);
        } else if self.style.is_exact && !self.runs_on(self.index - 1) {
            self.check_at = self.index;
        }
        if self.check_at == self.index {
            self.check_fuel();
        }
        // Charging one instruction early keeps a comparison next to its branch, so that they fuse.
        let next = self.index + 1;
        if self.check_at <= self.index
            && self.runs_on(self.index)
            && matches!(self.nodes[next].instruction.flow(), Flow::Branch(_))
            && let Some(pending) = self.nodes[next]
                .target
                .and_then(|edge| self.pending_for(edge))
        {
            self.charge_down_to(pending - 2);
        }
    }

    pub(super) fn runs_on(&self, index: usize) -> bool {
        region::runs_on(self.nodes, index, self.mode)
    }

    fn end_of_run(&self) -> usize {
        (self.index..self.nodes.len())
            .find(|&index| !self.runs_on(index))
            .unwrap_or(self.index)
    }

    fn can_check_cheaply(&self, index: usize) -> bool {
        !self.style.is_exact && Flags::CARRY.contains(self.nodes[index].live_before)
    }

    /// Charges up to the end of this straight run, and exits if that was more than there is.
    fn check_fuel(&mut self) {
        let due = self.pending + (self.end_of_run() + 1 - self.index) as i32;
        self.pending -= due;
        let exit = self.stub(Stub::Exit(self.before(Reason::OutOfFuel)));
        if !self.can_check_cheaply(self.index) {
            self.charge(due);
            asm!(self.code; mov rcx, r11);
            return self.code.jump_if_rcx_fits(exit);
        }
        if self.node.live_before.contains(Flags::CARRY) {
            self.charge(due - 1);
            asm!(self.code; inc r11);
        } else if let Ok(due) = i8::try_from(due) {
            asm!(self.code; add r11, BYTE due);
        } else {
            asm!(self.code; add r11, due);
        }
        self.code.transfer(Transfer::IF_NOT_LESS, exit);
    }
}
