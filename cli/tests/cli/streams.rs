//! Signals, and outputs that are non-blocking, stalled or easily misled.

use std::io::{Read, Write, pipe};
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Stdio};

use rustix::fs::{OFlags, fcntl_setfl};
use rustix::process::Signal;

use crate::scratch::{BINARY, Scratch, signal};

const BIG: usize = 300_000;

fn with_big_file() -> Scratch {
    let scratch = Scratch::with(&[]);
    scratch.write("big", vec![b'x'; BIG]);
    scratch.write("jobs", "type big");
    scratch
}

/// Starts `compile`, which writes a file and then loops, after a line for the host's shell.
fn looping(scratch: &Scratch, preamble: &str) -> Child {
    scratch.write("in", "@");
    let mut child = scratch
        .host_command("sh")
        .args(["-c", &format!("{preamble}; exec \"$@\""), "sh", BINARY])
        .args(["run", "compile", "in", "out"])
        .current_dir(scratch.path("."))
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    child.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
    child
}

#[test]
fn every_command_waits_for_a_non_blocking_output() {
    let scratch = with_big_file();
    scratch
        .run(&["disk", "new", "a.img", "--format", "720k"])
        .status(0);
    scratch.run(&["disk", "put", "a.img", "big", "/"]).status(0);
    for arguments in [
        &["shell", "-c", "type big"][..],
        &["batch", "jobs"],
        &["disk", "get", "a.img", "big", "-"],
        &["disk", "ls", "a.img"],
        &["man"],
        &["completions", "bash"],
        &["--help"],
    ] {
        let (mut reader, mut writer) = pipe().unwrap();
        fcntl_setfl(&writer, OFlags::NONBLOCK).unwrap();
        let filled: usize = std::iter::from_fn(|| writer.write(&[0; 4096]).ok()).sum();
        let mut child = scratch.command(arguments).stdout(writer).spawn().unwrap();
        // Meanwhile the first command finds its pipe full.
        let expected = scratch.run(arguments).0.stdout;
        let mut received = Vec::new();
        reader.read_to_end(&mut received).unwrap();
        assert!(child.wait().unwrap().success(), "{arguments:?}");
        assert!(received[filled..] == expected, "{arguments:?}");
    }
}

#[test]
fn sigterm_ends_a_command_whose_streams_are_stalled() {
    let scratch = with_big_file();
    let children = [
        &["batch", "jobs"][..],
        &["shell", "--stats", "-c", "type big"],
    ]
    .map(|words| {
        let (mut reader, writer) = pipe().unwrap();
        let mut command = scratch.command(words);
        command.stderr(writer.try_clone().unwrap()).stdout(writer);
        let child = command.spawn().unwrap();
        reader.read_exact(&mut [0]).unwrap();
        signal(&child, Signal::TERM);
        (child, reader)
    });
    for (mut child, _unread) in children {
        assert_eq!(child.wait().unwrap().signal(), Some(Signal::TERM.as_raw()));
    }
}

#[test]
fn the_time_limit_holds_on_a_terminal_that_takes_nothing() {
    let scratch = Scratch::with(&["cli/yes.com"]);
    let (_unread, terminal) = crate::terminal::open_pty();
    let mut command = scratch.command(&["run", "--timeout", "0.3", "yes"]);
    command
        .stderr(terminal.try_clone().unwrap())
        .stdout(terminal);
    assert_eq!(command.status().unwrap().code(), Some(124));
}

#[test]
fn on_a_hangup_or_quit_all_that_was_written_is_on_disk() {
    for sent in [Signal::HUP, Signal::QUIT] {
        let scratch = Scratch::with(&["cli/compile.com"]);
        let mut child = looping(&scratch, "ulimit -c 0");
        signal(&child, sent);
        assert_eq!(child.wait().unwrap().signal(), Some(sent.as_raw()));
        assert_eq!(scratch.read("out"), "@");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_signal_that_was_ignored_stays_ignored() {
    let scratch = Scratch::with(&["cli/compile.com"]);
    let mut child = looping(&scratch, "trap '' HUP INT QUIT");
    let status = std::fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap();
    signal(&child, Signal::TERM);
    child.wait().unwrap();
    let ignored = status.lines().find_map(|line| line.strip_prefix("SigIgn:"));
    let ignored = u64::from_str_radix(ignored.unwrap().trim(), 16).unwrap();
    assert_eq!(ignored & 0b111, 0b111);
}

#[test]
fn messages_spell_out_control_characters() {
    let scratch = Scratch::with(&[]);
    let name = "a\x1B[2J\nb";
    for arguments in [
        &["run", name][..],
        &["run", "--memory", name, "x"],
        &["batch", name],
        &["disk", "ls", name],
    ] {
        scratch.run(arguments).says(r"a\u{1b}[2J\nb");
    }
}
