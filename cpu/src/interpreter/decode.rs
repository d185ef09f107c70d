//! The opcode map.

use super::arithmetic::Op::{Adc, Add, And, Cmp, Or, Sbb, Sub, Test, Xor};
use super::control::BREAKPOINT;
use super::operand::{ACCUMULATOR, Byte, Place, Width, Word};
use super::repeat::Repeat;
use super::{Core, Flow, bcd};
use crate::{Flags, Seg};

/// After an instruction with this many prefixes the run yields, or a segment that is nearly full
/// of them would stretch a budget for hours.
const TOO_MANY_PREFIXES: u16 = 64;

impl Core<'_> {
    /// Executes one instruction with its prefixes.
    #[inline(always)]
    pub(super) fn execute(&mut self) -> Flow {
        self.start = self.ip;
        self.segment_prefix = None;
        self.repeat_prefix = None;
        loop {
            self.fill_queue();
            let opcode = self.fetch_byte();
            if let Some(flow) = self.dispatch(opcode) {
                return flow;
            }
            match self.ip.wrapping_sub(self.start) {
                // IP has gone right round a segment of prefixes. Each lap counts as an instruction.
                0 => return Flow::Next,
                TOO_MANY_PREFIXES => self.yield_soon(),
                _ => {}
            }
        }
    }

    /// Gives `None` for a prefix.
    #[inline(always)]
    #[rustfmt::skip]
    #[allow(clippy::manual_range_patterns, reason = "ranges compile to comparisons, not to the table")]
    fn dispatch(&mut self, opcode: u8) -> Option<Flow> {
        let flags = self.status;
        Some(match opcode {
            0x00 => self.op_rm_reg::<Byte>(Add),
            0x01 => self.op_rm_reg::<Word>(Add),
            0x02 => self.op_reg_rm::<Byte>(Add),
            0x03 => self.op_reg_rm::<Word>(Add),
            0x04 => self.op_imm::<Byte>(Add, ACCUMULATOR),
            0x05 => self.op_imm::<Word>(Add, ACCUMULATOR),
            0x06 => self.push_segment(Seg::Es),
            0x07 => self.pop_segment(Seg::Es),
            0x08 => self.op_rm_reg::<Byte>(Or),
            0x09 => self.op_rm_reg::<Word>(Or),
            0x0A => self.op_reg_rm::<Byte>(Or),
            0x0B => self.op_reg_rm::<Word>(Or),
            0x0C => self.op_imm::<Byte>(Or, ACCUMULATOR),
            0x0D => self.op_imm::<Word>(Or, ACCUMULATOR),
            0x0E => self.push_segment(Seg::Cs),
            0x0F => self.invalid(),
            0x10 => self.op_rm_reg::<Byte>(Adc),
            0x11 => self.op_rm_reg::<Word>(Adc),
            0x12 => self.op_reg_rm::<Byte>(Adc),
            0x13 => self.op_reg_rm::<Word>(Adc),
            0x14 => self.op_imm::<Byte>(Adc, ACCUMULATOR),
            0x15 => self.op_imm::<Word>(Adc, ACCUMULATOR),
            0x16 => self.push_segment(Seg::Ss),
            0x17 => self.pop_segment(Seg::Ss),
            0x18 => self.op_rm_reg::<Byte>(Sbb),
            0x19 => self.op_rm_reg::<Word>(Sbb),
            0x1A => self.op_reg_rm::<Byte>(Sbb),
            0x1B => self.op_reg_rm::<Word>(Sbb),
            0x1C => self.op_imm::<Byte>(Sbb, ACCUMULATOR),
            0x1D => self.op_imm::<Word>(Sbb, ACCUMULATOR),
            0x1E => self.push_segment(Seg::Ds),
            0x1F => self.pop_segment(Seg::Ds),
            0x20 => self.op_rm_reg::<Byte>(And),
            0x21 => self.op_rm_reg::<Word>(And),
            0x22 => self.op_reg_rm::<Byte>(And),
            0x23 => self.op_reg_rm::<Word>(And),
            0x24 => self.op_imm::<Byte>(And, ACCUMULATOR),
            0x25 => self.op_imm::<Word>(And, ACCUMULATOR),
            0x26 => return self.set_segment_prefix(Seg::Es),
            0x27 => self.adjust(bcd::packed, bcd::AFTER_ADDITION),
            0x28 => self.op_rm_reg::<Byte>(Sub),
            0x29 => self.op_rm_reg::<Word>(Sub),
            0x2A => self.op_reg_rm::<Byte>(Sub),
            0x2B => self.op_reg_rm::<Word>(Sub),
            0x2C => self.op_imm::<Byte>(Sub, ACCUMULATOR),
            0x2D => self.op_imm::<Word>(Sub, ACCUMULATOR),
            0x2E => return self.set_segment_prefix(Seg::Cs),
            0x2F => self.adjust(bcd::packed, bcd::AFTER_SUBTRACTION),
            0x30 => self.op_rm_reg::<Byte>(Xor),
            0x31 => self.op_rm_reg::<Word>(Xor),
            0x32 => self.op_reg_rm::<Byte>(Xor),
            0x33 => self.op_reg_rm::<Word>(Xor),
            0x34 => self.op_imm::<Byte>(Xor, ACCUMULATOR),
            0x35 => self.op_imm::<Word>(Xor, ACCUMULATOR),
            0x36 => return self.set_segment_prefix(Seg::Ss),
            0x37 => self.adjust(bcd::unpacked, bcd::AFTER_ADDITION),
            0x38 => self.op_rm_reg::<Byte>(Cmp),
            0x39 => self.op_rm_reg::<Word>(Cmp),
            0x3A => self.op_reg_rm::<Byte>(Cmp),
            0x3B => self.op_reg_rm::<Word>(Cmp),
            0x3C => self.op_imm::<Byte>(Cmp, ACCUMULATOR),
            0x3D => self.op_imm::<Word>(Cmp, ACCUMULATOR),
            0x3E => return self.set_segment_prefix(Seg::Ds),
            0x3F => self.adjust(bcd::unpacked, bcd::AFTER_SUBTRACTION),
            0x40 | 0x41 | 0x42 | 0x43 | 0x44 | 0x45 | 0x46 | 0x47 => self.inc_dec::<Word>(Add, Place::Register(opcode)),
            0x48 | 0x49 | 0x4A | 0x4B | 0x4C | 0x4D | 0x4E | 0x4F => self.inc_dec::<Word>(Sub, Place::Register(opcode)),
            0x50 | 0x51 | 0x52 | 0x53 | 0x54 | 0x55 | 0x56 | 0x57 => self.push_from(Place::Register(opcode)),
            0x58 | 0x59 | 0x5A | 0x5B | 0x5C | 0x5D | 0x5E | 0x5F => self.pop_to(Place::Register(opcode)),
            0x60 => self.pusha(),
            0x61 => self.popa(),
            0x62 => self.bound(),
            0x63 | 0x64 | 0x65 | 0x66 | 0x67 => self.invalid(),
            0x68 => self.push_imm::<Word>(),
            0x69 => self.imul_imm::<Word>(),
            0x6A => self.push_imm::<Byte>(),
            0x6B => self.imul_imm::<Byte>(),
            0x6C => self.ins::<Byte>(),
            0x6D => self.ins::<Word>(),
            0x6E => self.outs::<Byte>(),
            0x6F => self.outs::<Word>(),
            0x70 => self.jump_if(flags.overflow()),
            0x71 => self.jump_if(!flags.overflow()),
            0x72 => self.jump_if(flags.carry()),
            0x73 => self.jump_if(!flags.carry()),
            0x74 => self.jump_if(flags.zero()),
            0x75 => self.jump_if(!flags.zero()),
            0x76 => self.jump_if(flags.below_or_equal()),
            0x77 => self.jump_if(!flags.below_or_equal()),
            0x78 => self.jump_if(flags.sign()),
            0x79 => self.jump_if(!flags.sign()),
            0x7A => self.jump_if(flags.parity()),
            0x7B => self.jump_if(!flags.parity()),
            0x7C => self.jump_if(flags.less()),
            0x7D => self.jump_if(!flags.less()),
            0x7E => self.jump_if(flags.less_or_equal()),
            0x7F => self.jump_if(!flags.less_or_equal()),
            0x80 | 0x82 => self.op_rm_imm::<Byte, Byte>(),
            0x81 => self.op_rm_imm::<Word, Word>(),
            0x83 => self.op_rm_imm::<Word, Byte>(),
            0x84 => self.op_rm_reg::<Byte>(Test),
            0x85 => self.op_rm_reg::<Word>(Test),
            0x86 => self.xchg_rm_reg::<Byte>(),
            0x87 => self.xchg_rm_reg::<Word>(),
            0x88 => self.mov_rm_reg::<Byte>(),
            0x89 => self.mov_rm_reg::<Word>(),
            0x8A => self.mov_reg_rm::<Byte>(),
            0x8B => self.mov_reg_rm::<Word>(),
            0x8C => self.mov_rm_segment(),
            0x8D => self.lea(),
            0x8E => self.mov_segment_rm(),
            0x8F => self.pop_rm(),
            0x90 | 0x91 | 0x92 | 0x93 | 0x94 | 0x95 | 0x96 | 0x97 => self.xchg::<Word>(ACCUMULATOR, Place::Register(opcode)),
            0x98 => self.cbw(),
            0x99 => self.cwd(),
            0x9A => self.call_far_imm(),
            0x9B => Flow::Next, // WAIT: the coprocessor is never busy, and reports at once.
            0x9C => self.pushf(),
            0x9D => self.popf(),
            0x9E => self.sahf(),
            0x9F => self.lahf(),
            0xA0 => self.mov_accumulator_direct::<Byte>(),
            0xA1 => self.mov_accumulator_direct::<Word>(),
            0xA2 => self.mov_direct_accumulator::<Byte>(),
            0xA3 => self.mov_direct_accumulator::<Word>(),
            0xA4 | 0xA5 | 0xA6 | 0xA7 | 0xAA | 0xAB | 0xAC | 0xAD | 0xAE | 0xAF if self.repeat_prefix.is_some() => self.repeated(opcode),
            0xA4 => self.movs::<Byte>(),
            0xA5 => self.movs::<Word>(),
            0xA6 => self.cmps::<Byte>(),
            0xA7 => self.cmps::<Word>(),
            0xA8 => self.op_imm::<Byte>(Test, ACCUMULATOR),
            0xA9 => self.op_imm::<Word>(Test, ACCUMULATOR),
            0xAA => self.stos::<Byte>(),
            0xAB => self.stos::<Word>(),
            0xAC => self.lods::<Byte>(),
            0xAD => self.lods::<Word>(),
            0xAE => self.scas::<Byte>(),
            0xAF => self.scas::<Word>(),
            0xB0 | 0xB1 | 0xB2 | 0xB3 | 0xB4 | 0xB5 | 0xB6 | 0xB7 => self.mov_imm::<Byte>(Place::Register(opcode)),
            0xB8 | 0xB9 | 0xBA | 0xBB | 0xBC | 0xBD | 0xBE | 0xBF => self.mov_imm::<Word>(Place::Register(opcode)),
            0xC0 => self.shift_by_imm::<Byte>(),
            0xC1 => self.shift_by_imm::<Word>(),
            0xC2 => self.ret_near(self.peek_word()),
            0xC3 => self.ret_near(0),
            0xC4 => self.load_pointer(Seg::Es),
            0xC5 => self.load_pointer(Seg::Ds),
            0xC6 => self.mov_rm_imm::<Byte>(),
            0xC7 => self.mov_rm_imm::<Word>(),
            0xC8 => self.enter(),
            0xC9 => self.leave(),
            0xCA => self.ret_far(self.peek_word()),
            0xCB => self.ret_far(0),
            0xCC => self.interrupt(BREAKPOINT),
            0xCD => self.int_imm(),
            0xCE => self.int_on_overflow(),
            0xCF => self.iret(),
            0xD0 => self.shift_by::<Byte>(1),
            0xD1 => self.shift_by::<Word>(1),
            0xD2 => self.shift_by::<Byte>(self.cpu.cl()),
            0xD3 => self.shift_by::<Word>(self.cpu.cl()),
            0xD4 => self.aam(),
            0xD5 => self.aad(),
            0xD6 => self.salc(),
            0xD7 => self.xlat(),
            0xD8 | 0xD9 | 0xDA | 0xDB | 0xDC | 0xDD | 0xDE | 0xDF => self.escape(opcode),
            0xE0 => self.loop_if(!flags.zero()),
            0xE1 => self.loop_if(flags.zero()),
            0xE2 => self.loop_if(true),
            0xE3 => self.jump_if(self.cpu.cx() == 0),
            0xE4 => self.in_imm::<Byte>(),
            0xE5 => self.in_imm::<Word>(),
            0xE6 => self.out_imm::<Byte>(),
            0xE7 => self.out_imm::<Word>(),
            0xE8 => self.call_relative(),
            0xE9 => self.jump_relative::<Word>(),
            0xEA => self.jump_far_imm(),
            0xEB => self.jump_relative::<Byte>(),
            0xEC => self.input::<Byte>(self.cpu.dx()),
            0xED => self.input::<Word>(self.cpu.dx()),
            0xEE => self.output::<Byte>(self.cpu.dx()),
            0xEF => self.output::<Word>(self.cpu.dx()),
            0xF0 => return None, // LOCK: nothing else uses the bus.
            0xF1 => self.invalid(),
            0xF2 => return self.set_repeat_prefix(Repeat::WhileNotEqual),
            0xF3 => return self.set_repeat_prefix(Repeat::WhileEqual),
            0xF4 => Flow::Halt,
            0xF5 => self.set_carry(!flags.carry()),
            0xF6 => self.unary_group::<Byte>(),
            0xF7 => self.unary_group::<Word>(),
            0xF8 => self.set_carry(false),
            0xF9 => self.set_carry(true),
            0xFA => self.set_control(Flags::INTERRUPT, false),
            0xFB => self.sti(),
            0xFC => self.set_control(Flags::DIRECTION, false),
            0xFD => self.set_control(Flags::DIRECTION, true),
            0xFE => self.byte_group(),
            0xFF => self.word_group(),
        })
    }

    /// Opcodes F6h and F7h.
    #[inline(always)]
    fn unary_group<W: Width>(&mut self) -> Flow {
        match self.modrm() {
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
    fn byte_group(&mut self) -> Flow {
        match self.modrm() {
            (0, place) => self.inc_dec::<Byte>(Add, place),
            (1, place) => self.inc_dec::<Byte>(Sub, place),
            _ => self.invalid(),
        }
    }

    /// Opcode FFh.
    #[inline(always)]
    fn word_group(&mut self) -> Flow {
        match self.modrm() {
            (0, place) => self.inc_dec::<Word>(Add, place),
            (1, place) => self.inc_dec::<Word>(Sub, place),
            (2, place) => self.call_near(self.read::<Word>(place) as u16),
            (3, Place::Memory(at)) => self.call_far(self.read_far(at)),
            (4, place) => self.jump_near(self.read::<Word>(place) as u16),
            (5, Place::Memory(at)) => self.jump_far(self.read_far(at)),
            (6, place) => self.push_from(place),
            _ => self.invalid(),
        }
    }

    #[inline(always)]
    fn set_segment_prefix(&mut self, segment: Seg) -> Option<Flow> {
        self.segment_prefix = Some(segment);
        None
    }

    #[inline(always)]
    fn set_repeat_prefix(&mut self, repeat: Repeat) -> Option<Flow> {
        self.repeat_prefix = Some(repeat);
        None
    }
}
