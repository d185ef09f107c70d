//! Enters generated code, and finds the guest's state again if the host traps in it.

use dosplus_bus::Memory;
use dosplus_cpu::{Cpu, Flags};

use super::Cache;
use super::block::{BlockId, State};
use crate::backend::{Tier, audit};
use crate::context::{KEPT_RETURNS, Reason, lookup_bias};
use crate::frontend::decode;
use crate::frontend::ir::STATUS;
use crate::helper::Outcome;
use crate::host::{Launch, Offset, Trap};
use crate::mode::{self, CodeSegment, Key, Mode, Pc};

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
    /// that never returned. 32-bit code also claims its bias in the lookup table.
    #[inline(always)]
    pub(super) fn check_returns(&mut self, cs: u16, mode: Mode) {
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
            if mode.has_big_code() {
                let bias = lookup_bias(cs, mode);
                context.big_bias = 4 * bias as u32;
                self.directory.claim_bias(bias, big_tag, &mut self.arena);
            }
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
        context.mode = mode;
        let window_base = mode
            .has_big_code()
            .then(|| self.windows.base(context.window));
        self.launch(target, window_base.flatten(), cpu, memory, outcome);
        self.conclude(cpu, memory)
    }

    /// As [`Cache::run`], on an 80186, from wherever the lookup table leads.
    #[inline(always)]
    pub(crate) fn go_back(
        &mut self,
        cpu: &mut Cpu,
        memory: &mut Memory,
        outcome: &mut Outcome,
    ) -> Option<(Reason, Flags)> {
        let key = self.real_key(cpu)?;
        self.check_returns(cpu.cs(), Mode::UNCHECKED);
        let context = self.arena.context();
        (context.mode, context.exit_tag) = (key.mode, key.tag());
        self.launch(self.runtime.go_back, None, cpu, memory, outcome);
        let context = self.arena.context();
        if context.exit_code != Reason::Halt.code(STATUS) {
            return Some(self.conclude(cpu, memory));
        }
        context.store(
            cpu,
            mode::unpack(context.exit_tag as u32, Mode::UNCHECKED, 0),
        );
        Some((Reason::Halt, Flags::empty()))
    }

    #[inline(always)]
    fn launch(
        &mut self,
        target: Offset,
        window_base: Option<usize>,
        cpu: &mut Cpu,
        memory: &mut Memory,
        outcome: &mut Outcome,
    ) {
        let context = self.arena.context();
        context.load(cpu);
        if context.uses_fpu {
            context.fpu_request = cpu.fpu.request_bits();
        }
        let launch = Launch {
            enter: self.runtime.enter,
            target,
            on_trap: (!self.traps.is_empty()).then_some(self.runtime.exit),
            window_base,
        };
        if let Some(trap) = self.arena.run(launch, cpu, memory, outcome) {
            self.exit_from_trap(trap, cpu, memory);
        }
    }

    /// Completes `cpu` after an exit, and learns what that has to teach.
    fn conclude(&mut self, cpu: &mut Cpu, memory: &mut Memory) -> (Reason, Flags) {
        let context = self.arena.context();
        let (reason, dead) = context.finish(cpu);
        if reason == Reason::Selector {
            let selector = context.selector;
            self.learn_selector(selector, cpu, memory);
        } else if matches!(reason, Reason::Wraps | Reason::Astray) {
            self.drop_guess(reason, cpu, memory);
        }
        (reason, dead)
    }

    /// Has the next instruction translated again, with no proof before it, or not inlined.
    #[cold]
    fn drop_guess(&mut self, reason: Reason, cpu: &Cpu, memory: &mut Memory) {
        let linear = CodeSegment::of(cpu).base.plus(cpu.eip());
        let at = decode::physical(cpu.model(), memory, linear).0 as usize;
        let least = if reason == Reason::Wraps {
            tracing::debug!(target: "jit", "offsets at {} may wrap", Pc::of(cpu));
            self.patches.record_trap(at);
            Tier::First
        } else {
            tracing::debug!(target: "jit", "{} may return elsewhere", Pc::of(cpu));
            self.patches.record_stray(at);
            Tier::Second
        };
        self.withdraw(Some(&(at..at + 1)), State::Retired, memory, |block, _| {
            block.tier >= least
        });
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
