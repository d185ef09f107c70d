//! Which ESC encodings each coprocessor has, and what each needs of us.

use super::Format;

pub(super) const FNOP: [u8; 2] = [0xD9, 0xD0];
pub(super) const REPEAT_EXCEPTION: [u8; 2] = [0xDB, 0xE7];

/// A kind of coprocessor.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Model {
    /// The 80186's.
    I8087,
    /// The 386's.
    I387,
}

/// What the processor does for an ESC instruction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Operand {
    None,
    /// It fetches this many bytes first.
    Read(usize),
    /// It stores this many bytes afterwards.
    Write(usize),
    /// It puts a word in AX afterwards.
    Ax,
    /// It raises INT 6. A 387 has no such instruction, though a later chip may.
    Invalid,
}

/// How an instruction is carried out.
#[derive(Clone, Copy)]
pub(super) enum Action {
    /// The host runs it as it stands.
    Registers,
    /// The host runs it on a copy of this many bytes.
    Read(usize),
    /// The host runs it, and this many bytes go to its operand.
    Write(usize),
    LoadControl,
    StoreControl,
    StoreStatus,
    StatusToAx,
    Ignore,
    EnableInterrupts,
    DisableInterrupts,
    ClearExceptions,
    Initialise,
    /// Ours alone: stands in for the instruction that caused an interrupt.
    RepeatException,
    LoadEnvironment,
    StoreEnvironment,
    Restore,
    Save,
}

impl Action {
    #[inline]
    pub(super) fn operand(self, format: Format) -> Operand {
        match self {
            Self::Read(size) => Operand::Read(size),
            Self::Write(size) => Operand::Write(size),
            Self::LoadControl => Operand::Read(2),
            Self::StoreControl | Self::StoreStatus => Operand::Write(2),
            Self::StatusToAx => Operand::Ax,
            Self::LoadEnvironment => Operand::Read(format.environment_size()),
            Self::StoreEnvironment => Operand::Write(format.environment_size()),
            Self::Restore => Operand::Read(format.state_size()),
            Self::Save => Operand::Write(format.state_size()),
            _ => Operand::None,
        }
    }
}

impl Model {
    /// Whether it acts on this opcode and ModRM byte. An 8087 ignores the other ESC instructions.
    pub fn knows(self, opcode: u8, modrm: u8) -> bool {
        self.decode(opcode, modrm).is_some()
    }

    #[inline]
    pub(super) fn decode(self, opcode: u8, modrm: u8) -> Option<Action> {
        match (modrm, self) {
            (..0xC0, _) => with_operand(opcode, modrm >> 3 & 7),
            (_, Self::I8087) => without_operand(opcode, modrm),
            (_, Self::I387) => new_in_387(opcode, modrm).or_else(|| without_operand(opcode, modrm)),
        }
    }
}

#[inline]
#[rustfmt::skip]
fn with_operand(opcode: u8, reg: u8) -> Option<Action> {
    Some(match (opcode, reg) {
        (0xD8 | 0xDA, _) => Action::Read(4),                // Arithmetic and comparisons
        (0xDC, _) => Action::Read(8),
        (0xDE, _) => Action::Read(2),
        (0xD9 | 0xDB, 0) => Action::Read(4),                // FLD, FILD
        (0xDD, 0) => Action::Read(8),
        (0xDF, 0) => Action::Read(2),
        (0xD9 | 0xDB, 2 | 3) => Action::Write(4),           // FST, FIST
        (0xD9, 4) => Action::LoadEnvironment,
        (0xD9, 5) => Action::LoadControl,
        (0xD9, 6) => Action::StoreEnvironment,
        (0xD9, 7) => Action::StoreControl,
        (0xDB, 5) => Action::Read(10),                      // FLD, 80 bits
        (0xDB, 7) => Action::Write(10),                     // FSTP
        (0xDD, 2 | 3) => Action::Write(8),                  // FST
        (0xDD, 4) => Action::Restore,
        (0xDD, 6) => Action::Save,
        (0xDD, 7) => Action::StoreStatus,
        (0xDF, 2 | 3) => Action::Write(2),                  // FIST
        (0xDF, 4) => Action::Read(10),                      // FBLD
        (0xDF, 5) => Action::Read(8),                       // FILD
        (0xDF, 6) => Action::Write(10),                     // FBSTP
        (0xDF, 7) => Action::Write(8),                      // FISTP
        _ => return None,
    })
}

/// The undocumented aliases of FCOM, FXCH, FSTP and FFREE are among these. Every x87 has them.
#[inline]
#[rustfmt::skip]
fn without_operand(opcode: u8, modrm: u8) -> Option<Action> {
    Some(match (opcode, modrm) {
        (0xD8 | 0xDC, _) => Action::Registers,              // Arithmetic and comparisons
        (0xD9, ..=0xD0 | 0xD8..=0xDF) => Action::Registers, // FLD, FXCH, FNOP, FSTP
        (0xD9, 0xE0 | 0xE1 | 0xE4 | 0xE5) => Action::Registers, // FCHS, FABS, FTST, FXAM
        (0xD9, 0xE8..=0xEE) => Action::Registers,           // Constants
        (0xD9, 0xF0..=0xF4) => Action::Registers,           // F2XM1, FYL2X, FPTAN, FPATAN, FXTRACT
        (0xD9, 0xF6 | 0xF7) => Action::Registers,           // FDECSTP, FINCSTP
        (0xD9, 0xF8..=0xFA) => Action::Registers,           // FPREM, FYL2XP1, FSQRT
        (0xD9, 0xFC | 0xFD) => Action::Registers,           // FRNDINT, FSCALE
        (0xDB, 0xE0) => Action::EnableInterrupts,
        (0xDB, 0xE1) => Action::DisableInterrupts,
        (0xDB, 0xE2) => Action::ClearExceptions,
        (0xDB, 0xE3) => Action::Initialise,
        (0xDB, 0xE7) => Action::RepeatException,
        (0xDD | 0xDF, ..=0xDF) => Action::Registers,        // FFREE, FXCH, FST, FSTP
        (0xDE, ..=0xD7 | 0xD9 | 0xE0..) => Action::Registers, // Arithmetic and FCOMPP, with a pop
        _ => return None,
    })
}

#[inline]
#[rustfmt::skip]
fn new_in_387(opcode: u8, modrm: u8) -> Option<Action> {
    Some(match (opcode, modrm) {
        (0xD9, 0xF5) => Action::Registers,                  // FPREM1
        (0xD9, 0xFB | 0xFE | 0xFF) => Action::Registers,    // FSINCOS, FSIN, FCOS
        (0xDA, 0xE9) => Action::Registers,                  // FUCOMPP
        (0xDB, 0xE0 | 0xE1 | 0xE4) => Action::Ignore,       // FENI, FDISI, FSETPM
        (0xDD, 0xE0..=0xEF) => Action::Registers,           // FUCOM, FUCOMP
        (0xDF, 0xE0) => Action::StatusToAx,
        _ => return None,
    })
}
