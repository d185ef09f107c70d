//! `disk new`, `info` and `check`: the commands on an image as a whole.

use std::io;
use std::path::Path;

use dosplus::volume::image::fatfs::{self, FileSystem, ImageFile};
use dosplus::volume::image::{CpmMedia, CpmVolume, Format, Image, LabelFlags, Medium};
use dosplus::volume::{Name, Zone};

use super::image::{Disk, now, refusal};
use super::{Result, fault, names, print};

pub(super) fn create(
    path: &Path,
    format: Format,
    label: Option<&str>,
    stamps: bool,
    force: bool,
) -> Result {
    let label = label.map(names::label).transpose()?;
    if stamps && matches!(format, Format::Fat(_)) {
        return Err(fault(
            "--stamps",
            "this is for CP/M formats; FAT always keeps times",
        ));
    }
    let refused = |error: fatfs::Error| match error {
        fatfs::Error::Io(error) if error.kind() == io::ErrorKind::AlreadyExists => {
            fault(path.display(), "the file exists; --force replaces it")
        }
        _ => refusal(path, &error),
    };
    let (file, time) = (
        ImageFile::create(path, force).map_err(refused)?,
        now(&Zone::host()),
    );
    match format {
        Format::Fat(format) => {
            let mut disk = FileSystem::create(file, format).map_err(refused)?;
            disk.set_label(label.map(Into::into), time).map_err(refused)
        }
        Format::Cpm(format) => {
            let mut volume =
                CpmVolume::create_with(file, format).map_err(|error| refused(error.into()))?;
            let mut flags = LabelFlags::empty();
            flags.set(LabelFlags::STAMP_CREATE | LabelFlags::STAMP_UPDATE, stamps);
            // It is the label that turns stamps on.
            let Some(label) = label.or(stamps.then(|| Name::from_parts(b"LABEL", b""))) else {
                return Ok(());
            };
            volume
                .write_label(label, flags, None, time)
                .map_err(|error| fault(path.display(), error))
        }
    }
}

pub(super) fn info(mut disk: Disk) -> Result {
    let (label, space) = disk.attempt(0, &[], |volume| Ok((volume.label()?, volume.space()?)))?;
    let label = label.map(|label| names::escape(label.name.as_bytes(), disk.page));
    let mut facts = match &mut disk.image {
        Image::Cpm(volume) => vec![
            ("Format", volume.layout().to_string()),
            ("File system", "CP/M".into()),
        ],
        Image::Fat(volume) => fat_facts(volume.file_system()),
    };
    let (start, bad) = (disk.image.start(), disk.medium.bad_sectors().len());
    facts.extend((start > 0).then(|| ("Partition", format!("at byte {start}"))));
    let partitions = fatfs::Partition::list(&mut disk.medium).unwrap_or_default();
    let numbers: Vec<_> = partitions.iter().map(|it| it.number.to_string()).collect();
    facts.extend((start > 0).then(|| ("Partitions", numbers.join(", "))));
    facts.extend(
        disk.medium
            .container()
            .map(|name| ("Container", name.into())),
    );
    facts.extend((bad > 0).then(|| ("Bad sectors", bad.to_string())));
    let cluster = u64::from(space.bytes_per_sector) * u64::from(space.sectors_per_cluster);
    let amount = |clusters: u16| {
        format!(
            "{} bytes in {clusters} clusters",
            u64::from(clusters) * cluster
        )
    };
    facts.extend([
        (
            "Label",
            label.map_or("none".into(), |label| label.trim_end().into()),
        ),
        ("Sector size", space.bytes_per_sector.to_string()),
        ("Cluster size", cluster.to_string()),
        ("Capacity", amount(space.total_clusters)),
        ("Free", amount(space.free_clusters)),
    ]);
    facts
        .iter()
        .try_for_each(|(name, value)| print(format!("{:<14}{value}\n", format!("{name}:"))))
}

fn fat_facts(disk: &FileSystem<Medium>) -> Vec<(&'static str, String)> {
    let layout = disk.layout();
    vec![
        (
            "Format",
            disk.format()
                .map_or("other".into(), |format| format.to_string()),
        ),
        ("File system", format!("FAT{}", layout.fat_bits())),
        ("Media byte", format!("{:02X}h", layout.media)),
        ("Sectors", layout.sectors.to_string()),
        (
            "FATs",
            format!("{} of {} sectors", layout.fats, layout.sectors_per_fat),
        ),
        ("Root entries", layout.root_entries.to_string()),
    ]
}

pub(super) fn check(mut disk: Disk) -> Result {
    match report(&mut disk)? {
        0 => print("No problems found.\n"),
        count => Err(fault(
            disk.path.display(),
            format!("problems found: {count}; --repair mends them"),
        )),
    }
}

pub(super) fn repair(mut disk: Disk) -> Result {
    let mut count = report(&mut disk)?;
    let (path, time) = (&disk.path, now(&disk.zone));
    match &mut disk.image {
        Image::Fat(volume) => {
            let (volume, refused) = (volume.file_system(), |error| refusal(path, &error));
            if count > 0 {
                volume.repair(time).map_err(refused)?;
            }
            count += usize::from(disk.forced && volume.repair_boot_sector().map_err(refused)?);
        }
        Image::Cpm(volume) if count > 0 => volume
            .repair()
            .map_err(|error| fault(path.display(), error))?,
        Image::Cpm(_) => {}
    }
    if count > 0 {
        print(format!("Problems mended: {count}.\n"))?;
    }
    check(disk)
}

/// Prints each problem, and counts them.
fn report(disk: &mut Disk) -> Result<usize> {
    let mut problems = match &mut disk.image {
        Image::Cpm(volume) => volume.check(),
        Image::Fat(volume) => {
            let problems = volume
                .file_system()
                .check()
                .map_err(|error| refusal(&disk.path, &error))?;
            problems.iter().map(ToString::to_string).collect()
        }
    };
    let bad = disk.medium.bad_sectors().len();
    problems.extend((bad > 0).then(|| format!("bad or missing sectors: {bad}")));
    // With nobody reading, the status must still tell, and a repair must still be made.
    let _ = problems
        .iter()
        .try_for_each(|problem| print(format!("{problem}\n")));
    Ok(problems.len())
}
