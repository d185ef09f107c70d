//! Groups of instructions that set a hard case up. `depth` limits how far they nest.

use super::{Generator, MOV_AX, MOV_CX, OPERAND_SIZE, PUSH_IMM, Size};

const MOV_SI: u8 = 0xBE;
const MOV_DI: u8 = 0xBF;

impl Generator<'_> {
    pub(super) fn body(&mut self, depth: u8) {
        for _ in 0..=self.random.below(4) {
            match self.random.below(if depth == 0 { 10 } else { 18 }) {
                0..7 => self.straight_line(),
                7 | 8 => self.call(),
                9 => self.jump(),
                10..13 => self.branch(depth - 1),
                13 if self.random.one_in(2) => self.while_loop(depth - 1),
                13 | 14 => self.counted_loop(depth - 1),
                15 | 16 => self.push_and_pop(depth - 1),
                _ => self.unusual(depth - 1),
            }
        }
    }

    pub(super) fn straight_line(&mut self) {
        match self.random.below(32) {
            0..3 => self.read_flags(),
            3 => self.repeated_string(),
            4 => self.load_segment(),
            5 => self.divide(),
            6..10 if self.patches => self.patch(),
            11 if self.size == Size::Word => self.near_a_wrap(),
            15 if self.random.one_in(4) => self.emit(&[0xAC, 0xD7]), // lodsb; xlat
            12..15 if self.size == Size::Word => self.variables(),
            10 if self.unrestricted => self.any_instruction(),
            _ => self.instruction(),
        }
    }

    pub(super) fn read_flags(&mut self) {
        // pushf; pop dx, or LAHF, ADC, SBB or RCL, or a jump over inc si
        let skip = [0x70 + self.random.field(16), 1, 0x46];
        self.emit_one_of(&[
            &[0x9C, 0x5A],
            &[0x9F],
            &[0x11, 0xC3],
            &[0x19, 0xFF],
            &[0xD1, 0xD2],
            &skip,
            &skip,
        ]);
    }

    /// On a 386, sometimes the prefix that changes the size of an operand.
    fn maybe_other_size(&mut self) -> &'static [u8] {
        match self.is_386() && self.random.one_in(4) {
            true => &[OPERAND_SIZE],
            false => &[],
        }
    }

    /// Accesses a frame that is often at an end of its segment, as a copy of a double does.
    fn near_a_wrap(&mut self) {
        // BX, BP, SI or DI: its number, and its form in a ModRM byte.
        let (register, form) = self.random.pick(&[(3, 7), (5, 6), (5, 6), (6, 4), (7, 5)]);
        let near = |random: &mut super::Random| (random.below(24) as u8).wrapping_sub(12);
        match self.random.below(4) {
            0 => self.emit(&[0x89, 0xE0 | register]), // from SP
            1 => {}
            _ => {
                let value = near(self.random) as i8 as u16;
                self.emit_with(&[MOV_AX + register], value.into());
            }
        }
        let [mut from, mut to] = [(); 2].map(|()| near(self.random));
        let step = self.random.pick(&[2, -2]);
        for _ in 0..self.random.pick(&[1, 2, 4, 4]) {
            self.emit(&[0x8B, 0x40 | form, from, 0x89, 0x40 | form, to]);
            [from, to] = [from, to].map(|it| it.wrapping_add_signed(step));
        }
        // Each leaves the flags dead before it: add ax, dx; a push, and add sp; or ENTER and LEAVE.
        self.emit_one_of(&[
            &[0x01, 0xD0],
            &[0x50, 0x52, 0x83, 0xC4, 4, 0x01, 0xD0],
            &[0xC8, 4, 0, 0, 0x53, 0xC9, 0x01, 0xD0],
        ]);
    }

    /// Stores and loads a few words that overlap, amid what may change them or their copies.
    fn variables(&mut self) {
        const BP: u8 = 0x46;
        const DIRECT: u8 = 0x06;
        let is_frame = !self.random.one_in(3);
        for _ in 0..2 + self.random.below(6) {
            let (register, place) = (
                self.random.pick(&[0, 0, 1, 2, 3, 3]),
                self.random.pick(&[0, 0, 2, 2, 1, 0xFF]),
            );
            let (opcode, reg): (&[u8], u8) = match self.random.below(20) {
                0..4 => (&[0x89], register),
                4..8 => (&[0x8B], register),
                8 | 9 => (&[0xC4], register), // LES
                10 => (&[0x8C], 0),           // from ES
                11 => (&[0x8E], 0),           // to ES
                12 => (&[0x03], register),    // ADD
                13 => (&[0x88], register),    // a byte
                14 => (&[0x26, 0xFF], 0),     // INC, through ES
                15 => (&[0x87], register),    // XCHG
                16 => (&[0xC5], register),    // LDS
                _ => {
                    // inc bp; dec ah; cwd; lodsw; loop $+2; push dx, pop dx; mov bx, ax; mov bp, sp and dec twice
                    self.emit_one_of(&[
                        &[0x45],
                        &[0xFE, 0xCC],
                        &[0x99],
                        &[0xAD],
                        &[0xE2, 0],
                        &[0x52, 0x5A],
                        &[0x89, 0xC3],
                        &[0x89, 0xE5, 0x4D, 0x4D],
                    ]);
                    continue;
                }
            };
            // A random selector would only fault.
            if !self.target.is_protected() || !matches!(opcode, [0xC4 | 0xC5 | 0x8E]) {
                self.emit(opcode);
                match is_frame != self.random.one_in(8) {
                    true => self.emit(&[BP | reg << 3, place]),
                    false => self.emit(&[DIRECT | reg << 3, place, (place as i8 >> 7) as u8]),
                }
            }
        }
    }

    /// Most random divisions fault, so make room for the quotient.
    fn divide(&mut self) {
        let (wide, signed) = (self.random.field(2), self.random.field(2));
        let size = self.maybe_other_size();
        self.emit(size);
        self.emit(match (wide, signed) {
            (0, 0) => &[0xB4, 0],    // mov ah, 0
            (0, _) => &[0x98],       // cbw
            (_, 0) => &[0x31, 0xD2], // xor dx, dx
            (_, _) => &[0x99],       // cwd
        });
        self.begin();
        self.emit(size);
        self.with_modrm(0xF6 | wide, 6 | signed);
    }

    fn repeated_string(&mut self) {
        let source = match self.random.one_in(8) {
            true => self
                .layout
                .boundary
                .wrapping_sub(self.random.below(40) as u32),
            false => self.random.word().into(),
        };
        let distance = (self.random.below(13) as u32).wrapping_sub(6);
        let limit = self.random.pick(&[2, 6, 18, 40, 300]);
        let count = self.random.below(limit) as u32;
        self.emit_one_of(&[&[0xFC], &[0xFD], &[], &[0x1E, 0x07]]); // cld, std, or ES = DS
        let mut setup = vec![(MOV_CX, count)];
        if !self.random.one_in(4) {
            setup.extend([(MOV_SI, source), (MOV_DI, source.wrapping_add(distance))]);
        }
        for (opcode, value) in setup {
            self.emit_with(&[opcode], value);
        }
        self.prefix();
        self.emit_one_of(&[&[0xF2], &[0xF3]]);
        match self.address_size == self.size && self.random.one_in(2) {
            true => self.lone_opcode(&[0xA4, 0xA5, 0xA7, 0xAA, 0xAB, 0xAE]),
            false => self.string(),
        }
    }

    fn load_segment(&mut self) {
        let segment = self.random.pick(&self.layout.segments);
        self.emit_with(&[PUSH_IMM], segment.into());
        match self.random.below(if self.is_386() { 11 } else { 8 }) {
            0 | 1 => self.load_far(&[&[0xC4], &[0xC5]]),
            2 if self.unrestricted => self.emit_one_of(&[&[0x17], &[0x58, 0x8E, 0xD0]]),
            2..8 => self.emit_one_of(&[&[0x07], &[0x1F], &[0x58, 0x8E, 0xC0], &[0x58, 0x8E, 0xD8]]),
            8 if self.unrestricted => self.load_far(&[&[0x0F, 0xB2]]),
            8 => self.load_far(&[&[0x0F, 0xB4], &[0x0F, 0xB5]]),
            _ => self.emit_one_of(&[
                &[0x0F, 0xA1],
                &[0x0F, 0xA9],
                &[0x58, 0x8E, 0xE0],
                &[0x58, 0x8E, 0xE8],
            ]),
        }
    }

    /// push bx; mov bx, sp; then one of `opcodes` from ss:[bx]; add sp, 4
    fn load_far(&mut self, opcodes: &[&[u8]]) {
        let reg = self.scratch();
        self.emit(&[0x53, 0x89, 0xE3, 0x36]);
        self.emit_one_of(opcodes);
        self.emit(&[self.at_bx(reg), 0x83, 0xC4, 2 * self.size as u8]);
    }

    /// Something pushed, a body, and something popped.
    fn push_and_pop(&mut self, depth: u8) {
        let (pushed, popped) = (self.random.field(8), self.scratch());
        let kind = self.random.below(8);
        let size = self.maybe_other_size();
        self.begin();
        self.emit(size);
        match kind {
            0 => self.emit(&[0x60]),
            1 => {
                let locals = self.random.field(9);
                let level = self.random.pick(&[0, 0, 0, 1, 2, 31, 32]);
                self.emit(&[0xC8, locals, 0, level, 0x55]);
            }
            2 => self.emit(&[0x9C]),
            3 => self.with_modrm(0xFF, 6),
            4 => self.with_immediate(&[0x6A], 0),
            5 if self.is_386() && pushed > 5 => self.emit(&[0x0F, 0xA0 | (pushed & 1) << 3]),
            5 => self.emit(&[6 | (pushed & 3) << 3]),
            _ => self.emit(&[0x50 | pushed]),
        }
        self.body(depth);
        self.emit(if kind == 1 { &[0x5D] } else { &[] });
        self.begin();
        self.emit(size);
        match kind {
            0 => self.emit(&[0x61]),
            1 => self.emit(&[0xC9]),
            2 => self.emit(&[0x9D]),
            3 => self.with_modrm(0x8F, 0),
            _ => self.emit(&[0x58 | popped]),
        }
    }

    fn unusual(&mut self, depth: u8) {
        match self.random.below(4) {
            // pushf; pop ax; or ah, 1; push ax; popf, and later the same with AND
            0 => {
                self.emit(&[0x9C, 0x58, 0x80, 0xCC, 0x01, 0x50, 0x9D]);
                self.body(depth);
                self.emit(&[0x9C, 0x58, 0x80, 0xE4, 0xFE, 0x50, 0x9D]);
            }
            1 => self.recursion(),
            // BOUND, which a handler then steps into
            2 => self.emit(&[0x62, 0x40, 0x47]),
            _ => self.endless_loop(),
        }
    }
}
