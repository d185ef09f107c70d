//! The ends of segments, of memory and of budgets; ENTER, ESC and ports.

use dosplus_bus::{FarPtr, Linear, NoPorts, Ports};
use dosplus_cpu::internals::run_until;
use dosplus_cpu::{Engine, Exit, Interpreter};

use crate::{CODE, DATA, Rig, STACK, STACK_TOP, data};

#[test]
fn a_word_runs_on_past_its_segment_but_a_far_pointer_wraps() {
    let mut rig = Rig::new(&[0xC4, 0x1E, 0xFF, 0xFF]); // les bx, [FFFFh]
    rig.memory
        .write_bytes(data(0xFFFF), &[0x11, 0x22, 0xEE, 0xEE]);
    rig.memory.write_bytes(data(0), &[0xEE, 0x33, 0x44]);
    rig.run(1);
    assert_eq!((rig.cpu.es(), rig.cpu.bx()), (0x4433, 0x2211));
}

#[test]
fn instruction_bytes_wrap_in_the_segment_and_at_one_mebibyte() {
    for start in [FarPtr::new(DATA, 0xFFFE), FarPtr::new(0xFFFF, 0x000E)] {
        let mut rig = Rig::new(&[]);
        for (i, byte) in (0..).zip([0xB8, 0x34, 0x12]) {
            rig.memory.write_u8(start.plus(i), byte);
        }
        rig.cpu.jump(start);
        rig.run(1);
        assert_eq!((rig.cpu.ax(), rig.cpu.pc()), (0x1234, start.plus(3)));
    }
}

#[test]
fn a_store_affects_the_very_next_instruction() {
    let mut rig = Rig::new(&[0x2E, 0xC6, 0x06, 0x07, 0x01, 9, 0xB0, 1]); // patch mov al, 1
    rig.run(2);
    assert_eq!(rig.cpu.al(), 9);
}

#[test]
fn enter_copies_the_outer_frames_and_leave_undoes_it() {
    let frame = STACK_TOP - 2;
    let cases: [(u8, &[u16]); 4] = [
        (0, &[0x2000]),
        (1, &[frame, 0x2000]),
        (3, &[frame, 0xBBBB, 0xAAAA, 0x2000]),
        (32, &[0x2000]),
    ];
    for (level, pushed) in cases {
        let mut rig = Rig::new(&[0xC8, 6, 0, level, 0xC9]);
        rig.memory
            .write_u32(FarPtr::new(STACK, 0x1FFC), 0xAAAA_BBBB);
        rig.cpu.set_bp(0x2000);
        rig.run(1);
        let above_locals = 3..(STACK_TOP - rig.cpu.sp()) / 2;
        assert_eq!(
            above_locals.map(|i| rig.stack_word(i)).collect::<Vec<_>>(),
            pushed
        );
        assert_eq!(rig.cpu.bp(), frame);
        rig.run(1);
        assert_eq!((rig.cpu.sp(), rig.cpu.bp()), (STACK_TOP, 0x2000));
    }
}

#[test]
fn with_no_8087_esc_and_wait_touch_nothing() {
    let mut rig = Rig::new(&[0x9B, 0xDB, 0xE3, 0xD9, 0x3E, 0x00, 0x00]); // finit; fnstcw [0]
    let mut expected = rig.cpu.clone();
    (expected.ip, expected.instructions) = (CODE.offset + 7, 3);
    rig.run(3);
    assert_eq!((rig.memory.read_u16(data(0)), rig.cpu), (0, expected));
}

#[test]
fn a_run_stops_at_its_budget_or_after_hlt() {
    let mut rig = Rig::new(&[0x40, 0xFB, 0x40, 0xF4]); // inc ax; sti; inc ax; hlt
    assert_eq!((rig.run(0), rig.cpu.instructions), (Exit::Budget, 0));
    assert_eq!((rig.run(3), rig.cpu.ax()), (Exit::Budget, 2));
    assert_eq!((rig.run(u64::MAX), rig.cpu.instructions), (Exit::Halt, 4));
    assert_eq!(rig.cpu.pc(), CODE.plus(4));
}

#[test]
fn endless_prefixes_and_long_strings_yield() {
    let mut rig = Rig::new(&[]);
    rig.memory.fill(FarPtr::new(CODE.segment, 0), 0x10000, 0x2E);
    assert_eq!((rig.run(u64::MAX), rig.cpu.pc()), (Exit::Yield, CODE));
    assert_eq!(rig.cpu.instructions, 1);

    let mut rig = Rig::new(&[0x49, 0xF3, 0xAA, 0xEB, 0xFB]); // dec cx; rep stosb; jmp back
    assert_eq!(
        (rig.run(u64::MAX), rig.cpu.instructions),
        (Exit::Yield, 17 * 3 - 1)
    );
}

#[test]
fn run_until_asks_at_each_taken_jump() {
    // jz (not taken); call +0; jmp +0; int 3
    let mut rig = Rig::new(&[0x74, 9, 0xE8, 0, 0, 0xEB, 0, 0xCC]);
    let mut offsets = Vec::new();
    let exit = run_until(&mut rig.cpu, &mut rig.memory, &mut NoPorts, 100, |pc| {
        offsets.push(pc.0 & 0xFFF);
        pc.0 >> 12 != CODE.linear().get() >> 12
    });
    assert_eq!(
        (exit, offsets, rig.cpu.instructions),
        (None, vec![0x105, 0x107, 3], 4)
    );
}

#[test]
fn ports_see_bytes_in_order_with_the_instruction_count() {
    struct Log(Vec<(u16, Option<u8>, u64)>);
    impl Ports for Log {
        fn read(&mut self, port: u16, instructions: u64) -> u8 {
            self.0.push((port, None, instructions));
            port as u8
        }
        fn write(&mut self, port: u16, value: u8, instructions: u64) {
            self.0.push((port, Some(value), instructions));
        }
    }
    let mut rig = Rig::new(&[0xE5, 0x40, 0x4A, 0xEF, 0x6C]); // in ax, 40h; dec dx; out dx, ax; insb
    let mut log = Log(Vec::new());
    Interpreter::new()
        .run(&mut rig.cpu, &mut rig.memory, &mut log, 4)
        .unwrap();
    let expected = [
        (0x40, None, 0),
        (0x41, None, 0),
        (0xFFFF, Some(0x40), 2),
        (0, Some(0x41), 2),
        (0xFFFF, None, 3),
    ];
    assert_eq!(log.0, expected);
    assert_eq!(rig.memory.read_u8(Linear::from(data(0))), 0xFF);
}
