//! Programs that store into their own code.

use super::control::PUSH_CS;
use super::{Generator, MOV_CX, NOP, PUSH_IMM};

const CS: u8 = 0x2E;
const ES: u8 = 0x26;
const POP_ES: u8 = 0x07;
const POP_SS: u8 = 0x17;
const POP_DS: u8 = 0x1F;
const MOV_SP: u8 = 0xBC;
const MOV_DI: u8 = 0xBF;

impl Generator<'_> {
    /// Emits `bytes` and the offset of some byte of the program, which is chosen at the end.
    fn with_patch_target(&mut self, bytes: &[u8]) {
        self.emit(bytes);
        self.patch_targets.push((self.code.len(), self.size));
        self.emit_with(&[], 0);
    }

    pub(super) fn choose_patch_targets(&mut self) {
        for (at, size) in std::mem::take(&mut self.patch_targets) {
            let (near, anywhere) = (
                at + self.random.below(10),
                self.random.below(self.code.len()),
            );
            let offset = match self.random.below(8) {
                0 => self.offset_of(near),
                2.. if !self.patchable.is_empty() => self.random.pick(&self.patchable),
                _ => self.offset_of(anywhere),
            };
            self.fill_in(at, size, offset);
        }
    }

    /// Pushes a segment through which the code can be written, and emits `pop`.
    fn load_code_segment(&mut self, pop: u8) {
        match self.target.is_protected() {
            true => self.emit_with(&[PUSH_IMM], self.layout.segments[0].into()),
            false => self.emit(&[PUSH_CS]),
        }
        self.emit(&[pop]);
    }

    /// Makes the operand of the next instruction lie in the code.
    fn address_code(&mut self) {
        match self.random.below(4) {
            0 | 1 if !self.target.is_protected() => self.emit(&[CS]),
            0..3 => self.load_code_segment(POP_DS),
            _ => {
                self.load_code_segment(POP_ES);
                self.emit(&[ES]);
            }
        }
    }

    /// A store into code, by each of the routes that a store can take.
    pub(super) fn patch(&mut self) {
        match self.random.below(12) {
            0..8 => self.patch_by_operand(),
            8 | 9 => self.patch_by_string(),
            _ => self.patch_by_push(),
        }
    }

    fn patch_by_operand(&mut self) {
        let (op, reg) = (self.random.field(8), self.random.field(8));
        let wide = u8::from(self.random.one_in(4));
        let (opcode, reg) = match self.random.below(10) {
            0 | 1 => (0x88 | wide, reg),
            2..5 => (0xFE | wide, op & 1),
            5 => (op << 3 | wide, reg),
            6 => (self.random.pick(&[0x86, 0xD0, 0xD2]), reg),
            // FIST, FSTSW and FSTCW
            7 => self.random.pick(&[(0xDF, 2), (0xDD, 7), (0xD9, 7)]),
            _ => (0xC6 | wide, 0),
        };
        self.address_code();
        self.begin();
        if self.is_386() && self.random.one_in(8) {
            // SETcc, BTS, BTC or SHLD
            let opcode = self.random.pick(&[0x90 | op, 0xAB, 0xBB, 0xA5]);
            return self.with_patch_target(&[0x0F, opcode, self.direct(self.size, reg)]);
        }
        self.with_patch_target(&[opcode, self.direct(self.size, reg)]);
        if opcode & !1 == 0xC6 {
            self.with_immediate(&[], wide);
        }
    }

    fn patch_by_string(&mut self) {
        self.load_code_segment(POP_ES);
        self.with_patch_target(&[MOV_DI]);
        if self.random.one_in(3) {
            let count = self.random.pick(&[1, 6]);
            self.emit_with(&[MOV_CX], count);
            self.emit(&[0xF3]);
        }
        self.emit_one_of(&[&[0xAA], &[0xAB], &[0xA4]]);
    }

    /// A push, a call or an interrupt, with the stack put back from DX:BP afterwards.
    fn patch_by_push(&mut self) {
        self.emit(&[0x8C, 0xD2, 0x89, 0xE5]);
        self.load_code_segment(POP_SS);
        self.with_patch_target(&[MOV_SP]);
        self.emit(&[0x44, 0x44]);
        let call = &[0xE8, 0, 0, 0, 0][..=self.size as usize];
        self.emit_one_of(&[
            &[0x50],
            &[0x50],
            &[0x9C],
            call,
            &[0x60],
            &[0xCC],
            &[0xC8, 0, 0, 0],
        ]);
        self.emit(&[0x8E, 0xD2, 0x89, 0xEC]);
    }

    /// A loop that rewrites a byte or more of one of its instructions on every pass.
    pub(super) fn self_rewriting_loop(&mut self) {
        let passes = self.random.pick(&[6, 10, 20]);
        self.emit_with(&[MOV_CX], passes);
        let top = self.here();
        self.emit(&[0x51]);
        let target = self.here() + self.random.pick(&[0, 0, 1]);
        self.instruction();
        self.emit(&[NOP]);
        self.read_flags();
        // XOR or ADD, with a value that mostly keeps the length of the instruction
        let (op, wide) = (self.random.pick(&[6, 6, 0]), self.random.one_in(3));
        let change: u32 = self.random.pick(&[1, 2, 8, 0x28, 0x108]);
        self.address_code();
        self.emit_with(&[0x80 | u8::from(wide), self.direct(self.size, op)], target);
        self.emit(&change.to_le_bytes()[..if wide { self.size as usize } else { 1 }]);
        self.emit(&[0x59, 0xE2]);
        self.branch_back(top);
    }
}
