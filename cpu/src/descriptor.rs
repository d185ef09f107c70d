//! Segment descriptors, and the form in which a segment register caches one.

use std::fmt;

use dosplus_bus::Linear32;

// Bits of `Descriptor::rights`.
/// Data can be written; code can be read.
const READ_WRITE: u16 = 0x0002;
/// Data expands down; code is conforming.
const DOWN_CONFORMING: u16 = 0x0004;
const EXECUTABLE: u16 = 0x0008;
/// Code or data, not a gate or a table.
const ORDINARY: u16 = 0x0010;
const RING_3: u16 = 0x0060;
const PRESENT: u16 = 0x0080;
const PAGE_GRANULAR: u16 = 0x8000;
const ALL_RIGHTS: u16 = 0xF0FF;

const RIGHTS_SHIFT: u32 = 40;
const BASE_BITS: u64 = 0xFF00_00FF_FFFF_0000;
const LIMIT_BITS: u64 = 0x000F_0000_0000_FFFF;

/// What is done to memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    /// It is read.
    Read,
    /// It is written, and perhaps read first.
    Write,
}

/// Where a table of descriptors is, in guest memory.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct DescriptorTable {
    /// The address of its first byte.
    pub base: Linear32,
    /// The offset of its last byte.
    pub limit: u16,
}

/// The eight bytes that describe a segment in protected mode. The default allows no access.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
#[repr(transparent)]
pub struct Descriptor(u64);

impl Descriptor {
    /// The rights of present, writable data in ring 3.
    pub const DATA: u16 = 0x00F3;
    /// The rights of present, readable code in ring 3.
    pub const CODE: u16 = 0x00FB;
    /// The right that makes code or a stack 32-bit.
    pub const BIG: u16 = 0x4000;

    /// A descriptor whose last byte is at offset `limit`.
    pub const fn new(base: Linear32, limit: u32, rights: u16) -> Self {
        Self(0)
            .with_base(base)
            .with_rights(rights)
            .with_limit(limit)
    }

    /// The descriptor that a table holds as `bytes`.
    #[inline]
    pub const fn from_bytes(bytes: [u8; 8]) -> Self {
        Self(u64::from_le_bytes(bytes))
    }

    /// The descriptor as a table holds it.
    #[inline]
    pub const fn to_bytes(self) -> [u8; 8] {
        self.0.to_le_bytes()
    }

    /// The address of offset 0.
    #[inline]
    pub const fn base(self) -> Linear32 {
        Linear32((self.0 >> 16) as u32 & 0x00FF_FFFF | (self.0 >> 32) as u32 & 0xFF00_0000)
    }

    /// The last valid offset, or if the segment expands down, the last invalid one.
    #[inline]
    pub const fn limit(self) -> u32 {
        let units = self.0 as u32 & 0xFFFF | (self.0 >> 32) as u32 & 0xF_0000;
        if self.has(PAGE_GRANULAR) {
            units << 12 | 0xFFF
        } else {
            units
        }
    }

    /// Bytes 5 and 6, less the bits of the limit.
    #[inline]
    pub const fn rights(self) -> u16 {
        (self.0 >> RIGHTS_SHIFT) as u16 & ALL_RIGHTS
    }

    /// The same with another base.
    #[must_use]
    pub const fn with_base(self, base: Linear32) -> Self {
        let base = base.0 as u64;
        Self(self.0 & !BASE_BITS | (base & 0x00FF_FFFF) << 16 | (base & 0xFF00_0000) << 32)
    }

    /// The same with another limit. One above 1 MiB is counted in pages, and so is rounded up.
    #[must_use]
    pub const fn with_limit(self, limit: u32) -> Self {
        let (units, rights) = match limit >> 20 {
            0 => (limit as u64, self.rights() & !PAGE_GRANULAR),
            _ => (limit as u64 >> 12, self.rights() | PAGE_GRANULAR),
        };
        Self(self.0 & !LIMIT_BITS | units & 0xFFFF | (units & 0xF_0000) << 32).with_rights(rights)
    }

    /// The same with other rights, which include the unit of the limit.
    #[must_use]
    pub const fn with_rights(self, rights: u16) -> Self {
        Self(self.0 ^ (((self.rights() ^ rights) & ALL_RIGHTS) as u64) << RIGHTS_SHIFT)
    }

    /// Whether the segment is in memory.
    #[inline]
    pub const fn is_present(self) -> bool {
        self.has(PRESENT)
    }

    /// Whether the segment can be executed.
    #[inline]
    pub const fn is_code(self) -> bool {
        self.has(ORDINARY | EXECUTABLE)
    }

    /// Whether it has the right [`Descriptor::BIG`].
    #[inline]
    pub const fn is_big(self) -> bool {
        self.has(Self::BIG)
    }

    /// The address of `length` bytes at `offset`, if the limit and the rights allow the access.
    pub fn linear(self, offset: u32, length: u32, access: Access) -> Option<Linear32> {
        Segment::from(self).linear(offset, length, access)
    }

    #[inline]
    const fn has(self, rights: u16) -> bool {
        self.rights() & rights == rights
    }

    #[inline]
    pub(crate) const fn is_ordinary(self) -> bool {
        self.has(ORDINARY)
    }

    /// Whether its privilege level lets ring 3 use it.
    #[inline]
    pub(crate) const fn is_visible(self) -> bool {
        self.has(RING_3) || self.has(ORDINARY | EXECUTABLE | DOWN_CONFORMING)
    }

    /// Whether its type allows the access, present or not.
    #[inline]
    pub(crate) const fn allows(self, access: Access) -> bool {
        self.is_ordinary()
            && match access {
                Access::Read => !self.is_code() || self.has(READ_WRITE),
                Access::Write => !self.is_code() && self.has(READ_WRITE),
            }
    }
}

impl fmt::Debug for Descriptor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (base, limit, rights) = (self.base(), self.limit(), self.rights());
        write!(f, "base={base} limit={limit:08X} rights={rights:04X}")
    }
}

/// A descriptor, decoded so that one comparison checks the limit and the rights.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(C)]
pub struct Segment {
    /// The address of offset 0.
    pub base: u32,
    /// The lowest valid offset, which is zero unless the segment expands down.
    pub first: u32,
    /// How many bytes from `first` on can be read.
    pub readable: u64,
    /// How many can be written.
    pub writable: u64,
    /// What all this came from.
    pub descriptor: Descriptor,
}

impl Segment {
    /// How many bytes from `offset` on allow the access.
    #[inline(always)]
    pub fn room(&self, offset: u32, access: Access) -> u64 {
        self.length(access)
            .saturating_sub(offset.wrapping_sub(self.first).into())
    }

    #[inline(always)]
    pub(crate) fn linear(&self, offset: u32, length: u32, access: Access) -> Option<Linear32> {
        let end = u64::from(offset.wrapping_sub(self.first)) + u64::from(length);
        (end <= self.length(access)).then_some(Linear32(self.base.wrapping_add(offset)))
    }

    #[inline(always)]
    fn length(&self, access: Access) -> u64 {
        match access {
            Access::Read => self.readable,
            Access::Write => self.writable,
        }
    }
}

impl From<Descriptor> for Segment {
    #[inline]
    fn from(descriptor: Descriptor) -> Self {
        let past_limit = u64::from(descriptor.limit()) + 1;
        let (first, end) = match descriptor.has(DOWN_CONFORMING) && !descriptor.is_code() {
            true if descriptor.is_big() => (past_limit, 1 << 32),
            true => (past_limit, 1 << 16),
            false => (0, past_limit),
        };
        let length = |access| match descriptor.is_present() && descriptor.allows(access) {
            true => u64::saturating_sub(end, first),
            false => 0,
        };
        Self {
            base: descriptor.base().0,
            first: first as u32,
            readable: length(Access::Read),
            writable: length(Access::Write),
            descriptor,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_fields_lie_where_intel_puts_them() {
        let flat = Descriptor::new(
            Linear32(0x1234_5678),
            0xABCD_EFFF,
            Descriptor::CODE | Descriptor::BIG,
        );
        assert_eq!(
            flat.to_bytes(),
            [0xDE, 0xBC, 0x78, 0x56, 0x34, 0xFB, 0xCA, 0x12]
        );
        assert_eq!((flat.base().0, flat.limit()), (0x1234_5678, 0xABCD_EFFF));
        assert_eq!(flat.with_limit(0xF_FFFE).limit(), 0xF_FFFE);
    }

    #[test]
    fn a_segment_that_expands_down_starts_above_its_limit() {
        let stack = Descriptor::new(Linear32(0x10), 0x0FFF, Descriptor::DATA | DOWN_CONFORMING);
        let reach = |offset| stack.linear(offset, 2, Access::Write).map(|at| at.0);
        assert_eq!(
            [0x0FFF, 0x1000, 0xFFFE, 0xFFFF].map(reach),
            [None, Some(0x1010), Some(0x1_000E), None]
        );
    }
}
