//! Finds the blocks that deserve a second translation.
//!
//! Counters would slow all code down. The fuel runs out a few thousand times a second anyway, and
//! where it does is a fair sample of where the time goes.

use dosplus_bus::Memory;

use super::Cache;
use super::block::BlockId;
use crate::backend::Tier;
use crate::mode::Key;

/// One sample is no evidence, however long it has been since the last.
const FEWEST_SAMPLES: u64 = 3;

/// What has become of the block in which the fuel ran out.
#[derive(Clone, Copy)]
pub(crate) enum Sample {
    Counted,
    /// It has been retired, and this key is to get a second translation.
    Due(Key),
    /// It is as good as it will get.
    Finished,
}

impl Cache {
    /// Credits `work` to the block in which the fuel has just run out, until it has done `quota`.
    pub(crate) fn sample(&mut self, work: u64, quota: u64, memory: &mut Memory) -> Sample {
        let site = self.arena.context().exit_site - self.arena.address(0);
        let index = (self.blocks).partition_point(|block| block.stubs as usize >= site);
        let block = &mut self.blocks[index];
        let head = block.head();
        if block.tier == Tier::Second || head.variant.is_some() {
            return Sample::Finished;
        }
        block.work += work.min(quota.div_ceil(FEWEST_SAMPLES));
        if block.work < quota {
            return Sample::Counted;
        }
        self.retire(BlockId(index as u32), memory);
        match self
            .directory
            .block(head)
            .map(|id| self.blocks[id.0 as usize].tier)
        {
            Some(Tier::Second) => Sample::Counted,
            _ => Sample::Due(head),
        }
    }
}
