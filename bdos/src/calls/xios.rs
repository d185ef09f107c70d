//! The XIOS: the machine's own routines under the BDOS, which some of DOS Plus's utilities call.

use dosplus_bus::FarPtr;
use dosplus_cpu::{Reg16, Seg};

use super::devices::{self, Logical};
use super::error::{Code, Stop};
use super::system::{self, DISK_HEADERS, HEADER_TABLE};
use super::{Call, Reply, console, geometry, process};
use crate::kernel::{DosError, Drive, Handle, guest_bytes};

/// A disk parameter header, of which only the pointer to the parameter block is filled in.
const HEADER_SIZE: u16 = 20;
const PARAMETERS: u16 = 8;
const DRIVES: u8 = 16;

/// 32h: calls the XIOS. The block holds a function and its CX and DX.
pub(super) fn call(call: &mut Call) -> Reply {
    let [function, byte] = call.memory.read_array(call.parameter());
    match function {
        0x00 | 0x01 => process::end(call),
        0x02 => console_status(call),
        0x03 => console::take(call).map(u16::from),
        0x04 => console_output(call, byte),
        0x05 => devices::put(call, Logical::List, byte),
        0x06 => devices::put(call, Logical::AuxiliaryOut, byte),
        0x07 => devices::read_auxiliary(call),
        0x0F | 0x16 => devices::always_ready(call),
        0x15 => Ok(0),
        _ => Err(Code::IllegalFunction.into()),
    }
}

/// The XIOS's own entry, which has the function in AL and numbers them differently.
pub(super) fn entry(call: &mut Call) -> Reply {
    let byte = call.cpu.cl();
    match call.cpu.al() {
        0x00 => console_status(call),
        0x01 => console::take(call).map(u16::from),
        0x02 => console_output(call, byte),
        0x03 => devices::always_ready(call),
        0x04 => devices::put(call, Logical::List, byte),
        0x05 => devices::read_auxiliary(call),
        0x06 => devices::put(call, Logical::AuxiliaryOut, byte),
        0x09 => select_disk(call),
        0x0A => Ok(transfer(call, read_sectors).is_err().into()),
        0x0B => Ok(transfer(call, write_sectors).is_err().into()),
        0x0C => Ok(0),
        0x8B => show_message(call),
        _ => Err(Code::IllegalFunction.into()),
    }
}

fn console_status(call: &mut Call) -> Reply {
    Ok(devices::readiness(console::peek(call)?.is_some()))
}

/// Console output by this way is all that a background task can show.
fn console_output(call: &mut Call, byte: u8) -> Reply {
    call.send(Handle::OUTPUT, &[byte]);
    Ok(0)
}

/// ALARM rings with the string at SI:DX, which the Master 512 puts on its status line.
fn show_message(call: &mut Call) -> Reply {
    let at = FarPtr::new(call.cpu.si(), call.cpu.dx());
    let text: [u8; 80] = call.memory.read_array(at);
    let text = text.split(|&byte| byte == 0).next().unwrap_or_default();
    call.send(Handle::OUTPUT, &[text, b"\r\n"].concat());
    Ok(0)
}

/// The table of headers, in which CHKDSK looks for its drive. A folder has no sectors, so none.
pub(super) fn write_headers(call: &mut Call) {
    for drive in (0..DRIVES).filter_map(Drive::from_index) {
        let header = write_header(call, drive).unwrap_or(0);
        let entry = HEADER_TABLE.plus(2 * u16::from(drive.index()));
        call.memory.write_u16(entry, header);
    }
}

fn write_header(call: &mut Call, drive: Drive) -> Result<u16, Stop> {
    let volume = call.kernel.drives.volume(drive)?;
    let is_fat = volume.sectors().ok_or(Stop::Failed)?.layout().is_some();
    let block = geometry::write_parameter_block(call, drive)?;
    let header = DISK_HEADERS.plus(HEADER_SIZE * u16::from(drive.index()));
    let lead = if is_fat { geometry::PREAMBLE_SIZE } else { 0 };
    call.memory
        .write_u16(header.plus(PARAMETERS), block.offset - lead);
    Ok(header.offset)
}

/// Returns the header of the drive in CL, or 0.
fn select_disk(call: &mut Call) -> Reply {
    system::expose(call);
    let entry = (call.cpu.cl() < DRIVES).then(|| HEADER_TABLE.plus(2 * u16::from(call.cpu.cl())));
    Ok(entry.map_or(0, |entry| call.memory.read_u16(entry)))
}

/// A run of sectors, and where it goes in memory.
struct Request {
    drive: Drive,
    first: u32,
    length: usize,
    buffer: FarPtr,
}

/// The caller has pushed the drive and count, the track, the sector, and the buffer's address.
fn transfer(call: &mut Call, how: fn(&mut Call, Request) -> Result<(), Stop>) -> Result<(), Stop> {
    const RETURN_ADDRESS: u16 = 4;

    let pushed = call.cpu.far(Seg::Ss, Reg16::Sp).plus(RETURN_ADDRESS);
    let [sector, track] = [4, 6].map(|at| u32::from(call.memory.read_u16(pushed.plus(at))));
    let [drive, count] = call.memory.read_array(pushed.plus(8));
    let drive = Drive::from_index(drive).ok_or(DosError::InvalidDrive)?;
    let per_track = u32::from(geometry::sectors_per_track(call, drive)?);
    let disk = call.kernel.drives.volume(drive)?.sectors();
    let request = Request {
        drive,
        first: track * per_track + sector,
        length: usize::from(count) * usize::from(disk.ok_or(Stop::Failed)?.sector_size()),
        buffer: call.memory.read_far(pushed),
    };
    call.kernel.files.sync(&mut call.kernel.drives);
    how(call, request)
}

fn read_sectors(call: &mut Call, request: Request) -> Result<(), Stop> {
    let disk = call.kernel.drives.volume(request.drive)?.sectors();
    let mut bytes = vec![0; request.length];
    disk.ok_or(Stop::Failed)?
        .read_sectors(request.first, &mut bytes)?;
    call.memory.write_bytes(request.buffer, &bytes);
    Ok(())
}

fn write_sectors(call: &mut Call, request: Request) -> Result<(), Stop> {
    let disk = call.kernel.drives.writable(request.drive)?.sectors();
    let bytes = guest_bytes(call.memory, request.buffer, request.length);
    disk.ok_or(Stop::Failed)?
        .write_sectors(request.first, &bytes)?;
    call.kernel.files.sync(&mut call.kernel.drives);
    Ok(())
}
