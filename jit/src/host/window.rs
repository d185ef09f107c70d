//! A second view of guest memory, whose page protection does the checking for flat code.
#![allow(unsafe_code)]

use std::arch::asm;
use std::cell::Cell;
use std::io;
use std::ops::Range;

use dosplus_bus::Memory;

use super::Protection;

/// What a 32-bit offset and an operand can reach on either side of memory.
const GUARD: usize = (1 << 32) + 0x1_0000;

/// Address space that only generated code uses, and which at first allows no access.
struct Reservation {
    start: usize,
    length: usize,
}

impl Reservation {
    fn new(length: usize) -> io::Result<Self> {
        let kind = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_NORESERVE;
        // SAFETY: a new mapping at an address of the system's choice disturbs nothing.
        let start = unsafe { libc::mmap(std::ptr::null_mut(), length, libc::PROT_NONE, kind, -1, 0) };
        check(start != libc::MAP_FAILED)?;
        Ok(Self { start: start.expose_provenance(), length })
    }

    fn pointer(&self, offset: usize) -> *mut libc::c_void {
        std::ptr::with_exposed_provenance_mut(self.start + offset)
    }

    fn protect(&self, range: Range<usize>, access: i32) -> io::Result<()> {
        assert!(range.end <= self.length);
        // SAFETY: the pages are our own, and no reference covers them.
        check(unsafe { libc::mprotect(self.pointer(range.start), range.len(), access) } == 0)
    }
}

impl Drop for Reservation {
    fn drop(&mut self) {
        // SAFETY: this is the mapping that `new` made, and nothing refers to it now.
        unsafe { libc::munmap(self.pointer(0), self.length) };
    }
}

/// Guest memory between guards. No page can be used until it is allowed, and those behind the A20
/// gate never.
pub(crate) struct Window(Reservation);

impl Window {
    pub(crate) fn new(memory: &mut Memory) -> io::Result<Self> {
        const HWCAP2_FSGSBASE: u64 = 2;
        let view = memory.host_view()?;
        // SAFETY: it only reads what the kernel passed to the process.
        if !view.is_shared || unsafe { libc::getauxval(libc::AT_HWCAP2) } & HWCAP2_FSGSBASE == 0 {
            return Err(io::ErrorKind::Unsupported.into());
        }
        let capacity = memory.capacity() as usize;
        let window = Self(Reservation::new(GUARD + capacity + GUARD)?);
        // What the gate can repeat may be a mapping of its own.
        let extended = Memory::EXTENDED_START as usize;
        let repeated = extended - Memory::SIZE;
        for part in [0..repeated, repeated..Memory::SIZE, extended..capacity] {
            let from = std::ptr::with_exposed_provenance_mut(view.base + part.start);
            let to = window.0.pointer(GUARD + part.start);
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
        self.0.start + GUARD
    }

    /// `range` is whole pages of linear addresses.
    pub(crate) fn protect(&self, range: Range<usize>, protection: Protection) -> io::Result<()> {
        let access = match protection {
            Protection::None => libc::PROT_NONE,
            Protection::Read => libc::PROT_READ,
            Protection::ReadWrite => libc::PROT_READ | libc::PROT_WRITE,
        };
        let below = range.start..range.end.min(Memory::SIZE);
        let above = range.start.max(Memory::EXTENDED_START as usize)..range.end;
        for part in [below, above].into_iter().filter(|part| !part.is_empty()) {
            self.0.protect(GUARD + part.start..GUARD + part.end, access)?;
        }
        Ok(())
    }
}

/// Calls `run` with the thread's GS based at `base`, which lies in a [`Window`].
///
/// Neither Rust nor the C library uses GS, and writing it is slow. So it is put back only if
/// someone else has set it.
#[inline]
pub(super) fn with_gs_base(base: usize, run: impl FnOnce()) {
    thread_local! {
        static OURS: Cell<usize> = const { Cell::new(0) };
    }
    // SAFETY: there is a window only if the kernel allows the instruction.
    let write = |base: usize| unsafe { asm!("wrgsbase {}", in(reg) base, options(nostack, preserves_flags)) };
    let old: usize;
    // SAFETY: likewise.
    unsafe { asm!("rdgsbase {}", out(reg) old, options(nostack, preserves_flags)) };
    let is_foreign = old != OURS.get();
    if old != base {
        write(base);
    }
    run();
    if is_foreign { write(old) } else { OURS.set(base) }
}

/// Zeros between guards. A load from them checks a bound without changing a flag.
pub(crate) struct Probe {
    reservation: Reservation,
    readable: Range<usize>,
}

impl Probe {
    /// The sizes are whole pages.
    pub(crate) fn new(length: usize, guard: usize) -> io::Result<Self> {
        let reservation = Reservation::new(guard + length + guard)?;
        let readable = guard..guard + length;
        reservation.protect(readable.clone(), libc::PROT_READ)?;
        Ok(Self { reservation, readable })
    }

    /// The host addresses of the zeros.
    #[inline]
    pub(crate) fn readable(&self) -> Range<usize> {
        self.reservation.start + self.readable.start..self.reservation.start + self.readable.end
    }
}

fn check(succeeded: bool) -> io::Result<()> {
    succeeded.then_some(()).ok_or_else(io::Error::last_os_error)
}
