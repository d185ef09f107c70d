//! Which file system an image has.

use dosplus_fatfs::{self as fatfs, FileSystem};

use super::cpm::{self, CpmLayout, CpmVolume};
use super::{FatVolume, Medium, Written};
use crate::Volume;

/// A format of either family.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    /// FAT12 or FAT16.
    Fat(fatfs::Format),
    /// CP/M.
    Cpm(CpmLayout),
}

impl Format {
    /// The format of this name, in any letter case: one of `defined`, or else one of ours.
    pub fn named(name: &str, defined: &[CpmLayout]) -> Option<Self> {
        let mut defined = defined.iter().copied();
        let cpm = defined.find(|format| format.to_string().eq_ignore_ascii_case(name));
        let cpm = cpm.or_else(|| CpmLayout::named(name)).map(Self::Cpm);
        cpm.or_else(|| fatfs::Format::from_name(name).map(Self::Fat))
    }
}

/// What is known of an image beforehand. By default all is told from its contents.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Hints {
    /// Its format, whatever it seems to be.
    pub format: Option<Format>,
    /// The [partition](fatfs::Partition::number) to use, rather than the first with a FAT.
    pub partition: Option<u8>,
    /// More formats that it may have.
    pub defined: Vec<CpmLayout>,
}

/// The volume on an image.
pub enum Image {
    /// A FAT disk.
    Fat(Box<FatVolume<Medium>>),
    /// A CP/M disk.
    Cpm(Box<CpmVolume<Medium>>),
}

impl Image {
    /// Opens the volume. If no format is given, and none is convincing or two are, that is an
    /// error.
    pub fn open(medium: &Medium, hints: &Hints) -> fatfs::Result<Self> {
        let medium = match hints.partition {
            Some(number) => medium.partition(number)?,
            None => medium.clone(),
        };
        match hints.format {
            Some(Format::Fat(format)) => FileSystem::open_as(medium, format).map(Self::fat),
            Some(Format::Cpm(format)) => Self::cpm(medium, format),
            None => Self::detect(medium, &hints.defined),
        }
    }

    fn fat(disk: FileSystem<Medium>) -> Self {
        Self::Fat(Box::new(FatVolume::new(disk)))
    }

    fn cpm(medium: Medium, format: CpmLayout) -> fatfs::Result<Self> {
        Ok(Self::Cpm(Box::new(CpmVolume::open_with(medium, format)?)))
    }

    /// A CP/M boot sector may be made to look like a PC's, for the BIOS's sake. It then tells of a
    /// FAT that is not there, or of one that is full of nothing so that DOS will not write.
    fn detect(mut medium: Medium, defined: &[CpmLayout]) -> fatfs::Result<Self> {
        let otherwise = match FileSystem::open(medium.clone()) {
            Ok(mut disk) => {
                let is_empty = disk.list(&[])?.is_empty();
                if is_empty && disk.free_clusters() == 0 {
                    Err(fatfs::Error::BadParameters(
                        "it leaves no room for any file",
                    ))
                } else if is_empty && !has_media_byte(&mut disk) {
                    Ok(disk)
                } else {
                    return Ok(Self::fat(disk));
                }
            }
            Err(error @ (fatfs::Error::Unrecognised | fatfs::Error::BadParameters(_))) => {
                Err(error)
            }
            Err(error) => return Err(error),
        };
        match cpm::likeliest(&mut medium, defined)?[..] {
            [] => otherwise.map(Self::fat),
            [format] => Self::cpm(medium, format),
            ref tied => Err(fatfs::Error::Ambiguous(
                tied.iter().map(CpmLayout::to_string).collect(),
            )),
        }
    }

    /// The volume.
    pub fn volume(&mut self) -> &mut dyn Volume {
        match self {
            Self::Fat(volume) => volume.as_mut(),
            Self::Cpm(volume) => volume.as_mut(),
        }
    }

    /// Where the volume starts in its file: 0 unless it is a partition.
    pub fn start(&mut self) -> u64 {
        match self {
            Self::Fat(volume) => {
                volume.file_system().device().start() + volume.file_system().start()
            }
            Self::Cpm(volume) => volume.device().start(),
        }
    }

    /// Starts a record of the files that are written.
    pub fn written(&mut self) -> Written {
        match self {
            Self::Fat(volume) => &mut volume.written,
            Self::Cpm(volume) => &mut volume.written,
        }
        .get_or_insert_default()
        .clone()
    }

    /// The volume, to be mounted.
    pub fn into_volume(self) -> Box<dyn Volume> {
        match self {
            Self::Fat(volume) => volume,
            Self::Cpm(volume) => volume,
        }
    }
}

fn has_media_byte(disk: &mut FileSystem<Medium>) -> bool {
    let layout = disk.layout();
    let mut sector = vec![0; layout.sector_size.into()];
    let read = disk.read_sectors(layout.reserved_sectors.into(), &mut sector);
    read.is_err() || sector[0] >= 0xF0
}
