//! Real-mode addresses that lead to protected mode: a client's callbacks, and the vectors that DPMI
//! passes up to a client that has hooked them.

use std::collections::BTreeMap;

use dosplus_bus::{FarPtr, Memory};
use dosplus_cpu::{Descriptor, Reg32, Sreg};

use super::call::{Call, Width};
use super::client::ClientId;
use super::services::{Code, Reply};
use super::{Step, descriptors, handlers, ldt, simulate};
use crate::fatal::Cause;
use crate::layout::{Stub, vector_address};
use crate::registers::Pointer;

const CRITICAL_ERROR: u8 = 0x24;
/// The timer's tick, Ctrl-C and the critical error.
const PASSED_UP: [u8; 3] = [0x1C, 0x23, CRITICAL_ERROR];

#[derive(Clone, Copy)]
enum Callback {
    Procedure {
        code: Pointer,
        registers: Pointer,
    },
    PassUp {
        vector: u8,
        previous: FarPtr,
    },
    /// It has been freed, but a program that hooked the vector later may still chain to it.
    Bypass {
        previous: FarPtr,
    },
}

#[derive(Default)]
pub(super) struct Callbacks(BTreeMap<u8, (ClientId, Callback)>);

impl Callbacks {
    fn unused(&self) -> Option<u8> {
        (0..=u8::MAX).find(|number| !self.0.contains_key(number))
    }

    /// The number of a client's pass-up for a vector, and the handler that it stands before.
    pub(super) fn pass_up(&self, client: ClientId, wanted: u8) -> Option<(u8, FarPtr)> {
        self.0.iter().find_map(|(&number, &entry)| match entry {
            (owner, Callback::PassUp { vector, previous })
                if (owner, vector) == (client, wanted) =>
            {
                Some((number, previous))
            }
            _ => None,
        })
    }

    fn free(&mut self, memory: &mut Memory, number: u8) {
        if let Some((owner, Callback::PassUp { vector, previous })) = self.0.remove(&number) {
            if memory.read_far(vector_address(vector)) == Stub::Callback(number).address() {
                memory.write_far(vector_address(vector), previous);
            } else {
                self.0
                    .insert(number, (owner, Callback::Bypass { previous }));
            }
        }
    }

    pub(super) fn free_all(&mut self, memory: &mut Memory, client: ClientId) {
        for number in 0..=u8::MAX {
            if self.0.get(&number).is_some_and(|entry| entry.0 == client) {
                self.free(memory, number);
                self.0.remove(&number);
            }
        }
    }
}

/// Begins or ends passing a vector up to the client, if it is one that DPMI passes up.
pub(super) fn pass_up(call: &mut Call, vector: u8, wanted: bool) {
    let (client, callbacks) = (call.host.client.id, &mut call.host.callbacks);
    if !PASSED_UP.contains(&vector) {
        return;
    }
    match (callbacks.pass_up(client, vector), callbacks.unused()) {
        (None, Some(number)) if wanted => {
            let previous = Stub::Callback(number).hook(call.memory, vector);
            let callback = Callback::PassUp { vector, previous };
            callbacks.0.insert(number, (client, callback));
        }
        (Some((number, _)), _) if !wanted => callbacks.free(call.memory, number),
        _ => {}
    }
}

/// 0303h: makes a real-mode address for the procedure at DS:(E)SI.
pub(super) fn allocate(call: &mut Call) -> Reply {
    let callback = Callback::Procedure {
        code: call.pointer(Sreg::Ds, Reg32::Esi),
        registers: call.pointer(Sreg::Es, Reg32::Edi),
    };
    let (client, callbacks) = (call.host.client.id, &mut call.host.callbacks);
    let number = callbacks.unused().ok_or(Code::CallbackUnavailable)?;
    callbacks.0.insert(number, (client, callback));
    let address = Stub::Callback(number).address();
    call.regs.set_cx(address.segment);
    call.regs.set_dx(address.offset);
    Ok(())
}

/// 0304h: frees the callback at CX:DX.
pub(super) fn free(call: &mut Call) -> Reply {
    let (address, callbacks) = (
        FarPtr::new(call.regs.cx(), call.regs.dx()),
        &mut call.host.callbacks,
    );
    let found = callbacks.0.iter().find(|&(&number, (_, callback))| {
        Stub::Callback(number).address() == address
            && matches!(callback, Callback::Procedure { .. })
    });
    let (&number, _) = found.ok_or(Code::InvalidCallback)?;
    callbacks.free(call.memory, number);
    Ok(())
}

/// Serves real mode's call of a callback.
pub(super) fn enter(call: &mut Call, number: u8) -> Step {
    let entry = call.host.callbacks.0.get(&number);
    let &(client, callback) = entry.ok_or(Cause::StrayReturn)?;
    call.host.switch_to(client)?;
    match callback {
        Callback::Procedure { code, registers } => enter_procedure(call, code, registers),
        Callback::PassUp { vector, .. } => enter_passed_up(call, vector),
        Callback::Bypass { previous } => {
            call.regs.jump(previous);
            Ok(())
        }
    }
}

fn enter_passed_up(call: &mut Call, vector: u8) -> Step {
    call.iret(Width::Word)?;
    if vector == CRITICAL_ERROR {
        // BP:SI is the device's header.
        let selector = descriptors::for_segment(call, call.regs.word(Reg32::Ebp));
        call.regs.set_word(Reg32::Ebp, selector.unwrap_or(0));
    }
    handlers::interrupt_on_locked_stack(call, handlers::vector(call, vector))
}

fn enter_procedure(call: &mut Call, code: Pointer, registers: Pointer) -> Step {
    tracing::debug!(target: "dpmi", "callback to {code}");
    let (real, depth) = (call.regs, call.host.locked_depth as u16);
    simulate::write_registers(call, registers, &real, simulate::WHOLE).ok_or(Cause::BadCallback)?;
    let stack = real.far(Sreg::Ss, Reg32::Esp);
    let selector = ldt::FIRST_REAL_STACK + depth % ldt::REAL_STACKS * ldt::INCREMENT;
    let descriptor = ldt::real_segment(stack.segment, Descriptor::DATA);
    ldt::write(call.memory, selector, descriptor);

    handlers::switch_to_locked_stack(call)?;
    let stack = Pointer::new(selector, stack.offset.into());
    call.set_pointer(Sreg::Ds, Reg32::Esi, stack);
    call.set_pointer(Sreg::Es, Reg32::Edi, registers);
    call.regs.jump(ldt::stub(Stub::CallbackReturn));
    call.enter_handler(call.width(), code)
}

/// Goes back to real mode, with the registers at ES:(E)DI.
pub(super) fn after_handler(call: &mut Call) -> Step {
    let registers = simulate::read_registers(call, call.pointer(Sreg::Es, Reg32::Edi));
    call.regs = registers.ok_or(Cause::BadCallback)?;
    handlers::leave_locked_stack(call);
    Ok(())
}
