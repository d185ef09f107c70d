//! The guest's screen and keyboard on a real terminal, and `--keys` and `--screen` for none.

mod input;
mod keyboard;
mod options;
mod paint;
mod script;

use std::io::{self, IsTerminal, Write};
use std::time::Duration;

use dosplus::CodePage;
use dosplus::console::{Console, Frame, Input, Key, Stream, StreamConsole, Stroke};

use keyboard::Keyboard;
pub(crate) use options::ScreenOptions;
use paint::{Painter, Size};

use crate::bounded::Bounded;

/// For a terminal that does not say how large it is.
const ASSUMED_SIZE: Size = Size {
    rows: 25,
    columns: 80,
};

/// Our standard streams, of which any may be a terminal. It is restored on drop.
pub(crate) struct Terminal {
    /// Serves those that are not.
    streams: StreamConsole,
    is_terminal: [bool; 3],
    keyboard: Keyboard,
    painter: Painter,
    /// Where the painter's text goes: standard error if standard output is redirected.
    screen: Box<dyn Write>,
    /// Gets a plain copy of the lines that are drawn.
    observer: Box<dyn Write>,
}

impl Terminal {
    pub(crate) fn new(
        streams: StreamConsole,
        page: CodePage,
        observer: impl Write + 'static,
    ) -> Self {
        let is_terminal = [
            io::stdin().is_terminal(),
            io::stdout().is_terminal(),
            io::stderr().is_terminal(),
        ];
        Self {
            streams,
            is_terminal,
            screen: match is_terminal[Stream::Output as usize] {
                true => Box::new(Bounded::new(io::stdout())),
                false => Box::new(Bounded::new(io::stderr())),
            },
            keyboard: Keyboard::new(page),
            painter: Painter::new(page),
            observer: Box::new(observer),
        }
    }

    fn send(&mut self) -> io::Result<()> {
        let text = std::mem::take(&mut self.painter.text);
        self.screen.write_all(text.as_bytes())
    }
}

impl Console for Terminal {
    fn write(&mut self, stream: Stream, bytes: &[u8]) -> io::Result<()> {
        self.streams.write(stream, bytes)
    }

    fn read(&mut self, buffer: &mut [u8], wait: Duration) -> io::Result<Input<usize>> {
        match self.is_terminal(Stream::Input) {
            // It is asked for bytes only once it has hung up.
            true => Ok(Input::Ended),
            false => self.streams.read(buffer, wait),
        }
    }

    fn has_input(&mut self) -> bool {
        !self.is_terminal(Stream::Input) && self.streams.has_input()
    }

    fn is_input_absent(&mut self) -> bool {
        self.streams.is_input_absent()
    }

    fn is_terminal(&self, stream: Stream) -> bool {
        self.is_terminal[stream as usize]
    }

    fn key(&mut self, wait: Duration) -> io::Result<Input<Key>> {
        self.keyboard.key(wait)
    }

    fn print(&mut self, strokes: &[Stroke]) -> io::Result<()> {
        let plain = strokes.iter().filter_map(|stroke| match stroke {
            Stroke::Put(cell) => Some(cell.glyph),
            Stroke::Right => Some(b' '),
            Stroke::NewLine => Some(b'\n'),
            _ => None,
        });
        self.observer.write_all(&plain.collect::<Vec<_>>())?;
        self.painter.strokes(strokes);
        self.send()
    }

    fn show(&mut self, frame: Option<&Frame>) -> io::Result<()> {
        match frame {
            Some(frame) => self.painter.frame(frame, size()),
            None => self.painter.leave(),
        }
        self.send()
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        let _ = self.show(None);
    }
}

fn size() -> Size {
    match rustix::termios::tcgetwinsize(io::stdout()) {
        Ok(size) if size.ws_row > 0 && size.ws_col > 0 => Size {
            rows: size.ws_row.into(),
            columns: size.ws_col.into(),
        },
        _ => ASSUMED_SIZE,
    }
}
