//! Running many programs through the checker, and counting what they exercised.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use dosplus_bus::{Memory, Ports};
use dosplus_cpu::{Cpu, Engine, EngineError, Exit, Stats};

use super::generate::Generator;
use super::random::Random;
use crate::Checker;
use crate::fault::Fault;
use crate::options::Options;

/// The programs that share a memory. A seed stands for one such batch.
pub(super) const BATCH: u64 = 2000;

/// How often a program goes on after an exit that a handler would serve.
const MOST_RESUMPTIONS: usize = 8;

const PREFIXES: [u8; 7] = [0x26, 0x2E, 0x36, 0x3E, 0xF0, 0xF2, 0xF3];

/// Ports whose answers show when they were asked.
struct Clockwork;

impl Ports for Clockwork {
    fn read(&mut self, port: u16, instructions: u64) -> u8 {
        Random(instructions << 16 | u64::from(port)).bits() as u8
    }

    fn write(&mut self, _port: u16, _value: u8, _instructions: u64) {}
}

/// What a campaign has done, so that one which tests nothing is plain to see.
pub(super) struct Tally {
    pub(super) programs: u64,
    /// The programs of which some part ran as host code.
    pub(super) translated: u64,
    pub(super) halted: u64,
    pub(super) instructions: u64,
    pub(super) stats: Stats,
    by_shape: [u64; 4],
    /// Instructions run from generated code, by opcode and the reg field of the next byte.
    forms: Arc<[[AtomicU64; 8]; 256]>,
}

impl Tally {
    pub(super) fn new() -> Self {
        Self {
            programs: 0,
            translated: 0,
            halted: 0,
            instructions: 0,
            stats: Stats::default(),
            by_shape: [0; 4],
            forms: Arc::new([const { [const { AtomicU64::new(0) }; 8] }; 256]),
        }
    }

    /// The count for each opcode, or for each member of a group.
    pub(super) fn coverage(&self) -> Vec<(String, u64)> {
        let mut coverage = Vec::new();
        for (opcode, counts) in (0..=u8::MAX).zip(self.forms.iter()) {
            let counts = counts.iter().map(|count| count.load(Relaxed));
            match opcode {
                0x80..=0x83
                | 0xC0
                | 0xC1
                | 0xD0..=0xD3
                | 0xD8..=0xDF
                | 0xF6
                | 0xF7
                | 0xFE
                | 0xFF => {
                    coverage.extend(
                        counts
                            .enumerate()
                            .map(|(reg, count)| (format!("{opcode:02X}/{reg}"), count)),
                    );
                }
                _ => coverage.push((format!("{opcode:02X}"), counts.sum())),
            }
        }
        coverage
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            programs,
            translated,
            halted,
            instructions,
            stats,
            ..
        } = self;
        let [single, block, graph, raw] = self.by_shape;
        writeln!(
            f,
            "{programs} programs: {single} single instructions, {block} blocks, {graph} graphs, {raw} raw"
        )?;
        writeln!(
            f,
            "{translated} ran in generated code, {halted} ended at HLT"
        )?;
        writeln!(
            f,
            "{instructions} instructions, {} as host code",
            stats.jit_instructions
        )?;
        writeln!(
            f,
            "{} blocks, {} invalidations, {} flushes",
            stats.blocks, stats.invalidations, stats.flushes
        )?;
        let mut coverage = self.coverage();
        coverage.sort_by_key(|(_, count)| *count);
        let missed = coverage.partition_point(|(_, count)| *count == 0);
        let (covered, all) = (coverage.len() - missed, coverage.len());
        write!(
            f,
            "{covered} of {all} opcodes and group members ran from generated code; the rarest:"
        )?;
        coverage[..all.min(missed + 5)]
            .iter()
            .try_for_each(|(form, count)| write!(f, " {form}:{count}"))
    }
}

/// Options from all over their ranges, with a bias to translating at once.
fn options(random: &mut Random, fault: Option<Fault>) -> Options {
    Options {
        threshold: random.pick(&[0, 0, 0, 0, 0, 0, 1, 2]),
        block_size: random.pick(&[1, 3, 7, 20, 128, 128, 128, 128]),
        // The smallest cache is flushed every few programs.
        cache_size: if random.one_in(8) { 0 } else { 1 << 20 },
        fault,
    }
}

/// Runs the batch that `seed` stands for.
pub(super) fn run_batch(
    seed: u64,
    tally: &mut Tally,
    fault: Option<Fault>,
) -> Result<(), EngineError> {
    let mut generator = Generator::new(seed);
    let (mut cpu, mut memory) = (Cpu::new(), Memory::new());
    generator.fill(&mut memory);
    let mut checker = Checker::with(options(&mut generator.random, fault));
    let forms = Arc::clone(&tally.forms);
    checker.observe(Box::new(move |cpu, memory| {
        count_forms(&forms, cpu, memory)
    }));

    for _ in 0..BATCH {
        // Old code makes more and more segments need checks, so start afresh now and then.
        if generator.random.one_in(50) {
            checker.configure(options(&mut generator.random, fault));
        }
        let shape = generator.load(&mut cpu, &mut memory);
        let (start, before) = (cpu.clone(), checker.stats().jit_instructions);
        let random = &mut generator.random;
        let mut exit = run(&mut checker, &mut cpu, &mut memory, random)?;
        // A second time round, code is warm and linked, and may have changed.
        if random.one_in(3) {
            (cpu.regs, cpu.segs, cpu.ip) = (start.regs, start.segs, start.ip);
            cpu.set_ax(random.word());
            exit = run(&mut checker, &mut cpu, &mut memory, random)?;
        }
        tally.programs += 1;
        tally.by_shape[shape as usize] += 1;
        tally.halted += u64::from(exit == Exit::Halt);
        tally.translated += u64::from(checker.stats().jit_instructions > before);
    }
    let stats = checker.stats();
    tally.instructions += cpu.instructions;
    tally.stats.jit_instructions += stats.jit_instructions;
    tally.stats.blocks += stats.blocks;
    tally.stats.invalidations += stats.invalidations;
    tally.stats.flushes += stats.flushes;
    checker.finish(&cpu, &memory)
}

/// Runs a program, with perhaps a pause at a random point.
fn run(
    checker: &mut Checker,
    cpu: &mut Cpu,
    memory: &mut Memory,
    random: &mut Random,
) -> Result<Exit, EngineError> {
    let limit = random.pick(&[8, 1000, 1000, 1000]);
    if random.one_in(8)
        && checker.run(cpu, memory, &mut Clockwork, random.below(limit) as u64)? == Exit::Halt
    {
        return Ok(Exit::Halt);
    }
    for _ in 0..MOST_RESUMPTIONS {
        match checker.run(cpu, memory, &mut Clockwork, 1000 + random.below(200) as u64)? {
            Exit::FpuError if cpu.take_fpu_interrupt() => cpu.interrupt(memory, 2),
            exit => return Ok(exit),
        }
    }
    Ok(Exit::Budget)
}

fn count_forms(forms: &[[AtomicU64; 8]; 256], cpu: &Cpu, memory: &Memory) {
    for at in (0..16).map(|i| cpu.pc().plus(i)) {
        let [opcode, next] = memory.read_array(at);
        let count = &forms[usize::from(opcode)][usize::from(next >> 3 & 7)];
        count.store(count.load(Relaxed) + 1, Relaxed);
        if !PREFIXES.contains(&opcode) {
            break;
        }
    }
}
