//! Unmasked exceptions in generated code, which the host reports with a signal.
#![cfg(all(target_os = "linux", target_arch = "x86_64"))]

use dosplus_bus::{FarPtr, Memory, NoPorts};
use dosplus_cpu::{Cpu, Engine, Exit, Interpreter};
use dosplus_jit::Jit;

#[rustfmt::skip]
const COUNTDOWN: &[u8] = &[
    0xD9, 0x2F,             // fldcw [bx]
    0xC7, 0x07, 0xE8, 0x03, // mov word [bx], 1000
    0xFF, 0x0F,             // again: dec word [bx]
    0xD9, 0xE8,             // fld1
    0xDE, 0x37,             // fidiv word [bx]
    0xDD, 0xD8,             // fstp st0
    0x75, 0xF6,             // jnz again
    0xF4,                   // hlt
];

fn run(engine: &mut dyn Engine, stops: bool) -> (Exit, Cpu) {
    let (mut cpu, mut memory) = (Cpu::new(), Memory::new());
    cpu.set_fpu(true);
    cpu.stop_at_fpu_errors(stops);
    cpu.jump(FarPtr::new(0x2000, 0));
    memory.write_bytes(cpu.pc(), COUNTDOWN);
    memory.write_u16(FarPtr::default(), 0x1330);
    let exit = engine.run(&mut cpu, &mut memory, &mut NoPorts, 100_000);
    (exit.unwrap(), cpu)
}

#[test]
fn generated_code_stops_where_the_interpreter_does_on_any_thread() {
    let expected = run(&mut Interpreter::new(), true);
    assert_eq!((expected.0, expected.1.ip), (Exit::FpuError, 12));
    let mut jit = Jit::new();
    assert_eq!(run(&mut jit, true), expected);
    assert!(jit.stats().jit_instructions > 4000);
    let elsewhere = std::thread::spawn(move || run(&mut jit, true));
    assert_eq!(elsewhere.join().unwrap(), expected);
}

#[test]
fn a_caller_that_polls_sees_no_new_exit() {
    let mut jit = Jit::new();
    run(&mut jit, true);
    let (exit, mut cpu) = run(&mut jit, false);
    assert_eq!((exit, cpu.take_fpu_interrupt()), (Exit::Halt, true));
}
