//! Calls from the host to real mode.
//!
//! A call leaves a [`Frame`], and its return address says which. So when a routine never returns,
//! its frame goes with that of the call around it.

use dosplus_bus::FarPtr;
use dosplus_cpu::{Flags, Reg32, Sreg};

use super::Step;
use super::call::{Call, Width};
use super::client::ClientId;
use crate::fatal::Cause;
use crate::layout::{REAL_STACK, REAL_STACK_SIZE, RETURN_16, Stub, vector_address};
use crate::registers::Registers;

pub(super) const DOS: u8 = 0x21;

/// What a call keeps of the host's stack while another is made inside it. DOS's EXEC needs some.
const KEPT_STACK: u16 = 0x100;
/// The least stack that a routine is given, as DPMI promises.
const LEAST_STACK: u16 = 0x200;

/// How to go on: with the caller's registers in place again, and those that real mode returned.
type Continuation = Box<dyn FnOnce(&mut Call, &Registers) -> Step + Send>;

pub(super) struct Frame {
    pub(super) client: ClientId,
    caller: Registers,
    /// The offset below which the host's stack is free.
    stack_floor: u16,
    then: Continuation,
}

/// What to call, and so how it returns.
#[derive(Clone, Copy)]
pub(super) enum Target {
    Interrupt(u8),
    /// A routine that ends with IRET.
    Handler(FarPtr),
    /// A routine that ends with RETF.
    Far(FarPtr),
}

/// The top of the free part of the host's stack.
pub(super) fn free_stack(call: &Call) -> FarPtr {
    let innermost = call.host.frames.last();
    let floor = innermost.map_or(REAL_STACK_SIZE, |frame| frame.stack_floor);
    FarPtr::new(REAL_STACK, floor)
}

/// Keeps what real mode has on the host's stack, as it leaves for protected mode.
pub(super) fn note_stack(call: &mut Call) {
    let stack = call.regs.far(Sreg::Ss, Reg32::Esp);
    if let (REAL_STACK, Some(frame)) = (stack.segment, call.host.frames.last_mut()) {
        frame.stack_floor = frame.stack_floor.min(stack.offset & !1);
    }
}

/// Registers for real mode: the caller's general ones and flags, and the host's stack.
pub(super) fn registers(call: &Call) -> Registers {
    let mut real = call.regs;
    real.protected = false;
    for segment in Sreg::ALL {
        real.set_segment(segment, REAL_STACK);
    }
    real.set_stack(free_stack(call));
    real
}

/// The address to which the next call will return.
pub(super) fn next_return_address(call: &Call) -> Result<FarPtr, Cause> {
    let depth = u8::try_from(call.host.frames.len()).or(Err(Cause::NestedTooDeeply))?;
    Ok(Stub::RealReturn(depth).address())
}

/// Goes to `target` with the registers `real`. When it returns, `then` goes on.
pub(super) fn call(
    call: &mut Call,
    target: Target,
    real: Registers,
    then: impl FnOnce(&mut Call, &Registers) -> Step + Send + 'static,
) -> Step {
    let return_address = next_return_address(call)?;
    let (free, stack) = (free_stack(call), real.far(Sreg::Ss, Reg32::Esp));
    let stack_floor = match stack.segment {
        REAL_STACK if !(LEAST_STACK..=REAL_STACK_SIZE).contains(&stack.offset) => {
            return Err(Cause::NestedTooDeeply);
        }
        REAL_STACK => free.offset.min(stack.offset - KEPT_STACK),
        _ => free.offset,
    };
    call.host.frames.push(Frame {
        client: call.host.client.id,
        caller: std::mem::replace(&mut call.regs, real),
        stack_floor,
        then: Box::new(then),
    });
    call.regs.jump(return_address);
    enter(call, target)
}

/// Enters `target` from where real mode is now.
pub(super) fn enter(call: &mut Call, target: Target) -> Step {
    call.regs.flags.remove(Flags::TRAP);
    let handler = match target {
        Target::Interrupt(vector) => call.memory.read_far(vector_address(vector)),
        Target::Handler(handler) => handler,
        Target::Far(routine) => {
            let pc = call.regs.pc();
            call.regs.jump(routine);
            return call.push(Width::Word, &[pc.offset, pc.selector.into()]);
        }
    };
    // Programs probe vectors that a BIOS would have filled.
    if handler == FarPtr::default() {
        return enter(call, Target::Far(RETURN_16));
    }
    call.enter_handler(Width::Word, handler.into())?;
    call.regs.flags.remove(Flags::INTERRUPT);
    Ok(())
}

pub(super) fn after_call(call: &mut Call, depth: u8) -> Step {
    let frames = &mut call.host.frames;
    let outermost = frames.drain(frames.len().min(depth.into())..).next();
    let frame = outermost.ok_or(Cause::StrayReturn)?;
    if frame.caller.protected {
        call.host.switch_to(frame.client)?;
    }
    let real = std::mem::replace(&mut call.regs, frame.caller);
    (frame.then)(call, &real)
}

/// Makes a call of the host's own to DOS, with the registers that `prepare` sets.
pub(super) fn dos(
    call: &mut Call,
    function: u8,
    prepare: impl FnOnce(&mut Registers),
    then: impl FnOnce(&mut Call, &Registers) -> Step + Send + 'static,
) -> Step {
    let mut real = registers(call);
    real.set_ax(u16::from_be_bytes([function, 0]));
    prepare(&mut real);
    self::call(call, Target::Interrupt(DOS), real, then)
}

/// Asks DOS for the segment of the current PSP.
pub(super) fn current_psp(
    call: &mut Call,
    then: impl FnOnce(&mut Call, u16) -> Step + Send + 'static,
) -> Step {
    dos(call, 0x51, |_| {}, |call, real| then(call, real.bx()))
}
