//! Finds how far from each register real-mode code is about to reach.
//!
//! One comparison can then show that none of those offsets wraps. This only says where such a
//! comparison would pay: the backend trusts nothing but the comparisons that it has emitted.

use dosplus_cpu::Reg16;

use super::effects::Flow;
use super::ir::{Address, Alu, Distance, Op, Operand, Target, Width};
use super::region::Node;

/// The registers that 16-bit offsets are made from.
pub(crate) const BASES: [Reg16; 5] = [Reg16::Bx, Reg16::Sp, Reg16::Bp, Reg16::Si, Reg16::Di];

/// The displacements from `low` to `high`. It always holds 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Span {
    pub(crate) low: i32,
    pub(crate) high: i32,
}

impl Span {
    pub(crate) fn holds(self, displacement: i32) -> bool {
        (self.low..=self.high).contains(&displacement)
    }

    pub(crate) fn with(self, displacement: i32) -> Self {
        Self {
            low: self.low.min(displacement),
            high: self.high.max(displacement),
        }
    }

    pub(crate) fn plus(self, bytes: i32) -> Self {
        Self::default()
            .with(self.low + bytes)
            .with(self.high + bytes)
    }

    pub(crate) fn union(self, other: Self) -> Self {
        self.with(other.low).with(other.high)
    }

    pub(crate) fn intersection(self, other: Self) -> Self {
        Self {
            low: self.low.max(other.low),
            high: self.high.min(other.high),
        }
    }
}

/// The offsets that will be made from a register before it changes, and how many.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Need {
    pub(crate) span: Span,
    pub(crate) uses: u32,
}

impl Need {
    fn add(&mut self, other: Self) {
        self.span = self.span.union(other.span);
        self.uses = self.uses.saturating_add(other.uses);
    }

    fn at(displacement: i32) -> Self {
        Self {
            span: Span::default().with(displacement),
            uses: 1,
        }
    }
}

/// By register.
pub(crate) type Needs = [Need; 8];

impl Address {
    /// If it is a register plus a constant: those two, with the constant as it was likely meant.
    pub(crate) fn displaced_base(self) -> Option<(Reg16, i32)> {
        // A frame lies on both sides of BP. With another register, a large constant is a table's.
        const FIRST_NEGATIVE: [u32; 2] = [0xFF00, 0x8000];
        let is_plain = self.size == Width::Word && self.index.is_none() && self.patched.is_none();
        let base = self.base.filter(|_| is_plain)?;
        let is_negative = self.displacement >= FIRST_NEGATIVE[usize::from(base == Reg16::Bp)];
        Some((
            base,
            self.displacement as i32 - (i32::from(is_negative) << 16),
        ))
    }
}

impl Op {
    /// What it adds to SP, if that is a constant.
    pub(crate) fn stack_change(self) -> Option<i32> {
        const SP: Operand = Operand::General(Reg16::Sp);
        Some(match self {
            Self::Push(width, _) | Self::PushFlags(width) => -i32::from(width.bytes()),
            Self::Pop(width, _) | Self::PopFlags(width) => width.bytes().into(),
            Self::Call(Target::Near(_) | Target::NearIndirect(_))
            | Self::Descend(Distance::Near) => -2,
            Self::Call(_) | Self::Descend(Distance::Far) => -4,
            Self::Interrupt(_) => -6,
            Self::Return(distance, released) | Self::Ascend(distance, released, _) => {
                i32::from(released) + if distance == Distance::Near { 2 } else { 4 }
            }
            Self::Enter(bytes) => -2 - i32::from(bytes),
            Self::Alu(Alu::Add, Width::Word, SP, Operand::Immediate(n)) => Width::Word.extend(n),
            Self::Alu(Alu::Sub, Width::Word, SP, Operand::Immediate(n)) => -Width::Word.extend(n),
            _ => return None,
        })
    }

    /// The destination and source, if it copies one word register to another.
    pub(crate) fn copy(self) -> Option<(Reg16, Reg16)> {
        match self {
            Self::Move(Width::Word, Operand::General(to), Operand::General(from)) => {
                Some((to, from))
            }
            _ => None,
        }
    }
}

/// What is needed before each node.
pub(crate) fn analyse(nodes: &[Node]) -> Vec<Needs> {
    // Once a comparison has failed, each instruction answers for itself, which finds the culprit.
    let looks_ahead = !nodes.iter().any(|node| node.instruction.has_trapped);
    let mut all = vec![Needs::default(); nodes.len()];
    for (index, node) in nodes.iter().enumerate().rev() {
        let mut needs = Needs::default();
        for to in node.successors() {
            if !looks_ahead || nodes[to].is_header {
                continue;
            }
            // A branch often tests whether a pointer is valid, or skips a call. A frame is always used.
            let kept = match node.instruction.flow() {
                Flow::Next => &BASES[..],
                _ => &[Reg16::Bp],
            };
            for &base in kept {
                needs[base as usize].add(all[to][base as usize]);
            }
        }
        step_back(node.instruction.op, &mut needs);
        all[index] = needs;
    }
    all
}

/// From what is needed after `op` to what is needed before it.
fn step_back(op: Op, needs: &mut Needs) {
    let stack = &mut needs[Reg16::Sp as usize];
    let moved = op.stack_change().map(|bytes| Need {
        span: stack.span.plus(bytes),
        uses: stack.uses.saturating_add(1),
    });
    if op == Op::Leave {
        let span = std::mem::take(stack).span.plus(2);
        needs[Reg16::Bp as usize] = Need { span, uses: 2 };
        return;
    }
    if let Some((to, from)) = op.copy() {
        let need = std::mem::take(&mut needs[to as usize]);
        return needs[from as usize].add(need);
    }
    for base in BASES.into_iter().filter(|&base| op.may_change(base)) {
        needs[base as usize] = Need::default();
    }
    if let Some(need) = moved {
        needs[Reg16::Sp as usize] = need;
    }
    if let Some((base, displacement)) = op.address().and_then(Address::displaced_base) {
        let is_far = matches!(op, Op::LoadFar(..) | Op::Call(Target::FarIndirect(_)));
        for displacement in [displacement, displacement + 2]
            .into_iter()
            .take(1 + usize::from(is_far))
        {
            if displacement != 0 {
                needs[base as usize].add(Need::at(displacement));
            }
        }
    }
}
