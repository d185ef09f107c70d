//! The 8087. Operands are at DS:BX, which is offset 0.

use dosplus_cpu::Exit;
use dosplus_cpu::internals::FpuModel;

use crate::{Rig, data};

const FLD1: [u8; 2] = [0xD9, 0xE8];
const FLDZ: [u8; 2] = [0xD9, 0xEE];
const FLDPI: [u8; 2] = [0xD9, 0xEB];
const FDIVP: [u8; 2] = [0xDE, 0xF9];
const FINIT: [u8; 2] = [0xDB, 0xE3];
const FCLEX: [u8; 2] = [0xDB, 0xE2];
const FENI: [u8; 2] = [0xDB, 0xE0];
const FDISI: [u8; 2] = [0xDB, 0xE1];
const FLDCW: [u8; 2] = [0xD9, 0x2F];
const FSTCW: [u8; 2] = [0xD9, 0x3F];
const FSTSW: [u8; 2] = [0xDD, 0x3F];
const FSTENV: [u8; 2] = [0xD9, 0x37];
const FLDENV: [u8; 2] = [0xD9, 0x27];
const FSAVE: [u8; 2] = [0xDD, 0x37];
const FRSTOR: [u8; 2] = [0xDD, 0x27];
const FILD_WORD: [u8; 2] = [0xDF, 0x07];
const FISTP_WORD: [u8; 2] = [0xDF, 0x1F];
const FILD_QUAD: [u8; 2] = [0xDF, 0x2F];
const FISTP_QUAD: [u8; 2] = [0xDF, 0x3F];
const FSTP_DOUBLE: [u8; 2] = [0xDD, 0x1F];
const FBLD: [u8; 2] = [0xDF, 0x27];
const FBSTP: [u8; 2] = [0xDF, 0x37];
const FADDP: [u8; 2] = [0xDE, 0xC1];

fn rig() -> Rig {
    let mut rig = Rig::new(&[]);
    rig.cpu.set_fpu(true);
    rig
}

impl Rig {
    /// Runs `code` on `operand`, and gives what the operand then is.
    fn compute<const N: usize>(&mut self, operand: &[u8], code: &[[u8; 2]]) -> [u8; N] {
        self.memory.write_bytes(data(0), operand);
        self.load(code.as_flattened()).run(code.len() as u64);
        self.memory.read_array(data(0))
    }

    fn word(&mut self, operand: u16, code: &[[u8; 2]]) -> u16 {
        u16::from_le_bytes(self.compute(&operand.to_le_bytes(), code))
    }
}

#[test]
fn probes_find_an_8087() {
    let mut rig = rig();
    assert_eq!(rig.word(0x5A5A, &[FINIT, FSTSW]), 0);
    assert_eq!(rig.word(0, &[FSTCW]), 0x03FF);
    assert_eq!(rig.word(0, &[FENI, FSTCW]), 0x037F);
    assert_eq!(rig.word(0, &[FDISI, FSTCW]), 0x03FF);
}

#[test]
fn precision_control_chooses_64_or_53_bits() {
    let big = (1_u64 << 62).to_le_bytes();
    for (control, sum) in [(0x03FF, (1 << 62) + 1), (0x02FF, 1 << 62)] {
        let mut rig = rig();
        rig.word(control, &[FLDCW]);
        assert_eq!(
            u64::from_le_bytes(rig.compute(&big, &[FILD_QUAD, FLD1, FADDP, FISTP_QUAD])),
            sum
        );
    }
}

#[test]
fn rounding_control_is_obeyed() {
    for (control, rounded) in [(0x03FF, 3), (0x07FF, 3), (0x0BFF, 4), (0x0FFF, 3)] {
        assert_eq!(rig().word(control, &[FLDCW, FLDPI, FISTP_WORD]), rounded);
    }
}

#[test]
fn packed_decimals_load_and_store() {
    let decimal = [0x99, 0x99, 0, 0, 0, 0, 0, 0, 0x12, 0];
    let sum = rig().compute(&decimal, &[FBLD, FLD1, FADDP, FBSTP]);
    assert_eq!(sum, [0, 0, 1, 0, 0, 0, 0, 0, 0x12, 0]);
}

#[test]
fn fsave_stores_94_bytes_and_frstor_takes_them_back() {
    let mut rig = rig();
    rig.word(7, &[FILD_WORD, FLDZ, FLD1]);
    let before = rig.cpu.fpu.clone();
    let saved: [u8; 95] = rig.compute(&[0xEE; 95], &[FSAVE]);
    assert_eq!(
        saved[..14],
        [0xFF, 0x03, 0x00, 0x28, 0xFF, 0x13, 0, 0, 0, 0, 0, 0, 0, 0]
    );
    assert_eq!(saved[14..24], [0, 0, 0, 0, 0, 0, 0, 0x80, 0xFF, 0x3F]);
    assert_eq!(
        (saved[94], rig.cpu.fpu.tags(), rig.cpu.fpu.status()),
        (0xEE, 0xFFFF, 0)
    );
    rig.compute::<0>(&saved, &[FRSTOR]);
    assert_eq!(rig.cpu.fpu, before);
}

#[test]
fn fldenv_moves_the_top_of_the_stack_and_not_the_registers() {
    let mut rig = rig();
    rig.word(7, &[FILD_WORD, FLD1]);
    let mut environment: [u8; 15] = rig.compute(&[0xEE; 15], &[FSTENV]);
    assert_eq!(environment[14], 0xEE);
    environment[3] += 1 << 3;
    assert_eq!(rig.compute(&environment, &[FLDENV, FISTP_WORD]), [7, 0]);
}

#[test]
fn an_unmasked_exception_is_reported_and_spares_the_host() {
    for (control, reported) in [(0x0340, true), (0x03C0, false), (0x0344, false)] {
        let mut rig = rig();
        rig.word(control, &[FLDCW, FLD1, FLDZ, FDIVP]);
        assert_eq!(
            f64::from_le_bytes(rig.compute(&[], &[FSTP_DOUBLE])),
            f64::INFINITY
        );
        assert_eq!(rig.cpu.take_fpu_interrupt(), reported);
        assert_eq!(rig.word(0, &[FCLEX, FSTCW]), control);
        assert!(!rig.cpu.take_fpu_interrupt());
    }
}

#[test]
fn every_encoding_is_safe_and_unknown_ones_do_nothing() {
    let mut rig = rig();
    for (opcode, modrm) in (0xD8..=0xDF).flat_map(|op| (0..=0xFF).map(move |modrm| (op, modrm))) {
        rig.word(0, &[FINIT, FLDCW, FLDPI, FLDZ]);
        let before = rig.cpu.clone();
        rig.load(&[opcode, modrm, 0, 0]).run(1);
        let unchanged = rig.cpu.fpu == before.fpu && rig.memory.read_u32(data(0)) == 0;
        assert!(
            FpuModel::I8087.knows(opcode, modrm) || unchanged,
            "{opcode:02X} {modrm:02X}"
        );
        assert_eq!((rig.cpu.regs, rig.cpu.flags), (before.regs, before.flags));
        rig.memory.fill(data(0), 94, 0);
    }
}

#[test]
fn an_exception_is_reported_once_though_the_guest_has_since_cleared_it() {
    let mut rig = rig();
    rig.word(0x0360, &[FLDCW, FLD1, FLDZ, FDIVP, FISTP_WORD]);
    rig.word(0x037F, &[FLDCW, FCLEX]);
    rig.word(0x0360, &[FLDCW]);
    assert!(rig.cpu.take_fpu_interrupt());
    assert_eq!(
        rig.word(0, &[FSTSW]) & 0xBF,
        0x84,
        "the zero divide, not the invalid store"
    );
    assert!(!rig.cpu.take_fpu_interrupt());
    rig.word(0, &[FCLEX, FLD1, FLDZ, FDIVP]);
    assert!(rig.cpu.take_fpu_interrupt());
}

fn stopping_rig(control: u16) -> Rig {
    let mut rig = rig();
    rig.cpu.stop_at_fpu_errors(true);
    rig.word(control, &[FLDCW]);
    rig
}

#[test]
fn a_run_stops_at_the_instruction_that_fails_with_its_operands_intact() {
    let mut rig = stopping_rig(0x037B);
    let exit = rig.load([FLD1, FLDZ, FDIVP, FLDPI].as_flattened()).run(4);
    assert_eq!((exit, rig.cpu.ip), (Exit::FpuError, 0x106));
    assert!(rig.cpu.take_fpu_interrupt() && !rig.cpu.take_fpu_interrupt());
    let environment: [u8; 14] = rig.compute(&[], &[FSTENV]);
    assert_eq!(environment[2], 0x84);
    assert_eq!(
        environment[6..10],
        [0x04, 0x01, 0xF9, 0x16],
        "DE F9 at 10104h"
    );
    assert_eq!(rig.word(9, &[FCLEX, FISTP_WORD]), 0);
    assert_eq!(rig.word(9, &[FISTP_WORD]), 1);
}

#[test]
fn a_store_that_fails_leaves_memory_alone_unless_it_was_only_inexact() {
    for (control, load, stored) in [(0x037E, [0xD9, 0xD0], 9), (0x035F, FLDPI, 3)] {
        let mut rig = stopping_rig(control);
        assert_eq!(rig.word(9, &[load, FISTP_WORD]), stored);
        assert!(rig.cpu.take_fpu_interrupt());
    }
}

#[test]
fn an_exception_that_is_held_back_interrupts_when_it_is_let_through() {
    for (control, release) in [(0x03FB, FENI), (0x037F, FLDCW)] {
        let mut rig = stopping_rig(control);
        rig.word(0x037B, &[FLD1, FLDZ, FDIVP]);
        assert!(!rig.cpu.take_fpu_interrupt());
        assert_eq!(rig.load(&release).run(1), Exit::FpuError);
    }
}

#[test]
fn no_state_that_can_be_restored_raises_a_host_signal() {
    for byte in [0x00, 0x3F, 0xBF, 0xFF] {
        let mut rig = rig();
        let mut state = vec![byte; rig.cpu.fpu.snapshot().len()];
        state[0] = 0;
        rig.cpu.fpu.restore(&state).unwrap();
        assert!(!rig.cpu.fpu.has_faulted());
        assert_eq!(rig.word(0, &[FCLEX, FINIT, FLD1, FISTP_WORD]), 1);
    }
}

#[test]
fn an_8087_loads_a_signalling_nan_without_an_exception() {
    let mut rig = stopping_rig(0x1330);
    let nan = 0x7FF0_0000_0000_0001_u64.to_le_bytes();
    assert!(f64::from_le_bytes(rig.compute(&nan, &[[0xDD, 0x07], FSTP_DOUBLE])).is_nan());
    assert_eq!(
        (rig.cpu.fpu.status(), rig.cpu.take_fpu_interrupt()),
        (0, false)
    );
}
