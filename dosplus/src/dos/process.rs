//! Making prefixes, and ending processes.
//!
//! As in DOS, a waiting parent is nothing but its registers on its own stack, and that stack's
//! address in its prefix. Debuggers that build children by hand therefore work.

use dosplus_bdos::kernel::{Ending, Psp};
use dosplus_bdos::traps::vector_address;
use dosplus_bus::{FarPtr, Memory};
use dosplus_cpu::{Flags, Reg16, Seg};

use super::interrupts::{self, TERMINATE_ADDRESS};
use super::lineage::Fingerprint;
use super::{Call, Reply, directory_table};
use crate::Error;

/// The general registers in the order in which DOS leaves them on the stack, below DS and ES.
const SAVED: [Reg16; 7] = [
    Reg16::Ax,
    Reg16::Bx,
    Reg16::Cx,
    Reg16::Dx,
    Reg16::Si,
    Reg16::Di,
    Reg16::Bp,
];

/// The bytes of vectors 22h to 24h.
const SAVED_VECTORS_SIZE: usize = 12;

/// The linear address to which CALL 5 leads, through the wrap at 1 MiB.
pub(super) const CALL_5_ENTRY: FarPtr = FarPtr::new(0, 0xC0);

/// Pushes an interrupt's frame, and then the other registers.
pub(super) fn push_registers(call: &mut Call) {
    interrupts::push_frame(call);
    let cpu = &mut call.cpu;
    let general = SAVED.map(|register| cpu.reg16(register));
    for word in [cpu.es(), cpu.ds()]
        .into_iter()
        .chain(general.into_iter().rev())
    {
        cpu.push(call.memory, word);
    }
}

/// Undoes [`push_registers`], but for the frame.
pub(super) fn pop_registers(call: &mut Call) {
    let cpu = &mut call.cpu;
    for register in SAVED {
        let word = cpu.pop(call.memory);
        cpu.set_reg16(register, word);
    }
    for segment in [Seg::Ds, Seg::Es] {
        let word = cpu.pop(call.memory);
        cpu.set_seg(segment, word);
    }
}

/// Saves the current process for the end of a child to bring back. The processor is unchanged.
pub(crate) fn suspend(call: &mut Call) {
    let (sp, flags) = (call.cpu.sp(), call.cpu.flags);
    push_registers(call);
    let saved = call.kernel.process.current.field(Psp::SAVED_STACK);
    call.memory
        .write_far(saved, call.cpu.far(Seg::Ss, Reg16::Sp));
    call.cpu.set_sp(sp);
    call.cpu.flags = flags;
}

/// Writes a prefix with no handles, for a child of the current process whose memory runs to `end`.
pub(crate) fn write_psp(call: &mut Call, psp: Psp, end: u16, environment: u16) {
    const INT_20: [u8; 2] = [0xCD, 0x20];
    const INT_21_RETF: [u8; 3] = [0xCD, 0x21, 0xCB];

    let (memory, version) = (&mut call.memory, call.dos.version);
    memory.fill(psp.field(0), Psp::SIZE, 0);
    memory.write_bytes(psp.field(0), &INT_20);
    memory.write_u16(psp.field(Psp::PARENT), call.kernel.process.current.0);
    memory.write_u16(psp.field(Psp::ENVIRONMENT), environment);
    memory.write_u32(psp.field(Psp::PREVIOUS), u32::MAX);
    memory.write_bytes(psp.field(Psp::VERSION), &[version.major, version.minor]);
    memory.write_bytes(psp.field(Psp::DISPATCHER), &INT_21_RETF);
    memory.write_u8(psp.field(Psp::TAIL + 1), b'\r');
    psp.clear_handles(memory);
    refresh(memory, psp, end);
}

/// Writes the parts of a prefix that depend on where it is and when it was made.
fn refresh(memory: &mut Memory, psp: Psp, end: u16) {
    const CALL_FAR: u8 = 0x9A;

    memory.write_u16(psp.field(Psp::MEMORY_END), end);
    // CP/M programs read the call's offset as the size of their segment.
    let size = end
        .wrapping_sub(psp.0)
        .min(0xFFF)
        .saturating_sub(Psp::PARAGRAPHS);
    let segment = (CALL_5_ENTRY.offset / 16).wrapping_sub(size);
    memory.write_u8(psp.field(Psp::CALL_5), CALL_FAR);
    memory.write_far(psp.field(Psp::CALL_5 + 1), FarPtr::new(segment, size * 16));
    memory.copy(
        vector_address(TERMINATE_ADDRESS),
        psp.field(Psp::SAVED_VECTORS),
        SAVED_VECTORS_SIZE,
    );
}

/// Has the engine told of the program that has just become the current process.
pub(super) fn announce(call: &mut Call, file: Fingerprint) {
    let identity = call.dos.lineage.start(call.kernel.process.current, file);
    call.control.note_program(identity, call.cpu.instructions);
}

/// Whether the current process is the one that the machine was asked to run.
pub(super) fn is_outermost(call: &Call) -> bool {
    let resumes_at = call.kernel.process.current.field(Psp::SAVED_VECTORS);
    call.memory.read_far(resumes_at) == call.dos.stubs.finished
}

/// Ends the current process, and resumes its parent at the prefix's terminate address.
pub(crate) fn end(call: &mut Call, code: u8, ending: Ending) {
    directory_table::refresh(call);
    let (kernel, memory) = (&mut call.kernel, &mut call.memory);
    let psp = kernel.process.current;
    kernel.process.last_exit = (code, ending);
    call.dos.long_searches.release(psp);
    memory.copy(
        psp.field(Psp::SAVED_VECTORS),
        vector_address(TERMINATE_ADDRESS),
        SAVED_VECTORS_SIZE,
    );
    // A process that is its own parent keeps everything: so DEBUG survives a Ctrl-C.
    if psp.parent(memory) != psp {
        call.subsystem.end_process(kernel, memory);
        let released = if ending == Ending::Resident {
            Ok(())
        } else {
            call.control.note_ending(psp);
            kernel.release_process(memory)
        };
        kernel.process.leave(memory);
        if let Some(parent) = call.dos.lineage.end(psp) {
            call.control.note_program(parent, call.cpu.instructions);
        }
        let resumes_at = memory.read_far(vector_address(TERMINATE_ADDRESS));
        if released.is_err() && resumes_at != call.dos.stubs.finished {
            let message = "a program has overwritten DOS's memory control blocks".into();
            return call.control.fail(Error::Crashed(message));
        }
    }
    let stack = memory.read_far(kernel.process.current.field(Psp::SAVED_STACK));
    call.cpu.set_far(Seg::Ss, Reg16::Sp, stack);
    pop_registers(call);
    call.cpu.iret(call.memory);
    call.cpu.flags = Flags::INTERRUPT;
    call.cpu
        .jump(call.memory.read_far(vector_address(TERMINATE_ADDRESS)));
}

/// Ends the run, since its program has ended.
pub(super) fn finish(call: &mut Call) {
    /// What a Unix shell reports for a command ended by Ctrl-C.
    const INTERRUPTED: u8 = 130;

    let code = match call.kernel.process.last_exit {
        (0, Ending::Break) => INTERRUPTED,
        (0, Ending::CriticalError | Ending::Failed) => 1,
        (code, _) => code,
    };
    call.control.exit(code);
}

/// 00h and INT 20h: ends the process with code 0.
pub(super) fn terminate(call: &mut Call) -> Reply {
    end(call, 0, Ending::Normal);
    Ok(())
}

/// 4Ch: ends the process with a code.
pub(super) fn exit(call: &mut Call) -> Reply {
    end(call, call.cpu.al(), Ending::Normal);
    Ok(())
}

/// 31h: ends the process, but keeps DX paragraphs of it.
pub(super) fn stay_resident(call: &mut Call) -> Reply {
    keep(call, call.cpu.al(), call.cpu.dx());
    Ok(())
}

/// INT 27h: ends the process, but keeps DX bytes of it.
pub(super) fn stay_resident_bytes(call: &mut Call) -> Reply {
    keep(call, 0, call.cpu.dx().div_ceil(16));
    Ok(())
}

fn keep(call: &mut Call, code: u8, paragraphs: u16) {
    /// The part of a prefix that DOS itself uses.
    const LEAST: u16 = 6;

    let (psp, size) = (call.kernel.process.current, paragraphs.max(LEAST));
    if call
        .kernel
        .arena
        .resize(call.memory, psp.0, size, psp.0)
        .is_ok()
    {
        call.memory
            .write_u16(psp.field(Psp::MEMORY_END), psp.0 + size);
    }
    end(call, code, Ending::Resident);
}

/// 4Dh: gets how the last child ended. The code can be read once.
pub(super) fn exit_code(call: &mut Call) -> Reply {
    let (code, ending) = std::mem::take(&mut call.kernel.process.last_exit);
    let ending = if ending == Ending::Failed {
        Ending::Normal
    } else {
        ending
    };
    call.cpu.set_ax(u16::from_le_bytes([code, ending as u8]));
    Ok(())
}

/// 26h: copies the prefix to a segment.
pub(super) fn copy_psp(call: &mut Call) -> Reply {
    let end = call
        .memory
        .read_u16(call.kernel.process.current.field(Psp::MEMORY_END));
    let copy = clone_psp(call, end);
    copy.set_handle_table(call.memory, copy.field(Psp::HANDLES), Psp::OWN_HANDLES);
    Ok(())
}

/// 55h: makes a child's prefix at a segment, and makes it current.
pub(super) fn create_child_psp(call: &mut Call) -> Reply {
    suspend(call);
    let child = clone_psp(call, call.cpu.si());
    call.memory
        .write_u16(child.field(Psp::PARENT), call.kernel.process.current.0);
    call.kernel.inherit_handles(call.memory, child);
    call.kernel.process.current = child;
    Ok(())
}

/// Copies the current prefix to the segment in DX.
fn clone_psp(call: &mut Call, end: u16) -> Psp {
    let copy = Psp(call.cpu.dx());
    call.memory.copy(
        call.kernel.process.current.field(0),
        copy.field(0),
        Psp::SIZE,
    );
    refresh(call.memory, copy, end);
    copy
}

/// 50h: sets the current process.
pub(super) fn set_psp(call: &mut Call) -> Reply {
    call.kernel.process.current = Psp(call.cpu.bx());
    Ok(())
}

/// 51h and 62h: gets the current process.
pub(super) fn psp(call: &mut Call) -> Reply {
    call.cpu.set_bx(call.kernel.process.current.0);
    Ok(())
}
