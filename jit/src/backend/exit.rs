//! The ways out of a translation, and the out-of-line code that takes them.

use dosplus_cpu::Flags;

use super::code::{Place, R10, RCX, Transfer};
use super::emitter::Emitter;
use super::translation::Link;
use crate::context::{Fixup, Reason};
use crate::frontend::ir::Width;
use crate::host::Offset;
use crate::mode::{self, Key, Pc};

/// Where the guest stands at a way out of generated code, and what has been put off until then.
#[derive(Clone, Copy, Debug)]
pub(crate) struct SideExit {
    pub(crate) pc: Pc,
    pub(crate) reason: Reason,
    pub(crate) live: Flags,
    pub(crate) fixup: Fixup,
    pub(crate) pending: i32,
    pub(crate) stack_delta: i32,
}

impl SideExit {
    /// An exit with nothing put off but the count of instructions.
    pub(super) fn new(pc: Pc, reason: Reason, live: Flags, pending: i32) -> Self {
        Self {
            pc,
            reason,
            live,
            fixup: Fixup::None,
            pending,
            stack_delta: 0,
        }
    }

    pub(crate) fn code(self) -> u32 {
        self.reason.code(self.live) | self.fixup.code()
    }
}

/// Code that is seldom run, and so goes after the rest.
#[derive(Clone, Copy)]
pub(super) enum Stub {
    Exit(SideExit),
    /// Where a link leads until it is patched.
    Unlinked {
        key: Key,
        live: Flags,
        site: Offset,
    },
    /// Charges the pending count of an edge that was never taken, and follows it.
    ChargeAndLink {
        key: Key,
        live: Flags,
        pending: i32,
        /// The inlined calls that it leaves unfinished.
        depth: u8,
    },
    /// Exits with the reason that a helper left in ECX.
    HelperExit {
        pc: Pc,
        pending: i32,
    },
    /// Undoes the start of a division, and exits.
    DivideError(SideExit),
}

impl Emitter<'_> {
    pub(super) fn emit_stub(&mut self, stub: Stub) {
        match stub {
            Stub::Exit(exit) => self.side_exit(exit),
            Stub::Unlinked { key, live, site } => {
                let stub = self.code.here();
                self.out.links.push((key, Link { site, stub }));
                self.side_exit(SideExit::new(key.pc, Reason::Unlinked, live, 0));
            }
            Stub::ChargeAndLink {
                key,
                live,
                pending,
                depth,
            } => {
                self.charge(pending);
                self.make_calls_real(depth);
                self.link(Transfer::Jump, key, live);
            }
            Stub::HelperExit { pc, pending } => {
                self.exit_with_code_in_ecx(pc, pending, (Transfer::Jump, self.runtime.exit));
            }
            Stub::DivideError(exit) => {
                self.undo_division();
                self.side_exit(exit);
            }
        }
    }

    pub(super) fn stub(&mut self, stub: Stub) -> Place {
        let label = self.code.label();
        self.stubs.push((label, stub));
        Place::Label(label)
    }

    /// An exit with nothing of this instruction done.
    pub(super) fn before(&self, reason: Reason) -> SideExit {
        let (fixup, after, until) = self.deferred;
        let is_due = after < self.index && self.index <= until;
        SideExit {
            fixup: if is_due { fixup } else { Fixup::None },
            stack_delta: self.stack_delta,
            ..SideExit::new(
                self.node.instruction.pc,
                reason,
                self.node.live_before,
                self.pending,
            )
        }
    }

    /// Where to jump, before changing anything, to leave this instruction to the interpreter.
    pub(super) fn give_up(&mut self) -> Place {
        self.stub(Stub::Exit(self.before(Reason::Interpret)))
    }

    /// Says that the host code from here on may trap, and where the guest then stands.
    pub(super) fn trap_here(&mut self, exit: SideExit) {
        self.out.traps.push((self.code.here(), exit));
    }

    pub(super) fn side_exit(&mut self, exit: SideExit) {
        self.code.add_to_sp(Width::Dword, exit.stack_delta);
        self.code.constant(RCX, exit.code());
        let way = match exit.reason {
            Reason::OutOfFuel => (Transfer::Call, self.runtime.out_of_fuel),
            _ => (Transfer::Jump, self.runtime.exit),
        };
        self.exit_with_code_in_ecx(exit.pc, exit.pending, way);
    }

    fn exit_with_code_in_ecx(
        &mut self,
        pc: Pc,
        pending: i32,
        (transfer, routine): (Transfer, Offset),
    ) {
        self.charge(pending);
        self.code.constant(R10, mode::pack(pc, self.mode));
        self.code.transfer(transfer, Place::Runtime(routine));
    }

    /// Gives the host a return address for each inlined call, as other blocks expect.
    pub(super) fn make_calls_real(&mut self, depth: u8) {
        let lookup = self.runtime.return_lookup(self.mode);
        for _ in 0..depth {
            let rest = self.code.label();
            self.code.transfer(Transfer::Call, Place::Label(rest));
            self.code.transfer(Transfer::Jump, Place::Runtime(lookup));
            self.code.place(rest);
        }
    }

    /// A stub that follows an edge to `key` once this instruction is done.
    pub(super) fn charge_and_link(&mut self, key: Key, live: Flags) -> Place {
        self.stub(Stub::ChargeAndLink {
            key,
            live,
            pending: self.pending + 1,
            depth: self.node.depth,
        })
    }

    /// Emits a transfer that the cache will point at the translation for `key`.
    pub(super) fn link(&mut self, transfer: Transfer, key: Key, live: Flags) {
        let label = self.code.label();
        self.code.transfer(transfer, Place::Label(label));
        let site = self.code.here() - 4;
        self.stubs.push((label, Stub::Unlinked { key, live, site }));
    }
}
