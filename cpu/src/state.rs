//! The processor's registers.

use dosplus_bus::{FarPtr, Linear, Linear32, Memory};

use crate::fpu::{self, Fpu};
use crate::wide::{Model, Wide};
use crate::{Exception, Flags};

const IN_WINDOW: &str = "there is memory wherever real mode reaches";

/// A 16-bit general register.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Reg16 {
    /// The accumulator.
    Ax,
    /// The count.
    Cx,
    /// Data.
    Dx,
    /// The base.
    Bx,
    /// The stack pointer.
    Sp,
    /// The frame pointer.
    Bp,
    /// The source index.
    Si,
    /// The destination index.
    Di,
}

impl Reg16 {
    /// All of them, in the order of their encodings.
    pub const ALL: [Self; 8] = [
        Self::Ax,
        Self::Cx,
        Self::Dx,
        Self::Bx,
        Self::Sp,
        Self::Bp,
        Self::Si,
        Self::Di,
    ];
}

/// Half of AX, CX, DX or BX.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Reg8 {
    /// The low byte of AX.
    Al,
    /// The low byte of CX.
    Cl,
    /// The low byte of DX.
    Dl,
    /// The low byte of BX.
    Bl,
    /// The high byte of AX.
    Ah,
    /// The high byte of CX.
    Ch,
    /// The high byte of DX.
    Dh,
    /// The high byte of BX.
    Bh,
}

impl Reg8 {
    /// All of them, in the order of their encodings.
    pub const ALL: [Self; 8] = [
        Self::Al,
        Self::Cl,
        Self::Dl,
        Self::Bl,
        Self::Ah,
        Self::Ch,
        Self::Dh,
        Self::Bh,
    ];
}

/// A segment register.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Seg {
    /// The extra segment.
    Es,
    /// The code segment.
    Cs,
    /// The stack segment.
    Ss,
    /// The data segment.
    Ds,
}

impl Seg {
    /// All of them, in the order of their encodings.
    pub const ALL: [Self; 4] = [Self::Es, Self::Cs, Self::Ss, Self::Ds];
}

/// Everything that an [`Engine`](crate::Engine) needs to go on, apart from memory.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Cpu {
    /// Indexed by [`Reg32`](crate::Reg32). Generated code addresses it; it is no promise to anyone else.
    #[doc(hidden)]
    pub regs: [u32; 8],
    /// Indexed by [`Sreg`](crate::Sreg), on the same terms.
    #[doc(hidden)]
    pub segs: [u16; 6],
    /// The offset in CS of the next instruction.
    pub ip: u16,
    /// The upper half of EIP, which is zero in real mode. Generated code addresses it.
    #[doc(hidden)]
    pub ip_high: u16,
    /// The FLAGS register.
    pub flags: Flags,
    /// The last instruction loaded SS or was STI, so no interrupt may come before the next.
    pub interrupt_shadow: bool,
    /// Instructions executed so far. A repeated string instruction counts once.
    pub instructions: u64,
    /// The 8087. Generated code addresses it; it is no promise to anyone else.
    #[doc(hidden)]
    pub fpu: Fpu,
    pub(crate) wide: Wide,
    /// Where and at what count a breakpoint last ended a run, so that the next run passes it.
    pub(crate) stopped_at: Option<(Linear32, u64)>,
    pub(crate) cause: Exception,
}

macro_rules! named_registers {
    ($($get:ident, $set:ident: $width:ty = $read:ident, $write:ident($register:expr);)*) => {$(
        #[doc = concat!("Reads [`", stringify!($register), "`].")]
        #[inline]
        pub fn $get(&self) -> $width {
            self.$read($register)
        }

        #[doc = concat!("Writes [`", stringify!($register), "`].")]
        #[inline]
        pub fn $set(&mut self, value: $width) {
            self.$write($register, value);
        }
    )*};
}
pub(crate) use named_registers;

impl Cpu {
    /// An 80186 with every register zero and no 8087.
    pub fn new() -> Self {
        Self::default()
    }

    /// Fits a freshly reset 8087, or to a 386 a 387, or removes it. Only x86-64 hosts can fit one.
    pub fn set_fpu(&mut self, present: bool) {
        let model = match self.model() {
            Model::I80186 => fpu::Model::I8087,
            Model::I80386 => fpu::Model::I387,
        };
        self.fpu.fit(present.then_some(model));
    }

    /// Whether an unmasked exception gets the chip's unmasked response, and ends the run with
    /// [`Exit::FpuError`](crate::Exit::FpuError). At first it gets the masked response and the
    /// run goes on, so the caller must poll [`Cpu::take_fpu_interrupt`].
    pub fn stop_at_fpu_errors(&mut self, stop: bool) {
        self.fpu.set_stops(stop);
    }

    /// Whether an 8087 is fitted.
    #[inline]
    pub fn has_fpu(&self) -> bool {
        self.fpu.model().is_some()
    }

    /// Whether the 8087 has met an exception that the guest had unmasked. It says so once, and then
    /// not again until the guest has cleared it. Engines raise no interrupt; a PC raises INT 2.
    #[inline]
    pub fn take_fpu_interrupt(&mut self) -> bool {
        self.fpu.take_interrupt()
    }

    /// Reads a general register.
    #[inline]
    pub fn reg16(&self, register: Reg16) -> u16 {
        self.regs[register as usize] as u16
    }

    /// Writes a general register.
    #[inline]
    pub fn set_reg16(&mut self, register: Reg16, value: u16) {
        let whole = &mut self.regs[register as usize];
        *whole = *whole & !0xFFFF | u32::from(value);
    }

    /// Reads a byte register.
    #[inline]
    pub fn reg8(&self, register: Reg8) -> u8 {
        self.regs[register as usize % 4].to_le_bytes()[register as usize / 4]
    }

    /// Writes a byte register.
    #[inline]
    pub fn set_reg8(&mut self, register: Reg8, value: u8) {
        let word = &mut self.regs[register as usize % 4];
        let shift = register as usize / 4 * 8;
        *word = *word & !(0xFF << shift) | u32::from(value) << shift;
    }

    /// Reads a segment register.
    #[inline]
    pub fn seg(&self, segment: Seg) -> u16 {
        self.segs[segment as usize]
    }

    /// Writes a segment register in real mode, as do the calls below that change one.
    #[inline]
    pub fn set_seg(&mut self, segment: Seg, value: u16) {
        self.segs[segment as usize] = value;
    }

    named_registers! {
        ax, set_ax: u16 = reg16, set_reg16(Reg16::Ax);
        cx, set_cx: u16 = reg16, set_reg16(Reg16::Cx);
        dx, set_dx: u16 = reg16, set_reg16(Reg16::Dx);
        bx, set_bx: u16 = reg16, set_reg16(Reg16::Bx);
        sp, set_sp: u16 = reg16, set_reg16(Reg16::Sp);
        bp, set_bp: u16 = reg16, set_reg16(Reg16::Bp);
        si, set_si: u16 = reg16, set_reg16(Reg16::Si);
        di, set_di: u16 = reg16, set_reg16(Reg16::Di);
        al, set_al: u8 = reg8, set_reg8(Reg8::Al);
        cl, set_cl: u8 = reg8, set_reg8(Reg8::Cl);
        dl, set_dl: u8 = reg8, set_reg8(Reg8::Dl);
        bl, set_bl: u8 = reg8, set_reg8(Reg8::Bl);
        ah, set_ah: u8 = reg8, set_reg8(Reg8::Ah);
        ch, set_ch: u8 = reg8, set_reg8(Reg8::Ch);
        dh, set_dh: u8 = reg8, set_reg8(Reg8::Dh);
        bh, set_bh: u8 = reg8, set_reg8(Reg8::Bh);
        es, set_es: u16 = seg, set_seg(Seg::Es);
        cs, set_cs: u16 = seg, set_seg(Seg::Cs);
        ss, set_ss: u16 = seg, set_seg(Seg::Ss);
        ds, set_ds: u16 = seg, set_seg(Seg::Ds);
    }

    /// The pointer held in a pair of registers, such as DS:DX.
    #[inline]
    pub fn far(&self, segment: Seg, offset: Reg16) -> FarPtr {
        FarPtr::new(self.seg(segment), self.reg16(offset))
    }

    /// Puts a pointer in a pair of registers.
    #[inline]
    pub fn set_far(&mut self, segment: Seg, offset: Reg16, pointer: FarPtr) {
        self.set_seg(segment, pointer.segment);
        self.set_reg16(offset, pointer.offset);
    }

    /// CS:IP.
    #[inline]
    pub fn pc(&self) -> FarPtr {
        FarPtr::new(self.cs(), self.ip)
    }

    /// Sets CS:IP.
    #[inline]
    pub fn jump(&mut self, target: FarPtr) {
        self.set_cs(target.segment);
        self.ip = target.offset;
    }

    /// Pushes a word.
    #[inline]
    pub fn push(&mut self, memory: &mut Memory, value: u16) {
        self.push_all(memory, [value]);
    }

    /// Pops a word.
    #[inline]
    pub fn pop(&mut self, memory: &Memory) -> u16 {
        let [value] = self.pop_all(memory);
        value
    }

    #[inline(always)]
    fn push_all<const N: usize>(&mut self, memory: &mut Memory, values: [u16; N]) {
        let (mut top, wraps) = (self.far(Seg::Ss, Reg16::Sp), self.wraps(memory));
        for value in values {
            top = top.plus(2_u16.wrapping_neg());
            match wraps {
                true => memory.write_u16(top, value),
                false => store_high(memory, top, value),
            }
        }
        self.set_sp(top.offset);
    }

    #[inline(always)]
    fn pop_all<const N: usize>(&mut self, memory: &Memory) -> [u16; N] {
        let mut top = self.far(Seg::Ss, Reg16::Sp);
        let start = Linear32::from(top).0 as usize;
        if let Some(end) = top.offset.checked_add(2 * N as u16)
            && let Some(bytes) = memory.bytes().get(start..start + 2 * N)
        {
            self.set_sp(end);
            return std::array::from_fn(|at| {
                u16::from_le_bytes([bytes[2 * at], bytes[2 * at + 1]])
            });
        }
        let (mut values, wraps) = ([0; N], self.wraps(memory));
        for value in &mut values {
            *value = if wraps {
                memory.read_u16(top)
            } else {
                load_high(memory, top)
            };
            top = top.plus(2);
        }
        self.set_sp(top.offset);
        values
    }

    /// Whether real-mode addresses wrap at 1 MiB.
    #[inline(always)]
    fn wraps(&self, memory: &Memory) -> bool {
        !memory.a20() || self.model() == Model::I80186
    }

    /// Whether a hardware interrupt may be delivered now.
    #[inline]
    pub fn accepts_interrupts(&self) -> bool {
        self.flags.contains(Flags::INTERRUPT) && !self.interrupt_shadow
    }

    /// Enters the handler of `vector`. The vector is read before anything is pushed.
    #[inline]
    pub fn interrupt(&mut self, memory: &mut Memory, vector: u8) {
        let handler = memory.read_far(Linear::new(u32::from(vector) * 4));
        self.push_all(memory, [self.eflags() as u16, self.cs(), self.ip]);
        self.flags.remove(Flags::INTERRUPT | Flags::TRAP);
        self.jump(handler);
    }

    /// Returns from an interrupt handler, as IRET does.
    #[inline(always)]
    pub fn iret(&mut self, memory: &Memory) {
        let [offset, segment, flags] = self.pop_all(memory);
        self.jump(FarPtr::new(segment, offset));
        self.set_eflags(flags.into());
    }
}

#[cold]
fn load_high(memory: &Memory, at: FarPtr) -> u16 {
    u16::from_le_bytes(memory.load(at.into()).expect(IN_WINDOW))
}

#[cold]
fn store_high(memory: &mut Memory, at: FarPtr, value: u16) {
    memory
        .store(at.into(), value.to_le_bytes())
        .expect(IN_WINDOW);
}
