//! Where the drivers keep things in guest memory, and the stubs through which guests reach them.
//!
//! Nothing is taken from conventional memory. Each stub is one HLT, which stops the engine; its
//! linear address says which stub it was. Protected mode sees the same bytes through a selector.

use dosplus_bus::{FarPtr, Linear, Linear32, Memory};

/// The stubs. The segment opens with the header of the EMS driver, where programs look for it.
pub(crate) const STUBS: u16 = 0xC800;
/// The real-mode stack, which also holds the short arguments of translated calls.
pub(crate) const REAL_STACK: u16 = 0xC900;
pub(crate) const REAL_STACK_SIZE: u16 = 0x8000;
/// The buffer for long arguments.
pub(crate) const BUFFER: FarPtr = FarPtr::new(0xD100, 0);
pub(crate) const BUFFER_SIZE: u32 = 0xF000;
pub(crate) const PAGE_FRAME: u16 = 0xE000;

pub(crate) const GDT: Linear32 = Linear32(Memory::EXTENDED_START);
pub(crate) const LDT: Linear32 = Linear32(0x12_0000);
/// The stack on which clients handle exceptions, hardware interrupts and callbacks.
pub(crate) const LOCKED_STACK: Linear32 = Linear32(0x13_0000);
/// Where the memory that XMS and DPMI give out begins.
pub(crate) const POOL: u32 = 0x14_0000;

/// A short jump and three NOPs, which programs patch to hook the XMS driver, and then its stub.
pub(crate) const XMS_ENTRY: FarPtr = FarPtr::new(STUBS, FIRST_STUB - 5);
/// A far return, and one for 32-bit callers.
pub(crate) const RETURN_16: FarPtr = FarPtr::new(STUBS, 0x21);
pub(crate) const RETURN_32: FarPtr = FarPtr::new(STUBS, 0x20);

const FIRST_STUB: u16 = 0x30;

/// A way into a driver.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stub {
    Xms,
    /// INT 67h.
    Ems,
    /// The return address of a routine that EMS function 56h calls.
    EmsReturn,
    /// INT 15h.
    System,
    /// INT 2Fh.
    Multiplex,
    /// A client's first switch to protected mode.
    Enter,
    RawToProtected,
    /// The return address of the real-mode call at this depth.
    RealReturn(u8),
    Callback(u8),
    // The rest are for protected mode.
    RawToReal,
    XmsFromProtected,
    /// The entry that INT 2Fh 168Ah gives for "MS-DOS".
    Vendor,
    CallbackReturn,
    InterruptReturn,
    ExceptionReturn,
    ExtendedExceptionReturn,
    DefaultInterrupt(u8),
    DefaultException(u8),
}

impl Stub {
    /// The first 256 bytes hold these, and each further 256 hold one of the families.
    const SINGLE: [Self; 14] = [
        Self::Xms,
        Self::Ems,
        Self::EmsReturn,
        Self::System,
        Self::Multiplex,
        Self::Enter,
        Self::RawToProtected,
        Self::RawToReal,
        Self::XmsFromProtected,
        Self::Vendor,
        Self::CallbackReturn,
        Self::InterruptReturn,
        Self::ExceptionReturn,
        Self::ExtendedExceptionReturn,
    ];
    const FAMILIES: [fn(u8) -> Self; 4] = [
        Self::RealReturn,
        Self::Callback,
        Self::DefaultInterrupt,
        Self::DefaultException,
    ];

    pub(crate) fn address(self) -> FarPtr {
        let [family, member] = match self {
            Self::RealReturn(depth) => [1, depth],
            Self::Callback(number) => [2, number],
            Self::DefaultInterrupt(vector) => [3, vector],
            Self::DefaultException(vector) => [4, vector],
            _ => {
                let before = Self::SINGLE.iter().take_while(|&&stub| stub != self);
                [0, before.count() as u8]
            }
        };
        FarPtr::new(STUBS, FIRST_STUB + u16::from_be_bytes([family, member]))
    }

    /// The stub whose HLT ends at `next`, unless the HLT was the guest's own.
    pub(crate) fn before(next: Linear32) -> Option<Self> {
        let first = u32::from(STUBS) * 16 + u32::from(FIRST_STUB);
        let index = next.0.checked_sub(first + 1)? as usize;
        match index / 256 {
            0 => Self::SINGLE.get(index).copied(),
            family => Some(Self::FAMILIES.get(family - 1)?(index as u8)),
        }
    }

    /// Points a vector at the stub, and returns where it pointed.
    pub(crate) fn hook(self, memory: &mut Memory, vector: u8) -> FarPtr {
        let previous = memory.read_far(vector_address(vector));
        memory.write_far(vector_address(vector), self.address());
        previous
    }
}

/// Where a vector is in the real-mode table.
pub(crate) const fn vector_address(vector: u8) -> Linear {
    Linear::new(vector as u32 * 4)
}

pub(crate) fn write_stubs(memory: &mut Memory) {
    const HLT: u8 = 0xF4;

    let count = 256 * (1 + Stub::FAMILIES.len());
    memory.fill(FarPtr::new(STUBS, FIRST_STUB), count, HLT);
    memory.write_bytes(XMS_ENTRY, &[0xEB, 0x03, 0x90, 0x90, 0x90]);
    memory.write_bytes(RETURN_32, &[0x66, 0xCB]);
}

/// Writes the header of a character device, by whose name programs know that there is EMS.
pub(crate) fn write_ems_header(memory: &mut Memory) {
    const CHARACTER_DEVICE_WITH_IOCTL: u16 = 0xC000;

    let header = FarPtr::new(STUBS, 0);
    memory.write_u32(header, u32::MAX);
    let entry = RETURN_16.offset;
    for (offset, word) in [(4, CHARACTER_DEVICE_WITH_IOCTL), (6, entry), (8, entry)] {
        memory.write_u16(header.plus(offset), word);
    }
    memory.write_bytes(header.plus(10), b"EMMXXXX0");
}
