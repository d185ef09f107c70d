//! Says which translation each key leads to, and keeps the jumps and the lookup table in step.

use rustc_hash::FxHashMap;

use super::block::BlockId;
use crate::backend::{Entry, Link, Tier};
use crate::context::lookup_index;
use crate::host::{Arena, Offset};
use crate::mode::Key;

/// How many of the blocks with an entry for one key are kept in mind.
const MAX_CANDIDATES: usize = 8;

/// How many keys can share a place in the lookup table.
const MAX_CHAIN: usize = 6;

/// Stands for a key, and saves hashing it again.
#[derive(Clone, Copy)]
pub(crate) struct SlotId(u32);

/// The translation that a key leads to now.
#[derive(Clone, Copy)]
struct Current {
    block: BlockId,
    tier: Tier,
    direct: Offset,
    verifying: Offset,
    mismatch: Offset,
    /// Its place in the lookup table, once it has been put there.
    listed_at: Option<u16>,
}

#[derive(Default)]
struct Slot {
    current: Option<Current>,
    candidates: List,
    callers: List,
}

/// The newest item of a list in [`Lists`], counting from 1, or 0 if it is empty.
#[derive(Clone, Copy, Default)]
struct List(u32);

/// Many short lists that only grow, in one allocation.
struct Lists<T>(Vec<(T, List)>);

impl<T> Default for Lists<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T: Copy> Lists<T> {
    fn push(&mut self, list: &mut List, item: T) {
        self.0.push((item, *list));
        *list = List(self.0.len() as u32);
    }

    /// The newest first.
    fn items(&self, mut list: List) -> impl Iterator<Item = T> {
        std::iter::from_fn(move || {
            let item;
            (item, list) = self.0[list.0.checked_sub(1)? as usize];
            Some(item)
        })
    }
}

#[derive(Default)]
pub(super) struct Directory {
    by_tag: FxHashMap<i64, SlotId>,
    slots: Vec<Slot>,
    candidates: Lists<BlockId>,
    callers: Lists<Link>,
    /// The entries at each place in the lookup table. The table leads to the last, and each that
    /// finds another key goes on to the one before.
    chains: FxHashMap<u16, Vec<Offset>>,
    /// For each bias of 32-bit code, the tag of offset 0 in the code that has it.
    biases: FxHashMap<usize, i64>,
}

impl Directory {
    fn unlist_all(&mut self, arena: &mut Arena) {
        for (index, _) in self.chains.drain() {
            arena.context().lookup[usize::from(index)] = 0;
        }
    }

    /// Empties the lookup table if other code than that of `tag` has had this bias.
    pub(super) fn claim_bias(&mut self, bias: usize, tag: i64, arena: &mut Arena) {
        if self
            .biases
            .insert(bias, tag)
            .is_some_and(|owner| owner != tag)
        {
            self.unlist_all(arena);
        }
    }

    pub(super) fn clear(&mut self, arena: &mut Arena) {
        self.unlist_all(arena);
        self.slots.clear();
        self.by_tag.clear();
        self.candidates.0.clear();
        self.callers.0.clear();
    }

    pub(super) fn expect_entries(&mut self, entries: usize) {
        let more = entries.saturating_sub(self.slots.len());
        self.by_tag.reserve(more);
        // Jumps that have never been taken have slots too.
        self.slots.reserve(2 * more);
        self.candidates.0.reserve(more);
        self.callers.0.reserve(2 * more);
    }

    #[inline]
    fn find(&self, key: Key) -> Option<usize> {
        self.by_tag.get(&key.tag()).map(|id| id.0 as usize)
    }

    fn find_or_add(&mut self, key: Key) -> SlotId {
        *self.by_tag.entry(key.tag()).or_insert_with(|| {
            self.slots.push(Slot::default());
            SlotId(self.slots.len() as u32 - 1)
        })
    }

    /// Where to enter for `key`.
    #[inline]
    pub(super) fn entry(&self, key: Key) -> Option<Offset> {
        Some(self.slots[self.find(key)?].current?.direct)
    }

    pub(super) fn block(&self, key: Key) -> Option<BlockId> {
        Some(self.slots[self.find(key)?].current?.block)
    }

    /// The blocks with an entry for `key`, the newest first.
    pub(super) fn candidates(&self, key: Key) -> impl Iterator<Item = BlockId> {
        let list = self.find(key).map(|slot| self.slots[slot].candidates);
        self.candidates
            .items(list.unwrap_or_default())
            .take(MAX_CANDIDATES)
    }

    /// Lets generated code find `key` for itself. Its chain ends at the routine `miss`.
    pub(super) fn list(&mut self, key: Key, miss: Offset, arena: &mut Arena) {
        let Some(current) = self
            .find(key)
            .and_then(|slot| self.slots[slot].current.as_mut())
        else {
            return;
        };
        let index = lookup_index(key);
        let chain = self.chains.entry(index as u16).or_default();
        if chain.len() == MAX_CHAIN || chain.contains(&current.verifying) {
            chain.clear();
        }
        point(
            arena,
            current.mismatch,
            chain.last().copied().unwrap_or(miss),
        );
        chain.push(current.verifying);
        current.listed_at = Some(index as u16);
        arena.context().lookup[index] = arena.address(current.verifying);
    }

    pub(super) fn add_caller(&mut self, key: Key, link: Link, arena: &mut Arena) {
        let id = self.find_or_add(key);
        let slot = &mut self.slots[id.0 as usize];
        self.callers.push(&mut slot.callers, link);
        if let Some(current) = slot.current {
            point(arena, link.site, current.direct);
        }
    }

    pub(super) fn add_candidate(&mut self, key: Key, block: BlockId) -> SlotId {
        let id = self.find_or_add(key);
        self.candidates
            .push(&mut self.slots[id.0 as usize].candidates, block);
        id
    }

    /// Leads a key to `entry`, unless it leads to one as good already.
    pub(super) fn offer(
        &mut self,
        id: SlotId,
        (block, tier): (BlockId, Tier),
        entry: &Entry,
        arena: &mut Arena,
    ) {
        if let Some(worse) = self.slots[id.0 as usize]
            .current
            .filter(|it| it.tier < tier)
        {
            self.retract(id, worse.block, arena);
        }
        let slot = &mut self.slots[id.0 as usize];
        if slot.current.is_none() {
            let Entry {
                direct,
                verifying,
                mismatch,
                ..
            } = *entry;
            slot.current = Some(Current {
                block,
                tier,
                direct,
                verifying,
                mismatch,
                listed_at: None,
            });
            self.callers
                .items(slot.callers)
                .for_each(|link| point(arena, link.site, direct));
        }
    }

    /// Undoes [`Directory::offer`].
    pub(super) fn retract(&mut self, id: SlotId, block: BlockId, arena: &mut Arena) {
        let slot = &mut self.slots[id.0 as usize];
        if let Some(current) = slot.current.take_if(|current| current.block == block) {
            self.callers
                .items(slot.callers)
                .for_each(|link| point(arena, link.site, link.stub));
            if let Some(index) = current.listed_at {
                self.chains.remove(&index);
                arena.context().lookup[usize::from(index)] = 0;
            }
        }
    }
}

/// Points the jump or call whose displacement is at `site` to `target`.
fn point(arena: &mut Arena, site: Offset, target: Offset) {
    let displacement = target.wrapping_sub(site + 4).to_le_bytes();
    arena.code_mut()[site as usize..][..4].copy_from_slice(&displacement);
}
