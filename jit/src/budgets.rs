//! Notices a caller whose budgets are short, such as a machine with a fast timer.
//!
//! The quickest code may overrun a check and leave flags wrong for a while, so the interpreter
//! runs the last few hundred instructions of each budget. Exact code needs no such margin.

use std::ops::Range;

/// The mean budgets for which exact code is the quicker. Below them it would seldom be entered.
const SHORT: Range<u64> = 16..4096;
/// The mean at which exact code is given up again.
const LONG: u64 = 2 * SHORT.end;
/// The instructions over which a mean is taken, at first.
const FIRST_WINDOW: u64 = 1 << 14;

pub(crate) struct Budgets {
    /// The instruction count at which the latest budget ends.
    deadline: u64,
    sum: u64,
    count: u64,
    /// Each change empties the cache, so it doubles the wait for the next.
    window: u64,
}

impl Budgets {
    pub(crate) fn new() -> Self {
        Self {
            deadline: 0,
            sum: 0,
            count: 0,
            window: FIRST_WINDOW,
        }
    }

    /// Whether this is what is left of the latest budget, as after a system call.
    #[inline]
    pub(crate) fn is_rest(&self, now: u64, budget: u64) -> bool {
        now.wrapping_add(budget) == self.deadline
    }

    /// Says whether to change to exact code, or back. It says so only as a new budget starts, when
    /// no flag is wrong. The rest of a budget is not a new one.
    #[inline]
    pub(crate) fn call_for_change(&mut self, now: u64, budget: u64, is_exact: bool) -> bool {
        if self.is_rest(now, budget) {
            return false;
        }
        self.deadline = now.wrapping_add(budget);
        self.add(budget, is_exact)
    }

    fn add(&mut self, budget: u64, is_exact: bool) -> bool {
        (self.sum, self.count) = (self.sum.saturating_add(budget), self.count + 1);
        if self.sum < self.window {
            return false;
        }
        let mean = std::mem::take(&mut self.sum) / std::mem::take(&mut self.count);
        let changes = if is_exact {
            mean >= LONG
        } else {
            SHORT.contains(&mean)
        };
        if changes {
            self.window = self.window.saturating_mul(2);
        }
        changes
    }
}
