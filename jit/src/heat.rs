//! Counts how often control reaches each address, to find the code that is worth translating.

use dosplus_bus::Linear32;
use dosplus_cpu::Model;

/// Powers of two. A 386's programs are larger.
const COUNTERS: usize = 1 << 16;
const WIDE_COUNTERS: usize = 1 << 20;
/// Set where a translation has started, so that the interpreter stops there at once.
const TRANSLATED: u16 = 1 << 15;

/// Code is taken into a neighbour's block once it has had this fraction of the threshold.
const WARM_FRACTION: u16 = 16;

/// The highest threshold that a counter can reach.
pub(crate) const MAX_THRESHOLD: u16 = TRANSLATED - 1;

/// Addresses far apart share a counter, which at worst has one of them translated early.
pub(crate) struct Heat {
    pub(crate) model: Model,
    counters: Vec<u16>,
    pub(crate) threshold: u16,
}

impl Heat {
    pub(crate) fn new(model: Model, threshold: u16) -> Self {
        // `vec!` gets untouched pages, which a short run never pays for.
        let counters = vec![
            0;
            if model == Model::I80186 {
                COUNTERS
            } else {
                WIDE_COUNTERS
            }
        ];
        Self {
            model,
            counters,
            threshold,
        }
    }

    #[inline]
    fn index(&self, pc: Linear32) -> usize {
        pc.0 as usize & (self.counters.len() - 1)
    }

    #[inline]
    fn counter(&mut self, pc: Linear32) -> &mut u16 {
        let index = self.index(pc);
        &mut self.counters[index]
    }

    /// For the interpreter: counts a visit, unless the engine should have a look.
    #[inline]
    pub(crate) fn should_stop(&mut self, pc: Linear32) -> bool {
        let (threshold, counter) = (self.threshold, self.counter(pc));
        let stop = *counter >= threshold;
        *counter += u16::from(!stop);
        stop
    }

    /// For the engine: counts a visit, and says whether to translate. If so, counting starts anew.
    #[inline]
    pub(crate) fn is_due(&mut self, pc: Linear32) -> bool {
        let (threshold, counter) = (self.threshold, self.counter(pc));
        let due = *counter & !TRANSLATED >= threshold;
        *counter = if due { TRANSLATED } else { *counter + 1 };
        due
    }

    pub(crate) fn is_warm(&self, pc: Linear32) -> bool {
        self.counters[self.index(pc)] >= self.threshold.div_ceil(WARM_FRACTION)
    }

    /// False means that no translation has started here.
    pub(crate) fn may_be_translated(&self, pc: Linear32) -> bool {
        self.counters[self.index(pc)] & TRANSLATED != 0
    }

    /// Marks an address that has a stored translation, and keeps its count.
    pub(crate) fn mark_if_new(&mut self, pc: Linear32) {
        *self.counter(pc) |= TRANSLATED;
    }

    pub(crate) fn mark_translated(&mut self, pc: Linear32) {
        *self.counter(pc) = TRANSLATED;
    }
}
