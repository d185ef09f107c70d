//! Repeated string instructions.
//!
//! Most are short: a name compared, a structure copied. So each first tries one step with SSE2,
//! which has no branch that depends on the length. Whatever is long, runs downwards, wraps,
//! overlaps or comes near code goes to the interpreter's bulk routines, without leaving the block.

use dosplus_bus::Memory;
use dosplus_cpu::Reg16;
use dosplus_cpu::internals::Repeat;
use dynasmrt::DynamicLabel;

use super::code::{Mem, Place, R10, RCX, Transfer};
use super::emitter::{Emitter, Stub};
use crate::context::{SHORT_COPY, field};
use crate::frontend::ir::{STATUS, StringForm, StringOp, Width};
use crate::helper::Repetition;
use crate::host::WATCH_MAP_DISTANCE;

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
        self.code
            .constant(RCX, Repetition::new(form, repeat, self.cs()).0);
        self.code
            .transfer(Transfer::Call, Place::Offset(self.runtime.repeat));
        let exit = self.stub(Stub::HelperExit {
            pc: self.node.instruction.next(),
            pending: self.pending + 1,
        });
        self.code.jump_unless_rcx_zero(exit);
        self.code.place(done);
    }

    /// Goes to `otherwise` unless the strings run upwards, and have `bytes` left in their segments.
    fn require_room(&mut self, form: StringForm, bytes: i32, otherwise: DynamicLabel) {
        let last = 0xFFFF - bytes;
        asm!(self.code
            ; cmp DWORD [BYTE r15 + field!(step) as i8], 0
            ; js =>otherwise
            ; cmp edi, last
            ; ja =>otherwise
        );
        if form.op.has_source() {
            asm!(self.code; cmp esi, last; ja =>otherwise);
        }
    }

    /// The host address of the source string. May hold R10.
    fn source(&mut self, form: StringForm) -> Mem {
        self.in_segment(form.source, Some(Reg16::Si.into()), 0)
    }

    /// Fills XMM0 with copies of AL or AX.
    fn broadcast(&mut self, width: Width) {
        asm!(self.code; movd xmm0, eax);
        if width == Width::Byte {
            asm!(self.code; punpcklbw xmm0, xmm0);
        }
        asm!(self.code; pshuflw xmm0, xmm0, 0; punpcklqdq xmm0, xmm0);
    }

    /// Runs up to sixteen bytes of SCAS or CMPS, and goes to `done` if that ends it.
    fn short_search(&mut self, form: StringForm, repeat: Repeat, done: DynamicLabel) {
        let long = self.code.label();
        // With CX zero the flags must stay. Otherwise they are all overwritten.
        asm!(self.code; mov ecx, r8d);
        self.code.skip_jump_unless_rcx_zero();
        self.code.transfer(Transfer::Jump, Place::Label(done));
        self.require_room(form, VECTOR, long);
        if form.op.has_source() {
            let source = self.source(form);
            self.code.lea64(R10, source);
            asm!(self.code; movdqu xmm0, [r10]);
        } else {
            self.broadcast(form.width);
        }
        asm!(self.code; movdqu xmm1, [r14 + rdi]);
        match form.width {
            Width::Byte => asm!(self.code; pcmpeqb xmm0, xmm1; lea r10d, [r8 - 1]),
            Width::Word => asm!(self.code; pcmpeqw xmm0, xmm1; lea r10d, [r8 * 2 - 2]),
        }
        asm!(self.code; pmovmskb ecx, xmm0);
        if repeat == Repeat::WhileEqual {
            asm!(self.code; not ecx);
        }
        // Pass over the bytes before the first stop, CX's last element or the vector's last.
        // A host without TZCNT runs it as BSF, which gives the same.
        let last = 1 << (VECTOR - i32::from(form.width.bytes()));
        asm!(self.code; or ecx, last; tzcnt ecx, ecx; cmp ecx, r10d; cmova ecx, r10d; add edi, ecx);
        if form.op.has_source() {
            asm!(self.code; add esi, ecx);
        }
        if form.width == Width::Word {
            asm!(self.code; shr ecx, 1);
        }
        asm!(self.code; inc ecx; sub r8d, ecx);
        self.string(form);
        let ends = if repeat == Repeat::WhileEqual {
            Transfer::IF_NOT_ZERO
        } else {
            Transfer::IF_ZERO
        };
        self.code.transfer(ends, Place::Label(done));
        asm!(self.code; mov ecx, r8d);
        self.code.skip_jump_unless_rcx_zero();
        self.code.transfer(Transfer::Jump, Place::Label(done));
        self.code.place(long);
    }

    /// Runs a MOVS or STOS of up to [`SHORT_COPY`] bytes, and goes to `done`. It stores that many
    /// whatever the length, and the bytes past the string get the values that they had.
    fn short_copy(&mut self, form: StringForm, done: DynamicLabel) {
        const LIMIT: i32 = SHORT_COPY as i32;
        const WATCHERS: i32 = WATCH_MAP_DISTANCE;
        let long = self.code.label();
        self.code.save_status_keeping_eax_in_r10();
        asm!(self.code; cmp r8d, LIMIT / i32::from(form.width.bytes()); ja =>long);
        self.require_room(form, LIMIT, long);
        asm!(self.code
            ; movdqu xmm0, [r14 + rdi + WATCHERS]
            ; movdqu xmm1, [r14 + rdi + WATCHERS + VECTOR]
            ; por xmm0, xmm1
            ; pxor xmm1, xmm1
            ; pcmpeqb xmm0, xmm1
            ; pmovmskb ecx, xmm0
            ; inc cx
            ; jnz =>long
        );
        match form.width {
            Width::Byte => asm!(self.code; mov ecx, r8d),
            Width::Word => asm!(self.code; lea ecx, [r8 + r8]),
        }
        if form.op.has_source() {
            let source = self.source(form);
            self.code.lea64(R10, source);
            // A copy to just above its source reads what it has written.
            asm!(self.code
                ; movdqu xmm0, [r10]
                ; movdqu xmm1, [r10 + VECTOR]
                ; neg r10
                ; add r10, r14
                ; add r10d, edi
                ; and r10d, Memory::SIZE as i32 - 1
                ; cmp r10d, ecx
                ; jb =>long
                ; add esi, ecx
            );
        } else {
            self.broadcast(form.width);
            asm!(self.code; movdqa xmm1, xmm0);
        }
        asm!(self.code; mov r10d, LIMIT; sub r10d, ecx);
        for (half, offset) in [(0, 0), (1, VECTOR)] {
            asm!(self.code
                ; movdqu xmm2, [r15 + r10 + field!(length_masks) + offset]
                ; movdqu xmm3, [r14 + rdi + offset]
                ; pand Rx(half), xmm2
                ; pandn xmm2, xmm3
                ; por xmm2, Rx(half)
                ; movdqu [r14 + rdi + offset], xmm2
            );
        }
        asm!(self.code; add edi, ecx; xor r8d, r8d);
        if self.needs(STATUS) {
            self.code.restore_status();
        }
        self.code.transfer(Transfer::Jump, Place::Label(done));
        self.code.place(long);
        self.code.restore_status();
    }
}
