//! Repeated string instructions.
//!
//! Most are short: a name compared, a structure copied. So each first tries one step with SSE2,
//! which has no branch that depends on the length. Whatever is long, runs downwards, wraps,
//! overlaps or comes near code goes to the interpreter's bulk routines, without leaving the block.

use dosplus_bus::Memory;
use dosplus_cpu::internals::Repeat;
use dosplus_cpu::{Access, Reg16};
use dynasmrt::DynamicLabel;

use super::code::{CX, Host, Mem, Place, R10, RCX, Transfer};
use super::emitter::Emitter;
use super::exit::Stub;
use crate::context::{SHORT_COPY, field};
use crate::frontend::ir::{Address, Alu, STATUS, StringForm, StringOp, Width};
use crate::helper::Repetition;
use crate::mode;

/// The bytes in an SSE register.
const VECTOR: i32 = 16;

impl Emitter<'_> {
    pub(super) fn repeat(&mut self, form: StringForm, repeat: Repeat) {
        let done = self.code.label();
        match form.op {
            StringOp::Scan | StringOp::Compare => self.short_search(form, repeat, done),
            StringOp::Move | StringOp::Store => self.short_copy(form, done),
            StringOp::Load => {}
        }
        let pc = mode::pack(self.node.instruction.pc, self.mode);
        self.code
            .store_constant(Width::Dword, Mem::context(field!(exit_tag)), pc);
        self.code.constant(RCX, Repetition::new(form, repeat).0);
        self.code
            .transfer(Transfer::Call, Place::Runtime(self.runtime.repeat));
        let exit = self.stub(Stub::HelperExit {
            pc: self.node.instruction.next(),
            pending: self.pending + 1,
        });
        self.code.jump_unless_rcx_zero(exit);
        self.code.place(done);
    }

    /// The host address of a string. Goes to `otherwise` unless it has `bytes` left in its segment.
    /// May hold R10 and change RCX, and on an 80186 the flags.
    fn locate_string(
        &mut self,
        access: Access,
        string: Address,
        bytes: i32,
        otherwise: DynamicLabel,
    ) -> Mem {
        if self.is_wide() {
            self.effective_address(R10, string);
            return self.compare_r10(access, string, bytes as u8, Place::Label(otherwise));
        }
        let index = string.base.map(Host::from);
        asm!(self.code; cmp Rd(index.map_or(0, |index| index.0)), 0xFFFF - bytes; ja =>otherwise);
        self.in_segment(string.segment, index, 0)
    }

    /// Fills XMM0 with copies of the accumulator.
    fn broadcast(&mut self, width: Width) {
        asm!(self.code; movd xmm0, eax);
        if width == Width::Byte {
            asm!(self.code; punpcklbw xmm0, xmm0);
        }
        if width != Width::Dword {
            asm!(self.code; punpcklwd xmm0, xmm0);
        }
        asm!(self.code; pshufd xmm0, xmm0, 0);
    }

    /// Puts the bytes that the count stands for in `to`.
    fn count_bytes(&mut self, form: StringForm, to: Host) {
        self.code.movzx(form.size, to, CX);
        if form.width != Width::Byte {
            asm!(self.code; shl Rq(to.0), form.width.bytes().trailing_zeros() as i8);
        }
    }

    /// Moves the index registers on by the bytes in ECX.
    fn skip_bytes(&mut self, form: StringForm) {
        let indexes = [Reg16::Di, Reg16::Si];
        for index in &indexes[..1 + usize::from(form.op.has_source())] {
            self.directed(
                form.size,
                (Alu::Add as u8) << 3,
                Host::from(*index).into(),
                RCX.into(),
            );
        }
    }

    fn jump_if_count_is_zero(&mut self, form: StringForm, to: DynamicLabel) {
        self.code.movzx(form.size, RCX, CX);
        self.code.jump_if_rcx_zero(Place::Label(to));
    }

    /// Runs up to sixteen bytes of SCAS or CMPS, and goes to `done` if that ends it.
    fn short_search(&mut self, form: StringForm, repeat: Repeat, done: DynamicLabel) {
        let long = self.code.label();
        // The flags must stay if the count is zero or an element faults.
        let may_fault = self.node.instruction.may_fault;
        self.jump_if_count_is_zero(form, done);
        if may_fault {
            self.code.save_status_keeping_eax_in_r10();
        }
        asm!(self.code; mov ecx, [r15 + field!(step)]);
        self.code.jump_unless_ecx_is(1, Place::Label(long));
        if form.op.has_source() {
            let source = self.locate_string(Access::Read, form.source(), VECTOR, long);
            self.code.load_vector(0, source);
        } else {
            self.broadcast(form.width);
        }
        let destination = self.locate_string(Access::Read, form.destination(), VECTOR, long);
        self.code.load_vector(1, destination);
        match form.width {
            Width::Byte => asm!(self.code; pcmpeqb xmm0, xmm1),
            Width::Word => asm!(self.code; pcmpeqw xmm0, xmm1),
            Width::Dword => asm!(self.code; pcmpeqd xmm0, xmm1),
        }
        asm!(self.code; pmovmskb ecx, xmm0);
        if repeat == Repeat::WhileEqual {
            asm!(self.code; xor ecx, 0xFFFF);
        }
        self.count_bytes(form, R10);
        let element = i32::from(form.width.bytes());
        if may_fault {
            // The interpreter must have all of it or none: it also cuts a very long one into parts.
            asm!(self.code; cmp r10, VECTOR; jbe >short; test ecx, ecx; jz =>long; short:);
        }
        // Pass over the bytes before the first stop, the count's last element or the vector's last.
        // A host without TZCNT runs it as BSF, which gives the same.
        asm!(self.code
            ; sub r10, element
            ; or ecx, 1 << (VECTOR - element)
            ; tzcnt ecx, ecx
            ; cmp rcx, r10
            ; cmova ecx, r10d
        );
        self.skip_bytes(form);
        if form.width != Width::Byte {
            asm!(self.code; shr ecx, element.trailing_zeros() as i8);
        }
        asm!(self.code; sub r8d, ecx);
        self.string(form);
        asm!(self.code; lea r8d, [r8 - 1]);
        let ends = if repeat == Repeat::WhileEqual {
            Transfer::IF_NOT_ZERO
        } else {
            Transfer::IF_ZERO
        };
        self.code.transfer(ends, Place::Label(done));
        self.jump_if_count_is_zero(form, done);
        self.code.place(long);
        if may_fault {
            self.code.restore_status();
        }
    }

    /// Runs a MOVS or STOS of up to [`SHORT_COPY`] bytes, and goes to `done`. It stores that many
    /// whatever the length, and the bytes past the string get the values that they had.
    fn short_copy(&mut self, form: StringForm, done: DynamicLabel) {
        const LIMIT: i32 = SHORT_COPY as i32;
        let long = self.code.label();
        self.code.save_status_keeping_eax_in_r10();
        self.alu_immediate(
            Alu::Cmp,
            form.size,
            CX.into(),
            SHORT_COPY as u32 / u32::from(form.width.bytes()),
        );
        asm!(self.code; ja =>long; cmp DWORD [BYTE r15 + field!(step) as i8], 0; js =>long);
        if form.op.has_source() {
            let source = self.locate_string(Access::Read, form.source(), LIMIT, long);
            self.code.lea64(R10, source);
            asm!(self.code; movdqu xmm0, [r10]; movdqu xmm1, [r10 + VECTOR]; mov [r15 + field!(long_spill)], r10);
        } else {
            self.broadcast(form.width);
            asm!(self.code; movdqa xmm1, xmm0);
        }
        let destination = self.locate_string(Access::Write, form.destination(), LIMIT, long);
        self.code.lea64(R10, destination);
        let watchers = self.watchers(Mem::at(R10, 0));
        self.code.load_vector(2, watchers);
        self.code.load_vector(3, watchers.plus(VECTOR));
        asm!(self.code; por xmm2, xmm3; pxor xmm3, xmm3; pcmpeqb xmm2, xmm3; pmovmskb ecx, xmm2; inc cx; jnz =>long);
        if form.op.has_source() {
            // A copy to just above its source, even by way of the A20 gate, reads what it has written.
            asm!(self.code
                ; mov ecx, r10d
                ; sub ecx, [r15 + field!(long_spill)]
                ; and ecx, Memory::SIZE as i32 - 1
                ; shr ecx, form.width.bytes().trailing_zeros() as i8
            );
            self.directed(form.size, (Alu::Cmp as u8) << 3, RCX.into(), CX.into());
            asm!(self.code; jb =>long);
        }
        self.count_bytes(form, RCX);
        self.skip_bytes(form);
        asm!(self.code; neg rcx);
        for (half, offset) in [(0, 0), (1, VECTOR)] {
            asm!(self.code
                ; movdqu xmm2, [r15 + rcx + field!(length_masks) + LIMIT + offset]
                ; movdqu xmm3, [r10 + offset]
                ; pand Rx(half), xmm2
                ; pandn xmm2, xmm3
                ; por xmm2, Rx(half)
                ; movdqu [r10 + offset], xmm2
            );
        }
        match self.fills_register(form.size) {
            true => asm!(self.code; xor r8d, r8d),
            false => asm!(self.code; xor r8w, r8w),
        }
        if self.needs(STATUS) {
            self.code.restore_status();
        }
        self.code.transfer(Transfer::Jump, Place::Label(done));
        self.code.place(long);
        self.code.restore_status();
    }
}
