//! Dave Dunfield's ImageDisk: a comment, and then each track's sector numbers and sectors.

use std::io;

use super::tracks::{Tracks, sector_size};
use super::{Cursor, refusal};

const END_OF_COMMENT: u8 = 0x1A;
const LAST_MODE: u8 = 9;
// In a track's head byte: the sector numbers are followed by as many cylinder or head numbers.
const CYLINDER_MAP: u8 = 0x80;
const HEAD_MAP: u8 = 0x40;
/// In place of a size code: a table of sizes follows the maps.
const SIZE_TABLE: u8 = 0xFF;

pub(super) fn parse(file: &[u8]) -> io::Result<Tracks> {
    let (mut file, mut tracks) = (Cursor(file), Tracks::default());
    while file.byte()? != END_OF_COMMENT {}
    while !file.0.is_empty() {
        let [mode, cylinder, head, count, size_code] = file.array()?;
        if mode > LAST_MODE || head & !(CYLINDER_MAP | HEAD_MAP) > 1 {
            return Err(refusal("a track's header makes no sense"));
        }
        let count = usize::from(count);
        let numbers = file.take(count)?;
        let mut map = |flag| file.take(if head & flag == 0 { 0 } else { count });
        let (cylinders, _heads) = (map(CYLINDER_MAP)?, map(HEAD_MAP)?);
        let mut sizes = Cursor(file.take(if size_code == SIZE_TABLE {
            2 * count
        } else {
            0
        })?);
        for (index, &number) in numbers.iter().enumerate() {
            let id = (cylinders.get(index).copied().unwrap_or(cylinder), number);
            let size = match size_code {
                SIZE_TABLE => sizes.word()?,
                code => sector_size(code)?,
            };
            // After 0, odd kinds are stored whole and even ones as one byte. 3 and 4 are marked
            // as deleted, which leaves their data good, and those above were read with errors.
            let kind = file.byte()?;
            let data = match kind {
                0 => None,
                1 | 3 | 5 | 7 => Some(file.take(size)?.to_vec()),
                2 | 4 | 6 | 8 => Some(vec![file.byte()?; size]),
                _ => return Err(refusal("a sector is of no known kind")),
            };
            tracks.add((cylinder, head & 1), id, size, data.filter(|_| kind < 5))?;
        }
    }
    Ok(tracks)
}
