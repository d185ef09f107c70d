//! The socket to gdb. Whoever opens it can use the guest's drives, so only the user may.

use std::collections::VecDeque;
use std::io::{self, Read, Write};
use std::os::fd::AsFd;
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use gdbstub::conn::{Connection, ConnectionExt};
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::fs::Mode;
use rustix::process::umask;

use crate::failure::Failure;
use crate::output::say;

/// How long a wait goes without a look at the stop flag.
const LONGEST_SLEEP: Duration = Duration::from_millis(100);

pub(crate) struct Link {
    stream: UnixStream,
    stop: Arc<AtomicBool>,
    input: VecDeque<u8>,
    output: Vec<u8>,
}

impl Link {
    /// Makes the socket, waits for gdb, and removes the socket again.
    pub(crate) fn accept(path: &Path, stop: &Arc<AtomicBool>) -> Result<Self, Failure> {
        let name = path.display();
        let before = umask(Mode::from_raw_mode(0o177));
        let listener = UnixListener::bind(path);
        umask(before);
        let listener = listener.map_err(|error| {
            Failure::usage(format!("cannot make the socket {name}: {error}; give --gdb a short path at which there is nothing yet"))
        })?;
        say(format!("waiting for gdb: target remote {name}"));
        let accepted = wait_for(&listener, stop).and_then(|()| listener.accept());
        // Nothing more depends on the name.
        let _ = std::fs::remove_file(path);
        let (stream, _) =
            accepted.map_err(|error| Failure::fatal(format!("gdb did not connect: {error}")))?;
        Ok(Self {
            stream,
            stop: stop.clone(),
            input: VecDeque::new(),
            output: Vec::new(),
        })
    }

    /// A second handle on the socket.
    pub(super) fn duplicate(&self) -> io::Result<UnixStream> {
        self.stream.try_clone()
    }

    fn receive(&mut self) -> io::Result<()> {
        let mut buffer = [0; 4096];
        match Read::read(&mut self.stream, &mut buffer)? {
            0 => return Err(io::ErrorKind::UnexpectedEof.into()),
            count => self.input.extend(&buffer[..count]),
        }
        Ok(())
    }
}

fn is_readable(socket: &impl AsFd, wait: Duration) -> io::Result<bool> {
    let wait = Timespec::try_from(wait).ok();
    match poll(&mut [PollFd::new(socket, PollFlags::IN)], wait.as_ref()) {
        Err(rustix::io::Errno::INTR) => Ok(false),
        ready => Ok(ready? > 0),
    }
}

fn wait_for(socket: &impl AsFd, stop: &AtomicBool) -> io::Result<()> {
    while !is_readable(socket, LONGEST_SLEEP)? {
        if stop.load(Ordering::Relaxed) {
            return Err(io::Error::other("the run was stopped"));
        }
    }
    Ok(())
}

impl Connection for Link {
    type Error = io::Error;

    fn write(&mut self, byte: u8) -> io::Result<()> {
        self.output.push(byte);
        Ok(())
    }

    fn flush(&mut self) -> io::Result<()> {
        Write::write_all(&mut self.stream, &std::mem::take(&mut self.output))
    }
}

impl ConnectionExt for Link {
    fn read(&mut self) -> io::Result<u8> {
        loop {
            if let Some(byte) = self.input.pop_front() {
                return Ok(byte);
            }
            wait_for(&self.stream, &self.stop)?;
            self.receive()?;
        }
    }

    fn peek(&mut self) -> io::Result<Option<u8>> {
        // An acknowledgement may be waiting to go.
        self.flush()?;
        if self.input.is_empty() && is_readable(&self.stream, Duration::ZERO)? {
            self.receive()?;
        }
        Ok(self.input.front().copied())
    }
}
