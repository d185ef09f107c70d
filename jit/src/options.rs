//! The settings of the JIT.

use dosplus_cpu::Model;

use crate::backend::CHECK_REACH;

pub(crate) const MAX_BLOCK_SIZE: usize = 128;
/// The instructions past a block's edge that are searched for dead flags.
const LOOKAHEAD: usize = 8;
/// More host code than any one guest instruction needs, with its stubs.
const BYTES_PER_INSTRUCTION: usize = 1024;
const RUNTIME_BYTES: usize = 1024;
const CACHE_SIZE: usize = 6 << 20;
const WIDE_CACHE_SIZE: usize = 48 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Options {
    pub(crate) threshold: u16,
    pub(crate) block_size: usize,
    /// `None` suits it to the processor.
    pub(crate) cache_size: Option<usize>,
    #[cfg(test)]
    pub(crate) fault: Option<crate::fault::Fault>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            threshold: 64,
            block_size: MAX_BLOCK_SIZE,
            cache_size: None,
            #[cfg(test)]
            fault: None,
        }
    }
}

impl Options {
    /// Whether generated code leaves every flag right after each instruction.
    pub(crate) fn is_exact(&self) -> bool {
        self.block_size == 1
    }

    pub(crate) fn lookahead(&self) -> usize {
        if self.is_exact() { 0 } else { LOOKAHEAD }
    }

    /// The end of each budget that is left to the interpreter. Generated code can run a block and
    /// a little more past its last check, and then the dead flags must still be overwritten.
    #[inline]
    pub(crate) fn margin(&self) -> u64 {
        if self.is_exact() {
            0
        } else {
            (2 * self.block_size + CHECK_REACH + LOOKAHEAD) as u64
        }
    }

    pub(crate) fn cache_bytes(&self, model: Model) -> u32 {
        let size = self.cache_size.unwrap_or(if model == Model::I80186 {
            CACHE_SIZE
        } else {
            WIDE_CACHE_SIZE
        });
        let least = RUNTIME_BYTES + BYTES_PER_INSTRUCTION * self.block_size;
        size.clamp(least, 1 << 30) as u32
    }
}
