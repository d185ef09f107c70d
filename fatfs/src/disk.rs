//! The volume as one run of bytes: its place on the device, and buffering.

use alloc::vec;
use alloc::vec::Vec;

use crate::BlockDevice;
use crate::io;

const HELD: &str = "the device is held until the volume ends";

const PAGE: usize = 4096;
const CACHED_PAGES: usize = 64;
const LONGEST_PENDING: usize = 64 * 1024;
/// A track of a 640K Acorn disc.
const TRACK: u64 = 4096;
const TRACKS_PER_SIDE: u64 = 80;

/// Where the volume's bytes are on the device.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Placement {
    /// In order, from this offset.
    From(u64),
    /// The volume runs side after side, but the file alternates the sides.
    Interleaved,
}

impl Placement {
    /// The device offset of `offset`, and how many of `wanted` bytes follow it there.
    pub(crate) fn locate(self, offset: u64, wanted: usize) -> (u64, usize) {
        match self {
            Self::From(start) => (start + offset, wanted),
            Self::Interleaved => {
                let (track, within) = (offset / TRACK, offset % TRACK);
                let stored = track % TRACKS_PER_SIDE * 2 + track / TRACKS_PER_SIDE;
                (
                    stored * TRACK + within,
                    wanted.min((TRACK - within) as usize),
                )
            }
        }
    }
}

#[derive(Clone, Default)]
struct Page {
    number: Option<u64>,
    bytes: Vec<u8>,
}

/// Caches small reads and joins adjacent writes. Only one run of bytes is ever held back, so
/// the device sees writes in the order in which they were made.
pub(crate) struct Disk<D> {
    /// It is there until the volume hands it back, which is the last that happens.
    device: Option<D>,
    placement: Placement,
    pages: Vec<Page>,
    pending: Vec<u8>,
    pending_at: u64,
    /// The device has at least this many bytes.
    stored: u64,
}

impl<D: BlockDevice> Disk<D> {
    pub(crate) fn new(device: D, placement: Placement) -> Self {
        let pages = vec![Page::default(); CACHED_PAGES];
        Self {
            device: Some(device),
            placement,
            pages,
            pending: Vec::new(),
            pending_at: 0,
            stored: 0,
        }
    }

    pub(crate) fn device(&self) -> &D {
        self.device.as_ref().expect(HELD)
    }

    pub(crate) fn take_device(&mut self) -> io::Result<D> {
        self.flush()?;
        Ok(self.device.take().expect(HELD))
    }

    pub(crate) fn read(&mut self, mut offset: u64, mut buffer: &mut [u8]) -> io::Result<()> {
        if buffer.len() >= PAGE {
            return self.read_uncached(offset, buffer);
        }
        while !buffer.is_empty() {
            let within = offset as usize % PAGE;
            let (part, rest) = buffer.split_at_mut(buffer.len().min(PAGE - within));
            match self.page(offset / PAGE as u64) {
                Ok(page) => part.copy_from_slice(&page[within..][..part.len()]),
                // The fault may be in another sector of the page.
                Err(_) => self.read_uncached(offset, part)?,
            }
            offset += part.len() as u64;
            buffer = rest;
        }
        Ok(())
    }

    /// Whether a byte is stored, rather than past the end of an image that was cut short.
    pub(crate) fn holds(&mut self, offset: u64) -> io::Result<bool> {
        if !self.device().may_be_cut_off() {
            return Ok(true);
        }
        let (at, _) = self.placement.locate(offset, 1);
        if at >= self.stored {
            self.flush()?;
            self.stored = self.device.as_mut().expect(HELD).size()?;
        }
        Ok(at < self.stored)
    }

    pub(crate) fn read_vec(&mut self, offset: u64, length: usize) -> io::Result<Vec<u8>> {
        let mut bytes = vec![0; length];
        self.read(offset, &mut bytes)?;
        Ok(bytes)
    }

    pub(crate) fn write(&mut self, offset: u64, data: &[u8]) -> io::Result<()> {
        let adjacent = offset == self.pending_at + self.pending.len() as u64;
        if !adjacent || self.pending.len() >= LONGEST_PENDING {
            self.flush()?;
            self.pending_at = offset;
        }
        self.pending.extend_from_slice(data);
        for number in offset / PAGE as u64..(offset + data.len() as u64).div_ceil(PAGE as u64) {
            let page = &mut self.pages[number as usize % CACHED_PAGES];
            if page.number == Some(number) {
                overlay(&mut page.bytes, number * PAGE as u64, data, offset);
            }
        }
        Ok(())
    }

    /// Hands the held bytes to the device. If that fails they stay held, and so no later write
    /// can overtake them.
    pub(crate) fn flush(&mut self) -> io::Result<()> {
        let mut done = 0;
        while done < self.pending.len() {
            let rest = &self.pending[done..];
            let (at, count) = self
                .placement
                .locate(self.pending_at + done as u64, rest.len());
            self.device
                .as_mut()
                .expect(HELD)
                .write_at(at, &rest[..count])?;
            done += count;
        }
        self.pending.clear();
        Ok(())
    }

    fn page(&mut self, number: u64) -> io::Result<&[u8]> {
        let index = number as usize % CACHED_PAGES;
        if self.pages[index].number != Some(number) {
            let mut bytes = core::mem::take(&mut self.pages[index]).bytes;
            bytes.resize(PAGE, 0);
            self.read_uncached(number * PAGE as u64, &mut bytes)?;
            self.pages[index] = Page {
                number: Some(number),
                bytes,
            };
        }
        Ok(&self.pages[index].bytes)
    }

    fn read_uncached(&mut self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        let mut done = 0;
        while done < buffer.len() {
            let (at, count) = self
                .placement
                .locate(offset + done as u64, buffer.len() - done);
            self.device
                .as_mut()
                .expect(HELD)
                .read_at(at, &mut buffer[done..][..count])?;
            done += count;
        }
        overlay(buffer, offset, &self.pending, self.pending_at);
        Ok(())
    }
}

/// Copies into `target` the part of `source` that covers the same offsets of the disk.
fn overlay(target: &mut [u8], target_at: u64, source: &[u8], source_at: u64) {
    let start = target_at.max(source_at);
    let end = (target_at + target.len() as u64).min(source_at + source.len() as u64);
    if start < end {
        let count = (end - start) as usize;
        target[(start - target_at) as usize..][..count]
            .copy_from_slice(&source[(start - source_at) as usize..][..count]);
    }
}
