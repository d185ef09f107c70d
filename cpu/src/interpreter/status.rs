//! The six status flags, kept in a form that is cheap to produce.
//!
//! Most flags are never read. So an operation records only its result and its carries, and each
//! flag is worked out from those when something asks for it.

use super::width::Width;
use crate::Flags;

const CARRY_OUT: u32 = 16;
const CARRY_INTO_SIGN: u32 = 15;
const HALF_CARRY: u32 = 4;

/// CF, PF, AF, ZF, SF and OF.
#[derive(Clone, Copy)]
pub(super) struct Status {
    /// The result, sign-extended. ZF comes from the low word, SF from the top bit, and PF from
    /// bytes 0 and 2. Byte 2 of a true result is even, and lets POPF load any mix of the three.
    /// A double word keeps only the bits that decide them.
    result: u32,
    /// Bit n is the carry into bit n, with the top carries of other sizes moved to a word's.
    carries: u32,
}

impl Status {
    /// The flags of a logical operation: CF, OF and AF are clear.
    #[inline(always)]
    pub(super) fn of_logic<W: Width>(result: u32) -> Self {
        Self {
            result: match W::BITS {
                32 => result & 0x8000_00FF | u32::from(result != 0) << 8,
                _ => W::signed(result) as u32,
            },
            carries: 0,
        }
    }

    /// The flags of an addition or a subtraction of `a` and `b`, given its untruncated result.
    #[inline(always)]
    pub(super) fn of_sum<W: Width>(a: u32, b: u32, result: u64) -> Self {
        let carries = a ^ b ^ result as u32;
        Self {
            result: Self::of_logic::<W>(result as u32).result,
            carries: match W::BITS {
                8 => carries << 8 | carries & 1 << HALF_CARRY,
                16 => carries,
                _ => {
                    ((u64::from(a ^ b) ^ result) >> 31 << CARRY_INTO_SIGN) as u32
                        | carries & 1 << HALF_CARRY
                }
            },
        }
    }

    /// The same flags with another CF and OF.
    #[inline(always)]
    pub(super) fn with(self, carry: bool, overflow: bool) -> Self {
        Self {
            result: self.result,
            carries: self.carries & 1 << HALF_CARRY
                | u32::from(carry) << CARRY_OUT
                | u32::from(carry ^ overflow) << CARRY_INTO_SIGN,
        }
    }

    /// The same flags with another CF.
    #[inline(always)]
    pub(super) fn with_carry(self, carry: bool) -> Self {
        self.with(carry, self.overflow())
    }

    /// The same flags with another AF.
    #[inline(always)]
    pub(super) fn with_adjust(self, adjust: bool) -> Self {
        Self {
            result: self.result,
            carries: self.carries & !(1 << HALF_CARRY) | u32::from(adjust) << HALF_CARRY,
        }
    }

    #[inline(always)]
    pub(super) fn from_flags(flags: Flags) -> Self {
        let has = |flag| flags.contains(flag);
        let result = u32::from(!has(Flags::ZERO)) << 8
            | u32::from(!has(Flags::PARITY)) << 16
            | u32::from(has(Flags::SIGN)) << 31;
        Self { result, carries: 0 }
            .with(has(Flags::CARRY), has(Flags::OVERFLOW))
            .with_adjust(has(Flags::ADJUST))
    }

    /// These status flags with the control flags of `flags`.
    #[inline]
    pub(super) fn merged_into(self, mut flags: Flags) -> Flags {
        flags.set(Flags::CARRY, self.carry());
        flags.set(Flags::PARITY, self.parity());
        flags.set(Flags::ADJUST, self.adjust());
        flags.set(Flags::ZERO, self.zero());
        flags.set(Flags::SIGN, self.sign());
        flags.set(Flags::OVERFLOW, self.overflow());
        flags
    }

    #[inline(always)]
    pub(super) fn carry(self) -> bool {
        self.carries >> CARRY_OUT & 1 != 0
    }

    #[inline(always)]
    pub(super) fn parity(self) -> bool {
        ((self.result ^ self.result >> 16) as u8).count_ones() & 1 == 0
    }

    #[inline(always)]
    pub(super) fn adjust(self) -> bool {
        self.carries >> HALF_CARRY & 1 != 0
    }

    #[inline(always)]
    pub(super) fn zero(self) -> bool {
        self.result as u16 == 0
    }

    #[inline(always)]
    pub(super) fn sign(self) -> bool {
        (self.result as i32) < 0
    }

    #[inline(always)]
    pub(super) fn overflow(self) -> bool {
        (self.carries >> CARRY_OUT ^ self.carries >> CARRY_INTO_SIGN) & 1 != 0
    }

    #[inline(always)]
    pub(super) fn below_or_equal(self) -> bool {
        self.carry() | self.zero()
    }

    #[inline(always)]
    pub(super) fn less(self) -> bool {
        self.sign() != self.overflow()
    }

    #[inline(always)]
    pub(super) fn less_or_equal(self) -> bool {
        self.less() | self.zero()
    }

    /// Tests the condition in the low four bits of a Jcc or SETcc opcode.
    #[inline]
    pub(super) fn satisfies(self, opcode: u8) -> bool {
        let holds = match opcode >> 1 & 7 {
            0 => self.overflow(),
            1 => self.carry(),
            2 => self.zero(),
            3 => self.below_or_equal(),
            4 => self.sign(),
            5 => self.parity(),
            6 => self.less(),
            _ => self.less_or_equal(),
        };
        holds != (opcode & 1 != 0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_mix_of_flags_survives_the_round_trip() {
        for flags in (0..0x1000).map(Flags::from_word) {
            let opposite = flags ^ Flags::from_word(0x08D5);
            assert_eq!(Status::from_flags(flags).merged_into(opposite), flags);
        }
    }
}
