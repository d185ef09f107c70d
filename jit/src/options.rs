//! The settings of the JIT.

use dosplus_cpu::Model;

use crate::backend::CHECK_REACH;

pub(crate) const MAX_BLOCK_SIZE: usize = 128;
/// The instructions past a block's edge that are searched for dead flags.
const LOOKAHEAD: usize = 8;
/// The largest [`Options::margin`].
pub(crate) const MOST_MARGIN: u64 = horizon(MOST_SPAN);
/// More host code than any one guest instruction needs, with its stubs.
const BYTES_PER_INSTRUCTION: usize = 1024;
const RUNTIME_BYTES: usize = 2048;
/// The defaults for an 80186, and for a 386: its interpreter is slower, and its programs larger.
const THRESHOLD: u16 = 64;
const WIDE_THRESHOLD: u16 = 16;
const SECOND_THRESHOLD: u16 = 8;
const CACHE_SIZE: usize = 6 << 20;
const WIDE_CACHE_SIZE: usize = 48 << 20;

/// See [`Options::span`].
const MOST_SPAN: usize = 56;
/// A second translation has up to so many instructions of its own, and as many again from routines.
pub(crate) const SECOND_BLOCK_SIZE: usize = 256;
/// The instructions that a block runs before it is translated again.
const PROMOTION: u64 = 1 << 20;

/// The smallest cache that holds any block of so many instructions.
const fn room_for(instructions: usize) -> usize {
    RUNTIME_BYTES + BYTES_PER_INSTRUCTION * instructions
}

/// See [`Options::horizon`].
const fn horizon(span: usize) -> u64 {
    match span {
        1 => 0,
        _ => (2 * span + CHECK_REACH + LOOKAHEAD) as u64,
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Options {
    pub(crate) block_size: usize,
    /// For these two, `None` suits them to the processor.
    pub(crate) threshold: Option<u16>,
    pub(crate) cache_size: Option<usize>,
    /// Whether blocks of any size are exact, and whether short budgets may change that.
    pub(crate) exact: bool,
    pub(crate) adapts: bool,
    #[cfg(test)]
    pub(crate) fault: Option<crate::fault::Fault>,
    #[cfg(test)]
    pub(crate) is_for_other_host: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            threshold: None,
            block_size: MAX_BLOCK_SIZE,
            cache_size: None,
            exact: false,
            adapts: true,
            #[cfg(test)]
            fault: None,
            #[cfg(test)]
            is_for_other_host: false,
        }
    }
}

impl Options {
    pub(crate) fn threshold(&self, model: Model) -> u16 {
        self.threshold.unwrap_or(if model == Model::I80186 {
            THRESHOLD
        } else {
            WIDE_THRESHOLD
        })
    }

    /// For a program's second run. It is likely to have many more, so cooler code will pay.
    pub(crate) fn second_threshold(&self) -> u16 {
        self.threshold.unwrap_or(SECOND_THRESHOLD)
    }

    /// Whether everything is translated at once.
    #[inline]
    pub(crate) fn is_eager(&self) -> bool {
        self.threshold == Some(0)
    }

    /// Whether generated code checks the fuel before each straight run of instructions, and leaves
    /// every flag right after it.
    #[inline]
    pub(crate) fn is_exact(&self) -> bool {
        self.exact || self.block_size == 1
    }

    /// `None` if no flag may be dead at the end of a straight run.
    pub(crate) fn lookahead(&self) -> Option<usize> {
        (!self.is_exact()).then_some(LOOKAHEAD)
    }

    /// Whether the hottest blocks get a second, better translation.
    pub(crate) fn has_second_tier(&self) -> bool {
        let has_room = (self.cache_size).is_none_or(|size| size >= room_for(2 * SECOND_BLOCK_SIZE));
        self.block_size == MAX_BLOCK_SIZE && !self.exact && has_room
    }

    /// The instructions that a block runs before it gets one.
    pub(crate) fn promotion(&self) -> u64 {
        let scaled =
            |threshold| PROMOTION * u64::from(threshold).pow(2) / u64::from(THRESHOLD).pow(2);
        self.threshold.map_or(PROMOTION, scaled)
    }

    /// The most instructions of a block that run unchecked, and for which a flag stays dead.
    #[inline]
    pub(crate) fn span(&self) -> usize {
        self.block_size.min(MOST_SPAN)
    }

    /// The most instructions from a check until every flag is right. Generated code can run a span
    /// and a little more past its last check, and then the dead flags must still be overwritten.
    #[inline]
    pub(crate) fn horizon(&self) -> u64 {
        horizon(self.span())
    }

    /// The end of each budget that is left to the interpreter.
    #[inline]
    pub(crate) fn margin(&self) -> u64 {
        if self.is_exact() { 0 } else { self.horizon() }
    }

    pub(crate) fn cache_bytes(&self, model: Model) -> u32 {
        let size = self.cache_size.unwrap_or(if model == Model::I80186 {
            CACHE_SIZE
        } else {
            WIDE_CACHE_SIZE
        });
        let least = room_for(self.block_size);
        size.clamp(least, 1 << 30) as u32
    }
}
