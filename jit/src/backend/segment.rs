//! Loads of segment registers.
//!
//! In protected mode a load copies a [`Slot`] from the table of selectors. Whatever the table does
//! not vouch for is left to the interpreter, which raises the fault if there is one.

use dosplus_cpu::{Access, Reg16, Sreg};

use super::code::{Code, DS, ES, Host, Mem, Place, R10, RCX, SS};
use super::emitter::Emitter;
use super::exit::Stub;
use crate::context::{Reason, field};
use crate::frontend::ir::{Address, Operand, STATUS, Width};
use crate::mode::Key;
use crate::slot::{Class, NO_WINDOW, SelectorEntry, Slot, entry_field, slot_field};

const ENTRY_SIZE: i32 = size_of::<SelectorEntry>() as i32;
const _: () = assert!(
    ENTRY_SIZE == 8 * 8,
    "an entry is found by scaling by eight twice"
);

pub(super) fn selector_field(segment: Sreg) -> Mem {
    Mem::context(field!(segs) + 2 * segment as i32)
}

/// The slot of a segment register other than CS.
pub(super) fn loaded_slot(segment: Sreg) -> Mem {
    Mem::context(field!(slots) + size_of::<Slot>() as i32 * segment as i32)
}

pub(super) fn selector_entry(selector: u16) -> Mem {
    Mem::context(field!(selectors) + ENTRY_SIZE * i32::from(selector))
}

/// The register that holds a segment's host address, if there is one.
pub(super) fn segment_base(segment: Sreg) -> Option<Host> {
    match segment {
        Sreg::Ds => Some(DS),
        Sreg::Ss => Some(SS),
        Sreg::Es => Some(ES),
        Sreg::Cs | Sreg::Fs | Sreg::Gs => None,
    }
}

impl Code {
    /// Points `base` at the real-mode segment in ECX, and keeps ECX.
    pub(super) fn set_segment_base(&mut self, base: Host) {
        self.mov64(base, Mem::context(field!(ram)));
        asm!(self; lea r10d, [rcx * 8]; lea Rq(base.0), [BYTE Rq(base.0) + r10 * 2 + 0]);
    }
}

impl Emitter<'_> {
    pub(super) fn slot(&self, segment: Sreg) -> Mem {
        match segment {
            Sreg::Cs => selector_entry(self.cs()).plus(entry_field!(slot)),
            _ => loaded_slot(segment),
        }
    }

    /// Loads a segment register from ECX, and keeps ECX. It must be the instruction's first effect.
    pub(super) fn set_segment(&mut self, segment: Sreg) {
        if self.mode.is_protected() {
            self.load_slot(segment);
        } else if segment == Sreg::Es && !self.needs(STATUS) {
            // A far pointer's access waits for this, and a LEA that scales takes two cycles.
            asm!(self.code; mov r14d, ecx; shl r14d, 4; add r14, [r15 + field!(ram)]);
        } else if let Some(base) = segment_base(segment) {
            self.code.set_segment_base(base);
        } else {
            let origin =
                field!(slots) + size_of::<Slot>() as i32 * segment as i32 + slot_field!(origin);
            asm!(self.code
                ; lea r10d, [rcx * 8]
                ; mov [r15 + field!(selector)], cx
                ; mov rcx, [r15 + field!(ram)]
                ; lea r10, [rcx + r10 * 2]
                ; mov [r15 + origin], r10
                ; movzx ecx, WORD [r15 + field!(selector)]
            );
        }
        self.code.store(Width::Word, selector_field(segment), RCX);
        self.leftover = Some((Operand::Segment(segment), RCX, self.code.here()));
    }

    fn load_slot(&mut self, segment: Sreg) {
        const VECTOR: usize = 16;
        let classes = entry_field!(classes);
        asm!(self.code
            ; mov [r15 + field!(selector)], cx
            ; lea r10d, [rcx * 8]
            ; lea r10, [r15 + r10 * 8 + field!(selectors)]
        );
        let is_in_mode = self.mode.has_big_code() && segment_base(segment).is_some();
        if is_in_mode {
            asm!(self.code; movzx ecx, BYTE [r15 + field!(window)]; movzx ecx, BYTE [r10 + rcx + classes]);
        } else {
            asm!(self.code; movzx ecx, BYTE [r10 + classes + i32::from(NO_WINDOW)]);
        }
        let wanted = if self.mode.is_windowed(segment) {
            Class::Windowed
        } else {
            Class::Checked
        };
        let unknown = self.refuse_selector();
        self.code.jump_unless_ecx_is(wanted as u32, unknown);

        let slot = Mem::at(R10, entry_field!(slot));
        for offset in (0..size_of::<Slot>() as i32).step_by(VECTOR) {
            self.code.load_vector(0, slot.plus(offset));
            self.code.store_vector(loaded_slot(segment).plus(offset), 0);
        }
        if let Some(base) = segment_base(segment) {
            self.code.mov64(base, slot.plus(slot_field!(origin)));
        }
        self.code
            .movzx(Width::Word, RCX, Mem::context(field!(selector)));
    }

    /// Where to jump if the table will not do for the selector that is noted in the context.
    pub(super) fn refuse_selector(&mut self) -> Place {
        self.stub(Stub::Exit(self.before(Reason::Selector)))
    }

    /// Goes on in another mode if the segment just loaded, which is in ECX, calls for it.
    pub(super) fn follow_mode(&mut self, segment: Sreg) {
        let key = Key::new(self.node.instruction.next(), self.mode.toggled(segment));
        let other = self.charge_and_link(key, STATUS);
        asm!(self.code; movzx ecx, BYTE [r15 + rcx + field!(reaches_code)]);
        (self.code).jump_unless_ecx_is(self.mode.checks(segment).into(), other);
    }

    pub(super) fn load_far(&mut self, segment: Sreg, width: Width, to: Reg16, address: Address) {
        let is_simple = address.segment != Sreg::Cs && address.patched.is_none();
        if is_simple && !self.is_wide() {
            self.fetch(Width::Word, RCX, Operand::Memory(address.plus(2)));
            self.fetch(Width::Word, to.into(), Operand::Memory(address));
            return self.set_segment(segment);
        }
        self.fetch_far(width, address);
        self.set_segment(segment);
        self.assign(width, to, Mem::context(field!(spill)));
    }

    /// Reads a far pointer: its offset to the spill slot, and its segment to ECX.
    pub(super) fn fetch_far(&mut self, width: Width, address: Address) {
        let (spill, bytes) = (Mem::context(field!(spill)), width.bytes());
        if self.mode.is_protected() || address.size == Width::Dword {
            let pointer = self.locate_whole(Access::Read, address, bytes + 2);
            self.code.movzx(width, RCX, pointer);
            self.code.store(Width::Dword, spill, RCX);
            self.code
                .movzx(Width::Word, RCX, pointer.plus(bytes.into()));
        } else {
            self.fetch(width, RCX, Operand::Memory(address));
            self.code.store(Width::Dword, spill, RCX);
            self.fetch(
                Width::Word,
                RCX,
                Operand::Memory(address.plus(bytes.into())),
            );
        }
    }
}
