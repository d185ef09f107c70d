//! The registers as gdb sees them.
//!
//! gdb knows nothing of segments, so its addresses are linear, and so is its `eip`. The bases of the
//! segments are registers of their own.

use dosplus::{Cpu, Memory};
use dosplus_cpu::{Exception, Reg32, Sreg};
use gdbstub::arch::{Arch, Registers};

/// In gdb's order.
const SEGMENTS: [Sreg; 6] = [Sreg::Cs, Sreg::Ss, Sreg::Ds, Sreg::Es, Sreg::Fs, Sreg::Gs];

pub(super) enum I386 {}

impl Arch for I386 {
    type Usize = u32;
    type Registers = File;
    type BreakpointKind = usize;
    type RegId = ();

    fn target_description_xml() -> Option<&'static str> {
        Some(include_str!("target.xml"))
    }
}

/// The registers, in the order of `target.xml`.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct File {
    general: [u32; 8],
    pc: u32,
    flags: u32,
    selectors: [u32; 6],
    stack: [[u8; 10]; 8],
    /// The 8087's control, status and tag words. The addresses that follow them read as 0.
    fpu_words: [u32; 8],
    bases: [u32; 6],
}

fn base(cpu: &Cpu, segment: Sreg) -> u32 {
    cpu.descriptor(segment).base().0
}

impl File {
    pub(super) fn of(cpu: &Cpu) -> Self {
        let [control, status, tags] = cpu.fpu_words().map(u32::from);
        Self {
            general: Reg32::ALL.map(|register| cpu.reg32(register)),
            pc: base(cpu, Sreg::Cs).wrapping_add(cpu.eip()),
            flags: cpu.eflags(),
            selectors: SEGMENTS.map(|segment| cpu.selector(segment).into()),
            stack: std::array::from_fn(|index| cpu.fpu_register(index)),
            fpu_words: [control, status, tags, 0, 0, 0, 0, 0],
            bases: SEGMENTS.map(|segment| base(cpu, segment)),
        }
    }

    /// A copy of a processor with these registers, unless a selector cannot be loaded. gdb sends
    /// them all to change one, so only what differs is set.
    pub(super) fn applied_to(&self, cpu: &Cpu, memory: &Memory) -> Result<Cpu, Exception> {
        let (old, mut cpu) = (Self::of(cpu), cpu.clone());
        for (register, value) in Reg32::ALL.into_iter().zip(self.general) {
            cpu.set_reg32(register, value);
        }
        for index in
            (0..SEGMENTS.len()).filter(|&index| self.selectors[index] != old.selectors[index])
        {
            cpu.load_segment(memory, SEGMENTS[index], self.selectors[index] as u16)?;
        }
        if self.pc != old.pc {
            cpu.set_eip(self.pc.wrapping_sub(base(&cpu, Sreg::Cs)));
        }
        if self.flags != old.flags {
            cpu.set_eflags(self.flags);
        }
        if self.fpu_words != old.fpu_words {
            cpu.set_fpu_words(std::array::from_fn(|index| self.fpu_words[index] as u16));
        }
        for index in (0..self.stack.len()).filter(|&index| self.stack[index] != old.stack[index]) {
            cpu.set_fpu_register(index, self.stack[index]);
        }
        Ok(cpu)
    }
}

impl Registers for File {
    type ProgramCounter = u32;

    fn pc(&self) -> u32 {
        self.pc
    }

    fn gdb_serialize(&self, write_byte: impl FnMut(Option<u8>)) {
        let before = self
            .general
            .into_iter()
            .chain([self.pc, self.flags])
            .chain(self.selectors);
        let after = self.fpu_words.into_iter().chain(self.bases);
        let bytes = (before.flat_map(u32::to_le_bytes))
            .chain(self.stack.into_iter().flatten())
            .chain(after.flat_map(u32::to_le_bytes));
        bytes.map(Some).for_each(write_byte);
    }

    fn gdb_deserialize(&mut self, mut bytes: &[u8]) -> Result<(), ()> {
        let before = self
            .general
            .iter_mut()
            .chain([&mut self.pc, &mut self.flags])
            .chain(&mut self.selectors);
        for word in before {
            *word = u32::from_le_bytes(take(&mut bytes)?);
        }
        for register in &mut self.stack {
            *register = take(&mut bytes)?;
        }
        for word in self.fpu_words.iter_mut().chain(&mut self.bases) {
            *word = u32::from_le_bytes(take(&mut bytes)?);
        }
        Ok(())
    }
}

fn take<const N: usize>(bytes: &mut &[u8]) -> Result<[u8; N], ()> {
    let (first, rest) = bytes.split_first_chunk().ok_or(())?;
    *bytes = rest;
    Ok(*first)
}
