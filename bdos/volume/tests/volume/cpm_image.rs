//! CP/M-86 disks.

use dosplus_volume::image::{CpmFormat, CpmMedia, CpmVolume, LabelFlags, Password, Protection};
use dosplus_volume::{Error, MemoryVolume};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

use super::*;

const SECRET: Password = Password(*b"SECRET  ");
const FORMATS: &[CpmFormat] = &[CpmFormat::Single, CpmFormat::Double, CpmFormat::DoublePc];

fn name(text: &str) -> Name {
    text.parse().unwrap()
}

fn data(length: usize) -> Vec<u8> {
    (0..length).map(|at| (at % 251 + length) as u8).collect()
}

fn reopen(image: &mut Vec<u8>) -> Option<CpmVolume<&mut Vec<u8>>> {
    let format = CpmFormat::detect(image).unwrap()?;
    Some(CpmVolume::open(image, format).unwrap())
}

fn with_file(format: CpmFormat, length: usize) -> Vec<u8> {
    let mut image = Vec::new();
    write(
        &mut CpmVolume::create(&mut image, format).unwrap(),
        &path("A"),
        &data(length),
    )
    .unwrap();
    image
}

#[test]
fn each_format_fills_up_and_is_recognised() {
    for (&format, kilobytes) in FORMATS.iter().zip([154, 310, 314]) {
        let mut image = with_file(format, kilobytes * 1024);
        let mut volume = reopen(&mut image).unwrap();
        assert_eq!(
            (volume.format(), volume.space().unwrap().free_clusters),
            (format, 0)
        );
        assert!(read(&mut volume, &path("A")).unwrap() == data(kilobytes * 1024));
        let file = volume.create(&path("B"), Attributes::empty(), NOW).unwrap();
        assert_eq!(volume.write(file, 0, b"x"), Ok(0));
    }
    assert_eq!(CpmFormat::detect(&mut vec![0; 163_840]).unwrap(), None);
}

#[test]
fn a_pc_comes_back_down_the_second_side() {
    let image = with_file(CpmFormat::DoublePc, 200_000);
    // Block 78 starts track 40, which is side 1 of the last cylinder.
    assert_eq!(
        image[79 * 4096..][..2048],
        data(200_000)[77 * 2048..][..2048]
    );
    let parameters = CpmVolume::open(image, CpmFormat::DoublePc)
        .unwrap()
        .parameter_block();
    assert_eq!(
        parameters,
        [
            8, 0, 4, 15, 1, 0x9D, 0, 0x3F, 0, 0x80, 0, 0x10, 0, 1, 0, 2, 3
        ]
    );

    let mut marked = with_file(CpmFormat::Double, 20_000);
    marked[511] = 1;
    assert_eq!(reopen(&mut marked).unwrap().format(), CpmFormat::Double);
}

#[test]
fn users_have_their_own_files() {
    let mut image = with_file(CpmFormat::Single, 10);
    let mut volume = reopen(&mut image).unwrap();
    let file = volume.open(&path("A"), Access::Read).unwrap();
    volume.set_user(7);
    assert_eq!(volume.entry(&path("A")), Err(Error::FileNotFound));
    write(&mut volume, &path("A"), b"seven").unwrap();
    assert_eq!(
        (volume.size(file), volume.directory_entry(1).unwrap()[0]),
        (Ok(10), 7)
    );
    assert_eq!(volume.allocation_vector()[..2], [0xF0, 0]);
}

#[test]
fn a_password_guards_as_far_as_its_mode_says() {
    for (protection, allowed) in [
        (Protection::READ, 0),
        (Protection::WRITE, 1),
        (Protection::DELETE, 2),
    ] {
        let mut image = with_file(CpmFormat::Single, 10);
        let mut volume = reopen(&mut image).unwrap();
        assert_eq!(
            volume.write_xfcb(name("A"), protection, Some(SECRET)),
            Err(Error::AccessDenied)
        );
        volume
            .write_label(name("DISK"), LabelFlags::PASSWORDS, Some(SECRET), NOW)
            .unwrap();
        volume
            .write_xfcb(name("A"), protection, Some(SECRET))
            .unwrap();
        let xfcb = volume.directory_entry(2).unwrap();
        assert_eq!((xfcb[0], xfcb[13], xfcb[23]), (0x10, 0x06, b'S' ^ 0x06));
        drop(volume);

        let mut volume = reopen(&mut image).unwrap();
        let outcomes = [
            volume.open(&path("A"), Access::Read).err(),
            volume.open(&path("A"), Access::ReadWrite).err(),
            volume.remove(&path("A")).err(),
            volume.rename(&path("A"), &path("B")).err(),
            volume.remove_xfcb(name("A")).err(),
            volume.set_label(None, NOW).err(),
        ];
        let expected =
            std::array::from_fn(|index| (index >= allowed).then_some(Error::WrongPassword));
        assert_eq!(outcomes, expected);
        volume.offer_passwords([Password::NONE, SECRET]);
        volume.rename(&path("A"), &path("B")).unwrap();
        assert_eq!(volume.details(name("B")).unwrap().protection, protection);
        volume.remove(&path("B")).unwrap();
        assert_eq!(volume.directory_entry(2).unwrap()[0], 0xE5);
    }
}

#[test]
fn stamps_follow_the_label() {
    let [made, changed] = [1, 2].map(|day| Timestamp::new((1987, 6, day), (12, 34, 0)));
    let mut image = with_file(CpmFormat::Single, 70_000);
    let mut volume = reopen(&mut image).unwrap();
    let flags = LabelFlags::STAMP_CREATE | LabelFlags::STAMP_UPDATE;
    volume.write_label(name("DISK"), flags, None, made).unwrap();
    assert_eq!(
        (volume.label_flags(), volume.directory_entry(3).unwrap()[0]),
        (flags | LabelFlags::EXISTS, 0x21)
    );
    assert!(
        read(&mut volume, &path("A")).unwrap() == data(70_000),
        "its fourth entry has moved"
    );

    let file = volume
        .create(&path("B"), Attributes::empty(), made)
        .unwrap();
    volume.write(file, 0, b"x").unwrap();
    volume.close(file, changed).unwrap();
    volume.stamp_access(name("B"), changed).unwrap();
    let details = volume.details(name("B")).unwrap();
    assert_eq!(
        (details.created, details.updated),
        ([0x6F, 0x0D, 0x12, 0x34], [0x70, 0x0D, 0x12, 0x34])
    );
    assert_eq!(volume.entry(&path("B")).unwrap().modified, changed);
}

#[test]
fn a_full_directory_refuses_files_extents_and_stamps() {
    let mut image = with_file(CpmFormat::Single, 16_000);
    let mut volume = reopen(&mut image).unwrap();
    (1..64).for_each(|number| write(&mut volume, &path(&format!("F{number}")), b"").unwrap());
    assert_eq!(
        write(&mut volume, &path("MORE"), b""),
        Err(Error::DirectoryFull)
    );
    assert_eq!(
        volume.write_label(name("DISK"), LabelFlags::all(), None, NOW),
        Err(Error::DirectoryFull)
    );
    let file = volume.open(&path("A"), Access::ReadWrite).unwrap();
    assert_eq!(
        (
            volume.write(file, 16_000, &[0; 1000]),
            names(&mut volume, "").len()
        ),
        (Ok(384), 64)
    );
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 100,
        rng_seed: RngSeed::Fixed(86),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn writes_and_truncations_agree_with_memory(
        format in select(FORMATS),
        steps in prop::collection::vec(
            (0..2usize, select(&[0, 128, 1024, 16_384, 32_768, 49_152][..]), -2..3i32, 0..3000usize, any::<bool>()),
            1..12,
        ),
    ) {
        let (mut image, mut model) = (Vec::new(), MemoryVolume::new());
        let paths = [path("A"), path("B")];
        for volume in [&mut CpmVolume::create(&mut image, format).unwrap() as &mut dyn Volume, &mut model] {
            let files = paths.each_ref().map(|path| volume.create(path, Attributes::empty(), NOW).unwrap());
            for &(file, boundary, nudge, length, resize) in &steps {
                let at = u32::saturating_add_signed(boundary, nudge);
                match resize {
                    true => volume.set_size(files[file], at).unwrap(),
                    false => prop_assert_eq!(volume.write(files[file], at, &data(length + 1)), Ok(length + 1)),
                }
            }
        }
        let mut volume = reopen(&mut image).unwrap();
        prop_assert!(volume.check().is_empty());
        prop_assert!(paths.iter().all(|path| read(&mut volume, path) == read(&mut model, path)));
    }

    #[test]
    fn mutated_directories_are_survived_and_mended(
        changes in prop::collection::vec((0..160usize, any::<u8>()), 1..8),
        size in 0..100_000u32,
    ) {
        let mut image = with_file(CpmFormat::Single, 60_000);
        changes.into_iter().for_each(|(at, byte)| image[4096 + at] = byte);
        let mut volume = reopen(&mut image).unwrap();
        volume.repair().unwrap();
        prop_assert_eq!(volume.check(), [""; 0]);
        for entry in volume.list(&[], Name::ANY).unwrap() {
            prop_assert_eq!(read(&mut volume, &[entry.name]).unwrap().len(), entry.size as usize);
            if let Ok(file) = volume.open(&[entry.name], Access::ReadWrite)
                && volume.set_size(file, size).is_ok()
            {
                prop_assert_eq!(volume.size(file), Ok(size));
            }
        }
    }
}
