//! Images that other tools make, in every format, are read correctly or refused.

use std::fs;

use crate::disk::{disk, numbers, tree};
use crate::disk_peers::tool;
use crate::scratch::Scratch;

/// Each with libdsk's name for the blank disk, and how many KiB it holds.
const CPM: [(&str, &str, usize); 10] = [
    ("ibmpc-514ss", "ibm160", 154),
    ("ibmpc-514ds", "ibm320", 310),
    ("cpm86-720", "ibm720", 702),
    ("cpm86-144feat", "ibm1440", 1412),
    ("pcw", "pcw180", 173),
    ("cf2dd", "pcw720", 706),
    ("cpcsys", "", 169),
    ("cpcdata", "", 178),
    ("ibm-3740", "", 238),
    // cpmtools does not write the last track of this one.
    ("z80pack-hd", "", 4032),
];

/// The sizes of no file, of one, and of several that fill a disk.
fn fillings(kilobytes: usize) -> [Vec<usize>; 3] {
    let full = vec![1, 16 << 10, 40_000, (kilobytes - 64) << 10];
    [Vec::new(), vec![300], full]
}

/// Makes the files, and gives their names.
fn write_files(scratch: &Scratch, sizes: &[usize]) -> Vec<String> {
    fs::create_dir(scratch.path("in")).unwrap();
    let write = |(number, &size)| {
        scratch.write(&format!("in/F{number}.DAT"), numbers(size));
        format!("in/F{number}.DAT")
    };
    sizes.iter().enumerate().map(write).collect()
}

/// Whether all was read. Whatever came out is right, and success means that all did.
#[track_caller]
fn is_read(scratch: &Scratch, image: &str) -> bool {
    let _ = fs::remove_dir_all(scratch.path("out"));
    fs::create_dir(scratch.path("out")).unwrap();
    let status = disk(scratch, &format!("get {image} / out")).0.status.code();
    let (wanted, got) = (tree(&scratch.path("in")), tree(&scratch.path("out")));
    assert!(
        got.iter()
            .all(|(name, bytes)| wanted.get(name) == Some(bytes))
    );
    assert!(status == Some(1) || status == Some(0) && got == wanted);
    status == Some(0)
}

fn cut_short_is_never_misread(scratch: &Scratch) {
    let image = fs::read(scratch.path("d")).unwrap();
    for length in [700, 5000, 9500, 20_000, image.len() / 2, image.len() - 3000] {
        scratch.write("cut", &image[..length.min(image.len())]);
        println!("cut to {length}");
        is_read(scratch, "cut");
    }
}

fn containers_hold_the_same(scratch: &Scratch, shape: &str) {
    tool(scratch, "gzip -k d");
    for kind in ["imd", "tele"] {
        tool(
            scratch,
            &format!("dsktrans -itype raw -otype {kind} -format {shape} d d.{kind}"),
        );
    }
    for container in ["d.gz", "d.imd", "d.tele"] {
        println!("{container}");
        assert!(is_read(scratch, container));
        disk(scratch, &format!("convert {container} raw --force")).status(0);
        assert!(fs::read(scratch.path("raw")).unwrap() == fs::read(scratch.path("d")).unwrap());
    }
}

#[test]
#[ignore = "needs cpmtools and libdsk"]
fn cpm_images_are_read_or_refused() {
    for (format, shape, kilobytes) in CPM {
        // cpmtools leaves an image short, and can do nothing with a short one of 1.44M.
        let makers = [format != "cpm86-144feat", !shape.is_empty()];
        for is_whole in [false, true]
            .into_iter()
            .filter(|&it| makers[usize::from(it)])
        {
            for sizes in fillings(kilobytes) {
                println!("{format}, whole {is_whole}, {sizes:?}");
                let scratch = Scratch::with(&[]);
                match is_whole {
                    true => tool(&scratch, &format!("dskform -type raw -format {shape} d")),
                    false => tool(&scratch, &format!("mkfs.cpm -f {format} d")),
                };
                let files = write_files(&scratch, &sizes).join(" ");
                if !files.is_empty() {
                    tool(&scratch, &format!("cpmcp -f {format} d {files} 0:"));
                }
                assert!(is_read(&scratch, "d") || sizes.len() < 2);
                assert!(is_read(&scratch, &format!("d --format {format}")));
                cut_short_is_never_misread(&scratch);
                if is_whole && sizes.len() > 1 && shape != "ibm720" && shape != "ibm1440" {
                    containers_hold_the_same(&scratch, shape);
                }
                // What we write where we believe it goes, they find, and nothing else changes.
                scratch.write("in/F0.DAT", numbers(700));
                // libdsk takes the directory of this one for a boot sector, and loses its way.
                if format != "z80pack-hd" && disk(&scratch, "put d in/F0.DAT /").0.status.success()
                {
                    fs::create_dir(scratch.path("theirs")).unwrap();
                    tool(&scratch, &format!("cpmcp -f {format} d 0:* theirs"));
                    assert!(tree(&scratch.path("theirs")) == tree(&scratch.path("in")));
                }
            }
        }
    }
}

#[test]
#[ignore = "needs cpmtools"]
fn other_formats_come_from_diskdefs() {
    for format in ["apple-do", "kpii", "osb1sssd", "rm-qd", "p112"] {
        println!("{format}");
        let scratch = Scratch::with(&[]);
        let options = format!("--diskdefs /etc/cpmtools/diskdefs --format {format}");
        disk(&scratch, &format!("new d {options}")).status(0);
        let files = write_files(&scratch, &[1, 40_000, 20_000]);
        disk(&scratch, &format!("put d {} / {options}", files[1])).status(0);
        tool(
            &scratch,
            &format!("cpmcp -f {format} d {} {} 0:", files[0], files[2]),
        );
        assert!(is_read(&scratch, &format!("d {options}")));
        tool(&scratch, &format!("cpmcp -f {format} d 0:F1.DAT theirs"));
        assert!(scratch.read("theirs") == numbers(40_000));
        is_read(&scratch, "d");
    }
}

#[test]
#[ignore = "needs mtools and libdsk"]
fn fat_images_are_read_or_refused() {
    for (size, kilobytes) in [
        (160, 156),
        (180, 175),
        (320, 315),
        (360, 354),
        (720, 713),
        (1200, 1185),
        (1440, 1423),
        (2880, 2863),
    ] {
        for sizes in fillings(kilobytes) {
            println!("{size}, {sizes:?}");
            let scratch = Scratch::with(&[]);
            tool(&scratch, &format!("mformat -C -f {size} -i d ::"));
            for file in write_files(&scratch, &sizes) {
                tool(&scratch, &format!("mcopy -i d {file} ::"));
            }
            assert!(is_read(&scratch, "d"));
            cut_short_is_never_misread(&scratch);
            match size {
                720 => containers_hold_the_same(&scratch, "pcw720"),
                1440 => containers_hold_the_same(&scratch, "pcw1440"),
                _ => {}
            }
            // With no parameters, and then with those of another size.
            let mut image = fs::read(scratch.path("d")).unwrap();
            tool(&scratch, "mformat -C -f 360 -i other ::");
            for boot in [vec![0; 512], fs::read(scratch.path("other")).unwrap()] {
                image[..512].copy_from_slice(&boot[..512]);
                scratch.write("d", &image);
                assert!(is_read(&scratch, "d"));
                cut_short_is_never_misread(&scratch);
            }
        }
    }
}

#[test]
#[ignore = "needs dosfstools and mtools"]
fn check_finds_and_mends_what_fsck_finds() {
    let scratch = Scratch::with(&[]);
    tool(&scratch, "mkfs.fat -C -F 16 -s 1 -n LABEL sound 2500");
    tool(&scratch, "mmd -i sound ::SUB");
    scratch.write("in/long_file_name.text", numbers(3000));
    tool(&scratch, "mcopy -i sound in/long_file_name.text ::SUB");
    disk(&scratch, "check sound").status(0);
    let sound = fs::read(scratch.path("sound")).unwrap();
    let find = |mark: &[u8]| {
        sound
            .windows(mark.len())
            .rposition(|it| it == mark)
            .unwrap()
    };
    let (dot, sub, file) = (
        find(b"..         ") - 32,
        find(b"SUB     "),
        find(b"LONG_F~1"),
    );
    let (fat, copy) = (512, find(b"\xF8\xFF\xFF\xFF"));
    let damages: [&[(usize, &[u8])]; 15] = [
        &[(sub + 12, b"\x20")],
        &[(find(b"LABEL   ") + 1, b"*")],
        &[(fat, b"\0\0"), (copy, b"\0\0")],
        &[(fat + 3, b"\x7F"), (copy + 3, b"\x7F")],
        &[(0x25, b"\x01")],
        &[(0x2B, b"OTHER")],
        &[(dot, b"\xE5")],
        &[(dot + 26, b"\x09")],
        &[(dot + 32, b"FILE       \x20")],
        &[(sub + 28, b"\x01")],
        &[(file + 1, b"X")],
        &[(file, b"\xE5")],
        &[(file - 32 + 26, b"\x01")],
        &[(file - 64, b"\x43")],
        &[(file + 96, b"BAD*NAME")],
    ];
    for damage in damages {
        println!("{damage:?}");
        let mut image = sound.clone();
        for &(at, bytes) in damage {
            image[at..][..bytes.len()].copy_from_slice(bytes);
        }
        scratch.write("d", image);
        disk(&scratch, "check d").status(1);
        disk(&scratch, "check d --repair").status(0);
        assert_eq!(tool(&scratch, "fsck.fat -n d").lines().count(), 2);
    }
}

#[test]
#[ignore = "needs dosfstools and mtools"]
fn long_names_on_an_image_go_both_ways_through_a_layer() {
    let scratch = Scratch::with(&[]);
    scratch.write("their_long_name.text", "theirs");
    tool(&scratch, "mformat -C -f 360 -i d ::");
    tool(&scratch, "mcopy -i d their_long_name.text ::");
    scratch.write("t.bat", "copy /b a:their_long_name.text a:Our_long_name.text\r\necho new>a:their_long_name.text\r\n");
    scratch
        .run(&[
            "run",
            "--isolate",
            "--host-paths",
            "--drive",
            "A=d",
            "t.bat",
        ])
        .status(0);
    assert_eq!(
        tool(&scratch, "mdir -b -i d"),
        "::/their_long_name.text\n::/Our_long_name.text\n"
    );
    assert_eq!(tool(&scratch, "mtype -i d ::Our_long_name.text"), "theirs");
    assert_eq!(
        tool(&scratch, "mtype -i d ::their_long_name.text"),
        "new\r\n"
    );
    tool(&scratch, "fsck.fat -n d");
}
