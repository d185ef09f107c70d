//! Streams, whole files, and handles that are no longer good.

use std::io::{ErrorKind, Read, Seek, SeekFrom, Write};

use dosplus_fatfs::{Attributes, Error, FileSystem, Format};

use crate::support::{NOW, blank, data, path};

#[test]
fn a_stream_reads_writes_and_seeks() {
    let mut disk = blank(Format::Pc360);
    let file = disk
        .create_file(&path("A"), Attributes::empty(), NOW)
        .unwrap();
    let mut stream = disk.stream(file);
    stream.write_all(b"hello, world").unwrap();
    assert_eq!(stream.seek(SeekFrom::End(-5)).unwrap(), 7);
    stream.write_all(b"W").unwrap();
    assert!(stream.seek(SeekFrom::Current(-9)).is_err());
    assert!(stream.seek(SeekFrom::Start(1 << 32)).is_err());
    let mut rest = String::new();
    stream.read_to_string(&mut rest).unwrap();
    assert_eq!(rest, "orld");
    drop(stream);
    assert!(matches!(disk.size(file), Err(Error::NotOpen)));
    assert_eq!(disk.read_file(&path("A")).unwrap(), b"hello, World");
}

#[test]
fn a_stream_reports_a_full_disk() {
    let mut disk = blank(Format::Pc360);
    let file = disk
        .create_file(&path("A"), Attributes::empty(), NOW)
        .unwrap();
    let error = disk.stream(file).write_all(&data(1, 400_000)).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::StorageFull);
}

#[test]
fn a_whole_file_is_replaced_or_left_as_it_was() {
    let mut disk = blank(Format::Pc360);
    for bytes in [data(1, 300_000), data(2, 310_000), data(3, 10)] {
        disk.write_file(&path("A"), &bytes, NOW).unwrap();
        for name in ["A", "B"] {
            let refused = disk.write_file(&path(name), &data(4, 400_000), NOW);
            assert!(matches!(refused, Err(Error::DiskFull)));
        }
        assert_eq!(disk.read_file(&path("A")).unwrap(), bytes);
        assert_eq!(disk.list(&[]).unwrap().len(), 1);
    }
    assert_eq!(disk.check().unwrap(), []);
}

#[test]
fn the_device_comes_back_with_open_files_committed() {
    let mut disk = blank(Format::Pc360);
    let file = disk
        .create_file(&path("A"), Attributes::empty(), NOW)
        .unwrap();
    disk.write(file, 0, b"kept").unwrap();
    let mut disk = FileSystem::open(disk.into_inner().unwrap()).unwrap();
    assert_eq!(disk.read_file(&path("A")).unwrap(), b"kept");
}

#[test]
fn a_stale_or_foreign_handle_reaches_no_file() {
    let [mut disk, mut other] = [(); 2].map(|()| blank(Format::Pc360));
    let stale = disk
        .create_file(&path("A"), Attributes::empty(), NOW)
        .unwrap();
    disk.close(stale).unwrap();
    let foreign = other
        .create_file(&path("A"), Attributes::empty(), NOW)
        .unwrap();
    let next = disk
        .create_file(&path("B"), Attributes::empty(), NOW)
        .unwrap();
    for file in [stale, foreign] {
        assert!(matches!(disk.write(file, 0, b"x"), Err(Error::NotOpen)));
        assert!(matches!(disk.close(file), Err(Error::NotOpen)));
    }
    assert_eq!(disk.size(next).unwrap(), 0);
}
