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

/// Checks `code` with each of `budgets`, all translated at once, and gives the last AX.
fn check_eagerly(code: &[u8], budgets: impl IntoIterator<Item = u64>) -> u16 {
    let (mut checker, mut memory) = (Jit::builder().threshold(0).build_checker(), Memory::new());
    memory.write_bytes(CODE, code);
    let results = budgets.into_iter().map(|budget| {
        let mut cpu = Cpu::new();
        cpu.segs = [0x5000, CODE.segment, 0x5000, 0x5000, 0, 0];
        cpu.set_sp(0x100);
        cpu.set_dx(7);
        checker
            .run(&mut cpu, &mut memory, &mut NoPorts, budget)
            .unwrap();
        cpu.ax()
    });
    let ax = results.last().unwrap();
    assert!(checker.stats().jit_instructions > 0);
    ax
}

#[test]
fn a_variable_is_loaded_again_after_a_store_to_it_by_another_name() {
    // mov [0FEh], dx; push dx; or mov [bp-3], dx, which puts DH there
    for (store, value) in [
        (&b"\x89\x16\xFE\0"[..], 7),
        (b"\x52", 7),
        (b"\x89\x56\xFD", 0x1100),
    ] {
        // mov bp, sp / mov ax, 1111h / mov [bp-2], ax / ... / mov ax, [bp-2] / hlt
        let code = [
            b"\x89\xE5\xB8\x11\x11\x89\x46\xFE",
            store,
            b"\x8B\x46\xFE\xF4",
        ]
        .concat();
        assert_eq!(check_eagerly(&code, [BUDGET]), value);
    }
    // mov bp, 80h / mov [bp+8], ax / mov [88h], dx / mov ax, [bp+8] / hlt
    let code = b"\xBD\x80\0\x89\x46\x08\x89\x16\x88\0\x8B\x46\x08\xF4";
    assert_eq!(check_eagerly(code, [BUDGET]), 7);
}

#[test]
fn a_store_that_overlaps_the_return_address_is_followed() {
    // call f / inc ax / inc ax / hlt
    // f: push bp / mov bp, sp / mov word [bp+1], 400h / pop bp / ret
    let code = b"\xE8\x03\0\x40\x40\xF4\x55\x89\xE5\xC7\x46\x01\0\x04\x5D\xC3";
    assert_eq!(check_eagerly(code, [BUDGET]), 1);
}

/// A loop that calls `routine` six times, and then sets every flag.
fn long_loop(routine: &[u8]) -> Vec<u8> {
    let calls = (0..6).flat_map(|index| [0xE8, 19 - 3 * index, 0]);
    // add ax, dx / jmp to the start
    [
        &calls.collect::<Vec<u8>>(),
        &b"\x01\xD0\xEB\xEA"[..],
        routine,
        b"\xC3",
    ]
    .concat()
}

#[test]
fn a_budget_may_end_anywhere_on_a_long_path() {
    // mov bx, dx, which leaves the flags dead for long; and jc $+2, which ends a straight run
    for instruction in [b"\x89\xD3", b"\x72\0"] {
        let code = long_loop(&instruction.repeat(38));
        // Shorter budgets would get exact code. Each pass has 242 instructions.
        let budgets = (40 * 242..=41 * 242).step_by(11);
        assert_eq!(check_eagerly(&code, budgets), 41 * 7);
    }
}
