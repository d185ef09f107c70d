//! The vectors that DOS serves, and the stubs to which guest code returns to it.

use dosplus_bdos::console::Stream;
use dosplus_bdos::kernel::{Ending, Sign};
use dosplus_bdos::traps;
use dosplus_bus::FarPtr;
use dosplus_cpu::Flags;

use super::{
    Call, Reply, bios_disk, country, errors, functions, multiplex, process, sectors, trace,
};
use crate::Error;

pub(super) const TERMINATE_ADDRESS: u8 = 0x22;
pub(super) const BREAK: u8 = 0x23;
pub(super) const CRITICAL_ERROR: u8 = 0x24;
const IDLE: u8 = 0x28;

/// The stub of INT 21h. Jumping to it with an interrupt's frame on the stack makes a call.
pub(super) const DISPATCHER: FarPtr = traps::stub(0x21);

/// The ways into DOS that no vector names.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Entry {
    /// Where the first process's child returns to.
    Finished,
    /// Where the guest's INT 23h handler returns to.
    AfterBreak,
    /// Where the guest's INT 24h handler returns to.
    AfterCriticalError,
    /// Where offset 5 of a prefix leads.
    Call5,
    /// The far routine of the country block.
    CaseMap,
}

/// The address of each [`Entry`].
pub(crate) struct Stubs {
    pub(super) finished: FarPtr,
    pub(super) after_break: FarPtr,
    pub(super) after_critical_error: FarPtr,
    pub(super) call_5: FarPtr,
    pub(super) case_map: FarPtr,
}

impl Stubs {
    pub(crate) fn new(mut register: impl FnMut(Entry) -> FarPtr) -> Self {
        Self {
            finished: register(Entry::Finished),
            after_break: register(Entry::AfterBreak),
            after_critical_error: register(Entry::AfterCriticalError),
            call_5: register(Entry::Call5),
            case_map: register(Entry::CaseMap),
        }
    }
}

/// The vectors with a handler here. INT 2Ah and 33h are a bare IRET: no network and no mouse.
pub(crate) const VECTORS: [u8; 14] = [
    0x00, 0x06, 0x13, 0x20, 0x21, 0x22, 0x23, 0x24, 0x25, 0x26, 0x27, 0x28, 0x29, 0x2F,
];

#[inline(always)]
pub(crate) fn interrupt(call: &mut Call, vector: u8) -> Reply {
    match vector {
        0x21 => functions::call(call),
        _ => other_interrupt(call, vector),
    }
}

fn other_interrupt(call: &mut Call, vector: u8) -> Reply {
    let (handler, form): (fn(&mut Call) -> Reply, _) = match vector {
        0x00 => (divide_overflow, "int_00h_divide_overflow()"),
        0x06 => (invalid_instruction, "int_06h_invalid_instruction()"),
        0x13 => (bios_disk::call, "int_13h_disk({ax}, {cx}, {dx}) = {ax}"),
        0x20 | TERMINATE_ADDRESS => (process::terminate, "int_20h_terminate()"),
        BREAK => (errors::unhandled_break, "int_23h_break()"),
        CRITICAL_ERROR => (
            errors::unhandled_critical,
            "int_24h_critical_error() = {al}",
        ),
        0x25 => (
            sectors::read,
            "int_25h_read_sectors({al}, {dx}, {cx}) = {ax}",
        ),
        0x26 => (
            sectors::write,
            "int_26h_write_sectors({al}, {dx}, {cx}) = {ax}",
        ),
        0x27 => (
            process::stay_resident_bytes,
            "int_27h_stay_resident({dx} bytes)",
        ),
        IDLE => {
            call.kernel.console.note(Sign::Idle);
            return Ok(());
        }
        0x29 => (put_character, "int_29h_put_char({al:c})"),

        0x2F => (multiplex::call, "int_2Fh_multiplex({ax}) = {ax}"),
        _ => return Ok(()),
    };
    trace::call(call, handler, form)
}

/// Serves a stub that no vector names.
pub(crate) fn enter(call: &mut Call, entry: Entry) -> Reply {
    match entry {
        Entry::Finished => process::finish(call),
        Entry::AfterBreak => errors::after_break(call),
        Entry::AfterCriticalError => return errors::after_critical(call),
        Entry::Call5 => call_5(call),
        Entry::CaseMap => country::case_map(call),
    }
    Ok(())
}

/// Lets resident programs run while a call waits at its stub, as DOS does with INT 28h.
pub(crate) fn idle(call: &mut Call) {
    // How often a slow pipe makes us come back must not show on a fixed clock.
    let may_run = call.kernel.time.instructions_per_second().is_none()
        || call.kernel.console.is_terminal(Stream::Input);
    if may_run && traps::is_hooked(call.memory, IDLE) && call.cpu.pc() == DISPATCHER {
        call.cpu.interrupt(call.memory, IDLE);
    }
}

/// Pushes what INT would, so that an IRET comes back to where the processor is now.
pub(super) fn push_frame(call: &mut Call) {
    let cpu = &mut call.cpu;
    for word in [cpu.flags.to_word(), cpu.cs(), cpu.ip] {
        cpu.push(call.memory, word);
    }
    cpu.flags.remove(Flags::TRAP);
}

/// The entry that CP/M programs know: a near call to PSP:5, with the function in CL.
fn call_5(call: &mut Call) {
    const LAST_FUNCTION: u8 = 0x24;
    let cpu = &mut call.cpu;
    let [_, segment, offset] = [(); 3].map(|()| cpu.pop(call.memory));
    cpu.jump(FarPtr::new(segment, offset));
    if cpu.cl() > LAST_FUNCTION {
        return cpu.set_al(0);
    }
    cpu.set_ah(cpu.cl());
    push_frame(call);
    call.cpu.jump(DISPATCHER);
}

fn divide_overflow(call: &mut Call) -> Reply {
    if process::is_outermost(call) {
        let message = format!(
            "the program divided by zero or overflowed before {}",
            call.cpu.pc()
        );
        call.control.fail(Error::Crashed(message));
    } else {
        call.kernel
            .console
            .write(Stream::Error, b"\r\nDivide overflow\r\n");
        process::end(call, u8::MAX, Ending::Break);
    }
    Ok(())
}

fn invalid_instruction(call: &mut Call) -> Reply {
    (call.control).fail(Error::invalid_instruction(call.cpu, call.memory));
    Ok(())
}

fn put_character(call: &mut Call) -> Reply {
    call.kernel.console.write(Stream::Output, &[call.cpu.al()]);
    Ok(())
}
