//! Notice of writes, for engines. Shared with `dosplus-jit`, and no promise to anyone else.
//!
//! A recompiler *watches* the bytes that it has translated, and collects the writes to them. A
//! checker asks which pages are *dirty*. Both see only the writes made through [`Memory`].
//! Ranges are of [physical](Memory::physical) addresses.

use std::ops::Range;
use std::sync::Arc;

use crate::extended::{WINDOW, run};
pub use crate::marks::Marks;
#[cfg(all(feature = "mapped", target_os = "linux", target_arch = "x86_64"))]
pub use crate::storage::HostView;
use crate::{Linear32, Memory};

/// The bytes that one dirty mark stands for.
pub const DIRTY_PAGE: usize = 1024;

const LOW_PAGES: usize = Memory::SIZE / DIRTY_PAGE;

/// Beyond this many, notices merge, so that memory stays bounded if nobody collects them.
const MAX_NOTICES: usize = 64;

/// Proof that a memory's watch map belongs to the holder.
#[derive(Clone, Debug, Default)]
pub struct Claim(Arc<()>);

/// A change to the watch map.
enum Change {
    Watch(Range<usize>),
    Unwatch(Range<usize>),
    Clear,
}

pub(crate) struct Journal {
    /// Kept only for [`Memory::mirror_watchers`].
    changes: Option<Vec<Change>>,
    claim: Option<Claim>,
    notices: Vec<Range<usize>>,
    dirty: [bool; LOW_PAGES],
    /// The marks above the first MiB, and a list of those that are set.
    dirty_extended: Vec<bool>,
    dirty_list: Vec<usize>,
}

impl Journal {
    pub(crate) fn new(capacity: usize) -> Self {
        Self {
            changes: None,
            claim: None,
            notices: Vec::new(),
            dirty: [false; _],
            dirty_extended: vec![false; capacity / DIRTY_PAGE - LOW_PAGES],
            dirty_list: Vec::new(),
        }
    }

    fn record(&mut self, change: Change) {
        if let Some(changes) = &mut self.changes {
            changes.push(change);
        }
    }

    #[inline]
    pub(crate) fn is_watching(&self) -> bool {
        self.claim.is_some()
    }

    #[inline]
    pub(crate) fn mark_dirty(&mut self, index: usize) {
        self.dirty[index / DIRTY_PAGE] = true;
    }

    #[inline]
    pub(crate) fn mark_all_dirty(&mut self, range: Range<usize>) {
        let (first, last) = (range.start / DIRTY_PAGE, (range.end - 1) / DIRTY_PAGE);
        if last >= LOW_PAGES {
            return (first..=last).for_each(|page| self.mark_page(page));
        }
        self.dirty[first] = true;
        if last > first {
            self.dirty[first..=last].fill(true);
        }
    }

    fn mark_page(&mut self, page: usize) {
        match page.checked_sub(LOW_PAGES) {
            None => self.dirty[page] = true,
            Some(high) if self.dirty_extended[high] => {}
            Some(high) => {
                self.dirty_extended[high] = true;
                self.dirty_list.push(page);
            }
        }
    }

    /// True only if `range` is inside one page, which is marked.
    #[inline(always)]
    pub(crate) fn is_dirty(&self, range: Range<usize>) -> bool {
        let page = range.start / DIRTY_PAGE;
        let mark = self
            .dirty
            .get(page)
            .or_else(|| self.dirty_extended.get(page - LOW_PAGES));
        mark == Some(&true) && range.start % DIRTY_PAGE + range.len() <= DIRTY_PAGE
    }

    #[cold]
    pub(crate) fn notice(&mut self, range: Range<usize>) {
        if self.notices.contains(&range) {
            return;
        }
        match self.notices.get_mut(MAX_NOTICES - 1) {
            Some(last) => *last = last.start.min(range.start)..last.end.max(range.end),
            None => self.notices.push(range),
        }
    }
}

impl Memory {
    /// Makes a recompiler start afresh with this memory.
    pub(crate) fn end_claim(&mut self) {
        self.journal.claim = None;
        self.clear_watchers();
    }

    /// Leaves only the watchers of marks.
    fn clear_watchers(&mut self) {
        self.storage.clear_watchers();
        for range in self.marks.clone().guarded() {
            self.update_watchers(range.clone(), |count| count.saturating_add(1));
        }
    }

    fn update_watchers(&mut self, range: Range<usize>, change: impl Fn(u8) -> u8) {
        let copied = range.start.min(self.wrapped)..range.end.min(self.wrapped);
        let counts = self.storage.watchers_mut(range.end);
        for count in &mut counts[range] {
            *count = change(*count);
        }
        // Generated code looks a store up before it has wrapped.
        counts.copy_within(copied.clone(), WINDOW.start + copied.start);
    }
}

#[doc(hidden)]
impl Memory {
    /// The address that is left of `at` after the A20 gate.
    #[inline]
    pub fn physical(&self, at: Linear32) -> usize {
        run(at.index(), 0, self.wrapped).start
    }

    /// Takes the watch map over, with nothing watched. Any earlier claim lapses.
    pub fn claim(&mut self) -> Claim {
        self.journal.record(Change::Clear);
        self.clear_watchers();
        self.journal.notices.clear();
        self.journal.claim.insert(Claim::default()).clone()
    }

    /// Whether `claim` is the latest claim on this very memory.
    #[inline]
    pub fn honours(&self, claim: &Claim) -> bool {
        let latest = self.journal.claim.as_ref();
        latest.is_some_and(|latest| Arc::ptr_eq(&latest.0, &claim.0))
    }

    /// Adds a watcher to each byte. A byte that reaches 255 watchers stays watched.
    pub fn watch(&mut self, range: Range<usize>) {
        self.journal.record(Change::Watch(range.clone()));
        self.update_watchers(range, |count| count.saturating_add(1));
    }

    /// Undoes one [`Memory::watch`].
    pub fn unwatch(&mut self, range: Range<usize>) {
        self.journal.record(Change::Unwatch(range.clone()));
        self.update_watchers(range, |count| match count {
            u8::MAX => count,
            _ => count.saturating_sub(1),
        });
    }

    /// Repeats on `other`, which has the same capacity, each change to the watch map since the
    /// last call. The first call only starts the record.
    pub fn mirror_watchers(&mut self, other: &mut Self) {
        for change in self.journal.changes.get_or_insert_default().drain(..) {
            match change {
                Change::Watch(range) => other.watch(range),
                Change::Unwatch(range) => other.unwatch(range),
                Change::Clear => other.clear_watchers(),
            }
        }
    }

    /// The number of watchers of each byte.
    #[inline]
    pub fn watchers(&self) -> &[u8] {
        self.storage.watchers()
    }

    /// Takes one range that was written, changed or not, and has a watched byte in it.
    #[inline]
    pub fn next_notice(&mut self) -> Option<Range<usize>> {
        self.journal.notices.pop()
    }

    /// Whether [`Memory::next_notice`] has something to give.
    #[inline]
    pub fn has_notice(&self) -> bool {
        !self.journal.notices.is_empty()
    }

    /// One mark for each [`DIRTY_PAGE`] bytes of the first MiB, set by writes. The caller clears them.
    pub fn dirty_pages(&mut self) -> &mut [bool; Self::SIZE / DIRTY_PAGE] {
        &mut self.journal.dirty
    }

    /// The numbers of the pages above the first MiB that have changed since the last call. Some
    /// may since have been cut off.
    pub fn take_dirty_extended(&mut self) -> Vec<usize> {
        let pages = std::mem::take(&mut self.journal.dirty_list);
        for page in &pages {
            self.journal.dirty_extended[page - LOW_PAGES] = false;
        }
        pages
    }

    /// Lays memory out for generated code, if it is not yet, and says where it is.
    #[cfg(all(feature = "mapped", target_os = "linux", target_arch = "x86_64"))]
    pub fn host_view(&mut self) -> std::io::Result<HostView> {
        self.storage.host_view(self.a20())
    }
}

#[cfg(test)]
mod tests {
    use crate::{Linear, Memory};

    #[test]
    fn only_writes_to_watched_bytes_are_noticed() {
        let mut memory = Memory::new();
        memory.claim();
        memory.watch(0x100..0x102);
        memory.write_u16(Linear::new(0xFE), 1);
        memory.write_u8(Linear::new(0x102), 1);
        memory.fill(Linear::new(0x102), 50, 1);
        assert_eq!(memory.next_notice(), None);
        memory.write_u16(Linear::new(0xFF), 1);
        assert_eq!(memory.next_notice(), Some(0xFF..0x101));
        memory.copy(Linear::new(0), Linear::new(0x101), 8);
        assert_eq!(memory.next_notice(), Some(0x101..0x109));
        memory.unwatch(0x100..0x102);
        memory.write_u8(Linear::new(0x100), 1);
        assert_eq!(memory.next_notice(), None);
    }

    #[test]
    fn uncollected_notices_merge_and_lose_nothing() {
        let mut memory = Memory::new();
        memory.claim();
        memory.watch(0..1000);
        (0..1000).for_each(|at| memory.write_u8(Linear::new(at), 1));
        let notices: Vec<_> = std::iter::from_fn(|| memory.next_notice()).collect();
        assert_eq!(notices.len(), super::MAX_NOTICES);
        assert!((0..1000).all(|at| notices.iter().any(|range| range.contains(&at))));
    }

    #[test]
    fn a_new_claim_ends_the_old_one_and_its_watches() {
        let mut memory = Memory::new();
        let first = memory.claim();
        memory.watch(5..6);
        assert!(memory.honours(&first) && !memory.clone().honours(&first));
        memory.claim();
        assert!(!memory.honours(&first));
        assert_eq!(memory.watchers()[5], 0);
    }
}
