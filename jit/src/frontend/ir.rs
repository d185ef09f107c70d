//! Decoded guest instructions. The guest is a subset of the host, so this is all the IR there is.

use dosplus_cpu::internals::{FpuModel, Repeat, Response};
use dosplus_cpu::{Access, Flags, Reg8, Reg16, Sreg};

use crate::mode::{Pc, Selector};

/// The six flags that live in the host's.
pub(crate) const STATUS: Flags = Flags::CARRY
    .union(Flags::PARITY)
    .union(Flags::ADJUST)
    .union(Flags::ZERO)
    .union(Flags::SIGN)
    .union(Flags::OVERFLOW);

#[derive(Clone, Copy, Debug)]
pub(crate) struct Instruction {
    pub(crate) pc: Pc,
    /// The offset of the instruction after it.
    pub(crate) next: u32,
    /// Its physical address.
    pub(crate) address: u32,
    pub(crate) op: Op,
    /// One bit for each byte that the translation depends on.
    pub(crate) relies_on: u16,
    /// The status flags that it reads, and those that it always overwrites.
    pub(crate) reads: Flags,
    pub(crate) writes: Flags,
    /// It may raise an exception or go astray, and what runs then may see every flag.
    pub(crate) may_fault: bool,
    /// The host has trapped in it, or a proof before it has failed. So it checks its accesses for itself.
    pub(crate) has_trapped: bool,
    /// One bit for each 16- or 32-bit register that is an operand, other than in an address.
    pub(crate) named: u8,
}

impl Instruction {
    pub(crate) fn next(&self) -> Pc {
        self.pc.at(self.next)
    }

    pub(crate) fn names(&self, register: Reg16) -> bool {
        self.named >> register as u8 & 1 != 0
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Width {
    Byte = 1,
    Word = 2,
    Dword = 4,
}

impl Width {
    pub(crate) fn of(bytes: usize) -> Self {
        match bytes {
            1 => Self::Byte,
            4 => Self::Dword,
            _ => Self::Word,
        }
    }

    /// The size of offsets in a segment that is big or not.
    pub(crate) fn of_segment(is_big: bool) -> Self {
        if is_big { Self::Dword } else { Self::Word }
    }

    pub(crate) fn bytes(self) -> u8 {
        self as u8
    }

    /// Sign-extends a value of this width.
    pub(crate) fn extend(self, value: u32) -> i32 {
        let unused = 32 - 8 * self.bytes();
        (value as i32) << unused >> unused
    }
}

/// An immediate or displacement that the guest keeps changing, so it is read when it is used.
/// It is sign-extended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Patched {
    /// Its physical address.
    pub(crate) address: u32,
    pub(crate) width: Width,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Address {
    pub(crate) segment: Sreg,
    /// The size of the registers and of the offset, which wraps.
    pub(crate) size: Width,
    pub(crate) base: Option<Reg16>,
    pub(crate) index: Option<Reg16>,
    /// How far the index is shifted left.
    pub(crate) scale: u8,
    pub(crate) displacement: u32,
    /// Added to the rest.
    pub(crate) patched: Option<Patched>,
}

impl Address {
    pub(crate) fn direct(segment: Sreg, size: Width, offset: u32) -> Self {
        Self {
            segment,
            size,
            base: None,
            index: None,
            scale: 0,
            displacement: offset,
            patched: None,
        }
    }

    pub(crate) fn based(segment: Sreg, size: Width, base: Reg16) -> Self {
        Self {
            base: Some(base),
            ..Self::direct(segment, size, 0)
        }
    }

    pub(crate) fn plus(self, bytes: i32) -> Self {
        let sum = self.displacement.wrapping_add_signed(bytes);
        Self {
            displacement: if self.size == Width::Word {
                sum & 0xFFFF
            } else {
                sum
            },
            ..self
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Operand {
    Byte(Reg8),
    /// Of 16 or 32 bits, as the instruction's width says.
    General(Reg16),
    Segment(Sreg),
    Memory(Address),
    Immediate(u32),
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
    pub(crate) source: Sreg,
    /// The size of the index registers and the count.
    pub(crate) size: Width,
}

impl StringForm {
    pub(crate) fn source(self) -> Address {
        Address::based(self.source, self.size, Reg16::Si)
    }

    pub(crate) fn destination(self) -> Address {
        Address::based(Sreg::Es, self.size, Reg16::Di)
    }
}

/// What BT, BTS, BTR and BTC do to the bit. Numbered by the ModRM extension.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum BitOp {
    Test = 4,
    Set = 5,
    Reset = 6,
    Complement = 7,
}

/// Towards the highest bit, as SHLD shifts and BSF searches, or the other way.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Direction {
    Left,
    Right,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Condition {
    /// The low four bits of a Jcc opcode.
    Flags(u8),
    /// These have the size of the count.
    CxZero(Width),
    Loop(Width),
    LoopWhileEqual(Width),
    LoopWhileNotEqual(Width),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Target {
    Near(u32),
    Far(Pc),
    NearIndirect(Operand),
    FarIndirect(Address),
}

impl Target {
    pub(crate) fn distance(self) -> Distance {
        match self {
            Self::Near(_) | Self::NearIndirect(_) => Distance::Near,
            Self::Far(_) | Self::FarIndirect(_) => Distance::Far,
        }
    }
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
        bytes: u8,
        access: Access,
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
    /// MOVZX or MOVSX, with the width of each operand.
    Extend(Sign, Width, Reg16, Width, Operand),
    LoadAddress(Width, Reg16, Address),
    LoadFar(Sreg, Width, Reg16, Address),
    /// BSWAP, of 32 bits.
    SwapBytes(Reg16),
    /// XLAT, with the address of its table.
    Translate(Address),
    /// With the low four bits of the opcode.
    SetIf(u8, Operand),
    BitTest(BitOp, Width, Operand, Operand),
    BitScan(Direction, Width, Reg16, Operand),
    DoubleShift(Direction, Width, Operand, Reg16, Count),
    Alu(Alu, Width, Operand, Operand),
    Test(Width, Operand, Operand),
    Unary(Unary, Width, Operand),
    Shift(Shift, Width, Operand, Count),
    Multiply(Sign, Width, Operand),
    /// With no constant, the destination is the other factor.
    MultiplyBy(Width, Reg16, Operand, Option<u32>),
    Divide(Sign, Width, Operand),
    SetDirection(bool),
    SetInterrupt(bool),
    Push(Width, Operand),
    Pop(Width, Operand),
    PushAll(Width),
    PopAll(Width),
    PushFlags(Width),
    PopFlags(Width),
    /// These two have the width of the stack.
    Enter(u16),
    Leave,
    String(StringForm),
    Repeat(StringForm, Repeat),
    Float(Float),
    /// All transfers have the width of the code segment.
    Branch(Condition, u32),
    Jump(Target),
    Call(Target),
    Return(Distance, u16),
    /// A call whose routine is inlined, and comes next.
    Descend(Distance),
    /// A return from that routine, with the address that it should pop, unless it is sure to.
    Ascend(Distance, u16, Option<Pc>),
    Interrupt(u8),
    InterruptOnOverflow,
    InterruptReturn,
    Halt,
    /// Often rewritten: each form is a block of its own, looked up by what is there by then.
    Select(Selector),
    /// Rare, invalid or rewritten all over: the interpreter runs whatever is there by then.
    Interpret,
}
