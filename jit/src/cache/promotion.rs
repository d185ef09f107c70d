//! Finds the blocks that deserve a second translation.
//!
//! Counters would slow all code down. The fuel runs out a few thousand times a second anyway, and
//! where it does is a fair sample of where the time goes.

use dosplus_bus::Memory;

use super::Cache;
use super::block::BlockId;
use crate::backend::Tier;
use crate::mode::Key;

impl Cache {
    /// Credits `work` to the block in which the fuel has just run out. If it has done its `quota`,
    /// retires it, and gives the key to translate again unless that has been done.
    pub(crate) fn sample(&mut self, work: u64, quota: u64, memory: &mut Memory) -> Option<Key> {
        let site = self.arena.context().exit_site - self.arena.address(0);
        let index = (self.blocks).partition_point(|block| block.stubs as usize >= site);
        let block = &mut self.blocks[index];
        block.work += work;
        let head = block.head();
        if block.work < quota || block.tier == Tier::Second || head.variant.is_some() {
            return None;
        }
        self.retire(BlockId(index as u32), memory);
        let current = self.directory.block(head);
        current
            .is_none_or(|id| self.blocks[id.0 as usize].tier == Tier::First)
            .then_some(head)
    }
}
