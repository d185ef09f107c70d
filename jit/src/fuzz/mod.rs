//! The differential fuzzer: generated programs, run through the [`Checker`](crate::Checker).
//!
//! `DOSPLUS_FUZZ_PROGRAMS` and `DOSPLUS_FUZZ_SEED` make the short run here into a long one.

mod campaign;
mod generate;
mod planted;
mod random;
mod regressions;
mod session;
mod shrink;
mod tally;

use dosplus_cpu::Engine;

use self::campaign::{BATCH, run_batch, targets};
use self::session::Session;
use self::tally::Tally;
use crate::{Divergence, Jit};

fn setting(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |value| {
        value
            .parse()
            .unwrap_or_else(|_| panic!("{name} is not a number"))
    })
}

#[test]
fn generated_programs_agree() {
    let first = setting("DOSPLUS_FUZZ_SEED", 0);
    let batches = setting("DOSPLUS_FUZZ_PROGRAMS", 8 * BATCH).div_ceil(BATCH);
    let mut tally = Tally::new();
    for seed in (0..batches).map(|batch| first.wrapping_add(batch)) {
        // If generated code crashes the process, this is the only trace of where.
        if seed % 100 == 0 {
            println!("seed {seed}");
        }
        let Err(error) = run_batch(seed, targets(seed), &mut tally, None) else {
            continue;
        };
        let divergence: &Divergence = error.downcast_ref().unwrap_or_else(|| panic!("{error}"));
        let case = shrink::shrink(divergence.case());
        let report = case.replay().err().unwrap_or(error);
        panic!(
            "seed {seed}: {report}\n\n{}",
            shrink::as_test(&case, &format!("seed_{seed}"))
        );
    }
    println!("{tally}");
    for row in tally.rows.iter().filter(|row| row.programs >= BATCH) {
        assert!(row.translated > row.programs / 2);
        assert!(row.invalidations > 0 && row.flushes > 0);
    }
}

/// Any other notice of a write, or any extra exit, would soon show in these counts.
#[test]
fn the_checker_makes_and_runs_the_blocks_that_the_jit_does_alone() {
    for (seed, threshold) in [(0, 2), (1, 2), (4, 64), (5, 64)] {
        let builder = || Jit::builder().threshold(threshold.into());
        let engines: [&mut dyn Engine; 2] =
            [&mut builder().build(), &mut builder().build_checker()];
        let [alone, checked] = engines.map(|engine| {
            let mut session = Session::new(seed, targets(seed));
            for _ in 0..400 {
                session.next_program(engine, threshold).unwrap();
            }
            engine.stats()
        });
        assert!(alone.blocks > 0 && alone.invalidations > 0, "{alone:?}");
        assert_eq!(alone, checked);
    }
}

/// A saved case has no marks, so a failure here is not shrunk.
#[test]
fn generated_programs_agree_among_rom_devices_and_breakpoints() {
    for seed in 0..6 {
        let mut checker = Jit::builder().threshold(0).build_checker();
        let mut session = Session::new(seed, targets(seed));
        for _ in 0..setting("DOSPLUS_FUZZ_MARKED", 10) {
            session.next_program(&mut checker, 0).unwrap();
            session
                .run_with_marks(&mut checker)
                .unwrap_or_else(|error| panic!("seed {seed}: {error}"));
        }
    }
}
