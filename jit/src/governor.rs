//! Keeps the JIT from costing much more than it saves, whatever the guest does.
//!
//! Some programs defeat any recompiler: they rewrite a loop on every pass, or run a rare
//! instruction in every fifth place. So the engine keeps a token bucket, in units of the time that
//! one interpreted instruction takes. Generated code fills it and the JIT's overheads drain it.
//! When it is empty the JIT backs off, and only the interpreter runs for a while.

use dosplus_cpu::Model;

use crate::cache::Upkeep;

const TRANSLATION_COST: u64 = 1500;
const INSTRUCTION_COST: u64 = 120;
const ENTRY_COST: u64 = 12;
const STATE_CHANGE_COST: u64 = 200;
const NEW_MEMORY_COST: u64 = 50_000;
const SCAN_COST: u64 = 1500;
const TRAP_COST: u64 = 1000;
const SELECTOR_COST: u64 = 16;

/// The tokens at the start, and the most that there can be.
const CAPACITY: i64 = 4_000_000;
/// The same for a 386, where a megabyte of code may grow hot at once.
const WIDE_CAPACITY: i64 = 48_000_000;
/// The tokens after a back-off.
const REFILL: i64 = 50_000;
/// The instructions that are interpreted for each token that a back-off restores.
const INSTRUCTIONS_PER_TOKEN: u64 = 16;

pub(crate) struct Governor {
    tokens: i64,
    capacity: i64,
    /// Instructions that the interpreter is still to run alone.
    backoff: u64,
}

impl Governor {
    pub(crate) fn new() -> Self {
        Self {
            tokens: CAPACITY,
            capacity: CAPACITY,
            backoff: 0,
        }
    }

    /// Accounts for one entry into generated code, which ran this many instructions.
    /// One that ends in a system call costs nothing, since the interpreter would stop there too.
    #[inline]
    pub(crate) fn executed(&mut self, instructions: u64, has_halted: bool) {
        let cost = if has_halted { 0 } else { ENTRY_COST };
        self.tokens += instructions as i64 - cost as i64;
    }

    pub(crate) fn translation(&mut self, instructions: usize) {
        self.tokens -= (TRANSLATION_COST + INSTRUCTION_COST * instructions as u64) as i64;
    }

    pub(crate) fn new_memory(&mut self, model: Model) {
        let capacity = if model == Model::I80186 {
            CAPACITY
        } else {
            WIDE_CAPACITY
        };
        self.tokens += (capacity - self.capacity).max(0);
        self.capacity = capacity;
        self.tokens -= NEW_MEMORY_COST as i64;
    }

    pub(crate) fn upkeep(&mut self, upkeep: Upkeep) {
        self.tokens -= (upkeep.state_changes * STATE_CHANGE_COST
            + upkeep.scans * SCAN_COST
            + upkeep.traps * TRAP_COST
            + upkeep.selectors * SELECTOR_COST) as i64;
    }

    /// The instructions that the interpreter should now run alone, if any.
    #[inline]
    pub(crate) fn backoff(&mut self) -> u64 {
        self.tokens = self.tokens.min(self.capacity);
        if self.tokens < 0 {
            self.backoff += (REFILL - self.tokens) as u64 * INSTRUCTIONS_PER_TOKEN;
            self.tokens = REFILL;
        }
        self.backoff
    }

    pub(crate) fn backed_off(&mut self, instructions: u64) {
        self.backoff = self.backoff.saturating_sub(instructions);
    }
}
