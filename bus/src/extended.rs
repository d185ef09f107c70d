//! Memory as a 386 sees it: the first MiB, the window behind the A20 gate, and extended memory.

use std::ops::Range;
use std::{fmt, io};

use crate::storage::Storage;
use crate::watch::Journal;
use crate::{Linear32, Memory};

/// Memory grows and shrinks by this much.
pub(crate) const PAGE: usize = 4096;

/// What real mode reaches above 1 MiB. An operand can run on past FFFF:FFFF, hence a page more.
pub(crate) const WINDOW: Range<usize> = Memory::SIZE..Memory::SIZE + 0x1_0000 + PAGE;

/// An access went beyond [`Memory::size`], first at this address. Nothing was read or written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Unmapped(pub Linear32);

impl fmt::Display for Unmapped {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "there is no memory at {}", self.0)
    }
}

impl std::error::Error for Unmapped {}

impl Memory {
    /// The least size of a memory, and the first address that A20 has no effect on.
    pub const EXTENDED_START: u32 = WINDOW.end as u32;

    /// The greatest capacity: 1 GiB of extended memory.
    pub const MAX_CAPACITY: u32 = Self::EXTENDED_START + (1 << 30);

    /// Memory that [`Memory::resize`] can grow to `capacity` bytes. Untouched pages cost nothing.
    pub fn with_capacity(capacity: u32) -> io::Result<Self> {
        let capacity = whole_pages(capacity, Self::MAX_CAPACITY)?;
        Ok(Self {
            storage: Storage::new(capacity)?,
            journal: Journal::new(capacity),
            wrapped: WINDOW.len(),
            high_memory: None,
            marks: Default::default(),
            marked_writes: None,
        })
    }

    /// The size to which this memory can grow.
    #[inline]
    pub fn capacity(&self) -> u32 {
        self.storage.watchers().len() as u32
    }

    /// The first 32-bit address at which there is no memory.
    #[inline]
    pub fn size(&self) -> u32 {
        self.storage.ram().len() as u32
    }

    /// Moves the end of memory, to a multiple of 4 KiB. What is added is zero.
    pub fn resize(&mut self, size: u32) -> io::Result<()> {
        let (old, new) = (self.size() as usize, whole_pages(size, self.capacity())?);
        self.storage.resize(new)?;
        if new < old {
            self.journal.mark_all_dirty(new..old);
            self.journal.notice(new..old);
        }
        Ok(())
    }

    /// Whether the 68 KiB above 1 MiB are memory of their own. At first they repeat the lowest.
    #[inline]
    pub fn a20(&self) -> bool {
        self.wrapped == 0
    }

    /// Opens or closes the A20 gate. Only 32-bit addresses go through it.
    pub fn set_a20(&mut self, enabled: bool) -> io::Result<()> {
        if enabled == self.a20() {
            return Ok(());
        }
        if enabled {
            self.storage.separate_window()?;
            if let Some(bytes) = self.high_memory.take() {
                self.storage.ram_mut()[WINDOW].copy_from_slice(&bytes);
            }
            self.journal.mark_all_dirty(WINDOW);
        } else {
            self.high_memory = Some(self.storage.ram()[WINDOW].into());
        }
        self.wrapped = if enabled { 0 } else { WINDOW.len() };
        if self.journal.is_watching() || !self.marks.is_empty() {
            self.end_claim();
        }
        Ok(())
    }

    /// Reads `N` bytes at a 32-bit address.
    #[inline(always)]
    pub fn load<const N: usize>(&self, at: Linear32) -> Result<[u8; N], Unmapped> {
        let mut bytes = [0; N];
        match self.storage.ram().get(at.index()..at.index() + N) {
            Some(source) if self.is_clear_of_gate(at, N) => bytes.copy_from_slice(source),
            _ => return self.load_in_pieces(at),
        }
        Ok(bytes)
    }

    #[cold]
    fn load_in_pieces<const N: usize>(&self, at: Linear32) -> Result<[u8; N], Unmapped> {
        let mut bytes = [0; N];
        self.load_bytes(at, &mut bytes).map(|()| bytes)
    }

    /// Writes `N` bytes at a 32-bit address.
    #[inline(always)]
    pub fn store<const N: usize>(&mut self, at: Linear32, bytes: [u8; N]) -> Result<(), Unmapped> {
        let range = at.index()..at.index() + N;
        let is_plain = self.is_clear_of_gate(at, N)
            && self.storage.watchers().get(range.clone()) == Some(&[0; N])
            && self.journal.is_dirty(range.clone());
        match self.storage.ram_mut().get_mut(range) {
            Some(target) if is_plain => target.copy_from_slice(&bytes),
            _ => return self.store_in_pieces(at, bytes),
        }
        Ok(())
    }

    #[cold]
    fn store_in_pieces<const N: usize>(
        &mut self,
        at: Linear32,
        bytes: [u8; N],
    ) -> Result<(), Unmapped> {
        self.store_bytes(at, &bytes)
    }

    /// Fills `buffer` from a 32-bit address.
    pub fn load_bytes(&self, at: Linear32, buffer: &mut [u8]) -> Result<(), Unmapped> {
        for (range, done) in self.runs(at, buffer.len())? {
            buffer[done..][..range.len()].copy_from_slice(&self.storage.ram()[range]);
        }
        Ok(())
    }

    /// Copies `bytes` to a 32-bit address.
    pub fn store_bytes(&mut self, at: Linear32, bytes: &[u8]) -> Result<(), Unmapped> {
        for (range, done) in self.runs(at, bytes.len())? {
            let source = &bytes[done..][..range.len()];
            self.for_writing(range).copy_from_slice(source);
        }
        Ok(())
    }

    /// Sets `length` bytes at a 32-bit address to `value`.
    pub fn set_bytes(&mut self, at: Linear32, length: usize, value: u8) -> Result<(), Unmapped> {
        for (range, _) in self.runs(at, length)? {
            self.for_writing(range).fill(value);
        }
        Ok(())
    }

    /// Copies `length` bytes as if through a buffer, so the two ranges may overlap.
    pub fn move_bytes(
        &mut self,
        from: Linear32,
        to: Linear32,
        length: usize,
    ) -> Result<(), Unmapped> {
        let [source, target] = [from, to].map(|at| run(at.index(), length, self.wrapped));
        self.check(from, length).and(self.check(to, length))?;
        if source.len() < length || target.len() < length {
            let mut buffer = vec![0; length];
            self.load_bytes(from, &mut buffer)?;
            self.store_bytes(to, &buffer)?;
        } else if length > 0 {
            self.for_writing(target.clone());
            self.storage.ram_mut().copy_within(source, target.start);
        }
        Ok(())
    }

    /// Up to `most` bytes at a 32-bit address: fewer where memory ends or wraps at the A20 gate.
    #[inline]
    pub fn slice(&self, at: Linear32, most: usize) -> &[u8] {
        let ram = self.storage.ram();
        let most = most.min(ram.len().saturating_sub(at.index()));
        ram.get(run(at.index(), most, self.wrapped))
            .unwrap_or_default()
    }

    /// May say false of an access just beside the window.
    #[inline(always)]
    fn is_clear_of_gate(&self, at: Linear32, length: usize) -> bool {
        (at.index() + length).wrapping_sub(WINDOW.start) >= self.wrapped + length
    }

    #[inline]
    fn check(&self, at: Linear32, length: usize) -> Result<(), Unmapped> {
        match length <= (self.size().saturating_sub(at.0) as usize) {
            true => Ok(()),
            false => Err(Unmapped(at.max(Linear32(self.size())))),
        }
    }

    /// Cuts an access at the edges of the window. Yields each range with the bytes before it.
    #[inline]
    fn runs(
        &self,
        at: Linear32,
        length: usize,
    ) -> Result<impl Iterator<Item = (Range<usize>, usize)> + use<>, Unmapped> {
        self.check(at, length)?;
        let (wrapped, mut done) = (self.wrapped, 0);
        Ok(std::iter::from_fn(move || {
            let (range, before) = (run(at.index() + done, length - done, wrapped), done);
            done += range.len();
            (before < length).then_some((range, before))
        }))
    }
}

/// Where up to `most` bytes that lie side by side are kept, if `wrapped` bytes of the window wrap.
#[inline]
pub(crate) fn run(address: usize, most: usize, wrapped: usize) -> Range<usize> {
    let (start, room) = match address.checked_sub(WINDOW.start) {
        None if wrapped > 0 => (address, WINDOW.start - address),
        Some(offset) if offset < wrapped => (offset, wrapped - offset),
        _ => (address, most),
    };
    start..start.saturating_add(most.min(room))
}

fn whole_pages(size: u32, most: u32) -> io::Result<usize> {
    match size <= most {
        true => Ok((size as usize).next_multiple_of(PAGE).max(WINDOW.end)),
        false => Err(io::ErrorKind::OutOfMemory.into()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Linear;

    const MIB: u32 = 1 << 20;

    fn sized(size: u32) -> Memory {
        let mut memory = Memory::with_capacity(8 * MIB).unwrap();
        memory.resize(size).unwrap();
        memory
    }

    #[test]
    fn an_access_past_the_end_changes_nothing() {
        let mut memory = sized(2 * MIB);
        let (last, end) = (Linear32(2 * MIB - 2), Unmapped(Linear32(2 * MIB)));
        assert_eq!(memory.store(last, [1; 4]), Err(end));
        assert_eq!(memory.move_bytes(Linear32(0), last, usize::MAX), Err(end));
        assert_eq!(memory.load(last), Ok([0; 2]));
        assert_eq!(memory.load::<4>(Linear32(!0)), Err(Unmapped(Linear32(!0))));
        assert_eq!(memory.slice(last, 9).len(), 2);
        assert!(memory.slice(Linear32(!0), 9).is_empty());
        assert!(memory.resize(8 * MIB + 1).is_err());
    }

    #[test]
    fn what_is_cut_off_comes_back_as_zeros_and_gives_notice() {
        let mut memory = sized(4 * MIB);
        memory.claim();
        memory.store(Linear32(3 * MIB), [7]).unwrap();
        assert_eq!(memory.clone().load(Linear32(3 * MIB)), Ok([7]));
        memory.resize(2 * MIB).unwrap();
        assert_eq!(memory.next_notice(), Some(2 << 20..4 << 20));
        memory.resize(4 * MIB).unwrap();
        assert_eq!(memory.load(Linear32(3 * MIB)), Ok([0]));
    }

    #[test]
    fn the_window_follows_the_gate_and_keeps_its_bytes() {
        let mut memory = sized(2 * MIB);
        let edge = Linear32(MIB - 1);
        for (enabled, before, after) in [(false, 0, 2), (true, 0, 3), (false, 2, 2), (true, 3, 4)] {
            memory.set_a20(enabled).unwrap();
            #[cfg(all(feature = "mapped", target_os = "linux", target_arch = "x86_64"))]
            memory.host_view().unwrap();
            assert_eq!(memory.clone().load(Linear32(MIB)), Ok([before]));
            memory.store(edge, [1, after]).unwrap();
            assert_eq!(memory.load(edge), Ok([1, after]));
            assert_eq!(memory.read_u8(Linear::new(0)), 2);
        }
    }

    #[test]
    fn writes_to_extended_memory_are_journalled() {
        let mut memory = sized(4 * MIB);
        memory.claim();
        memory.watch(0x20_0003..0x20_0004);
        for _ in 0..2 {
            memory.store(Linear32(0x20_0000), [1; 4]).unwrap();
            assert_eq!(memory.next_notice(), Some(0x20_0000..0x20_0004));
            memory.store(Linear32(0x20_03FF), [1; 2]).unwrap();
            assert_eq!(memory.take_dirty_extended(), [0x800, 0x801]);
        }
    }
}
