//! Running many programs through the checker.

use std::sync::Arc;

use dosplus_cpu::{Engine, EngineError, Model};

use super::generate::Target;
use super::random::Random;
use super::session::Session;
use super::tally::Tally;
use crate::fault::Fault;
use crate::options::Options;
use crate::{Checker, DiskCache};

/// The programs that share a processor. A seed stands for one such batch.
pub(super) const BATCH: u64 = 2000;

/// Every fourth seed is for the 80186. The rest mix the modes of the 386.
pub(super) fn targets(seed: u64) -> &'static [Target] {
    match seed % 4 {
        0 => &Target::ALL[..1],
        _ => &Target::ALL[1..],
    }
}

/// Options from all over their ranges, with a bias to translating at once.
fn options(random: &mut Random, fault: Option<Fault>) -> Options {
    Options {
        threshold: match random.below(16) {
            0 => None,
            low @ 1..4 => Some(1 << (low - 1)),
            _ => Some(0),
        },
        block_size: random.pick(&[1, 3, 7, 20, 128, 128, 128, 128]),
        // The smallest cache is flushed every few programs.
        cache_size: Some(if random.one_in(8) { 0 } else { 1 << 20 }),
        // The budgets here are short, so a JIT that adapts is soon exact.
        exact: random.one_in(8),
        adapts: random.one_in(8),
        fault,
        is_for_other_host: fault.is_none() && random.one_in(2),
    }
}

pub(super) fn run_batch(
    seed: u64,
    targets: &'static [Target],
    tally: &mut Tally,
    fault: Option<Fault>,
) -> Result<(), EngineError> {
    let mut session = Session::new(seed, targets);
    let mut chosen = options(&mut session.random, fault);
    // A planted fault must be replayed, and a replay has no disk.
    let folder =
        (fault.is_none() && session.random.one_in(2)).then(|| tempfile::tempdir().unwrap());
    let disk = folder
        .as_ref()
        .map(|it| DiskCache::new(it.path().join("cache")));
    let mut checker = Checker::with(chosen, disk);
    checker.enter_program(seed);
    let coverage = Arc::clone(&tally.coverage);
    checker.observe(Box::new(move |cpu, memory| coverage.count(cpu, memory)));
    for _ in 0..BATCH {
        // Old code makes more and more segments need checks, so start afresh now and then.
        if session
            .random
            .one_in(if folder.is_some() { 20 } else { 50 })
        {
            // With the same options, the next JIT finds what this one has stored.
            if folder.is_none() || session.random.one_in(3) {
                chosen = options(&mut session.random, fault);
            }
            checker.configure(chosen);
            checker.enter_program(seed);
        }
        let (start, before) = (session.cpu.instructions, checker.stats());
        let outcome = session.next_program(&mut checker, chosen.threshold(Model::I80186))?;
        tally.add(
            &outcome,
            session.cpu.instructions - start,
            [before, checker.stats()],
        );
    }
    checker.finish(&session.cpu, &session.memory)
}
