//! A drive's parameter block, allocation vector and free space, made up where it has none.

use dosplus_bus::FarPtr;

use super::error::Stop;
use super::system::{self, ALLOCATION_VECTOR, PARAMETER_BLOCKS};
use super::{Call, RECORD, Reply};
use crate::kernel::Drive;
use crate::volume::image::fatfs::Layout;

/// The most bytes that a folder is said to hold. STAT counts kilobytes in a word.
const LARGEST_FOLDER: u32 = 32 << 20;

/// CP/M has no smaller block, and STAT shows 0k for every file if there is one.
const SMALLEST_BLOCK: u32 = 1024;

/// The smallest block of which a directory entry's eight cover an extent.
const FOLDER_BLOCK: u32 = 2048;

pub(super) const PREAMBLE_SIZE: u16 = 12;

/// A FAT disk or a folder, in CP/M's terms. Blocks cover the whole disk, tables included.
pub(super) struct Geometry {
    pub(super) block_size: u32,
    pub(super) blocks: u32,
    free_blocks: u32,
    pub(super) entries: u16,
    sector_size: u16,
    layout: Option<Layout>,
}

impl Geometry {
    pub(super) fn of(call: &mut Call, drive: Drive) -> Result<Self, Stop> {
        call.kernel.files.flush(&mut call.kernel.drives);
        let volume = call.kernel.drives.volume(drive)?;
        let (space, layout) = (
            volume.space()?,
            volume.sectors().and_then(|disk| disk.layout()),
        );
        let cluster = u32::from(space.bytes_per_sector) * u32::from(space.sectors_per_cluster);
        let block_size = layout.map_or(FOLDER_BLOCK, |_| cluster.max(SMALLEST_BLOCK));
        let [total, free] = [space.total_clusters, space.free_clusters]
            .map(|count| u64::from(count) * u64::from(cluster) / u64::from(block_size));
        let blocks = match layout {
            Some(layout) => (layout.size() / u64::from(block_size)).min(0x1_0000),
            None => total.min((LARGEST_FOLDER / block_size).into()),
        };
        Ok(Self {
            block_size,
            blocks: blocks.max(1) as u32,
            free_blocks: (free * blocks.min(total) / total.max(1)).min(blocks) as u32,
            entries: layout.map_or(512, |layout| layout.root_entries.max(1)),
            sector_size: space.bytes_per_sector.max(RECORD as u16),
            layout,
        })
    }

    fn parameter_block(&self) -> Vec<u8> {
        /// The mark of a directory that is not checked for a change of disk.
        const PERMANENT: u16 = 0x8000;

        let shift_and_mask = |size: u32| {
            let records = size / RECORD as u32;
            [records.ilog2() as u8, (records - 1) as u8]
        };
        let track = self.layout.map_or(32, |layout| layout.sectors_per_track);
        let fields: [&[u8]; 9] = [
            &track.to_le_bytes(),
            &shift_and_mask(self.block_size),
            &[0],
            &((self.blocks - 1) as u16).to_le_bytes(),
            &(self.entries - 1).to_le_bytes(),
            &[0, 0],
            &(PERMANENT | (self.entries / 4)).to_le_bytes(),
            &[0, 0],
            &shift_and_mask(self.sector_size.into()),
        ];
        fields.concat()
    }

    /// The words before the parameter block, by which programs know FAT media.
    fn preamble(&self) -> [u16; 6] {
        let (fats, fat_size, clusters, first) = match self.layout {
            Some(layout) => (
                layout.fats,
                layout.sectors_per_fat,
                layout.clusters(),
                layout.reserved_sectors,
            ),
            None => (
                2,
                (self.blocks * 2).div_ceil(self.sector_size.into()) as u16,
                self.blocks,
                1,
            ),
        };
        let is_fat16 = self.layout.is_some_and(|layout| layout.fat_bits() == 16);
        [
            if is_fat16 { 0xFFFE } else { 0xFFFF },
            fats.into(),
            fat_size,
            (clusters + 2) as u16,
            self.layout
                .map_or(self.block_size, |layout| layout.cluster_size()) as u16,
            first,
        ]
    }

    /// The right number of blocks in use, all at the start.
    fn allocation_vector(&self) -> Vec<u8> {
        let used = self.blocks - self.free_blocks;
        let byte = |index: u32| (0xFF00u16 >> used.saturating_sub(index * 8).min(8)) as u8;
        (0..self.blocks.div_ceil(8)).map(byte).collect()
    }
}

/// The words that precede a parameter block, and the block.
fn parameters(call: &mut Call, drive: Drive) -> Result<([u16; 6], Vec<u8>), Stop> {
    match call.kernel.drives.volume(drive)?.cpm() {
        Some(media) => Ok(([0; 6], media.parameter_block().to_vec())),
        None => Geometry::of(call, drive).map(|disk| (disk.preamble(), disk.parameter_block())),
    }
}

pub(super) fn sectors_per_track(call: &mut Call, drive: Drive) -> Result<u16, Stop> {
    let (_, block) = parameters(call, drive)?;
    Ok(u16::from_le_bytes([block[0], block[1]]))
}

/// Puts a drive's parameter block in the system's data, and returns its address.
pub(super) fn write_parameter_block(call: &mut Call, drive: Drive) -> Result<FarPtr, Stop> {
    const ROOM: u16 = 32;

    let (preamble, block) = parameters(call, drive)?;
    let at = PARAMETER_BLOCKS.plus(ROOM * u16::from(drive.index()));
    call.memory
        .write_bytes(at, preamble.map(u16::to_le_bytes).as_flattened());
    call.memory.write_bytes(at.plus(PREAMBLE_SIZE), &block);
    Ok(at.plus(PREAMBLE_SIZE))
}

/// 1Fh: the address of the default drive's parameter block.
pub(super) fn parameter_block(call: &mut Call) -> Reply {
    let drive = call.directory(0)?.drive;
    let at = write_parameter_block(call, drive)?;
    system::expose(call);
    call.address(at)
}

/// 1Bh: the address of the default drive's allocation vector.
pub(super) fn allocation_vector(call: &mut Call) -> Reply {
    let drive = call.directory(0)?.drive;
    let vector = match call.kernel.drives.volume(drive)?.cpm() {
        Some(media) => media.allocation_vector(),
        None => Geometry::of(call, drive)?.allocation_vector(),
    };
    call.memory.write_bytes(ALLOCATION_VECTOR, &vector);
    call.address(ALLOCATION_VECTOR)
}

/// 2Eh: puts the free records of the drive in DL at the DMA address.
pub(super) fn free_space(call: &mut Call) -> Reply {
    let drive = call.drive_in_dl()?;
    let disk = Geometry::of(call, drive)?;
    let records = disk
        .free_blocks
        .saturating_mul(disk.block_size / RECORD as u32);
    call.memory.write_bytes(
        call.bdos.process.dma,
        &records.min(0xFF_FFFF).to_le_bytes()[..3],
    );
    Ok(0)
}
