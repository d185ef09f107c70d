//! Prefixes and operands, biased to the hard cases.

use super::{Generator, OPERAND_SIZE, Size};

const ADDRESS_SIZE: u8 = 0x67;
const SEGMENT_PREFIXES: [u8; 7] = [0x26, 0x26, 0x2E, 0x36, 0x3E, 0x64, 0x65];

pub(super) const CX: u8 = 1;
pub(super) const BX: u8 = 3;
const SP: u8 = 4;
const BP: u8 = 5;
pub(super) const SI: u8 = 6;
pub(super) const DI: u8 = 7;

impl Generator<'_> {
    /// Starts an instruction that has no prefix.
    pub(super) fn begin(&mut self) {
        self.start = self.code.len();
        (self.operand_size, self.address_size) = (self.size, self.size);
    }

    /// Starts an instruction that may have some.
    pub(super) fn prefix(&mut self) {
        self.begin();
        if self.is_386() && self.random.one_in(5) {
            self.operand_size = self.size.other();
            self.emit(&[OPERAND_SIZE]);
        }
        if self.is_386() && self.random.one_in(10) {
            self.address_size = self.size.other();
            self.emit(&[ADDRESS_SIZE]);
        }
        let segments = &SEGMENT_PREFIXES[..if self.is_386() { 7 } else { 5 }];
        match self.random.below(64) {
            0..8 => self.code.push(self.random.pick(segments)),
            8 => {
                for _ in 0..self.random.pick(&[1, 1, 1, 2, 2, 3, 9, 15]) {
                    let choices = self.random.pick(&[segments, &[0xF0, 0xF2, 0xF3]]);
                    self.code.push(self.random.pick(choices));
                }
            }
            _ => {}
        }
    }

    /// The number of a word register that the program can do without.
    pub(super) fn scratch(&mut self) -> u8 {
        match self.random.field(8) {
            SP if !self.unrestricted => 0,
            number => number,
        }
    }

    /// Emits a one-byte opcode, whose low bit says whether its operands are bytes, and a ModRM.
    pub(super) fn with_modrm(&mut self, opcode: u8, reg: u8) {
        self.emit(&[opcode]);
        self.modrm(reg, opcode & 1 == 0 && opcode != 0x8C);
    }

    pub(super) fn with_modrm_one_of(&mut self, opcodes: &[u8], reg: u8) {
        let opcode = self.random.pick(opcodes);
        self.with_modrm(opcode, reg);
    }

    pub(super) fn modrm(&mut self, reg: u8, is_byte: bool) {
        if self.random.one_in(2) {
            return self.memory_operand(reg);
        }
        let rm = match self.random.below(8) {
            0 if reg != SP || is_byte || self.unrestricted => reg,
            _ if is_byte => self.random.field(8),
            _ => self.scratch(),
        };
        self.emit(&[0xC0 | reg << 3 | rm]);
    }

    pub(super) fn memory_operand(&mut self, reg: u8) {
        let (mode, base) = match self.random.below(6) {
            0 => (0, None),
            1 => (1, None),
            _ => (self.random.field(3), Some(self.random.field(8))),
        };
        // With no displacement, the encoding of BP means a direct address.
        let frame = self.direct(self.address_size, 0);
        let mut base = base.unwrap_or(frame);
        self.emit(&[mode << 6 | reg << 3 | base]);
        if self.address_size == Size::Double && base == SP {
            let (scale, index) = (self.random.field(4), self.random.field(8));
            base = self.random.field(8);
            self.emit(&[scale << 6 | index << 3 | base]);
            self.confine(index, if scale == 0 { 16 } else { 8 });
        }
        if (mode, base) != (0, BP) {
            self.confine(base, 16);
        }
        match mode {
            1 => self.with_immediate(&[], 0),
            _ if mode == 2 || base == frame => self.displacement(),
            _ => {}
        }
    }

    /// Nearly every 32-bit value is an address that faults. So this mostly puts a MOVZX, from 8 or
    /// 16 bits, before an instruction that has emitted no immediate yet.
    pub(super) fn confine(&mut self, register: u8, bits: u8) {
        if self.address_size == Size::Word || register == SP || self.random.one_in(16) {
            return;
        }
        let (opcode, source) = if bits == 8 {
            (0xB6, register & 3)
        } else {
            (0xB7, register)
        };
        let movzx = [OPERAND_SIZE, 0x0F, opcode, 0xC0 | register << 3 | source];
        let bytes = &movzx[usize::from(self.size == Size::Double)..];
        self.code
            .splice(self.start..self.start, bytes.iter().copied());
    }

    pub(super) fn displacement(&mut self) {
        let near = (self.random.below(24) as u32).wrapping_sub(16);
        let value = match self.random.below(16) {
            0 => self.layout.boundary.wrapping_add(near),
            1 if self.address_size == Size::Double => self.random.double(),
            2 if self.is_386() => self
                .layout
                .origin
                .wrapping_sub(self.random.below(64) as u32),
            _ => self.random.word().into(),
        };
        self.patchable.push(self.here());
        self.emit_sized(self.address_size, value);
    }

    /// The ModRM byte for a direct address.
    pub(super) fn direct(&self, size: Size, reg: u8) -> u8 {
        reg << 3 | if size == Size::Word { 6 } else { 5 }
    }

    /// The ModRM byte for `[bx]` or `[ebx]`.
    pub(super) fn at_bx(&self, reg: u8) -> u8 {
        reg << 3 | if self.size == Size::Word { 7 } else { BX }
    }

    /// Emits `bytes`, then a byte or, if `wide` is 1, a value of the operand size.
    pub(super) fn with_immediate(&mut self, bytes: &[u8], wide: u8) {
        self.emit(bytes);
        self.patchable.push(self.here());
        let (value, length) = match (wide, self.operand_size) {
            (0, _) => (self.random.byte().into(), 1),
            (_, Size::Word) => (self.random.word().into(), 2),
            (_, Size::Double) => (self.random.double(), 4),
        };
        self.emit(&value.to_le_bytes()[..length]);
    }

    /// Emits an opcode that has no operand bytes, and so is a good one to patch.
    pub(super) fn lone_opcode(&mut self, choices: &[u8]) {
        self.patchable.push(self.here());
        self.code.push(self.random.pick(choices));
    }
}
