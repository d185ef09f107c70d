//! Where the bytes of RAM and their watcher counts live.

std::cfg_select! {
    all(feature = "mapped", target_os = "linux", target_arch = "x86_64") => {
        mod mapped;
        pub(crate) use mapped::Storage;
        pub use mapped::HostView;
    }
    _ => {
        mod heap;
        pub(crate) use heap::Storage;
    }
}
