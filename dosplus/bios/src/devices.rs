//! INT 14h, 15h and 17h: the system services, the serial port and the printer.

use std::time::Duration;

use dosplus_bdos::kernel::Abort;
use dosplus_cpu::{Flags, Reg16, Seg};

use crate::{Pc, rom};

const TIMED_OUT: u8 = 0x80;
const UNSUPPORTED: u8 = 0x86;
const TRANSMITTER_EMPTY: u8 = 0x60;
const PRINTER_READY: u8 = 0x90;

/// INT 14h. What is sent goes to `AUX`, and nothing is received.
pub(super) fn serial(pc: &mut Pc) {
    match pc.cpu.ah() {
        0x01 => {
            pc.auxiliary.write(&[pc.cpu.al()]);
            pc.cpu.set_ah(TRANSMITTER_EMPTY);
        }
        0x02 => pc.cpu.set_ah(TIMED_OUT),
        // Clear to send, and data set ready.
        _ => pc.cpu.set_ax(u16::from_be_bytes([TRANSMITTER_EMPTY, 0x30])),
    }
}

/// INT 15h: the delay, no extended memory but through XMS, an AT's configuration, and nothing else.
pub(super) fn system(pc: &mut Pc) -> Result<(), Abort> {
    if let (0xC0, Some(table)) = (pc.cpu.ah(), rom::configuration(pc.memory)) {
        pc.cpu.set_far(Seg::Es, Reg16::Bx, table);
        pc.cpu.set_ah(0);
        pc.cpu.flags.remove(Flags::CARRY);
        return Ok(());
    }
    let supported = matches!(pc.cpu.ah(), 0x86 | 0x88);
    match pc.cpu.ah() {
        0x86 => delay(pc)?,
        0x88 => pc.cpu.set_ax(0),
        _ => pc.cpu.set_ah(UNSUPPORTED),
    }
    pc.cpu.flags.set(Flags::CARRY, !supported);
    Ok(())
}

fn delay(pc: &mut Pc) -> Result<(), Abort> {
    let microseconds = u64::from(pc.cpu.cx()) << 16 | u64::from(pc.cpu.dx());
    let (now, wake_at) = (pc.time.elapsed(), &mut pc.bios.waiting.wake_at);
    if now < *wake_at.get_or_insert(now + Duration::from_micros(microseconds)) {
        return Err(Abort::Wait);
    }
    *wake_at = None;
    Ok(())
}

/// INT 17h. What is printed goes to `PRN`.
pub(super) fn printer(pc: &mut Pc) {
    if pc.cpu.ah() == 0 {
        pc.printer.write(&[pc.cpu.al()]);
    }
    pc.cpu.set_ah(PRINTER_READY);
}
