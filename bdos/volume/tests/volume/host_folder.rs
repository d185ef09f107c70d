//! What only a host folder has: spellings, aliases, links and other writers.

use std::fs;
use std::os::unix::fs::symlink;

use dosplus_volume::{Error, HostFolder};
use tempfile::TempDir;

use super::*;

/// A folder of files that each hold their own name.
fn folder(files: &[&str]) -> (TempDir, HostFolder) {
    let scratch = tempfile::tempdir().unwrap();
    for file in files {
        let host = scratch.path().join(file);
        fs::create_dir_all(host.parent().unwrap()).unwrap();
        fs::write(host, file).unwrap();
    }
    let volume = HostFolder::new(&scratch).unwrap();
    (scratch, volume)
}

#[test]
fn names_match_in_any_case_and_keep_their_spelling() {
    let (scratch, mut volume) = folder(&["Src/Main.c"]);
    write(&mut volume, &path("SRC/MAIN.C"), b"new").unwrap();
    write(&mut volume, &path("SRC/MAIN.OBJ"), b"").unwrap();
    write(
        &mut volume.clone().upper_case(true),
        &path("SRC/MAIN.MAP"),
        b"",
    )
    .unwrap();
    let entries = fs::read_dir(scratch.path().join("Src")).unwrap();
    let mut hosts: Vec<_> = entries.map(|entry| entry.unwrap().file_name()).collect();
    hosts.sort();
    assert_eq!(hosts, ["MAIN.MAP", "Main.c", "main.obj"]);
}

#[test]
fn every_file_has_a_name_of_its_own() {
    let hosts = [
        "a long name.html",
        "a long name.htm",
        "größe.c",
        ".profile",
        "x.tar.gz",
        "long dir/f",
    ];
    let (_scratch, mut volume) = folder(&hosts);
    for host in hosts {
        let path = volume.locate(host).unwrap();
        assert_eq!(read(&mut volume, &path).unwrap(), host.as_bytes());
        assert!(names(&mut volume, "").contains(&path[0].to_string()));
    }
}

#[test]
fn a_name_from_the_code_page_opens_again() {
    let (scratch, mut volume) = folder(&[]);
    let name = [Name::parse(b"CAF\x90.TXT").unwrap()];
    write(&mut volume, &name, b"x").unwrap();
    assert!(scratch.path().join("café.txt").exists());
    assert_eq!(read(&mut volume, &name).unwrap(), b"x");
}

#[test]
fn links_lead_out_only_on_request() {
    let (scratch, _) = folder(&["outside/secret", "drive/own"]);
    let drive = scratch.path().join("drive");
    symlink("own", drive.join("inner")).unwrap();
    symlink("../outside/secret", drive.join("file")).unwrap();
    symlink(scratch.path().join("outside"), drive.join("dir")).unwrap();
    symlink("../outside/new", drive.join("broken")).unwrap();
    let mut volume = HostFolder::new(&drive).unwrap();
    assert_eq!(names(&mut volume, ""), ["INNER", "OWN"]);
    for escape in ["FILE", "DIR/SECRET", "DIR/NEW", "BROKEN"].map(path) {
        assert!(read(&mut volume, &escape).is_err());
        assert!(write(&mut volume, &escape, b"x").is_err());
        assert!(volume.rename(&path("OWN"), &escape).is_err());
    }
    assert_eq!(
        fs::read_dir(scratch.path().join("outside"))
            .unwrap()
            .count(),
        1
    );

    let mut volume = volume.follow_symlinks(true);
    assert_eq!(read(&mut volume, &path("FILE")).unwrap(), b"outside/secret");
    write(&mut volume, &path("DIR/NEW"), b"x").unwrap();
    assert_eq!(names(&mut volume, "DIR"), ["NEW", "SECRET"]);
}

#[test]
fn a_time_that_is_set_survives_writing_and_closing() {
    let (scratch, mut volume) = folder(&["a"]);
    let time = Timestamp::new((1987, 6, 1), (12, 0, 0));
    let file = volume.open(&path("A"), Access::ReadWrite).unwrap();
    volume.set_modified(file, time).unwrap();
    volume.write(file, 0, b"later").unwrap();
    volume.close(file, NOW).unwrap();
    assert_eq!(
        HostFolder::new(&scratch)
            .unwrap()
            .entry(&path("A"))
            .unwrap()
            .modified,
        time
    );
}

#[test]
fn guest_times_are_shown_but_not_stored() {
    let (scratch, volume) = folder(&[]);
    let mut volume = volume.guest_times(true);
    write(&mut volume, &path("A"), b"x").unwrap();
    assert_eq!(volume.entry(&path("A")).unwrap().modified, NOW);
    assert_ne!(
        HostFolder::new(&scratch)
            .unwrap()
            .entry(&path("A"))
            .unwrap()
            .modified,
        NOW
    );
}

/// Enough rounds for the directory to go from being read again to being watched.
#[test]
fn another_writer_is_seen_at_once() {
    let (scratch, mut volume) = folder(&["Dir/keep"]);
    for round in 0..400 {
        let (host, name) = (
            format!("Dir/Mix{round}.c"),
            path(&format!("DIR/MIX{round}.C")),
        );
        assert_eq!(read(&mut volume, &name), Err(Error::FileNotFound));
        fs::write(scratch.path().join(&host), "x").unwrap();
        assert_eq!(read(&mut volume, &name).unwrap(), b"x");
    }
    fs::remove_file(scratch.path().join("Dir/Mix7.c")).unwrap();
    fs::rename(scratch.path().join("Dir"), scratch.path().join("dIR")).unwrap();
    assert_eq!(names(&mut volume, "DIR").len(), 400);
}
