//! Executable memory on x86-64 Linux: two views of one anonymous file.
#![allow(unsafe_code)]

use std::arch::x86_64::__cpuid;
use std::fs::File;
use std::io;
use std::os::fd::FromRawFd;

use dosplus_bus::Memory;
use dosplus_cpu::Cpu;
use memmap2::{Advice, Mmap, MmapMut};

use super::Offset;
use crate::context::Context;
use crate::helper::Repetition;

/// The code cache and the context that its code works on.
pub(crate) struct Arena {
    writable: MmapMut,
    executable: Mmap,
    /// A mapping, so that the parts of its tables that are never used cost nothing.
    context: MmapMut,
    /// How much of the code has pages behind it.
    prepared: usize,
}

/// What the helper for repeated string instructions needs.
struct Guest<'a> {
    context: *mut Context,
    cpu: *mut Cpu,
    memory: &'a mut Memory,
    iterations: &'a mut u32,
}

impl Arena {
    pub(crate) fn new(code_size: usize, profiled: bool) -> io::Result<Self> {
        // The first x86-64 chips lack it. CPUID is slow in a virtual machine, so ask just this.
        const EXTENDED_FEATURES: u32 = 0x8000_0001;
        if __cpuid(EXTENDED_FEATURES).ecx & 1 == 0 {
            return Err(io::Error::other("the processor lacks LAHF in 64-bit mode"));
        }
        let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
        // SAFETY: the pointer is to a local of the right type.
        unsafe { libc::getrlimit(libc::RLIMIT_FSIZE, &raw mut limit) };
        if limit.rlim_cur < code_size.max(Memory::SIZE) as u64 {
            // It holds for files in memory too, and going past it would kill the process.
            return Err(io::Error::other("the limit on file size is too low"));
        }
        // SAFETY: the name is a C string.
        let descriptor = unsafe { libc::memfd_create(c"dosplus-code".as_ptr(), libc::MFD_CLOEXEC) };
        if descriptor < 0 {
            return Err(io::Error::last_os_error());
        }
        // SAFETY: the descriptor is new and has no other owner.
        let file = unsafe { File::from_raw_fd(descriptor) };
        file.set_len(code_size as u64)?;
        // SAFETY: the file has no name and is closed below, so nothing else can change or cut it.
        // The executable view is never read through a reference.
        let (writable, executable) = unsafe { (MmapMut::map_mut(&file)?, memmap2::MmapOptions::new().map_exec(&file)?) };
        let context = MmapMut::map_anon(size_of::<Context>())?;
        let mut arena = Self { writable, executable, context, prepared: 0 };
        if profiled {
            arena.make_anonymous()?;
        }
        Ok(arena)
    }

    /// Replaces the file by anonymous shared memory, since `perf` reads its map only for that.
    /// Not every sandbox can map such memory twice, so it is not the default.
    fn make_anonymous(&mut self) -> io::Result<()> {
        let size = self.writable.len();
        let executable = self.executable.as_ptr().cast_mut().cast();
        let writable = self.writable.as_mut_ptr().cast::<libc::c_void>();
        let kind = libc::MAP_SHARED | libc::MAP_ANONYMOUS | libc::MAP_FIXED;
        // SAFETY: this replaces our own two mappings, which are empty and which nothing borrows.
        let succeeded = unsafe {
            libc::mmap(executable, size, libc::PROT_READ | libc::PROT_EXEC, kind, -1, 0) == executable
                && libc::mremap(executable, 0, size, libc::MREMAP_MAYMOVE | libc::MREMAP_FIXED, writable) == writable
                && libc::mprotect(writable, size, libc::PROT_READ | libc::PROT_WRITE) == 0
        };
        succeeded.then_some(()).ok_or_else(io::Error::last_os_error)
    }

    /// Has the host back the code up to `end`, many pages at a time, to save a fault for each.
    pub(crate) fn prepare(&mut self, end: usize) {
        const CHUNK: usize = 64 * 1024;
        if end > self.prepared {
            let end = end.next_multiple_of(CHUNK).min(self.writable.len());
            // An older kernel refuses, and takes the faults.
            let _ = self.writable.advise_range(Advice::PopulateWrite, self.prepared, end - self.prepared);
            self.prepared = end;
        }
    }

    /// Points generated code at `memory`.
    pub(crate) fn attach(&mut self, memory: &mut Memory) -> io::Result<()> {
        self.context().ram = memory.host_view()?.base;
        Ok(())
    }

    pub(crate) fn code(&self) -> &[u8] {
        &self.writable
    }

    pub(crate) fn code_mut(&mut self) -> &mut [u8] {
        &mut self.writable
    }

    /// Where the code at `offset` runs.
    #[inline]
    pub(crate) fn address(&self, offset: Offset) -> usize {
        self.executable.as_ptr().expose_provenance() + offset as usize
    }

    #[inline]
    pub(crate) fn context(&mut self) -> &mut Context {
        // SAFETY: the mapping is large enough and page-aligned, and started as zeros, which are a
        // valid `Context`. Generated code stores only valid values in it.
        unsafe { &mut *self.context.as_mut_ptr().cast() }
    }

    /// Runs the translation at `target` through the routine at `enter`, until it exits.
    /// `iterations` counts the work of string instructions. If an instruction traps, the code goes
    /// on at `on_trap`, and the result says which it was.
    #[inline]
    pub(crate) fn run(
        &mut self,
        enter: Offset,
        target: Offset,
        on_trap: Option<Offset>,
        cpu: &mut Cpu,
        memory: &mut Memory,
        iterations: &mut u32,
    ) -> Option<Offset> {
        assert_eq!(self.context().ram, memory.bytes().as_ptr().addr(), "the memory is attached");
        let (enter, target) = (self.address(enter), self.address(target));
        let (context, cpu) = (&raw mut *self.context(), &raw mut *cpu);
        let mut guest = Guest { context, cpu, memory, iterations };
        // SAFETY: the offsets come from the cache, which holds only what the backend emitted.
        // That code keeps the System V convention as a whole, and restores the x87. It touches
        // only the context, `cpu`, and `memory` and its watchers at a 16-bit segment and offset, for all
        // of which the mapping has room. Its fuel bounds its calls to what its stack holds.
        let mut call = || unsafe {
            (*context).cpu = cpu.expose_provenance();
            (*context).repeat = (repeat as *const ()).expose_provenance();
            (*context).repeat_argument = (&raw mut guest).expose_provenance();
            let enter: extern "sysv64" fn(*mut Context, usize) =
                std::mem::transmute(std::ptr::with_exposed_provenance::<u8>(enter));
            enter(context, target);
        };
        let Some(exit) = on_trap else {
            call();
            return None;
        };
        let code = self.address(0)..self.address(0) + self.executable.len();
        let site = super::trap::catching(code, self.address(exit), call)?;
        Some((site - self.address(0)) as Offset)
    }
}

extern "sysv64" fn repeat(guest: &mut Guest<'_>, repetition: Repetition) -> u32 {
    // SAFETY: the generated code that called us, the only other user of these, is waiting.
    let (context, cpu) = unsafe { (&mut *guest.context, &mut *guest.cpu) };
    repetition.run(context, cpu, guest.memory, guest.iterations)
}
