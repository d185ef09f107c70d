//! DOS's own data, which programs find through undocumented calls.
//!
//! Few ever look, so most of it is written when one asks.

use dosplus_bdos::kernel::{Device, Drive};
use dosplus_bdos::volume::Name;
use dosplus_bus::{FarPtr, Memory};
use dosplus_cpu::{Reg16, Seg};

use super::{Call, Reply, directory_table, disk, file_table};

pub(super) const SEGMENT: u16 = 0x0070;

const fn at(offset: u16) -> FarPtr {
    FarPtr::new(SEGMENT, offset)
}

/// The segment of the first memory control block is in the word before the list.
const FIRST_BLOCK: FarPtr = at(0x0024);
const LIST_OF_LISTS: FarPtr = at(0x0026);
pub(super) const NUL_DRIVER: FarPtr = LIST_OF_LISTS.plus(0x22);
const CON_DRIVER: FarPtr = at(0x0090);
const AUX_DRIVER: FarPtr = at(0x00A2);
const PRN_DRIVER: FarPtr = at(0x00B4);
const CLOCK_DRIVER: FarPtr = at(0x00C6);
pub(super) const DISK_DRIVER: FarPtr = at(0x00D8);
/// A table with no entries: files opened by FCB are in the file table.
const FCB_TABLE: FarPtr = at(0x00EA);
const RETF: FarPtr = at(0x00F0);
/// From DOS 4 on, the account of the disk buffers, of which there are none.
const BUFFERS: FarPtr = at(0x0000);
/// It starts with the critical error flag and the InDOS flag. Both stay zero, because a call runs
/// on the host and so can never be interrupted half done.
pub(super) const SWAPPABLE_AREA: FarPtr = at(0x0100);
pub(super) const SWAPPABLE_SIZE: u16 = 0x20;
pub(super) const LEAD_BYTES: FarPtr = at(0x0130);
pub(super) const NAME_CHARACTERS: FarPtr = at(0x0140);
pub(super) const UPPER_CASE: FarPtr = at(0x0160);
pub(super) const COLLATION: FarPtr = at(0x01F0);
const DRIVE_BLOCKS: FarPtr = at(0x0300);
pub(super) const DIRECTORIES: FarPtr = at(0x0660);
/// These are large, and so lie in the ROM's segment, where they cost programs no memory.
pub(super) const FILE_TABLE: FarPtr = FarPtr::new(0xF300, 0);
pub(super) const MESSAGES: FarPtr = FarPtr::new(0xF700, 0);

/// The segment at which the arena starts.
pub(super) const ARENA: u16 = SEGMENT + 0x0F60 / 16;

pub(super) const END_OF_CHAIN: FarPtr = FarPtr::new(0xFFFF, 0xFFFF);

pub(super) fn drive_block(drive: Drive) -> FarPtr {
    DRIVE_BLOCKS.plus(0x21 * u16::from(drive.index()))
}

pub(super) fn install(memory: &mut Memory) {
    const DRIVERS: [(FarPtr, u16, &[u8; 8]); 6] = [
        (NUL_DRIVER, 0x8004, b"NUL     "),
        (CON_DRIVER, 0x8013, b"CON     "),
        (AUX_DRIVER, 0x8000, b"AUX     "),
        (PRN_DRIVER, 0x8000, b"PRN     "),
        (CLOCK_DRIVER, 0x8008, b"CLOCK$  "),
        (DISK_DRIVER, 0x0840, b"\x1A\0\0\0\0\0\0\0"),
    ];

    memory.write_u16(FIRST_BLOCK, ARENA);
    memory.write_u8(RETF, 0xCB);
    memory.write_far(FCB_TABLE, END_OF_CHAIN);
    for (index, &(header, attributes, name)) in DRIVERS.iter().enumerate() {
        memory.write_far(
            header,
            DRIVERS.get(index + 1).map_or(END_OF_CHAIN, |next| next.0),
        );
        for (offset, word) in [(4, attributes), (6, RETF.offset), (8, RETF.offset)] {
            memory.write_u16(header.plus(offset), word);
        }
        memory.write_bytes(header.plus(10), name);
    }
}

/// 34h: gets the address of the InDOS flag.
pub(super) fn in_dos_flag(call: &mut Call) -> Reply {
    call.cpu.set_far(Seg::Es, Reg16::Bx, SWAPPABLE_AREA.plus(1));
    Ok(())
}

/// The name and the driver's header of a device.
pub(super) fn driver(device: Device) -> (Name, FarPtr) {
    let (name, header): (&[u8], _) = match device {
        Device::Null => (b"NUL", NUL_DRIVER),
        Device::Auxiliary => (b"AUX", AUX_DRIVER),
        Device::Printer => (b"PRN", PRN_DRIVER),
        Device::Clock => (b"CLOCK$", CLOCK_DRIVER),
        _ => (b"CON", CON_DRIVER),
    };
    (Name::from_parts(name, b""), header)
}

/// 52h: gets the address of the list of DOS's tables, in the layout of DOS 3.1 and later.
pub(super) fn list_of_lists(call: &mut Call) -> Reply {
    const NONE: u16 = 0xFFFF;

    let drives: Vec<_> = call.kernel.drives.mounted().collect();
    for &drive in &drives {
        // A drive that cannot be read keeps its last description.
        let _ = disk::write_drive_block(call, drive);
    }
    directory_table::show(call);
    file_table::show(call);
    let first = drives.first().copied().map_or(END_OF_CHAIN, drive_block);
    let memory = &mut call.memory;
    for (offset, pointer) in [
        (0x00, first),
        (0x04, FILE_TABLE),
        (0x08, CLOCK_DRIVER),
        (0x0C, CON_DRIVER),
        (
            0x12,
            if call.dos.version.major < 4 {
                END_OF_CHAIN
            } else {
                BUFFERS
            },
        ),
        (0x16, DIRECTORIES),
        (0x1A, FCB_TABLE),
    ] {
        memory.write_far(LIST_OF_LISTS.plus(offset), pointer);
    }
    memory.write_u16(LIST_OF_LISTS.plus(0x10), 512); // The largest sector.
    memory.write_bytes(
        LIST_OF_LISTS.plus(0x20),
        &[drives.len() as u8, Drive::COUNT],
    );
    memory.write_u8(LIST_OF_LISTS.plus(0x43), Drive::C.number()); // The boot drive.
    memory.write_u16(LIST_OF_LISTS.plus(0x66), NONE); // The first block of upper memory.
    call.cpu.set_far(Seg::Es, Reg16::Bx, LIST_OF_LISTS);
    Ok(())
}
