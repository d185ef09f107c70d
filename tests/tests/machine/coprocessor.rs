//! The coprocessor's place in the machine.
#![cfg(target_arch = "x86_64")]

use dosplus_cpu::Model;

use crate::harness::{Setup, check};

#[test]
fn an_unmasked_exception_raises_int_2() {
    check("dos/fpu_trap.com");
}

#[test]
fn a_387_raises_irq_13_which_the_bios_passes_to_int_2() {
    Setup::with(&["dos/fpu_irq.com"])
        .configure(|builder| builder.cpu(Model::I80386))
        .run("FPU_IRQ")
        .passes();
}
