//! Single instructions, with operands biased to the hard cases.

use super::Generator;

const SP: u8 = 4;

impl Generator {
    /// An instruction that runs on to the next and, unless the program is wild, spares the stack.
    pub(super) fn instruction(&mut self) {
        if self.floats && !self.random.one_in(3) {
            return self.float();
        }
        self.prefix();
        let (op, wide) = (self.random.field(8), self.random.field(2));
        let scratch = self.scratch();
        let reg = if wide == 0 {
            self.random.field(8)
        } else {
            scratch
        };
        match self.random.below(40) {
            0..7 => {
                let direction = self.random.field(2) << 1;
                self.with_modrm(op << 3 | direction | wide, reg);
            }
            7 => self.with_immediate(&[op << 3 | 4 | wide], wide),
            8..12 => {
                let opcode = 0x80 + self.random.field(4);
                self.with_modrm(opcode, op);
                self.with_immediate(&[], u8::from(opcode == 0x81));
            }
            12..16 => self.with_modrm_one_of(&[0x88 | wide, 0x8A | wide], reg),
            16 => self.with_modrm_one_of(&[0x84 | wide, 0x86 | wide, 0x8C], reg),
            17 | 18 => self.with_immediate(&[0xB0 | wide << 3 | reg], wide),
            19 => {
                self.with_modrm(0xC6 | wide, 0);
                self.with_immediate(&[], wide);
            }
            20 => self.with_immediate(&[0xA0 | op & 3], 1),
            21 | 22 => self.soft(0x40 | wide << 3 | scratch),
            23 => self.with_modrm(0xFE | wide, op & 1),
            24..27 => self.with_modrm_one_of(&[0xD0 | wide, 0xD2 | wide], op),
            27 | 28 => {
                self.with_modrm(0xC0 | wide, op);
                self.with_immediate(&[], 0);
            }
            29..32 => {
                self.with_modrm(0xF6 | wide, op);
                if op < 2 {
                    self.with_immediate(&[], wide);
                }
            }
            32 => {
                self.with_modrm(0x6B - 2 * wide, scratch);
                self.with_immediate(&[], wide);
            }
            33 => {
                self.emit(&[0x8D]);
                self.memory_operand(scratch);
            }
            34 => self.string(),
            // CBW, CWD, SAHF, LAHF, XLAT, CMC, CLC, STC, XCHG
            35..38 => self.soft_one_of(&[
                0x98,
                0x99,
                0x9E,
                0x9F,
                0xD7,
                0xF5,
                0xF8,
                0xF9,
                0x90 | scratch,
            ]),
            38 => self.rare(wide),
            _ => self.float(),
        }
    }

    fn rare(&mut self, wide: u8) {
        match self.random.below(8) {
            // AAM, AAD, IN, OUT
            0 | 1 => {
                let opcode = self.random.pick(&[0xD4, 0xD5, 0xE4 | wide, 0xE6 | wide]);
                self.with_immediate(&[opcode], 0);
            }
            2 => self.with_immediate(&[0xA8 | wide], wide),
            3 => self.soft_one_of(&[0x6C | wide, 0x6E | wide, 0xEC | wide, 0xEE | wide]),
            // Decimal adjustments, WAIT, INT 3, INTO, SALC and the control flags
            _ => self.soft_one_of(&[
                0x27, 0x2F, 0x37, 0x3F, 0x9B, 0xCC, 0xCE, 0xD6, 0xFA, 0xFB, 0xFC, 0xFD,
            ]),
        }
    }

    /// Any opcode at all, followed by bytes that make likely operands.
    pub(super) fn any_instruction(&mut self) {
        if self.random.one_in(2) {
            return self.instruction();
        }
        self.prefix();
        let (opcode, reg) = (self.random.bits() as u8, self.random.field(8));
        self.with_modrm(opcode, reg);
        self.with_immediate(&[], 1);
    }

    pub(super) fn string(&mut self) {
        self.soft_one_of(&[0xA4, 0xA5, 0xA6, 0xA7, 0xAA, 0xAB, 0xAC, 0xAD, 0xAE, 0xAF]);
    }

    /// Clears the coprocessor's exceptions, and unmasks some: fnclex; mov [bx], imm; fldcw [bx]
    pub(super) fn unmask(&mut self) {
        let control = self.random.pick(&[0x1330, 0x1372, 0x037B, 0x0340, 0x037F]);
        self.emit_with(&[0xDB, 0xE2, 0xC7, 0x07], control);
        self.emit(&[0xD9, 0x2F]);
    }

    fn float(&mut self) {
        match self.random.below(12) {
            // Keep the stack stocked: FLD1, FLDPI, FLDZ, FILD, and FINIT for when it overflows.
            0..3 => self.emit_one_of(&[
                &[0xD9, 0xE8],
                &[0xD9, 0xEB],
                &[0xD9, 0xEE],
                &[0xDF, 0x04],
                &[0xDB, 0x07],
            ]),
            3 => self.emit_one_of(&[
                &[0xDB, 0xE3],
                &[0x9B],
                &[0xD9, 0x2F],
                &[0xDD, 0x3F],
                &[0xDB, 0xE2],
            ]),
            4..8 => {
                let (opcode, reg) = (0xD8 + self.random.field(8), self.random.field(8));
                self.emit(&[opcode]);
                self.memory_operand(reg);
            }
            _ => {
                let near_top = self.random.pick(&[0xF9, 0xFF]);
                let bytes = [
                    0xD8 + self.random.field(8),
                    0xC0 | self.random.field(64) & near_top,
                ];
                self.emit(&bytes);
            }
        }
    }

    pub(super) fn prefix(&mut self) {
        match self.random.below(64) {
            0..8 => self.emit_one_of(&[&[0x26], &[0x26], &[0x2E], &[0x36], &[0x3E]]),
            8 => {
                for _ in 0..self.random.pick(&[1, 1, 1, 2, 2, 3, 9, 15]) {
                    self.emit_one_of(&[
                        &[0x26],
                        &[0x2E],
                        &[0x36],
                        &[0x3E],
                        &[0xF0],
                        &[0xF2],
                        &[0xF3],
                    ]);
                }
            }
            _ => {}
        }
    }

    /// The number of a word register that the program can do without.
    pub(super) fn scratch(&mut self) -> u8 {
        match self.random.field(8) {
            SP if !self.wild => 0,
            number => number,
        }
    }

    pub(super) fn with_modrm(&mut self, opcode: u8, reg: u8) {
        self.emit(&[opcode]);
        if self.random.one_in(2) {
            return self.memory_operand(reg);
        }
        let rm = match self.random.below(8) {
            0 => reg,
            _ if opcode & 1 == 0 && opcode != 0x8C => self.random.field(8),
            _ => self.scratch(),
        };
        self.emit(&[0xC0 | reg << 3 | rm]);
    }

    fn with_modrm_one_of(&mut self, opcodes: &[u8], reg: u8) {
        let opcode = self.random.pick(opcodes);
        self.with_modrm(opcode, reg);
    }

    pub(super) fn memory_operand(&mut self, reg: u8) {
        let (mode, rm) = match self.random.below(6) {
            0 => (0, 6),
            1 => (1, 6),
            _ => (self.random.field(3), self.random.field(8)),
        };
        self.emit(&[mode << 6 | reg << 3 | rm]);
        match (mode, rm) {
            (1, _) => self.with_immediate(&[], 0),
            (2, _) | (0, 6) => self.with_immediate(&[], 1),
            _ => {}
        }
    }

    /// Emits `bytes`, then a byte or, if `wide` is 1, a word.
    pub(super) fn with_immediate(&mut self, bytes: &[u8], wide: u8) {
        self.emit(bytes);
        let [low, high] = match wide {
            0 => [self.random.byte(), 0],
            _ => self.random.word().to_le_bytes(),
        };
        self.soft(low);
        if wide == 1 {
            self.emit(&[high]);
        }
    }

    fn soft(&mut self, byte: u8) {
        self.soft_spots.push(self.here());
        self.emit(&[byte]);
    }

    fn soft_one_of(&mut self, bytes: &[u8]) {
        let byte = self.random.pick(bytes);
        self.soft(byte);
    }
}
