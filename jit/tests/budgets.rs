//! Frequent interrupts leave nearly all of the work to generated code.
#![cfg(all(target_os = "linux", target_arch = "x86_64"))]

use dosplus_bus::{FarPtr, Linear, Memory, NoPorts};
use dosplus_cpu::{Cpu, Engine, Interpreter};
use dosplus_jit::Jit;

const START: FarPtr = FarPtr::new(0x1000, 0);
const TICK: u8 = 8;

#[rustfmt::skip]
const CODE: &[u8] = &[
    0x01, 0xD8,       // again: add ax, bx
    0xD1, 0xC3,       // rol bx, 1
    0x73, 0x02,       // jnc over
    0x31, 0xC2,       // xor dx, ax
    0x43,             // over: inc bx
    0xE8, 0x02, 0x00, // call mix
    0xEB, 0xF2,       // jmp again
    0x11, 0xD6,       // mix: adc si, dx
    0xC3,             // ret
    0x89, 0xE5,       // tick: mov bp, sp
    0x03, 0x7E, 0x04, // add di, [bp+4], which is FLAGS
    0xCF,             // iret
];

/// Runs half a million instructions with an interrupt after each `budget`. Gives the processor, and
/// the percentage that ran as host code.
fn run(engine: &mut dyn Engine, budget: u64) -> (Cpu, u64) {
    let (mut cpu, mut memory) = (Cpu::new(), Memory::new());
    memory.write_bytes(START, CODE);
    memory.write_far(Linear::new(4 * u32::from(TICK)), START.plus(17));
    cpu.jump(START);
    cpu.set_ss(0x5000);
    let before = engine.stats().jit_instructions;
    while cpu.instructions < 500_000 {
        engine
            .run(&mut cpu, &mut memory, &mut NoPorts, budget)
            .unwrap();
        cpu.interrupt(&mut memory, TICK);
    }
    let share = 100 * (engine.stats().jit_instructions - before) / cpu.instructions;
    (cpu, share)
}

#[test]
fn short_budgets_run_as_host_code_and_end_with_every_flag_right() {
    for budget in [100, 272, 500, 2000] {
        let (expected, _) = run(&mut Interpreter::new(), budget);
        let (cpu, share) = run(&mut Jit::new(), budget);
        assert_eq!(cpu, expected);
        assert!(share >= 90, "{share}% of budgets of {budget}");
        assert_eq!(
            run(&mut Jit::builder().build_checker(), budget),
            (expected, share)
        );
    }
}

#[test]
fn long_budgets_bring_the_quicker_code_back() {
    let mut jit = Jit::new();
    run(&mut jit, 500);
    // The quicker code leaves 128 instructions of each budget to the interpreter.
    assert!((97..=98).contains(&run(&mut jit, 10_000).1));
}
