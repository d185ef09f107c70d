//! Reading and writing the first MiB of guest memory.

use std::fmt;
use std::ops::Range;

use crate::extended::{PAGE, WINDOW};
use crate::marks::Marks;
use crate::storage::Storage;
use crate::watch::Journal;
use crate::{FarPtr, Linear, Linear32};

/// 1 MiB of RAM, and for a 386 any extended memory above it. All is zero at first.
///
/// An access at a [`Linear`] or a [`FarPtr`] runs through consecutive addresses and wraps at
/// 1 MiB. One at a [`Linear32`] reaches up to [`Memory::size`]. An engine that caches translated
/// code learns of each write by itself, so callers have nothing to flush.
pub struct Memory {
    pub(crate) storage: Storage,
    pub(crate) journal: Journal,
    /// How many bytes above 1 MiB repeat the lowest: the whole window, or none if A20 is on.
    pub(crate) wrapped: usize,
    /// What the window held when A20 went off.
    pub(crate) high_memory: Option<Box<[u8]>>,
    pub(crate) marks: Marks,
    /// While an instruction runs, its writes that touch a mark.
    pub(crate) marked_writes: Option<Vec<Range<usize>>>,
}

impl Memory {
    /// The number of bytes that twenty address lines reach.
    pub const SIZE: usize = 1 << 20;

    /// Memory filled with zeros.
    pub fn new() -> Self {
        Self::with_capacity(0).unwrap_or_else(|_| out_of_memory())
    }

    /// The first MiB, indexed by linear address.
    #[inline]
    pub fn bytes(&self) -> &[u8; Self::SIZE] {
        self.storage.low()
    }

    /// Reads a byte.
    #[inline]
    pub fn read_u8(&self, at: impl Into<Linear>) -> u8 {
        self.bytes()[at.into().index()]
    }

    /// Reads a little-endian word.
    #[inline]
    pub fn read_u16(&self, at: impl Into<Linear>) -> u16 {
        u16::from_le_bytes(self.read_array(at))
    }

    /// Reads a little-endian double word.
    #[inline]
    pub fn read_u32(&self, at: impl Into<Linear>) -> u32 {
        u32::from_le_bytes(self.read_array(at))
    }

    /// Reads a far pointer, which is stored offset first.
    #[inline]
    pub fn read_far(&self, at: impl Into<Linear>) -> FarPtr {
        let both = self.read_u32(at);
        FarPtr::new((both >> 16) as u16, both as u16)
    }

    /// Reads `N` bytes.
    #[inline]
    pub fn read_array<const N: usize>(&self, at: impl Into<Linear>) -> [u8; N] {
        let at = at.into();
        match self.bytes()[at.index()..].first_chunk() {
            Some(bytes) => *bytes,
            None => self.read_wrapping(at),
        }
    }

    #[cold]
    fn read_wrapping<const N: usize>(&self, at: Linear) -> [u8; N] {
        std::array::from_fn(|i| self.read_u8(at.plus(i as u32)))
    }

    /// Fills `buffer` from memory.
    pub fn read_bytes(&self, at: impl Into<Linear>, buffer: &mut [u8]) {
        for (range, done) in pieces(at.into(), buffer.len()) {
            buffer[done..][..range.len()].copy_from_slice(&self.bytes()[range]);
        }
    }

    /// Writes a byte.
    #[inline]
    pub fn write_u8(&mut self, at: impl Into<Linear>, value: u8) {
        let index = at.into().index();
        self.storage.low_mut()[index] = value;
        self.journal.mark_dirty(index);
        if self.storage.low_watchers()[index] != 0 {
            self.watched_write(index..index + 1);
        }
    }

    /// Writes a little-endian word.
    #[inline]
    pub fn write_u16(&mut self, at: impl Into<Linear>, value: u16) {
        let index = at.into().index();
        let range = index..index + 2;
        if range.end > Self::SIZE {
            return self.write_bytes(Linear::new(index as u32), &value.to_le_bytes());
        }
        self.storage.low_mut()[range.clone()].copy_from_slice(&value.to_le_bytes());
        self.journal.mark_dirty(index);
        self.journal.mark_dirty(index + 1);
        if self.storage.low_watchers()[range.clone()] != [0, 0] {
            self.watched_write(range);
        }
    }

    /// Writes a little-endian double word.
    pub fn write_u32(&mut self, at: impl Into<Linear>, value: u32) {
        self.write_bytes(at, &value.to_le_bytes());
    }

    /// Writes a far pointer, offset first.
    pub fn write_far(&mut self, at: impl Into<Linear>, value: FarPtr) {
        self.write_u32(at, u32::from(value.segment) << 16 | u32::from(value.offset));
    }

    /// Copies `bytes` into memory.
    pub fn write_bytes(&mut self, at: impl Into<Linear>, bytes: &[u8]) {
        for (range, done) in pieces(at.into(), bytes.len()) {
            let source = &bytes[done..][..range.len()];
            self.for_writing(range).copy_from_slice(source);
        }
    }

    /// Sets `length` bytes to `value`.
    pub fn fill(&mut self, at: impl Into<Linear>, length: usize, value: u8) {
        for (range, _) in pieces(at.into(), length) {
            self.for_writing(range).fill(value);
        }
    }

    /// Copies `length` bytes as if through a buffer, so the two ranges may overlap.
    pub fn copy(&mut self, from: impl Into<Linear>, to: impl Into<Linear>, length: usize) {
        let (from, to) = (from.into(), to.into());
        if length > Self::SIZE - from.index().max(to.index()) {
            let mut buffer = vec![0; length];
            self.read_bytes(from, &mut buffer);
            self.write_bytes(to, &buffer);
        } else if length > 0 {
            self.for_writing(to.index()..to.index() + length);
            let source = from.index()..from.index() + length;
            self.storage.low_mut().copy_within(source, to.index());
        }
    }

    /// Records a write to a range that is not empty, and lends it.
    #[inline]
    pub(crate) fn for_writing(&mut self, range: Range<usize>) -> &mut [u8] {
        self.journal.mark_all_dirty(range.clone());
        // No early exit, so that the loop is vectorised.
        let watchers = self.storage.watchers_in(range.clone());
        let is_watching = self.journal.is_watching() || !self.marks.is_empty();
        if is_watching && watchers.iter().fold(0, |any, count| any | count) != 0 {
            self.watched_write(range.clone());
        }
        &mut self.storage.ram_mut()[range]
    }
}

/// Cuts an access where it wraps. Yields each range with the number of bytes before it.
fn pieces(at: Linear, length: usize) -> impl Iterator<Item = (Range<usize>, usize)> {
    let mut done = 0;
    std::iter::from_fn(move || {
        let start = (at.index() + done) % Memory::SIZE;
        let count = (length - done).min(Memory::SIZE - start);
        done += count;
        (count > 0).then(|| (start..start + count, done - count))
    })
}

fn out_of_memory() -> ! {
    std::alloc::handle_alloc_error(std::alloc::Layout::new::<[u8; Memory::SIZE]>())
}

impl Default for Memory {
    fn default() -> Self {
        Self::new()
    }
}

impl Clone for Memory {
    fn clone(&self) -> Self {
        let copy = Self::with_capacity(self.capacity()).and_then(|mut copy| {
            copy.resize(self.size())?;
            copy.set_a20(self.a20())?;
            Ok(copy)
        });
        let mut copy = copy.unwrap_or_else(|_| out_of_memory());
        copy.set_marks(&self.marks);
        copy.high_memory.clone_from(&self.high_memory);
        copy.write_bytes(Linear::new(0), self.bytes());
        for start in (WINDOW.start + self.wrapped..self.size() as usize).step_by(PAGE) {
            let page = self.slice(Linear32(start as u32), PAGE);
            if page != [0; PAGE] {
                copy.for_writing(start..start + PAGE).copy_from_slice(page);
            }
        }
        copy
    }
}

impl fmt::Debug for Memory {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Memory").finish_non_exhaustive()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const TOP: Linear = Linear::new(0xFFFFF);

    #[test]
    fn every_kind_of_access_wraps_at_one_mebibyte() {
        let mut memory = Memory::new();
        memory.write_u16(TOP, 0x1234);
        assert_eq!((memory.bytes()[0xFFFFF], memory.bytes()[0]), (0x34, 0x12));
        memory.write_bytes(TOP, &[1, 2, 3, 4]);
        assert_eq!(memory.read_far(TOP), FarPtr::new(0x0403, 0x0201));
        memory.copy(TOP, Linear::new(0), 4);
        assert_eq!(memory.read_array(TOP), [1, 1, 2, 3, 4]);
        memory.fill(TOP, 2, 9);
        let mut buffer = [0; 3];
        memory.read_bytes(TOP, &mut buffer);
        assert_eq!(buffer, [9, 9, 2]);
    }

    #[test]
    fn a_word_does_not_wrap_inside_its_segment() {
        let mut memory = Memory::new();
        memory.write_u16(FarPtr::new(0x1000, 0xFFFF), 0xAABB);
        assert_eq!(memory.read_u8(FarPtr::new(0x2000, 0)), 0xAA);
        assert_eq!(memory.read_u8(FarPtr::new(0x1000, 0)), 0);
    }
}
