//! Finds a guest operand's place on the host, and guards stores against hitting code.

use dosplus_bus::FarPtr;
use dosplus_cpu::{Reg8, Seg};

use super::code::{CX, DS, ES, Host, Mem, Place, R10, RCX, Rm, SS, Transfer};
use super::emitter::Emitter;
use crate::context::field;
use crate::frontend::ir::{Address, Alu, Operand, Patched, Width};
use crate::host::WATCH_MAP_DISTANCE;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Access {
    Read,
    Write,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Source {
    Rm(Rm),
    Immediate(u16),
}

/// Two operands that one host instruction can name.
#[derive(Clone, Copy)]
pub(super) struct Pair {
    pub(super) to: Rm,
    pub(super) from: Source,
    /// The byte register that CL stands in for, if it is the destination.
    pub(super) staged: Option<Reg8>,
}

pub(super) fn segment_field(segment: Seg) -> Mem {
    Mem::context(field!(segs) + 2 * segment as i32)
}

/// The register that holds a segment's host address. CS has none.
pub(super) fn segment_base(segment: Seg) -> Option<Host> {
    match segment {
        Seg::Ds => Some(DS),
        Seg::Ss => Some(SS),
        Seg::Es => Some(ES),
        Seg::Cs => None,
    }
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

    /// Computes an offset into `to`. May change RCX.
    pub(super) fn effective_address(&mut self, to: Host, address: Address) {
        let (mut base, mut index) = (address.base.map(Host::from), address.index.map(Host::from));
        if let Some(patched) = address.patched {
            self.load_patched(patched);
            if let (Some(_), Some(second)) = (base, index) {
                self.code.lea32(RCX, Mem::sum(RCX, second));
            }
            (base, index) = (Some(RCX), base);
        }
        let displacement = (address.displacement as i16).into();
        match base {
            Some(base) => self.code.lea16(
                to,
                Mem {
                    base,
                    index,
                    displacement,
                },
            ),
            None => self.code.constant(to, address.displacement.into()),
        }
    }

    /// The host address of a memory operand. May hold R10, and change RCX.
    pub(super) fn locate(&mut self, address: Address) -> Mem {
        let (index, displacement) = match address {
            Address {
                base: None,
                patched: None,
                displacement,
                ..
            } => (None, displacement.into()),
            Address {
                base: Some(base),
                index: None,
                displacement: 0,
                patched: None,
                ..
            } => (Some(base.into()), 0),
            _ => {
                self.effective_address(R10, address);
                (Some(R10), 0)
            }
        };
        self.in_segment(address.segment, index, displacement)
    }

    /// The host address of an offset that needs no wrapping. May hold R10, and change RCX.
    pub(super) fn in_segment(
        &mut self,
        segment: Seg,
        index: Option<Host>,
        displacement: i32,
    ) -> Mem {
        if let Some(base) = segment_base(segment) {
            return Mem {
                base,
                index,
                displacement,
            };
        }
        let in_cs = displacement + i32::from(self.cs()) * 16;
        if index == Some(R10) {
            self.code.mov64(RCX, Mem::context(field!(ram)));
            self.code.lea64(R10, Mem::sum(R10, RCX));
            return Mem::at(R10, in_cs);
        }
        self.code.mov64(R10, Mem::context(field!(ram)));
        Mem {
            base: R10,
            index,
            displacement: in_cs,
        }
    }

    /// Like [`Emitter::locate`], and bails out if it would store into code.
    pub(super) fn locate_for_store(&mut self, address: Address, bytes: u8) -> Mem {
        let memory = self.locate(address);
        if self.mode.checks(address.segment) {
            let exit = self.give_up();
            self.guard(memory, bytes, exit);
        }
        memory
    }

    /// Jumps to `exit` if any of the bytes at `memory` is watched. May change RCX.
    pub(super) fn guard(&mut self, memory: Mem, bytes: u8, exit: Place) {
        let watchers = memory.plus(WATCH_MAP_DISTANCE);
        let width = if bytes == 1 { Width::Byte } else { Width::Word };
        match bytes {
            1 | 2 if self.node.live_before.is_empty() => {
                self.alu_immediate(Alu::Cmp, width, watchers.into(), 0);
                return self.code.transfer(Transfer::IF_NOT_ZERO, exit);
            }
            1 | 2 => self.code.movzx(width, RCX, watchers),
            4 => self.code.mov32(RCX, watchers),
            _ => self.code.mov64(RCX, watchers),
        }
        self.code.jump_unless_rcx_zero(exit);
        if bytes > 8 {
            self.guard(memory.plus(8), bytes - 8, exit);
        }
    }

    fn load_patched(&mut self, patched: Patched) {
        let linear = FarPtr::new(self.cs(), patched.offset).linear().get();
        self.code.mov64(RCX, Mem::context(field!(ram)));
        self.code
            .movsx(patched.width, RCX, Mem::at(RCX, linear as i32));
    }

    /// Puts a word operand in `to`, zero-extended. May change R10 and RCX.
    pub(super) fn load_word(&mut self, to: Host, from: Operand) {
        match from {
            Operand::Word(register) => self.code.mov32(to, Host::from(register)),
            Operand::Immediate(value) => self.code.constant(to, value.into()),
            Operand::Segment(Seg::Cs) => self.code.constant(to, self.cs().into()),
            Operand::Segment(segment) => self.code.movzx(Width::Word, to, segment_field(segment)),
            _ => {
                let from = self.single(Width::Word, from, Access::Read).to;
                self.code.movzx(Width::Word, to, from);
            }
        }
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
            (Operand::Memory(at), _) if access == Access::Write => {
                self.locate_for_store(at, width.bytes())
            }
            (Operand::Memory(at), _) | (_, Operand::Memory(at)) => self.locate(at),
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
            Operand::Word(register) => register.into(),
            Operand::Patched(patched) => {
                self.load_patched(patched);
                RCX
            }
            Operand::Segment(_) | Operand::Immediate(_) => {
                self.load_word(RCX, operand);
                RCX
            }
        })
    }

    /// Copies CL back to the register that it stood in for.
    pub(super) fn unstage(&mut self, staged: Option<Reg8>) {
        match staged {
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
