//! A CP/M directory in memory. It is the whole of the bookkeeping: there is no other table.

use std::ops::Range;

use super::slot::{BLOCKS_PER_SLOT, Key, LABEL, MODE, SLOTS, STAMPS, Slot, UNUSED, XFCB};
use super::{CpmFormat, LabelFlags};
use crate::{Error, Name, Result};

/// Every fourth entry may hold the stamps of the three before it, in this many bytes each.
const STAMP_FIELD: usize = 10;
/// Offsets in such a field.
pub(super) const CREATED: Range<usize> = 0..4;
pub(super) const UPDATED: Range<usize> = 4..8;
pub(super) const PROTECTION: usize = 8;

#[derive(Clone, PartialEq, Eq)]
pub(super) struct Directory {
    pub(super) slots: Vec<Slot>,
    pub(super) format: CpmFormat,
}

impl Directory {
    /// The bytes of a file that one entry covers.
    fn span(&self) -> usize {
        BLOCKS_PER_SLOT * self.format.block_size()
    }

    /// Which of its file's entries this is.
    fn ordinal(&self, index: usize) -> usize {
        self.slots[index].extent_start() / self.span()
    }

    pub(super) fn entries(&self, key: Key) -> impl Iterator<Item = usize> + use<> {
        let has = |index: &usize| {
            self.slots[*index].kind() == key.user && self.slots[*index].key() == key
        };
        let found = (0..SLOTS)
            .filter(has)
            .fold(0u64, |found, index| found | 1 << index);
        (0..SLOTS).filter(move |index| found >> index & 1 != 0)
    }

    /// A file's first entry, which has its attributes and stamps.
    pub(super) fn first(&self, key: Key) -> Result<usize> {
        self.entries(key)
            .min_by_key(|&index| self.ordinal(index))
            .ok_or(Error::FileNotFound)
    }

    /// Every file of every user, in the order of their first entries.
    pub(super) fn files(&self) -> impl Iterator<Item = Key> {
        let slots = self
            .slots
            .iter()
            .enumerate()
            .filter(|(_, slot)| slot.is_file());
        slots
            .filter(|(index, slot)| self.first(slot.key()) == Ok(*index))
            .map(|(_, slot)| slot.key())
    }

    pub(super) fn size(&self, key: Key) -> usize {
        self.entries(key)
            .map(|index| self.slots[index].end())
            .max()
            .unwrap_or(0)
    }

    pub(super) fn label(&self) -> Option<usize> {
        self.slots.iter().position(|slot| slot.kind() == LABEL)
    }

    pub(super) fn label_flags(&self) -> LabelFlags {
        let flags = |index: usize| LabelFlags::from_bits_truncate(self.slots[index].0[MODE]);
        self.label().map_or(LabelFlags::empty(), |index| {
            flags(index) | LabelFlags::EXISTS
        })
    }

    pub(super) fn xfcb(&self, key: Key) -> Option<usize> {
        self.entries(Key {
            user: key.user | XFCB,
            ..key
        })
        .next()
    }

    /// The stamps of an entry, if the directory has room for them.
    pub(super) fn stamps(&mut self, index: usize) -> Option<&mut [u8]> {
        let holder = Some(&mut self.slots[index | 3]).filter(|slot| slot.kind() == STAMPS)?;
        holder.0[1..].chunks_exact_mut(STAMP_FIELD).nth(index & 3)
    }

    /// Gives every fourth entry over to stamps, moving what is there, as INITDIR does.
    pub(super) fn make_room_for_stamps(&mut self) -> Result<()> {
        let mut displaced = Vec::new();
        for slot in self
            .slots
            .iter_mut()
            .skip(3)
            .step_by(4)
            .filter(|slot| slot.kind() != STAMPS)
        {
            displaced.push(std::mem::replace(
                slot,
                Slot::new(STAMPS, Name::from_bytes([0; 11])),
            ));
        }
        displaced.retain(|slot| slot.kind() != UNUSED);
        displaced
            .into_iter()
            .try_for_each(|slot| self.add(slot).map(drop))
    }

    pub(super) fn add(&mut self, slot: Slot) -> Result<usize> {
        let index = self.slots.iter().position(|slot| slot.kind() == UNUSED);
        let index = index.ok_or(Error::DirectoryFull)?;
        self.slots[index] = slot;
        if let Some(stamps) = self.stamps(index) {
            stamps.fill(0);
        }
        Ok(index)
    }

    pub(super) fn free(&mut self, index: usize) {
        self.slots[index].0[0] = UNUSED;
    }

    /// For each block number, how many times it is claimed.
    pub(super) fn claims(&self) -> [u16; 256] {
        let mut claims = [0; 256];
        for &block in self
            .slots
            .iter()
            .filter(|slot| slot.is_file())
            .flat_map(Slot::blocks)
        {
            claims[usize::from(block)] += 1;
        }
        claims
    }

    pub(super) fn free_blocks(&self) -> impl Iterator<Item = u8> + use<> {
        let claims = self.claims();
        let data = self.format.directory_blocks()..self.format.blocks();
        data.filter(move |&block| claims[usize::from(block)] == 0)
    }

    /// Whether a file has a block that is outside the data area or claimed twice.
    pub(super) fn is_damaged(&self, key: Key) -> bool {
        let claims = self.claims();
        let is_sound = |&block: &u8| {
            block == 0 || self.format.is_data(block) && claims[usize::from(block)] == 1
        };
        !self
            .entries(key)
            .all(|index| self.slots[index].blocks().iter().all(is_sound))
    }

    /// The entry that covers `offset` of a file, and the place in it of the block's number.
    fn covering(&self, key: Key, offset: usize) -> (Option<usize>, usize) {
        let entry = self
            .entries(key)
            .find(|&index| self.ordinal(index) == offset / self.span());
        (entry, offset % self.span() / self.format.block_size())
    }

    /// The block that holds `offset` of a file, or `None` in a hole.
    pub(super) fn block(&self, key: Key, offset: usize) -> Option<u8> {
        let (entry, place) = self.covering(key, offset);
        Some(self.slots[entry?].blocks()[place]).filter(|&block| self.format.is_data(block))
    }

    /// Records that a file has data up to `end`, the last of it in `block`.
    pub(super) fn record(&mut self, key: Key, block: u8, end: usize) -> Result<()> {
        let (entry, place) = self.covering(key, end - 1);
        let index = match entry {
            Some(index) => index,
            None => {
                let mut slot = self.slots[self.first(key)?];
                slot.blocks_mut().fill(0);
                slot.set_end(end);
                self.add(slot)?
            }
        };
        let slot = &mut self.slots[index];
        slot.blocks_mut()[place] = block;
        slot.set_end(slot.end().max(end));
        Ok(())
    }

    /// Cuts a file short. Its last entry must not be left in a hole.
    pub(super) fn truncate(&mut self, key: Key, size: usize) {
        let last = size.saturating_sub(1) / self.span();
        let kept = (size - last * self.span()).div_ceil(self.format.block_size());
        let first = self.first(key);
        for index in self.entries(key) {
            if self.ordinal(index) == last || size == 0 && first == Ok(index) {
                self.slots[index].blocks_mut()[kept..].fill(0);
                self.slots[index].set_end(size);
            } else if self.ordinal(index) > last {
                self.free(index);
            }
        }
    }
}
