//! The process descriptors, and the tables beside them that DOS Plus's own utilities read.
//!
//! ALARM and BACKG walk the list of processes and stop a task by a flag in it. All of it is a copy,
//! made when they ask.

use dosplus_bus::{FarPtr, Memory};

use super::system::{DRIVE_TABLE, FIRST_PROCESS, MEMORY_TABLE, process_data};
use super::{Call, Slot, Tasks};
use crate::kernel::Psp;

/// Offsets in a descriptor.
const LINK: u16 = 0x02;
const STATE: u16 = 0x04;
pub(super) const NUMBER: u16 = 0x05;
const FLAGS: u16 = 0x06;
const NAME: u16 = 0x08;
pub(super) const DRIVES: u16 = 0x11;
pub(super) const IN_BACKGROUND: u16 = 0x18;

const VACANT: u8 = 2;
const STOP: u8 = 0x01;

pub(super) fn field(task: Option<Slot>, offset: u16) -> FarPtr {
    FarPtr::new(process_data(task), offset)
}

impl Slot {
    /// Whether a program has asked for the task to be ended. It is asked only once.
    pub(super) fn take_stop_request(self, memory: &mut Memory) -> bool {
        let flags = memory.read_u8(field(Some(self), FLAGS));
        memory.write_u8(field(Some(self), FLAGS), flags & !STOP);
        flags & STOP != 0
    }
}

pub(super) fn write_processes(call: &mut Call) {
    let mut link = 0;
    for task in Tasks::SLOTS.map(Some).into_iter().rev().chain([None]) {
        let psp = call.bdos.tasks.process(task, call.kernel);
        let memory = &mut *call.memory;
        let name: [u8; 8] = psp.map_or([0; 8], |psp| {
            memory.read_array(FarPtr::new(psp.0.wrapping_sub(1), 8))
        });
        memory.write_u16(field(task, LINK), link);
        memory.write_u8(field(task, STATE), if psp.is_some() { 0 } else { VACANT });
        memory.write_u8(field(task, NUMBER), task.map_or(0, Slot::number));
        memory.write_bytes(field(task, NAME), &name.map(|byte| byte.max(b' ')));
        memory.write_u8(field(task, IN_BACKGROUND), task.is_some().into());
        memory.write_u16(field(task, DRIVES), DRIVE_TABLE.offset);
        link = process_data(task);
    }
    call.memory.write_u16(FIRST_PROCESS, link);
    write_memory_table(call);
}

/// The segment, size and owner of the processes' blocks and the free ones.
fn write_memory_table(call: &mut Call) {
    const ENTRIES: usize = 32;
    const FREE: u16 = 0xFE;
    const UNUSED: [u16; 3] = [0, 0, 0xFF];

    let tasks = [None].into_iter().chain(Tasks::SLOTS.map(Some));
    let owners: Vec<_> = tasks
        .map(|task| call.bdos.tasks.process(task, call.kernel))
        .collect();
    let mut table = Vec::new();
    // Of a damaged arena, the sound part is shown.
    let _ = call.kernel.arena.walk(call.memory, |_, block| {
        let number = owners
            .iter()
            .position(|&owner| owner == Some(Psp(block.owner)));
        let owner = number
            .map(|number| number as u16)
            .or((block.owner == 0).then_some(FREE));
        table.extend(owner.map(|owner| [block.segment, block.size, owner]));
    });
    table.resize(ENTRIES, UNUSED);
    let bytes: Vec<_> = table
        .into_iter()
        .flatten()
        .flat_map(u16::to_le_bytes)
        .collect();
    call.memory.write_bytes(MEMORY_TABLE, &bytes);
}
