//! Exceptions: the frames that a client's handlers get, and what happens without one.
//!
//! Every handler gets the frame of DPMI 0.9 with that of 1.0 above it, and may return through either.

use dosplus_cpu::{Exception, Flags, Reg32, Sreg};

use super::call::{Call, Width};
use super::services::{Code, Reply};
use super::{Step, handlers, ldt};
use crate::fatal::Cause;
use crate::layout::Stub;
use crate::registers::Pointer;

pub(super) const FPU_ERROR: u8 = 0x10;
const VECTORS: u8 = 32;

/// The bytes between the start of the old frame and the start of the new.
const OLD_FRAME_ROOM: i32 = 0x20;
const DATA_SEGMENTS: [Sreg; 4] = [Sreg::Es, Sreg::Ds, Sreg::Fs, Sreg::Gs];

/// Delivers an exception. `cause` is what ends the run if nothing handles it.
pub(super) fn raise(call: &mut Call, exception: Exception, cause: Cause) -> Step {
    let (from, width) = (call.regs, call.width());
    tracing::debug!(target: "dpmi", "{exception} at {}", from.pc());
    call.host.last_exception = Some((exception.vector, from.pc(), cause));
    let Some(&handler) = call.host.client.exceptions.get(&exception.vector) else {
        return default_handler(call, exception.vector, cause);
    };
    let state = [
        exception.error_code.into(),
        from.eip,
        from.segment(Sreg::Cs).into(),
        from.flags_word().into(),
        from.get(Reg32::Esp),
        from.segment(Sreg::Ss).into(),
    ];
    let address = |stub| [ldt::stub(stub).offset, ldt::CODE.into()];
    handlers::switch_to_locked_stack(call)?;
    // CR2, and a page table entry that says the page is absent.
    call.push(Width::Dword, &[exception.address.0, 0])?;
    call.push(
        Width::Dword,
        &DATA_SEGMENTS.map(|at| from.segment(at).into()),
    )?;
    call.push(Width::Dword, &state)?;
    call.move_stack(-return_padding(width));
    call.push(width, &address(Stub::ExtendedExceptionReturn))?;
    call.move_stack(8 * width as i32 - OLD_FRAME_ROOM);
    call.push(width, &state)?;
    call.push(width, &address(Stub::ExceptionReturn))?;
    call.regs.jump(handler);
    Ok(())
}

/// The new frame has eight bytes for its return address, whatever the client's width.
fn return_padding(width: Width) -> i32 {
    8 - 2 * width as i32
}

/// Goes on from the old frame, as the handler has left it.
pub(super) fn after_handler(call: &mut Call) -> Step {
    let state = call.pop(call.width())?;
    restore(call, state);
    Ok(())
}

/// Goes on from the new frame.
pub(super) fn after_extended_handler(call: &mut Call) -> Step {
    call.move_stack(return_padding(call.width()));
    let state = call.pop(Width::Dword)?;
    let selectors: [u32; 4] = call.pop(Width::Dword)?;
    for (segment, selector) in DATA_SEGMENTS.into_iter().zip(selectors) {
        call.regs.set_segment(segment, selector as u16);
    }
    restore(call, state);
    Ok(())
}

fn restore(call: &mut Call, [_error_code, eip, cs, flags, esp, ss]: [u32; 6]) {
    call.regs.jump(Pointer::new(cs as u16, eip));
    call.regs.set_stack(Pointer::new(ss as u16, esp));
    call.regs.flags = Flags::from_word(flags as u16);
    handlers::leave_locked_stack(call);
}

/// Serves an exception that a client's handler has passed on.
pub(super) fn chained(call: &mut Call, vector: u8) -> Step {
    call.return_far(call.width())?;
    after_handler(call)?;
    let cause = match call.host.last_exception {
        Some((last, _, cause)) if last == vector => cause,
        _ => Cause::Unhandled(Exception::new(vector, 0)),
    };
    default_handler(call, vector, cause)
}

/// Exceptions 0 to 5 and 7 become interrupts. A fault would only come again if none is hooked.
fn default_handler(call: &mut Call, vector: u8, cause: Cause) -> Step {
    match vector {
        1..=4 => handlers::enter(call, vector),
        0 | 5 | 7 if call.host.is_hooked(vector) => handlers::enter(call, vector),
        _ => Err(cause),
    }
}

/// Ends the run if an interrupt that has come back to the host is a fault that nobody has cured.
pub(super) fn check_unhandled(call: &Call, vector: u8) -> Step {
    match call.host.last_exception {
        Some((last @ (0 | 5 | 7), at, cause)) if last == vector && at == call.regs.pc() => {
            Err(cause)
        }
        _ => Ok(()),
    }
}

fn vector_in_bl(call: &Call) -> Result<u8, Code> {
    let vector = Some(call.regs.bl()).filter(|&vector| vector < VECTORS);
    vector.ok_or(Code::InvalidValue)
}

/// 0202h and 0210h: the handler of an exception.
pub(super) fn get_handler(call: &mut Call) -> Reply {
    let vector = vector_in_bl(call)?;
    let own = call.host.client.exceptions.get(&vector).copied();
    let handler = own.unwrap_or_else(|| ldt::stub(Stub::DefaultException(vector)));
    handlers::put_handler_in_cx_dx(call, handler)
}

/// 0203h and 0212h: sets the handler of an exception.
pub(super) fn set_handler(call: &mut Call) -> Reply {
    let (vector, handler) = (vector_in_bl(call)?, handlers::handler_in_cx_dx(call)?);
    match handler == ldt::stub(Stub::DefaultException(vector)) {
        true => call.host.client.exceptions.remove(&vector),
        false => call.host.client.exceptions.insert(vector, handler),
    };
    Ok(())
}
