//! Pushes, pops and stack frames.

use dosplus_bus::{FarPtr, Memory};

use super::operand::{Place, Width, Word};
use super::{Core, Flow};
use crate::{Cpu, Flags, Reg16, Seg};

const NESTING_MASK: u8 = 31;

impl Core<'_> {
    #[inline(always)]
    pub(super) fn push(&mut self, value: u16) -> Flow {
        self.cpu.push(self.memory, value);
        Flow::Next
    }

    #[inline(always)]
    pub(super) fn pop(&mut self) -> u16 {
        self.cpu.pop(self.memory)
    }

    /// SP moves before the operand is read, so PUSH SP stores the new value.
    #[inline(always)]
    pub(super) fn push_from(&mut self, place: Place) -> Flow {
        self.cpu.set_sp(self.cpu.sp().wrapping_sub(2));
        self.mov::<Word>(Place::Memory(self.cpu.far(Seg::Ss, Reg16::Sp)), place)
    }

    #[inline(always)]
    pub(super) fn pop_to(&mut self, place: Place) -> Flow {
        let value = self.pop();
        self.write::<Word>(place, value.into());
        Flow::Next
    }

    #[inline(always)]
    pub(super) fn pop_rm(&mut self) -> Flow {
        let (_, place) = self.modrm();
        self.pop_to(place)
    }

    #[inline(always)]
    pub(super) fn push_imm<I: Width>(&mut self) -> Flow {
        let value = self.fetch_signed::<I>();
        self.push(value)
    }

    #[inline(always)]
    pub(super) fn push_segment(&mut self, segment: Seg) -> Flow {
        self.push(self.cpu.seg(segment))
    }

    #[inline(always)]
    pub(super) fn pop_segment(&mut self, segment: Seg) -> Flow {
        let value = self.pop();
        self.load_segment(segment, value)
    }

    #[inline(always)]
    pub(super) fn pushf(&mut self) -> Flow {
        self.push(self.flags().to_word())
    }

    #[inline(always)]
    pub(super) fn popf(&mut self) -> Flow {
        let flags = Flags::from_word(self.pop());
        self.set_flags(flags);
        if flags.contains(Flags::TRAP) {
            Flow::Tracing
        } else {
            Flow::Next
        }
    }

    /// PUSHA stores SP as it was at the start.
    #[inline(always)]
    pub(super) fn pusha(&mut self) -> Flow {
        for value in self.cpu.regs {
            self.push(value as u16);
        }
        Flow::Next
    }

    #[inline(always)]
    pub(super) fn popa(&mut self) -> Flow {
        for register in Reg16::ALL.into_iter().rev() {
            let value = self.pop();
            if register != Reg16::Sp {
                self.cpu.set_reg16(register, value);
            }
        }
        Flow::Next
    }

    #[inline(always)]
    pub(super) fn enter(&mut self) -> Flow {
        let (size, level) = (self.fetch_word(), self.fetch_byte() & NESTING_MASK);
        self.push(self.cpu.bp());
        let frame = self.cpu.sp();
        if level > 0 {
            push_outer_frames(self.cpu, self.memory, level);
            self.push(frame);
        }
        self.cpu.set_bp(frame);
        self.cpu.set_sp(self.cpu.sp().wrapping_sub(size));
        Flow::Next
    }

    #[inline(always)]
    pub(super) fn leave(&mut self) -> Flow {
        self.cpu.set_sp(self.cpu.bp());
        self.pop_to(Place::Register(Reg16::Bp as u8))
    }
}

/// Copies the caller's pointers to the frames of the procedures around it.
#[cold]
fn push_outer_frames(cpu: &mut Cpu, memory: &mut Memory, level: u8) {
    for outer in 1..u16::from(level) {
        let frame = memory.read_u16(FarPtr::new(cpu.ss(), cpu.bp().wrapping_sub(2 * outer)));
        cpu.push(memory, frame);
    }
}
