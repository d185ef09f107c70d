//! The guest's stack.

use dosplus_cpu::{Flags, Reg16, Seg};

use super::code::{Host, Mem, R10, RCX, SP, SS};
use super::emitter::Emitter;
use super::operand::Access;
use crate::frontend::ir::{Alu, Operand, STATUS, Width};

const BP: Operand = Operand::Word(Reg16::Bp);

fn top() -> Mem {
    Mem::sum(SS, SP)
}

impl Emitter<'_> {
    /// Adds to SP, sparing the flags if they are live.
    pub(super) fn move_sp(&mut self, bytes: i32) {
        let reads_flags = self.node.instruction.reads != Flags::empty();
        if reads_flags || self.needs(STATUS) {
            self.code.lea16(SP, Mem::at(SP, bytes));
        } else {
            self.alu_immediate(Alu::Add, Width::Word, SP.into(), bytes as u16);
        }
    }

    /// Bails out if pushing `words` would store into code. Changes RCX.
    pub(super) fn guard_pushes(&mut self, words: i32) {
        if self.mode.checks(Seg::Ss) {
            let exit = self.give_up();
            for word in 1..=words {
                self.code.lea16(RCX, Mem::at(SP, -2 * word));
                self.guard(Mem::sum(SS, RCX), 2, exit);
            }
        }
    }

    pub(super) fn push_register(&mut self, register: Host) {
        self.move_sp(-2);
        self.code.store(Width::Word, top(), register);
    }

    pub(super) fn push_constant(&mut self, value: u16) {
        self.move_sp(-2);
        self.code.store_constant(Width::Word, top(), value);
    }

    /// Reads the word `depth` bytes above SP, using no other register.
    pub(super) fn peek(&mut self, to: Host, depth: i32) {
        if depth == 0 {
            return self.code.movzx(Width::Word, to, top());
        }
        self.code.lea16(to, Mem::at(SP, depth));
        self.code.movzx(Width::Word, to, Mem::sum(SS, to));
    }

    pub(super) fn push(&mut self, operand: Operand) {
        self.guard_pushes(1);
        match operand {
            // For SP this stores the new value, as the 80186 does.
            Operand::Word(register) => self.push_register(register.into()),
            Operand::Immediate(value) => self.push_constant(value),
            _ => {
                self.load_word(RCX, operand);
                self.push_register(RCX);
            }
        }
    }

    pub(super) fn pop(&mut self, operand: Operand) {
        match operand {
            Operand::Word(Reg16::Sp) => return self.peek(SP, 0),
            Operand::Word(register) => self.peek(register.into(), 0),
            Operand::Segment(segment) => {
                self.peek(RCX, 0);
                self.set_segment(segment);
            }
            _ => {
                let to = self.single(Width::Word, operand, Access::Write).to;
                self.peek(RCX, 0);
                self.code.store(Width::Word, to, RCX);
            }
        }
        self.move_sp(2);
    }

    pub(super) fn push_all(&mut self) {
        self.guard_pushes(8);
        self.code.mov32(R10, SP);
        for register in Reg16::ALL {
            self.push_register(if register == Reg16::Sp {
                R10
            } else {
                register.into()
            });
        }
    }

    pub(super) fn pop_all(&mut self) {
        for (register, depth) in Reg16::ALL.into_iter().rev().zip((0..).step_by(2)) {
            if register != Reg16::Sp {
                self.peek(register.into(), depth);
            }
        }
        self.move_sp(16);
    }

    pub(super) fn push_flags(&mut self) {
        self.guard_pushes(1);
        self.flags_word();
        self.push_register(RCX);
    }

    pub(super) fn pop_flags(&mut self) {
        self.peek(RCX, 0);
        self.refuse_trap_flag();
        self.move_sp(2);
        self.set_flags_word();
    }

    pub(super) fn enter(&mut self, size: u16) {
        self.push(BP);
        self.code.mov32(Reg16::Bp.into(), SP);
        self.move_sp(-i32::from(size));
    }

    pub(super) fn leave(&mut self) {
        self.load_word(SP, BP);
        self.pop(BP);
    }
}
