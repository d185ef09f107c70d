//! INT 21h's calls on files, directories and drives.

use std::cell::RefCell;
use std::io;
use std::rc::Rc;

use dosplus::Builder;
use dosplus::console::StreamConsole;
use dosplus::volume::MemoryVolume;
use dosplus::volume::image::FatVolume;
use dosplus::volume::image::fatfs::{FileSystem, Format};

use crate::harness::{Setup, check};

pub(crate) fn with_floppy(builder: Builder) -> Builder {
    let disk = FileSystem::create(Vec::new(), Format::Pc360).unwrap();
    builder.drive('A', FatVolume::new(disk))
}

#[test]
fn handles() {
    let run = check("dos/handles.com");
    assert_eq!(run.disk.get("LONGFILE.TEX").unwrap(), b"012345xy");
}

#[test]
fn directories_attributes_and_times() {
    let setup = Setup::with(&["dos/dirs.com"]).configure(|b| b.drive('D', MemoryVolume::new()));
    let run = setup.run("DIRS").passes();
    assert_eq!(run.disk.get("SUB/B.TXT").unwrap(), b"abcdef");
}

#[test]
fn searches() {
    let files = ["SUB/A.C", "SUB/AB.C", "SUB/B", "SUB/DIR/X"];
    let setup = files
        .iter()
        .fold(Setup::with(&["dos/find.com"]), |setup, path| {
            setup.file(path, "abc")
        });
    setup.run("FIND").passes();
}

#[test]
fn sharing_locks_and_new_files() {
    check("dos/sharing.com");
}

#[test]
fn fcb_records() {
    let run = check("dos/fcb.com");
    assert_eq!(run.output(), "bbok\r\n");
    assert_eq!(run.disk.get("OPEN.DAT").unwrap(), b"bbb");
}

#[test]
fn fcb_names_and_labels() {
    Setup::with(&["dos/fcbnames.com"])
        .configure(with_floppy)
        .run("FCBNAMES")
        .passes();
}

#[test]
fn drives_tables_and_the_absent_network() {
    Setup::with(&["dos/drives.com"])
        .configure(with_floppy)
        .run("DRIVES")
        .passes();
}

#[test]
fn critical_errors_retry_fail_ignore_and_abort() {
    let locked = MemoryVolume::new();
    locked.put("F", "kept").unwrap();
    let setup = Setup::with(&["dos/critical.com"]);
    let run = setup
        .configure(|b| b.drive('A', locked.clone()).read_only('A'))
        .run("CRITICAL");
    assert_eq!((run.output().as_str(), run.result.unwrap()), ("ok", 1));
    assert_eq!(locked.get("F").unwrap(), b"kept");
}

#[test]
fn the_commit_flag_stores_each_write() {
    /// Notes what the drive holds when the program prints.
    struct Witness(MemoryVolume, Rc<RefCell<Vec<Vec<u8>>>>);

    impl io::Write for Witness {
        fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
            *self.1.borrow_mut() = ["LAZY", "EAGER"]
                .map(|name| self.0.get(name).unwrap())
                .into();
            Ok(bytes.len())
        }

        fn flush(&mut self) -> io::Result<()> {
            Ok(())
        }
    }

    let (disk, seen) = (MemoryVolume::new(), Rc::default());
    let console = StreamConsole::new(io::sink(), Witness(disk.clone(), Rc::clone(&seen)));
    let setup = Setup::with(&["dos/commit.com"]).configure(|b| b.drive('D', disk));
    assert_eq!(setup.on(console).run("COMMIT", "").unwrap().code, 0);
    assert_eq!(*seen.borrow(), [&b""[..], b"new"]);
}

#[test]
fn one_label_true_find_blocks_and_fcbs_known_by_their_tokens() {
    let setup = Setup::with(&["dos/places.com"]).configure(with_floppy);
    setup.run("PLACES").passes();
}
