//! The format of CMD and RSX files.

use std::ops::Range;

use super::{RECORD, records};
use crate::kernel::{CTRL_Z, DosError};
use crate::volume::Name;

const DESCRIPTOR_SIZE: usize = 9;
pub(super) const GROUP_KINDS: usize = 8;
const SHARED_CODE: u8 = 9;

/// Offsets in the header.
const RSX_INDEX: usize = 0x7B;
const FIXUPS: usize = 0x7D;
const FLAGS: usize = 0x7F;

/// The kinds of group, counted from 0.
pub(super) const CODE: usize = 0;
pub(super) const DATA: usize = 1;
pub(super) const EXTRA: usize = 2;

const BASE_PAGE_PARAGRAPHS: u16 = 0x10;

bitflags::bitflags! {
    #[derive(Clone, Copy, Debug)]
    pub(super) struct Flags: u8 {
        const HAS_FIXUPS = 0x80;
        const NEEDS_8087 = 0x40;
        const IS_RSX = 0x10;
    }
}

/// Why a CMD or RSX file cannot be loaded.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Unloadable {
    /// The kernel could not read the file, or allocate memory.
    #[error(transparent)]
    Dos(#[from] DosError),
    /// The file has no bytes.
    #[error("the file is empty")]
    Empty,
    /// The file is text.
    #[error(
        "it is a Windows command script, not a CP/M-86 program; if it keeps to DOS's commands, rename it to .BAT"
    )]
    Script,
    /// The header names no code.
    #[error("its CMD header has no code group; check that it is a CP/M-86 program")]
    NoCodeGroup,
    /// The file has none of the code that its header names.
    #[error("it ends before its code begins; build or copy it again")]
    Truncated,
    /// A fixup names a group that is not there.
    #[error("one of its fixups names a group that it lacks; link it again")]
    BadFixup,
    /// The file is an RSX, and no program.
    #[error("it is an RSX, which only a program can load")]
    IsRsx,
    /// An RSX that goes with the program cannot be loaded.
    #[error("its RSX {0} is missing or damaged; put that beside it")]
    BadRsx(Name),
    /// The program asks for an 8087, and there is none.
    #[error("it needs an 8087; turn that on")]
    Needs8087,
    /// A group must be at this segment, which is in use.
    #[error("it must be loaded at segment {0:04X}h, which is in use")]
    Occupied(u16),
    /// The paragraphs that it needs, and those in the largest free block.
    #[error("not enough memory")]
    NoMemory(u32, u32),
}

/// A part of a program. Sizes are in paragraphs.
#[derive(Clone, Debug)]
pub(super) struct Group {
    /// Where its contents are in the file.
    pub(super) contents: Range<usize>,
    /// The segment that it must have, or 0.
    pub(super) base: u16,
    pub(super) least: u16,
    pub(super) most: u16,
}

/// A word to which a group's segment is added.
pub(super) struct Fixup {
    pub(super) holder: usize,
    pub(super) paragraph: u16,
    pub(super) offset: u8,
    pub(super) target: usize,
}

/// A CMD or RSX file whose header and fixups make sense.
pub struct CmdFile {
    pub(super) bytes: Vec<u8>,
    /// By kind.
    pub(super) groups: [Option<Group>; GROUP_KINDS],
    pub(super) flags: Flags,
}

fn word(bytes: &[u8], at: usize) -> u16 {
    u16::from_le_bytes([bytes[at], bytes[at + 1]])
}

impl CmdFile {
    /// No more of a file than this can matter: its tables are found by a record number in a word.
    pub const LARGEST: usize = 0x1_0000 * RECORD + (1 << 20);

    /// Checks a file's header and fixups.
    pub fn parse(bytes: Vec<u8>) -> Result<Self, Unloadable> {
        match bytes.first() {
            None => return Err(Unloadable::Empty),
            _ if is_text(&bytes) => return Err(Unloadable::Script),
            _ if bytes.len() < RECORD => return Err(Unloadable::Truncated),
            _ => {}
        }
        let mut groups: [Option<Group>; GROUP_KINDS] = Default::default();
        let mut end = RECORD;
        for descriptor in bytes.chunks(DESCRIPTOR_SIZE).take(GROUP_KINDS) {
            let kind = match descriptor[0] {
                0 => continue,
                SHARED_CODE => CODE,
                kind => usize::from(kind) - 1,
            };
            let [length, base, least, most] = [1, 3, 5, 7].map(|at| word(descriptor, at));
            let (start, least) = (end, least.max(length));
            end += usize::from(length) * 16;
            let contents = start.min(bytes.len())..end.min(bytes.len());
            *groups.get_mut(kind).ok_or(Unloadable::NoCodeGroup)? = Some(Group {
                contents,
                base,
                least,
                most: most.max(least),
            });
        }
        let flags = Flags::from_bits_truncate(bytes[FLAGS]);
        let mut file = Self {
            bytes,
            groups,
            flags,
        };
        let code = file.groups[CODE].as_ref().ok_or(Unloadable::NoCodeGroup)?;
        // CP/M-86 loads what there is of a short file, and CRCK4 is three records short.
        if code.contents.is_empty() && end > file.bytes.len() {
            return Err(Unloadable::Truncated);
        }
        if let Some(group) = &mut file.groups[file.base_page_group()] {
            group.least = group.least.max(BASE_PAGE_PARAGRAPHS);
            group.most = group.most.max(group.least);
        }
        let lacks = |kind: usize| file.groups.get(kind).is_none_or(Option::is_none);
        if file
            .fixups()
            .any(|fixup| lacks(fixup.holder) || lacks(fixup.target))
        {
            return Err(Unloadable::BadFixup);
        }
        Ok(file)
    }

    /// Whether code and data share one group, as they did on the 8080.
    pub(super) fn is_8080_model(&self) -> bool {
        self.groups[DATA].is_none()
    }

    pub(super) fn base_page_group(&self) -> usize {
        if self.is_8080_model() { CODE } else { DATA }
    }

    /// The file from a record on.
    fn rest(&self, record: u16) -> &[u8] {
        self.bytes
            .get(usize::from(record) * RECORD..)
            .unwrap_or_default()
    }

    /// The file from the record that a word of the header names, if it names one.
    fn table(&self, at: usize) -> &[u8] {
        match word(&self.bytes, at) {
            0 => &[],
            record => self.rest(record),
        }
    }

    pub(super) fn fixups(&self) -> impl Iterator<Item = Fixup> + '_ {
        let table = if self.flags.contains(Flags::HAS_FIXUPS) {
            self.table(FIXUPS)
        } else {
            &[]
        };
        let kind = |nibble: u8| match nibble {
            SHARED_CODE => CODE,
            _ => usize::from(nibble).wrapping_sub(1),
        };
        let entries = table.as_chunks().0.iter().take_while(|entry| entry[0] != 0);
        entries.map(move |&[kinds, low, high, offset]| Fixup {
            holder: kind(kinds >> 4),
            paragraph: u16::from_le_bytes([low, high]),
            offset,
            target: kind(kinds & 0x0F),
        })
    }

    /// The RSXs that go with the program: the name of each, and its file if that is inside this.
    pub(super) fn attached(&self) -> impl Iterator<Item = (Name, Option<&[u8]>)> {
        const ENTRY_SIZE: usize = 16;
        const END: u16 = 0xFFFF;

        let entries = self
            .table(RSX_INDEX)
            .chunks_exact(ENTRY_SIZE)
            .take(RECORD / ENTRY_SIZE);
        entries
            .take_while(|entry| word(entry, 0) != END)
            .map(|entry| {
                let (record, name) = (word(entry, 0), Name::from_parts(&entry[2..10], b"RSX"));
                (name, (record != 0).then(|| self.rest(record)))
            })
    }
}

/// A header always has zeros in it, and a script has none unless it is marked as UTF-16.
fn is_text(bytes: &[u8]) -> bool {
    let is_textual = |&byte: &u8| records::is_textual(byte) || byte == CTRL_Z;
    bytes.starts_with(b"\xFF\xFE") || bytes.iter().take(RECORD).all(is_textual)
}

/// Whether a COM file is plainly for CP/M on the 8080 or Z80.
///
/// Most such programs start with a jump, which to an 8086 is RET. The rest are known by a call to
/// address 5 just after a function has been put in C, and by no call to DOS or the BDOS.
pub fn is_8080_program(file: &[u8]) -> bool {
    const JUMP: u8 = 0xC3;
    const CALL: u8 = 0xCD;
    const LOAD_C: u8 = 0x0E;

    if let [JUMP, low, high, ..] = *file {
        return (0x103..0x100 + file.len()).contains(&u16::from_le_bytes([low, high]).into());
    }
    let calls_5 = |at: usize| {
        matches!(file[at..], [CALL | JUMP, 5, 0, ..])
            && file[at.saturating_sub(8)..at].contains(&LOAD_C)
    };
    let interrupts = |pair: &[u8]| matches!(pair, [CALL, 0x10 | 0x20 | 0x21 | super::VECTOR]);
    !file.windows(2).any(interrupts) && (0..file.len()).any(calls_5)
}
