//! `--cpu 386` and the options that go with it.

use crate::scratch::{Ran, Scratch};

fn scratch() -> Scratch {
    Scratch::with(&[
        "extended/xms.com",
        "extended/ems.com",
        "extended/bad.com",
        "extended/dos32.com",
        "extended/memory32.com",
    ])
}

#[test]
fn the_processor_comes_from_the_flag_or_else_the_variable() {
    let scratch = scratch();
    let run = |variable, options: &[&str]| {
        let mut command =
            scratch.command(&[&["run"], options, &["--extended", "2", "xms"]].concat());
        Ran(command.env("DOSPLUS_CPU", variable).output().unwrap())
    };
    run("386", &[]).status(0);
    run("186", &["--cpu", "386"]).status(0);
    run("386", &["--cpu", "186"]).status(2).says("needs a 386");
    run("486", &[]).status(2).says("DOSPLUS_CPU");
    run("386", &["--system", "master512"])
        .status(2)
        .says("80186");
}

#[test]
fn each_job_of_a_batch_has_its_own_processor_and_memory() {
    let scratch = scratch();
    scratch.write(
        "jobs.toml",
        "defaults = { cpu = 386, extended = 2 }
        [[job]]
        command = 'xms'
        [[job]]
        command = 'memory32'
        cpu = '386'
        [[job]]
        command = 'memory32'
        extended = 3
        expected_status = 1
        [[job]]
        command = 'ems'
        ems = 1",
    );
    scratch.run(&["batch", "-j1", "jobs.toml"]).status(0);
    scratch.write("jobs.toml", "[[job]]\ncommand = 'xms'\ncpu = 286");
    let ran = scratch.run(&["batch", "jobs.toml"]);
    ran.status(2).says("186 or 386");
}

#[test]
fn long_names_are_translated_and_critical_errors_passed_up() {
    let scratch = Scratch::with(&["extended/longname.com"]);
    std::fs::create_dir(scratch.path("a")).unwrap();
    let options = ["--cpu=386", "--host-paths", "--drive=A=a", "--read-only=A"];
    let ran = scratch.run(&[&["run"], &options[..], &["longname"]].concat());
    assert_eq!(ran.status(0).stdout(), "critical ok\r\n");
    assert!(scratch.has("another name"));
}

#[test]
fn a_crash_shows_the_registers_and_the_instruction() {
    let ran = scratch().run(&["run", "--cpu", "386", "bad", "d"]);
    let ran = ran.status(125).says("divide error");
    for part in ["\n  ESI=", "EBP=12345678", "\n  instruction: "] {
        assert!(ran.stderr().contains(part), "{ran:?}");
    }
}

#[test]
fn a_program_that_fails_for_want_of_vcpi_is_told_so() {
    let ran = scratch().run(&["run", "--cpu", "386", "bad", "v"]);
    ran.status(1).says("VCPI");
}

#[test]
fn the_trace_shows_calls_and_32_bit_registers() {
    let options = ["run", "--cpu", "386", "--trace", "dpmi,cpu", "bad", "w"];
    let trace = scratch().run(&options).status(125).stderr();
    for part in [
        "dpmi: enter(",
        "dpmi: 0008h set_limit(",
        "dpmi: page fault",
        "EBP=12345678 ESP",
    ] {
        assert!(trace.contains(part), "{part}: {trace}");
    }
}

#[test]
fn an_isolated_client_with_a_fixed_clock_repeats_exactly() {
    let counts = [(); 2].map(|()| {
        let scratch = scratch();
        let options = [
            "--cpu=386",
            "--isolate",
            "--stats",
            "--clock=1987-06-01T12:00:00",
        ];
        let ran = scratch.feed(&[&["run"], &options[..], &["dos32"]].concat(), b"typed\n");
        let stats: serde_json::Value = serde_json::from_str(&ran.status(0).stderr()).unwrap();
        assert!(scratch.has("sub/new.dat"));
        stats["instructions"].as_u64().unwrap()
    });
    assert_eq!(counts[0], counts[1]);
}
