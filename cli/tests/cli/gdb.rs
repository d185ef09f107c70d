//! `--gdb`, with the real gdb.

use std::io::{BufRead, BufReader, Read, Write};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::net::UnixStream;
use std::process::{Child, Command, Stdio};

use crate::scratch::Scratch;

/// Starts a run, and waits until its socket is there.
fn waiting(scratch: &Scratch, arguments: &[&str]) -> Child {
    let mut command = scratch.command(&[&["run", "--gdb", "socket"], arguments].concat());
    let mut child = command
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let mut line = String::new();
    BufReader::new(child.stderr.as_mut().unwrap())
        .read_line(&mut line)
        .unwrap();
    assert_eq!(line, "dosplus: waiting for gdb: target remote socket\n");
    child
}

/// Has gdb give commands, asserts that it prints some texts in order, and returns the run's status.
#[track_caller]
fn debug(scratch: &Scratch, arguments: &[&str], commands: &[&str], texts: &[&str]) -> Option<i32> {
    let mut child = waiting(scratch, arguments);
    let mut gdb = Command::new("gdb");
    gdb.current_dir(scratch.path("."))
        .args(["-nx", "-batch", "-ex", "set remotetimeout 60"]);
    for command in ["target remote socket"].iter().chain(commands) {
        gdb.args(["-ex", command]);
    }
    let output = gdb.output().unwrap();
    let [printed, errors] =
        [&output.stdout, &output.stderr].map(|text| String::from_utf8_lossy(text));
    let status = child.wait().unwrap().code();
    let mut rest = &printed[..];
    for text in texts {
        let found = rest.split_once(text);
        rest = found
            .unwrap_or_else(|| panic!("no {text:?} in {printed}{errors}"))
            .1;
    }
    status
}

#[test]
#[ignore = "needs gdb"]
fn gdb_breaks_steps_watches_and_writes_in_both_modes_on_every_engine() {
    let scratch = Scratch::with(&["cli/debugged.com"]);
    for engine in ["jit", "interp", "check"] {
        for (program, mode, stop, instruction) in [
            (
                &["debugged"][..],
                "set architecture i8086",
                "break *($cs_base + 0x190)",
                "%bx",
            ),
            (
                &["--cpu", "386", "debugged", "32"],
                "set architecture i386",
                "break *($cs_base + 0x210)",
                "%ebx",
            ),
        ] {
            let commands = [
                stop,
                "continue",
                mode,
                "print $ebx",
                "x/i $pc",
                "stepi",
                "print $ebx",
                "watch -l *(short *) ($ds_base + 0x300)",
                "set $ebx = 43",
                "continue",
                "set *(char *) ($ds_base + 0x302) = 7",
                "continue",
            ];
            let texts = [
                "Breakpoint 1,",
                "= 1000",
                "inc",
                instruction,
                "= 1001",
                "Hardware watchpoint",
                "Old value = 0",
                "New value = 42",
                "exited with code 07",
            ];
            let arguments = [&["--engine", engine], program].concat();
            assert_eq!(debug(&scratch, &arguments, &commands, &texts), Some(7));
        }
    }
}

#[test]
#[ignore = "needs gdb"]
fn a_program_runs_on_after_detach_stops_after_kill_and_shows_its_crash() {
    let scratch = Scratch::with(&["cli/debugged.com"]);
    scratch.write("bad.com", b"\xB8\x34\x12\x0F\xFF");
    assert_eq!(
        debug(&scratch, &["debugged"], &["detach"], &["detached"]),
        Some(0)
    );
    assert_eq!(
        debug(&scratch, &["debugged"], &["kill"], &["killed"]),
        Some(130)
    );
    let commands = ["continue", "print/x $eax", "continue"];
    assert_eq!(
        debug(
            &scratch,
            &["bad"],
            &commands,
            &["SIGILL", "= 0x1234", "terminated"]
        ),
        Some(125)
    );
}

#[test]
fn the_socket_is_the_users_alone_and_ctrl_c_stops_a_loop() {
    let scratch = Scratch::with(&["cli/debugged.com"]);
    let mut child = waiting(&scratch, &["debugged", "s"]);
    let mode = scratch
        .path("socket")
        .metadata()
        .unwrap()
        .permissions()
        .mode();
    assert_eq!(mode & 0o777, 0o600);

    let mut gdb = UnixStream::connect(scratch.path("socket")).unwrap();
    gdb.write_all(b"$c#63").unwrap();
    child.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
    gdb.write_all(b"\x03").unwrap();
    let mut reply = [0; 5];
    gdb.read_exact(&mut reply).unwrap();
    assert_eq!(&reply, b"+$S02");

    drop(gdb);
    assert_eq!(child.wait().unwrap().code(), Some(130));
    assert!(!scratch.has("socket"));
}

#[test]
fn a_file_in_the_sockets_place_is_left_alone() {
    let scratch = Scratch::with(&["cli/debugged.com"]);
    scratch.write("socket", "mine");
    scratch
        .run(&["run", "--gdb", "socket", "debugged"])
        .status(2)
        .says("cannot make the socket");
    assert_eq!(scratch.read("socket"), "mine");
}
