//! ImageDisk, Teledisk and gzip files, made here from their specifications.

use std::io::Write;

use dosplus_volume::Error;
use dosplus_volume::image::fatfs::{self, BlockDevice, FileSystem, Format};
use dosplus_volume::image::{Hints, Image, Medium};
use flate2::{Compression, write::GzEncoder};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

/// The sectors of a 160K disk that hold the start of `ONE` and of `TWO`.
const ONE: usize = 7;
const TWO: usize = 9;

fn raw() -> Vec<u8> {
    let mut disk = FileSystem::create(Vec::new(), Format::Pc160).unwrap();
    for name in ["ONE", "TWO"] {
        let path = fatfs::Name::path(name).unwrap();
        (disk.write_file(&path, &name.repeat(300).into_bytes(), NOW)).unwrap();
    }
    disk.into_inner().unwrap()
}

#[derive(Clone, Copy, PartialEq)]
enum Fault {
    None,
    /// This sector was not found.
    Missing(usize),
    /// This sector was read with an error.
    Bad(usize),
}

/// Its number, its data, and whether it is bad.
type Sector<'a> = (u8, &'a [u8], bool);

/// Each track's cylinder, and its sectors in the order of an interleave.
fn tracks(raw: &[u8], fault: Fault) -> impl Iterator<Item = (u8, Vec<Sector<'_>>)> {
    (0..40).map(move |cylinder| {
        let places = [1, 4, 7, 2, 5, 8, 3, 6].map(|n| (n, usize::from(cylinder) * 8 + n - 1));
        let found = places
            .into_iter()
            .filter(|it| fault != Fault::Missing(it.1));
        let sector = |(n, at)| (n as u8, &raw[at * 512..][..512], fault == Fault::Bad(at));
        (cylinder, found.map(sector).collect())
    })
}

fn is_uniform(data: &[u8]) -> bool {
    data.iter().all(|&byte| byte == data[0])
}

/// With `step` 2, as a drive of 80 cylinders reads it.
fn imagedisk(raw: &[u8], fault: Fault, step: u8) -> Vec<u8> {
    let mut file = b"IMD 1.18: a test\r\n\x1A".to_vec();
    for (cylinder, sectors) in tracks(raw, fault) {
        file.extend([5, cylinder * step, 0x80, sectors.len() as u8, 2]);
        file.extend(sectors.iter().map(|sector| sector.0));
        file.extend(sectors.iter().map(|_| cylinder));
        for (_, data, is_bad) in sectors {
            file.push(1 + u8::from(is_uniform(data)) + 4 * u8::from(is_bad));
            file.extend(if is_uniform(data) { &data[..1] } else { data });
        }
    }
    file
}

fn crc(bytes: &[u8]) -> u16 {
    let bits = bytes
        .iter()
        .flat_map(|byte| (0..8).rev().map(move |at| byte >> at & 1));
    bits.fold(0, |crc, bit| {
        crc << 1 ^ (0xA097 * (crc >> 15 ^ u16::from(bit)))
    })
}

fn teledisk(raw: &[u8], fault: Fault) -> Vec<u8> {
    let mut file = b"TD\0\0\x15\0\x01\0\0\x01".to_vec();
    file.extend(crc(&file).to_le_bytes());
    for (cylinder, sectors) in tracks(raw, fault) {
        let header = [sectors.len() as u8, cylinder, 0];
        file.extend(header.into_iter().chain([crc(&header) as u8]));
        for (number, data, is_bad) in sectors {
            let block = match (is_uniform(data), number % 2) {
                (false, _) => [&[0], data].concat(),
                (true, 0) => vec![1, 0, 1, data[0], data[0]],
                (true, _) => vec![2, 0, 2, data[0], data[0], 1, 255, data[0], data[0]],
            };
            file.extend([
                cylinder,
                0,
                number,
                2,
                2 * u8::from(is_bad),
                crc(data) as u8,
            ]);
            file.extend((block.len() as u16).to_le_bytes().into_iter().chain(block));
        }
    }
    file.push(0xFF);
    file
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn open(bytes: &[u8]) -> fatfs::Result<Medium> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    Medium::open(file.path(), Access::ReadWrite)
}

fn mount(bytes: &[u8]) -> fatfs::Result<Box<dyn Volume>> {
    Image::open(&open(bytes)?, &Hints::default()).map(Image::into_volume)
}

#[test]
fn each_gives_the_raw_image_and_takes_no_writes() {
    let raw = raw();
    let plain = teledisk(&raw, Fault::None);
    let [single, double] = [1, 2].map(|step| imagedisk(&raw, Fault::None, step));
    for file in [gzip(&raw), gzip(&plain), plain, single, double] {
        let (mut medium, mut bytes) = (open(&file).unwrap(), vec![0; raw.len()]);
        medium.read_at(0, &mut bytes).unwrap();
        assert!(bytes == raw && medium.size().unwrap() == raw.len() as u64);
        let refused = write(&mut *mount(&file).unwrap(), &path("NEW"), b"");
        assert_eq!(refused, Err(Error::WriteProtected));
    }
}

#[test]
fn a_bad_sector_spoils_only_the_file_that_uses_it() {
    let raw = raw();
    // The first FAT, whose copy serves; the end of the root; each file's data.
    for (sector, spoilt) in [(1, ""), (6, ""), (ONE, "ONE"), (TWO + 1, "TWO")] {
        for fault in [Fault::Missing(sector), Fault::Bad(sector)] {
            for file in [imagedisk(&raw, fault, 1), teledisk(&raw, fault)] {
                let mut volume = mount(&file).unwrap();
                for name in ["ONE", "TWO"] {
                    let wanted = Some(name.repeat(300).into_bytes()).filter(|_| name != spoilt);
                    let wanted = wanted.ok_or(Error::BadSector);
                    assert_eq!(read(&mut *volume, &path(name)), wanted, "{sector}");
                }
            }
        }
    }
}

#[test]
fn what_cannot_be_read_is_refused_with_its_reason() {
    let whole = imagedisk(&raw(), Fault::None, 1);
    let track = [&[5, 0, 0, 255, 6][..], &[1; 255], &[2; 510]].concat();
    let bomb = [b"IMD \x1A".to_vec(), track.repeat(99)].concat();
    for (file, reason) in [
        (whole[..whole.len() - 1].to_vec(), "cut short"),
        (gzip(&whole)[..99].to_vec(), "gzip"),
        (bomb, "more than 8 MiB"),
        (gzip(&[0; 1 << 20]).repeat(129), "more than 128 MiB"),
        (b"EXTENDED CPC DSK File".to_vec(), "dsktrans"),
    ] {
        let error = open(&file).unwrap_err().to_string();
        assert!(error.contains(reason), "{error}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 200,
        rng_seed: RngSeed::Fixed(15),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn damaged_containers_are_survived(
        kind in 0..4,
        changes in prop::collection::vec((any::<prop::sample::Index>(), any::<u8>()), 1..6),
    ) {
        let mut file = match kind {
            0 => imagedisk(&raw(), Fault::None, 1),
            1 => gzip(&raw()),
            _ => teledisk(&raw(), Fault::None),
        };
        if kind == 3 {
            // What follows the header is then taken to be compressed.
            file[..2].copy_from_slice(b"td");
            let sum = crc(&file[..10]).to_le_bytes();
            file[10..12].copy_from_slice(&sum);
        }
        changes.into_iter().for_each(|(at, byte)| *at.get_mut(&mut file) = byte);
        if let Ok(mut volume) = mount(&file) {
            for entry in volume.list(&[], Name::ANY).unwrap_or_default() {
                // These two have checksums.
                if let (Ok(bytes), 1 | 2) = (read(&mut *volume, &[entry.name]), kind) {
                    prop_assert!(bytes == entry.name.to_string().repeat(300).into_bytes());
                }
            }
        }
    }
}
