//! A drive on which times cannot be set, as on a host's file that is another user's.

use dosplus::volume::{
    Access, Attributes, Entry, FileId, MemoryVolume, Name, Result, Timestamp, Volume,
};

use super::setup;

struct Timeless(MemoryVolume);

macro_rules! forward {
    ($($name:ident($($argument:ident: $kind:ty),*) -> $result:ty;)*) => {
        $(fn $name(&mut self, $($argument: $kind),*) -> Result<$result> {
            self.0.$name($($argument),*)
        })*
    };
}

impl Volume for Timeless {
    forward! {
        entry(path: &[Name]) -> Entry;
        list(dir: &[Name], pattern: Name) -> Vec<Entry>;
        open(path: &[Name], access: Access) -> FileId;
        read(file: FileId, offset: u32, buffer: &mut [u8]) -> usize;
        size(file: FileId) -> u32;
        modified(file: FileId) -> Timestamp;
        close(file: FileId, now: Timestamp) -> ();
        create(path: &[Name], attributes: Attributes, now: Timestamp) -> FileId;
        write(file: FileId, offset: u32, bytes: &[u8]) -> usize;
        remove(path: &[Name]) -> ();
    }
}

#[test]
fn copy_keeps_a_file_whose_time_it_cannot_set() {
    let disk = MemoryVolume::new();
    let run = setup()
        .file("A", "new")
        .configure(|builder| builder.drive('D', Timeless(disk.clone())))
        .line("copy a d:")
        .gives(0, "        1 File(s) copied\n");
    assert!(run.complaints().contains("cannot set the time"));
    assert_eq!(disk.get("A").unwrap(), b"new");
}
