//! Moves flags between the host's register, the context and the guest's FLAGS word.

use dosplus_cpu::{Cpu, Flags};

use super::code::{Code, Mem, RAX, Transfer};
use super::emitter::Emitter;
use super::exit::{SideExit, Stub};
use crate::context::{Fixup, NESTED_TASK, Reason, field};
use crate::frontend::ir::{Count, Instruction, Op, Width};

/// A flag's bit within the high byte of FLAGS.
const fn high_bit(flag: Flags) -> i8 {
    (flag.bits() >> 8) as i8
}

const SPILL: i8 = field!(spill) as i8;
const STEP: i8 = field!(step) as i8;
const INTERRUPT: i8 = field!(interrupt) as i8;

impl Code {
    pub(super) fn save_status_keeping_eax_in_r10(&mut self) {
        asm!(self; mov r10d, eax; lahf; seto al);
        self.store(Width::Dword, Mem::context(field!(status)), RAX);
        asm!(self; mov eax, r10d);
    }

    /// Loads the flags that were saved. Changes R10.
    pub(super) fn restore_status(&mut self) {
        asm!(self; mov r10d, eax);
        self.load_status_changing_eax();
        asm!(self; mov eax, r10d);
    }

    pub(super) fn load_status_changing_eax(&mut self) {
        self.movzx(Width::Word, RAX, Mem::context(field!(status)));
        // The addition overflows just when AL is 1, and SAHF leaves OF alone.
        asm!(self; add al, 0x7F; sahf);
    }
}

impl Emitter<'_> {
    /// Whether code must now give the `undefined` flags the interpreter's values.
    ///
    /// In protected mode they are often live only because an access may fault before they are
    /// overwritten. Then the exits on the way name `fixup`, and Rust applies it if one is taken.
    pub(super) fn must_define(&mut self, undefined: Flags, fixup: Fixup) -> bool {
        if !self.needs(undefined) {
            return false;
        }
        let mut index = self.index;
        while self.mode.is_protected() && fixup != Fixup::None && self.runs_on(index) {
            index += 1;
            let node = &self.nodes[index];
            let Instruction {
                reads, writes, op, ..
            } = node.instruction;
            let is_dead = !node.live_before.intersects(undefined);
            if is_dead || (writes.contains(undefined) && !reads.intersects(undefined)) {
                self.deferred = (fixup, self.index, index - usize::from(is_dead));
                return false;
            }
            let may_write = matches!(
                op,
                Op::Shift(.., Count::Cl) | Op::DoubleShift(.., Count::Cl)
            );
            if may_write || !writes.is_empty() || reads.intersects(undefined) {
                break;
            }
        }
        true
    }

    /// Clears AF, and keeps the other flags. Changes R10.
    pub(super) fn clear_adjust(&mut self) {
        asm!(self.code; mov r10d, eax; lahf; seto al);
        self.load_status_but_adjust();
    }

    /// Loads the flags from AH and OF from AL, clears AF, and takes EAX back from R10.
    pub(super) fn load_status_but_adjust(&mut self) {
        let mask = !Flags::ADJUST.bits() as i8;
        asm!(self.code; and ah, mask; add al, 0x7F; sahf; mov eax, r10d);
    }

    pub(super) fn set_direction(&mut self, down: bool) {
        let step = if down { -1 } else { 1 };
        self.code.store_constant(
            Width::Dword,
            Mem::context(field!(step)),
            i32::cast_unsigned(step),
        );
    }

    pub(super) fn set_interrupt(&mut self, enabled: bool) {
        let bit = if enabled {
            high_bit(Flags::INTERRUPT)
        } else {
            0
        };
        self.code
            .store_constant(Width::Dword, Mem::context(field!(interrupt)), bit as u32);
    }

    /// Puts the FLAGS word in CX, zero-extended on a 386, and changes no flag.
    pub(super) fn flags_word(&mut self) {
        // NOT turns a step of 1 or -1 into -2 or 0, so doubling it and adding 4 gives DF's bit.
        let fixed = Cpu::with_model(self.runtime.profile.model).eflags();
        let constant = (fixed | u32::from(Flags::DIRECTION.bits())) as i32 >> 8;
        asm!(self.code
            ; mov [BYTE r15 + SPILL], eax
            ; lahf
            ; seto al
            ; mov ecx, [BYTE r15 + STEP]
            ; not ecx
            ; lea ecx, [rcx + rax * 4]
            ; mov al, [BYTE r15 + INTERRUPT]
            ; lea ecx, [rax + rcx * 2 + constant]
        );
        if self.is_wide() {
            asm!(self.code; mov al, [r15 + field!(nested_task)]; lea ecx, [rax + rcx]; movzx ecx, cl);
        }
        asm!(self.code
            ; mov ch, cl
            ; mov cl, ah
            ; mov eax, [BYTE r15 + SPILL]
        );
    }

    /// Leaves the instruction to the interpreter if the FLAGS word in CX has TF set.
    pub(super) fn refuse_trap_flag(&mut self) {
        asm!(self.code; test ch, high_bit(Flags::TRAP));
        // The test has spoiled the flags, but the instruction can no longer fault, and loads them all.
        let exit = self.stub(Stub::Exit(SideExit {
            live: Flags::empty(),
            ..self.before(Reason::Interpret)
        }));
        self.code.transfer(Transfer::IF_NOT_ZERO, exit);
    }

    /// Loads the flags from the FLAGS word in CX.
    pub(super) fn set_flags_word(&mut self) {
        asm!(self.code
            ; mov [BYTE r15 + SPILL], eax
        );
        if self.is_wide() {
            asm!(self.code; mov al, ch; and al, (NESTED_TASK >> 8) as i8; mov [r15 + field!(nested_task)], al);
        }
        asm!(self.code
            ; mov al, ch
            ; and al, high_bit(Flags::INTERRUPT)
            ; mov [BYTE r15 + INTERRUPT], al
            ; bt ecx, Flags::DIRECTION.bits().trailing_zeros() as i8
            ; sbb eax, eax
            ; or eax, 1
            ; mov [BYTE r15 + STEP], eax
            ; mov al, ch
            ; and al, high_bit(Flags::OVERFLOW)
            ; add al, 0x7F
            ; mov ah, cl
            ; sahf
            ; mov eax, [BYTE r15 + SPILL]
        );
    }
}
