//! Branches, jumps, calls, returns and interrupts.
//!
//! A guest call is a host call, and a guest return is a host return with the address that it
//! popped in R10. The code after the call checks that address, and looks it up if it is another.

use dosplus_bus::FarPtr;
use dosplus_cpu::Flags;

use super::code::{CX, Mem, Place, R10, RCX, Transfer};
use super::emitter::{Emitter, SideExit, Stub};
use crate::context::{Reason, field, lookup_index};
use crate::frontend::ir::{Address, Condition, Distance, Operand, STATUS, Target, Width};
use crate::frontend::region::Edge;
use crate::host::Offset;
use crate::mode::{Key, Selector, Variant};

impl Emitter<'_> {
    /// Follows `edge`. The pending count includes this instruction.
    pub(super) fn go(&mut self, edge: Edge) {
        match edge {
            Edge::Inside(to) => {
                let pending = *self.pending_at_label[to].get_or_insert(self.pending);
                self.charge_down_to(pending);
                if let Some(label) = self.labels[to].filter(|_| to != self.index + 1) {
                    self.code.transfer(Transfer::Jump, Place::Label(label));
                }
            }
            Edge::Outside { pc, .. } => {
                self.charge_down_to(0);
                self.link(Transfer::Jump, self.key(pc), self.node.live_after);
            }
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
                Place::Label(self.labels[to].expect("a branch's target is a label"))
            }
            Edge::Outside { pc, .. } if pending == 0 => {
                return self.link(transfer, self.key(pc), live);
            }
            Edge::Outside { pc, .. } => self.stub(Stub::ChargeAndLink {
                key: self.key(pc),
                live,
                pending,
            }),
        };
        self.code.transfer(transfer, place);
    }

    /// Emits all of a conditional branch but the transfer itself, which it returns.
    fn test_condition(&mut self, condition: Condition) -> Transfer {
        let transfer = match condition {
            Condition::Flags(code) => return Transfer::If(code),
            Condition::CxZero if !self.needs(STATUS) => {
                asm!(self.code; test r8d, r8d);
                return Transfer::IF_ZERO;
            }
            Condition::CxZero => {
                self.code.mov32(RCX, CX);
                self.code.skip_jump_unless_rcx_zero();
                return Transfer::Jump;
            }
            Condition::Loop if !self.needs(STATUS - Flags::CARRY) => {
                asm!(self.code; dec r8w);
                return Transfer::IF_NOT_ZERO;
            }
            Condition::Loop => Transfer::Jump,
            Condition::LoopWhileEqual => Transfer::IF_ZERO,
            Condition::LoopWhileNotEqual => Transfer::IF_NOT_ZERO,
        };
        self.code.lea16(RCX, Mem::at(CX, -1));
        self.code.mov32(CX, RCX);
        self.code.skip_if_rcx_zero(transfer);
        transfer
    }

    pub(super) fn jump(&mut self, target: Target) {
        if let Some(edge) = self.node.target {
            self.pending += 1;
            return self.go(edge);
        }
        let segment = self.load_target(target);
        self.look_up(segment);
    }

    pub(super) fn call(&mut self, target: Target) {
        let next = self.node.instruction.next();
        let is_far = matches!(target, Target::Far(_) | Target::FarIndirect(_));
        self.guard_pushes(1 + i32::from(is_far));
        let segment = self.load_target(target);
        if is_far {
            self.push_constant(next.segment);
        }
        self.push_constant(next.offset);
        self.charge_all();
        if let Some(Edge::Outside { pc, .. }) = self.node.target {
            self.link(Transfer::Call, self.key(pc), self.node.live_after);
        } else {
            let lookup = self.stub(Stub::Lookup { segment });
            self.code.transfer(Transfer::Call, lookup);
        }
        self.verify(self.key(next), self.runtime.lookup);
        self.pending = 0;
        match self.node.next {
            Some(edge @ Edge::Inside(_)) => self.go(edge),
            _ => self.link(Transfer::Jump, self.key(next), STATUS),
        }
    }

    pub(super) fn ret(&mut self, distance: Distance, released: u16) {
        let popped = match distance {
            Distance::Near => {
                self.peek(RCX, 0);
                self.near_tag();
                2
            }
            Distance::Far => {
                self.peek_far_tag();
                4
            }
        };
        self.move_sp(popped + i32::from(released));
        self.charge_all();
        asm!(self.code; ret);
    }

    pub(super) fn interrupt(&mut self, vector: u8) {
        let next = self.node.instruction.next();
        let entry = Mem::at(RCX, i32::from(vector) * 4);
        self.guard_pushes(3);
        self.code.mov64(RCX, Mem::context(field!(ram)));
        self.code.movzx(Width::Word, R10, entry.plus(2));
        self.code.movzx(Width::Word, RCX, entry);
        self.far_tag();
        self.flags_word();
        self.push_register(RCX);
        self.push_constant(next.segment);
        self.push_constant(next.offset);
        self.set_interrupt(false);
        self.look_up(None);
    }

    pub(super) fn interrupt_on_overflow(&mut self) {
        let exit = self.give_up();
        self.code.transfer(Transfer::IF_OVERFLOW, exit);
    }

    pub(super) fn iret(&mut self) {
        self.peek(RCX, 4);
        self.refuse_trap_flag();
        self.set_flags_word();
        self.peek_far_tag();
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
        let address = pc.linear().get() as i32 + i32::from(selector.offset);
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
        self.runtime.emit_table_jump(&mut self.code);
    }

    pub(super) fn halt(&mut self) {
        let pc = self.node.instruction.next();
        self.side_exit(SideExit {
            pc,
            reason: Reason::Halt,
            live: STATUS,
            pending: self.pending + 1,
        });
    }

    /// Goes to `otherwise` unless R10 holds the tag of `key`.
    pub(super) fn verify(&mut self, key: Key, otherwise: Offset) {
        self.code.add_constant(RCX, R10, key.tag().wrapping_neg());
        self.code.jump_unless_rcx_zero(Place::Offset(otherwise));
    }

    fn look_up(&mut self, segment: Option<u16>) {
        self.charge_all();
        self.runtime.emit_lookup(&mut self.code, segment);
    }

    /// Puts the tag of an indirect target in R10. Returns its segment, if that is known.
    fn load_target(&mut self, target: Target) -> Option<u16> {
        match target {
            Target::Near(_) | Target::Far(_) => None,
            Target::NearIndirect(operand) => {
                self.load_word(RCX, operand);
                self.near_tag();
                Some(self.cs())
            }
            Target::FarIndirect(address) => {
                self.load_far_tag(address);
                None
            }
        }
    }

    fn load_far_tag(&mut self, address: Address) {
        let spill = Mem::context(field!(spill));
        self.load_word(RCX, Operand::Memory(address.plus(2)));
        self.code.store(Width::Word, spill, RCX);
        self.load_word(RCX, Operand::Memory(address));
        self.code.movzx(Width::Word, R10, spill);
        self.far_tag();
    }

    fn peek_far_tag(&mut self) {
        self.peek(R10, 2);
        self.peek(RCX, 0);
        self.far_tag();
    }

    /// From an offset in ECX to its tag in R10.
    fn near_tag(&mut self) {
        self.code
            .add_constant(R10, RCX, self.key(FarPtr::new(self.cs(), 0)).tag());
    }

    /// From a segment in R10 and an offset in ECX to their tag in R10.
    fn far_tag(&mut self) {
        asm!(self.code; bswap r10d; lea r10d, [r10 + rcx]; movsxd r10, r10d);
        let mode = self.key(FarPtr::default()).tag();
        if mode != 0 {
            asm!(self.code; mov rcx, QWORD mode; lea r10, [r10 + rcx]);
        }
    }
}
