//! The standard formats, and making a blank volume.

use alloc::format;
use alloc::vec;
use core::fmt;
use core::ops::RangeInclusive;

use crate::disk::{Disk, Placement};
use crate::layout::{Layout, boot, put};
use crate::{BlockDevice, Error, Result};

const HARD_DISK_MEGABYTES: RangeInclusive<u16> = 3..=2047;

/// A standard shape of volume.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// 5.25-inch, one side, 8 sectors.
    Pc160,
    /// 5.25-inch, one side, 9 sectors.
    Pc180,
    /// 5.25-inch, two sides, 8 sectors.
    Pc320,
    /// 5.25-inch, two sides, 9 sectors.
    Pc360,
    /// 3.5-inch, double density.
    Pc720,
    /// 5.25-inch, high density.
    Pc1200,
    /// 3.5-inch, high density.
    Pc1440,
    /// 3.5-inch, extra density.
    Pc2880,
    /// The Master 512's boot format, with the sides interleaved in the file as emulators expect.
    Acorn640,
    /// The Master 512's boot format, with one side after the other in the file.
    Acorn640Sequential,
    /// The Master 512's data format.
    Acorn800,
    /// FAT16 with no partition table, of 3 to 2047 MiB.
    HardDisk(u16),
}

impl Format {
    /// Every format but the hard disks, with its name.
    pub const FLOPPIES: &[(Self, &str)] = &[
        (Self::Pc160, "160k"),
        (Self::Pc180, "180k"),
        (Self::Pc320, "320k"),
        (Self::Pc360, "360k"),
        (Self::Pc720, "720k"),
        (Self::Pc1200, "1200k"),
        (Self::Pc1440, "1440k"),
        (Self::Pc2880, "2880k"),
        (Self::Acorn640, "acorn640"),
        (Self::Acorn640Sequential, "acorn640-sequential"),
        (Self::Acorn800, "acorn800"),
    ];

    /// The format with a name from [`Self::FLOPPIES`], or a hard disk such as `32m`.
    pub fn from_name(name: &str) -> Option<Self> {
        let name = name.to_ascii_lowercase();
        if let Some(&(format, _)) = Self::FLOPPIES.iter().find(|(_, known)| *known == name) {
            return Some(format);
        }
        let megabytes = name.strip_suffix('m')?.parse().ok()?;
        HARD_DISK_MEGABYTES
            .contains(&megabytes)
            .then_some(Self::HardDisk(megabytes))
    }

    pub(crate) fn layout(self) -> Layout {
        let pc =
            |cylinders: u16, heads, track, cluster, sectors_per_fat, root_entries, media| Layout {
                sector_size: 512,
                sectors_per_cluster: cluster,
                reserved_sectors: 1,
                fats: 2,
                root_entries,
                sectors: u32::from(cylinders * heads * track),
                media,
                sectors_per_fat,
                sectors_per_track: track,
                heads,
            };
        let acorn = |sector_size, reserved_sectors, rest| Layout {
            sector_size,
            reserved_sectors,
            fats: 1,
            ..rest
        };
        match self {
            Self::Pc160 => pc(40, 1, 8, 1, 1, 64, 0xFE),
            Self::Pc180 => pc(40, 1, 9, 1, 2, 64, 0xFC),
            Self::Pc320 => pc(40, 2, 8, 2, 1, 112, 0xFF),
            Self::Pc360 => pc(40, 2, 9, 2, 2, 112, 0xFD),
            Self::Pc720 => pc(80, 2, 9, 2, 3, 112, 0xF9),
            Self::Pc1200 => pc(80, 2, 15, 1, 7, 224, 0xF9),
            Self::Pc1440 => pc(80, 2, 18, 1, 9, 224, 0xF0),
            Self::Pc2880 => pc(80, 2, 36, 2, 9, 240, 0xF0),
            Self::Acorn640 | Self::Acorn640Sequential => {
                acorn(256, 16, pc(80, 2, 16, 8, 2, 112, 0xFF))
            }
            Self::Acorn800 => acorn(1024, 0, pc(80, 2, 5, 1, 2, 192, 0xFD)),
            Self::HardDisk(megabytes) => Layout::hard_disk(megabytes),
        }
    }

    pub(crate) fn placement(self) -> Placement {
        if self == Self::Acorn640 {
            Placement::Interleaved
        } else {
            Placement::From(0)
        }
    }

    pub(crate) fn is_acorn(self) -> bool {
        matches!(
            self,
            Self::Acorn640 | Self::Acorn640Sequential | Self::Acorn800
        )
    }

    pub(crate) fn validate(self) -> Result<()> {
        match self {
            Self::HardDisk(megabytes) if !HARD_DISK_MEGABYTES.contains(&megabytes) => {
                Err(Error::BadParameters("a hard disk has 3 to 2047 MiB"))
            }
            _ => Ok(()),
        }
    }

    /// Writes a blank volume, leaving alone all of the data area but its last byte.
    pub(crate) fn write_blank(self, device: &mut impl BlockDevice) -> Result<()> {
        self.validate()?;
        if device.is_read_only() {
            return Err(Error::ReadOnly);
        }
        let layout = self.layout();
        let mut system = vec![0; layout.sector_offset(layout.data_sector()) as usize];
        match self {
            Self::Acorn800 => {}
            Self::Acorn640 | Self::Acorn640Sequential => adfs_stub(&mut system, &layout),
            _ => boot_sector(&mut system, &layout),
        }
        let reserved_entries = &[layout.media, 0xFF, 0xFF, 0xFF][..layout.fat_bits() as usize / 4];
        for copy in 0..layout.fats {
            put(
                &mut system,
                layout.fat_offset(copy) as usize,
                reserved_entries,
            );
        }
        if self == Self::Acorn640 {
            // A FAT left where the other track order keeps it would confuse detection.
            device.write_at(layout.fat_offset(0), &[0; 3])?;
        } else if self == Self::Acorn640Sequential {
            system.extend([0; 3]);
        }
        let mut disk = Disk::new(device, self.placement());
        disk.write(0, &system)?;
        disk.write(layout.size() - 1, &[0])?;
        Ok(disk.flush()?)
    }
}

impl fmt::Display for Format {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Self::HardDisk(megabytes) = self {
            return write!(out, "{megabytes}m");
        }
        let named = Self::FLOPPIES.iter().find(|(format, _)| format == self);
        out.write_str(named.map_or("", |(_, name)| name))
    }
}

fn boot_sector(sector: &mut [u8], layout: &Layout) {
    const JUMP_TO_CODE: [u8; 3] = [0xEB, boot::CODE as u8 - 2, 0x90];
    /// `int 18h` (no system on this disk), then `jmp $`.
    const NOT_BOOTABLE: [u8; 4] = [0xCD, 0x18, 0xEB, 0xFE];
    put(sector, 0, &JUMP_TO_CODE);
    put(sector, JUMP_TO_CODE.len(), b"DOSPLUS ");
    layout.store(sector);
    sector[boot::DRIVE] = if layout.media == 0xF8 { 0x80 } else { 0 };
    sector[boot::EXTENSION] = boot::EXTENDED;
    // Not drawn from the clock, so that the same files always make the same image.
    put(sector, boot::SERIAL, &layout.sectors.to_le_bytes());
    put(sector, boot::LABEL, &boot::NO_LABEL);
    put(
        sector,
        boot::TYPE,
        format!("FAT{}   ", layout.fat_bits()).as_bytes(),
    );
    put(sector, boot::CODE, &NOT_BOOTABLE);
    put(sector, boot::SIGNATURE, &boot::BOOTABLE);
}

/// An empty ADFS disc with no free space, so that the BBC's filing system leaves it alone.
fn adfs_stub(track: &mut [u8], layout: &Layout) {
    const DISC_SIZE: usize = 0xFC;
    const DIRECTORY_MARKS: [usize; 2] = [0x201, 0x6FB];
    const DIRECTORY_NAME: usize = 0x6CC;
    const DIRECTORY_PARENT: usize = 0x6D6;
    const DIRECTORY_TITLE: usize = 0x6D9;
    const ROOT_SECTOR: u8 = 2;
    put(track, DISC_SIZE, &layout.sectors.to_le_bytes()[..3]);
    for map in track[..0x200].chunks_exact_mut(0x100) {
        // Added from the top down, each carry going into the next addition.
        let add = |sum: u16, &byte: &u8| (sum & 0xFF) + (sum >> 8) + u16::from(byte);
        map[0xFF] = map[..0xFF].iter().rev().fold(0xFF, add) as u8;
    }
    for mark in DIRECTORY_MARKS {
        put(track, mark, b"Hugo");
    }
    put(track, DIRECTORY_NAME, b"$\r");
    track[DIRECTORY_PARENT] = ROOT_SECTOR;
    put(track, DIRECTORY_TITLE, b"DOS disc\r");
}
