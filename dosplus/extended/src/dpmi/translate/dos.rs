//! The calls of INT 21h that need more than their pointers translated.

use dosplus_bus::{FarPtr, Linear32};
use dosplus_cpu::{Reg32, Sreg};

use super::arguments::{Place, Staging, in_reach, reflect, refuse};
use super::{exec, tables, transfer};
use crate::dpmi::call::Call;
use crate::dpmi::client::{PSP_PARENT, PSP_TERMINATE_ADDRESS};
use crate::dpmi::real::{self, DOS, Target};
use crate::dpmi::services::{Failure, Reply};
use crate::dpmi::{Step, descriptors, dos_memory, handlers, memory};
use crate::layout::BUFFER_SIZE;
use crate::registers::Registers;

const SET_DTA: u8 = 0x1A;
const EXIT: u8 = 0x4C;
/// What a search writes to the DTA, at most.
const FOUND_SIZE: u32 = 64;

/// DOS's errors.
const INVALID_FUNCTION: u16 = 1;
const NOT_ENOUGH_MEMORY: u16 = 8;

pub(super) fn function(call: &mut Call) -> Step {
    match (call.regs.ah(), call.regs.al()) {
        (0x11 | 0x12 | 0x4E | 0x4F, _) => with_dta(call, FOUND_SIZE)?,
        (0x14 | 0x15 | 0x21 | 0x22 | 0x27 | 0x28, _) => with_dta(call, BUFFER_SIZE)?,
        (SET_DTA, _) => set_dta(call)?,
        (0x25, vector) => handlers::set_vector(call, vector, call.pointer(Sreg::Ds, Reg32::Edx)),
        (0x26 | 0x55, _) => name_psp(call, Reg32::Edx)?,
        (0x2F, _) => call.set_pointer(Sreg::Es, Reg32::Ebx, call.host.client.dta),
        (0x35, vector) => call.set_pointer(Sreg::Es, Reg32::Ebx, handlers::vector(call, vector)),
        (0x3F | 0x40, _) => transfer::begin(call)?,
        (0x48, _) => manage_memory(call, allocate)?,
        (0x49, _) => manage_memory(call, free)?,
        (0x4A, _) => manage_memory(call, resize)?,
        (0x4B, 0) => exec::begin(call)?,
        (0x4B, _) => fail(call, INVALID_FUNCTION),
        (0x50, _) => name_psp(call, Reg32::Ebx)?,
        (0x51 | 0x62, _) => current_psp(call)?,
        _ => reflect(call, Target::Interrupt(DOS), tables::dos(&call.regs))?,
    }
    Ok(())
}

fn fail(call: &mut Call, error: u16) {
    call.set_offset(Reg32::Eax, error.into());
    call.regs.set_carry(true);
}

/// 1Ah. Real mode is told only of a DTA that it can reach.
fn set_dta(call: &mut Call) -> Step {
    call.host.client.dta = call.pointer(Sreg::Ds, Reg32::Edx);
    let at = call.linear(call.host.client.dta);
    let Some(dta) = at.and_then(|at| in_reach(at, FOUND_SIZE)) else {
        return Ok(());
    };
    let prepare = |real: &mut Registers| real.set_far(Sreg::Ds, Reg32::Edx, dta);
    real::dos(call, SET_DTA, prepare, |_, _| Ok(()))
}

/// Makes a call that uses the DTA. Real mode's is set each time, since starting or ending any
/// process moves it: TLINK would otherwise search into its own command line.
fn with_dta(call: &mut Call, size: u32) -> Step {
    let mut staging = Staging::new(call);
    let Some(dta) = staging.pass(call, call.host.client.dta, size, Place::Buffer) else {
        return refuse(call);
    };
    let prepare = |real: &mut Registers| real.set_far(Sreg::Ds, Reg32::Edx, dta);
    real::dos(call, SET_DTA, prepare, |call, _| {
        staging.call(
            call,
            Target::Interrupt(DOS),
            tables::dos(&call.regs),
            |_| {},
        )
    })
}

/// 00h: ends the current process. As under Windows, the call returns if that is a child which the
/// client has made with function 55h.
pub(super) fn end_process(call: &mut Call) -> Step {
    real::current_psp(call, |call, psp| {
        if psp == call.host.client.psp {
            return super::leave_for(call, DOS);
        }
        let parent = FarPtr::new(psp, PSP_PARENT);
        let selector = call.memory.read_u16(parent);
        if call.host.ldt.owner(selector).is_some()
            && let Some(segment) = descriptors::segment_of(call, selector)
        {
            call.memory.write_u16(parent, segment);
        }
        let resume = real::next_return_address(call)?;
        call.memory
            .write_far(FarPtr::new(psp, PSP_TERMINATE_ADDRESS), resume);
        real::dos(call, EXIT, |_| {}, |_, _| Ok(()))
    })
}

/// 26h, 50h and 55h, which take a PSP as a selector.
fn name_psp(call: &mut Call, register: Reg32) -> Step {
    let selector = call.regs.word(register);
    let Some(segment) = descriptors::segment_of(call, selector) else {
        return refuse(call);
    };
    call.host.client.psps.insert(segment, selector);
    let mut staging = Staging::new(call);
    staging.real.set_word(register, segment);
    staging.call(call, Target::Interrupt(DOS), &[], move |call| {
        call.regs.set_word(register, selector);
    })
}

/// 51h and 62h: the selector by which the client knows the current PSP, or else a new one.
fn current_psp(call: &mut Call) -> Step {
    real::current_psp(call, |call, psp| {
        let known = call.host.client.psps.get(&psp).copied();
        let selector = known
            .filter(|&selector| descriptors::segment_of(call, selector) == Some(psp))
            .or_else(|| descriptors::for_segment(call, psp).ok());
        call.set_offset(Reg32::Ebx, selector.unwrap_or(0).into());
        Ok(())
    })
}

/// Serves 48h to 4Ah, whose blocks are extended memory and are named by selectors.
fn manage_memory(call: &mut Call, function: fn(&mut Call) -> Reply) -> Step {
    let names_block = call.regs.ah() != 0x48;
    call.regs.set_carry(false);
    match function(call) {
        Ok(()) => {}
        Err(Failure::Fatal(cause)) => return Err(cause),
        Err(_) if names_block && block_in_es(call).is_none() => refuse(call)?,
        Err(_) => {
            let most = call.pool.largest(memory::PAGE) / 16;
            call.set_offset(
                Reg32::Ebx,
                most.min(call.offset(Reg32::Ebx).saturating_sub(1)),
            );
            fail(call, NOT_ENOUGH_MEMORY);
        }
    }
    Ok(())
}

/// The bytes in (E)BX paragraphs. Asking for all ones is how programs learn how much there is.
fn requested_length(call: &Call) -> u32 {
    match call.offset(Reg32::Ebx) {
        0xFFFF => u32::MAX,
        paragraphs => paragraphs.saturating_mul(16).max(1),
    }
}

fn block_in_es(call: &Call) -> Option<u32> {
    let descriptor = descriptors::owned(call, call.regs.segment(Sreg::Es));
    call.host.blocks.at(descriptor.ok()?.base())
}

fn allocate(call: &mut Call) -> Reply {
    let length = requested_length(call);
    let (handle, start) = memory::new_block(call, length, true)?;
    let first = descriptors::new_selectors(call, dos_memory::tiles(call, length));
    let first = first.or_else(|code| memory::free_block(call, handle).and(Err(code)))?;
    dos_memory::cover(call, first, Linear32(start), length);
    call.set_offset(Reg32::Eax, first.into());
    Ok(())
}

fn free(call: &mut Call) -> Reply {
    let first = call.regs.segment(Sreg::Es);
    let Some(handle) = block_in_es(call) else {
        return dos_memory::free_selector(call, first);
    };
    dos_memory::uncover(call, first, 0..dos_memory::held(call, first));
    Ok(memory::free_block(call, handle)?)
}

fn resize(call: &mut Call) -> Reply {
    let (first, length) = (call.regs.segment(Sreg::Es), requested_length(call));
    let Some(handle) = block_in_es(call) else {
        return dos_memory::resize_selector(call, first);
    };
    if length <= call.pool.total() {
        dos_memory::extend(call, first, length)?;
    }
    let start = memory::resize_block(call, handle, length, true)?;
    dos_memory::cover(call, first, Linear32(start), length);
    Ok(())
}
