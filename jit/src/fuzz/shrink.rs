//! Cutting a failing case down until it is short enough to read.

use dosplus_bus::{Linear32, Memory};
use dosplus_cpu::{Cpu, Engine, Flags, Interpreter};

use crate::check::case::{Case, Event};
use crate::check::ports::Playback;
use crate::check::shadow::describe;

const NOP: u8 = 0x90;
const HLT: u8 = 0xF4;

/// The most replays to spend on one case.
const MOST_REPLAYS: u32 = 4000;

struct Shrinker {
    case: Case,
    replays_left: u32,
}

/// A case that diverges as `case` does, if that does, and is no larger.
pub(super) fn shrink(case: &Case) -> Case {
    let mut shrinker = Shrinker {
        case: case.clone(),
        replays_left: MOST_REPLAYS,
    };
    shrinker.skip_history();
    shrinker.drop_events();
    for size in [128, 16] {
        shrinker.split_writes(size);
        shrinker.drop_events();
    }
    shrinker.split_writes(1);
    shrinker.overwrite(HLT, 1);
    shrinker.drop_events();
    for size in [8, 4, 3, 2, 1] {
        shrinker.overwrite(NOP, size);
    }
    shrinker.simplify_states();
    shrinker.drop_events();
    shrinker.join_writes();
    shrinker.case
}

/// The case as a test for `regressions.rs`.
pub(super) fn as_test(case: &Case, name: &str) -> String {
    let text = case.to_string().trim_end().replace('\n', "\n        ");
    format!("#[test]\nfn {name}() {{\n    replay(\n        \"{text}\",\n    );\n}}")
}

/// Replaces `history` with the state that it leads to, under a JIT that remembers none of it.
fn summarise(history: &[Event]) -> Vec<Event> {
    let (mut cpu, mut memory, mut events) = (Cpu::new(), Memory::new(), Vec::new());
    for event in history {
        match event {
            Event::Jit(_) => events = vec![event.clone()],
            Event::Run { budget, inputs } => {
                Interpreter::new()
                    .run(&mut cpu, &mut memory, &mut Playback(inputs), *budget)
                    .unwrap();
            }
            _ => event.apply(&mut cpu, &mut memory).unwrap(),
        }
    }
    events.extend(describe(&memory));
    events.push(Event::Cpu(Box::new(cpu)));
    events
}

fn pieces(at: Linear32, bytes: &[u8], size: usize) -> impl Iterator<Item = Event> {
    let offsets = (0..).step_by(size);
    offsets
        .zip(bytes.chunks(size))
        .map(move |(offset, piece)| Event::Write(at.plus(offset), piece.to_vec()))
}

impl Shrinker {
    /// Keeps a change if the case still diverges with it.
    fn attempt(&mut self, change: impl FnOnce(&mut Vec<Event>)) -> bool {
        let Some(left) = self.replays_left.checked_sub(1) else {
            return false;
        };
        self.replays_left = left;
        let mut candidate = self.case.clone();
        change(&mut candidate.events);
        let diverges = candidate.diverges();
        if diverges {
            self.case = candidate;
        }
        diverges
    }

    /// Keeps only the runs that matter. A stray store is seen late, so those may not be the last.
    fn skip_history(&mut self) {
        let mut size = self.case.events.len() / 2;
        while size > 0 {
            if !self.attempt(|events| events.truncate(events.len().saturating_sub(size))) {
                size /= 2;
            }
        }
        let is_run = |&index: &usize| matches!(self.case.events[index], Event::Run { .. });
        let runs: Vec<_> = (0..self.case.events.len()).rev().filter(is_run).collect();
        for &start in (0..usize::BITS).map_while(|power| runs.get((1 << power) - 1)) {
            let summary = summarise(&self.case.events[..start]);
            if self.attempt(|events| drop(events.splice(..start, summary))) {
                break;
            }
        }
    }

    fn drop_events(&mut self) {
        let mut size = self.case.events.len().next_power_of_two() / 2;
        while size > 0 {
            let mut start = 0;
            while start < self.case.events.len() {
                let end = self.case.events.len().min(start + size);
                if !self.attempt(|events| drop(events.drain(start..end))) {
                    start = end;
                }
            }
            size /= 2;
        }
    }

    fn split_writes(&mut self, size: usize) {
        let split = |event: &Event| match event {
            Event::Write(at, bytes) => pieces(*at, bytes, size).collect(),
            _ => vec![event.clone()],
        };
        self.case.events = self.case.events.iter().flat_map(split).collect();
    }

    /// Turns each `size` single bytes into `filler`, to end the program or take instructions out.
    fn overwrite(&mut self, filler: u8, size: usize) {
        let is_byte = |event: &Event| matches!(event, Event::Write(_, bytes) if !matches!(bytes[..], [NOP | HLT]));
        for start in 0..self.case.events.len().saturating_sub(size) {
            if self.case.events[start..][..size].iter().all(is_byte) {
                self.attempt(|events| {
                    for event in &mut events[start..][..size] {
                        if let Event::Write(_, bytes) = event {
                            bytes.fill(filler);
                        }
                    }
                });
            }
        }
    }

    fn simplify_states(&mut self) {
        for index in 0..self.case.events.len() {
            if !matches!(self.case.events[index], Event::Cpu(_)) {
                continue;
            }
            for field in 0..12 {
                self.attempt(|events| match (&mut events[index], field) {
                    (Event::Cpu(cpu), ..8) => cpu.regs[field] = 0,
                    (Event::Cpu(cpu), 8) => cpu.flags = Flags::empty(),
                    (Event::Cpu(cpu), 9) => cpu.instructions = 0,
                    (Event::Cpu(cpu), 10) => cpu.set_fpu(cpu.has_fpu()),
                    (Event::Cpu(cpu), _) => cpu.set_fpu(false),
                    _ => {}
                });
            }
        }
    }

    fn join_writes(&mut self) {
        self.case
            .events
            .dedup_by(|later, earlier| match (earlier, later) {
                (Event::Write(start, bytes), Event::Write(at, more))
                    if start.plus(bytes.len() as u32) == *at =>
                {
                    bytes.append(more);
                    true
                }
                _ => false,
            });
    }
}
