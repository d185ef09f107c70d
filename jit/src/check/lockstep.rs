//! Running both engines and comparing them.
//!
//! The JIT leads, one *dispatch* at a time: a call into generated code, or a stretch that it
//! interprets. The interpreter then runs as many instructions on the caller's processor and memory.

use std::io;

use dosplus_bus::{Linear32, Memory, NoPorts, Ports};
use dosplus_cpu::internals::{self, step};
use dosplus_cpu::{Cpu, Engine, EngineError, Exit, Flags, Stats};

use super::case::Event;
use super::difference::{Difference, cpu_differences, memory_differences};
use super::ports::{Access, Playback, Recorder};
use super::shadow::{Shadow, same_memory};
use crate::disk::DiskCache;
use crate::engine::{Jit, Progress};
use crate::options::Options;

/// The instructions between full comparisons, for each MiB. One MiB costs as much to compare as
/// about ten thousand instructions do to interpret.
const FULL_COMPARISON_INTERVAL: u64 = 1 << 16;

/// The instructions after which generated code is made to exit. That changes which blocks are
/// made, so it is done only where they are not the usual ones anyway.
pub(super) fn quantum(options: Options) -> u64 {
    match options.threshold {
        Some(0) => 4000,
        _ => u64::MAX,
    }
}

/// Called with the state before an instruction.
pub(crate) type Observer = Box<dyn FnMut(&Cpu, &Memory) + Send>;

/// What a replay does beyond the usual.
#[derive(Clone, Copy)]
pub(super) struct ExtraChecks {
    /// Compare all memory after this dispatch and every later one.
    pub(super) compare_from: u64,
    /// Give this dispatch this quantum, and stop after it with a mismatch, even an empty one.
    pub(super) cut: Option<(u64, u64)>,
}

impl ExtraChecks {
    pub(super) const NONE: Self = Self {
        compare_from: u64::MAX,
        cut: None,
    };
}

/// The first sight of a difference.
pub(super) struct Mismatch {
    /// The number of the latest dispatch, and of the first since all memory was seen to agree.
    pub(super) dispatch: u64,
    pub(super) first_unverified: u64,
    /// The state before the latest dispatch, its length, and what it read from ports.
    pub(super) cpu: Cpu,
    pub(super) memory: Memory,
    pub(super) instructions: u64,
    pub(super) inputs: Vec<u8>,
    pub(super) differences: Vec<Difference>,
    /// The JIT as it was left, and whether the dispatch was into its generated code.
    pub(super) jit: Jit,
    pub(super) generated: bool,
    /// A byte that has changed under a translation which is still in use.
    pub(super) stale: Option<Linear32>,
}

pub(super) enum Failure {
    Mismatch(Box<Mismatch>),
    /// There is no room for the copies of memory, or a case goes outside its own.
    Memory(io::Error),
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        Self::Memory(error)
    }
}

pub(super) type Checked<T> = Result<T, Failure>;

pub(super) struct Lockstep {
    pub(super) options: Options,
    pub(super) extra: ExtraChecks,
    pub(super) observer: Option<Observer>,
    /// What the latest run read from ports.
    pub(super) inputs: Vec<u8>,
    pub(super) jit: Jit,
    disk: Option<DiskCache>,
    /// The counts of the JITs that came before this one.
    earlier: Stats,
    shadow: Shadow,
    dispatches: u64,
    /// The dispatch that the log starts with. Mismatches count from it.
    first_logged: u64,
    first_unverified: u64,
    unverified_instructions: u64,
    latest: Dispatch,
    /// The flags that are wrong but dead, and the instructions since the JIT last said so.
    dead: Flags,
    dead_age: u64,
}

#[derive(Default)]
struct Dispatch {
    before: Cpu,
    instructions: u64,
    generated: bool,
    first_input: usize,
    jit_accesses: Vec<Access>,
    accesses: Vec<Access>,
}

impl Lockstep {
    pub(super) fn new(options: Options, disk: Option<DiskCache>) -> Self {
        Self {
            jit: audited_jit(options, disk.clone()),
            disk,
            options,
            extra: ExtraChecks::NONE,
            observer: None,
            inputs: Vec::new(),
            earlier: Stats::default(),
            shadow: Shadow::default(),
            dispatches: 0,
            first_logged: 0,
            first_unverified: 0,
            unverified_instructions: 0,
            latest: Dispatch::default(),
            dead: Flags::empty(),
            dead_age: 0,
        }
    }

    /// Replaces the JIT, and so empties its cache. Gives the old one.
    pub(super) fn configure(&mut self, options: Options) -> Jit {
        (self.earlier, self.options) = (self.stats(), options);
        std::mem::replace(&mut self.jit, audited_jit(options, self.disk.clone()))
    }

    /// Forgets all but the counts, the options and the observer.
    pub(super) fn restart(&mut self) {
        *self = Self {
            earlier: self.stats(),
            observer: self.observer.take(),
            ..Self::new(self.options, self.disk.take())
        };
    }

    /// Gives the events that a new log starts with. The JIT goes on as it is.
    pub(super) fn begin_log(&mut self) -> Checked<Vec<Event>> {
        self.compare_all()?;
        self.first_logged = self.dispatches;
        let mut events = vec![Event::Jit(self.options)];
        events.extend(super::shadow::describe(&self.shadow.agreed));
        Ok(events)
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

    /// Does to the JIT's memory what the caller has done to its own, and tells `log` of each step.
    pub(super) fn follow(
        &mut self,
        memory: &mut Memory,
        log: &mut dyn FnMut(Event),
    ) -> Checked<()> {
        if !self.shadow.follows(memory) {
            self.compare_all()?;
            return Ok(self.shadow.attach(memory, log)?);
        }
        self.shadow.follow_size(memory, log)?;
        if !self.shadow.collect_callers_pages(memory) {
            return self.compare_all();
        }
        self.shadow.copy_writes(memory, log);
        Ok(())
    }

    /// Compares all of the JIT's memory with what it should be, between runs.
    pub(super) fn compare_all(&mut self) -> Checked<()> {
        let Shadow { agreed, jit, .. } = &self.shadow;
        if self.first_unverified < self.dispatches && !same_memory(agreed, jit) {
            return Err(self.mismatch(memory_differences(agreed, jit)));
        }
        (self.first_unverified, self.unverified_instructions) = (self.dispatches, 0);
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
        let mut exit = None;
        self.inputs.clear();
        while budget > 0 && exit.is_none() {
            exit = self.dispatch(cpu, &mut jit_cpu, memory, ports, budget)?;
            budget -= self.latest.instructions;
        }
        self.shadow.hand_back(memory);
        Ok(exit.unwrap_or(Exit::Budget))
    }

    /// Lets the JIT go as far as it will at once, and has the interpreter go as far.
    fn dispatch(
        &mut self,
        cpu: &mut Cpu,
        jit_cpu: &mut Cpu,
        memory: &mut Memory,
        ports: &mut dyn Ports,
        budget: u64,
    ) -> Checked<Option<Exit>> {
        let number = self.dispatches;
        self.dispatches += 1;
        let cut = self.extra.cut.filter(|(dispatch, _)| *dispatch == number);
        let quantum = cut.map_or(quantum(self.options), |(_, quantum)| quantum);
        self.latest.before.clone_from(cpu);
        let progress = self.lead(jit_cpu, ports, budget, quantum);
        let count = (jit_cpu.instructions.wrapping_sub(cpu.instructions)).min(budget);
        // A breakpoint shows only on the way to one more instruction.
        let is_at_breakpoint = progress.exit == Some(Exit::Breakpoint);
        let stop = self.catch_up(cpu, memory, count + u64::from(is_at_breakpoint));

        let mut memory_agrees = self.shadow.written_pages_agree(memory);
        if memory_agrees {
            self.track_dead_flags(progress.dead, cpu, jit_cpu, memory);
            memory_agrees = self.rest_agrees(memory, number);
        }
        let mut seen = jit_cpu.clone();
        if progress.exit.is_none() && count < budget {
            // In mid-run the JIT may leave out what nothing can see.
            seen.flags ^= self.dead;
            seen.interrupt_shadow = cpu.interrupt_shadow;
        }
        let mut differences = cpu_differences(cpu, &seen);
        let jit_stop = progress
            .exit
            .filter(|exit| !matches!(exit, Exit::Yield | Exit::Device));
        Difference::note(&mut differences, "exit", stop, jit_stop);
        Difference::note(&mut differences, "cause", cpu.cause(), jit_cpu.cause());
        self.compare_ports(&mut differences);
        if progress.generated && differences.is_empty() {
            for (name, wanted, found) in self.jit.translator.pinned_registers(jit_cpu) {
                Difference::note(&mut differences, name, wanted, found);
            }
        }
        if cut.is_some() || !differences.is_empty() || !memory_agrees {
            differences.extend(memory_differences(memory, &self.shadow.jit));
            return Err(self.mismatch(differences));
        }
        self.shadow.accept(memory);
        Ok(progress.exit)
    }

    /// Runs the JIT, on the real ports.
    fn lead(
        &mut self,
        cpu: &mut Cpu,
        ports: &mut dyn Ports,
        budget: u64,
        quantum: u64,
    ) -> Progress {
        let accesses = &mut self.latest.jit_accesses;
        accesses.clear();
        let mut recorder = Recorder { ports, accesses };
        let progress =
            (self.jit).advance(cpu, &mut self.shadow.jit, &mut recorder, budget, quantum);
        self.latest.first_input = self.inputs.len();
        let reads = accesses.iter().filter(|access| !access.is_write);
        self.inputs.extend(reads.map(|access| access.value));
        self.latest.generated = progress.generated;
        progress
    }

    /// Runs the interpreter, on the answers that the JIT had.
    fn catch_up(&mut self, cpu: &mut Cpu, memory: &mut Memory, count: u64) -> Option<Exit> {
        let latest = &mut self.latest;
        latest.accesses.clear();
        let mut recorder = Recorder {
            ports: &mut Playback(&self.inputs[latest.first_input..]),
            accesses: &mut latest.accesses,
        };
        let observer = self.observer.as_mut().filter(|_| latest.generated);
        let stop = interpret(cpu, memory, &mut recorder, count, observer);
        latest.instructions = cpu.instructions.wrapping_sub(latest.before.instructions);
        stop
    }

    /// A dead flag stays wrong until it is overwritten, which must be within the JIT's horizon.
    fn track_dead_flags(&mut self, declared: Flags, cpu: &Cpu, jit_cpu: &Cpu, memory: &mut Memory) {
        self.dead_age += self.latest.instructions;
        if self.dead_age > self.options.horizon() {
            self.dead = Flags::empty();
        }
        if !declared.is_empty() {
            self.dead_age = 0;
        }
        let wrong = cpu.flags ^ jit_cpu.flags;
        self.dead = (self.dead | declared) & wrong;
        // A block can know less about what follows it than the one before it knew.
        if self.dead != wrong && self.are_dead(wrong, cpu, memory) {
            (self.dead, self.dead_age) = (wrong, 0);
        }
    }

    /// Whether `flags` make no difference to anything by the horizon.
    #[cold]
    fn are_dead(&self, flags: Flags, cpu: &Cpu, memory: &mut Memory) -> bool {
        let [right, wrong] = [Flags::empty(), flags].map(|flipped| {
            let mut cpu = cpu.clone();
            cpu.flags ^= flipped;
            let pages = self.shadow.speculate(memory, |memory| {
                interpret(&mut cpu, memory, &mut NoPorts, self.options.horizon(), None);
            });
            (cpu, pages)
        });
        right == wrong
    }

    /// Compares all memory, if that is due.
    fn rest_agrees(&mut self, memory: &Memory, dispatch: u64) -> bool {
        self.unverified_instructions += self.latest.instructions;
        let interval = FULL_COMPARISON_INTERVAL * u64::from(memory.size() >> 20);
        if self.unverified_instructions >= interval || dispatch >= self.extra.compare_from {
            if !same_memory(memory, &self.shadow.jit) {
                return false;
            }
            (self.first_unverified, self.unverified_instructions) = (dispatch + 1, 0);
        }
        true
    }

    fn compare_ports(&self, differences: &mut Vec<Difference>) {
        let (ours, jits) = (&self.latest.accesses, &self.latest.jit_accesses);
        let same = ours.iter().zip(jits).take_while(|(a, b)| a == b).count();
        Difference::note(differences, "port access", ours.get(same), jits.get(same));
    }

    #[cold]
    fn mismatch(&mut self, differences: Vec<Difference>) -> Failure {
        let dispatch = self.dispatches.saturating_sub(1);
        let inputs = self.inputs.get(self.latest.first_input..);
        Failure::Mismatch(Box::new(Mismatch {
            dispatch: dispatch.saturating_sub(self.first_logged),
            first_unverified: self
                .first_unverified
                .min(dispatch)
                .saturating_sub(self.first_logged),
            cpu: self.latest.before.clone(),
            memory: self.shadow.agreed.clone(),
            instructions: self.latest.instructions,
            inputs: inputs.unwrap_or_default().to_vec(),
            differences,
            stale: self.jit.translator.stale_byte(&self.shadow.jit),
            jit: self.configure(self.options),
            generated: self.latest.generated,
        }))
    }
}

fn audited_jit(options: Options, disk: Option<DiskCache>) -> Jit {
    let mut jit = Jit::with(options, None, disk);
    jit.translator.is_audited = true;
    jit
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
            None => Some(internals::run(
                cpu,
                memory,
                ports,
                end.wrapping_sub(cpu.instructions),
            )),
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
