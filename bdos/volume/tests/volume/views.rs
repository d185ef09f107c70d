//! The text view, and the bounds on a layer.

use dosplus_volume::{Error, Layer, MemoryVolume, TextView};

use super::*;

fn text_view(name: &str, bytes: &[u8]) -> (MemoryVolume, TextView) {
    let files = MemoryVolume::new();
    files.put(name, bytes).unwrap();
    (
        files.clone(),
        TextView::new(Box::new(files), |path| path[0].extension() == b"C"),
    )
}

#[test]
fn only_bare_line_feeds_of_chosen_text_files_are_converted() {
    for (name, stored, shown) in [
        ("A.C", &b"\na\r\nb\nc"[..], &b"\r\na\r\nb\r\nc"[..]),
        ("A.H", b"a\n", b"a\n"),
        ("A.C", b"a\n\0", b"a\n\0"),
    ] {
        let (files, mut view) = text_view(name, stored);
        assert_eq!(read(&mut view, &path(name)).unwrap(), shown);
        assert_eq!(
            view.list(&[], Name::ANY).unwrap()[0].size as usize,
            shown.len()
        );
        assert_eq!(files.get(name).unwrap(), stored);
    }
}

#[test]
fn a_write_lands_where_the_guest_meant_it() {
    let (files, mut view) = text_view("A.C", b"a\nb\n");
    let file = view.open(&path("A.C"), Access::ReadWrite).unwrap();
    view.write(file, 6, b"c\n").unwrap();
    view.close(file, NOW).unwrap();
    assert_eq!(files.get("A.C").unwrap(), b"a\r\nb\r\nc\n");
    assert_eq!(read(&mut view, &path("A.C")).unwrap(), b"a\r\nb\r\nc\n");
}

#[test]
fn a_layer_holds_large_files_and_then_fills_up() {
    let mut files = MemoryVolume::new();
    let (mut layer, changes) = Layer::new(Box::new(files.clone()));
    let file = layer
        .create(&path("BIG"), Attributes::empty(), NOW)
        .unwrap();
    layer.write(file, 0, b"head").unwrap();
    layer.write(file, 9 << 20, b"tail").unwrap();
    assert_eq!(layer.write(file, 1 << 30, b"flood"), Ok(0));
    assert_eq!(layer.set_size(file, u32::MAX), Err(Error::DiskFull));
    layer.close(file, NOW).unwrap();
    changes.apply(&mut files).unwrap();
    let big = files.get("BIG").unwrap();
    assert!(big.starts_with(b"head") && big[9 << 20..] == *b"tail");
}

#[test]
fn opening_for_writing_is_not_writing() {
    let files = MemoryVolume::new();
    files.put("A", "x").unwrap();
    let (mut layer, changes) = Layer::new(Box::new(files));
    let file = layer.open(&path("A"), Access::ReadWrite).unwrap();
    layer.close(file, NOW).unwrap();
    assert!(changes.is_empty());
}
