//! Storage in one mapping, laid out so that generated code needs no mask or bounds check.
//!
//! ```text
//! | guard | watchers | guard | 1 MiB | A20 window | extended memory | guard |
//! ```
//!
//! The outer guards cover whatever a 32-bit base and a 32-bit offset can reach, unless address
//! space is short. While A20 is off, the window's watchers are a copy of the first ones, and the
//! window is a second view of the start of RAM. That view costs system calls, so it is set up only
//! once a recompiler asks for a [`HostView`].
#![allow(unsafe_code)]

use std::fs::File;
use std::io::{self, Write};
use std::ops::Range;
use std::os::fd::{AsRawFd, FromRawFd};
use std::ptr::NonNull;

use crate::Memory;
use crate::extended::{PAGE, WINDOW};

type Bytes = [u8; Memory::SIZE];

const GIB: usize = 1 << 30;
/// The guard between the watchers and RAM, and the outer ones where address space is short.
const NARROW_GUARD: usize = 0x1_0000;
/// Not a whole number of pages, or a store and its check would look alike to the host's
/// store-forwarding logic, which compares the low twelve bits.
const SKEW: usize = PAGE / 2 + 64;

const READ_WRITE: i32 = libc::PROT_READ | libc::PROT_WRITE;
const PRIVATE: i32 = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_NORESERVE;

/// The bytes from the first page of the watchers to RAM.
const fn below_ram(capacity: usize) -> usize {
    capacity + PAGE + NARROW_GUARD
}

/// The host address of guest memory. It is valid until the [`Memory`] is dropped.
#[derive(Clone, Copy, Debug)]
pub struct HostView {
    /// Where linear address 0 is. Any segment × 16 + offset + 4095 may be added.
    pub base: usize,
    /// From a byte to its watcher count. It depends only on the memory's capacity.
    pub watch_distance: i32,
    /// Whether all else faults, from 4 GiB below `base` to 64 KiB more than 8 GiB above it.
    pub is_guarded: bool,
    /// Whether all but the A20 window is shared memory, which can be mapped a second time.
    pub is_shared: bool,
}

pub(crate) struct Storage {
    ram: NonNull<u8>,
    watchers: NonNull<u8>,
    size: usize,
    capacity: usize,
    /// The whole mapping, as distances from `ram`.
    below: usize,
    above: usize,
    is_shared: bool,
    is_mirrored: bool,
    /// Every watcher count from here on is zero.
    watched_end: usize,
}

// SAFETY: the mapping belongs to this value alone, as a `Vec`'s buffer does.
unsafe impl Send for Storage {}
// SAFETY: nothing is written through a shared reference.
unsafe impl Sync for Storage {}

impl Storage {
    pub(crate) fn new(capacity: usize) -> io::Result<Self> {
        let narrow = || Self::reserve(capacity, below_ram(capacity) + NARROW_GUARD, capacity + NARROW_GUARD);
        let mut storage = match is_address_space_limited() {
            // Wide guards might fit, and leave too little for the rest of the process.
            true => narrow(),
            false => Self::reserve(capacity, 4 * GIB, 8 * GIB + NARROW_GUARD).or_else(|_| narrow()),
        }?;
        allow(storage.watchers.as_ptr().wrapping_sub(SKEW), capacity + PAGE)?;
        if capacity > WINDOW.end && storage.is_guarded() {
            storage.share()?;
        }
        storage.resize(WINDOW.end)?;
        Ok(storage)
    }

    fn reserve(capacity: usize, below: usize, above: usize) -> io::Result<Self> {
        // SAFETY: a new mapping at an address of the system's choice disturbs nothing.
        let start = unsafe { libc::mmap(std::ptr::null_mut(), below + above, libc::PROT_NONE, PRIVATE, -1, 0) };
        check(start != libc::MAP_FAILED)?;
        let at = |offset| NonNull::new(start.cast::<u8>().wrapping_add(offset)).expect("it is inside a mapping");
        Ok(Self {
            ram: at(below),
            watchers: at(below - below_ram(capacity) + SKEW),
            size: 0,
            capacity,
            below,
            above,
            is_shared: false,
            is_mirrored: false,
            watched_end: 0,
        })
    }

    fn is_guarded(&self) -> bool {
        self.above > 8 * GIB
    }

    /// Makes RAM, of which there is none yet, shared memory. A recompiler can then give flat code a
    /// view with its own page protection.
    fn share(&mut self) -> io::Result<()> {
        let kind = libc::MAP_SHARED | libc::MAP_ANONYMOUS | libc::MAP_NORESERVE | libc::MAP_FIXED;
        // SAFETY: this replaces pages of our own mapping, which nothing borrows yet.
        check(unsafe { libc::mmap(self.ram.as_ptr().cast(), self.capacity, libc::PROT_NONE, kind, -1, 0) } != libc::MAP_FAILED)?;
        self.is_shared = true;
        Ok(())
    }

    /// Frees whole pages at the end of RAM, and forbids them.
    fn release(&mut self, range: Range<usize>) -> io::Result<()> {
        if !self.is_shared {
            return self.replace(range, libc::PROT_NONE, None);
        }
        let at = self.ram.as_ptr().wrapping_add(range.start).cast();
        // SAFETY: these are pages of our own mapping, which nothing borrows now.
        check(unsafe { libc::madvise(at, range.len(), libc::MADV_REMOVE) == 0 && libc::mprotect(at, range.len(), libc::PROT_NONE) == 0 })
    }

    /// `size` is a whole number of pages, and no less than the end of the window.
    pub(crate) fn resize(&mut self, size: usize) -> io::Result<()> {
        assert!((WINDOW.end..=self.capacity).contains(&size));
        let old = self.size;
        if size > old {
            allow(self.ram.as_ptr().wrapping_add(old), size - old)?;
        } else if size < old {
            self.release(size..old)?;
        }
        self.size = size;
        Ok(())
    }

    /// The first MiB.
    #[inline]
    pub(crate) fn low(&self) -> &Bytes {
        // SAFETY: the range is mapped and readable for as long as `self` lives.
        unsafe { self.ram.cast().as_ref() }
    }

    #[inline]
    pub(crate) fn low_mut(&mut self) -> &mut Bytes {
        // SAFETY: the range is mapped and writable, and `self` is borrowed exclusively.
        unsafe { self.ram.cast().as_mut() }
    }

    #[inline]
    pub(crate) fn low_watchers(&self) -> &Bytes {
        // SAFETY: as in `low`.
        unsafe { self.watchers.cast().as_ref() }
    }

    #[inline]
    pub(crate) fn ram(&self) -> &[u8] {
        // SAFETY: `resize` has made this much readable.
        unsafe { std::slice::from_raw_parts(self.ram.as_ptr(), self.size) }
    }

    /// Callers leave the window alone while A20 is off.
    #[inline]
    pub(crate) fn ram_mut(&mut self) -> &mut [u8] {
        // SAFETY: `resize` has made this much writable, and no byte is used through two views.
        unsafe { std::slice::from_raw_parts_mut(self.ram.as_ptr(), self.size) }
    }

    #[inline]
    pub(crate) fn watchers(&self) -> &[u8] {
        // SAFETY: `new` has made this much readable.
        unsafe { std::slice::from_raw_parts(self.watchers.as_ptr(), self.capacity) }
    }

    /// Those of `range`, less any that are sure to be zero, whose pages need not be touched.
    #[inline]
    pub(crate) fn watchers_in(&self, range: Range<usize>) -> &[u8] {
        self.watchers().get(range.start..range.end.min(self.watched_end)).unwrap_or_default()
    }

    /// Lends the counts, of which the caller may raise those below `end`.
    pub(crate) fn watchers_mut(&mut self, end: usize) -> &mut [u8] {
        self.watched_end = self.watched_end.max(end);
        // SAFETY: `new` has made this much writable, and `self` is borrowed exclusively.
        unsafe { std::slice::from_raw_parts_mut(self.watchers.as_ptr(), self.capacity) }
    }

    pub(crate) fn clear_watchers(&mut self) {
        let end = self.watched_end;
        if end == 0 {
            return;
        }
        let pages = self.watchers.as_ptr().wrapping_sub(SKEW).wrapping_add(WINDOW.end);
        // SAFETY: the range is pages of watchers, which nothing borrows now. It turns to zeros.
        let drop_extended = || unsafe { libc::madvise(pages.cast(), self.capacity + PAGE - WINDOW.end, libc::MADV_DONTNEED) == 0 };
        let rest = if end > WINDOW.end && drop_extended() { WINDOW.end } else { end.max(WINDOW.end) };
        self.watchers_mut(0)[..rest].fill(0);
    }

    /// Gives the window bytes of its own.
    pub(crate) fn separate_window(&mut self) -> io::Result<()> {
        if self.is_mirrored {
            self.replace(WINDOW, READ_WRITE, None)?;
            self.is_mirrored = false;
        }
        Ok(())
    }

    pub(crate) fn host_view(&mut self, a20: bool) -> io::Result<HostView> {
        if !a20 && !self.is_mirrored {
            self.mirror()?;
        }
        Ok(HostView {
            base: self.ram.as_ptr().expose_provenance(),
            watch_distance: SKEW as i32 - below_ram(self.capacity) as i32,
            is_guarded: self.is_guarded(),
            is_shared: self.is_shared,
        })
    }

    /// Moves the start of RAM into a file, and maps that file both there and in the window.
    fn mirror(&mut self) -> io::Result<()> {
        // SAFETY: the name is a C string.
        let descriptor = unsafe { libc::memfd_create(c"dosplus-ram".as_ptr(), libc::MFD_CLOEXEC) };
        check(descriptor >= 0)?;
        // SAFETY: the descriptor is new and has no other owner.
        let mut file = unsafe { File::from_raw_fd(descriptor) };
        file.write_all(&self.low()[..WINDOW.len()])?;
        self.replace(0..WINDOW.len(), READ_WRITE, Some(&file))?;
        self.replace(WINDOW, READ_WRITE, Some(&file))?;
        self.is_mirrored = true;
        Ok(())
    }

    /// Maps `file`, or zeros, over whole pages of RAM.
    fn replace(&mut self, range: Range<usize>, access: i32, file: Option<&File>) -> io::Result<()> {
        let (kind, descriptor) = file.map_or((PRIVATE, -1), |file| (libc::MAP_SHARED, file.as_raw_fd()));
        let at = self.ram.as_ptr().wrapping_add(range.start).cast();
        // SAFETY: this replaces pages of our own mapping, which nothing borrows now.
        check(unsafe { libc::mmap(at, range.len(), access, kind | libc::MAP_FIXED, descriptor, 0) } != libc::MAP_FAILED)
    }
}

impl Drop for Storage {
    fn drop(&mut self) {
        // SAFETY: this is the mapping that `reserve` made, and nothing borrows it now.
        unsafe { libc::munmap(self.ram.as_ptr().sub(self.below).cast(), self.below + self.above) };
    }
}

/// Lets pages of a [`Storage`] be read and written.
fn allow(start: *mut u8, length: usize) -> io::Result<()> {
    // SAFETY: more access to our own pages invalidates nothing.
    check(unsafe { libc::mprotect(start.cast(), length, READ_WRITE) } == 0)
}

fn is_address_space_limited() -> bool {
    let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
    // SAFETY: the pointer is to a local of the right type.
    unsafe { libc::getrlimit(libc::RLIMIT_AS, &raw mut limit) };
    limit.rlim_cur != libc::RLIM_INFINITY
}

fn check(succeeded: bool) -> io::Result<()> {
    succeeded.then_some(()).ok_or_else(io::Error::last_os_error)
}
