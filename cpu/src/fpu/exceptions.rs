//! Unmasked exceptions, and the interrupt line.
//!
//! Where engines *stop* at exceptions, the host runs with the guest's masks. So it gives the
//! unmasked response, which handlers count on: Borland's and Microsoft's run the instruction again
//! on the operands that it left. The run ends straight after that instruction.
//!
//! Otherwise the host masks everything, and the caller polls the line when it likes.

use super::environment::{ExceptionPointers, Pointer};
use super::{
    ALWAYS_SET, BUSY, ControlBits, DENORMAL, ERROR_SUMMARY, EXCEPTIONS, Fpu, INTERRUPT_MASK,
    INVALID, Model, PRECISION_AND_ROUNDING,
};

/// Where a polled exception is said to come from. Turbo Pascal 7 prints no message for address 0.
const NOWHERE: Pointer = Pointer {
    segment: 0xF000,
    offset: 0xFFFF,
};

/// The state of the interrupt line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Request {
    None,
    /// These exceptions await the guest's handler.
    Waiting(u16),
    /// The handler has been called, and has yet to clear them.
    Taken,
}

/// What the host's x87 does at an exception.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Response {
    /// The masked response, whatever the guest's control word says.
    AlwaysMasked,
    /// The masked response, since the guest's control word masks everything.
    Masked,
    /// What the guest's control word asks for.
    AsGuest,
}

impl Response {
    /// From the guest's control word to the host's.
    pub fn host_bits(self) -> ControlBits {
        let masks = match self {
            Self::AlwaysMasked | Self::Masked => EXCEPTIONS,
            Self::AsGuest => DENORMAL,
        };
        ControlBits {
            kept: PRECISION_AND_ROUNDING | EXCEPTIONS,
            forced: ALWAYS_SET | masks,
        }
    }
}

impl Fpu {
    /// The exceptions that can interrupt the guest. A denormal operand is not among them: the
    /// libraries unmask that only to redo by hand what the host has done already.
    pub const REPORTED: u16 = EXCEPTIONS & !DENORMAL;

    /// What the host does at an exception, as things stand.
    #[inline]
    pub fn response(&self) -> Response {
        match (self.stops, !self.control & Self::REPORTED) {
            (false, _) => Response::AlwaysMasked,
            (true, 0) => Response::Masked,
            (true, _) => Response::AsGuest,
        }
    }

    /// All that the model and the response depend on, for a quick comparison.
    #[inline]
    pub fn settings(&self) -> u32 {
        let [low, high] = self.control.to_le_bytes();
        u32::from_le_bytes([
            low,
            high,
            self.model.map_or(2, |model| model as u8),
            self.stops.into(),
        ])
    }

    /// Whether the host has just met an unmasked exception. If generated code ran the instruction,
    /// the interpreter must be given it next, and will only take note.
    #[inline]
    pub fn has_faulted(&self) -> bool {
        self.status() & ERROR_SUMMARY != 0
    }

    /// What FSTSW adds to the host's status word, so that a handler knows that the call is for it.
    /// Only instructions that the JIT interprets change it.
    #[inline]
    pub fn request_bits(&self) -> u16 {
        let requesting = match self.stops {
            true => self.unmasked_exceptions() != 0,
            false => self.request == Request::Taken,
        };
        match (requesting, self.model) {
            (false, _) => 0,
            (true, Some(Model::I387)) => ERROR_SUMMARY | BUSY,
            (true, _) => ERROR_SUMMARY,
        }
    }

    pub(crate) fn set_stops(&mut self, stops: bool) {
        self.stops = stops;
        self.update_host_control();
        self.drive_line();
    }

    /// Whether to interrupt the guest now. If so, the status and control words show why.
    #[inline]
    pub(crate) fn take_interrupt(&mut self) -> bool {
        self.latch();
        let Request::Waiting(exceptions) = self.request else {
            return false;
        };
        self.cause = exceptions;
        if !self.stops {
            self.reconstruct();
        }
        self.request = Request::Taken;
        true
    }

    /// Makes the state look as it would have when a polled exception arose.
    #[cold]
    fn reconstruct(&mut self) {
        // An infinity that went on unchecked soon causes an invalid operation. Blame the cause.
        if self.cause != INVALID {
            self.cause &= !INVALID;
        }
        self.set_status(self.status() & !EXCEPTIONS | self.cause);
        self.control &= !self.cause;
        self.pointers = ExceptionPointers::stand_in(NOWHERE);
    }

    /// Remembers an unmasked exception, and says whether the line rose. Turbo Pascal masks and
    /// clears them to print a number, so this comes before any instruction that can.
    #[inline]
    pub(super) fn latch(&mut self) -> bool {
        let rises = self.request == Request::None && self.is_interrupting();
        if rises {
            self.request = Request::Waiting(self.unmasked_exceptions());
        }
        rises
    }

    /// Brings the line up to date after an instruction, and says whether the engine must stop.
    #[inline]
    pub(super) fn drive_line(&mut self) -> bool {
        if self.stops && !self.is_interrupting() {
            self.request = Request::None;
        }
        self.stops && self.latch()
    }

    #[inline]
    fn is_interrupting(&self) -> bool {
        self.unmasked_exceptions() != 0 && self.control & INTERRUPT_MASK == 0
    }

    #[inline]
    pub(super) fn unmasked_exceptions(&self) -> u16 {
        self.status() & !self.control & Self::REPORTED
    }
}
