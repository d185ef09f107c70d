//! The formats of CP/M disks. A disk does not describe itself, so each is a row of parameters.

use std::ops::Range;
use std::{fmt, io};

use dosplus_fatfs::BlockDevice;

use super::slot::{Block, EXTENT, RECORD, SLOT_SIZE};

/// The last byte of the boot sector, which CP/M-86 reads to learn the format.
const IDENTITY: usize = 511;

/// Where the blocks and the directory of a CP/M disk are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum CpmLayout {
    /// CP/M-86's 160K. cpmtools calls it `ibmpc-514ss`.
    Single,
    /// 320K as cpmtools has it (`ibmpc-514ds`), with the blocks in the order of the file.
    Double,
    /// 320K as a PC has it, with the blocks going up one side and back down the other.
    DoublePc,
    /// Another of [`Self::ALL`], or one from [`Self::parse_diskdefs`].
    Other(&'static CpmParameters),
}

/// The order of a disk's tracks. A file has them cylinder by cylinder.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Sides {
    /// One side, or none that matters.
    One,
    Alternate,
    /// Up the first side and back down the second.
    OutAndBack,
    /// Up the first side and then up the second.
    OutAndOut,
}

/// Where the blocks of a [`CpmLayout`] lie.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CpmParameters {
    pub(super) name: &'static str,
    pub(super) sector_size: usize,
    pub(super) tracks: usize,
    pub(super) sectors_per_track: usize,
    pub(super) block_size: usize,
    pub(super) slots: usize,
    pub(super) boot_sectors: usize,
    pub(super) sides: Sides,
    /// For each logical sector of a track, its place there. Empty if they are in order.
    pub(super) skew: &'static [u16],
    /// The blocks kept for the directory, if it needs fewer.
    pub(super) reserved_blocks: usize,
    /// The 16K extents in an entry, if not as many as it has room for.
    pub(super) extents: Option<usize>,
    /// Where the disk starts in its file.
    pub(super) offset: usize,
    /// Users 16 to 31 have files, rather than passwords.
    pub(super) high_users: bool,
    /// What the boot sector holds to tell the format, and where.
    pub(super) mark: Option<(usize, &'static [u8])>,
}

impl CpmParameters {
    pub(super) const fn new(
        name: &'static str,
        (tracks, sectors_per_track, sector_size): (usize, usize, usize),
        (block_size, slots, boot_tracks): (usize, usize, usize),
        sides: Sides,
    ) -> Self {
        Self {
            name,
            sector_size,
            tracks,
            sectors_per_track,
            block_size,
            slots,
            boot_sectors: boot_tracks * sectors_per_track,
            sides,
            skew: &[],
            reserved_blocks: 0,
            extents: None,
            offset: 0,
            high_users: false,
            mark: None,
        }
    }

    const fn marked(self, at: usize, bytes: &'static [u8]) -> Self {
        let mark = Some((at, bytes));
        Self { mark, ..self }
    }
}

#[rustfmt::skip]
mod table {
    use super::Sides::{Alternate, One, OutAndBack};
    use super::{CpmParameters as P, IDENTITY};

    // Tracks, sectors and their size; then block size, directory entries and boot tracks.
    pub(super) const SINGLE: P = P::new("cpm160", (40, 8, 512), (1024, 64, 1), One).marked(IDENTITY, &[0]);
    // Unmarked, as a PC would otherwise look for its blocks in the wrong places.
    pub(super) const DOUBLE: P = P::new("cpm320", (80, 8, 512), (2048, 64, 2), Alternate);
    pub(super) const DOUBLE_PC: P = P::new("cpm320-pc", (80, 8, 512), (2048, 64, 1), OutAndBack).marked(IDENTITY, &[1]);
    pub(super) const PC_720: P = P::new("cpm86-720", (160, 9, 512), (2048, 256, 2), Alternate);
    pub(super) const PC_1440: P = P::new("cpm86-144feat", (160, 18, 512), (4096, 256, 2), OutAndBack).marked(IDENTITY, &[0x90]);
    pub(super) const PCW_180: P = P::new("pcw", (40, 9, 512), (1024, 64, 1), One).marked(0, &[0, 0, 40, 9, 2, 1, 3, 2, 0x2A, 0x52]);
    pub(super) const PCW_720: P = P::new("cf2dd", (160, 9, 512), (2048, 256, 1), Alternate).marked(0, &[3, 0x81, 80, 9, 2, 1, 4, 4, 0x2A, 0x52]);
    pub(super) const CPC_SYSTEM: P = P::new("cpcsys", (40, 9, 512), (1024, 64, 2), One);
    pub(super) const CPC_DATA: P = P::new("cpcdata", (40, 9, 512), (1024, 64, 0), One);
    pub(super) const Z80PACK: P = P::new("z80pack-hd", (255, 128, 128), (2048, 1024, 0), One);
    pub(super) const EIGHT_INCH: P = P {
        skew: &[0, 6, 12, 18, 24, 4, 10, 16, 22, 2, 8, 14, 20, 1, 7, 13, 19, 25, 5, 11, 17, 23, 3, 9, 15, 21],
        ..P::new("ibm-3740", (77, 26, 128), (1024, 64, 2), One)
    };
}

impl CpmLayout {
    /// Every format that is built in, with its name.
    pub const ALL: &[(Self, &str)] = &[
        (Self::Single, table::SINGLE.name),
        (Self::Double, table::DOUBLE.name),
        (Self::DoublePc, table::DOUBLE_PC.name),
        Self::row(&table::EIGHT_INCH),
        Self::row(&table::PC_720),
        Self::row(&table::PC_1440),
        Self::row(&table::PCW_180),
        Self::row(&table::PCW_720),
        Self::row(&table::CPC_SYSTEM),
        Self::row(&table::CPC_DATA),
        Self::row(&table::Z80PACK),
    ];

    const fn row(parameters: &'static CpmParameters) -> (Self, &'static str) {
        (Self::Other(parameters), parameters.name)
    }

    pub(crate) fn named(name: &str) -> Option<Self> {
        let synonyms = [(Self::Single, "ibmpc-514ss"), (Self::Double, "ibmpc-514ds")];
        let mut all = Self::ALL.iter().chain(&synonyms);
        let found = all.find(|(_, known)| known.eq_ignore_ascii_case(name));
        found.map(|&(format, _)| format)
    }

    /// Tells the format of an image, if one fits it better than all others.
    pub fn detect(device: &mut impl BlockDevice) -> io::Result<Option<Self>> {
        Ok(match super::likeliest(device, &[])?[..] {
            [format] => Some(format),
            _ => None,
        })
    }

    pub(super) fn parameters(self) -> &'static CpmParameters {
        match self {
            Self::Single => &table::SINGLE,
            Self::Double => &table::DOUBLE,
            Self::DoublePc => &table::DOUBLE_PC,
            Self::Other(parameters) => parameters,
        }
    }
}

impl fmt::Display for CpmLayout {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.parameters().name)
    }
}

impl CpmParameters {
    pub(super) fn sectors(&self) -> usize {
        self.tracks * self.sectors_per_track
    }

    /// The size of a whole image.
    pub(super) fn size(&self) -> usize {
        self.offset + self.sectors() * self.sector_size
    }

    pub(super) fn blocks(&self) -> usize {
        (self.sectors() - self.boot_sectors) * self.sector_size / self.block_size
    }

    pub(super) fn directory_size(&self) -> usize {
        self.slots * SLOT_SIZE
    }

    pub(super) fn data_blocks(&self) -> Range<Block> {
        let needed = self.directory_size().div_ceil(self.block_size);
        needed.max(self.reserved_blocks)..self.blocks()
    }

    /// Whether a block's number takes two bytes.
    pub(super) fn is_wide(&self) -> bool {
        self.blocks() > 256
    }

    /// The bytes of a file that one entry covers.
    pub(super) fn span(&self) -> usize {
        let room = self.block_size * if self.is_wide() { 8 } else { 16 };
        self.extents.map_or(room, |count| room.min(count * EXTENT))
    }

    /// The place in the file of a track.
    pub(super) fn stored_track(&self, track: usize) -> usize {
        let cylinders = self.tracks / 2;
        match self.sides {
            Sides::One | Sides::Alternate => track,
            _ if track < cylinders => track * 2,
            Sides::OutAndBack => (self.tracks - 1 - track) * 2 + 1,
            Sides::OutAndOut => (track - cylinders) * 2 + 1,
        }
    }

    /// The offset in the file of a sector, numbered by its place in its track.
    pub(super) fn sector_offset(&self, sector: usize) -> u64 {
        let track = self.stored_track(sector / self.sectors_per_track);
        let stored = track * self.sectors_per_track + sector % self.sectors_per_track;
        (self.offset + stored * self.sector_size) as u64
    }

    /// Where the file has `length` bytes from `within` a block on: each run's offset, and its
    /// part of the bytes.
    pub(super) fn runs(
        &self,
        block: Block,
        within: usize,
        length: usize,
    ) -> Vec<(u64, Range<usize>)> {
        let start = self.boot_sectors * self.sector_size + block * self.block_size + within;
        let (mut runs, mut done) = (Vec::<(u64, Range<usize>)>::new(), 0);
        while done < length {
            let (sector, inside) = (
                (start + done) / self.sector_size,
                (start + done) % self.sector_size,
            );
            let logical = sector % self.sectors_per_track;
            let place = self.skew.get(logical).map_or(logical, |&at| at.into());
            let offset = self.sector_offset(sector - logical + place) + inside as u64;
            let end = length.min(done + self.sector_size - inside);
            match runs.last_mut() {
                Some((at, part)) if *at + part.len() as u64 == offset => part.end = end,
                _ => runs.push((offset, done..end)),
            }
            done = end;
        }
        runs
    }

    /// Reads from `within` a block on. What an image that was cut short lacks is an error.
    pub(super) fn read(
        &self,
        (device, size): (&mut impl BlockDevice, u64),
        block: Block,
        within: usize,
        buffer: &mut [u8],
    ) -> io::Result<()> {
        for (offset, part) in self.runs(block, within, buffer.len()) {
            if offset + part.len() as u64 > size {
                return Err(io::ErrorKind::UnexpectedEof.into());
            }
            device.read_at(offset, &mut buffer[part])?;
        }
        Ok(())
    }

    /// The disk parameter block of CP/M 3.
    pub(super) fn parameter_block(&self) -> [u8; 17] {
        let (block, sector) = (self.block_size / RECORD, self.sector_size / RECORD);
        let word = |value: usize| (value as u16).to_le_bytes();
        let directory = u16::MAX.checked_shr(self.data_blocks().start as u32);
        let fields: [&[u8]; 9] = [
            &word(self.sectors_per_track),
            &[block.ilog2() as u8, (block - 1) as u8],
            &[(self.span() / EXTENT - 1) as u8],
            &word(self.blocks() - 1),
            &word(self.slots - 1),
            &(!directory.unwrap_or(0)).to_be_bytes(),
            &word(self.slots / 4),
            &word(self.boot_sectors / self.sectors_per_track),
            &[sector.ilog2() as u8, (sector - 1) as u8],
        ];
        let bytes = fields.concat();
        std::array::from_fn(|index| bytes[index])
    }
}
