//! What the recordings of real chips leave out.

mod arithmetic;
mod edges;
#[cfg(target_arch = "x86_64")]
mod fpu;
#[cfg(target_arch = "x86_64")]
mod fpu_387;
mod interrupts;
mod strings;
mod wide;

use dosplus_bus::{FarPtr, Linear, Memory, NoPorts};
use dosplus_cpu::{Cpu, Engine, Exit, Interpreter};

const CODE: FarPtr = FarPtr::new(0x1000, 0x100);
const DATA: u16 = 0x2000;
const STACK: u16 = 0x4000;
const STACK_TOP: u16 = 0x1000;
/// The handler of interrupt n is at offset n of this segment.
const HANDLERS: u16 = 0x6000;

struct Rig {
    cpu: Cpu,
    memory: Memory,
}

impl Rig {
    fn new(code: &[u8]) -> Self {
        let mut rig = Self {
            cpu: Cpu::new(),
            memory: Memory::new(),
        };
        for vector in 0..=0xFF {
            rig.memory.write_far(
                Linear::new(u32::from(vector) * 4),
                FarPtr::new(HANDLERS, vector),
            );
        }
        rig.cpu.set_ds(DATA);
        rig.cpu.set_es(DATA);
        rig.cpu.set_ss(STACK);
        rig.cpu.set_sp(STACK_TOP);
        rig.load(code);
        rig
    }

    fn load(&mut self, code: &[u8]) -> &mut Self {
        self.memory.write_bytes(CODE, code);
        self.cpu.jump(CODE);
        self
    }

    fn run(&mut self, budget: u64) -> Exit {
        Interpreter::new()
            .run(&mut self.cpu, &mut self.memory, &mut NoPorts, budget)
            .unwrap()
    }

    /// The interrupt whose handler is about to start, and how far into the code it returns.
    fn interrupt(&self) -> Option<(u16, u16)> {
        let back = self.stack_word(0).wrapping_sub(CODE.offset);
        (self.cpu.cs() == HANDLERS).then_some((self.cpu.ip, back))
    }

    fn stack_word(&self, index: u16) -> u16 {
        self.memory
            .read_u16(FarPtr::new(self.cpu.ss(), self.cpu.sp()).plus(index * 2))
    }
}

fn data(offset: u16) -> FarPtr {
    FarPtr::new(DATA, offset)
}
