//! Random operations give the same answers on a memory volume, a host folder, a layer and an image.

use dosplus_volume::image::FatVolume;
use dosplus_volume::image::fatfs::{FileSystem, Format};
use dosplus_volume::{Error, FileId, HostFolder, Layer, MemoryVolume};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

#[derive(Clone, Debug)]
enum Step {
    Create(Vec<Name>),
    CreateNew(Vec<Name>),
    Open(Vec<Name>, bool),
    Write(usize, u32, u8),
    Read(usize),
    SetSize(usize, u32),
    Remove(Vec<Name>),
    RenameFile(Vec<Name>, Vec<Name>),
    Protect(Vec<Name>, bool),
    MakeDir(Vec<Name>),
    RemoveDir(Vec<Name>),
}

fn steps() -> impl Strategy<Value = Vec<Step>> {
    let paths =
        || prop::sample::select(["A", "B.X", "D", "D/A", "D/D", "D/D/A"].map(path).to_vec());
    let step = prop_oneof![
        paths().prop_map(Step::Create),
        paths().prop_map(Step::CreateNew),
        (paths(), any::<bool>()).prop_map(|(path, write)| Step::Open(path, write)),
        (0..8usize, 0..9u32, any::<u8>()).prop_map(|(file, at, byte)| Step::Write(file, at, byte)),
        (0..8usize).prop_map(Step::Read),
        (0..8usize, 0..9u32).prop_map(|(file, size)| Step::SetSize(file, size)),
        paths().prop_map(Step::Remove),
        (paths(), paths()).prop_map(|(from, to)| Step::RenameFile(from, to)),
        (paths(), any::<bool>()).prop_map(|(path, on)| Step::Protect(path, on)),
        paths().prop_map(Step::MakeDir),
        paths().prop_map(Step::RemoveDir),
    ];
    prop::collection::vec(step, 0..40)
}

/// Takes the steps, and returns what each answered.
fn play(volume: &mut dyn Volume, steps: &[Step]) -> Vec<Result<Vec<u8>>> {
    let mut files = Vec::new();
    let answers = steps
        .iter()
        .map(|step| take(volume, step, &mut files))
        .collect();
    files
        .into_iter()
        .for_each(|file| volume.close(file, NOW).unwrap());
    answers
}

fn take(volume: &mut dyn Volume, step: &Step, files: &mut Vec<FileId>) -> Result<Vec<u8>> {
    let file = |n: usize| {
        files
            .get(n % files.len().max(1))
            .copied()
            .ok_or(Error::InvalidFile)
    };
    let mut bytes = Vec::new();
    match *step {
        Step::Create(ref path) => files.push(volume.create(path, Attributes::empty(), NOW)?),
        Step::CreateNew(ref path) => {
            files.push(volume.create_new(path, Attributes::empty(), NOW)?)
        }
        Step::Open(ref path, true) => files.push(volume.open(path, Access::ReadWrite)?),
        Step::Open(ref path, false) => files.push(volume.open(path, Access::Read)?),
        Step::Write(n, at, byte) => bytes.push(volume.write(file(n)?, at, &[byte; 3])? as u8),
        Step::Read(n) => {
            bytes.resize(20, 0);
            let count = volume.read(file(n)?, 0, &mut bytes)?;
            bytes.truncate(count);
        }
        Step::SetSize(n, size) => volume.set_size(file(n)?, size)?,
        Step::Remove(ref path) => volume.remove(path)?,
        Step::RenameFile(ref path, _) | Step::Protect(ref path, _) if volume.is_dir(path) => {}
        Step::RenameFile(ref from, ref to) if to.starts_with(from) => {}
        Step::RenameFile(ref from, ref to) => volume.rename(from, to)?,
        Step::Protect(ref path, on) => {
            volume.set_attributes(path, Attributes::from_bits_retain(on.into()))?;
        }
        Step::MakeDir(ref path) => volume.make_dir(path, NOW)?,
        Step::RemoveDir(ref path) => volume.remove_dir(path)?,
    }
    Ok(bytes)
}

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
    fn volumes_agree(direct in steps(), layered in steps()) {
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
    fn an_image_agrees_too(steps in steps()) {
        let mut image = FatVolume::new(FileSystem::create(Vec::new(), Format::Pc160).unwrap());
        let mut model = MemoryVolume::new();
        prop_assert_eq!(play(&mut image, &steps), play(&mut model, &steps));
        let mut files = snapshot(&mut image, &[]);
        files.sort();
        prop_assert_eq!(files, snapshot(&mut model, &[]));
    }
}
