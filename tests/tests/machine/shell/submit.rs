//! CP/M's batch files.

use super::setup;
use crate::harness::guest;

#[test]
fn a_sub_file_runs_with_its_parameters() {
    let job = || setup().file("JOB.SUB", "; echo no\n@echo $1 $$1 %1 ^g\n@code $2\n");
    job().run("JOB.SUB a 3").gives(3, "a $1 %1 \x07\n[ 3]\n");
    job()
        .line("submit job a 3")
        .gives(3, "a $1 %1 \x07\n[ 3]\n");
    job().line("submit none").gives(1, "");
}

#[test]
fn the_lines_that_a_program_submits_are_run() {
    let submitter = || setup().file("S.COM", guest("shell/submit.com"));
    submitter()
        .run("S")
        .gives(2, "[ 1]\n[ 2]\n")
        .lacks("$$$.SUB");
    submitter()
        .batch("s\necho after")
        .gives(2, "[ 1]\n[ 2]\nafter\n");
    submitter().file("STOP", "").line("s").gives(1, "[ 1]\n");
}

#[test]
fn lines_left_by_another_run_are_not() {
    setup()
        .file("$$$.SUB", "\x06CODE 1")
        .line("code 0")
        .gives(0, "[ 0]\n");
}
