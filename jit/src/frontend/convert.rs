//! Turns `iced-x86`'s view of an instruction into ours, refusing what the processor lacks.

use std::cell::Cell;

use dosplus_cpu::internals::{FpuModel, Repeat};
use dosplus_cpu::{Access, Model, Reg8, Reg16, Sreg};
use iced_x86::{ConstantOffsets, Mnemonic, OpKind, Register};

use super::coprocessor::Coprocessor;
use super::ir::{
    Address, Alu, BitOp, Condition, Count, Direction, Distance, Float, Op, Operand, Patched, Shift,
    Sign, StringForm, StringOp, Target, Unary, Width,
};
use crate::mode::{Mode, Pc};

const OPERAND_SIZE: u8 = 0x66;
const ADDRESS_SIZE: u8 = 0x67;
const LOCK: u8 = 0xF0;
const ESCAPE: u8 = 0x0F;

fn is_prefix(byte: u8, model: Model) -> bool {
    match byte {
        0x26 | 0x2E | 0x36 | 0x3E | LOCK | 0xF2 | 0xF3 => true,
        0x64..=ADDRESS_SIZE => model != Model::I80186,
        _ => false,
    }
}

pub(super) fn bits(first: usize, count: usize) -> u16 {
    ((1 << count) - 1) << first
}

/// One instruction being converted. `None` from any method leaves it to the interpreter.
pub(super) struct Parts<'a> {
    iced: iced_x86::Instruction,
    model: Model,
    mode: Mode,
    prefixes: &'a [u8],
    /// From the opcode on.
    body: &'a [u8],
    /// The physical address of the first byte.
    address: u32,
    constants: ConstantOffsets,
    /// A bit for each byte that the guest has overwritten before.
    patched: u16,
    loaded: Cell<u16>,
}

impl<'a> Parts<'a> {
    pub(super) fn new(
        iced: iced_x86::Instruction,
        bytes: &'a [u8],
        model: Model,
        mode: Mode,
    ) -> Self {
        let count = bytes
            .iter()
            .take_while(|&&byte| is_prefix(byte, model))
            .count();
        let (prefixes, body) = bytes.split_at(count);
        Self {
            iced,
            model,
            mode,
            prefixes,
            body,
            address: 0,
            constants: ConstantOffsets::default(),
            patched: 0,
            loaded: Cell::new(0),
        }
    }

    /// Has constants that overlap the `patched` bytes read at run time.
    pub(super) fn expect_patches(
        &mut self,
        address: u32,
        patched: u16,
        constants: ConstantOffsets,
    ) {
        (self.address, self.patched, self.constants) = (address, patched, constants);
    }

    /// A bit for each byte that generated code will read for itself.
    pub(super) fn loaded(&self) -> u16 {
        self.loaded.get()
    }

    pub(super) fn op(&self, coprocessor: Coprocessor) -> Option<Op> {
        let opcode = *self.body.first()?;
        let is_refused = match self.model {
            Model::I80186 => matches!(opcode, ESCAPE | 0x63..=ADDRESS_SIZE),
            _ => self.prefixes.contains(&LOCK),
        };
        if self.iced.is_invalid() || is_refused {
            return None;
        }
        let size = self.operand_size();
        Some(match self.iced.mnemonic() {
            _ if opcode == ESCAPE => self.two_byte_op()?,
            _ if matches!(opcode, 0x9B | 0xD8..=0xDF) && self.mode.emulates_fpu() => return None,
            _ if matches!(opcode, 0xD8..=0xDF) => self.escape(coprocessor)?,
            _ if matches!(opcode, 0x70..=0x7F) => self.branch(Condition::Flags(opcode & 0x0F))?,
            Mnemonic::Nop | Mnemonic::Wait => Op::Nop,
            Mnemonic::Cbw => Op::Native(&[0x66, 0x98]),
            Mnemonic::Cwd => Op::Native(&[0x66, 0x99]),
            Mnemonic::Cwde => Op::Native(&[0x98]),
            Mnemonic::Cdq => Op::Native(&[0x99]),
            Mnemonic::Sahf => Op::Native(&[0x9E]),
            Mnemonic::Lahf => Op::Native(&[0x9F]),
            Mnemonic::Cmc => Op::Native(&[0xF5]),
            Mnemonic::Clc => Op::Native(&[0xF8]),
            Mnemonic::Stc => Op::Native(&[0xF9]),
            Mnemonic::Cld => Op::SetDirection(false),
            Mnemonic::Std => Op::SetDirection(true),
            Mnemonic::Cli => Op::SetInterrupt(false),
            Mnemonic::Sti => Op::SetInterrupt(true),
            Mnemonic::Mov => Op::Move(self.width(), self.destination()?, self.operand(1)?),
            Mnemonic::Xchg => Op::Exchange(self.width(), self.operand(0)?, self.operand(1)?),
            Mnemonic::Lea => Op::LoadAddress(size, self.general(0)?, self.address()?),
            Mnemonic::Lds => self.load_far(Sreg::Ds)?,
            Mnemonic::Les => self.load_far(Sreg::Es)?,
            Mnemonic::Xlatb => Op::Translate(Address::based(
                self.segment()?,
                self.address_size(),
                Reg16::Bx,
            )),
            Mnemonic::Add => self.alu(Alu::Add)?,
            Mnemonic::Or => self.alu(Alu::Or)?,
            Mnemonic::Adc => self.alu(Alu::Adc)?,
            Mnemonic::Sbb => self.alu(Alu::Sbb)?,
            Mnemonic::And => self.alu(Alu::And)?,
            Mnemonic::Sub => self.alu(Alu::Sub)?,
            Mnemonic::Xor => self.alu(Alu::Xor)?,
            Mnemonic::Cmp => self.alu(Alu::Cmp)?,
            Mnemonic::Test => Op::Test(self.width(), self.operand(0)?, self.operand(1)?),
            Mnemonic::Inc => self.unary(Unary::Inc)?,
            Mnemonic::Dec => self.unary(Unary::Dec)?,
            Mnemonic::Not => self.unary(Unary::Not)?,
            Mnemonic::Neg => self.unary(Unary::Neg)?,
            Mnemonic::Rol => self.shift(Shift::Rol)?,
            Mnemonic::Ror => self.shift(Shift::Ror)?,
            Mnemonic::Rcl => self.shift(Shift::Rcl)?,
            Mnemonic::Rcr => self.shift(Shift::Rcr)?,
            Mnemonic::Shl | Mnemonic::Sal => self.shift(Shift::Shl)?,
            Mnemonic::Shr => self.shift(Shift::Shr)?,
            Mnemonic::Sar => self.shift(Shift::Sar)?,
            Mnemonic::Imul if self.iced.op_count() == 3 => self.multiply_by()?,
            Mnemonic::Mul => Op::Multiply(Sign::Unsigned, self.width(), self.operand(0)?),
            Mnemonic::Imul => Op::Multiply(Sign::Signed, self.width(), self.operand(0)?),
            Mnemonic::Div => Op::Divide(Sign::Unsigned, self.width(), self.operand(0)?),
            Mnemonic::Idiv => Op::Divide(Sign::Signed, self.width(), self.operand(0)?),
            Mnemonic::Push => Op::Push(size, self.operand(0)?),
            Mnemonic::Pop => self.pop()?,
            Mnemonic::Pusha | Mnemonic::Pushad => Op::PushAll(size),
            Mnemonic::Popa | Mnemonic::Popad => Op::PopAll(size),
            Mnemonic::Pushf | Mnemonic::Pushfd => Op::PushFlags(size),
            Mnemonic::Popf | Mnemonic::Popfd => Op::PopFlags(size),
            Mnemonic::Enter | Mnemonic::Leave if size != self.stack_size() => return None,
            Mnemonic::Enter if self.iced.immediate8_2nd() == 0 => {
                Op::Enter(self.iced.immediate16())
            }
            Mnemonic::Leave => Op::Leave,
            Mnemonic::Movsb | Mnemonic::Movsw | Mnemonic::Movsd => self.string(StringOp::Move)?,
            Mnemonic::Cmpsb | Mnemonic::Cmpsw | Mnemonic::Cmpsd => {
                self.string(StringOp::Compare)?
            }
            Mnemonic::Stosb | Mnemonic::Stosw | Mnemonic::Stosd => self.string(StringOp::Store)?,
            Mnemonic::Lodsb | Mnemonic::Lodsw | Mnemonic::Lodsd => self.string(StringOp::Load)?,
            Mnemonic::Scasb | Mnemonic::Scasw | Mnemonic::Scasd => self.string(StringOp::Scan)?,
            Mnemonic::Jcxz | Mnemonic::Jecxz => self.counted(Condition::CxZero)?,
            Mnemonic::Loop => self.counted(Condition::Loop)?,
            Mnemonic::Loope => self.counted(Condition::LoopWhileEqual)?,
            Mnemonic::Loopne => self.counted(Condition::LoopWhileNotEqual)?,
            Mnemonic::Jmp => Op::Jump(self.target()?),
            Mnemonic::Call => Op::Call(self.target()?),
            Mnemonic::Ret => self.ret(Distance::Near)?,
            Mnemonic::Retf => self.ret(Distance::Far)?,
            Mnemonic::Hlt => Op::Halt,
            _ if self.mode.is_protected() => return None,
            Mnemonic::Int => Op::Interrupt(self.iced.immediate8()),
            Mnemonic::Int3 => Op::Interrupt(3),
            Mnemonic::Into => Op::InterruptOnOverflow,
            Mnemonic::Iret => Op::InterruptReturn,
            _ => return None,
        })
    }

    fn two_byte_op(&self) -> Option<Op> {
        let (opcode, size) = (*self.body.get(1)?, self.operand_size());
        Some(match self.iced.mnemonic() {
            _ if matches!(opcode, 0x80..=0x8F) => self.branch(Condition::Flags(opcode & 0x0F))?,
            _ if matches!(opcode, 0x90..=0x9F) => Op::SetIf(opcode & 0x0F, self.operand(0)?),
            Mnemonic::Movzx => self.extend(Sign::Unsigned)?,
            Mnemonic::Movsx => self.extend(Sign::Signed)?,
            Mnemonic::Imul => self.multiply_by()?,
            Mnemonic::Bt => self.bit_test(BitOp::Test)?,
            Mnemonic::Bts => self.bit_test(BitOp::Set)?,
            Mnemonic::Btr => self.bit_test(BitOp::Reset)?,
            Mnemonic::Btc => self.bit_test(BitOp::Complement)?,
            Mnemonic::Bsf => Op::BitScan(Direction::Left, size, self.general(0)?, self.operand(1)?),
            Mnemonic::Bsr => {
                Op::BitScan(Direction::Right, size, self.general(0)?, self.operand(1)?)
            }
            Mnemonic::Bswap if size == Width::Dword => Op::SwapBytes(self.general(0)?),
            Mnemonic::Shld => self.double_shift(Direction::Left)?,
            Mnemonic::Shrd => self.double_shift(Direction::Right)?,
            Mnemonic::Push => Op::Push(size, self.operand(0)?),
            Mnemonic::Pop => self.pop()?,
            Mnemonic::Lss => self.load_far(Sreg::Ss)?,
            Mnemonic::Lfs => self.load_far(Sreg::Fs)?,
            Mnemonic::Lgs => self.load_far(Sreg::Gs)?,
            _ => return None,
        })
    }

    fn size_with(&self, prefix: u8) -> Width {
        Width::of_segment(self.mode.has_big_code() != self.prefixes.contains(&prefix))
    }

    fn operand_size(&self) -> Width {
        self.size_with(OPERAND_SIZE)
    }

    fn address_size(&self) -> Width {
        self.size_with(ADDRESS_SIZE)
    }

    fn stack_size(&self) -> Width {
        Width::of_segment(self.mode.has_big_stack())
    }

    fn width(&self) -> Width {
        self.width_of(0)
    }

    fn width_of(&self, number: u32) -> Width {
        Width::of(match self.iced.op_kind(number) {
            OpKind::Register => self.iced.op_register(number).size(),
            _ => self.iced.memory_size().size(),
        })
    }

    fn operand(&self, number: u32) -> Option<Operand> {
        match self.iced.op_kind(number) {
            OpKind::Register => register(self.iced.op_register(number)).filter(|operand| {
                self.model != Model::I80186
                    || !matches!(operand, Operand::Segment(Sreg::Fs | Sreg::Gs))
            }),
            OpKind::Memory => self.address().map(Operand::Memory),
            _ => {
                let value = Operand::Immediate(self.iced.try_immediate(number).ok()? as u32);
                if self.iced.op0_register() == Register::CH {
                    // CH and a loaded immediate would both need the one staging register.
                    return Some(value);
                }
                let field = self.field(
                    self.constants.immediate_offset(),
                    self.constants.immediate_size(),
                );
                Some(field.map_or(value, Operand::Patched))
            }
        }
    }

    /// The first operand, unless it is a segment register that generated code does not load.
    fn destination(&self) -> Option<Operand> {
        self.operand(0)
            .filter(|&to| !matches!(to, Operand::Segment(segment) if !self.can_load(segment)))
    }

    fn can_load(&self, segment: Sreg) -> bool {
        segment != Sreg::Cs && !(segment == Sreg::Ss && self.mode.is_protected())
    }

    /// Claims the constant at `offset` for loading at run time, if the guest has patched it.
    fn field(&self, offset: usize, size: usize) -> Option<Patched> {
        self.load_if_patched(bits(offset, size)).then(|| Patched {
            address: self.address + offset as u32,
            width: Width::of(size),
        })
    }

    fn load_if_patched(&self, bytes: u16) -> bool {
        let patched = self.patched & bytes != 0;
        if patched {
            self.loaded.update(|loaded| loaded | bytes);
        }
        patched
    }

    fn general(&self, number: u32) -> Option<Reg16> {
        general(self.iced.op_register(number))
    }

    fn segment(&self) -> Option<Sreg> {
        segment(self.iced.memory_segment())
    }

    fn address(&self) -> Option<Address> {
        let patched = self.field(
            self.constants.displacement_offset(),
            self.constants.displacement_size(),
        );
        let address = Address {
            base: general(self.iced.memory_base()),
            index: general(self.iced.memory_index()),
            scale: self.iced.memory_index_scale().trailing_zeros() as u8,
            patched,
            ..Address::direct(self.segment()?, self.address_size(), 0)
        };
        Some(match patched {
            Some(_) => address,
            None => address.plus(self.iced.memory_displacement32() as i32),
        })
    }

    fn alu(&self, alu: Alu) -> Option<Op> {
        Some(Op::Alu(
            alu,
            self.width(),
            self.operand(0)?,
            self.operand(1)?,
        ))
    }

    fn unary(&self, unary: Unary) -> Option<Op> {
        Some(Op::Unary(unary, self.width(), self.operand(0)?))
    }

    fn extend(&self, sign: Sign) -> Option<Op> {
        Some(Op::Extend(
            sign,
            self.width(),
            self.general(0)?,
            self.width_of(1),
            self.operand(1)?,
        ))
    }

    fn load_far(&self, segment: Sreg) -> Option<Op> {
        let op = Op::LoadFar(segment, self.width(), self.general(0)?, self.address()?);
        self.can_load(segment).then_some(op)
    }

    fn pop(&self) -> Option<Op> {
        match self.destination()? {
            // The address would be that after the pop.
            Operand::Memory(at) if at.base == Some(Reg16::Sp) => None,
            to => Some(Op::Pop(self.operand_size(), to)),
        }
    }

    /// The count in an operand, or `None` if it is always zero.
    fn count(&self, number: u32) -> Option<Count> {
        match self.iced.op_kind(number) {
            OpKind::Register => Some(Count::Cl),
            _ => Some(self.iced.immediate8() % 32)
                .filter(|&count| count > 0)
                .map(Count::Fixed),
        }
    }

    fn shift(&self, shift: Shift) -> Option<Op> {
        match (self.operand(0)?, self.count(1)) {
            // The host register that would stage CH is taken by the count.
            (Operand::Byte(Reg8::Ch), Some(Count::Cl)) => None,
            (target, Some(count)) => Some(Op::Shift(shift, self.width(), target, count)),
            (_, None) => (self.model == Model::I80186).then_some(Op::Nop),
        }
    }

    fn double_shift(&self, direction: Direction) -> Option<Op> {
        let (width, count) = (self.width(), self.count(2)?);
        // Hosts differ once a word has been shifted out altogether.
        let is_defined = width == Width::Dword || matches!(count, Count::Fixed(..16));
        let op = Op::DoubleShift(direction, width, self.operand(0)?, self.general(1)?, count);
        is_defined.then_some(op)
    }

    fn bit_test(&self, op: BitOp) -> Option<Op> {
        let (target, width) = (self.operand(0)?, self.width());
        let bit = match self.general(1) {
            // The number of the bit would move the address.
            Some(_) if matches!(target, Operand::Memory(_)) => return None,
            Some(register) => Operand::General(register),
            None => Operand::Immediate(self.iced.immediate8().into()),
        };
        Some(Op::BitTest(op, width, target, bit))
    }

    fn multiply_by(&self) -> Option<Op> {
        let factor = (self.iced.op_count() == 3).then(|| self.iced.immediate(2) as u32);
        Some(Op::MultiplyBy(
            self.width(),
            self.general(0)?,
            self.operand(1)?,
            factor,
        ))
    }

    fn string(&self, op: StringOp) -> Option<Op> {
        let form = StringForm {
            op,
            width: if self.body[0] & 1 == 0 {
                Width::Byte
            } else {
                self.operand_size()
            },
            source: self.segment()?,
            size: self.address_size(),
        };
        Some(
            match (self.iced.has_repe_prefix(), self.iced.has_repne_prefix()) {
                (false, false) => Op::String(form),
                (true, false) => Op::Repeat(form, Repeat::WhileEqual),
                (false, true) => Op::Repeat(form, Repeat::WhileNotEqual),
                (true, true) => return None,
            },
        )
    }

    /// Whether a transfer has the width of its code segment, and if it is far, that is 16 bits.
    fn is_plain(&self, distance: Distance) -> bool {
        !self.prefixes.contains(&OPERAND_SIZE)
            && (distance == Distance::Near || !self.mode.has_big_code())
    }

    fn branch(&self, condition: Condition) -> Option<Op> {
        let op = Op::Branch(condition, self.iced.near_branch_target() as u32);
        self.is_plain(Distance::Near).then_some(op)
    }

    fn counted(&self, condition: fn(Width) -> Condition) -> Option<Op> {
        self.branch(condition(self.address_size()))
    }

    fn target(&self) -> Option<Target> {
        const POINTER: usize = 4;
        let (target, distance) = match self.iced.op0_kind() {
            OpKind::NearBranch16 | OpKind::NearBranch32 => (
                Target::Near(self.iced.near_branch_target() as u32),
                Distance::Near,
            ),
            OpKind::FarBranch16 | OpKind::FarBranch32 => {
                let offset = self.iced.len() - POINTER;
                let target = if self.load_if_patched(bits(offset, POINTER)) {
                    let pointer = self.iced.ip32() + offset as u32;
                    Target::FarIndirect(Address::direct(Sreg::Cs, Width::Word, pointer))
                } else {
                    Target::Far(Pc {
                        segment: self.iced.far_branch_selector(),
                        offset: self.iced.far_branch16().into(),
                    })
                };
                (target, Distance::Far)
            }
            _ if self.iced.is_call_far_indirect() || self.iced.is_jmp_far_indirect() => {
                (Target::FarIndirect(self.address()?), Distance::Far)
            }
            _ => (Target::NearIndirect(self.operand(0)?), Distance::Near),
        };
        self.is_plain(distance).then_some(target)
    }

    fn ret(&self, distance: Distance) -> Option<Op> {
        let released = if self.iced.op_count() == 0 {
            0
        } else {
            self.iced.immediate16()
        };
        self.is_plain(distance)
            .then_some(Op::Return(distance, released))
    }

    fn escape(&self, coprocessor: Coprocessor) -> Option<Op> {
        let &[opcode, modrm, ..] = self.body else {
            return None;
        };
        let model = match coprocessor.model {
            Some(model) if model.knows(opcode, modrm) => model,
            Some(FpuModel::I387) => return None,
            Some(FpuModel::I8087) | None => {
                return (self.model == Model::I80186).then_some(Op::Nop);
            }
        };
        let traps = coprocessor.traps();
        let memory = |access| {
            Some(Float::Memory {
                opcode,
                extension: modrm >> 3 & 7,
                address: self.address()?,
                bytes: self.iced.memory_size().size() as u8,
                access,
                traps,
            })
        };
        Some(Op::Float(match self.iced.mnemonic() {
            Mnemonic::Fnstsw if modrm >= 0xC0 => Float::StoreStatus(None),
            // DB holds FINIT, FCLEX, FENI and FDISI.
            _ if modrm >= 0xC0 && opcode == 0xDB => return None,
            _ if modrm >= 0xC0 => Float::Registers {
                opcode,
                modrm,
                traps,
            },
            Mnemonic::Fldcw => Float::LoadControl(self.address()?, model, coprocessor.response),
            Mnemonic::Fnstcw => Float::StoreControl(self.address()?),
            Mnemonic::Fnstsw => Float::StoreStatus(Some(self.address()?)),
            Mnemonic::Fldenv | Mnemonic::Fnstenv | Mnemonic::Frstor | Mnemonic::Fnsave => {
                return None;
            }
            Mnemonic::Fst | Mnemonic::Fstp | Mnemonic::Fist | Mnemonic::Fistp | Mnemonic::Fbstp => {
                memory(Access::Write)?
            }
            _ => memory(Access::Read)?,
        }))
    }
}

fn register(register: Register) -> Option<Operand> {
    let byte = register
        .is_gpr8()
        .then(|| Operand::Byte(Reg8::ALL[register.number()]));
    byte.or_else(|| general(register).map(Operand::General))
        .or_else(|| segment(register).map(Operand::Segment))
}

fn general(register: Register) -> Option<Reg16> {
    (register.is_gpr16() || register.is_gpr32()).then(|| Reg16::ALL[register.number()])
}

fn segment(register: Register) -> Option<Sreg> {
    register
        .is_segment_register()
        .then(|| Sreg::ALL[register.number()])
}
