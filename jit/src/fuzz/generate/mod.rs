//! Whole programs, and their routines.
//!
//! One generator serves every mode. It knows the default size of the code that it is writing, and
//! most opcodes mean the like in both sizes. Comments show the 16-bit forms.

mod control;
mod instruction;
mod layout;
mod operand;
mod patch;
mod snippet;

use dosplus_bus::{FarPtr, Linear32, Memory};
use dosplus_cpu::{Cpu, Model};

use self::layout::Layout;
pub(super) use self::layout::{LARGEST_MEMORY, SMALLEST_MEMORY};
use super::random::Random;

const HLT: u8 = 0xF4;
const IRET: u8 = 0xCF;
const NOP: u8 = 0x90;
const PUSH_IMM: u8 = 0x68;
const MOV_AX: u8 = 0xB8;
const MOV_CX: u8 = 0xB9;
const OPERAND_SIZE: u8 = 0x66;

/// Programs use the processor's own vectors and one more.
const VECTORS: u8 = 8;

/// The processor and mode that a program is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Target {
    I80186,
    Virtual8086,
    Protected16,
    Protected32,
}

impl Target {
    pub(super) const ALL: [Self; 4] = [
        Self::I80186,
        Self::Virtual8086,
        Self::Protected16,
        Self::Protected32,
    ];

    pub(super) fn model(self) -> Model {
        match self {
            Self::I80186 => Model::I80186,
            _ => Model::I80386,
        }
    }

    fn is_protected(self) -> bool {
        matches!(self, Self::Protected16 | Self::Protected32)
    }
}

/// The shapes of program.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Shape {
    /// One instruction of any kind.
    Single,
    /// Instructions in a row.
    Block,
    /// Loops, branches, calls, interrupts and stores into code.
    Graph,
    /// Random bytes.
    Raw,
}

/// The size of an operand or an address, in bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Size {
    Word = 2,
    Double = 4,
}

impl Size {
    fn other(self) -> Self {
        match self {
            Self::Word => Self::Double,
            Self::Double => Self::Word,
        }
    }
}

/// What a loader does to start a program.
#[derive(Clone)]
pub(super) struct Program {
    pub(super) target: Target,
    /// Its tables, and last its code.
    pub(super) writes: Vec<(Linear32, Vec<u8>)>,
    /// All but the coprocessor and the count of instructions, which go on from the last program.
    pub(super) cpu: Cpu,
}

#[derive(Clone, Copy)]
struct Routine {
    offset: u32,
    far: bool,
    size: Size,
}

/// Writes one program.
pub(super) struct Generator<'a> {
    random: &'a mut Random,
    target: Target,
    layout: Layout,
    code: Vec<u8>,
    /// The default size of the code that is being written.
    size: Size,
    /// The instruction that is being written: where in `code` it starts, and its sizes.
    start: usize,
    operand_size: Size,
    address_size: Size,
    /// Whether instructions may wreck the stack or jump to nowhere.
    unrestricted: bool,
    /// Whether this program stores into its own code on purpose.
    patches: bool,
    /// Whether this program is mostly about the coprocessor.
    floats: bool,
    routines: Vec<Routine>,
    /// Offsets of bytes that can be changed without changing an instruction's length.
    patchable: Vec<u32>,
    /// Places in `code` that are to hold the offset of a byte to overwrite.
    patch_targets: Vec<(usize, Size)>,
}

/// Fills memory with data. Much of it is HLT, which soon ends a program that has gone astray.
pub(super) fn fill(random: &mut Random, memory: &mut Memory) {
    let mut byte = |_| if random.one_in(4) { HLT } else { random.byte() };
    let bytes: Vec<u8> = (0..0x1_0000 + 7).map(&mut byte).collect();
    for start in (0..memory.size()).step_by(bytes.len()) {
        let length = bytes.len().min((memory.size() - start) as usize);
        memory
            .store_bytes(Linear32(start), &bytes[..length])
            .unwrap();
    }
}

impl<'a> Generator<'a> {
    /// A program for a memory of `memory_size` bytes.
    pub(super) fn program(random: &'a mut Random, target: Target, memory_size: u32) -> Program {
        use Shape::{Block, Graph, Raw, Single};
        let shape = random.pick(&[Single, Single, Block, Block, Graph, Graph, Graph, Raw]);
        let layout = Layout::new(random, target, memory_size);
        let generator = Self {
            target,
            code: Vec::with_capacity(256),
            size: layout.size,
            start: 0,
            operand_size: layout.size,
            address_size: layout.size,
            unrestricted: shape == Single || random.one_in(8),
            patches: random.one_in(3),
            floats: random.one_in(10),
            routines: Vec::new(),
            patchable: Vec::new(),
            patch_targets: Vec::new(),
            layout,
            random,
        };
        generator.write(shape)
    }

    fn write(mut self, shape: Shape) -> Program {
        let tables = match self.target.is_protected() {
            true => self.layout.descriptor_table(),
            false => self.vector_table(shape),
        };
        if shape == Shape::Graph {
            (0..self.random.below(3)).for_each(|_| self.routine());
        }
        let entry = self.here();
        if self.floats && self.random.one_in(2) {
            self.unmask();
        }
        match shape {
            Shape::Single => self.any_instruction(),
            Shape::Block => (0..2 + self.random.below(10)).for_each(|_| self.straight_line()),
            Shape::Graph if self.random.one_in(16) => self.self_rewriting_loop(),
            Shape::Graph if self.random.one_in(2) => self.counted_loop(2),
            Shape::Graph => self.body(3),
            Shape::Raw => {
                (0..self.random.below(40)).for_each(|_| self.code.push(self.random.bits() as u8));
            }
        }
        self.emit(&[HLT]);
        self.choose_patch_targets();
        let mut writes = vec![tables];
        writes.extend(self.layout.place(&self.code));
        Program {
            target: self.target,
            writes,
            cpu: self.layout.processor(self.random, entry),
        }
    }

    /// Emits the handlers of real mode, and gives the table that leads to them.
    fn vector_table(&mut self, shape: Shape) -> (Linear32, Vec<u8>) {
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
        let handlers = (0..VECTORS).map(|vector| {
            let is_fault = matches!(vector, 5 | 6) || vector == 0 && self.is_386();
            let offset = if is_fault { skipping } else { plain };
            FarPtr::new(self.layout.code, offset as u16)
        });
        let words = handlers.flat_map(|handler| [handler.offset, handler.segment]);
        (Linear32(0), words.flat_map(u16::to_le_bytes).collect())
    }

    fn routine(&mut self) {
        let is_mixed = self.layout.allows_both_sizes() && self.random.one_in(6);
        let routine = Routine {
            offset: self.here(),
            far: is_mixed || self.random.one_in(2),
            size: if is_mixed {
                self.size.other()
            } else {
                self.size
            },
        };
        self.size = routine.size;
        match self.random.one_in(3) {
            true => self.frame(),
            false => self.body(1),
        }
        self.size = self.layout.size;
        let near_or_far = |near: u8| if routine.far { near | 8 } else { near };
        match self.random.below(16) {
            _ if is_mixed => self.emit(&[OPERAND_SIZE]),
            // Returns that do not match their calls: the wrong kind, one to the caller's caller,
            // and one to the next byte.
            0 if self.unrestricted => self.emit_one_of(&[&[0xC3], &[0xCB], &[IRET], &[0x58, 0xC3]]),
            1 => self.emit(&[0x58, 0x40, 0x50]),
            2 if !routine.far => self.emit(&[0x5B, 0xFF, 0xE3]), // pop bx; jmp bx
            3 | 4 => {
                let arguments = if self.unrestricted {
                    self.random.word()
                } else {
                    0
                };
                self.emit(&[near_or_far(0xC2)]);
                self.emit_sized(Size::Word, arguments.into());
            }
            _ => {}
        }
        self.emit(&[near_or_far(0xC3)]);
        self.routines.push(routine);
    }

    fn is_386(&self) -> bool {
        self.target != Target::I80186
    }

    /// The offset of the byte of `code` at `index`.
    fn offset_of(&self, index: usize) -> u32 {
        let offset = self.layout.origin.wrapping_add(index as u32);
        if self.target.is_protected() {
            offset
        } else {
            offset & 0xFFFF
        }
    }

    fn here(&self) -> u32 {
        self.offset_of(self.code.len())
    }

    fn emit(&mut self, bytes: &[u8]) {
        self.code.extend_from_slice(bytes);
    }

    fn emit_sized(&mut self, size: Size, value: u32) {
        self.emit(&value.to_le_bytes()[..size as usize]);
    }

    /// Emits `bytes`, and a value of the default size.
    fn emit_with(&mut self, bytes: &[u8], value: u32) {
        self.emit(bytes);
        self.emit_sized(self.size, value);
    }

    fn emit_one_of(&mut self, choices: &[&[u8]]) {
        let bytes = self.random.pick(choices);
        self.emit(bytes);
    }

    fn fill_in(&mut self, at: usize, size: Size, value: u32) {
        self.code[at..][..size as usize].copy_from_slice(&value.to_le_bytes()[..size as usize]);
    }
}
