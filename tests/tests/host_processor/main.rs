//! Random instructions in protected mode, on each engine and on the host's own processor.
//!
//! Code and stacks come in both sizes, and exceptions are compared too. `DOSPLUS_HOST_CASES` says
//! how many cases to run.
#![cfg(all(target_os = "linux", target_arch = "x86_64"))]

mod case;
mod native;

use std::collections::BTreeMap;

use dosplus_bus::{Linear32, Memory, NoPorts};
use dosplus_cpu::{Cpu, DescriptorTable, Engine, Exit, Interpreter, Model, Reg32, Sreg};
use dosplus_jit::Jit;
use proptest::test_runner::{RngAlgorithm, TestRng};

use self::case::{CODE_PAGE, Case, DATA, DATA_SIZE, MEMORY_END, START, State, TABLE};
use self::native::Outcome;

const BATCH: usize = 20_000;
/// The status flags and DF.
const COMPARED_FLAGS: u32 = 0x0CD5;
const LOCAL_TABLE: DescriptorTable = DescriptorTable {
    base: Linear32(0x1000),
    limit: 8 * TABLE.len() as u16 - 1,
};

fn emulate(case: &Case, engine: &mut dyn Engine, memory: &mut Memory) -> (Outcome, Cpu) {
    let mut cpu = Cpu::with_model(Model::I80386);
    cpu.set_protected(true);
    cpu.set_descriptor_tables([DescriptorTable::default(), LOCAL_TABLE]);
    for (register, selector) in Sreg::ALL.into_iter().zip(case.before.selectors) {
        cpu.load_segment(memory, register, selector).unwrap();
    }
    for (register, value) in Reg32::ALL.into_iter().zip(case.before.registers) {
        cpu.set_reg32(register, value);
    }
    cpu.set_eip(case.before.eip);
    cpu.set_eflags(case.before.flags);
    memory
        .store(Linear32(CODE_PAGE + START), case.code)
        .unwrap();
    memory
        .store_bytes(Linear32(DATA), &case.before.data)
        .unwrap();

    let exit = engine.run(&mut cpu, memory, &mut NoPorts, 1).unwrap();
    let exception = match (exit, cpu.cause()) {
        (Exit::Exception, raised) => Some([
            raised.vector.into(),
            raised.error_code.into(),
            raised.address.0,
        ]),
        _ => None,
    };
    let state = State {
        registers: Reg32::ALL.map(|register| cpu.reg32(register)),
        selectors: Sreg::ALL.map(|register| cpu.selector(register)),
        eip: cpu.eip(),
        flags: cpu.eflags(),
        data: memory.slice(Linear32(DATA), DATA_SIZE).into(),
    };
    ((state, exception), cpu)
}

/// Why the host is no judge of a case, if it is not. `cpu/README.md` lists our departures.
fn excuse(
    case: &Case,
    (got, raised): &Outcome,
    cpu: &Cpu,
    (state, wanted): &Outcome,
) -> Option<&'static str> {
    const EITHER: &str = "the first of two faults differs";
    let both_fault = raised.is_some() && wanted.is_some();
    let only_host_faults = raised.is_none() && wanted.is_some();
    let registers = |state: &State| (state.registers, state.selectors, state.eip, state.flags);
    let is_unchanged = got.registers == case.before.registers && got.data == case.before.data;
    let is_double_shift = matches!(case.opcode, 0x0FA4 | 0x0FA5 | 0x0FAC | 0x0FAD);
    let is_shift = is_double_shift || matches!(case.opcode, 0xC0 | 0xC1 | 0xD2 | 0xD3);
    let stacks_selector = matches!(
        case.opcode,
        0x06 | 0x07 | 0x0E | 0x16 | 0x17 | 0x1E | 0x1F | 0x0FA0 | 0x0FA1 | 0x0FA8 | 0x0FA9
    );
    let count = match case.opcode {
        0xD2 | 0xD3 | 0x0FA5 | 0x0FAD => case.before.registers[1] as u8 & 31,
        _ => case.code[(got.eip.wrapping_sub(START + 1) % 32) as usize] & 31,
    };
    let limit = cpu.descriptor(Sreg::Cs).limit();
    Some(match (case.opcode, *raised) {
        (_, Some([_, 0x20 | 0x28 | 0x30 | 0x78, _])) => "Linux has this global selector",
        (0x17 | 0x8E, None) if cpu.interrupt_shadow => "the host has run a second instruction",
        (_, None) if is_double_shift && !case.has_wide_operand && count > 16 => "undefined",
        _ if only_host_faults && is_shift && count == 0 && is_unchanged => {
            "a shift by 0 makes no access"
        }
        _ if only_host_faults && got.eip > limit => "the fetch faults, not the jump",
        (0x61, Some(_)) if raised == wanted && is_unchanged => "the host keeps part of a POPA",
        (_, Some([0x0C | 0x0E, ..])) if stacks_selector && case.has_wide_operand => {
            "Intel touches only the selector's two bytes, and AMD all four"
        }
        (0xC8, None) if only_host_faults => "ENTER does not probe the stack",
        (_, Some([0x0E, 4, _])) if both_fault && got == state && case.writes_what_it_reads() => {
            "the read faults first"
        }
        (_, Some([6, ..])) if both_fault && got == state && limit < START + 16 => EITHER,
        (0x9A | 0xA6 | 0xA7 | 0xCA | 0xCB | 0xCF | 0xFF, _) if both_fault && got == state => EITHER,
        (0x60 | 0x9A | 0xC8 | 0xFF, _)
            if both_fault && raised == wanted && registers(got) == registers(state) =>
        {
            "pushes before a fault"
        }
        _ => return None,
    })
}

/// An outcome without the flags that may differ.
fn comparable(case: &Case, (mut state, exception): Outcome) -> Outcome {
    state.flags &= match exception {
        None => COMPARED_FLAGS & !case.undefined_flags(),
        // Stepping leaves the flags of each element, where a plain run would not.
        Some(_) if case.repeats => 0,
        Some(_) => COMPARED_FLAGS,
    };
    (state, exception)
}

fn alone_on_host(case: &Case) -> Outcome {
    comparable(case, native::run(std::slice::from_ref(case)).remove(0))
}

fn judge(engine: &mut dyn Engine) -> u64 {
    let count = std::env::var("DOSPLUS_HOST_CASES").map_or(BATCH, |count| count.parse().unwrap());
    let mut memory = Memory::with_capacity(MEMORY_END).unwrap();
    memory.resize(MEMORY_END).unwrap();
    let table = TABLE.map(|descriptor| descriptor.to_bytes());
    memory
        .store_bytes(LOCAL_TABLE.base, table.as_flattened())
        .unwrap();
    let mut random = TestRng::deterministic_rng(RngAlgorithm::XorShift);
    let (mut tally, mut failures) = (BTreeMap::<&str, u64>::new(), BTreeMap::new());
    for _ in 0..count.div_ceil(BATCH) {
        let cases: Vec<_> = (0..BATCH).map(|_| Case::random(&mut random)).collect();
        for (case, wanted) in cases.iter().zip(native::run(&cases)) {
            let (got, cpu) = emulate(case, engine, &mut memory);
            let [got, wanted] = [got, wanted].map(|outcome| comparable(case, outcome));
            let verdict = match excuse(case, &got, &cpu, &wanted) {
                _ if got == wanted && got.1.is_some() => "the same exception",
                _ if got == wanted => "the same result",
                Some(excuse) => excuse,
                // An EPYC now and then faults on a taken branch that ends at its segment's limit.
                None if got == alone_on_host(case) => "the host agrees when asked again",
                None => {
                    let kind = (
                        case.opcode,
                        got.1.map(|raised| raised[0]),
                        wanted.1.map(|raised| raised[0]),
                    );
                    failures
                        .entry(kind)
                        .or_insert_with(|| describe(case, &got, &wanted));
                    "wrong"
                }
            };
            *tally.entry(verdict).or_default() += 1;
        }
    }
    failures.values().for_each(|failure| println!("{failure}"));
    println!("{tally:#?}");
    assert!(failures.is_empty() && tally["the same result"] * 2 > count as u64);
    tally["the same result"]
}

fn describe(case: &Case, got: &Outcome, wanted: &Outcome) -> String {
    let show = |state: &State| {
        format!(
            "{:X?} {:X?} {:X} {:X}",
            state.registers, state.selectors, state.eip, state.flags
        )
    };
    let differs = (0..DATA_SIZE).find(|&at| got.0.data[at] != wanted.0.data[at]);
    format!(
        "{:02X?}, data differs at {differs:X?}\n  before {}\n  got    {} {:X?}\n  wanted {} {:X?}",
        &case.code[..14],
        show(&case.before),
        show(&got.0),
        got.1,
        show(&wanted.0),
        wanted.1
    )
}

#[test]
#[ignore = "needs NASM, and a kernel that runs 32-bit programs"]
fn the_interpreter_matches_the_host() {
    judge(&mut Interpreter::new());
}

#[test]
#[ignore = "needs NASM, and a kernel that runs 32-bit programs"]
fn the_jit_matches_the_host() {
    let mut jit = Jit::builder()
        .threshold(0)
        .block_size(1)
        .cache_size(0)
        .build();
    let results = judge(&mut jit);
    let translated = jit.stats().jit_instructions;
    println!("{translated} as host code");
    assert!(translated * 2 > results);
}
