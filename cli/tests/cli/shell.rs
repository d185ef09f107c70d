//! The shell's commands among the host's links and limits.

use std::os::unix::fs::symlink;

use crate::scratch::{BINARY, Ran, Scratch};

#[test]
fn a_file_is_not_lost_to_another_name_of_itself() {
    let (scratch, text) = (Scratch::with(&[]), "x".repeat(200_000));
    scratch.write("a", &text);
    scratch.write("head", "h");
    symlink("a", scratch.path("soft")).unwrap();
    std::fs::hard_link(scratch.path("a"), scratch.path("hard")).unwrap();
    let run = |line| scratch.run(&["shell", "--drive", "D=.", "-c", line]);
    for line in [
        "copy a d:a",
        "copy a soft",
        "copy hard a",
        "move a d:",
        "move a soft",
    ] {
        run(line).status(1);
        assert!(scratch.read("a") == text, "{line}");
    }
    run("copy /b head+soft d:a").status(0);
    assert!(scratch.read("a") == format!("h{text}"));
}

#[test]
fn deltree_does_not_follow_a_link() {
    let scratch = Scratch::with(&[]);
    scratch.write("keep/file", "kept");
    scratch.write("out/file", "");
    symlink("../keep", scratch.path("out/link")).unwrap();
    for options in [&[][..], &["--isolate", "--keep-failed"]] {
        scratch
            .run(&[&["run"], options, &["deltree", "/y", "out"]].concat())
            .status(1);
        assert!(scratch.has("keep/file") && !scratch.has("out/file"));
    }
}

#[test]
fn a_ring_of_links_ends_a_walk() {
    let scratch = Scratch::with(&[]);
    for name in ["a", "b"] {
        symlink(".", scratch.path(name)).unwrap();
    }
    let ran = scratch.run(&["shell", "-c", "dir /s /b"]).status(1);
    assert!(ran.stderr().contains("Too many levels"));
}

#[test]
fn a_long_pipe_needs_no_temporary_folder() {
    let scratch = Scratch::with(&[]);
    scratch.write("a", vec![b'x'; 20 << 20]);
    let mut command = scratch.command(&["shell", "-c", "type a|echo done"]);
    let ran = Ran(command
        .env("TMPDIR", scratch.path("none"))
        .output()
        .unwrap());
    assert_eq!(ran.status(0).stderr(), "");
}

#[test]
fn a_copy_past_the_limit_on_file_size_is_reported_and_removed() {
    let scratch = Scratch::with(&[]);
    scratch.write("a", vec![b'x'; 200_000]);
    let mut command = scratch.host_command("sh");
    command.args([
        "-c",
        "ulimit -f 8 && exec \"$@\"",
        "sh",
        BINARY,
        "shell",
        "-c",
        "copy a b",
    ]);
    let ran = Ran(command.current_dir(scratch.path(".")).output().unwrap());
    assert!(matches!(ran.0.status.code(), Some(1 | 125)), "{ran:?}");
    assert!(
        ran.stderr().contains("C:\\B") && !scratch.has("b"),
        "{ran:?}"
    );
}
