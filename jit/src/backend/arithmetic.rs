//! Addition, logic, multiplication and division.
//!
//! Where Intel leaves a flag undefined, hosts differ. If such a flag is live, a few more
//! instructions give it the interpreter's value.

use dosplus_cpu::{Access, Flags, Reg8, Reg16};

use super::code::{Host, Place, RCX, Rm, Size, Transfer};
use super::emitter::Emitter;
use super::exit::Stub;
use super::operand::{Pair, Source, is_high};
use crate::context::{Fixup, Reason, field};
use crate::frontend::ir::{Alu, Operand, STATUS, Sign, Unary, Width};

impl Emitter<'_> {
    pub(super) fn alu(&mut self, alu: Alu, width: Width, to: Operand, from: Operand) {
        match (alu, to) {
            (Alu::Or | Alu::And, _) if to == from => return self.test(width, to, from),
            // As 32 bits, the host knows that the old value does not matter.
            (Alu::Xor | Alu::Sub, Operand::General(register))
                if to == from && self.fills_register(width) =>
            {
                let register = Host::from(register);
                return self.code.encode(Size::Plain, &[0x29], register.0, register);
            }
            (Alu::Xor | Alu::Sub, Operand::Byte(high))
                if to == from && is_high(to) && !self.is_wide() =>
            {
                let register = Host::from(Reg16::ALL[high as usize - Reg8::Ah as usize]);
                self.code.movzx(Width::Byte, register, register);
                if self.needs(STATUS) {
                    asm!(self.code; sub ecx, ecx);
                }
                return;
            }
            (Alu::Xor, _) if to == from => return self.alu(Alu::Sub, width, to, from),
            _ => {}
        }
        let access = if alu == Alu::Cmp {
            Access::Read
        } else {
            Access::Write
        };
        let pair = self.pair(width, to, from, access);
        self.alu_pair(alu, width, pair);
        self.unstage(pair.staged);
    }

    fn alu_pair(&mut self, alu: Alu, width: Width, pair: Pair) {
        match pair.from {
            Source::Rm(from) => self.directed(width, (alu as u8) << 3, pair.to, from),
            Source::Immediate(value) => self.alu_immediate(alu, width, pair.to, value),
        }
        if matches!(alu, Alu::Or | Alu::And | Alu::Xor) && self.must_clear_adjust() {
            self.alu_immediate(Alu::Cmp, width, pair.to, 0);
        }
    }

    /// Whether a logical instruction needs more code to give AF the interpreter's value.
    fn must_clear_adjust(&mut self) -> bool {
        !self.runtime.profile.logic_clears_adjust && self.must_define(Flags::ADJUST, Fixup::Adjust)
    }

    pub(super) fn alu_immediate(&mut self, alu: Alu, width: Width, to: Rm, value: u32) {
        if width != Width::Byte && i8::try_from(width.extend(value)).is_ok() {
            self.code.encode(width.into(), &[0x83], alu as u8, to);
            self.code.immediate(Width::Byte, value);
        } else {
            self.code.sized(width, 0x80, alu as u8, to);
            self.code.immediate(width, value);
        }
    }

    pub(super) fn test(&mut self, width: Width, first: Operand, second: Operand) {
        if first == second {
            return self.alu(Alu::Cmp, width, first, Operand::Immediate(0));
        }
        let pair = self.pair(width, first, second, Access::Read);
        let uses_rcx = is_high(first) || is_high(second) || pair.from == Source::Rm(RCX.into());
        let clears_adjust = self.must_clear_adjust();
        if clears_adjust && !uses_rcx {
            self.code.movzx(width, RCX, pair.to);
            return self.alu_pair(
                Alu::And,
                width,
                Pair {
                    to: RCX.into(),
                    ..pair
                },
            );
        }
        match (pair.to, pair.from) {
            (other, Source::Rm(Rm::Reg(register))) | (Rm::Reg(register), Source::Rm(other)) => {
                self.code.sized(width, 0x84, register.0, other);
            }
            (to, Source::Immediate(value)) => {
                self.code.sized(width, 0xF6, 0, to);
                self.code.immediate(width, value);
            }
            (Rm::Mem(_), Source::Rm(Rm::Mem(_))) => unreachable!("TEST has one memory operand"),
        }
        if clears_adjust {
            self.clear_adjust();
        }
    }

    pub(super) fn unary(&mut self, unary: Unary, width: Width, operand: Operand) {
        let pair = self.single(width, operand, Access::Write);
        let opcode = if matches!(unary, Unary::Inc | Unary::Dec) {
            0xFE
        } else {
            0xF6
        };
        self.code.sized(width, opcode, unary as u8, pair.to);
        self.unstage(pair.staged);
    }

    pub(super) fn multiply(&mut self, sign: Sign, width: Width, operand: Operand) {
        let factor = self.single(width, operand, Access::Read).to;
        self.code.sized(
            width,
            0xF6,
            if sign == Sign::Signed { 5 } else { 4 },
            factor,
        );
        self.product_flags();
    }

    pub(super) fn multiply_by(
        &mut self,
        width: Width,
        to: Reg16,
        from: Operand,
        factor: Option<u32>,
    ) {
        let from = self.single(width, from, Access::Read).to;
        let opcode: &[u8] = if factor.is_some() {
            &[0x69]
        } else {
            &[0x0F, 0xAF]
        };
        self.code
            .encode(width.into(), opcode, Host::from(to).0, from);
        if let Some(factor) = factor {
            self.code.immediate(width, factor);
        }
        self.product_flags();
    }

    /// Keeps CF and OF, clears SF and AF, and makes ZF and PF the opposite of CF.
    fn product_flags(&mut self) {
        if self.must_define(STATUS - Flags::CARRY - Flags::OVERFLOW, Fixup::Product) {
            asm!(self.code; sbb ecx, ecx; and ecx, 0x81; add cl, cl);
        }
    }

    /// The host must never fault, so whatever would goes to the interpreter.
    pub(super) fn divide(&mut self, sign: Sign, width: Width, operand: Operand) {
        let divisor = self.single(width, operand, Access::Read).to;
        match sign {
            Sign::Unsigned => self.code.movzx(width, RCX, divisor),
            Sign::Signed => self.code.movsx(width, RCX, divisor),
        }
        self.code.save_status_keeping_eax_in_r10();
        asm!(self.code; mov [BYTE r15 + field!(spill) as i8], edx);
        let error = self.stub(Stub::DivideError(self.before(Reason::Interpret)));
        match (sign, width) {
            (Sign::Unsigned, _) => self.divide_unsigned(width, error),
            (Sign::Signed, Width::Dword) => self.divide_quad_word(error),
            (Sign::Signed, _) => self.divide_double_word(width, error),
        }
        if self.needs(STATUS) {
            asm!(self.code; cmp ecx, ecx);
        }
    }

    fn divide_unsigned(&mut self, width: Width, error: Place) {
        match width {
            Width::Byte => asm!(self.code; cmp ah, cl),
            Width::Word => asm!(self.code; cmp dx, cx),
            Width::Dword => asm!(self.code; cmp edx, ecx),
        }
        self.code.transfer(Transfer::IF_NOT_BELOW, error);
        self.code.sized(width, 0xF6, 6, RCX);
    }

    /// IDIV of a byte or word. At 32 bits only zero and the most negative dividend can fault.
    fn divide_double_word(&mut self, width: Width, error: Place) {
        const SPILL: i8 = field!(spill) as i8;
        asm!(self.code; test ecx, ecx);
        self.code.transfer(Transfer::IF_ZERO, error);
        if width == Width::Byte {
            asm!(self.code; movsx eax, ax);
        } else {
            if self.is_wide() {
                asm!(self.code; movzx eax, ax);
            }
            asm!(self.code; shl edx, 16; or eax, edx; cmp eax, i32::MIN);
            self.code.transfer(Transfer::IF_ZERO, error);
        }
        asm!(self.code; cdq; idiv ecx);
        self.code.movsx(width, RCX, Host::from(Reg16::Ax));
        asm!(self.code; cmp ecx, eax);
        self.code.transfer(Transfer::IF_NOT_ZERO, error);
        match (width, self.is_wide()) {
            (Width::Byte, _) => asm!(self.code; mov ah, dl; mov edx, [BYTE r15 + SPILL]),
            (_, true) => asm!(self.code; mov ecx, edx; mov edx, [BYTE r15 + SPILL]; mov dx, cx),
            (_, false) => asm!(self.code; movzx edx, dx),
        }
        match self.is_wide() {
            true => asm!(self.code; mov r10w, ax; mov eax, r10d),
            false => asm!(self.code; movzx eax, ax),
        }
    }

    /// IDIV of a double word, in the same way at 64 bits.
    fn divide_quad_word(&mut self, error: Place) {
        asm!(self.code; movsxd rcx, ecx; test ecx, ecx);
        self.code.transfer(Transfer::IF_ZERO, error);
        asm!(self.code; shl rdx, 32; or rax, rdx; cmp rax, 1);
        self.code.transfer(Transfer::IF_OVERFLOW, error);
        asm!(self.code; cqo; idiv rcx; movsxd rcx, eax; cmp rcx, rax);
        self.code.transfer(Transfer::IF_NOT_ZERO, error);
        asm!(self.code; mov eax, eax; mov edx, edx);
    }

    pub(super) fn undo_division(&mut self) {
        self.code.load_status_changing_eax();
        asm!(self.code; mov eax, r10d; mov edx, [r15 + field!(spill)]);
    }
}
