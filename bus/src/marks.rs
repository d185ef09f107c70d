//! Ranges that are more than RAM to the processor: ROM, devices, breakpoints and watchpoints.
//!
//! Each byte whose writes matter has a watcher, as translated code has. So a store finds them on a
//! path that it takes anyway, and a memory with none pays nothing.

use std::ops::Range;
use std::sync::Arc;

use crate::{Linear32, Memory, Ports, Unmapped};

#[derive(Clone, Debug, PartialEq, Eq)]
enum Kind {
    Rom(Arc<[u8]>),
    Device,
    Watchpoint,
    Breakpoint,
}

/// The marked ranges of a memory, by physical address.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Marks(Vec<(Range<usize>, Kind)>);

impl Marks {
    /// Whether all is plain RAM.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The ranges that only the interpreter may write to.
    pub fn guarded(&self) -> impl Iterator<Item = &Range<usize>> {
        let marks = self.0.iter().filter(|(_, kind)| *kind != Kind::Breakpoint);
        marks.map(|(range, _)| range)
    }

    /// Whether there is a breakpoint at a physical address.
    pub fn breaks_at(&self, address: usize) -> bool {
        self.0.contains(&(address..address + 1, Kind::Breakpoint))
    }
}

fn overlap(a: &Range<usize>, b: &Range<usize>) -> Range<usize> {
    a.start.max(b.start)..a.end.min(b.end)
}

impl Memory {
    /// Stores `bytes`, and has instructions' writes to them undone as each instruction ends.
    pub fn set_rom(&mut self, at: Linear32, bytes: &[u8]) -> Result<(), Unmapped> {
        self.store_bytes(at, bytes)?;
        self.mark(at, bytes.len(), Kind::Rom(bytes.into()), true);
        Ok(())
    }

    /// Has instructions' writes to a range passed on to [`Ports::write_memory`]. They are stored
    /// too, and reads see what is stored, which the caller may change between runs.
    pub fn set_device(&mut self, at: Linear32, length: u32) {
        self.mark(at, length as usize, Kind::Device, true);
    }

    /// Sets or clears a breakpoint: a run ends before an instruction that starts at `at`.
    pub fn set_breakpoint(&mut self, at: Linear32, on: bool) {
        self.mark(at, 1, Kind::Breakpoint, on);
    }

    /// Sets or clears a watchpoint: a run ends after an instruction that writes to the range.
    pub fn set_watchpoint(&mut self, at: Linear32, length: u32, on: bool) {
        self.mark(at, length as usize, Kind::Watchpoint, on);
    }

    fn mark(&mut self, at: Linear32, length: usize, kind: Kind, on: bool) {
        let start = self.physical(at);
        let range = overlap(
            &(start..start.saturating_add(length)),
            &(0..self.capacity() as usize),
        );
        let mut marks = self.marks.clone();
        let is_same = |other: &Kind| std::mem::discriminant(other) == std::mem::discriminant(&kind);
        marks
            .0
            .retain(|(other, kind)| *other != range || !is_same(kind));
        if on && !range.is_empty() {
            marks.0.push((range, kind));
        }
        self.set_marks(&marks);
    }

    /// Deals with a write to a range that has a watcher in it.
    #[cold]
    pub(crate) fn watched_write(&mut self, range: Range<usize>) {
        let guarded = self.marks.guarded();
        let marked: usize = guarded.map(|marked| overlap(marked, &range).len()).sum();
        if marked > 0
            && let Some(writes) = &mut self.marked_writes
        {
            writes.push(range.clone());
        }
        let watchers = self.watchers()[range.clone()].iter();
        if marked == 0 || watchers.map(|&count| usize::from(count)).sum::<usize>() != marked {
            self.journal.notice(range);
        }
    }
}

#[doc(hidden)]
impl Memory {
    /// What is marked.
    #[inline]
    pub fn marks(&self) -> &Marks {
        &self.marks
    }

    /// Takes the marks of a memory with the same capacity. A change ends any claim.
    pub fn set_marks(&mut self, marks: &Marks) {
        if self.marks != *marks {
            self.marks.clone_from(marks);
            self.end_claim();
        }
    }

    /// Says that the writes from now on are an instruction's.
    pub fn begin_instruction(&mut self) {
        self.marked_writes = Some(Vec::new());
    }

    /// Undoes its writes to ROM and passes on those to devices. Gives an address that it wrote in a
    /// watchpoint, and whether it wrote to a device.
    pub fn end_instruction(
        &mut self,
        ports: &mut dyn Ports,
        instructions: u64,
    ) -> (Option<Linear32>, bool) {
        let (mut watched, mut has_used_device) = (None, false);
        for written in self.marked_writes.take().unwrap_or_default() {
            for index in 0..self.marks.0.len() {
                let (range, kind) = self.marks.0[index].clone();
                let part = overlap(&range, &written);
                let at = Linear32(part.start as u32);
                match kind {
                    _ if part.is_empty() => {}
                    Kind::Rom(bytes) => {
                        let bytes = &bytes[part.start - range.start..][..part.len()];
                        self.for_writing(part).copy_from_slice(bytes);
                    }
                    Kind::Device => {
                        ports.write_memory(at, &self.storage.ram()[part], instructions);
                        has_used_device = true;
                    }
                    Kind::Watchpoint => watched = watched.or(Some(at)),
                    Kind::Breakpoint => {}
                }
            }
        }
        (watched, has_used_device)
    }
}
