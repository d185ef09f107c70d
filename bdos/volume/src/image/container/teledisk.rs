//! Sydex's Teledisk: a header, perhaps a comment, and then tracks of run-length coded sectors.
//! With "advanced compression", all but the header is compressed once more.

use std::io;

use super::tracks::{Tracks, sector_size};
use super::{Cursor, lzhuf, refusal};

const HEADER: usize = 12;
/// Before 2.0, advanced compression was another method.
const FIRST_WITH_LZHUF: u8 = 20;
/// In the header's stepping byte.
const HAS_COMMENT: u8 = 0x80;
/// In place of a track's count of sectors.
const END: u8 = 0xFF;

// A sector's flags.
const READ_WITH_ERROR: u8 = 0x02;
/// It was skipped as unallocated, or had no data field.
const NO_DATA: u8 = 0x30;
/// Its number is made up.
const NO_ID: u8 = 0x40;

fn crc(bytes: &[u8]) -> u16 {
    const POLYNOMIAL: u16 = 0xA097;
    let shift = |crc: u16, _| crc << 1 ^ if crc & 0x8000 == 0 { 0 } else { POLYNOMIAL };
    let add = |crc, &byte| (0..8).fold(crc ^ u16::from(byte) << 8, shift);
    bytes.iter().fold(0, add)
}

/// Two letters are too few to go by, so the volume's number or the checksum must fit too.
pub(super) fn is_signed(head: &[u8]) -> bool {
    let (fields, sum) = head[..HEADER].split_at(HEADER - 2);
    matches!(&head[..2], b"TD" | b"td") && (head[2] == 0 || crc(fields).to_le_bytes() == sum)
}

pub(super) fn parse(file: &[u8]) -> io::Result<Tracks> {
    let mut file = Cursor(file);
    let fields: [u8; HEADER - 2] = file.array()?;
    let [initial, _, volume, _, version, _, _, stepping, ..] = fields;
    if file.word()? != crc(&fields).into() {
        return Err(refusal("its header is damaged"));
    }
    if volume != 0 {
        return Err(refusal("it is a later volume of a set"));
    }
    let expanded;
    if initial == b't' {
        if version < FIRST_WITH_LZHUF {
            return Err(refusal(
                "it has the compression of version 1; write it to a disk with Teledisk itself",
            ));
        }
        expanded = lzhuf::expand(file.0)?;
        file = Cursor(&expanded);
    }
    if stepping & HAS_COMMENT != 0 {
        let (_sum, length, _time) = (file.word()?, file.word()?, file.take(6)?);
        file.take(length)?;
    }
    let mut tracks = Tracks::default();
    while file.0.first() != Some(&END) {
        let [count, cylinder, head, sum] = file.array()?;
        if crc(&[count, cylinder, head]) as u8 != sum {
            return Err(refusal("a track's header is damaged"));
        }
        for _ in 0..count {
            sector(&mut file, &mut tracks, (cylinder, head & 1))?;
        }
    }
    Ok(tracks)
}

fn sector(file: &mut Cursor, tracks: &mut Tracks, track: (u8, u8)) -> io::Result<()> {
    let [cylinder, _, number, size_code, flags, sum] = file.array()?;
    // Copy protection makes headers with absurd sizes, which have no data.
    let Ok(size) = sector_size(size_code) else {
        return Ok(());
    };
    let mut data = None;
    if flags & NO_DATA == 0 {
        let length = file.word()?;
        tracks.spend(size)?;
        data = decode(Cursor(file.take(length)?), size).ok();
    }
    let is_good = |data: &Vec<u8>| flags & READ_WITH_ERROR == 0 && crc(data) as u8 == sum;
    match flags & NO_ID {
        0 => tracks.add(track, (cylinder, number), size, data.filter(is_good)),
        _ => Ok(()),
    }
}

fn decode(mut block: Cursor, size: usize) -> io::Result<Vec<u8>> {
    let (method, mut data) = (block.byte()?, Vec::with_capacity(size));
    while data.len() < size {
        let (count, length) = match method {
            0 => (1, size),
            1 => (block.word()?, 2),
            2 => match block.array()? {
                [0, length] => (1, length.into()),
                [power @ 1..=13, count] => (count.into(), 1 << power),
                _ => return Err(refusal("a run is too long")),
            },
            _ => return Err(refusal("a sector has no known encoding")),
        };
        let pattern = block.take(length)?;
        if count * length > size - data.len() {
            return Err(refusal("a run is too long"));
        }
        (0..count).for_each(|_| data.extend_from_slice(pattern));
    }
    Ok(data)
}
