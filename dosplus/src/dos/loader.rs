//! COM and EXE files, which are told apart by their signature and never by their name.

use dosplus_bdos::calls::is_8080_program;
use dosplus_bdos::kernel::{Block, DosError, DosPath, Psp};
use dosplus_bus::{FarPtr, Memory};

use super::Call;
use super::lineage::Fingerprint;
use crate::LoadError;

const PAGE: usize = 512;
const HEADER_SIZE: usize = 0x1C;
const LARGEST_COM: usize = 0x1_0000 - Psp::SIZE;

/// Why a program cannot be started.
pub(crate) enum Refusal {
    Dos(DosError),
    Unfit(LoadError),
}

impl From<DosError> for Refusal {
    fn from(error: DosError) -> Self {
        Self::Dos(error)
    }
}

impl From<LoadError> for Refusal {
    fn from(cause: LoadError) -> Self {
        Self::Unfit(cause)
    }
}

impl From<Refusal> for DosError {
    fn from(refusal: Refusal) -> Self {
        match refusal {
            Refusal::Dos(error) => error,
            Refusal::Unfit(LoadError::OutOfMemory { .. } | LoadError::TooLarge) => {
                Self::OutOfMemory
            }
            Refusal::Unfit(_) => Self::InvalidFormat,
        }
    }
}

/// Where a loaded program starts.
pub(super) struct Entry {
    pub(super) code: FarPtr,
    pub(super) stack: FarPtr,
}

/// An EXE header. Sizes are in bytes, and segments count from the start of the image.
struct Header {
    size: usize,
    /// Where the image ends in the file. As in DOS this is a whole page, since early linkers
    /// left the length of the last one wrong.
    end: usize,
    relocations: std::ops::Range<usize>,
    least_extra: u16,
    most_extra: u16,
    code: FarPtr,
    stack: FarPtr,
}

impl Header {
    /// The header, if the file has the signature of one. IBM Pascal 1 writes that backwards.
    fn parse(file: &[u8]) -> Result<Option<Self>, LoadError> {
        if !matches!(file, [b'M', b'Z', ..] | [b'Z', b'M', ..]) {
            return Ok(None);
        }
        if file.len() < HEADER_SIZE {
            return Err(LoadError::Damaged("it ends inside its EXE header"));
        }
        let [
            _,
            _,
            pages,
            count,
            size,
            least_extra,
            most_extra,
            ss,
            sp,
            _,
            ip,
            cs,
            table,
        ] = std::array::from_fn(|index| u16::from_le_bytes([file[2 * index], file[2 * index + 1]]));
        Ok(Some(Self {
            size: usize::from(size) * 16,
            end: usize::from(pages & 0x7FF) * PAGE,
            relocations: table.into()..usize::from(table) + 4 * usize::from(count),
            least_extra,
            most_extra,
            code: FarPtr::new(cs, ip),
            stack: FarPtr::new(ss, sp),
        }))
    }

    /// Whether pages that the program needs are missing. Mere shortness is no fault: Digital
    /// Research's linker counts bytes that it never writes.
    fn is_cut_short(&self, file: &[u8]) -> bool {
        let is_missing =
            |at: FarPtr| (file.len()..self.end).contains(&(self.size + at.linear().get() as usize));
        file.len() + PAGE <= self.end
            && (is_missing(self.code) || self.references(file).any(is_missing))
    }

    /// The words of the image that hold a segment.
    fn references(&self, file: &[u8]) -> impl Iterator<Item = FarPtr> {
        let table = file.get(self.relocations.clone()).unwrap_or_default();
        let entries = table.as_chunks().0.iter();
        entries.map(|&[a, b, c, d]| {
            FarPtr::new(u16::from_le_bytes([c, d]), u16::from_le_bytes([a, b]))
        })
    }

    fn image_paragraphs(&self) -> u16 {
        ((self.end - self.size) / 16) as u16
    }
}

/// A program's file.
pub(super) struct Program {
    file: Vec<u8>,
    header: Option<Header>,
    pub(super) fingerprint: Fingerprint,
}

impl Program {
    pub(super) fn read(call: &mut Call, path: &DosPath) -> Result<Self, Refusal> {
        let kernel = &mut call.kernel;
        if kernel.device_at(path)?.is_some() {
            return Err(DosError::FileNotFound.into());
        }
        let mut header = Ok(None);
        // Overlays and debugging information may follow the image, and are left unread.
        let (file, size) = kernel.read_sized_file(path, |start| {
            header = Header::parse(start);
            match &header {
                Ok(Some(header)) => header.end.max(header.relocations.end),
                _ => Memory::SIZE,
            }
        })?;
        let (header, fingerprint) = (header?, Fingerprint::of(size, &file));
        let fault = match &header {
            None if file.is_empty() => LoadError::Empty,
            Some(header) if header.size >= header.end.min(file.len()) => {
                LoadError::Damaged("nothing follows its EXE header")
            }
            Some(header)
                if !header.relocations.is_empty() && header.relocations.end > file.len() =>
            {
                LoadError::Damaged("it ends inside its relocation table")
            }
            Some(header) if header.is_cut_short(&file) => LoadError::Damaged("its end is missing"),
            _ => {
                return Ok(Self {
                    file,
                    header,
                    fingerprint,
                });
            }
        };
        Err(fault.into())
    }

    /// The least memory that the process can have and the most that it wants, prefix included.
    pub(super) fn paragraphs(&self, switches: &super::Switches) -> Result<(u32, u32), LoadError> {
        const PARAGRAPHS_IN_KIB: u32 = 64;
        /// A COM file's stack needs some room.
        const STACK: usize = 0x100;

        let (least, most) = match &self.header {
            None if self.file.len() > LARGEST_COM => return Err(LoadError::TooLarge),
            None => {
                let least = (self.file.len() + STACK).min(LARGEST_COM).div_ceil(16) as u32;
                match u32::from(switches.com_kib) * PARAGRAPHS_IN_KIB {
                    0 => (least, u32::from(u16::MAX)),
                    size => (least, least.max(size - u32::from(Psp::PARAGRAPHS))),
                }
            }
            Some(header) => {
                let most = if header.most_extra == 0 {
                    u16::MAX
                } else {
                    header.most_extra
                };
                let image = u32::from(header.image_paragraphs());
                let least = image + u32::from(header.least_extra);
                let added = u32::from(switches.exe_extra_kib) * PARAGRAPHS_IN_KIB;
                (least, (image + u32::from(most)).max(least + added))
            }
        };
        Ok((
            least + u32::from(Psp::PARAGRAPHS),
            most + u32::from(Psp::PARAGRAPHS),
        ))
    }

    /// Loads the program into a block that starts with its prefix.
    pub(super) fn load(&self, memory: &mut Memory, block: Block) -> Entry {
        let psp = Psp(block.segment);
        let start = match &self.header {
            // LINK /HIGH asks for the top of memory this way.
            Some(header) if header.most_extra == 0 => block.end() - header.image_paragraphs(),
            _ => psp.0 + Psp::PARAGRAPHS,
        };
        self.place(memory, start, start);
        let Some(header) = &self.header else {
            // The zero on the stack lets RET reach the INT 20h at the start of the prefix.
            let stack = psp.field(block.size.min(0x1000).wrapping_mul(16).wrapping_sub(2));
            memory.write_u16(stack, 0);
            return Entry {
                code: psp.field(Psp::SIZE as u16),
                stack,
            };
        };
        Entry {
            code: rebased(header.code, start),
            stack: rebased(header.stack, start),
        }
    }

    /// Copies the image to `segment`, and adds `relocation` to the segment references in it.
    pub(super) fn place(&self, memory: &mut Memory, segment: u16, relocation: u16) {
        let Some(header) = &self.header else {
            return memory.write_bytes(FarPtr::new(segment, 0), &self.file);
        };
        let image = &self.file[header.size..header.end.min(self.file.len())];
        memory.write_bytes(FarPtr::new(segment, 0), image);
        for at in header.references(&self.file).map(|at| rebased(at, segment)) {
            // Unlike `write_u16`, this touches no page of the watch map while nothing is watched.
            memory.write_bytes(
                at,
                &memory.read_u16(at).wrapping_add(relocation).to_le_bytes(),
            );
        }
    }
}

fn rebased(pointer: FarPtr, segment: u16) -> FarPtr {
    FarPtr::new(pointer.segment.wrapping_add(segment), pointer.offset)
}

/// Whether a file is source or the like. Some COM files are made to be printable, for mailing, and
/// CMD files have their own check.
fn is_text(path: &DosPath, file: &[u8]) -> bool {
    let is_plain = |byte: &u8| matches!(byte, b'\t' | b'\n' | b'\r' | 0x0C | 0x1A | b' '..=b'~');
    path.name()
        .is_none_or(|name| !matches!(name.extension(), b"COM" | b"CMD"))
        && !file.is_empty()
        && file.iter().all(is_plain)
}

/// Whether the stub of a Windows or OS/2 file calls DOS for more than a message and an exit, as
/// those do that start an extender: Borland's 32RTM, Phar Lap's TNT, HX.
fn does_more_than_complain(stub: &[u8]) -> bool {
    const INT_21: [u8; 2] = [0xCD, 0x21];
    const MOST_CALLS_TO_COMPLAIN: usize = 3;

    stub.windows(2).filter(|&code| code == INT_21).count() > MOST_CALLS_TO_COMPLAIN
}

/// Refuses a file that DOS would start, but that the user cannot have meant to run.
pub(super) fn vet(call: &mut Call, path: &DosPath) -> Result<(), Refusal> {
    const NEW_HEADER: usize = 0x3C;
    /// An image this short only says that it needs another system. A longer one is a real DOS
    /// program, as in Microsoft's tools for both DOS and OS/2.
    const LONGEST_STUB: usize = 2048;

    let start = call
        .kernel
        .read_file(path, |start| match Header::parse(start) {
            Ok(None) => LARGEST_COM,
            _ => 2 * LONGEST_STUB,
        })?;
    let kind = match (&start[..], Header::parse(&start)?) {
        ([0x7F, b'E', b'L', b'F', ..], _) => "a Linux (ELF) program",
        ([0xCE | 0xCF, 0xFA, 0xED, 0xFE, ..], _) => "a macOS program",
        ([b'#', b'!', b'/' | b' ', ..], _) => "a Unix script",
        (_, Some(header))
            if header.relocations.start > NEW_HEADER || header.relocations.is_empty() =>
        {
            let field = start.get(NEW_HEADER..).and_then(<[u8]>::first_chunk);
            let offset = field.map_or(0, |&field| u32::from_le_bytes(field) as usize);
            match start.get(offset..) {
                _ if does_more_than_complain(start.get(..offset).unwrap_or_default()) => {
                    return Ok(());
                }
                Some([b'P', b'E', 0, 0, ..]) => "a Windows (PE) program",
                Some([b'N', b'E', ..]) if header.end <= LONGEST_STUB => {
                    "a 16-bit Windows or OS/2 (NE) program"
                }
                _ => return Ok(()),
            }
        }
        ([b'P', b'K', 3, 4, ..], _) => "a ZIP archive",
        (file, None) if is_text(path, file) => "a text file",
        (file, None) if !super::cmd::is_cmd(path) && is_8080_program(file) => {
            "a CP/M program for the 8080 or Z80"
        }
        _ => return Ok(()),
    };
    Err(LoadError::Foreign(kind).into())
}
