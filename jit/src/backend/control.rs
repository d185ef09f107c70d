//! Branches, jumps, calls, returns and interrupts.
//!
//! A guest call is a host call, and a guest return is a host return with the address that it
//! popped in R10. The code after the call checks that address, and looks it up if it is another.

use dosplus_cpu::Flags;

use super::code::{CX, Mem, Place, R10, RCX, Transfer};
use super::emitter::Emitter;
use super::exit::SideExit;
use super::runtime::Bias;
use super::stack::Value;
use crate::context::{Reason, field, lookup_bias, lookup_index};
use crate::frontend::ir::{Condition, Distance, STATUS, Target, Unary, Width};
use crate::frontend::region::Edge;
use crate::mode::{Key, Pc, Selector, Variant};

impl Emitter<'_> {
    /// Follows `edge`. The pending count includes this instruction.
    pub(super) fn go(&mut self, edge: Edge) {
        if !self.runs_on(self.index) {
            self.update_sp();
        }
        match edge {
            Edge::Inside(to) => {
                let pending = *self.pending_at_label[to].get_or_insert(self.pending);
                self.charge_down_to(pending);
                self.carry_proofs(to);
                if to != self.index + 1 {
                    self.transfer_to_node(Transfer::Jump, to);
                }
            }
            Edge::Outside { pc, .. } => {
                self.charge_down_to(0);
                self.make_calls_real(self.node.depth);
                self.link(Transfer::Jump, self.key(pc), self.node.live_after);
            }
        }
    }

    /// Takes two bytes if the label is likely to be in reach, and has not been found not to be.
    fn transfer_to_node(&mut self, transfer: Transfer, to: usize) {
        const LIKELY_REACH: usize = 12;
        let label = self.labels[to].expect("a target is a label");
        let is_near = self
            .code
            .reaches_back(label)
            .unwrap_or(to <= self.index + LIKELY_REACH);
        match is_near && !self.far_labels.contains(&label) {
            true => self.code.short_transfer(transfer, label),
            false => self.code.transfer(transfer, Place::Label(label)),
        }
    }

    pub(super) fn branch(&mut self, condition: Condition) {
        let Some(edge) = self.node.target else { return };
        if let Some(pending) = self.pending_for(edge) {
            self.charge_down_to(pending - 1);
        }
        let transfer = self.test_condition(condition);
        let (pending, live) = (self.pending + 1, self.node.live_after);
        let place = match edge {
            Edge::Inside(to) => {
                self.pending_at_label[to] = Some(pending);
                self.carry_proofs(to);
                // Other conditions skip the transfer by its length.
                if matches!(condition, Condition::Flags(_)) {
                    return self.transfer_to_node(transfer, to);
                }
                Place::Label(self.labels[to].expect("a branch's target is a label"))
            }
            Edge::Outside { pc, .. } if pending == 0 && self.node.depth == 0 => {
                return self.link(transfer, self.key(pc), live);
            }
            Edge::Outside { pc, .. } => self.charge_and_link(self.key(pc), live),
        };
        self.code.transfer(transfer, place);
    }

    /// Emits all of a conditional branch but the transfer itself, which it returns.
    fn test_condition(&mut self, condition: Condition) -> Transfer {
        let (size, transfer) = match condition {
            Condition::Flags(code) => return Transfer::If(code),
            Condition::CxZero(size) if !self.needs(STATUS) => {
                self.code.sized(size, 0x84, CX.0, CX);
                return Transfer::IF_ZERO;
            }
            Condition::CxZero(size) => {
                self.code.movzx(size, RCX, CX);
                self.code.hide_jump_unless_rcx_zero();
                return Transfer::Jump;
            }
            Condition::Loop(size) if !self.needs(STATUS - Flags::CARRY) => {
                self.code.sized(size, 0xFE, Unary::Dec as u8, CX);
                return Transfer::IF_NOT_ZERO;
            }
            Condition::Loop(size) => (size, Transfer::Jump),
            Condition::LoopWhileEqual(size) => (size, Transfer::IF_ZERO),
            Condition::LoopWhileNotEqual(size) => (size, Transfer::IF_NOT_ZERO),
        };
        self.code.lea(size, RCX, Mem::at(CX, -1));
        self.code.store(
            if self.fills_register(size) {
                Width::Dword
            } else {
                size
            },
            CX,
            RCX,
        );
        self.code.skip_if_rcx_zero(transfer);
        transfer
    }

    pub(super) fn jump(&mut self, target: Target) {
        let segment = self.load_target(target);
        if let Some(edge) = self.node.target {
            self.pending += 1;
            return self.go(edge);
        }
        self.look_up(segment);
    }

    pub(super) fn call(&mut self, target: Target) {
        let next = self.node.instruction.next();
        let segment = self.push_return_address(target.distance(), Some(target));
        self.charge_all();
        if let Some(Edge::Outside { pc, .. }) = self.node.target {
            self.link(Transfer::Call, self.key(pc), self.node.live_after);
        } else {
            let bias = self.bias(segment);
            self.runtime.emit_lookup_call(&mut self.code, bias);
        }
        self.verify_return(next);
        self.pending = 0;
        match self.node.next {
            Some(edge @ Edge::Inside(_)) => self.go(edge),
            _ => {
                self.make_calls_real(self.node.depth);
                self.link(Transfer::Jump, self.key(next), STATUS);
            }
        }
    }

    /// Loads `target` on the way, and gives what [`Self::load_target`] does.
    fn push_return_address(&mut self, distance: Distance, target: Option<Target>) -> Option<u16> {
        let (next, width) = (self.node.instruction.next(), self.code_size());
        let address = [next.segment.into(), next.offset].map(Value::Constant);
        let pushed = &address[usize::from(distance == Distance::Near)..];
        self.guard_pushes(width, pushed.len() as i32);
        let segment = target.and_then(|target| self.load_target(target));
        self.push_values(
            width,
            pushed,
            target.is_some() && self.node.target.is_none(),
        );
        segment
    }

    pub(super) fn descend(&mut self, distance: Distance) {
        self.push_return_address(distance, None);
    }

    pub(super) fn ascend(&mut self, distance: Distance, released: u16, expected: Option<Pc>) {
        if let Some(pc) = expected {
            self.expect_return(distance, pc);
        }
        let popped = self.code_size().bytes() << u8::from(distance == Distance::Far);
        self.move_sp(i32::from(popped) + i32::from(released));
    }

    pub(super) fn ret(&mut self, distance: Distance, released: u16) {
        let popped = self.peek_return(distance);
        self.move_sp(popped + i32::from(released));
        self.charge_all();
        asm!(self.code; ret);
    }

    /// In real mode.
    pub(super) fn interrupt(&mut self, vector: u8) {
        let next = self.node.instruction.next();
        let entry = Mem::at(RCX, i32::from(vector) * 4);
        self.guard_pushes(Width::Word, 3);
        self.code.mov64(RCX, Mem::context(field!(ram)));
        self.code.movzx(Width::Word, R10, entry.plus(2));
        self.code.movzx(Width::Word, RCX, entry);
        self.far_tag();
        self.flags_word();
        let frame = [
            Value::Register(RCX),
            Value::Constant(next.segment.into()),
            Value::Constant(next.offset),
        ];
        self.push_values(Width::Word, &frame, true);
        self.set_interrupt(false);
        self.look_up(None);
    }

    pub(super) fn interrupt_on_overflow(&mut self) {
        let exit = self.give_up();
        self.code.transfer(Transfer::IF_OVERFLOW, exit);
    }

    /// In real mode.
    pub(super) fn iret(&mut self) {
        let frame = self.frame(Width::Word, 3);
        self.peek(frame, Width::Word, RCX, 4);
        self.refuse_trap_flag();
        self.set_flags_word();
        self.peek_return(Distance::Far);
        self.move_sp(6);
        self.look_up(None);
    }

    /// Goes to the block for the form that this instruction has now. That block counts it.
    pub(super) fn select(&mut self, selector: Selector) {
        let pc = self.node.instruction.pc;
        let key = Key {
            variant: Some(Variant { selector, value: 0 }),
            ..self.key(pc)
        };
        let width = if selector.is_word {
            Width::Word
        } else {
            Width::Byte
        };
        let address = self.node.instruction.address as i32 + i32::from(selector.offset);
        self.update_sp();
        self.charge_down_to(0);
        self.code.mov64(RCX, Mem::context(field!(ram)));
        self.code.movzx(width, RCX, Mem::at(RCX, address));
        asm!(self.code
            ; bswap rcx
            ; mov r10, QWORD key.tag()
            ; lea r10, [r10 + rcx]
            ; bswap rcx
            ; lea ecx, [rcx * 4 + lookup_index(key) as i32 * 4]
        );
        self.runtime.emit_table_jump(&mut self.code, false);
    }

    pub(super) fn halt(&mut self) {
        self.update_sp();
        let pc = self.node.instruction.next();
        self.side_exit(SideExit::new(pc, Reason::Halt, STATUS, self.pending + 1));
    }

    fn look_up(&mut self, segment: Option<u16>) {
        self.charge_all();
        let bias = self.bias(segment);
        self.runtime.emit_lookup(&mut self.code, bias);
    }

    fn bias(&self, segment: Option<u16>) -> Bias {
        Bias {
            is_big: self.mode.has_big_code(),
            known: segment.map(|segment| lookup_bias(segment, self.mode)),
        }
    }
}
