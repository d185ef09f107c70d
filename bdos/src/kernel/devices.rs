//! The character devices, and the serial and printer ports behind two of them.

use std::io::{self, BufRead, BufReader, BufWriter, Read, Write};

pub use crate::volume::Device;

/// A serial or printer port. With nothing connected it swallows output and has no input.
#[derive(Default)]
pub struct Port {
    input: Option<BufReader<Box<dyn Read>>>,
    output: Option<BufWriter<Box<dyn Write>>>,
    failure: Option<io::Error>,
}

impl Port {
    /// Sets where the port's input comes from.
    pub fn connect_input(&mut self, input: Box<dyn Read>) {
        self.input = Some(BufReader::new(input));
    }

    /// Sets where the port's output goes.
    pub fn connect_output(&mut self, output: Box<dyn Write>) {
        self.output = Some(BufWriter::new(output));
    }

    /// The next byte of input, which stays where it is.
    pub(crate) fn peek(&mut self) -> Option<u8> {
        match self.input.as_mut()?.fill_buf() {
            Ok(bytes) => bytes.first().copied(),
            Err(error) => {
                self.failure.get_or_insert(error);
                None
            }
        }
    }

    /// Takes the next byte of input.
    pub fn read(&mut self) -> Option<u8> {
        let byte = self.peek()?;
        self.input.as_mut()?.consume(1);
        Some(byte)
    }

    /// Sends bytes. A failure is kept for [`flush`](Self::flush).
    pub fn write(&mut self, bytes: &[u8]) {
        if let Some(Err(error)) = self.output.as_mut().map(|output| output.write_all(bytes)) {
            self.failure.get_or_insert(error);
        }
    }

    /// Passes on buffered output, and reports the first failure since the last flush.
    pub fn flush(&mut self) -> io::Result<()> {
        let flushed = self.output.as_mut().map_or(Ok(()), Write::flush);
        self.failure.take().map_or(flushed, Err)
    }
}
