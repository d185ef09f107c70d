//! Turns guest operands into host operands.

use dosplus_cpu::{Access, Reg8, Reg16, Sreg};

use super::code::{CX, Host, Mem, R10, RCX, Rm};
use super::emitter::Emitter;
use super::segment::selector_field;
use crate::context::field;
use crate::frontend::ir::{Address, Operand, Width};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Source {
    Rm(Rm),
    Immediate(u32),
}

/// Two operands that one host instruction can name.
#[derive(Clone, Copy)]
pub(super) struct Pair {
    pub(super) to: Rm,
    pub(super) from: Source,
    /// The byte register that CL stands in for, if it is the destination.
    pub(super) staged: Option<Reg8>,
}

/// The byte register that must go through CL: CH always, since R8 has no high byte, and another
/// high byte if the other operand needs a REX prefix.
fn to_stage(to: Operand, from: Operand) -> Option<Reg8> {
    let needs_rex = |operand| matches!(operand, Operand::Memory(_) | Operand::Byte(Reg8::Cl));
    match (to, from) {
        (Operand::Byte(Reg8::Ch), _) | (_, Operand::Byte(Reg8::Ch)) => Some(Reg8::Ch),
        (Operand::Byte(high @ (Reg8::Ah | Reg8::Dh | Reg8::Bh)), other)
        | (other, Operand::Byte(high @ (Reg8::Ah | Reg8::Dh | Reg8::Bh)))
            if needs_rex(other) =>
        {
            Some(high)
        }
        _ => None,
    }
}

impl Emitter<'_> {
    pub(super) fn cs(&self) -> u16 {
        self.node.instruction.pc.segment
    }

    /// Puts an operand in `to`, zero-extended. May change R10 and RCX.
    pub(super) fn fetch(&mut self, width: Width, to: Host, from: Operand) {
        if let Some((_, copy, _)) = self
            .leftover
            .filter(|&(it, _, end)| (it, end) == (from, self.code.here()))
        {
            if copy != to {
                self.code.mov32(to, copy);
            }
            return;
        }
        match from {
            Operand::General(register) if !self.is_wide() => {
                self.code.mov32(to, Host::from(register))
            }
            Operand::Immediate(value) if width == Width::Word => {
                self.code.constant(to, value & 0xFFFF)
            }
            Operand::Immediate(value) => self.code.constant(to, value),
            Operand::Segment(Sreg::Cs) => self.code.constant(to, self.cs().into()),
            Operand::Segment(segment) => self.reload(to, selector_field(segment)),
            Operand::Memory(address) if (address.segment, width) == (Sreg::Ss, Width::Word) => {
                let from = self.locate(address, width.bytes());
                self.reload(to, from);
            }
            _ => {
                let from = self.single(width, from, Access::Read).to;
                self.code.movzx(width, to, from);
            }
        }
    }

    /// Zero-extends what has probably just been stored: part of a frame, or a segment register.
    /// For other words, a MOV's wait for the old register costs more than it saves, as in MASM.
    fn reload(&mut self, to: Host, from: Mem) {
        let is_scratch = [RCX, R10].contains(&to);
        let is_in_use = [from.base, from.index].contains(&Some(to));
        if !self.runtime.profile.renames_words || self.is_wide() || is_scratch && is_in_use {
            return self.code.movzx(Width::Word, to, from);
        }
        if is_scratch {
            self.code.constant(to, 0);
        }
        self.code.sized(Width::Word, 0x8A, to.0, from);
    }

    /// Whether a write of `width` to a guest register may replace all of the host's.
    pub(super) fn fills_register(&self, width: Width) -> bool {
        width == Width::Dword || !self.is_wide()
    }

    /// Writes a word or double word to a guest register.
    pub(super) fn assign(&mut self, width: Width, to: Reg16, from: impl Into<Rm>) {
        match self.fills_register(width) {
            true => self.code.movzx(width, to.into(), from),
            false => self.code.sized(width, 0x8A, Host::from(to).0, from),
        }
    }

    /// Like [`Self::locate_for`], and keeps ECX.
    pub(super) fn locate_keeping_ecx(
        &mut self,
        access: Access,
        address: Address,
        width: Width,
    ) -> Mem {
        if self.is_direct(address, access) {
            return self.locate_for(access, address, width.bytes());
        }
        let spill = Mem::context(field!(spill));
        self.code.store(Width::Dword, spill, RCX);
        let memory = self.locate_for(access, address, width.bytes());
        self.code.mov32(RCX, spill);
        memory
    }

    /// Prepares the only operand of an instruction.
    pub(super) fn single(&mut self, width: Width, operand: Operand, access: Access) -> Pair {
        self.pair(width, operand, Operand::Immediate(0), access)
    }

    /// Prepares both operands of an instruction. `access` is what happens to the first.
    pub(super) fn pair(
        &mut self,
        width: Width,
        to: Operand,
        from: Operand,
        access: Access,
    ) -> Pair {
        // Addresses come first, since they and their guards need RCX too.
        let memory = match (to, from) {
            (Operand::Memory(at), _) => self.locate_for(access, at, width.bytes()),
            (_, Operand::Memory(at)) => self.locate(at, width.bytes()),
            _ => Mem::at(R10, 0),
        };
        let staged = to_stage(to, from);
        match staged {
            Some(Reg8::Ch) => asm!(self.code; mov ecx, r8d; movzx ecx, ch),
            Some(high) => self.code.movzx(Width::Byte, RCX, Host(high as u8)),
            None => {}
        }
        Pair {
            to: self.resolve(to, memory, staged),
            from: match from {
                Operand::Immediate(value) => Source::Immediate(value),
                _ => Source::Rm(self.resolve(from, memory, staged)),
            },
            staged: staged
                .filter(|&register| access == Access::Write && to == Operand::Byte(register)),
        }
    }

    fn resolve(&mut self, operand: Operand, memory: Mem, staged: Option<Reg8>) -> Rm {
        Rm::Reg(match operand {
            Operand::Memory(_) => return Rm::Mem(memory),
            Operand::Byte(register) if staged == Some(register) => RCX,
            Operand::Byte(Reg8::Cl) => CX,
            Operand::Byte(register) => Host(register as u8),
            Operand::General(register) => register.into(),
            Operand::Patched(patched) => {
                self.load_patched(patched);
                RCX
            }
            Operand::Segment(_) | Operand::Immediate(_) => {
                self.fetch(Width::Dword, RCX, operand);
                RCX
            }
        })
    }

    /// Copies CL back to the register that it stood in for.
    pub(super) fn unstage(&mut self, staged: Option<Reg8>) {
        match staged {
            Some(Reg8::Ch) if self.is_wide() => {
                asm!(self.code; mov ch, cl; mov cl, r8b; mov r8w, cx)
            }
            Some(Reg8::Ch) => asm!(self.code; mov ch, cl; mov cl, r8b; mov r8d, ecx),
            Some(high) => self.code.store(Width::Byte, Host(high as u8), RCX),
            None => {}
        }
    }

    /// Emits an instruction that has a direction bit, given the opcode of its `r/m8, r8` form.
    pub(super) fn directed(&mut self, width: Width, opcode: u8, to: Rm, from: Rm) {
        match (to, from) {
            (_, Rm::Reg(from)) => self.code.sized(width, opcode, from.0, to),
            (Rm::Reg(to), _) => self.code.sized(width, opcode | 2, to.0, from),
            (Rm::Mem(_), Rm::Mem(_)) => unreachable!("no instruction has two memory operands"),
        }
    }
}

pub(super) fn is_high(operand: Operand) -> bool {
    matches!(
        operand,
        Operand::Byte(Reg8::Ah | Reg8::Ch | Reg8::Dh | Reg8::Bh)
    )
}
