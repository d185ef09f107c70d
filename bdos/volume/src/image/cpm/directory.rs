//! A CP/M directory in memory. It is the whole of the bookkeeping: there is no other table.

use std::io;
use std::ops::Range;

use dosplus_fatfs::BlockDevice;

use super::slot::{Block, Key, LABEL, MODE, STAMPS, Slot, UNUSED, XFCB};
use super::{CpmLayout, CpmParameters, LabelFlags};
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
    pub(super) format: CpmLayout,
}

impl Directory {
    /// Reads the directory of an image of `size` bytes.
    pub(super) fn load(
        device: &mut impl BlockDevice,
        size: u64,
        format: CpmLayout,
    ) -> io::Result<Self> {
        let parameters = format.parameters();
        let mut bytes = vec![UNUSED; parameters.directory_size()];
        let mut has_ended = false;
        for (sector, at) in bytes
            .chunks_mut(parameters.sector_size)
            .zip((0..).step_by(parameters.sector_size))
        {
            match parameters.read((device, size), 0, at, sector) {
                // Entries are taken from the start, so none follows one that was never used.
                Err(_) if has_ended => sector.fill(UNUSED),
                Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => {
                    return Err(io::Error::new(
                        error.kind(),
                        "the image ends before its directory does",
                    ));
                }
                read => read?,
            }
            has_ended |= Slot::all_in(sector).any(|slot| slot.0.iter().all(|&byte| byte == UNUSED));
        }
        let slots = Slot::all_in(&bytes).collect();
        Ok(Self { slots, format })
    }

    pub(super) fn parameters(&self) -> &'static CpmParameters {
        self.format.parameters()
    }

    fn span(&self) -> usize {
        self.parameters().span()
    }

    pub(super) fn owns_blocks(&self, slot: &Slot) -> bool {
        slot.is_file() || self.parameters().high_users && slot.kind() < LABEL
    }

    pub(super) fn blocks<'a>(&self, slot: &'a Slot) -> impl Iterator<Item = Block> + use<'a> {
        slot.blocks(self.parameters().is_wide())
    }

    /// How much of its span an entry's file reaches.
    pub(super) fn bytes_in(&self, slot: &Slot) -> usize {
        slot.end() - slot.extent_start() / self.span() * self.span()
    }

    /// Whether an entry's blocks are in the data area, and its last is where its size says.
    pub(super) fn fits(&self, slot: &Slot) -> bool {
        let (data, size) = (
            self.parameters().data_blocks(),
            self.parameters().block_size,
        );
        let taken = || self.blocks(slot).zip(1..).filter(|&(block, _)| block != 0);
        let count = taken().last().map_or(0, |(_, count)| count);
        taken().all(|(block, _)| data.contains(&block))
            && count == self.bytes_in(slot).div_ceil(size)
    }

    /// Whether an entry's blocks are in the data area, and nothing else claims them.
    pub(super) fn has_own_blocks(&self, slot: &Slot, claims: &[u16]) -> bool {
        let data = self.parameters().data_blocks();
        (self.blocks(slot)).all(|block| block == 0 || data.contains(&block) && claims[block] == 1)
    }

    /// Which of its file's entries this is.
    fn ordinal(&self, index: usize) -> usize {
        self.slots[index].extent_start() / self.span()
    }

    pub(super) fn entries(&self, key: Key) -> impl Iterator<Item = usize> + use<> {
        let has = |index: &usize| {
            self.slots[*index].kind() == key.user && self.slots[*index].key() == key
        };
        let found: Vec<_> = (0..self.slots.len()).filter(has).collect();
        found.into_iter()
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
        if self.parameters().high_users {
            return None;
        }
        self.entries(Key {
            user: key.user | XFCB,
            ..key
        })
        .next()
    }

    /// The stamps of an entry, if the directory has room for them.
    pub(super) fn stamps(&mut self, index: usize) -> Option<&mut [u8]> {
        let holder = self
            .slots
            .get_mut(index | 3)
            .filter(|slot| slot.kind() == STAMPS)?;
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
    pub(super) fn claims(&self) -> Vec<u16> {
        let mut claims = vec![0u16; self.parameters().blocks()];
        let owners = self.slots.iter().filter(|slot| self.owns_blocks(slot));
        for block in owners.flat_map(|slot| self.blocks(slot)) {
            if let Some(count) = claims.get_mut(block) {
                *count = count.saturating_add(1);
            }
        }
        claims
    }

    pub(super) fn free_blocks(&self) -> impl Iterator<Item = Block> + use<> {
        let claims = self.claims();
        (self.parameters().data_blocks()).filter(move |&block| claims[block] == 0)
    }

    /// Whether a file has a block that is outside the data area or claimed twice.
    pub(super) fn is_damaged(&self, key: Key) -> bool {
        let claims = self.claims();
        !(self.entries(key)).all(|index| self.has_own_blocks(&self.slots[index], &claims))
    }

    /// How much of an entry's data comes before the first that an image of `size` bytes lacks.
    pub(super) fn stored_bytes(&self, slot: &Slot, size: u64) -> usize {
        let (parameters, used) = (self.parameters(), self.bytes_in(slot));
        let blocks = self
            .blocks(slot)
            .zip((0..used).step_by(parameters.block_size));
        let is_missing = |&(block, start): &(Block, usize)| {
            let runs = || parameters.runs(block, 0, (used - start).min(parameters.block_size));
            parameters.data_blocks().contains(&block)
                && runs()
                    .iter()
                    .any(|(offset, part)| offset + part.len() as u64 > size)
        };
        blocks
            .into_iter()
            .find(is_missing)
            .map_or(used, |(_, start)| start)
    }

    /// The entries that have data past the end of an image of `size` bytes.
    pub(super) fn cut_off(&self, size: u64) -> Vec<usize> {
        let is_cut =
            |slot: &Slot| slot.is_file() && self.stored_bytes(slot, size) < self.bytes_in(slot);
        let is_short = size < self.parameters().size() as u64;
        (0..self.slots.len())
            .filter(|&index| is_short && is_cut(&self.slots[index]))
            .collect()
    }

    /// The entry that covers `offset` of a file, and the place in it of the block's number.
    fn covering(&self, key: Key, offset: usize) -> (Option<usize>, usize) {
        let entry = self
            .entries(key)
            .find(|&index| self.ordinal(index) == offset / self.span());
        (entry, offset % self.span() / self.parameters().block_size)
    }

    /// The block that holds `offset` of a file, or `None` in a hole.
    pub(super) fn block(&self, key: Key, offset: usize) -> Option<Block> {
        let (entry, place) = self.covering(key, offset);
        let block = self.blocks(&self.slots[entry?]).nth(place);
        block.filter(|block| self.parameters().data_blocks().contains(block))
    }

    /// Records that a file has data up to `end`, the last of it in `block`.
    pub(super) fn record(&mut self, key: Key, block: Block, end: usize) -> Result<()> {
        let wide = self.parameters().is_wide();
        let (entry, place) = self.covering(key, end - 1);
        let index = match entry {
            Some(index) => index,
            None => {
                let mut slot = self.slots[self.first(key)?];
                slot.drop_blocks(wide, 0);
                slot.set_end(end);
                self.add(slot)?
            }
        };
        let slot = &mut self.slots[index];
        slot.set_block(wide, place, block);
        slot.set_end(slot.end().max(end));
        Ok(())
    }

    /// Cuts a file short. Its last entry must not be left in a hole.
    pub(super) fn truncate(&mut self, key: Key, size: usize) {
        let last = size.saturating_sub(1) / self.span();
        let kept = (size - last * self.span()).div_ceil(self.parameters().block_size);
        let (first, wide) = (self.first(key), self.parameters().is_wide());
        for index in self.entries(key) {
            if self.ordinal(index) == last || size == 0 && first == Ok(index) {
                self.slots[index].drop_blocks(wide, kept);
                self.slots[index].set_end(size);
            } else if self.ordinal(index) > last {
                self.free(index);
            }
        }
    }
}
