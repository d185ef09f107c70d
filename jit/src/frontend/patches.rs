//! Remembers which bytes of code the guest rewrites, so that later translations expect it.

use std::collections::BTreeMap;
use std::ops::Range;

/// Writes after which an instruction counts as having many forms. Floating-point libraries patch
/// each call site once, and that must not count.
const VOLATILE_WRITES: u8 = 4;

/// The number of small writes to each translated byte.
#[derive(Debug, Default)]
pub(crate) struct Patches(BTreeMap<usize, u8>);

impl Patches {
    /// Counts a write, and says whether it is not the first.
    pub(crate) fn record(&mut self, address: usize) -> bool {
        let count = self.0.entry(address).or_default();
        *count = count.saturating_add(1);
        *count > 1
    }

    /// Forgets a range that has new contents altogether.
    pub(crate) fn forget(&mut self, range: Range<usize>) {
        self.0.extract_if(range, |_, _| true).for_each(drop);
    }

    /// A bit for each byte of one instruction that was ever patched, and for each that is volatile.
    pub(crate) fn within(&self, range: Range<usize>) -> (u16, u16) {
        let start = range.start;
        self.0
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
