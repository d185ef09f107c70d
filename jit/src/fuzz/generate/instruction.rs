//! Single instructions.

use super::operand::{BX, CX, DI, SI};
use super::{Generator, Size};

const TWO_BYTE: u8 = 0x0F;

impl Generator<'_> {
    /// An instruction that runs on to the next and, unless unrestricted, spares the stack.
    pub(super) fn instruction(&mut self) {
        self.prefix();
        if self.floats && !self.random.one_in(3) {
            return self.float();
        }
        let (op, wide) = (self.random.field(8), self.random.field(2));
        let scratch = self.scratch();
        let reg = if wide == 0 {
            self.random.field(8)
        } else {
            scratch
        };
        match self.random.below(if self.is_386() { 50 } else { 40 }) {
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
            20 => {
                self.emit(&[0xA0 | op & 3]);
                self.displacement();
            }
            21 | 22 => self.lone_opcode(&[0x40 | wide << 3 | scratch]),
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
            35 if op < 3 => {
                self.confine(BX, 16);
                self.lone_opcode(&[0xD7]); // XLAT
            }
            // CBW, CWD, SAHF, LAHF, CMC, CLC, STC, XCHG
            35..38 => self.lone_opcode(&[0x98, 0x99, 0x9E, 0x9F, 0xF5, 0xF8, 0xF9, 0x90 | scratch]),
            38 => self.rare(wide),
            39 => self.float(),
            _ => self.new_in_386(scratch),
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
            3 => self.lone_opcode(&[0x6C | wide, 0x6E | wide, 0xEC | wide, 0xEE | wide]),
            // Decimal adjustments, WAIT, INT 3, INTO, SALC and the control flags
            _ => self.lone_opcode(&[
                0x27, 0x2F, 0x37, 0x3F, 0x9B, 0xCC, 0xCE, 0xD6, 0xFA, 0xFB, 0xFC, 0xFD,
            ]),
        }
    }

    fn new_in_386(&mut self, reg: u8) {
        let (kind, condition) = (self.random.below(20), self.random.field(16));
        let (opcodes, reg, has_immediate): (&[u8], _, _) = match kind {
            0..6 => (&[0xB6, 0xB7, 0xBE, 0xBF], reg, false), // MOVZX, MOVSX
            6..9 => (&[0x90 | condition], 0, false),         // SETcc
            9..11 => (&[0xAF], reg, false),                  // IMUL
            11 => (&[0xBC, 0xBD], reg, false),               // BSF, BSR
            12 | 13 => (&[0xA3, 0xAB, 0xB3, 0xBB], reg, false), // BT, BTS, BTR, BTC
            14 => (&[0xBA], 4 | reg, true),                  // The same
            15 | 16 => (&[0xA4, 0xAC], reg, true),           // SHLD, SHRD
            17 | 18 => (&[0xA5, 0xAD], reg, false),          // The same by CL
            _ => (&[0x00, 0x01, 0x02, 0x03], reg, false),    // VERR, SMSW, LAR, LSL and their kin
        };
        let opcode = self.random.pick(opcodes);
        self.emit(&[TWO_BYTE, opcode]);
        if matches!(kind, 12 | 13) {
            self.confine(reg, 16);
        }
        self.modrm(reg, matches!(opcode, 0x90..=0x9F | 0xB6 | 0xBE));
        if has_immediate {
            self.with_immediate(&[], 0);
        }
    }

    /// Any opcode at all, followed by bytes that make likely operands.
    pub(super) fn any_instruction(&mut self) {
        if self.random.one_in(2) {
            return self.instruction();
        }
        self.prefix();
        let (mut opcode, reg) = (self.random.bits() as u8, self.random.field(8));
        if self.is_386() && self.random.one_in(4) {
            self.emit(&[TWO_BYTE]);
            opcode = self
                .random
                .pick(&[opcode, opcode & 0x27, 0x80 | opcode & 0x3F]);
        }
        self.with_modrm(opcode, reg);
        self.with_immediate(&[], 1);
    }

    pub(super) fn string(&mut self) {
        self.confine(SI, 16);
        self.confine(DI, 16);
        if self.size == Size::Word {
            self.confine(CX, 16);
        }
        self.lone_opcode(&[0xA4, 0xA5, 0xA6, 0xA7, 0xAA, 0xAB, 0xAC, 0xAD, 0xAE, 0xAF]);
    }

    /// Clears the coprocessor's exceptions, and unmasks some: fnclex; mov [m], imm; fldcw [m]
    pub(super) fn unmask(&mut self) {
        const ADDRESS: u32 = 0x7000;
        let control = self.random.pick(&[0x1330, 0x1372, 0x037B, 0x0340, 0x037F]);
        self.emit_with(&[0xDB, 0xE2, 0xC7, self.direct(self.size, 0)], ADDRESS);
        self.emit_with(&[], control);
        self.emit_with(&[0xD9, self.direct(self.size, 5)], ADDRESS);
    }

    fn float(&mut self) {
        let (opcode, reg) = (0xD8 + self.random.field(8), self.random.field(8));
        let (opcode, reg) = match self.random.below(24) {
            // Keep the stack stocked: FLD1, FLDPI, FLDZ, FILD, and FINIT for when it overflows.
            0..4 => return self.emit_one_of(&[&[0xD9, 0xE8], &[0xD9, 0xEB], &[0xD9, 0xEE]]),
            4 | 5 => self.random.pick(&[(0xDF, 0), (0xDB, 0)]),
            // FINIT, WAIT, FCLEX, FSTSW AX, FLDCW, FSTSW
            6 | 7 => {
                return self.emit_one_of(&[&[0xDB, 0xE3], &[0x9B], &[0xDB, 0xE2], &[0xDF, 0xE0]]);
            }
            8 => self.random.pick(&[(0xD9, 5), (0xDD, 7)]),
            9..16 => (opcode, reg),
            _ => {
                let near_top = self.random.pick(&[0xF9, 0xFF]);
                let modrm = 0xC0 | self.random.field(64) & near_top;
                return self.emit(&[opcode, modrm]);
            }
        };
        self.emit(&[opcode]);
        self.memory_operand(reg);
    }
}
