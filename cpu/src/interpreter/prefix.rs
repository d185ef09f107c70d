//! Prefixes, and the loop that takes them up to the opcode.

use super::processor::Processor;
use super::repeat::Repeat;
use super::width::{Dword, Word};
use super::{Core, Flow, Step};
use crate::Sreg;

/// After an instruction with this many prefixes the run yields, or a segment that is nearly full
/// of them would stretch a budget for hours.
const TOO_MANY_PREFIXES: u16 = 64;

impl<P: Processor> Core<'_, P> {
    /// Executes one instruction with its prefixes.
    #[inline(always)]
    pub(super) fn execute(&mut self) -> Flow {
        if P::IS_386 {
            self.prefetch();
            self.wide_operand = self.code.is_big;
            self.wide_address = self.code.is_big;
        }
        self.start = self.ip;
        self.segment_prefix = None;
        self.repeat_prefix = None;
        let (esp, status) = (self.cpu.esp(), self.status);
        loop {
            match self.prefix_or_opcode() {
                Ok(Flow::Prefix) if P::IS_386 => {}
                Ok(Flow::Prefix) => match self.ip.wrapping_sub(self.start) as u16 {
                    // IP has gone right round a segment of prefixes. Each lap counts as an instruction.
                    0 => return Flow::Next,
                    TOO_MANY_PREFIXES => self.yield_soon(),
                    _ => {}
                },
                Ok(flow) => return flow,
                Err(_) => {
                    if P::IS_386 {
                        self.cpu.set_esp(esp);
                        self.status = status;
                    }
                    return self.fault();
                }
            }
        }
    }

    #[inline(always)]
    fn prefix_or_opcode(&mut self) -> Step {
        if !P::IS_386 {
            self.fill_queue();
        }
        let opcode = self.fetch_byte()?;
        if P::IS_386 && self.wide_operand {
            self.dispatch::<Dword>(opcode)
        } else {
            self.dispatch::<Word>(opcode)
        }
    }

    #[inline(always)]
    pub(super) fn set_segment_prefix(&mut self, segment: Sreg) -> Step {
        self.segment_prefix = Some(segment);
        Ok(Flow::Prefix)
    }

    #[inline(always)]
    pub(super) fn set_repeat_prefix(&mut self, repeat: Repeat) -> Step {
        self.repeat_prefix = Some(repeat);
        Ok(Flow::Prefix)
    }

    #[inline(always)]
    pub(super) fn other_operand_size(&mut self) -> Step {
        self.wide_operand = !self.code.is_big;
        Ok(Flow::Prefix)
    }

    #[inline(always)]
    pub(super) fn other_address_size(&mut self) -> Step {
        self.wide_address = !self.code.is_big;
        Ok(Flow::Prefix)
    }

    /// Nothing else uses the bus, but a 386 minds what follows.
    #[inline(always)]
    pub(super) fn lock(&mut self) -> Step {
        match P::IS_386 && !can_lock(self.upcoming()) {
            true => self.invalid(),
            false => Ok(Flow::Prefix),
        }
    }
}

/// Whether `code` reads, changes and writes an operand in memory.
#[cold]
fn can_lock(code: &[u8]) -> bool {
    let (opcode, modrm) = match *code {
        [
            0x26 | 0x2E | 0x36 | 0x3E | 0x64..=0x67 | 0xF0 | 0xF2 | 0xF3,
            ..,
        ] => return can_lock(&code[1..]),
        [0x0F, opcode, modrm, ..] => (0x0F00 | u16::from(opcode), modrm),
        [opcode, modrm, ..] => (opcode.into(), modrm),
        _ => return false,
    };
    modrm < 0xC0
        && match (opcode, modrm >> 3 & 7) {
            (0x00..0x38, _) => opcode & 6 == 0,
            (0x80..=0x83, 0..=6) | (0x86 | 0x87, _) => true,
            (0xF6 | 0xF7, 2 | 3) | (0xFE | 0xFF, 0 | 1) => true,
            (0x0FAB | 0x0FB3 | 0x0FBB | 0x0FC0 | 0x0FC1, _) | (0x0FBA, 5..) => true,
            _ => false,
        }
}
