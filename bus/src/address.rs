//! The ways to name a byte of memory.

use std::fmt;

use crate::Memory;

/// A 20-bit physical address. Arithmetic on it wraps at 1 MiB.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Linear(u32);

impl Linear {
    /// The address that the low twenty bits of `address` select.
    #[inline]
    pub const fn new(address: u32) -> Self {
        Self(address % Memory::SIZE as u32)
    }

    /// The address as a number below 1 MiB.
    #[inline]
    pub const fn get(self) -> u32 {
        self.0
    }

    /// The address `bytes` further on.
    #[inline]
    #[must_use]
    pub const fn plus(self, bytes: u32) -> Self {
        Self::new(self.0.wrapping_add(bytes))
    }

    /// Masks again, so that the compiler can drop the bounds check.
    #[inline]
    pub(crate) const fn index(self) -> usize {
        self.0 as usize % Memory::SIZE
    }
}

/// A 32-bit address, as a 386 makes from a segment's base and an offset.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Linear32(pub u32);

impl Linear32 {
    /// The address `bytes` further on, wrapping at 4 GiB.
    #[inline]
    #[must_use]
    pub const fn plus(self, bytes: u32) -> Self {
        Self(self.0.wrapping_add(bytes))
    }

    #[inline]
    pub(crate) const fn index(self) -> usize {
        self.0 as usize
    }
}

/// A segment and an offset within it.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct FarPtr {
    /// The segment, in paragraphs of 16 bytes.
    pub segment: u16,
    /// The offset from the start of the segment.
    pub offset: u16,
}

impl FarPtr {
    /// The pointer `segment:offset`.
    #[inline]
    pub const fn new(segment: u16, offset: u16) -> Self {
        Self { segment, offset }
    }

    /// The physical address that the pointer selects.
    #[inline]
    pub const fn linear(self) -> Linear {
        Linear::new(self.segment as u32 * 16 + self.offset as u32)
    }

    /// The pointer `bytes` further on, wrapping inside the segment.
    #[inline]
    #[must_use]
    pub const fn plus(self, bytes: u16) -> Self {
        Self::new(self.segment, self.offset.wrapping_add(bytes))
    }
}

impl From<FarPtr> for Linear {
    #[inline]
    fn from(pointer: FarPtr) -> Self {
        pointer.linear()
    }
}

impl From<Linear> for Linear32 {
    #[inline]
    fn from(address: Linear) -> Self {
        Self(address.0)
    }
}

/// Does not wrap at 1 MiB: that is for the A20 gate to decide.
impl From<FarPtr> for Linear32 {
    #[inline]
    fn from(pointer: FarPtr) -> Self {
        Self(u32::from(pointer.segment) * 16 + u32::from(pointer.offset))
    }
}

impl fmt::Display for Linear32 {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:08X}", self.0)
    }
}

impl fmt::Debug for Linear32 {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl fmt::Display for Linear {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:05X}", self.0)
    }
}

impl fmt::Debug for Linear {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl fmt::Display for FarPtr {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:04X}:{:04X}", self.segment, self.offset)
    }
}

impl fmt::Debug for FarPtr {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
