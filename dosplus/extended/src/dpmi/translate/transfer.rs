//! Reads and writes, which may be longer than the buffer and than DOS's own limit.

use dosplus_bus::Linear32;
use dosplus_cpu::{Reg32, Sreg};

use super::arguments::{Argument, Kind, in_reach, reflect, refuse};
use crate::dpmi::Step;
use crate::dpmi::call::Call;
use crate::dpmi::real::{self, Target};
use crate::layout::{BUFFER, BUFFER_SIZE};
use crate::registers::Registers;

const READ: u8 = 0x3F;

/// 3Fh and 40h: moves (E)CX bytes at DS:(E)DX.
pub(super) fn begin(call: &mut Call) -> Step {
    match call.linear(call.pointer(Sreg::Ds, Reg32::Edx)) {
        Some(start) => go_on(call, start, 0),
        // A write of nothing sets the file's length.
        None if call.offset(Reg32::Ecx) == 0 => go_on(call, Linear32(0), 0),
        None => refuse(call),
    }
}

/// Moves the next piece. The client's registers are as it called until the last is done.
fn go_on(call: &mut Call, start: Linear32, done: u32) -> Step {
    let (function, wanted) = (call.regs.ah(), call.offset(Reg32::Ecx));
    let at = start.plus(done);
    // A client may ask for more than its buffer holds, knowing that the file is shorter.
    let room = call.memory.size().saturating_sub(at.0);
    let count = (wanted - done).min(BUFFER_SIZE).min(room);
    if count == 0 && wanted > 0 {
        return if done == 0 {
            refuse(call)
        } else {
            finish(call, done)
        };
    }
    let direct = in_reach(at, count);
    if direct.is_none() && function != READ {
        call.memory
            .move_bytes(at, BUFFER.into(), count as usize)
            .ok();
    }
    let prepare = |real: &mut Registers| {
        real.set_cx(count as u16);
        real.set_far(Sreg::Ds, Reg32::Edx, direct.unwrap_or(BUFFER));
    };
    real::dos(call, function, prepare, move |call, real| {
        if real.carry() {
            call.set_offset(Reg32::Eax, real.ax().into());
            call.regs.set_carry(true);
            return Ok(());
        }
        let moved = u32::from(real.ax()).min(count);
        if direct.is_none() && function == READ {
            call.memory
                .move_bytes(BUFFER.into(), at, moved as usize)
                .ok();
        }
        match moved < count || done + moved == wanted {
            true => finish(call, done + moved),
            false => go_on(call, start, done + moved),
        }
    })
}

/// INT 25h and 26h: moves CX sectors at DS:(E)BX, if they fit the buffer. Like DOS, it leaves the
/// flags on the stack.
pub(super) fn sectors(call: &mut Call, vector: u8) -> Step {
    const SECTOR: u32 = 512;
    const SECTORS: &[Argument] = &[Argument::new(Sreg::Ds, Reg32::Ebx, Kind::Items(SECTOR))];

    call.push(call.width(), &[call.regs.flags_word().into()])?;
    match u32::from(call.regs.cx()) * SECTOR <= BUFFER_SIZE {
        true => reflect(call, Target::Interrupt(vector), SECTORS),
        false => refuse(call),
    }
}

fn finish(call: &mut Call, done: u32) -> Step {
    call.set_offset(Reg32::Eax, done);
    call.regs.set_carry(false);
    Ok(())
}
