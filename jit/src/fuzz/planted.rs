//! Each planted fault is caught and located by the checker, and found by the fuzzer.

use dosplus_bus::{FarPtr, Linear32, Memory, NoPorts, Ports};
use dosplus_cpu::{Cpu, Descriptor, DescriptorTable, Engine, EngineError, Exit, Model, Sreg};

use super::campaign::run_batch;
use super::generate::Target;
use super::shrink::shrink;
use super::tally::Tally;
use crate::check::case::Event;
use crate::fault::Fault;
use crate::options::Options;
use crate::{Case, Checker, Divergence};

const START: FarPtr = FarPtr::new(0x1000, 0);
const HLT: u8 = 0xF4;
const ADD: u8 = 0x01;
const XOR: u8 = 0x31;

/// mov cx, 5000; mov bx, cx; loop back to that
const PROLOGUE: [u8; 7] = [0xB9, 0x88, 0x13, 0x89, 0xCB, 0xE2, 0xFC];
/// mov cx, 3000; jmp $+2; dec cx; jz $+4; jmp back to the DEC; hlt
const EPILOGUE: [u8; 11] = [0xB9, 0xB8, 0x0B, 0xEB, 0, 0x49, 0x74, 2, 0xEB, 0xFB, HLT];

fn checker(fault: Option<Fault>) -> Checker {
    Checker::with(
        Options {
            threshold: Some(0),
            fault,
            ..Options::default()
        },
        None,
    )
}

fn machine(code: &[u8]) -> (Cpu, Memory) {
    let (mut cpu, mut memory) = (Cpu::new(), Memory::new());
    memory.write_bytes(START, code);
    cpu.segs = [0x3000, START.segment, 0x5000, 0x5000, 0, 0];
    (cpu, memory)
}

fn check(code: &[u8], fault: Option<Fault>) -> Result<(), EngineError> {
    let (mut cpu, mut memory) = machine(code);
    let mut checker = checker(fault);
    assert_eq!(
        checker.run(&mut cpu, &mut memory, &mut NoPorts, 1 << 20)?,
        Exit::Halt
    );
    checker.finish(&cpu, &memory)
}

/// Runs `code` amid thousands of other instructions. Gives the report, and where in `code` the
/// instruction at fault is.
fn locate(fault: Fault, code: &[u8]) -> (String, Option<u16>) {
    let program = [&PROLOGUE, code, &EPILOGUE].concat();
    check(&program, None).unwrap();
    let error = check(&program, Some(fault)).unwrap_err();
    let divergence: &Divergence = error.downcast_ref().unwrap();
    let report = divergence.to_string();
    // The loop's last pass runs on into `code`, so the block may start there.
    let count = report
        .split_whitespace()
        .skip_while(|word| *word != "after")
        .nth(1)
        .unwrap();
    assert!((9999..10_020).contains(&count.parse().unwrap()), "{report}");
    assert!(
        usize::from(divergence.block().offset) < PROLOGUE.len() + code.len(),
        "{report}"
    );
    assert!(
        report.contains("Host code:") && report.contains("State before:"),
        "{report}"
    );
    assert_replays(divergence.case(), fault);
    (
        report,
        divergence
            .instruction()
            .map(|pc| pc.offset - PROLOGUE.len() as u16),
    )
}

/// The saved case passes on the true JIT, and fails again on the faulty one.
fn assert_replays(case: &Case, fault: Fault) {
    let mut loaded: Case = case.to_string().parse().unwrap();
    assert_eq!(loaded.to_string(), case.to_string());
    loaded.replay().unwrap();
    for event in &mut loaded.events {
        if let Event::Jit(options) = event {
            options.fault = Some(fault);
        }
    }
    assert!(loaded.replay().is_err());
}

fn differs(report: &str, fields: [&str; 3]) -> bool {
    report
        .lines()
        .any(|line| line.split_whitespace().eq(fields))
}

#[test]
fn a_wrong_result_is_located() {
    // mov ax, 3; xor al, 1; mov dx, ax
    let (report, at) = locate(Fault::WrongResult, &[0xB8, 3, 0, 0x34, 1, 0x89, 0xC2]);
    assert!(
        at == Some(3) && differs(&report, ["DX", "0002", "0003"]),
        "{report}"
    );
}

#[test]
fn a_wrong_flag_is_located() {
    // stc; inc ax; adc dx, dx
    let (report, at) = locate(Fault::WrongFlag, &[0xF9, 0x40, 0x11, 0xD2]);
    assert!(
        at == Some(1) && differs(&report, ["DX", "0001", "0000"]),
        "{report}"
    );
}

#[test]
fn a_flag_wrongly_thought_dead_is_located() {
    // stc; jcxz $+2; adc dx, dx
    let (report, at) = locate(Fault::WrongLiveness, &[0xF9, 0xE3, 0, 0x11, 0xD2]);
    assert!(
        at.is_none() && report.contains("not the block as a whole"),
        "{report}"
    );
}

#[test]
fn a_missed_invalidation_is_located() {
    // mov cl, 3; again: mov al, 1; inc byte [cs:that 1]; loop again
    let code = [0xB1, 3, 0xB0, 1, 0x2E, 0xFE, 0x06, 10, 0, 0xE2, 0xF7];
    let (report, _) = locate(Fault::MissedInvalidation, &code);
    assert!(report.contains("byte at 1000A has changed"), "{report}");
}

#[test]
fn a_stray_store_is_located() {
    let (report, at) = locate(Fault::StrayStore, &[0x90, 0xFC, 0x90]);
    assert!(
        at == Some(1) && differs(&report, ["[37777]", "00", "5A"]),
        "{report}"
    );
}

#[test]
fn a_wrong_branch_target_is_located() {
    // stc; jc $+2; inc dx
    let (report, at) = locate(Fault::WrongTarget, &[0xF9, 0x72, 0, 0x42]);
    assert_eq!(at, Some(1), "{report}");
}

#[test]
fn a_stray_bit_in_a_pinned_register_is_located() {
    // mov bx, 5; nop
    let (report, at) = locate(Fault::StrayBit, &[0xBB, 5, 0, 0x90]);
    assert!(
        at == Some(3) && differs(&report, ["RBX", "5", "100000005"]),
        "{report}"
    );
}

#[test]
fn a_wrong_result_in_32_bit_code_in_extended_memory_is_located() {
    const CODE: u32 = 0x23_0000;
    const TABLE: DescriptorTable = DescriptorTable {
        base: Linear32(0x20_0000),
        limit: 15,
    };
    let mut memory = Memory::with_capacity(4 << 20).unwrap();
    memory.resize(3 << 20).unwrap();
    let flat = Descriptor::new(Linear32(0), u32::MAX, Descriptor::CODE | Descriptor::BIG);
    memory.store(TABLE.base.plus(8), flat.to_bytes()).unwrap();
    // again: inc ebx; movsx eax, bx; add edx, eax; jmp again
    let code = [0x43, 0x0F, 0xBF, 0xC3, 0x01, 0xC2, 0xEB, 0xF8];
    memory.store(Linear32(CODE), code).unwrap();
    let mut cpu = Cpu::with_model(Model::I80386);
    cpu.set_protected(true);
    cpu.set_descriptor_tables([TABLE; 2]);
    cpu.load_segment(&memory, Sreg::Cs, 0x0F).unwrap();
    cpu.set_eip(CODE);

    let mut checker = checker_at_the_usual_threshold(Fault::WrongExtension);
    let error = checker
        .run(&mut cpu, &mut memory, &mut NoPorts, 200_000)
        .unwrap_err();
    let report = error.to_string();
    assert!(report.contains("> 000F:00230001  movsx eax,bx"), "{report}");
    assert!(
        differs(&report, ["EAX", "FFFF8000", "00008000"]),
        "{report}"
    );
    assert_replays(
        error.downcast_ref::<Divergence>().unwrap().case(),
        Fault::WrongExtension,
    );
}

#[test]
fn the_callers_writes_do_not_hide_a_stray_store() {
    let (mut cpu, mut memory) = machine(&[0xFC, HLT, HLT]);
    let mut checker = checker(Some(Fault::StrayStore));
    checker
        .run(&mut cpu, &mut memory, &mut NoPorts, 1000)
        .unwrap();
    memory.write_u8(FarPtr::new(0x3000, 0x7777), 1);
    let error = checker
        .run(&mut cpu, &mut memory, &mut NoPorts, 1000)
        .unwrap_err();
    assert_eq!(
        error.downcast_ref::<Divergence>().unwrap().instruction(),
        Some(START)
    );
}

/// mov cx, 1000; again: `operation` ax, cx; loop again; hlt
fn hot_loop(operation: u8) -> [u8; 8] {
    [0xB9, 0xE8, 0x03, operation, 0xC8, 0xE2, 0xFC, HLT]
}

/// Loads `code` over what was there, and runs it to its end.
fn load_and_run(
    checker: &mut Checker,
    memory: &mut Memory,
    code: &[u8],
) -> Result<Exit, EngineError> {
    let mut cpu = Cpu::new();
    cpu.jump(START);
    memory.write_bytes(START, code);
    checker.run(&mut cpu, memory, &mut NoPorts, 1 << 20)
}

fn checker_at_the_usual_threshold(fault: Fault) -> Checker {
    Checker::with(
        Options {
            fault: Some(fault),
            ..Options::default()
        },
        None,
    )
}

#[test]
fn a_translation_wrongly_kept_from_an_earlier_program_is_located() {
    let (mut checker, mut memory) = (
        checker_at_the_usual_threshold(Fault::MissedLoad),
        Memory::new(),
    );
    load_and_run(&mut checker, &mut memory, &hot_loop(ADD)).unwrap();
    // One byte differs, but the JIT must hear of the whole load.
    let error = load_and_run(&mut checker, &mut memory, &hot_loop(XOR)).unwrap_err();
    assert!(
        error.to_string().contains("byte at 10003 has changed"),
        "{error}"
    );
    assert_replays(
        error.downcast_ref::<Divergence>().unwrap().case(),
        Fault::MissedLoad,
    );
}

#[test]
fn translations_outlive_a_full_log_and_another_memory_and_are_still_checked() {
    let (mut checker, mut memory) = (
        checker_at_the_usual_threshold(Fault::WrongResult),
        Memory::new(),
    );
    for pass in 1..=20 {
        memory.fill(FarPtr::new(0x2000, 0), 0xC_0000, pass);
        load_and_run(&mut checker, &mut memory, &hot_loop(ADD)).unwrap();
    }
    load_and_run(&mut checker, &mut memory.clone(), &hot_loop(ADD)).unwrap();
    assert_eq!(checker.stats().blocks, 1);
    let error = load_and_run(&mut checker, &mut memory, &hot_loop(XOR)).unwrap_err();
    let divergence: &Divergence = error.downcast_ref().unwrap();
    assert_eq!(divergence.instruction(), Some(START.plus(3)), "{error}");
}

#[test]
fn a_port_is_read_once_for_both_engines() {
    struct Counter(u8);
    impl Ports for Counter {
        fn read(&mut self, _port: u16, _instructions: u64) -> u8 {
            self.0 += 1;
            self.0
        }
        fn write(&mut self, _port: u16, _value: u8, _instructions: u64) {
            self.0 += 100;
        }
    }
    let (mut cpu, mut memory) = machine(&[0xED, 0xEE, HLT]); // in ax, dx; out dx, al
    let mut ports = Counter(0);
    checker(None)
        .run(&mut cpu, &mut memory, &mut ports, 1000)
        .unwrap();
    assert_eq!((cpu.ax(), ports.0), (0x0201, 102));
}

#[test]
fn damaged_cases_are_refused() {
    assert!("dosplus-check 3\n".parse::<Case>().is_err());
    for line in [
        "run",
        "write 0 F",
        "write 0 é0",
        "cpu AX=10000",
        "cpu QX=1",
        "cpu 8087=00",
        "cpu EAX=1",
        "cpu 386 protected [DS]=00",
        "a20 2",
        "jit speed=1",
    ] {
        assert!(
            format!("dosplus-check 1\n{line}").parse::<Case>().is_err(),
            "{line}"
        );
    }
}

/// The case of the first divergence.
fn fuzz(fault: Fault, target: Target) -> Option<Case> {
    let targets = &Target::ALL[target as usize..][..1];
    let error =
        (0..5).find_map(|seed| run_batch(seed, targets, &mut Tally::new(), Some(fault)).err())?;
    Some(error.downcast_ref::<Divergence>()?.case().clone())
}

#[test]
fn the_fuzzer_finds_every_planted_fault_in_every_mode() {
    let faults = [
        Fault::WrongResult,
        Fault::WrongFlag,
        Fault::WrongLiveness,
        Fault::MissedInvalidation,
        Fault::MissedLoad,
        Fault::StrayStore,
        Fault::WrongTarget,
        Fault::WrongExtension,
        Fault::UncheckedReturn,
    ];
    for (fault, target) in faults
        .iter()
        .flat_map(|&fault| Target::ALL.map(|target| (fault, target)))
    {
        if (fault, target) != (Fault::WrongExtension, Target::I80186) {
            assert!(fuzz(fault, target).is_some(), "{fault:?} in {target:?}");
        }
    }
}

#[test]
fn a_failure_shrinks_to_a_few_lines() {
    let case = shrink(&fuzz(Fault::WrongResult, Target::I80186).unwrap());
    assert!(case.to_string().len() < 600, "{case}");
    assert_replays(&case, Fault::WrongResult);
}
