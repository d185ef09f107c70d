//! Carrying out an ESC instruction. The processor fetches and stores its operand.

use super::encoding::{self, Action, Operand};
use super::environment::{ExceptionPointers, Format, Pointer};
use super::{
    CONDITION_AND_TOP, EXCEPTIONS, Fpu, IMAGE_SIZE, INTERRUPT_MASK, INVALID, Model, PRECISION, host,
};

/// An ESC instruction, as the processor has decoded it.
pub(crate) struct Escape {
    pub(crate) opcode: u8,
    pub(crate) modrm: u8,
    pub(crate) format: Format,
    /// Where its first prefix is, and how many it has.
    pub(crate) instruction: Pointer,
    pub(crate) prefixes: u32,
    pub(crate) operand: Pointer,
}

/// What is left for the processor to do.
pub(crate) struct Outcome {
    /// Store the buffer, if the instruction has a destination.
    pub(crate) stored: bool,
    /// End the run with `Exit::FpuError`.
    pub(crate) interrupt: bool,
}

impl Fpu {
    /// What the processor must fetch or store for an instruction.
    #[inline]
    pub(crate) fn operand(&self, opcode: u8, modrm: u8, format: Format) -> Operand {
        match self.model.map(|model| (model, model.decode(opcode, modrm))) {
            Some((_, Some(action))) => action.operand(format),
            Some((Model::I387, None)) => Operand::Invalid,
            _ => Operand::None,
        }
    }

    /// Executes an instruction whose operand is, or is to be, at the start of `buffer`.
    #[inline(never)]
    pub(crate) fn execute(&mut self, escape: &Escape, buffer: &mut [u8; IMAGE_SIZE]) -> Outcome {
        let Escape { opcode, modrm, .. } = *escape;
        let stored = match self.model.and_then(|model| model.decode(opcode, modrm)) {
            None => false,
            Some(Action::Registers | Action::Read(_) | Action::Write(_)) => {
                self.compute(escape, buffer)
            }
            Some(action) => {
                self.administer(action, escape, buffer);
                true
            }
        };
        Outcome {
            stored,
            interrupt: self.drive_line(),
        }
    }

    /// Has the host run an instruction, and says whether there is a result to store.
    fn compute(&mut self, escape: &Escape, buffer: &mut [u8; IMAGE_SIZE]) -> bool {
        let has_run = self.has_faulted();
        if !has_run {
            host::execute(&mut self.image, escape.opcode, escape.modrm, buffer);
        }
        // An 8087 loads any NaN without complaint. Turbo C's sqrt and tan return signalling ones.
        if self.has_faulted() && self.model == Some(Model::I8087) && quieten(escape, buffer) {
            self.set_status(self.status() & !INVALID);
            host::execute(&mut self.image, escape.opcode, escape.modrm, buffer);
        }
        if !self.has_faulted() {
            return true;
        }
        let raised = self.status() & !self.host_control() & EXCEPTIONS;
        self.set_status(self.status());
        self.pointers = ExceptionPointers::of(escape, self.model);
        !has_run && raised == PRECISION
    }

    /// The instructions that Intel calls processor control.
    fn administer(&mut self, action: Action, escape: &Escape, buffer: &mut [u8; IMAGE_SIZE]) {
        let format = escape.format;
        let mut store = |word: u16| buffer[..2].copy_from_slice(&word.to_le_bytes());
        match action {
            Action::StoreControl => return store(self.control),
            Action::StoreStatus | Action::StatusToAx => {
                return store(self.status() | self.request_bits());
            }
            _ => self.latch(),
        };
        match action {
            Action::LoadControl => self.load_control(escape, [buffer[0], buffer[1]]),
            Action::EnableInterrupts => self.control &= !INTERRUPT_MASK,
            Action::DisableInterrupts => self.control |= INTERRUPT_MASK,
            Action::ClearExceptions => self.set_status(self.status() & CONDITION_AND_TOP),
            Action::RepeatException => self.set_status(self.status() | self.cause),
            Action::Initialise => self.initialise(),
            Action::LoadEnvironment => self.load(format, &buffer[..format.environment_size()]),
            Action::Restore => self.load(format, &buffer[..format.state_size()]),
            Action::StoreEnvironment => {
                *buffer = self.save(format);
                self.set_control(self.control | EXCEPTIONS);
            }
            Action::Save => {
                *buffer = self.save(format);
                self.initialise();
            }
            _ => {}
        }
    }

    /// FLDCW can unmask an exception whose instruction is long forgotten.
    fn load_control(&mut self, escape: &Escape, control: [u8; 2]) {
        let was_pending = self.unmasked_exceptions() != 0;
        self.set_control(u16::from_le_bytes(control));
        if self.stops && !was_pending && self.unmasked_exceptions() != 0 {
            self.pointers = ExceptionPointers::stand_in(escape.instruction);
        }
    }

    /// The host works the tags out afresh whenever it loads them. Has it do so now, so that the
    /// state does not depend on how often an engine passes it through the host.
    pub(super) fn refresh_tags(&mut self) {
        let [opcode, modrm] = encoding::FNOP;
        host::execute(&mut self.image, opcode, modrm, &mut [0; IMAGE_SIZE]);
    }
}

/// If the instruction loads a signalling NaN, makes that a quiet one and says so.
fn quieten(escape: &Escape, buffer: &mut [u8; IMAGE_SIZE]) -> bool {
    let (is_nan, byte, quiet) = match (escape.opcode, escape.modrm, &*buffer) {
        (_, modrm, _) if modrm >= 0xC0 || modrm >> 3 & 7 != 0 => return false,
        (0xD9, _, &[a, b, c, d, ..]) => (f32::from_le_bytes([a, b, c, d]).is_nan(), 2, 0x40),
        (0xDD, _, &[a, b, c, d, e, f, g, h, ..]) => (
            f64::from_le_bytes([a, b, c, d, e, f, g, h]).is_nan(),
            6,
            0x08,
        ),
        _ => return false,
    };
    let is_signalling = is_nan && buffer[byte] & quiet == 0;
    if is_signalling {
        buffer[byte] |= quiet;
    }
    is_signalling
}
