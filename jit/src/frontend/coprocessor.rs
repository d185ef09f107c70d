//! What translations take for granted about the coprocessor.

use dosplus_cpu::Cpu;
use dosplus_cpu::internals::{FpuModel, Response};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Coprocessor {
    pub(crate) model: Option<FpuModel>,
    pub(crate) response: Response,
}

impl Coprocessor {
    #[inline]
    pub(crate) fn of(cpu: &Cpu) -> Self {
        Self {
            model: cpu.fpu.model(),
            response: cpu.fpu.response(),
        }
    }

    /// Whether code that was translated for this is right for `cpu`. Code that is ready for
    /// exceptions is right without them too, so a guest that keeps changing masks costs one flush.
    #[inline]
    pub(crate) fn suits(self, cpu: &Cpu) -> bool {
        let now = Self::of(cpu);
        now == self || (now.model == self.model && now.response == Response::Masked && self.traps())
    }

    /// Whether the host's x87 can trap.
    #[inline]
    pub(crate) fn traps(self) -> bool {
        self.response == Response::AsGuest
    }
}
