//! A disk image by cylinder, head and sector, and the requests of IOCTL 440Dh that use it so.

use dosplus_bdos::kernel::{DosError, Drive};
use dosplus_bdos::volume::image::Sectors;
use dosplus_bus::{FarPtr, Memory};

use super::disk::Parameters;
use super::{Call, Reply};

/// What a PC's BIOS fills a new track with.
const FILLER: u8 = 0xF6;

// In the first byte of the packet of requests 40h and 60h.
/// The parameters are those of the disk, rather than the drive's usual ones.
const FOR_THIS_DISK: u8 = 0x01;
const ONLY_TRACK_LAYOUT: u8 = 0x02;
/// In that of request 42h: only say whether it could be done.
const ONLY_ASKING: u8 = 0x01;
const PARAMETERS: u16 = 7;

// In the boot sector.
const EXTENSION: usize = 0x26;
const EXTENDED: u8 = 0x29;
/// The serial number, the label and the file system's name.
const MEDIA_ID: std::ops::Range<usize> = 0x27..0x3E;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Geometry {
    pub(super) cylinders: u32,
    pub(super) heads: u32,
    pub(super) sectors: u32,
}

/// Where a sector is. All three count from 0.
#[derive(Clone, Copy)]
pub(super) struct Address {
    pub(super) cylinder: u32,
    pub(super) head: u32,
    pub(super) sector: u32,
}

#[derive(Clone, Copy)]
pub(super) enum Transfer {
    Read(FarPtr),
    Write(FarPtr),
    Verify,
    Format,
}

impl Geometry {
    pub(super) fn new(total: u32, (heads, sectors): (u16, u16)) -> Option<Self> {
        let (heads, sectors) = (u32::from(heads), u32::from(sectors));
        (heads * sectors > 0).then(|| Self {
            cylinders: total.div_ceil(heads * sectors),
            heads,
            sectors,
        })
    }

    pub(super) fn of(disk: &dyn Sectors) -> Option<Self> {
        Self::new(disk.sector_count(), disk.track_shape()?)
    }

    /// The drive that takes such a diskette, as request 60h numbers them.
    pub(super) fn device_type(self) -> u8 {
        match (self.cylinders, self.sectors) {
            (..=42, ..=10) => 0,
            (_, 15) => 1,
            (80.., 9) => 2,
            (_, 36) => 9,
            _ => 7,
        }
    }
}

pub(super) fn image<'a>(call: &'a mut Call, drive: Drive) -> Option<&'a mut dyn Sectors> {
    call.kernel.drives.volume(drive).ok()?.sectors()
}

/// Transfers sectors from `at` on, over the ends of tracks. The first that fails stops it.
pub(super) fn transfer(
    call: &mut Call,
    (drive, geometry): (Drive, Geometry),
    at: Address,
    count: u32,
    transfer: Transfer,
) -> Result<(), DosError> {
    let kernel = &mut *call.kernel;
    kernel.files.sync(&mut kernel.drives);
    let volume = match transfer {
        Transfer::Read(_) | Transfer::Verify => kernel.drives.volume(drive)?,
        Transfer::Write(_) | Transfer::Format => kernel.drives.writable(drive)?,
    };
    let disk = volume.sectors().ok_or(DosError::InvalidFunction)?;
    let track = u64::from(at.cylinder) * u64::from(geometry.heads) + u64::from(at.head);
    let first = track * u64::from(geometry.sectors) + u64::from(at.sector);
    let size = usize::from(disk.sector_size());
    if at.head >= geometry.heads
        || at.sector >= geometry.sectors
        || first + u64::from(count) > disk.sector_count().into()
        || count as usize * size > Memory::SIZE
    {
        return Err(DosError::SectorNotFound);
    }
    let mut bytes = vec![FILLER; count as usize * size];
    if let Transfer::Write(buffer) = transfer {
        call.memory.read_bytes(buffer, &mut bytes);
    }
    let mut sectors = (first as u32..).zip(bytes.chunks_mut(size));
    let outcome = sectors.try_for_each(|(place, sector)| match transfer {
        Transfer::Read(_) | Transfer::Verify => disk.read_sectors(disk.sector_at(place), sector),
        Transfer::Write(_) | Transfer::Format => disk.write_sectors(disk.sector_at(place), sector),
    });
    // Open files may have new sizes.
    kernel.files.sync(&mut kernel.drives);
    outcome.or(Err(DosError::SectorNotFound))?;
    if let Transfer::Read(buffer) = transfer {
        call.memory.write_bytes(buffer, &bytes);
    }
    Ok(())
}

/// The shape that a program has set, or else the disk's own.
fn geometry(call: &mut Call, drive: Drive) -> Result<Geometry, DosError> {
    let set = call.dos.set_parameters.get(&drive.index());
    let geometry = match set.map(Parameters::geometry) {
        Some(geometry) => geometry,
        None => image(call, drive).and_then(|disk| Geometry::of(disk)),
    };
    geometry.ok_or(DosError::SectorNotFound)
}

/// The track that a packet names.
fn track(call: &Call) -> Address {
    let word = |at| call.memory.read_u16(call.ds_dx().plus(at)).into();
    Address {
        head: word(1),
        cylinder: word(3),
        sector: 0,
    }
}

/// Request 40h: sets the parameters that FORMAT or DISKCOPY is about to give a disk.
pub(super) fn set_parameters(call: &mut Call, drive: Drive) -> Reply {
    let parameters = Parameters::read(call.memory, call.ds_dx().plus(PARAMETERS));
    match call.memory.read_u8(call.ds_dx()) & (FOR_THIS_DISK | ONLY_TRACK_LAYOUT) {
        FOR_THIS_DISK => call.dos.set_parameters.insert(drive.index(), parameters),
        0 => call.dos.set_parameters.remove(&drive.index()),
        _ => None,
    };
    Ok(())
}

/// Request 60h: gets the kind of a drive, and the parameters of its disk.
pub(super) fn parameters(call: &mut Call, drive: Drive) -> Reply {
    const HARD_DISK: u8 = 5;
    const FIXED: u8 = 0x01;
    const HAS_CHANGE_LINE: u8 = 0x02;

    let own = Parameters::of(call, drive)?;
    let geometry = image(call, drive).and(own.geometry());
    let (kind, attributes) = match geometry {
        _ if own.is_fixed() => (HARD_DISK, FIXED),
        Some(geometry) => (geometry.device_type(), HAS_CHANGE_LINE),
        None => (7, HAS_CHANGE_LINE),
    };
    let [low, high] = (geometry.map_or(1024, |it| it.cylinders.min(0xFFFF)) as u16).to_le_bytes();
    let set = call.dos.set_parameters.get(&drive.index());
    let set = set.filter(|_| call.memory.read_u8(call.ds_dx()) & FOR_THIS_DISK != 0);
    let bytes = [
        &[kind, attributes, 0, low, high, 0],
        &set.unwrap_or(&own).to_bytes()[..],
    ];
    call.memory
        .write_bytes(call.ds_dx().plus(1), &bytes.concat());
    Ok(())
}

fn move_sectors(call: &mut Call, drive: Drive, direction: fn(FarPtr) -> Transfer) -> Reply {
    let packet = call.ds_dx();
    let [sector, count] = [5, 7].map(|at| call.memory.read_u16(packet.plus(at)).into());
    let at = Address {
        sector,
        ..track(call)
    };
    let (geometry, buffer) = (geometry(call, drive)?, call.memory.read_far(packet.plus(9)));
    Ok(transfer(
        call,
        (drive, geometry),
        at,
        count,
        direction(buffer),
    )?)
}

/// Request 61h: reads sectors of a track.
pub(super) fn read(call: &mut Call, drive: Drive) -> Reply {
    move_sectors(call, drive, Transfer::Read)
}

/// Request 41h: writes sectors of a track.
pub(super) fn write(call: &mut Call, drive: Drive) -> Reply {
    move_sectors(call, drive, Transfer::Write)
}

/// Request 42h: formats a track, or says whether the parameters that are set suit the drive.
pub(super) fn format(call: &mut Call, drive: Drive) -> Reply {
    const UNSUITED: u8 = 2;

    let (geometry, packet) = (geometry(call, drive)?, call.ds_dx());
    if call.memory.read_u8(packet) & ONLY_ASKING != 0 {
        let wanted = [geometry.cylinders, geometry.heads, geometry.sectors].map(u64::from);
        let room = image(call, drive).map_or(0, |disk| disk.sector_count());
        let fits = wanted.iter().product::<u64>() <= room.into();
        call.memory
            .write_u8(packet, if fits { 0 } else { UNSUITED });
        return Ok(());
    }
    let at = track(call);
    Ok(transfer(
        call,
        (drive, geometry),
        at,
        geometry.sectors,
        Transfer::Format,
    )?)
}

/// Request 62h: checks that a track can be read.
pub(super) fn verify(call: &mut Call, drive: Drive) -> Reply {
    let (geometry, at) = (geometry(call, drive)?, track(call));
    Ok(transfer(
        call,
        (drive, geometry),
        at,
        geometry.sectors,
        Transfer::Verify,
    )?)
}

/// Request 47h: allows or forbids access to a disk that is not formatted. It is always allowed.
pub(super) fn set_access(_: &mut Call, _: Drive) -> Reply {
    Ok(())
}

/// Request 67h: says that access is allowed.
pub(super) fn access(call: &mut Call, _: Drive) -> Reply {
    call.memory.write_u8(call.ds_dx().plus(1), 1);
    Ok(())
}

/// Request 68h: says that the disk is the drive's usual kind, and which that is.
pub(super) fn media_type(call: &mut Call, drive: Drive) -> Reply {
    let kind = geometry(call, drive)?.device_type();
    call.memory.write_bytes(call.ds_dx(), &[1, kind]);
    Ok(())
}

/// The boot sector, if it has the fields that DOS 4 added.
fn extended_boot_sector(call: &mut Call, drive: Drive) -> Option<Vec<u8>> {
    let disk = image(call, drive).filter(|disk| disk.layout().is_some())?;
    let mut sector = vec![0; disk.sector_size().into()];
    disk.read_sectors(0, &mut sector).ok()?;
    Some(sector).filter(|sector| sector[EXTENSION] == EXTENDED)
}

/// The serial number that an image has stored.
pub(super) fn serial_number(call: &mut Call, drive: Drive) -> Option<[u8; 4]> {
    extended_boot_sector(call, drive)?[MEDIA_ID]
        .first_chunk()
        .copied()
}

/// Request 46h: sets the serial number and label in the boot sector.
pub(super) fn set_media_id(call: &mut Call, drive: Drive) -> Reply {
    let mut sector = extended_boot_sector(call, drive).ok_or(DosError::AccessDenied)?;
    (call.memory).read_bytes(call.ds_dx().plus(2), &mut sector[MEDIA_ID]);
    let disk = call.kernel.drives.writable(drive)?.sectors();
    Ok(disk
        .ok_or(DosError::AccessDenied)?
        .write_sectors(0, &sector)?)
}
