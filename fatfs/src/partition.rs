//! The partition table of a hard disk.

use alloc::vec::Vec;

use crate::layout::{boot, long};
use crate::{BlockDevice, Result};

const TABLE: usize = 0x1BE;
const ENTRY_SIZE: usize = 16;
const FIRST_LOGICAL: u8 = 5;
/// Extended partitions are a linked list, which damage could make endless.
const MOST_TABLES: usize = 32;

/// A part of a hard disk.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Partition {
    /// As Linux counts: 1 to 4 by its place in the first table, and logical ones from 5.
    pub number: u8,
    /// The type byte.
    pub kind: u8,
    /// Its offset in bytes.
    pub start: u64,
    /// Its length in bytes.
    pub length: u64,
}

impl Partition {
    /// The partitions of a device, primary and then logical. None if it has no table.
    pub fn list(device: &mut impl BlockDevice) -> Result<Vec<Self>> {
        let (mut found, mut sector) = (Vec::new(), [0; boot::SIZE]);
        let (mut table_at, mut extended_at, mut logical) = (0, None, FIRST_LOGICAL..);
        for _ in 0..MOST_TABLES {
            device.read_at(table_at, &mut sector)?;
            let entries = sector[TABLE..boot::SIGNATURE].chunks_exact(ENTRY_SIZE);
            let is_signed = sector[boot::SIGNATURE..] == boot::BOOTABLE;
            if !is_signed || entries.clone().any(|entry| entry[0] & 0x7F != 0) {
                break;
            }
            let mut next = None;
            for (primary, entry) in (1..).zip(entries) {
                let [start, length] = [8, 12].map(|at| u64::from(long(entry, at)) * 512);
                match entry[4] {
                    kind if kind == 0 || start == 0 => {}
                    0x05 | 0x0F | 0x15 | 0x1F | 0x85 => {
                        next = Some(extended_at.unwrap_or(0) + start);
                    }
                    kind => found.push(Self {
                        number: extended_at.and_then(|_| logical.next()).unwrap_or(primary),
                        kind,
                        start: table_at + start,
                        length,
                    }),
                }
            }
            let Some(next) = next else { break };
            extended_at.get_or_insert(next);
            table_at = next;
        }
        Ok(found)
    }

    /// Whether its type is one of FAT's, hidden or not.
    pub(crate) fn is_fat(&self) -> bool {
        const HIDDEN: u8 = 0x10;
        matches!(self.kind & !HIDDEN, 0x01 | 0x04 | 0x06 | 0x0E | 0x0B | 0x0C)
    }
}
