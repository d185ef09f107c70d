//! Extended memory, which XMS and DPMI share out.
//!
//! There is no paging, so a block is a range of physical addresses. Blocks go as low as they fit,
//! and memory ends where the highest does: an access beyond it is a page fault.

use std::collections::BTreeMap;

use dosplus_bus::{Linear32, Memory};

use crate::layout::POOL;

/// A range that has been given out.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Block {
    pub(crate) start: u32,
    pub(crate) length: u32,
}

impl Block {
    fn end(self) -> u32 {
        self.start + self.length
    }
}

pub(crate) struct Pool {
    /// The start and end of each free range. No two touch.
    free: BTreeMap<u32, u32>,
    end: u32,
}

impl Pool {
    pub(crate) fn new(memory: &Memory) -> Self {
        let end = memory.capacity().max(POOL);
        Self {
            free: [(POOL, end)].into(),
            end,
        }
    }

    pub(crate) fn total(&self) -> u32 {
        self.end - POOL
    }

    pub(crate) fn last_address(&self) -> u32 {
        self.end - 1
    }

    /// The bytes that can be had in blocks whose start and length are multiples of `unit`.
    pub(crate) fn available(&self, unit: u32) -> u32 {
        self.gaps(unit).map(|gap| gap.length).sum()
    }

    pub(crate) fn largest(&self, unit: u32) -> u32 {
        self.gaps(unit).map(|gap| gap.length).max().unwrap_or(0)
    }

    fn gaps(&self, unit: u32) -> impl Iterator<Item = Block> {
        self.free.iter().map(move |(&start, &end)| {
            let start = start.next_multiple_of(unit);
            let length = end.saturating_sub(start) / unit * unit;
            Block { start, length }
        })
    }

    /// A block of at least `length` bytes, whose start and length are multiples of `unit`.
    pub(crate) fn allocate(
        &mut self,
        memory: &mut Memory,
        length: u32,
        unit: u32,
    ) -> Option<Block> {
        let length = length.checked_next_multiple_of(unit)?;
        let gap = self.gaps(unit).find(|gap| gap.length >= length);
        let start = gap.or((length == 0).then(Block::default))?.start;
        self.claim(memory, Block { start, length })
    }

    /// Exactly this block, if it is free.
    pub(crate) fn claim(&mut self, memory: &mut Memory, block: Block) -> Option<Block> {
        if block.length == 0 {
            return Some(Block::default());
        }
        let (&start, &end) = self.free.range(..=block.start).next_back()?;
        if block.start.checked_add(block.length)? > end {
            return None;
        }
        if block.end() > memory.size() {
            memory.resize(block.end()).ok()?;
        }
        self.free.remove(&start);
        let rests = [(start, block.start), (block.end(), end)];
        self.free
            .extend(rests.into_iter().filter(|(start, end)| start < end));
        Some(block)
    }

    pub(crate) fn release(&mut self, memory: &mut Memory, block: Block) {
        self.mark_free(block);
        self.trim(memory);
    }

    /// Changes a block's length and keeps its bytes. It moves only if it cannot grow where it is:
    /// Borland C++ counts on a block that shrinks staying put.
    pub(crate) fn resize(
        &mut self,
        memory: &mut Memory,
        block: Block,
        length: u32,
        unit: u32,
    ) -> Option<Block> {
        let length = length.checked_next_multiple_of(unit)?;
        self.mark_free(block);
        let resized = (self.claim(memory, Block { length, ..block }))
            .or_else(|| self.allocate(memory, length, unit));
        match resized {
            Some(new) if new.start != block.start => {
                let kept = block.length.min(length) as usize;
                let (from, to) = (Linear32(block.start), Linear32(new.start));
                memory.move_bytes(from, to, kept).ok();
            }
            Some(_) => {}
            None => drop(self.claim(memory, block)),
        }
        self.trim(memory);
        resized
    }

    fn mark_free(&mut self, block: Block) {
        if block.length > 0 {
            let end = self.free.remove(&block.end()).unwrap_or(block.end());
            let below = self.free.range(..block.start).next_back();
            let touching = below.filter(|&(_, &end)| end == block.start);
            let start = touching.map_or(block.start, |(&start, _)| start);
            self.free.insert(start, end);
        }
    }

    /// Ends memory after the highest block. If the host refuses, it merely stays larger.
    fn trim(&self, memory: &mut Memory) {
        if let Some((&start, &end)) = self.free.last_key_value()
            && end == self.end
            && start < memory.size()
        {
            memory.resize(start).ok();
        }
    }
}
