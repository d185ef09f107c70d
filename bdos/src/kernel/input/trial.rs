//! Runs a copy of the guest for a while, to learn what it would do.
//!
//! The copy has no devices, and every system call returns at once with nothing done. So a trial
//! cannot be seen from outside, and gives the same answer on every engine.

use dosplus_bus::{Linear, Memory, Ports};
use dosplus_cpu::{Cpu, Engine, Exit, Flags, Interpreter};

use super::snapshot::{self, Snapshot};
use crate::console::Key;
use crate::kernel::KeyRing;
use crate::{calls, traps};

const TIMER_VECTOR: u8 = 0x08;
const USER_TIMER_VECTOR: u8 = 0x1C;
const KEYBOARD_VECTOR: u8 = 0x09;
const KEYBOARD_PORT: u16 = 0x60;
const TICKS: Linear = Linear::new(0x46C);
/// The most instructions of a keyboard handler, and of a stretch with interrupts off.
const LONGEST_HANDLER: u32 = 5000;
/// How often a place is compared. An inner loop passes it many times in one pass of the outer.
const MAX_VISITS: usize = 4;

pub(super) struct Trial {
    cpu: Cpu,
    memory: Memory,
    ports: Keyboard,
}

/// The only device: the key that was last pressed.
struct Keyboard(Key);

impl Ports for Keyboard {
    fn read(&mut self, port: u16, _instructions: u64) -> u8 {
        if port == KEYBOARD_PORT {
            self.0.make
        } else {
            0
        }
    }

    fn write(&mut self, _port: u16, _value: u8, _instructions: u64) {}
}

impl Trial {
    pub(super) fn new(cpu: &Cpu, memory: &Memory) -> Self {
        Self {
            cpu: cpu.clone(),
            memory: memory.clone(),
            ports: Keyboard(Key::from_word(0)),
        }
    }

    /// Whether a key would change what the program does in its next `horizon` instructions. A
    /// handler may keep only some keys, so the usual ones are pressed before `next`.
    pub(super) fn heeds_key(cpu: &Cpu, memory: &Memory, next: Option<Key>, horizon: u64) -> bool {
        if cpu.is_protected() {
            return false;
        }
        let (mut plain, mut typed) = Self::pair(cpu, memory);
        KeyRing::clear(&mut plain.memory);
        KeyRing::clear(&mut typed.memory);
        let mut keys = b"\x1B\ra".map(Key::from_byte).into_iter().chain(next);
        typed.cpu.accepts_interrupts()
            && keys.all(|key| typed.press(key))
            && plain.parts_from(typed, horizon)
    }

    /// Whether the passing of so many ticks would change what the program does in its next
    /// `horizon` instructions.
    pub(super) fn heeds_ticks(cpu: &Cpu, memory: &Memory, ticks: u32, horizon: u64) -> bool {
        /// An hour more, which changes every byte of the count that is in use.
        const LATER: u32 = 0x1_0101;
        let (plain, mut later) = Self::pair(cpu, memory);
        later
            .memory
            .write_u32(TICKS, memory.read_u32(TICKS).wrapping_add(LATER));
        let returns =
            (0..ticks).all(|_| later.raise(TIMER_VECTOR) && later.raise(USER_TIMER_VECTOR));
        !returns || plain.parts_from(later, horizon)
    }

    /// Two copies, at a point where they can take an interrupt.
    fn pair(cpu: &Cpu, memory: &Memory) -> (Self, Self) {
        let mut first = Self::new(cpu, memory);
        first.run_until(Cpu::accepts_interrupts);
        let second = Self::new(&first.cpu, &first.memory);
        (first, second)
    }

    /// The fewest bytes by which the program differs from a snapshot when it comes to the same place.
    pub(super) fn least_change(mut self, before: &Snapshot, horizon: u64) -> Option<usize> {
        let visits = (0..horizon).filter_map(|_| {
            self.step();
            before.changes(&self.cpu, &self.memory)
        });
        visits.take(MAX_VISITS).min()
    }

    fn press(&mut self, key: Key) -> bool {
        self.ports.0 = key;
        self.raise(KEYBOARD_VECTOR)
    }

    /// Runs an interrupt's handler, and says whether it returned.
    fn raise(&mut self, vector: u8) -> bool {
        let place = snapshot::place(&self.cpu);
        self.cpu.interrupt(&mut self.memory, vector);
        self.run_until(|cpu| snapshot::place(cpu) == place)
    }

    fn run_until(&mut self, is_there: impl Fn(&Cpu) -> bool) -> bool {
        for _ in 0..LONGEST_HANDLER {
            if is_there(&self.cpu) {
                return true;
            }
            self.step();
        }
        false
    }

    fn parts_from(mut self, mut other: Self, horizon: u64) -> bool {
        let state = |cpu: &Cpu| (cpu.pc(), snapshot::registers(cpu), cpu.flags);
        (0..horizon).any(|_| {
            self.step();
            other.step();
            state(&self.cpu) != state(&other.cpu)
        })
    }

    fn step(&mut self) {
        let exit = Interpreter::new().run(&mut self.cpu, &mut self.memory, &mut self.ports, 1);
        if let (Ok(Exit::Halt), Some(vector)) = (exit, traps::vector_before(self.cpu.pc())) {
            self.cpu.iret(&self.memory);
            self.answer(vector);
        }
    }

    /// The BIOS stores the key, and polls find none.
    fn answer(&mut self, vector: u8) {
        match (vector, self.cpu.ah()) {
            (KEYBOARD_VECTOR, _) => drop(KeyRing::push(&mut self.memory, self.ports.0)),
            (0x16, 0x01 | 0x11) => self.cpu.flags.insert(Flags::ZERO),
            (0x21, 0x06 | 0x0B) | (calls::VECTOR, _) => {
                self.cpu.flags.insert(Flags::ZERO);
                self.cpu.set_al(0);
            }
            _ => {}
        }
    }
}

#[cfg(test)]
mod tests {
    use dosplus_bus::FarPtr;

    use super::*;
    use crate::traps::Traps;

    /// A loop, beside a keyboard handler that stores each code at address 600h.
    fn guest(code: &[u8]) -> (Cpu, Memory) {
        // push ax; in al, 60h; mov [600h], al; pop ax; iret
        const HANDLER: [u8; 8] = [0x50, 0xE4, 0x60, 0xA2, 0x00, 0x06, 0x58, 0xCF];
        let (mut cpu, mut memory) = (Cpu::new(), Memory::new());
        let [handler, start] = [0x700, 0x800].map(|offset| FarPtr::new(0, offset));
        Traps::<()>::new(&mut memory);
        KeyRing::install(&mut memory);
        memory.write_bytes(handler, &HANDLER);
        memory.write_far(traps::vector_address(KEYBOARD_VECTOR), handler);
        memory.write_bytes(start, code);
        cpu.jump(start);
        cpu.set_sp(0x1000);
        cpu.flags.insert(Flags::INTERRUPT);
        (cpu, memory)
    }

    #[test]
    fn only_a_loop_that_reads_what_changes_heeds_it() {
        for (address, heeded) in [
            (0x600u16, [true, false]),
            (0x46C, [false, true]),
            (0x602, [false; 2]),
        ] {
            let [low, high] = address.to_le_bytes();
            // again: inc bx; cmp byte [address], 0; jmp again
            let (cpu, memory) = guest(&[0x43, 0x80, 0x3E, low, high, 0, 0xEB, 0xF8]);
            let found = [
                Trial::heeds_key(&cpu, &memory, None, 100),
                Trial::heeds_ticks(&cpu, &memory, 10, 100),
            ];
            assert_eq!(found, heeded, "{address:X}");
        }
    }
}
