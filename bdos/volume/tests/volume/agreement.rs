//! Random operations give the same answers on a memory volume, a host folder, a layer and an image.

use dosplus_volume::image::FatVolume;
use dosplus_volume::image::fatfs::{FileSystem, Format};
use dosplus_volume::{HostFolder, Layer, MemoryVolume};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::script::{play, steps};
use super::*;

const PATHS: &[&str] = &["A", "B.X", "D", "D/A", "D/D", "D/D/A"];

/// Each path with its protection and its bytes.
fn snapshot(volume: &mut dyn Volume, dir: &[Name]) -> Vec<(Vec<Name>, bool, Option<Vec<u8>>)> {
    let mut all = Vec::new();
    for entry in volume.list(dir, Name::ANY).unwrap() {
        let path = [dir, &[entry.name]].concat();
        let protected = entry.attributes.contains(Attributes::READ_ONLY);
        all.push((path.clone(), protected, read(volume, &path).ok()));
        if entry.is_dir() {
            all.extend(snapshot(volume, &path));
        }
    }
    all
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 400,
        rng_seed: RngSeed::Fixed(512),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn volumes_agree(direct in steps(PATHS), layered in steps(PATHS)) {
        let scratch = tempfile::tempdir().unwrap();
        let (mut model, mut host) = (MemoryVolume::new(), HostFolder::new(&scratch).unwrap());
        prop_assert_eq!(play(&mut host, &direct), play(&mut model, &direct));
        let before = snapshot(&mut model, &[]);

        let (mut layer, changes) = Layer::new(Box::new(host.clone()));
        prop_assert_eq!(play(&mut layer, &layered), play(&mut model, &layered));
        let after = snapshot(&mut model, &[]);
        prop_assert_eq!(&snapshot(&mut layer, &[]), &after);
        prop_assert_eq!(snapshot(&mut host, &[]), before);

        changes.apply(&mut host).unwrap();
        prop_assert_eq!(snapshot(&mut host, &[]), after);
    }

    #[test]
    fn an_image_agrees_too(steps in steps(PATHS)) {
        let mut image = FatVolume::new(FileSystem::create(Vec::new(), Format::Pc160).unwrap());
        let mut model = MemoryVolume::new();
        prop_assert_eq!(play(&mut image, &steps), play(&mut model, &steps));
        let mut files = snapshot(&mut image, &[]);
        files.sort();
        prop_assert_eq!(files, snapshot(&mut model, &[]));
    }
}
