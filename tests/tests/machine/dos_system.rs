//! INT 21h's calls on memory, processes and settings.

use dosplus::System;

use crate::harness::{Setup, check, guest};

#[test]
fn memory() {
    check("dos/memory.com");
}

#[test]
fn the_prefix_and_its_entries() {
    let setup = Setup::with(&["dos/entry.com"]).configure(|b| b.env("key", "value"));
    setup.run("entry one.c q:*.h").passes();
}

#[test]
fn children_overlays_and_resident_programs() {
    let setup = Setup::with(&["dos/parent.com", "dos/child.com", "dos/reloc.exe"]);
    let run = setup.file("EMPTY.COM", "").run("PARENT").passes();
    assert_eq!(run.disk.get("SHARED").unwrap(), b"xr0/.kb");
    assert_eq!(run.disk.get("EMPTY.COM").unwrap(), b"");
    assert_eq!(run.console.errors(), b"\r\nDivide overflow\r\n");
}

#[test]
fn settings_and_unknown_calls() {
    let run = check("dos/settings.com");
    assert_eq!(
        run.machine.unimplemented_call().unwrap(),
        "INT 21h AX=7305h"
    );
}

#[test]
fn countries_and_code_pages() {
    check("dos/country.com");
}

#[test]
fn the_master_512_has_fewer_calls() {
    let setup = Setup::with(&["dos/master.com"]).configure(|b| b.system(System::Master512));
    setup.run("MASTER").passes();
}

#[test]
fn the_master_512s_shell_can_add_to_its_environment() {
    let setup = Setup::with(&[]).file("COMMAND.COM", guest("dos/shellenv.com"));
    let setup = setup.configure(|b| b.system(System::Master512));
    setup.run("C:\\COMMAND.COM").passes();
}

#[test]
fn a_debugger_steps_through_a_call() {
    check("dos/trace.com");
}

#[test]
fn internal_tables_are_true_and_believed() {
    let setup = Setup::with(&["dos/internal.com"]).file("SUB/F", "in sub");
    let run = setup.file("T.BAT", "@INTERNAL\r\n@TYPE S:\\F").run("T");
    assert_eq!(run.output(), "ok\r\nin sub");
}

#[test]
fn a_substitution_that_cannot_be_made_ends_the_run() {
    let run = Setup::with(&["dos/internal.com"]).run("INTERNAL");
    assert!(run.result.unwrap_err().to_string().contains("drive S:"));
}

#[test]
fn later_calls_come_with_their_versions() {
    for major in 3..=5 {
        let version = dosplus::DosVersion::new(major, 0);
        let setup = Setup::with(&["dos/later.com"]).configure(|b| b.dos_version(version));
        setup.run("LATER").passes();
    }
}
