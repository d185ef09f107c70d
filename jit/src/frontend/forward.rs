//! Takes a word from a register that is known to hold it, in place of loading it again.
//!
//! Compilers of the time store a variable and load it straight back, and load a far pointer for
//! each use. This is for real mode, where an access has no effect but its value.

use dosplus_cpu::{Reg16, Sreg};

use super::effects::Store;
use super::ir::{Address, Op, Operand, Width};
use super::region::Node;

const ES: Operand = Operand::Segment(Sreg::Es);
/// The registers that are followed, in the order of [`Copies`].
const HOLDERS: [Operand; 7] = [
    Operand::General(Reg16::Ax),
    Operand::General(Reg16::Cx),
    Operand::General(Reg16::Dx),
    Operand::General(Reg16::Bx),
    Operand::General(Reg16::Si),
    Operand::General(Reg16::Di),
    ES,
];

/// A word of the frame, or at a fixed offset in DS.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Variable {
    segment: Sreg,
    displacement: u16,
}

impl Variable {
    fn at(address: Address) -> Option<Self> {
        let is_plain = (address.size, address.index, address.patched) == (Width::Word, None, None);
        let is_named = matches!(
            (address.segment, address.base),
            (Sreg::Ss, Some(Reg16::Bp)) | (Sreg::Ds, None)
        );
        (is_plain && is_named).then_some(Self {
            segment: address.segment,
            displacement: address.displacement as u16,
        })
    }

    /// Whether a store of `bytes` at `other` is sure to miss it.
    fn is_apart(self, other: Self, bytes: u8) -> bool {
        let distance = self.displacement.wrapping_sub(other.displacement);
        self.segment == other.segment && (bytes.into()..u16::MAX).contains(&distance)
    }
}

/// For each of [`HOLDERS`], a variable that has the same value.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
struct Copies([Option<Variable>; HOLDERS.len()]);

impl Copies {
    fn set(&mut self, holder: Operand, variable: Option<Variable>) {
        if let Some(index) = HOLDERS.iter().position(|&it| it == holder) {
            self.0[index] = variable;
        }
    }

    /// The variable that `operand` is, or has the value of.
    fn source(&self, operand: Operand) -> Option<Variable> {
        match operand {
            Operand::Memory(address) => Variable::at(address),
            _ => self.0[HOLDERS.iter().position(|&it| it == operand)?],
        }
    }

    fn are_equal(&self, register: Operand, other: Operand) -> bool {
        (self.source(register)).is_some_and(|it| self.source(other) == Some(it))
    }

    /// A general register with the value of `operand`, or else that itself.
    fn cheapest(&self, operand: Operand) -> Operand {
        let is_memory = matches!(operand, Operand::Memory(_));
        let mut holders = HOLDERS.into_iter().filter(|&it| is_memory && it != ES);
        (holders.find(|&it| self.are_equal(it, operand))).unwrap_or(operand)
    }

    /// An instruction that has the same effect as `op`.
    fn simplify(&self, op: Op) -> Op {
        const WORD: Width = Width::Word;
        match op {
            Op::LoadFar(Sreg::Es, WORD, to, at)
                if self.are_equal(ES, Operand::Memory(at.plus(2))) =>
            {
                self.simplify(Op::Move(WORD, Operand::General(to), Operand::Memory(at)))
            }
            Op::Move(WORD, to @ (Operand::General(_) | ES), from) => match self.are_equal(to, from)
            {
                true => Op::Nop,
                false => Op::Move(WORD, to, self.cheapest(from)),
            },
            Op::Alu(alu, WORD, to, from) => Op::Alu(alu, WORD, to, self.cheapest(from)),
            Op::Push(WORD, from) => Op::Push(WORD, self.cheapest(from)),
            _ => op,
        }
    }

    fn forget(&mut self, is_lost: impl Fn(Variable) -> bool) {
        (self.0.iter_mut()).for_each(|it| *it = it.filter(|&variable| !is_lost(variable)));
    }

    fn follow(&mut self, op: Op) {
        let before = *self;
        for holder in HOLDERS {
            let is_changed = match holder {
                Operand::General(register) => op.may_change(register),
                _ => op.loaded_segment() == Some(Sreg::Es),
            };
            if is_changed {
                self.set(holder, None);
            }
        }
        match op.store() {
            Store::None => {}
            Store::At(address, bytes) => {
                let stored = Variable::at(address);
                self.forget(|it| !stored.is_some_and(|stored| it.is_apart(stored, bytes)));
            }
            Store::Stack | Store::String => *self = Self::default(),
        }
        match op {
            Op::Move(Width::Word, Operand::Memory(to), from) if Variable::at(to).is_some() => {
                self.set(from, Variable::at(to));
            }
            Op::Move(Width::Word, to, from) => self.set(to, before.source(from)),
            Op::LoadFar(segment, Width::Word, to, at) => {
                self.set(Operand::General(to), Variable::at(at));
                self.set(Operand::Segment(segment), Variable::at(at.plus(2)));
            }
            _ => {}
        }
        let has_moved = |it: Variable| it.segment == Sreg::Ss && op.may_change(Reg16::Bp);
        self.forget(|it| has_moved(it) || op.loaded_segment() == Some(it.segment));
    }

    fn meet(self, other: Self) -> Self {
        Self(std::array::from_fn(|at| {
            self.0[at].filter(|_| self.0[at] == other.0[at])
        }))
    }
}

/// Rewrites the loads of a real-mode region.
pub(crate) fn forward(nodes: &mut [Node]) {
    // Nothing is known where other blocks may enter. Within an inlined routine, none can.
    let is_open = |node: &Node| node.is_header && node.depth == 0;
    let mut before: Vec<_> = nodes
        .iter()
        .map(|node| is_open(node).then(Copies::default))
        .collect();
    let mut has_lost = true;
    while std::mem::take(&mut has_lost) {
        for (index, node) in nodes.iter().enumerate() {
            let Some(mut copies) = before[index] else {
                continue;
            };
            copies.follow(node.instruction.op);
            for to in node.successors() {
                let met = Some(before[to].map_or(copies, |earlier| earlier.meet(copies)));
                has_lost |= std::mem::replace(&mut before[to], met) != met && to <= index;
            }
        }
    }
    for (node, copies) in nodes.iter_mut().zip(before) {
        node.instruction.op = copies.unwrap_or_default().simplify(node.instruction.op);
    }
}
