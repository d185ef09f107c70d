//! Each kind of damage: what is refused, what can still be read, and what a repair makes of it.

use dosplus_fatfs::{Damage, Error, FileSystem, Format, Problem};

use crate::support::{Disk, NOW, blank, data, entry_offset, get, path, put, set_link};

const FATS: [usize; 2] = [0x200, 0x600];

/// A has clusters 2-4, B 5-7, DIR 8, DIR\SUB 9 and DIR\C 10-11.
fn damaged(harm: impl FnOnce(&mut Vec<u8>)) -> Disk {
    let mut disk = blank(Format::Pc360);
    put(&mut disk, "A", &data(1, 3000));
    put(&mut disk, "B", &data(2, 3000));
    disk.create_directory(&path("DIR"), NOW).unwrap();
    disk.create_directory(&path("DIR/SUB"), NOW).unwrap();
    put(&mut disk, "DIR/C", &data(3, 2000));
    let mut image = disk.device().clone();
    harm(&mut image);
    FileSystem::open(image).unwrap()
}

fn relinked(cluster: u16, value: u16) -> Disk {
    damaged(|image| {
        FATS.into_iter()
            .for_each(|fat| set_link(image, fat, cluster, value))
    })
}

fn damage_of(disk: &mut Disk, name: &str) -> Option<Damage> {
    match disk.verify(&path(name)) {
        Err(Error::Damaged(damage)) => Some(damage),
        sound => sound.map(|()| None).unwrap(),
    }
}

#[test]
fn a_bad_chain_costs_only_its_own_file() {
    use Damage::{Broken, Crossed, Loop, Short};
    for (value, damage) in [
        (2, Loop),
        (0, Broken),
        (0x900, Broken),
        (50, Broken),
        (0xFFF, Short),
        (5, Crossed),
    ] {
        let mut disk = relinked(3, value);
        assert_eq!(damage_of(&mut disk, "A"), Some(damage));
        assert!(get(&mut disk, &path("A")).is_err());
        assert_eq!(get(&mut disk, &path("B")).unwrap(), data(2, 3000));
        assert!(matches!(disk.remove(&path("A")), Err(Error::NeedsRepair)));
        disk.repair(NOW).unwrap();
        assert_eq!(disk.check().unwrap(), []);
        assert_eq!(get(&mut disk, &path("A")).unwrap()[..1024], data(1, 1024));
        assert_eq!(get(&mut disk, &path("B")).unwrap(), data(2, 3000));
        assert_eq!(
            get(&mut disk, &path("FILE0000.CHK")).unwrap()[..952],
            data(1, 3000)[2048..]
        );
    }
}

#[test]
fn equal_claims_are_both_refused_and_both_kept() {
    let mut disk = relinked(2, 6);
    assert_eq!(
        ["A", "B"].map(|name| damage_of(&mut disk, name)),
        [Some(Damage::Crossed); 2]
    );
    disk.repair(NOW).unwrap();
    assert_eq!(get(&mut disk, &path("B")).unwrap(), data(2, 3000));
    assert_eq!(
        get(&mut disk, &path("A")).unwrap()[1024..],
        data(2, 3000)[1024..]
    );
}

#[test]
fn a_directory_cycle_cannot_be_entered() {
    for cluster in [0, 8] {
        let mut disk = damaged(|image| {
            let at = entry_offset(image, b"SUB        ");
            image[at + 26] = cluster;
        });
        assert!(matches!(
            disk.list(&path("DIR/SUB")),
            Err(Error::Damaged(Damage::Cycle))
        ));
        assert_eq!(get(&mut disk, &path("DIR/C")).unwrap(), data(3, 2000));
    }
}

#[test]
fn a_directory_whose_chain_loops_still_gives_up_its_files() {
    let mut disk = relinked(8, 8);
    assert_eq!(damage_of(&mut disk, "DIR"), Some(Damage::Loop));
    assert_eq!(get(&mut disk, &path("DIR/C")).unwrap(), data(3, 2000));
}

#[test]
fn a_sound_second_fat_is_preferred() {
    let mut disk = damaged(|image| image[FATS[0] + 3..][..20].fill(0));
    assert!(disk.check().unwrap().contains(&Problem::StaleFat));
    disk.repair(NOW).unwrap();
    assert!(disk.device() == damaged(|_| ()).device());
}

#[test]
fn absurd_parameters_are_refused_and_can_be_overridden() {
    for (at, value) in [
        (0x0C, 0),
        (0x0D, 0),
        (0x0D, 3),
        (0x10, 0),
        (0x14, 0xFF),
        (0x16, 0),
    ] {
        let mut image = damaged(|_| ()).device().clone();
        image[at] = value;
        assert!(
            matches!(FileSystem::open(&mut image), Err(Error::BadParameters(_))),
            "{at:#x}"
        );
        let mut disk = FileSystem::open_as(image, Format::Pc360).unwrap();
        assert_eq!(get(&mut disk, &path("A")).unwrap(), data(1, 3000));
        assert!(disk.repair_boot_sector().unwrap());
        assert!(disk.device() == damaged(|_| ()).device());
    }
}

#[test]
fn files_hidden_by_a_false_end_mark_get_their_names_back() {
    let mut disk = damaged(|image| {
        let at = entry_offset(image, b"A          ");
        image[at] = 0;
    });
    assert_eq!(disk.check().unwrap(), [Problem::LostClusters(10)]);
    disk.repair(NOW).unwrap();
    assert_eq!(get(&mut disk, &path("DIR/C")).unwrap(), data(3, 2000));
    assert_eq!(
        get(&mut disk, &path("FILE0000.CHK")).unwrap()[..3000],
        data(1, 3000)
    );
}

#[test]
fn parameters_that_do_not_fit_the_disk_are_written_anew() {
    const RESERVED_SECTORS: usize = 0x0E;
    let mut disk = damaged(|image| image[RESERVED_SECTORS] = 32);
    assert_eq!(disk.check().unwrap(), [Problem::WrongParameters]);
    disk.repair(NOW).unwrap();
    assert_eq!(disk.device()[RESERVED_SECTORS], 1);
    assert_eq!(get(&mut disk, &path("A")).unwrap(), data(1, 3000));
}
