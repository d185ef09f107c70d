//! The sizes of operands, and the registers of each size.

use crate::{Cpu, Reg8, Seg};

/// The size of an operand. Values of any size travel zero-extended in a `u32`.
pub(super) trait Width {
    const BITS: u32;
    const BYTES: u32 = Self::BITS / 8;
    const MASK: u32 = u32::MAX >> (32 - Self::BITS);

    #[inline(always)]
    fn signed(value: u32) -> i32 {
        (value as i32) << (32 - Self::BITS) >> (32 - Self::BITS)
    }

    #[inline(always)]
    fn top_bit(value: u32) -> bool {
        value >> (Self::BITS - 1) & 1 != 0
    }

    /// Reads the register that the low three bits of `register` select.
    #[inline(always)]
    fn get(cpu: &Cpu, register: u8) -> u32 {
        match Self::BITS {
            8 => cpu.reg8(Reg8::numbered(register)).into(),
            _ => cpu.regs[usize::from(register & 7)] & Self::MASK,
        }
    }
}

pub(super) struct Byte;
pub(super) struct Word;
pub(super) struct Dword;

impl Width for Byte {
    const BITS: u32 = 8;
}

impl Width for Word {
    const BITS: u32 = 16;
}

impl Width for Dword {
    const BITS: u32 = 32;
}

/// A set of things that the low bits of a number choose from.
pub(super) trait Numbered {
    fn numbered(number: u8) -> Self;
}

/// Implements [`Numbered`]. Unlike a table, a `match` compiles to no more than a mask.
macro_rules! numbered {
    ($name:ident & $mask:literal: $($number:pat => $variant:ident),*) => {
        impl $crate::interpreter::width::Numbered for $name {
            #[inline(always)]
            fn numbered(number: u8) -> Self {
                match number & $mask {
                    $($number => Self::$variant),*
                }
            }
        }
    };
}
pub(super) use numbered;

numbered!(Reg8 & 7: 0 => Al, 1 => Cl, 2 => Dl, 3 => Bl, 4 => Ah, 5 => Ch, 6 => Dh, _ => Bh);
numbered!(Seg & 3: 0 => Es, 1 => Cs, 2 => Ss, _ => Ds);
