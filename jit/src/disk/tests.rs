use std::fs::{self, File, Permissions};
use std::io::Read;
use std::os::unix::fs::{PermissionsExt, chown, symlink};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use rustix::fs::{CWD, FileType, Mode, mknodat};
use rustix::process::geteuid;
use tempfile::TempDir;

use super::DiskCache;

const BLOCK: usize = 4096;

fn scratch() -> (TempDir, DiskCache) {
    let home = tempfile::tempdir().unwrap();
    let cache = DiskCache::new(home.path().join("above/cache"));
    (home, cache)
}

fn file(cache: &DiskCache, name: u64, extension: &str) -> PathBuf {
    cache.path().join(format!("{name:016x}.{extension}"))
}

fn read(cache: &DiskCache, name: u64) -> Option<Vec<u8>> {
    let mut bytes = Vec::new();
    cache.open(name)?.read_to_end(&mut bytes).unwrap();
    Some(bytes)
}

fn set_mode(path: &Path, mode: u32) {
    fs::set_permissions(path, Permissions::from_mode(mode)).unwrap();
}

fn backdate(path: &Path, days: u64) {
    let time = SystemTime::now() - Duration::from_secs(days * 86_400);
    File::open(path).unwrap().set_modified(time).unwrap();
}

#[test]
fn the_folder_is_made_for_the_first_entry_and_is_private() {
    let (home, cache) = scratch();
    assert_eq!(read(&cache, 1), None);
    assert_eq!(cache.usage().unwrap().entries, 0);
    cache.clear().unwrap();
    assert!(!home.path().join("above").exists());

    cache.replace(1, &[b"one ", b"", b"two"]);
    assert_eq!(read(&cache, 1).unwrap(), b"one two");
    let mode = |path: &Path| path.metadata().unwrap().permissions().mode() & 0o7777;
    assert_eq!(mode(cache.path()), 0o700);
    assert_eq!(mode(&file(&cache, 1, "jit")), 0o1400);
}

#[test]
fn a_reader_keeps_the_entry_that_it_opened() {
    let (_home, cache) = scratch();
    cache.replace(1, &[b"old"]);
    let old = cache.open(1).unwrap();
    cache.replace(1, &[b"newer"]);
    assert_eq!(std::io::read_to_string(old).unwrap(), "old");
    assert_eq!(read(&cache, 1).unwrap(), b"newer");
    assert_eq!(cache.usage().unwrap().bytes, BLOCK as u64);
}

#[test]
fn writers_side_by_side_never_show_part_of_an_entry() {
    let (_home, cache) = scratch();
    cache.replace(1, &[&[0; 3 * BLOCK]]);
    std::thread::scope(|scope| {
        for byte in 1..=4 {
            let cache = &cache;
            scope.spawn(move || {
                for _ in 0..200 {
                    cache.replace(1, &[&[byte; BLOCK], &[byte; 2 * BLOCK]]);
                    let seen = read(cache, 1).unwrap();
                    assert!(seen == [seen[0]; 3 * BLOCK]);
                }
            });
        }
    });
}

#[test]
fn a_folder_that_others_control_is_neither_read_nor_written() {
    let is_ignored = |cache: &DiskCache, why| {
        cache.replace(2, &[b"two"]);
        assert!(read(cache, 1).is_none() && !file(cache, 2, "jit").exists());
        assert!(cache.usage().unwrap_err().to_string().contains(why));
        assert!(cache.clear().is_err());
    };
    let (home, cache) = scratch();
    cache.replace(1, &[b"one"]);
    for mode in [0o770, 0o702, 0o1777] {
        set_mode(cache.path(), mode);
        is_ignored(&cache, "others can write");
    }
    set_mode(cache.path(), 0o755);
    assert!(read(&cache, 1).is_some());

    symlink(cache.path(), home.path().join("link")).unwrap();
    is_ignored(&DiskCache::new(home.path().join("link")), "a link");
    if geteuid().is_root() {
        chown(cache.path(), Some(1), None).unwrap();
        is_ignored(&cache, "another user");
        DiskCache::new(cache.path().join("below")).replace(1, &[b"one"]);
        assert!(!cache.path().join("below").exists());
    }
}

#[test]
fn a_file_that_the_cache_did_not_make_is_ignored_and_replaced() {
    let (_home, cache) = scratch();
    let (entry, other) = (file(&cache, 1, "jit"), file(&cache, 2, "jit"));
    let spoil: [&dyn Fn(); 5] = [
        &|| set_mode(&entry, 0o400),
        &|| set_mode(&entry, 0o1422),
        &|| {
            fs::rename(&entry, &other).unwrap();
            symlink(&other, &entry).unwrap();
        },
        &|| {
            fs::remove_file(&entry).unwrap();
            mknodat(CWD, &entry, FileType::Fifo, Mode::SVTX | Mode::RUSR, 0).unwrap();
        },
        &|| chown(&entry, Some(1), None).unwrap(),
    ];
    for spoil in &spoil[..if geteuid().is_root() { 5 } else { 4 }] {
        cache.replace(1, &[b"one"]);
        assert!(read(&cache, 1).is_some());
        spoil();
        assert_eq!(read(&cache, 1), None);
    }
}

#[test]
fn the_limit_holds_and_what_was_used_last_stays() {
    let (_home, cache) = scratch();
    let cache = cache.limit(16 * BLOCK as u64);
    for name in 0..8 {
        cache.replace(name, &[&[0; 2 * BLOCK]]);
        backdate(&file(&cache, name, "jit"), 20 - name);
    }
    assert!(read(&cache, 0).is_some());
    cache.replace(8, &[&[0; 2 * BLOCK]]);
    let kept = (0..9).filter(|&name| file(&cache, name, "jit").exists());
    assert!(kept.eq([0, 4, 5, 6, 7, 8]));

    for name in 9..60 {
        if name % 10 == 0 {
            fs::remove_file(cache.path().join("ledger.jit")).unwrap();
        }
        cache.replace(name, &[&vec![0; name as usize * 1000]]);
        let usage = cache.usage().unwrap();
        assert!(read(&cache, name).is_some() && usage.bytes <= usage.limit);
    }
    cache.replace(60, &[&[0; 16 * BLOCK + 1]]);
    assert!(read(&cache, 60).is_none() && read(&cache, 59).is_some());
}

#[test]
fn a_draft_is_respected_until_it_is_abandoned() {
    let (_home, cache) = scratch();
    let cache = cache.limit(4 * BLOCK as u64);
    cache.replace(0, &[]);
    let drafts = [1, 2].map(|name| file(&cache, name, "new"));
    for draft in &drafts {
        fs::write(draft, "half").unwrap();
    }
    cache.replace(1, &[b"one"]);
    assert_eq!(read(&cache, 1), None);

    drafts.iter().for_each(|draft| backdate(draft, 1));
    cache.replace(1, &[b"one"]);
    assert_eq!(read(&cache, 1).unwrap(), b"one");
    cache.replace(3, &[&[0; 2 * BLOCK]]);
    assert!(!drafts[1].exists());
}

#[test]
fn clearing_leaves_other_files() {
    let (_home, cache) = scratch();
    cache.replace(1, &[b"one"]);
    fs::write(file(&cache, 2, "new"), "half").unwrap();
    let others = [file(&cache, 3, "txt"), cache.path().join("notes.jit")];
    for other in &others {
        fs::write(other, "mine").unwrap();
    }
    assert_eq!(cache.usage().unwrap().entries, 1);
    cache.clear().unwrap();
    assert_eq!(fs::read_dir(cache.path()).unwrap().count(), 2);
    assert!(others.iter().all(|other| other.exists()));
}
