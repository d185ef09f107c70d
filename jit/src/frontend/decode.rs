//! Turns `iced-x86`'s view of an instruction into ours, refusing what an 80186 lacks.

use std::cell::Cell;

use dosplus_bus::{FarPtr, Memory};
use dosplus_cpu::internals::{FpuModel, Repeat};
use dosplus_cpu::{Flags, Reg8, Reg16, Seg};
use iced_x86::{ConstantOffsets, DecoderOptions, Mnemonic, OpKind, Register, RflagsBits};

use super::coprocessor::Coprocessor;
use super::ir::{
    Address, Alu, Condition, Count, Distance, Float, Instruction, Op, Operand, Patched, STATUS,
    Shift, Sign, StringForm, StringOp, Target, Unary, Width,
};
use super::patches::Patches;
use crate::mode::Selector;

const MAX_LENGTH: usize = 15;
const SEGMENT_SIZE: usize = 0x1_0000;
const PREFIXES: [u8; 7] = [0x26, 0x2E, 0x36, 0x3E, 0xF0, 0xF2, 0xF3];

/// Reads instructions out of guest memory.
pub(crate) struct Decoder<'a> {
    pub(crate) memory: &'a Memory,
    pub(crate) patches: &'a Patches,
    pub(crate) coprocessor: Coprocessor,
}

impl Decoder<'_> {
    pub(crate) fn decode(&self, pc: FarPtr) -> Instruction {
        self.decode_variant(pc, None)
    }

    /// Decodes an instruction of which the key vouches for the bytes of `selector`.
    pub(crate) fn decode_variant(&self, pc: FarPtr, selector: Option<Selector>) -> Instruction {
        // An instruction that wraps, in its segment or in memory, comes out as cut short.
        let start = pc.linear().get() as usize;
        let room = (SEGMENT_SIZE - usize::from(pc.offset)).min(Memory::SIZE - start);
        let bytes = &self.memory.bytes()[start..][..room.min(MAX_LENGTH)];
        // Without the check, LOCK is allowed on anything, as it is on the 80186.
        let mut decoder = iced_x86::Decoder::with_ip(
            16,
            bytes,
            pc.offset.into(),
            DecoderOptions::NO_INVALID_CHECK,
        );
        let iced = decoder.decode();
        let length = iced.len().clamp(1, bytes.len());
        let (patched, volatile) = self.patches.within(start..start + length);
        let parts = Parts {
            iced,
            pc,
            body: without_prefixes(&bytes[..length]),
            constants: match patched {
                0 => ConstantOffsets::default(),
                _ => decoder.get_constant_offsets(&iced),
            },
            patched,
            loaded: Cell::new(0),
        };
        let op = parts.op(self.coprocessor);
        let relies_on =
            bits(0, length) & !parts.loaded.get() & !selector.map_or(0, Selector::bytes);
        let (op, relies_on) = match op {
            // After a trap the interpreter decodes it again, so it must not have rewritten itself.
            Some(Op::Float(Float::Memory {
                stores: 1..,
                traps: true,
                ..
            })) if relies_on != bits(0, length) => (Op::Interpret, 0),
            Some(op) if relies_on & volatile == 0 => (op, relies_on),
            Some(_) if selector.is_none() => (
                Selector::spanning(relies_on & volatile).map_or(Op::Interpret, Op::Select),
                0,
            ),
            _ => (Op::Interpret, 0),
        };
        let (reads, writes) = flag_use(&iced, op);
        Instruction {
            pc,
            length: length as u8,
            op,
            relies_on,
            reads,
            writes,
        }
    }
}

fn without_prefixes(bytes: &[u8]) -> &[u8] {
    let count = bytes
        .iter()
        .take_while(|byte| PREFIXES.contains(byte))
        .count();
    &bytes[count..]
}

fn bits(first: usize, count: usize) -> u16 {
    ((1 << count) - 1) << first
}

/// The status flags read and always overwritten. The interpreter defines every flag that Intel
/// leaves undefined, so those count as overwritten.
fn flag_use(iced: &iced_x86::Instruction, op: Op) -> (Flags, Flags) {
    const BITS: [(u32, Flags); 6] = [
        (RflagsBits::CF, Flags::CARRY),
        (RflagsBits::PF, Flags::PARITY),
        (RflagsBits::AF, Flags::ADJUST),
        (RflagsBits::ZF, Flags::ZERO),
        (RflagsBits::SF, Flags::SIGN),
        (RflagsBits::OF, Flags::OVERFLOW),
    ];
    let convert = |bits: u32| {
        BITS.iter()
            .filter(|(bit, _)| bits & bit != 0)
            .map(|pair| pair.1)
            .collect()
    };
    let none = Flags::empty();
    match op {
        // These end a run or can, or push the flags, as a divide error does.
        Op::Interpret | Op::Halt | Op::Repeat(..) | Op::Interrupt(_) => (STATUS, none),
        Op::InterruptOnOverflow | Op::Select(_) => (STATUS, none),
        Op::Divide(..) => (STATUS, STATUS),
        Op::Float(float) if float.may_interrupt() => (STATUS, none),
        Op::Nop | Op::Float(_) => (none, none),
        Op::PopFlags | Op::InterruptReturn => (none, STATUS),
        Op::Shift(shift, _, _, count) => (
            if matches!(shift, Shift::Rcl | Shift::Rcr) {
                Flags::CARRY
            } else {
                none
            },
            if count == Count::Cl {
                none
            } else {
                shift.affects()
            },
        ),
        _ => (convert(iced.rflags_read()), convert(iced.rflags_modified())),
    }
}

/// One instruction being converted. `None` from any method leaves it to the interpreter.
struct Parts<'a> {
    iced: iced_x86::Instruction,
    pc: FarPtr,
    /// From the opcode on.
    body: &'a [u8],
    constants: ConstantOffsets,
    /// A bit for each byte that the guest has overwritten before.
    patched: u16,
    /// A bit for each byte that generated code will read for itself.
    loaded: Cell<u16>,
}

impl Parts<'_> {
    fn op(&self, coprocessor: Coprocessor) -> Option<Op> {
        let opcode = *self.body.first()?;
        if self.iced.is_invalid() || matches!(opcode, 0x0F | 0x63..=0x67) {
            return None;
        }
        Some(match self.iced.mnemonic() {
            _ if matches!(opcode, 0xD8..=0xDF) => self.escape(coprocessor)?,
            _ if matches!(opcode, 0x70..=0x7F) => self.branch(Condition::Flags(opcode & 0x0F)),
            Mnemonic::Nop | Mnemonic::Wait => Op::Nop,
            Mnemonic::Cbw => Op::Native(&[0x66, 0x98]),
            Mnemonic::Cwd => Op::Native(&[0x66, 0x99]),
            Mnemonic::Sahf => Op::Native(&[0x9E]),
            Mnemonic::Lahf => Op::Native(&[0x9F]),
            Mnemonic::Cmc => Op::Native(&[0xF5]),
            Mnemonic::Clc => Op::Native(&[0xF8]),
            Mnemonic::Stc => Op::Native(&[0xF9]),
            Mnemonic::Cld => Op::SetDirection(false),
            Mnemonic::Std => Op::SetDirection(true),
            Mnemonic::Cli => Op::SetInterrupt(false),
            Mnemonic::Sti => Op::SetInterrupt(true),
            Mnemonic::Mov if self.iced.op0_register() == Register::CS => return None,
            Mnemonic::Mov => Op::Move(self.width(), self.operand(0)?, self.operand(1)?),
            Mnemonic::Xchg => Op::Exchange(self.width(), self.operand(0)?, self.operand(1)?),
            Mnemonic::Lea => Op::LoadAddress(self.word_register()?, self.address()?),
            Mnemonic::Lds => Op::LoadFar(Seg::Ds, self.word_register()?, self.address()?),
            Mnemonic::Les => Op::LoadFar(Seg::Es, self.word_register()?, self.address()?),
            Mnemonic::Xlatb => Op::Translate(segment(self.iced.memory_segment())?),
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
            Mnemonic::Push => Op::Push(self.operand(0)?),
            Mnemonic::Pop => Op::Pop(self.operand(0)?),
            Mnemonic::Pusha => Op::PushAll,
            Mnemonic::Popa => Op::PopAll,
            Mnemonic::Pushf => Op::PushFlags,
            Mnemonic::Popf => Op::PopFlags,
            Mnemonic::Enter if self.iced.immediate8_2nd() == 0 => {
                Op::Enter(self.iced.immediate16())
            }
            Mnemonic::Leave => Op::Leave,
            Mnemonic::Movsb | Mnemonic::Movsw => self.string(StringOp::Move)?,
            Mnemonic::Cmpsb | Mnemonic::Cmpsw => self.string(StringOp::Compare)?,
            Mnemonic::Stosb | Mnemonic::Stosw => self.string(StringOp::Store)?,
            Mnemonic::Lodsb | Mnemonic::Lodsw => self.string(StringOp::Load)?,
            Mnemonic::Scasb | Mnemonic::Scasw => self.string(StringOp::Scan)?,
            Mnemonic::Jcxz => self.branch(Condition::CxZero),
            Mnemonic::Loop => self.branch(Condition::Loop),
            Mnemonic::Loope => self.branch(Condition::LoopWhileEqual),
            Mnemonic::Loopne => self.branch(Condition::LoopWhileNotEqual),
            Mnemonic::Jmp => Op::Jump(self.target()?),
            Mnemonic::Call => Op::Call(self.target()?),
            Mnemonic::Ret => self.ret(Distance::Near),
            Mnemonic::Retf => self.ret(Distance::Far),
            Mnemonic::Int => Op::Interrupt(self.iced.immediate8()),
            Mnemonic::Int3 => Op::Interrupt(3),
            Mnemonic::Into => Op::InterruptOnOverflow,
            Mnemonic::Iret => Op::InterruptReturn,
            Mnemonic::Hlt => Op::Halt,
            _ => return None,
        })
    }

    fn width(&self) -> Width {
        let size = match self.iced.op0_kind() {
            OpKind::Register => self.iced.op0_register().size(),
            _ => self.iced.memory_size().size(),
        };
        if size == 1 { Width::Byte } else { Width::Word }
    }

    fn operand(&self, number: u32) -> Option<Operand> {
        match self.iced.op_kind(number) {
            OpKind::Register => register(self.iced.op_register(number)),
            OpKind::Memory => self.address().map(Operand::Memory),
            _ => {
                let value = Operand::Immediate(self.iced.try_immediate(number).ok()? as u16);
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

    /// Claims the constant at `offset` for loading at run time, if the guest has patched it.
    fn field(&self, offset: usize, size: usize) -> Option<Patched> {
        self.load_if_patched(bits(offset, size)).then(|| Patched {
            offset: self.pc.offset + offset as u16,
            width: if size == 1 { Width::Byte } else { Width::Word },
        })
    }

    fn load_if_patched(&self, bytes: u16) -> bool {
        let patched = self.patched & bytes != 0;
        if patched {
            self.loaded.update(|loaded| loaded | bytes);
        }
        patched
    }

    fn word_register(&self) -> Option<Reg16> {
        word(self.iced.op0_register())
    }

    fn address(&self) -> Option<Address> {
        let patched = self.field(
            self.constants.displacement_offset(),
            self.constants.displacement_size(),
        );
        Some(Address {
            segment: segment(self.iced.memory_segment())?,
            base: word(self.iced.memory_base()),
            index: word(self.iced.memory_index()),
            displacement: if patched.is_some() {
                0
            } else {
                self.iced.memory_displacement32() as u16
            },
            patched,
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

    fn shift(&self, shift: Shift) -> Option<Op> {
        let target = self.operand(0)?;
        let count = match self.iced.op1_kind() {
            // The host register that would stage CH is taken by the count.
            OpKind::Register if target == Operand::Byte(Reg8::Ch) => return None,
            OpKind::Register => Count::Cl,
            _ => match self.iced.immediate8() % 32 {
                0 => return Some(Op::Nop),
                count => Count::Fixed(count),
            },
        };
        Some(Op::Shift(shift, self.width(), target, count))
    }

    fn multiply_by(&self) -> Option<Op> {
        let factor = self.iced.try_immediate(2).ok()? as u16;
        Some(Op::MultiplyBy(
            self.word_register()?,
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
                Width::Word
            },
            source: segment(self.iced.memory_segment())?,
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

    fn branch(&self, condition: Condition) -> Op {
        Op::Branch(condition, self.iced.near_branch16())
    }

    fn target(&self) -> Option<Target> {
        const POINTER: usize = 4;
        Some(match self.iced.op0_kind() {
            OpKind::NearBranch16 => Target::Near(self.iced.near_branch16()),
            OpKind::FarBranch16 => {
                let offset = self.iced.len() - POINTER;
                if self.load_if_patched(bits(offset, POINTER)) {
                    Target::FarIndirect(Address::direct(Seg::Cs, self.pc.offset + offset as u16))
                } else {
                    Target::Far(FarPtr::new(
                        self.iced.far_branch_selector(),
                        self.iced.far_branch16(),
                    ))
                }
            }
            _ if self.iced.is_call_far_indirect() || self.iced.is_jmp_far_indirect() => {
                Target::FarIndirect(self.address()?)
            }
            _ => Target::NearIndirect(self.operand(0)?),
        })
    }

    fn ret(&self, distance: Distance) -> Op {
        let released = if self.iced.op_count() == 0 {
            0
        } else {
            self.iced.immediate16()
        };
        Op::Return(distance, released)
    }

    fn escape(&self, coprocessor: Coprocessor) -> Option<Op> {
        let &[opcode, modrm, ..] = self.body else {
            return None;
        };
        let model = match coprocessor.model {
            Some(model) if model.knows(opcode, modrm) => model,
            Some(FpuModel::I387) => return None,
            Some(FpuModel::I8087) | None => return Some(Op::Nop),
        };
        let traps = coprocessor.traps();
        let memory = |stores| {
            Some(Float::Memory {
                opcode,
                extension: modrm >> 3 & 7,
                address: self.address()?,
                stores,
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
                memory(self.iced.memory_size().size() as u8)?
            }
            _ => memory(0)?,
        }))
    }
}

fn register(register: Register) -> Option<Operand> {
    let byte = register
        .is_gpr8()
        .then(|| Operand::Byte(Reg8::ALL[register.number()]));
    byte.or_else(|| word(register).map(Operand::Word))
        .or_else(|| segment(register).map(Operand::Segment))
}

fn word(register: Register) -> Option<Reg16> {
    register.is_gpr16().then(|| Reg16::ALL[register.number()])
}

/// Refuses FS and GS.
fn segment(register: Register) -> Option<Seg> {
    Seg::ALL
        .get(register.number())
        .copied()
        .filter(|_| register.is_segment_register())
}
