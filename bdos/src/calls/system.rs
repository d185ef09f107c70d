//! The system's own data in guest memory, and its version.
//!
//! The data lies above conventional memory and is written when a program first asks for it.

use dosplus_bus::FarPtr;

use super::{
    Call, Reply, Slot, date, descriptors, devices, drive_table, redirection, variables, xios,
};

const BDOS_VERSION: u16 = 0x1050;
const OS_VERSION: u16 = 0x1021;
const SERIAL_NUMBER: &[u8; 6] = b"654321";
pub(super) const TICKS_PER_SECOND: u8 = 50;

const SEGMENT: u16 = 0xF100;

pub(super) const fn at(offset: u16) -> FarPtr {
    FarPtr::new(SEGMENT, offset)
}

const XIOS: FarPtr = at(0x28);
/// The segment of the DOS emulator's data.
pub(super) const DOS_DATA: FarPtr = at(0x44);
pub(super) const FIRST_PROCESS: FarPtr = at(0x4A);
const CURRENT_PROCESS: FarPtr = at(0x4E);
const VERSION: FarPtr = at(0x57);
pub(super) const SEARCH_ORDER: FarPtr = at(0x5A);
pub(super) const DATE: FarPtr = at(0x5F);
/// In the DOS emulator's data, the segment where DOS Plus's COMMAND.COM keeps its state.
const SHELL_STATE: FarPtr = at(0x7E);
/// Room for each drive's parameter block, with the words that precede it.
pub(super) const PARAMETER_BLOCKS: FarPtr = at(0x0200);
pub(super) const DRIVE_TABLE: FarPtr = at(0x0600);
pub(super) const DISK_HEADERS: FarPtr = at(0x0700);
pub(super) const DEVICE_BLOCKS: FarPtr = at(0x0900);
pub(super) const END_OF_CHAIN: FarPtr = FarPtr::new(SEGMENT + 0x98, 0);
pub(super) const VARIABLES: FarPtr = at(0x0A00);
/// The XIOS's tables, which utilities expect at just these offsets.
pub(super) const HEADER_TABLE: FarPtr = at(0x0F08);
pub(super) const DEVICE_TABLE: FarPtr = at(0x0F28);
pub(super) const ASSIGNMENTS: FarPtr = at(0x0F48);
pub(super) const MEMORY_TABLE: FarPtr = at(0x0F56);
/// Room for a bit for each of 65,536 blocks.
pub(super) const ALLOCATION_VECTOR: FarPtr = at(0x2200);
/// Room for 5 KiB.
const SHELL_SEGMENT: u16 = SEGMENT + 0x420;

/// The size of each task's data: its descriptor, and then its stack for RSXs.
pub(super) const PROCESS_DATA_SIZE: u16 = 0x400;

/// The segment of the data of a background task, or else of the foreground.
pub(super) fn process_data(task: Option<Slot>) -> u16 {
    SEGMENT + 0x110 + u16::from(task.map_or(0, Slot::number)) * (PROCESS_DATA_SIZE / 16)
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum State {
    #[default]
    Unwritten,
    Written,
    /// A program has its address, and may read the time there.
    Exposed,
}

impl Call<'_> {
    /// Acts on what a program has written to the system's tables, as DOS Plus's own do just after
    /// they ask where those are. It comes before any call that the BDOS does not serve itself.
    #[inline]
    pub fn heed_tables(&mut self) {
        if self.bdos.tables_are_lent {
            self.bdos.tables_are_lent = false;
            drive_table::heed(self);
            redirection::heed(self);
        }
    }

    /// Brings up to date what a program may be watching in SYSDAT.
    #[inline]
    pub(super) fn refresh(&mut self) {
        if self.bdos.system_data == State::Exposed {
            self.memory
                .write_bytes(DATE, &date::pack(self.kernel.time.now()));
            self.memory
                .write_u16(CURRENT_PROCESS, process_data(self.bdos.tasks.running()));
        }
    }
}

/// Writes the data, unless that has been done.
pub(super) fn install(call: &mut Call) {
    /// The current drive, then P.
    const ORDER: [u8; 4] = [0x00, 0x10, 0xFF, 0xFF];

    if call.bdos.system_data == State::Unwritten {
        call.bdos.system_data = State::Written;
        let memory = &mut *call.memory;
        memory.write_far(XIOS, call.bdos.stubs.xios);
        memory.write_u16(DOS_DATA, SEGMENT);
        memory.write_u16(SHELL_STATE, SHELL_SEGMENT);
        memory.write_u16(VERSION, OS_VERSION);
        memory.write_bytes(SEARCH_ORDER, &ORDER);
        devices::install(memory);
        variables::install(memory);
    }
}

/// The drives on which programs are looked for, numbered as in an FCB.
pub(super) fn search_order(call: &mut Call) -> impl Iterator<Item = u8> + use<> {
    install(call);
    let order: [u8; 4] = call.memory.read_array(SEARCH_ORDER);
    order.into_iter().take_while(|&drive| drive != 0xFF)
}

/// Comes before a program is given an address in the segment.
pub(super) fn expose(call: &mut Call) {
    install(call);
    call.bdos.system_data = State::Exposed;
    call.refresh();
    descriptors::write_processes(call);
    drive_table::show(call);
    call.bdos.tables_are_lent = true;
    xios::write_headers(call);
}

/// 9Ah: the address of the system's data.
pub(super) fn data_address(call: &mut Call) -> Reply {
    expose(call);
    call.address(at(0))
}

/// 0Ch: the version of the BDOS.
pub(super) fn bdos_version(_: &mut Call) -> Reply {
    Ok(BDOS_VERSION)
}

/// A3h: the version of DOS Plus.
pub(super) fn os_version(_: &mut Call) -> Reply {
    Ok(OS_VERSION)
}

/// 6Bh: copies the serial number to DS:DX.
pub(super) fn serial_number(call: &mut Call) -> Reply {
    call.memory.write_bytes(call.parameter(), SERIAL_NUMBER);
    Ok(0)
}
