//! Images as drives, and what an isolated run stores.

use std::fs::{self, File};
use std::process::Stdio;

use crate::disk::{disk, numbers, with_image};
use crate::scratch::{Ran, Scratch};

/// Runs a batch file of these lines, with the words of `options`.
fn shell(scratch: &Scratch, options: &str, lines: &[&str]) -> Ran {
    let text: String = lines.iter().map(|line| format!("@{line}\r\n")).collect();
    scratch.write("t.bat", text);
    scratch.run(
        &format!("run {options} t.bat")
            .split(' ')
            .collect::<Vec<_>>(),
    )
}

#[test]
fn isolated_runs_take_turns_at_an_image() {
    let scratch = with_image("360k");
    let holder = File::open(scratch.path("d")).unwrap();
    holder.lock().unwrap();
    let start = |number| {
        let line = format!("echo {number}>>a:log");
        let mut command = scratch.command(&["shell", "--isolate", "--drive", "A=d", "-c", &line]);
        command.stderr(Stdio::null()).spawn().unwrap()
    };
    let runs = [1, 2, 3, 4].map(start);
    drop(holder);
    assert!(runs.map(|mut run| run.wait().unwrap().success()) == [true; 4]);
    let log = disk(&scratch, "get d log -").stdout();
    let mut lines: Vec<_> = log.lines().collect();
    lines.sort();
    assert_eq!(lines, ["1", "2", "3", "4"]);
}

#[test]
fn isolated_drives_on_one_folder_see_each_other() {
    let scratch = Scratch::with(&[]);
    scratch.write("sub/old", "");
    let lines = ["echo new>d:new", "ren sub\\new newer", "type d:newer"];
    let ran = shell(&scratch, "--isolate --drive D=sub", &lines).status(0);
    assert_eq!(ran.stdout(), "new\r\n");
    assert_eq!(scratch.read("sub/newer"), "new\r\n");
}

#[test]
fn a_job_s_report_names_what_is_left_on_an_image() {
    let scratch = with_image("360k");
    scratch.write(
        "t.bat",
        "echo 1>a:tmp\r\necho 2>a:gone\r\nren a:tmp kept\r\ndel a:gone\r\n",
    );
    scratch.write("jobs", "t\n");
    let arguments = ["batch", "--drive", "A=d", "--report", "report", "jobs"];
    scratch.run(&arguments).status(0);
    assert!(scratch.read("report").contains(r#""files":["d:\\KEPT"]"#));
}

#[test]
fn the_shell_and_a_job_change_disks() {
    let scratch = with_image("360k");
    disk(&scratch, "new e --format cpm160").status(0);
    let lines = [
        "echo 1>a:f",
        "swapdisk a:",
        "echo 2>a:f",
        "swapdisk a: 1",
        "type a:f",
    ];
    let ran = shell(&scratch, "--drive A=d --next-disk A=e", &lines).status(0);
    assert_eq!(ran.stdout(), "1\r\n");
    assert_eq!(disk(&scratch, "get e f -").stdout(), "2\r\n");
    let refused = shell(&scratch, "--drive A=d", &["swapdisk a:"]).stderr();
    assert!(refused.contains("No such disk"));
    let job = "[[job]]\ncommand = 't'\ndrives = { A = 'd' }\nnext_disks = { A = ['e'] }\n";
    scratch.write("jobs.toml", job);
    scratch.write("t.bat", "swapdisk a:\r\necho 3>a:f\r\n");
    scratch.run(&["batch", "jobs.toml"]).status(0);
    assert_eq!(disk(&scratch, "get e f -").stdout(), "3\r\n");
}

#[test]
fn a_drive_takes_a_partition_and_a_format() {
    let scratch = with_image("360k");
    let volume = fs::read(scratch.path("d")).unwrap();
    let mut image = [vec![0; 512], volume, vec![0xE5; 737_280]].concat();
    for (at, kind, start, length) in [(0x1BE, 1, 1, 720), (0x1DE, 0x52, 721, 1440)] {
        let entry = [0u32, kind, start, length].map(u32::to_le_bytes).concat();
        image[at..][..16].copy_from_slice(&entry);
    }
    image[510..512].copy_from_slice(&[0x55, 0xAA]);
    scratch.write("d", image);
    let both = "--isolate --drive A=d --drive B=d --drive-partition B=3";
    shell(&scratch, both, &[])
        .status(2)
        .says("cpm86-720 or cf2dd");
    let lines = ["echo fat>a:f", "echo cpm>b:f"];
    shell(&scratch, &format!("{both} --drive-format B=cf2dd"), &lines).status(0);
    assert_eq!(disk(&scratch, "get d f -").stdout(), "fat\r\n");
    let job = "[[job]]\ncommand = 'copy a:f got'\ndrives = { A = 'd' }\npartitions = { A = 3 }\nformats = { A = 'cf2dd' }\n";
    scratch.write("jobs.toml", job);
    scratch.run(&["batch", "jobs.toml"]).status(0);
    assert_eq!(scratch.read("got"), "cpm\r\n");
    disk(&scratch, "ls d --partition 2")
        .status(1)
        .says("only 1, 3");
    shell(&scratch, "--drive A=d --drive B=d", &[])
        .status(2)
        .says("twice");
}

#[test]
fn put_replaces_a_file_that_fills_most_of_the_disk() {
    for format in ["160k", "cpm160"] {
        let scratch = with_image(format);
        for (length, status, kept) in [
            (100_000, 0, 100_000),
            (120_000, 0, 120_000),
            (170_000, 1, 120_000),
        ] {
            scratch.write("f", numbers(length));
            disk(&scratch, "put d f /").status(status);
            assert!(disk(&scratch, "get d f -").stdout() == numbers(kept));
        }
        disk(&scratch, "check d").status(0);
    }
}

#[test]
fn put_gives_up_on_a_pipe_that_never_ends() {
    let scratch = with_image("360k");
    let (reader, _writer) = std::io::pipe().unwrap();
    let mut command = scratch.command(&["disk", "put", "d", "/dev/stdin", "f", "--timeout", "0.1"]);
    Ran(command.stdin(reader).output().unwrap())
        .status(124)
        .says("--timeout");
    assert_eq!(disk(&scratch, "ls d").stdout(), "");
}
