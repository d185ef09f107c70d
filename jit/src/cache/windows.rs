//! Keeps the page protection of each window in step with its segment and with translated code.
//!
//! A window belongs to one selector, and shows the whole pages of that segment. Pages that hold
//! watched bytes are read-only. Whatever else the segment allows traps, and is then checked in code.

use std::collections::BTreeSet;
use std::io;
use std::ops::Range;

use dosplus_bus::Memory;
use dosplus_cpu::Access;

use crate::host::{PAGE, Probe, Protection, Window};
use crate::slot::{Extent, FLOOR_SLACK, NO_WINDOW};

struct View {
    window: Window,
    owner: u16,
    extent: Extent,
    last_used: u64,
}

/// The linear addresses that a window on `extent` allows.
#[inline]
fn pages(extent: Extent) -> Range<usize> {
    let start = extent.linear as usize;
    let end = (start + extent.length(Access::Write) as usize) / PAGE * PAGE;
    // No offset is below zero, so there a whole page can be shown.
    let start = if extent.first == 0 {
        start / PAGE * PAGE
    } else {
        start.next_multiple_of(PAGE)
    };
    start..end.max(start)
}

impl View {
    fn show(&mut self, extent: Extent, read_only: &BTreeSet<usize>) -> io::Result<()> {
        let (old, new) = (pages(self.extent), pages(extent));
        let beside = |a: &Range<usize>, b: &Range<usize>| {
            [a.start..a.end.min(b.start), a.start.max(b.end)..a.end]
                .into_iter()
                .filter(|part| !part.is_empty())
        };
        self.extent = extent;
        beside(&old, &new).try_for_each(|part| self.window.protect(part, Protection::None))?;
        for part in beside(&new, &old) {
            self.window.protect(part.clone(), Protection::ReadWrite)?;
            let guarded: Vec<_> = read_only.range(part).copied().collect();
            for run in guarded.chunk_by(|a, b| a + PAGE == *b) {
                self.window
                    .protect(run[0]..run[0] + run.len() * PAGE, Protection::Read)?;
            }
        }
        Ok(())
    }
}

#[derive(Default)]
pub(super) struct Windows {
    views: Vec<View>,
    /// The addresses of pages that have held watched bytes.
    read_only: BTreeSet<usize>,
    /// For the floor of a stack that expands down, as under GO32. Made when one is met.
    floor: Option<Probe>,
    uses: u64,
    /// The host has refused something, so every access is checked in code.
    is_refused: bool,
    /// Some window shows other pages than it did when this was last cleared.
    pub(super) has_changed: bool,
}

impl Windows {
    #[inline]
    pub(super) fn find(&self, owner: u16) -> Option<u8> {
        self.views
            .iter()
            .position(|view| view.owner == owner)
            .map(|number| number as u8)
    }

    /// Gives `owner` a window, which may be the one that was used least recently. Says whether it did.
    pub(super) fn open(&mut self, owner: u16, extent: Extent, memory: &mut Memory) -> bool {
        if self.is_refused || pages(extent).is_empty() {
            return false;
        }
        if self.views.len() < NO_WINDOW.into() {
            let result = Window::new(memory).map(|window| {
                self.views.push(View {
                    window,
                    owner,
                    extent: Extent::default(),
                    last_used: 0,
                });
            });
            self.note(result);
        }
        if let Some(view) = self.views.iter_mut().min_by_key(|view| view.last_used) {
            self.uses += 1;
            (view.owner, view.last_used) = (owner, self.uses);
        }
        !self.is_refused
    }

    /// Makes a window show what its owner now stands for. Gives its number, unless it has gone.
    #[inline]
    pub(super) fn prepare(&mut self, number: u8, extent: Extent) -> u8 {
        self.uses += 1;
        let view = &mut self.views[usize::from(number)];
        view.last_used = self.uses;
        if view.extent != extent {
            self.has_changed = true;
            let result = view.show(extent, &self.read_only);
            self.note(result);
        }
        if self.is_refused { NO_WINDOW } else { number }
    }

    fn note(&mut self, result: io::Result<()>) {
        if let Err(error) = result {
            tracing::debug!(target: "jit", "no window on guest memory: {error}");
            self.views.clear();
            (self.is_refused, self.has_changed) = (true, true);
        }
    }

    /// Whether a segment allows every access that the window does, to the same effect.
    #[inline]
    pub(super) fn serves(&self, number: u8, extent: Extent, access: Access) -> bool {
        self.views.get(usize::from(number)).is_some_and(|view| {
            let (shown, start) = (pages(view.extent), extent.linear as usize);
            !shown.is_empty()
                && extent.zero() == view.extent.zero()
                && start <= shown.start.max(view.extent.linear as usize)
                && shown.end <= start + extent.length(access) as usize
        })
    }

    /// Whether a segment would be served but for its floor, which [`Self::floor_probe`] can check.
    pub(super) fn serves_above_floor(
        &mut self,
        number: u8,
        extent: Extent,
        memory: &Memory,
    ) -> bool {
        /// What an offset and a displacement can reach, from a base that is less an offset.
        const GUARD: usize = 8 << 30;
        let capacity = memory.capacity();
        let is_served = self.views.get(usize::from(number)).is_some_and(|view| {
            extent.first.checked_add(capacity + FLOOR_SLACK).is_some()
                && extent.zero() == view.extent.zero()
                && pages(view.extent).end <= (extent.linear + extent.length(Access::Write)) as usize
        });
        if is_served && self.floor.is_none() {
            self.floor = Probe::new(capacity as usize, GUARD).ok();
        }
        is_served && self.floor.is_some()
    }

    /// A host address at which an offset can be read only if it is not below `extent`.
    pub(super) fn floor_probe(&self, extent: Extent) -> Option<usize> {
        Some(self.floor.as_ref()?.readable().start - extent.first as usize)
    }

    /// The base that GS must have.
    #[inline]
    pub(super) fn base(&self, number: u8) -> Option<usize> {
        let view = self.views.get(usize::from(number))?;
        Some(view.window.ram().wrapping_add_signed(view.extent.zero()))
    }

    /// Makes stores to a physical range, which is not empty, trap.
    pub(super) fn guard(&mut self, range: &Range<usize>) {
        for page in (range.start / PAGE * PAGE..range.end).step_by(PAGE) {
            if self.read_only.insert(page) {
                self.protect(page, Protection::Read);
            }
        }
    }

    /// Allows stores to the page at a host address, if all that was watched there has gone.
    pub(super) fn unguard(&mut self, number: u8, address: usize, memory: &Memory) -> bool {
        let Some(view) = self.views.get(usize::from(number)) else {
            return false;
        };
        let page = address.wrapping_sub(view.window.ram()) / PAGE * PAGE;
        let is_free =
            self.read_only.contains(&page) && memory.watchers()[page..page + PAGE] == [0; PAGE];
        if is_free {
            self.read_only.remove(&page);
            self.protect(page, Protection::ReadWrite);
        }
        is_free
    }

    fn protect(&mut self, page: usize, protection: Protection) {
        let mut showing = self
            .views
            .iter()
            .filter(|view| pages(view.extent).contains(&page));
        let result =
            showing.try_for_each(|view| view.window.protect(page..page + PAGE, protection));
        self.note(result);
    }
}
