//! MOV, MOVZX, MOVSX, LEA, XLAT and XCHG.

use dosplus_cpu::{Access, Reg8, Reg16};

use super::code::{Host, Mem, R10, RAX, RCX, Rm, Size};
use super::emitter::Emitter;
use super::operand::{Source, is_high};
use crate::frontend::ir::{Address, Operand, Sign, Width};

impl Emitter<'_> {
    pub(super) fn mov(&mut self, width: Width, to: Operand, from: Operand) {
        match to {
            Operand::General(register) if self.fills_register(width) => {
                self.fetch(width, register.into(), from)
            }
            Operand::Byte(high) if is_high(to) && matches!(from, Operand::Memory(_)) => {
                self.fetch(width, RCX, from);
                self.unstage(Some(high));
            }
            Operand::Segment(segment) => {
                self.fetch(Width::Word, RCX, from);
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

    pub(super) fn extend(
        &mut self,
        sign: Sign,
        width: Width,
        to: Reg16,
        narrow: Width,
        from: Operand,
    ) {
        let to = Host::from(to);
        let mut source = self.single(narrow, from, Access::Read).to;
        if is_high(from) && to.0 >= 8 && source != RCX.into() {
            // A high byte cannot go with a REX prefix.
            self.code.movzx(Width::Byte, RCX, source);
            source = RCX.into();
        }
        self.code.extend(sign, width.into(), narrow, to, source);
    }

    pub(super) fn load_address(&mut self, width: Width, to: Reg16, address: Address) {
        if self.fills_register(width) {
            return self.effective_address(to.into(), address);
        }
        let sum = self.offset_sum(address);
        self.code.encode(Size::Word, &[0x8D], Host::from(to).0, sum);
    }

    pub(super) fn xlat(&mut self, table: Address) {
        self.fetch(Width::Byte, RCX, Operand::Byte(Reg8::Al));
        self.code
            .lea(table.size, R10, Mem::sum(Reg16::Bx.into(), RCX));
        let entry = self.locate_r10(Access::Read, table, 1);
        self.directed(Width::Byte, 0x88, RAX.into(), entry.into());
    }

    /// The host's XCHG with memory locks the bus, so that form goes through RCX.
    pub(super) fn exchange(&mut self, width: Width, first: Operand, second: Operand) {
        let (to, from) = if matches!(second, Operand::Memory(_)) {
            (second, first)
        } else {
            (first, second)
        };
        if let (Operand::General(to), Operand::General(from)) = (to, from)
            && self.fills_register(width)
        {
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
