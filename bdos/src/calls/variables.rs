//! Function 31h: the system's variables, each of which is a place in its data.

use dosplus_bus::{FarPtr, Memory};

use super::error::Code;
use super::system::{self, DATE, SEARCH_ORDER, TICKS_PER_SECOND};
use super::{Call, Reply, Slot, date, descriptors};

const TEMPORARY_DRIVE: FarPtr = system::at(0x50);
const TICKS: FarPtr = system::at(0x51);
/// The foreground and the tasks. DEVICE and INITDIR run only when this is 1.
const PROCESSES: FarPtr = system::at(0x56);
const USES_8087: FarPtr = system::at(0x59);
const WIDTH: FarPtr = system::at(0x65);
const PAGE_LENGTH: FarPtr = system::at(0x66);
const PAGE_MODE: FarPtr = system::at(0x67);
const SLICE: FarPtr = system::VARIABLES;
const SWITCH_CHARACTER: FarPtr = system::VARIABLES.plus(0x01);
/// Laid out as INT 21h function 38h gives it.
const COUNTRY: FarPtr = system::VARIABLES.plus(0x20);

#[derive(Clone, Copy, PartialEq, Eq)]
enum Access {
    ReadWrite,
    ReadOnly,
}

/// The place and length of a variable. Those from 80h up are as DOS Plus 1.2 has them.
#[rustfmt::skip]
fn variable(number: u8, task: Option<Slot>) -> Option<(FarPtr, usize, Access)> {
    use Access::{ReadOnly, ReadWrite};

    let own = |offset| descriptors::field(task, offset);
    // Only kept: nothing here depends on them.
    let kept = |offset| system::VARIABLES.plus(offset);
    Some(match number {
        0x00 => (WIDTH, 1, ReadWrite),
        0x01 => (PAGE_LENGTH, 1, ReadWrite),
        0x02 => (PAGE_MODE, 1, ReadWrite),
        0x03 => (TICKS, 1, ReadOnly),
        0x04 => (TEMPORARY_DRIVE, 1, ReadWrite),
        0x05 => (DATE, 5, ReadWrite),
        0x80 => (kept(0x02), 1, ReadWrite),
        0x81 => (own(descriptors::NUMBER), 1, ReadOnly),
        0x82 => (own(0x36), 26, ReadWrite),
        0x83 => (kept(0x03), 1, ReadWrite),
        0x84 => (kept(0x40), 255, ReadWrite),
        0x85 => (system::DOS_DATA, 2, ReadWrite),
        0x86 => (kept(0x140), 255, ReadWrite),
        0x87 => (SEARCH_ORDER, 4, ReadWrite),
        0x88 => (own(descriptors::IN_BACKGROUND), 1, ReadOnly),
        0x89 => (PROCESSES, 1, ReadOnly),
        0x8A => (SLICE, 1, ReadWrite),
        0x8B => (kept(0x04), 2, ReadWrite),
        0x8C => (USES_8087, 1, ReadOnly),
        0x8D => (own(0x70), 4, ReadWrite),
        0x8E => (own(descriptors::DRIVES), 2, ReadOnly),
        0x8F => (kept(0x06), 5, ReadWrite),
        0x90 => (kept(0x0B), 1, ReadOnly),
        0x91 => (COUNTRY, 32, ReadWrite),
        0x92 => (SWITCH_CHARACTER, 1, ReadWrite),
        _ => return None,
    })
}

/// Gives the variables their first values.
pub(super) fn install(memory: &mut Memory) {
    /// The order of a date, the currency, four separators, and the currency's form and digits.
    const UNITED_KINGDOM: &[u8] = b"\x01\0\x9C\0\0\0\0,\0.\0/\0:\0\0\x02";

    memory.write_u8(TICKS, TICKS_PER_SECOND);
    memory.write_u8(WIDTH, 79);
    memory.write_u8(PAGE_LENGTH, 23);
    memory.write_u8(PAGE_MODE, 0xFF);
    memory.write_u8(SWITCH_CHARACTER, b'/');
    memory.write_bytes(COUNTRY, UNITED_KINGDOM);
}

/// 31h: gets or sets a variable. The block is its number, FFh to set it, and its value.
pub(super) fn get_or_set(call: &mut Call) -> Reply {
    const FIRST_PRIVATE: u8 = 0x80;

    let [number, action] = call.memory.read_array(call.parameter());
    let (value, set) = (call.parameter().plus(2), action != 0);
    let found = variable(number, call.bdos.tasks.running());
    let (place, length, access) = found.ok_or(Code::IllegalParameter)?;
    system::install(call);
    if number >= FIRST_PRIVATE {
        system::expose(call);
        call.memory
            .write_u8(PROCESSES, 1 + call.bdos.tasks.count() as u8);
    }
    match (place, set) {
        (DATE, true) => {
            let moment = date::unpack(call.memory.read_array(value));
            call.kernel.time.set(moment.ok_or(Code::IllegalParameter)?);
        }
        (DATE, false) => {
            let now = date::pack(call.kernel.time.now());
            call.memory.write_bytes(value, &now);
        }
        (SLICE, true) => call.kernel.process.slice = call.memory.read_u8(value),
        (SLICE, false) => call.memory.write_u8(value, call.kernel.process.slice),
        (_, false) => call.memory.copy(place, value, length),
        (TICKS, true) => {}
        (_, true) if access == Access::ReadOnly => return Err(Code::IllegalParameter.into()),
        (_, true) => call.memory.copy(value, place, length),
    }
    Ok(0)
}
