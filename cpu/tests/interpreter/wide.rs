//! The 386, where the host's own processor cannot judge it: real mode, the system, and restarts.

use dosplus_bus::{FarPtr, Linear, Linear32, Memory};
use dosplus_cpu::{Cpu, Descriptor, DescriptorTable, Exception, Exit, Flags, Model, Sreg};

use crate::{CODE, Rig, STACK, STACK_TOP, data};

const SIZE: u32 = 0x20_0000;
const TABLE: Linear32 = Linear32(0x8000);
const FLAT_CODE: u16 = 0x07;
const FLAT_DATA: u16 = 0x0F;
const ABSENT_CODE: u16 = 0x17;
const GENERAL: Exception = Exception::new(Exception::PROTECTION, 0);

/// Runs to an exception.
fn fault(rig: &mut Rig, budget: u64) -> Exception {
    assert_eq!(rig.run(budget), Exit::Exception);
    rig.cpu.cause()
}

fn real(code: &[u8]) -> Rig {
    let mut rig = Rig::new(code);
    let mut cpu = Cpu::with_model(Model::I80386);
    (cpu.regs, cpu.segs, cpu.ip) = (rig.cpu.regs, rig.cpu.segs, rig.cpu.ip);
    let mut memory = Memory::with_capacity(SIZE).unwrap();
    memory.resize(SIZE).unwrap();
    memory.write_bytes(Linear::new(0), rig.memory.bytes());
    (rig.cpu, rig.memory) = (cpu, memory);
    rig
}

fn flat(code: &[u8]) -> Rig {
    let mut rig = real(code);
    for (selector, rights) in [
        (FLAT_CODE, 0x40FB),
        (FLAT_DATA, 0x40F3),
        (ABSENT_CODE, 0x407B),
    ] {
        describe(&mut rig, selector, rights);
    }
    let table = DescriptorTable {
        base: TABLE,
        limit: 23,
    };
    rig.cpu
        .set_descriptor_tables([DescriptorTable::default(), table]);
    rig.cpu.set_protected(true);
    for register in Sreg::ALL {
        let selector = if register == Sreg::Cs {
            FLAT_CODE
        } else {
            FLAT_DATA
        };
        rig.cpu
            .load_segment(&rig.memory, register, selector)
            .unwrap();
    }
    rig.cpu.set_eip(CODE.linear().get());
    rig
}

fn describe(rig: &mut Rig, selector: u16, rights: u16) {
    let descriptor = Descriptor::new(Linear32(0), u32::MAX, rights);
    let at = TABLE.plus((selector & !7).into());
    rig.memory.store(at, descriptor.to_bytes()).unwrap();
}

#[test]
fn the_usual_probes_find_a_386_in_virtual_8086_mode() {
    // push sp; pop ax; push dword -101h; popfd; pushfd; pop ebx; push 0; popf; pushf; pop cx; smsw dx
    let mut rig = real(
        b"\x54\x58\x66\x68\xFF\xFE\xFF\xFF\x66\x9D\x66\x9C\x66\x5B\x6A\x00\x9D\x9C\x59\x0F\x01\xE2",
    );
    rig.run(11);
    let cpu = &rig.cpu;
    assert_eq!(
        (cpu.ax(), cpu.ebx(), cpu.cx(), cpu.dx()),
        (STACK_TOP, 0x7ED7, 0x3002, 1)
    );
}

#[test]
fn a_divide_error_returns_to_the_instruction() {
    let mut rig = real(&[0x66, 0xF7, 0xF1]);
    rig.run(1);
    assert_eq!(rig.interrupt(), Some((0, 0)));
}

#[test]
fn real_mode_cannot_reach_ring_0_or_beyond_a_segment() {
    let too_long = [[0x66; 15].as_slice(), &[0x90]].concat();
    let codes: [&[u8]; 6] = [
        b"\x0F\x01\x17",             // lgdt [bx]
        b"\x0F\x01\xF0",             // lmsw ax
        b"\x0F\x22\xC0",             // mov cr0, eax
        b"\x67\xA0\x00\x00\x01\x00", // mov al, [10000h]
        b"\x66\xE8\x00\x00\x01\x00", // call dword +10000h
        &too_long,
    ];
    for code in codes {
        let mut rig = real(code);
        assert_eq!(fault(&mut rig, 9), GENERAL, "{code:X?}");
        assert_eq!(
            (rig.cpu.pc(), rig.cpu.sp(), rig.cpu.instructions),
            (CODE, STACK_TOP, 1)
        );
    }
}

#[test]
fn a_word_at_the_end_of_a_real_mode_segment_runs_on() {
    let mut rig = real(&[0xA1, 0xFF, 0xFF]);
    rig.memory.write_u16(data(0xFFFF), 0x1234);
    rig.run(1);
    assert_eq!(rig.cpu.ax(), 0x1234);
}

#[test]
fn an_interrupt_uses_a_stack_in_high_memory() {
    let mut rig = real(&[0xCC]);
    rig.memory.set_a20(true).unwrap();
    rig.cpu.set_ss(0xFFFF);
    rig.run(1);
    let top = FarPtr::new(0xFFFF, STACK_TOP - 6);
    assert_eq!(rig.memory.load(top.into()), Ok([0x01, 0x01]));
    assert_eq!(rig.memory.read_u16(top), 0);
    rig.cpu.iret(&rig.memory);
    assert_eq!(rig.cpu.pc(), CODE.plus(1));
}

#[test]
fn no_trap_follows_an_interrupt() {
    let mut rig = real(&[0xCD, 0x21]);
    rig.cpu.flags = Flags::TRAP;
    rig.run(1);
    assert_eq!((rig.interrupt(), rig.cpu.ss()), (Some((0x21, 2)), STACK));
}

#[test]
fn protected_mode_leaves_traps_and_interrupts_to_the_caller() {
    let mut rig = flat(&[0x90, 0xCD, 0x31, 0xF4]);
    rig.cpu.flags = Flags::TRAP;
    assert_eq!(fault(&mut rig, 9), Exception::new(Exception::DEBUG, 0));
    assert_eq!(
        (rig.run(9), rig.cpu.cause().vector),
        (Exit::Interrupt, 0x31)
    );
    assert_eq!(rig.run(9), Exit::Halt);
    assert_eq!(
        (rig.cpu.eip(), rig.cpu.sp()),
        (CODE.linear().get() + 4, STACK_TOP)
    );
}

#[test]
fn a_call_to_an_absent_segment_can_be_run_again() {
    let mut rig = flat(b"\x9A\x78\x56\x00\x00\x17\x00");
    let state = |cpu: &Cpu| {
        (
            cpu.regs,
            cpu.segs,
            cpu.eip(),
            cpu.eflags(),
            cpu.descriptor(Sreg::Cs),
        )
    };
    let before = state(&rig.cpu);
    assert_eq!(
        fault(&mut rig, 1),
        Exception::new(Exception::NOT_PRESENT, 0x14)
    );
    assert_eq!((state(&rig.cpu), rig.cpu.instructions), (before, 1));
    describe(&mut rig, ABSENT_CODE, 0x40FB);
    rig.run(1);
    assert_eq!(
        (rig.cpu.cs(), rig.cpu.eip(), rig.cpu.sp()),
        (ABSENT_CODE, 0x5678, STACK_TOP - 8)
    );
}

#[test]
fn no_descriptor_leads_out_of_ring_3() {
    // Code in ring 0, a call gate, and a task.
    for rights in [0x409B, 0x00EC, 0x00E9] {
        let mut rig = flat(b"\xEA\x00\x00\x00\x00\x17\x00");
        describe(&mut rig, ABSENT_CODE, rights);
        assert_eq!(
            fault(&mut rig, 1),
            Exception::new(Exception::PROTECTION, 0x14)
        );
    }
}

#[test]
fn a_long_repeat_goes_in_parts_and_keeps_its_progress_at_a_fault() {
    let mut rig = flat(&[0xF3, 0xAB]);
    rig.cpu.set_eax(0x0403_0201);
    rig.cpu.set_ecx(u32::MAX);
    rig.cpu.set_edi(SIZE - 4 * 100_000 - 2);
    let fault = fault(&mut rig, 9);
    assert_eq!(
        (fault.vector, fault.address),
        (Exception::PAGE, Linear32(SIZE))
    );
    let cpu = &rig.cpu;
    assert_eq!(
        (!cpu.ecx(), cpu.edi(), cpu.instructions),
        (100_000, SIZE - 2, 2)
    );
    assert_eq!(rig.memory.load(Linear32(SIZE - 4)), Ok([3, 4, 0, 0]));
}

#[test]
fn an_instruction_that_runs_off_the_end_of_memory_does_nothing() {
    let mut rig = flat(&[]);
    rig.memory.store(Linear32(SIZE - 1), [0x68]).unwrap();
    rig.cpu.set_eip(SIZE - 1);
    assert_eq!(fault(&mut rig, 1).address.0, SIZE);
    assert_eq!((rig.cpu.eip(), rig.cpu.sp()), (SIZE - 1, STACK_TOP));
}

#[test]
fn a_coprocessor_that_is_to_be_emulated_raises_exception_7() {
    let mut rig = flat(&[0xD9, 0xE8]);
    rig.cpu.set_emulates_fpu(true);
    assert_eq!(fault(&mut rig, 1), Exception::new(Exception::NO_FPU, 0));
}
