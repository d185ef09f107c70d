//! Shifts and rotates.
//!
//! The interpreter defines their flags as those of the last single step. When a flag that hosts
//! disagree on is live, the code does all steps but one at once, and then the last.

use dosplus_cpu::{Access, Flags, Reg16};

use super::code::{Host, Mem, RCX, Rm};
use super::emitter::Emitter;
use crate::context::{Fixup, field};
use crate::frontend::ir::{Count, Direction, Operand, Shift, Width};

/// The flags that Intel leaves undefined.
fn undefined(shift: Shift, width: Width, count: Count) -> Flags {
    let unreliable = match count {
        Count::Fixed(1) => Flags::empty(),
        Count::Fixed(count) if count < width.bytes() * 8 => Flags::OVERFLOW,
        Count::Cl if width == Width::Dword => Flags::OVERFLOW,
        Count::Fixed(_) | Count::Cl => Flags::OVERFLOW | Flags::CARRY,
    };
    (unreliable | Flags::ADJUST) & shift.affects()
}

/// What can define them later, given CF and SF.
fn fixup(shift: Shift, width: Width, count: Count) -> Fixup {
    match (shift, count) {
        _ if undefined(shift, width, count).contains(Flags::CARRY) => Fixup::None,
        (Shift::Shl | Shift::Shr | Shift::Sar, Count::Fixed(1)) => Fixup::Adjust,
        (Shift::Shl, Count::Fixed(_)) => Fixup::ShiftLeft,
        (Shift::Shr | Shift::Sar, Count::Fixed(_)) => Fixup::ShiftRight,
        (Shift::Shl, Count::Cl) => Fixup::ShiftLeftByCount,
        (Shift::Shr | Shift::Sar, Count::Cl) => Fixup::ShiftRightByCount,
        _ => Fixup::None,
    }
}

impl Emitter<'_> {
    pub(super) fn shift(&mut self, shift: Shift, width: Width, operand: Operand, count: Count) {
        let pair = self.single(width, operand, Access::Write);
        let stepwise = self.must_define(undefined(shift, width, count), fixup(shift, width, count));
        match count {
            Count::Fixed(1) if !stepwise && shift != Shift::Shl => {
                self.shift_by(shift, width, pair.to, 1)
            }
            Count::Fixed(1) if !stepwise && self.is_wide() => {
                self.shift_by(shift, width, pair.to, 1)
            }
            Count::Fixed(count) if stepwise || count == 1 => {
                self.shift_by(shift, width, pair.to, count - 1);
                self.last_step(shift, width, pair.to);
            }
            Count::Fixed(count) => self.shift_by(shift, width, pair.to, count),
            Count::Cl if stepwise => {
                let done = self.code.label();
                // Times eight, the low byte keeps just the five bits that count.
                asm!(self.code; lea ecx, [r8 * 8]; movzx ecx, cl; jrcxz =>done; lea ecx, [r8 - 1]);
                self.code.sized(width, 0xD2, shift as u8, pair.to);
                self.last_step(shift, width, pair.to);
                self.code.place(done);
            }
            Count::Cl => {
                asm!(self.code; mov ecx, r8d);
                self.code.sized(width, 0xD2, shift as u8, pair.to);
                if self.needs(undefined(shift, width, count)) {
                    self.code
                        .store(Width::Byte, Mem::context(field!(shift_count)), RCX);
                }
            }
        }
        self.unstage(pair.staged);
    }

    fn shift_by(&mut self, shift: Shift, width: Width, operand: Rm, count: u8) {
        match count {
            0 => {}
            1 => self.code.sized(width, 0xD0, shift as u8, operand),
            _ => {
                self.code.sized(width, 0xC0, shift as u8, operand);
                self.code.bytes(&[count]);
            }
        }
    }

    fn last_step(&mut self, shift: Shift, width: Width, operand: Rm) {
        match (shift, operand) {
            (Shift::Shl, _) if self.is_wide() => self.step_clearing_adjust(shift, width, operand),
            (Shift::Shl, Rm::Reg(_)) => self.directed(width, 0x00, operand, operand),
            (Shift::Shl, Rm::Mem(memory)) => {
                self.code.movzx(width, RCX, memory);
                self.directed(width, 0x00, operand, RCX.into());
            }
            (Shift::Shr | Shift::Sar, _) => self.step_clearing_adjust(shift, width, operand),
            _ => self.shift_by(shift, width, operand, 1),
        }
    }

    fn step_clearing_adjust(&mut self, shift: Shift, width: Width, operand: Rm) {
        self.shift_by(shift, width, operand, 1);
        if self.needs(Flags::ADJUST) {
            self.clear_adjust();
        }
    }

    pub(super) fn double_shift(
        &mut self,
        direction: Direction,
        width: Width,
        to: Operand,
        from: Reg16,
        count: Count,
    ) {
        let to = self.single(width, to, Access::Write).to;
        let opcode = if direction == Direction::Left {
            0xA4
        } else {
            0xAC
        };
        let (from, done) = (Host::from(from).0, self.code.label());
        if let Count::Fixed(count) = count {
            self.code.encode(width.into(), &[0x0F, opcode], from, to);
            self.code.bytes(&[count]);
        } else {
            asm!(self.code; lea ecx, [r8 * 8]; movzx ecx, cl; jrcxz =>done; mov ecx, r8d);
            self.code
                .encode(width.into(), &[0x0F, opcode + 1], from, to);
        }
        if self.needs(Flags::OVERFLOW | Flags::ADJUST) {
            // The sign before the last step is now in CF, or in the bit below the sign.
            self.code.movzx(width, RCX, to);
            asm!(self.code; mov r10d, eax; lahf);
            if direction == Direction::Left {
                asm!(self.code; setc al; sets cl; xor al, cl);
            } else {
                self.directed(width, 0x00, RCX.into(), RCX.into());
                asm!(self.code; seto al);
            }
            self.load_status_but_adjust();
        }
        self.code.place(done);
    }
}
