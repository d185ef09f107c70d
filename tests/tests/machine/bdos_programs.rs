//! CMD programs, RSXs and background tasks.

use dosplus::Error;

use crate::harness::{Run, Setup, guest};

/// Where the fixup of `compact.cmd` is.
const FIXUP: usize = 20 * 128;

fn changed(program: &str, at: usize, bytes: &[u8]) -> Vec<u8> {
    let mut file = guest(program);
    file[at..at + bytes.len()].copy_from_slice(bytes);
    file
}

fn batch(setup: Setup, lines: &str) -> Run {
    setup
        .file("GO.BAT", format!("@echo off\n{lines}\n"))
        .run("GO")
}

fn errors(run: &Run) -> String {
    String::from_utf8_lossy(&run.console.errors()).into()
}

#[test]
fn a_compact_program_gets_its_groups_fixups_and_base_page() {
    Setup::with(&["bdos/compact.cmd"])
        .run("COMPACT b:one.x;pw two")
        .passes();
}

#[test]
fn the_exit_code_is_the_low_byte_unless_that_hides_a_failure() {
    for (code, status) in [("0", 0), ("1207", 7), ("FE00", 0), ("FF00", 1), ("FF09", 9)] {
        let run = Setup::with(&["bdos/code.cmd"]).run(&format!("CODE {code}"));
        assert_eq!(run.result.unwrap(), status, "{code}");
    }
    let lines =
        "code FF00\nif errorlevel 1 echo wrong\ncode 3\nif errorlevel 3 echo right\ncode FF00";
    let run = batch(Setup::with(&["bdos/code.cmd"]), lines);
    assert_eq!(
        (run.output().as_str(), run.result.unwrap()),
        ("right\r\n", 1)
    );
}

#[test]
fn a_fixed_group_needs_its_place_which_an_abort_code_of_one_keeps() {
    let fixed = changed("bdos/code.cmd", 3, &0x5000u16.to_le_bytes());
    let mut run = Setup::with(&[]).file("FIXED.CMD", fixed).run("FIXED 1");
    assert_eq!(run.machine.run("FIXED", "2!").unwrap().code, 2);
    let error = run.machine.run("FIXED", "3").unwrap_err();
    assert!(error.to_string().contains("segment 5000h"), "{error}");
}

#[test]
fn chaining_passes_on_the_tail_and_the_return_code() {
    let programs = ["bdos/chain.cmd", "bdos/code.cmd", "bdos/version.com"];
    for (line, code) in [
        ("code", 0x42),
        ("chain c:code.cmd 7", 7),
        ("version.com", 0x50),
        ("version", 0x1E),
        ("code.txt", 0x19),
        ("empty", 0xFD),
    ] {
        let run = Setup::with(&programs)
            .file("EMPTY.CMD", "")
            .run(&format!("CHAIN {line}"));
        assert_eq!(errors(&run).contains("Cannot load"), line == "empty");
        assert_eq!(run.result.unwrap(), code, "{line}");
    }
}

#[test]
fn chaining_looks_on_drive_p() {
    let setup = Setup::with(&["bdos/chain.cmd"]).file("BIN/CODE.CMD", guest("bdos/code.cmd"));
    assert_eq!(batch(setup, "cd p:=bin\nchain code 5").result.unwrap(), 5);
}

#[test]
fn a_dos_program_can_exec_and_load_cmd_files() {
    Setup::with(&["bdos/parent.com", "bdos/code.cmd", "bdos/compact.cmd"])
        .file("NOCODE.CMD", changed("bdos/code.cmd", 0, &[2]))
        .file("FIXUP.CMD", changed("bdos/compact.cmd", FIXUP, &[0x17]))
        .run("PARENT")
        .passes();
}

#[test]
fn what_cannot_be_run_is_told_for_what_it_is() {
    for (name, file, message) in [
        (
            "A.CMD",
            b"@echo off\r\nsetlocal\r\n".to_vec(),
            "Windows command script",
        ),
        (
            "A.CMD",
            b"\xFF\xFEr\0e\0m\0".to_vec(),
            "Windows command script",
        ),
        (
            "A.CMD",
            guest("bdos/code.cmd")[..128].to_vec(),
            "before its code",
        ),
        ("A.CMD", guest("bdos/digit2.rsx"), "is an RSX"),
        ("A.CMD", guest("bdos/extended.cmd"), "DIGIT2.RSX"),
        (
            "A.CMD",
            changed("bdos/code.cmd", 5, &[0, 0xF0]),
            "KiB of memory",
        ),
        ("A.CMD", changed("bdos/code.cmd", 0x7F, &[0x40]), "8087"),
        (
            "A.COM",
            b"\x0E\x09\x11\x09\x01\xCD\x05\x00\xC9hi$".to_vec(),
            "8080",
        ),
        ("A.COM", b"\xC3\x04\x01\x00\xC9".to_vec(), "8080"),
    ] {
        let setup = Setup::with(&[])
            .file(name, file)
            .configure(|builder| builder.fpu(false));
        let error = setup.run(name).result.unwrap_err();
        assert!(
            error.exit_status() == 126 && error.to_string().contains(message),
            "{error}"
        );
    }
}

#[test]
fn no_damage_to_a_header_or_its_tables_is_more_than_an_error() {
    for (program, tables) in [("bdos/compact.cmd", FIXUP), ("bdos/extended.cmd", 19 * 128)] {
        for at in (0..36).chain(0x7B..0x80).chain(tables..tables + 4) {
            for byte in [0, 1, 0x99, 0xFF] {
                let run = Setup::with(&["bdos/digit2.rsx"])
                    .file("A.CMD", changed(program, at, &[byte]))
                    .configure(|builder| builder.max_instructions(2000))
                    .run("A");
                let refused = matches!(run.result, Err(Error::Load { .. }));
                assert_eq!(refused, run.machine.instructions() == 0, "{at}: {byte}");
            }
        }
    }
}

#[test]
fn rsxs_see_every_call_and_stay_only_if_they_ask() {
    let programs = [
        "bdos/extended.cmd",
        "bdos/digit2.rsx",
        "bdos/digit3.rsx",
        "bdos/version.com",
    ];
    let mut run = Setup::with(&programs).run("EXTENDED").passes();
    let versions = [(); 2].map(|()| run.machine.run("VERSION", "").unwrap().code);
    assert_eq!(versions, [0x02, 0x50]);
}

#[test]
fn a_task_works_while_the_foreground_sleeps() {
    let run = batch(
        Setup::with(&["bdos/task.cmd", "bdos/sleep.com"]),
        "task w\nif exist done echo early\nsleep",
    );
    assert_eq!(run.output(), "!ok\r\n");
    assert_eq!(run.disk.get("DONE").unwrap().len(), 128);
}

#[test]
fn a_task_can_detach_through_an_rsx_and_lasts_into_the_next_run() {
    let programs = [
        "bdos/extended.cmd",
        "bdos/digit2.rsx",
        "bdos/digit3.rsx",
        "bdos/task.cmd",
        "bdos/sleep.com",
    ];
    let mut run = batch(Setup::with(&programs), "extended > nul\ntask w");
    assert!(run.disk.get("DONE").is_err());
    run.machine.run("SLEEP", "").unwrap();
    assert_eq!(run.output(), "!ok\r\n");
}

#[test]
fn tasks_are_pre_empted_at_the_same_places_every_time() {
    let once = || {
        let run = batch(
            Setup::with(&["bdos/task.cmd", "bdos/watch.com"]),
            "task c\nwatch",
        )
        .passes();
        (run.console.output(), run.machine.instructions())
    };
    assert_eq!(once(), once());
}

fn finishing(argument: &str) -> Run {
    Setup::with(&["bdos/task.cmd"])
        .configure(|builder| builder.finish_tasks(true).max_instructions(50_000_000))
        .run(&format!("TASK {argument}"))
}

#[test]
fn a_run_can_last_until_its_tasks_have_ended() {
    for argument in ["W", "P"] {
        let run = finishing(argument);
        assert_eq!(run.disk.get("DONE").unwrap().len(), 128);
        assert_eq!((errors(&run), run.result.unwrap()), (String::new(), 0));
    }
}

#[test]
fn a_task_that_only_waits_is_ended_with_a_word() {
    for argument in ["K", "S", "L"] {
        let run = finishing(argument);
        assert!(errors(&run).contains("only waiting"), "{argument}");
        assert_eq!(run.result.unwrap(), 0);
    }
}

#[test]
fn a_task_that_outlasts_the_program_is_held_to_the_limits() {
    let run = Setup::with(&["bdos/task.cmd"])
        .configure(|builder| builder.finish_tasks(true).max_instructions(100_000))
        .run("TASK P");
    assert!(matches!(run.result, Err(Error::InstructionLimit(_))));
}

#[test]
fn a_file_shorter_than_its_header_says_is_loaded() {
    let whole = guest("bdos/task.cmd");
    let setup = Setup::with(&[]).file("SHORT.CMD", &whole[..whole.len() - 1024]);
    let run = setup
        .configure(|builder| builder.finish_tasks(true))
        .run("SHORT W");
    assert_eq!(run.output(), "!");
}

#[test]
fn there_is_no_room_for_a_fourth_task() {
    let mut run = Setup::with(&["bdos/task.cmd"]).run("TASK C");
    let codes = [(); 3].map(|()| run.machine.run("TASK", "C").unwrap().code);
    assert_eq!(codes, [0, 0, 0x0C]);
}

#[test]
fn a_task_that_calls_dos_is_ended() {
    let run = batch(Setup::with(&["bdos/task.cmd"]), "task d\necho on we go");
    assert!(errors(&run).contains("INT 21h"), "{}", errors(&run));
    assert_eq!(run.output(), "on we go\r\n");
}
