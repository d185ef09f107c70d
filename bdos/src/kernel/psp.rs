//! The program segment prefix, and the handle table that it points to.

use dosplus_bus::{FarPtr, Memory};

use super::{DosError, FileNo};

/// The mark of a free slot in a handle table.
const FREE: u8 = 0xFF;

/// A process, named by the segment of its prefix.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Psp(pub u16);

/// A process's number for an open file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Handle(pub u16);

impl Handle {
    /// Standard input.
    pub const INPUT: Self = Self(0);
    /// Standard output.
    pub const OUTPUT: Self = Self(1);
    /// Standard error.
    pub const ERROR: Self = Self(2);
    /// The serial port.
    pub const AUXILIARY: Self = Self(3);
    /// The printer.
    pub const PRINTER: Self = Self(4);
}

impl Psp {
    /// The size of a prefix in bytes.
    pub const SIZE: usize = 0x100;
    /// The size of a prefix in paragraphs.
    pub const PARAGRAPHS: u16 = 0x10;
    /// The slots in the table that the prefix itself holds.
    pub const OWN_HANDLES: u16 = 20;

    /// The offset of the segment past the program's memory.
    pub const MEMORY_END: u16 = 0x02;
    /// The offset of the far call for programs that come from CP/M.
    pub const CALL_5: u16 = 0x05;
    /// The saved vectors 22h, 23h and 24h. The first is where control goes at the end.
    pub const SAVED_VECTORS: u16 = 0x0A;
    /// The offset of the parent's prefix.
    pub const PARENT: u16 = 0x16;
    /// The offset of the prefix's own handle table.
    pub const HANDLES: u16 = 0x18;
    /// The offset of the environment's segment.
    pub const ENVIRONMENT: u16 = 0x2C;
    /// The offset of SS:SP as they were when the process last started a child.
    pub const SAVED_STACK: u16 = 0x2E;
    pub(crate) const HANDLE_COUNT: u16 = 0x32;
    /// The offset of the pointer to the handle table.
    pub const HANDLE_TABLE: u16 = 0x34;
    /// The offset of SHARE's pointer to the previous prefix.
    pub const PREVIOUS: u16 = 0x38;
    /// The offset of the DOS version that the process is told.
    pub const VERSION: u16 = 0x40;
    /// The offset of `INT 21h; RETF`.
    pub const DISPATCHER: u16 = 0x50;
    /// The offset of the first argument, as an FCB.
    pub const FIRST_FCB: u16 = 0x5C;
    /// The offset of the second argument, as an FCB.
    pub const SECOND_FCB: u16 = 0x6C;
    /// The offset of the command tail, which is also the first transfer address.
    pub const TAIL: u16 = 0x80;

    /// The address of the field at `offset`.
    #[inline]
    pub const fn field(self, offset: u16) -> FarPtr {
        FarPtr::new(self.0, offset)
    }

    /// The process that started this one. The first is its own parent.
    pub fn parent(self, memory: &Memory) -> Self {
        Self(memory.read_u16(self.field(Self::PARENT)))
    }

    /// The segment of the environment.
    pub fn environment(self, memory: &Memory) -> u16 {
        memory.read_u16(self.field(Self::ENVIRONMENT))
    }

    /// The slots in the handle table.
    #[inline]
    pub fn handle_count(self, memory: &Memory) -> u16 {
        memory.read_u16(self.field(Self::HANDLE_COUNT))
    }

    /// The file behind a handle. The table is read each time: MS COBOL 5 edits it.
    #[inline]
    pub fn file(self, memory: &Memory, handle: Handle) -> Result<FileNo, DosError> {
        match memory.read_u8(self.slot(memory, handle)?) {
            FREE => Err(DosError::InvalidHandle),
            number => Ok(FileNo(number)),
        }
    }

    /// Points a handle at a file or frees it, and neither opens nor closes anything.
    pub fn set_file(
        self,
        memory: &mut Memory,
        handle: Handle,
        file: Option<FileNo>,
    ) -> Result<(), DosError> {
        memory.write_u8(self.slot(memory, handle)?, file.map_or(FREE, |file| file.0));
        Ok(())
    }

    /// The lowest handle not in use, even if that is a standard one.
    pub fn free_handle(self, memory: &Memory) -> Result<Handle, DosError> {
        let mut handles = (0..self.handle_count(memory)).map(Handle);
        handles
            .find(|&handle| self.file(memory, handle).is_err())
            .ok_or(DosError::TooManyOpenFiles)
    }

    /// Points the process at a handle table, which is not filled in.
    pub fn set_handle_table(self, memory: &mut Memory, table: FarPtr, count: u16) {
        memory.write_u16(self.field(Self::HANDLE_COUNT), count);
        memory.write_far(self.field(Self::HANDLE_TABLE), table);
    }

    /// Gives the process the prefix's own table, with every slot free.
    pub fn clear_handles(self, memory: &mut Memory) {
        memory.fill(self.field(Self::HANDLES), Self::OWN_HANDLES.into(), FREE);
        self.set_handle_table(memory, self.field(Self::HANDLES), Self::OWN_HANDLES);
    }

    #[inline]
    fn slot(self, memory: &Memory, handle: Handle) -> Result<FarPtr, DosError> {
        match handle.0 < self.handle_count(memory) {
            true => Ok(memory
                .read_far(self.field(Self::HANDLE_TABLE))
                .plus(handle.0)),
            false => Err(DosError::InvalidHandle),
        }
    }
}
