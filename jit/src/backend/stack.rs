//! The guest's stack.
//!
//! In real mode each word wraps on its own, and nothing faults. In protected mode all that an
//! instruction pushes or pops is checked at once. On a 32-bit stack, and where SP is proven not to
//! wrap, the register is brought up to date only where something else needs it.

use dosplus_cpu::{Access, Flags, Reg16, Sreg};

use super::code::{Host, Mem, R10, RCX, SP, SS};
use super::emitter::Emitter;
use crate::context::field;
use crate::frontend::effects::Flow;
use crate::frontend::ir::{Address, Alu, Op, Operand, STATUS, Width};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Value {
    Register(Host),
    Constant(u32),
}

/// Bytes at the top of the stack that may be read: in protected mode, their host address.
#[derive(Clone, Copy)]
pub(super) struct Frame(Option<Mem>);

impl Emitter<'_> {
    fn stack_size(&self) -> Width {
        Width::of_segment(self.mode.has_big_stack())
    }

    fn stack(&self, depth: i32) -> Address {
        Address::based(Sreg::Ss, self.stack_size(), Reg16::Sp).plus(depth)
    }

    /// Adds to SP, sparing the flags if they are live.
    pub(super) fn move_sp(&mut self, bytes: i32) {
        let size = self.stack_size();
        if size == Width::Dword || self.proofs.allow(Reg16::Sp, self.stack_delta + bytes) {
            self.stack_delta += bytes;
            return;
        }
        let bytes = bytes + std::mem::take(&mut self.stack_delta);
        self.forget_proof(Reg16::Sp);
        if self.node.instruction.reads == Flags::empty() && !self.needs(STATUS) {
            self.alu_immediate(Alu::Add, size, SP.into(), bytes as u32);
        } else if self.is_wide() {
            self.code.add_to_sp(size, bytes);
        } else {
            self.code.lea(size, SP, Mem::at(SP, bytes));
        }
    }

    /// Brings ESP up to date.
    pub(super) fn update_sp(&mut self) {
        if let Some((SP, displacement)) = &mut self.probed {
            *displacement = displacement.wrapping_sub(self.stack_delta);
        }
        self.proofs.follow(Reg16::Sp, self.stack_delta);
        self.code
            .add_to_sp(Width::Dword, std::mem::take(&mut self.stack_delta));
    }

    /// Does so before an instruction that needs it, and before a comparison that a branch follows.
    pub(super) fn update_sp_if_needed(&mut self) {
        let instruction = &self.node.instruction;
        let is_branch =
            |index: usize| matches!(self.nodes[index].instruction.flow(), Flow::Branch(_));
        if self.stack_delta != 0
            && (instruction.names(Reg16::Sp) && !self.only_moves_sp()
                || matches!(
                    instruction.op,
                    Op::PushAll(_) | Op::Enter(_) | Op::Repeat(..) | Op::Branch(..)
                )
                || (self.runs_on(self.index) && is_branch(self.index + 1)))
        {
            self.update_sp();
        }
    }

    /// In real mode, gives the instruction up if `count` pushes would store into code. Changes RCX.
    pub(super) fn guard_pushes(&mut self, width: Width, count: i32) {
        if !self.mode.is_protected() && self.mode.checks(Sreg::Ss) {
            let exit = self.give_up();
            for push in 1..=count {
                let place = self.real_stack(RCX, -i32::from(width.bytes()) * push);
                self.guard(place, width.bytes(), exit);
            }
        }
    }

    /// Pushes all of `values` or none, after [`Self::guard_pushes`]. They may be in guest
    /// registers, or one in RCX. R10 is kept if `keeps_r10`.
    pub(super) fn push_values(&mut self, width: Width, values: &[Value], keeps_r10: bool) {
        let bytes = i32::from(width.bytes());
        let total = bytes * values.len() as i32;
        let (address, uses_rcx) = (self.stack(-total), values.contains(&Value::Register(RCX)));
        let needs_r10 = match self.mode.is_protected() {
            true => values.len() > 1 || !self.is_direct(address, Access::Write),
            false => self.is_wide() && uses_rcx,
        };
        if keeps_r10 && needs_r10 {
            asm!(self.code; mov [r15 + field!(long_spill)], r10);
        }
        if self.mode.is_protected() {
            let lowest = match values {
                [_] if uses_rcx => self.locate_keeping_ecx(Access::Write, address, width),
                [_] => self.locate_for(Access::Write, address, width.bytes()),
                _ => self.locate_whole(Access::Write, address, total as u8),
            };
            for (&value, height) in values.iter().rev().zip(0..) {
                self.store_value(width, lowest.plus(height * bytes), value);
            }
            self.move_sp(-total);
        } else {
            for &value in values {
                self.move_sp(-bytes);
                if value == Value::Register(SP) {
                    self.update_sp();
                }
                let top = self.real_stack(if needs_r10 { R10 } else { RCX }, 0);
                self.store_value(width, top, value);
            }
        }
        if keeps_r10 && needs_r10 {
            asm!(self.code; mov r10, [r15 + field!(long_spill)]);
        }
    }

    fn store_value(&mut self, width: Width, to: Mem, value: Value) {
        match value {
            Value::Register(register) => self.code.store(width, to, register),
            Value::Constant(value) => self.code.store_constant(width, to, value),
        }
    }

    /// The host address of what is `depth` bytes above SP in real mode. May hold `scratch`.
    fn real_stack(&mut self, scratch: Host, depth: i32) -> Mem {
        let depth = depth + self.stack_delta;
        if self.proofs.allow(Reg16::Sp, depth) {
            return Mem::sum(SS, SP).plus(depth);
        }
        self.code.lea(Width::Word, scratch, Mem::at(SP, depth));
        Mem::sum(SS, scratch)
    }

    /// Makes sure that `count` values can be popped. May hold R10, and change RCX.
    pub(super) fn frame(&mut self, width: Width, count: u8) -> Frame {
        Frame(self.mode.is_protected().then(|| match count {
            1 => self.locate(self.stack(0), width.bytes()),
            _ => self.locate_whole(Access::Read, self.stack(0), width.bytes() * count),
        }))
    }

    fn in_frame(&mut self, frame: Frame, scratch: Host, depth: i32) -> Mem {
        frame
            .0
            .map_or_else(|| self.real_stack(scratch, depth), |top| top.plus(depth))
    }

    /// Reads what is `depth` bytes above SP into a scratch register, changing no other.
    pub(super) fn peek(&mut self, frame: Frame, width: Width, to: Host, depth: i32) {
        let from = self.in_frame(frame, to, depth);
        self.code.movzx(width, to, from);
    }

    /// Reads the top of the stack into a scratch register. May change the other.
    pub(super) fn peek_top(&mut self, width: Width, to: Host) {
        let frame = self.frame(width, 1);
        self.peek(frame, width, to, 0);
    }

    pub(super) fn push(&mut self, width: Width, operand: Operand) {
        self.guard_pushes(width, 1);
        let value = match operand {
            // For SP an 80186 stores the new value, and a 386 the old.
            Operand::General(register) if register != Reg16::Sp || !self.is_wide() => {
                Value::Register(register.into())
            }
            Operand::Immediate(value) => Value::Constant(value),
            _ => {
                self.fetch(width, RCX, operand);
                Value::Register(RCX)
            }
        };
        self.push_values(width, &[value], false);
    }

    pub(super) fn pop(&mut self, width: Width, operand: Operand) {
        let bytes = width.bytes().into();
        match operand {
            Operand::General(Reg16::Sp) => {
                self.peek_top(width, RCX);
                self.move_sp(bytes);
                self.update_sp();
                return self.assign(width, Reg16::Sp, RCX);
            }
            Operand::General(register) => {
                let frame = self.frame(width, 1);
                let top = self.in_frame(frame, RCX, 0);
                self.assign(width, register, top);
            }
            Operand::Segment(segment) => {
                // Through a window, only the bytes that are read are checked.
                self.peek_top(width, RCX);
                if width == Width::Dword {
                    self.code.movzx(Width::Word, RCX, RCX);
                }
                self.set_segment(segment);
            }
            Operand::Memory(address) if self.mode.is_protected() => {
                self.peek_top(width, RCX);
                let to = self.locate_keeping_ecx(Access::Write, address, width);
                self.code.store(width, to, RCX);
            }
            _ => {
                let to = self.single(width, operand, Access::Write).to;
                self.peek_top(width, RCX);
                self.code.store(width, to, RCX);
            }
        }
        self.move_sp(bytes);
    }

    pub(super) fn push_all(&mut self, width: Width) {
        self.guard_pushes(width, 8);
        let mut values = Reg16::ALL.map(|register| Value::Register(register.into()));
        if !self.mode.is_protected() {
            // There SP moves between the stores.
            self.code.mov32(RCX, SP);
            values[Reg16::Sp as usize] = Value::Register(RCX);
        }
        self.push_values(width, &values, false);
    }

    pub(super) fn pop_all(&mut self, width: Width) {
        let (frame, bytes) = (self.frame(width, 8), i32::from(width.bytes()));
        for (register, place) in Reg16::ALL.into_iter().rev().zip(0..) {
            if register != Reg16::Sp {
                let from = self.in_frame(frame, RCX, place * bytes);
                self.assign(width, register, from);
            }
        }
        self.move_sp(8 * bytes);
    }

    pub(super) fn push_flags(&mut self, width: Width) {
        self.guard_pushes(width, 1);
        self.flags_word();
        self.push_values(width, &[Value::Register(RCX)], false);
    }

    pub(super) fn pop_flags(&mut self, width: Width) {
        self.peek_top(width, RCX);
        self.refuse_trap_flag();
        self.move_sp(width.bytes().into());
        self.set_flags_word();
    }

    pub(super) fn enter(&mut self, bytes: u16) {
        let width = self.stack_size();
        self.push(width, Operand::General(Reg16::Bp));
        self.update_sp();
        self.assign(width, Reg16::Bp, SP);
        self.move_sp(-i32::from(bytes));
    }

    pub(super) fn leave(&mut self) {
        let width = self.stack_size();
        if !self.mode.is_protected() {
            self.stack_delta = 0;
            self.mov(
                width,
                Operand::General(Reg16::Sp),
                Operand::General(Reg16::Bp),
            );
            self.copy_proof(Reg16::Sp, Reg16::Bp);
            return self.pop(width, Operand::General(Reg16::Bp));
        }
        let saved = self.locate(Address::based(Sreg::Ss, width, Reg16::Bp), width.bytes());
        self.code.movzx(width, RCX, saved);
        self.stack_delta = 0;
        self.assign(width, Reg16::Sp, Host::from(Reg16::Bp));
        self.code.store(width, Host::from(Reg16::Bp), RCX);
        self.move_sp(width.bytes().into());
    }
}
