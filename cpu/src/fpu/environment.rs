//! The state as FSTENV and FSAVE store it, and as a saved case holds it.

use super::encoding::REPEAT_EXCEPTION;
use super::exceptions::Request;
use super::{EXCEPTIONS, Escape, Fpu, IMAGE_SIZE, Model, REGISTER_SIZE, REGISTERS, TAGS};

/// An environment is this many words, or double words.
const FIELDS: usize = 7;
const OPCODE_BITS: u32 = 0x7FF;
/// The upper half of a double word that holds only a word.
const RESERVED: u32 = 0xFFFF_0000;

/// The layout of an environment, which follows the processor's mode and operand size.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Format {
    /// Pointers are a selector and an offset, and not a linear address.
    pub(crate) protected: bool,
    pub(crate) wide: bool,
}

impl Format {
    /// The one that leaves nothing out.
    const FULL: Self = Self {
        protected: true,
        wide: true,
    };

    fn field_size(self) -> usize {
        if self.wide { 4 } else { 2 }
    }

    pub(super) fn environment_size(self) -> usize {
        FIELDS * self.field_size()
    }

    pub(super) fn state_size(self) -> usize {
        self.environment_size() + 8 * REGISTER_SIZE
    }
}

/// A segment or selector, and an offset.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Pointer {
    pub(crate) segment: u16,
    pub(crate) offset: u32,
}

impl Pointer {
    /// In real mode, the second field has the top of the linear address from bit 12 on.
    fn to_fields(self, format: Format) -> [u32; 2] {
        let linear = self.offset.wrapping_add(u32::from(self.segment) << 4);
        match format.protected {
            true => [self.offset, self.segment.into()],
            false => [linear | RESERVED, linear >> 16 << 12],
        }
    }

    fn from_fields([first, second]: [u32; 2], format: Format) -> Self {
        let (segment, offset) = match format.protected {
            true => (second as u16, first),
            false => (0, second >> 12 << 16 | first & !RESERVED),
        };
        Self { segment, offset }
    }
}

/// The instruction that last raised an unmasked exception. A real chip notes every instruction,
/// which would slow generated code down.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct ExceptionPointers {
    instruction: Pointer,
    /// The low three bits of the ESC byte, and the ModRM byte.
    opcode: u32,
    operand: Pointer,
}

impl ExceptionPointers {
    pub(super) fn of(escape: &Escape, model: Option<Model>) -> Self {
        let mut instruction = escape.instruction;
        // The 8087 watches the bus for an ESC byte, and knows nothing of prefixes.
        if model == Some(Model::I8087) {
            instruction.offset = instruction.offset.wrapping_add(escape.prefixes) & !RESERVED;
        }
        Self {
            instruction,
            opcode: opcode_field([escape.opcode, escape.modrm]),
            operand: escape.operand,
        }
    }

    /// For an exception whose instruction is unknown. Borland's and Microsoft's C libraries run
    /// the opcode again and look at the status word, so they get one that repeats the exception.
    pub(super) fn stand_in(instruction: Pointer) -> Self {
        Self {
            instruction,
            opcode: opcode_field(REPEAT_EXCEPTION),
            operand: Pointer::default(),
        }
    }

    fn to_fields(self, format: Format) -> [u32; 4] {
        let [ip, cs] = self.instruction.to_fields(format);
        let [offset, segment] = self.operand.to_fields(format);
        match format.protected {
            true => [ip, cs | self.opcode << 16, offset, segment | RESERVED],
            false => [ip, cs | self.opcode, offset, segment],
        }
    }

    fn from_fields([ip, cs, offset, segment]: [u32; 4], format: Format) -> Self {
        Self {
            instruction: Pointer::from_fields([ip, cs], format),
            opcode: (if format.protected { cs >> 16 } else { cs }) & OPCODE_BITS,
            operand: Pointer::from_fields([offset, segment], format),
        }
    }
}

fn opcode_field(bytes: [u8; 2]) -> u32 {
    u32::from(u16::from_be_bytes(bytes)) & OPCODE_BITS
}

impl Fpu {
    /// What FSAVE stores. FSTENV stores the start of it.
    pub(super) fn save(&self, format: Format) -> [u8; IMAGE_SIZE] {
        let status = self.status() | self.request_bits();
        let words = [self.control, status, self.tags()].map(|word| u32::from(word) | RESERVED);
        let fields = words.into_iter().chain(self.pointers.to_fields(format));
        let mut bytes = [0; IMAGE_SIZE];
        for (place, field) in bytes.chunks_mut(format.field_size()).zip(fields) {
            place.copy_from_slice(&field.to_le_bytes()[..place.len()]);
        }
        bytes[format.environment_size()..format.state_size()]
            .copy_from_slice(&self.image[REGISTERS..]);
        bytes
    }

    /// Loads an environment, and the registers if they follow it.
    pub(super) fn load(&mut self, format: Format, bytes: &[u8]) {
        let size = format.field_size();
        let [control, status, tags, pointers @ ..]: [u32; FIELDS] = std::array::from_fn(|index| {
            let mut field = [0; 4];
            field[..size].copy_from_slice(&bytes[index * size..][..size]);
            u32::from_le_bytes(field)
        });
        self.set_control(control as u16);
        self.set_status(status as u16);
        self.set_word(TAGS, tags as u16);
        self.pointers = ExceptionPointers::from_fields(pointers, format);
        let registers = &bytes[format.environment_size()..];
        self.image[REGISTERS..][..registers.len()].copy_from_slice(registers);
        self.refresh_tags();
    }

    /// All of the state but the model: what a 32-bit FSAVE stores in protected mode, then whether
    /// engines stop, the exceptions that await the handler, whether it has been called, and why.
    pub fn snapshot(&self) -> Vec<u8> {
        let waiting = match self.request {
            Request::Waiting(exceptions) => exceptions as u8,
            _ => 0,
        };
        let taken = self.request == Request::Taken;
        let line = [self.stops.into(), waiting, taken.into(), self.cause as u8];
        [&self.save(Format::FULL)[..], &line].concat()
    }

    /// Goes back to a [`Fpu::snapshot`], or to the 94 bytes of an 8087's FSAVE. Gives `None`, and
    /// changes nothing, for any other length.
    pub fn restore(&mut self, bytes: &[u8]) -> Option<()> {
        if bytes.len() == Format::default().state_size() {
            self.load(Format::default(), bytes);
            return Some(());
        }
        let (state, line) = bytes.split_at_checked(IMAGE_SIZE)?;
        let &[stops, waiting, taken, cause] = line.as_array()?;
        self.stops = stops != 0;
        self.load(Format::FULL, state);
        self.cause = u16::from(cause) & EXCEPTIONS;
        self.request = match (u16::from(waiting) & EXCEPTIONS, taken) {
            (0, 0) => Request::None,
            (0, _) => Request::Taken,
            (exceptions, _) => Request::Waiting(exceptions),
        };
        self.drive_line();
        Some(())
    }
}
