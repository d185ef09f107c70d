//! What a guest can do that ends the run.

use std::fmt;

use dosplus_bus::{Linear32, Memory};
use dosplus_cpu::{Cpu, Exception};

use crate::registers::Registers;

/// The guest cannot go on. The message gives the cause, the instruction and the registers.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub struct Fatal(Box<Report>);

#[derive(Clone, Debug, PartialEq, Eq)]
struct Report {
    cause: Cause,
    registers: Registers,
    code: Vec<u8>,
    bits: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Cause {
    Unhandled(Exception),
    NeedsRing0,
    /// Switches of mode, or handlers, have used up the host's stacks.
    NestedTooDeeply,
    /// The guest has come to an address of the host's that it was not given, or is done with.
    StrayReturn,
    /// A callback's structure of registers is not in memory.
    BadCallback,
}

impl Fatal {
    pub(crate) fn new(cause: Cause, registers: Registers, cpu: &Cpu, memory: &Memory) -> Self {
        const LONGEST_INSTRUCTION: usize = 15;

        let pc = registers.pc();
        let (start, is_big) = match registers.protected {
            true => cpu
                .look_up(memory, pc.selector)
                .map_or((None, false), |code| {
                    (Some(code.base().plus(pc.offset)), code.is_big())
                }),
            false => (Some(Linear32::from(pc.real())), false),
        };
        let code = start.map_or(&[][..], |at| memory.slice(at, LONGEST_INSTRUCTION));
        Self(Box::new(Report {
            cause,
            registers,
            code: code.to_vec(),
            bits: if is_big { 32 } else { 16 },
        }))
    }

    /// The report of an exception that nothing handles, at the processor's CS:EIP.
    pub fn unhandled(exception: Exception, cpu: &Cpu, memory: &Memory) -> Self {
        Self::new(Cause::Unhandled(exception), Registers::of(cpu), cpu, memory)
    }

    pub(crate) fn needs_ring_0(cpu: &Cpu, memory: &Memory) -> Self {
        Self::new(Cause::NeedsRing0, Registers::of(cpu), cpu, memory)
    }

    /// The bytes at the guest's CS:EIP. There are none if no memory is there.
    pub fn code(&self) -> &[u8] {
        &self.0.code
    }

    /// Whether that is code of 16 or 32 bits.
    pub fn bits(&self) -> u32 {
        self.0.bits
    }

    /// The guest's EIP.
    pub fn eip(&self) -> u32 {
        self.0.registers.eip
    }
}

impl fmt::Display for Fatal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (at, registers) = (self.0.registers.pc(), &self.0.registers);
        let crashed = format!("the program has crashed at {at}");
        match self.0.cause {
            Cause::Unhandled(exception) => write!(f, "{crashed}: unhandled {exception}"),
            Cause::NestedTooDeeply => write!(f, "{crashed}: its handlers nest too deeply"),
            Cause::StrayReturn => write!(f, "{crashed}: it jumped into the memory manager"),
            Cause::BadCallback => write!(f, "{crashed}: a callback's registers are not in memory"),
            Cause::NeedsRing0 => write!(
                f,
                "the program needs ring 0 at {at}, to set up protected mode or paging by itself; \
                 there is only DPMI and no VCPI, so look for an option or a build of it for DPMI"
            ),
        }?;
        write!(f, "\n{registers}\n  code:")?;
        match self.code() {
            [] => write!(f, " none"),
            code => code.iter().try_for_each(|byte| write!(f, " {byte:02X}")),
        }
    }
}
