//! Drives: selecting them, and describing their size and layout.

use dosplus_bdos::kernel::{DosError, Drive};
use dosplus_bdos::volume::Space;
use dosplus_bus::{FarPtr, Memory};
use dosplus_cpu::{Reg16, Seg};

use super::tracks::{self, Geometry};
use super::{Call, Reply, tables};

const FIXED_DISK: u8 = 0xF8;

/// The most clusters that a FAT of twelve bits can number.
const FAT12_CLUSTERS: u16 = 4084;

/// A BIOS parameter block: the layout of a FAT volume.
pub(super) struct Parameters {
    bytes_per_sector: u16,
    sectors_per_cluster: u8,
    reserved_sectors: u16,
    fats: u8,
    root_entries: u16,
    sectors: u32,
    media: u8,
    sectors_per_fat: u16,
    sectors_per_track: u16,
    heads: u16,
}

impl Parameters {
    /// An image's own layout, or else one that fits the size of the drive.
    pub(super) fn of(call: &mut Call, drive: Drive) -> Result<Self, DosError> {
        let sectors = call.kernel.drives.volume(drive)?.sectors();
        if let Some(layout) = sectors.and_then(|sectors| sectors.layout()) {
            return Ok(Self {
                bytes_per_sector: layout.sector_size,
                sectors_per_cluster: layout.sectors_per_cluster,
                reserved_sectors: layout.reserved_sectors,
                fats: layout.fats,
                root_entries: layout.root_entries,
                sectors: layout.sectors,
                media: layout.media,
                sectors_per_fat: layout.sectors_per_fat,
                sectors_per_track: layout.sectors_per_track,
                heads: layout.heads,
            });
        }
        let space = space(call, drive)?;
        let fat_bytes = (u32::from(space.total_clusters) + 2) * 2;
        let mut parameters = Self {
            bytes_per_sector: space.bytes_per_sector,
            sectors_per_cluster: space.sectors_per_cluster as u8,
            reserved_sectors: 1,
            fats: 2,
            root_entries: 512,
            sectors: 0,
            media: FIXED_DISK,
            sectors_per_fat: fat_bytes.div_ceil(space.bytes_per_sector.max(1).into()) as u16,
            sectors_per_track: 63,
            heads: 16,
        };
        let data = u32::from(space.total_clusters) * u32::from(space.sectors_per_cluster);
        parameters.sectors = data + u32::from(parameters.first_data_sector());
        Ok(parameters)
    }

    pub(super) fn read(memory: &Memory, at: FarPtr) -> Self {
        Self {
            bytes_per_sector: memory.read_u16(at),
            sectors_per_cluster: memory.read_u8(at.plus(0x02)),
            reserved_sectors: memory.read_u16(at.plus(0x03)),
            fats: memory.read_u8(at.plus(0x05)),
            root_entries: memory.read_u16(at.plus(0x06)),
            sectors: match memory.read_u16(at.plus(0x08)) {
                0 => memory.read_u32(at.plus(0x15)),
                sectors => sectors.into(),
            },
            media: memory.read_u8(at.plus(0x0A)),
            sectors_per_fat: memory.read_u16(at.plus(0x0B)),
            sectors_per_track: memory.read_u16(at.plus(0x0D)),
            heads: memory.read_u16(at.plus(0x0F)),
        }
    }

    pub(super) fn to_bytes(&self) -> Vec<u8> {
        let short_count = u16::try_from(self.sectors).unwrap_or(0);
        let fields: [&[u8]; 12] = [
            &self.bytes_per_sector.to_le_bytes(),
            &[self.sectors_per_cluster],
            &self.reserved_sectors.to_le_bytes(),
            &[self.fats],
            &self.root_entries.to_le_bytes(),
            &short_count.to_le_bytes(),
            &[self.media],
            &self.sectors_per_fat.to_le_bytes(),
            &self.sectors_per_track.to_le_bytes(),
            &self.heads.to_le_bytes(),
            &[0; 4], // Hidden sectors.
            &self.sectors.to_le_bytes(),
        ];
        fields.concat()
    }

    pub(super) fn geometry(&self) -> Option<Geometry> {
        Geometry::new(self.sectors, (self.heads, self.sectors_per_track))
    }

    pub(super) fn is_fixed(&self) -> bool {
        self.media == FIXED_DISK
    }

    fn first_root_sector(&self) -> u16 {
        let fats = self.sectors_per_fat.wrapping_mul(self.fats.into());
        self.reserved_sectors.wrapping_add(fats)
    }

    fn first_data_sector(&self) -> u16 {
        let root =
            (u32::from(self.root_entries) * 32).div_ceil(self.bytes_per_sector.max(1).into());
        self.first_root_sector().wrapping_add(root as u16)
    }

    fn clusters(&self) -> u16 {
        let data = self.sectors.saturating_sub(self.first_data_sector().into());
        (data / u32::from(self.sectors_per_cluster.max(1))) as u16
    }

    /// A drive parameter block from its third byte to its media byte. DOS 4 widened one field.
    fn to_drive_block(&self, major_version: u8) -> Vec<u8> {
        let cluster = self.sectors_per_cluster.max(1);
        let fields: [&[u8]; 12] = [
            &self.bytes_per_sector.to_le_bytes(),
            &[cluster - 1, cluster.ilog2() as u8],
            &self.reserved_sectors.to_le_bytes(),
            &[self.fats],
            &self.root_entries.to_le_bytes(),
            &self.first_data_sector().to_le_bytes(),
            &self.clusters().wrapping_add(1).to_le_bytes(),
            &self.sectors_per_fat.to_le_bytes()[..if major_version < 4 { 1 } else { 2 }],
            &self.first_root_sector().to_le_bytes(),
            &tables::DISK_DRIVER.offset.to_le_bytes(),
            &tables::DISK_DRIVER.segment.to_le_bytes(),
            &[self.media],
        ];
        fields.concat()
    }
}

fn space(call: &mut Call, drive: Drive) -> Result<Space, DosError> {
    let kernel = &mut call.kernel;
    kernel.files.flush(&mut kernel.drives);
    Ok(kernel.drives.volume(drive)?.space()?)
}

/// Writes a drive's parameter block at its place in DOS's data, and returns its media byte's.
pub(super) fn write_drive_block(call: &mut Call, drive: Drive) -> Result<FarPtr, DosError> {
    let layout = Parameters::of(call, drive)?.to_drive_block(call.dos.version.major);
    let free = space(call, drive)?.free_clusters;
    let next = call
        .kernel
        .drives
        .mounted()
        .find(|next| next.index() > drive.index());
    let next = next.map_or(tables::END_OF_CHAIN, tables::drive_block);
    let fields: [&[u8]; 7] = [
        &[drive.index(); 2],
        &layout,
        &[0], // It has been accessed.
        &next.offset.to_le_bytes(),
        &next.segment.to_le_bytes(),
        &[0, 0], // Where the search for a free cluster starts.
        &free.to_le_bytes(),
    ];
    let at = tables::drive_block(drive);
    call.memory.write_bytes(at, &fields.concat());
    Ok(at.plus(1 + layout.len() as u16))
}

/// How many drive letters there are.
pub(super) fn letters(call: &Call) -> u8 {
    const AT_LEAST: u8 = 5;
    if call.is_master512() {
        return AT_LEAST;
    }
    call.kernel
        .drives
        .mounted()
        .map(Drive::number)
        .fold(AT_LEAST, u8::max)
}

/// 0Dh: commits every open file.
pub(super) fn reset(call: &mut Call) -> Reply {
    call.kernel.commit_all();
    Ok(())
}

/// 0Eh: selects the current drive, and counts the letters. A drive that is not there is ignored.
pub(super) fn select(call: &mut Call) -> Reply {
    call.cpu.set_al(letters(call));
    let drive = Drive::from_index(call.cpu.dl()).ok_or(DosError::InvalidDrive)?;
    Ok(call.kernel.drives.select(drive)?)
}

/// 19h: gets the current drive.
pub(super) fn current(call: &mut Call) -> Reply {
    call.cpu.set_al(call.kernel.drives.current().index());
    Ok(())
}

/// 1Ah: sets the disk transfer address.
pub(super) fn set_dta(call: &mut Call) -> Reply {
    call.kernel.process.dta = call.ds_dx();
    Ok(())
}

/// 2Fh: gets the disk transfer address.
pub(super) fn dta(call: &mut Call) -> Reply {
    call.cpu
        .set_far(Seg::Es, Reg16::Bx, call.kernel.process.dta);
    Ok(())
}

/// 1Bh: gets the size and media byte of the current drive.
pub(super) fn current_allocation(call: &mut Call) -> Reply {
    allocation_of(call, 0)
}

/// 1Ch: gets the size and media byte of a drive.
pub(super) fn allocation(call: &mut Call) -> Reply {
    allocation_of(call, call.cpu.dl())
}

fn allocation_of(call: &mut Call, number: u8) -> Reply {
    call.cpu.set_al(0xFF);
    let drive = call.kernel.drives.numbered(number)?;
    let (media, space) = (write_drive_block(call, drive)?, space(call, drive)?);
    call.cpu.set_far(Seg::Ds, Reg16::Bx, media);
    call.cpu.set_al(space.sectors_per_cluster as u8);
    call.cpu.set_cx(space.bytes_per_sector);
    call.cpu.set_dx(space.total_clusters);
    Ok(())
}

/// 1Fh: gets the parameter block of the current drive.
pub(super) fn current_parameters(call: &mut Call) -> Reply {
    parameters_of(call, call.kernel.drives.current())
}

/// 32h: gets the parameter block of a drive.
pub(super) fn parameters(call: &mut Call) -> Reply {
    parameters_of(call, call.drive_in_dl()?)
}

fn parameters_of(call: &mut Call, drive: Drive) -> Reply {
    write_drive_block(call, drive)?;
    call.cpu
        .set_far(Seg::Ds, Reg16::Bx, tables::drive_block(drive));
    Ok(())
}

/// 36h: gets a drive's size and free space.
pub(super) fn free_space(call: &mut Call) -> Reply {
    let Ok(space) = call.drive_in_dl().and_then(|drive| space(call, drive)) else {
        call.cpu.set_ax(0xFFFF);
        return Ok(());
    };
    call.cpu.set_ax(space.sectors_per_cluster);
    call.cpu.set_bx(space.free_clusters);
    call.cpu.set_cx(space.bytes_per_sector);
    call.cpu.set_dx(space.total_clusters);
    Ok(())
}

/// 53h: makes a drive parameter block of a BIOS parameter block.
pub(super) fn translate_bpb(call: &mut Call) -> Reply {
    let parameters = Parameters::read(call.memory, call.cpu.far(Seg::Ds, Reg16::Si));
    let layout = parameters.to_drive_block(call.dos.version.major);
    call.memory
        .write_bytes(call.cpu.far(Seg::Es, Reg16::Bp).plus(2), &layout);
    Ok(())
}

/// 69h: gets a drive's serial number and label. Only 440Dh can set them.
pub(super) fn serial_number(call: &mut Call) -> Reply {
    let drive = call.kernel.drives.numbered(call.cpu.bl())?;
    match call.cpu.al() {
        0 => media_id(call, drive),
        1 => Err(DosError::AccessDenied.into()),
        _ => Err(DosError::InvalidFunction.into()),
    }
}

/// 6900h, and 440Dh's request 66h.
pub(super) fn media_id(call: &mut Call, drive: Drive) -> Reply {
    let is_small = Parameters::of(call, drive)?.clusters() <= FAT12_CLUSTERS;
    let serial = tracks::serial_number(call, drive);
    let label = call.kernel.drives.volume(drive)?.label()?;
    let fields: [&[u8]; 3] = [
        &serial.unwrap_or([drive.number(), 0, 0, 0]),
        label
            .as_ref()
            .map_or(b"NO NAME    ", |label| label.name.as_bytes()),
        if is_small { b"FAT12   " } else { b"FAT16   " },
    ];
    call.memory
        .write_bytes(call.ds_dx().plus(2), &fields.concat());
    Ok(())
}
