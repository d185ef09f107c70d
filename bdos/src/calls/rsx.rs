//! Resident system extensions: the chain through which every call passes.
//!
//! The chain runs on a stack of the system's, since CP/M programs leave little room on theirs.
//! What the caller must get back is kept there, so a call can be pre-empted, nested or abandoned.

use dosplus_bus::{FarPtr, Memory};
use dosplus_cpu::{Flags, Reg16, Seg};

use super::system::{END_OF_CHAIN, PROCESS_DATA_SIZE, process_data};
use super::{Bdos, Call, Next, Slot, table};
use crate::kernel::{Kernel, Psp};

/// Offsets in the prefix that starts an RSX's code.
const TEMPORARY: u16 = 0x03;
const NEXT: u16 = 0x04;
const DATA_SEGMENT: u16 = 0x10;
const OWNER: u16 = 0x12;
const BLOCK: u16 = 0x14;

/// An offset in the process data, which an RSX is given in ES.
const RETURNED_SEGMENT: u16 = 0x30;

/// What a caller gets back, besides its flags, place and stack.
const KEPT: [Reg16; 3] = [Reg16::Si, Reg16::Di, Reg16::Bp];

pub(super) struct Extension {
    code: u16,
    blocks: Vec<u16>,
    /// The process that loaded it, while that lasts.
    owner: Option<Psp>,
}

impl Extension {
    fn field(&self, offset: u16) -> FarPtr {
        FarPtr::new(self.code, offset)
    }
}

/// Puts a loaded RSX at the head of the chain.
pub(super) fn attach(call: &mut Call, code: u16, data: u16, blocks: Vec<u16>) {
    let owner = call.kernel.process.current;
    let extension = Extension {
        code,
        blocks,
        owner: Some(owner),
    };
    let block = extension.blocks.first().copied().unwrap_or(code);
    for (offset, word) in [(DATA_SEGMENT, data), (OWNER, owner.0), (BLOCK, block)] {
        call.memory.write_u16(extension.field(offset), word);
    }
    call.bdos.extensions.push(extension);
    write_last_prefix(call.memory, call.bdos.stubs.end_of_chain);
    link(call.bdos, call.memory);
}

/// The BDOS has a prefix too, which INITDIR knows by its null pointer to the next.
fn write_last_prefix(memory: &mut Memory, stub: FarPtr) {
    const ENTRY: u8 = 0x10;
    const JMP_SHORT: u8 = 0xEB;
    const JMP_FAR: u8 = 0xEA;

    let entry = END_OF_CHAIN.plus(ENTRY.into());
    memory.write_bytes(END_OF_CHAIN, &[JMP_SHORT, ENTRY - 2]);
    memory.write_u8(entry, JMP_FAR);
    memory.write_far(entry.plus(1), stub);
}

fn link(bdos: &Bdos, memory: &mut Memory) {
    let mut next = END_OF_CHAIN;
    for extension in &bdos.extensions {
        memory.write_far(extension.field(NEXT), next);
        next = extension.field(0);
    }
}

/// Removes the RSXs that go with the current process: its own, and those left by earlier
/// programs, if their flag now asks for that.
pub(super) fn remove_finished(bdos: &mut Bdos, kernel: &Kernel, memory: &mut Memory) {
    let psp = kernel.process.current;
    // Another task may have been stopped inside one, whose memory must then wait for a later end.
    let busy = bdos
        .others
        .iter()
        .chain([&bdos.process])
        .any(|other| other.psp != psp && other.depth > 0);
    for mut extension in std::mem::take(&mut bdos.extensions) {
        extension.owner.take_if(|owner| *owner == psp);
        if extension.owner.is_some() || memory.read_u8(extension.field(TEMPORARY)) == 0 {
            bdos.extensions.push(extension);
        } else {
            bdos.retired.push(extension);
        }
    }
    link(bdos, memory);
    if !busy {
        for block in bdos
            .retired
            .drain(..)
            .flat_map(|extension| extension.blocks)
        {
            // A damaged arena is reported when the process's own memory is freed.
            let _ = kernel.arena.free(memory, block);
        }
    }
}

fn data_of(call: &Call, offset: u16) -> FarPtr {
    FarPtr::new(process_data(call.bdos.tasks.running()), offset)
}

/// Turns the call that has just been made into a far call to the newest RSX.
pub(super) fn enter_chain(call: &mut Call) {
    let Some(entry) = call.bdos.extensions.last().map(|newest| newest.field(0)) else {
        return;
    };
    let (top, returned) = (
        data_of(call, PROCESS_DATA_SIZE),
        data_of(call, RETURNED_SEGMENT),
    );
    let (cpu, memory, back) = (
        &mut *call.cpu,
        &mut *call.memory,
        call.bdos.stubs.return_from_chain,
    );
    let stack = cpu.far(Seg::Ss, Reg16::Sp);
    if call.bdos.process.depth == 0 {
        cpu.set_far(Seg::Ss, Reg16::Sp, top);
    }
    call.bdos.process.depth = call.bdos.process.depth.saturating_add(1);
    memory.write_u16(returned, cpu.es());
    let [si, di, bp] = KEPT.map(|register| cpu.reg16(register));
    let frame = [
        stack.segment,
        stack.offset,
        cpu.flags.to_word(),
        cpu.cs(),
        cpu.ip,
    ];
    let registers = [cpu.ds(), cpu.es(), bp, di, si, cpu.cx()];
    for word in frame
        .into_iter()
        .chain(registers)
        .chain([back.segment, back.offset])
    {
        cpu.push(memory, word);
    }
    cpu.set_seg(Seg::Es, top.segment);
    cpu.flags = Flags::INTERRUPT;
    cpu.jump(entry);
}

/// Keeps the segment of an address that the BDOS has returned, for the caller's ES.
pub(super) fn note_segment(call: &mut Call, segment: u16) {
    call.memory
        .write_u16(data_of(call, RETURNED_SEGMENT), segment);
}

/// Undoes [`enter_chain`]. The result is in BX.
pub(super) fn leave_chain(call: &mut Call) -> Next {
    let returned = call.memory.read_u16(data_of(call, RETURNED_SEGMENT));
    call.bdos.process.depth = call.bdos.process.depth.saturating_sub(1);
    let (cpu, memory) = (&mut *call.cpu, &*call.memory);
    let function = cpu.pop(memory) as u8;
    for register in KEPT {
        let word = cpu.pop(memory);
        cpu.set_reg16(register, word);
    }
    let [es, ds] = [(); 2].map(|()| cpu.pop(memory));
    cpu.set_seg(
        Seg::Es,
        if table::returns_address(function) {
            returned
        } else {
            es
        },
    );
    cpu.set_seg(Seg::Ds, ds);
    cpu.iret(memory);
    let [offset, segment] = [(); 2].map(|()| cpu.pop(memory));
    cpu.set_far(Seg::Ss, Reg16::Sp, FarPtr::new(segment, offset));
    let (value, code) = (cpu.bx(), cpu.cx());
    call.answer(value, if value == 0xFFFF { code } else { 0 });
    Next::Continue
}

/// Takes along the stack of a call that detaches from inside the chain.
pub(super) fn move_stack(call: &mut Call, slot: Slot) {
    let [from, to] = [None, Some(slot)].map(|task| FarPtr::new(process_data(task), 0));
    if call.cpu.seg(Seg::Ss) == from.segment {
        call.memory.copy(from, to, PROCESS_DATA_SIZE.into());
        call.cpu.set_seg(Seg::Ss, to.segment);
    }
}

/// Removes all but the oldest `count`, which were loaded for a program that could not be.
pub(super) fn remove_since(call: &mut Call, count: usize) {
    for block in call
        .bdos
        .extensions
        .drain(count..)
        .flat_map(|extension| extension.blocks)
    {
        // They have only just been allocated.
        let _ = call.kernel.arena.free(call.memory, block);
    }
}
