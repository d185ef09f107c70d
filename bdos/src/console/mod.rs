//! The guest's standard streams and keyboard.
//!
//! A [`Console`] is all that the kernel knows of the outside world's text. [`StreamConsole`]
//! joins it to pipes and files, and [`MemoryConsole`] keeps it in memory.

mod drawing;
mod key;
mod memory;
mod stream;

use std::io;
use std::time::Duration;

pub use drawing::{Cell, Frame, Stroke};
pub use key::{Key, Modifiers};
pub use memory::MemoryConsole;
pub use stream::StreamConsole;

/// One of the three standard streams, which are DOS handles 0, 1 and 2.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stream {
    /// Standard input.
    Input,
    /// Standard output.
    Output,
    /// Standard error.
    Error,
}

/// What standard input is to the guest, when it is not a terminal.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum InputMode {
    /// A file to reads through a handle, and typing to the calls for keys and lines.
    #[default]
    Auto,
    /// A file to every call, as after `<` in DOS. The keyboard has none of it.
    Bytes,
    /// The keyboard. Each byte is a key, typed when the program waits for one.
    Keys,
}

/// The answer to a request for input.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Input<T> {
    /// Something arrived.
    Ready(T),
    /// Nothing arrived in time, or a signal cut the wait short.
    Pending,
    /// Nothing will ever arrive.
    Ended,
}

impl<T> Input<T> {
    /// Converts what arrived, if anything did.
    pub fn map<U>(self, convert: impl FnOnce(T) -> U) -> Input<U> {
        match self {
            Self::Ready(value) => Input::Ready(convert(value)),
            Self::Pending => Input::Pending,
            Self::Ended => Input::Ended,
        }
    }
}

/// Where the guest's text goes and its input comes from.
///
/// The kernel buffers both ways, so an implementation need not. It waits only briefly at a time,
/// and looks at its limits and its stop flag in between.
pub trait Console {
    /// Passes on the guest's bytes for [`Stream::Output`] or [`Stream::Error`], unchanged.
    ///
    /// An error ends the run.
    fn write(&mut self, stream: Stream, bytes: &[u8]) -> io::Result<()>;

    /// Reads at least one byte of standard input, waiting no longer than `wait`.
    fn read(&mut self, buffer: &mut [u8], wait: Duration) -> io::Result<Input<usize>>;

    /// Whether [`read`](Self::read) is known to have bytes at once. A console that can tell keeps
    /// a program that only asks from taking any.
    fn has_input(&mut self) -> bool {
        false
    }

    /// Whether there is no standard input at all, as opposed to an empty one. The guest then takes
    /// handle 0 for the console, as on a DOS line with no `<`.
    fn is_input_absent(&mut self) -> bool {
        false
    }

    /// Whether a stream is a terminal, which the guest then sees as the device `CON`.
    ///
    /// Output for a terminal is drawn on the guest's screen and never reaches [`write`]. Input
    /// from one is taken from [`key`], never from [`read`].
    ///
    /// [`write`]: Self::write
    /// [`key`]: Self::key
    /// [`read`]: Self::read
    fn is_terminal(&self, _stream: Stream) -> bool {
        false
    }

    /// Takes the next keystroke, waiting no longer than `wait`. It is asked for only if standard
    /// input is a terminal, and only once the program has looked for a key.
    ///
    /// Once the keys have ended, programs that ask for one get a byte of standard input.
    fn key(&mut self, _wait: Duration) -> io::Result<Input<Key>> {
        Ok(Input::Ended)
    }

    /// Draws line-by-line output on a terminal, where its cursor stands.
    fn print(&mut self, _strokes: &[Stroke]) -> io::Result<()> {
        Ok(())
    }

    /// Draws the screen of a program that has taken the terminal over, or with `None` puts back
    /// what was there before. The same frame may come many times.
    fn show(&mut self, _frame: Option<&Frame>) -> io::Result<()> {
        Ok(())
    }
}
