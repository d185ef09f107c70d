//! Owns executable memory, and runs what is in it. All of the crate's `unsafe` code is here.

std::cfg_select! {
    all(target_os = "linux", target_arch = "x86_64") => {
        mod linux;
        mod trap;
        mod window;
        pub(crate) use linux::{Arena, profile};
        pub(crate) use window::{Probe, Window};
    }
    _ => {
        mod unsupported;
        pub(crate) use unsupported::{Arena, Probe, Window, profile};
    }
}

/// A position in the code cache.
pub(crate) type Offset = u32;

/// The size of the host's pages.
pub(crate) const PAGE: usize = 4096;

/// What generated code may do to pages of a [`Window`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Protection {
    None,
    Read,
    ReadWrite,
}

/// How to run generated code.
#[derive(Clone, Copy)]
pub(crate) struct Launch {
    /// The routine that loads the guest, and the translation that it goes on to.
    pub(crate) enter: Offset,
    pub(crate) target: Offset,
    /// Where to go on if an instruction traps. Without it, none may.
    pub(crate) on_trap: Option<Offset>,
    /// The base of GS, if the code uses a window.
    pub(crate) window_base: Option<usize>,
}

/// An instruction of generated code that the host refused.
#[derive(Clone, Copy)]
pub(crate) struct Trap {
    pub(crate) site: Offset,
    /// The host address that it could not access, unless it was the x87 that trapped.
    pub(crate) address: Option<usize>,
}
