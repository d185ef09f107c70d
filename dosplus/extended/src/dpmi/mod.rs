//! The DPMI host.
//!
//! Each time the guest comes to the host, its registers are copied into a [`Call`], edited there,
//! and loaded again, in either mode. The host never runs guest code itself. To call real mode it
//! leaves a frame that says how to go on (`real`); to call a client's handler it leaves all that it
//! needs on the locked stack (`handlers`). So a guest may leave either by a long jump.
//!
//! Clients share the LDT and the address space, as under Windows 3.1. Each has its own vectors.

mod call;
mod callbacks;
mod client;
mod descriptors;
mod dos_memory;
mod exceptions;
mod handlers;
mod ldt;
mod memory;
mod real;
mod services;
mod simulate;
mod translate;

use dosplus_bus::Memory;
use dosplus_cpu::{Cpu, Exception};

pub(crate) use client::describe_host;
pub(crate) use handlers::FPU_LINE;

use crate::fatal::{Cause, Fatal};
use crate::layout::Stub;
use crate::pool::Pool;
use crate::registers::{Pointer, Registers};
use crate::xms::Xms;
use call::Call;
use client::Client;

/// Why the guest has come to the host.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Event {
    Stub(Stub),
    /// An INT instruction in protected mode.
    Software(u8),
    Hardware(u8),
    /// An exception in protected mode, and what to report if the client does not handle it.
    Exception(Exception, Cause),
}

/// How serving an event ends, if not with the guest going on.
type Step = Result<(), Cause>;

#[derive(Default)]
pub(crate) struct Host {
    /// The client that is in protected mode, or was last. With none, it is a blank one.
    client: Client,
    /// The clients that wait for a child or are resident, oldest first.
    others: Vec<Client>,
    ldt: ldt::Ldt,
    blocks: memory::Blocks,
    callbacks: callbacks::Callbacks,
    /// The calls to real mode that have not returned, outermost first.
    frames: Vec<real::Frame>,
    /// How many handlers have been entered on the locked stack and have not returned.
    locked_depth: u32,
    /// The last exception, for when a client's handler passes it back: its vector, place and report.
    last_exception: Option<(u8, Pointer, Cause)>,
}

impl Host {
    pub(crate) fn serve(
        &mut self,
        cpu: &mut Cpu,
        memory: &mut Memory,
        pool: &mut Pool,
        xms: &mut Xms,
        event: Event,
    ) -> Result<(), Fatal> {
        self.client.emulates_fpu = cpu.emulates_fpu();
        let mut call = Call {
            regs: Registers::of(cpu),
            host: self,
            cpu,
            memory,
            pool,
            xms,
        };
        dispatch(&mut call, event)
            .and_then(|()| resume(&mut call))
            .map_err(|cause| Fatal::new(cause, call.regs, call.cpu, call.memory))
    }

    pub(crate) fn is_hooked(&self, vector: u8) -> bool {
        self.client.interrupts.contains_key(&vector)
    }
}

fn dispatch(call: &mut Call, event: Event) -> Step {
    match event {
        Event::Software(vector) => handlers::software_interrupt(call, vector),
        Event::Hardware(vector) => handlers::hardware_interrupt(call, vector),
        Event::Exception(exception, cause) => exceptions::raise(call, exception, cause),
        Event::Stub(stub) if call.regs.protected => match stub {
            Stub::DefaultInterrupt(vector) => handlers::chained_interrupt(call, vector),
            Stub::DefaultException(vector) => exceptions::chained(call, vector),
            Stub::InterruptReturn => handlers::after_interrupt(call),
            Stub::ExceptionReturn => exceptions::after_handler(call),
            Stub::ExtendedExceptionReturn => exceptions::after_extended_handler(call),
            Stub::CallbackReturn => callbacks::after_handler(call),
            Stub::RawToReal => client::switch_raw(call),
            Stub::Vendor => translate::vendor_call(call),
            Stub::XmsFromProtected => translate::xms_call(call),
            _ => Err(Cause::StrayReturn),
        },
        Event::Stub(stub) => match stub {
            Stub::Enter => client::enter(call),
            Stub::RealReturn(depth) => real::after_call(call, depth),
            Stub::Callback(number) => callbacks::enter(call, number),
            Stub::RawToProtected => client::switch_raw(call),
            _ => Err(Cause::StrayReturn),
        },
    }
}

/// Gives the processor its registers. A bad CS or SS is the client's exception, since the segment
/// may only need loading.
fn resume(call: &mut Call) -> Step {
    call.cpu.set_emulates_fpu(call.host.client.emulates_fpu);
    if let Err(exception) = call.regs.load(call.cpu, call.memory) {
        exceptions::raise(call, exception, Cause::Unhandled(exception))?;
        call.regs
            .load(call.cpu, call.memory)
            .map_err(Cause::Unhandled)?;
    }
    Ok(())
}
