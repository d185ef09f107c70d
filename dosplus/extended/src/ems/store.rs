//! The pages of expanded memory, and the frame in which four of them show.
//!
//! Mapping copies: a page lives in the frame while it is mapped, and in the store otherwise. So an
//! engine needs to know nothing of EMS, and sees a new page as it sees any other write.

use std::ops::Range;

use dosplus_bus::{FarPtr, Memory};

use super::Status;
use crate::layout::PAGE_FRAME;

pub(super) const PAGE_SIZE: usize = 16 * 1024;
/// The physical pages of the frame.
pub(super) const SLOTS: usize = 4;
pub(super) const HANDLES: usize = 255;

/// A logical page.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Page {
    pub(super) handle: u16,
    pub(super) number: u16,
}

/// What each physical page shows.
pub(super) type Map = [Option<Page>; SLOTS];

#[derive(Default)]
pub(super) struct Handle {
    /// A page is empty until it first leaves the frame or is written to.
    pages: Vec<Vec<u8>>,
    pub(super) name: [u8; 8],
    pub(super) saved_map: Option<Map>,
}

impl Handle {
    pub(super) fn pages(&self) -> u16 {
        self.pages.len() as u16
    }
}

pub(super) struct Store {
    pub(super) total: u16,
    handles: Vec<Option<Handle>>,
    map: Map,
}

pub(super) const fn slot_address(slot: usize) -> FarPtr {
    FarPtr::new(PAGE_FRAME + (slot * PAGE_SIZE / 16) as u16, 0)
}

impl Store {
    /// A store in which only handle 0, the operating system's, is open.
    pub(super) fn new(total: u16) -> Self {
        Self {
            total,
            handles: vec![Some(Handle::default())],
            map: Map::default(),
        }
    }

    pub(super) fn free(&self) -> u16 {
        self.total - self.open().map(|(_, handle)| handle.pages()).sum::<u16>()
    }

    pub(super) fn open(&self) -> impl Iterator<Item = (u16, &Handle)> {
        (0..)
            .zip(&self.handles)
            .filter_map(|(number, handle)| Some((number, handle.as_ref()?)))
    }

    pub(super) fn handle(&mut self, handle: u16) -> Result<&mut Handle, Status> {
        let entry = self.handles.get_mut(usize::from(handle));
        entry.and_then(Option::as_mut).ok_or(Status::InvalidHandle)
    }

    pub(super) fn allocate(&mut self, pages: u16) -> Result<u16, Status> {
        self.check_room(pages, 0)?;
        let unused = self.handles.iter().position(Option::is_none);
        let index = unused.unwrap_or(self.handles.len());
        if index == HANDLES {
            return Err(Status::NoMoreHandles);
        }
        self.handles
            .resize_with(self.handles.len().max(index + 1), || None);
        self.handles[index] = Some(Handle::default());
        self.resize(index as u16, pages).map(|()| index as u16)
    }

    pub(super) fn resize(&mut self, handle: u16, pages: u16) -> Result<(), Status> {
        let held = self.handle(handle)?.pages();
        self.check_room(pages, held)?;
        self.handle(handle)?.pages.resize(pages.into(), Vec::new());
        for shown in &mut self.map {
            shown.take_if(|page| page.handle == handle && page.number >= pages);
        }
        Ok(())
    }

    fn check_room(&self, pages: u16, held: u16) -> Result<(), Status> {
        if pages > self.total {
            Err(Status::MoreThanTotal)
        } else if pages > self.free() + held {
            Err(Status::MoreThanFree)
        } else {
            Ok(())
        }
    }

    /// Frees a handle's pages and its name. Handle 0 stays open.
    pub(super) fn release(&mut self, handle: u16) -> Result<(), Status> {
        self.resize(handle, 0)?;
        self.handles[usize::from(handle)] = (handle == 0).then(Handle::default);
        Ok(())
    }

    pub(super) fn map(&self) -> Map {
        self.map
    }

    /// Shows a page in a slot, or nothing.
    pub(super) fn show(
        &mut self,
        memory: &mut Memory,
        slot: usize,
        page: Option<Page>,
    ) -> Result<(), Status> {
        if let Some(page) = page {
            self.stored(page)?;
        }
        if self.map[slot] == page {
            return Ok(());
        }
        for other in 0..SLOTS {
            if other == slot || self.map[other] == page {
                self.write_back(memory, other)?;
            }
        }
        self.map[slot] = page;
        match page.map(|page| self.stored(page)).transpose()? {
            Some(bytes) if !bytes.is_empty() => memory.write_bytes(slot_address(slot), bytes),
            _ => memory.fill(slot_address(slot), PAGE_SIZE, 0),
        }
        Ok(())
    }

    /// Shows what a slot showed once. A page that has been freed since leaves it empty.
    pub(super) fn restore(&mut self, memory: &mut Memory, slot: usize, page: Option<Page>) {
        let page = page.filter(|&page| self.stored(page).is_ok());
        self.show(memory, slot, page).ok();
    }

    /// Makes the copies of a page that is mapped twice agree, keeping what was changed in each.
    pub(super) fn merge_aliases(&mut self, memory: &mut Memory) {
        let map = self.map;
        for (first, page) in map.into_iter().enumerate() {
            let slots = (0..SLOTS).filter(|&slot| map[slot] == page);
            if let Some(page) = page
                && slots.clone().count() > 1
                && slots.clone().next() == Some(first)
                && let Ok(stored) = self.stored(page)
            {
                let before = stored.clone();
                for slot in slots.clone() {
                    let shown: [u8; PAGE_SIZE] = memory.read_array(slot_address(slot));
                    for (byte, (new, &old)) in stored.iter_mut().zip(shown.into_iter().zip(&before))
                    {
                        *byte = if new == old { *byte } else { new };
                    }
                }
                slots.for_each(|slot| memory.write_bytes(slot_address(slot), stored));
            }
        }
    }

    /// Reads bytes of a handle's pages, counted from the start of its first.
    pub(super) fn read(
        &mut self,
        memory: &Memory,
        handle: u16,
        range: Range<usize>,
    ) -> Result<Vec<u8>, Status> {
        let mut bytes = vec![0; range.len()];
        for (page, within, done) in pieces(handle, range) {
            let piece = &mut bytes[done..][..within.len()];
            match self.shown_at(page) {
                Some(at) => memory.read_bytes(at.plus(within.start as u16), piece),
                None => {
                    if let Some(stored) = self.stored(page)?.get(within) {
                        piece.copy_from_slice(stored);
                    }
                }
            }
        }
        Ok(bytes)
    }

    /// The inverse of [`read`](Self::read).
    pub(super) fn write(
        &mut self,
        memory: &mut Memory,
        handle: u16,
        start: usize,
        bytes: &[u8],
    ) -> Result<(), Status> {
        for (page, within, done) in pieces(handle, start..start + bytes.len()) {
            let piece = &bytes[done..][..within.len()];
            match self.shown_at(page) {
                Some(at) => memory.write_bytes(at.plus(within.start as u16), piece),
                None => self.filled(page)?[within].copy_from_slice(piece),
            }
        }
        self.merge_aliases(memory);
        Ok(())
    }

    pub(super) fn shown_at(&self, page: Page) -> Option<FarPtr> {
        let slot = self.map.iter().position(|&shown| shown == Some(page));
        slot.map(slot_address)
    }

    fn write_back(&mut self, memory: &Memory, slot: usize) -> Result<(), Status> {
        if let Some(page) = self.map[slot] {
            memory.read_bytes(slot_address(slot), self.filled(page)?);
        }
        Ok(())
    }

    fn stored(&mut self, page: Page) -> Result<&mut Vec<u8>, Status> {
        let pages = &mut self.handle(page.handle)?.pages;
        let bytes = pages.get_mut(usize::from(page.number));
        bytes.ok_or(Status::InvalidLogicalPage)
    }

    fn filled(&mut self, page: Page) -> Result<&mut [u8], Status> {
        let bytes = self.stored(page)?;
        bytes.resize(PAGE_SIZE, 0);
        Ok(bytes)
    }
}

/// Cuts a range where pages meet. Yields each page, the part of it, and the bytes before that.
pub(super) fn pieces(
    handle: u16,
    range: Range<usize>,
) -> impl Iterator<Item = (Page, Range<usize>, usize)> {
    (range.start / PAGE_SIZE..range.end.div_ceil(PAGE_SIZE)).map(move |number| {
        let base = number * PAGE_SIZE;
        let (start, end) = (range.start.max(base), range.end.min(base + PAGE_SIZE));
        let page = Page {
            handle,
            number: number as u16,
        };
        (page, start - base..end - base, start - range.start)
    })
}
