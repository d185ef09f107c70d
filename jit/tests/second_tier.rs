//! The hottest code is translated again, with its routines inlined, and stays right when the
//! guest then does what it has not done before. The checker compares every run.
#![cfg(all(target_os = "linux", target_arch = "x86_64"))]

use dosplus_bus::{FarPtr, Memory, NoPorts};
use dosplus_cpu::{Cpu, Engine, Exit, Stats};
use dosplus_jit::{Checker, Jit};

const CODE: FarPtr = FarPtr::new(0x1000, 0);
const BUDGET: u64 = 20_000;

/// again: call f / nop / jmp again
/// f: test bx, bx / jnz rare / add ax, 3 / ret
/// rare: pop dx / add dx, cx / push dx / inc si / ret
const LOOP: &[u8] =
    b"\xE8\x03\0\x90\xEB\xFA\x85\xDB\x75\x04\x83\xC0\x03\xC3\x5A\x01\xCA\x52\x46\xC3";
/// Where LOOP has the 3 that it adds.
const STEP: u16 = 12;

struct Bench {
    checker: Checker,
    cpu: Cpu,
    memory: Memory,
}

impl Bench {
    /// With BX as given, and after so long that nothing more is translated.
    fn hot(bx: u16) -> Self {
        let (mut cpu, mut memory) = (Cpu::new(), Memory::new());
        memory.write_bytes(CODE, LOOP);
        cpu.segs = [0x5000, CODE.segment, 0x5000, 0x5000, 0, 0];
        cpu.set_bx(bx);
        let checker = Jit::builder().threshold(16).build_checker();
        let mut bench = Self {
            checker,
            cpu,
            memory,
        };
        let first = bench.run(1).blocks;
        assert!(bench.run(30).blocks > first);
        bench.assert_settles();
        bench
    }

    fn run(&mut self, budgets: usize) -> Stats {
        for _ in 0..budgets {
            let exit = (self.checker).run(&mut self.cpu, &mut self.memory, &mut NoPorts, BUDGET);
            assert_eq!(exit.unwrap(), Exit::Budget);
        }
        self.checker.stats()
    }

    /// It comes to translate no more, and to run nearly all as host code.
    fn assert_settles(&mut self) {
        let (before, after) = (self.run(60), self.run(10));
        assert_eq!(before.blocks, after.blocks);
        assert!(after.jit_instructions - before.jit_instructions > 10 * BUDGET * 98 / 100);
    }
}

#[test]
fn an_inlined_routine_may_be_rewritten() {
    let mut bench = Bench::hot(0);
    bench.memory.write_u8(CODE.plus(STEP), 0);
    let before = bench.cpu.ax();
    bench.assert_settles();
    assert_eq!(bench.cpu.ax(), before);
}

#[test]
fn a_path_that_was_left_out_of_an_inlined_routine_may_grow_hot() {
    let mut bench = Bench::hot(0);
    bench.cpu.set_bx(1);
    bench.assert_settles();
    assert_ne!(bench.cpu.si(), 0);
}

#[test]
fn a_routine_that_starts_to_return_elsewhere_is_inlined_no_more() {
    let mut bench = Bench::hot(1);
    bench.cpu.set_cx(1);
    bench.assert_settles();
}
