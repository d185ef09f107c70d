//! Fetches an instruction, and works out which of its bytes and which flags it depends on.

use dosplus_bus::{Linear32, Memory};
use dosplus_cpu::{Access, Flags, Model};
use iced_x86::{DecoderOptions, Register, RflagsBits};

use super::convert::{Parts, bits};
use super::coprocessor::Coprocessor;
use super::ir::{Count, Float, Instruction, Op, STATUS, Shift, StringOp};
use super::patches::Patches;
use crate::mode::{CodeSegment, Mode, Pc, Selector};

const MAX_LENGTH: usize = 15;

/// Reads instructions out of guest memory.
pub(crate) struct Decoder<'a> {
    pub(crate) memory: &'a Memory,
    pub(crate) patches: &'a Patches,
    pub(crate) model: Model,
    pub(crate) coprocessor: Coprocessor,
    pub(crate) mode: Mode,
    /// CS, and what it stands for.
    pub(crate) cs: u16,
    pub(crate) code: CodeSegment,
}

/// The physical address that `model` fetches from.
#[inline]
pub(crate) fn physical(model: Model, memory: &Memory, at: Linear32) -> Linear32 {
    Linear32(match model {
        Model::I80186 => at.0 % Memory::SIZE as u32,
        _ => memory.physical(at) as u32,
    })
}

impl Decoder<'_> {
    /// In protected mode, only CS is known.
    pub(crate) fn can_fetch(&self, pc: Pc) -> bool {
        !self.mode.is_protected() || pc.segment == self.cs
    }

    pub(crate) fn linear(&self, pc: Pc) -> Linear32 {
        match self.mode.is_protected() {
            true => self.code.base.plus(pc.offset),
            false => CodeSegment::real(pc.segment).base.plus(pc.offset),
        }
    }

    /// Whether some translation depends on the byte at `pc`.
    pub(crate) fn is_watched(&self, pc: Pc) -> bool {
        let at = physical(self.model, self.memory, self.linear(pc));
        (self.memory.watchers().get(at.0 as usize)).is_some_and(|&count| count != 0)
    }

    pub(crate) fn decode(&self, pc: Pc) -> Instruction {
        self.decode_variant(pc, None)
    }

    /// The bytes at `pc`. An instruction that wraps or would fault comes out as cut short.
    fn fetch(&self, pc: Pc) -> &[u8] {
        let last = match (self.model, self.code.is_big) {
            (Model::I80186, _) => 0xFFFF,
            (_, false) => self.code.limit.min(0xFFFE),
            (_, true) => self.code.limit.min(u32::MAX - 1),
        };
        let room = (last + 1).saturating_sub(pc.offset) as usize;
        self.memory.slice(self.linear(pc), room.min(MAX_LENGTH))
    }

    /// Whether only the interpreter would honour the memory's marks. Other stores check for them.
    fn is_marked(&self, pc: Pc, next: Pc, op: Op) -> bool {
        let marks = self.memory.marks();
        let stores_in_bulk = matches!(op, Op::Repeat(form, _) if matches!(form.op, StringOp::Move | StringOp::Store));
        // Generated code keeps no record of an interrupt shadow, which a breakpoint would show.
        let breaks = |pc| marks.breaks_at(self.memory.physical(self.linear(pc)));
        !marks.is_empty()
            && (breaks(pc) || breaks(next) || stores_in_bulk && marks.guarded().next().is_some())
    }

    /// Decodes an instruction of which the key vouches for the bytes of `selector`.
    pub(crate) fn decode_variant(&self, pc: Pc, selector: Option<Selector>) -> Instruction {
        let address = physical(self.model, self.memory, self.linear(pc)).0;
        let (bitness, mask) = if self.code.is_big {
            (32, u32::MAX)
        } else {
            (16, 0xFFFF)
        };
        let bytes = self.fetch(pc);
        // Without the check, LOCK is allowed on anything, as it is on the 80186.
        let options = DecoderOptions::NO_INVALID_CHECK;
        let mut decoder = iced_x86::Decoder::with_ip(bitness, bytes, pc.offset.into(), options);
        let iced = decoder.decode();
        let length = iced.len().min(bytes.len());
        let extent = address as usize..address as usize + length;
        let (patched, volatile) = self.patches.within(extent);
        let mut parts = Parts::new(iced, &bytes[..length], self.model, self.mode);
        if patched != 0 {
            parts.expect_patches(address, patched, decoder.get_constant_offsets(&iced));
        }
        let next = pc.offset.wrapping_add(length.max(1) as u32) & mask;
        let op = (parts.op(self.coprocessor)).filter(|&op| !self.is_marked(pc, pc.at(next), op));
        let relies_on = bits(0, length) & !parts.loaded() & !selector.map_or(0, Selector::bytes);
        let (op, relies_on) = match op {
            // After a trap the interpreter decodes it again, so it must not have rewritten itself.
            Some(Op::Float(Float::Memory {
                access: Access::Write,
                traps: true,
                ..
            })) if relies_on != bits(0, length) => (Op::Interpret, 0),
            Some(op) if relies_on & volatile == 0 => (op, relies_on),
            Some(_) if selector.is_none() && !self.code.is_big => (
                Selector::spanning(relies_on & volatile).map_or(Op::Interpret, Op::Select),
                0,
            ),
            // PKARC patches a branch's displacement, and only later its opcode too. A word never
            // selects again, so there is no cycle.
            Some(_) if selector.is_some_and(|selector| !selector.is_word) => {
                let wider = Selector::spanning(bits(0, length) & volatile).filter(|it| it.is_word);
                (wider.map_or(Op::Interpret, Op::Select), 0)
            }
            _ => (Op::Interpret, 0),
        };
        let (reads, writes) = flag_use(&iced, op);
        let bit = |register: Register| {
            u8::from(register.is_gpr16() || register.is_gpr32()) << (register.number() % 8)
        };
        Instruction {
            pc,
            next,
            address,
            op,
            relies_on,
            reads,
            writes,
            may_fault: self.model != Model::I80186 && op.may_fault(self.mode),
            has_trapped: self.patches.has_trapped(address as usize),
            named: bit(iced.op0_register()) | bit(iced.op1_register()),
        }
    }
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
        Op::PopFlags(_) | Op::InterruptReturn => (none, STATUS),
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
        Op::DoubleShift(.., Count::Cl) => (none, none),
        Op::BitTest(..) => (none, Flags::CARRY),
        _ => (convert(iced.rflags_read()), convert(iced.rflags_modified())),
    }
}
