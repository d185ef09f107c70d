//! A second view of guest memory, whose page protection does the checking for flat code.
#![allow(unsafe_code)]

use std::arch::asm;
use std::io;
use std::ops::Range;

use dosplus_bus::Memory;
use memmap2::{MmapOptions, MmapRaw};

use super::{PAGE, Protection};
use crate::slot::PROBE_SPAN;

/// What a 32-bit offset and an operand can reach on either side of memory.
const GUARD: usize = (1 << 32) + 0x1_0000;

/// Guest memory between guards. No page can be used until it is allowed, and those behind the A20
/// gate never.
pub(crate) struct Window {
    start: usize,
    length: usize,
}

impl Window {
    pub(crate) fn new(memory: &mut Memory) -> io::Result<Self> {
        const HWCAP2_FSGSBASE: u64 = 2;
        let view = memory.host_view()?;
        // SAFETY: it only reads what the kernel passed to the process.
        if !view.is_shared || unsafe { libc::getauxval(libc::AT_HWCAP2) } & HWCAP2_FSGSBASE == 0 {
            return Err(io::ErrorKind::Unsupported.into());
        }
        let capacity = memory.capacity() as usize;
        let length = GUARD + capacity + GUARD;
        let kind = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_NORESERVE;
        // SAFETY: a new mapping at an address of the system's choice disturbs nothing.
        let start = unsafe { libc::mmap(std::ptr::null_mut(), length, libc::PROT_NONE, kind, -1, 0) };
        check(start != libc::MAP_FAILED)?;
        let mut window = Self {
            start: start.expose_provenance(),
            length,
        };
        // What the gate can repeat may be a mapping of its own.
        let extended = Memory::EXTENDED_START as usize;
        let repeated = extended - Memory::SIZE;
        for part in [0..repeated, repeated..Memory::SIZE, extended..capacity] {
            let from = std::ptr::with_exposed_provenance_mut(view.base + part.start);
            let to = window.pointer(part.start);
            // SAFETY: with an old size of zero the shared pages stay where they are, and are mapped
            // again inside our own reservation. They live as long as either mapping.
            check(unsafe { libc::mremap(from, 0, part.len(), libc::MREMAP_MAYMOVE | libc::MREMAP_FIXED, to) } == to)?;
        }
        window.protect(0..capacity, Protection::None)?;
        Ok(window)
    }

    /// The host address of linear address 0.
    #[inline]
    pub(crate) fn ram(&self) -> usize {
        self.start + GUARD
    }

    fn pointer(&self, linear: usize) -> *mut libc::c_void {
        std::ptr::with_exposed_provenance_mut(self.ram() + linear)
    }

    /// `range` is whole pages of linear addresses.
    pub(crate) fn protect(&mut self, range: Range<usize>, protection: Protection) -> io::Result<()> {
        let access = match protection {
            Protection::None => libc::PROT_NONE,
            Protection::Read => libc::PROT_READ,
            Protection::ReadWrite => libc::PROT_READ | libc::PROT_WRITE,
        };
        let below = range.start..range.end.min(Memory::SIZE);
        let above = range.start.max(Memory::EXTENDED_START as usize)..range.end;
        for part in [below, above].into_iter().filter(|part| !part.is_empty()) {
            assert!(part.end <= self.length - 2 * GUARD);
            // SAFETY: the pages are our own, and only generated code uses them.
            check(unsafe { libc::mprotect(self.pointer(part.start), part.len(), access) } == 0)?;
        }
        Ok(())
    }
}

impl Drop for Window {
    fn drop(&mut self) {
        // SAFETY: this is the reservation that `new` made, and nothing refers to it now.
        unsafe { libc::munmap(std::ptr::with_exposed_provenance_mut(self.start), self.length) };
    }
}

/// Gives the thread's GS a new base, which lies in a [`Window`], and returns the old one.
#[inline]
pub(super) fn replace_gs_base(base: usize) -> usize {
    let old;
    // SAFETY: there is a window only if the kernel allows these instructions. Neither Rust nor the
    // C library uses GS, and the caller puts the old base back for whoever else may.
    unsafe { asm!("rdgsbase {}", "wrgsbase {}", out(reg) old, in(reg) base, options(nostack, preserves_flags)) };
    old
}

/// [`PROBE_SPAN`] bytes that can be read, and then a guard.
pub(super) struct Probe(MmapRaw);

impl Probe {
    pub(super) fn new() -> io::Result<Self> {
        // An offset and an operand's length can be added to the start of the guard.
        let guard = PROBE_SPAN + PAGE;
        let probe = Self(MmapOptions::new().len(PROBE_SPAN + guard).map_anon()?.into());
        // SAFETY: the pages are our own, and nothing refers to them.
        check(unsafe { libc::mprotect(probe.0.as_mut_ptr().add(PROBE_SPAN).cast(), guard, libc::PROT_NONE) } == 0)?;
        Ok(probe)
    }

    /// The host address of the guard.
    #[inline]
    pub(super) fn end(&self) -> usize {
        self.0.as_ptr().expose_provenance() + PROBE_SPAN
    }
}

fn check(succeeded: bool) -> io::Result<()> {
    succeeded.then_some(()).ok_or_else(io::Error::last_os_error)
}
