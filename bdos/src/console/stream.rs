//! A console made of pipes and files.

use std::fmt;
use std::io::{self, Read, Write};
use std::time::Duration;

use super::{Console, Input, Stream};

/// A source of standard input.
trait Source {
    fn read(&mut self, buffer: &mut [u8], wait: Duration) -> io::Result<Input<usize>>;

    fn has_input(&self) -> bool {
        false
    }

    fn is_absent(&self) -> bool {
        false
    }
}

struct Absent;

impl Source for Absent {
    fn read(&mut self, _buffer: &mut [u8], _wait: Duration) -> io::Result<Input<usize>> {
        Ok(Input::Ended)
    }

    fn is_absent(&self) -> bool {
        true
    }
}

/// A reader that never waits.
struct Immediate<R>(R);

impl<R: Read> Source for Immediate<R> {
    fn read(&mut self, buffer: &mut [u8], _wait: Duration) -> io::Result<Input<usize>> {
        arrival(self.0.read(buffer))
    }
}

#[cfg(unix)]
struct Descriptor<F>(F);

#[cfg(unix)]
impl<F: std::os::fd::AsFd> Source for Descriptor<F> {
    fn read(&mut self, buffer: &mut [u8], wait: Duration) -> io::Result<Input<usize>> {
        use rustix::event::{PollFd, PollFlags, Timespec, poll};

        let wait = Timespec::try_from(wait).ok();
        match poll(&mut [PollFd::new(&self.0, PollFlags::IN)], wait.as_ref()) {
            Ok(0) => Ok(Input::Pending),
            Ok(_) => match rustix::io::read(&self.0, buffer) {
                // `nohup` and `<&-` leave a descriptor that cannot be read.
                Err(rustix::io::Errno::BADF) => Ok(Input::Ended),
                result => arrival(result.map_err(io::Error::from)),
            },
            Err(error) => arrival(Err(error.into())),
        }
    }

    fn has_input(&self) -> bool {
        rustix::io::ioctl_fionread(&self.0).is_ok_and(|count| count > 0)
    }

    /// It is closed, or the null device.
    fn is_absent(&self) -> bool {
        use rustix::fs::{FileType, fstat, stat};
        fstat(&self.0).map_or(true, |input| {
            FileType::from_raw_mode(input.st_mode) == FileType::CharacterDevice
                && stat("/dev/null").is_ok_and(|null| null.st_rdev == input.st_rdev)
        })
    }
}

/// A console that passes bytes through unchanged. It has no input until it is given some.
pub struct StreamConsole {
    input: Box<dyn Source>,
    output: Box<dyn Write>,
    errors: Box<dyn Write>,
}

impl StreamConsole {
    /// A console that writes standard output to `output` and standard error to `errors`.
    pub fn new(output: impl Write + 'static, errors: impl Write + 'static) -> Self {
        Self {
            input: Box::new(Absent),
            output: Box::new(output),
            errors: Box::new(errors),
        }
    }

    /// Takes standard input from something that never makes its reader wait, such as a file.
    #[must_use]
    pub fn input(mut self, input: impl Read + 'static) -> Self {
        self.input = Box::new(Immediate(input));
        self
    }

    /// Takes standard input from a descriptor. A silent pipe cannot hold a run past its limits.
    #[cfg(unix)]
    #[must_use]
    pub fn pipe_input(mut self, input: impl std::os::fd::AsFd + 'static) -> Self {
        self.input = Box::new(Descriptor(input));
        self
    }
}

fn arrival(read: io::Result<usize>) -> io::Result<Input<usize>> {
    use io::ErrorKind::{Interrupted, WouldBlock};

    match read {
        Ok(0) => Ok(Input::Ended),
        Ok(count) => Ok(Input::Ready(count)),
        Err(error) if matches!(error.kind(), Interrupted | WouldBlock) => Ok(Input::Pending),
        Err(error) => Err(error),
    }
}

impl Console for StreamConsole {
    fn write(&mut self, stream: Stream, bytes: &[u8]) -> io::Result<()> {
        let target = match stream {
            Stream::Error => &mut self.errors,
            _ => &mut self.output,
        };
        target.write_all(bytes)?;
        target.flush()
    }

    fn read(&mut self, buffer: &mut [u8], wait: Duration) -> io::Result<Input<usize>> {
        self.input.read(buffer, wait)
    }

    fn has_input(&mut self) -> bool {
        self.input.has_input()
    }

    fn is_input_absent(&mut self) -> bool {
        self.input.is_absent()
    }
}

impl fmt::Debug for StreamConsole {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("StreamConsole").finish_non_exhaustive()
    }
}
