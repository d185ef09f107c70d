//! Builds and checks the tags of targets that are known only at run time.
//!
//! In 32-bit code R10 has just EIP. Such code never changes CS or its mode without leaving, and the
//! cache then drops the host's return addresses.

use super::code::{Mem, Place, R10, RCX};
use super::emitter::Emitter;
use super::exit::Stub;
use super::segment::selector_entry;
use crate::context::{Reason, field};
use crate::frontend::ir::{Distance, Target, Width};
use crate::host::Offset;
use crate::mode::{self, Key, Pc};
use crate::slot::entry_field;

impl Emitter<'_> {
    pub(super) fn code_size(&self) -> Width {
        Width::of_segment(self.mode.has_big_code())
    }

    /// Goes to `otherwise` unless R10 holds the tag of `key`.
    pub(super) fn verify(&mut self, key: Key, otherwise: Offset) {
        let otherwise = Place::Runtime(otherwise);
        match self.mode.has_big_code() {
            true => self
                .code
                .jump_unless_low_half_is(R10, key.pc.offset, otherwise),
            false => self.code.jump_unless_r10_is(key.tag(), otherwise),
        }
    }

    /// Goes on only if a return was to `pc`, and otherwise looks its target up.
    pub(super) fn verify_return(&mut self, pc: Pc) {
        self.verify(self.key(pc), self.runtime.return_lookup(self.mode));
    }

    /// Leaves an inlined return to the interpreter unless it is to `pc`.
    pub(super) fn expect_return(&mut self, distance: Distance, pc: Pc) {
        let astray = self.stub(Stub::Exit(self.before(Reason::Astray)));
        if distance == Distance::Near {
            self.peek_top(self.code_size(), RCX);
            return self.code.jump_unless_ecx_is(pc.offset, astray);
        }
        self.peek_far_address();
        asm!(self.code; bswap r10d; lea ecx, [r10 + rcx]);
        self.code
            .jump_unless_ecx_is(mode::pack(pc, self.mode), astray);
    }

    /// Reads a segment from the stack into R10, and an offset into ECX.
    fn peek_far_address(&mut self) {
        let frame = self.frame(Width::Word, 2);
        self.peek(frame, Width::Word, RCX, 0);
        self.peek(frame, Width::Word, R10, 2);
    }

    /// Checks a target, and if it is indirect puts its tag in R10. Returns the segment of such a
    /// tag, if that is known.
    pub(super) fn load_target(&mut self, target: Target) -> Option<u16> {
        match target {
            Target::Far(pc) if self.mode.is_protected() => {
                self.code.store_constant(
                    Width::Word,
                    Mem::context(field!(selector)),
                    pc.segment.into(),
                );
                self.code.mov32(
                    RCX,
                    selector_entry(pc.segment).plus(entry_field!(code_length)),
                );
                self.code.lea64(RCX, Mem::at(RCX, !pc.offset as i32));
                let refused = self.refuse_selector();
                self.code.jump_unless_rcx_fits(refused);
            }
            Target::Near(_) | Target::Far(_) => {}
            Target::NearIndirect(operand) if self.mode.has_big_code() => {
                self.fetch(Width::Dword, R10, operand);
                return Some(self.cs());
            }
            Target::NearIndirect(operand) => {
                self.fetch(self.code_size(), RCX, operand);
                self.near_tag();
                return Some(self.cs());
            }
            Target::FarIndirect(address) => {
                self.fetch_far(Width::Word, address);
                self.code.mov32(R10, RCX);
                self.code.mov32(RCX, Mem::context(field!(spill)));
                self.far_tag();
            }
        }
        None
    }

    /// Puts what a return needs in R10. Gives the bytes of the return address.
    pub(super) fn peek_return(&mut self, distance: Distance) -> i32 {
        match distance {
            Distance::Near if self.mode.has_big_code() => self.peek_top(Width::Dword, R10),
            Distance::Near => {
                self.peek_top(Width::Word, RCX);
                self.near_tag();
                return 2;
            }
            Distance::Far => {
                self.peek_far_address();
                self.far_tag();
            }
        }
        4
    }

    /// From an offset in ECX to its tag in R10.
    fn near_tag(&mut self) {
        let start = self.node.instruction.pc.at(0);
        self.code.add_constant(R10, RCX, self.key(start).tag());
    }

    /// From a segment in R10 and an offset in ECX to their tag in R10.
    pub(super) fn far_tag(&mut self) {
        if self.mode.is_protected() {
            self.check_far_target();
        }
        asm!(self.code; bswap r10d; lea r10d, [r10 + rcx]; movsxd r10, r10d);
        let mode = self.key(Pc::default()).tag();
        if mode != 0 {
            asm!(self.code; mov rcx, QWORD mode; lea r10, [r10 + rcx]);
        }
    }

    /// Gives the instruction up unless R10 selects 16-bit code that holds the offset in ECX.
    fn check_far_target(&mut self) {
        asm!(self.code
            ; mov [r15 + field!(selector)], r10w
            ; mov [r15 + field!(spill)], ecx
            ; not rcx
            ; lea r10d, [r10 * 8]
            ; mov r10d, [r15 + r10 * 8 + field!(selectors) + entry_field!(code_length)]
            ; lea rcx, [rcx + r10]
        );
        let refused = self.refuse_selector();
        self.code.jump_unless_rcx_fits(refused);
        asm!(self.code; movzx r10d, WORD [r15 + field!(selector)]; mov ecx, [r15 + field!(spill)]);
    }
}
