//! Interrupts that a client leaves to real mode, with their pointers translated.
//!
//! DPMI 0.9 promises only to pass the general registers. Windows also translated the pointers of
//! DOS and the BIOS, in the client's width, and many clients count on that.

mod arguments;
mod dos;
mod exec;
mod tables;
mod transfer;

use dosplus_cpu::{Reg32, Sreg};

use super::call::{Call, Width};
use super::real::{self, DOS, Target};
use super::{Step, ldt};
use crate::layout::{Stub, XMS_ENTRY};
use crate::registers::{Pointer, Registers};
use crate::xms;

const MULTIPLEX: u8 = 0x2F;

/// Serves an interrupt for which the client has no handler.
pub(super) fn interrupt(call: &mut Call, vector: u8) -> Step {
    tracing::debug!(
        target: "dpmi",
        "int {vector:02X}h {:04X}h({})",
        call.regs.ax(),
        super::services::arguments(&call.regs, None)
    );
    match (vector, call.regs.ax()) {
        (DOS, ..0x100) => return dos::end_process(call),
        _ if never_returns(vector, &call.regs) => return leave_for(call, vector),
        (0x25 | 0x26, _) => return transfer::sectors(call, vector),
        (DOS, _) => return dos::function(call),
        (MULTIPLEX, 0x1686) => call.regs.set_ax(0),
        (MULTIPLEX, 0x168A) => find_vendor(call),
        (MULTIPLEX, 0x4310) => {
            call.set_pointer(Sreg::Es, Reg32::Ebx, ldt::stub(Stub::XmsFromProtected));
        }
        _ => {
            // A vector that is passed up must not come straight back.
            let passed_up = call.host.callbacks.pass_up(call.host.client.id, vector);
            let target = passed_up.map_or(Target::Interrupt(vector), |(_, previous)| {
                Target::Handler(previous)
            });
            return arguments::reflect(call, target, tables::bios(vector, &call.regs));
        }
    }
    Ok(())
}

/// Whether a call ends the current process, so that no frame should wait for it. That process need
/// not be the client's own: Borland's loaders run each tool under a PSP of its own.
pub(super) fn never_returns(vector: u8, regs: &Registers) -> bool {
    matches!(
        (vector, regs.ah()),
        (0x20 | 0x27, _) | (DOS, 0x00 | 0x31 | 0x4C)
    )
}

fn leave_for(call: &mut Call, vector: u8) -> Step {
    call.regs = real::registers(call);
    real::enter(call, Target::Interrupt(vector))
}

/// INT 2Fh 168Ah. By the name "MS-DOS" clients ask whether pointers are translated. By
/// "VIRTUAL SUPPORT" Borland's 32RTM asks whether a host of version 0.9 has functions 0504h to 0507h.
fn find_vendor(call: &mut Call) {
    let name = call.pointer(Sreg::Ds, Reg32::Esi);
    if call.read(name) == Some(*b"MS-DOS\0") || call.read(name) == Some(*b"VIRTUAL SUPPORT\0") {
        call.regs.set_al(0);
        call.set_pointer(Sreg::Es, Reg32::Edi, ldt::stub(Stub::Vendor));
    }
}

/// Serves the entry that [`find_vendor`] gives: its version, and a selector for the LDT.
pub(super) fn vendor_call(call: &mut Call) -> Step {
    let answer = match call.regs.ax() {
        0x0000 => Some(0x0100),
        0x0100 => Some(ldt::TABLE_ALIAS),
        _ => None,
    };
    call.regs.set_ax(answer.unwrap_or(call.regs.ax()));
    call.regs.set_carry(answer.is_none());
    call.return_far(call.width())
}

/// Calls the XMS driver. In a request to copy, handle 0 goes with a 16-bit client's far pointer, or
/// a 32-bit client's offset in DS.
pub(super) fn xms_call(call: &mut Call) -> Step {
    const COPY: u8 = 0x0B;

    call.return_far(call.width())?;
    if call.regs.ah() != COPY {
        return arguments::reflect(call, Target::Far(XMS_ENTRY), &[]);
    }
    let request: Option<[u8; 16]> = call.read(call.pointer(Sreg::Ds, Reg32::Esi));
    let reply = request
        .ok_or(xms::Failure::InvalidSourceHandle)
        .and_then(|bytes| {
            let request = xms::Request::read(bytes, |offset| {
                call.linear(match call.width() {
                    Width::Word => Pointer::new((offset >> 16) as u16, offset & 0xFFFF),
                    Width::Dword => Pointer::new(call.regs.segment(Sreg::Ds), offset),
                })
            });
            call.xms.copy(call.memory, request)
        });
    call.regs.set_ax(reply.is_ok().into());
    if let Err(failure) = reply {
        call.regs.set_bx(call.regs.bx() & 0xFF00 | failure as u16);
    }
    Ok(())
}
