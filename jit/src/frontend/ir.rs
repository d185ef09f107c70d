//! Decoded guest instructions. The guest is a subset of the host, so this is all the IR there is.

use dosplus_bus::FarPtr;
use dosplus_cpu::internals::{FpuModel, Repeat, Response};
use dosplus_cpu::{Flags, Reg8, Reg16, Seg};

use crate::mode::Selector;

/// The six flags that live in the host's.
pub(crate) const STATUS: Flags = Flags::CARRY
    .union(Flags::PARITY)
    .union(Flags::ADJUST)
    .union(Flags::ZERO)
    .union(Flags::SIGN)
    .union(Flags::OVERFLOW);

#[derive(Clone, Copy, Debug)]
pub(crate) struct Instruction {
    pub(crate) pc: FarPtr,
    pub(crate) length: u8,
    pub(crate) op: Op,
    /// One bit for each byte that the translation depends on.
    pub(crate) relies_on: u16,
    /// The status flags that it reads, and those that it always overwrites.
    pub(crate) reads: Flags,
    pub(crate) writes: Flags,
}

impl Instruction {
    pub(crate) fn next(&self) -> FarPtr {
        self.pc.plus(self.length.into())
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Width {
    Byte,
    Word,
}

impl Width {
    pub(crate) fn bytes(self) -> u8 {
        match self {
            Self::Byte => 1,
            Self::Word => 2,
        }
    }
}

/// An immediate or displacement that the guest keeps changing, so it is read when it is used.
/// A byte is sign-extended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Patched {
    pub(crate) offset: u16,
    pub(crate) width: Width,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Address {
    pub(crate) segment: Seg,
    pub(crate) base: Option<Reg16>,
    pub(crate) index: Option<Reg16>,
    pub(crate) displacement: u16,
    /// Added to the rest.
    pub(crate) patched: Option<Patched>,
}

impl Address {
    pub(crate) fn direct(segment: Seg, offset: u16) -> Self {
        Self {
            segment,
            base: None,
            index: None,
            displacement: offset,
            patched: None,
        }
    }

    pub(crate) fn based(segment: Seg, base: Reg16) -> Self {
        Self {
            base: Some(base),
            ..Self::direct(segment, 0)
        }
    }

    pub(crate) fn plus(self, bytes: i16) -> Self {
        Self {
            displacement: self.displacement.wrapping_add_signed(bytes),
            ..self
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Operand {
    Byte(Reg8),
    Word(Reg16),
    Segment(Seg),
    Memory(Address),
    Immediate(u16),
    Patched(Patched),
}

/// In the order of their encodings, which are the host's too.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Alu {
    Add,
    Or,
    Adc,
    Sbb,
    And,
    Sub,
    Xor,
    Cmp,
}

/// Numbered by the ModRM extension.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Unary {
    Inc = 0,
    Dec = 1,
    Not = 2,
    Neg = 3,
}

/// Numbered by the ModRM extension.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Shift {
    Rol = 0,
    Ror = 1,
    Rcl = 2,
    Rcr = 3,
    Shl = 4,
    Shr = 5,
    Sar = 7,
}

impl Shift {
    /// The flags that a count other than zero writes.
    pub(crate) fn affects(self) -> Flags {
        match self {
            Self::Rol | Self::Ror | Self::Rcl | Self::Rcr => Flags::CARRY | Flags::OVERFLOW,
            Self::Shl | Self::Shr | Self::Sar => STATUS,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Count {
    /// From 1 to 31.
    Fixed(u8),
    Cl,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Sign {
    Unsigned,
    Signed,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum StringOp {
    Move,
    Compare,
    Store,
    Load,
    Scan,
}

impl StringOp {
    /// Whether it reads through SI.
    pub(crate) fn has_source(self) -> bool {
        !matches!(self, Self::Store | Self::Scan)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct StringForm {
    pub(crate) op: StringOp,
    pub(crate) width: Width,
    pub(crate) source: Seg,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Condition {
    /// The low four bits of a Jcc opcode.
    Flags(u8),
    CxZero,
    Loop,
    LoopWhileEqual,
    LoopWhileNotEqual,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Target {
    Near(u16),
    Far(FarPtr),
    NearIndirect(Operand),
    FarIndirect(Address),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Distance {
    Near,
    Far,
}

/// A coprocessor instruction that the host's x87 runs as it is, or nearly.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Float {
    Registers {
        opcode: u8,
        modrm: u8,
        traps: bool,
    },
    Memory {
        opcode: u8,
        extension: u8,
        address: Address,
        stores: u8,
        traps: bool,
    },
    LoadControl(Address, FpuModel, Response),
    StoreControl(Address),
    /// To memory, or to AX.
    StoreStatus(Option<Address>),
}

impl Float {
    /// Whether the host may meet an unmasked exception in it.
    pub(crate) fn traps(self) -> bool {
        matches!(
            self,
            Self::Registers { traps: true, .. } | Self::Memory { traps: true, .. }
        )
    }

    /// Whether it can end the run with `Exit::FpuError`.
    pub(crate) fn may_interrupt(self) -> bool {
        match self {
            Self::LoadControl(_, _, response) => response != Response::AlwaysMasked,
            _ => self.traps(),
        }
    }
}

/// Destinations come first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Op {
    Nop,
    /// Means the same to the host, in these bytes.
    Native(&'static [u8]),
    Move(Width, Operand, Operand),
    Exchange(Width, Operand, Operand),
    LoadAddress(Reg16, Address),
    LoadFar(Seg, Reg16, Address),
    Translate(Seg),
    Alu(Alu, Width, Operand, Operand),
    Test(Width, Operand, Operand),
    Unary(Unary, Width, Operand),
    Shift(Shift, Width, Operand, Count),
    Multiply(Sign, Width, Operand),
    MultiplyBy(Reg16, Operand, u16),
    Divide(Sign, Width, Operand),
    SetDirection(bool),
    SetInterrupt(bool),
    Push(Operand),
    Pop(Operand),
    PushAll,
    PopAll,
    PushFlags,
    PopFlags,
    Enter(u16),
    Leave,
    String(StringForm),
    Repeat(StringForm, Repeat),
    Float(Float),
    Branch(Condition, u16),
    Jump(Target),
    Call(Target),
    Return(Distance, u16),
    Interrupt(u8),
    InterruptOnOverflow,
    InterruptReturn,
    Halt,
    /// Often rewritten: each form is a block of its own, looked up by what is there by then.
    Select(Selector),
    /// Rare, invalid or rewritten all over: the interpreter runs whatever is there by then.
    Interpret,
}
