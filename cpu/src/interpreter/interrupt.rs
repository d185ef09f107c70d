//! Interrupts and faults. Real mode enters their handlers; protected mode leaves that to the caller.

use dosplus_bus::Memory;

use super::processor::Processor;
use super::status::Status;
use super::width::Width;
use super::{Core, Fallible, Fault, Flow, Step};
use crate::{Cpu, Exception};

pub(super) const BREAKPOINT: u8 = 3;
const OVERFLOW: u8 = 4;

/// Enters a handler and gives its offset. One copy serves all the instructions that can fault.
#[inline(never)]
fn enter_handler(cpu: &mut Cpu, memory: &mut Memory, ip: u16, status: Status, vector: u8) -> u16 {
    cpu.ip = ip;
    cpu.flags = status.merged_into(cpu.flags);
    cpu.interrupt(memory, vector);
    cpu.ip
}

impl<P: Processor> Core<'_, P> {
    #[inline(always)]
    pub(super) fn raise(&self, exception: Exception) -> Fault {
        std::hint::cold_path();
        if P::IS_386 {
            self.raised.set(exception);
        }
        Fault
    }

    #[inline(always)]
    pub(super) fn caught<T>(&self, result: Result<T, Exception>) -> Fallible<T> {
        result.map_err(|exception| self.raise(exception))
    }

    #[inline(always)]
    pub(super) fn invalid<T>(&self) -> Fallible<T> {
        Err(self.raise(Exception::new(Exception::INVALID_OPCODE, 0)))
    }

    /// An 80186 returns to the next instruction, as an 8086 does.
    #[inline(always)]
    pub(super) fn divide_error(&mut self) -> Step {
        match P::IS_386 {
            true => Err(self.raise(Exception::new(Exception::DIVIDE_ERROR, 0))),
            false => self.interrupt(Exception::DIVIDE_ERROR),
        }
    }

    /// Delivers what has been raised, so that it returns to the first prefix of this instruction.
    #[inline(always)]
    pub(super) fn fault(&mut self) -> Flow {
        self.ip = self.start;
        // An 80186 raises nothing else, and so spares a host register.
        let vector = if P::IS_386 {
            self.raised.get().vector
        } else {
            Exception::INVALID_OPCODE
        };
        match self.is_protected() || vector > Exception::INVALID_OPCODE {
            true => Flow::Exception,
            false => self.enter_handler(vector),
        }
    }

    /// Raises an interrupt that returns to the next instruction.
    #[inline(always)]
    pub(super) fn interrupt(&mut self, vector: u8) -> Step {
        if self.is_protected() {
            self.raised.set(Exception::new(vector, 0));
            return Ok(Flow::Interrupt);
        }
        Ok(self.enter_handler(vector))
    }

    #[inline(always)]
    fn enter_handler(&mut self, vector: u8) -> Flow {
        let was_tracing = P::IS_386 && self.cpu.flags.contains(crate::Flags::TRAP);
        let handler = enter_handler(self.cpu, self.memory, self.ip as u16, self.status, vector);
        let flow = self.go_in_new_segment(handler.into());
        if was_tracing {
            Flow::JumpedUntraced
        } else {
            flow
        }
    }

    #[inline(always)]
    pub(super) fn int_imm(&mut self) -> Step {
        let vector = self.fetch_byte()?;
        self.interrupt(vector)
    }

    #[inline(always)]
    pub(super) fn int_on_overflow(&mut self) -> Step {
        if self.status.overflow() {
            self.interrupt(OVERFLOW)
        } else {
            Ok(Flow::Next)
        }
    }

    #[inline(always)]
    pub(super) fn bound<V: Width>(&mut self) -> Step {
        let (reg, at) = self.modrm_memory()?;
        let lower = V::signed(self.load::<V>(at)?);
        let upper = V::signed(self.load::<V>(at.plus(V::BYTES, self.address_mask()))?);
        if (lower..=upper).contains(&V::signed(V::get(self.cpu, reg))) {
            Ok(Flow::Next)
        } else if self.is_protected() {
            Err(self.raise(Exception::new(Exception::BOUND, 0)))
        } else {
            self.ip = self.start;
            self.interrupt(Exception::BOUND)
        }
    }
}
