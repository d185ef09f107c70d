//! Pushes, pops and stack frames. SS, and not a prefix, says whether they move SP or ESP.

use super::operand::Place;
use super::processor::{Address, Processor};
use super::width::{Width, Word};
use super::{Core, Fallible, Flow, Step};
use crate::{Flags, Reg32, Sreg};

const NESTING_MASK: u8 = 31;
const FRAME_POINTER: Place = Place::Register(Reg32::Ebp as u8);

impl<P: Processor> Core<'_, P> {
    #[inline(always)]
    fn stack_mask(&self) -> u32 {
        P::mask(self.cpu.wide.caches[Sreg::Ss as usize].descriptor.is_big())
    }

    #[inline(always)]
    fn on_stack(&self, offset: u32) -> Address {
        Address::new(Sreg::Ss, offset & self.stack_mask())
    }

    #[inline(always)]
    fn set_stack(&mut self, offset: u32) {
        P::set_masked(self.cpu, Reg32::Esp, offset, self.stack_mask());
    }

    /// Adds to the stack pointer, and gives the new top.
    #[inline(always)]
    pub(super) fn move_stack(&mut self, bytes: u32) -> Address {
        let top = self.on_stack(self.cpu.esp().wrapping_add(bytes));
        self.set_stack(top.offset);
        top
    }

    #[inline(always)]
    pub(super) fn push<V: Width>(&mut self, value: u32) -> Step {
        let top = self.move_stack(V::BYTES.wrapping_neg());
        self.put::<V>(Place::Memory(top), value)
    }

    #[inline(always)]
    pub(super) fn pop<V: Width>(&mut self) -> Fallible<u32> {
        let top = self.on_stack(self.cpu.esp());
        self.move_stack(V::BYTES);
        self.load::<V>(top)
    }

    /// An 80186 moves SP before it reads the operand, so its PUSH SP stores the new value.
    #[inline(always)]
    pub(super) fn push_from<V: Width>(&mut self, place: Place) -> Step {
        if P::IS_386 {
            return self.push::<V>(self.read::<V>(place)?);
        }
        let top = self.move_stack(V::BYTES.wrapping_neg());
        self.mov::<V>(Place::Memory(top), place)
    }

    #[inline(always)]
    pub(super) fn pop_to<V: Width>(&mut self, place: Place) -> Step {
        let value = self.pop::<V>()?;
        self.put::<V>(place, value)
    }

    /// An address that is based on ESP uses its new value.
    #[inline(always)]
    pub(super) fn pop_rm<V: Width>(&mut self) -> Step {
        let top = self.on_stack(self.cpu.esp());
        self.move_stack(V::BYTES);
        let place = self.sole_operand()?;
        self.mov::<V>(place, Place::Memory(top))
    }

    #[inline(always)]
    pub(super) fn push_imm<V: Width, I: Width>(&mut self) -> Step {
        let value = self.fetch_signed::<I>()?;
        self.push::<V>(value)
    }

    #[inline(always)]
    pub(super) fn push_segment<V: Width>(&mut self, segment: Sreg) -> Step {
        self.push::<V>(self.cpu.selector(segment).into())
    }

    #[inline(always)]
    pub(super) fn pop_segment<V: Width>(&mut self, segment: Sreg) -> Step {
        let value = self.pop::<V>()?;
        self.load_segment(segment, value as u16)
    }

    #[inline(always)]
    pub(super) fn pushf<V: Width>(&mut self) -> Step {
        if !P::IS_386 {
            return self.push::<V>(self.flags().to_word().into());
        }
        self.push::<V>(self.cpu.wide.eflags(self.flags()))
    }

    #[inline(always)]
    pub(super) fn popf<V: Width>(&mut self) -> Step {
        let flags = self.pop::<V>()?;
        Ok(self.load_flags(flags))
    }

    #[inline(always)]
    pub(super) fn load_flags(&mut self, value: u32) -> Flow {
        if P::IS_386 {
            self.cpu.set_eflags(value);
        }
        let flags = Flags::from_word(value as u16);
        self.set_flags(flags);
        if flags.contains(Flags::TRAP) {
            Flow::Tracing
        } else {
            Flow::Next
        }
    }

    /// PUSHA stores SP as it was at the start.
    #[inline(always)]
    pub(super) fn pusha<V: Width>(&mut self) -> Step {
        for value in self.cpu.regs {
            self.push::<V>(value)?;
        }
        Ok(Flow::Next)
    }

    #[inline(always)]
    pub(super) fn popa<V: Width>(&mut self) -> Step {
        let mut values = [0; 8];
        for value in values.iter_mut().rev() {
            *value = self.pop::<V>()?;
        }
        for (register, value) in Reg32::ALL.into_iter().zip(values) {
            if register != Reg32::Esp {
                P::set::<V>(self.cpu, register as u8, value);
            }
        }
        Ok(Flow::Next)
    }

    #[inline(always)]
    pub(super) fn enter<V: Width>(&mut self) -> Step {
        let (size, level) = (self.fetch::<Word>()?, self.fetch_byte()? & NESTING_MASK);
        self.push::<V>(self.cpu.ebp())?;
        let frame = self.cpu.esp();
        // The caller's pointers to the frames of the procedures around it, and then the new one.
        for depth in 1..=u32::from(level) {
            std::hint::cold_path();
            let pointer = match depth < level.into() {
                true => {
                    self.load::<V>(self.on_stack(self.cpu.ebp().wrapping_sub(V::BYTES * depth)))?
                }
                false => frame,
            };
            self.push::<V>(pointer)?;
        }
        self.move_stack(size.wrapping_neg());
        self.put::<V>(FRAME_POINTER, frame)
    }

    #[inline(always)]
    pub(super) fn leave<V: Width>(&mut self) -> Step {
        self.set_stack(self.cpu.ebp());
        self.pop_to::<V>(FRAME_POINTER)
    }
}
