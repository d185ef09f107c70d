//! Disk images as drives.

use dosplus::console::{Key, Modifiers};
use dosplus::volume::image::fatfs::{FileSystem, Format};
use dosplus::volume::image::{CpmFormat, CpmVolume, FatVolume};

use crate::harness::Setup;

fn fat(format: Format) -> FatVolume<Vec<u8>> {
    FatVolume::new(FileSystem::create(Vec::new(), format).unwrap())
}

fn cpm() -> CpmVolume<Vec<u8>> {
    CpmVolume::create(Vec::new(), CpmFormat::Single).unwrap()
}

#[test]
fn sectors_are_read_and_written_in_both_forms() {
    Setup::with(&["disks/sectors.com"])
        .configure(|builder| {
            let builder = builder
                .drive('A', fat(Format::Pc360))
                .drive('B', fat(Format::Acorn800));
            builder.read_only('B').drive('D', fat(Format::HardDisk(40)))
        })
        .run("SECTORS")
        .passes();
}

#[test]
fn disks_report_their_true_figures() {
    Setup::with(&["disks/figures.com"])
        .configure(|builder| {
            builder
                .drive('A', fat(Format::Pc360))
                .drive('B', fat(Format::Acorn640))
                .drive('D', cpm())
        })
        .run("FIGURES")
        .passes();
}

#[test]
fn full_and_protected_disks_give_the_errors_of_dos() {
    for drive in ["A:\\", "D:\\"] {
        Setup::with(&["disks/full.com"])
            .configure(|builder| {
                let builder = builder.drive('A', fat(Format::Pc160)).drive('D', cpm());
                builder
                    .drive('B', fat(Format::Pc360))
                    .read_only('B')
                    .cwd(drive)
            })
            .run("C:FULL")
            .passes();
    }
}

#[test]
fn handle_calls_work_as_on_any_drive() {
    Setup::with(&["dos/handles.com"])
        .configure(|builder| builder.drive('A', fat(Format::Pc360)).cwd("A:\\"))
        .run("C:HANDLES")
        .passes();
}

#[test]
fn a_disk_fills_to_its_last_cluster() {
    for command in ["C:FILL", "C:FILL many"] {
        Setup::with(&["disks/fill.com"])
            .configure(|builder| builder.drive('A', fat(Format::Pc1440)).cwd("A:\\"))
            .run(command)
            .passes();
    }
}

#[test]
fn tracks_are_reached_through_dos_and_the_bios() {
    Setup::with(&["disks/tracks.com"])
        .configure(|builder| {
            let builder = builder.drive('A', fat(Format::Pc360));
            let builder = builder.drive('B', fat(Format::Pc1440)).read_only('B');
            builder.drive('D', fat(Format::HardDisk(4)))
        })
        .run("TRACKS")
        .passes();
}

#[test]
fn a_change_of_disk_shows_as_in_dos() {
    let (change, go_on) = (Key::next_disk(None), Key::from_byte(b' '));
    Setup::with(&["disks/change.com"])
        .configure(|builder| {
            let builder = builder.drive('A', fat(Format::Pc360));
            builder.next_disk('A', Box::new(fat(Format::Pc720)))
        })
        .keys(&[
            change,
            go_on,
            Key::named("F4", Modifiers::CTRL).unwrap(),
            go_on,
        ])
        .run("CHANGE")
        .passes();
}
