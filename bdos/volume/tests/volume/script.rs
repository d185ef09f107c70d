//! Random file operations, and playing them on a volume.

use dosplus_volume::{Error, FileId};
use proptest::prelude::*;

use super::*;

const CHOSEN: Timestamp = Timestamp {
    date: 0x0EC1,
    time: 0x6000,
};

#[derive(Clone, Debug)]
pub(crate) enum Step {
    Create(Vec<Name>),
    CreateNew(Vec<Name>),
    Open(Vec<Name>, bool),
    Write(usize, u32, u8),
    Read(usize),
    SetSize(usize, u32),
    SetTime(usize),
    Close(usize),
    Remove(Vec<Name>),
    Rename(Vec<Name>, Vec<Name>),
    Protect(Vec<Name>, bool),
    MakeDir(Vec<Name>),
    RemoveDir(Vec<Name>),
}

pub(crate) fn steps(paths: &[&str]) -> impl Strategy<Value = Vec<Step>> + use<> {
    let paths: Vec<_> = paths.iter().map(|text| path(text)).collect();
    let paths = || prop::sample::select(paths.clone());
    let step = prop_oneof![
        paths().prop_map(Step::Create),
        paths().prop_map(Step::CreateNew),
        (paths(), any::<bool>()).prop_map(|(path, write)| Step::Open(path, write)),
        (0..8usize, 0..9u32, any::<u8>()).prop_map(|(file, at, byte)| Step::Write(file, at, byte)),
        (0..8usize).prop_map(Step::Read),
        (0..8usize, 0..9u32).prop_map(|(file, size)| Step::SetSize(file, size)),
        (0..8usize).prop_map(Step::SetTime),
        (0..8usize).prop_map(Step::Close),
        paths().prop_map(Step::Remove),
        (paths(), paths()).prop_map(|(from, to)| Step::Rename(from, to)),
        (paths(), any::<bool>()).prop_map(|(path, on)| Step::Protect(path, on)),
        paths().prop_map(Step::MakeDir),
        paths().prop_map(Step::RemoveDir),
    ];
    prop::collection::vec(step, 0..40)
}

/// Takes the steps, and returns what each answered.
pub(crate) fn play(volume: &mut dyn Volume, steps: &[Step]) -> Vec<Result<Vec<u8>>> {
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
        Step::SetTime(n) => volume.set_modified(file(n)?, CHOSEN)?,
        Step::Close(n) => {
            let closed = file(n)?;
            files.retain(|&file| file != closed);
            volume.close(closed, NOW)?;
        }
        Step::Remove(ref path) => volume.remove(path)?,
        Step::Protect(ref path, _) if volume.is_dir(path) => {}
        Step::Rename(ref from, ref to) if to.starts_with(from) => {}
        Step::Rename(ref from, ref to) => volume.rename(from, to)?,
        Step::Protect(ref path, on) => {
            volume.set_attributes(path, Attributes::from_bits_retain(on.into()))?;
        }
        Step::MakeDir(ref path) => volume.make_dir(path, NOW)?,
        Step::RemoveDir(ref path) => volume.remove_dir(path)?,
    }
    Ok(bytes)
}
