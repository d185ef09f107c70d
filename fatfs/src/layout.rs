//! The shape of a volume, and the BIOS parameter block that records it.

use crate::entry::SLOT;
use crate::table::{Cluster, FIRST_CLUSTER};
use crate::{Error, Result};

const MOST_FAT12_CLUSTERS: u32 = 4084;
const MOST_FAT16_CLUSTERS: u32 = 65524;

/// Offsets in the boot sector.
pub(crate) mod boot {
    pub(crate) const SIZE: usize = 512;
    pub(crate) const SECTOR_SIZE: usize = 0x0B;
    pub(crate) const SECTORS_PER_CLUSTER: usize = 0x0D;
    pub(crate) const RESERVED_SECTORS: usize = 0x0E;
    pub(crate) const FATS: usize = 0x10;
    pub(crate) const ROOT_ENTRIES: usize = 0x11;
    pub(crate) const SECTORS: usize = 0x13;
    pub(crate) const MEDIA: usize = 0x15;
    pub(crate) const SECTORS_PER_FAT: usize = 0x16;
    pub(crate) const SECTORS_PER_TRACK: usize = 0x18;
    pub(crate) const HEADS: usize = 0x1A;
    pub(crate) const LARGE_SECTORS: usize = 0x20;
    pub(crate) const DRIVE: usize = 0x24;
    pub(crate) const STATE: usize = 0x25;
    /// Holds [`EXTENDED`] when the serial number, label and type are present.
    pub(crate) const EXTENSION: usize = 0x26;
    pub(crate) const SERIAL: usize = 0x27;
    pub(crate) const LABEL: usize = 0x2B;
    pub(crate) const TYPE: usize = 0x36;
    pub(crate) const CODE: usize = 0x3E;
    pub(crate) const SIGNATURE: usize = 0x1FE;

    pub(crate) const EXTENDED: u8 = 0x29;
    pub(crate) const NO_LABEL: [u8; 11] = *b"NO NAME    ";
    pub(crate) const BOOTABLE: [u8; 2] = [0x55, 0xAA];
}

pub(crate) fn word(bytes: &[u8], at: usize) -> u16 {
    u16::from_le_bytes([bytes[at], bytes[at + 1]])
}

pub(crate) fn long(bytes: &[u8], at: usize) -> u32 {
    u32::from(word(bytes, at)) | u32::from(word(bytes, at + 2)) << 16
}

pub(crate) fn put(bytes: &mut [u8], at: usize, value: &[u8]) {
    bytes[at..][..value.len()].copy_from_slice(value);
}

/// The shape of a volume: what a BIOS parameter block says, or would say.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Layout {
    /// Bytes in a sector.
    pub sector_size: u16,
    /// Sectors in a cluster.
    pub sectors_per_cluster: u8,
    /// Sectors before the first FAT.
    pub reserved_sectors: u16,
    /// Copies of the FAT.
    pub fats: u8,
    /// Slots in the root directory.
    pub root_entries: u16,
    /// Sectors in the whole volume.
    pub sectors: u32,
    /// The media descriptor byte.
    pub media: u8,
    /// Sectors in one copy of the FAT.
    pub sectors_per_fat: u16,
    /// Sectors in a track.
    pub sectors_per_track: u16,
    /// Sides of the disk.
    pub heads: u16,
}

impl Layout {
    /// The first sector of the root directory.
    pub fn root_sector(&self) -> u32 {
        u32::from(self.reserved_sectors) + u32::from(self.fats) * u32::from(self.sectors_per_fat)
    }

    /// The first sector of cluster 2.
    pub fn data_sector(&self) -> u32 {
        let root_bytes = u32::from(self.root_entries) * SLOT as u32;
        self.root_sector() + root_bytes.div_ceil(self.sector_size.into())
    }

    /// Clusters that can hold data.
    pub fn clusters(&self) -> u32 {
        self.sectors.saturating_sub(self.data_sector()) / u32::from(self.sectors_per_cluster)
    }

    /// Bytes in a cluster.
    pub fn cluster_size(&self) -> u32 {
        u32::from(self.sector_size) * u32::from(self.sectors_per_cluster)
    }

    /// Bits in an entry of the FAT: 12 or 16.
    pub fn fat_bits(&self) -> u32 {
        if self.clusters() <= MOST_FAT12_CLUSTERS {
            12
        } else {
            16
        }
    }

    /// Bytes in the whole volume.
    pub fn size(&self) -> u64 {
        self.sector_offset(self.sectors)
    }

    /// Whether every file is in the same place under both.
    pub(crate) fn reads_like(&self, other: &Self) -> bool {
        let places = |it: &Self| {
            (
                it.fat_offset(0),
                it.root_offset(),
                it.cluster_offset(FIRST_CLUSTER),
                it.cluster_size(),
            )
        };
        places(self) == places(other)
    }

    pub(crate) fn sector_offset(&self, sector: u32) -> u64 {
        u64::from(sector) * u64::from(self.sector_size)
    }

    pub(crate) fn fat_offset(&self, copy: u8) -> u64 {
        let before = u32::from(copy) * u32::from(self.sectors_per_fat);
        self.sector_offset(u32::from(self.reserved_sectors) + before)
    }

    /// The bytes of a FAT that hold entries.
    pub(crate) fn fat_size(&self) -> usize {
        ((self.clusters() + u32::from(FIRST_CLUSTER)) * self.fat_bits()).div_ceil(8) as usize
    }

    pub(crate) fn root_offset(&self) -> u64 {
        self.sector_offset(self.root_sector())
    }

    pub(crate) fn cluster_offset(&self, cluster: Cluster) -> u64 {
        self.sector_offset(self.data_sector())
            + u64::from(cluster - FIRST_CLUSTER) * u64::from(self.cluster_size())
    }

    /// The clusters needed for `size` bytes.
    pub(crate) fn clusters_for(&self, size: u32) -> usize {
        size.div_ceil(self.cluster_size()) as usize
    }

    /// Reads the parameters of a boot sector, and makes sure that they describe a volume.
    pub(crate) fn parse(sector: &[u8]) -> Result<Self> {
        let layout = Self {
            sector_size: word(sector, boot::SECTOR_SIZE),
            sectors_per_cluster: sector[boot::SECTORS_PER_CLUSTER],
            reserved_sectors: word(sector, boot::RESERVED_SECTORS),
            fats: sector[boot::FATS],
            root_entries: word(sector, boot::ROOT_ENTRIES),
            sectors: match word(sector, boot::SECTORS) {
                0 => long(sector, boot::LARGE_SECTORS),
                small => small.into(),
            },
            media: sector[boot::MEDIA],
            sectors_per_fat: word(sector, boot::SECTORS_PER_FAT),
            sectors_per_track: word(sector, boot::SECTORS_PER_TRACK),
            heads: word(sector, boot::HEADS),
        };
        layout
            .flaw()
            .map_or(Ok(layout), |flaw| Err(Error::BadParameters(flaw)))
    }

    fn flaw(&self) -> Option<&'static str> {
        Some(
            if !matches!(self.sector_size, 256 | 512 | 1024 | 2048 | 4096) {
                "the sector size is not a power of two from 256 to 4096"
            } else if !self.sectors_per_cluster.is_power_of_two() {
                "the cluster size is not a power of two"
            } else if self.reserved_sectors == 0 {
                "it leaves no room for itself"
            } else if !(1..=4).contains(&self.fats) {
                "the number of FATs is not from 1 to 4"
            } else if self.root_entries == 0 {
                "there is no root directory"
            } else if self.clusters() == 0 {
                "there is no room for data"
            } else if self.clusters() > MOST_FAT16_CLUSTERS {
                "there are too many clusters for FAT16"
            } else if self.sector_offset(self.sectors_per_fat.into()) < self.fat_size() as u64 {
                "the FAT is too small for the disk"
            } else {
                return None;
            },
        )
    }

    /// Writes the parameters into a boot sector.
    pub(crate) fn store(&self, sector: &mut [u8]) {
        put(sector, boot::SECTOR_SIZE, &self.sector_size.to_le_bytes());
        sector[boot::SECTORS_PER_CLUSTER] = self.sectors_per_cluster;
        put(
            sector,
            boot::RESERVED_SECTORS,
            &self.reserved_sectors.to_le_bytes(),
        );
        sector[boot::FATS] = self.fats;
        put(sector, boot::ROOT_ENTRIES, &self.root_entries.to_le_bytes());
        match u16::try_from(self.sectors) {
            Ok(small) => put(sector, boot::SECTORS, &small.to_le_bytes()),
            Err(_) => put(sector, boot::LARGE_SECTORS, &self.sectors.to_le_bytes()),
        }
        sector[boot::MEDIA] = self.media;
        put(
            sector,
            boot::SECTORS_PER_FAT,
            &self.sectors_per_fat.to_le_bytes(),
        );
        put(
            sector,
            boot::SECTORS_PER_TRACK,
            &self.sectors_per_track.to_le_bytes(),
        );
        put(sector, boot::HEADS, &self.heads.to_le_bytes());
    }

    /// A hard disk with the smallest clusters that FAT16 can count.
    pub(crate) fn hard_disk(megabytes: u16) -> Self {
        let sectors = u32::from(megabytes) * 2048;
        let sectors_per_cluster = sectors
            .div_ceil(MOST_FAT16_CLUSTERS)
            .next_power_of_two()
            .min(64);
        Self {
            sector_size: 512,
            sectors_per_cluster: sectors_per_cluster as u8,
            reserved_sectors: 1,
            fats: 2,
            root_entries: 512,
            sectors,
            media: 0xF8,
            sectors_per_fat: (sectors / sectors_per_cluster + 2).div_ceil(256) as u16,
            sectors_per_track: 32,
            heads: 64,
        }
    }
}
