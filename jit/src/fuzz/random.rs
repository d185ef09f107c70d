//! Random numbers that depend on the seed alone, on any host and with any version of any crate.

/// A SplitMix64 generator.
pub(super) struct Random(pub(crate) u64);

impl Random {
    pub(super) fn bits(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
        mixed ^ mixed >> 31
    }

    pub(super) fn below(&mut self, limit: usize) -> usize {
        (((self.bits() >> 32) * limit as u64) >> 32) as usize
    }

    /// A field of an instruction, below `limit`.
    pub(super) fn field(&mut self, limit: u8) -> u8 {
        self.below(limit.into()) as u8
    }

    pub(super) fn one_in(&mut self, odds: usize) -> bool {
        self.below(odds) == 0
    }

    pub(super) fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }

    /// A byte, often one at which a carry, a sign or a shift count turns over.
    pub(super) fn byte(&mut self) -> u8 {
        match self.below(2) {
            0 => self.pick(&[
                0, 0, 1, 1, 2, 7, 8, 9, 15, 16, 17, 18, 31, 32, 33, 0x7F, 0x80, 0x99, 0xFE, 0xFF,
            ]),
            _ => self.bits() as u8,
        }
    }

    /// A word, often one at the end of a segment or at the limit of a sign.
    pub(super) fn word(&mut self) -> u16 {
        match self.below(8) {
            0 | 1 => self.pick(&[0, 1, 0xFF, 0x100, 0x7FFF, 0x8000, 0x8001, 0xFFFE, 0xFFFF]),
            2 | 3 => (self.below(48) as u16).wrapping_sub(16),
            4 => u16::from_le_bytes([self.byte(), self.byte()]),
            _ => self.bits() as u16,
        }
    }

    /// A double word, often a small one or one at which a half carries.
    pub(super) fn double(&mut self) -> u32 {
        match self.below(8) {
            0 => self.pick(&[0x1_0000, 0x7FFF_FFFF, 0x8000_0000, 0xFFFF_0000, u32::MAX]),
            1 | 2 => self.word() as i16 as u32,
            3 => self.word().into(),
            4 | 5 => u32::from(self.word()) << 16 | u32::from(self.word()),
            _ => self.bits() as u32,
        }
    }
}
