//! The 32-byte entries of a CP/M directory.

use std::ops::Range;

use jiff::civil::{Date, date};

use super::Password;
use crate::{Attributes, Name, Timestamp};

pub(super) const SLOT_SIZE: usize = 32;
pub(super) const RECORD: usize = 128;
pub(super) const EXTENT: usize = 128 * RECORD;

// The first byte says what an entry is. Below `XFCB` it is a file's user number.
pub(super) const XFCB: u8 = 0x10;
pub(super) const LABEL: u8 = 0x20;
pub(super) const STAMPS: u8 = 0x21;
pub(super) const UNUSED: u8 = 0xE5;

const NAME: Range<usize> = 1..12;
const READ_ONLY: usize = 9;
const SYSTEM: usize = 10;
const ARCHIVED: usize = 11;
const EXTENT_LOW: usize = 12;
const LAST_RECORD_BYTES: usize = 13;
const EXTENT_HIGH: usize = 14;
const RECORDS: usize = 15;
const BLOCKS: usize = 16;
/// Of a label or an XFCB: its flags or protection.
pub(super) const MODE: usize = 12;
const KEY: usize = 13;
const PASSWORD: Range<usize> = 16..24;
/// Of a label: when it was made, and then when it was changed.
pub(super) const LABEL_STAMPS: usize = 24;

/// Day 1 of CP/M's calendar is the next.
const DAY_ZERO: Date = date(1977, 12, 31);

/// The number of a block. In an entry, 0 is a hole.
pub(super) type Block = usize;

/// Whose file, and which.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Key {
    pub(super) user: u8,
    pub(super) name: Name,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Slot(pub(super) [u8; SLOT_SIZE]);

impl Slot {
    pub(super) fn new(kind: u8, name: Name) -> Self {
        let mut slot = Self([0; SLOT_SIZE]);
        slot.0[0] = kind;
        slot.set_name(name);
        slot
    }

    pub(super) fn all_in(bytes: &[u8]) -> impl Iterator<Item = Self> {
        bytes.as_chunks().0.iter().copied().map(Self)
    }

    pub(super) fn kind(&self) -> u8 {
        self.0[0]
    }

    pub(super) fn is_file(&self) -> bool {
        self.kind() < XFCB
    }

    pub(super) fn is_plausible(&self) -> bool {
        let printable = || self.name().as_bytes().iter().all(|&byte| byte >= b' ');
        matches!(self.kind(), UNUSED | STAMPS) || self.kind() <= LABEL && printable()
    }

    /// Whether it has, or had, such a name and counts as a program would give a file.
    pub(super) fn has_likely_name(&self) -> bool {
        let name = self.name();
        let counts = self.0[EXTENT_LOW] < 32 && usize::from(self.0[RECORDS]) <= EXTENT / RECORD;
        counts && name.is_valid() && !name.as_bytes().iter().any(u8::is_ascii_lowercase)
    }

    pub(super) fn key(&self) -> Key {
        Key {
            user: self.kind(),
            name: self.name(),
        }
    }

    pub(super) fn name(&self) -> Name {
        Name::from_bytes(std::array::from_fn(|index| {
            self.0[NAME.start + index] & 0x7F
        }))
    }

    /// Changes the name, and keeps the attributes in its top bits.
    pub(super) fn set_name(&mut self, name: Name) {
        for (stored, new) in self.0[NAME].iter_mut().zip(name.as_bytes()) {
            *stored = *stored & 0x80 | new & 0x7F;
        }
    }

    pub(super) fn flag(&self, at: usize) -> bool {
        self.0[at] & 0x80 != 0
    }

    pub(super) fn set_flag(&mut self, at: usize, on: bool) {
        self.0[at] = self.0[at] & 0x7F | u8::from(on) << 7;
    }

    pub(super) fn attributes(&self) -> Attributes {
        let mut attributes = Attributes::empty();
        attributes.set(Attributes::READ_ONLY, self.flag(READ_ONLY));
        attributes.set(Attributes::SYSTEM, self.flag(SYSTEM));
        attributes.set(Attributes::ARCHIVE, !self.flag(ARCHIVED));
        attributes
    }

    pub(super) fn set_attributes(&mut self, attributes: Attributes) {
        self.set_flag(READ_ONLY, attributes.contains(Attributes::READ_ONLY));
        self.set_flag(SYSTEM, attributes.contains(Attributes::SYSTEM));
        self.set_flag(ARCHIVED, !attributes.contains(Attributes::ARCHIVE));
    }

    /// The offset in the file of the last 16K extent that this entry reaches.
    pub(super) fn extent_start(&self) -> usize {
        (usize::from(self.0[EXTENT_HIGH] & 0x3F) << 5 | usize::from(self.0[EXTENT_LOW] & 0x1F))
            * EXTENT
    }

    /// The size of the file, if this is its last entry.
    pub(super) fn end(&self) -> usize {
        let records = usize::from(self.0[RECORDS]).min(EXTENT / RECORD);
        let unused = (RECORD - usize::from(self.0[LAST_RECORD_BYTES] & 0x7F)) % RECORD;
        self.extent_start() + (records * RECORD).saturating_sub(unused)
    }

    pub(super) fn set_end(&mut self, end: usize) {
        let extent = end.saturating_sub(1) / EXTENT;
        self.0[EXTENT_LOW] = extent as u8 & 0x1F;
        self.0[EXTENT_HIGH] = (extent >> 5) as u8;
        self.0[RECORDS] = (end - extent * EXTENT).div_ceil(RECORD) as u8;
        self.0[LAST_RECORD_BYTES] = (end % RECORD) as u8;
    }

    /// Its block numbers, which take two bytes each if `wide`.
    pub(super) fn blocks(&self, wide: bool) -> impl Iterator<Item = Block> {
        let number = |bytes: &[u8]| {
            bytes
                .iter()
                .rfold(0, |high, &low| high << 8 | Block::from(low))
        };
        self.0[BLOCKS..].chunks(1 + usize::from(wide)).map(number)
    }

    pub(super) fn set_block(&mut self, wide: bool, place: usize, block: Block) {
        let width = 1 + usize::from(wide);
        self.0[BLOCKS + place * width..][..width].copy_from_slice(&block.to_le_bytes()[..width]);
    }

    /// Makes holes of the blocks from `place` on.
    pub(super) fn drop_blocks(&mut self, wide: bool, place: usize) {
        self.0[BLOCKS + (place << usize::from(wide))..].fill(0);
    }

    /// Of a label or an XFCB. It is stored backwards, each byte XORed with the sum of all.
    pub(super) fn password(&self) -> Password {
        let stored = &self.0[PASSWORD];
        if stored.iter().all(|&byte| byte == 0) {
            return Password::NONE;
        }
        Password(std::array::from_fn(|index| {
            stored[stored.len() - 1 - index] ^ self.0[KEY]
        }))
    }

    pub(super) fn set_password(&mut self, password: Password) {
        let plain = if password.is_none() {
            [0; 8]
        } else {
            password.0
        };
        let key = plain.iter().fold(0u8, |sum, &byte| sum.wrapping_add(byte));
        self.0[KEY] = key;
        for (stored, byte) in self.0[PASSWORD].iter_mut().rev().zip(plain) {
            *stored = byte ^ key;
        }
    }
}

/// A time as CP/M stores it: a day number, then the hour and minute in BCD.
pub(super) fn pack_time(time: Timestamp) -> [u8; 4] {
    let ((year, month, day), (hour, minute, _)) = (time.ymd(), time.hms());
    let day = Date::new(year as i16, month as i8, day as i8).unwrap_or(DAY_ZERO);
    let [low, high] = ((day.duration_since(DAY_ZERO).as_hours() / 24) as u16).to_le_bytes();
    let bcd = |value: u8| ((value / 10) << 4) | (value % 10);
    [low, high, bcd(hour), bcd(minute)]
}

pub(super) fn unpack_time([low, high, hour, minute]: [u8; 4]) -> Timestamp {
    let hours = i64::from(u16::from_le_bytes([low, high])) * 24;
    let day = DAY_ZERO.saturating_add(jiff::SignedDuration::from_hours(hours));
    let binary = |bcd: u8| (bcd >> 4) * 10 + (bcd & 15);
    let day = (day.year() as u16, day.month() as u8, day.day() as u8);
    Timestamp::new(day, (binary(hour), binary(minute), 0))
}
