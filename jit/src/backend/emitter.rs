//! Walks a region, and hands each instruction to the module for its subject.

use dosplus_cpu::Flags;
use dynasmrt::DynamicLabel;

use super::code::{Code, Host, Place, Transfer};
use super::exit::{SideExit, Stub};
use super::runtime::Runtime;
use super::translation::{Entry, Tier, Translation};
use super::wrap::Proofs;
use crate::context::{Fixup, Reason};
use crate::frontend::effects::Flow;
use crate::frontend::ir::{Op, Operand};
use crate::frontend::region::Node;
use crate::frontend::spans::{self, Needs};
use crate::host::Offset;
use crate::mode::{Key, Mode, Pc};

pub(super) struct Emitter<'a> {
    pub(super) code: Code,
    pub(super) runtime: &'a Runtime,
    pub(super) mode: Mode,
    pub(super) nodes: &'a [Node],
    /// The node being translated, and its index.
    pub(super) node: &'a Node,
    pub(super) index: usize,
    pub(super) labels: Vec<Option<DynamicLabel>>,
    /// Those that an earlier try has found out of reach of a short jump.
    pub(super) far_labels: &'a [DynamicLabel],
    /// Instructions before this one that have run but are not yet taken from the fuel.
    pub(super) pending: i32,
    /// The pending count that each label expects, once an edge has fixed it.
    pub(super) pending_at_label: Vec<Option<i32>>,
    /// The node before which the fuel is next checked.
    pub(super) check_at: usize,
    pub(super) style: Style,
    /// The x87 instruction whose exception, if any, the host has yet to deliver.
    pub(super) undelivered: Option<SideExit>,
    /// What pushes and pops have yet to add to ESP. On a 16-bit stack, the proofs allow it.
    pub(super) stack_delta: i32,
    /// By node, for a second translation in real mode. In a first, proofs cost more than they save.
    pub(super) needs_before: Vec<Needs>,
    pub(super) proofs: Proofs,
    pub(super) proofs_at_label: Vec<Option<Proofs>>,
    /// ESP or EBP, and a displacement from it that is known to be above the floor of SS.
    pub(super) probed: Option<(Host, i32)>,
    /// What the flags lack, from the instruction after the first of two indexes to the second.
    pub(super) deferred: (Fixup, usize, usize),
    /// A register that a scratch register has a copy of, and where the code ends that has left it.
    pub(super) leftover: Option<(Operand, Host, Offset)>,
    pub(super) stubs: Vec<(DynamicLabel, Stub)>,
    pub(super) out: Translation,
}

/// What a translation is made for.
#[derive(Clone, Copy)]
pub(crate) struct Style {
    pub(crate) tier: Tier,
    /// Whether every flag must be right when the fuel runs out.
    pub(crate) is_exact: bool,
    /// Whether the head is likely to be the target of an indirect transfer. Its comparison then
    /// comes just before it, and otherwise lies among the stubs.
    pub(crate) is_looked_up: bool,
}

/// Translates `nodes` into code for offset 0.
pub(crate) fn translate(nodes: &[Node], head: Key, style: Style, runtime: &Runtime) -> Translation {
    let mut far_labels = Vec::new();
    loop {
        let emitter = emit_body(nodes, head, style, runtime, &far_labels);
        let failed: Vec<_> = emitter.code.out_of_reach().collect();
        if failed.is_empty() {
            return emitter.finish();
        }
        far_labels.extend(failed);
    }
}

fn emit_body<'a>(
    nodes: &'a [Node],
    head: Key,
    style: Style,
    runtime: &'a Runtime,
    far_labels: &'a [DynamicLabel],
) -> Emitter<'a> {
    let mut code = Code::new(nodes.len(), runtime.profile);
    let mut emitter = Emitter {
        labels: nodes
            .iter()
            .map(|node| node.is_label.then(|| code.label()))
            .collect(),
        pending_at_label: nodes
            .iter()
            .map(|node| node.is_entry().then_some(0))
            .collect(),
        far_labels,
        code,
        runtime,
        mode: head.mode,
        nodes,
        node: &nodes[0],
        index: 0,
        pending: 0,
        check_at: 0,
        style,
        undelivered: None,
        stack_delta: 0,
        needs_before: match head.mode.is_protected() || style.tier == Tier::First {
            true => Vec::new(),
            false => spans::analyse(nodes),
        },
        proofs: Proofs::new(runtime.profile.is_wide()),
        proofs_at_label: vec![None; nodes.len()],
        probed: None,
        deferred: (Fixup::None, 0, 0),
        leftover: None,
        stubs: Vec::with_capacity(nodes.len()),
        out: Translation {
            marks: Vec::with_capacity(nodes.len()),
            ..Translation::default()
        },
    };
    if style.is_looked_up {
        emitter.verify(head, runtime.lookup_miss);
    }
    for (index, node) in nodes.iter().enumerate() {
        (emitter.index, emitter.node) = (index, node);
        emitter.emit_node(head);
    }
    emitter
}

impl Emitter<'_> {
    fn emit_node(&mut self, head: Key) {
        let instruction = self.node.instruction;
        self.out.marks.push((instruction.pc, self.code.here()));
        if let Some(label) = self.labels[self.index] {
            self.code.place(label);
            (self.stack_delta, self.probed, self.leftover) = (0, None, None);
            self.take_proofs();
            self.pending = *self.pending_at_label[self.index].get_or_insert(0);
        }
        if self.node.is_entry() {
            let direct = self.code.here();
            self.out.entries.push(Entry {
                key: if self.index == 0 {
                    head
                } else {
                    self.key(instruction.pc)
                },
                direct,
                verifying: 0,
                // True of a head whose comparison comes just before. The others get theirs later.
                mismatch: direct.saturating_sub(4),
            });
        }
        self.account_for_fuel();
        self.update_sp_if_needed();
        if self.style.is_exact && instruction.shadows_interrupts() {
            // It may be the last of a run, and only the interpreter records the shadow.
            return self.emit_op(Op::Interpret);
        }
        self.prove();
        self.emit_op(instruction.op);
        self.age_probe();
        if !self.needs_before.is_empty() {
            self.join_words();
            self.age_proofs();
        }
        if let Some(segment) = instruction.loads_tracked_segment(self.mode) {
            self.update_sp();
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
            Op::Extend(sign, width, to, narrow, from) => self.extend(sign, width, to, narrow, from),
            Op::LoadAddress(width, to, address) => self.load_address(width, to, address),
            Op::LoadFar(segment, width, to, address) => self.load_far(segment, width, to, address),
            Op::SwapBytes(register) => asm!(self.code; bswap Rd(Host::from(register).0)),
            Op::Translate(table) => self.xlat(table),
            Op::SetIf(condition, to) => self.set_if(condition, to),
            Op::BitTest(op, width, operand, bit) => self.bit_test(op, width, operand, bit),
            Op::BitScan(direction, width, to, from) => self.bit_scan(direction, width, to, from),
            Op::DoubleShift(direction, width, to, from, count) => {
                self.double_shift(direction, width, to, from, count)
            }
            Op::Alu(..) if self.only_moves_sp() => self.move_sp(op.stack_change().unwrap_or(0)),
            Op::Alu(alu, width, to, from) => self.alu(alu, width, to, from),
            Op::Test(width, first, second) => self.test(width, first, second),
            Op::Unary(unary, width, operand) => self.unary(unary, width, operand),
            Op::Shift(shift, width, operand, count) => self.shift(shift, width, operand, count),
            Op::Multiply(sign, width, operand) => self.multiply(sign, width, operand),
            Op::MultiplyBy(width, to, from, factor) => self.multiply_by(width, to, from, factor),
            Op::Divide(sign, width, operand) => self.divide(sign, width, operand),
            Op::SetDirection(down) => self.set_direction(down),
            Op::SetInterrupt(enabled) => self.set_interrupt(enabled),
            Op::Push(width, operand) => self.push(width, operand),
            Op::Pop(width, operand) => self.pop(width, operand),
            Op::PushAll(width) => self.push_all(width),
            Op::PopAll(width) => self.pop_all(width),
            Op::PushFlags(width) => self.push_flags(width),
            Op::PopFlags(width) => self.pop_flags(width),
            Op::Enter(size) => self.enter(size),
            Op::Leave => self.leave(),
            Op::String(form) => self.string(form),
            Op::Repeat(form, condition) => self.repeat(form, condition),
            Op::Float(float) => self.float(float),
            Op::Branch(condition, _) => self.branch(condition),
            Op::Jump(target) => self.jump(target),
            Op::Call(target) => self.call(target),
            Op::Return(distance, released) => self.ret(distance, released),
            Op::Descend(distance) => self.descend(distance),
            Op::Ascend(distance, released, expected) => self.ascend(distance, released, expected),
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
        let labels = (self.nodes.iter().zip(std::mem::take(&mut self.labels)))
            .filter_map(|(node, label)| label.filter(|_| node.is_entry()));
        for (index, label) in labels.enumerate().skip(self.style.is_looked_up.into()) {
            let key = self.out.entries[index].key;
            self.out.entries[index].verifying = self.code.here();
            self.verify(key, self.runtime.lookup_miss);
            self.out.entries[index].mismatch = self.code.here() - 4;
            self.code.transfer(Transfer::Jump, Place::Label(label));
        }
        let relocations = std::mem::take(&mut self.code.relocations);
        let mut crossings = std::mem::take(&mut self.code.jumps);
        let code = self.code.finish();
        crossings.retain(|&site| {
            let field = code[site as usize..]
                .first_chunk()
                .expect("it has four bytes");
            let target = (site + 4).wrapping_add(u32::from_le_bytes(*field));
            (site < self.out.stubs) != (target < self.out.stubs)
        });
        Translation {
            relocations,
            crossings,
            code,
            tier: self.style.tier,
            ..self.out
        }
    }

    pub(super) fn key(&self, pc: Pc) -> Key {
        Key::new(pc, self.mode)
    }

    /// Whether registers have upper halves, which a write of 16 bits must keep.
    pub(super) fn is_wide(&self) -> bool {
        self.runtime.profile.is_wide()
    }

    /// Whether any of `flags` is needed after this instruction.
    pub(super) fn needs(&self, flags: Flags) -> bool {
        self.node.live_after.intersects(flags)
    }
}
