//! The CP/M-86 formats of the IBM PC: where blocks lie, and telling one from another.

use std::{fmt, io};

use dosplus_fatfs::BlockDevice;

use super::slot::{DIRECTORY_SIZE, Slot, UNUSED};

pub(super) const SECTOR: usize = 512;
pub(super) const TRACK: usize = 8 * SECTOR;
const CYLINDERS: usize = 40;
/// The last byte of the boot sector, which CP/M-86 reads to learn the format.
const IDENTITY: usize = SECTOR - 1;
const DOUBLE_SIDED: u8 = 1;

/// A CP/M-86 floppy format: 40 cylinders of eight 512-byte sectors, and 64 directory entries.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum CpmFormat {
    /// 160K. cpmtools calls it `ibmpc-514ss`.
    Single,
    /// 320K as cpmtools has it (`ibmpc-514ds`), with the blocks in the order of the file.
    Double,
    /// 320K as a PC has it, with the blocks going up one side and back down the other.
    DoublePc,
}

impl CpmFormat {
    /// Every format, with its name.
    pub const ALL: &[(Self, &str)] = &[
        (Self::Single, "cpm160"),
        (Self::Double, "cpm320"),
        (Self::DoublePc, "cpm320-pc"),
    ];

    /// Tells the format of an image, which may be cut short after its directory.
    pub fn detect(device: &mut impl BlockDevice) -> io::Result<Option<Self>> {
        let size = device.size()?;
        if size > Self::Double.size() as u64 {
            return Ok(None);
        }
        let mut image = vec![0; size as usize];
        device.read_at(0, &mut image)?;
        let directory = |format: Self| image.get(format.block_offset(0)..)?.get(..DIRECTORY_SIZE);
        let marked = image.get(IDENTITY) == Some(&DOUBLE_SIDED);
        // A blank image from cpmtools ends with its directory's track, and has no mark.
        let starts_late = directory(Self::Single).is_some_and(is_blank)
            && directory(Self::Double).is_some()
            && image.len() != Self::Single.size();
        let double = marked || starts_late || image.len() > Self::Single.size();
        let format = if double { Self::Double } else { Self::Single };
        let Some(directory) = directory(format) else {
            return Ok(None);
        };
        let slots: Vec<_> = Slot::all_in(directory).collect();
        if slots.iter().filter(|slot| !slot.is_plausible()).count() > slots.len() / 8 {
            return Ok(None);
        }
        // cpmtools also writes, in its own order, to disks that a PC formatted. Under the wrong
        // order, files seem to hold blocks that have never been written.
        let unwritten = |format: Self| {
            let blocks = slots
                .iter()
                .filter(|slot| slot.is_file())
                .flat_map(Slot::blocks);
            let blocks = blocks.filter(|&&block| format.is_data(block));
            let stored = |&block| {
                image
                    .get(format.block_offset(block)..)?
                    .get(..format.block_size())
            };
            blocks
                .filter(|block| stored(block).is_none_or(is_blank))
                .count()
        };
        let pc = marked && unwritten(Self::DoublePc) <= unwritten(Self::Double);
        Ok(Some(if pc { Self::DoublePc } else { format }))
    }

    pub(super) fn size(self) -> usize {
        CYLINDERS * TRACK * if self == Self::Single { 1 } else { 2 }
    }

    pub(super) fn block_size(self) -> usize {
        if self == Self::Single { 1024 } else { 2048 }
    }

    pub(super) fn blocks(self) -> u8 {
        if self == Self::DoublePc { 158 } else { 156 }
    }

    pub(super) fn directory_blocks(self) -> u8 {
        (DIRECTORY_SIZE / self.block_size()) as u8
    }

    pub(super) fn is_data(self, block: u8) -> bool {
        (self.directory_blocks()..self.blocks()).contains(&block)
    }

    pub(super) fn reserved_tracks(self) -> usize {
        if self == Self::Double { 2 } else { 1 }
    }

    pub(super) fn block_offset(self, block: u8) -> usize {
        self.locate(self.reserved_tracks() * TRACK + usize::from(block) * self.block_size())
    }

    /// The place in the file of a byte of the disk.
    pub(super) fn locate(self, offset: usize) -> usize {
        let track = match (self, offset / TRACK) {
            (Self::DoublePc, outward @ ..CYLINDERS) => outward * 2,
            (Self::DoublePc, back) => (2 * CYLINDERS - 1 - back) * 2 + 1,
            (_, track) => track,
        };
        track * TRACK + offset % TRACK
    }

    pub(super) fn blank_image(self) -> Vec<u8> {
        let mut image = vec![UNUSED; self.size()];
        match self {
            Self::Single => image[IDENTITY] = 0,
            // Unmarked, as a PC would otherwise look for its blocks in the wrong places.
            Self::Double => {}
            Self::DoublePc => image[IDENTITY] = DOUBLE_SIDED,
        }
        image
    }
}

fn is_blank(bytes: &[u8]) -> bool {
    bytes.iter().all(|&byte| byte == UNUSED)
}

impl fmt::Display for CpmFormat {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let named = Self::ALL.iter().find(|(format, _)| format == self);
        f.write_str(named.map_or("", |(_, name)| name))
    }
}
