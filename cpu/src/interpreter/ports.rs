//! Input and output.

use dosplus_bus::Ports;

use super::operand::ACCUMULATOR;
use super::processor::{I80386, Processor};
use super::repeat::MOST_ELEMENTS;
use super::width::Width;
use super::{Core, Fallible, Flow, Step};
use crate::{Access, Reg32};

#[cold]
fn read<W: Width>(ports: &mut dyn Ports, port: u16, now: u64) -> u32 {
    if W::BYTES == 1 {
        return ports.read(port, now).into();
    }
    (0..W::BYTES as u16)
        .step_by(2)
        .map(|i| u32::from(ports.read_word(port.wrapping_add(i), now)) << (8 * i))
        .sum()
}

#[cold]
fn write<W: Width>(ports: &mut dyn Ports, port: u16, value: u32, now: u64) {
    if W::BYTES == 1 {
        return ports.write(port, value as u8, now);
    }
    for i in (0..W::BYTES as u16).step_by(2) {
        ports.write_word(port.wrapping_add(i), (value >> (8 * i)) as u16, now);
    }
}

impl<P: Processor> Core<'_, P> {
    #[inline(always)]
    pub(super) fn input<W: Width>(&mut self, port: u16) -> Step {
        let now = self.instructions();
        let value = read::<W>(self.ports, port, now);
        self.write::<W>(ACCUMULATOR, value)?;
        self.after_device()
    }

    #[inline(always)]
    pub(super) fn output<W: Width>(&mut self, port: u16) -> Step {
        let (value, now) = (self.read::<W>(ACCUMULATOR)?, self.instructions());
        write::<W>(self.ports, port, value, now);
        self.after_device()
    }

    #[inline(always)]
    fn after_device(&mut self) -> Step {
        Ok(if self.ports.wants_stop() {
            Flow::Device
        } else {
            Flow::Next
        })
    }

    #[inline(always)]
    pub(super) fn in_imm<W: Width>(&mut self) -> Step {
        let port = self.fetch_byte()?;
        self.input::<W>(port.into())
    }

    #[inline(always)]
    pub(super) fn out_imm<W: Width>(&mut self) -> Step {
        let port = self.fetch_byte()?;
        self.output::<W>(port.into())
    }

    #[inline(always)]
    pub(super) fn ins<W: Width>(&mut self) -> Step {
        self.for_each_element(
            #[inline(always)]
            |core, now| {
                let at = core.target();
                if P::IS_386 {
                    // What is read from a port cannot be put back.
                    let length = W::BYTES as usize;
                    core.caught(I80386::check(
                        core.cpu,
                        core.memory,
                        at,
                        length,
                        Access::Write,
                    ))?;
                }
                let value = read::<W>(core.ports, core.cpu.dx(), now);
                core.store::<W>(at, value)?;
                core.step_past::<W>(Reg32::Edi).map(drop)
            },
        )
    }

    #[inline(always)]
    pub(super) fn outs<W: Width>(&mut self) -> Step {
        self.for_each_element(
            #[inline(always)]
            |core, now| {
                let value = core.load::<W>(core.source())?;
                write::<W>(core.ports, core.cpu.dx(), value, now);
                core.step_past::<W>(Reg32::Esi).map(drop)
            },
        )
    }

    /// Runs INS or OUTS as often as its prefix asks.
    #[inline(always)]
    fn for_each_element(&mut self, element: impl Fn(&mut Self, u64) -> Fallible<()>) -> Step {
        let (now, repeats) = (self.instructions(), self.repeat_prefix.is_some());
        let count = if repeats { self.index(Reg32::Ecx) } else { 1 };
        self.spend(count.min(MOST_ELEMENTS));
        for done in 1..=count.min(MOST_ELEMENTS) {
            element(self, now)?;
            if repeats {
                self.set_index(Reg32::Ecx, count - done);
            }
        }
        self.after_repeat(count <= MOST_ELEMENTS);
        self.after_device()
    }
}
