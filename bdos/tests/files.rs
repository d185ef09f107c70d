//! The kernel's searches, and its files as two machines on one folder see them.

use std::io::SeekFrom;

use dosplus_bdos::CodePage;
use dosplus_bdos::clock::FixedClock;
use dosplus_bdos::console::MemoryConsole;
use dosplus_bdos::kernel::{Cursor, Disposition, DosError, Drive, FileNo, Kernel, OpenMode, Query};
use dosplus_bdos::volume::{Attributes, HostFolder, MemoryVolume, Name, Volume};

fn kernel(volume: impl Volume + 'static) -> Kernel {
    let clock = FixedClock::new("1987-06-01T12:00:00".parse().unwrap());
    let console = Box::new(MemoryConsole::default());
    let mut kernel = Kernel::new(console, Box::new(clock), CodePage::default());
    kernel.drives.mount(Drive::C, Box::new(volume));
    kernel
}

fn open(kernel: &mut Kernel, mode: u8) -> Result<FileNo, DosError> {
    let path = kernel.drives.resolve(b"DATA")?;
    kernel.open(&path, OpenMode::from_byte(mode)?, Disposition::Existing)
}

fn rename(kernel: &mut Kernel, from: &str, to: &str) {
    let [from, to] = [from, to].map(|text| kernel.drives.resolve(text.as_bytes()).unwrap());
    kernel.rename(&from, &to).unwrap();
}

fn start_search(kernel: &mut Kernel) -> Cursor {
    let path = kernel.drives.resolve_pattern(b"*.*").unwrap();
    kernel.find_first(&path, Attributes::empty()).unwrap().1
}

/// The names and sizes that a search has still to find.
fn rest(kernel: &mut Kernel, mut cursor: Cursor) -> Vec<String> {
    let (pattern, attributes) = (Name::ANY, Attributes::empty());
    let mut found = Vec::new();
    while let Ok((entry, next)) = kernel.find_next(
        Query {
            pattern,
            attributes,
        },
        cursor,
    ) {
        found.push(format!("{} {}", entry.name, entry.size));
        cursor = next;
    }
    found
}

fn volume_with(names: &[&str]) -> MemoryVolume {
    let volume = MemoryVolume::new();
    names.iter().for_each(|name| volume.put(name, "").unwrap());
    volume
}

#[test]
fn a_search_sees_changes_however_many_others_have_begun() {
    let mut volume = volume_with(&["B", "C", "D"]);
    let kernel = &mut kernel(volume.clone());
    let cursor = start_search(kernel);
    for number in 0..300 {
        volume.put(&number.to_string(), "").unwrap();
        start_search(kernel);
        volume
            .remove(&[number.to_string().parse().unwrap()])
            .unwrap();
    }
    for gone in ["B", "C"] {
        volume.remove(&[gone.parse().unwrap()]).unwrap();
    }
    volume.put("D", "longer").unwrap();
    volume.put("A", "new").unwrap();
    assert_eq!(rest(kernel, cursor), ["D 6", "A 3"]);
    assert_eq!(rest(kernel, cursor), ["D 6", "A 3"], "a copy goes on too");
}

#[test]
fn a_search_meets_a_renamed_file_once() {
    let kernel = &mut kernel(volume_with(&["A", "B", "C"]));
    let cursor = start_search(kernel);
    rename(kernel, "A", "Z");
    rename(kernel, "B", "Y");
    assert_eq!(rest(kernel, cursor), ["Y 0", "C 0"]);
}

#[test]
fn only_the_times_that_the_guest_has_not_made_are_clamped() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("data"), "").unwrap();
    let kernel = &mut kernel(HostFolder::new(&folder).unwrap());
    kernel.clamp_times();
    let file = open(kernel, 2).unwrap();
    assert_eq!(kernel.modified(file).unwrap().ymd(), (1987, 6, 1));
    kernel.write(file, b"x").unwrap();
    kernel.close(file).unwrap();
    rename(kernel, "DATA", "NEW");
    let path = kernel.drives.resolve(b"NEW").unwrap();
    assert!(kernel.entry(&path).unwrap().modified.ymd().0 > 1987);
}

#[cfg(target_os = "linux")]
#[test]
fn locks_guard_what_another_machine_writes() {
    const READ_WRITE: u8 = 0x02;
    const EXCLUSIVE: u8 = 0x12;

    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("data"), "aaaabbbb").unwrap();
    let [one, two] = &mut [(); 2].map(|()| kernel(HostFolder::new(&folder).unwrap()));
    let first = open(one, READ_WRITE).unwrap();
    assert_eq!(one.take_from_disk(first, 8), Ok(&b"aaaabbbb"[..]));
    assert_eq!(open(two, EXCLUSIVE), Err(DosError::SharingViolation));
    let second = open(two, READ_WRITE).unwrap();

    two.set_lock(second, 0, 4, true).unwrap();
    two.write(second, b"cccc").unwrap();
    assert_eq!(
        one.set_lock(first, 3, 2, true),
        Err(DosError::LockViolation)
    );
    one.seek(first, SeekFrom::Start(0)).unwrap();
    assert_eq!(one.take_from_disk(first, 8), Err(DosError::LockViolation));
    two.set_lock(second, 0, 4, false).unwrap();
    one.set_lock(first, 0, 8, true).unwrap();
    assert_eq!(one.take_from_disk(first, 8), Ok(&b"ccccbbbb"[..]));

    // An open's locks and mode end with it, though the machine has the file open still.
    let reader = open(one, 0).unwrap();
    one.close(first).unwrap();
    two.set_lock(second, 0, 8, true).unwrap();
    two.close(second).unwrap();
    one.close(reader).unwrap();
    open(two, EXCLUSIVE).unwrap();
}

#[cfg(target_os = "linux")]
#[test]
fn an_fcb_counts_as_a_reader_until_it_writes() {
    const READ_DENYING_WRITES: u8 = 0x20;

    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("data"), "").unwrap();
    let [one, two] = &mut [(); 2].map(|()| kernel(HostFolder::new(&folder).unwrap()));
    let path = one.drives.resolve(b"DATA").unwrap();
    let (_, file) = one.fcb_open(&path, Disposition::Existing).unwrap();
    let reader = open(two, READ_DENYING_WRITES).unwrap();
    assert_eq!(one.write(file, b"x"), Err(DosError::SharingViolation));
    two.close(reader).unwrap();
    assert_eq!(one.write(file, b"x"), Ok(1));
    assert_eq!(
        open(two, READ_DENYING_WRITES),
        Err(DosError::SharingViolation)
    );
}
