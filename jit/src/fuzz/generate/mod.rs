//! Whole programs: where they lie, the state that they start in, and their routines.

mod instruction;
mod snippet;

use dosplus_bus::{FarPtr, Linear, Memory};
use dosplus_cpu::{Cpu, Flags};

use super::random::Random;

const HLT: u8 = 0xF4;
const IRET: u8 = 0xCF;

/// Programs use the processor's own vectors and one more.
const VECTORS: u8 = 8;

/// The shapes of program.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Shape {
    /// One instruction of any kind.
    Single,
    /// Instructions in a row.
    Block,
    /// Loops, branches, calls, interrupts and stores into code.
    Graph,
    /// Random bytes.
    Raw,
}

#[derive(Clone, Copy)]
struct Routine {
    offset: u16,
    far: bool,
}

/// Writes programs, keeping its buffers from one to the next.
pub(super) struct Generator {
    pub(super) random: Random,
    origin: FarPtr,
    code: Vec<u8>,
    /// The values that segment registers take.
    segments: [u16; 4],
    /// Whether instructions may wreck the stack or jump to nowhere.
    wild: bool,
    /// Whether this program stores into its own code on purpose.
    patches: bool,
    /// Whether this program is mostly about the 8087.
    floats: bool,
    routines: Vec<Routine>,
    /// Offsets of bytes that can be changed without changing an instruction's length.
    soft_spots: Vec<u16>,
    /// Places in `code` that are to hold the offset of a byte to overwrite.
    victims: Vec<usize>,
}

impl Generator {
    pub(super) fn new(seed: u64) -> Self {
        Self {
            random: Random(Random(seed).bits()),
            origin: FarPtr::default(),
            code: Vec::new(),
            segments: [0; 4],
            wild: false,
            patches: false,
            floats: false,
            routines: Vec::new(),
            soft_spots: Vec::new(),
            victims: Vec::new(),
        }
    }

    /// Fills memory with data. Much of it is HLT, which soon ends a program that has gone astray.
    pub(super) fn fill(&mut self, memory: &mut Memory) {
        let bytes: Vec<u8> = (0..0x1_0000 + 7)
            .map(|_| {
                if self.random.one_in(4) {
                    HLT
                } else {
                    self.random.byte()
                }
            })
            .collect();
        for start in (0..Memory::SIZE).step_by(bytes.len()) {
            memory.write_bytes(Linear::new(start as u32), &bytes);
        }
    }

    /// Puts a new program in memory, and points the processor at it.
    pub(super) fn load(&mut self, cpu: &mut Cpu, memory: &mut Memory) -> Shape {
        use Shape::{Block, Graph, Raw, Single};
        let shape = self
            .random
            .pick(&[Single, Single, Block, Block, Graph, Graph, Graph, Raw]);
        self.lay_out(shape);
        self.handlers(shape, memory);
        if shape == Graph {
            (0..self.random.below(3)).for_each(|_| self.routine());
        }
        let entry = FarPtr::new(self.origin.segment, self.here());
        if self.floats && self.random.one_in(2) {
            self.unmask();
        }
        match shape {
            Single => self.any_instruction(),
            Block => (0..2 + self.random.below(10)).for_each(|_| self.straight_line()),
            Graph if self.random.one_in(16) => self.churn(),
            Graph if self.random.one_in(2) => self.counted_loop(2),
            Graph => self.body(3),
            Raw => {
                (0..self.random.below(40)).for_each(|_| self.code.push(self.random.bits() as u8))
            }
        }
        self.emit(&[HLT]);
        self.choose_victims();

        let room = 0x1_0000 - usize::from(self.origin.offset);
        let (before_wrap, after_wrap) = self.code.split_at(room.min(self.code.len()));
        memory.write_bytes(self.origin, before_wrap);
        memory.write_bytes(FarPtr::new(self.origin.segment, 0), after_wrap);
        self.start(cpu, entry);
        shape
    }

    fn lay_out(&mut self, shape: Shape) {
        let random = &mut self.random;
        let near_top = 0xFFFF - random.below(80) as u16;
        self.origin = match random.below(24) {
            0 => FarPtr::new(0x1000, near_top),
            1 => FarPtr::new(0xF010, near_top - 0x100),
            2 => FarPtr::new(0xFFFF, 0x500),
            3 => FarPtr::new(0, 0x500),
            4..12 => FarPtr::new(0x1000, 0x100),
            _ => FarPtr::new(0x1000 + random.below(4) as u16, random.below(0x800) as u16),
        };
        let code = self.origin.segment;
        let edge = random.pick(&[
            0xFFFF,
            0xF001,
            0xF800,
            0,
            code.wrapping_sub(0x1000),
            code.wrapping_add(1),
        ]);
        self.segments = [code, 0x5000, random.pick(&[0x5001, 0x8000]), edge];
        self.wild = shape == Shape::Single || random.one_in(8);
        self.patches = random.one_in(3);
        self.floats = random.one_in(10);
        self.code.clear();
        self.routines.clear();
        self.soft_spots.clear();
        self.victims.clear();
    }

    fn handlers(&mut self, shape: Shape, memory: &mut Memory) {
        let plain = self.here();
        if shape == Shape::Graph && self.random.one_in(3) {
            self.instruction();
        }
        // DOS returns with RETF 2, to keep its flags.
        self.emit_one_of(&[&[IRET], &[IRET], &[IRET], &[0xCA, 2, 0]]);
        // Faults come back to the instruction that raised them, so step over one byte of it:
        // push bp; mov bp, sp; inc word [bp+2]; pop bp; iret
        let skipping = self.here();
        self.emit_one_of(&[&[0x55, 0x89, 0xE5, 0xFF, 0x46, 2, 0x5D, IRET], &[HLT]]);
        for vector in 0..VECTORS {
            let offset = if matches!(vector, 5 | 6) {
                skipping
            } else {
                plain
            };
            memory.write_far(
                Linear::new(u32::from(vector) * 4),
                FarPtr::new(self.origin.segment, offset),
            );
        }
    }

    fn routine(&mut self) {
        let routine = Routine {
            offset: self.here(),
            far: self.random.one_in(2),
        };
        self.body(1);
        match self.random.below(16) {
            // Returns that do not match their calls: the wrong kind, one to the caller's caller,
            // and one to the next byte.
            0 if self.wild => self.emit_one_of(&[&[0xC3], &[0xCB], &[IRET], &[0x58, 0xC3]]),
            1 => self.emit(&[0x58, 0x40, 0x50]),
            2 if !routine.far => self.emit(&[0x5B, 0xFF, 0xE3]), // pop bx; jmp bx
            3 | 4 => {
                let arguments = if self.wild { self.random.word() } else { 0 };
                self.emit_with(&[if routine.far { 0xCA } else { 0xC2 }], arguments);
            }
            _ => {}
        }
        self.emit(&[if routine.far { 0xCB } else { 0xC3 }]);
        self.routines.push(routine);
    }

    fn choose_victims(&mut self) {
        for index in 0..self.victims.len() {
            let at = self.victims[index];
            let offset = match self.random.below(8) {
                0 => self
                    .origin
                    .offset
                    .wrapping_add((at + self.random.below(10)) as u16),
                2.. if !self.soft_spots.is_empty() => self.random.pick(&self.soft_spots),
                _ => self
                    .origin
                    .offset
                    .wrapping_add(self.random.below(self.code.len()) as u16),
            };
            self.code[at..at + 2].copy_from_slice(&offset.to_le_bytes());
        }
    }

    fn start(&mut self, cpu: &mut Cpu, entry: FarPtr) {
        let [code, data, other, _] = self.segments;
        let [es, ss, ds] = match self.random.below(8) {
            0 | 1 => [code; 3],
            2 | 3 => [data; 3],
            4 => [data, other, code],
            5 => [code, other, data],
            _ => [(); 3].map(|()| self.segment()),
        };
        cpu.segs = [es, code, ss, ds, 0, 0];
        cpu.regs = [(); 8].map(|()| self.random.word().into());
        if !self.random.one_in(8) {
            cpu.set_sp(self.random.pick(&[0xF000, 0x8000, 0x7FFF, 4]));
        }
        // Long strings would take most of the time, and wipe out the data.
        if !self.random.one_in(64) {
            cpu.set_cx(cpu.cx() & 0x1FF);
        }
        cpu.jump(entry);
        cpu.flags = Flags::from_word(self.random.bits() as u16) - Flags::TRAP;
        cpu.flags.set(Flags::TRAP, self.random.one_in(100));
        cpu.interrupt_shadow = self.random.one_in(50);
        // Otherwise the 8087 goes on from where the last program left it.
        if self.random.one_in(8) {
            cpu.set_fpu(!self.random.one_in(8));
            cpu.stop_at_fpu_errors(!self.random.one_in(4));
        }
    }

    fn segment(&mut self) -> u16 {
        self.random.pick(&self.segments)
    }

    fn here(&self) -> u16 {
        self.origin.offset.wrapping_add(self.code.len() as u16)
    }

    fn emit(&mut self, bytes: &[u8]) {
        self.code.extend_from_slice(bytes);
    }

    fn emit_with(&mut self, bytes: &[u8], word: u16) {
        self.emit(bytes);
        self.emit(&word.to_le_bytes());
    }

    fn emit_one_of(&mut self, choices: &[&[u8]]) {
        let bytes = self.random.pick(choices);
        self.emit(bytes);
    }
}
