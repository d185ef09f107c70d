//! The report of a difference between the engines.

use std::fmt;

use dosplus_bus::{FarPtr, Linear, Memory};
use dosplus_cpu::{Cpu, Flags};

use super::Case;
use super::text::{Hex, registers};

/// The most bytes of memory that a report lists.
const MOST_BYTES: usize = 16;

/// The JIT and the interpreter disagree. Displayed, it is a report of many lines.
#[derive(Debug, thiserror::Error)]
pub struct Divergence {
    pub(super) case: Case,
    pub(super) finding: Finding,
    /// The state before the block, and its length.
    pub(super) before: Cpu,
    pub(super) instructions: u64,
    pub(super) trace: Vec<(FarPtr, String)>,
    pub(super) listings: Vec<String>,
    pub(super) differences: Vec<Difference>,
}

/// How closely the fault could be placed.
#[derive(Clone, Copy, Debug)]
pub(super) enum Finding {
    /// This instruction is wrong even when it is translated alone. `before` others ran first.
    Instruction { pc: FarPtr, before: u64 },
    /// The block is wrong, though each of its instructions is right alone.
    Block,
    /// This byte has changed, and a translation of it was not withdrawn.
    Stale(Linear),
    /// A new translation of the block is right.
    Elsewhere,
    /// A replay does not show the fault.
    Unrepeatable,
}

/// Something on which the engines differ.
#[derive(Debug)]
pub(super) struct Difference {
    what: String,
    interpreter: String,
    jit: String,
}

impl Divergence {
    /// Where the first block that goes wrong starts.
    pub fn block(&self) -> FarPtr {
        self.before.pc()
    }

    /// The instruction at fault, if it goes wrong when translated alone.
    pub fn instruction(&self) -> Option<FarPtr> {
        match self.finding {
            Finding::Instruction { pc, .. } => Some(pc),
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
        let (block, count) = (self.block(), self.before.instructions);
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
                "The byte at {at} has changed, but its translation is still in use."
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
            let mark = if self.instruction() == Some(*pc) {
                '>'
            } else {
                ' '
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
        for (index, (name, value)) in registers(&self.before).enumerate() {
            write!(
                f,
                "{} {name}={value:04X}",
                if index % 8 == 0 { "\n " } else { "" }
            )?;
        }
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

impl Difference {
    /// Adds to `list` if the two values differ.
    #[inline]
    pub(super) fn note<T: PartialEq + fmt::Debug>(
        list: &mut Vec<Self>,
        what: &str,
        interpreter: T,
        jit: T,
    ) {
        if interpreter != jit {
            list.push(Self {
                what: what.into(),
                interpreter: format!("{interpreter:X?}"),
                jit: format!("{jit:X?}"),
            });
        }
    }
}

fn fpu_fields(cpu: &Cpu) -> impl Iterator<Item = (String, String)> {
    let fpu = &cpu.fpu;
    let words = [
        ("CW", fpu.control()),
        ("host CW", fpu.host_control()),
        ("SW", fpu.status()),
        ("tags", fpu.tags()),
    ];
    let stack = fpu
        .registers()
        .iter()
        .enumerate()
        .map(|(index, &(mut bytes))| {
            bytes.reverse();
            (format!("ST{index}"), Hex(&bytes).to_string())
        });
    words
        .into_iter()
        .map(|(name, word)| (format!("8087 {name}"), format!("{word:04X}")))
        .chain(stack)
        .chain([
            (
                "8087 pointers".into(),
                Hex(&fpu.snapshot()[12..28]).to_string(),
            ),
            ("8087 line".into(), Hex(&fpu.snapshot()[108..]).to_string()),
        ])
}

/// Everything in the processor, named and written out.
fn fields(cpu: &Cpu) -> impl Iterator<Item = (String, String)> {
    let words = registers(cpu).map(|(name, value)| (name, format!("{value:04X}")));
    let flags = Flags::all()
        .iter_names()
        .map(|(name, flag)| (name.into(), u8::from(cpu.flags.contains(flag)).to_string()));
    let others = [
        ("shadow".into(), cpu.interrupt_shadow.to_string()),
        ("instructions".into(), cpu.instructions.to_string()),
        ("8087".into(), cpu.has_fpu().to_string()),
    ];
    words.chain(flags).chain(others).chain(fpu_fields(cpu))
}

#[cold]
pub(super) fn cpu_differences(interpreter: &Cpu, jit: &Cpu) -> Vec<Difference> {
    let pairs = fields(interpreter).zip(fields(jit)).filter(|(a, b)| a != b);
    pairs
        .map(|((what, interpreter), (_, jit))| Difference {
            what,
            interpreter,
            jit,
        })
        .collect()
}

#[cold]
pub(super) fn memory_differences(interpreter: &Memory, jit: &Memory) -> Vec<Difference> {
    let pairs = interpreter
        .bytes()
        .iter()
        .zip(jit.bytes())
        .enumerate()
        .filter(|(_, (a, b))| a != b);
    let listed = pairs
        .take(MOST_BYTES)
        .map(|(at, (interpreter, jit))| Difference {
            what: format!("[{at:05X}]"),
            interpreter: format!("{interpreter:02X}"),
            jit: format!("{jit:02X}"),
        });
    listed.collect()
}
