//! Interrupts: their vectors, and the way to a client's handlers and back.

use dosplus_cpu::{Exception, Flags, Reg32, Sreg};

use super::call::{Call, Width};
use super::real::{self, Target};
use super::services::{self, Code, Reply};
use super::{Step, callbacks, exceptions, ldt, translate};
use crate::fatal::Cause;
use crate::layout::{Stub, vector_address};
use crate::registers::Pointer;

const NON_MASKABLE: u8 = 0x02;
const BREAKPOINT: u8 = 0x03;
const OVERFLOW: u8 = 0x04;
const SERVICES: u8 = 0x31;
/// IRQ 13, by which an AT reports the 387's exceptions.
pub(crate) const FPU_LINE: u8 = 0x75;

/// The locked stack has a part for each handler that is running, since one may leave for a stack
/// of its own. Handlers that never return use up all but the last.
const LOCKED_PARTS: u32 = 8;
const LOCKED_PART_SIZE: u32 = 0x2000;

/// Serves an INT instruction.
pub(super) fn software_interrupt(call: &mut Call, vector: u8) -> Step {
    let is_trap = matches!(vector, BREAKPOINT | OVERFLOW);
    if is_trap && call.host.client.exceptions.contains_key(&vector) {
        let exception = Exception::new(vector, 0);
        return exceptions::raise(call, exception, Cause::Unhandled(exception));
    }
    enter(call, vector)
}

/// Enters the handler of a vector, on the client's own stack.
pub(super) fn enter(call: &mut Call, vector: u8) -> Step {
    let Some(&handler) = call.host.client.interrupts.get(&vector) else {
        return default_handler(call, vector);
    };
    if call.enter_handler(call.width(), handler).is_err() {
        let exception = Exception::new(Exception::STACK, 0);
        return exceptions::raise(call, exception, Cause::Unhandled(exception));
    }
    // DPMI leaves interrupts on for all but the processor's own vectors.
    if vector <= Exception::NO_FPU {
        call.regs.flags.remove(Flags::INTERRUPT);
    }
    Ok(())
}

/// Serves an interrupt that a client's handler has passed on.
pub(super) fn chained_interrupt(call: &mut Call, vector: u8) -> Step {
    call.iret(call.width())?;
    exceptions::check_unhandled(call, vector)?;
    default_handler(call, vector)
}

fn default_handler(call: &mut Call, vector: u8) -> Step {
    match vector {
        SERVICES => services::serve(call),
        FPU_LINE => fpu_error(call),
        _ => translate::interrupt(call, vector),
    }
}

/// Passes IRQ 13 to a handler of exception 10h, or else to INT 2 as an AT's BIOS does.
fn fpu_error(call: &mut Call) -> Step {
    let exception = Exception::new(exceptions::FPU_ERROR, 0);
    match call.host.client.exceptions.contains_key(&exception.vector) {
        true => exceptions::raise(call, exception, Cause::Unhandled(exception)),
        false => enter(call, NON_MASKABLE),
    }
}

/// Delivers a hardware interrupt, which may come in either mode.
pub(super) fn hardware_interrupt(call: &mut Call, vector: u8) -> Step {
    match call.host.client.interrupts.get(&vector) {
        Some(&handler) => interrupt_on_locked_stack(call, handler),
        None if vector == FPU_LINE => fpu_error(call),
        None => {
            let real = real::registers(call);
            real::call(call, Target::Interrupt(vector), real, |_, _| Ok(()))
        }
    }
}

/// Enters a handler from either mode. The general registers are the handler's to keep or change;
/// the rest wait on the locked stack for [`after_interrupt`].
pub(super) fn interrupt_on_locked_stack(call: &mut Call, handler: Pointer) -> Step {
    let from = call.regs;
    switch_to_locked_stack(call)?;
    call.push(Width::Word, &Sreg::ALL.map(|at| from.segment(at).into()))?;
    let (esp, flags) = (from.get(Reg32::Esp), from.flags_word().into());
    call.push(Width::Dword, &[from.eip, esp, flags, from.protected.into()])?;
    call.regs.jump(ldt::stub(Stub::InterruptReturn));
    call.enter_handler(call.width(), handler)
}

pub(super) fn after_interrupt(call: &mut Call) -> Step {
    let [eip, esp, flags, protected] = call.pop(Width::Dword)?;
    let segments: [u32; 6] = call.pop(Width::Word)?;
    for (segment, value) in Sreg::ALL.into_iter().zip(segments) {
        call.regs.set_segment(segment, value as u16);
    }
    call.regs.set(Reg32::Esp, esp);
    call.regs.eip = eip;
    call.regs.flags = Flags::from_word(flags as u16);
    call.regs.protected = protected != 0;
    leave_locked_stack(call);
    Ok(())
}

/// Goes to protected mode on the locked stack, with interrupts off.
pub(super) fn switch_to_locked_stack(call: &mut Call) -> Step {
    /// Room for the largest frame, and for the handler to begin.
    const LEAST: u16 = 0x100;

    let selector = match call.width() {
        Width::Word => ldt::LOCKED_STACK_16,
        Width::Dword => ldt::LOCKED_STACK_32,
    };
    if !call.regs.protected {
        real::note_stack(call);
        for segment in Sreg::ALL {
            call.regs.set_segment(segment, 0);
        }
    }
    if call.regs.segment(Sreg::Ss) != selector {
        let part = LOCKED_PARTS - call.host.locked_depth.min(LOCKED_PARTS - 1);
        let top = part * LOCKED_PART_SIZE - 8;
        call.regs.set_stack(Pointer::new(selector, top));
    } else if call.regs.word(Reg32::Esp) < LEAST {
        return Err(Cause::NestedTooDeeply);
    }
    call.host.locked_depth = call.host.locked_depth.saturating_add(1);
    call.regs.protected = true;
    call.regs.flags.remove(Flags::INTERRUPT | Flags::TRAP);
    Ok(())
}

pub(super) fn leave_locked_stack(call: &mut Call) {
    call.host.locked_depth = call.host.locked_depth.saturating_sub(1);
}

/// The protected-mode handler of a vector.
pub(super) fn vector(call: &Call, vector: u8) -> Pointer {
    let own = call.host.client.interrupts.get(&vector).copied();
    own.unwrap_or_else(|| ldt::stub(Stub::DefaultInterrupt(vector)))
}

pub(super) fn set_vector(call: &mut Call, vector: u8, handler: Pointer) {
    let is_own = handler != ldt::stub(Stub::DefaultInterrupt(vector));
    match is_own {
        true => call.host.client.interrupts.insert(vector, handler),
        false => call.host.client.interrupts.remove(&vector),
    };
    callbacks::pass_up(call, vector, is_own);
}

/// The handler in CX:(E)DX. A null one is let through: clients restore vectors they never read.
pub(super) fn handler_in_cx_dx(call: &Call) -> Result<Pointer, Code> {
    let selector = call.regs.cx();
    let descriptor = call.cpu.look_up(call.memory, selector);
    match selector == 0 || descriptor.is_some_and(|descriptor| descriptor.rights() != 0) {
        true => Ok(Pointer::new(selector, call.offset(Reg32::Edx))),
        false => Err(Code::InvalidSelector),
    }
}

pub(super) fn put_handler_in_cx_dx(call: &mut Call, handler: Pointer) -> Reply {
    call.regs.set_cx(handler.selector);
    call.set_offset(Reg32::Edx, handler.offset);
    Ok(())
}

/// 0200h: a real-mode vector.
pub(super) fn get_real_vector(call: &mut Call) -> Reply {
    let handler = call.memory.read_u32(vector_address(call.regs.bl()));
    call.regs.set_pair(Reg32::Ecx, Reg32::Edx, handler);
    Ok(())
}

/// 0201h: sets a real-mode vector.
pub(super) fn set_real_vector(call: &mut Call) -> Reply {
    let handler = call.regs.pair(Reg32::Ecx, Reg32::Edx);
    call.memory
        .write_u32(vector_address(call.regs.bl()), handler);
    Ok(())
}

/// 0204h: a protected-mode vector.
pub(super) fn get_protected_vector(call: &mut Call) -> Reply {
    put_handler_in_cx_dx(call, vector(call, call.regs.bl()))
}

/// 0205h: sets a protected-mode vector.
pub(super) fn set_protected_vector(call: &mut Call) -> Reply {
    set_vector(call, call.regs.bl(), handler_in_cx_dx(call)?);
    Ok(())
}

/// 0900h to 0902h: turns interrupts off, turns them on, or leaves them. AL says how they were.
pub(super) fn interrupt_state(call: &mut Call) -> Reply {
    let were_on = call.regs.flags.contains(Flags::INTERRUPT);
    if let on @ (0 | 1) = call.regs.al() {
        call.regs.flags.set(Flags::INTERRUPT, on == 1);
    }
    call.regs.set_al(were_on.into());
    Ok(())
}
