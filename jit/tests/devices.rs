//! Devices, ROM, breakpoints and watchpoints, on every engine, in hot code of both sizes.
#![cfg(all(target_os = "linux", target_arch = "x86_64"))]

use dosplus_bus::{FarPtr, Linear, Linear32, Memory, Ports};
use dosplus_cpu::{Cpu, Descriptor, DescriptorTable, Engine, Exit, Interpreter, Model, Sreg};
use dosplus_jit::Jit;

const CODE: Linear32 = Linear32(0x1_0000);
/// Far from the code, so that the JIT would not check stores to it.
const DATA: Linear32 = Linear32(0x5_0000);
const TIMER: u8 = 8;

/// Each instruction is the same in 16 and in 32 bits. It stores one more byte each time round.
///
/// again: add al, 3 / mov [bx], al or [edi], al / inc bx / inc di / cmp cl, al / jmp again
const FILL: &[u8] = &[0x04, 3, 0x88, 0x07, 0x43, 0x47, 0x38, 0xC1, 0xEB, 0xF6];

#[derive(Debug, Default, PartialEq)]
struct Board {
    log: Vec<(u32, Vec<u8>, u64)>,
    stop_after: usize,
    due: Option<u64>,
}

impl Ports for Board {
    fn read(&mut self, _: u16, _: u64) -> u8 {
        0
    }

    /// Asks for an interrupt that many instructions from now.
    fn write(&mut self, _: u16, delay: u8, instructions: u64) {
        self.due = Some(instructions + u64::from(delay));
    }

    fn read_word(&mut self, port: u16, _: u64) -> u16 {
        0x1200 + port
    }

    fn write_word(&mut self, port: u16, value: u16, instructions: u64) {
        self.log
            .push((port.into(), value.to_le_bytes().into(), instructions));
    }

    fn write_memory(&mut self, at: Linear32, bytes: &[u8], instructions: u64) {
        self.log.push((at.0, bytes.into(), instructions));
    }

    fn wants_stop(&mut self) -> bool {
        self.stop_after > 0 && self.log.len() == self.stop_after
    }

    fn next_interrupt(&self) -> Option<u64> {
        self.due
    }

    fn acknowledge(&mut self, instructions: u64) -> u8 {
        self.log.push((0, Vec::new(), instructions));
        self.due = None;
        TIMER
    }
}

struct Rig {
    engine: Box<dyn Engine>,
    cpu: Cpu,
    memory: Memory,
    board: Board,
    /// Each exit, with the processor as it was then.
    history: Vec<(Exit, Cpu)>,
}

impl Rig {
    fn new(engine: Box<dyn Engine>, is_wide: bool, code: &[u8]) -> Self {
        let mut memory = Memory::new();
        memory.store_bytes(CODE, code).unwrap();
        let mut cpu = Cpu::with_model(if is_wide {
            Model::I80386
        } else {
            Model::I80186
        });
        let table = DescriptorTable {
            base: Linear32(0x1000),
            limit: 15,
        };
        let describe =
            |base, rights| Descriptor::new(base, 0xFFFF, rights | Descriptor::BIG).to_bytes();
        let descriptors = [
            describe(CODE, Descriptor::CODE),
            describe(DATA, Descriptor::DATA),
        ];
        memory
            .store_bytes(table.base, descriptors.as_flattened())
            .unwrap();
        cpu.set_descriptor_tables([DescriptorTable::default(), table]);
        cpu.set_protected(is_wide);
        let [cs, ds] = if is_wide {
            [0x07, 0x0F]
        } else {
            [0x1000, 0x5000]
        };
        for register in [Sreg::Cs, Sreg::Ds, Sreg::Es, Sreg::Ss] {
            let selector = if register == Sreg::Cs { cs } else { ds };
            cpu.load_segment(&memory, register, selector).unwrap();
        }
        Self {
            engine,
            cpu,
            memory,
            board: Board::default(),
            history: Vec::new(),
        }
    }

    fn run(&mut self, budget: u64) -> Exit {
        let end = self.cpu.instructions + budget;
        let exit = loop {
            let left = end - self.cpu.instructions;
            let exit = (self.engine).run_with_interrupts(
                &mut self.cpu,
                &mut self.memory,
                &mut self.board,
                left,
            );
            match exit.unwrap() {
                Exit::Yield => {}
                exit => break exit,
            }
        };
        self.history.push((exit, self.cpu.clone()));
        exit
    }
}

/// Plays `script` on each engine, which must all see the same.
fn on_every_engine(sizes: &[bool], code: &[u8], script: impl Fn(&mut Rig)) {
    for &is_wide in sizes {
        let eager = || Jit::builder().threshold(2);
        let engines: [Box<dyn Engine>; 3] = [
            Box::new(Interpreter::new()),
            Box::new(eager().build()),
            Box::new(eager().build_checker()),
        ];
        let [expected, jit, check] = engines.map(|engine| {
            let mut rig = Rig::new(engine, is_wide, code);
            script(&mut rig);
            rig.engine.finish(&rig.cpu, &rig.memory).unwrap();
            rig
        });
        for rig in [jit, check] {
            assert_eq!(
                (&rig.history, &rig.board),
                (&expected.history, &expected.board)
            );
            assert!(rig.memory.bytes() == expected.memory.bytes());
            assert!(code != FILL || rig.engine.stats().jit_instructions > 1000);
        }
    }
}

const BOTH: &[bool] = &[false, true];

#[test]
fn a_breakpoint_in_hot_code_stops_each_time_round_until_it_is_cleared() {
    on_every_engine(BOTH, FILL, |rig| {
        assert_eq!(rig.run(6000), Exit::Budget);
        rig.memory.set_breakpoint(CODE.plus(6), true);
        for count in [6004, 6010] {
            assert_eq!(
                (rig.run(9000), rig.cpu.ip, rig.cpu.instructions),
                (Exit::Breakpoint, 6, count)
            );
        }
        assert_eq!((rig.run(1), rig.cpu.ip), (Exit::Budget, 8));
        // A budget that ends just there does not lose it.
        assert_eq!(
            [5, 9000].map(|budget| rig.run(budget)),
            [Exit::Budget, Exit::Breakpoint]
        );
        rig.memory.set_breakpoint(CODE.plus(6), false);
        assert_eq!(rig.run(6000), Exit::Budget);
    });
}

#[test]
fn a_watchpoint_stops_after_the_store() {
    on_every_engine(BOTH, FILL, |rig| {
        rig.run(3000);
        rig.memory.set_watchpoint(DATA.plus(2000), 2, true);
        for offset in [2000, 2001] {
            assert_eq!(
                (rig.run(50_000), rig.cpu.cause().address, rig.cpu.ip),
                (Exit::Watchpoint, DATA.plus(offset), 4)
            );
        }
        assert_eq!(rig.run(3000), Exit::Budget);
    });
}

#[test]
fn rom_keeps_its_bytes_and_a_device_hears_of_its_own() {
    on_every_engine(BOTH, FILL, |rig| {
        rig.memory.set_rom(DATA.plus(1000), b"ROM").unwrap();
        rig.memory.set_device(DATA.plus(2047), 9);
        rig.board.stop_after = 2;
        assert_eq!(rig.run(50_000), Exit::Device);
        assert_eq!(rig.memory.slice(DATA.plus(999), 5), b"\xB8ROM\xC4");
        assert_eq!(
            rig.board.log,
            [
                (DATA.0 + 2047, vec![0], 12_283),
                (DATA.0 + 2048, vec![3], 12_289)
            ]
        );
    });
}

#[test]
fn a_repeated_store_reaches_a_device_but_not_rom() {
    // again: inc ax / mov cl, 100 / rep stosb / jmp again
    on_every_engine(BOTH, &[0x40, 0xB1, 100, 0xF3, 0xAA, 0xEB, 0xF9], |rig| {
        rig.memory.set_rom(DATA.plus(20_001), &[7]).unwrap();
        rig.memory.set_device(DATA.plus(20_010), 3);
        rig.run(2000);
        assert_eq!(rig.memory.slice(DATA.plus(20_000), 3), [201, 7, 201]);
        assert_eq!(rig.board.log, [(DATA.0 + 20_010, vec![201; 3], 802)]);
    });
}

#[test]
fn a_device_sees_whole_words_and_can_stop_the_run() {
    // in ax, 34h / out 56h, ax / jmp $
    on_every_engine(&[false], &[0xE5, 0x34, 0xE7, 0x56, 0xEB, 0xFE], |rig| {
        rig.board.stop_after = 1;
        assert_eq!((rig.run(9000), rig.cpu.ip), (Exit::Device, 4));
        assert_eq!(rig.board.log, [(0x56, vec![0x34, 0x12], 1)]);
    });
}

#[test]
fn an_interrupt_waits_for_sti_and_ends_a_halt() {
    // out 0, al / nop / sti / nop / mov al, 90 / out 0, al / hlt / cli / hlt / handler: iret
    let code = [
        0xE6, 0, 0x90, 0xFB, 0x90, 0xB0, 90, 0xE6, 0, 0xF4, 0xFA, 0xF4, 0xCF,
    ];
    on_every_engine(&[false], &code, |rig| {
        rig.memory
            .write_far(Linear::new(4 * u32::from(TIMER)), FarPtr::new(0x1000, 12));
        assert_eq!((rig.run(9000), rig.cpu.ip), (Exit::Halt, 12));
        assert_eq!(rig.board.log, [(0, vec![], 4), (0, vec![], 96)]);
    });
}

#[test]
fn the_coprocessor_computes_with_registers_that_the_caller_has_written() {
    let number = |exponent: u8| [0, 0, 0, 0, 0, 0, 0, 0x80, exponent, 0x40];
    // fmulp / hlt
    on_every_engine(&[false], &[0xDE, 0xC9, 0xF4], |rig| {
        rig.cpu.set_fpu(true);
        rig.cpu.set_fpu_words([0x037F, 6 << 11, 0xFFFF]);
        rig.cpu.set_fpu_register(0, number(0));
        rig.cpu.set_fpu_register(1, number(2));
        rig.run(9000);
        assert_eq!(
            (rig.cpu.fpu_register(0), rig.cpu.fpu_words()),
            (number(3), [0x037F, 7 << 11, 0x3FFF])
        );
    });
}
