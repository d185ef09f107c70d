//! A buffer of host code, with an encoder for instructions whose operands vary.
//!
//! `dynasm!` writes the fixed sequences. Given a register that is chosen at run time it always
//! adds a REX prefix, which rules out AH, DH and BH, so those instructions are encoded here.

use dosplus_cpu::Reg16;
use dynasmrt::x64::X64Relocation;
use dynasmrt::{AssemblyOffset, DynamicLabel, DynasmApi, VecAssembler};

use crate::context::Profile;
use crate::frontend::ir::{Sign, Width};
use crate::host::Offset;

/// A host register's number. In a byte instruction, 4 to 7 are the high bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Host(pub(super) u8);

pub(super) const RAX: Host = Host(0);
pub(super) const RCX: Host = Host(1);
pub(super) const CX: Host = Host(8);
pub(super) const SP: Host = Host(9);
pub(super) const R10: Host = Host(10);
pub(super) const FUEL: Host = Host(11);
pub(super) const DS: Host = Host(12);
pub(super) const SS: Host = Host(13);
pub(super) const ES: Host = Host(14);
const CONTEXT: Host = Host(15);

const ADDRESS_SIZE: u8 = 0x67;
const LOOP: u8 = 0xE2;
pub(super) const JRCXZ: u8 = 0xE3;

impl From<Reg16> for Host {
    fn from(register: Reg16) -> Self {
        match register {
            Reg16::Cx => CX,
            Reg16::Sp => SP,
            _ => Self(register as u8),
        }
    }
}

/// `[base + (index << scale) + displacement]`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Mem {
    pub(super) base: Option<Host>,
    pub(super) index: Option<Host>,
    pub(super) scale: u8,
    pub(super) displacement: i32,
    /// The sum wraps at 4 GiB, and is then added to the base of GS.
    pub(super) in_window: bool,
}

impl Mem {
    pub(super) fn at(base: Host, displacement: i32) -> Self {
        Self {
            base: Some(base),
            index: None,
            scale: 0,
            displacement,
            in_window: false,
        }
    }

    pub(super) fn sum(base: Host, index: Host) -> Self {
        Self {
            index: Some(index),
            ..Self::at(base, 0)
        }
    }

    pub(super) fn context(field: i32) -> Self {
        Self::at(CONTEXT, field)
    }

    /// Whether the sum need not wrap, since any that would falls on the guard above its window.
    fn stays_in_guard(self) -> bool {
        self.index.is_none() && (0..0x8000).contains(&self.displacement)
    }

    pub(super) fn plus(self, bytes: i32) -> Self {
        Self {
            displacement: self.displacement.wrapping_add(bytes),
            ..self
        }
    }
}

/// What a ModRM byte can name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Rm {
    Reg(Host),
    Mem(Mem),
}

impl From<Host> for Rm {
    fn from(register: Host) -> Self {
        Self::Reg(register)
    }
}

impl From<Mem> for Rm {
    fn from(memory: Mem) -> Self {
        Self::Mem(memory)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Size {
    /// A byte or a double word, as the opcode says.
    Plain,
    Word,
    Quad,
}

impl From<Width> for Size {
    fn from(width: Width) -> Self {
        if width == Width::Word {
            Self::Word
        } else {
            Self::Plain
        }
    }
}

/// Somewhere to jump to.
#[derive(Clone, Copy, Debug)]
pub(super) enum Place {
    Label(DynamicLabel),
    Runtime(Offset),
}

/// An instruction that ends in a 32-bit displacement.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Transfer {
    Jump,
    Call,
    /// With the low four bits of a Jcc opcode.
    If(u8),
}

impl Transfer {
    pub(super) const IF_OVERFLOW: Self = Self::If(0x0);
    pub(super) const IF_NOT_BELOW: Self = Self::If(0x3);
    pub(super) const IF_ZERO: Self = Self::If(0x4);
    pub(super) const IF_NOT_ZERO: Self = Self::If(0x5);
    pub(super) const IF_ABOVE: Self = Self::If(0x7);
    pub(super) const IF_NOT_LESS: Self = Self::If(0xD);

    fn length(self) -> u8 {
        if matches!(self, Self::If(_)) { 6 } else { 5 }
    }
}

pub(super) struct Code {
    pub(super) ops: VecAssembler<X64Relocation>,
    /// The displacements that lead to the runtime. They are right for a buffer at offset 0.
    pub(super) relocations: Vec<Offset>,
    /// Those that lead to a label.
    pub(super) jumps: Vec<Offset>,
    /// The one-byte displacements that [`Code::finish`] fills in.
    short_jumps: Vec<(Offset, DynamicLabel)>,
    /// By label, where it has been placed.
    places: Vec<Option<Offset>>,
    loops_quickly: bool,
}

impl Code {
    pub(super) fn new(instructions: usize, profile: Profile) -> Self {
        let labels = instructions + 8;
        let ops = VecAssembler::new_with_capacity(0, 48 * labels, 0, 0, labels, 0, labels);
        Self {
            ops,
            relocations: Vec::with_capacity(labels),
            jumps: Vec::with_capacity(labels),
            short_jumps: Vec::new(),
            places: Vec::with_capacity(labels),
            loops_quickly: profile.loops_quickly,
        }
    }

    /// The labels that a short jump has turned out not to reach.
    pub(super) fn out_of_reach(&self) -> impl Iterator<Item = DynamicLabel> {
        let failed = |&(site, label)| self.short_distance(site, label).is_none().then_some(label);
        self.short_jumps.iter().filter_map(failed)
    }

    fn short_distance(&self, site: Offset, label: DynamicLabel) -> Option<i8> {
        let place = self.places[label.get_id()]?;
        (place.wrapping_sub(site + 1) as i32).try_into().ok()
    }

    /// Whether a short jump from here would reach `label`, if that has been placed.
    pub(super) fn reaches_back(&self, label: DynamicLabel) -> Option<bool> {
        self.places[label.get_id()].map(|_| self.short_distance(self.here() + 1, label).is_some())
    }

    pub(super) fn finish(mut self) -> Vec<u8> {
        for (site, label) in std::mem::take(&mut self.short_jumps) {
            let distance = self.short_distance(site, label).expect("it is in reach");
            let mut patch = self.ops.alter();
            patch.goto(AssemblyOffset(site as usize));
            patch.push_i8(distance);
        }
        self.ops.finalize().expect("every label is placed once")
    }

    pub(super) fn here(&self) -> Offset {
        self.ops.offset().0 as Offset
    }

    pub(super) fn label(&mut self) -> DynamicLabel {
        self.places.push(None);
        self.ops.new_dynamic_label()
    }

    pub(super) fn place(&mut self, label: DynamicLabel) {
        self.places[label.get_id()] = Some(self.here());
        asm!(self; =>label);
    }

    pub(super) fn bytes(&mut self, bytes: &[u8]) {
        self.ops.extend(bytes);
    }

    /// Emits prefixes, `opcode`, and a ModRM byte whose middle field is `reg`.
    pub(super) fn encode(&mut self, size: Size, opcode: &[u8], reg: u8, rm: impl Into<Rm>) {
        const GS: u8 = 0x65;
        let rm = rm.into();
        let number = |register: Option<Host>| register.map_or(0, |register| register.0);
        let (base, index) = match rm {
            Rm::Reg(register) => (register.0, 0),
            Rm::Mem(memory) => (number(memory.base), number(memory.index)),
        };
        match rm {
            Rm::Mem(memory) if memory.in_window && memory.stays_in_guard() => self.ops.push(GS),
            Rm::Mem(memory) if memory.in_window => self.bytes(&[GS, ADDRESS_SIZE]),
            _ => {}
        }
        if size == Size::Word {
            self.ops.push(0x66);
        }
        let wide = u8::from(size == Size::Quad);
        let rex = wide << 3 | (reg >> 3) << 2 | (index >> 3) << 1 | base >> 3;
        if rex != 0 {
            self.ops.push(0x40 | rex);
        }
        self.bytes(opcode);
        match rm {
            Rm::Reg(_) => self.ops.push(0xC0 | (reg & 7) << 3 | base & 7),
            Rm::Mem(memory) => self.memory_operand((reg & 7) << 3, memory),
        }
    }

    fn memory_operand(&mut self, reg: u8, memory: Mem) {
        const SIB_FOLLOWS: u8 = 4;
        const NO_INDEX: u8 = 4;
        const NO_BASE: u8 = 5;
        let base = memory.base.map(|base| base.0 & 7);
        let (form, length) = match (base, memory.displacement) {
            (None, _) => (0x00, 4),
            (Some(base), 0) if base != NO_BASE => (0x00, 0),
            (_, -128..=127) => (0x40, 1),
            _ => (0x80, 4),
        };
        match (base, memory.index) {
            (Some(base), None) if base != SIB_FOLLOWS => self.ops.push(form | reg | base),
            _ => {
                let index = memory.index.map_or(NO_INDEX, |index| index.0 & 7);
                let sib = memory.scale << 6 | index << 3 | base.unwrap_or(NO_BASE);
                self.bytes(&[form | reg | SIB_FOLLOWS, sib]);
            }
        }
        self.bytes(&memory.displacement.to_le_bytes()[..length]);
    }

    /// Emits an instruction of any width, given the opcode of the byte form.
    pub(super) fn sized(&mut self, width: Width, opcode: u8, reg: u8, rm: impl Into<Rm>) {
        self.encode(
            width.into(),
            &[opcode | u8::from(width != Width::Byte)],
            reg,
            rm,
        );
    }

    pub(super) fn immediate(&mut self, width: Width, value: u32) {
        self.bytes(&value.to_le_bytes()[..width.bytes().into()]);
    }

    /// Widens a value of `width` to `size`.
    pub(super) fn extend(
        &mut self,
        sign: Sign,
        size: Size,
        width: Width,
        to: Host,
        from: impl Into<Rm>,
    ) {
        match (width, sign) {
            (Width::Dword, _) => self.mov32(to, from),
            (_, Sign::Unsigned) => self.encode(size, &[0x0F, 0xB5 + width.bytes()], to.0, from),
            (_, Sign::Signed) => self.encode(size, &[0x0F, 0xBD + width.bytes()], to.0, from),
        }
    }

    pub(super) fn movzx(&mut self, width: Width, to: Host, from: impl Into<Rm>) {
        self.extend(Sign::Unsigned, Size::Plain, width, to, from);
    }

    pub(super) fn movsx(&mut self, width: Width, to: Host, from: impl Into<Rm>) {
        self.extend(Sign::Signed, Size::Plain, width, to, from);
    }

    pub(super) fn mov32(&mut self, to: Host, from: impl Into<Rm>) {
        self.encode(Size::Plain, &[0x8B], to.0, from);
    }

    pub(super) fn mov64(&mut self, to: Host, from: impl Into<Rm>) {
        self.encode(Size::Quad, &[0x8B], to.0, from);
    }

    pub(super) fn constant(&mut self, to: Host, value: u32) {
        if to.0 >= 8 {
            self.ops.push(0x41);
        }
        self.ops.push(0xB8 | to.0 & 7);
        self.ops.push_u32(value);
    }

    pub(super) fn store(&mut self, width: Width, to: impl Into<Rm>, from: Host) {
        self.sized(width, 0x88, from.0, to);
    }

    pub(super) fn store_constant(&mut self, width: Width, to: impl Into<Rm>, value: u32) {
        self.sized(width, 0xC6, 0, to);
        self.immediate(width, value);
    }

    /// MOVUPS to an SSE register.
    pub(super) fn load_vector(&mut self, xmm: u8, from: Mem) {
        self.encode(Size::Plain, &[0x0F, 0x10], xmm, from);
    }

    pub(super) fn store_vector(&mut self, to: Mem, xmm: u8) {
        self.encode(Size::Plain, &[0x0F, 0x11], xmm, to);
    }

    /// Adds to SP or ESP, sparing the flags and the rest of the register.
    pub(super) fn add_to_sp(&mut self, size: Width, bytes: i32) {
        if bytes != 0 {
            self.encode(size.into(), &[0x8D], SP.0, Mem::at(SP, bytes));
        }
    }

    pub(super) fn lea32(&mut self, to: Host, from: Mem) {
        self.encode(Size::Plain, &[0x8D], to.0, from);
    }

    pub(super) fn lea64(&mut self, to: Host, from: Mem) {
        self.encode(Size::Quad, &[0x8D], to.0, from);
    }

    /// `to = from`, wrapped to `width`, sparing the flags.
    pub(super) fn lea(&mut self, width: Width, to: Host, from: Mem) {
        match from {
            Mem {
                base: Some(base),
                index: None,
                displacement: 0,
                ..
            } => self.movzx(width, to, base),
            _ if width == Width::Dword => self.lea32(to, from),
            _ => {
                self.lea32(to, from);
                self.movzx(width, to, to);
            }
        }
    }

    /// `to = from + value`, sparing the flags. The two registers differ.
    pub(super) fn add_constant(&mut self, to: Host, from: Host, value: i64) {
        if let Ok(value) = value.try_into() {
            return self.lea64(to, Mem::at(from, value));
        }
        asm!(self; mov Rq(to.0), QWORD value);
        self.lea64(to, Mem::sum(to, from));
    }

    pub(super) fn transfer(&mut self, transfer: Transfer, to: Place) {
        let opcode: &[u8] = match transfer {
            Transfer::Jump => &[0xE9],
            Transfer::Call => &[0xE8],
            Transfer::If(condition) => &[0x0F, 0x80 | condition],
        };
        match to {
            Place::Label(label) => {
                // `dynasm!` cannot choose a condition at run time, so this borrows its JMP.
                let (first, last) = opcode.split_at(opcode.len() - 1);
                self.bytes(first);
                let at = self.ops.offset();
                asm!(self; jmp =>label);
                let mut patch = self.ops.alter();
                patch.goto(at);
                patch.extend(last);
                self.jumps.push(self.here() - 4);
            }
            Place::Runtime(offset) => {
                self.bytes(opcode);
                self.relocations.push(self.here());
                self.ops.push_u32(offset.wrapping_sub(self.here() + 4));
            }
        }
    }

    /// A jump or branch of two bytes. See [`Self::out_of_reach`].
    pub(super) fn short_transfer(&mut self, transfer: Transfer, to: DynamicLabel) {
        let opcode = match transfer {
            Transfer::If(condition) => 0x70 | condition,
            _ => 0xEB,
        };
        self.bytes(&[opcode, 0]);
        self.short_jumps.push((self.here() - 1, to));
    }

    /// Skips the `transfer` that is emitted next if RCX is zero.
    pub(super) fn skip_if_rcx_zero(&mut self, transfer: Transfer) {
        self.bytes(&[JRCXZ, transfer.length()]);
    }

    pub(super) fn jump_if_rcx_zero(&mut self, to: Place) {
        self.jump_by(&[JRCXZ], to);
    }

    /// Keeps RCX and the flags.
    pub(super) fn jump_unless_rcx_zero(&mut self, to: Place) {
        if self.loops_quickly {
            asm!(self; lea rcx, [rcx + 1]);
            return self.jump_by(&[LOOP], to);
        }
        self.skip_if_rcx_zero(Transfer::Jump);
        self.transfer(Transfer::Jump, to);
    }

    /// Jumps if a branch that is emitted with a reach of a byte does, and otherwise runs straight
    /// on. A taken branch costs the host's front end more than the longest NOP, so the JMP hides in one.
    fn jump_by(&mut self, branch: &[u8], to: Place) {
        self.hide_jump(branch);
        self.transfer(Transfer::Jump, to);
    }

    fn hide_jump(&mut self, branch: &[u8]) {
        const NOP_BEFORE_SIB: [u8; 3] = [0x0F, 0x1F, 0x84];
        self.bytes(branch);
        self.bytes(&[NOP_BEFORE_SIB.len() as u8]);
        self.bytes(&NOP_BEFORE_SIB);
    }

    /// Jumps if RCX is below 2^32, sparing the flags. Changes RCX.
    pub(super) fn jump_if_rcx_fits(&mut self, to: Place) {
        asm!(self; bswap rcx);
        self.jump_by(&[ADDRESS_SIZE, JRCXZ], to);
    }

    /// Jumps unless the low half of `from` is `value`, sparing the flags. Changes RCX.
    pub(super) fn jump_unless_low_half_is(&mut self, from: Host, value: u32, to: Place) {
        if self.loops_quickly {
            self.lea32(RCX, Mem::at(from, 1u32.wrapping_sub(value) as i32));
            return self.jump_by(&[LOOP], to);
        }
        if (from, value) != (RCX, 0) {
            self.lea32(RCX, Mem::at(from, value.wrapping_neg() as i32));
        }
        asm!(self; lea rcx, [rcx - 1]);
        self.jump_if_rcx_fits(to);
    }

    /// The same for RCX itself.
    pub(super) fn jump_unless_ecx_is(&mut self, value: u32, to: Place) {
        self.jump_unless_low_half_is(RCX, value, to);
    }

    /// Jumps unless R10 is `value`, sparing the flags. Changes RCX.
    pub(super) fn jump_unless_r10_is(&mut self, value: i64, to: Place) {
        self.add_constant(RCX, R10, i64::from(self.loops_quickly).wrapping_sub(value));
        match self.loops_quickly {
            true => self.jump_by(&[LOOP], to),
            false => self.jump_unless_rcx_zero(to),
        }
    }

    /// Jumps unless RCX is below 2^32, sparing the flags. Changes RCX.
    pub(super) fn jump_unless_rcx_fits(&mut self, to: Place) {
        asm!(self; bswap rcx);
        if self.loops_quickly {
            return self.jump_unless_ecx_is(0, to);
        }
        self.bytes(&[ADDRESS_SIZE]);
        self.jump_unless_rcx_zero(to);
    }

    /// Has the JMP that is emitted next taken only if RCX is zero.
    pub(super) fn hide_jump_unless_rcx_zero(&mut self) {
        self.hide_jump(&[JRCXZ]);
    }
}
