//! Random instructions, with random registers and segments to run them in.

use dosplus_bus::Linear32;
use dosplus_cpu::Descriptor;
use proptest::prelude::{Rng, RngExt};

// `oracle.asm` has these too.
pub(crate) const MEMORY_END: u32 = 0x20_0000;
pub(crate) const CODE_PAGE: u32 = MEMORY_END - 0x2000;
pub(crate) const START: u32 = 0x100;
pub(crate) const DATA_SIZE: usize = 512;
pub(crate) const DATA: u32 = MEMORY_END - DATA_SIZE as u32;

const NOP: u8 = 0x90;

/// No segment reaches anything of the oracle's but its data and its page of code.
#[rustfmt::skip]
pub(crate) const TABLE: [Descriptor; 16] = {
    const fn segment(base: u32, limit: u32, rights: u16) -> Descriptor {
        Descriptor::new(Linear32(base), limit, rights)
    }
    [
        segment(CODE_PAGE, 0xFFF_FFFF, 0x40FB),         // 0: 32-bit code
        segment(CODE_PAGE, 0xFFFF, 0x00FB),             // 1: 16-bit code
        segment(CODE_PAGE, START + 3, 0x40FB),          // 2: code that ends in the instruction
        segment(CODE_PAGE, 0xFFFF, 0x00F9),             // 3: code that cannot be read
        segment(DATA, 0xFFF_FFFF, 0x40F3),              // 4: data past the end of memory
        segment(DATA + 3, 0xFFFF, 0x00F3),              // 5: the same in 16 bits
        segment(DATA + 16, 0x17F, 0x40F3),              // 6: small data
        segment(DATA + 64, 0xFF, 0x00F3),               // 7: the same in 16 bits
        segment(DATA - 0x40, 0x3F, 0x00F7),             // 8: expands down
        segment(DATA + 0x100, 0xFFFF_EFFF, 0x40F7),     // 9: the same in 32 bits; addresses wrap
        segment(DATA, 0xFF, 0x40F1),                    // 10: data that cannot be written
        segment(DATA, 0xFF, 0x0073),                    // 11: absent data
        segment(CODE_PAGE, 0xFFFF, 0x007B),             // 12: absent code
        segment(CODE_PAGE, 0xFFFF, 0x007F),             // 13: absent conforming code
        segment(DATA, 0, 0x00F3),                       // 14: one byte
        segment(0, 0, 0),                               // 15: nothing
    ]
};

/// The registers, in the orders of their encodings, and the data.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct State {
    pub(crate) registers: [u32; 8],
    pub(crate) selectors: [u16; 6],
    pub(crate) eip: u32,
    pub(crate) flags: u32,
    pub(crate) data: Vec<u8>,
}

pub(crate) struct Case {
    pub(crate) before: State,
    pub(crate) code: [u8; 32],
    /// With 0Fh in its high byte if it has two.
    pub(crate) opcode: u16,
    pub(crate) modrm: u8,
    pub(crate) has_wide_operand: bool,
    pub(crate) repeats: bool,
}

/// All that a 386 does in ring 3, but what Linux forbids or answers in its own way: ports, INT,
/// HLT, the interrupt flag, PUSHF and the system's registers. ESC has judges of its own.
fn is_judged(opcode: u16) -> bool {
    match opcode {
        0x0F | 0x26 | 0x2E | 0x36 | 0x3E | 0x64..=0x67 | 0xF0..=0xF4 => false,
        0x6C..=0x6F | 0x9B | 0x9C | 0xCC..=0xCE | 0xD8..=0xDF => false,
        0xE4..=0xE7 | 0xEC..=0xEF | 0xFA | 0xFB => false,
        ..=0xFF | 0x0F00 | 0x0F02 | 0x0F03 | 0x0F80..=0x0FA1 | 0x0FA3..=0x0FA5 => true,
        0x0FA8 | 0x0FA9 | 0x0FAB..=0x0FAD | 0x0FAF | 0x0FB2..=0x0FB7 | 0x0FBA..=0x0FC1 => true,
        0x0FC8..=0x0FCF => true,
        _ => false,
    }
}

fn pick<T: Copy>(random: &mut impl Rng, choices: &[T]) -> T {
    choices[random.random_range(0..choices.len())]
}

fn selector(index: u16) -> u16 {
    index << 3 | 7
}

/// Zero with the chance `sparse`, so that addresses are often valid.
fn byte(random: &mut impl Rng, sparse: f64) -> u8 {
    match random.random_range(0..4) {
        _ if random.random_bool(sparse) => 0,
        0 => pick(random, &[1, 0x7F, 0x80, 0xFF, 0xFF, 0x0F, 0x27, 0x07]),
        _ => random.random(),
    }
}

fn register(random: &mut impl Rng, sparse: f64) -> u32 {
    match random.random_range(0..4) {
        _ if random.random_bool(sparse) => random.random_range(0..0x90),
        0 => pick(random, &[0, 1 << 7, 1 << 15, 1 << 16, 1 << 31, u32::MAX])
            .wrapping_sub(random.random_range(0..3)),
        1 => random.random::<u32>() << 16 | random.random_range(0..0x90),
        _ => random.random(),
    }
}

impl Case {
    pub(crate) fn random(random: &mut impl Rng) -> Self {
        let opcodes = std::iter::repeat_with(|| {
            // Groups have eight instructions to an opcode.
            match random.random_range(0..8) {
                0 => pick(
                    random,
                    &[
                        0x80, 0x81, 0x83, 0xC0, 0xC1, 0xD1, 0xD2, 0xD3, 0xF6, 0xF7, 0xFF, 0x0FBA,
                    ],
                ),
                _ => pick(random, &[0, 0x0F00]) | u16::from(random.random::<u8>()),
            }
        });
        let opcode = { opcodes }.find(|&opcode| is_judged(opcode)).unwrap();
        let sparse = pick(random, &[0.1, 0.7, 0.9]);
        let mut before = State {
            registers: [(); 8].map(|()| register(random, sparse)),
            selectors: [(); 6]
                .map(|()| pick(random, &[4, 4, 4, 4, 4, 5, 5, 5, 6, 7, 8, 9, 10, 14, 1]))
                .map(selector),
            eip: START,
            flags: random.random::<u32>() & 0x0CD5,
            data: vec![0; DATA_SIZE],
        };
        before.selectors[1] = selector(pick(random, &[0, 0, 0, 0, 0, 0, 1, 1, 1, 1, 2, 3]));
        before.selectors[2] = selector(pick(random, &[4, 4, 4, 4, 5, 5, 6, 7, 8, 9]));
        before.selectors[pick(random, &[0, 3, 4, 5])] *= u16::from(random.random_bool(0.9));
        // Whether a selector is pushed with zeros above it depends on the host's make.
        if !matches!(opcode, 0x06 | 0x0E | 0x16 | 0x1E | 0x0FA0 | 0x0FA8) {
            let sparse = pick(random, &[0.0, 0.0, 0.6]);
            before.data.fill_with(|| byte(random, sparse));
        }
        // Random bytes are seldom a selector.
        if matches!(
            opcode,
            0x07 | 0x17
                | 0x1F
                | 0x8E
                | 0xC4
                | 0xC5
                | 0xCA
                | 0xCB
                | 0xCF
                | 0xFF
                | 0x0FA1
                | 0x0FA9
                | 0x0FB2
                | 0x0FB4
                | 0x0FB5
        ) {
            let (words, _) = before.data.as_chunks_mut();
            words.fill_with(|| {
                (selector(random.random_range(0..17))
                    & pick(random, &[0, 0, 0x0F, 0xFF, 0xFF, 0xFE]))
                .to_le_bytes()
            });
        }

        let mut code = Vec::new();
        for _ in 0..pick(random, &[0, 0, 0, 1, 1, 2, 3]) {
            code.push(pick(
                random,
                &[
                    0x66, 0x66, 0x66, 0x67, 0x67, 0x26, 0x2E, 0x36, 0x3E, 0x64, 0x65,
                ],
            ));
        }
        let repeats = matches!(opcode, 0xA4..=0xA7 | 0xAA..=0xAF) && random.random();
        if repeats || random.random_bool(0.02) {
            let prefix = if repeats {
                pick(random, &[0xF2, 0xF3])
            } else {
                0xF0
            };
            code.insert(random.random_range(0..=code.len()), prefix);
        }
        let is_big = TABLE[usize::from(before.selectors[1] >> 3)].is_big();
        let has_wide_operand = is_big != code.contains(&0x66);
        let mut modrm: u8 = random.random();
        match opcode {
            // Later processors have given these encodings to other instructions.
            0x62 | 0xC4 | 0xC5 if modrm >= 0xC0 => modrm &= 0x7F,
            0x8F => modrm &= 0xC7,
            0xC6 | 0xC7 if modrm == 0xF8 => modrm = 0xC0,
            // VERR, VERW, LAR and LSL would see Linux's global table.
            0x0F00..=0x0F03 => {
                modrm = if opcode == 0x0F00 {
                    modrm & 0x0F | 0xE0
                } else {
                    modrm | 0xC0
                };
                before.registers[usize::from(modrm & 7)] |= 4;
            }
            _ => {}
        }
        code.extend(&opcode.to_be_bytes()[usize::from(opcode <= 0xFF)..]);
        code.push(modrm);
        code.extend((0..9).map(|index| byte(random, if index == 0 { 0.1 } else { sparse })));
        code.resize(32, NOP);
        Self {
            before,
            code: code.try_into().unwrap(),
            opcode,
            modrm,
            has_wide_operand,
            repeats,
        }
    }

    pub(crate) fn writes_what_it_reads(&self) -> bool {
        match (self.opcode, self.modrm >> 3 & 7) {
            (0x00..0x38, _) => self.opcode & 6 == 0,
            (0x63 | 0x86 | 0x87 | 0xC0 | 0xC1 | 0xD0..=0xD3, _) => true,
            (0x80..=0x83, ..7) | (0xF6 | 0xF7, 2 | 3) | (0xFE | 0xFF, ..2) | (0x0FBA, 5..) => true,
            (0x0FA4 | 0x0FA5 | 0x0FAB..=0x0FAD | 0x0FB3 | 0x0FBB | 0x0FC0 | 0x0FC1, _) => true,
            _ => false,
        }
    }

    /// The status flags that Intel leaves undefined, or defines only for a count of 1.
    pub(crate) fn undefined_flags(&self) -> u32 {
        const OF: u32 = 0x800;
        const AF: u32 = 0x010;
        const SF_PF: u32 = 0x084;
        const ZF: u32 = 0x040;
        const CF: u32 = 0x001;
        match (self.opcode, self.modrm >> 3 & 7) {
            (0x27 | 0x2F, _) => OF,
            (0x37 | 0x3F, _) => OF | SF_PF | ZF,
            (0xD4 | 0xD5, _) => OF | AF | CF,
            (0x08..=0x0D | 0x20..=0x25 | 0x30..=0x35 | 0x84 | 0x85 | 0xA8 | 0xA9, _) => AF,
            (0x80..=0x83, 1 | 4 | 6) | (0xF6 | 0xF7, 0 | 1) | (0xD0 | 0xD1, 4..) => AF,
            (0xC0 | 0xC1 | 0xD2 | 0xD3, ..4) => OF,
            (0xC0 | 0xC1 | 0xD2 | 0xD3 | 0x0FA4 | 0x0FA5 | 0x0FAC | 0x0FAD, _) => OF | AF,
            (0x69 | 0x6B | 0x0FAF, _) | (0xF6 | 0xF7, 4 | 5) => SF_PF | ZF | AF,
            (0xF6 | 0xF7, 6 | 7) => OF | SF_PF | ZF | AF | CF,
            (0x0FA3 | 0x0FAB | 0x0FB3 | 0x0FBA | 0x0FBB, _) => OF | SF_PF | AF,
            (0x0FBC | 0x0FBD, _) => OF | SF_PF | AF | CF,
            _ => 0,
        }
    }
}
