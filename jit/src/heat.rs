//! Counts how often control reaches each address, to find the code that is worth translating.

use dosplus_bus::{FarPtr, Linear32};

const COUNTERS: usize = 1 << 16;
/// Set where a translation has started, so that the interpreter stops there at once.
const TRANSLATED: u16 = 1 << 15;

/// Code is taken into a neighbour's block once it has had this fraction of the threshold.
const WARM_FRACTION: u16 = 16;

/// The highest threshold that a counter can reach.
pub(crate) const MAX_THRESHOLD: u16 = TRANSLATED - 1;

/// Addresses 64 KiB apart share a counter, which at worst has one of them translated early.
pub(crate) struct Heat {
    counters: Box<[u16; COUNTERS]>,
    threshold: u16,
}

fn index(pc: FarPtr) -> usize {
    pc.linear().get() as usize % COUNTERS
}

impl Heat {
    pub(crate) fn new(threshold: u16) -> Self {
        // `vec!` gets untouched pages, which a short run never pays for.
        let counters = vec![0; COUNTERS]
            .try_into()
            .expect("the length is the array's");
        Self {
            counters,
            threshold,
        }
    }

    /// For the interpreter: counts a visit, unless the engine should have a look.
    #[inline]
    pub(crate) fn should_stop(&mut self, pc: Linear32) -> bool {
        let counter = &mut self.counters[pc.0 as usize % COUNTERS];
        let stop = *counter >= self.threshold;
        *counter += u16::from(!stop);
        stop
    }

    /// For the engine: counts a visit, and says whether to translate. If so, counting starts anew.
    #[inline]
    pub(crate) fn is_due(&mut self, pc: FarPtr) -> bool {
        let counter = &mut self.counters[index(pc)];
        let due = *counter & !TRANSLATED >= self.threshold;
        *counter = if due { TRANSLATED } else { *counter + 1 };
        due
    }

    pub(crate) fn is_warm(&self, pc: FarPtr) -> bool {
        self.counters[index(pc)] >= self.threshold.div_ceil(WARM_FRACTION)
    }

    /// False means that no translation has started here.
    pub(crate) fn may_be_translated(&self, pc: FarPtr) -> bool {
        self.counters[index(pc)] & TRANSLATED != 0
    }

    pub(crate) fn mark_translated(&mut self, pc: FarPtr) {
        self.counters[index(pc)] = TRANSLATED;
    }
}
