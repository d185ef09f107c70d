//! Finds a guest address on the host, and makes sure that the access is allowed.
//!
//! | access | limit and rights | a store into translated code |
//! |---|---|---|
//! | Real mode, 16 bits | None | Looks at the watch map, if the mode says so |
//! | A windowed segment, 32 bits | The host traps | The host traps |
//! | The same, if SS expands down | Also a probe load, for the floor | The host traps |
//! | Protected mode, 16 bits | A probe load, which the host traps | Looks at the watch map |
//! | Any other, or one that has trapped | A comparison | Looks at the watch map |
//!
//! None of these changes a flag that is live.

use dosplus_cpu::{Access, Reg16, Sreg};

use super::code::{Host, Mem, Place, R10, RCX, SP, SS, Size, Transfer};
use super::emitter::Emitter;
use super::segment::segment_base;
use crate::context::{Reason, field};
use crate::frontend::ir::{Address, Alu, Op, Patched, Width};
use crate::slot::{FLOOR_SLACK, slot_field};

/// A load that needs no general register. Its prefix is that of a word.
const MOVD_TO_XMM: [u8; 2] = [0x0F, 0x6E];

impl Emitter<'_> {
    /// The sum that makes an offset, before it wraps. May hold RCX.
    pub(super) fn offset_sum(&mut self, address: Address) -> Mem {
        let mut sum = Mem {
            base: address.base.map(Host::from),
            index: address.index.map(Host::from),
            scale: address.scale,
            displacement: address.size.extend(address.displacement),
            in_window: false,
        };
        if address.base == Some(Reg16::Sp) {
            sum = sum.plus(self.stack_delta);
        }
        if let Some(patched) = address.patched {
            self.load_patched(patched);
            match (sum.base.replace(RCX), sum.index) {
                (Some(base), Some(_)) => self.code.lea32(RCX, Mem::sum(RCX, base)),
                (Some(base), None) => (sum.index, sum.scale) = (Some(base), 0),
                (None, _) => {}
            }
        }
        sum
    }

    pub(super) fn load_patched(&mut self, patched: Patched) {
        self.code.mov64(RCX, Mem::context(field!(ram)));
        self.code
            .movsx(patched.width, RCX, Mem::at(RCX, patched.address as i32));
    }

    /// Computes an offset into `to`. May change RCX.
    pub(super) fn effective_address(&mut self, to: Host, address: Address) {
        match self.offset_sum(address) {
            Mem {
                base: None,
                index: None,
                ..
            } => self.code.constant(to, address.displacement),
            sum => self.code.lea(address.size, to, sum),
        }
    }

    /// Whether an access is the guest's own operand through GS, with no scratch register.
    pub(super) fn is_direct(&self, address: Address, access: Access) -> bool {
        let is_simple = address.base.is_some() && address.index.is_none();
        self.goes_through_window(address, access)
            && address.patched.is_none()
            && (is_simple || !self.has_floor(address.segment))
    }

    fn has_floor(&self, segment: Sreg) -> bool {
        segment == Sreg::Ss && self.mode.has_stack_floor()
    }

    /// The operand through GS for a sum, after a probe of its segment's floor if there is one.
    fn in_window(&mut self, segment: Sreg, sum: Mem) -> Mem {
        self.trap_here(self.before(Reason::Interpret));
        if let Some(base) = sum.base.filter(|_| self.has_floor(segment)) {
            // What is a little above an offset that has passed needs no probe.
            let is_above = |(register, displacement): (Host, i32)| {
                register == base
                    && (0..FLOOR_SLACK as i64)
                        .contains(&(i64::from(sum.displacement) - i64::from(displacement)))
            };
            if !self.probed.is_some_and(is_above) {
                self.code.encode(
                    Size::Word,
                    &MOVD_TO_XMM,
                    0,
                    Mem::sum(SS, base).plus(sum.displacement),
                );
                self.probed = [SP, Reg16::Bp.into()]
                    .contains(&base)
                    .then_some((base, sum.displacement));
            }
        }
        Mem {
            in_window: true,
            ..sum
        }
    }

    /// Forgets the last probe of the floor, if this instruction may change its register.
    pub(super) fn age_probe(&mut self) {
        let instruction = &self.node.instruction;
        let is_named =
            |(register, _)| instruction.names(if register == SP { Reg16::Sp } else { Reg16::Bp });
        if self.probed.is_some_and(is_named)
            || matches!(instruction.op, Op::PopAll(_) | Op::Enter(_) | Op::Leave)
        {
            self.probed = None;
        }
    }

    fn goes_through_window(&self, address: Address, access: Access) -> bool {
        self.mode.is_windowed(address.segment)
            && address.size == Width::Dword
            && !self.node.instruction.has_trapped
            // A search has moved its registers by the time it reads its last element.
            && !matches!(self.node.instruction.op, Op::Repeat(..))
            && (address.segment, access) != (Sreg::Cs, Access::Write)
    }

    /// The host address of `bytes` that are read at once. May hold R10, and change RCX.
    pub(super) fn locate(&mut self, address: Address, bytes: u8) -> Mem {
        self.locate_for(Access::Read, address, bytes)
    }

    pub(super) fn locate_for(&mut self, access: Access, address: Address, bytes: u8) -> Mem {
        if self.is_direct(address, access) {
            let sum = self.offset_sum(address);
            return self.in_window(address.segment, sum);
        }
        if self.goes_through_window(address, access) {
            self.effective_address(R10, address);
            return self.locate_r10(access, address, bytes);
        }
        self.locate_whole(access, address, bytes)
    }

    /// Like [`Self::locate_for`], for bytes that are taken in parts. No part can then fail.
    pub(super) fn locate_whole(&mut self, access: Access, address: Address, bytes: u8) -> Mem {
        let memory = if self.mode.is_protected() || address.size == Width::Dword {
            self.effective_address(R10, address);
            self.check_r10(access, address, bytes)
        } else {
            self.locate_unchecked(address)
        };
        if access == Access::Write && self.mode.checks(address.segment) {
            let exit = self.give_up();
            self.guard(memory, bytes, exit);
        }
        memory
    }

    /// The host address of the offset in R10, in the segment of `address`. Stores are not guarded.
    pub(super) fn locate_r10(&mut self, access: Access, address: Address, bytes: u8) -> Mem {
        if self.goes_through_window(address, access) {
            self.in_window(address.segment, Mem::at(R10, 0))
        } else if self.mode.is_protected() || address.size == Width::Dword {
            self.check_r10(access, address, bytes)
        } else {
            self.in_segment(address.segment, Some(R10), 0)
        }
    }

    fn locate_unchecked(&mut self, address: Address) -> Mem {
        let (index, displacement) = match address.displaced_base() {
            Some((base, bytes)) if self.proofs.allow(base, bytes) => (Some(base.into()), bytes),
            None if (address.base, address.index, address.patched) == (None, None, None) => {
                (None, address.displacement as i32)
            }
            _ => {
                self.effective_address(R10, address);
                (Some(R10), 0)
            }
        };
        self.in_segment(address.segment, index, displacement)
    }

    fn check_r10(&mut self, access: Access, address: Address, bytes: u8) -> Mem {
        // A probe may trap on a valid offset, which is too late for a search's last element.
        let is_search = matches!(self.node.instruction.op, Op::Repeat(..));
        if address.size == Width::Dword || self.node.instruction.has_trapped || is_search {
            let exit = self.give_up();
            return self.compare_r10(access, address, bytes, exit);
        }
        let probe = self
            .slot(address.segment)
            .plus(slot_field!(probes) + 8 * access as i32);
        self.code.mov64(RCX, probe);
        self.trap_here(self.before(Reason::Interpret));
        self.code.movzx(
            Width::Byte,
            RCX,
            Mem::sum(RCX, R10).plus(i32::from(bytes) - 1),
        );
        self.in_segment(address.segment, Some(R10), 0)
    }

    /// Goes to `otherwise` unless a 386 allows `bytes` at the offset in R10, and they do not wrap.
    /// Gives their host address.
    pub(super) fn compare_r10(
        &mut self,
        access: Access,
        address: Address,
        bytes: u8,
        otherwise: Place,
    ) -> Mem {
        // A bound is kept as its complement, so that an end beyond it carries into bit 32.
        let require_end_within_rcx = |this: &mut Self| {
            this.code.lea64(RCX, Mem::sum(RCX, R10).plus(bytes.into()));
            this.code.jump_unless_rcx_fits(otherwise);
        };
        if !self.mode.is_protected() || address.size == Width::Word {
            self.code.constant(RCX, !0x1_0000);
            require_end_within_rcx(self);
        }
        if self.mode.is_protected() {
            let slot = self.slot(address.segment);
            self.code.mov32(RCX, slot.plus(slot_field!(minus_first)));
            self.code.lea32(R10, Mem::sum(R10, RCX));
            self.code
                .mov32(RCX, slot.plus(slot_field!(not_lengths) + 4 * access as i32));
            require_end_within_rcx(self);
        }
        self.in_segment(address.segment, Some(R10), 0)
    }

    /// The host address of an offset that needs no wrapping or check. May hold R10, and change RCX.
    pub(super) fn in_segment(
        &mut self,
        segment: Sreg,
        index: Option<Host>,
        displacement: i32,
    ) -> Mem {
        if let Some(base) = segment_base(segment).filter(|_| !self.has_floor(segment)) {
            return Mem {
                index,
                ..Mem::at(base, displacement)
            };
        }
        let (origin, displacement) = match segment {
            Sreg::Cs if !self.mode.is_protected() => (
                Mem::context(field!(ram)),
                displacement + i32::from(self.cs()) * 16,
            ),
            _ => (self.slot(segment).plus(slot_field!(origin)), displacement),
        };
        if index == Some(R10) {
            self.code.mov64(RCX, origin);
            self.code.lea64(R10, Mem::sum(R10, RCX));
            return Mem::at(R10, displacement);
        }
        self.code.mov64(R10, origin);
        Mem {
            index,
            ..Mem::at(R10, displacement)
        }
    }

    /// Where the watcher counts of the bytes at `memory` are.
    pub(super) fn watchers(&self, memory: Mem) -> Mem {
        memory.plus(self.runtime.profile.watch_distance)
    }

    /// Jumps to `exit` if any of the bytes at `memory` is watched. May change RCX.
    pub(super) fn guard(&mut self, memory: Mem, bytes: u8, exit: Place) {
        let (watchers, width) = (self.watchers(memory), Width::of(bytes.into()));
        match bytes {
            1 | 2 if self.node.live_before.is_empty() => {
                self.alu_immediate(Alu::Cmp, width, watchers.into(), 0);
                return self.code.transfer(Transfer::IF_NOT_ZERO, exit);
            }
            1 | 2 | 4 => {
                self.code.movzx(width, RCX, watchers);
                return self.code.jump_unless_ecx_is(0, exit);
            }
            _ => self.code.mov64(RCX, watchers),
        }
        self.code.jump_unless_rcx_zero(exit);
        if bytes > 8 {
            self.guard(memory.plus(8), bytes - 8, exit);
        }
    }
}
