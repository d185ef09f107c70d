//! Telling an image's format from its contents.

use alloc::string::ToString;
use alloc::vec::Vec;
use core::cmp::Ordering;

use crate::device::is_bad_sector;
use crate::disk::Placement;
use crate::evidence::Evidence;
use crate::layout::{Layout, boot, long, word};
use crate::{BlockDevice, Error, Format, Partition, Result};

/// Enough of an image to hold every signature.
const HEAD: usize = 0x1000;
const ADFS_MARK: usize = 0x201;
const FAT32: &str = "a FAT32 volume";
const ADFS: &str = "a plain ADFS disc";

/// Offset, signature and description of what people mistake for a FAT image.
const FOREIGN: &[(usize, &[u8], &str)] = &[
    (0, b"\x1F\x8B", "compressed with gzip"),
    (0, b"\x1F\x9D", "compressed with compress"),
    (0, b"BZh", "compressed with bzip2"),
    (0, b"\xFD7zXZ", "compressed with xz"),
    (0, b"\x28\xB5\x2F\xFD", "compressed with zstd"),
    (0, b"PK\x03\x04", "a compressed zip archive"),
    (0, b"7z\xBC\xAF", "a compressed 7z archive"),
    (0, b"Rar!", "a compressed RAR archive"),
    (0, b"TD\0", "a compressed Teledisk image"),
    (0, b"td\0", "a compressed Teledisk image"),
    (0, b"IMD ", "a compressed ImageDisk image"),
    (0, b"CQ\x14", "a compressed CopyQM image"),
    (0, b"QFI\xFB", "a QCOW image"),
    (3, b"EXFAT   ", "an exFAT volume"),
    (3, b"NTFS    ", "an NTFS volume"),
    (0x200, b"EFI PART", "a disk with a GPT partition table"),
    (ADFS_MARK, b"Hugo", ADFS),
    (0x401, b"Hugo", ADFS),
    (0x401, b"Nick", ADFS),
    (0x801, b"Nick", ADFS),
];

/// What an image turned out to be.
#[derive(Clone, Copy)]
pub(crate) struct Shape {
    pub(crate) layout: Layout,
    pub(crate) placement: Placement,
    pub(crate) format: Option<Format>,
}

impl From<Format> for Shape {
    fn from(format: Format) -> Self {
        Self {
            layout: format.layout(),
            placement: format.placement(),
            format: Some(format),
        }
    }
}

impl Shape {
    pub(crate) fn from_boot_sector(sector: &[u8], placement: Placement) -> Result<Self> {
        if has_jump(sector) && is_fat32(sector) {
            return Err(Error::Unsupported(FAT32));
        }
        let layout = Layout::parse(sector)?;
        let format = pc_formats().find(|format| format.layout() == layout);
        Ok(Self {
            layout,
            placement,
            format,
        })
    }
}

pub(crate) fn detect(device: &mut impl BlockDevice) -> Result<Shape> {
    let mut head = [0; HEAD];
    for (sector, offset) in head.chunks_mut(boot::SIZE).zip((0..).step_by(boot::SIZE)) {
        match device.read_at(offset, sector) {
            // The rest may do without a bad sector.
            Err(error) if is_bad_sector(&error) => sector.fill(0),
            read => read?,
        }
    }
    // The Acorn formats have no boot sector, so whatever stands there must not be believed.
    let acorn: &[Format] = if head[ADFS_MARK..].starts_with(b"Hugo") {
        &[Format::Acorn640Sequential, Format::Acorn640]
    } else {
        &[Format::Acorn800]
    };
    if let Some(&(_, format)) = ranked(device, acorn.iter().copied())?.last() {
        return Ok(format.into());
    }
    let failure = match Shape::from_boot_sector(&head, Placement::From(0)) {
        Ok(claimed) => return weigh(device, claimed),
        Err(failure @ Error::BadParameters(_)) => failure,
        Err(failure) => return Err(failure),
    };
    if let Some((.., name)) = FOREIGN
        .iter()
        .find(|(at, mark, _)| head[*at..].starts_with(mark))
    {
        return Err(Error::Unsupported(name));
    }
    if let Some(shape) = first_partition(device)? {
        return Ok(shape);
    }
    if resembles_parameters(&head) {
        return Err(failure);
    }
    // DOS 1.x wrote no parameters, and a boot loader may take their place.
    match &ranked(device, pc_formats())?[..] {
        [] if has_jump(&head) && is_signed(&head) => Err(failure),
        ranked => winner(ranked),
    }
}

fn winner(ranked: &[(isize, Format)]) -> Result<Shape> {
    match *ranked {
        [.., (second, a), (first, b)] if first == second => Err(ambiguous([Some(a), Some(b)])),
        [.., (_, format)] => Ok(format.into()),
        [] => Err(Error::Unrecognised),
    }
}

/// Believes a parameter block, unless the disk is not laid out as it says.
fn weigh(device: &mut impl BlockDevice, claimed: Shape) -> Result<Shape> {
    let evidence = Evidence::gather(device, &claimed)?;
    if evidence.marked_fats < claimed.layout.fats.max(2) {
        let score = evidence.score() + size_score(device, &claimed.layout)?;
        let rivals = pc_formats().filter(|format| !format.layout().reads_like(&claimed.layout));
        match ranked(device, rivals)?[..] {
            [.., (best, _)] if best < score => {}
            [.., (best, format)] if best == score => {
                return Err(ambiguous([claimed.format, Some(format)]));
            }
            ref rivals @ [_, ..] => return winner(rivals),
            [] => {}
        }
    }
    match evidence.is_credible() {
        true => Ok(claimed),
        false => Err(Error::BadParameters("no FAT or directory is where it says")),
    }
}

fn ambiguous(formats: [Option<Format>; 2]) -> Error {
    let name = |format: Option<Format>| format.map_or("as its BPB says".into(), |f| f.to_string());
    Error::Ambiguous(formats.map(name).into())
}

fn pc_formats() -> impl Iterator<Item = Format> {
    Format::FLOPPIES
        .iter()
        .map(|&(format, _)| format)
        .filter(|format| !format.is_acorn())
}

fn has_jump(sector: &[u8]) -> bool {
    matches!(sector[0], 0xEB | 0xE9)
}

fn is_signed(sector: &[u8]) -> bool {
    sector[boot::SIGNATURE..].starts_with(&boot::BOOTABLE)
}

fn is_fat32(sector: &[u8]) -> bool {
    const FAT32_SECTORS_PER_FAT: usize = 0x24;
    word(sector, boot::SECTORS_PER_FAT) == 0
        && word(sector, boot::SECTOR_SIZE).is_power_of_two()
        && long(sector, FAT32_SECTORS_PER_FAT) != 0
        && word(sector, boot::ROOT_ENTRIES) == 0
}

/// Whether a boot sector has parameters, even if they are absurd, rather than code or nothing.
fn resembles_parameters(sector: &[u8]) -> bool {
    let signs = [
        word(sector, boot::SECTOR_SIZE) == 512,
        word(sector, boot::RESERVED_SECTORS) == 1,
        sector[boot::FATS] == 2,
        sector[boot::MEDIA] >= 0xF0,
        sector[boot::TYPE..].starts_with(b"FAT1"),
    ];
    signs.into_iter().filter(|&sign| sign).count() >= 3
}

/// The candidates that the image bears out, with their scores, the best last.
fn ranked(
    device: &mut impl BlockDevice,
    candidates: impl Iterator<Item = Format>,
) -> Result<Vec<(isize, Format)>> {
    let mut scored = Vec::new();
    for format in candidates {
        let (layout, mut media) = (format.layout(), [0]);
        let starts =
            (0..layout.fats).map(|copy| format.placement().locate(layout.fat_offset(copy), 1));
        let mut is_marked =
            |(at, _)| device.read_at(at, &mut media).is_ok() && media == [layout.media];
        if starts.into_iter().any(&mut is_marked) {
            let evidence = Evidence::gather(device, &format.into())?;
            let score = evidence.score() + size_score(device, &layout)?;
            scored.extend(evidence.is_convincing().then_some((score, format)));
        }
    }
    scored.sort_by_key(|&(score, _)| score);
    Ok(scored)
}

fn size_score(device: &mut impl BlockDevice, layout: &Layout) -> Result<isize> {
    Ok(match device.size()?.cmp(&layout.size()) {
        Ordering::Less => 0,
        Ordering::Equal => 2,
        Ordering::Greater => -1,
    })
}

/// The first FAT12 or FAT16 partition, primary or else logical.
fn first_partition(device: &mut impl BlockDevice) -> Result<Option<Shape>> {
    let (mut sector, mut failure) = ([0; boot::SIZE], None);
    let partitions = Partition::list(device).unwrap_or_default();
    for partition in partitions.into_iter().filter(Partition::is_fat) {
        device.read_at(partition.start, &mut sector)?;
        match Shape::from_boot_sector(&sector, Placement::From(partition.start)) {
            Ok(shape) if shape.layout.size() <= partition.length => return Ok(Some(shape)),
            Ok(_) => failure = Some(Error::BadParameters("it outgrows its partition")),
            Err(error) => failure = Some(error),
        }
    }
    failure.map_or(Ok(None), Err)
}
