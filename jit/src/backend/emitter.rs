//! Walks a region, and hands each instruction to the module for its subject.

use dosplus_bus::FarPtr;
use dosplus_cpu::Flags;
use dynasmrt::DynamicLabel;

use super::code::{Code, Place, R10, RCX, Transfer};
use super::runtime::Runtime;
use crate::context::Reason;
use crate::frontend::effects::Flow;
use crate::frontend::ir::Op;
use crate::frontend::region::Node;
use crate::host::Offset;
use crate::mode::{self, Key, Mode};

/// A way into a translation.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Entry {
    pub(crate) key: Key,
    pub(crate) direct: Offset,
    /// Compares R10 with its key first, for the lookup table.
    pub(crate) verifying: Offset,
}

/// A jump or call to another translation, which the cache patches.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Link {
    /// Where its 32-bit displacement is.
    pub(crate) site: Offset,
    /// Where it leads while there is no such translation.
    pub(crate) stub: Offset,
}

/// Where the guest stands if a host instruction traps. The interpreter runs `pc` next.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Trap {
    pub(crate) pc: FarPtr,
    pub(crate) live: Flags,
    pub(crate) pending: i32,
}

#[derive(Debug, Default)]
pub(crate) struct Translation {
    pub(crate) code: Vec<u8>,
    pub(crate) entries: Vec<Entry>,
    pub(crate) links: Vec<(Key, Link)>,
    /// Each guest instruction's IP, and where its host code starts.
    pub(crate) marks: Vec<(u16, Offset)>,
    /// Where the out-of-line stubs start.
    pub(crate) stubs: Offset,
    /// The host instructions that may trap, in order.
    pub(crate) traps: Vec<(Offset, Trap)>,
    pub(crate) uses_fpu: bool,
}

/// A way out of generated code.
#[derive(Clone, Copy)]
pub(super) struct SideExit {
    pub(super) pc: FarPtr,
    pub(super) reason: Reason,
    pub(super) live: Flags,
    pub(super) pending: i32,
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
    },
    /// Exits with the reason that a helper left in ECX.
    HelperExit {
        pc: FarPtr,
        pending: i32,
    },
    /// Undoes the start of a division, and exits.
    DivideError(SideExit),
    /// Finds the target of an indirect call.
    Lookup {
        segment: Option<u16>,
    },
}

pub(super) struct Emitter<'a> {
    pub(super) code: Code,
    pub(super) runtime: &'a Runtime,
    pub(super) mode: Mode,
    pub(super) nodes: &'a [Node],
    /// The node being translated, and its index.
    pub(super) node: &'a Node,
    pub(super) index: usize,
    pub(super) labels: Vec<Option<DynamicLabel>>,
    /// Instructions before this one that have run but are not yet taken from the fuel.
    pub(super) pending: i32,
    /// The pending count that each label expects, once an edge has fixed it.
    pub(super) pending_at_label: Vec<Option<i32>>,
    /// The node before which the fuel is next checked.
    pub(super) check_at: usize,
    /// Whether every flag must be right when the fuel runs out.
    pub(super) exact: bool,
    /// The x87 instruction whose exception, if any, the host has yet to deliver.
    pub(super) undelivered: Option<Trap>,
    stubs: Vec<(DynamicLabel, Stub)>,
    pub(super) out: Translation,
}

/// Translates `nodes` into code that will be placed at `start`.
pub(crate) fn translate(
    nodes: &[Node],
    head: Key,
    exact: bool,
    runtime: &Runtime,
    start: Offset,
) -> Translation {
    let mut code = Code::new(start, nodes.len());
    let mut emitter = Emitter {
        labels: nodes
            .iter()
            .map(|node| node.is_label.then(|| code.label()))
            .collect(),
        pending_at_label: nodes
            .iter()
            .map(|node| node.is_entry.then_some(0))
            .collect(),
        code,
        runtime,
        mode: head.mode,
        nodes,
        node: &nodes[0],
        index: 0,
        pending: 0,
        check_at: 0,
        exact,
        undelivered: None,
        stubs: Vec::with_capacity(nodes.len()),
        out: Translation {
            marks: Vec::with_capacity(nodes.len()),
            ..Translation::default()
        },
    };
    emitter.verify(head, runtime.lookup_miss);
    for (index, node) in nodes.iter().enumerate() {
        (emitter.index, emitter.node) = (index, node);
        emitter.emit_node(head, start);
    }
    emitter.finish()
}

impl Emitter<'_> {
    fn emit_node(&mut self, head: Key, start: Offset) {
        let Node {
            instruction,
            is_entry,
            ..
        } = *self.node;
        self.out
            .marks
            .push((instruction.pc.offset, self.code.here()));
        if let Some(label) = self.labels[self.index] {
            self.code.place(label);
            self.pending = *self.pending_at_label[self.index].get_or_insert(0);
        }
        if is_entry {
            let direct = self.code.here();
            self.out.entries.push(Entry {
                key: if self.index == 0 {
                    head
                } else {
                    self.key(instruction.pc)
                },
                direct,
                verifying: start,
            });
        }
        self.account_for_fuel();
        if self.exact && instruction.shadows_interrupts() {
            // It may be the last of a run, and only the interpreter records the shadow.
            return self.emit_op(Op::Interpret);
        }
        self.emit_op(instruction.op);
        if let Some(segment) = instruction.loads_tracked_segment() {
            self.follow_mode(segment);
        }
        if let (Flow::Next | Flow::Branch(_), Some(next)) = (instruction.flow(), self.node.next) {
            self.pending += 1;
            self.go(next);
        }
    }

    fn emit_op(&mut self, op: Op) {
        match op {
            Op::Nop => {}
            Op::Native(bytes) => self.code.bytes(bytes),
            Op::Move(width, to, from) => self.mov(width, to, from),
            Op::Exchange(width, first, second) => self.exchange(width, first, second),
            Op::LoadAddress(to, address) => self.effective_address(to.into(), address),
            Op::LoadFar(segment, to, address) => self.load_far(segment, to, address),
            Op::Translate(segment) => self.xlat(segment),
            Op::Alu(alu, width, to, from) => self.alu(alu, width, to, from),
            Op::Test(width, first, second) => self.test(width, first, second),
            Op::Unary(unary, width, operand) => self.unary(unary, width, operand),
            Op::Shift(shift, width, operand, count) => self.shift(shift, width, operand, count),
            Op::Multiply(sign, width, operand) => self.multiply(sign, width, operand),
            Op::MultiplyBy(to, from, factor) => self.multiply_by(to, from, factor),
            Op::Divide(sign, width, operand) => self.divide(sign, width, operand),
            Op::SetDirection(down) => self.set_direction(down),
            Op::SetInterrupt(enabled) => self.set_interrupt(enabled),
            Op::Push(operand) => self.push(operand),
            Op::Pop(operand) => self.pop(operand),
            Op::PushAll => self.push_all(),
            Op::PopAll => self.pop_all(),
            Op::PushFlags => self.push_flags(),
            Op::PopFlags => self.pop_flags(),
            Op::Enter(size) => self.enter(size),
            Op::Leave => self.leave(),
            Op::String(form) => self.string(form),
            Op::Repeat(form, condition) => self.repeat(form, condition),
            Op::Float(float) => self.float(float),
            Op::Branch(condition, _) => self.branch(condition),
            Op::Jump(target) => self.jump(target),
            Op::Call(target) => self.call(target),
            Op::Return(distance, released) => self.ret(distance, released),
            Op::Interrupt(vector) => self.interrupt(vector),
            Op::InterruptOnOverflow => self.interrupt_on_overflow(),
            Op::InterruptReturn => self.iret(),
            Op::Halt => self.halt(),
            Op::Select(selector) => self.select(selector),
            Op::Interpret => self.side_exit(self.before(Reason::Interpret)),
        }
    }

    fn finish(mut self) -> Translation {
        self.out.stubs = self.code.here();
        while let Some((label, stub)) = self.stubs.pop() {
            self.code.place(label);
            self.emit_stub(stub);
        }
        for index in 1..self.out.entries.len() {
            let Entry { key, direct, .. } = self.out.entries[index];
            self.out.entries[index].verifying = self.code.here();
            self.verify(key, self.runtime.lookup_miss);
            self.code.transfer(Transfer::Jump, Place::Offset(direct));
        }
        Translation {
            code: self.code.finish(),
            ..self.out
        }
    }

    fn emit_stub(&mut self, stub: Stub) {
        match stub {
            Stub::Exit(exit) => self.side_exit(exit),
            Stub::Unlinked { key, live, site } => {
                self.out.links.push((
                    key,
                    Link {
                        site,
                        stub: self.code.here(),
                    },
                ));
                self.side_exit(SideExit {
                    pc: key.pc,
                    reason: Reason::Unlinked,
                    live,
                    pending: 0,
                });
            }
            Stub::ChargeAndLink { key, live, pending } => {
                self.charge(pending);
                self.link(Transfer::Jump, key, live);
            }
            Stub::HelperExit { pc, pending } => self.exit_with_code_in_ecx(pc, pending),
            Stub::DivideError(exit) => {
                self.undo_division();
                self.side_exit(exit);
            }
            Stub::Lookup { segment } => self.runtime.emit_lookup(&mut self.code, segment),
        }
    }

    pub(super) fn stub(&mut self, stub: Stub) -> Place {
        let label = self.code.label();
        self.stubs.push((label, stub));
        Place::Label(label)
    }

    /// An exit with nothing of this instruction done.
    pub(super) fn before(&self, reason: Reason) -> SideExit {
        SideExit {
            pc: self.node.instruction.pc,
            reason,
            live: self.node.live_before,
            pending: self.pending,
        }
    }

    /// Where to jump, before changing anything, to leave this instruction to the interpreter.
    pub(super) fn give_up(&mut self) -> Place {
        self.stub(Stub::Exit(self.before(Reason::Interpret)))
    }

    /// Like [`Self::give_up`], for a host instruction that traps.
    pub(super) fn trap_before(&self) -> Trap {
        Trap {
            pc: self.node.instruction.pc,
            live: self.node.live_before,
            pending: self.pending,
        }
    }

    /// Says that the next host instruction may trap.
    pub(super) fn trap_here(&mut self, trap: Trap) {
        self.out.traps.push((self.code.here(), trap));
    }

    pub(super) fn side_exit(&mut self, exit: SideExit) {
        self.code.constant(RCX, exit.reason.code(exit.live));
        self.exit_with_code_in_ecx(exit.pc, exit.pending);
    }

    fn exit_with_code_in_ecx(&mut self, pc: FarPtr, pending: i32) {
        self.charge(pending);
        self.code.constant(R10, mode::pack(pc) as u32);
        self.code
            .transfer(Transfer::Jump, Place::Offset(self.runtime.exit));
    }

    /// Emits a transfer that the cache will point at the translation for `key`.
    pub(super) fn link(&mut self, transfer: Transfer, key: Key, live: Flags) {
        let label = self.code.label();
        self.code.transfer(transfer, Place::Label(label));
        self.stubs.push((
            label,
            Stub::Unlinked {
                key,
                live,
                site: self.code.here() - 4,
            },
        ));
    }

    pub(super) fn key(&self, pc: FarPtr) -> Key {
        Key::new(pc, self.mode)
    }

    /// Whether any of `flags` is needed after this instruction.
    pub(super) fn needs(&self, flags: Flags) -> bool {
        self.node.live_after.intersects(flags)
    }
}
