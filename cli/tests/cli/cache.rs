//! The cache's folder: where it is, `dosplus cache`, and that no guest can change it.

use std::fs::{self, Permissions};
use std::os::unix::fs::{PermissionsExt, symlink};
use std::path::{Path, PathBuf};

use dosplus::volume::HostFolder;

use crate::scratch::{Ran, Scratch};

const ENTRY: &str = "0123456789abcdef.jit";

fn set_mode(path: &Path, mode: u32) {
    fs::set_permissions(path, Permissions::from_mode(mode)).unwrap();
}

/// Makes a cache with a file that has the name and mode of an entry.
fn plant(folder: &Path) {
    fs::create_dir_all(folder).unwrap();
    set_mode(folder, 0o700);
    fs::write(folder.join(ENTRY), "host code").unwrap();
    set_mode(&folder.join(ENTRY), 0o1400);
}

/// Each path under a folder, with its mode and what it holds.
fn tree(path: &Path) -> Vec<(PathBuf, u32, Option<Vec<u8>>)> {
    let metadata = path.symlink_metadata().unwrap();
    let mode = metadata.permissions().mode();
    let mut all = vec![(path.into(), mode, fs::read(path).ok())];
    if metadata.is_dir() {
        all.extend((fs::read_dir(path).unwrap()).flat_map(|it| tree(&it.unwrap().path())));
    }
    all.sort();
    all
}

/// Runs a line with the cache at a path in the drive.
fn shell(scratch: &Scratch, cache: &str, options: &[&str], line: &str) -> Ran {
    let mut command = scratch.command(&["shell", "--no-cache", "-c", line]);
    command.args(options).env("DOSPLUS_CACHE", cache);
    Ran(command.output().unwrap())
}

/// Checks that each line changes nothing, though it would if the cache were elsewhere.
fn assert_refused(prepare: impl Fn(&Scratch), cache: &str, lines: &[&str]) {
    let isolate = ["--isolate", "--keep-failed"];
    for options in [&[][..], &isolate, &["--follow-symlinks"]] {
        for line in lines {
            let scratch = Scratch::with(&[]);
            prepare(&scratch);
            let before = tree(&scratch.path(""));
            let ran = shell(&scratch, cache, options, line);
            assert_eq!(tree(&scratch.path("")), before, "{line} {options:?}");
            assert!(!ran.stderr().contains("dosplus:"), "{line} {ran:?}");
            shell(&scratch, "elsewhere", options, line);
            assert_ne!(tree(&scratch.path("")), before, "{line} {options:?}");
        }
    }
}

#[test]
fn the_folder_follows_the_environment() {
    let scratch = Scratch::with(&[]);
    let [home, xdg] = ["home", "xdg"].map(|name| scratch.path(name).display().to_string());
    let info = |values: [&str; 3]| {
        let names = ["DOSPLUS_CACHE", "XDG_CACHE_HOME", "HOME"];
        let mut command = scratch.command(&["cache", "info"]);
        Ran(command
            .envs(names.into_iter().zip(values))
            .output()
            .unwrap())
    };
    for (values, folder) in [
        (["mine", &xdg, &home], "mine".to_owned()),
        (["", &xdg, &home], format!("{xdg}/dosplus")),
        (["", "relative", &home], format!("{home}/.cache/dosplus")),
    ] {
        let expected = format!("folder   {folder}\nentries  0\nsize     0.0 MiB of 256 MiB\n");
        assert_eq!(info(values).status(0).stdout(), expected);
    }
    info(["", "", ""]).status(125).says("DOSPLUS_CACHE");
    assert_eq!(tree(&scratch.path("")).len(), 1);
}

#[test]
fn clear_empties_only_a_folder_that_would_be_used() {
    let scratch = Scratch::with(&[]);
    plant(&scratch.cache());
    let info = || scratch.run(&["cache", "info"]);
    assert!(info().stdout().contains("entries  1\n"));

    set_mode(&scratch.cache(), 0o777);
    info().status(125).says("others can write");
    scratch.run(&["cache", "clear"]).status(125);
    assert!(scratch.cache().join(ENTRY).exists());

    set_mode(&scratch.cache(), 0o700);
    scratch.run(&["cache", "clear"]).status(0);
    assert!(info().stdout().contains("entries  0\n"));
}

#[test]
fn a_guest_cannot_change_the_folder_or_the_way_to_it() {
    let prepare = |scratch: &Scratch| {
        scratch.write("real/cache/notes", "mine");
        scratch.write("file", "the guest's");
        for (link, target) in [
            ("way", "real"),
            ("door", "real/cache"),
            ("notes", "real/cache/notes"),
            ("dangling", "real/cache/new"),
        ] {
            symlink(target, scratch.path(link)).unwrap();
        }
    };
    let lines = [
        r"echo x >real\cache\new",
        r"echo x >>real\cache\notes",
        r"copy file real\cache\notes",
        r"move file real\cache",
        r"move real\cache\notes taken",
        r"del real\cache\notes",
        r"attrib +r real\cache\notes",
        r"md real\cache\new",
        r"move real\cache real\other",
        r"move real other",
        r"move way other",
        r"echo x >door\new",
        r"echo x >notes",
        r"echo x >dangling",
    ];
    assert_refused(prepare, "way/cache", &lines);
    assert_refused(prepare, ".", &["echo x >new", "del file"]);
}

#[test]
fn a_guest_cannot_supply_a_folder_that_is_missing() {
    let prepare = |scratch: &Scratch| scratch.write("mine/cache/forged", "");
    assert_refused(prepare, "new", &["md new", "echo x >new", "move mine new"]);
    assert_refused(prepare, "new/cache", &["echo x >new", "move mine new"]);
}

#[test]
fn a_guest_can_work_beside_the_folder() {
    for options in [&[][..], &["--isolate"]] {
        let scratch = Scratch::with(&[]);
        scratch.write(
            "go.bat",
            "md out\nmd out\\cache\necho x>out\\a\nren out\\a b",
        );
        shell(&scratch, "out/cache", options, "go").status(0);
        assert!(scratch.has("out/b") && !scratch.has("out/cache"));
    }
}

#[test]
fn the_entries_of_any_other_cache_are_out_of_reach_too() {
    for options in [&[][..], &["--isolate", "--keep-failed"]] {
        let scratch = Scratch::with(&[]);
        plant(&scratch.path("other"));
        symlink(format!("other/{ENTRY}"), scratch.path("soft")).unwrap();
        fs::hard_link(scratch.path("other").join(ENTRY), scratch.path("hard")).unwrap();
        scratch.write(
            "go.bat",
            "attrib -r %1\necho x>>%1\necho x>%1\nren %1 *.old\ndel %1",
        );
        let before = tree(&scratch.path(""));
        let entry = format!("other/{ENTRY}");
        let alias = HostFolder::new(scratch.path(""))
            .unwrap()
            .locate(entry)
            .unwrap()[1];
        for name in ["soft", "hard", &format!(r"other\{alias}")] {
            shell(&scratch, "elsewhere", options, &format!("go {name}"));
            assert_eq!(tree(&scratch.path("")), before, "{name} {options:?}");
        }
    }
}
