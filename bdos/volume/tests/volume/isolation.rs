//! A run through a private layer leaves what a plain run leaves, or else nothing.

use std::collections::BTreeMap;
use std::fs::{self, File, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt, chown, symlink};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use dosplus_volume::image::fatfs::{FileSystem, Format, ImageFile};
use dosplus_volume::image::{CpmFormat, CpmVolume, Hints, Image, Medium};
use dosplus_volume::{Changes, Error, HostFolder, Layer, LongNames};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use tempfile::TempDir;

use super::script::{play, steps};
use super::*;

/// The names of [`furnished`], with those that are free.
const PATHS: &[&str] = &[
    "A",
    "B",
    "SECRET",
    "TWIN",
    "LINK",
    "MIXED.C",
    "LON~ZRO6.C",
    "D",
    "D/A",
    "D/TWIN",
    "D/E",
    "E",
    "E/A",
    "DOOR",
    "DOOR/A",
];

/// A folder with all that a copy would lose.
fn furnished() -> TempDir {
    let scratch = tempfile::tempdir().unwrap();
    let at = |name: &str| scratch.path().join(name);
    fs::create_dir(at("d")).unwrap();
    let files = ["a", "secret", "twin", "Mixed.c", "long_name.c", "d/a"];
    for (name, mode) in files
        .into_iter()
        .zip([0o664, 0o600, 0o644, 0o755, 0o444, 0o640])
    {
        fs::write(at(name), name).unwrap();
        let time = SystemTime::UNIX_EPOCH + Duration::new(1_000_000_001, mode);
        File::open(at(name)).unwrap().set_modified(time).unwrap();
        fs::set_permissions(at(name), Permissions::from_mode(mode)).unwrap();
    }
    if fs::metadata(at("a")).unwrap().uid() == 0 {
        chown(at("secret"), Some(4321), Some(8765)).unwrap();
    }
    fs::hard_link(at("twin"), at("d/twin")).unwrap();
    symlink("d/a", at("link")).unwrap();
    symlink("d", at("door")).unwrap();
    scratch
}

/// All that the host knows of each path. Times since 2002 are only said to be new.
fn survey(root: &Path) -> BTreeMap<PathBuf, String> {
    let (mut facts, mut dirs) = (BTreeMap::new(), vec![root.to_owned()]);
    while let Some(dir) = dirs.pop() {
        for entry in fs::read_dir(dir).unwrap() {
            let path = entry.unwrap().path();
            let it = fs::symlink_metadata(&path).unwrap();
            let time = Some((it.mtime(), it.mtime_nsec())).filter(|time| time.0 < 1_010_000_000);
            let body = match fs::read_link(&path) {
                Ok(target) => format!("-> {target:?}"),
                Err(_) if it.is_dir() => String::new(),
                Err(_) => format!("{:?} {} {time:?}", fs::read(&path).unwrap(), it.nlink()),
            };
            dirs.extend(it.is_dir().then(|| path.clone()));
            let text = format!("{:o} {}:{} {body}", it.mode(), it.uid(), it.gid());
            facts.insert(path.strip_prefix(root).unwrap().into(), text);
        }
    }
    facts
}

fn folder(scratch: &TempDir) -> HostFolder {
    HostFolder::new(scratch).unwrap()
}

fn layered(scratch: &TempDir) -> (Layer, Changes) {
    Layer::new(Box::new(folder(scratch)))
}

/// Makes an image with two files, one of them with a long name where that can be.
fn image(file: &Path, cpm: bool) -> PathBuf {
    let blank = ImageFile::create(file, false).unwrap();
    match cpm {
        true => drop(CpmVolume::create(blank, CpmFormat::Single).unwrap()),
        false => drop(FileSystem::create(blank, Format::Pc160).unwrap()),
    }
    fs::set_permissions(file, Permissions::from_mode(0o640)).unwrap();
    let mut volume = mount(&medium(file));
    volume.long_names().map(|it| it.reserve(&[], "long_name.c"));
    for name in ["A", "LON~ZRO6.C"] {
        write(&mut *volume, &path(name), name.as_bytes()).unwrap();
    }
    file.into()
}

fn medium(file: &Path) -> Medium {
    Medium::open(file, Access::ReadWrite).unwrap()
}

fn mount(medium: &Medium) -> Box<dyn Volume> {
    Image::open(medium, &Hints::default())
        .unwrap()
        .into_volume()
}

/// Each path with its attributes, long name and bytes.
fn contents(volume: &mut dyn Volume, dir: &[Name]) -> BTreeMap<Vec<Name>, String> {
    let mut all = BTreeMap::new();
    for entry in volume.list(dir, Name::ANY).unwrap() {
        let path = [dir, &[entry.name]].concat();
        if entry.is_dir() {
            all.extend(contents(volume, &path));
        }
        let long = volume.long_names().unwrap().long_name(&path);
        let facts = format!("{:?} {long:?} {:?}", entry.attributes, read(volume, &path));
        all.insert(path, facts);
    }
    all
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 128,
        rng_seed: RngSeed::Fixed(11),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_folder_ends_as_after_a_plain_run(steps in steps(PATHS), long in any::<bool>()) {
        let (plain, private) = (furnished(), furnished());
        let before = survey(private.path());
        let (mut direct, (mut layer, changes)) = (folder(&plain), layered(&private));
        if long {
            prop_assert_eq!(layer.reserve(&[], "long_name.c"), direct.reserve(&[], "long_name.c"));
        }
        // Which name of a path is the missing one is a matter of opinion past a broken link.
        let outcomes = |volume: &mut dyn Volume| -> Vec<_> {
            play(volume, &steps).into_iter().map(Result::ok).collect()
        };
        prop_assert_eq!(outcomes(&mut layer), outcomes(&mut direct));
        prop_assert_eq!(names(&mut layer, ""), names(&mut direct, ""));
        prop_assert_eq!(&survey(private.path()), &before);

        let mut target = folder(&private);
        let applied = changes.try_apply(&mut target).unwrap();
        prop_assert_eq!(applied.overwritten(), &[] as &[Vec<Name>]);
        applied.keep();
        prop_assert_eq!(survey(private.path()), survey(plain.path()));
    }

    #[test]
    fn an_image_ends_as_after_a_plain_run(steps in steps(PATHS), cpm in any::<bool>(), twin in any::<bool>()) {
        let scratch = tempfile::tempdir().unwrap();
        let [plain, private] = ["plain", "private"].map(|name| image(&scratch.path().join(name), cpm));
        if twin {
            fs::hard_link(&private, scratch.path().join("twin")).unwrap();
        }
        let before = fs::read(&private).unwrap();
        let (direct, staged) = (medium(&plain), medium(&private));
        staged.stage().unwrap();
        prop_assert_eq!(play(&mut *mount(&staged), &steps), play(&mut *mount(&direct), &steps));
        prop_assert!(fs::read(&private).unwrap() == before);
        staged.prepare().unwrap().publish().unwrap();
        prop_assert!(fs::read(&private).unwrap() == fs::read(&plain).unwrap());
        let kept = private.metadata().unwrap();
        prop_assert_eq!((kept.mode() & 0o777, kept.nlink()), (0o640, 1 + u64::from(twin)));
    }

    #[test]
    fn a_layer_over_any_volume_leaves_the_same_files(first in steps(PATHS), steps in steps(PATHS)) {
        let scratch = tempfile::tempdir().unwrap();
        let [plain, private] = ["plain", "private"].map(|name| medium(&image(&scratch.path().join(name), false)));
        for medium in [&plain, &private] {
            play(&mut *mount(medium), &first);
        }
        let (mut layer, changes) = Layer::new(mount(&private));
        prop_assert_eq!(play(&mut layer, &steps), play(&mut *mount(&plain), &steps));
        drop(layer);
        changes.apply(&mut *mount(&private)).unwrap();
        prop_assert_eq!(contents(&mut *mount(&private), &[]), contents(&mut *mount(&plain), &[]));
    }

    #[test]
    fn changes_that_are_taken_back_leave_no_trace(steps in steps(PATHS)) {
        let scratch = furnished();
        let before = survey(scratch.path());
        let (mut layer, changes) = layered(&scratch);
        play(&mut layer, &steps);
        changes.try_apply(&mut folder(&scratch)).unwrap().undo().unwrap();
        prop_assert_eq!(survey(scratch.path()), before);
    }
}

#[test]
fn a_failure_at_the_last_step_changes_nothing() {
    let scratch = furnished();
    let (mut layer, changes) = layered(&scratch);
    for name in ["A", "TWIN", "NEW", "LAST"] {
        write(&mut layer, &path(name), b"new").unwrap();
    }
    layer.remove(&path("SECRET")).unwrap();
    layer.rename(&path("D"), &path("E")).unwrap();
    fs::create_dir(scratch.path().join("last")).unwrap();
    let before = survey(scratch.path());
    let error = changes.apply(&mut folder(&scratch)).unwrap_err();
    assert_eq!(
        (error.path, error.cause, error.undone),
        (path("LAST"), Error::AlreadyExists, true)
    );
    assert_eq!(survey(scratch.path()), before);
}

#[test]
fn times_are_in_the_order_of_writing() {
    let scratch = furnished();
    let (mut layer, changes) = layered(&scratch);
    // The second is written in place, for its other name, and so after the others' drafts.
    let order = ["z", "twin", "b", "a"];
    for (name, size) in order.into_iter().zip([8 << 20, 8 << 20, 1, 1]) {
        write(&mut layer, &path(name), &vec![0; size]).unwrap();
    }
    changes.apply(&mut folder(&scratch)).unwrap();
    let time = |name| scratch.path().join(name).metadata().unwrap().modified();
    assert!(order.map(|name| time(name).unwrap()).is_sorted());
}

#[test]
fn the_loss_of_another_s_change_is_reported() {
    let scratch = furnished();
    let (mut layer, changes) = layered(&scratch);
    for name in ["A", "B", "MIXED.C"] {
        write(&mut layer, &path(name), b"ours").unwrap();
    }
    layer.remove(&path("SECRET")).unwrap();
    for name in ["a", "b", "secret", "d/a"] {
        fs::write(scratch.path().join(name), "not ours").unwrap();
    }
    let mut target = folder(&scratch);
    let applied = changes.try_apply(&mut target).unwrap();
    assert_eq!(applied.overwritten(), ["A", "SECRET", "B"].map(path));
}

#[test]
fn a_new_file_keeps_its_long_name() {
    let scratch = furnished();
    let (mut layer, changes) = layered(&scratch);
    let dir = layer.reserve(&[], "New Folder").unwrap();
    layer.make_dir(&[dir], NOW).unwrap();
    let file = layer.reserve(&[dir], "Chapter 10.text").unwrap();
    write(&mut layer, &[dir, file], b"x").unwrap();
    assert_eq!(layer.short_name(&[dir], "chapter 10.TEXT"), Some(file));
    assert_eq!(layer.long_name(&[dir]).unwrap(), "New Folder");
    changes.apply(&mut folder(&scratch)).unwrap();
    assert!(scratch.path().join("New Folder/Chapter 10.text").is_file());
}

#[test]
fn an_image_that_is_prepared_and_not_published_stays_as_it_was() {
    for twin in [false, true] {
        let scratch = tempfile::tempdir().unwrap();
        let file = image(&scratch.path().join("d"), false);
        if twin {
            fs::hard_link(&file, scratch.path().join("twin")).unwrap();
        }
        let (before, staged) = (fs::read(&file).unwrap(), medium(&file));
        staged.stage().unwrap();
        write(&mut *mount(&staged), &path("A"), &[7; 9000]).unwrap();
        drop(staged.prepare().unwrap());
        assert!(fs::read(&file).unwrap() == before);
        assert_eq!(survey(scratch.path()).len(), 1 + usize::from(twin));
    }
}
