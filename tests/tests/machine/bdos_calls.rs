//! The BDOS's functions, called by guest programs.

use std::io::{self, Write};
use std::sync::{Arc, Mutex};

use dosplus::System;
use dosplus::console::Key;
use dosplus::volume::image::fatfs::{FileSystem, Format};
use dosplus::volume::image::{CpmFormat, CpmVolume, FatVolume};
use dosplus::volume::{Attributes, MemoryVolume, Timestamp, Volume, parse_path};

use crate::harness::{Setup, check};

fn folder() -> Box<dyn Volume> {
    Box::new(MemoryVolume::new())
}

fn fat_disk() -> Box<dyn Volume> {
    Box::new(FatVolume::new(
        FileSystem::create(Vec::new(), Format::Acorn800).unwrap(),
    ))
}

fn cpm_disk() -> Box<dyn Volume> {
    Box::new(CpmVolume::create(Vec::new(), CpmFormat::Single).unwrap())
}

/// Checks a program with `volume` as its current drive.
#[track_caller]
fn check_on(name: &str, volume: Box<dyn Volume>, system: System) {
    Setup::with(&[&format!("bdos/{name}.com")])
        .configure(|builder| builder.boxed_drive('B', volume).cwd(r"B:\").system(system))
        .run(&format!("C:{name}"))
        .passes();
}

#[derive(Clone, Default)]
struct Port(Arc<Mutex<Vec<u8>>>);

impl Write for Port {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.lock().unwrap().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[test]
fn the_console_follows_its_mode() {
    let input = "a\x11\x01b\x03cgone\x18w\x1Byzz\nk\x03!\n";
    let run = Setup::with(&["bdos/console.com"])
        .input(input)
        .run("CONSOLE")
        .passes();
    let erased = "\x08 \x08".repeat(4);
    let expected = format!("\t\rab      c       $1x|y\tagone{erased}w^[yz\x07\r^C!\rXok\r\n");
    assert_eq!(run.output(), expected);
}

#[test]
fn control_keys_echo_to_the_printer_and_end_the_program() {
    let (printer, keys) = (Port::default(), b"\x10x\x10".map(Key::from_byte));
    let setup =
        || Setup::with(&["bdos/code.cmd"]).configure(|builder| builder.printer(printer.clone()));
    assert_eq!(setup().keys(&keys).run("CODE ?").output(), "x");
    assert_eq!(*printer.0.lock().unwrap(), b"x");

    let run = setup().input("\x03").run("CODE ?");
    assert_eq!(
        (run.output().as_str(), run.result.unwrap()),
        ("^C\r\n", 0xFE)
    );
}

#[test]
fn the_auxiliary_and_list_devices() {
    let (auxiliary, printer) = (Port::default(), Port::default());
    let run = Setup::with(&["bdos/devices.com"])
        .configure(|builder| {
            builder
                .aux_input(&b"abcdef"[..])
                .aux_output(auxiliary.clone())
                .printer(printer.clone())
        })
        .run("DEVICES");
    assert_eq!(run.passes().output(), "xyz\r\nok\r\n");
    assert_eq!(*auxiliary.0.lock().unwrap(), b"1xy3");
    assert_eq!(*printer.0.lock().unwrap(), b"2xy45");
}

#[test]
fn files_are_alike_on_every_kind_of_drive() {
    check_on("files", folder(), System::Extended);
    check_on("files", fat_disk(), System::Master512);
    check_on("files", cpm_disk(), System::Extended);
}

#[test]
fn fat_media_have_entries_subdirectories_and_floating_drives() {
    check_on("fat", folder(), System::Extended);
    check_on("fat", fat_disk(), System::Master512);
}

#[test]
fn every_extent_of_a_file_has_blocks_of_its_own() {
    let big_disk = FileSystem::create(Vec::new(), Format::Pc1440).unwrap();
    for mut volume in [folder(), fat_disk(), Box::new(FatVolume::new(big_disk))] {
        for (name, size) in [("BIG.DAT", 20_000), ("TWO.DAT", 2)] {
            let (path, time) = (parse_path(name).unwrap(), Timestamp::EPOCH);
            let file = volume.create(&path, Attributes::empty(), time).unwrap();
            volume.write(file, 0, &vec![1; size]).unwrap();
            volume.close(file, time).unwrap();
        }
        check_on("extents", volume, System::Extended);
    }
}

#[test]
fn the_xios_has_sectors_and_assigns_devices() {
    let printer = Port::default();
    let run = Setup::with(&["bdos/xios.com"])
        .configure(|builder| {
            builder
                .boxed_drive('B', fat_disk())
                .printer(printer.clone())
        })
        .run("XIOS");
    assert_eq!(run.passes().output(), "2ok\r\n");
    assert_eq!(*printer.0.lock().unwrap(), b"1");
}

#[test]
fn a_last_record_is_filled_with_ctrl_z_only_if_it_is_text() {
    for (bytes, padding) in [(&b"one\n end"[..], 0x1A), (b"end\n", 0x1A), (b"\x01end", 0)] {
        let run = Setup::with(&["bdos/padding.com"])
            .file("A", bytes)
            .run("PADDING A");
        assert_eq!(run.result.unwrap(), padding, "{bytes:?}");
    }
}

#[test]
fn writes_to_the_system_tables_move_drives_and_redirect_output() {
    let run = check("bdos/tables.com");
    assert_eq!(run.disk.get(r"SUB\OUT").unwrap(), b"in the file");
    assert_eq!(run.output(), "ok\r\n");
}

#[test]
fn cpm_media_have_users_passwords_and_stamps() {
    check_on("media", cpm_disk(), System::Extended);
}

#[test]
fn drives_are_described_protected_and_reset() {
    let setup =
        Setup::with(&["bdos/drives.com"]).configure(|builder| builder.boxed_drive('B', fat_disk()));
    setup.run("DRIVES").passes();
}

#[test]
fn versions_variables_the_clock_and_parsing() {
    check("bdos/system.com");
}

#[test]
fn errors_are_returned_shown_or_fatal() {
    let run = Setup::with(&["bdos/errors.cmd"]).run("ERRORS");
    assert_eq!(
        String::from_utf8_lossy(&run.console.errors()),
        "\r\nCP/M Error On G: Invalid Drive\r\nBDOS Function = 14\r\n\
         \r\nCP/M Error On C: File Exists\r\nBDOS Function = 22 File = ERRORS  .CMD\r\n"
    );
    assert_eq!((run.output().as_str(), run.result.unwrap()), ("", 0xFD));
}

#[test]
fn only_retained_memory_outlives_its_program() {
    let mut run = check("bdos/memory.cmd");
    let code = run.machine.run("MEMORY", "AGAIN").unwrap().code;
    assert_eq!((code, run.output().as_str()), (0, "ok\r\nok\r\n"));
}
