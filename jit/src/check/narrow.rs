//! Closing in on a fault: from a run to a dispatch, a block, and an instruction.

use dosplus_cpu::EngineError;

use super::case::{Case, Event};
use super::divergence::{Divergence, Finding, Location};
use super::lockstep::{ExtraChecks, Failure, Mismatch, interpret, quantum};
use super::ports::Playback;
use super::shadow::describe;
use crate::listing::disassemble_next;
use crate::options::Options;

/// The most instructions of a block that a report shows.
const LONGEST_TRACE: u64 = 200;

/// The error for a failure at the end of `case`.
pub(super) fn explain(case: Case, failure: Failure) -> EngineError {
    match failure {
        Failure::Mismatch(mismatch) => EngineError::new(narrow(case, *mismatch)),
        Failure::Memory(cause) => {
            EngineError::new(format!("the checker cannot copy memory: {cause}"))
        }
    }
}

fn narrow(case: Case, first_sight: Mismatch) -> Divergence {
    // The cause may be a stray store at any time since the last full comparison.
    if let Some(found) = replay(&case, first_sight.first_unverified, None) {
        return locate(case, found);
    }
    // A log that began in mid-run lacks the translations of that time. A new one may be as wrong.
    let case_alone = alone(&first_sight, eager(&first_sight));
    match (replay(&case_alone, 0, None), first_sight.stale) {
        (Some(found), _) => locate(case_alone, found),
        (None, Some(changed)) => report(case, Finding::Stale(changed), first_sight),
        (None, None) => report(case, Finding::Unrepeatable, first_sight),
    }
}

/// `found` is the first dispatch of `case` that goes wrong.
fn locate(case: Case, found: Mismatch) -> Divergence {
    let (mut found, right) = shorten(&case, found);
    // A flag may have been wrong, and taken for dead, a little before anything showed.
    let near = right.min(found.jit.translator.options.horizon());
    skip(&mut found, right - near);
    let finding = diagnose(&found);
    let right = match finding {
        Finding::Instruction { before, .. } => {
            near.min(before.wrapping_sub(found.cpu.instructions))
        }
        _ => near,
    };
    skip(&mut found, right);
    report(case, finding, found)
}

/// Takes instructions that ran right off the start of a dispatch.
fn skip(dispatch: &mut Mismatch, count: u64) {
    let mut ports = Playback(&dispatch.inputs);
    interpret(
        &mut dispatch.cpu,
        &mut dispatch.memory,
        &mut ports,
        count,
        None,
    );
    dispatch.inputs = ports.0.to_vec();
    dispatch.instructions = dispatch.instructions.saturating_sub(count);
}

fn report(case: Case, finding: Finding, mut dispatch: Mismatch) -> Divergence {
    let (before, instructions) = (dispatch.cpu.clone(), dispatch.instructions);
    let (mut trace, mut listings) = (Vec::new(), Vec::<String>::new());
    for _ in 0..instructions.clamp(1, LONGEST_TRACE) {
        let Mismatch {
            cpu, memory, jit, ..
        } = &dispatch;
        trace.push((Location::of(cpu), disassemble_next(cpu, memory)));
        let listing = jit.translator.listing(cpu, memory);
        if let Some(listing) = listing.filter(|listing| !listings.contains(listing)) {
            listings.push(listing);
        }
        skip(&mut dispatch, 1);
    }
    Divergence {
        case,
        finding,
        before,
        instructions,
        trace,
        listings,
        differences: dispatch.differences,
    }
}

fn replay(case: &Case, compare_from: u64, cut: Option<(u64, u64)>) -> Option<Mismatch> {
    match case.play(ExtraChecks { compare_from, cut }) {
        Err(Failure::Mismatch(mismatch)) => Some(*mismatch),
        _ => None,
    }
}

/// Cuts a dispatch short, to end with the block that goes wrong. Also gives the number of
/// instructions before that block.
fn shorten(case: &Case, mut wrong: Mismatch) -> (Mismatch, u64) {
    let number = wrong.dispatch;
    let mut enough = (wrong.instructions).min(quantum(wrong.jit.translator.options));
    let (mut too_little, mut right) = (0, 0);
    while too_little + 1 < enough {
        let quantum = too_little.midpoint(enough);
        match replay(case, number, Some((number, quantum))) {
            Some(cut) if cut.differences.is_empty() => {
                (too_little, right) = (quantum, cut.instructions)
            }
            Some(cut) => (enough, wrong) = (quantum, cut),
            None => break,
        }
    }
    let right = right.min(wrong.instructions);
    (wrong, right)
}

/// Finds the kind of fault by running the same instructions on a new JIT.
fn diagnose(dispatch: &Mismatch) -> Finding {
    let singly = Options {
        block_size: 1,
        ..eager(dispatch)
    };
    if let Some(changed) = dispatch.stale {
        Finding::Stale(changed)
    } else if !dispatch.generated {
        Finding::Elsewhere
    } else if let Some(found) = replay(&alone(dispatch, singly), 0, None) {
        Finding::Instruction {
            pc: Location::of(&found.cpu),
            before: found.cpu.instructions,
        }
    } else if replay(&alone(dispatch, eager(dispatch)), 0, None).is_some() {
        Finding::Block
    } else {
        Finding::Elsewhere
    }
}

/// The options of the JIT that failed, but translating everything.
fn eager(dispatch: &Mismatch) -> Options {
    Options {
        threshold: Some(0),
        adapts: false,
        ..dispatch.jit.translator.options
    }
}

/// A case that repeats `dispatch` on a new JIT. Blocks of one instruction get a run each.
fn alone(dispatch: &Mismatch, options: Options) -> Case {
    let (runs, budget) = match options.block_size {
        1 => (dispatch.instructions, 1),
        _ => (1, dispatch.instructions + options.horizon()),
    };
    let mut events = vec![Event::Jit(options)];
    events.extend(describe(&dispatch.memory));
    events.push(Event::Cpu(Box::new(dispatch.cpu.clone())));
    events.extend((0..runs).map(|_| Event::Run {
        budget,
        inputs: dispatch.inputs.clone(),
    }));
    Case { events }
}
