//! The state that generated code shares with Rust. R15 points at it.

use dosplus_bus::FarPtr;
use dosplus_cpu::{Cpu, Flags};

use crate::frontend::ir::STATUS;
use crate::mode::{self, Key, Selector};

const LOOKUP_ENTRIES: usize = 1 << 14;

/// The most bytes that a repeated MOVS or STOS stores without a call.
pub(crate) const SHORT_COPY: usize = 32;

/// The most instructions that generated code may run per entry, which bounds the calls it makes.
pub(crate) const MAX_FUEL: u64 = 1 << 18;
/// Return addresses that may be kept from one entry to the next.
pub(crate) const KEPT_RETURNS: usize = 1 << 12;
/// Those, one entry's worth of new ones, and 256 KiB for a host signal handler.
const STACK_WORDS: usize = KEPT_RETURNS + MAX_FUEL as usize + (1 << 15);

/// All zeros is a valid value. The fields that generated code uses most come first, within reach
/// of an 8-bit displacement.
#[repr(C)]
pub(crate) struct Context {
    /// The address of the [`Cpu`]. Entry and exit move its registers one by one, since a wide copy
    /// of words just stored would stall the host.
    pub(crate) cpu: usize,
    /// DS, SS and ES. CS is a constant of each translation.
    pub(crate) segs: [u16; 4],
    /// The host address of guest memory.
    pub(crate) ram: usize,
    /// DF, as what string instructions add: 1 or -1.
    pub(crate) step: i32,
    /// AX after `lahf; seto al`.
    pub(crate) status: u16,
    /// IF, as its bit in the high byte of FLAGS.
    pub(crate) interrupt: u8,
    /// Whether the host's x87 is loaded on entry and saved on exit.
    pub(crate) uses_fpu: bool,
    pub(crate) spill: u32,
    pub(crate) host_fpu_control: u16,
    /// Instructions left, less one for each that has run.
    pub(crate) fuel: i64,
    /// Where generated code stopped: a [`Key::tag`], or just its low half.
    pub(crate) exit_tag: i64,
    /// Why, from [`Reason::code`].
    pub(crate) exit_code: u32,
    pub(crate) host_stack_pointer: usize,
    pub(crate) stack_pointer: usize,
    /// The function that runs a repeated string instruction, and its first argument.
    pub(crate) repeat: usize,
    pub(crate) repeat_argument: usize,
    /// Ones and then zeros: a window on it masks any length up to [`SHORT_COPY`].
    pub(crate) length_masks: [[u8; SHORT_COPY]; 2],
    /// Not zero while the guest is handling a coprocessor exception.
    pub(crate) fpu_request: u16,
    /// For each segment value, whether its 64 KiB may hold translated code.
    pub(crate) reaches_code: [bool; 1 << 16],
    /// Host addresses for indirect targets, by [`lookup_index`], or zero. Each checks its own key.
    pub(crate) lookup: [usize; LOOKUP_ENTRIES],
    /// The host stack while generated code runs. It holds one return address for each guest call,
    /// so that the host predicts returns. They check their own key too, so it need not be in step
    /// with the guest's stack.
    pub(crate) stack: [usize; STACK_WORDS],
}

pub(crate) fn lookup_index(key: Key) -> usize {
    let value = key.variant.map_or(0, |variant| variant.value);
    (usize::from(key.pc.offset) + usize::from(key.pc.segment) + usize::from(value)) % LOOKUP_ENTRIES
}

/// Why generated code stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Reason {
    /// It has no code for the next address, or has written to code.
    Unlinked = 1,
    /// The lookup table did not have an indirect target.
    LookupMiss,
    /// The interpreter must run the next instruction.
    Interpret,
    OutOfFuel,
    Halt,
    /// String instructions have done much work.
    Yield,
}

impl Reason {
    const ALL: [Self; 6] = [
        Self::Unlinked,
        Self::LookupMiss,
        Self::Interpret,
        Self::OutOfFuel,
        Self::Halt,
        Self::Yield,
    ];

    /// Combines the reason with the flags that are dead there, and so may be wrong.
    pub(crate) fn code(self, live: Flags) -> u32 {
        self as u32 | u32::from((STATUS - live).bits()) << 16
    }
}

impl Context {
    /// Takes the flags from `cpu`.
    #[inline]
    pub(crate) fn load(&mut self, cpu: &Cpu) {
        self.status = cpu.flags.bits() << 8 | u16::from(cpu.flags.contains(Flags::OVERFLOW));
        self.step = if cpu.flags.contains(Flags::DIRECTION) {
            -1
        } else {
            1
        };
        self.interrupt = ((cpu.flags & Flags::INTERRUPT).bits() >> 8) as u8;
    }

    /// Gives the flags back, with CS:IP at `pc`.
    #[inline]
    pub(crate) fn store(&self, cpu: &mut Cpu, pc: FarPtr) {
        cpu.jump(pc);
        cpu.flags = Flags::from_word(self.status >> 8 | u16::from(self.interrupt) << 8);
        cpu.flags.set(Flags::OVERFLOW, self.status & 1 != 0);
        cpu.flags.set(Flags::DIRECTION, self.step < 0);
    }

    /// What chose among variants, if generated code last exited by missing one.
    pub(crate) fn missed_selector(&self) -> Option<Selector> {
        Selector::from_tag(self.exit_tag)
    }

    /// Where and why generated code last exited, and which flags were dead.
    #[inline]
    pub(crate) fn exit(&self) -> (FarPtr, Reason, Flags) {
        let reason = Reason::ALL[usize::from(self.exit_code as u16) - 1];
        let dead = Flags::from_word((self.exit_code >> 16) as u16);
        (mode::unpack(self.exit_tag as u32), reason, dead)
    }
}

/// The displacement of a field of [`Context`] from R15.
macro_rules! field {
    ($name:ident) => {
        std::mem::offset_of!($crate::context::Context, $name) as i32
    };
}
pub(crate) use field;
