//! INT 13h, on the drives that hold images. DOS serves it, since the BIOS knows of no drives.
//!
//! Units 0 and 1 are A: and B:. Those from 80h are the hard disks among the later letters, each
//! from the start of its volume.

use dosplus_bdos::kernel::{DosError, Drive};
use dosplus_bus::{FarPtr, Linear};
use dosplus_cpu::{Flags, Reg16, Seg};

use super::disk::Parameters;
use super::tracks::{self, Address, Geometry, Transfer};
use super::{Call, Reply};

const FIRST_HARD_DISK: u8 = 0x80;
/// The vector that points to the table of diskette parameters.
const DISKETTE_TABLE: FarPtr = FarPtr::new(0, 0x1E * 4);

/// What comes back in AH.
#[derive(Clone, Copy)]
#[repr(u8)]
enum Status {
    BadCommand = 0x01,
    WriteProtected = 0x03,
    SectorNotFound = 0x04,
    DiskChanged = 0x06,
    UnsupportedMedia = 0x0C,
    NotReady = 0x80,
}

type Outcome = Result<(), Status>;

/// Where the BIOS keeps the status of a unit's last call.
fn last_status(unit: u8) -> Linear {
    FarPtr::new(0x40, if unit < FIRST_HARD_DISK { 0x41 } else { 0x74 }).linear()
}

/// The drives that are units of the same kind as `unit`, in order.
fn units(call: &mut Call, unit: u8) -> Vec<Drive> {
    let mut drives: Vec<_> = call.kernel.drives.mounted().collect();
    drives.retain(|&drive| {
        let is_fixed = |call: &mut Call| Parameters::of(call, drive).is_ok_and(|it| it.is_fixed());
        match (tracks::image(call, drive), drive.index() < 2) {
            (None, _) => false,
            (Some(_), true) => unit < FIRST_HARD_DISK,
            (Some(_), false) => unit >= FIRST_HARD_DISK && is_fixed(call),
        }
    });
    drives
}

fn disk(call: &mut Call, unit: u8) -> Option<(Drive, Geometry)> {
    let mut units = units(call, unit).into_iter();
    let drive = match unit.checked_sub(FIRST_HARD_DISK) {
        Some(number) => units.nth(number.into()),
        None => units.find(|drive| drive.index() == unit),
    }?;
    Some((drive, Geometry::of(tracks::image(call, drive)?)?))
}

pub(super) fn call(call: &mut Call) -> Reply {
    let (function, unit) = (call.cpu.ah(), call.cpu.dl());
    let buffer = call.cpu.far(Seg::Es, Reg16::Bx);
    call.cpu.set_ah(0);
    let outcome = match (function, disk(call, unit)) {
        (0x00, _) => Ok(()),
        (_, None) => Err(Status::NotReady),
        (0x01, _) => {
            call.cpu.set_al(call.memory.read_u8(last_status(unit)));
            Ok(())
        }
        (0x02, Some(disk)) => transfer(call, disk, Transfer::Read(buffer)),
        (0x03, Some(disk)) => transfer(call, disk, Transfer::Write(buffer)),
        (0x04, Some(disk)) => transfer(call, disk, Transfer::Verify),
        (0x05, Some(disk)) => transfer(call, disk, Transfer::Format),
        (0x08, Some((_, geometry))) => parameters(call, unit, geometry),
        (0x0C | 0x0D | 0x10 | 0x11 | 0x17, _) => Ok(()), // Seek, reset, test, recalibrate, set type.
        (0x15, Some((_, geometry))) => kind(call, unit, geometry),
        (0x16, Some((drive, _))) => change_line(call, drive),
        (0x18, Some((_, geometry))) => set_media(call, geometry),
        _ => Err(Status::BadCommand),
    };
    if let Err(status) = outcome {
        call.cpu.set_ah(status as u8);
    }
    let status = outcome.map_or_else(|status| status as u8, |()| 0);
    call.memory.write_u8(last_status(unit), status);
    call.cpu.flags.set(Flags::CARRY, outcome.is_err());
    Ok(())
}

/// The cylinder and sector in CX. The cylinder's top two bits are above the sector's six.
fn cylinder_and_sector(call: &Call) -> (u32, u32) {
    let (high, low) = (u32::from(call.cpu.ch()), u32::from(call.cpu.cl()));
    (high | (low & 0xC0) << 2, low & 0x3F)
}

/// 02h to 05h: reads, writes, verifies or formats.
fn transfer(call: &mut Call, disk: (Drive, Geometry), transfer: Transfer) -> Outcome {
    let (cylinder, sector) = cylinder_and_sector(call);
    let (sector, count) = match transfer {
        Transfer::Format => (0, disk.1.sectors),
        _ => (sector.wrapping_sub(1), call.cpu.al().into()),
    };
    let at = Address {
        cylinder,
        head: call.cpu.dh().into(),
        sector,
    };
    let outcome = change_line(call, disk.0).and_then(|()| {
        tracks::transfer(call, disk, at, count, transfer).map_err(|error| match error {
            DosError::WriteProtected => Status::WriteProtected,
            _ => Status::SectorNotFound,
        })
    });
    outcome.inspect_err(|_| call.cpu.set_al(0))
}

/// 08h: gets a drive's geometry, and how many there are.
fn parameters(call: &mut Call, unit: u8, geometry: Geometry) -> Outcome {
    let [low, high] = (geometry.cylinders.clamp(1, 1024) as u16 - 1).to_le_bytes();
    call.cpu.set_ch(low);
    call.cpu
        .set_cl(high << 6 | geometry.sectors.min(0x3F) as u8);
    call.cpu.set_dh((geometry.heads.min(256) - 1) as u8);
    let units = units(call, unit);
    call.cpu.set_al(0);
    if unit >= FIRST_HARD_DISK {
        call.cpu.set_dl(units.len() as u8);
        return Ok(());
    }
    call.cpu
        .set_dl(units.last().map_or(0, |drive| drive.number()));
    // The BIOS numbers the kinds of drive in its own way.
    call.cpu.set_bx(match geometry.device_type() {
        kind @ 0..=2 => u16::from(kind) + 1,
        9 => 6,
        _ => 4,
    });
    point_to_table(call);
    Ok(())
}

fn point_to_table(call: &mut Call) {
    let table = call.memory.read_far(DISKETTE_TABLE);
    call.cpu.set_far(Seg::Es, Reg16::Di, table);
}

/// 15h: tells a diskette drive that senses a change from a hard disk, and gets that one's size.
fn kind(call: &mut Call, unit: u8, geometry: Geometry) -> Outcome {
    call.cpu.set_ah(if unit < FIRST_HARD_DISK { 2 } else { 3 });
    if unit >= FIRST_HARD_DISK {
        let sectors = (geometry.heads * geometry.sectors).wrapping_mul(geometry.cylinders);
        call.cpu.set_cx((sectors >> 16) as u16);
        call.cpu.set_dx(sectors as u16);
    }
    Ok(())
}

/// 16h: fails once after the disk has been changed.
fn change_line(call: &mut Call, drive: Drive) -> Outcome {
    match call.kernel.drives.take_change(drive) {
        true => Err(Status::DiskChanged),
        false => Ok(()),
    }
}

/// 18h: prepares to format. An image keeps the shape that its boot sector gives it.
fn set_media(call: &mut Call, geometry: Geometry) -> Outcome {
    let (last, sectors) = cylinder_and_sector(call);
    if (last + 1, sectors) != (geometry.cylinders, geometry.sectors) {
        return Err(Status::UnsupportedMedia);
    }
    point_to_table(call);
    Ok(())
}
