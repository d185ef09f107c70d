//! Protected-mode code stays in host code, faults precisely, and follows its descriptors. Every run
//! is compared with the interpreter, on memory that can have a window and on memory that cannot.
#![cfg(all(target_os = "linux", target_arch = "x86_64"))]

use dosplus_bus::{Linear32, Memory, NoPorts};
use dosplus_cpu::{
    Cpu, Descriptor, DescriptorTable, Engine, Exception, Exit, Interpreter, Model, Sreg, Stats,
};
use dosplus_jit::Jit;

const TABLE: Linear32 = Linear32(0x1_8000);
const BASE: Linear32 = Linear32(0x2_0000);
const LIMIT: u32 = 0x7_FFFF;
const CODE: u16 = 0x0F;
const DATA: u16 = 0x17;
const STACK: u16 = 0x1F;
const OTHER_CODE: u16 = 0x27;
const EXPANDS_DOWN: u16 = 0x04;
const PRESENT: u16 = 0x80;

/// mov ecx, 1000 / again: call f / mov [4000h + ecx * 4], eax / loop again / hlt
/// f: push ecx / add eax, [esp] / pop ecx / ret
const SUM: &[u8] = b"\xB9\xE8\x03\0\0\xE8\x0A\0\0\0\x89\x04\x8D\0\x40\0\0\xE2\xF2\xF4\
                     \x51\x03\x04\x24\x59\xC3";
/// Where SUM has the opcode of its ADD.
const SUM_OPCODE: u32 = 21;

/// In 16 bits: mov cx, 1000 / again: call OTHER_CODE:f / loop again / hlt
/// f: push DATA / pop es / add [es:4000h], cx / retf
const FAR_SUM: &[u8] =
    b"\xB9\xE8\x03\x9A\x0B\0\x27\0\xE2\xF9\xF4\x6A\x17\x07\x26\x01\x0E\0\x40\xCB";

struct Bench {
    jit: Jit,
    memory: Memory,
    size: u16,
    /// The selector in CS.
    code: u16,
}

/// `size` is [`Descriptor::BIG`] or zero.
fn benches(size: u16, code: &[u8]) -> [Bench; 2] {
    [Memory::with_capacity(8 << 20).unwrap(), Memory::new()].map(|memory| {
        let jit = Jit::builder().threshold(2).build();
        let mut bench = Bench {
            jit,
            memory,
            size,
            code: CODE,
        };
        bench.memory.store_bytes(BASE, code).unwrap();
        for selector in [CODE, OTHER_CODE] {
            bench.describe(selector, BASE, LIMIT, Descriptor::CODE);
        }
        for selector in [DATA, STACK] {
            bench.describe(selector, BASE, LIMIT, Descriptor::DATA);
        }
        bench
    })
}

fn flat(code: &[u8]) -> [Bench; 2] {
    benches(Descriptor::BIG, code)
}

impl Bench {
    fn describe(&mut self, selector: u16, base: Linear32, limit: u32, rights: u16) {
        let bytes = Descriptor::new(base, limit, rights | self.size).to_bytes();
        let at = TABLE.plus((selector & !7).into());
        self.memory.store(at, bytes).unwrap();
    }

    fn run(&mut self) -> (Cpu, Exit) {
        let mut cpu = Cpu::with_model(Model::I80386);
        let local = DescriptorTable {
            base: TABLE,
            limit: 0x7FFF,
        };
        cpu.set_descriptor_tables([DescriptorTable::default(), local]);
        cpu.set_protected(true);
        for (register, selector) in [
            (Sreg::Cs, self.code),
            (Sreg::Ds, DATA),
            (Sreg::Es, DATA),
            (Sreg::Ss, STACK),
        ] {
            cpu.load_segment(&self.memory, register, selector).unwrap();
        }
        cpu.set_esp(0x3F00);
        let (mut expected, mut expected_memory) = (cpu.clone(), self.memory.clone());
        let wanted =
            Interpreter::new().run(&mut expected, &mut expected_memory, &mut NoPorts, 1 << 24);
        let exit = self
            .jit
            .run(&mut cpu, &mut self.memory, &mut NoPorts, 1 << 24)
            .unwrap();
        assert_eq!((&cpu, exit), (&expected, wanted.unwrap()));
        assert!(self.memory.bytes() == expected_memory.bytes());
        (cpu, exit)
    }

    /// Runs nearly all as host code, to HLT or to the exception `vector`.
    fn run_translated(&mut self, vector: Option<u8>) -> Cpu {
        let before = self.stats().jit_instructions;
        let (cpu, exit) = self.run();
        match exit {
            Exit::Exception => assert_eq!(Some(cpu.cause().vector), vector),
            _ => assert_eq!((exit, vector), (Exit::Halt, None)),
        }
        let translated = self.stats().jit_instructions - before;
        assert!(
            translated * 100 > cpu.instructions * 95,
            "{:?}",
            self.stats()
        );
        cpu
    }

    fn stats(&self) -> Stats {
        self.jit.stats()
    }
}

#[test]
fn flat_calls_and_stores_run_as_host_code() {
    for mut bench in flat(SUM) {
        assert_eq!(bench.run_translated(None).eax(), 500_500);
    }
}

#[test]
fn a_fault_shows_the_flags_and_the_stack_as_they_were_before_it() {
    // mov esi, 4000h / again: imul eax, eax, 77 / mov ebx, [esi] / add eax, esi / shl eax, 3
    // push eax / mov ebx, [esi + 4] / pop edx / add esi, 8 / jmp again
    let code = b"\xBE\0\x40\0\0\x6B\xC0\x4D\x8B\x1E\x01\xF0\xC1\xE0\x03\x50\x8B\x5E\x04\x5A\x83\xC6\x08\xEB\xEC";
    // Limits inside a page and at its end, which stop the first load or the second.
    for limit in (0x7FE0..0x8008).chain([0x8FFF]) {
        for mut bench in flat(code) {
            bench.describe(DATA, BASE, limit, Descriptor::DATA);
            bench.run_translated(Some(Exception::PROTECTION));
        }
    }
    for mut bench in flat(code) {
        bench.describe(DATA, BASE, u32::MAX, Descriptor::DATA);
        bench.run_translated(Some(Exception::PAGE));
    }
}

#[test]
fn a_stack_that_expands_down_stops_at_its_floor() {
    // again: push eax / inc eax / jmp again
    for mut bench in flat(b"\x50\x40\xEB\xFC") {
        bench.describe(STACK, BASE, 0x1233, Descriptor::DATA | EXPANDS_DOWN);
        assert_eq!(bench.run_translated(Some(Exception::STACK)).esp(), 0x1234);
    }
}

#[test]
fn a_variable_on_a_page_of_code_invalidates_nothing() {
    // mov ecx, 1000 / again: inc dword [100h] / loop again / hlt
    for mut bench in flat(b"\xB9\xE8\x03\0\0\xFF\x05\0\x01\0\0\xE2\xF8\xF4") {
        bench.run_translated(None);
        assert!(
            bench.stats().invalidations == 0 && bench.stats().blocks < 5,
            "{:?}",
            bench.stats()
        );
    }
}

#[test]
fn a_patched_immediate_of_32_bits_is_read_from_memory() {
    // mov ecx, 1000 / again: mov [patch + 1], ecx / patch: add eax, 0 / loop again / hlt
    for mut bench in flat(b"\xB9\xE8\x03\0\0\x89\x0D\x0C\0\0\0\x05\0\0\0\0\xE2\xF3\xF4") {
        assert_eq!(bench.run_translated(None).eax(), 500_500);
    }
}

#[test]
fn a_code_segment_that_grows_keeps_its_translations() {
    for mut bench in flat(SUM) {
        bench.run();
        bench.describe(CODE, BASE, 2 * LIMIT, Descriptor::CODE);
        bench.run_translated(None);
        assert_eq!(bench.stats().invalidations, 0);
    }
}

#[test]
fn a_code_segment_that_moves_or_shrinks_loses_them() {
    const ELSEWHERE: Linear32 = BASE.plus(0x1_0000);
    const SUB: u8 = 0x2B;
    for mut bench in flat(SUM) {
        bench.run();
        bench.memory.store_bytes(ELSEWHERE, SUM).unwrap();
        bench
            .memory
            .store(ELSEWHERE.plus(SUM_OPCODE), [SUB])
            .unwrap();
        bench.describe(CODE, ELSEWHERE, LIMIT, Descriptor::CODE);
        assert_eq!(bench.run_translated(None).eax(), 500_500_u32.wrapping_neg());
        bench.describe(CODE, ELSEWHERE, SUM_OPCODE, Descriptor::CODE);
        assert_eq!(bench.run().0.eip(), SUM_OPCODE);
    }
}

#[test]
fn far_calls_and_selector_loads_run_as_host_code() {
    for mut bench in benches(0, FAR_SUM) {
        bench.run_translated(None);
        assert_eq!(
            bench.memory.load(BASE.plus(0x4000)),
            Ok((500_500_u32 as u16).to_le_bytes())
        );
    }
}

#[test]
fn a_translated_call_to_a_segment_that_is_no_longer_present_faults_and_restarts() {
    for mut bench in benches(0, FAR_SUM) {
        bench.run();
        bench.describe(OTHER_CODE, BASE, LIMIT, Descriptor::CODE & !PRESENT);
        let (cpu, exit) = bench.run();
        let absent = Exception::new(Exception::NOT_PRESENT, OTHER_CODE & !3);
        assert_eq!(
            (exit, cpu.cause(), cpu.eip(), cpu.esp()),
            (Exit::Exception, absent, 3, 0x3F00)
        );
        bench.describe(OTHER_CODE, BASE, LIMIT, Descriptor::CODE);
        bench.run_translated(None);
    }
}

#[test]
fn a_very_long_string_instruction_counts_as_it_does_on_the_interpreter() {
    // mov edi, 4000h / mov ecx, 30000h / mov al, 7 / rep stosb / hlt
    for mut bench in flat(b"\xBF\0\x40\0\0\xB9\0\0\x03\0\xB0\x07\xF3\xAA\xF4") {
        bench.jit = Jit::builder().threshold(0).build();
        assert_eq!(bench.run_translated(None).instructions, 7);
    }
}

#[test]
fn indirect_targets_that_share_a_place_in_the_lookup_table_are_told_apart() {
    const TABLE_SPAN: u32 = 0x4000;
    // mov ecx, 2000 / again: lea ebx, [ecx * 4] / shl ebx, 12 / and ebx, 0C000h / add ebx, 10000h
    // call ebx / loop again / hlt
    let code = b"\xB9\xD0\x07\0\0\x8D\x1C\x8D\0\0\0\0\xC1\xE3\x0C\x81\xE3\0\xC0\0\0\
                 \x81\xC3\0\0\x01\0\xFF\xD3\xE2\xE6\xF4";
    for mut bench in flat(code) {
        for number in 0..4 {
            // add eax, number / ret
            let at = BASE.plus(0x1_0000 + number * TABLE_SPAN);
            bench
                .memory
                .store(at, [0x83, 0xC0, number as u8, 0xC3])
                .unwrap();
        }
        assert_eq!(bench.run_translated(None).eax(), 500 * (1 + 2 + 3));
    }
}

#[test]
fn code_segments_that_share_places_in_the_lookup_table_are_told_apart() {
    // mov ecx, 1000 / mov ebx, 12 / again: jmp ebx / add eax, step / loop again / hlt
    let code = |step| {
        [
            b"\xB9\xE8\x03\0\0\xBB\x0C\0\0\0\xFF\xE3\x83\xC0",
            &[step, 0xE2, 0xF9, 0xF4][..],
        ]
        .concat()
    };
    let segments = [
        (CODE, BASE.plus(0x1000), 3),
        (CODE + 0x4000, BASE.plus(0x2000), 5),
    ];
    for mut bench in flat(&[]) {
        for (selector, base, step) in segments {
            bench.describe(selector, base, 0xFFF, Descriptor::CODE);
            bench.memory.store_bytes(base, &code(step)).unwrap();
        }
        for (selector, _, step) in segments.repeat(2) {
            bench.code = selector;
            assert_eq!(bench.run_translated(None).eax(), 1000 * u32::from(step));
        }
    }
}
