//! The progress bar. It is our own because `indicatif` links the maths library, whose loading
//! would slow the start of every `dosplus run`.

use std::io::{self, IsTerminal};
use std::time::{Duration, Instant};

use crate::output::print_error;

const ERASE_LINE: &str = "\r\x1B[K";
const WIDEST_BAR: usize = 40;
const REDRAW_INTERVAL: Duration = Duration::from_millis(100);

/// Draws nothing unless standard error is a terminal.
pub(super) struct Progress {
    on_terminal: bool,
    total: usize,
    done: usize,
    failed: usize,
    started: Instant,
    /// When the bar was drawn, if it is showing.
    drawn: Option<Instant>,
}

impl Progress {
    pub(super) fn start(total: usize) -> Self {
        let (on_terminal, started) = (io::stderr().is_terminal(), Instant::now());
        let mut progress = Self {
            on_terminal,
            total,
            done: 0,
            failed: 0,
            started,
            drawn: None,
        };
        progress.draw();
        progress
    }

    pub(super) fn advance(&mut self, passed: bool) {
        self.done += 1;
        self.failed += usize::from(!passed);
        // The last few jobs may be slow, and must not leave a stale count on show meanwhile.
        let is_near_end = self.total - self.done < WIDEST_BAR;
        if is_near_end
            || self
                .drawn
                .is_none_or(|drawn| drawn.elapsed() >= REDRAW_INTERVAL)
        {
            self.draw();
        }
    }

    /// Makes way for other output, until the next job ends.
    pub(super) fn hide(&mut self) {
        if self.drawn.take().is_some() {
            print_error(ERASE_LINE);
        }
    }

    fn draw(&mut self) {
        if self.on_terminal {
            let size = rustix::termios::tcgetwinsize(io::stderr()).ok();
            let columns = size
                .map(|size| usize::from(size.ws_col))
                .filter(|&n| n > 0)
                .unwrap_or(80);
            print_error(&format!(
                "{ERASE_LINE}{}",
                self.line(columns, self.started.elapsed())
            ));
            self.drawn = Some(Instant::now());
        }
    }

    fn line(&self, columns: usize, elapsed: Duration) -> String {
        let Self {
            done,
            total,
            failed,
            ..
        } = *self;
        let mut text = format!("{done}/{total}");
        if failed > 0 {
            text += &format!(", {failed} failed");
        }
        if let Some(left) =
            (elapsed.as_millis() * (total - done) as u128).checked_div(done as u128 * 1000)
        {
            text += &format!(", about {}:{:02} left", left / 60, left % 60);
        }
        // A line that reached the last column would wrap, and could not be erased.
        let width = columns
            .saturating_sub(text.len() + "[] ".len() + 1)
            .min(WIDEST_BAR);
        let mut line = format!(
            "[{:<width$}] {text}",
            "#".repeat(width * done / total.max(1))
        );
        line.truncate(columns - 1);
        line
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.hide();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_line_estimates_and_fits() {
        let started = Instant::now();
        let progress = Progress {
            on_terminal: false,
            total: 100,
            done: 25,
            failed: 2,
            started,
            drawn: None,
        };
        let line = |columns| progress.line(columns, Duration::from_secs(30));
        assert_eq!(line(45), "[##      ] 25/100, 2 failed, about 1:30 left");
        assert_eq!(line(10), "[] 25/100");
    }
}
