//! Branches, loops, calls and jumps.

use super::{Generator, IRET, MOV_AX, MOV_CX, NOP, PUSH_IMM, Routine, Size, VECTORS};

const CALL: u8 = 0xE8;
const JMP: u8 = 0xE9;
const JMP_SHORT: u8 = 0xEB;
const MOV_BX: u8 = 0xBB;
pub(super) const PUSH_CS: u8 = 0x0E;
const POP_BX: u8 = 0x5B;
const SS: u8 = 0x36;

impl Generator<'_> {
    /// The length of an opcode with a value of the default size.
    fn with_value(&self) -> u8 {
        1 + self.size as u8
    }

    /// Emits a short jump, then `skipped`, and aims the jump past it if it can reach.
    fn jump_over(&mut self, opcode: u8, skipped: impl FnOnce(&mut Self)) {
        self.emit(&[opcode, 0]);
        let start = self.code.len();
        skipped(self);
        self.code[start - 1] = i8::try_from(self.code.len() - start).unwrap_or(0) as u8;
    }

    /// Emits a near jump, and gives what [`Self::land`] needs.
    fn jump_forward(&mut self, opcode: &[u8]) -> usize {
        self.emit_with(opcode, 0);
        self.code.len()
    }

    fn land(&mut self, jump_end: usize) {
        let distance = (self.code.len() - jump_end) as u32;
        self.fill_in(jump_end - self.size as usize, self.size, distance);
    }

    /// Emits `bytes` and the distance to `target`.
    fn relative(&mut self, bytes: &[u8], target: u32) {
        self.emit(bytes);
        self.emit_with(&[], target.wrapping_sub(self.here() + self.size as u32));
    }

    /// Completes a short branch, by way of a near jump if `target` is too far back.
    pub(super) fn branch_back(&mut self, target: u32) {
        match i8::try_from(target.wrapping_sub(self.here() + 1) as i16) {
            Ok(distance) => self.emit(&[distance as u8]),
            Err(_) => self.relative(&[2, JMP_SHORT, self.with_value(), JMP], target),
        }
    }

    pub(super) fn branch(&mut self, depth: u8) {
        let (condition, has_else) = (self.random.field(16), self.random.one_in(3));
        let mut end_of_then = None;
        let mut then = |this: &mut Self| {
            this.body(depth);
            end_of_then = has_else.then(|| this.jump_forward(&[JMP]));
        };
        match self.random.below(12) {
            0 => self.jump_over(0xE0 | condition & 3, then),
            1..5 if self.is_386() => {
                let jump = self.jump_forward(&[0x0F, 0x80 | condition]);
                then(self);
                self.land(jump);
            }
            _ => self.jump_over(0x70 | condition, then),
        }
        if let Some(jump) = end_of_then {
            self.body(depth);
            self.land(jump);
        }
    }

    pub(super) fn counted_loop(&mut self, depth: u8) {
        let count = self.random.pick(&[2, 2, 3, 3, 5, 12]);
        let saved = !self.random.one_in(4);
        self.emit_with(&[MOV_CX], count);
        let top = self.here();
        self.emit(if saved { &[0x51] } else { &[] });
        self.body(depth);
        self.emit(if saved { &[0x59] } else { &[] });
        if self.is_386() && self.random.one_in(16) {
            self.emit(&[0x67]);
        }
        // LOOP and its kin, or dec cx and a conditional jump
        self.emit_one_of(&[
            &[0xE2],
            &[0xE2],
            &[0xE2],
            &[0xE0],
            &[0xE1],
            &[0x49, 0x75],
            &[0x49, 0x7F],
        ]);
        self.branch_back(top);
    }

    /// A loop that is entered by a jump to its test, as compilers make it.
    pub(super) fn while_loop(&mut self, depth: u8) {
        let count = self.random.pick(&[1, 2, 3, 5]);
        self.emit_with(&[MOV_CX], count);
        let entry = self.jump_forward(&[JMP]);
        let top = self.here();
        self.emit(&[0x51]);
        self.body(depth);
        self.emit(&[0x59]);
        self.land(entry);
        if self.random.one_in(2) {
            self.read_flags();
        }
        self.emit(&[0x49, 0x7F]); // dec cx; jg
        self.branch_back(top);
    }

    /// A routine's body that uses only its frame, but may store to the return address there.
    pub(super) fn frame(&mut self) {
        let size = self.size as u8;
        let is_entered = self.random.one_in(3);
        // enter 4, 0; or push bp, mov bp, sp, sub sp, 4
        self.emit(if is_entered {
            &[0xC8, 4, 0, 0]
        } else {
            &[0x55, 0x89, 0xE5, 0x83, 0xEC, 4]
        });
        let on_bp = if self.size == Size::Word { 0x46 } else { 0x45 };
        for _ in 0..self.random.below(3) {
            let place = (self.random.field(4 * size + 5)).wrapping_sub(4);
            // INC of a byte or a word, or a load
            let opcode = self.random.pick(&[0xFE, 0xFF, 0x8B, 0x8B]);
            self.emit(&[opcode, on_bp, place]);
        }
        // A shift leaves flags for the caller. Then LEAVE, or its long forms, or one that pops too much.
        self.emit_one_of(&[&[], &[0xD1, 0xE8], &[0x50, 0x5A]]);
        let too_much = [0xC9, 0x58, 0x40, 0x50];
        self.emit_one_of(&[
            &[0xC9],
            &[0x89, 0xEC, 0x5D],
            &[0x83, 0xC4, 4, 0x5D],
            &too_much,
        ]);
    }

    /// A loop that only the budget or a flag can end.
    pub(super) fn endless_loop(&mut self) {
        let top = self.here();
        self.body(0);
        let condition = 0x70 + self.random.field(16);
        self.jump_over(condition, |this| this.relative(&[JMP], top));
    }

    /// Deep enough to outrun any stack of predicted returns:
    /// call again; jmp out; again: dec cx; jz done; call again; done: ret; out:
    pub(super) fn recursion(&mut self) {
        let count = self.random.pick(&[1, 3, 20, 150]);
        self.emit_with(&[MOV_CX], count);
        self.emit_with(&[CALL], 2);
        self.jump_over(JMP_SHORT, |this| {
            let again = this.here();
            this.relative(&[0x49, 0x74, this.with_value(), CALL], again);
            this.emit(&[0xC3]);
        });
    }

    /// The byte at `offset` in code of `size`, sometimes through another segment.
    fn far_pointer(&mut self, offset: u32, size: Size) -> (u16, u32) {
        match size == self.layout.size && self.random.one_in(3) {
            true => self.layout.alias(self.random, offset),
            false => (self.layout.code_segment(size), offset),
        }
    }

    fn emit_far(&mut self, opcode: u8, (segment, offset): (u16, u32)) {
        self.emit_with(&[opcode], offset);
        self.emit_sized(Size::Word, segment.into());
    }

    fn push_far(&mut self, (segment, offset): (u16, u32)) {
        self.emit_with(&[PUSH_IMM], segment.into());
        self.emit_with(&[PUSH_IMM], offset);
    }

    /// Pushes `pointer`; mov bx, sp; then the member `reg` of the group FF, on ss:[bx].
    fn through_stack(&mut self, reg: u8, pointer: (u16, u32)) {
        self.push_far(pointer);
        self.emit(&[0x89, 0xE3, SS, 0xFF, self.at_bx(reg)]);
    }

    pub(super) fn call(&mut self) {
        if self.routines.is_empty() || self.size != self.layout.size {
            let vector = self.random.pick(&[0, 3, VECTORS - 1]);
            return self.emit(&[0xCD, vector]);
        }
        let Routine { offset, far, size } = self.random.pick(&self.routines);
        let pointer = self.far_pointer(offset, size);
        match (far, self.random.below(4)) {
            (false, 0) => {
                let reg = self.scratch();
                self.emit_with(&[MOV_AX | reg], offset);
                self.emit(&[0xFF, 0xD0 | reg]);
            }
            (_, 1) => {
                self.through_stack(2 + u8::from(far), if far { pointer } else { (0, offset) });
                self.emit(&[NOP, POP_BX, POP_BX]);
            }
            (false, _) => self.relative(&[CALL], offset),
            (true, 0) if size == self.size => self.relative(&[PUSH_CS, CALL], offset),
            (true, _) => self.emit_far(0x9A, pointer),
        }
        // For a routine that returns to the next byte.
        self.emit(&[NOP]);
    }

    /// A roundabout way to the next instruction.
    pub(super) fn jump(&mut self) {
        let (here, long) = (self.here(), u32::from(self.with_value()));
        let code = self.layout.code_segment(self.size);
        match self.random.below(8) {
            0 => self.jump_over(JMP_SHORT, |this| this.with_immediate(&[], 0)),
            1 => {
                self.emit_with(&[MOV_BX], here + long + 2);
                self.emit(&[0xFF, 0xE3]);
            }
            2 => {
                self.emit_with(&[PUSH_IMM], here + long + 1);
                self.emit(&[0xC3]);
            }
            3 => {
                let pointer = self.far_pointer(here + long + 2, self.size);
                self.emit_far(0xEA, pointer);
            }
            4 => {
                let near_or_far = 4 + self.random.field(2);
                self.through_stack(near_or_far, (code, here + 2 * long + 5));
                self.emit(&[POP_BX, POP_BX]);
            }
            // A call that never returns, and pop si
            5 => {
                self.emit_with(&[CALL], 0);
                self.emit(&[0x5E]);
            }
            // pushf, a far pointer, and IRET
            6 => {
                self.emit(&[0x9C]);
                self.push_far((code, here + 2 * long + 2));
                self.emit(&[IRET]);
            }
            // A branch into the middle of mov ax, imm
            _ => {
                let condition = 0x70 + self.random.field(16);
                self.emit_with(&[condition, 1, MOV_AX], 0x9090_F943);
            }
        }
    }
}
