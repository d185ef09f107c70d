//! Running both engines and comparing them.
//!
//! There are three copies of memory: the caller's, on which the interpreter runs; the JIT's; and
//! the contents that the two last *agreed* on. After each excursion into generated code, the pages
//! that either side is known to have written are compared. Generated code does not mark the pages
//! that it writes, so a stray store elsewhere is left for a *sweep* of all memory. The caller
//! cannot hide one meanwhile, since a page is compared before the caller's writes are copied to it.

use dosplus_bus::watch::DIRTY_PAGE;
use dosplus_bus::{Linear, Memory, NoPorts, Ports};
use dosplus_cpu::internals::step;
use dosplus_cpu::{Cpu, Engine, EngineError, Exit, Flags, Interpreter, Stats};

use super::divergence::{Difference, cpu_differences, memory_differences};
use super::ports::{Access, Playback, Recorder};
use crate::Jit;
use crate::options::Options;

/// Generated code comes out to be checked at the last chance within this many instructions.
pub(super) const QUANTUM: u64 = 4000;

/// The instructions between sweeps. One costs as much as interpreting about ten thousand.
const SWEEP_INTERVAL: u64 = 1 << 16;

/// Called with the state before an instruction.
pub(crate) type Observer = Box<dyn FnMut(&Cpu, &Memory) + Send>;

/// How a replay looks harder than usual.
#[derive(Clone, Copy)]
pub(super) struct Scrutiny {
    /// Sweep after this excursion and every later one.
    pub(super) sweep_from: u64,
    /// Give this excursion this quantum, and stop after it with a mismatch, even an empty one.
    pub(super) cut: Option<(u64, u64)>,
}

impl Scrutiny {
    pub(super) const USUAL: Self = Self {
        sweep_from: u64::MAX,
        cut: None,
    };
}

/// The first sight of a difference.
pub(super) struct Mismatch {
    /// The number of the latest excursion, and of the first since all memory was seen to agree.
    pub(super) excursion: u64,
    pub(super) first_unswept: u64,
    /// The state before the latest excursion, its length, and what it read from ports.
    pub(super) cpu: Cpu,
    pub(super) memory: Memory,
    pub(super) instructions: u64,
    pub(super) inputs: Vec<u8>,
    pub(super) differences: Vec<Difference>,
    /// The JIT as it was left, and whether the excursion was into its generated code.
    pub(super) jit: Jit,
    pub(super) generated: bool,
    /// A byte that has changed under a translation which is still in use.
    pub(super) stale: Option<Linear>,
}

pub(super) type Checked<T> = Result<T, Box<Mismatch>>;

pub(super) struct Lockstep {
    pub(super) options: Options,
    pub(super) scrutiny: Scrutiny,
    pub(super) observer: Option<Observer>,
    /// What the latest run read from ports.
    pub(super) inputs: Vec<u8>,
    jit: Jit,
    /// The counts of the JITs that came before this one.
    earlier: Stats,
    jit_memory: Memory,
    agreed: Memory,
    /// The excursions made. A stretch that the JIT interprets counts as one.
    excursions: u64,
    first_unswept: u64,
    unswept_instructions: u64,
    latest: Excursion,
    /// The flags that are wrong but dead, and the instructions since the JIT last said so.
    dead: Flags,
    dead_age: u64,
    pages: Vec<usize>,
}

#[derive(Default)]
struct Excursion {
    before: Cpu,
    instructions: u64,
    generated: bool,
    first_input: usize,
    jit_accesses: Vec<Access>,
    accesses: Vec<Access>,
}

impl Lockstep {
    pub(super) fn new(options: Options) -> Self {
        Self {
            jit: Jit::with(options, None),
            options,
            scrutiny: Scrutiny::USUAL,
            observer: None,
            inputs: Vec::new(),
            earlier: Stats::default(),
            jit_memory: Memory::new(),
            agreed: Memory::new(),
            excursions: 0,
            first_unswept: 0,
            unswept_instructions: 0,
            latest: Excursion::default(),
            dead: Flags::empty(),
            dead_age: 0,
            pages: Vec::new(),
        }
    }

    /// Replaces the JIT, and so empties its cache. Gives the old one.
    pub(super) fn configure(&mut self, options: Options) -> Jit {
        (self.earlier, self.options) = (self.stats(), options);
        std::mem::replace(&mut self.jit, Jit::with(options, None))
    }

    /// Forgets all but the counts, the options and the observer.
    pub(super) fn restart(&mut self) {
        *self = Self {
            earlier: self.stats(),
            observer: self.observer.take(),
            ..Self::new(self.options)
        };
    }

    /// Fails if the JIT has found that it can only interpret.
    pub(super) fn require_host(&self) -> Result<(), EngineError> {
        self.jit.host_error().map_or(Ok(()), |cause| {
            Err(EngineError::new(format!(
                "this host will not run generated code, so there is nothing to check: {cause}"
            )))
        })
    }

    pub(super) fn stats(&self) -> Stats {
        let mut stats = self.jit.stats();
        stats.jit_instructions += self.earlier.jit_instructions;
        stats.blocks += self.earlier.blocks;
        stats.invalidations += self.earlier.invalidations;
        stats.flushes += self.earlier.flushes;
        stats
    }

    /// Copies to the JIT's memory what the caller has changed, and tells `changed` of each part.
    pub(super) fn follow(
        &mut self,
        memory: &mut Memory,
        mut changed: impl FnMut(Linear, &[u8]),
    ) -> Checked<()> {
        self.pages.clear();
        take_dirty_pages(memory, &mut self.pages);
        if !same_pages(&self.pages, &self.agreed, &self.jit_memory) {
            return self.sweep();
        }
        for &start in &self.pages {
            let new = page(memory, start);
            let mut done = 0;
            while let Some(range) = next_change(page(&self.agreed, start), new, done) {
                let at = Linear::new((start + range.start) as u32);
                done = range.end.next_multiple_of(8);
                self.agreed.write_bytes(at, &new[range.clone()]);
                self.jit_memory.write_bytes(at, &new[range.clone()]);
                changed(at, &new[range]);
            }
        }
        self.jit_memory.dirty_pages().fill(false);
        Ok(())
    }

    /// Compares all of the JIT's memory with what it should be, between runs.
    pub(super) fn sweep(&mut self) -> Checked<()> {
        if self.first_unswept < self.excursions && self.agreed.bytes() != self.jit_memory.bytes() {
            return Err(self.mismatch(memory_differences(&self.agreed, &self.jit_memory)));
        }
        (self.first_unswept, self.unswept_instructions) = (self.excursions, 0);
        Ok(())
    }

    /// Does what [`Engine::run`] does, on both engines. [`Self::follow`] must come first.
    pub(super) fn run(
        &mut self,
        cpu: &mut Cpu,
        memory: &mut Memory,
        ports: &mut dyn Ports,
        mut budget: u64,
    ) -> Checked<Exit> {
        let mut jit_cpu = cpu.clone();
        self.inputs.clear();
        while budget > 0 {
            let exit = self.excursion(cpu, &mut jit_cpu, memory, ports, budget)?;
            budget -= self.latest.instructions;
            if let Some(exit) = exit {
                return Ok(exit);
            }
        }
        Ok(Exit::Budget)
    }

    /// Lets the JIT go as far as it will in one step, and has the interpreter go as far.
    fn excursion(
        &mut self,
        cpu: &mut Cpu,
        jit_cpu: &mut Cpu,
        memory: &mut Memory,
        ports: &mut dyn Ports,
        budget: u64,
    ) -> Checked<Option<Exit>> {
        let number = self.excursions;
        self.excursions += 1;
        let cut = self
            .scrutiny
            .cut
            .filter(|(excursion, _)| *excursion == number);
        let quantum = cut.map_or(QUANTUM, |(_, quantum)| quantum);
        let latest = &mut self.latest;
        latest.before.clone_from(cpu);
        latest.first_input = self.inputs.len();
        latest.jit_accesses.clear();
        latest.accesses.clear();

        let mut recorder = Recorder {
            ports,
            accesses: &mut latest.jit_accesses,
        };
        let advance = self.jit.advance(
            jit_cpu,
            &mut self.jit_memory,
            &mut recorder,
            budget,
            quantum,
        );
        let reads = latest.jit_accesses.iter().filter(|access| !access.is_write);
        self.inputs.extend(reads.map(|access| access.value));

        latest.generated = advance.generated;
        let count = jit_cpu
            .instructions
            .wrapping_sub(cpu.instructions)
            .min(budget);
        let mut playback = Playback(&self.inputs[latest.first_input..]);
        let mut recorder = Recorder {
            ports: &mut playback,
            accesses: &mut latest.accesses,
        };
        let observer = self.observer.as_mut().filter(|_| advance.generated);
        let stop = interpret(cpu, memory, &mut recorder, count, observer);
        latest.instructions = cpu.instructions.wrapping_sub(latest.before.instructions);

        // A dead flag stays wrong until it is overwritten, which must be within the JIT's margin.
        self.dead_age += count;
        if self.dead_age > self.options.margin() {
            self.dead = Flags::empty();
        }
        if !advance.dead.is_empty() {
            self.dead_age = 0;
        }
        let wrong = cpu.flags ^ jit_cpu.flags;
        self.dead = (self.dead | advance.dead) & wrong;
        // A block can know less about what follows it than the one before it knew.
        if self.dead != wrong && are_dead(wrong, cpu, memory, self.options.margin()) {
            (self.dead, self.dead_age) = (wrong, 0);
        }
        let mut seen = jit_cpu.clone();
        if advance.exit.is_none() && count < budget {
            // In mid-run the JIT may leave out what nothing can see.
            seen.flags ^= self.dead;
            seen.interrupt_shadow = cpu.interrupt_shadow;
        }
        let exit = advance.exit;
        let mut differences = if seen == *cpu {
            Vec::new()
        } else {
            cpu_differences(cpu, &seen)
        };
        Difference::note(
            &mut differences,
            "exit",
            stop,
            exit.filter(|&exit| exit != Exit::Yield),
        );
        if latest.accesses != latest.jit_accesses {
            let same = latest
                .accesses
                .iter()
                .zip(&latest.jit_accesses)
                .take_while(|(a, b)| a == b)
                .count();
            Difference::note(
                &mut differences,
                "port access",
                latest.accesses.get(same),
                latest.jit_accesses.get(same),
            );
        }
        if cut.is_some() || !differences.is_empty() || !self.memory_agrees(memory, number) {
            differences.extend(memory_differences(memory, &self.jit_memory));
            return Err(self.mismatch(differences));
        }
        Ok(exit)
    }

    /// Compares memory after an excursion. `agreed` changes only if all is well.
    fn memory_agrees(&mut self, memory: &mut Memory, excursion: u64) -> bool {
        self.pages.clear();
        take_dirty_pages(memory, &mut self.pages);
        take_dirty_pages(&mut self.jit_memory, &mut self.pages);
        self.unswept_instructions += self.latest.instructions;
        if self.unswept_instructions >= SWEEP_INTERVAL || excursion >= self.scrutiny.sweep_from {
            if memory.bytes() != self.jit_memory.bytes() {
                return false;
            }
            (self.first_unswept, self.unswept_instructions) = (self.excursions, 0);
        } else if !same_pages(&self.pages, memory, &self.jit_memory) {
            return false;
        }
        for &start in &self.pages {
            self.agreed
                .write_bytes(Linear::new(start as u32), page(memory, start));
        }
        true
    }

    #[cold]
    fn mismatch(&mut self, differences: Vec<Difference>) -> Box<Mismatch> {
        Box::new(Mismatch {
            excursion: self.excursions.saturating_sub(1),
            first_unswept: self.first_unswept,
            cpu: self.latest.before.clone(),
            memory: self.agreed.clone(),
            instructions: self.latest.instructions,
            inputs: self
                .inputs
                .iter()
                .skip(self.latest.first_input)
                .copied()
                .collect(),
            differences,
            stale: self.jit.translator.stale_byte(&self.jit_memory),
            jit: self.configure(self.options),
            generated: self.latest.generated,
        })
    }
}

/// Interprets `count` instructions, unless the guest gives a reason to stop first.
pub(super) fn interpret(
    cpu: &mut Cpu,
    memory: &mut Memory,
    ports: &mut dyn Ports,
    count: u64,
    mut observer: Option<&mut Observer>,
) -> Option<Exit> {
    let end = cpu.instructions.wrapping_add(count);
    while cpu.instructions != end {
        let exit = match &mut observer {
            None => Interpreter::new()
                .run(cpu, memory, ports, end.wrapping_sub(cpu.instructions))
                .ok(),
            Some(observer) => {
                observer(cpu, memory);
                step(cpu, memory, ports)
            }
        };
        if !matches!(exit, None | Some(Exit::Budget | Exit::Yield)) {
            return exit;
        }
    }
    None
}

/// Whether `flags` make no difference to anything once `instructions` more have run.
#[cold]
fn are_dead(flags: Flags, cpu: &Cpu, memory: &Memory, instructions: u64) -> bool {
    let [a, b] = [Flags::empty(), flags].map(|flipped| {
        let (mut cpu, mut memory) = (cpu.clone(), memory.clone());
        cpu.flags ^= flipped;
        interpret(&mut cpu, &mut memory, &mut NoPorts, instructions, None);
        (cpu, memory)
    });
    a.0 == b.0 && a.1.bytes() == b.1.bytes()
}

fn page(memory: &Memory, start: usize) -> &[u8] {
    &memory.bytes()[start..][..DIRTY_PAGE]
}

fn same_pages(pages: &[usize], a: &Memory, b: &Memory) -> bool {
    pages.iter().all(|&start| page(a, start) == page(b, start))
}

/// Adds the address of each dirty page to `pages`, and marks it clean.
fn take_dirty_pages(memory: &mut Memory, pages: &mut Vec<usize>) {
    const GROUP: usize = 32;
    for (group, marks) in memory
        .dirty_pages()
        .as_chunks_mut::<GROUP>()
        .0
        .iter_mut()
        .enumerate()
    {
        if *marks != [false; GROUP] {
            let dirty = (0..GROUP).filter(|&index| marks[index]);
            pages.extend(dirty.map(|index| (group * GROUP + index) * DIRTY_PAGE));
            *marks = [false; GROUP];
        }
    }
}

/// The next range at or after `from`, a multiple of eight, in which two pages differ. It ends at
/// the first eight aligned bytes that are the same.
fn next_change(old: &[u8], new: &[u8], from: usize) -> Option<std::ops::Range<usize>> {
    if old[from..] == new[from..] {
        return None;
    }
    let mut words = old[from..]
        .as_chunks::<8>()
        .0
        .iter()
        .zip(new[from..].as_chunks::<8>().0);
    let first = from + 8 * words.position(|(old, new)| old != new)?;
    let end = first + 8 + 8 * words.take_while(|(old, new)| old != new).count();
    let differs = |&at: &usize| old[at] != new[at];
    Some((first..end).find(differs)?..(first..end).rfind(differs)? + 1)
}
