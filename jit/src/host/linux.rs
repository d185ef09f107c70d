//! Executable memory on x86-64 Linux: two views of one anonymous file.
#![allow(unsafe_code)]

use std::arch::asm;
use std::arch::x86_64::{__cpuid, CpuidResult};
use std::fs::File;
use std::io;
use std::os::fd::FromRawFd;
use std::sync::LazyLock;

use dosplus_bus::Memory;
use dosplus_cpu::{Cpu, Model};
use memmap2::{Advice, Mmap, MmapMut};

use super::window::{Probe, with_gs_base};
use super::{Launch, Offset, PAGE, Trap};
use crate::context::{Context, Profile};
use crate::helper::{Outcome, Repetition};
use crate::slot::PROBE_SPAN;

/// The extended features. CPUID is slow in a virtual machine, so nothing else is asked.
static FEATURES: LazyLock<CpuidResult> = LazyLock::new(|| __cpuid(0x8000_0001));

/// The code cache and the context that its code works on.
pub(crate) struct Arena {
    writable: MmapMut,
    executable: Mmap,
    /// A mapping, so that the parts of its tables that are never used cost nothing.
    context: MmapMut,
    /// A 386 has one.
    probe: Option<Probe>,
    /// How much of the code has pages behind it.
    prepared: usize,
}

/// What the helper for repeated string instructions needs.
struct Guest<'a> {
    context: *mut Context,
    cpu: *mut Cpu,
    memory: &'a mut Memory,
    outcome: &'a mut Outcome,
}

/// What code must be made for, to run on `memory`.
pub(crate) fn profile(model: Model, memory: &mut Memory) -> io::Result<Profile> {
    if model == Model::I80186 && memory.a20() {
        return Err(io::Error::other("an 80186 needs memory that wraps at 1 MiB"));
    }
    require_file_size(Memory::SIZE)?;
    let watch_distance = memory.host_view()?.watch_distance;
    // The first x86-64 chips lack it.
    if FEATURES.ecx & 1 == 0 {
        return Err(io::Error::other("the processor lacks LAHF in 64-bit mode"));
    }
    // Only AMD repeats the family in this leaf.
    const ZEN_5: u32 = 0x1A;
    let family = (FEATURES.eax >> 8 & 0xF) + (FEATURES.eax >> 20 & 0xFF);
    Ok(Profile { model, watch_distance, logic_clears_adjust: logic_clears_adjust(), renames_words: family >= ZEN_5, loops_quickly: family != 0 })
}

/// The manuals leave AF undefined after AND, OR, XOR and TEST, though the usual chips clear it.
fn logic_clears_adjust() -> bool {
    const ADJUST: u32 = 0x1000;
    macro_rules! flags_after {
        ($instruction:literal, $value:expr) => {{
            let flags: u32;
            // SAFETY: it changes only the registers that it names, and the flags.
            unsafe { asm!("sub al, 1", $instruction, "lahf", inout("eax") 0 => flags, inout("ecx") $value => _, options(nomem, nostack)) };
            flags
        }};
    }
    [0, 0x08, 0x18, u32::MAX].into_iter().all(|value| {
        let and = flags_after!("and ecx, eax", value) | flags_after!("test cl, al", value);
        (and | flags_after!("or ecx, eax", value) | flags_after!("xor ecx, eax", value)) & ADJUST == 0
    })
}

/// The limit holds for files in memory too, and going past it would kill the process.
fn require_file_size(size: usize) -> io::Result<()> {
    let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
    // SAFETY: the pointer is to a local of the right type.
    unsafe { libc::getrlimit(libc::RLIMIT_FSIZE, &raw mut limit) };
    match limit.rlim_cur < size as u64 {
        true => Err(io::Error::other("the limit on file size is too low")),
        false => Ok(()),
    }
}

impl Arena {
    pub(crate) fn new(profile: Profile, code_size: usize, profiled: bool) -> io::Result<Self> {
        require_file_size(code_size)?;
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
        // An offset and an operand's length can be added to the start of the guard.
        let probe = profile.is_wide().then(|| Probe::new(PROBE_SPAN, PROBE_SPAN + PAGE)).transpose()?;
        let mut arena = Self { writable, executable, context, probe, prepared: 0 };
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

    /// The host address of the guard that 16-bit offsets are probed against.
    #[inline]
    pub(crate) fn probe_end(&self) -> usize {
        self.probe.as_ref().map_or(0, |probe| probe.readable().end)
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

    /// Runs generated code until it exits. If that was by a trap, says where.
    #[inline(always)]
    pub(crate) fn run(&mut self, launch: Launch, cpu: &mut Cpu, memory: &mut Memory, outcome: &mut Outcome) -> Option<Trap> {
        assert_eq!(self.context().ram, memory.bytes().as_ptr().addr(), "the memory is attached");
        let (enter, target) = (self.address(launch.enter), self.address(launch.target));
        let (context, cpu) = (&raw mut *self.context(), &raw mut *cpu);
        let mut guest = Guest { context, cpu, memory, outcome };
        // SAFETY: the context lives as long as the arena, and nothing else is using it.
        unsafe {
            (*context).cpu = cpu.expose_provenance();
            (*context).repeat = (repeat as *const ()).expose_provenance();
            (*context).repeat_argument = (&raw mut guest).expose_provenance();
        }
        // SAFETY: the offsets come from the cache, which holds only what the backend emitted.
        // That code comes back with the stack pointer, DF and the x87 as they were. It touches
        // only the context, `cpu`, the probes, and `memory` and its watchers: at a 16-bit segment
        // and offset, for which the mapping has room; at an offset that it has checked; or through
        // a window, whose guards no 32-bit offset can pass. Its fuel bounds its calls to what its
        // stack holds.
        let call = move || unsafe {
            // Not a call: the host's predicted returns must stay those of the guest's calls.
            asm!(
                "push rbx", "push rbp", "lea rcx, [rip + 2f]", "push rcx", "push rcx", "jmp rax",
                "2:", "add rsp, 16", "pop rbp", "pop rbx",
                in("rax") enter, in("rdi") context, in("rsi") target,
                out("r12") _, out("r13") _, out("r14") _, out("r15") _, clobber_abi("sysv64"),
            );
        };
        if launch.on_trap.is_none() && launch.window_base.is_none() {
            call();
            return None;
        }
        self.run_with_care(launch, call)
    }

    /// Makes `call` with the window and the handler that `launch` asks for.
    #[inline(never)]
    fn run_with_care(&self, launch: Launch, call: impl Fn()) -> Option<Trap> {
        let call = || match launch.window_base {
            Some(base) => with_gs_base(base, &call),
            None => call(),
        };
        let Some(exit) = launch.on_trap else {
            call();
            return None;
        };
        let code = self.address(0)..self.address(0) + self.executable.len();
        let (site, address) = super::trap::catching(code, self.address(exit), call)?;
        let site = (site - self.address(0)) as Offset;
        Some(Trap { site, address })
    }
}

extern "sysv64" fn repeat(guest: &mut Guest<'_>, repetition: Repetition) -> u32 {
    // SAFETY: the generated code that called us, the only other user of these, is waiting.
    let (context, cpu) = unsafe { (&mut *guest.context, &mut *guest.cpu) };
    repetition.run(context, cpu, guest.memory, guest.outcome)
}
