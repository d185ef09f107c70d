//! The volumes, through the `Volume` trait.

mod agreement;
mod containers;
mod cpm_image;
mod host_folder;
mod isolation;
mod replacement;
mod script;
mod views;

use dosplus_volume::{Access, Attributes, Name, Result, Timestamp, Volume, parse_path};

const NOW: Timestamp = Timestamp::EPOCH;

fn path(text: &str) -> Vec<Name> {
    parse_path(text).unwrap()
}

fn read(volume: &mut dyn Volume, path: &[Name]) -> Result<Vec<u8>> {
    let file = volume.open(path, Access::Read)?;
    let mut bytes = vec![0; volume.size(file)? as usize];
    assert_eq!(volume.read(file, 0, &mut bytes)?, bytes.len());
    volume.close(file, NOW)?;
    Ok(bytes)
}

fn write(volume: &mut dyn Volume, path: &[Name], bytes: &[u8]) -> Result<()> {
    let file = volume.create(path, Attributes::empty(), NOW)?;
    assert_eq!(volume.write(file, 0, bytes)?, bytes.len());
    volume.close(file, NOW)
}

fn names(volume: &mut dyn Volume, dir: &str) -> Vec<String> {
    let entries = volume.list(&path(dir), Name::ANY).unwrap();
    entries.iter().map(|entry| entry.name.to_string()).collect()
}
