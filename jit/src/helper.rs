//! What generated code calls Rust for, without leaving its block.

use dosplus_bus::Memory;
use dosplus_cpu::internals::{ITERATIONS_PER_RUN, Repeat, StringInstruction, raise, repeat_string};
use dosplus_cpu::{Cpu, Exit, Sreg};

use crate::context::{Context, Reason};
use crate::frontend::ir::{STATUS, StringForm, StringOp, Width};
use crate::mode;

/// What helpers have to tell the engine.
#[derive(Default)]
pub(crate) struct Outcome {
    /// The work of string instructions since the last [`Exit::Yield`].
    pub(crate) iterations: u32,
    /// The fault behind [`Reason::Unfinished`], if there was one.
    pub(crate) exit: Option<Exit>,
}

/// A repeated string instruction, as generated code passes it to its helper.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub(crate) struct Repetition(pub(crate) u32);

impl Repetition {
    const UNTIL_EQUAL: u32 = 1 << 16;
    const WIDE_OPERAND: u32 = 1 << 17;
    const WIDE_ADDRESS: u32 = 1 << 18;

    pub(crate) fn new(form: StringForm, repeat: Repeat) -> Self {
        let opcode = match form.op {
            StringOp::Move => 0xA4,
            StringOp::Compare => 0xA6,
            StringOp::Store => 0xAA,
            StringOp::Load => 0xAC,
            StringOp::Scan => 0xAE,
        } + u32::from(form.width != Width::Byte);
        let bit = |is_set, bit| if is_set { bit } else { 0 };
        Self(
            opcode
                | (form.source as u32) << 8
                | bit(repeat == Repeat::WhileNotEqual, Self::UNTIL_EQUAL)
                | bit(form.width == Width::Dword, Self::WIDE_OPERAND)
                | bit(form.size == Width::Dword, Self::WIDE_ADDRESS),
        )
    }

    #[inline]
    fn instruction(self) -> StringInstruction {
        let [opcode, source, ..] = self.0.to_le_bytes();
        StringInstruction {
            opcode,
            source: Sreg::ALL[usize::from(source)],
            repeat: if self.0 & Self::UNTIL_EQUAL == 0 {
                Repeat::WhileEqual
            } else {
                Repeat::WhileNotEqual
            },
            wide_operand: self.0 & Self::WIDE_OPERAND != 0,
            wide_address: self.0 & Self::WIDE_ADDRESS != 0,
        }
    }

    /// Runs it on `cpu`'s registers and the flags in `context`, whose exit tag says where it is.
    /// Gives an exit code, or zero.
    #[inline]
    pub(crate) fn run(
        self,
        context: &mut Context,
        cpu: &mut Cpu,
        memory: &mut Memory,
        outcome: &mut Outcome,
    ) -> u32 {
        context.store(
            cpu,
            mode::unpack(context.exit_tag as u32, context.mode, cpu.cs()),
        );
        let (iterations, is_finished) = repeat_string(cpu, memory, self.instruction());
        outcome.iterations += iterations;
        context.load(cpu);
        if is_finished != Ok(true) {
            outcome.exit = is_finished.err().map(|fault| raise(cpu, fault));
            Reason::Unfinished.code(STATUS)
        } else if outcome.iterations >= ITERATIONS_PER_RUN {
            Reason::Yield.code(STATUS)
        } else if memory.has_notice() {
            Reason::Unlinked.code(STATUS)
        } else {
            0
        }
    }
}
