//! What the 386 adds to the registers: their upper halves, FS and GS, and protected mode.

use dosplus_bus::{FarPtr, Linear32, Memory};

use crate::descriptor::Segment;
use crate::state::named_registers;
use crate::{Access, Cpu, Descriptor, DescriptorTable, Exception, Flags, Seg};

/// Bit 1, and an IOPL of 3, which nothing in ring 3 can change.
const FIXED_ONES: u32 = 0x3002;
const NESTED_TASK: u32 = 0x4000;

/// The bits of a selector that ask for a privilege level. All are set in ring 3.
pub(crate) const PRIVILEGE: u16 = 3;
/// The bit of a selector that chooses the local table.
const LOCAL: u16 = 4;

/// Which processor a [`Cpu`] is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Model {
    /// An 80186.
    #[default]
    I80186,
    /// A 386 in ring 3: in virtual-8086 mode, which stands for real mode, or in protected mode.
    I80386,
}

/// A 32-bit general register. Its low half is the [`Reg16`](crate::Reg16) of like name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Reg32 {
    /// The accumulator.
    Eax,
    /// The count.
    Ecx,
    /// Data.
    Edx,
    /// The base.
    Ebx,
    /// The stack pointer.
    Esp,
    /// The frame pointer.
    Ebp,
    /// The source index.
    Esi,
    /// The destination index.
    Edi,
}

impl Reg32 {
    /// All of them, in the order of their encodings.
    pub const ALL: [Self; 8] = [
        Self::Eax,
        Self::Ecx,
        Self::Edx,
        Self::Ebx,
        Self::Esp,
        Self::Ebp,
        Self::Esi,
        Self::Edi,
    ];
}

/// A segment register of the 386: a [`Seg`], FS or GS.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Sreg {
    /// The extra segment.
    Es,
    /// The code segment.
    Cs,
    /// The stack segment.
    Ss,
    /// The data segment.
    Ds,
    /// A second extra segment.
    Fs,
    /// A third.
    Gs,
}

impl Sreg {
    /// All of them, in the order of their encodings.
    pub const ALL: [Self; 6] = [Self::Es, Self::Cs, Self::Ss, Self::Ds, Self::Fs, Self::Gs];
}

impl From<Seg> for Sreg {
    #[inline]
    fn from(segment: Seg) -> Self {
        match segment {
            Seg::Es => Self::Es,
            Seg::Cs => Self::Cs,
            Seg::Ss => Self::Ss,
            Seg::Ds => Self::Ds,
        }
    }
}

/// The state that an 80186 lacks, apart from registers.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Wide {
    pub(crate) model: Model,
    pub(crate) is_protected: bool,
    pub(crate) nested_task: bool,
    pub(crate) emulates_fpu: bool,
    pub(crate) tables: [DescriptorTable; 2],
    /// Indexed by [`Sreg`]. In real mode they are all the default, and unused.
    pub(crate) caches: [Segment; 6],
}

impl Wide {
    #[inline]
    pub(crate) fn eflags(&self, flags: Flags) -> u32 {
        u32::from(flags.bits()) | FIXED_ONES | if self.nested_task { NESTED_TASK } else { 0 }
    }
}

impl Cpu {
    /// A processor in real mode, with every register zero and no coprocessor.
    pub fn with_model(model: Model) -> Self {
        let mut cpu = Self::new();
        cpu.wide.model = model;
        cpu
    }

    /// Which processor this is.
    #[inline]
    pub fn model(&self) -> Model {
        self.wide.model
    }

    /// Reads a 32-bit register.
    #[inline]
    pub fn reg32(&self, register: Reg32) -> u32 {
        self.regs[register as usize]
    }

    /// Writes a 32-bit register. On an 80186, engines need not keep the upper half.
    #[inline]
    pub fn set_reg32(&mut self, register: Reg32, value: u32) {
        self.regs[register as usize] = value;
    }

    named_registers! {
        eax, set_eax: u32 = reg32, set_reg32(Reg32::Eax);
        ecx, set_ecx: u32 = reg32, set_reg32(Reg32::Ecx);
        edx, set_edx: u32 = reg32, set_reg32(Reg32::Edx);
        ebx, set_ebx: u32 = reg32, set_reg32(Reg32::Ebx);
        esp, set_esp: u32 = reg32, set_reg32(Reg32::Esp);
        ebp, set_ebp: u32 = reg32, set_reg32(Reg32::Ebp);
        esi, set_esi: u32 = reg32, set_reg32(Reg32::Esi);
        edi, set_edi: u32 = reg32, set_reg32(Reg32::Edi);
    }

    /// EIP, of which [`Cpu::ip`] is the low half.
    #[inline]
    pub fn eip(&self) -> u32 {
        u32::from(self.ip_high) << 16 | u32::from(self.ip)
    }

    /// Sets EIP. Real mode keeps only the low half.
    #[inline]
    pub fn set_eip(&mut self, value: u32) {
        self.ip = value as u16;
        self.ip_high = if self.is_protected() {
            (value >> 16) as u16
        } else {
            0
        };
    }

    /// What PUSHF or PUSHFD would store.
    #[inline]
    pub fn eflags(&self) -> u32 {
        match self.model() {
            Model::I80186 => self.flags.to_word().into(),
            Model::I80386 => self.wide.eflags(self.flags),
        }
    }

    /// Loads what POPF would: [`Cpu::flags`], and on a 386 also NT.
    #[inline]
    pub fn set_eflags(&mut self, value: u32) {
        self.flags = Flags::from_word(value as u16);
        self.wide.nested_task = value & NESTED_TASK != 0 && self.model() == Model::I80386;
    }

    /// Reads any segment register.
    #[inline]
    pub fn selector(&self, register: Sreg) -> u16 {
        self.segs[register as usize]
    }

    /// The segment that a register stands for: in protected mode, as it was when it was loaded.
    pub fn descriptor(&self, register: Sreg) -> Descriptor {
        if self.is_protected() {
            return self.wide.caches[register as usize].descriptor;
        }
        let rights = if register == Sreg::Cs {
            Descriptor::CODE
        } else {
            Descriptor::DATA
        };
        Descriptor::new(
            FarPtr::new(self.selector(register), 0).into(),
            0xFFFF,
            rights,
        )
    }

    /// Loads a segment register as MOV does, or CS as a far JMP does. An error changes nothing.
    #[inline]
    pub fn load_segment(
        &mut self,
        memory: &Memory,
        register: Sreg,
        selector: u16,
    ) -> Result<(), Exception> {
        if self.is_protected() {
            let descriptor = self.vet(memory, register, selector)?;
            self.set_segment(register, selector, descriptor);
        } else {
            self.segs[register as usize] = selector;
        }
        Ok(())
    }

    /// Whether segment registers hold selectors.
    #[inline]
    pub fn is_protected(&self) -> bool {
        self.wide.is_protected
    }

    /// Enters or leaves protected mode, if this is a 386. The segment registers keep their values,
    /// and on entry each stands for its real-mode segment until it is loaded.
    pub fn set_protected(&mut self, protected: bool) {
        if !protected {
            (self.wide.is_protected, self.wide.caches, self.ip_high) = Default::default();
        } else if self.model() == Model::I80386 {
            self.wide.caches = Sreg::ALL.map(|register| self.descriptor(register).into());
            self.wide.is_protected = true;
        }
    }

    /// The global and the local table of descriptors.
    #[inline]
    pub fn descriptor_tables(&self) -> [DescriptorTable; 2] {
        self.wide.tables
    }

    /// Says where the global and the local table are. The processor only reads them.
    pub fn set_descriptor_tables(&mut self, tables: [DescriptorTable; 2]) {
        self.wide.tables = tables;
    }

    /// The descriptor that `selector` chooses, unless it is null or beyond its table.
    #[inline]
    pub fn look_up(&self, memory: &Memory, selector: u16) -> Option<Descriptor> {
        let table = self.wide.tables[usize::from(selector & LOCAL != 0)];
        if selector <= PRIVILEGE || selector | 7 > table.limit {
            return None;
        }
        let bytes = memory.load(table.base.plus((selector & !7).into()));
        bytes.ok().map(Descriptor::from_bytes)
    }

    /// Whether ESC instructions raise [`Exception::NO_FPU`] in protected mode: the EM bit of CR0.
    #[inline]
    pub fn emulates_fpu(&self) -> bool {
        self.wide.emulates_fpu
    }

    /// Sets what [`Cpu::emulates_fpu`] gives.
    pub fn set_emulates_fpu(&mut self, emulates: bool) {
        self.wide.emulates_fpu = emulates;
    }

    /// The address of offset 0 in a segment.
    #[inline(always)]
    pub(crate) fn base(&self, register: Sreg) -> Linear32 {
        Linear32(match self.is_protected() {
            true => self.wide.caches[register as usize].base,
            false => u32::from(self.selector(register)) * 16,
        })
    }

    /// Makes the checks of a load in protected mode.
    pub(crate) fn vet(
        &self,
        memory: &Memory,
        register: Sreg,
        selector: u16,
    ) -> Result<Descriptor, Exception> {
        if selector <= PRIVILEGE && !matches!(register, Sreg::Cs | Sreg::Ss) {
            return Ok(Descriptor::default());
        }
        let fault = |vector| Err(Exception::new(vector, selector & !PRIVILEGE));
        let suits = |descriptor: &Descriptor| match register {
            Sreg::Cs => descriptor.is_code(),
            Sreg::Ss => descriptor.allows(Access::Write) && selector & PRIVILEGE == PRIVILEGE,
            _ => descriptor.allows(Access::Read),
        };
        match self
            .look_up(memory, selector)
            .filter(|found| found.is_visible() && suits(found))
        {
            None => fault(Exception::PROTECTION),
            Some(descriptor) if descriptor.is_present() => Ok(descriptor),
            Some(_) if register == Sreg::Ss => fault(Exception::STACK),
            Some(_) => fault(Exception::NOT_PRESENT),
        }
    }

    /// Completes a load in protected mode.
    pub(crate) fn set_segment(&mut self, register: Sreg, selector: u16, descriptor: Descriptor) {
        self.segs[register as usize] = if register == Sreg::Cs {
            selector | PRIVILEGE
        } else {
            selector
        };
        self.wide.caches[register as usize] = descriptor.into();
    }
}
