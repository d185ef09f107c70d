//! What a campaign has done, so that one which tests nothing is plain to see.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use dosplus_bus::Memory;
use dosplus_cpu::{Cpu, Model, Sreg, Stats};

use super::generate::Target;
use super::session::Outcome;

const PREFIXES: [u8; 11] = [
    0x26, 0x2E, 0x36, 0x3E, 0x64, 0x65, 0x66, 0x67, 0xF0, 0xF2, 0xF3,
];
/// One-byte opcodes, and then those that follow 0Fh.
const OPCODES: usize = 512;

/// The counts for one processor and mode.
#[derive(Clone, Copy, Default)]
pub(super) struct Row {
    pub(super) programs: u64,
    /// The programs of which some part ran as host code.
    pub(super) translated: u64,
    reloaded: u64,
    halted: u64,
    pub(super) faults: u64,
    instructions: u64,
    jit_instructions: u64,
    pub(super) invalidations: u64,
    pub(super) flushes: u64,
}

/// Instructions run from generated code, by target, opcode and the reg field of the next byte.
pub(super) struct Coverage([[[AtomicU64; 8]; OPCODES]; Target::ALL.len()]);

pub(super) struct Tally {
    pub(super) rows: [Row; Target::ALL.len()],
    pub(super) coverage: Arc<Coverage>,
}

impl Tally {
    pub(super) fn new() -> Self {
        let counts = [const { [const { [const { AtomicU64::new(0) }; _] }; _] }; _];
        Self {
            rows: Default::default(),
            coverage: Arc::new(Coverage(counts)),
        }
    }

    /// Adds a program, given the engine's counts before and after it.
    pub(super) fn add(
        &mut self,
        outcome: &Outcome,
        instructions: u64,
        [before, after]: [Stats; 2],
    ) {
        let row = &mut self.rows[outcome.target as usize];
        row.programs += 1;
        row.translated += u64::from(after.jit_instructions > before.jit_instructions);
        row.reloaded += u64::from(outcome.reloaded);
        row.halted += u64::from(outcome.halted);
        row.faults += outcome.faults;
        row.instructions += instructions;
        row.jit_instructions += after.jit_instructions - before.jit_instructions;
        row.invalidations += after.invalidations - before.invalidations;
        row.flushes += after.flushes - before.flushes;
    }
}

impl Coverage {
    /// Counts the instruction that `cpu` is to run next.
    pub(super) fn count(&self, cpu: &Cpu, memory: &Memory) {
        let code = cpu.descriptor(Sreg::Cs);
        let target = match (cpu.model(), cpu.is_protected(), code.is_big()) {
            (Model::I80186, ..) => Target::I80186,
            (_, false, _) => Target::Virtual8086,
            (_, true, false) => Target::Protected16,
            (_, true, true) => Target::Protected32,
        };
        let bytes = memory.slice(code.base().plus(cpu.eip()), 18);
        let prefixes = bytes
            .iter()
            .take_while(|byte| PREFIXES.contains(byte))
            .count();
        let (opcode, next) = match bytes[prefixes..] {
            [0x0F, opcode, next, ..] => (0x100 + usize::from(opcode), next),
            [opcode, next, ..] => (opcode.into(), next),
            _ => return,
        };
        let count = &self.0[target as usize][opcode][usize::from(next >> 3 & 7)];
        count.store(count.load(Relaxed) + 1, Relaxed);
    }

    /// How many opcodes, and members of groups, have been counted.
    fn forms(&self, target: Target) -> usize {
        let forms = self.0[target as usize]
            .iter()
            .enumerate()
            .map(|(opcode, counts)| {
                let seen = counts
                    .iter()
                    .filter(|count| count.load(Relaxed) > 0)
                    .count();
                match opcode {
                    0x80..=0x83 | 0xC0 | 0xC1 | 0xD0..=0xD3 | 0xD8..=0xDF => seen,
                    0xF6 | 0xF7 | 0xFE | 0xFF | 0x1BA => seen,
                    _ => seen.min(1),
                }
            });
        forms.sum()
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut line = |name: &str, cells: [String; 9]| {
            write!(f, "{name:<12}")?;
            cells.iter().try_for_each(|cell| write!(f, "{cell:>14}"))?;
            writeln!(f)
        };
        let headings = [
            "programs",
            "translated",
            "reloaded",
            "halted",
            "faults",
            "instructions",
            "as host code",
            "invalidations",
            "opcodes",
        ];
        line("", headings.map(String::from))?;
        for (target, row) in Target::ALL.into_iter().zip(self.rows) {
            let forms = self.coverage.forms(target) as u64;
            let counts = [
                row.programs,
                row.translated,
                row.reloaded,
                row.halted,
                row.faults,
                row.instructions,
                row.jit_instructions,
                row.invalidations,
                forms,
            ];
            line(
                &format!("{target:?}"),
                counts.map(|count| count.to_string()),
            )?;
        }
        Ok(())
    }
}
