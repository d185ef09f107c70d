//! Owns executable memory, and runs what is in it. All of the crate's `unsafe` code is here.

std::cfg_select! {
    all(target_os = "linux", target_arch = "x86_64") => {
        mod linux;
        mod trap;
        pub(crate) use dosplus_bus::watch::WATCH_MAP_DISTANCE;
        pub(crate) use linux::Arena;
    }
    _ => {
        mod unsupported;
        pub(crate) use unsupported::{Arena, WATCH_MAP_DISTANCE};
    }
}

/// A position in the code cache.
pub(crate) type Offset = u32;
