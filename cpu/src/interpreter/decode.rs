//! The opcode map.

use super::arithmetic::Op::{Adc, Add, And, Cmp, Or, Sbb, Sub, Test, Xor};
use super::bits::BitOp;
use super::interrupt::BREAKPOINT;
use super::operand::{ACCUMULATOR, Place};
use super::processor::Processor;
use super::repeat::Repeat;
use super::shift::Direction;
use super::width::{Byte, Width, Word};
use super::{Core, Flow, Step, bcd};
use crate::{Exception, Flags, Reg32, Sreg};

/// A `match` whose arms each go through [`Processor::instruction`].
macro_rules! opcode_map {
    (match $opcode:ident { $($pattern:pat $(if $guard:expr)? => $instruction:expr,)* }) => {
        match $opcode {
            $($pattern $(if $guard)? => P::instruction(#[inline(always)] || $instruction),)*
        }
    };
}

impl<P: Processor> Core<'_, P> {
    /// `V` is the operand size, for instructions that do not work on bytes.
    #[inline(always)]
    #[rustfmt::skip]
    #[allow(clippy::manual_range_patterns, reason = "ranges compile to comparisons, not to the table")]
    pub(super) fn dispatch<V: Width>(&mut self, opcode: u8) -> Step {
        opcode_map!(match opcode {
            0x00 => self.op_rm_reg::<Byte>(Add),
            0x01 => self.op_rm_reg::<V>(Add),
            0x02 => self.op_reg_rm::<Byte>(Add),
            0x03 => self.op_reg_rm::<V>(Add),
            0x04 => self.op_imm::<Byte>(Add, ACCUMULATOR),
            0x05 => self.op_imm::<V>(Add, ACCUMULATOR),
            0x06 => self.push_segment::<V>(Sreg::Es),
            0x07 => self.pop_segment::<V>(Sreg::Es),
            0x08 => self.op_rm_reg::<Byte>(Or),
            0x09 => self.op_rm_reg::<V>(Or),
            0x0A => self.op_reg_rm::<Byte>(Or),
            0x0B => self.op_reg_rm::<V>(Or),
            0x0C => self.op_imm::<Byte>(Or, ACCUMULATOR),
            0x0D => self.op_imm::<V>(Or, ACCUMULATOR),
            0x0E => self.push_segment::<V>(Sreg::Cs),
            0x0F if P::IS_386 => self.two_byte::<V>(),
            0x10 => self.op_rm_reg::<Byte>(Adc),
            0x11 => self.op_rm_reg::<V>(Adc),
            0x12 => self.op_reg_rm::<Byte>(Adc),
            0x13 => self.op_reg_rm::<V>(Adc),
            0x14 => self.op_imm::<Byte>(Adc, ACCUMULATOR),
            0x15 => self.op_imm::<V>(Adc, ACCUMULATOR),
            0x16 => self.push_segment::<V>(Sreg::Ss),
            0x17 => self.pop_segment::<V>(Sreg::Ss),
            0x18 => self.op_rm_reg::<Byte>(Sbb),
            0x19 => self.op_rm_reg::<V>(Sbb),
            0x1A => self.op_reg_rm::<Byte>(Sbb),
            0x1B => self.op_reg_rm::<V>(Sbb),
            0x1C => self.op_imm::<Byte>(Sbb, ACCUMULATOR),
            0x1D => self.op_imm::<V>(Sbb, ACCUMULATOR),
            0x1E => self.push_segment::<V>(Sreg::Ds),
            0x1F => self.pop_segment::<V>(Sreg::Ds),
            0x20 => self.op_rm_reg::<Byte>(And),
            0x21 => self.op_rm_reg::<V>(And),
            0x22 => self.op_reg_rm::<Byte>(And),
            0x23 => self.op_reg_rm::<V>(And),
            0x24 => self.op_imm::<Byte>(And, ACCUMULATOR),
            0x25 => self.op_imm::<V>(And, ACCUMULATOR),
            0x26 => self.set_segment_prefix(Sreg::Es),
            0x27 => self.adjust(bcd::packed::<P>, bcd::AFTER_ADDITION),
            0x28 => self.op_rm_reg::<Byte>(Sub),
            0x29 => self.op_rm_reg::<V>(Sub),
            0x2A => self.op_reg_rm::<Byte>(Sub),
            0x2B => self.op_reg_rm::<V>(Sub),
            0x2C => self.op_imm::<Byte>(Sub, ACCUMULATOR),
            0x2D => self.op_imm::<V>(Sub, ACCUMULATOR),
            0x2E => self.set_segment_prefix(Sreg::Cs),
            0x2F => self.adjust(bcd::packed::<P>, bcd::AFTER_SUBTRACTION),
            0x30 => self.op_rm_reg::<Byte>(Xor),
            0x31 => self.op_rm_reg::<V>(Xor),
            0x32 => self.op_reg_rm::<Byte>(Xor),
            0x33 => self.op_reg_rm::<V>(Xor),
            0x34 => self.op_imm::<Byte>(Xor, ACCUMULATOR),
            0x35 => self.op_imm::<V>(Xor, ACCUMULATOR),
            0x36 => self.set_segment_prefix(Sreg::Ss),
            0x37 => self.adjust(bcd::unpacked::<P>, bcd::AFTER_ADDITION),
            0x38 => self.op_rm_reg::<Byte>(Cmp),
            0x39 => self.op_rm_reg::<V>(Cmp),
            0x3A => self.op_reg_rm::<Byte>(Cmp),
            0x3B => self.op_reg_rm::<V>(Cmp),
            0x3C => self.op_imm::<Byte>(Cmp, ACCUMULATOR),
            0x3D => self.op_imm::<V>(Cmp, ACCUMULATOR),
            0x3E => self.set_segment_prefix(Sreg::Ds),
            0x3F => self.adjust(bcd::unpacked::<P>, bcd::AFTER_SUBTRACTION),
            0x40 | 0x41 | 0x42 | 0x43 | 0x44 | 0x45 | 0x46 | 0x47 => self.inc_dec::<V>(Add, Place::Register(opcode)),
            0x48 | 0x49 | 0x4A | 0x4B | 0x4C | 0x4D | 0x4E | 0x4F => self.inc_dec::<V>(Sub, Place::Register(opcode)),
            0x50 | 0x51 | 0x52 | 0x53 | 0x54 | 0x55 | 0x56 | 0x57 => self.push_from::<V>(Place::Register(opcode)),
            0x58 | 0x59 | 0x5A | 0x5B | 0x5C | 0x5D | 0x5E | 0x5F => self.pop_to::<V>(Place::Register(opcode)),
            0x60 => self.pusha::<V>(),
            0x61 => self.popa::<V>(),
            0x62 => self.bound::<V>(),
            0x63 if P::IS_386 => self.adjust_privilege(),
            0x64 if P::IS_386 => self.set_segment_prefix(Sreg::Fs),
            0x65 if P::IS_386 => self.set_segment_prefix(Sreg::Gs),
            0x66 if P::IS_386 => self.other_operand_size(),
            0x67 if P::IS_386 => self.other_address_size(),
            0x68 => self.push_imm::<V, V>(),
            0x69 => self.imul_imm::<V, V>(),
            0x6A => self.push_imm::<V, Byte>(),
            0x6B => self.imul_imm::<V, Byte>(),
            0x6C => self.ins::<Byte>(),
            0x6D => self.ins::<V>(),
            0x6E => self.outs::<Byte>(),
            0x6F => self.outs::<V>(),
            0x70 => self.jump_if::<V, Byte>(self.status.overflow()),
            0x71 => self.jump_if::<V, Byte>(!self.status.overflow()),
            0x72 => self.jump_if::<V, Byte>(self.status.carry()),
            0x73 => self.jump_if::<V, Byte>(!self.status.carry()),
            0x74 => self.jump_if::<V, Byte>(self.status.zero()),
            0x75 => self.jump_if::<V, Byte>(!self.status.zero()),
            0x76 => self.jump_if::<V, Byte>(self.status.below_or_equal()),
            0x77 => self.jump_if::<V, Byte>(!self.status.below_or_equal()),
            0x78 => self.jump_if::<V, Byte>(self.status.sign()),
            0x79 => self.jump_if::<V, Byte>(!self.status.sign()),
            0x7A => self.jump_if::<V, Byte>(self.status.parity()),
            0x7B => self.jump_if::<V, Byte>(!self.status.parity()),
            0x7C => self.jump_if::<V, Byte>(self.status.less()),
            0x7D => self.jump_if::<V, Byte>(!self.status.less()),
            0x7E => self.jump_if::<V, Byte>(self.status.less_or_equal()),
            0x7F => self.jump_if::<V, Byte>(!self.status.less_or_equal()),
            0x80 | 0x82 => self.op_rm_imm::<Byte, Byte>(),
            0x81 => self.op_rm_imm::<V, V>(),
            0x83 => self.op_rm_imm::<V, Byte>(),
            0x84 => self.op_rm_reg::<Byte>(Test),
            0x85 => self.op_rm_reg::<V>(Test),
            0x86 => self.xchg_rm_reg::<Byte>(),
            0x87 => self.xchg_rm_reg::<V>(),
            0x88 => self.mov_rm_reg::<Byte>(),
            0x89 => self.mov_rm_reg::<V>(),
            0x8A => self.mov_reg_rm::<Byte>(),
            0x8B => self.mov_reg_rm::<V>(),
            0x8C => self.mov_rm_segment::<V>(),
            0x8D => self.lea::<V>(),
            0x8E => self.mov_segment_rm(),
            0x8F => self.pop_rm::<V>(),
            0x90 | 0x91 | 0x92 | 0x93 | 0x94 | 0x95 | 0x96 | 0x97 => self.xchg::<V>(opcode, ACCUMULATOR),
            0x98 => self.cbw::<V>(),
            0x99 => self.cwd::<V>(),
            0x9A => self.call_far_imm::<V>(),
            0x9B => Ok(Flow::Next), // WAIT: the coprocessor is never busy, and reports at once.
            0x9C => self.pushf::<V>(),
            0x9D => self.popf::<V>(),
            0x9E => self.sahf(),
            0x9F => self.lahf(),
            0xA0 => self.mov_accumulator_direct::<Byte>(),
            0xA1 => self.mov_accumulator_direct::<V>(),
            0xA2 => self.mov_direct_accumulator::<Byte>(),
            0xA3 => self.mov_direct_accumulator::<V>(),
            0xA4 | 0xA5 | 0xA6 | 0xA7 | 0xAA | 0xAB | 0xAC | 0xAD | 0xAE | 0xAF if self.repeat_prefix.is_some() => self.repeated::<V>(opcode),
            0xA4 => self.movs::<Byte>(),
            0xA5 => self.movs::<V>(),
            0xA6 => self.cmps::<Byte>(),
            0xA7 => self.cmps::<V>(),
            0xA8 => self.op_imm::<Byte>(Test, ACCUMULATOR),
            0xA9 => self.op_imm::<V>(Test, ACCUMULATOR),
            0xAA => self.stos::<Byte>(),
            0xAB => self.stos::<V>(),
            0xAC => self.lods::<Byte>(),
            0xAD => self.lods::<V>(),
            0xAE => self.scas::<Byte>(),
            0xAF => self.scas::<V>(),
            0xB0 | 0xB1 | 0xB2 | 0xB3 | 0xB4 | 0xB5 | 0xB6 | 0xB7 => self.mov_imm::<Byte>(Place::Register(opcode)),
            0xB8 | 0xB9 | 0xBA | 0xBB | 0xBC | 0xBD | 0xBE | 0xBF => self.mov_imm::<V>(Place::Register(opcode)),
            0xC0 => self.shift_by_imm::<Byte>(),
            0xC1 => self.shift_by_imm::<V>(),
            0xC2 => self.ret_near_imm::<V>(),
            0xC3 => self.ret_near::<V>(0),
            0xC4 => self.load_pointer::<V>(Sreg::Es),
            0xC5 => self.load_pointer::<V>(Sreg::Ds),
            0xC6 => self.mov_rm_imm::<Byte>(),
            0xC7 => self.mov_rm_imm::<V>(),
            0xC8 => self.enter::<V>(),
            0xC9 => self.leave::<V>(),
            0xCA => self.ret_far_imm::<V>(),
            0xCB => self.ret_far::<V>(0),
            0xCC => self.interrupt(BREAKPOINT),
            0xCD => self.int_imm(),
            0xCE => self.int_on_overflow(),
            0xCF => self.iret::<V>(),
            0xD0 => self.shift_by::<Byte>(1),
            0xD1 => self.shift_by::<V>(1),
            0xD2 => self.shift_by::<Byte>(self.cpu.cl()),
            0xD3 => self.shift_by::<V>(self.cpu.cl()),
            0xD4 => self.aam(),
            0xD5 => self.aad(),
            0xD6 => self.salc(),
            0xD7 => self.xlat(),
            0xD8 | 0xD9 | 0xDA | 0xDB | 0xDC | 0xDD | 0xDE | 0xDF => self.escape::<V>(opcode),
            0xE0 => self.loop_if::<V>(!self.status.zero()),
            0xE1 => self.loop_if::<V>(self.status.zero()),
            0xE2 => self.loop_if::<V>(true),
            0xE3 => self.jump_if::<V, Byte>(self.index(Reg32::Ecx) == 0),
            0xE4 => self.in_imm::<Byte>(),
            0xE5 => self.in_imm::<V>(),
            0xE6 => self.out_imm::<Byte>(),
            0xE7 => self.out_imm::<V>(),
            0xE8 => self.call_relative::<V>(),
            0xE9 => self.jump_if::<V, V>(true),
            0xEA => self.jump_far_imm::<V>(),
            0xEB => self.jump_if::<V, Byte>(true),
            0xEC => self.input::<Byte>(self.cpu.dx()),
            0xED => self.input::<V>(self.cpu.dx()),
            0xEE => self.output::<Byte>(self.cpu.dx()),
            0xEF => self.output::<V>(self.cpu.dx()),
            0xF0 => self.lock(),
            0xF1 if P::IS_386 => self.interrupt(Exception::DEBUG),
            0xF2 => self.set_repeat_prefix(Repeat::WhileNotEqual),
            0xF3 => self.set_repeat_prefix(Repeat::WhileEqual),
            0xF4 => Ok(Flow::Halt),
            0xF5 => self.set_carry(!self.status.carry()),
            0xF6 => self.unary_group::<Byte>(),
            0xF7 => self.unary_group::<V>(),
            0xF8 => self.set_carry(false),
            0xF9 => self.set_carry(true),
            0xFA => self.set_control(Flags::INTERRUPT, false),
            0xFB => self.sti(),
            0xFC => self.set_control(Flags::DIRECTION, false),
            0xFD => self.set_control(Flags::DIRECTION, true),
            0xFE => self.byte_group(),
            0xFF => self.word_group::<V>(),
            0x0F | 0x63 | 0x64 | 0x65 | 0x66 | 0x67 | 0xF1 => self.invalid(),
        })
    }

    /// The 386's opcodes after 0Fh.
    #[inline(always)]
    #[rustfmt::skip]
    fn two_byte<V: Width>(&mut self) -> Step {
        let opcode = self.fetch_byte()?;
        opcode_map!(match opcode {
            0x00 => self.selector_group::<V>(),
            0x01 => self.table_group::<V>(),
            0x02 => self.load_rights::<V>(),
            0x03 => self.load_limit::<V>(),
            0x06 => Ok(Flow::Next), // CLTS: no task is ever switched.
            0x20 => self.mov_reg_control(),
            0x21..=0x24 | 0x26 => self.privileged(),
            0x80..=0x8F => self.jump_if::<V, V>(self.status.satisfies(opcode)),
            0x90..=0x9F => self.set_if(self.status.satisfies(opcode)),
            0xA0 => self.push_segment::<V>(Sreg::Fs),
            0xA1 => self.pop_segment::<V>(Sreg::Fs),
            0xA3 => self.bit_by_reg::<V>(BitOp::Keep),
            0xA4 => self.shift_double::<V>(Direction::Left, None),
            0xA5 => self.shift_double::<V>(Direction::Left, Some(self.cpu.cl())),
            0xA8 => self.push_segment::<V>(Sreg::Gs),
            0xA9 => self.pop_segment::<V>(Sreg::Gs),
            0xAB => self.bit_by_reg::<V>(BitOp::Set),
            0xAC => self.shift_double::<V>(Direction::Right, None),
            0xAD => self.shift_double::<V>(Direction::Right, Some(self.cpu.cl())),
            0xAF => self.imul_reg_rm::<V>(),
            0xB2 => self.load_pointer::<V>(Sreg::Ss),
            0xB3 => self.bit_by_reg::<V>(BitOp::Reset),
            0xB4 => self.load_pointer::<V>(Sreg::Fs),
            0xB5 => self.load_pointer::<V>(Sreg::Gs),
            0xB6 => self.zero_extend::<V, Byte>(),
            0xB7 => self.zero_extend::<V, Word>(),
            0xBA => self.bit_by_imm::<V>(),
            0xBB => self.bit_by_reg::<V>(BitOp::Complement),
            0xBC => self.bit_scan::<V>(u32::trailing_zeros),
            0xBD => self.bit_scan::<V>(u32::ilog2),
            0xBE => self.sign_extend::<V, Byte>(),
            0xBF => self.sign_extend::<V, Word>(),
            0xC0 => self.xadd::<Byte>(),
            0xC1 => self.xadd::<V>(),
            0xC8..=0xCF => self.bswap::<V>(opcode),
            _ => self.invalid(),
        })
    }

    /// Opcodes F6h and F7h.
    #[inline(always)]
    fn unary_group<W: Width>(&mut self) -> Step {
        match self.modrm()? {
            (0 | 1, place) => self.op_imm::<W>(Test, place),
            (2, place) => self.not::<W>(place),
            (3, place) => self.neg::<W>(place),
            (4, place) => self.mul::<W>(place),
            (5, place) => self.imul::<W>(place),
            (6, place) => self.div::<W>(place),
            (_, place) => self.idiv::<W>(place),
        }
    }

    /// Opcode FEh.
    #[inline(always)]
    fn byte_group(&mut self) -> Step {
        match self.modrm()? {
            (0, place) => self.inc_dec::<Byte>(Add, place),
            (1, place) => self.inc_dec::<Byte>(Sub, place),
            _ => self.invalid(),
        }
    }

    /// Opcode FFh.
    #[inline(always)]
    fn word_group<V: Width>(&mut self) -> Step {
        match self.modrm()? {
            (0, place) => self.inc_dec::<V>(Add, place),
            (1, place) => self.inc_dec::<V>(Sub, place),
            (2, place) => self.call_near::<V>(self.read::<V>(place)?),
            (3, Place::Memory(at)) => self.call_far::<V>(self.load_far::<V>(at)?),
            (4, place) => self.jump_near::<V>(self.read::<V>(place)?),
            (5, Place::Memory(at)) => self.jump_far::<V>(self.load_far::<V>(at)?),
            (6, place) => self.push_from::<V>(place),
            _ => self.invalid(),
        }
    }
}
