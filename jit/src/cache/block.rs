//! A translation in the cache, and what must hold for it to be right.

use std::ops::Range;

use dosplus_bus::{Linear32, Memory};

use super::directory::SlotId;
use crate::backend::{Entry, Tier};
use crate::frontend::sources::Sources;
use crate::host::Offset;
use crate::mode::{CodeSegment, Key, Pc};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct BlockId(pub(super) u32);

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum State {
    Active,
    Inactive,
    /// It would only be patched, or trap, again.
    Retired,
}

/// The guest code that a translation was made from.
pub(crate) struct Origin {
    /// As much of its code segment as it was fetched from.
    pub(crate) segment: CodeSegment,
    /// The highest linear address that it was fetched from.
    pub(crate) last_address: u32,
    /// The state of the A20 gate, if that mattered.
    pub(crate) a20: Option<bool>,
    /// The physical ranges that it depends on, and what they held.
    pub(crate) sources: Vec<Range<usize>>,
    pub(crate) bytes: Vec<u8>,
}

impl Origin {
    pub(crate) fn new(sources: Sources, segment: CodeSegment, memory: &Memory) -> Self {
        let (limit, last_address) = (sources.last_offset, sources.last_address);
        let a20 = sources.is_gated.then(|| memory.a20());
        let sources = sources.merged();
        let mut bytes = Vec::with_capacity(sources.iter().map(Range::len).sum());
        sources
            .iter()
            .for_each(|range| bytes.extend(bytes_in(memory, range)));
        Self {
            segment: CodeSegment { limit, ..segment },
            last_address,
            a20,
            sources,
            bytes,
        }
    }
}

pub(crate) struct Block {
    pub(super) state: State,
    pub(crate) entries: Vec<Entry>,
    pub(super) slots: Vec<SlotId>,
    pub(crate) origin: Origin,
    pub(crate) marks: Vec<(Pc, Offset)>,
    /// Its host code, without the out-of-line stubs.
    pub(crate) code: Range<Offset>,
    /// Where those start.
    pub(super) stubs: Offset,
    pub(super) tier: Tier,
    /// About how many instructions it has run.
    pub(super) work: u64,
}

pub(super) fn bytes_in<'a>(memory: &'a Memory, range: &Range<usize>) -> &'a [u8] {
    memory.slice(Linear32(range.start as u32), range.len())
}

pub(super) fn overlap(first: &Range<usize>, second: &Range<usize>) -> bool {
    first.start < second.end && second.start < first.end
}

impl Block {
    pub(crate) fn head(&self) -> Key {
        self.entries[0].key
    }

    /// Whether `segment` would fetch it in the same way.
    pub(super) fn fits(&self, segment: CodeSegment) -> bool {
        !self.head().mode.is_protected() || segment.covers(self.origin.segment)
    }

    /// Whether memory holds what it was translated from, and all that it reads of itself.
    pub(super) fn matches(&self, memory: &Memory) -> bool {
        let mut bytes = self.origin.bytes.as_slice();
        self.is_in(memory)
            && self.origin.a20.is_none_or(|a20| a20 == memory.a20())
            && (self.origin.sources.iter())
                .all(|range| bytes.split_off(..range.len()) == Some(bytes_in(memory, range)))
    }

    pub(super) fn is_in(&self, memory: &Memory) -> bool {
        !self.head().mode.is_protected() || self.origin.last_address < memory.size()
    }

    pub(super) fn depends_on(&self, written: &Range<usize>) -> bool {
        self.origin
            .sources
            .iter()
            .any(|range| overlap(range, written))
    }
}
