//! The JIT's copy of memory, kept in step with the caller's.
//!
//! There are three copies: the caller's, on which the interpreter runs; the JIT's; and the contents
//! that the two last *agreed* on. After each dispatch, the pages that either side is known to have
//! written are compared. Generated code does not mark the pages that it writes, so a stray store
//! elsewhere waits for a full comparison. The caller cannot hide one meanwhile, since a page is
//! compared before the caller's writes are copied to it.
//!
//! The caller's memory watches the bytes that the JIT's does. So the JIT hears of the caller's
//! writes as it would without a checker: in the same ranges, and even if they changed nothing.

use std::io;
use std::ops::Range;

use dosplus_bus::watch::{Claim, DIRTY_PAGE};
use dosplus_bus::{Linear32, Memory};

use super::case::Event;

/// The addresses that the A20 gate folds onto the lowest.
const WINDOW: Range<usize> = Memory::SIZE..Memory::EXTENDED_START as usize;

#[derive(Default)]
pub(super) struct Shadow {
    pub(super) jit: Memory,
    pub(super) agreed: Memory,
    /// On the caller's memory, for as long as these two follow it.
    claim: Option<Claim>,
    /// The start of each page that has been written since the copies last agreed.
    pages: Vec<usize>,
}

impl Shadow {
    pub(super) fn follows(&self, memory: &Memory) -> bool {
        (self.claim.as_ref()).is_some_and(|claim| memory.honours(claim))
    }

    /// Starts to follow `memory`, which the JIT too will take for a new one.
    pub(super) fn attach(
        &mut self,
        memory: &mut Memory,
        log: &mut dyn FnMut(Event),
    ) -> io::Result<()> {
        if self.jit.capacity() != memory.capacity() {
            self.jit = Memory::with_capacity(memory.capacity())?;
            self.agreed = Memory::with_capacity(memory.capacity())?;
        }
        log(Event::Memory(memory.capacity()));
        self.claim = Some(memory.claim());
        self.jit.set_marks(memory.marks());
        self.jit.claim();
        self.jit.mirror_watchers(memory);
        if self.jit.a20() != memory.a20() {
            log(Event::A20(memory.a20()));
            self.jit.set_a20(memory.a20())?;
            self.agreed.set_a20(memory.a20())?;
            // A log that began with the gate closed does not know what was behind it.
            if memory.a20() {
                self.copy(memory, WINDOW, log);
            }
        }
        self.follow_size(memory, log)?;
        self.pages = all_pages(memory).collect();
        self.copy_writes(memory, log);
        Ok(())
    }

    pub(super) fn follow_size(
        &mut self,
        memory: &Memory,
        log: &mut dyn FnMut(Event),
    ) -> io::Result<()> {
        if self.jit.size() != memory.size() {
            log(Event::Size(memory.size()));
            self.jit.resize(memory.size())?;
            self.agreed.resize(memory.size())?;
        }
        Ok(())
    }

    /// Finds the pages that the caller has written, and says whether the JIT had left them right.
    pub(super) fn collect_callers_pages(&mut self, memory: &mut Memory) -> bool {
        self.pages.clear();
        take_dirty_pages(memory, &mut self.pages);
        same_pages(&self.pages, &self.agreed, &self.jit)
    }

    /// Copies the caller's writes: first those to watched bytes, whole, and then what else changed.
    pub(super) fn copy_writes(&mut self, memory: &mut Memory, log: &mut dyn FnMut(Event)) {
        let notices: Vec<_> = std::iter::from_fn(|| memory.next_notice()).collect();
        for range in notices.into_iter().rev() {
            self.copy(memory, range, log);
        }
        for index in 0..self.pages.len() {
            let (start, mut done) = (self.pages[index], 0);
            while let Some(range) =
                next_change(page(&self.agreed, start), page(memory, start), done)
            {
                done = range.end.next_multiple_of(8);
                self.copy_around_watched(memory, start + range.start..start + range.end, log);
            }
        }
        self.pages.clear();
        take_dirty_pages(&mut self.jit, &mut self.pages);
    }

    /// A range of changes can span unchanged bytes, and a write to those must not be invented.
    fn copy_around_watched(
        &mut self,
        memory: &Memory,
        range: Range<usize>,
        log: &mut dyn FnMut(Event),
    ) {
        let mut start = range.start;
        for run in memory.watchers()[range].chunk_by(|&a, &b| (a == 0) == (b == 0)) {
            let part = start..start + run.len();
            start = part.end;
            if bytes(&self.agreed, part.clone()) != bytes(memory, part.clone()) {
                self.copy(memory, part, log);
            }
        }
    }

    fn copy(&mut self, memory: &Memory, range: Range<usize>, log: &mut dyn FnMut(Event)) {
        let (mut start, end) = (range.start, range.end);
        // Merged notices can span the window.
        while let new @ [_, ..] = bytes(memory, start..end) {
            if is_physical(memory, start) {
                store(&mut self.agreed, start, new);
                store(&mut self.jit, start, new);
                log(Event::Write(Linear32(start as u32), new.to_vec()));
            }
            start += new.len();
        }
    }

    /// Finds the pages that a dispatch has written, and says whether they are the same.
    pub(super) fn written_pages_agree(&mut self, memory: &mut Memory) -> bool {
        self.pages.clear();
        take_dirty_pages(memory, &mut self.pages);
        take_dirty_pages(&mut self.jit, &mut self.pages);
        same_pages(&self.pages, memory, &self.jit)
    }

    /// Makes those pages the agreed ones.
    pub(super) fn accept(&mut self, memory: &Memory) {
        for &start in &self.pages {
            store(&mut self.agreed, start, page(memory, start));
        }
    }

    /// Lets `run` write to `memory`, whose written pages agree, and undoes that. Gives each page
    /// that it changed.
    pub(super) fn speculate(
        &self,
        memory: &mut Memory,
        run: impl FnOnce(&mut Memory),
    ) -> Vec<(usize, Vec<u8>)> {
        run(memory);
        let (mut written, mut changed) = (Vec::new(), Vec::new());
        take_dirty_pages(memory, &mut written);
        written.sort_unstable();
        for &start in &written {
            let is_new = self.pages.contains(&start);
            let original = page(if is_new { &self.jit } else { &self.agreed }, start);
            if page(memory, start) != original {
                changed.push((start, page(memory, start).to_vec()));
                store(memory, start, original);
            }
        }
        take_dirty_pages(memory, &mut written);
        changed
    }

    /// Readies the caller's memory for the caller's writes.
    pub(super) fn hand_back(&mut self, memory: &mut Memory) {
        self.jit.mirror_watchers(memory);
        while memory.next_notice().is_some() {}
    }
}

/// The events that lead from nothing to `memory`.
pub(crate) fn describe(memory: &Memory) -> Vec<Event> {
    let shape = [
        Event::Memory(memory.capacity()),
        Event::A20(memory.a20()),
        Event::Size(memory.size()),
    ];
    let writes = all_pages(memory)
        .filter(|&start| page(memory, start) != [0; DIRTY_PAGE])
        .map(|start| Event::Write(Linear32(start as u32), page(memory, start).to_vec()));
    shape.into_iter().chain(writes).collect()
}

pub(super) fn same_memory(a: &Memory, b: &Memory) -> bool {
    parts(a).all(|range| bytes(a, range.clone()) == bytes(b, range))
}

/// The address of each byte that differs, and its two values.
pub(super) fn differing_bytes<'a>(
    a: &'a Memory,
    b: &'a Memory,
) -> impl Iterator<Item = (usize, u8, u8)> + 'a {
    all_pages(a)
        .filter(|&start| page(a, start) != page(b, start))
        .flat_map(|start| (start..).zip(page(a, start)).zip(page(b, start)))
        .filter_map(|((at, &a), &b)| (a != b).then_some((at, a, b)))
}

/// All of memory, with no byte twice.
fn parts(memory: &Memory) -> impl Iterator<Item = Range<usize>> + use<> {
    let high = if memory.a20() {
        WINDOW.start
    } else {
        WINDOW.end
    };
    [0..WINDOW.start, high..memory.size() as usize].into_iter()
}

fn all_pages(memory: &Memory) -> impl Iterator<Item = usize> + use<> {
    parts(memory).flat_map(|range| range.step_by(DIRTY_PAGE))
}

fn is_physical(memory: &Memory, address: usize) -> bool {
    memory.a20() || !WINDOW.contains(&address)
}

/// As much of `range` as lies side by side.
fn bytes(memory: &Memory, range: Range<usize>) -> &[u8] {
    memory.slice(Linear32(range.start as u32), range.len())
}

fn page(memory: &Memory, start: usize) -> &[u8] {
    bytes(memory, start..start + DIRTY_PAGE)
}

fn store(memory: &mut Memory, start: usize, bytes: &[u8]) {
    (memory.store_bytes(Linear32(start as u32), bytes)).expect("the copies have one size");
}

fn same_pages(pages: &[usize], a: &Memory, b: &Memory) -> bool {
    pages.iter().all(|&start| page(a, start) == page(b, start))
}

/// Adds the address of each dirty page to `pages`, and marks it clean.
fn take_dirty_pages(memory: &mut Memory, pages: &mut Vec<usize>) {
    const GROUP: usize = 32;
    let (groups, _) = memory.dirty_pages().as_chunks_mut::<GROUP>();
    for (group, marks) in groups.iter_mut().enumerate() {
        if *marks != [false; GROUP] {
            let dirty = (0..GROUP).filter(|&index| marks[index]);
            pages.extend(dirty.map(|index| (group * GROUP + index) * DIRTY_PAGE));
            *marks = [false; GROUP];
        }
    }
    let high = memory.take_dirty_extended().into_iter();
    let exists = |&start: &usize| start < memory.size() as usize && is_physical(memory, start);
    pages.extend(high.map(|number| number * DIRTY_PAGE).filter(exists));
}

/// The next range at or after `from`, a multiple of eight, in which two pages differ. It ends at
/// the first eight aligned bytes that are the same.
fn next_change(old: &[u8], new: &[u8], from: usize) -> Option<Range<usize>> {
    if old[from..] == new[from..] {
        return None;
    }
    let [old_words, new_words] = [old, new].map(|page| page[from..].as_chunks::<8>().0);
    let mut words = old_words.iter().zip(new_words);
    let first = from + 8 * words.position(|(old, new)| old != new)?;
    let end = first + 8 + 8 * words.take_while(|(old, new)| old != new).count();
    let differs = |&at: &usize| old[at] != new[at];
    Some((first..end).find(differs)?..(first..end).rfind(differs)? + 1)
}
