//! The registers as a value, which the DPMI host edits and keeps across switches of mode.

use std::fmt;

use dosplus_bus::{FarPtr, Memory};
use dosplus_cpu::{Cpu, Exception, Flags, Reg32, Sreg};

/// A selector, or in real mode a segment, and a 32-bit offset.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Pointer {
    pub(crate) selector: u16,
    pub(crate) offset: u32,
}

impl Pointer {
    pub(crate) const fn new(selector: u16, offset: u32) -> Self {
        Self { selector, offset }
    }

    pub(crate) const fn plus(self, bytes: u32) -> Self {
        Self::new(self.selector, self.offset.wrapping_add(bytes))
    }

    pub(crate) const fn real(self) -> FarPtr {
        FarPtr::new(self.selector, self.offset as u16)
    }
}

impl From<FarPtr> for Pointer {
    fn from(pointer: FarPtr) -> Self {
        Self::new(pointer.segment, pointer.offset.into())
    }
}

impl fmt::Display for Pointer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:04X}:{:08X}", self.selector, self.offset)
    }
}

/// Selectors here are only numbers. They are checked when the processor is given them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Registers {
    general: [u32; 8],
    segments: [u16; 6],
    pub(crate) eip: u32,
    pub(crate) flags: Flags,
    pub(crate) protected: bool,
}

macro_rules! low_words {
    ($($get:ident, $set:ident: $register:ident;)*) => {$(
        pub(crate) fn $get(&self) -> u16 {
            self.word(Reg32::$register)
        }

        pub(crate) fn $set(&mut self, value: u16) {
            self.set_word(Reg32::$register, value);
        }
    )*};
}

impl Registers {
    pub(crate) fn of(cpu: &Cpu) -> Self {
        Self {
            general: Reg32::ALL.map(|register| cpu.reg32(register)),
            segments: Sreg::ALL.map(|segment| cpu.selector(segment)),
            eip: cpu.eip(),
            flags: cpu.flags,
            protected: cpu.is_protected(),
        }
    }

    /// Gives the processor these registers, with fresh descriptors. A data register whose
    /// selector will not load becomes null, as when a client frees one that it holds.
    pub(crate) fn load(&self, cpu: &mut Cpu, memory: &Memory) -> Result<(), Exception> {
        cpu.set_protected(self.protected);
        for segment in Sreg::ALL {
            match cpu.load_segment(memory, segment, self.segment(segment)) {
                Err(exception) if matches!(segment, Sreg::Cs | Sreg::Ss) => return Err(exception),
                Err(_) => cpu.load_segment(memory, segment, 0)?,
                Ok(()) => {}
            }
        }
        for register in Reg32::ALL {
            cpu.set_reg32(register, self.get(register));
        }
        cpu.set_eip(self.eip & if self.protected { u32::MAX } else { 0xFFFF });
        cpu.flags = self.flags;
        Ok(())
    }

    pub(crate) fn get(&self, register: Reg32) -> u32 {
        self.general[register as usize]
    }

    pub(crate) fn set(&mut self, register: Reg32, value: u32) {
        self.general[register as usize] = value;
    }

    pub(crate) fn word(&self, register: Reg32) -> u16 {
        self.get(register) as u16
    }

    pub(crate) fn set_word(&mut self, register: Reg32, value: u16) {
        self.set(register, self.get(register) & !0xFFFF | u32::from(value));
    }

    low_words! {
        ax, set_ax: Eax;
        bx, set_bx: Ebx;
        cx, set_cx: Ecx;
        dx, set_dx: Edx;
    }

    pub(crate) fn al(&self) -> u8 {
        self.ax() as u8
    }

    pub(crate) fn ah(&self) -> u8 {
        (self.ax() >> 8) as u8
    }

    pub(crate) fn bl(&self) -> u8 {
        self.bx() as u8
    }

    pub(crate) fn set_al(&mut self, value: u8) {
        self.set_ax(u16::from_be_bytes([self.ah(), value]));
    }

    /// The long in the low words of two registers, such as CX:DX.
    pub(crate) fn pair(&self, high: Reg32, low: Reg32) -> u32 {
        u32::from(self.word(high)) << 16 | u32::from(self.word(low))
    }

    pub(crate) fn set_pair(&mut self, high: Reg32, low: Reg32, value: u32) {
        self.set_word(high, (value >> 16) as u16);
        self.set_word(low, value as u16);
    }

    pub(crate) fn segment(&self, segment: Sreg) -> u16 {
        self.segments[segment as usize]
    }

    pub(crate) fn set_segment(&mut self, segment: Sreg, value: u16) {
        self.segments[segment as usize] = value;
    }

    /// The real-mode pointer in a pair of registers.
    pub(crate) fn far(&self, segment: Sreg, offset: Reg32) -> FarPtr {
        FarPtr::new(self.segment(segment), self.word(offset))
    }

    pub(crate) fn set_far(&mut self, segment: Sreg, offset: Reg32, pointer: FarPtr) {
        self.set_segment(segment, pointer.segment);
        self.set_word(offset, pointer.offset);
    }

    pub(crate) fn pc(&self) -> Pointer {
        Pointer::new(self.segment(Sreg::Cs), self.eip)
    }

    pub(crate) fn jump(&mut self, target: impl Into<Pointer>) {
        let target = target.into();
        self.set_segment(Sreg::Cs, target.selector);
        self.eip = target.offset;
    }

    pub(crate) fn set_stack(&mut self, stack: impl Into<Pointer>) {
        let stack = stack.into();
        self.set_segment(Sreg::Ss, stack.selector);
        self.set(Reg32::Esp, stack.offset);
    }

    /// What PUSHF would store: IOPL is always 3.
    pub(crate) fn flags_word(&self) -> u16 {
        self.flags.bits() | 0x3002
    }

    pub(crate) fn carry(&self) -> bool {
        self.flags.contains(Flags::CARRY)
    }

    pub(crate) fn set_carry(&mut self, carry: bool) {
        self.flags.set(Flags::CARRY, carry);
    }

    /// Takes what a handler in the other mode returns: the status flags, and the general registers
    /// but for the stack pointer.
    pub(crate) fn take_results(&mut self, other: &Self) {
        let control = Flags::TRAP | Flags::INTERRUPT | Flags::DIRECTION;
        let esp = self.get(Reg32::Esp);
        self.general = other.general;
        self.set(Reg32::Esp, esp);
        self.flags = self.flags & control | other.flags & !control;
    }
}

impl fmt::Display for Registers {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [eax, ecx, edx, ebx, esp, ebp, esi, edi] = self.general;
        let [es, cs, ss, ds, fs, gs] = self.segments;
        let flags = self.flags_word();
        writeln!(
            f,
            "  EAX={eax:08X} EBX={ebx:08X} ECX={ecx:08X} EDX={edx:08X}"
        )?;
        writeln!(
            f,
            "  ESI={esi:08X} EDI={edi:08X} EBP={ebp:08X} ESP={esp:08X}"
        )?;
        write!(
            f,
            "  CS={cs:04X} DS={ds:04X} ES={es:04X} FS={fs:04X} GS={gs:04X} SS={ss:04X} \
             FLAGS={flags:04X}"
        )
    }
}
