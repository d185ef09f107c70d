//! Disk images go both ways between us and dosfstools, mtools and cpmtools.

use std::fs;
use std::process::Command;

use crate::disk::{disk, numbers, tree, with_image};
use crate::scratch::{Ran, Scratch};

/// Runs the words of `line`, which must succeed.
#[track_caller]
pub(crate) fn tool(scratch: &Scratch, line: &str) -> String {
    let mut words = line.split(' ');
    let mut command = Command::new(words.next().unwrap());
    let path = format!("{}:/usr/sbin:/sbin", std::env::var("PATH").unwrap());
    command
        .args(words)
        .current_dir(scratch.path(""))
        .env("PATH", path);
    let output = command.env("MTOOLS_SKIP_CHECK", "1").output();
    Ran(output.unwrap_or_else(|error| panic!("{line}: {error}")))
        .status(0)
        .stdout()
}

/// Writes the folder `in`, with a directory that needs several clusters.
fn write_tree(scratch: &Scratch) {
    for (name, length) in [
        ("empty", 0),
        ("exact.bin", 4096),
        ("sub/deep/large.txt", 50_001),
    ] {
        scratch.write(&format!("in/{name}"), numbers(length));
    }
    (0..70).for_each(|number| scratch.write(&format!("in/sub/f{number}.dat"), numbers(number * 7)));
}

#[track_caller]
fn assert_same(scratch: &Scratch, copy: &str) {
    assert!(
        tree(&scratch.path("in")) == tree(&scratch.path(copy)),
        "{copy} differs"
    );
}

/// Has us change the image `d`, and the tools check and read it.
fn change_and_hand_back(scratch: &Scratch) {
    disk(scratch, "rm d in/sub/f1?.dat").status(0);
    scratch.write("in/exact.bin", numbers(9000));
    disk(scratch, "put d in /").status(0);
    tool(scratch, "fsck.fat -n d");
    tool(scratch, "mcopy -s -i d ::IN theirs");
    assert_same(scratch, "theirs");
}

#[test]
#[ignore = "needs dosfstools and mtools"]
fn they_read_what_we_write() {
    for format in [
        "160k", "180k", "320k", "360k", "720k", "1200k", "1440k", "2880k", "3m", "32m", "200m",
    ] {
        println!("{format}");
        let scratch = with_image(&format!("{format} --label ours"));
        write_tree(&scratch);
        disk(&scratch, "put d in /").status(0);
        change_and_hand_back(&scratch);
        assert!(tool(&scratch, "mdir -i d").contains("is OURS"));
    }
}

#[test]
#[ignore = "needs dosfstools and mtools"]
fn we_read_what_they_write() {
    for maker in [
        "mformat -C -i d -f 160",
        "mformat -C -i d -f 360",
        "mformat -C -i d -f 1440",
        "mformat -C -i d -f 2880",
        "mkfs.fat -C d 1200",
        "mkfs.fat -C -S 1024 -f 1 -R 3 d 2000",
        "mkfs.fat -C -S 4096 -s 2 d 8000",
        "mkfs.fat -C -F 16 d 40000",
    ] {
        println!("{maker}");
        let scratch = Scratch::with(&[]);
        write_tree(&scratch);
        tool(&scratch, maker);
        tool(&scratch, "mcopy -s -i d in ::");
        disk(&scratch, "check d").status(0);
        disk(&scratch, "get d in ours").status(0);
        assert_same(&scratch, "ours");
        change_and_hand_back(&scratch);
    }
}

#[test]
#[ignore = "needs dosfstools and mtools"]
fn long_names_stay_valid_and_go_with_their_files() {
    let scratch = with_image("1440k");
    ["first-long-name.text", "second-long-name.text"]
        .into_iter()
        .for_each(|name| scratch.write(name, name));
    tool(
        &scratch,
        "mcopy -i d first-long-name.text second-long-name.text ::",
    );
    disk(&scratch, "rm d first-~1.tex").status(0);
    disk(&scratch, "put d first-long-name.text second~1.tex").status(0);
    assert_eq!(
        tool(&scratch, "fsck.fat -n d").lines().count(),
        2,
        "fsck.fat had remarks"
    );
    assert_eq!(tool(&scratch, "mdir -b -i d"), "::/second-long-name.text\n");
}

#[test]
#[ignore = "needs dosfstools"]
fn their_fat32_is_refused_by_name() {
    let scratch = Scratch::with(&[]);
    tool(&scratch, "mkfs.fat -C -F 32 d 40000");
    disk(&scratch, "ls d").status(1).says("FAT32");
}

#[test]
#[ignore = "needs cpmtools"]
fn cpm_images_agree_with_cpmtools() {
    for (ours, theirs) in [("cpm160", "ibmpc-514ss"), ("cpm320", "ibmpc-514ds")] {
        for they_format in [false, true] {
            println!("{ours}, formatted by them: {they_format}");
            let scratch = with_image(ours);
            if they_format {
                fs::remove_file(scratch.path("d")).unwrap();
                tool(&scratch, &format!("mkfs.cpm -f {theirs} d"));
                assert!(disk(&scratch, "info d").stdout().contains(ours));
            }
            let lengths = [0, 1, 128, 16_384, 16_385, 32_768, 40_001];
            for length in lengths {
                scratch.write(&format!("in/f{length}.txt"), numbers(length));
                tool(
                    &scratch,
                    &format!("cpmcp -f {theirs} d in/f{length}.txt 5:"),
                );
            }
            disk(&scratch, "get d 5: ours").status(0);
            assert_same(&scratch, "ours");

            disk(&scratch, "rm d 5:*").status(0);
            disk(&scratch, "put d in/. 0:").status(0);
            assert!(!tool(&scratch, &format!("fsck.cpm -n -f {theirs} d")).contains("Error"));
            fs::create_dir(scratch.path("theirs")).unwrap();
            tool(&scratch, &format!("cpmcp -f {theirs} d 0:*.* theirs"));
            assert_same(&scratch, "theirs");
        }
    }
}
