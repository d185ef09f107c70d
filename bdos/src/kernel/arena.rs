//! The memory arena: a chain of control blocks in guest memory, which programs walk and edit.
//!
//! Freed memory is never cleared. MS Fortran, Turbo Pascal 7 and GW-BASIC run code in it.

use dosplus_bus::{FarPtr, Memory};

use super::DosError;

const MIDDLE: u8 = b'M';
const LAST: u8 = b'Z';
const OWNER: u16 = 1;
const SIZE: u16 = 3;
const NAME: u16 = 8;

/// Which of the free blocks that are large enough an allocation takes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Strategy {
    /// The bottom of the first one.
    #[default]
    FirstFit,
    /// The bottom of the smallest one.
    BestFit,
    /// The top of the last one.
    LastFit,
}

/// A block of the arena. Sizes are in paragraphs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Block {
    /// The first paragraph after the control block.
    pub segment: u16,
    /// The paragraphs in the block, not counting its control block.
    pub size: u16,
    /// The owner's PSP, or 0 if the block is free.
    pub owner: u16,
    /// Whether it ends the chain.
    pub last: bool,
}

impl Block {
    /// Reads the control block before `segment`.
    pub fn at(memory: &Memory, segment: u16) -> Option<Self> {
        let header = FarPtr::new(segment.wrapping_sub(1), 0);
        let kind = memory.read_u8(header);
        let block = Self {
            segment,
            size: memory.read_u16(header.plus(SIZE)),
            owner: memory.read_u16(header.plus(OWNER)),
            last: kind == LAST,
        };
        // A chain that wrapped could loop.
        let fits = u32::from(segment) + u32::from(block.size) < u32::from(u16::MAX);
        (matches!(kind, MIDDLE | LAST) && fits).then_some(block)
    }

    /// The first paragraph past the block.
    pub fn end(self) -> u16 {
        self.segment + self.size
    }

    /// Writes the control block.
    pub fn store(self, memory: &mut Memory) {
        let header = FarPtr::new(self.segment.wrapping_sub(1), 0);
        memory.write_u8(header, if self.last { LAST } else { MIDDLE });
        memory.write_u16(header.plus(OWNER), self.owner);
        memory.write_u16(header.plus(SIZE), self.size);
    }

    /// Records the name of the program in the block, for memory maps to show.
    pub fn set_name(self, memory: &mut Memory, name: &[u8]) {
        let field = FarPtr::new(self.segment.wrapping_sub(1), NAME);
        memory.fill(field, 8, 0);
        memory.write_bytes(field, &name[..name.len().min(8)]);
    }

    /// Cuts the block to `size`, and returns it with the free block made of the rest, if any.
    pub fn split(mut self, memory: &mut Memory, size: u16) -> (Self, Option<Self>) {
        let rest = (size < self.size).then(|| Self {
            segment: self.segment + size + 1,
            size: self.size - size - 1,
            owner: 0,
            last: self.last,
        });
        if let Some(rest) = rest {
            rest.store(memory);
            (self.size, self.last) = (size, false);
        }
        self.store(memory);
        (self, rest)
    }

    fn next(self, memory: &Memory) -> Result<Option<Self>, DosError> {
        match self.last {
            true => Ok(None),
            false => Self::at(memory, self.end() + 1)
                .map(Some)
                .ok_or(DosError::ArenaDamaged),
        }
    }

    /// Grows over the free blocks that follow.
    fn absorb(mut self, memory: &mut Memory) -> Result<Self, DosError> {
        while let Some(next) = self.next(memory)?.filter(|next| next.owner == 0) {
            (self.size, self.last) = (next.end() - self.segment, next.last);
            self.store(memory);
        }
        Ok(self)
    }
}

/// The memory that programs are loaded into and allocate from.
#[derive(Default)]
pub struct Arena {
    first: u16,
    /// How the next allocation chooses its block.
    pub strategy: Strategy,
}

impl Arena {
    /// Makes one free block, with its control block at `start`, that ends before `end`.
    pub fn new(memory: &mut Memory, start: u16, end: u16) -> Self {
        let first = start + 1;
        Block {
            segment: first,
            size: end - first,
            owner: 0,
            last: true,
        }
        .store(memory);
        Self {
            first,
            strategy: Strategy::default(),
        }
    }

    /// Shows each block to `visit`, after joining the free ones that touch.
    pub fn walk(
        &self,
        memory: &mut Memory,
        mut visit: impl FnMut(&mut Memory, Block),
    ) -> Result<(), DosError> {
        let mut next = Some(Block::at(memory, self.first).ok_or(DosError::ArenaDamaged)?);
        while let Some(mut block) = next {
            if block.owner == 0 {
                block = block.absorb(memory)?;
            }
            visit(memory, block);
            next = block.next(memory)?;
        }
        Ok(())
    }

    /// The size of the largest free block.
    pub fn largest(&self, memory: &mut Memory) -> Result<u16, DosError> {
        let mut largest = 0;
        self.walk(memory, |_, block| {
            if block.owner == 0 {
                largest = largest.max(block.size);
            }
        })?;
        Ok(largest)
    }

    /// Takes a block of `size` paragraphs for the process `owner`.
    pub fn allocate(&self, memory: &mut Memory, size: u16, owner: u16) -> Result<Block, DosError> {
        let mut chosen: Option<Block> = None;
        self.walk(memory, |_, block| {
            let better = chosen.is_none_or(|chosen| match self.strategy {
                Strategy::FirstFit => false,
                Strategy::BestFit => block.size < chosen.size,
                Strategy::LastFit => true,
            });
            if block.owner == 0 && block.size >= size && better {
                chosen = Some(block);
            }
        })?;
        let mut block = chosen.ok_or(DosError::OutOfMemory)?;
        if self.strategy == Strategy::LastFit && block.size > size {
            block = block
                .split(memory, block.size - size - 1)
                .1
                .unwrap_or(block);
        }
        Ok(Block { owner, ..block }.split(memory, size).0)
    }

    /// Resizes a block. As in DOS, one that cannot grow enough is left as large as it can be.
    pub fn resize(
        &self,
        memory: &mut Memory,
        segment: u16,
        size: u16,
        owner: u16,
    ) -> Result<(), DosError> {
        let block = Block::at(memory, segment)
            .ok_or(DosError::InvalidBlock)?
            .absorb(memory)?;
        if size > block.size {
            return Err(DosError::OutOfMemory);
        }
        Block { owner, ..block }.split(memory, size);
        Ok(())
    }

    /// Frees the block at `segment`.
    pub fn free(&self, memory: &mut Memory, segment: u16) -> Result<(), DosError> {
        let block = Block::at(memory, segment).ok_or(DosError::InvalidBlock)?;
        Block { owner: 0, ..block }.store(memory);
        Ok(())
    }

    pub(crate) fn free_all(&self, memory: &mut Memory, owner: u16) -> Result<(), DosError> {
        self.walk(memory, |memory, block| {
            if block.owner == owner {
                Block { owner: 0, ..block }.store(memory);
            }
        })
    }
}
