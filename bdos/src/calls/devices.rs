//! The auxiliary and list devices, and the tables by which DEVICE assigns them.

use dosplus_bus::{FarPtr, Memory};

use super::system::{ASSIGNMENTS, DEVICE_BLOCKS, DEVICE_TABLE, State};
use super::{Call, Reply};
use crate::console::Input;
use crate::kernel::{CTRL_Z, FileNo, Handle, guest_bytes};

/// A device as programs know it, numbered as in the table of assignments. The console's two come
/// first, and are not heeded: the console follows the shell's redirection.
#[derive(Clone, Copy)]
pub(super) enum Logical {
    AuxiliaryIn = 2,
    AuxiliaryOut = 3,
    List = 4,
}

/// Offsets in a physical device's block.
const LINE_SETTINGS: u16 = 0x08;
const SPEEDS: u16 = 0x0C;
const KIND: u16 = 0x0E;
/// The next device that gets the same auxiliary output, and the same listing.
const NEXT_AUXILIARY: u16 = 0x14;
const NEXT_LIST: u16 = 0x16;
const BLOCK_SIZE: u16 = 0x28;

/// The bits of a device's kind.
const INPUT: u8 = 0x01;
const OUTPUT: u8 = 0x02;
const SERIAL: u8 = 0x0C;

/// The physical devices: name, kind, and the handles for input and output.
const PHYSICAL: [(&[u8; 6], u8, Handle, Handle); 3] = [
    (b"CON0  ", INPUT | OUTPUT, Handle::INPUT, Handle::OUTPUT),
    (
        b"AUX0  ",
        INPUT | OUTPUT | SERIAL,
        Handle::AUXILIARY,
        Handle::AUXILIARY,
    ),
    (b"PRN0  ", OUTPUT, Handle::PRINTER, Handle::PRINTER),
];

/// The physical device that each logical one has at first.
const USUAL: [usize; 5] = [0, 0, 1, 1, 2];

fn block(index: usize) -> FarPtr {
    DEVICE_BLOCKS.plus(BLOCK_SIZE * index as u16)
}

/// Writes the devices' blocks, and the tables of them.
pub(super) fn install(memory: &mut Memory) {
    /// Eight data bits, no parity and one stop bit; and 9600 baud each way.
    const PLAIN_LINE: u16 = 0x0300;
    const BAUD_9600: [u8; 2] = [0x11; 2];

    for (index, (name, kind, ..)) in PHYSICAL.into_iter().enumerate() {
        memory.write_u16(DEVICE_TABLE.plus(2 * index as u16), block(index).offset);
        memory.write_bytes(block(index), name);
        memory.write_u16(block(index).plus(LINE_SETTINGS), PLAIN_LINE);
        memory.write_u8(block(index).plus(KIND), kind);
        if kind & SERIAL != 0 {
            memory.write_bytes(block(index).plus(SPEEDS), &BAUD_9600);
        }
    }
    for (logical, index) in (0..).zip(USUAL) {
        memory.write_u16(ASSIGNMENTS.plus(2 * logical), block(index).offset);
    }
}

/// The physical device that a word of the tables points to.
fn pointed_to(memory: &Memory, pointer: FarPtr) -> Option<usize> {
    (0..PHYSICAL.len()).find(|&index| block(index).offset == memory.read_u16(pointer))
}

fn first_assigned(call: &Call, device: Logical) -> Option<usize> {
    match call.bdos.system_data {
        State::Unwritten => Some(USUAL[device as usize]),
        _ => pointed_to(call.memory, ASSIGNMENTS.plus(2 * device as u16)),
    }
}

/// Sends bytes to each physical device that a logical one is assigned.
pub(super) fn send(call: &mut Call, device: Logical, bytes: &[u8]) {
    call.bdos.tasks.wrote = true;
    let link = match device {
        Logical::List => NEXT_LIST,
        _ => NEXT_AUXILIARY,
    };
    let mut next = first_assigned(call, device);
    // A chain may loop.
    for _ in PHYSICAL {
        let Some(index) = next else { break };
        call.send(PHYSICAL[index].3, bytes);
        next = pointed_to(call.memory, block(index).plus(link));
    }
}

/// The answer to a question of status.
pub(super) fn readiness(ready: bool) -> u16 {
    if ready { 0xFF } else { 0 }
}

/// The address and length in the character control block at DS:DX.
pub(super) fn character_block(call: &Call) -> (FarPtr, usize) {
    let [offset, segment, length] = call.words();
    (FarPtr::new(segment, offset), length.into())
}

fn auxiliary_input(call: &Call) -> Option<FileNo> {
    first_assigned(call, Logical::AuxiliaryIn).map(|index| call.standard(PHYSICAL[index].2))
}

fn next_auxiliary(call: &mut Call) -> Option<u8> {
    match call.kernel.poll_char(call.memory, auxiliary_input(call)?) {
        Input::Ready(byte) => Some(byte),
        _ => None,
    }
}

pub(super) fn put(call: &mut Call, device: Logical, byte: u8) -> Reply {
    send(call, device, &[byte]);
    Ok(0)
}

fn put_block(call: &mut Call, device: Logical) -> u16 {
    let (at, length) = character_block(call);
    let bytes = guest_bytes(call.memory, at, length).into_owned();
    send(call, device, &bytes);
    length as u16
}

/// 03h: reads a byte of auxiliary input. Its end reads as Ctrl-Z.
pub(super) fn read_auxiliary(call: &mut Call) -> Reply {
    Ok(next_auxiliary(call).unwrap_or(CTRL_Z).into())
}

/// 04h: sends DL to the auxiliary device.
pub(super) fn write_auxiliary(call: &mut Call) -> Reply {
    put(call, Logical::AuxiliaryOut, call.cpu.dl())
}

/// 05h: sends DL to the list device.
pub(super) fn write_list(call: &mut Call) -> Reply {
    put(call, Logical::List, call.cpu.dl())
}

/// 07h: whether auxiliary input is waiting.
pub(super) fn auxiliary_status(call: &mut Call) -> Reply {
    let next = auxiliary_input(call).map(|file| call.kernel.peek_char(call.memory, file));
    Ok(readiness(matches!(next, Some(Input::Ready(_)))))
}

/// 08h: whether a device can take output. None of ours is ever busy.
pub(super) fn always_ready(_: &mut Call) -> Reply {
    Ok(readiness(true))
}

/// 70h: sends a block to the list device.
pub(super) fn write_list_block(call: &mut Call) -> Reply {
    put_block(call, Logical::List);
    Ok(0)
}

/// ACh: reads what auxiliary input there is into a block, and returns the count.
pub(super) fn read_auxiliary_block(call: &mut Call) -> Reply {
    let (at, length) = character_block(call);
    let bytes: Vec<_> = std::iter::from_fn(|| next_auxiliary(call))
        .take(length)
        .collect();
    call.memory.write_bytes(at, &bytes);
    Ok(bytes.len() as u16)
}

/// ADh: sends a block to the auxiliary device, and returns the count.
pub(super) fn write_auxiliary_block(call: &mut Call) -> Reply {
    Ok(put_block(call, Logical::AuxiliaryOut))
}
