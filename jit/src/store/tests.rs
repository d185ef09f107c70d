use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::path::PathBuf;

use dosplus_bus::{FarPtr, Memory, NoPorts};
use dosplus_cpu::{Cpu, Engine, Exit, Stats};
use tempfile::TempDir;

use crate::{DiskCache, Jit, JitBuilder};

const START: FarPtr = FarPtr::new(0x1000, 0);
const PASSES: u16 = 2000;
const PROGRAM: u64 = 7;

/// mov cx, PASSES; again: call add; loop again; hlt; add: add ax, `step`; ret
fn program(step: u8) -> [u8; 13] {
    let [low, high] = PASSES.to_le_bytes();
    [
        0xB9, low, high, 0xE8, 3, 0, 0xE2, 0xFB, 0xF4, 0x83, 0xC0, step, 0xC3,
    ]
}

struct Home(TempDir);

impl Home {
    /// With an entry that has all there is to keep of the program.
    fn warm() -> Self {
        let home = Self(tempfile::tempdir().unwrap());
        assert!(home.run(PROGRAM, 3).blocks > 0);
        home.run(PROGRAM, 3);
        home
    }

    fn builder(&self) -> JitBuilder {
        Jit::builder().disk_cache(DiskCache::new(self.0.path().join("cache")))
    }

    fn run(&self, identity: u64, step: u8) -> Stats {
        run(self.builder().build(), identity, step)
    }

    fn entries(&self) -> Vec<PathBuf> {
        let files = fs::read_dir(self.0.path().join("cache")).unwrap();
        let paths = files.map(|file| file.unwrap().path());
        paths.filter(|it| !it.ends_with("ledger.jit")).collect()
    }
}

/// Runs the program as a new process would, and checks its result.
fn run(mut engine: impl Engine, identity: u64, step: u8) -> Stats {
    let (mut cpu, mut memory) = (Cpu::new(), Memory::new());
    memory.write_bytes(START, &program(step));
    cpu.segs = [0x3000, START.segment, 0x5000, 0x5000, 0, 0];
    engine.enter_program(identity);
    let exit = engine.run(&mut cpu, &mut memory, &mut NoPorts, 1 << 20);
    assert_eq!(exit.unwrap(), Exit::Halt);
    engine.finish(&cpu, &memory).unwrap();
    assert_eq!(cpu.ax(), PASSES * u16::from(step));
    assert_eq!(cpu.instructions, 4 * u64::from(PASSES) + 2);
    engine.stats()
}

fn overwrite(entry: &PathBuf, bytes: &[u8]) {
    fs::set_permissions(entry, Permissions::from_mode(0o1600)).unwrap();
    fs::write(entry, bytes).unwrap();
}

#[test]
fn a_later_run_translates_nothing_and_interprets_less() {
    let (cold, warm) = (run(Jit::new(), PROGRAM, 3), Home::warm().run(PROGRAM, 3));
    assert_eq!(warm.blocks, 0);
    assert!(warm.jit_instructions > cold.jit_instructions);
}

#[test]
fn the_checker_checks_stored_code() {
    let stats = run(Home::warm().builder().build_checker(), PROGRAM, 3);
    assert!(stats.blocks == 0 && stats.jit_instructions > PASSES.into());
}

#[test]
fn other_bytes_are_translated_and_kept_beside_the_first() {
    let home = Home::warm();
    assert!(home.run(PROGRAM, 5).blocks > 0);
    assert_eq!([3, 5].map(|step| home.run(PROGRAM, step).blocks), [0, 0]);
}

#[test]
fn other_settings_share_nothing() {
    let home = Home::warm();
    assert!(run(home.builder().block_size(2).build(), PROGRAM, 3).blocks > 0);
    assert_eq!(home.entries().len(), 2);
}

#[test]
fn any_damaged_byte_and_any_cut_is_noticed() {
    let home = Home::warm();
    let entry = &home.entries()[0];
    let sound = fs::read(entry).unwrap();
    for at in (0..sound.len()).step_by(3) {
        let mut damaged = sound.clone();
        damaged[at] ^= 1 << (at % 8);
        for bytes in [&damaged, &sound[..at]] {
            overwrite(entry, bytes);
            assert!(home.run(PROGRAM, 3).blocks > 0, "at {at}");
        }
    }
}

#[test]
fn an_entry_under_another_name_is_ignored() {
    let home = Home::warm();
    let first = home.entries().remove(0);
    home.run(PROGRAM + 1, 3);
    let second = home.entries().into_iter().find(|it| *it != first).unwrap();
    overwrite(&second, &fs::read(first).unwrap());
    assert!(home.run(PROGRAM + 1, 3).blocks > 0);
}

#[test]
fn a_damaged_record_is_replaced() {
    let home = Home::warm();
    let entry = &home.entries()[0];
    let mut bytes = fs::read(entry).unwrap();
    *bytes.last_mut().unwrap() ^= 1;
    overwrite(entry, &bytes);
    home.run(PROGRAM, 3);
    home.run(PROGRAM, 3);
    assert_eq!(home.run(PROGRAM, 3).blocks, 0);
}
