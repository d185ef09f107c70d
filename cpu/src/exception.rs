//! What a 386 raises when an instruction cannot go on.

use dosplus_bus::Linear32;

use crate::{Cpu, Exit};

/// An exception that a 386 leaves to its caller, as [`Cpu::cause`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, thiserror::Error)]
#[error("{} (exception {vector:02X}h)", self.name())]
#[non_exhaustive]
pub struct Exception {
    /// Its number.
    pub vector: u8,
    /// The selector at fault, less its two low bits. For a page fault, 4 or, if it wrote, 6.
    pub error_code: u16,
    /// For a page fault, the address at which there is no memory.
    pub address: Linear32,
}

impl Cpu {
    /// What is behind the latest [`Exit::Exception`]. After [`Exit::Interrupt`] only the vector is
    /// set, and after [`Exit::Watchpoint`] it is a debug trap with the address.
    #[inline]
    pub fn cause(&self) -> Exception {
        self.cause
    }

    pub(crate) fn stop_for(&mut self, exit: Exit, cause: Exception) -> Exit {
        self.cause = cause;
        exit
    }
}

impl Exception {
    /// A division by zero, or a quotient that does not fit.
    pub const DIVIDE_ERROR: u8 = 0x00;
    /// An instruction has run with TF set.
    pub const DEBUG: u8 = 0x01;
    /// BOUND has found an index out of range.
    pub const BOUND: u8 = 0x05;
    /// The processor has no such instruction.
    pub const INVALID_OPCODE: u8 = 0x06;
    /// An ESC instruction is to be emulated.
    pub const NO_FPU: u8 = 0x07;
    /// A segment that is not present was loaded.
    pub const NOT_PRESENT: u8 = 0x0B;
    /// SS is not present, or an access went beyond its limit.
    pub const STACK: u8 = 0x0C;
    /// Any other breach of a limit, a right or a privilege.
    pub const PROTECTION: u8 = 0x0D;
    /// An access went beyond the end of memory.
    pub const PAGE: u8 = 0x0E;

    pub(crate) const GENERAL: Self = Self::new(Self::PROTECTION, 0);

    /// An exception with no address.
    #[inline]
    pub const fn new(vector: u8, error_code: u16) -> Self {
        Self {
            vector,
            error_code,
            address: Linear32(0),
        }
    }

    pub(crate) const fn watchpoint(address: Linear32) -> Self {
        Self {
            address,
            ..Self::new(Self::DEBUG, 0)
        }
    }

    pub(crate) const fn page_fault(address: Linear32, access: crate::Access) -> Self {
        const USER: u16 = 4;
        Self {
            vector: Self::PAGE,
            error_code: USER | (access as u16) << 1,
            address,
        }
    }

    fn name(&self) -> &'static str {
        match self.vector {
            Self::DIVIDE_ERROR => "divide error",
            Self::DEBUG => "debug trap",
            0x03 => "breakpoint",
            0x04 => "overflow",
            Self::BOUND => "index out of bounds",
            Self::INVALID_OPCODE => "invalid opcode",
            Self::NO_FPU => "no coprocessor",
            Self::NOT_PRESENT => "segment not present",
            Self::STACK => "stack fault",
            Self::PROTECTION => "general protection fault",
            Self::PAGE => "page fault",
            0x10 => "coprocessor error",
            _ => "fault",
        }
    }
}
