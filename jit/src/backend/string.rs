//! One step of a string instruction.

use dosplus_cpu::{Access, Reg8, Reg16};

use super::code::{Host, Mem, R10, RAX, RCX};
use super::emitter::Emitter;
use crate::context::field;
use crate::frontend::ir::{Alu, Op, Operand, STATUS, StringForm, StringOp, Width};

impl Emitter<'_> {
    pub(super) fn string(&mut self, form: StringForm) {
        let (width, from, to) = (form.width, form.source(), form.destination());
        let accumulator = match width {
            Width::Byte => Operand::Byte(Reg8::Al),
            _ => Operand::General(Reg16::Ax),
        };
        // A write to AL waits for all of EAX, so a loop of LODSB and XLAT would wait for each look-up.
        let feeds_xlat = self.node.instruction.op == Op::String(form)
            && (form.op, width) == (StringOp::Load, Width::Byte)
            && self.runs_on(self.index)
            && matches!(self.nodes[self.index + 1].instruction.op, Op::Translate(_));
        match form.op {
            StringOp::Load if feeds_xlat => {
                self.fetch(width, R10, Operand::Memory(from));
                self.code.store(width, RAX, R10);
            }
            StringOp::Load => self.mov(width, accumulator, Operand::Memory(from)),
            StringOp::Store => self.mov(width, Operand::Memory(to), accumulator),
            StringOp::Scan => self.alu(Alu::Cmp, width, accumulator, Operand::Memory(to)),
            StringOp::Move => {
                let to = self.source_to_ecx(form, Access::Write);
                self.code.store(width, to, RCX);
            }
            StringOp::Compare => {
                let to = self.source_to_ecx(form, Access::Read);
                self.directed(width, (Alu::Cmp as u8) << 3, RCX.into(), to.into());
            }
        }
        self.code.mov32(RCX, Mem::context(field!(step)));
        if form.op.has_source() {
            self.step_index(form, Reg16::Si);
        }
        if form.op != StringOp::Load {
            self.step_index(form, Reg16::Di);
        }
        if feeds_xlat {
            self.leftover = Some((accumulator, R10, self.code.here()));
        }
    }

    /// Reads the source into ECX, and locates the destination.
    fn source_to_ecx(&mut self, form: StringForm, access: Access) -> Mem {
        let source = Operand::Memory(form.source());
        if self.is_wide() {
            self.fetch(form.width, RCX, source);
            return self.locate_keeping_ecx(access, form.destination(), form.width);
        }
        // An 80186's ES:DI holds no scratch register.
        let destination = self.locate_for(access, form.destination(), form.width.bytes());
        self.fetch(form.width, RCX, source);
        destination
    }

    /// Moves SI or DI by an element, in the direction that ECX has.
    fn step_index(&mut self, form: StringForm, register: Reg16) {
        let next = Mem {
            scale: form.width.bytes().trailing_zeros() as u8,
            ..Mem::sum(register.into(), RCX)
        };
        // A repeated search goes on to test the flags.
        let is_single = matches!(self.node.instruction.op, Op::String(_));
        if is_single && !self.needs(STATUS) && form.width == Width::Byte {
            // One cycle from each pass to the next.
            self.directed(
                form.size,
                (Alu::Add as u8) << 3,
                Host::from(register).into(),
                RCX.into(),
            );
        } else if self.is_wide() {
            self.code
                .encode(form.size.into(), &[0x8D], Host::from(register).0, next);
        } else {
            self.code.lea(form.size, register.into(), next);
        }
    }
}
