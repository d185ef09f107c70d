//! Faults to plant in the JIT, to show that the checker and the fuzzer can find such things.

use dosplus_bus::{Linear32, Memory};
use dosplus_cpu::{Flags, Sreg};

use crate::frontend::ir::{Address, Alu, Condition, Op, Operand, Sign, Unary, Width};
use crate::frontend::region::{Edge, Region};

/// The condition of JC.
const CARRY_SET: u8 = 2;
/// mov rcx, 1 << 32; lea rbx, [rbx + rcx]
const ADD_4_GIB_TO_RBX: &[u8] = &[0x48, 0xB9, 0, 0, 0, 0, 1, 0, 0, 0, 0x48, 0x8D, 0x1C, 0x0B];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Fault {
    /// XOR is translated as OR.
    WrongResult,
    /// INC is translated as ADD 1, which changes CF.
    WrongFlag,
    /// ADC is thought not to need CF.
    WrongLiveness,
    /// Writes to translated code are ignored.
    MissedInvalidation,
    /// Writes to translated code are ignored if they are longer than a patch.
    MissedLoad,
    /// CLD stores a byte at ES:7777h.
    StrayStore,
    /// JC lands one byte too far on.
    WrongTarget,
    /// NOP sets bit 32 of the host register that holds BX.
    StrayBit,
    /// MOVSX to a 32-bit register is translated as MOVZX.
    WrongExtension,
    /// An inlined routine is trusted to return to its call.
    UncheckedReturn,
}

impl Fault {
    /// Spoils a region before its flags are analysed.
    pub(crate) fn spoil_decoding(self, region: &mut Region) {
        for node in &mut region.nodes {
            let instruction = &mut node.instruction;
            match (self, instruction.op) {
                (Self::WrongResult, Op::Alu(Alu::Xor, width, to, from)) => {
                    instruction.op = Op::Alu(Alu::Or, width, to, from);
                }
                (Self::WrongFlag, Op::Unary(Unary::Inc, width, to)) => {
                    instruction.op = Op::Alu(Alu::Add, width, to, Operand::Immediate(1));
                }
                (Self::WrongLiveness, Op::Alu(Alu::Adc, ..)) => instruction.reads = Flags::empty(),
                (Self::StrayStore, Op::SetDirection(false)) => {
                    let to = Operand::Memory(Address::direct(Sreg::Es, Width::Word, 0x7777));
                    instruction.op = Op::Move(Width::Byte, to, Operand::Immediate(0x5A));
                }
                (Self::WrongTarget, Op::Branch(Condition::Flags(CARRY_SET), offset)) => {
                    let mut pc = instruction.pc;
                    pc.offset = offset.wrapping_add(1);
                    node.target = Some(Edge::Outside { pc, warm: true });
                }
                (Self::StrayBit, Op::Nop) if instruction.relies_on == 1 => {
                    instruction.op = Op::Native(ADD_4_GIB_TO_RBX)
                }
                (Self::WrongExtension, Op::Extend(_, Width::Dword, to, width, from)) => {
                    instruction.op = Op::Extend(Sign::Unsigned, Width::Dword, to, width, from);
                }
                (Self::UncheckedReturn, Op::Ascend(distance, released, _)) => {
                    instruction.op = Op::Ascend(distance, released, None);
                }
                _ => {}
            }
        }
    }

    /// Acts before the cache hears of writes to code.
    pub(crate) fn spoil_notices(self, memory: &mut Memory) {
        let longest_noticed = match self {
            Self::MissedInvalidation => 0,
            Self::MissedLoad => 4,
            _ => return,
        };
        let notices: Vec<_> = std::iter::from_fn(|| memory.next_notice()).collect();
        for range in notices
            .into_iter()
            .filter(|range| range.len() <= longest_noticed)
        {
            let at = Linear32(range.start as u32);
            let _ = memory.move_bytes(at, at, range.len());
        }
    }
}
