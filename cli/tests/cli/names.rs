//! Long names and host paths.

use std::os::unix::fs::symlink;

use crate::scratch::{BINARY, Ran, Scratch};

/// A folder with `cut.com`, `args.com`, and these files, each holding its own name.
fn folder(files: &[&str]) -> Scratch {
    let scratch = Scratch::with(&["cli/cut.com", "cli/args.com"]);
    files.iter().for_each(|file| scratch.write(file, file));
    scratch
}

#[test]
fn a_long_name_never_means_the_file_that_has_it_cut_short() {
    for line in [
        "DEL chapter10.txt",
        "DEL CHAPTER10.*",
        "DEL chapter10*.txt",
        "DEL chapter1?.txt",
        "REN chapter10.txt x",
    ] {
        let scratch = folder(&["chapter1.txt", "chapter10.txt"]);
        scratch.run(&["shell", "-c", line]).status(0);
        assert!(
            scratch.has("chapter1.txt") && !scratch.has("chapter10.txt"),
            "{line}"
        );
    }
}

#[test]
fn long_folders_and_programs_are_found_by_name() {
    let scratch = folder(&["source_files/a.c", "source_f/a.c", "my_long_.com"]);
    scratch.write("my_long_tool.bat", r"@TYPE Source_Files\a.c");
    let ran = scratch.run(&["shell", "-c", "my_long_tool"]).status(0);
    assert_eq!(ran.stdout(), "source_files/a.c");
}

#[test]
fn a_name_is_found_though_the_host_stores_its_accents_apart() {
    let host = "cafe\u{301}.txt";
    let ran = folder(&[host]).run(&["shell", "-c", "TYPE café.txt"]);
    assert_eq!(ran.status(0).stdout(), host);
}

#[test]
fn a_program_that_cuts_its_argument_still_gets_the_file() {
    for rival in ["other.c", "testcase.c"] {
        for argument in ["testcase1.c", "TESTCASE1"] {
            let scratch = folder(&["testcase1.c", rival]);
            scratch.run(&["run", "cut", argument, "out"]).status(0);
            assert_eq!(scratch.read("out"), "testcase1.c");
        }
    }
}

#[test]
fn by_default_arguments_and_new_names_are_as_in_dos() {
    let scratch = folder(&["long_name.c"]);
    assert_eq!(
        scratch.run(&["run", "args", "long_name.c"]).stdout(),
        " long_name.c"
    );
    scratch.run(&["run", "cut", "long_name.c"]).status(0);
    assert_eq!(scratch.read("long_nam.obj"), "long_name.c");
}

#[test]
fn with_host_paths_new_files_keep_their_names() {
    let cases: [(&[&str], &str); 6] = [
        (&["run", "cut", "game_engine.c"], "game_engine.obj"),
        (&["run", "cut", "Main.c"], "Main.obj"),
        (
            &["run", "cut", "Main.c", "game_engine2.obj"],
            "game_engine2.obj",
        ),
        (&["run", "cut", "Main.c", "my output.obj"], "my output.obj"),
        (
            &["shell", "-c", "COPY game_engine.c out"],
            "out/game_engine.c",
        ),
        (
            &["shell", "-c", "ECHO > game_engine.obj"],
            "game_engine.obj",
        ),
    ];
    for (command, made) in cases {
        let scratch = folder(&["game_engine.c", "Main.c", "game_eng.obj", "out/keep"]);
        scratch
            .run(&[&[command[0], "--host-paths"], &command[1..]].concat())
            .status(0);
        assert!(scratch.has(made), "{command:?}");
        assert_eq!(scratch.read("game_eng.obj"), "game_eng.obj");
    }
}

#[test]
fn with_host_paths_a_destination_pattern_is_filled_from_long_names() {
    for (line, from, made) in [
        ("REN *.htm *.html", "a.htm", "a.html"),
        ("REN *.html *.htm", "long_index.html", "long_index.htm"),
        ("REN chapter1*.c section1*.*", "chapter10.c", "section10.c"),
        ("COPY *.htm *.html", "日本語.htm", "日本語.html"),
        (r"XCOPY *.c new\*.c_old", "Main.c", "new/Main.c_old"),
    ] {
        let scratch = folder(&[from]);
        (scratch.run(&["shell", "--host-paths", "-c", line])).status(0);
        assert_eq!(scratch.read(made), from, "{line}");
    }
}

#[test]
fn with_host_paths_a_missing_long_name_is_missing() {
    let scratch = folder(&["chapter1.txt"]);
    scratch
        .run(&["run", "--host-paths", "cut", "chapter11.txt", "out"])
        .status(1);
    scratch
        .run(&["shell", "--host-paths", "-c", "DEL chapter11.txt"])
        .status(1);
    assert!(scratch.has("chapter1.txt"));
}

#[test]
fn with_host_paths_any_pattern_matches_long_names() {
    let scratch = folder(&["game_engine.obj", "game_a.obj", "gamble_on.obj"]);
    scratch
        .run(&["shell", "--host-paths", "-c", "DEL game_*.obj"])
        .status(0);
    assert!(
        scratch
            .files()
            .keys()
            .eq(["args.com", "cut.com", "gamble_on.obj"])
    );
}

#[test]
fn host_paths_become_dos_paths_from_the_current_folder() {
    let scratch = folder(&["inc/a.h", "src/lib/a.c", "src/long_name.c"]);
    let root = scratch.path("").canonicalize().unwrap();
    let (drive, include) = (
        format!("C={}", root.display()),
        format!("-I{}/inc", root.display()),
    );
    let words = [
        &include,
        "../inc/a.h",
        "lib/a.c+long_name.c,lib/;",
        "/c",
        "1/2",
    ];
    let options = ["run", "--host-paths", "--drive", &drive, "args"];
    let mut command = scratch.command(&[&options[..], &words].concat());
    let ran = Ran(command.current_dir(root.join("src")).output().unwrap());
    assert_eq!(
        ran.stdout(),
        r" -IC:\inc C:\INC\a.h LIB\a.c+LON~ZRO6.C,LIB\; /c 1/2"
    );
}

#[test]
fn a_job_can_ask_for_host_paths() {
    let scratch = folder(&["game_engine.c"]);
    let source = scratch.path("game_engine.c");
    let job = format!(
        "[[job]]\nhost_paths = true\ncommand = 'TYPE {} > game_engine.obj'",
        source.display()
    );
    scratch.write("jobs.toml", job);
    scratch.run(&["batch", "jobs.toml"]).status(0);
    assert_eq!(scratch.read("game_engine.obj"), "game_engine.c");
}

#[test]
fn the_long_name_calls_work_on_a_folder() {
    for isolate in [&[][..], &["--isolate"]] {
        let scratch = Scratch::with(&["dos/lfn.com"]);
        scratch
            .run(&[&["run", "--host-paths"], isolate, &["lfn"]].concat())
            .status(0);
        assert!(scratch.has("My Project/Second Test.c"));
    }
}

#[test]
fn the_long_name_calls_work_on_a_fat_image() {
    let scratch = Scratch::with(&["dos/lfn.com"]);
    scratch
        .run(&["disk", "new", "c.img", "--format", "360k"])
        .status(0);
    scratch
        .run(&["run", "--host-paths", "--drive", "C=c.img", "./lfn.com"])
        .status(0);
}

#[test]
fn a_probe_for_long_names_is_not_blamed() {
    let ran = Scratch::with(&["dos/lfn.com"])
        .run(&["run", "lfn"])
        .status(1);
    assert_eq!(ran.stderr(), "");
}

#[test]
fn a_link_out_of_the_drive_is_named_when_the_run_fails() {
    let (scratch, tools) = (Scratch::with(&[]), folder(&[]));
    symlink(tools.path(""), scratch.path("tools")).unwrap();
    let ran = scratch.run(&["run", "--env", r"PATH=C:\TOOLS", "args"]);
    ran.status(127)
        .says("/tools is absolute")
        .says("--follow-symlinks");
}

#[test]
fn clamped_times_do_not_depend_on_the_checkout() {
    let scratch = folder(&["a.c"]);
    let options = [
        "shell",
        "--clamp-times",
        "--clock",
        "1987-06-01T12:00:00",
        "-c",
    ];
    let listing = scratch.run(&[&options[..], &["DIR a.c"]].concat()).stdout();
    assert!(listing.contains("-87  12:00p"), "{listing}");
    scratch
        .run(&["shell", "--clamp-times", "-c", "DIR"])
        .status(2)
        .says("--clock");
}

#[test]
fn times_are_clamped_to_the_epoch_in_any_zone() {
    let scratch = folder(&["a.c"]);
    let file = std::fs::File::open(scratch.path("a.c")).unwrap();
    // An hour after 2023-11-14 22:13:20 UTC, which is seven hours before it by a clock in California.
    let checkout = std::time::Duration::from_secs(1_700_003_600);
    file.set_modified(std::time::UNIX_EPOCH + checkout).unwrap();
    let mut command = scratch.command(&["shell", "--clamp-times", "-c", "DIR a.c"]);
    command
        .env("SOURCE_DATE_EPOCH", "1700000000")
        .env("TZ", "PST8");
    let listing = Ran(command.output().unwrap()).stdout();
    assert!(listing.contains("10:13p"), "{listing}");
}

#[test]
fn a_shortage_of_descriptors_is_never_taken_for_a_missing_file() {
    let scratch = folder(&["sub/a.c"]);
    let script = r#"ulimit -n $1; exec "$0" shell -c 'IF EXIST sub\*.c ECHO found'"#;
    let mut reported = 0;
    for limit in 4..16 {
        let mut command = scratch.host_command("sh");
        command.args(["-c", script, BINARY, &limit.to_string()]);
        let ran = Ran(command.current_dir(scratch.path("")).output().unwrap());
        assert_eq!(
            ran.0.status.success(),
            ran.stdout().contains("found"),
            "{ran:?}"
        );
        reported += usize::from(ran.stderr().contains("out of file descriptors"));
    }
    assert!(reported > 0);
}
