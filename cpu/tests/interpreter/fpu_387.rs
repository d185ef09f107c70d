//! Where the 387 differs from the 8087. Operands are at offset 0 of DS.

use dosplus_cpu::{Cpu, Exit, Model};

use crate::{CODE, DATA, Rig, STACK, STACK_TOP, data};

const FLD1: &[u8] = &[0xD9, 0xE8];
const FLDZ: &[u8] = &[0xD9, 0xEE];
const FLDCW: &[u8] = &[0xD9, 0x2F];
const FSTCW: &[u8] = &[0xD9, 0x3F];
const FSTSW_AX: &[u8] = &[0xDF, 0xE0];
const FSTP_DOUBLE: &[u8] = &[0xDD, 0x1F];
const FSTENV: &[u8] = &[0xD9, 0x37];
const FLDENV: &[u8] = &[0xD9, 0x27];
const OPERAND_SIZE: u8 = 0x66;

fn rig() -> Rig {
    let mut rig = Rig::new(&[]);
    rig.cpu = Cpu::with_model(Model::I80386);
    rig.cpu.set_ds(DATA);
    rig.cpu.set_es(DATA);
    rig.cpu.set_ss(STACK);
    rig.cpu.set_sp(STACK_TOP);
    rig.cpu.jump(CODE);
    rig.cpu.set_fpu(true);
    rig.cpu.stop_at_fpu_errors(true);
    rig
}

fn run(rig: &mut Rig, code: &[&[u8]]) -> Exit {
    rig.memory.write_bytes(CODE, &code.concat());
    rig.cpu.ip = CODE.offset;
    rig.run(code.len() as u64)
}

#[test]
fn probes_find_a_387() {
    let mut rig = rig();
    run(&mut rig, &[&[0xDB, 0xE1], FSTCW]);
    assert_eq!(rig.memory.read_u16(data(0)), 0x037F, "FDISI does nothing");

    // Infinity is affine, whatever the control word says: it differs from its negative.
    let (fdivp, fld_top, fchs, fcompp) = ([0xDE, 0xF9], [0xD9, 0xC0], [0xD9, 0xE0], [0xDE, 0xD9]);
    rig.cpu.set_eax(0x1234_0000);
    run(
        &mut rig,
        &[FLD1, FLDZ, &fdivp, &fld_top, &fchs, &fcompp, FSTSW_AX],
    );
    assert_eq!(rig.cpu.eax(), 0x1234_0104);

    rig.memory.write_u16(data(0), 0xFFBF);
    run(&mut rig, &[FLDCW, FSTCW]);
    assert_eq!(rig.memory.read_u16(data(0)), 0x1F7F);
}

#[test]
fn it_has_the_new_instructions_and_refuses_later_ones() {
    let (fsin, fcos, fsincos, fprem1) = ([0xD9, 0xFE], [0xD9, 0xFF], [0xD9, 0xFB], [0xD9, 0xF5]);
    let fldpi = [0xD9, 0xEB];
    let cases: [(&[u8], f64); 4] = [
        (&fsin, 1_f64.sin()),
        (&fcos, 1_f64.cos()),
        (&fsincos, 1_f64.cos()),
        (&fprem1, 1.0),
    ];
    for (instruction, wanted) in cases {
        let mut rig = rig();
        run(&mut rig, &[&fldpi, FLD1, instruction, FSTP_DOUBLE]);
        let found = f64::from_le_bytes(rig.memory.read_array(data(0)));
        assert!((found - wanted).abs() < 1e-15, "{instruction:02X?}");
    }
    let (mut rig, fucompp, fcomi) = (rig(), [0xDA, 0xE9], [0xDB, 0xF1]);
    run(&mut rig, &[FLD1, FLD1, &fucompp, FSTSW_AX, &fcomi]);
    assert_eq!((rig.cpu.ax(), rig.interrupt()), (0x4000, Some((6, 8))));
}

#[test]
fn an_environment_has_four_formats() {
    const ONES: u32 = 0xFFFF_0000;
    // fidiv word [es:bx+20h], by zero, is at 1000:0104 and has the opcode 677h.
    let cases = [
        (
            false,
            [0x0104, 0x1677, 0x0020, 0x2000],
            [ONES | 0x0104, 0x1677, ONES | 0x0020, 0x2000],
        ),
        (
            true,
            [0x0104, 0x1000, 0x0020, 0x2000],
            [0x0104, 0x0677_1000, 0x0020, ONES | 0x2000],
        ),
    ];
    for (protected, narrow, wide) in cases {
        let mut rig = rig();
        rig.cpu.set_protected(protected);
        rig.memory.write_u16(data(0), 0x037B);
        assert_eq!(
            run(&mut rig, &[FLDCW, FLD1, &[0x26, 0xDE, 0x77, 0x20]]),
            Exit::FpuError
        );
        let failed = rig.cpu.fpu.clone();

        run(&mut rig, &[FSTENV]);
        let word = |index: u16| rig.memory.read_u16(data(2 * index));
        assert_eq!([0, 1, 2].map(word), [0x037B, 0xB884, 0x3FFF]);
        assert_eq!([3, 4, 5, 6].map(word), narrow);

        rig.cpu.fpu = failed;
        let [store, load] = [FSTENV, FLDENV].map(|code| [&[OPERAND_SIZE], code].concat());
        for _ in 0..2 {
            run(&mut rig, &[&store]);
            assert_eq!(
                [3, 4, 5, 6].map(|index| rig.memory.read_u32(data(4 * index))),
                wide
            );
            assert_eq!(
                run(&mut rig, &[&load]),
                Exit::FpuError,
                "it is pending again"
            );
        }
    }
}
