//! SETcc, and the 386's tests and searches of bits.

use dosplus_cpu::{Access, Flags, Reg16};

use super::code::{Host, Mem, R10, RAX, RCX, Rm, Size};
use super::emitter::Emitter;
use super::operand::Source;
use crate::context::field;
use crate::frontend::ir::{Alu, BitOp, Direction, Operand, STATUS, Width};

impl Emitter<'_> {
    pub(super) fn set_if(&mut self, condition: u8, to: Operand) {
        let pair = self.single(Width::Byte, to, Access::Write);
        self.code
            .encode(Size::Plain, &[0x0F, 0x90 | condition], 0, pair.to);
        self.unstage(pair.staged);
    }

    /// It changes CF alone, which hosts do not promise.
    pub(super) fn bit_test(&mut self, op: BitOp, width: Width, operand: Operand, bit: Operand) {
        let keeps_others = self.needs(STATUS - Flags::CARRY);
        if keeps_others {
            self.code.save_status_keeping_eax_in_r10();
        }
        let access = if op == BitOp::Test {
            Access::Read
        } else {
            Access::Write
        };
        let pair = self.pair(width, operand, bit, access);
        match pair.from {
            Source::Immediate(bit) => {
                self.code
                    .encode(width.into(), &[0x0F, 0xBA], op as u8, pair.to);
                self.code.immediate(Width::Byte, bit);
            }
            Source::Rm(Rm::Reg(bit)) => self.code.encode(
                width.into(),
                &[0x0F, 0x83 | (op as u8) << 3],
                bit.0,
                pair.to,
            ),
            Source::Rm(Rm::Mem(_)) => unreachable!("the number of a bit is never in memory"),
        }
        if keeps_others {
            asm!(self.code; setc cl; mov r10d, eax);
            self.code
                .movzx(Width::Word, RAX, Mem::context(field!(status)));
            asm!(self.code; and ah, !1; or ah, cl; add al, 0x7F; sahf; mov eax, r10d);
        }
    }

    pub(super) fn bit_scan(
        &mut self,
        direction: Direction,
        width: Width,
        to: Reg16,
        from: Operand,
    ) {
        const CMOVNZ: [u8; 2] = [0x0F, 0x45];
        self.fetch(width, RCX, from);
        let opcode = if direction == Direction::Left {
            0xBC
        } else {
            0xBD
        };
        self.code.encode(Size::Plain, &[0x0F, opcode], R10.0, RCX);
        self.alu_immediate(Alu::Cmp, width, RCX.into(), 0);
        self.code
            .encode(width.into(), &CMOVNZ, Host::from(to).0, R10);
    }
}
