//! Host streams that are unbuffered, wait out `EAGAIN`, and never block past a signal or a limit.
//! All that dosplus prints goes through one.

use std::fs::File;
use std::io::{self, IsTerminal, Read, Write};
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, OwnedFd};
use std::os::unix::fs::FileTypeExt;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::fs::{FileType, Mode, OFlags};
use rustix::io::Errno;

/// What a pipe that polls as writable is sure to take without blocking.
const PIPE_CHUNK: usize = rustix::pipe::PIPE_BUF;
/// How long a stalled peer is waited for between looks at the limit.
const POLL_INTERVAL: Duration = Duration::from_millis(100);
/// How long slow peers get, in all, to take the last output once the limit is reached.
const GRACE: Duration = Duration::from_secs(1);

/// The limit of the command as a whole. Like signals and standard streams, it is the process's.
static COMMAND_LIMIT: OnceLock<Limit> = OnceLock::new();

/// When to stop waiting for a stream's other end. The default is never.
#[derive(Clone, Default)]
pub(crate) struct Limit {
    stop: Arc<AtomicBool>,
    deadline: Option<Instant>,
    grace_ends: Arc<OnceLock<Instant>>,
}

impl Limit {
    pub(crate) fn new(stop: Arc<AtomicBool>, timeout: Option<Duration>) -> Self {
        Self {
            stop,
            deadline: timeout.and_then(|timeout| Instant::now().checked_add(timeout)),
            grace_ends: Arc::default(),
        }
    }

    /// Makes this the limit of every later [`Bounded::new`].
    pub(crate) fn impose(self) {
        COMMAND_LIMIT.get_or_init(|| self);
    }

    fn of_command() -> Self {
        COMMAND_LIMIT.get().cloned().unwrap_or_default()
    }

    fn is_reached(&self) -> bool {
        self.stop.load(Ordering::Relaxed) || self.deadline.is_some_and(|end| Instant::now() >= end)
    }

    /// How long to wait before looking again: zero once the grace is spent.
    fn next_wait(&self) -> Duration {
        if !self.is_reached() {
            return POLL_INTERVAL;
        }
        let end = self.grace_ends.get_or_init(|| Instant::now() + GRACE);
        end.saturating_duration_since(Instant::now())
    }

    fn error(&self) -> io::Error {
        let cause = match self.stop.load(Ordering::Relaxed) {
            true => "the run was stopped while waiting for its other end",
            false => "the time was up while waiting for its other end (--timeout)",
        };
        io::Error::new(io::ErrorKind::TimedOut, cause)
    }

    fn wait_for(&self, stream: BorrowedFd, readiness: PollFlags) -> io::Result<()> {
        loop {
            let wait = self.next_wait();
            let span = Timespec::try_from(wait).ok();
            match poll(&mut [PollFd::new(&stream, readiness)], span.as_ref()) {
                Ok(0) if wait.is_zero() => return Err(self.error()),
                Ok(0) | Err(Errno::INTR) => {}
                _ => return Ok(()),
            }
        }
    }
}

/// How a write is kept from blocking.
enum Method {
    /// A file has no reader to wait for.
    Direct,
    /// Wait until there is room, then write no more than is sure to fit.
    Polled,
    /// A terminal promises no amount of room, so it is opened again as non-blocking. To set that
    /// flag on the descriptor that we inherited would set it for the user's shell too.
    Reopened(OwnedFd),
}

impl Method {
    fn of(stream: BorrowedFd) -> Self {
        /// `/dev/ptmx` and its kin, which mean another terminal each time they are opened.
        const CLONING_MAJOR: u32 = 5;

        let Ok(stat) = rustix::fs::fstat(stream) else {
            return Self::Direct;
        };
        match FileType::from_raw_mode(stat.st_mode) {
            FileType::Fifo | FileType::Socket => Self::Polled,
            FileType::CharacterDevice if stream.is_terminal() => {
                let flags = OFlags::WRONLY | OFlags::NONBLOCK | OFlags::NOCTTY | OFlags::CLOEXEC;
                (rustix::fs::major(stat.st_rdev) != CLONING_MAJOR)
                    .then(|| format!("/proc/self/fd/{}", stream.as_raw_fd()))
                    .and_then(|path| rustix::fs::open(path, flags, Mode::empty()).ok())
                    .map_or(Self::Polled, Self::Reopened)
            }
            _ => Self::Direct,
        }
    }
}

pub(crate) struct Bounded<F> {
    stream: F,
    limit: Limit,
    /// Chosen at the first write.
    method: Option<Method>,
}

impl<F: AsFd> Bounded<F> {
    /// A stream under the command's limit.
    pub(crate) fn new(stream: F) -> Self {
        Self::with_limit(stream, Limit::of_command())
    }

    pub(crate) fn with_limit(stream: F, limit: Limit) -> Self {
        Self {
            stream,
            limit,
            method: None,
        }
    }

    pub(crate) fn is_terminal(&self) -> bool {
        self.stream.as_fd().is_terminal()
    }
}

impl Bounded<File> {
    /// Makes or empties a file, which may be a named pipe that has no reader yet.
    pub(crate) fn create(path: &Path) -> io::Result<Self> {
        let limit = Limit::of_command();
        let file = open_for_writing(path, OFlags::TRUNC, &limit)?;
        Ok(Self::with_limit(file, limit))
    }
}

/// A plain open of a named pipe would wait for a reader for ever, past limits and signals.
pub(crate) fn open_for_writing(path: &Path, flags: OFlags, limit: &Limit) -> io::Result<File> {
    const BETWEEN_TRIES: Duration = Duration::from_millis(20);

    let flags = flags | OFlags::WRONLY | OFlags::CREATE | OFlags::NONBLOCK | OFlags::CLOEXEC;
    let is_pipe = || path.metadata().is_ok_and(|file| file.file_type().is_fifo());
    loop {
        match rustix::fs::open(path, flags | OFlags::NOCTTY, Mode::from(0o666)) {
            Err(Errno::NXIO) if is_pipe() && limit.is_reached() => {
                return Err(io::Error::other("nothing reads it; start its reader first"));
            }
            Err(Errno::NXIO) if is_pipe() => std::thread::sleep(BETWEEN_TRIES),
            result => return Ok(result?.into()),
        }
    }
}

impl<F: AsFd> Read for Bounded<F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        // A device such as /dev/zero is always ready, and one call may read much of it.
        while !self.limit.is_reached() {
            self.limit.wait_for(self.stream.as_fd(), PollFlags::IN)?;
            match rustix::io::read(&self.stream, &mut *buffer) {
                Err(Errno::AGAIN) => {}
                result => return Ok(result?),
            }
        }
        Err(self.limit.error())
    }
}

impl<F: AsFd> Write for Bounded<F> {
    fn write(&mut self, mut bytes: &[u8]) -> io::Result<usize> {
        let mut stream = self.stream.as_fd();
        match &*self.method.get_or_insert_with(|| Method::of(stream)) {
            Method::Direct => {}
            Method::Polled => {
                self.limit.wait_for(stream, PollFlags::OUT)?;
                bytes = &bytes[..bytes.len().min(PIPE_CHUNK)];
            }
            Method::Reopened(terminal) => stream = terminal.as_fd(),
        }
        loop {
            match rustix::io::write(stream, bytes) {
                Err(Errno::AGAIN) if self.limit.next_wait().is_zero() => {
                    return Err(self.limit.error());
                }
                Err(Errno::AGAIN) => self.limit.wait_for(stream, PollFlags::OUT)?,
                result => return Ok(result?),
            }
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
