//! `dosplus disk`.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::path::Path;
use std::process::Command;
use std::time::{Duration, SystemTime};

use crate::scratch::{BINARY, Ran, Scratch};

/// Runs `dosplus disk` with the words of `line`.
pub(crate) fn disk(scratch: &Scratch, line: &str) -> Ran {
    scratch.run(&format!("disk {line}").split(' ').collect::<Vec<_>>())
}

/// A scratch folder with a blank image called `d`.
pub(crate) fn with_image(format: &str) -> Scratch {
    let scratch = Scratch::with(&[]);
    disk(&scratch, &format!("new d --format {format}")).status(0);
    scratch
}

/// Text in which no two places are alike.
pub(crate) fn numbers(length: usize) -> String {
    (length..)
        .flat_map(|number| format!("{number} ").into_bytes())
        .take(length)
        .map(char::from)
        .collect()
}

/// Every file below a folder, by its path in upper case.
pub(crate) fn tree(folder: &Path) -> BTreeMap<String, Vec<u8>> {
    let mut files = BTreeMap::new();
    for entry in fs::read_dir(folder).unwrap().map(Result::unwrap) {
        let name = entry.file_name().into_string().unwrap().to_uppercase();
        if entry.path().is_dir() {
            files.extend(
                tree(&entry.path())
                    .into_iter()
                    .map(|(path, bytes)| (format!("{name}/{path}"), bytes)),
            );
        } else {
            files.insert(name, fs::read(entry.path()).unwrap());
        }
    }
    files
}

fn paths(scratch: &Scratch, arguments: &str) -> Vec<String> {
    let listing = disk(scratch, &format!("ls d --json {arguments}"))
        .status(0)
        .stdout();
    let rows: Vec<serde_json::Value> = serde_json::from_str(&listing).unwrap();
    rows.iter()
        .map(|row| row["path"].as_str().unwrap().into())
        .collect()
}

/// Overwrites bytes of the image, `offset` after where `mark` is.
fn patch(scratch: &Scratch, mark: &[u8], offset: usize, bytes: &[u8]) {
    let mut image = fs::read(scratch.path("d")).unwrap();
    let at = image
        .windows(mark.len())
        .position(|window| window == mark)
        .unwrap()
        + offset;
    image[at..][..bytes.len()].copy_from_slice(bytes);
    scratch.write("d", image);
}

#[test]
fn new_overwrites_only_by_force() {
    let scratch = Scratch::with(&[]);
    scratch.write("d", "precious");
    disk(&scratch, "new d --format 360k")
        .status(1)
        .says("--force");
    disk(&scratch, "new d --format 361k --force")
        .status(2)
        .says("acorn800");
    disk(&scratch, "new d --format 360k --force --label a*b").status(1);
    assert_eq!(scratch.read("d"), "precious");
    disk(&scratch, "new d --format acorn800 --force --label work").status(0);
    let info = disk(&scratch, "info d").status(0).stdout();
    assert!(
        ["acorn800", "WORK", "792 clusters"]
            .iter()
            .all(|fact| info.contains(fact)),
        "{info}"
    );
}

#[test]
fn a_tree_goes_in_and_comes_out_with_its_times() {
    let scratch = with_image("720k");
    scratch.write("src/main.c", numbers(70_000));
    scratch.write("src/lib/empty", "");
    scratch.write("src/lib/été.txt", "summer");
    let time = SystemTime::UNIX_EPOCH + Duration::from_secs(549_547_202);
    File::open(scratch.path("src/main.c"))
        .unwrap()
        .set_modified(time)
        .unwrap();
    disk(&scratch, "put d src /").status(0);
    let image = scratch.files();
    assert_eq!(
        paths(&scratch, "-r"),
        [
            r"\SRC",
            r"\SRC\LIB",
            r"\SRC\LIB\EMPTY",
            r"\SRC\LIB\ÉTÉ.TXT",
            r"\SRC\MAIN.C"
        ]
    );
    disk(&scratch, r"get d \src out").status(0);
    assert!(tree(&scratch.path("out")) == tree(&scratch.path("src")));
    assert_eq!(
        fs::metadata(scratch.path("out/MAIN.C"))
            .unwrap()
            .modified()
            .unwrap(),
        time
    );
    assert_eq!(
        disk(&scratch, "get d s*/lib/*.t?t -").status(0).stdout(),
        "summer"
    );
    disk(&scratch, "check d").status(0);
    assert!(scratch.files() == image, "reading changed the image");
}

#[test]
fn removal_needs_flags_for_trees_and_read_only_files() {
    let scratch = with_image("360k");
    ["a.c", "b.c", "c.h"]
        .into_iter()
        .for_each(|name| scratch.write(name, name));
    disk(&scratch, "mkdir d x/y").status(0);
    disk(&scratch, "mkdir d x").status(1).says("exists");
    disk(&scratch, "put d a.c b.c c.h x/y").status(0);
    disk(&scratch, "rm d x/y/*.c").status(0);
    assert_eq!(paths(&scratch, "x/y"), [r"\X\Y\C.H"]);
    disk(&scratch, "rm d x/y/*.c").status(1).says("not found");
    disk(&scratch, "rm d x").status(1).says("not empty");
    patch(&scratch, b"C       H  ", 11, &[1]);
    disk(&scratch, "rm d x -r").status(1).says("read-only");
    disk(&scratch, "rm d x -rf").status(0);
    assert!(
        disk(&scratch, "info d")
            .stdout()
            .ends_with("354 clusters\n")
    );
}

#[test]
fn a_put_that_fails_loses_nothing() {
    let scratch = with_image("160k");
    scratch.write("small", "old");
    scratch.write("big", numbers(200_000));
    scratch.write("a-long-name.text", "");
    disk(&scratch, "put d small file").status(0);
    let image = scratch.files();
    disk(&scratch, "put d big file").status(1).says("full");
    disk(&scratch, "put d a-long-name.text /")
        .status(1)
        .says("8.3");
    for line in ["put d small aux.c", "mkdir d con"] {
        disk(&scratch, line).status(1).says("device");
    }
    disk(&scratch, "put d small big file")
        .status(1)
        .says("not a directory");
    disk(&scratch, "get d file d")
        .status(1)
        .says("the image itself");
    assert!(scratch.files() == image);
}

#[test]
fn names_in_an_image_are_only_data() {
    let scratch = with_image("360k");
    for name in ["one", "two", "three", "link"] {
        scratch.write(&format!("in/{name}"), name);
    }
    disk(&scratch, "put d in/. /").status(0);
    patch(&scratch, b"ONE        ", 0, b"../UP");
    patch(&scratch, b"TWO        ", 0, b"\x1B[2J\x07");
    patch(&scratch, b"THREE      ", 0, b"..   ");
    scratch.write("outside", "untouched");
    fs::create_dir(scratch.path("out")).unwrap();
    std::os::unix::fs::symlink("../outside", scratch.path("out/LINK")).unwrap();
    disk(&scratch, "get d / out").status(0);
    let names: Vec<_> = tree(&scratch.path("out")).into_keys().collect();
    assert_eq!(names, ["%1B[2J%07", "%2E%2E", "%2E%2E%2FUP", "LINK"]);
    assert_eq!(
        (scratch.read("outside"), scratch.has("UP")),
        ("untouched".into(), false)
    );
    for command in ["ls d", "check d"] {
        let text = disk(&scratch, command).stdout();
        assert!(
            text.contains("%1B") && !text.contains(['\x1B', '\x07']),
            "{text}"
        );
    }
}

#[test]
fn sound_files_come_out_of_a_damaged_image() {
    let scratch = with_image("360k");
    scratch.write("in/bad", numbers(3000));
    scratch.write("in/good", numbers(4000));
    disk(&scratch, "put d in/. /").status(0);
    patch(&scratch, b"BAD        ", 26, &[0xFF, 0x0E]);
    disk(&scratch, "get d / out")
        .status(1)
        .says(r"\BAD: damaged");
    assert_eq!(
        (scratch.read("out/GOOD"), scratch.has("out/BAD")),
        (numbers(4000), false)
    );
    disk(&scratch, "mkdir d x").status(1).says("--repair");
    disk(&scratch, "check d").status(1);
    disk(&scratch, "check d --repair").status(0);
    assert!(
        disk(&scratch, "get d *.chk -")
            .stdout()
            .starts_with(&numbers(3000))
    );

    patch(&scratch, b"DOSPLUS ", 8, &[0, 0]);
    disk(&scratch, "ls d").status(1).says("--format");
    disk(&scratch, "check d --format 360k --repair").status(0);
    assert_eq!(disk(&scratch, "get d good -").stdout(), numbers(4000));
}

#[test]
fn a_file_that_cannot_be_read_does_not_replace_the_hosts() {
    let scratch = with_image("360k");
    scratch.write("a", numbers(3000));
    disk(&scratch, "put d a /").status(0);
    let image = fs::read(scratch.path("d")).unwrap();
    // As an ImageDisk file whose first sector of data was not read.
    let mut container = b"IMD \x1A".to_vec();
    for (track, sectors) in (0..).zip(image.chunks(9 * 512)) {
        container.extend([5, track / 2, track % 2, 9, 2].into_iter().chain(1..=9));
        for (number, sector) in (1..).zip(sectors.chunks(512)) {
            container.push(if (track, number) == (1, 4) { 5 } else { 1 });
            container.extend(sector);
        }
    }
    scratch.write("d", container);
    scratch.write("out/A", "good");
    for line in ["get d a out/A", "get d / out"] {
        disk(&scratch, line).status(1).says(r"\A: ");
        assert_eq!(scratch.read("out/A"), "good");
    }
}

#[test]
fn the_limit_on_file_size_is_an_error_and_not_a_signal() {
    let scratch = with_image("360k");
    scratch.write("a", numbers(100_000));
    disk(&scratch, "put d a /").status(0);
    let mut command = Command::new("sh");
    command.args(["-c", r#"ulimit -f 8 && exec "$0" disk get d a b"#, BINARY]);
    let ran = Ran(command.current_dir(scratch.path(".")).output().unwrap());
    ran.status(1).says("too large");
    assert!(!scratch.has("b"));
}

#[test]
fn a_second_writer_waits_only_so_long() {
    let scratch = with_image("360k");
    let holder = File::open(scratch.path("d")).unwrap();
    holder.lock().unwrap();
    disk(&scratch, "mkdir d x --timeout 0.05")
        .status(1)
        .says("another writer");
    disk(&scratch, "new d --format 720k --force")
        .status(1)
        .says("another writer");
    scratch
        .run(&["run", "--timeout", "0.05", "--drive", "A=d", "any"])
        .status(124)
        .says("another writer");
    disk(&scratch, "ls d").status(0);
}

#[test]
fn cpm_disks_have_users_and_no_directories() {
    let scratch = with_image("cpm160 --stamps");
    scratch.write("a.txt", numbers(20_001));
    scratch.write("b.txt", "three");
    disk(&scratch, "put d a.txt /").status(0);
    disk(&scratch, "put d b.txt 3:a.txt").status(0);
    disk(&scratch, "mkdir d x").status(1).says("no directories");
    assert_eq!(paths(&scratch, "/"), ["0:A.TXT", "3:A.TXT"]);
    disk(&scratch, "get d / out").status(0);
    assert_eq!(
        (scratch.read("out/A.TXT"), scratch.read("out/3/A.TXT")),
        (numbers(20_001), "three".into())
    );
    let time = |name| {
        fs::metadata(scratch.path(name))
            .unwrap()
            .modified()
            .unwrap()
    };
    assert!(
        time("a.txt")
            .duration_since(time("out/A.TXT"))
            .unwrap()
            .as_secs()
            < 60
    );
    disk(&scratch, "rm d *").status(0);
    assert_eq!(paths(&scratch, "/"), ["3:A.TXT"]);
}

#[test]
fn a_program_runs_from_an_image_and_leaves_it_identical() {
    for format in ["acorn640", "cpm320"] {
        let scratch = Scratch::with(&["disks/figures.com"]);
        for line in [
            "new a --format 360k",
            "new b --format acorn640",
            "new c --format cpm160",
        ] {
            disk(&scratch, line).status(0);
        }
        disk(&scratch, &format!("new d --format {format}")).status(0);
        disk(&scratch, "put d figures.com /").status(0);
        let before = scratch.files().remove("d");
        let line = r"run --drive A=a --drive B=b --drive D=c --drive E=d E:\FIGURES";
        scratch.run(&line.split(' ').collect::<Vec<_>>()).status(0);
        assert!(scratch.files().remove("d") == before);
        assert_eq!(
            disk(&scratch, "get a file -").0.stdout.len(),
            1025,
            "the file was never closed"
        );
    }
}
