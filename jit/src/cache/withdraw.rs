//! Withdraws translations that are no longer right, or no longer wanted.

use std::ops::Range;

use dosplus_bus::Memory;
use dosplus_cpu::{Cpu, Sreg};

use super::block::{Block, BlockId, State, overlap};
use super::{Cache, reach};
use crate::mode::{CodeSegment, Mode};

/// A longer write is taken for a load, and a shorter one for a patch.
const LONGEST_PATCH: usize = 4;

impl Cache {
    /// Withdraws the blocks that satisfy `chosen`, and depend on `range` if there is one. Gives
    /// their number.
    pub(super) fn withdraw(
        &mut self,
        range: Option<&Range<usize>>,
        state: State,
        memory: &mut Memory,
        chosen: impl Fn(&Block, &Memory) -> bool,
    ) -> u64 {
        let withdrawn: Vec<_> = (self.active)
            .extract_if(.., |(id, bounds)| {
                let block = &self.blocks[id.0 as usize];
                let bounds = bounds.start as usize..bounds.end as usize;
                range.is_none_or(|range| overlap(&bounds, range) && block.depends_on(range))
                    && chosen(block, memory)
            })
            .collect();
        for &(id, _) in &withdrawn {
            self.unwatch(id, memory);
            self.unlink(id, state);
        }
        self.upkeep.scans += 1;
        withdrawn.len() as u64
    }

    /// Withdraws an active block for good.
    pub(super) fn retire(&mut self, id: BlockId, memory: &mut Memory) {
        if let Some(index) = self.active.iter().rposition(|&(active, _)| active == id) {
            self.active.swap_remove(index);
            self.unwatch(id, memory);
            self.unlink(id, State::Retired);
        }
    }

    pub(super) fn unwatch(&self, id: BlockId, memory: &mut Memory) {
        let sources = &self.blocks[id.0 as usize].origin.sources;
        sources
            .iter()
            .for_each(|range| memory.unwatch(range.clone()));
    }

    pub(super) fn unlink(&mut self, id: BlockId, state: State) {
        let block = &mut self.blocks[id.0 as usize];
        block.state = state;
        for &slot in &block.slots {
            self.directory.retract(slot, id, &mut self.arena);
        }
        self.upkeep.state_changes += 1;
        self.reach_is_stale = true;
        self.forget_returns();
    }

    /// Withdraws whatever has been written to since the last call.
    #[cold]
    pub(crate) fn invalidate(&mut self, cpu: &Cpu, memory: &mut Memory) {
        while let Some(written) = memory.next_notice() {
            self.review_descriptors(&written, cpu, memory);
            self.upkeep.invalidations += if written.len() > LONGEST_PATCH {
                self.patches.forget(written.clone());
                self.clearing_delay = (0, 0);
                // Memory that has gone takes with it the blocks that only read themselves there.
                let range = Some(&written).filter(|written| written.end <= memory.size() as usize);
                self.withdraw(range, State::Inactive, memory, |block, memory| {
                    !block.matches(memory)
                })
            } else {
                // Changed or not, the next translation should not have to leave for this store.
                let watched = written
                    .clone()
                    .filter(|&address| memory.watchers()[address] != 0);
                let again =
                    watched.fold(false, |again, address| self.patches.record(address) | again);
                let state = if again {
                    State::Retired
                } else {
                    State::Inactive
                };
                self.withdraw(Some(&written), state, memory, |_, _| true)
            };
        }
    }

    /// Withdraws the code within reach of DS and SS in real mode, in the hope that it is left over
    /// from an earlier program or an unpacker, and that stores need no checks after all.
    pub(super) fn clear_data_segments(&mut self, mode: Mode, cpu: &Cpu, memory: &mut Memory) {
        let pc = memory.physical(CodeSegment::of(cpu).base.plus(cpu.eip()));
        for segment in [Sreg::Ds, Sreg::Ss] {
            let reached = reach::of(cpu.selector(segment));
            if !mode.checks(segment) || reached.contains(&pc) {
                continue;
            }
            // If the code is in use it comes back, so each try is followed by a longer wait.
            self.clearing_delay = match self.clearing_delay {
                (0, next) => {
                    self.withdraw(Some(&reached), State::Inactive, memory, |_, _| true);
                    (next, next.saturating_mul(2).max(1))
                }
                (left, next) => (left - 1, next),
            };
        }
    }
}
