//! Jumps, calls, returns and the control flags.
//!
//! A near transfer does not look at the limit of CS: the fetch at its target does.

use super::fetch::CodeSegment;
use super::processor::Processor;
use super::width::{Byte, Width, Word};
use super::{Core, Fallible, Flow, Step};
use crate::wide::PRIVILEGE;
use crate::{Descriptor, Exception, Flags, Reg32, Sreg};

/// Where a far transfer goes, once it is known that it may.
#[derive(Clone, Copy)]
struct FarTarget {
    selector: u16,
    offset: u32,
    /// In protected mode.
    descriptor: Option<Descriptor>,
}

impl<P: Processor> Core<'_, P> {
    /// Cuts an offset to the operand size. Real mode has none above FFFFh.
    #[inline(always)]
    fn near_target<V: Width>(&self, offset: u32) -> Fallible<u32> {
        match offset & V::MASK {
            0x1_0000.. if !self.is_protected() => Err(self.raise(Exception::GENERAL)),
            offset => Ok(offset),
        }
    }

    #[inline(always)]
    fn far_target<V: Width>(&self, (selector, offset): (u16, u32)) -> Fallible<FarTarget> {
        let offset = self.near_target::<V>(offset)?;
        let descriptor = match self.is_protected() {
            true => Some(self.vet_code(selector, offset)?),
            false => None,
        };
        Ok(FarTarget {
            selector,
            offset,
            descriptor,
        })
    }

    #[inline(never)]
    fn vet_code(&self, selector: u16, offset: u32) -> Fallible<Descriptor> {
        match self.caught(self.cpu.vet(self.memory, Sreg::Cs, selector))? {
            descriptor if offset <= descriptor.limit() => Ok(descriptor),
            _ => Err(self.raise(Exception::GENERAL)),
        }
    }

    #[inline(always)]
    fn go_far(&mut self, target: FarTarget) -> Step {
        match target.descriptor {
            Some(descriptor) => self.cpu.set_segment(Sreg::Cs, target.selector, descriptor),
            None => self.cpu.set_cs(target.selector),
        }
        Ok(self.go_in_new_segment(target.offset))
    }

    /// Goes on at `offset`, after CS has been loaded.
    #[inline(always)]
    pub(super) fn go_in_new_segment(&mut self, offset: u32) -> Flow {
        if P::IS_386 {
            self.code = CodeSegment::of(self.cpu);
        }
        self.ip = offset;
        Flow::Jumped
    }

    #[inline(always)]
    pub(super) fn jump_near<V: Width>(&mut self, target: u32) -> Step {
        self.ip = self.near_target::<V>(target)?;
        Ok(Flow::Jumped)
    }

    #[inline(always)]
    pub(super) fn jump_far<V: Width>(&mut self, pointer: (u16, u32)) -> Step {
        self.go_far(self.far_target::<V>(pointer)?)
    }

    #[inline(always)]
    fn fetch_target<I: Width>(&mut self) -> Fallible<u32> {
        Ok(self.fetch_signed::<I>()?.wrapping_add(self.ip))
    }

    #[inline(always)]
    pub(super) fn jump_far_imm<V: Width>(&mut self) -> Step {
        let pointer = self.fetch_far::<V>()?;
        self.jump_far::<V>(pointer)
    }

    /// `I` is the size of the displacement.
    #[inline(always)]
    pub(super) fn jump_if<V: Width, I: Width>(&mut self, condition: bool) -> Step {
        let target = self.fetch_target::<I>()?;
        if condition {
            self.jump_near::<V>(target)
        } else {
            Ok(Flow::Next)
        }
    }

    #[inline(always)]
    pub(super) fn loop_if<V: Width>(&mut self, condition: bool) -> Step {
        let count = self.index(Reg32::Ecx);
        let flow = self.jump_if::<V, Byte>(count != 1 && condition)?;
        self.set_index(Reg32::Ecx, count.wrapping_sub(1));
        Ok(flow)
    }

    #[inline(always)]
    pub(super) fn call_near<V: Width>(&mut self, target: u32) -> Step {
        let target = self.near_target::<V>(target)?;
        self.push::<V>(self.ip)?;
        self.ip = target;
        Ok(Flow::Jumped)
    }

    #[inline(always)]
    pub(super) fn call_far<V: Width>(&mut self, pointer: (u16, u32)) -> Step {
        let target = self.far_target::<V>(pointer)?;
        self.push::<V>(self.cpu.cs().into())?;
        self.push::<V>(self.ip)?;
        self.go_far(target)
    }

    #[inline(always)]
    pub(super) fn call_relative<V: Width>(&mut self) -> Step {
        let target = self.fetch_target::<V>()?;
        self.call_near::<V>(target)
    }

    #[inline(always)]
    pub(super) fn call_far_imm<V: Width>(&mut self) -> Step {
        let pointer = self.fetch_far::<V>()?;
        self.call_far::<V>(pointer)
    }

    /// `arguments` is the number of bytes to drop from the stack.
    #[inline(always)]
    pub(super) fn ret_near<V: Width>(&mut self, arguments: u32) -> Step {
        let target = self.pop::<V>()?;
        self.move_stack(arguments);
        self.jump_near::<V>(target)
    }

    #[inline(always)]
    pub(super) fn ret_near_imm<V: Width>(&mut self) -> Step {
        let arguments = self.fetch::<Word>()?;
        self.ret_near::<V>(arguments)
    }

    #[inline(always)]
    pub(super) fn ret_far<V: Width>(&mut self, arguments: u32) -> Step {
        let (offset, selector) = (self.pop::<V>()?, self.pop::<V>()?);
        self.move_stack(arguments);
        self.return_to::<V>(selector as u16, offset)
    }

    #[inline(always)]
    pub(super) fn ret_far_imm<V: Width>(&mut self) -> Step {
        let arguments = self.fetch::<Word>()?;
        self.ret_far::<V>(arguments)
    }

    #[inline(always)]
    pub(super) fn iret<V: Width>(&mut self) -> Step {
        let (offset, selector, flags) = (self.pop::<V>()?, self.pop::<V>()?, self.pop::<V>()?);
        self.return_to::<V>(selector as u16, offset)?;
        Ok(match self.load_flags(flags) {
            Flow::Tracing => Flow::JumpedTracing,
            _ => Flow::Jumped,
        })
    }

    /// No return leads to an inner ring.
    #[inline(always)]
    fn return_to<V: Width>(&mut self, selector: u16, offset: u32) -> Step {
        if self.is_protected() && selector & PRIVILEGE != PRIVILEGE {
            return Err(self.raise(Exception::new(Exception::PROTECTION, selector & !PRIVILEGE)));
        }
        self.jump_far::<V>((selector, offset))
    }

    #[inline(always)]
    pub(super) fn set_control(&mut self, flag: Flags, value: bool) -> Step {
        self.cpu.flags.set(flag, value);
        Ok(Flow::Next)
    }

    #[inline(always)]
    pub(super) fn sti(&mut self) -> Step {
        self.cpu.flags.insert(Flags::INTERRUPT);
        Ok(Flow::Shadow)
    }
}
