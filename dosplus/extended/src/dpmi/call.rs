//! What the host may touch while it serves the guest, and the client's memory and stack.

use dosplus_bus::{Linear32, Memory};
use dosplus_cpu::{Access, Cpu, Descriptor, Exception, Flags, Reg32, Sreg};

use super::{Host, Step};
use crate::fatal::Cause;
use crate::pool::Pool;
use crate::registers::{Pointer, Registers};
use crate::xms::Xms;

pub(super) struct Call<'a> {
    /// What the guest goes on with.
    pub(super) regs: Registers,
    pub(super) host: &'a mut Host,
    /// For its tables and its 387. Its registers are stale.
    pub(super) cpu: &'a mut Cpu,
    pub(super) memory: &'a mut Memory,
    pub(super) pool: &'a mut Pool,
    pub(super) xms: &'a mut Xms,
}

/// The size of each item in a frame on the stack.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Width {
    #[default]
    Word = 2,
    Dword = 4,
}

impl Call<'_> {
    /// The client's width, which is that of its offsets and its frames.
    pub(super) fn width(&self) -> Width {
        self.host.client.width
    }

    /// A register that holds an offset or a count: all of it, or its low word for a 16-bit client.
    pub(super) fn offset(&self, register: Reg32) -> u32 {
        match self.width() {
            Width::Word => self.regs.word(register).into(),
            Width::Dword => self.regs.get(register),
        }
    }

    pub(super) fn set_offset(&mut self, register: Reg32, value: u32) {
        match self.width() {
            Width::Word => self.regs.set_word(register, value as u16),
            Width::Dword => self.regs.set(register, value),
        }
    }

    pub(super) fn pointer(&self, segment: Sreg, offset: Reg32) -> Pointer {
        Pointer::new(self.regs.segment(segment), self.offset(offset))
    }

    pub(super) fn set_pointer(&mut self, segment: Sreg, offset: Reg32, pointer: Pointer) {
        self.regs.set_segment(segment, pointer.selector);
        self.set_offset(offset, pointer.offset);
    }

    /// The descriptor of a segment that is present.
    pub(super) fn segment(&self, selector: u16) -> Option<Descriptor> {
        let descriptor = self.cpu.look_up(self.memory, selector);
        descriptor.filter(|descriptor| descriptor.is_present())
    }

    /// Where a client's pointer leads. As under other hosts, the limit and the rights do not count:
    /// loaders read files into code segments.
    pub(super) fn linear(&self, pointer: Pointer) -> Option<Linear32> {
        Some(self.segment(pointer.selector)?.base().plus(pointer.offset))
    }

    pub(super) fn read<const N: usize>(&self, pointer: Pointer) -> Option<[u8; N]> {
        self.memory.load(self.linear(pointer)?).ok()
    }

    pub(super) fn write(&mut self, pointer: Pointer, bytes: &[u8]) -> Option<()> {
        self.memory.store_bytes(self.linear(pointer)?, bytes).ok()
    }

    /// Pushes a frame, given as it lies in memory: the last item goes first.
    pub(super) fn push(&mut self, width: Width, frame: &[u32]) -> Step {
        let esp = self.regs.get(Reg32::Esp);
        let pushed = frame.iter().rev().try_for_each(|value| {
            self.move_stack(-(width as i32));
            let bytes = &value.to_le_bytes()[..width as usize];
            self.memory.store_bytes(self.stack_top(width)?, bytes).ok()
        });
        pushed.ok_or_else(|| self.stack_fault(esp))
    }

    pub(super) fn pop<const N: usize>(&mut self, width: Width) -> Result<[u32; N], Cause> {
        let (esp, mut frame) = (self.regs.get(Reg32::Esp), [0; N]);
        let popped = frame.iter_mut().try_for_each(|value| {
            let (at, mut bytes) = (self.stack_top(width)?, [0; 4]);
            let item = &mut bytes[..width as usize];
            self.memory.load_bytes(at, item).ok()?;
            *value = u32::from_le_bytes(bytes);
            self.move_stack(width as i32);
            Some(())
        });
        popped.map(|()| frame).ok_or_else(|| self.stack_fault(esp))
    }

    /// Pushes what INT would, and goes to a handler.
    pub(super) fn enter_handler(&mut self, width: Width, handler: Pointer) -> Step {
        let (pc, flags) = (self.regs.pc(), self.regs.flags_word());
        self.push(width, &[pc.offset, pc.selector.into(), flags.into()])?;
        self.regs.flags.remove(Flags::TRAP);
        self.regs.jump(handler);
        Ok(())
    }

    pub(super) fn return_far(&mut self, width: Width) -> Step {
        let [offset, selector] = self.pop(width)?;
        self.regs.jump(Pointer::new(selector as u16, offset));
        Ok(())
    }

    pub(super) fn iret(&mut self, width: Width) -> Step {
        self.return_far(width)?;
        let [flags] = self.pop(width)?;
        self.regs.flags = Flags::from_word(flags as u16);
        Ok(())
    }

    fn stack(&self) -> Descriptor {
        let ss = self.regs.segment(Sreg::Ss);
        match self.regs.protected {
            true => self.segment(ss).unwrap_or_default(),
            false => Descriptor::new(Linear32(u32::from(ss) * 16), 0x1_0002, Descriptor::DATA),
        }
    }

    fn stack_top(&self, width: Width) -> Option<Linear32> {
        let stack = self.stack();
        let offset = match stack.is_big() {
            true => self.regs.get(Reg32::Esp),
            false => self.regs.word(Reg32::Esp).into(),
        };
        stack.linear(offset, width as u32, Access::Write)
    }

    pub(super) fn move_stack(&mut self, bytes: i32) {
        let moved = self.regs.get(Reg32::Esp).wrapping_add_signed(bytes);
        match self.stack().is_big() {
            true => self.regs.set(Reg32::Esp, moved),
            false => self.regs.set_word(Reg32::Esp, moved as u16),
        }
    }

    fn stack_fault(&mut self, esp: u32) -> Cause {
        self.regs.set(Reg32::Esp, esp);
        Cause::Unhandled(Exception::new(Exception::STACK, 0))
    }
}
