//! Programs that cannot start, and runs that cannot go on.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use dosplus::volume::MemoryVolume;
use dosplus::{Builder, Error, LoadError, Machine};

use crate::harness::{Setup, guest};

/// `reloc.exe` with some words of its header changed.
fn exe_with(changes: &[(usize, u16)]) -> Vec<u8> {
    let mut file = guest("dos/reloc.exe");
    for &(offset, word) in changes {
        file[offset..offset + 2].copy_from_slice(&word.to_le_bytes());
    }
    file
}

fn stub_before(signature: &[u8]) -> Vec<u8> {
    let mut file = exe_with(&[(0x06, 0), (0x08, 4), (0x18, 0x40)]);
    file.resize(0x80, 0);
    file[0x3C..0x40].copy_from_slice(&0x80u32.to_le_bytes());
    [&file, signature].concat()
}

fn refusal(file: impl Into<Vec<u8>>) -> LoadError {
    match Setup::with(&[]).file("P.EXE", file).run("P").result {
        Err(Error::Load { cause, .. }) => cause,
        other => panic!("{other:?}"),
    }
}

#[test]
fn a_windows_file_runs_if_its_stub_is_a_program() {
    const GET_VERSION: [u8; 4] = [0xB4, 0x30, 0xCD, 0x21];
    const EXIT_WITH_7: [u8; 5] = [0xB8, 0x07, 0x4C, 0xCD, 0x21];

    let mut file = stub_before(b"PE\0\0");
    let code = [&GET_VERSION.repeat(3)[..], &EXIT_WITH_7].concat();
    file[0x40..][..code.len()].copy_from_slice(&code);
    // The size, and CS:IP at the start of the image.
    file[0x02..0x06].copy_from_slice(&[0x80, 0, 1, 0]);
    file[0x14..0x18].fill(0);
    let run = Setup::with(&[]).file("P.EXE", file).run("P");
    assert!(matches!(run.result, Ok(7)), "{:?}", run.result);
}

#[test]
fn unfit_files_are_refused_by_cause() {
    assert_eq!(refusal(""), LoadError::Empty);
    assert_eq!(refusal(vec![0x90; 0xFF01]), LoadError::TooLarge);
    for damaged in [
        b"MZ\0\0".to_vec(),
        exe_with(&[(0x04, 0)]),
        exe_with(&[(0x06, 999)]),
        exe_with(&[(0x04, 9), (0x16, 0x80)]),
    ] {
        assert!(matches!(refusal(damaged), LoadError::Damaged(_)));
    }
    for foreign in [
        b"\x7FELF\x02".to_vec(),
        stub_before(b"PE\0\0"),
        stub_before(b"NE"),
        b"PK\x03\x04".to_vec(),
        b"main() {}\n".to_vec(),
    ] {
        assert!(matches!(refusal(foreign), LoadError::Foreign(_)));
    }
    assert!(matches!(
        refusal(exe_with(&[(0x0A, 0xB000)])),
        LoadError::OutOfMemory { .. }
    ));
}

#[test]
fn a_short_exe_and_one_named_com_run() {
    for (name, file) in [("P.EXE", exe_with(&[(0x04, 9)])), ("P.COM", exe_with(&[]))] {
        assert_eq!(
            Setup::with(&[]).file(name, file).run("P").result.unwrap(),
            42
        );
    }
}

#[test]
fn programs_are_found_along_the_path() {
    let run = |name| {
        let setup = Setup::with(&[]).file("BIN/P.EXE", exe_with(&[]));
        setup
            .configure(|b| b.env("PATH", r"C:\NONE;;C:\BIN\"))
            .run(name)
            .result
    };
    assert_eq!(run("p").unwrap(), 42);
    assert_eq!(run("q").unwrap_err().exit_status(), 127);
    assert_eq!(run(r".\p").unwrap_err().exit_status(), 127);
}

#[test]
fn the_tail_holds_126_bytes() {
    let run =
        |length| Setup::with(&["dos/reloc.exe"]).run(&format!("RELOC {}", "x".repeat(length)));
    assert_eq!(run(125).result.unwrap(), 42);
    assert!(
        run(126)
            .result
            .unwrap_err()
            .to_string()
            .contains("response file")
    );
}

#[test]
fn bad_settings_are_usage_errors() {
    let mistakes: [fn(Builder) -> Builder; 6] = [
        |b| b.cwd(r"C:\MISSING"),
        |b| b.read_only('Q'),
        |b| b.drive('1', MemoryVolume::new()),
        |b| b.memory_kib(1024),
        |b| b.env("BIG", "x".repeat(40_000)),
        |b| b.env("NAME", "\u{2603}"),
    ];
    for mistake in mistakes {
        let result = mistake(Machine::builder().drive('C', MemoryVolume::new())).build();
        assert_eq!(result.unwrap_err().exit_status(), 2);
    }
}

/// Runs `wrong.com`, and checks that what it wrote first was not lost.
fn failure(how: &str, limit: fn(Builder) -> Builder) -> Error {
    let run = Setup::with(&["dos/wrong.com"])
        .configure(limit)
        .run(&format!("WRONG {how}"));
    assert_eq!(run.output(), "LOG");
    assert_eq!(run.disk.get("LOG").unwrap(), b"LOG");
    run.result.unwrap_err()
}

#[test]
fn all_that_was_written_survives_a_failure() {
    assert!(matches!(
        failure("loop", |b| b.max_instructions(1000)),
        Error::InstructionLimit(1000)
    ));
    let timed = |b: Builder| {
        b.max_instructions(u64::MAX)
            .timeout(Duration::from_millis(300))
    };
    assert!(matches!(failure("loop", timed), Error::TimeLimit(_)));
    assert!(matches!(failure("keys", |b| b), Error::NoInput));
    assert!(matches!(failure("/", |b| b), Error::Crashed(_)));
    assert!(failure("386", |b| b).to_string().contains("(0F B6 C3"));
}

#[test]
fn the_stop_flag_ends_the_run() {
    let setup =
        Setup::with(&["dos/wrong.com"]).configure(|b| b.stop_flag(Arc::new(AtomicBool::new(true))));
    assert!(matches!(setup.run("WRONG").result, Err(Error::Stopped)));
}
