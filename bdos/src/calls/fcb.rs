//! File control blocks as CP/M has them.

use dosplus_bus::{FarPtr, Memory};

use super::error::{DiskError, Stop};
use super::{Call, RECORD, media};
use crate::kernel::{DosPath, Token};
use crate::volume::{Attributes, Name};

const NAME: u16 = 1;
pub(super) const EXTENT: u16 = 12;
/// The extent's high bits.
pub(super) const MODULE: u16 = 14;
const RECORD_COUNT: u16 = 15;
const TOKEN: u16 = 16;
pub(super) const NEW_NAME: u16 = 17;
pub(super) const CURRENT_RECORD: u16 = 32;
const RANDOM: u16 = 33;

pub(super) const RECORDS_PER_EXTENT: u32 = 128;
const EXTENTS_PER_MODULE: u32 = 32;
const MODULES: u32 = 64;
/// The most records in a file.
pub(super) const MOST_RECORDS: u32 = RECORDS_PER_EXTENT * EXTENTS_PER_MODULE * MODULES;

const DRIVE_BITS: u8 = 0x1F;
const TOP_BIT: u8 = 0x80;

bitflags::bitflags! {
    /// The top bits of the eleven bytes of a name.
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub(super) struct Marks: u16 {
        /// f1' to f4'.
        const USERS = 0x00F;
        const F5 = 0x010;
        const F6 = 0x020;
        /// The file was opened without the password for writing.
        const F7 = 0x040;
        /// The file was found under user 0.
        const F8 = 0x080;
        const READ_ONLY = 0x100;
        const SYSTEM = 0x200;
        /// The inverse of DOS's archive bit.
        const ARCHIVED = 0x400;
    }
}

impl Marks {
    pub(super) fn of(attributes: Attributes, users: [bool; 4]) -> Self {
        let users = (0..).zip(users).map(|(bit, on)| u16::from(on) << bit);
        let mut marks = Self::from_bits_retain(users.sum());
        marks.set(Self::READ_ONLY, attributes.contains(Attributes::READ_ONLY));
        marks.set(Self::SYSTEM, attributes.contains(Attributes::SYSTEM));
        marks.set(Self::ARCHIVED, !attributes.contains(Attributes::ARCHIVE));
        marks
    }

    pub(super) fn attributes(self) -> Attributes {
        let mut attributes = Attributes::empty();
        attributes.set(Attributes::READ_ONLY, self.contains(Self::READ_ONLY));
        attributes.set(Attributes::SYSTEM, self.contains(Self::SYSTEM));
        attributes.set(Attributes::ARCHIVE, !self.contains(Self::ARCHIVED));
        attributes
    }

    pub(super) fn users(self) -> [bool; 4] {
        std::array::from_fn(|bit| self.bits() >> bit & 1 != 0)
    }

    pub(super) fn on(self, name: Name) -> [u8; 11] {
        std::array::from_fn(|index| name.as_bytes()[index] | ((self.bits() >> index) as u8) << 7)
    }
}

/// A name with its marks taken off.
pub(super) fn unmarked(bytes: [u8; 11]) -> Name {
    Name::from_bytes(bytes.map(|byte| byte & !TOP_BIT))
}

/// The records that hold so many bytes.
pub(super) fn records_in(size: u32) -> u32 {
    size.div_ceil(RECORD as u32)
}

/// Bytes 12 to 15 of an FCB or directory entry, for an extent of a file of `records`.
pub(super) fn extent_fields(extent: u32, records: u32) -> [u8; 4] {
    let count = records
        .saturating_sub(extent * RECORDS_PER_EXTENT)
        .min(RECORDS_PER_EXTENT);
    let (module, extent) = (extent / EXTENTS_PER_MODULE, extent % EXTENTS_PER_MODULE);
    [extent as u8, 0, module as u8, count as u8]
}

/// A block in guest memory. Opening and sequential transfers keep to its first 33 bytes.
#[derive(Clone, Copy)]
pub(super) struct Fcb(pub(super) FarPtr);

impl Fcb {
    pub(super) fn field(self, offset: u16) -> FarPtr {
        self.0.plus(offset)
    }

    /// From 1 for A, or 0 for the default.
    pub(super) fn drive(self, memory: &Memory) -> u8 {
        memory.read_u8(self.0) & DRIVE_BITS
    }

    /// Whether it names a subdirectory rather than a file.
    pub(super) fn is_directory(self, memory: &Memory) -> bool {
        memory.read_u8(self.0) & TOP_BIT != 0
    }

    pub(super) fn name(self, memory: &Memory) -> Name {
        unmarked(memory.read_array(self.field(NAME)))
    }

    pub(super) fn marks(self, memory: &Memory) -> Marks {
        let bytes: [u8; 11] = memory.read_array(self.field(NAME));
        let bits = (0..)
            .zip(bytes)
            .map(|(bit, byte)| u16::from(byte >> 7) << bit);
        Marks::from_bits_retain(bits.sum())
    }

    pub(super) fn set_name(self, memory: &mut Memory, name: Name, marks: Marks) {
        memory.write_bytes(self.field(NAME), &marks.on(name));
    }

    pub(super) fn extent(self, memory: &Memory) -> u32 {
        let [extent, _, module] = memory.read_array(self.field(EXTENT)).map(u32::from);
        module % MODULES * EXTENTS_PER_MODULE + extent % EXTENTS_PER_MODULE
    }

    /// Moves to an extent of a file of `records`.
    pub(super) fn set_extent(self, memory: &mut Memory, extent: u32, records: u32) {
        let [extent, _, module, count] = extent_fields(extent, records);
        memory.write_u8(self.field(EXTENT), extent);
        memory.write_u8(self.field(MODULE), module);
        memory.write_u8(self.field(RECORD_COUNT), count);
    }

    /// The record that a sequential transfer comes to next.
    pub(super) fn position(self, memory: &Memory) -> u32 {
        let record = u32::from(memory.read_u8(self.field(CURRENT_RECORD)));
        self.extent(memory) * RECORDS_PER_EXTENT + record
    }

    pub(super) fn random(self, memory: &Memory) -> u32 {
        memory.read_u32(self.field(RANDOM)) & 0xFF_FFFF
    }

    pub(super) fn set_random(self, memory: &mut Memory, record: u32) {
        memory.write_bytes(
            self.field(RANDOM),
            &record.min(0xFF_FFFF).to_le_bytes()[..3],
        );
    }

    pub(super) fn token(self, memory: &Memory) -> Token {
        Token(memory.read_u32(self.field(TOKEN)))
    }

    pub(super) fn set_token(self, memory: &mut Memory, token: Token) {
        memory.write_u32(self.field(TOKEN), token.0);
    }

    pub(super) fn describe(self, memory: &Memory) -> String {
        let drive = match self.drive(memory) {
            _ if memory.read_u8(self.0) == b'?' => "?:".into(),
            0 => String::new(),
            drive => format!("{}:", char::from(b'@' + drive)),
        };
        let slash = if self.is_directory(memory) { "\\" } else { "" };
        format!("\"{drive}{}{slash}\"", self.name(memory))
    }
}

impl Call<'_> {
    /// The block at DS:DX.
    #[inline]
    pub(super) fn fcb(&self) -> Fcb {
        Fcb(self.parameter())
    }

    /// The directory and the name or pattern that the block means. The passwords are put on offer.
    pub(super) fn target(&mut self) -> Result<(DosPath, Name), Stop> {
        self.kernel.note_fcb_use();
        let fcb = self.fcb();
        let directory = self.directory(fcb.drive(self.memory))?;
        media::offer_passwords(self, directory.drive)?;
        let name = self.spelt_for(&directory, fcb.name(self.memory))?;
        Ok((directory, name))
    }

    /// The path of the one file that the block names.
    pub(super) fn path(&mut self) -> Result<DosPath, Stop> {
        let (directory, name) = self.target()?;
        Ok(directory.join(unambiguous(name)?))
    }

    /// A disk takes a name in any case, as it stands. A folder has only upper-case ones.
    pub(super) fn spelt_for(&mut self, directory: &DosPath, name: Name) -> Result<Name, Stop> {
        Ok(
            match self.kernel.drives.volume(directory.drive)?.sectors() {
                Some(_) => name,
                None => Name::from_parts(name.stem(), name.extension()),
            },
        )
    }
}

pub(super) fn unambiguous(name: Name) -> Result<Name, Stop> {
    match name.has_wildcards() {
        true => Err(DiskError::Wildcard.into()),
        false if name.is_valid() => Ok(name),
        false => Err(Stop::Failed),
    }
}
