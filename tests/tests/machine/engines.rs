//! Runs every test of this program on each engine.
//!
//! A plain run uses the interpreter, and two of its tests run the program again for the others.
//! `DOSPLUS_TEST_ENGINE=jit cargo test --test machine NAME` runs one test on one engine.

use std::process::Command;

use dosplus::{Builder, Machine};
use dosplus_jit::Jit;

const VARIABLE: &str = "DOSPLUS_TEST_ENGINE";

/// A machine with the engine under test. Most guests are too short for the usual threshold.
pub(crate) fn builder() -> Builder {
    let (builder, jit) = (Machine::builder(), Jit::builder().threshold(1));
    match std::env::var(VARIABLE).as_deref() {
        Err(_) | Ok("interp") => builder,
        Ok("jit") => builder.engine(Box::new(jit.build())),
        Ok("check") => builder.engine(Box::new(jit.build_checker())),
        Ok(other) => panic!("{VARIABLE} is {other}; use interp, jit or check"),
    }
}

#[track_caller]
fn run_all_on(engine: &str) {
    let mut command = Command::new(std::env::current_exe().unwrap());
    command
        .env(VARIABLE, engine)
        .args(["--quiet", "--skip", "engines::every_"]);
    let output = command.output().unwrap();
    let report = String::from_utf8_lossy(&output.stdout);
    assert!(output.status.success(), "{}\n{report}", output.status);
}

#[test]
fn every_test_passes_on_the_jit() {
    run_all_on("jit");
}

#[test]
fn every_test_passes_on_the_checker() {
    run_all_on("check");
}

#[test]
fn the_engine_asked_for_is_the_one_that_runs() {
    let run = crate::harness::check("dos/handles.com");
    let translates = std::env::var(VARIABLE).is_ok_and(|engine| engine != "interp")
        && Jit::new().host_error().is_none();
    assert_eq!(run.machine.engine_stats().blocks > 0, translates);
}
