//! The bulk paths of REP against the same instruction run an element at a time.

use dosplus_bus::{Linear, Memory};
use dosplus_cpu::Flags;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngSeed};

use crate::{CODE, Rig, data};

fn offset() -> impl Strategy<Value = u16> {
    prop_oneof![0..48_u16, 0xFFD0..=0xFFFF_u16, 0x300..0x310_u16]
}

proptest! {
    #![proptest_config(Config { cases: 800, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn a_repeated_instruction_is_its_elements_one_by_one(
        opcode in select(&[0xA4_u8, 0xA5, 0xA6, 0xA7, 0xAA, 0xAB, 0xAC, 0xAD, 0xAE, 0xAF]),
        (while_equal, down) in any::<(bool, bool)>(),
        [ds, es] in [select(&[0x2000, 0x2001, 0xFFFE, 0xF000]), select(&[0x2000, 0xFFFE, 0xF000])],
        (si, di, cx) in (offset(), offset(), prop_oneof![0..8_u16, 0..400_u16]),
        ax in select(&[0, 0x0101, 0x0100, 0x1234]),
        (seed, sparse) in any::<(u32, bool)>(),
    ) {
        let [mut bulk, mut single] = [Rig::new(&[0xF2 + u8::from(while_equal), opcode]), Rig::new(&[opcode])];
        for rig in [&mut bulk, &mut single] {
            for (i, start) in [0x1FE00, 0x2FC00, 0xEFE00, 0xFFC00].into_iter().enumerate() {
                let noise = |at: u32| ((at ^ seed).wrapping_mul(0x9E37_79B9) >> 24) as u8;
                let bytes: [u8; 0x900] = std::array::from_fn(|at| match noise((i << 12 | at) as u32) {
                    byte if sparse => u8::from(byte < 4),
                    byte => byte,
                });
                rig.memory.write_bytes(Linear::new(start), &bytes);
            }
            rig.cpu.regs = [ax, cx, 0, 0, 0, 0, si, di].map(u32::from);
            rig.cpu.set_ds(ds);
            rig.cpu.set_es(es);
            rig.cpu.flags.set(Flags::DIRECTION, down);
        }
        bulk.run(1);
        while single.cpu.cx() > 0 {
            single.cpu.jump(CODE);
            single.run(1);
            single.cpu.set_cx(single.cpu.cx() - 1);
            if opcode & 6 == 6 && single.cpu.flags.contains(Flags::ZERO) != while_equal {
                break;
            }
        }
        prop_assert_eq!((bulk.cpu.regs, bulk.cpu.flags), (single.cpu.regs, single.cpu.flags));
        let [bulk, single]: [&Memory; 2] = [&bulk.load(&[0, 0]).memory, &single.load(&[0, 0]).memory];
        prop_assert!(bulk.bytes() == single.bytes());
    }
}

#[test]
fn bulk_writes_to_watched_bytes_are_noticed() {
    for opcode in [0xA4, 0xA5, 0xAA, 0xAB] {
        let mut rig = Rig::new(&[0xF3, opcode]);
        let watched = data(900).linear().get() as usize;
        rig.memory.claim();
        rig.memory.watch(watched..watched + 1);
        rig.cpu.regs = [0x1234, 1000, 0, 0, 0, 0, 0, 3];
        rig.run(1);
        assert!(rig.memory.next_notice().unwrap().contains(&watched));
    }
}
