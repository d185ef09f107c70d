//! The long names of Windows 95, which are stored in the slots before an entry.

use alloc::string::String;
use alloc::vec::Vec;

use crate::directory::Place;
use crate::entry::{SLOT, Slot};
use crate::layout::{put, word};
use crate::table::Cluster;
use crate::{BlockDevice, Error, FileSystem, Name, Result};

const LONGEST: usize = 255;
/// In the first byte of the slot that holds the end of the name, and is stored first.
const LAST_PART: u8 = 0x40;
const ATTRIBUTES: usize = 11;
const LONG_NAME: u8 = 0x0F;
const KIND: usize = 12;
const CHECKSUM: usize = 13;
/// Where a slot has its UTF-16 units.
const UNITS: [usize; 13] = [1, 3, 5, 7, 9, 14, 16, 18, 20, 22, 24, 28, 30];

fn checksum(entry: &Slot) -> u8 {
    let add = |sum: u8, &byte: &u8| sum.rotate_right(1).wrapping_add(byte);
    entry.0[..ATTRIBUTES].iter().fold(0, add)
}

/// The slots to store before `entry`.
fn encode(long: &str, entry: &Slot) -> Result<Vec<Slot>> {
    let mut units: Vec<u16> = long.encode_utf16().collect();
    let is_forbidden = |c: char| c.is_control() || r#""*/:<>?\|"#.contains(c);
    if !(1..=LONGEST).contains(&units.len()) || long.contains(is_forbidden) {
        return Err(Error::InvalidName);
    }
    let count = units.len().div_ceil(UNITS.len());
    units.push(0);
    units.resize(count * UNITS.len(), u16::MAX);
    let part = |(index, units): (usize, &[u16])| {
        let mut slot = Slot([0; SLOT]);
        slot.0[0] = (index + 1) as u8 | if index + 1 == count { LAST_PART } else { 0 };
        (slot.0[ATTRIBUTES], slot.0[CHECKSUM]) = (LONG_NAME, checksum(entry));
        for (&at, unit) in UNITS.iter().zip(units) {
            put(&mut slot.0, at, &unit.to_le_bytes());
        }
        slot
    };
    Ok(units
        .chunks(UNITS.len())
        .enumerate()
        .map(part)
        .rev()
        .collect())
}

/// The slots that hold the long name of the entry at `index`: none unless they are all there.
pub(crate) fn parts(slots: &[Slot], index: usize) -> &[Slot] {
    let sum = checksum(&slots[index]);
    for (number, at) in (1..LAST_PART).zip((0..index).rev()) {
        let part = &slots[at];
        if !part.is_long_name() || part.0[0] & !LAST_PART != number || part.0[CHECKSUM] != sum {
            break;
        }
        if part.0[0] & LAST_PART != 0 {
            return &slots[at..index];
        }
    }
    &[]
}

/// A part with zeros in the fields that it does not use.
pub(crate) fn tidied(mut part: Slot) -> Slot {
    part.0[KIND] = 0;
    part.set_cluster(0);
    part
}

fn decode(slots: &[Slot], index: usize) -> Option<String> {
    let parts = parts(slots, index).iter().rev();
    let units = parts.flat_map(|part| UNITS.map(|at| word(&part.0, at)));
    let long: core::result::Result<String, _> =
        char::decode_utf16(units.take_while(|&unit| unit != 0)).collect();
    long.ok().filter(|long| !long.is_empty())
}

impl<D: BlockDevice> FileSystem<D> {
    /// The long name of a file or directory, if it has one. It is as stored, and may hold anything.
    pub fn long_name(&mut self, path: &[Name]) -> Result<Option<String>> {
        let (place, _) = self.find(path)?;
        Ok(decode(&self.directory(place.directory)?.slots, place.index))
    }

    /// The long names in a directory, each with the 8.3 name that it stands for.
    pub fn long_names(&mut self, path: &[Name]) -> Result<Vec<(Name, String)>> {
        let directory = self.enter(path)?;
        let slots = &self.directory(directory)?.slots;
        let members = slots
            .iter()
            .enumerate()
            .filter(|(_, slot)| slot.is_member());
        let named = members.filter_map(|(index, slot)| Some((slot.name(), decode(slots, index)?)));
        Ok(named.collect())
    }

    /// Has the next entry that is made or renamed under `name` get a long name too.
    pub fn offer_long_name(&mut self, name: Name, long: &str) {
        self.offered = Some((name, long.into()));
    }

    /// The slots of the long name that is on offer for `entry`.
    pub(crate) fn take_offer(&mut self, entry: &Slot) -> Result<Vec<Slot>> {
        let offer = self.offered.take_if(|(name, _)| *name == entry.name());
        offer.map_or(Ok(Vec::new()), |(_, long)| encode(&long, entry))
    }

    /// Finds a slot for an entry, and stores the parts of its long name before it.
    pub(crate) fn vacancy_after(&mut self, directory: Cluster, parts: &[Slot]) -> Result<Place> {
        let mut place = self.vacancies(directory, parts.len() + 1)?;
        for &part in parts {
            self.set_slot(place, part)?;
            place.index += 1;
        }
        Ok(place)
    }
}
