//! Enters generated code, and finds the guest's state again if the host traps in it.

use dosplus_bus::Memory;
use dosplus_cpu::{Cpu, Flags};

use super::Cache;
use super::block::BlockId;
use crate::backend::audit;
use crate::context::{KEPT_RETURNS, Reason};
use crate::helper::Outcome;
use crate::host::{Launch, Offset, Trap};
use crate::mode::{self, Key, Mode, Pc};

impl Cache {
    /// Empties the stack of host return addresses.
    pub(super) fn forget_returns(&mut self) {
        let is_big = self.arena.context().big_tag != 0;
        let bottom = self
            .arena
            .address(self.runtime.returns[usize::from(is_big)].stack_bottom);
        let context = self.arena.context();
        let [.., last] = &mut context.stack;
        *last = bottom;
        context.stack_pointer = std::ptr::from_mut(last).expose_provenance();
    }

    /// Drops return addresses that the code at `cs` would misread, or that have piled up from calls
    /// that never returned.
    #[inline]
    fn check_returns(&mut self, cs: u16, mode: Mode) {
        let start = Key::new(
            Pc {
                segment: cs,
                offset: 0,
            },
            mode,
        );
        let big_tag = if mode.has_big_code() { start.tag() } else { 0 };
        let context = self.arena.context();
        let depth = context.stack.as_ptr_range().end.addr() - context.stack_pointer;
        if big_tag != context.big_tag || depth > KEPT_RETURNS * size_of::<usize>() {
            context.big_tag = big_tag;
            self.forget_returns();
        }
    }

    /// Runs generated code from the entry for the latest [`Cache::key`], whose mode is given, with
    /// the fuel in the context. Says why it stopped, and which flags are dead.
    #[inline]
    pub(crate) fn run(
        &mut self,
        (target, mode): (Offset, Mode),
        cpu: &mut Cpu,
        memory: &mut Memory,
        outcome: &mut Outcome,
    ) -> (Reason, Flags) {
        self.check_returns(cpu.cs(), mode);
        if self.runtime.profile.is_wide() {
            self.load_wide(mode, cpu, memory);
        }
        let context = self.arena.context();
        context.load(cpu);
        (context.mode, context.fpu_request) = (mode, cpu.fpu.request_bits());
        let launch = Launch {
            enter: self.runtime.enter,
            target,
            on_trap: (!self.traps.is_empty()).then_some(self.runtime.exit),
            window_base: mode
                .has_big_code()
                .then(|| self.windows.base(context.window))
                .flatten(),
        };
        if let Some(trap) = self.arena.run(launch, cpu, memory, outcome) {
            self.exit_from_trap(trap, cpu, memory);
        }
        let context = self.arena.context();
        let (reason, dead) = context.finish(cpu);
        if reason == Reason::Selector {
            let selector = context.selector;
            self.learn_selector(selector, cpu, memory);
        }
        (reason, dead)
    }

    /// Does what a side exit would have done, and sees to it that an access does not trap again.
    #[cold]
    fn exit_from_trap(&mut self, trap: Trap, cpu: &mut Cpu, memory: &mut Memory) {
        let listed = self.traps.partition_point(|&(start, _)| start <= trap.site);
        let id = self
            .blocks
            .partition_point(|block| block.code.start <= trap.site)
            - 1;
        let (start, exit) = self.traps[listed - 1];
        assert!(
            start >= self.blocks[id].code.start,
            "only the listed instructions trap"
        );
        let context = self.arena.context();
        context.exit_tag = mode::pack(exit.pc, context.mode).into();
        context.exit_code = exit.code();
        context.fuel -= i64::from(exit.pending);
        cpu.set_esp(cpu.esp().wrapping_add_signed(exit.stack_delta));
        audit::add_to_esp(context, exit.stack_delta);
        let Some(address) = trap.address else { return };
        self.upkeep.traps += 1;
        if !self.windows.unguard(context.window, address, memory) {
            tracing::debug!(target: "jit", "{} will check its accesses", exit.pc);
            let instruction = self.blocks[id].origin.segment.base.plus(exit.pc.offset);
            self.patches.record_trap(memory.physical(instruction));
            self.retire(BlockId(id as u32), memory);
        }
    }
}
