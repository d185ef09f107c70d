//! A file that is replaced on an image is the old or the new, whichever write is the last.

use std::io;
use std::sync::{Arc, Mutex};

use dosplus_volume::image::fatfs::{BlockDevice, FileSystem, Format};
use dosplus_volume::image::{CpmLayout, CpmVolume, FatVolume};
use dosplus_volume::{Error, Layer, Stamp};

use super::*;

/// An image that takes only so many more writes, as if its process were then killed.
#[derive(Clone)]
struct Mortal(Arc<Mutex<(Vec<u8>, usize)>>);

impl Mortal {
    fn new(image: &[u8], writes: usize) -> Self {
        Self(Arc::new(Mutex::new((image.to_vec(), writes))))
    }

    fn bytes(&self) -> Vec<u8> {
        self.0.lock().unwrap().0.clone()
    }
}

impl BlockDevice for Mortal {
    fn read_at(&mut self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        self.0.lock().unwrap().0.read_at(offset, buffer)
    }

    fn write_at(&mut self, offset: u64, data: &[u8]) -> io::Result<()> {
        let (image, left) = &mut *self.0.lock().unwrap();
        *left = left.checked_sub(1).ok_or(io::ErrorKind::Other)?;
        image.write_at(offset, data)
    }

    fn size(&mut self) -> io::Result<u64> {
        self.0.lock().unwrap().0.size()
    }
}

fn fat(device: Mortal) -> Box<dyn Volume> {
    Box::new(FatVolume::new(FileSystem::open(device).unwrap()))
}

fn eight_inch() -> CpmLayout {
    let mut all = CpmLayout::ALL.iter();
    all.find(|(_, name)| *name == "ibm-3740").unwrap().0
}

fn cpm(device: Mortal) -> Box<dyn Volume> {
    Box::new(CpmVolume::open_with(device, eight_inch()).unwrap())
}

fn blank_fat() -> Vec<u8> {
    let disk = FileSystem::create(Vec::new(), Format::Pc160).unwrap();
    disk.into_inner().unwrap()
}

#[test]
fn a_kill_at_any_write_leaves_the_old_file_or_the_new() {
    let (old, new, name) = ([1; 20_000], [2; 17_000], path("LON~ZRO6.C"));
    let mut blank_cpm = Vec::new();
    CpmVolume::create_with(&mut blank_cpm, eight_inch()).unwrap();
    for (blank, mount) in [(blank_fat(), fat as fn(_) -> _), (blank_cpm, cpm)] {
        let device = Mortal::new(&blank, usize::MAX);
        let mut volume = mount(device.clone());
        let has_long_names = (volume.long_names()).map(|it| it.reserve(&[], "long_name.c"));
        write(&mut *volume, &name, &old).unwrap();
        write(&mut *volume, &path("OTHER"), b"other").unwrap();
        let image = device.bytes();
        for writes in 0.. {
            let (device, stamp) = (Mortal::new(&image, writes), Stamp::Written(NOW));
            let outcome =
                mount(device.clone()).replace(&name, &mut &new[..], Attributes::empty(), stamp);
            let mut left = mount(Mortal::new(&device.bytes(), 0));
            let found = read(&mut *left, &name).unwrap();
            assert!(found == new || found == old && outcome.is_err(), "{writes}");
            assert_eq!(read(&mut *left, &path("OTHER")).unwrap(), b"other");
            let long = left.long_names().and_then(|it| it.long_name(&name));
            assert_eq!(long.is_some(), has_long_names.is_some());
            if outcome.is_ok() {
                assert!(writes > 3);
                break;
            }
        }
    }
}

#[test]
fn a_layer_over_a_full_disk_needs_no_room_for_both() {
    let device = Mortal::new(&blank_fat(), usize::MAX);
    write(&mut *fat(device.clone()), &path("A"), &[1; 100_000]).unwrap();
    let (mut layer, changes) = Layer::new(fat(device.clone()));
    write(&mut layer, &path("A"), &[2; 110_000]).unwrap();
    let file = layer.create(&path("B"), Attributes::empty(), NOW).unwrap();
    assert!(layer.write(file, 0, &[3; 60_000]).unwrap() < 60_000);
    layer.close(file, NOW).unwrap();
    layer.remove(&path("B")).unwrap();
    changes.apply(&mut *fat(device.clone())).unwrap();
    assert!(read(&mut *fat(device), &path("A")).unwrap() == [2; 110_000]);
}

#[test]
fn what_no_longer_fits_changes_nothing() {
    let device = Mortal::new(&blank_fat(), usize::MAX);
    write(&mut *fat(device.clone()), &path("A"), b"old").unwrap();
    let (mut layer, changes) = Layer::new(fat(device.clone()));
    write(&mut layer, &path("A"), b"new").unwrap();
    write(&mut layer, &path("B"), &[2; 100_000]).unwrap();
    let mut volume = fat(device);
    write(&mut *volume, &path("THEIRS"), &[3; 100_000]).unwrap();
    let error = changes.apply(&mut *volume).unwrap_err();
    assert_eq!((error.cause, error.undone), (Error::DiskFull, true));
    assert_eq!(names(&mut *volume, ""), ["A", "THEIRS"]);
    assert_eq!(read(&mut *volume, &path("A")).unwrap(), b"old");
}
