//! String instructions, one element at a time. [`repeat`](super::repeat) has the REP forms.

use super::arithmetic::compare;
use super::operand::{ACCUMULATOR, Place};
use super::processor::{Address, Processor};
use super::repeat::{self, Repeat, StringInstruction, stride};
use super::width::Width;
use super::{Core, Flow, Step};
use crate::{Reg32, Sreg};

impl<P: Processor> Core<'_, P> {
    /// DS:SI.
    #[inline(always)]
    pub(super) fn source(&self) -> Address {
        self.address(Sreg::Ds, self.index(Reg32::Esi))
    }

    /// ES:DI. No prefix changes the segment.
    #[inline(always)]
    pub(super) fn target(&self) -> Address {
        Address::new(Sreg::Es, self.index(Reg32::Edi))
    }

    /// Moves SI or DI on, once nothing can fault.
    #[inline(always)]
    pub(super) fn step_past<W: Width>(&mut self, index: Reg32) -> Step {
        self.set_index(index, self.index(index).wrapping_add(stride::<W>(self.cpu)));
        Ok(Flow::Next)
    }

    #[inline(always)]
    pub(super) fn movs<W: Width>(&mut self) -> Step {
        self.store::<W>(self.target(), self.load::<W>(self.source())?)?;
        self.step_past::<W>(Reg32::Esi)?;
        self.step_past::<W>(Reg32::Edi)
    }

    #[inline(always)]
    pub(super) fn stos<W: Width>(&mut self) -> Step {
        self.mov::<W>(Place::Memory(self.target()), ACCUMULATOR)?;
        self.step_past::<W>(Reg32::Edi)
    }

    #[inline(always)]
    pub(super) fn lods<W: Width>(&mut self) -> Step {
        self.mov::<W>(ACCUMULATOR, Place::Memory(self.source()))?;
        self.step_past::<W>(Reg32::Esi)
    }

    #[inline(always)]
    pub(super) fn cmps<W: Width>(&mut self) -> Step {
        self.compare_with_target::<W>(Place::Memory(self.source()))?;
        self.step_past::<W>(Reg32::Esi)
    }

    #[inline(always)]
    pub(super) fn scas<W: Width>(&mut self) -> Step {
        self.compare_with_target::<W>(ACCUMULATOR)
    }

    #[inline(always)]
    fn compare_with_target<W: Width>(&mut self, place: Place) -> Step {
        self.status = compare::<W>(self.read::<W>(place)?, self.load::<W>(self.target())?);
        self.step_past::<W>(Reg32::Edi)
    }

    #[inline(always)]
    pub(super) fn repeated<V: Width>(&mut self, opcode: u8) -> Step {
        let instruction = StringInstruction {
            opcode,
            source: self.segment_prefix.unwrap_or(Sreg::Ds),
            repeat: self.repeat_prefix.unwrap_or(Repeat::WhileEqual),
            wide_operand: V::BITS == 32,
            wide_address: P::IS_386 && self.wide_address,
        };
        self.cpu.flags = self.flags();
        let (iterations, finished) = repeat::run::<P>(self.cpu, self.memory, instruction);
        self.set_flags(self.cpu.flags);
        self.spend(iterations);
        self.after_repeat(!P::IS_386 || self.caught(finished)?);
        Ok(Flow::Next)
    }

    /// A repeated instruction that has more to do runs again.
    #[inline(always)]
    pub(super) fn after_repeat(&mut self, finished: bool) {
        if !finished {
            self.ip = self.start;
        }
    }
}
