//! Coprocessor instructions, on the host's x87. It holds the guest's state while generated code runs.
//!
//! The host delivers an unmasked exception at its next waiting instruction, which is the guest's
//! next one or an FWAIT of ours. Nothing that the guest can see changes in between, so the trap
//! goes back to the instruction that raised it, for the interpreter to take note.

use std::mem::offset_of;

use dosplus_cpu::internals::{ControlBits, Fpu, FpuModel, Response};
use dosplus_cpu::{Access, Cpu};

use super::code::{Code, Mem, RCX, Size};
use super::emitter::Emitter;
use crate::context::{Reason, field};
use crate::frontend::effects::Flow;
use crate::frontend::ir::{Address, Float, Op, Operand, Width};

/// Where the control word is kept as the guest set it.
const CONTROL: i32 = (offset_of!(Cpu, fpu) + Fpu::CONTROL_OFFSET) as i32;
/// Room for a control word and a status word.
const NEW_CONTROL: i32 = field!(spill);
const STATUS_WORD: i32 = field!(spill) + 2;

impl Emitter<'_> {
    pub(super) fn float(&mut self, float: Float) {
        self.out.uses_fpu = true;
        match float {
            Float::Registers { opcode, modrm, .. } => {
                self.deliver_here();
                self.code.bytes(&[opcode, modrm]);
            }
            Float::Memory {
                opcode,
                extension,
                address,
                bytes,
                access,
                ..
            } => {
                let memory = self.locate_for(access, address, bytes);
                self.deliver_here();
                self.code.encode(Size::Plain, &[opcode], extension, memory);
            }
            Float::LoadControl(address, model, response) => {
                self.load_control(address, model, response);
            }
            Float::StoreControl(address) => {
                let memory = self.locate_for(Access::Write, address, 2);
                self.code.mov64(RCX, Mem::context(field!(cpu)));
                self.code.movzx(Width::Word, RCX, Mem::at(RCX, CONTROL));
                self.code.store(Width::Word, memory, RCX);
            }
            Float::StoreStatus(address) => self.store_status(address),
        }
        if float.traps() {
            self.undelivered = Some(self.before(Reason::Interpret));
            if !self.next_float_waits() {
                self.deliver_here();
                asm!(self.code; fwait);
            }
        }
    }

    /// Says that the next host instruction waits, and so traps if the last x87 instruction failed.
    fn deliver_here(&mut self) {
        if let Some(trap) = self.undelivered.take() {
            self.trap_here(trap);
        }
    }

    /// Whether a waiting instruction follows with no way out, and no change to the fuel, before it.
    fn next_float_waits(&self) -> bool {
        let mut index = self.index;
        while self.runs_on(index) && self.check_at != index + 1 {
            index += 1;
            let instruction = &self.nodes[index].instruction;
            let pays_early = self.runs_on(index)
                && matches!(self.nodes[index + 1].instruction.flow(), Flow::Branch(_));
            match instruction.op {
                _ if pays_early || instruction.may_fault || instruction.may_hit_code(self.mode) => {
                    break;
                }
                Op::Nop => {}
                Op::Float(float) => return float.traps(),
                _ => break,
            }
        }
        false
    }

    fn store_status(&mut self, address: Option<Address>) {
        // The interpreter adds bits for the handler of an exception.
        self.code
            .movzx(Width::Word, RCX, Mem::context(field!(fpu_request)));
        self.give_up_unless_rcx_zero();
        match address {
            Some(address) => {
                let memory = self.locate_for(Access::Write, address, 2);
                self.code.encode(Size::Plain, &[0xDD], 7, memory);
            }
            None => asm!(self.code; fnstsw ax),
        }
    }

    fn load_control(&mut self, address: Address, model: FpuModel, response: Response) {
        self.fetch(Width::Word, RCX, Operand::Memory(address));
        self.code.store(Width::Word, Mem::context(NEW_CONTROL), RCX);
        self.sparing_flags(!self.node.live_before.is_empty(), |code| match response {
            // This translation is no good once anything is unmasked.
            Response::Masked => asm!(code; not ecx; and ecx, Fpu::REPORTED.into()),
            // The interpreter must see to an exception that is unmasked before or after.
            Response::AlwaysMasked | Response::AsGuest => asm!(code
                ; fnstsw [r15 + STATUS_WORD]
                ; mov r10, [r15 + field!(cpu)]
                ; and cl, [r10 + CONTROL]
                ; not ecx
                ; and ecx, Fpu::REPORTED.into()
                ; and cl, [r15 + STATUS_WORD]
            ),
        });
        self.give_up_unless_rcx_zero();
        self.sparing_flags(!self.node.live_after.is_empty(), |code| {
            asm!(code; movzx ecx, WORD [r15 + NEW_CONTROL]; mov r10, [r15 + field!(cpu)]);
            code.convert_control(model.control_bits());
            asm!(code; mov [r10 + CONTROL], cx);
            code.convert_control(response.host_bits());
            asm!(code; mov [r15 + NEW_CONTROL], cx; fldcw [r15 + NEW_CONTROL]);
        });
    }

    fn give_up_unless_rcx_zero(&mut self) {
        let exit = self.give_up();
        self.code.jump_unless_rcx_zero(exit);
    }

    /// Emits code that may change the flags and R10.
    fn sparing_flags(&mut self, are_live: bool, emit: impl FnOnce(&mut Code)) {
        if are_live {
            self.code.save_status_keeping_eax_in_r10();
        }
        emit(&mut self.code);
        if are_live {
            self.code.restore_status();
        }
    }
}

impl Code {
    fn convert_control(&mut self, ControlBits { kept, forced }: ControlBits) {
        if (kept, forced) != (u16::MAX, 0) {
            asm!(self; and ecx, kept.into(); or ecx, forced.into());
        }
    }
}
