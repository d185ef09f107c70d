//! What generated code calls Rust for, without leaving its block.

use dosplus_bus::{FarPtr, Memory};
use dosplus_cpu::internals::{ITERATIONS_PER_RUN, Repeat, StringInstruction, repeat_string};
use dosplus_cpu::{Cpu, Seg};

use crate::context::{Context, Reason};
use crate::frontend::ir::{STATUS, StringForm, StringOp, Width};

/// A repeated string instruction, as generated code passes it to its helper.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub(crate) struct Repetition(pub(crate) u32);

impl Repetition {
    pub(crate) fn new(form: StringForm, repeat: Repeat, cs: u16) -> Self {
        let opcode = match form.op {
            StringOp::Move => 0xA4,
            StringOp::Compare => 0xA6,
            StringOp::Store => 0xAA,
            StringOp::Load => 0xAC,
            StringOp::Scan => 0xAE,
        } + u32::from(form.width == Width::Word);
        let until_equal = u32::from(repeat == Repeat::WhileNotEqual);
        Self(opcode | (form.source as u32) << 8 | until_equal << 10 | u32::from(cs) << 16)
    }

    /// Runs it on `cpu`'s registers and the flags in `context`. Gives an exit code, or zero.
    #[inline]
    pub(crate) fn run(
        self,
        context: &mut Context,
        cpu: &mut Cpu,
        memory: &mut Memory,
        iterations: &mut u32,
    ) -> u32 {
        let source = Seg::ALL[(self.0 >> 8) as usize % 4];
        let repeat = if self.0 >> 10 & 1 == 0 {
            Repeat::WhileEqual
        } else {
            Repeat::WhileNotEqual
        };
        context.store(cpu, FarPtr::new((self.0 >> 16) as u16, 0));
        let instruction = StringInstruction {
            opcode: self.0 as u8,
            source: source.into(),
            repeat,
            wide_operand: false,
            wide_address: false,
        };
        *iterations += repeat_string(cpu, memory, instruction).0;
        context.load(cpu);
        if *iterations >= ITERATIONS_PER_RUN {
            Reason::Yield.code(STATUS)
        } else if memory.has_notice() {
            Reason::Unlinked.code(STATUS)
        } else {
            0
        }
    }
}
