//! A console that lives in memory.

use std::collections::VecDeque;
use std::io::{self, Read};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use super::{Console, Input, Stream};

/// A console with given input, whose output is kept.
///
/// Clones share their contents: give one to the machine and read the output from another.
#[derive(Clone, Debug, Default)]
pub struct MemoryConsole(Arc<Mutex<Contents>>);

#[derive(Debug, Default)]
struct Contents {
    input: VecDeque<u8>,
    has_input: bool,
    output: Vec<u8>,
    errors: Vec<u8>,
}

impl MemoryConsole {
    /// A console with no input.
    pub fn new() -> Self {
        Self::default()
    }

    /// A console whose standard input is `input`.
    pub fn with_input(input: impl Into<Vec<u8>>) -> Self {
        let console = Self::new();
        *console.contents() = Contents {
            input: input.into().into(),
            has_input: true,
            ..Contents::default()
        };
        console
    }

    /// All that was written to standard output.
    pub fn output(&self) -> Vec<u8> {
        self.contents().output.clone()
    }

    /// All that was written to standard error.
    pub fn errors(&self) -> Vec<u8> {
        self.contents().errors.clone()
    }

    fn contents(&self) -> MutexGuard<'_, Contents> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Console for MemoryConsole {
    fn write(&mut self, stream: Stream, bytes: &[u8]) -> io::Result<()> {
        let mut contents = self.contents();
        match stream {
            Stream::Error => contents.errors.extend_from_slice(bytes),
            _ => contents.output.extend_from_slice(bytes),
        }
        Ok(())
    }

    fn read(&mut self, buffer: &mut [u8], _wait: Duration) -> io::Result<Input<usize>> {
        Ok(match self.contents().input.read(buffer)? {
            0 => Input::Ended,
            count => Input::Ready(count),
        })
    }

    fn is_input_absent(&mut self) -> bool {
        !self.contents().has_input
    }
}
