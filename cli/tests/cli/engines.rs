//! The choice of engine, and what happens where the JIT cannot run.
#![cfg(all(target_os = "linux", target_arch = "x86_64"))]

use crate::scratch::{BINARY, Ran, Scratch};

const QUEENS: &str = "../../examples/queens.com";

/// The instructions that a successful count of 9 queens took, and how many ran as host code.
fn counts(ran: Ran) -> (u64, u64) {
    let ran = ran.status(0);
    assert!(ran.stdout().contains("352 solutions"), "{ran:?}");
    let stats: serde_json::Value =
        serde_json::from_str(ran.stderr().lines().last().unwrap()).unwrap();
    let count = |name| stats[name].as_u64().unwrap();
    (count("instructions"), count("jit_instructions"))
}

#[test]
fn every_engine_runs_the_same_number_of_instructions() {
    let scratch = Scratch::with(&[QUEENS]);
    let [interp, jit, check] = ["interp", "jit", "check"].map(|engine| {
        let options = [
            "run",
            "--stats",
            "--no-cache",
            "--clock",
            "1987-06-01T12:00:00",
            "--engine",
            engine,
        ];
        counts(scratch.run(&[&options[..], &["queens", "9"]].concat()))
    });
    assert_eq!(interp.1, 0);
    assert_eq!((jit.0, check), (interp.0, jit));
    assert!(jit.1 * 10 > jit.0 * 9);
}

#[test]
fn check_keeps_translations_from_one_job_to_the_next_as_jit_does() {
    let scratch = Scratch::with(&[QUEENS]);
    scratch.write("jobs.txt", "queens 7\nqueens 7\n");
    let [jit, check] = ["jit", "check"].map(|engine| {
        let ran = scratch.run(&[
            "batch",
            "-j1",
            "--stats",
            "--no-cache",
            "--engine",
            engine,
            "jobs.txt",
        ]);
        let errors = ran.status(0).stderr();
        let lines = errors
            .lines()
            .flat_map(serde_json::from_str::<serde_json::Value>);
        lines
            .map(|stats| stats["blocks"].as_u64().unwrap())
            .collect::<Vec<_>>()
    });
    assert!(jit[1] < jit[0], "{jit:?}");
    assert_eq!(check, jit);
}

/// A low limit on file size leaves no way to make executable memory.
#[test]
fn without_executable_memory_jit_interprets_and_check_refuses() {
    let scratch = Scratch::with(&[QUEENS]);
    let run = |engine| {
        let mut command = scratch.host_command("sh");
        command.args(["-c", "ulimit -f 1 && exec \"$@\"", "sh", BINARY]);
        command.args(["run", "--stats", "--engine", engine, "queens", "9"]);
        Ran(command.current_dir(scratch.path(".")).output().unwrap())
    };
    assert_eq!(
        counts(run("jit").says("interpreting").says("file size")).1,
        0
    );
    assert!(run("check").status(125).stderr().contains("file size"));
}

#[test]
fn a_third_run_finds_its_code_in_the_cache() {
    let scratch = Scratch::with(&[QUEENS]);
    let blocks = |options: &[&str]| {
        let ran = scratch.run(&[&["run", "--stats"], options, &["queens", "9"]].concat());
        assert!(ran.stdout().contains("352 solutions"), "{ran:?}");
        let stats: serde_json::Value = serde_json::from_str(&ran.stderr()).unwrap();
        stats["blocks"].as_u64().unwrap()
    };
    let cold = blocks(&["--no-cache"]);
    assert!(cold > 0 && !scratch.cache().exists());
    assert_eq!(blocks(&[]), cold);
    blocks(&[]);
    assert_eq!([blocks(&[]), blocks(&["--engine=check"])], [0, 0]);
    assert_eq!(blocks(&["--no-cache"]), cold);
}
