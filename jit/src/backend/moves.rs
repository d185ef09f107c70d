//! MOV, XCHG, XLAT and the loads of segment registers.

use dosplus_cpu::{Reg16, Seg};

use super::code::{Code, Host, Mem, R10, RAX, RCX, Rm};
use super::emitter::{Emitter, Stub};
use super::operand::{Access, Source, segment_base, segment_field};
use crate::context::field;
use crate::frontend::ir::{Address, Operand, STATUS, Width};
use crate::mode::Key;

impl Code {
    /// Points a segment's base register at the segment in ECX, and keeps ECX.
    pub(super) fn set_segment_base(&mut self, base: Host) {
        self.mov64(base, Mem::context(field!(ram)));
        asm!(self; lea r10d, [rcx * 8]; lea Rq(base.0), [BYTE Rq(base.0) + r10 * 2 + 0]);
    }
}

impl Emitter<'_> {
    pub(super) fn mov(&mut self, width: Width, to: Operand, from: Operand) {
        match to {
            Operand::Word(register) => self.load_word(register.into(), from),
            Operand::Segment(segment) => {
                self.load_word(RCX, from);
                self.set_segment(segment);
            }
            _ => {
                let pair = self.pair(width, to, from, Access::Write);
                match pair.from {
                    Source::Rm(from) => self.directed(width, 0x88, pair.to, from),
                    Source::Immediate(value) => self.code.store_constant(width, pair.to, value),
                }
                self.unstage(pair.staged);
            }
        }
    }

    /// Loads a segment register from ECX, and keeps ECX.
    pub(super) fn set_segment(&mut self, segment: Seg) {
        self.code.store(Width::Word, segment_field(segment), RCX);
        if let Some(base) = segment_base(segment) {
            self.code.set_segment_base(base);
        }
    }

    /// Goes on in another mode if the segment just loaded, which is in ECX, calls for it.
    pub(super) fn follow_mode(&mut self, segment: Seg) {
        let key = Key::new(self.node.instruction.next(), self.mode.toggled(segment));
        let other = self.stub(Stub::ChargeAndLink {
            key,
            live: STATUS,
            pending: self.pending + 1,
        });
        asm!(self.code; movzx ecx, BYTE [r15 + rcx + field!(reaches_code)]);
        if self.mode.checks(segment) {
            self.code.lea32(RCX, Mem::at(RCX, -1));
        }
        self.code.jump_unless_rcx_zero(other);
    }

    pub(super) fn load_far(&mut self, segment: Seg, to: Reg16, address: Address) {
        self.load_word(RCX, Operand::Memory(address.plus(2)));
        if address.segment == Seg::Cs || address.patched.is_some() {
            // The second load needs RCX too.
            self.code
                .store(Width::Word, Mem::context(field!(spill)), RCX);
            self.load_word(to.into(), Operand::Memory(address));
            self.code
                .movzx(Width::Word, RCX, Mem::context(field!(spill)));
        } else {
            self.load_word(to.into(), Operand::Memory(address));
        }
        self.set_segment(segment);
    }

    pub(super) fn xlat(&mut self, segment: Seg) {
        asm!(self.code; movzx ecx, al; lea r10d, [rbx + rcx]; movzx r10d, r10w);
        let entry = self.in_segment(segment, Some(R10), 0);
        self.directed(Width::Byte, 0x88, RAX.into(), entry.into());
    }

    /// The host's XCHG with memory locks the bus, so that form goes through RCX.
    pub(super) fn exchange(&mut self, width: Width, first: Operand, second: Operand) {
        let (to, from) = if matches!(second, Operand::Memory(_)) {
            (second, first)
        } else {
            (first, second)
        };
        if let (Operand::Word(to), Operand::Word(from)) = (to, from) {
            self.code.mov32(RCX, Host::from(to));
            self.code.mov32(to.into(), Host::from(from));
            return self.code.mov32(from.into(), RCX);
        }
        let pair = self.pair(width, to, from, Access::Write);
        let Source::Rm(Rm::Reg(register)) = pair.from else {
            unreachable!("XCHG has a register operand");
        };
        let staged = match from {
            Operand::Byte(staged) if register == RCX => Some(staged),
            _ => pair.staged,
        };
        match pair.to {
            Rm::Reg(_) => self.code.sized(width, 0x86, register.0, pair.to),
            Rm::Mem(memory) if register == RCX => {
                asm!(self.code; mov ch, cl);
                self.directed(Width::Byte, 0x88, RCX.into(), memory.into());
                asm!(self.code; xchg cl, ch);
                self.code.store(Width::Byte, memory, RCX);
                asm!(self.code; movzx ecx, ch);
            }
            Rm::Mem(memory) => {
                self.code.movzx(width, RCX, memory);
                self.code.store(width, memory, register);
                self.code.store(width, register, RCX);
            }
        }
        self.unstage(staged);
    }
}
