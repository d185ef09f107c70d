//! Remembers where code was rewritten or has trapped, so that later translations expect it.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

/// Writes after which an instruction counts as having many forms. Floating-point libraries patch
/// each call site once, and that must not count.
const VOLATILE_WRITES: u8 = 4;

/// By physical address.
#[derive(Debug, Default)]
pub(crate) struct Patches {
    /// The number of small writes to each translated byte.
    writes: BTreeMap<usize, u8>,
    /// The instructions whose accesses the host has refused, or whose offsets may wrap.
    trapped: BTreeSet<usize>,
    /// The inlined returns that have not gone back to their calls.
    strayed: BTreeSet<usize>,
}

impl Patches {
    /// Counts a write, and says whether it is not the first.
    pub(crate) fn record(&mut self, address: usize) -> bool {
        let count = self.writes.entry(address).or_default();
        *count = count.saturating_add(1);
        *count > 1
    }

    pub(crate) fn record_trap(&mut self, instruction: usize) {
        self.trapped.insert(instruction);
    }

    pub(crate) fn has_trapped(&self, instruction: usize) -> bool {
        self.trapped.contains(&instruction)
    }

    pub(crate) fn record_stray(&mut self, instruction: usize) {
        self.strayed.insert(instruction);
    }

    pub(crate) fn has_strayed(&self, instruction: u32) -> bool {
        self.strayed.contains(&(instruction as usize))
    }

    /// Forgets a range that has new contents altogether.
    pub(crate) fn forget(&mut self, range: Range<usize>) {
        for instructions in [&mut self.trapped, &mut self.strayed] {
            instructions
                .extract_if(range.clone(), |_| true)
                .for_each(drop);
        }
        self.writes.extract_if(range, |_, _| true).for_each(drop);
    }

    /// A bit for each byte of one instruction that was ever patched, and for each that is volatile.
    pub(crate) fn within(&self, range: Range<usize>) -> (u16, u16) {
        let start = range.start;
        self.writes
            .range(range)
            .fold((0, 0), |(patched, volatile), (address, &count)| {
                let bit = address - start;
                (
                    patched | 1 << bit,
                    volatile | u16::from(count >= VOLATILE_WRITES) << bit,
                )
            })
    }
}
