//! The 8087 and the 387, which compute on the host's x87 at the full 80 bits.
//!
//! This file has the state. [`encoding`] sorts the instructions, [`execute`] carries them out,
//! [`environment`] has the formats of FSTENV, and [`exceptions`] drives the interrupt line.

mod access;
mod encoding;
mod environment;
mod exceptions;
mod execute;
mod host;

pub use self::encoding::Model;
pub(crate) use self::encoding::Operand;
use self::environment::ExceptionPointers;
pub(crate) use self::environment::{Format, Pointer};
use self::exceptions::Request;
pub use self::exceptions::Response;
pub(crate) use self::execute::Escape;

/// The size of the host's image, and of the largest operand.
pub(crate) const IMAGE_SIZE: usize = 108;
const REGISTER_SIZE: usize = 10;

// Offsets in the host's image.
const CONTROL: usize = 0;
const STATUS: usize = 4;
const TAGS: usize = 8;
const REGISTERS: usize = 28;

// Bits of both the control and the status word.
const EXCEPTIONS: u16 = 0x003F;
const INVALID: u16 = 0x0001;
const DENORMAL: u16 = 0x0002;
const PRECISION: u16 = 0x0020;

// Bits of the control word.
const ALWAYS_SET: u16 = 0x0040;
/// The 8087's alone.
const INTERRUPT_MASK: u16 = 0x0080;
const PRECISION_AND_ROUNDING: u16 = 0x0F00;
/// Kept, and never obeyed. That is how programs tell a 387 from a 287.
const INFINITY_CONTROL: u16 = 0x1000;

// Bits of the status word.
const ERROR_SUMMARY: u16 = 0x0080;
const CONDITION_AND_TOP: u16 = 0x7F00;
const BUSY: u16 = 0x8000;
const TOP_SHIFT: u32 = 11;

const INITIAL_CONTROL: u16 = 0x03FF;
const ALL_EMPTY: u16 = 0xFFFF;

/// The state of the coprocessor.
///
/// The fields are private because the host loads `image` as it stands: one with an unmasked
/// exception pending would raise a signal.
#[derive(Clone, Debug, Eq)]
#[repr(C, align(16))]
pub struct Fpu {
    /// What the host's FNSAVE stores, in the 32-bit layout. Its control word masks every exception
    /// whose flag is set, and its pointers mean nothing.
    image: [u8; IMAGE_SIZE],
    /// The control word as FSTCW gives it.
    control: u16,
    model: Option<Model>,
    /// Whether engines stop at an unmasked exception.
    stops: bool,
    request: Request,
    /// The exceptions for which the handler was last called.
    cause: u16,
    pointers: ExceptionPointers,
}

impl Fpu {
    /// Where the host's image is, for generated code to load and save.
    pub const IMAGE_OFFSET: usize = std::mem::offset_of!(Self, image);
    /// Where the guest's control word is.
    pub const CONTROL_OFFSET: usize = std::mem::offset_of!(Self, control);

    /// Fits a freshly reset coprocessor, or none. Only x86-64 hosts can fit one.
    pub(crate) fn fit(&mut self, model: Option<Model>) {
        self.model = model.filter(|_| cfg!(target_arch = "x86_64"));
        self.image = [0; IMAGE_SIZE];
        (self.request, self.cause) = (Request::None, 0);
        self.initialise();
    }

    /// What is fitted.
    #[inline]
    pub fn model(&self) -> Option<Model> {
        self.model
    }

    /// The guest's control word.
    pub fn control(&self) -> u16 {
        self.control
    }

    /// The bits that matter of the control word in the image.
    pub fn host_control(&self) -> u16 {
        self.word(CONTROL) & (PRECISION_AND_ROUNDING | EXCEPTIONS)
    }

    /// The host's status word.
    #[inline]
    pub fn status(&self) -> u16 {
        self.word(STATUS)
    }

    /// The tag word.
    pub fn tags(&self) -> u16 {
        self.word(TAGS)
    }

    /// The registers, ST(0) first.
    pub fn registers(&self) -> &[[u8; REGISTER_SIZE]] {
        self.image[REGISTERS..].as_chunks().0
    }

    fn initialise(&mut self) {
        self.set_status(0);
        self.set_control(INITIAL_CONTROL);
        self.set_word(TAGS, ALL_EMPTY);
        self.pointers = ExceptionPointers::default();
    }

    fn set_control(&mut self, control: u16) {
        let model = self.model.unwrap_or(Model::I8087);
        self.control = model.control_bits().apply(control);
        self.update_host_control();
    }

    /// The image lists the registers from the top of the stack, so they move when the top does.
    fn set_status(&mut self, status: u16) {
        let moved = (status >> TOP_SHIFT).wrapping_sub(self.status() >> TOP_SHIFT) % 8;
        self.image[REGISTERS..].rotate_left(usize::from(moved) * REGISTER_SIZE);
        self.set_word(STATUS, status & !(ERROR_SUMMARY | BUSY));
        self.update_host_control();
        if self.request == Request::Taken && status & self.cause == 0 {
            self.request = Request::None;
        }
    }

    fn update_host_control(&mut self) {
        let control = self.response().host_bits().apply(self.control);
        self.set_word(CONTROL, control | self.status() & EXCEPTIONS);
    }

    #[inline]
    fn word(&self, offset: usize) -> u16 {
        u16::from_le_bytes([self.image[offset], self.image[offset + 1]])
    }

    fn set_word(&mut self, offset: usize, value: u16) {
        self.image[offset..offset + 2].copy_from_slice(&value.to_le_bytes());
    }
}

/// How one control word is made from another.
#[derive(Clone, Copy, Debug)]
pub struct ControlBits {
    /// The bits that are copied.
    pub kept: u16,
    /// The bits that are set.
    pub forced: u16,
}

impl ControlBits {
    fn apply(self, control: u16) -> u16 {
        control & self.kept | self.forced
    }
}

impl Model {
    /// From the operand of FLDCW to what FSTCW gives back.
    pub fn control_bits(self) -> ControlBits {
        let (kept, forced) = match self {
            Self::I8087 => (u16::MAX, 0),
            Self::I387 => (
                INFINITY_CONTROL | PRECISION_AND_ROUNDING | EXCEPTIONS,
                ALWAYS_SET,
            ),
        };
        ControlBits { kept, forced }
    }
}

impl Default for Fpu {
    fn default() -> Self {
        let mut fpu = Self {
            image: [0; IMAGE_SIZE],
            control: 0,
            model: None,
            stops: false,
            request: Request::None,
            cause: 0,
            pointers: ExceptionPointers::default(),
        };
        fpu.initialise();
        fpu
    }
}

impl PartialEq for Fpu {
    fn eq(&self, other: &Self) -> bool {
        let words = |fpu: &Self| [fpu.control, fpu.host_control(), fpu.status(), fpu.tags()];
        let line = |fpu: &Self| (fpu.model, fpu.stops, fpu.request, fpu.cause, fpu.pointers);
        words(self) == words(other)
            && line(self) == line(other)
            && self.registers() == other.registers()
    }
}
