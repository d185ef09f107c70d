//! Seeded tests of INT 21h, by programs that are generated.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use crate::dos_files::with_floppy;
use crate::harness::{Setup, guest};

fn config(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(21),
        failure_persistence: None,
        ..Config::default()
    }
}

/// Code that loads AX, BX, CX, DX, SI and DI, and calls INT 21h.
fn call(registers: [u16; 6]) -> Vec<u8> {
    let loads = [0xB8, 0xBB, 0xB9, 0xBA, 0xBE, 0xBF]
        .into_iter()
        .zip(registers);
    let loads = loads.flat_map(|(mov, value)| [mov, value as u8, (value >> 8) as u8]);
    loads.chain([0xCD, 0x21]).collect()
}

/// Where a generated program has its names, and the size of each.
const NAMES: u16 = 0x4000;
const NAME_SIZE: usize = 0x40;

fn program(mut code: Vec<u8>, names: &[&[u8]]) -> Vec<u8> {
    code.extend(call([0x4C00, 0, 0, 0, 0, 0]));
    for (index, name) in names.iter().enumerate() {
        code.resize(usize::from(NAMES) - 0x100 + index * NAME_SIZE, 0);
        code.extend(*name);
    }
    code
}

const FILE_NAMES: [&[u8]; 11] = [
    b"A long name.text",
    b"*long*name*",
    b"SUB\\..\\long_folder",
    b"DATA",
    b"SUB",
    b"SUB\\*.*",
    b"CON",
    b"RELOC.EXE",
    b"\0DATA       ",
    b"\0???????????",
    b"\xFF\0\0\0\0\0\x18\0NEW        ",
];

const TAIL_PIECES: [&str; 13] = [
    "long_name",
    "DATA",
    ".",
    "c",
    " ",
    "/",
    "\\",
    "-",
    ":",
    "\"",
    "*",
    "~",
    "é",
];

fn register() -> impl Strategy<Value = u16> {
    prop_oneof![
        3 => 0..9u16,
        4 => (0..FILE_NAMES.len()).prop_map(|index| NAMES + (index * NAME_SIZE) as u16),
        1 => 0xFFF0..=0xFFFFu16,
        1 => 0x5000..=0xFFFFu16,
    ]
}

fn any_call() -> impl Strategy<Value = Vec<u8>> {
    let function = (1..0x6Eu16).prop_filter("ends the program", |ah| ![0x31, 0x4C].contains(ah));
    let subfunction = prop_oneof![4 => 0..4u16, 2 => 0..0x10u16, 1 => 0..0x100u16];
    let long_name = prop::sample::select(
        &b"\x39\x3A\x3B\x41\x43\x47\x4E\x4F\x56\x60\x6C\xA0\xA1\xA6\xA7\xA8\xAA"[..],
    );
    let vector_and_ax = prop_oneof![
        8 => (function, subfunction).prop_map(|(ah, al)| (0x21, ah << 8 | al)),
        2 => long_name.prop_map(|al| (0x21, 0x7100 | u16::from(al))),
        1 => (Just(0x2F), 0x1200..0x1230u16),
    ];
    let others = [register(), register(), register(), register(), register()];
    (vector_and_ax, others).prop_map(|((vector, ax), [bx, cx, dx, si, di])| {
        let mut code = call([ax, bx, cx, dx, si, di]);
        code.pop();
        code.push(vector);
        code
    })
}

/// A transfer through one of two opens of a file: which, where, how much, and whether it writes.
fn transfer() -> impl Strategy<Value = (u16, u32, u16, bool)> {
    let offset = prop_oneof![0..64u32, 16_000..17_000u32, 0..300_000u32];
    (
        5..7u16,
        offset,
        prop_oneof![0..40u16, 0..0x3000u16],
        any::<bool>(),
    )
}

proptest! {
    #![proptest_config(config(100))]

    #[test]
    fn no_call_panics(
        calls in prop::collection::vec(any_call(), 60),
        tail in prop::collection::vec(prop::sample::select(&TAIL_PIECES[..]), 0..12),
        on_image: bool,
        long_names: bool,
    ) {
        let setup = Setup::with(&[])
            .file("P.COM", program(calls.concat(), &FILE_NAMES))
            .file("DATA", "some data")
            .file("SUB/FILE", "")
            .file("RELOC.EXE", guest("dos/reloc.exe"))
            .input("line\n".repeat(100));
        let cwd = if on_image { r"A:\" } else { r"C:\" };
        let setup = setup.configure(|b| with_floppy(b).cwd(cwd).long_names(long_names).max_instructions(5_000));
        let run = setup.run(&format!(r"C:\P {}", tail.concat()));
        prop_assert!(run.machine.instructions() >= 7);
    }

    /// Each write takes its bytes from the program itself, and each read goes to standard output.
    #[test]
    fn buffered_files_agree_with_a_model(transfers in prop::collection::vec(transfer(), 1..40), on_image: bool) {
        const COPY_TO_OUTPUT: &[u8] = b"\x91\xB4\x40\xBB\x01\x00\xCD\x21";

        let mut code = [call([0x3C00, 0, 0, NAMES, 0, 0]), call([0x3D02, 0, 0, NAMES, 0, 0])].concat();
        for (&(handle, offset, count, writes), from) in transfers.iter().zip(0x100..) {
            code.extend(call([0x4200, handle, (offset >> 16) as u16, offset as u16, 0, 0]));
            code.extend(match writes {
                true => call([0x4000, handle, count, from, 0, 0]),
                false => [&call([0x3F00, handle, count, 0x8000, 0, 0]), COPY_TO_OUTPUT].concat(),
            });
        }
        let image = program(code, &[b"DATA"]);
        let (mut file, mut output) = (Vec::new(), Vec::new());
        for (from, &(_, offset, count, writes)) in transfers.iter().enumerate() {
            let (start, end) = (offset as usize, offset as usize + usize::from(count));
            if writes {
                file.resize(if count == 0 { end } else { end.max(file.len()) }, 0);
                file[start..end].copy_from_slice(&image[from..from + usize::from(count)]);
            } else {
                output.extend(file.iter().skip(start).take(count.into()));
            }
        }
        let cwd = if on_image { r"A:\" } else { r"C:\" };
        let run = Setup::with(&[]).file("P.COM", image).configure(|b| with_floppy(b).cwd(cwd)).run(r"C:\P");
        prop_assert!(run.console.output() == output);
        prop_assert!(on_image || run.disk.get("DATA").unwrap() == file);
    }
}
