//! INT 31h: the table of functions, and those that only describe the machine.

use dosplus_cpu::{Reg32, Sreg};

use super::call::Call;
use super::{Step, callbacks, descriptors, dos_memory, exceptions, handlers, memory, simulate};
use crate::fatal::Cause;
use crate::registers::Registers;

/// 0.90.
pub(super) const VERSION: u16 = 90;
/// An 80386.
pub(super) const PROCESSOR: u8 = 3;

/// What a failed call leaves in AX. These are the codes of DPMI 1.0, since 0.9 has none.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Code {
    Unsupported = 0x8001,
    InvalidState = 0x8002,
    DescriptorUnavailable = 0x8011,
    LinearMemoryUnavailable = 0x8012,
    PhysicalMemoryUnavailable = 0x8013,
    CallbackUnavailable = 0x8015,
    HandleUnavailable = 0x8016,
    InvalidValue = 0x8021,
    InvalidSelector = 0x8022,
    InvalidHandle = 0x8023,
    InvalidCallback = 0x8024,
    InvalidLinearAddress = 0x8025,
    InvalidRequest = 0x8026,
}

/// An error for the client, or the end of the run.
#[derive(Debug)]
pub(super) enum Failure {
    Refused(Code),
    Fatal(Cause),
}

impl From<Code> for Failure {
    fn from(code: Code) -> Self {
        Self::Refused(code)
    }
}

impl From<Cause> for Failure {
    fn from(cause: Cause) -> Self {
        Self::Fatal(cause)
    }
}

pub(super) type Reply = Result<(), Failure>;

fn function(number: u16) -> (&'static str, fn(&mut Call) -> Reply) {
    match number {
        0x0000 => ("allocate_descriptors", descriptors::allocate),
        0x0001 => ("free_descriptor", descriptors::free),
        0x0002 => ("segment_to_descriptor", descriptors::map_segment),
        0x0003 => ("selector_increment", descriptors::increment),
        0x0004 | 0x0005 => ("lock_selector", nothing_to_do),
        0x0006 => ("get_base", descriptors::base),
        0x0007 => ("set_base", descriptors::set_base),
        0x0008 => ("set_limit", descriptors::set_limit),
        0x0009 => ("set_rights", descriptors::set_rights),
        0x000A => ("create_alias", descriptors::alias),
        0x000B => ("get_descriptor", descriptors::get),
        0x000C => ("set_descriptor", descriptors::set),
        0x000D => ("allocate_specific_descriptor", descriptors::claim),
        0x000E => ("get_descriptors", descriptors::get_many),
        0x000F => ("set_descriptors", descriptors::set_many),
        0x0100 => ("allocate_dos_memory", dos_memory::allocate),
        0x0101 => ("free_dos_memory", dos_memory::free),
        0x0102 => ("resize_dos_memory", dos_memory::resize),
        0x0200 => ("get_real_vector", handlers::get_real_vector),
        0x0201 => ("set_real_vector", handlers::set_real_vector),
        0x0202 | 0x0210 => ("get_exception_handler", exceptions::get_handler),
        0x0203 | 0x0212 => ("set_exception_handler", exceptions::set_handler),
        0x0204 => ("get_vector", handlers::get_protected_vector),
        0x0205 => ("set_vector", handlers::set_protected_vector),
        0x0300 => ("real_interrupt", simulate::interrupt),
        0x0301 => ("real_call", simulate::call_far),
        0x0302 => ("real_call_with_flags", simulate::call_handler),
        0x0303 => ("allocate_callback", callbacks::allocate),
        0x0304 => ("free_callback", callbacks::free),
        0x0305 => ("state_routines", simulate::state_routines),
        0x0306 => ("raw_switches", simulate::raw_switches),
        0x0400 => ("version", version),
        0x0401 => ("capabilities", capabilities),
        0x0500 => ("free_memory_information", memory::free_information),
        0x0501 => ("allocate_memory", memory::allocate),
        0x0502 => ("free_memory", memory::free),
        0x0503 => ("resize_memory", memory::resize),
        0x0504 => ("allocate_linear_memory", memory::allocate_linear),
        0x0505 => ("resize_linear_memory", memory::resize_linear),
        0x0506 => ("get_page_attributes", memory::attributes),
        0x0507 => ("set_page_attributes", memory::set_attributes),
        0x050A => ("memory_size_and_base", memory::size_and_base),
        0x050B => ("memory_information", memory::information),
        0x0600..=0x0603 => ("lock_or_unlock", nothing_to_do),
        0x0604 => ("page_size", memory::page_size),
        0x0700..=0x0703 => ("advise_paging", nothing_to_do),
        0x0800 => ("map_physical", memory::map_physical),
        0x0801 => ("unmap_physical", nothing_to_do),
        0x0900..=0x0902 => ("interrupt_state", handlers::interrupt_state),
        0x0A00 => ("vendor_entry", |_| Err(Code::Unsupported.into())),
        0x0B00 => ("set_watchpoint", |_| Err(Code::HandleUnavailable.into())),
        0x0B01..=0x0B03 => ("watchpoint", |_| Err(Code::InvalidHandle.into())),
        0x0E00 => ("fpu_status", fpu_status),
        0x0E01 => ("set_fpu_emulation", set_fpu_emulation),
        _ => ("unknown", |_| Err(Code::Unsupported.into())),
    }
}

pub(super) fn serve(call: &mut Call) -> Step {
    let before = call.regs;
    let (name, handler) = function(before.ax());
    call.regs.set_carry(false);
    let reply = handler(call);
    tracing::debug!(
        target: "dpmi",
        "{:04X}h {name}({}) = {}",
        before.ax(),
        arguments(&before, None),
        match &reply {
            Err(Failure::Refused(code)) => format!("error {:04X}h ({code:?})", *code as u16),
            Ok(()) if call.regs.protected => format!("ok {}", arguments(&call.regs, Some(&before))),
            _ => "...".into(),
        }
        .trim_end()
    );
    conclude(call, reply)
}

/// Puts a refusal in the client's registers.
pub(super) fn conclude(call: &mut Call, reply: Reply) -> Step {
    match reply {
        Ok(()) => {}
        Err(Failure::Refused(code)) => {
            call.regs.set_ax(code as u16);
            call.regs.set_carry(true);
        }
        Err(Failure::Fatal(cause)) => return Err(cause),
    }
    Ok(())
}

/// The registers that carry arguments, or only those that differ from `earlier`.
pub(super) fn arguments(regs: &Registers, earlier: Option<&Registers>) -> String {
    use Reg32::{Eax, Ebx, Ecx, Edi, Edx, Esi};

    let shown = [Eax, Ebx, Ecx, Edx, Esi, Edi]
        .into_iter()
        .filter(|&register| {
            earlier.map_or(register != Eax, |earlier| {
                earlier.get(register) != regs.get(register)
            })
        });
    let texts = shown.map(|register| {
        let name = format!("{register:?}").to_lowercase();
        format!("{name}={:X}h", regs.get(register))
    });
    texts.collect::<Vec<_>>().join(", ")
}

/// Memory is never paged, so it is as good as locked, and advice on paging has no use.
fn nothing_to_do(_: &mut Call) -> Reply {
    Ok(())
}

/// 0400h: a 32-bit host that reflects to virtual-8086 mode, and has no virtual memory.
fn version(call: &mut Call) -> Reply {
    const IS_32_BITS: u16 = 1;
    const INTERRUPT_BASES: [u8; 2] = [0x08, 0x70];

    call.regs.set_ax(VERSION);
    call.regs.set_bx(IS_32_BITS);
    call.regs
        .set_cx(call.regs.cx() & 0xFF00 | u16::from(PROCESSOR));
    call.regs.set_dx(u16::from_be_bytes(INTERRUPT_BASES));
    Ok(())
}

/// 0401h: none of the optional capabilities, and the host's version and name.
fn capabilities(call: &mut Call) -> Reply {
    call.write(call.pointer(Sreg::Es, Reg32::Edi), b"\x01\x00dosplus\0")
        .ok_or(Code::InvalidValue)?;
    for register in [Reg32::Eax, Reg32::Ecx, Reg32::Edx] {
        call.regs.set_word(register, 0);
    }
    Ok(())
}

/// The bits of functions 0E00h and 0E01h.
const CLIENT_USES_FPU: u16 = 1 << 0;
const CLIENT_EMULATES_FPU: u16 = 1 << 1;
const HAS_387: u16 = 1 << 2 | 3 << 4;

/// 0E00h: whether there is a 387, and whether the client uses or emulates it.
fn fpu_status(call: &mut Call) -> Reply {
    let (client, present) = (&call.host.client, call.cpu.has_fpu());
    let bits = [
        (CLIENT_USES_FPU, present && !client.declines_fpu),
        (CLIENT_EMULATES_FPU, client.emulates_fpu),
        (HAS_387, present),
    ];
    let set = bits.into_iter().filter_map(|(bit, on)| on.then_some(bit));
    call.regs.set_ax(set.sum());
    Ok(())
}

/// 0E01h: has the 387's instructions raise exception 7, or not.
fn set_fpu_emulation(call: &mut Call) -> Reply {
    let bits = call.regs.bx();
    if bits & !(CLIENT_USES_FPU | CLIENT_EMULATES_FPU) != 0 {
        return Err(Code::InvalidRequest.into());
    }
    call.host.client.declines_fpu = bits & CLIENT_USES_FPU == 0;
    call.host.client.emulates_fpu = bits & CLIENT_EMULATES_FPU != 0;
    Ok(())
}
