//! What only a host folder has: spellings, aliases, links and other writers.

use std::fs;
use std::os::unix::fs::symlink;

use dosplus_volume::{Error, HostFolder, LongNames, Obstacle, Sharing, Uses};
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

#[test]
fn a_long_name_is_found_as_spelt_and_then_in_any_case() {
    let (_scratch, mut volume) = folder(&["Dir/long_name.c", "Dir/Long_Name.c"]);
    let dir = path("DIR");
    for (asked, found) in [
        ("Long_Name.c", "Long_Name.c"),
        ("LONG_NAME.C", "long_name.c"),
    ] {
        let file = [dir[0], volume.short_name(&dir, asked).unwrap()];
        assert_eq!(volume.long_name(&file).unwrap(), found);
    }
    assert_eq!(volume.short_name(&dir, "long_name.h"), None);
}

#[test]
fn a_new_file_gets_the_name_that_was_reserved() {
    let (scratch, mut volume) = folder(&[]);
    for long in ["Game engine.obj", "Main.obj"] {
        let name = volume.reserve(&[], long).unwrap();
        write(&mut volume, &[name], b"x").unwrap();
        assert!(scratch.path().join(long).exists());
        assert_eq!(volume.locate(long).unwrap(), [name]);
    }
    for bad in ["..", "../out", "a*", ""] {
        assert_eq!(volume.reserve(&[], bad), None);
    }
}

#[test]
fn a_name_with_a_space_is_listed_as_the_guest_made_it() {
    let (scratch, mut volume) = folder(&["z"]);
    write(&mut volume, &[Name::from_parts(b"READ ME", b"TXT")], b"x").unwrap();
    assert!(scratch.path().join("read me.txt").exists());
    assert_eq!(names(&mut volume, ""), ["READ ME.TXT", "Z"]);
}

#[test]
fn a_link_that_was_not_followed_is_reported() {
    let (scratch, mut volume) = folder(&[]);
    symlink(scratch.path(), scratch.path().join("tools")).unwrap();
    assert!(!volume.is_dir(&path("MISSING")));
    assert_eq!(volume.take_obstacle(), None);
    assert!(!volume.is_dir(&path("TOOLS")));
    let link = Obstacle::Link(scratch.path().join("tools"));
    assert_eq!(volume.take_obstacle(), Some(link));
}

#[cfg(target_os = "linux")]
#[test]
fn denials_hold_between_volumes_but_not_between_readers() {
    let (_scratch, volume) = folder(&["a"]);
    let open = |uses: Uses, denies| {
        let mut volume = volume.clone();
        let access = match uses.contains(Uses::WRITE) {
            true => Access::ReadWrite,
            false => Access::Read,
        };
        let file = volume.open(&path("A"), access).unwrap();
        volume.claim(file, uses, denies).map(|_| volume)
    };
    let readers = [(); 2].map(|()| open(Uses::READ, Uses::all()).unwrap());
    assert_eq!(open(Uses::WRITE, Uses::empty()).err(), Some(Error::Locked));
    drop(readers);

    let _writer = open(Uses::all(), Uses::all()).unwrap();
    assert_eq!(open(Uses::READ, Uses::empty()).err(), Some(Error::Locked));
    let mut other = volume.clone();
    assert_eq!(write(&mut other, &path("A"), b""), Err(Error::Locked));
    assert_eq!(other.remove(&path("A")), Err(Error::Locked));
    assert_eq!(other.rename(&path("A"), &path("B")), Err(Error::Locked));
    assert_eq!(read(&mut other, &path("A")).unwrap(), b"a");
}
