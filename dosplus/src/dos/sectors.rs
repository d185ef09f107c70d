//! INT 25h and 26h: reading and writing the sectors of a disk image.

use dosplus_bdos::kernel::Drive;
use dosplus_bdos::volume::image::Sectors;
use dosplus_bus::{FarPtr, Memory};
use dosplus_cpu::{Flags, Reg16, Seg};

use super::{Call, Reply};

/// In CX: DS:BX points to a packet, which holds a sector number of 32 bits.
const PACKET: u16 = 0xFFFF;

/// What goes in AX: the BIOS's status, over the code that INT 24h would get.
#[derive(Clone, Copy)]
#[repr(u16)]
enum Fault {
    UnknownUnit = 0x0201,
    UnknownMedia = 0x0207,
    WriteProtected = 0x0300,
    SectorNotFound = 0x0408,
    TooLong = 0x080C,
    Failed = 0x200C,
}

struct Request {
    first: u32,
    count: u16,
    buffer: FarPtr,
    is_packet: bool,
}

impl Request {
    fn of(call: &Call) -> Self {
        let (cpu, memory) = (&call.cpu, &call.memory);
        let at = cpu.far(Seg::Ds, Reg16::Bx);
        let is_packet = cpu.cx() == PACKET;
        let (first, count, buffer) = match is_packet {
            true => (
                memory.read_u32(at),
                memory.read_u16(at.plus(4)),
                memory.read_far(at.plus(6)),
            ),
            false => (cpu.dx().into(), cpu.cx(), at),
        };
        Self {
            first,
            count,
            buffer,
            is_packet,
        }
    }

    /// Room for the transfer, if the disk can serve it.
    fn bytes(&self, disk: &dyn Sectors) -> Result<Vec<u8>, Fault> {
        let length = usize::from(self.count) * usize::from(disk.sector_size());
        if !self.is_packet && disk.sector_count() > 0x1_0000 {
            // This is how a program learns that it must use the packet.
            Err(Fault::UnknownMedia)
        } else if self.first.saturating_add(self.count.into()) > disk.sector_count() {
            Err(Fault::SectorNotFound)
        } else if length > Memory::SIZE {
            Err(Fault::TooLong)
        } else {
            Ok(vec![0; length])
        }
    }
}

/// INT 25h: reads sectors of a drive.
pub(super) fn read(call: &mut Call) -> Reply {
    serve(call, |call, drive, request| {
        let volume = call
            .kernel
            .drives
            .volume(drive)
            .or(Err(Fault::UnknownUnit))?;
        let disk = volume.sectors().ok_or(Fault::UnknownMedia)?;
        let mut bytes = request.bytes(disk)?;
        disk.read_sectors(request.first, &mut bytes)
            .or(Err(Fault::Failed))?;
        call.memory.write_bytes(request.buffer, &bytes);
        Ok(())
    })
}

/// INT 26h: writes sectors of a drive.
pub(super) fn write(call: &mut Call) -> Reply {
    serve(call, |Call { kernel, memory, .. }, drive, request| {
        let volume = kernel
            .drives
            .writable(drive)
            .or(Err(Fault::WriteProtected))?;
        let disk = volume.sectors().ok_or(Fault::UnknownMedia)?;
        let mut bytes = request.bytes(disk)?;
        memory.read_bytes(request.buffer, &mut bytes);
        let written = disk.write_sectors(request.first, &bytes);
        // Open files may have new sizes.
        kernel.files.sync(&mut kernel.drives);
        written.or(Err(Fault::Failed))
    })
}

fn serve(call: &mut Call, transfer: fn(&mut Call, Drive, Request) -> Result<(), Fault>) -> Reply {
    let request = Request::of(call);
    let kernel = &mut call.kernel;
    kernel.files.sync(&mut kernel.drives);
    let drive =
        Drive::from_index(call.cpu.al()).filter(|&drive| kernel.drives.volume(drive).is_ok());
    let outcome = drive
        .ok_or(Fault::UnknownUnit)
        .and_then(|drive| transfer(call, drive, request));
    // These two return with RETF, and the caller pops the flags that INT pushed.
    let cpu = &mut call.cpu;
    cpu.push(call.memory, cpu.flags.to_word());
    cpu.flags.set(Flags::CARRY, outcome.is_err());
    cpu.set_ax(outcome.map_or_else(|fault| fault as u16, |()| 0));
    Ok(())
}
