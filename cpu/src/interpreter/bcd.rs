//! Decimal arithmetic.
//!
//! Where Intel leaves them undefined, SF, ZF and PF describe the new AL, and OF, AF and CF are
//! clear.

use super::operand::ACCUMULATOR;
use super::processor::Processor;
use super::status::Status;
use super::width::{Byte, Word};
use super::{Core, Step};

/// The sign of the correction that DAA and AAA make.
pub(super) const AFTER_ADDITION: i8 = 1;
/// The sign of the correction that DAS and AAS make.
pub(super) const AFTER_SUBTRACTION: i8 = -1;

/// Takes AX, the flags and the sign of the correction, and gives AX and the flags.
type Adjustment = fn(u16, Status, i8) -> (u16, Status);

fn adjusted(al: u8, ah: u8, adjust: bool, carry: bool) -> (u16, Status) {
    let status = Status::of_logic::<Byte>(al.into()).with(carry, false);
    (u16::from_le_bytes([al, ah]), status.with_adjust(adjust))
}

/// DAA and DAS. The two processors differ only on what no sum of decimal digits gives.
pub(super) fn packed<P: Processor>(ax: u16, status: Status, sign: i8) -> (u16, Status) {
    let [al, ah] = ax.to_le_bytes();
    let low = status.adjust() || al & 0xF > 9;
    let high = status.carry()
        || al
            > if status.adjust() && !P::IS_386 {
                0x9F
            } else {
                0x99
            };
    let borrow = P::IS_386 && low && al.checked_add_signed(sign * 6).is_none();
    let correction = i8::from(low) * 0x06 + i8::from(high) * 0x60;
    adjusted(
        al.wrapping_add_signed(sign * correction),
        ah,
        low,
        high || borrow,
    )
}

/// AAA and AAS. Only on the 386 can correcting AL carry into AH.
pub(super) fn unpacked<P: Processor>(ax: u16, status: Status, sign: i8) -> (u16, Status) {
    let carry = status.adjust() || ax & 0xF > 9;
    let step = sign * i8::from(carry);
    let corrected = ax.wrapping_add_signed((step * 6).into());
    let ah = (if P::IS_386 { corrected } else { ax } >> 8) as u8;
    adjusted(
        corrected as u8 & 0xF,
        ah.wrapping_add_signed(step),
        carry,
        carry,
    )
}

impl<P: Processor> Core<'_, P> {
    #[inline(always)]
    pub(super) fn adjust(&mut self, adjustment: Adjustment, sign: i8) -> Step {
        self.set_adjusted(adjustment(self.cpu.ax(), self.status, sign))
    }

    #[inline(always)]
    pub(super) fn aam(&mut self) -> Step {
        match (self.cpu.al(), self.fetch_byte()?) {
            (_, 0) => self.divide_error(),
            (al, base) => self.set_adjusted(adjusted(al % base, al / base, false, false)),
        }
    }

    #[inline(always)]
    pub(super) fn aad(&mut self) -> Step {
        let tens = self.fetch_byte()?.wrapping_mul(self.cpu.ah());
        self.set_adjusted(adjusted(tens.wrapping_add(self.cpu.al()), 0, false, false))
    }

    #[inline(always)]
    fn set_adjusted(&mut self, (ax, status): (u16, Status)) -> Step {
        self.status = status;
        self.put::<Word>(ACCUMULATOR, ax.into())
    }
}
