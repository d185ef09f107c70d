//! Notices from the host of files that come and go. Only Linux gives them.

use std::ffi::OsStr;

pub(super) use self::platform::{Watcher, is_local};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct WatchId(i32);

#[derive(Clone, Copy, Debug)]
#[cfg_attr(not(target_os = "linux"), allow(dead_code))]
pub(super) enum Notice<'a> {
    File {
        name: &'a OsStr,
        exists: bool,
    },
    /// The directory is gone.
    Ended,
    /// Notices were lost, for any of the watches.
    Overflow,
}

#[cfg(target_os = "linux")]
mod platform {
    use std::ffi::OsStr;
    use std::mem::MaybeUninit;
    use std::os::fd::{AsRawFd, OwnedFd};
    use std::os::unix::ffi::OsStrExt;

    use cap_std::fs::Dir;
    use rustix::fs::inotify::{self, CreateFlags, ReadFlags, WatchFlags};

    use super::{Notice, WatchId};

    /// File systems that only this machine writes to, so that asking is cheap and
    /// inotify sees every change: ext4,
    /// XFS, Btrfs, tmpfs, overlayfs, ZFS and F2FS.
    const LOCAL_FILE_SYSTEMS: [u32; 7] = [
        0xEF53,
        0x5846_5342,
        0x9123_683E,
        0x0102_1994,
        0x794C_7630,
        0x2FC1_2FC1,
        0xF2F5_2010,
    ];

    pub(in crate::host) fn is_local(dir: &Dir) -> bool {
        rustix::fs::fstatfs(dir).is_ok_and(|fs| LOCAL_FILE_SYSTEMS.contains(&(fs.f_type as u32)))
    }

    #[derive(Debug, Default)]
    pub(in crate::host) struct Watcher(Option<OwnedFd>);

    impl Watcher {
        /// Starts to watch a directory, if that can be done and trusted.
        pub(in crate::host) fn watch(&mut self, dir: &Dir) -> Option<WatchId> {
            if !is_local(dir) {
                return None;
            }
            if self.0.is_none() {
                self.0 = inotify::init(CreateFlags::CLOEXEC | CreateFlags::NONBLOCK).ok();
            }
            let path = format!("/proc/self/fd/{}", dir.as_raw_fd());
            let events = WatchFlags::CREATE | WatchFlags::DELETE | WatchFlags::MOVE;
            inotify::add_watch(self.0.as_ref()?, path, events)
                .ok()
                .map(WatchId)
        }

        /// Hands over the notices so far. The host queues each before the call that caused it
        /// returns, so none is ever late.
        pub(in crate::host) fn drain(&mut self, mut handle: impl FnMut(WatchId, Notice)) {
            let Some(queue) = &self.0 else { return };
            let mut buffer = [MaybeUninit::uninit(); 4096];
            let mut reader = inotify::Reader::new(queue, &mut buffer);
            while let Ok(event) = reader.next() {
                let notice = match event.file_name() {
                    Some(name) => Notice::File {
                        name: OsStr::from_bytes(name.to_bytes()),
                        exists: event
                            .events()
                            .intersects(ReadFlags::CREATE | ReadFlags::MOVED_TO),
                    },
                    None if event.events().contains(ReadFlags::QUEUE_OVERFLOW) => Notice::Overflow,
                    None => Notice::Ended,
                };
                handle(WatchId(event.wd()), notice);
            }
        }
    }
}

#[cfg(not(target_os = "linux"))]
mod platform {
    use super::{Notice, WatchId};

    pub(in crate::host) fn is_local(_: &cap_std::fs::Dir) -> bool {
        false
    }

    #[derive(Debug, Default)]
    pub(in crate::host) struct Watcher;

    impl Watcher {
        pub(in crate::host) fn watch(&mut self, _: &cap_std::fs::Dir) -> Option<WatchId> {
            None
        }

        pub(in crate::host) fn drain(&mut self, _: impl FnMut(WatchId, Notice)) {}
    }
}
