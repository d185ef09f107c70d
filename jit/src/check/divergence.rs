//! The report of a difference between the engines.

use std::fmt;

use dosplus_bus::{FarPtr, Linear32};
use dosplus_cpu::{Cpu, Sreg};

use super::Case;
use super::difference::{Difference, descriptors, fpu_fields, registers};

/// The JIT and the interpreter disagree. Displayed, it is a report of many lines.
#[derive(Debug, thiserror::Error)]
pub struct Divergence {
    pub(super) case: Case,
    pub(super) finding: Finding,
    /// The state before the block, and its length.
    pub(super) before: Cpu,
    pub(super) instructions: u64,
    pub(super) trace: Vec<(Location, String)>,
    pub(super) listings: Vec<String>,
    pub(super) differences: Vec<Difference>,
}

/// How closely the fault could be placed.
#[derive(Clone, Copy, Debug)]
pub(super) enum Finding {
    /// This instruction is wrong even when it is translated alone. `before` others ran first.
    Instruction { pc: Location, before: u64 },
    /// The block is wrong, though each of its instructions is right alone.
    Block,
    /// This byte has changed, and a translation of it was not withdrawn.
    Stale(Linear32),
    /// A new translation of the block is right.
    Elsewhere,
    /// A replay does not show the fault.
    Unrepeatable,
}

/// CS:EIP.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Location {
    segment: u16,
    offset: u32,
    is_wide: bool,
}

impl Location {
    pub(super) fn of(cpu: &Cpu) -> Self {
        Self {
            segment: cpu.cs(),
            offset: cpu.eip(),
            is_wide: cpu.descriptor(Sreg::Cs).is_big(),
        }
    }
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let digits = if self.is_wide { 8 } else { 4 };
        write!(f, "{:04X}:{:0digits$X}", self.segment, self.offset)
    }
}

impl Divergence {
    /// Where the first block that goes wrong starts. Of a 32-bit offset this has the low half,
    /// and the report has all.
    pub fn block(&self) -> FarPtr {
        self.before.pc()
    }

    /// The instruction at fault, if it goes wrong when translated alone.
    pub fn instruction(&self) -> Option<FarPtr> {
        match self.finding {
            Finding::Instruction { pc, .. } => Some(FarPtr::new(pc.segment, pc.offset as u16)),
            _ => None,
        }
    }

    /// A case that shows the divergence again.
    pub fn case(&self) -> &Case {
        &self.case
    }
}

impl fmt::Display for Divergence {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (block, count) = (Location::of(&self.before), self.before.instructions);
        writeln!(
            f,
            "the JIT and the interpreter differ in the block at {block}, after {count} instructions"
        )?;
        match self.finding {
            Finding::Instruction { pc, .. } => writeln!(
                f,
                "The instruction at {pc} is wrong even when translated alone."
            ),
            Finding::Block => writeln!(
                f,
                "Each instruction is right alone, but not the block as a whole."
            ),
            Finding::Stale(at) => writeln!(
                f,
                "The byte at {:05X} has changed, but its translation is still in use.",
                at.0
            ),
            Finding::Elsewhere => writeln!(
                f,
                "A new translation is right, so the fault is in the cache or the dispatcher."
            ),
            Finding::Unrepeatable => writeln!(
                f,
                "A replay does not repeat it, so the cause may lie earlier."
            ),
        }?;

        writeln!(f, "\nGuest code, as the interpreter ran it:")?;
        for (pc, text) in &self.trace {
            let mark = match self.finding {
                Finding::Instruction { pc: wrong, .. } if wrong == *pc => '>',
                _ => ' ',
            };
            writeln!(f, "{mark} {pc}  {text}")?;
        }
        if let more @ 1.. = self.instructions.saturating_sub(self.trace.len() as u64) {
            writeln!(f, "  and {more} more")?;
        }
        for listing in &self.listings {
            write!(f, "\nHost code:\n{listing}")?;
        }

        write!(f, "\nState before:")?;
        for (index, (name, value)) in registers(&self.before).iter().enumerate() {
            write!(
                f,
                "{} {name}={value}",
                if index % 8 == 0 { "\n " } else { "" }
            )?;
        }
        descriptors(&self.before).try_for_each(|(name, value)| write!(f, "\n  {name}: {value}"))?;
        if self.before.has_fpu() && self.before.fpu.tags() != 0xFFFF {
            fpu_fields(&self.before)
                .try_for_each(|(name, value)| write!(f, "\n  {name}={value}"))?;
        }

        write!(f, "\n\n{:<16}{:<21} JIT", "Differences:", "interpreter")?;
        for Difference {
            what,
            interpreter,
            jit,
        } in &self.differences
        {
            write!(f, "\n  {what:<14}{interpreter:<21} {jit}")?;
        }
        Ok(())
    }
}
