//! What a DOS and a DPMI host do around programs: load them, load them again, serve their faults,
//! and move memory about.

use dosplus_bus::{Linear32, Memory, Ports};
use dosplus_cpu::{Cpu, Engine, EngineError, Exception, Exit, Model, Sreg};

use super::generate::{self, Generator, LARGEST_MEMORY, Program, SMALLEST_MEMORY, Target};
use super::random::Random;
use crate::listing::decode_next;

/// How often a program goes on after an exit that a host would serve.
const MOST_RESUMPTIONS: usize = 12;
/// How many programs are kept, to be loaded again.
const KEPT_PROGRAMS: usize = 8;
/// Where in a descriptor its present bit is.
const PRESENT: (u32, u8) = (5, 0x80);

/// Ports whose answers show when they were asked.
struct TimedPorts;

impl Ports for TimedPorts {
    fn read(&mut self, port: u16, instructions: u64) -> u8 {
        Random(instructions << 16 | u64::from(port)).bits() as u8
    }

    fn write(&mut self, _port: u16, _value: u8, _instructions: u64) {}
}

/// What became of one program.
pub(super) struct Outcome {
    pub(super) target: Target,
    pub(super) reloaded: bool,
    pub(super) halted: bool,
    pub(super) faults: u64,
}

/// Programs that follow one another on one processor.
pub(super) struct Session {
    pub(super) random: Random,
    pub(super) cpu: Cpu,
    pub(super) memory: Memory,
    targets: &'static [Target],
    kept: Vec<Program>,
    faults: u64,
}

impl Session {
    /// `targets` are modes of one processor.
    pub(super) fn new(seed: u64, targets: &'static [Target]) -> Self {
        let mut random = Random(Random(seed).bits());
        let cpu = Cpu::with_model(targets[0].model());
        let mut memory = Memory::new();
        if cpu.model() != Model::I80186 {
            memory = Memory::with_capacity(LARGEST_MEMORY).unwrap();
            memory.resize(LARGEST_MEMORY).unwrap();
            memory.set_a20(!random.one_in(4)).unwrap();
        }
        generate::fill(&mut random, &mut memory);
        Self {
            random,
            cpu,
            memory,
            targets,
            kept: Vec::new(),
            faults: 0,
        }
    }

    /// Loads a program and runs it, sometimes so often that it passes `threshold`.
    pub(super) fn next_program(
        &mut self,
        engine: &mut dyn Engine,
        threshold: u16,
    ) -> Result<Outcome, EngineError> {
        self.change_machine();
        let reloaded = !self.kept.is_empty() && self.random.one_in(8);
        let program = match reloaded {
            true => self.earlier_program(),
            false => {
                let target = self.random.pick(self.targets);
                Generator::program(&mut self.random, target, self.memory.size())
            }
        };
        for (at, bytes) in &program.writes {
            self.memory.store_bytes(*at, bytes).unwrap();
        }
        // A second time round, code is warm and linked, and may have changed.
        let runs = match self.random.below(6) {
            0 if threshold > 0 => threshold + 3,
            0 | 1 => 2,
            _ => 1,
        };
        let mut halted = false;
        for run in 0..runs {
            self.start(&program);
            if run > 0 {
                self.cpu.set_ax(self.random.word());
                self.sometimes_patch(&program);
            }
            halted = self.run(engine)?;
        }
        let outcome = Outcome {
            target: program.target,
            reloaded,
            halted,
            faults: std::mem::take(&mut self.faults),
        };
        if self.kept.len() == KEPT_PROGRAMS {
            self.kept.swap_remove(self.random.below(KEPT_PROGRAMS));
        }
        self.kept.push(program);
        Ok(outcome)
    }

    /// Marks parts of the last program, and of what it has in reach, and runs it again.
    pub(super) fn run_with_marks(&mut self, engine: &mut dyn Engine) -> Result<(), EngineError> {
        let program = self.kept.last().expect("a program has run").clone();
        for (at, bytes) in &program.writes {
            self.memory.store_bytes(*at, bytes).unwrap();
        }
        let (code, bytes) = program.writes.last().unwrap();
        for _ in 0..8 {
            let at = code.plus(self.random.below(bytes.len()) as u32);
            self.memory.set_breakpoint(at, true);
        }
        let stack = program
            .cpu
            .descriptor(Sreg::Ss)
            .base()
            .plus(program.cpu.sp().saturating_sub(32).into());
        let [data, extra] =
            [Sreg::Ds, Sreg::Es].map(|register| program.cpu.descriptor(register).base());
        for at in [stack, data, extra] {
            let length = self.random.pick(&[1, 32, 0x1000]);
            match self.random.below(4) {
                0 => drop(self.memory.set_rom(at, &vec![0xAA; length])),
                1 => self.memory.set_device(at, length as u32),
                2 => self.memory.set_watchpoint(at, length as u32, true),
                _ => {}
            }
        }
        self.start(&program);
        self.run(engine)?;
        self.memory.set_marks(&Default::default());
        Ok(())
    }

    fn change_machine(&mut self) {
        let is_386 = self.cpu.model() != Model::I80186;
        match self.random.below(1000) {
            // The next job of a batch.
            0 => self.memory = self.memory.clone(),
            1 if is_386 => self.memory.set_a20(!self.memory.a20()).unwrap(),
            2..10 if is_386 => {
                let size = self.random.pick(&[SMALLEST_MEMORY, LARGEST_MEMORY]);
                self.memory.resize(size).unwrap();
            }
            // Each change of coprocessor empties the cache.
            10..40 => {
                self.cpu.set_fpu(!self.random.one_in(8));
                self.cpu.stop_at_fpu_errors(!self.random.one_in(4));
            }
            40..140 => self.cpu.set_fpu(self.cpu.has_fpu()),
            _ => {}
        }
    }

    /// The same, or a new version that differs in one bit of its code or, less often, its tables.
    fn earlier_program(&mut self) -> Program {
        let mut program = self.kept[self.random.below(self.kept.len())].clone();
        let chosen = if self.random.one_in(4) {
            0
        } else {
            program.writes.len() - 1
        };
        let (_, code) = &mut program.writes[chosen];
        if self.random.one_in(2) {
            let at = self.random.below(code.len());
            code[at] ^= 1 << self.random.below(8);
        }
        program
    }

    /// Writes a little of the program as it was loaded, which mostly changes nothing.
    fn sometimes_patch(&mut self, program: &Program) {
        if self.random.one_in(8) {
            let (start, code) = program.writes.last().unwrap();
            let at = self.random.below(code.len());
            let bytes = &code[at..code.len().min(at + self.random.pick(&[1, 2, 4, 16]))];
            self.memory
                .store_bytes(start.plus(at as u32), bytes)
                .unwrap();
        }
    }

    fn start(&mut self, program: &Program) {
        let earlier = std::mem::replace(&mut self.cpu, program.cpu.clone());
        (self.cpu.fpu, self.cpu.instructions) = (earlier.fpu, earlier.instructions);
    }

    /// Runs a program, with perhaps a pause at a random point. Says whether it reached HLT.
    fn run(&mut self, engine: &mut dyn Engine) -> Result<bool, EngineError> {
        let limit = self.random.pick(&[8, 1000, 1000, 1000]);
        let mut pause = self.random.one_in(8).then(|| self.random.below(limit));
        let mut rest = None;
        for _ in 0..MOST_RESUMPTIONS {
            let pause = pause.take();
            let new = pause.unwrap_or(1000 + self.random.below(200)) as u64;
            let budget = rest.take().unwrap_or(new);
            let end = self.cpu.instructions + budget;
            match self.run_for(engine, budget)? {
                // A system call, after which the same budget goes on.
                Exit::Halt if !self.cpu.is_protected() && self.random.one_in(4) => {
                    self.cpu.set_ax(self.random.word());
                    if self.random.one_in(2) {
                        self.cpu.iret(&self.memory);
                    }
                    rest = end.checked_sub(self.cpu.instructions);
                }
                Exit::Halt => return Ok(true),
                Exit::Budget if pause.is_none() => break,
                Exit::FpuError if self.cpu.take_fpu_interrupt() && !self.cpu.is_protected() => {
                    self.cpu.interrupt(&mut self.memory, 2);
                }
                Exit::Exception if !self.serve(self.cpu.cause()) => break,
                _ => {}
            }
        }
        Ok(false)
    }

    /// A long string ends the program, since another pass would take as long again.
    fn run_for(&mut self, engine: &mut dyn Engine, budget: u64) -> Result<Exit, EngineError> {
        let exit = engine.run(&mut self.cpu, &mut self.memory, &mut TimedPorts, budget)?;
        Ok(if exit == Exit::Yield {
            Exit::Budget
        } else {
            exit
        })
    }

    /// Removes the cause of a fault, or steps over the instruction. Says whether to go on.
    fn serve(&mut self, exception: Exception) -> bool {
        self.faults += 1;
        let instruction = decode_next(&self.cpu, &self.memory);
        match exception.vector {
            Exception::DEBUG => {}
            // As Borland's RTM loads a segment on demand.
            Exception::NOT_PRESENT => {
                let [_, table] = self.cpu.descriptor_tables();
                let at: Linear32 = table
                    .base
                    .plus(u32::from(exception.error_code & !7) + PRESENT.0);
                let [rights] = self.memory.load(at).unwrap();
                self.memory.store(at, [rights | PRESENT.1]).unwrap();
            }
            _ if instruction.is_invalid() => return false,
            _ => self.cpu.set_eip(instruction.next_ip32()),
        }
        true
    }
}
