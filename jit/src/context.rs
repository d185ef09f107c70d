//! The state that generated code shares with Rust. R15 points at it.

use dosplus_cpu::{Cpu, Flags, Model, Sreg, internals};

use crate::frontend::ir::STATUS;
use crate::mode::{self, Key, Mode, Pc, Selector};
use crate::slot::{SelectorEntry, Slot};

pub(crate) const LOOKUP_ENTRIES: usize = 1 << 14;

/// The most bytes that a repeated MOVS or STOS stores without a call.
pub(crate) const SHORT_COPY: usize = 32;

/// The most instructions that generated code may run per entry, which bounds the calls it makes.
pub(crate) const MAX_FUEL: u64 = 1 << 20;
/// Return addresses that may be kept from one entry to the next.
pub(crate) const KEPT_RETURNS: usize = 1 << 12;
/// Those, one entry's worth of new ones, and 256 KiB for a host signal handler.
const STACK_WORDS: usize = KEPT_RETURNS + MAX_FUEL as usize + (1 << 15);

/// NT, in FLAGS.
pub(crate) const NESTED_TASK: u32 = 0x4000;

/// The segment registers that have a [`Slot`].
pub(crate) const DATA_SEGMENTS: [Sreg; 5] = [Sreg::Es, Sreg::Ss, Sreg::Ds, Sreg::Fs, Sreg::Gs];

/// What all the code in one cache is made for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Profile {
    pub(crate) model: Model,
    /// From a byte of guest memory to its count of watchers.
    pub(crate) watch_distance: i32,
    /// The host can be trusted to clear AF as the interpreter does.
    pub(crate) logic_clears_adjust: bool,
    /// The host hands a stored word to a 16-bit MOV in two cycles, and to a MOVZX in seven.
    pub(crate) renames_words: bool,
    /// Its LOOP, which can test RCX and spare the flags, costs what any other branch does.
    pub(crate) loops_quickly: bool,
}

impl Profile {
    /// The code that another make of host would get, which any host can run.
    #[cfg(test)]
    pub(crate) fn for_other_host(self, is_other: bool) -> Self {
        Self {
            logic_clears_adjust: self.logic_clears_adjust && !is_other,
            renames_words: self.renames_words != is_other,
            loops_quickly: self.loops_quickly != is_other,
            ..self
        }
    }

    /// Whether registers have 32 bits.
    #[inline]
    pub(crate) fn is_wide(self) -> bool {
        self.model != Model::I80186
    }
}

/// All zeros is a valid value. The fields that generated code uses most come first, within reach
/// of an 8-bit displacement.
#[repr(C)]
pub(crate) struct Context {
    /// The address of the [`Cpu`]. Entry and exit move its registers one by one, since a wide copy
    /// of words just stored would stall the host.
    pub(crate) cpu: usize,
    /// By [`Sreg`]. CS is a constant of each translation.
    pub(crate) segs: [u16; 6],
    /// The selector that is being loaded.
    pub(crate) selector: u16,
    /// The count of the last shift by CL, for a [`Fixup`].
    pub(crate) shift_count: u8,
    /// NT, as its bit in the high byte of FLAGS.
    pub(crate) nested_task: u8,
    /// The host address of guest memory.
    pub(crate) ram: usize,
    /// DF, as what string instructions add: 1 or -1.
    pub(crate) step: i32,
    /// EAX after `lahf; seto al`. A wider load than the store before it would stall the host.
    pub(crate) status: u32,
    /// IF, as its bit in the high byte of FLAGS.
    pub(crate) interrupt: u32,
    /// Whether the host's x87 is loaded on entry and saved on exit.
    pub(crate) uses_fpu: bool,
    pub(crate) spill: u32,
    pub(crate) host_fpu_control: u16,
    /// The number of the window that GS shows.
    pub(crate) window: u8,
    /// The mode at entry. What it says of protection and of the size of code holds until exit.
    pub(crate) mode: Mode,
    pub(crate) long_spill: u64,
    /// Instructions left, less one for each that has run.
    pub(crate) fuel: i64,
    /// Where generated code stopped: a [`Key::tag`], or just its low half.
    pub(crate) exit_tag: i64,
    /// Why, from [`Reason::code`].
    pub(crate) exit_code: u32,
    /// The host address just after the stub at which the fuel last ran out.
    pub(crate) exit_site: usize,
    pub(crate) host_stack_pointer: usize,
    pub(crate) stack_pointer: usize,
    /// The function that runs a repeated string instruction, and its first argument.
    pub(crate) repeat: usize,
    pub(crate) repeat_argument: usize,
    /// Ones and then zeros: a window on it masks any length up to [`SHORT_COPY`].
    pub(crate) length_masks: [[u8; SHORT_COPY]; 2],
    /// Not zero while the guest is handling a coprocessor exception.
    pub(crate) fpu_request: u16,
    /// Whether an exit fills in `host_registers`, for the checker.
    pub(crate) is_audited: bool,
    /// The tag of offset 0 in the 32-bit code whose return addresses are on the host's stack, or
    /// zero if they are those of 16-bit code.
    pub(crate) big_tag: i64,
    /// Four times that code's [`lookup_bias`].
    pub(crate) big_bias: u32,
    /// What R13 holds at entry, on a 386.
    pub(crate) stack_base: usize,
    /// By [`Sreg`].
    pub(crate) slots: [Slot; 6],
    /// The pinned ones, whole, by their numbers.
    pub(crate) host_registers: [u64; 16],
    /// For each segment value, whether its 64 KiB may hold translated code.
    pub(crate) reaches_code: [bool; 1 << 16],
    /// Host addresses for indirect targets, by [`lookup_index`], or zero. Each checks its own key.
    /// The second half is for 32-bit code.
    pub(crate) lookup: [usize; 2 * LOOKUP_ENTRIES],
    /// The host stack while generated code runs. It holds one return address for each guest call,
    /// so that the host predicts returns. They check their own key too, so it need not be in step
    /// with the guest's stack.
    pub(crate) stack: [usize; STACK_WORDS],
    /// By selector.
    pub(crate) selectors: [SelectorEntry; 1 << 16],
}

/// What is added to an offset to find its place in the lookup table.
///
/// 32-bit code checks only EIP. That is enough while no other code has the same bias, since its
/// entry for the same EIP is then elsewhere.
pub(crate) fn lookup_bias(segment: u16, mode: Mode) -> usize {
    let spread = if mode.has_big_code() {
        usize::from(mode.0) * 0x95
    } else {
        0
    };
    (usize::from(segment) + spread) % LOOKUP_ENTRIES
}

pub(crate) fn lookup_index(key: Key) -> usize {
    let value = key.variant.map_or(0, |variant| variant.value);
    let sum = key.pc.offset as usize + lookup_bias(key.pc.segment, key.mode) + usize::from(value);
    sum % LOOKUP_ENTRIES + usize::from(key.mode.has_big_code()) * LOOKUP_ENTRIES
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
    /// As for `Interpret`, and the table of selectors may lack [`Context::selector`].
    Selector,
    /// A repeated string instruction has faulted or done only a part. It counts, and CS:EIP stays at it.
    Unfinished,
    /// As for `Interpret`, and an offset that the block takes not to wrap might.
    Wraps,
    /// As for `Interpret`, and an inlined routine is not returning to its call.
    Astray,
}

impl Reason {
    pub(crate) const ALL: [Self; 10] = [
        Self::Unlinked,
        Self::LookupMiss,
        Self::Interpret,
        Self::OutOfFuel,
        Self::Halt,
        Self::Yield,
        Self::Selector,
        Self::Unfinished,
        Self::Wraps,
        Self::Astray,
    ];

    /// Combines the reason with the flags that are dead there, and so may be wrong.
    pub(crate) fn code(self, live: Flags) -> u32 {
        self as u32 | u32::from((STATUS - live).bits()) << 16
    }
}

/// What is still to be done to the host's flags to make them the interpreter's.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Fixup {
    None,
    /// Clear AF.
    Adjust,
    /// Those of a shift by more than one.
    ShiftLeft,
    ShiftRight,
    /// Those of a shift by [`Context::shift_count`].
    ShiftLeftByCount,
    ShiftRightByCount,
    Product,
}

impl Fixup {
    pub(crate) const ALL: [Self; 7] = [
        Self::None,
        Self::Adjust,
        Self::ShiftLeft,
        Self::ShiftRight,
        Self::ShiftLeftByCount,
        Self::ShiftRightByCount,
        Self::Product,
    ];

    /// Its part of an exit code.
    pub(crate) fn code(self) -> u32 {
        (self as u32) << 8
    }

    #[cold]
    fn apply(self, flags: &mut Flags, count: u8) {
        let carry = flags.contains(Flags::CARRY);
        match (self, count % 32) {
            (Self::None, _) | (Self::ShiftLeftByCount | Self::ShiftRightByCount, 0) => return,
            (Self::Adjust, _) | (Self::ShiftRightByCount, 1) => {}
            (Self::ShiftLeft | Self::ShiftLeftByCount, _) => {
                flags.set(Flags::OVERFLOW, carry != flags.contains(Flags::SIGN))
            }
            (Self::ShiftRight | Self::ShiftRightByCount, _) => flags.remove(Flags::OVERFLOW),
            (Self::Product, _) => {
                flags.remove(Flags::SIGN);
                flags.set(Flags::ZERO | Flags::PARITY, !carry);
            }
        }
        flags.remove(Flags::ADJUST);
    }
}

impl Context {
    /// Takes the flags from `cpu`.
    #[inline(always)]
    pub(crate) fn load(&mut self, cpu: &Cpu) {
        self.status =
            u32::from(cpu.flags.bits()) << 8 | u32::from(cpu.flags.contains(Flags::OVERFLOW));
        self.step = if cpu.flags.contains(Flags::DIRECTION) {
            -1
        } else {
            1
        };
        self.interrupt = u32::from((cpu.flags & Flags::INTERRUPT).bits() >> 8);
    }

    /// Gives the flags back, with CS:EIP at `pc`, and a 386's segment registers.
    #[inline(always)]
    pub(crate) fn store(&mut self, cpu: &mut Cpu, pc: Pc) {
        let status = (self.status as u16).swap_bytes();
        let overflow = status << 3 & Flags::OVERFLOW.bits();
        let direction = self.step as u16 & Flags::DIRECTION.bits();
        cpu.flags =
            Flags::from_word(status & 0xFF | overflow | direction | (self.interrupt as u16) << 8);
        if cpu.model() != Model::I80186 {
            self.store_wide(cpu, pc);
        }
        cpu.set_cs(pc.segment);
        cpu.ip = pc.offset as u16;
    }

    #[inline(never)]
    fn store_wide(&mut self, cpu: &mut Cpu, pc: Pc) {
        cpu.set_eflags(u32::from(cpu.flags.bits()) | u32::from(self.nested_task) << 8);
        cpu.set_eip(pc.offset);
        for register in DATA_SEGMENTS {
            let slot = &mut self.slots[register as usize];
            cpu.segs[register as usize] = self.segs[register as usize];
            if std::mem::take(&mut slot.is_from_table) {
                internals::set_descriptor(cpu, register, slot.descriptor);
            }
        }
        if self.mode.is_protected() && pc.segment != cpu.cs() {
            internals::set_descriptor(cpu, Sreg::Cs, self.selectors[usize::from(pc.segment)].code);
        }
    }

    /// What chose among variants, if generated code last exited by missing one.
    pub(crate) fn missed_selector(&self) -> Option<Selector> {
        Selector::from_tag(self.exit_tag).filter(|_| !self.mode.has_big_code())
    }

    /// Completes `cpu` after an exit. Says why that was, and which flags are dead.
    #[inline(always)]
    pub(crate) fn finish(&mut self, cpu: &mut Cpu) -> (Reason, Flags) {
        let [reason, fixup, ..] = self.exit_code.to_le_bytes();
        let reason = Reason::ALL[usize::from(reason) - 1];
        let pc = match reason {
            Reason::Unfinished => Pc::of(cpu),
            _ => mode::unpack(self.exit_tag as u32, self.mode, cpu.cs()),
        };
        self.store(cpu, pc);
        if fixup != 0 {
            Fixup::ALL[usize::from(fixup)].apply(&mut cpu.flags, self.shift_count);
        }
        (reason, Flags::from_word((self.exit_code >> 16) as u16))
    }
}

/// The displacement of a field of [`Context`] from R15.
macro_rules! field {
    ($name:ident) => {
        std::mem::offset_of!($crate::context::Context, $name) as i32
    };
}
pub(crate) use field;
