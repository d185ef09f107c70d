//! `dosplus run`: arguments, streams, drives, limits and statuses.

use std::io::Read;
use std::os::unix::process::ExitStatusExt;

use rustix::process::Signal;

use crate::scratch::{Ran, Scratch, guest, signal};

fn compiler() -> Scratch {
    Scratch::with(&["cli/compile.com"])
}

#[test]
fn options_end_at_the_program_and_its_status_is_ours() {
    let ran = Scratch::with(&["cli/args.com"]).run(&["run", "args", "--help", "--", "-x"]);
    assert_eq!(ran.status(13).stdout(), " --help -- -x");
}

#[test]
fn a_program_is_found_however_it_is_named() {
    let scratch = Scratch::with(&[]);
    let program = std::fs::read(guest("cli/args.com")).unwrap();
    scratch.write("Bin/Args.com", &program);
    scratch.write("a long folder/a long name.com", &program);
    let outside = guest("cli/args.com");
    for name in [
        "Bin/Args.com",
        "./Bin/ARGS",
        r"bin\args",
        r"C:\BIN\ARGS.COM",
        "ARGS",
        "a long folder/a long name",
        outside.to_str().unwrap(),
    ] {
        assert_eq!(
            scratch
                .run(&["run", "--env", r"path=C:\BIN", name, "x"])
                .stdout(),
            " x",
            "{name}"
        );
    }
}

#[test]
fn the_folder_of_an_outside_program_is_read_only_drive_m() {
    let (tools, work) = (compiler(), Scratch::with(&[]));
    tools.write("overlay", "data");
    let program = tools.path("compile.com");
    work.run(&["run", program.to_str().unwrap(), r"M:\OVERLAY", "OUT"])
        .status(0);
    assert_eq!(work.read("out"), "data");
    work.run(&["run", program.to_str().unwrap(), "OUT", r"M:\NEW"])
        .status(9);
}

#[test]
fn drives_are_mounted_entered_and_protected() {
    let scratch = compiler();
    scratch.write("other/sub/in", "text");
    let options = [
        "run",
        "--drive",
        "b=other",
        "--cwd",
        r"B:\SUB",
        "--upper-case",
    ];
    scratch
        .run(
            &[
                &options[..],
                &["--read-only", "B", "compile.com", "in", "out"],
            ]
            .concat(),
        )
        .status(9);
    scratch
        .run(&[&options[..], &["compile.com", "in", "out"]].concat())
        .status(0);
    assert_eq!(scratch.read("other/sub/OUT"), "text");
}

#[test]
fn mistakes_get_a_message_and_a_status_of_ours() {
    let scratch = Scratch::with(&["cli/args.com"]);
    scratch.write("empty.com", "");
    scratch.run(&["run", "missing"]).status(127).says("missing");
    scratch
        .run(&["run", "no/such.exe"])
        .status(127)
        .says("not found");
    scratch.run(&["run", "empty"]).status(126).says("empty");
    scratch
        .run(&["run", crate::scratch::BINARY])
        .status(126)
        .says("Linux");
    scratch
        .run(&["run", "args", &"x".repeat(126)])
        .status(2)
        .says("response file");
    scratch
        .run(&["run", "--drive", "A=nowhere", "args"])
        .status(2)
        .says("nowhere");
    scratch
        .run(&["run", "--timeout", "soon", "args"])
        .status(2)
        .says("seconds");
    scratch
        .run(&["run", "--cwd", r"C:\NONE", "args"])
        .status(2)
        .says("NONE");
    scratch.run(&[]).status(2).says("Usage");
}

#[test]
fn pipes_are_binary_clean() {
    let bytes: Vec<u8> = (0..=255).cycle().take(300_000).collect();
    let ran = Scratch::with(&["cli/cat.com"])
        .feed(&["run", "cat"], &bytes)
        .status(0);
    assert!(ran.0.stdout == bytes);
}

#[test]
fn a_closed_pipe_ends_the_run_quietly() {
    let scratch = Scratch::with(&["cli/yes.com"]);
    let mut child = scratch.command(&["run", "yes"]).spawn().unwrap();
    child
        .stdout
        .take()
        .unwrap()
        .read_exact(&mut [0; 10])
        .unwrap();
    assert_eq!(
        Ran(child.wait_with_output().unwrap()).status(141).stderr(),
        ""
    );
}

#[test]
fn a_reader_that_stalls_cannot_hold_a_run_past_its_limit() {
    let scratch = Scratch::with(&["cli/yes.com"]);
    let mut child = scratch
        .command(&["run", "--timeout", "0.2", "yes"])
        .spawn()
        .unwrap();
    assert_eq!(child.wait().unwrap().code(), Some(124));
}

#[test]
fn at_a_limit_all_that_was_written_is_on_disk() {
    for limit in ["--timeout=0.2", "--max-instructions=100000"] {
        let scratch = compiler();
        scratch.write("in", "@ hangs");
        scratch
            .run(&["run", limit, "compile", "in", "out"])
            .status(124)
            .says("limit");
        assert_eq!(scratch.read("out"), "@ hangs");
    }
}

#[test]
fn on_a_signal_all_that_was_written_is_on_disk() {
    for sent in [Signal::INT, Signal::TERM] {
        let scratch = compiler();
        scratch.write("in", "@");
        let mut child = scratch
            .command(&["run", "compile", "in", "out"])
            .spawn()
            .unwrap();
        child.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
        signal(&child, sent);
        assert_eq!(child.wait().unwrap().signal(), Some(sent.as_raw()));
        assert_eq!(scratch.read("out"), "@");
    }
}

#[test]
fn a_fixed_clock_repeats_and_source_date_epoch_is_the_same_thing() {
    let scratch = Scratch::with(&["cli/now.com"]);
    let fixed = scratch
        .run(&["run", "--clock", "1987-06-01T12:00:00", "now"])
        .status(0)
        .0
        .stdout;
    assert_eq!(fixed[..6], [0xC3, 0x07, 1, 6, 0, 12]);
    let from_epoch = scratch
        .command(&["run", "now"])
        .env("SOURCE_DATE_EPOCH", "549547200")
        .output();
    assert_eq!(from_epoch.unwrap().stdout, fixed);
}

#[test]
fn text_shows_crlf_and_leaves_the_host_alone() {
    let scratch = compiler();
    scratch.write("src/Main.c", "a\nb\n");
    for (glob, shown) in [
        ("*.C", "a\r\nb\r\n"),
        ("src/*", "a\r\nb\r\n"),
        ("*.h", "a\nb\n"),
    ] {
        let ran = scratch.run(&["run", "--text", glob, "compile", r"src\main.c", "out"]);
        assert_eq!(ran.status(0).stdout(), shown, "{glob}");
    }
    assert_eq!(scratch.read("src/Main.c"), "a\nb\n");
}

#[test]
fn fail_on_looks_at_each_line() {
    let scratch = Scratch::with(&["cli/cat.com"]);
    let run = |output: &str| {
        scratch.feed(
            &["run", "--fail-on", r"^[1-9]\d* errors$", "cat"],
            output.as_bytes(),
        )
    };
    run("x\r\n0 errors\r\n").status(0);
    run("x\r\n12 errors\r\ny").status(1).says("12 errors");
    run("x\r\n3 errors").status(1);
}

#[test]
fn isolate_keeps_only_what_a_successful_run_wrote() {
    let scratch = compiler();
    scratch.write("good", "fine");
    scratch.write("bad", "!broken");
    scratch
        .run(&["run", "--isolate", "compile", "good", "out"])
        .status(0);
    scratch
        .run(&["run", "--isolate", "compile", "bad", "out"])
        .status(3);
    assert_eq!(scratch.read("out"), "fine");
    scratch
        .run(&["run", "--isolate", "--keep-failed", "compile", "bad", "out"])
        .status(3);
    assert_eq!(scratch.read("out"), "!broken");
    assert!(
        scratch
            .files()
            .keys()
            .eq(["bad", "compile.com", "good", "out"])
    );
}

#[test]
fn aux_and_the_printer_are_files() {
    let scratch = Scratch::with(&["cli/ports.com"]);
    scratch.write("serial", "abc");
    scratch
        .run(&["run", "--aux", "serial", "--printer", "paper", "ports"])
        .status(0);
    assert_eq!(
        (scratch.read("serial"), scratch.read("paper")),
        ("abc.".into(), "abc".into())
    );
}

#[test]
fn a_printer_that_nothing_reads_is_refused() {
    use rustix::fs::{CWD, FileType, Mode, mknodat};

    let scratch = Scratch::with(&["cli/ports.com"]);
    mknodat(CWD, scratch.path("pipe"), FileType::Fifo, Mode::RWXU, 0).unwrap();
    let run = scratch.run(&["run", "--printer", "pipe", "ports"]);
    run.status(2).says("nothing reads it");
}

#[test]
fn a_port_that_stalls_or_never_ends_does_not_outlast_the_timeout() {
    use rustix::fs::{CWD, FileType, Mode, mknodat};

    let scratch = Scratch::with(&[]);
    scratch.write("big", vec![b'x'; 1 << 20]);
    mknodat(CWD, scratch.path("pipe"), FileType::Fifo, Mode::RWXU, 0).unwrap();
    let _peer = std::fs::File::options()
        .read(true)
        .write(true)
        .open(scratch.path("pipe"))
        .unwrap();
    for (option, line) in [("--aux", "COPY AUX NUL"), ("--printer", "COPY /B BIG PRN")] {
        let run = scratch.run(&["shell", "--timeout", "0.1", option, "pipe", "-c", line]);
        run.status(124).says("--timeout");
    }
}

#[test]
fn line_input_answers_before_the_pipe_closes() {
    use std::io::Write;

    let scratch = Scratch::with(&["cli/cat.com"]);
    let arguments = ["run", "--timeout", "60", "--line-input", "cat"];
    let mut child = scratch.command(&arguments).spawn().unwrap();
    for line in [b"one\n", b"two\n"] {
        let mut answer = [0; 4];
        child.stdin.as_mut().unwrap().write_all(line).unwrap();
        child
            .stdout
            .as_mut()
            .unwrap()
            .read_exact(&mut answer)
            .unwrap();
        assert_eq!(&answer, line);
    }
    assert!(child.wait().unwrap().success());
}

#[test]
fn stats_and_traces_go_to_standard_error() {
    let scratch = Scratch::with(&["cli/args.com"]);
    let stats = scratch.run(&["run", "--stats", "args"]).status(0).stderr();
    let stats: serde_json::Value = serde_json::from_str(&stats).unwrap();
    assert!(stats["instructions"].as_u64() >= Some(9));
    assert!(
        ["jit_instructions", "blocks", "invalidations"]
            .iter()
            .all(|key| stats[key].is_u64())
    );

    let traced = scratch
        .run(&["run", "--trace", "dos,cpu", "args"])
        .status(0);
    assert_eq!(traced.stdout(), "");
    assert!(
        traced
            .stderr()
            .lines()
            .any(|line| line.starts_with("dos: ")),
        "{traced:?}"
    );
    assert!(
        traced
            .stderr()
            .lines()
            .any(|line| line.starts_with("cpu: ") && line.contains(":0100 "))
    );
}

#[test]
fn a_failure_on_a_long_name_is_told_the_alias() {
    let scratch = compiler();
    scratch.write("long name.c", "text");
    scratch
        .run(&["run", "compile", "long name.c", "out"])
        .status(9)
        .says(r"long name.c is C:\LON~")
        .says("--host-paths");
    scratch
        .run(&["run", "--host-paths", "compile", "long name.c", "out"])
        .status(0);
}
