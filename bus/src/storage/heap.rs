//! Storage on the heap, for builds without generated code.

use std::io;

use crate::Memory;
use crate::extended::WINDOW;

type Bytes = [u8; Memory::SIZE];

pub(crate) struct Storage {
    ram: Vec<u8>,
    watchers: Vec<u8>,
    size: usize,
}

impl Storage {
    pub(crate) fn new(capacity: usize) -> io::Result<Self> {
        // `vec!` gets untouched zero pages from the allocator, but cannot report a failure.
        Vec::<u8>::new().try_reserve_exact(2 * capacity)?;
        Ok(Self {
            ram: vec![0; capacity],
            watchers: vec![0; capacity],
            size: WINDOW.end,
        })
    }

    pub(crate) fn resize(&mut self, size: usize) -> io::Result<()> {
        // Writing only what is not zero leaves untouched pages so.
        let cut = self.ram[size.min(self.size)..self.size].iter_mut();
        cut.filter(|byte| **byte != 0).for_each(|byte| *byte = 0);
        self.size = size;
        Ok(())
    }

    #[inline]
    pub(crate) fn low(&self) -> &Bytes {
        self.ram.first_chunk().expect("there is a MiB")
    }

    #[inline]
    pub(crate) fn low_mut(&mut self) -> &mut Bytes {
        self.ram.first_chunk_mut().expect("there is a MiB")
    }

    #[inline]
    pub(crate) fn low_watchers(&self) -> &Bytes {
        self.watchers.first_chunk().expect("there is a MiB")
    }

    #[inline]
    pub(crate) fn ram(&self) -> &[u8] {
        &self.ram[..self.size]
    }

    #[inline]
    pub(crate) fn ram_mut(&mut self) -> &mut [u8] {
        &mut self.ram[..self.size]
    }

    #[inline]
    pub(crate) fn watchers(&self) -> &[u8] {
        &self.watchers
    }

    pub(crate) fn watchers_in(&self, range: std::ops::Range<usize>) -> &[u8] {
        &self.watchers()[range]
    }

    pub(crate) fn watchers_mut(&mut self, _end: usize) -> &mut [u8] {
        &mut self.watchers
    }

    pub(crate) fn clear_watchers(&mut self) {
        self.watchers = vec![0; self.watchers.len()];
    }

    pub(crate) fn separate_window(&mut self) -> io::Result<()> {
        Ok(())
    }
}
