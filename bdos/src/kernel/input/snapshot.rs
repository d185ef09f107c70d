//! The state of a program at one moment, to measure how far it gets from there.

use dosplus_bus::{Linear32, Memory};
use dosplus_cpu::{Cpu, Reg32};

/// Where programs keep their state: above the BIOS data, which changes by itself.
const CONVENTIONAL: std::ops::Range<usize> = 0x500..0xA0000;
const PAGE: usize = 4096;
static BLANK: [u8; PAGE] = [0; PAGE];
/// Differences are not counted much beyond this.
pub(super) const MANY_BYTES: usize = 512;

pub(super) struct Snapshot {
    place: Place,
    registers: [u32; 8],
    /// Each page, unless it is all zeros. Most of extended memory is.
    pages: Vec<Option<Box<[u8]>>>,
}

/// The next instruction and the top of the stack.
type Place = [(u16, u32); 2];

pub(super) fn place(cpu: &Cpu) -> Place {
    [(cpu.cs(), cpu.eip()), (cpu.ss(), cpu.reg32(Reg32::Esp))]
}

pub(super) fn registers(cpu: &Cpu) -> [u32; 8] {
    Reg32::ALL.map(|register| cpu.reg32(register))
}

/// How many pages of extended memory there are to compare.
pub(super) fn extended_pages(memory: &Memory) -> u32 {
    memory.size().saturating_sub(Memory::EXTENDED_START) / PAGE as u32
}

fn pages(memory: &Memory) -> impl Iterator<Item = &[u8]> {
    let extended = (Memory::EXTENDED_START..memory.size()).step_by(PAGE);
    let extended = extended.map(|start| memory.slice(Linear32(start), PAGE));
    memory.bytes()[CONVENTIONAL].chunks(PAGE).chain(extended)
}

fn differences(then: &[u8], now: &[u8]) -> usize {
    then.iter().zip(now).filter(|(a, b)| a != b).count()
}

impl Snapshot {
    pub(super) fn take(cpu: &Cpu, memory: &Memory) -> Self {
        let pages = pages(memory).map(|page| (*page != BLANK[..page.len()]).then(|| page.into()));
        Self {
            place: place(cpu),
            registers: registers(cpu),
            pages: pages.collect(),
        }
    }

    /// How many bytes of registers and memory have changed, if the program is at the same place.
    /// A register counts by the word.
    pub(super) fn changes(&self, cpu: &Cpu, memory: &Memory) -> Option<usize> {
        (self.place == place(cpu)).then(|| {
            let changed = self
                .registers
                .into_iter()
                .zip(registers(cpu))
                .map(|(then, now)| then ^ now);
            let words = changed
                .flat_map(|bits| [bits & 0xFFFF, bits >> 16])
                .filter(|&bits| bits != 0);
            words.count() * 2 + self.changed_memory(memory)
        })
    }

    pub(super) fn changed_memory(&self, memory: &Memory) -> usize {
        let mut count = 0;
        for (then, now) in self.pages.iter().zip(pages(memory)) {
            let then = then.as_deref().unwrap_or(&BLANK[..now.len()]);
            if count <= MANY_BYTES && then != now {
                count += differences(then, now);
            }
        }
        count
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn work_in_extended_memory_and_in_wide_registers_shows() {
        let end = Memory::EXTENDED_START + 4 * PAGE as u32;
        let (mut cpu, mut memory) = (Cpu::new(), Memory::with_capacity(end).unwrap());
        memory.resize(end).unwrap();
        let before = Snapshot::take(&cpu, &memory);
        memory.store(Linear32(end - 3), [1; 3]).unwrap();
        cpu.set_reg32(Reg32::Ebx, 0x1_0000);
        assert_eq!(before.changes(&cpu, &memory), Some(5));
    }
}
