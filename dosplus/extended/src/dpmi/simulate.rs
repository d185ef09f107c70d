//! A client's own calls to real mode, and the structure that holds their registers.

use dosplus_bus::FarPtr;
use dosplus_cpu::{Flags, Reg32, Sreg};

use super::call::{Call, Width};
use super::client::PSP_ENVIRONMENT;
use super::real::{self, Target};
use super::services::{Code, Reply};
use super::{descriptors, ldt, translate};
use crate::layout::{self, Stub};
use crate::registers::{Pointer, Registers};

/// The structure's layout. Its general registers are as PUSHAD leaves them, and ESP is not used.
const GENERAL: [(usize, Reg32); 7] = [
    (0x00, Reg32::Edi),
    (0x04, Reg32::Esi),
    (0x08, Reg32::Ebp),
    (0x10, Reg32::Ebx),
    (0x14, Reg32::Edx),
    (0x18, Reg32::Ecx),
    (0x1C, Reg32::Eax),
];
const FLAGS: usize = 0x20;
const SEGMENTS: [(usize, Sreg); 6] = [
    (0x22, Sreg::Es),
    (0x24, Sreg::Ds),
    (0x26, Sreg::Fs),
    (0x28, Sreg::Gs),
    (0x2C, Sreg::Cs),
    (0x30, Sreg::Ss),
];
const IP: usize = 0x2A;
const SP: usize = 0x2E;
pub(super) const WHOLE: usize = 0x32;
/// The part that a call returns, which leaves CS:IP and SS:SP as they were.
const RESULTS: usize = IP;

pub(super) fn read_registers(call: &Call, at: Pointer) -> Option<Registers> {
    let bytes: [u8; WHOLE] = call.read(at)?;
    let word = |at: usize| u16::from_le_bytes([bytes[at], bytes[at + 1]]);
    let mut real = Registers::default();
    for (at, register) in GENERAL {
        real.set(
            register,
            u32::from(word(at + 2)) << 16 | u32::from(word(at)),
        );
    }
    for (at, segment) in SEGMENTS {
        real.set_segment(segment, word(at));
    }
    real.set_word(Reg32::Esp, word(SP));
    real.eip = word(IP).into();
    real.flags = Flags::from_word(word(FLAGS));
    Some(real)
}

/// Writes the first `length` bytes of the structure.
pub(super) fn write_registers(
    call: &mut Call,
    at: Pointer,
    real: &Registers,
    length: usize,
) -> Option<()> {
    let mut bytes: [u8; WHOLE] = call.read(at)?;
    for (at, register) in GENERAL {
        bytes[at..][..4].copy_from_slice(&real.get(register).to_le_bytes());
    }
    let others = [
        (FLAGS, real.flags_word()),
        (IP, real.eip as u16),
        (SP, real.word(Reg32::Esp)),
    ];
    let segments = SEGMENTS.map(|(at, segment)| (at, real.segment(segment)));
    for (at, word) in others.into_iter().chain(segments) {
        bytes[at..][..2].copy_from_slice(&word.to_le_bytes());
    }
    call.write(at, &bytes[..length])
}

/// 0300h: runs the real-mode handler of interrupt BL.
pub(super) fn interrupt(call: &mut Call) -> Reply {
    let vector = call.regs.bl();
    run(call, |_| Target::Interrupt(vector))
}

/// 0301h: calls a routine that ends with RETF.
pub(super) fn call_far(call: &mut Call) -> Reply {
    run(call, Target::Far)
}

/// 0302h: calls a routine that ends with IRET.
pub(super) fn call_handler(call: &mut Call) -> Reply {
    run(call, Target::Handler)
}

/// Calls with the registers at ES:(E)DI, and CX words from the client's stack.
fn run(call: &mut Call, target: impl FnOnce(FarPtr) -> Target) -> Reply {
    /// What the words may take of the host's stack.
    const MOST_WORDS: u16 = 0x800;
    const EXEC: u8 = 0x4B;

    let (at, caller) = (call.pointer(Sreg::Es, Reg32::Edi), call.regs);
    let mut real = read_registers(call, at).ok_or(Code::InvalidValue)?;
    if real.far(Sreg::Ss, Reg32::Esp) == FarPtr::default() {
        real.set_stack(real::free_stack(call));
    }
    if caller.cx() > MOST_WORDS {
        return Err(Code::InvalidValue.into());
    }
    let words = (0..caller.cx()).map(|_| call.pop(Width::Word).map(|[word]| word));
    let words: Result<Vec<_>, _> = words.collect();
    call.regs = real;
    let pushed = words.and_then(|words| call.push(Width::Word, &words));
    let real = std::mem::replace(&mut call.regs, caller);
    pushed.or(Err(Code::InvalidValue))?;

    let target = target(real.pc().real());
    if matches!(target, Target::Interrupt(vector) if translate::never_returns(vector, &real)) {
        call.regs = real;
        return Ok(real::enter(call, target)?);
    }
    let is_exec = matches!(target, Target::Interrupt(real::DOS)) && real.ah() == EXEC;
    let environment = is_exec.then(|| show_real_environment(call)).flatten();
    Ok(real::call(call, target, real, move |call, real| {
        if let Some((field, selector)) = environment {
            call.memory.write_u16(field, selector);
        }
        // A callback may have freed the structure meanwhile, and then nobody wants the results.
        write_registers(call, at, real, RESULTS);
        Ok(())
    })?)
}

/// Puts the environment's segment back in the client's PSP, for a child to inherit. Returns the
/// field, and the selector that it held.
fn show_real_environment(call: &mut Call) -> Option<(FarPtr, u16)> {
    let field = FarPtr::new(call.host.client.psp, PSP_ENVIRONMENT);
    let selector = call.memory.read_u16(field);
    call.host.ldt.owner(selector)?;
    let segment = descriptors::segment_of(call, selector)?;
    call.memory.write_u16(field, segment);
    Some((field, selector))
}

/// 0305h: the routines that save the host's state around raw switches. There is none to save.
pub(super) fn state_routines(call: &mut Call) -> Reply {
    /// Not zero, for which ecm's clients have a path that few hosts exercise, and that crashes.
    const STATE_SIZE: u16 = 4;

    let protected = match call.width() {
        Width::Word => layout::RETURN_16,
        Width::Dword => layout::RETURN_32,
    };
    call.regs.set_ax(STATE_SIZE);
    put_routines(call, layout::RETURN_16, protected)
}

/// 0306h: the addresses of the raw switches.
pub(super) fn raw_switches(call: &mut Call) -> Reply {
    put_routines(
        call,
        Stub::RawToProtected.address(),
        Stub::RawToReal.address(),
    )
}

fn put_routines(call: &mut Call, real: FarPtr, protected: FarPtr) -> Reply {
    call.regs.set_bx(real.segment);
    call.regs.set_cx(real.offset);
    call.regs.set_word(Reg32::Esi, ldt::CODE);
    call.set_offset(Reg32::Edi, protected.offset.into());
    Ok(())
}
