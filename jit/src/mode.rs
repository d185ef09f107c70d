//! What a translation may assume, and the key under which it is found.

use std::fmt;

use dosplus_bus::{Linear32, Memory};
use dosplus_cpu::{Cpu, Descriptor, Sreg};

/// CS:EIP.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Pc {
    pub(crate) segment: u16,
    pub(crate) offset: u32,
}

impl Pc {
    #[inline]
    pub(crate) fn of(cpu: &Cpu) -> Self {
        Self {
            segment: cpu.cs(),
            offset: cpu.eip(),
        }
    }

    /// Another offset in the same segment.
    pub(crate) fn at(self, offset: u32) -> Self {
        Self { offset, ..self }
    }
}

impl fmt::Display for Pc {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:04X}:{:04X}", self.segment, self.offset)
    }
}

/// The segment that code is fetched from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct CodeSegment {
    pub(crate) base: Linear32,
    pub(crate) limit: u32,
    pub(crate) is_big: bool,
}

impl CodeSegment {
    #[inline]
    pub(crate) fn of(cpu: &Cpu) -> Self {
        match cpu.is_protected() {
            true => cpu.descriptor(Sreg::Cs).into(),
            false => Self::real(cpu.cs()),
        }
    }

    #[inline]
    pub(crate) fn real(segment: u16) -> Self {
        Self {
            base: Linear32(u32::from(segment) * 16),
            limit: 0xFFFF,
            is_big: false,
        }
    }

    /// Whether all that can be fetched from `other` is fetched from this in the same way.
    pub(crate) fn covers(self, other: Self) -> bool {
        (self.base, self.is_big) == (other.base, other.is_big) && self.limit >= other.limit
    }
}

impl From<Descriptor> for CodeSegment {
    fn from(descriptor: Descriptor) -> Self {
        Self {
            base: descriptor.base(),
            limit: descriptor.limit(),
            is_big: descriptor.is_big(),
        }
    }
}

/// What a translation assumes of the segment registers. A load that breaks it leaves the block.
///
/// In real mode it says which of DS and SS can reach translated code. A store through a segment
/// that cannot needs no check, and in most EXE files neither can. In protected mode it has the sizes
/// of code and stack, and says which segments the host's page protection checks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Mode(pub(crate) u16);

impl Mode {
    pub(crate) const UNCHECKED: Self = Self(0);

    /// In protected mode, the four lowest bits say that ES, CS, SS and DS are windowed.
    const WINDOWED: u16 = 0x0F;
    const EMULATES_FPU: u16 = 0x10;
    const BIG_STACK: u16 = 0x20;
    const BIG_CODE: u16 = 0x40;
    const PROTECTED: u16 = 0x80;
    /// Only with 32-bit code, whose tags have room for it.
    const STACK_FLOOR: u16 = 0x100;

    pub(crate) fn real(ds_reaches_code: bool, ss_reaches_code: bool) -> Self {
        Self(u16::from(ds_reaches_code) | u16::from(ss_reaches_code) << 1)
    }

    /// The mode of `cpu`, which is in protected mode, with no segment windowed.
    pub(crate) fn protected(cpu: &Cpu) -> Self {
        let bit = |is_set, bit| if is_set { bit } else { 0 };
        Self(
            Self::PROTECTED
                | bit(cpu.descriptor(Sreg::Cs).is_big(), Self::BIG_CODE)
                | bit(cpu.descriptor(Sreg::Ss).is_big(), Self::BIG_STACK)
                | bit(cpu.emulates_fpu(), Self::EMULATES_FPU),
        )
    }

    pub(crate) fn with_window(self, segment: Sreg) -> Self {
        Self(self.0 | 1 << segment as u8 & Self::WINDOWED)
    }

    /// The same with SS windowed, but for a lower bound of its own.
    pub(crate) fn with_stack_floor(self) -> Self {
        Self(self.with_window(Sreg::Ss).0 | Self::STACK_FLOOR)
    }

    pub(crate) fn has_stack_floor(self) -> bool {
        self.0 & Self::STACK_FLOOR != 0
    }

    #[inline]
    pub(crate) fn is_protected(self) -> bool {
        self.0 & Self::PROTECTED != 0
    }

    #[inline]
    pub(crate) fn has_big_code(self) -> bool {
        self.0 & Self::BIG_CODE != 0
    }

    pub(crate) fn has_big_stack(self) -> bool {
        self.0 & Self::BIG_STACK != 0
    }

    pub(crate) fn emulates_fpu(self) -> bool {
        self.0 & Self::EMULATES_FPU != 0
    }

    /// Whether a 32-bit offset in `segment` can go through the host's GS with no check.
    pub(crate) fn is_windowed(self, segment: Sreg) -> bool {
        self.is_protected() && self.0 & 1 << segment as u8 & Self::WINDOWED != 0
    }

    /// The bit that tracks `segment` in real mode. ES changes too often to track, and CS always
    /// reaches code.
    fn reach_bit(self, segment: Sreg) -> Option<u16> {
        match segment {
            _ if self.is_protected() => None,
            Sreg::Ds => Some(1),
            Sreg::Ss => Some(2),
            _ => None,
        }
    }

    /// Whether it matters that `segment` can reach translated code.
    pub(crate) fn tracks(self, segment: Sreg) -> bool {
        self.reach_bit(segment).is_some()
    }

    /// Whether a store through `segment` may hit translated code.
    pub(crate) fn checks(self, segment: Sreg) -> bool {
        self.reach_bit(segment).is_none_or(|bit| self.0 & bit != 0)
    }

    /// The mode that says the opposite about a tracked segment.
    pub(crate) fn toggled(self, segment: Sreg) -> Self {
        Self(self.0 ^ self.reach_bit(segment).unwrap_or(0))
    }
}

/// The byte or word of an instruction that the guest keeps rewriting.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Selector {
    /// How far into the instruction it is.
    pub(crate) offset: u8,
    pub(crate) is_word: bool,
}

impl Selector {
    const SHIFT: u32 = 40;
    const PRESENT: i64 = 0x20;
    const WORD: i64 = 0x10;

    /// The selector that spans `bytes`, one bit for each, if they are close enough together.
    pub(crate) fn spanning(bytes: u16) -> Option<Self> {
        let offset = bytes.trailing_zeros();
        let is_word = match bytes.checked_shr(offset)? {
            0b01 => false,
            0b11 => true,
            _ => return None,
        };
        Some(Self {
            offset: offset as u8,
            is_word,
        })
    }

    /// The selector in a [`Key::tag`].
    pub(crate) fn from_tag(tag: i64) -> Option<Self> {
        let bits = tag.wrapping_sub((tag as i32).into()) >> Self::SHIFT;
        (bits & Self::PRESENT != 0).then_some(Self {
            offset: bits as u8 & 0x0F,
            is_word: bits & Self::WORD != 0,
        })
    }

    /// One bit for each byte that it spans.
    pub(crate) fn bytes(self) -> u16 {
        (if self.is_word { 0b11 } else { 0b01 }) << self.offset
    }

    /// The variant of the instruction at a physical address that is in memory now.
    pub(crate) fn read(self, memory: &Memory, address: Linear32) -> Variant {
        let mut bytes = [0; 2];
        let found = memory.slice(address.plus(self.offset.into()), bytes.len());
        bytes[..found.len()].copy_from_slice(found);
        let word = u16::from_le_bytes(bytes);
        Variant {
            selector: self,
            value: if self.is_word { word } else { word & 0xFF },
        }
    }
}

/// One of the forms that a rewritten instruction takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Variant {
    pub(crate) selector: Selector,
    pub(crate) value: u16,
}

/// Names a way into generated code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Key {
    pub(crate) pc: Pc,
    pub(crate) mode: Mode,
    /// What the first instruction is taken to be, in bytes that are not watched.
    pub(crate) variant: Option<Variant>,
}

impl Key {
    pub(crate) fn new(pc: Pc, mode: Mode) -> Self {
        Self {
            pc,
            mode,
            variant: None,
        }
    }

    /// The key as generated code compares it: [`pack`], sign-extended so that the commonest keys
    /// fit a displacement, plus the rest. A variant's value is where BSWAP puts a word.
    /// In 32-bit code, which has no variants, CS is there instead.
    #[inline(always)]
    pub(crate) fn tag(self) -> i64 {
        let mode = i64::from(self.mode.0) << 32;
        if self.mode.has_big_code() {
            return i64::from(self.pc.segment).swap_bytes() | mode | i64::from(self.pc.offset);
        }
        let variant = self.variant.map_or(0, |Variant { selector, value }| {
            let width = if selector.is_word { Selector::WORD } else { 0 };
            (Selector::PRESENT | width | i64::from(selector.offset)) << Selector::SHIFT
                | i64::from(value).swap_bytes()
        });
        (variant | mode).wrapping_add((pack(self.pc, self.mode) as i32).into())
    }
}

/// IP in the low half and CS, with its bytes swapped, in the high half. BSWAP builds this and
/// leaves the flags alone, which a shift would not. 32-bit code never changes CS, and has just EIP.
#[inline]
pub(crate) fn pack(pc: Pc, mode: Mode) -> u32 {
    match mode.has_big_code() {
        true => pc.offset,
        false => u32::from(pc.segment).swap_bytes() | pc.offset,
    }
}

/// Undoes [`pack`], for code that was entered in `mode` with `cs`.
#[inline]
pub(crate) fn unpack(packed: u32, mode: Mode, cs: u16) -> Pc {
    let (segment, offset) = match mode.has_big_code() {
        true => (cs, packed),
        false => (packed.swap_bytes() as u16, packed & 0xFFFF),
    };
    Pc { segment, offset }
}
