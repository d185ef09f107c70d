//! Records what happens on the screen as a stream of text, for a pipe or a scrolling terminal.
//!
//! The stream has a place of its own on the screen: where its last character left off. Text that
//! appears elsewhere is reached with line ends and spaces. A terminal cannot go back up, so
//! there the screen is *taken over* instead, and drawn whole from then on.

use std::collections::VecDeque;

use dosplus_bdos::console::{Cell, Stroke};

use super::grid::{cells, is_visible};
use super::{Position, Route, Window};

/// The most rows kept of those that scroll off a screen that is taken over.
const MAX_HISTORY: usize = 2000;

#[derive(Debug, Default)]
pub(crate) struct Transcript {
    /// Standard output is a terminal.
    pub(super) on_terminal: bool,
    /// For standard output, when that is a pipe or a file.
    pub plain: Vec<u8>,
    /// For the terminal.
    pub strokes: Vec<Stroke>,
    /// The row is negative once it has scrolled off the top.
    row: i32,
    column: u8,
    /// The stream ends in text from the BIOS with no line end after it.
    line_is_open: bool,
    /// The last text came from the BIOS, so the cursor's moves since then belong to the stream.
    follows_cursor: bool,
    /// The cursor was sent to a row that a teletype could not reach.
    pub(super) jumped: bool,
    takeover: Option<Takeover>,
}

#[derive(Debug)]
struct Takeover {
    /// The rows that the terminal had already printed.
    printed: Vec<Vec<Cell>>,
    history: VecDeque<Vec<Cell>>,
}

impl Transcript {
    pub(super) fn is_taken_over(&self) -> bool {
        self.takeover.is_some()
    }

    pub(super) fn is_at_row(&self, row: u8) -> bool {
        self.row == i32::from(row)
    }

    pub(super) fn is_at(&self, at: Position) -> bool {
        self.is_at_row(at.row) && self.column == at.column
    }

    /// Whether text on this row would need the whole terminal.
    pub(super) fn cannot_reach(&self, row: u8) -> bool {
        let down = i32::from(row) - self.row;
        self.on_terminal && (down < 0 || down > 1 && self.jumped)
    }

    /// Starts drawing whole frames. `printed` holds the rows that were recorded so far.
    pub(super) fn take_over(&mut self, printed: &[u8], columns: u8) {
        if self.on_terminal && self.takeover.is_none() {
            let rows = printed.chunks(usize::from(columns) * 2);
            self.takeover = Some(Takeover {
                printed: rows.map(trimmed).collect(),
                history: VecDeque::new(),
            });
        }
    }

    /// Goes back to line-by-line output, and prints what the program leaves on the screen.
    pub(super) fn release(&mut self, screen: &[u8], columns: u8, cursor: Position) {
        let Some(Takeover { printed, history }) = self.takeover.take() else {
            return;
        };
        let mut rows = Vec::from(history);
        rows.extend(screen.chunks(usize::from(columns) * 2).map(trimmed));
        let has_text = |row: &Vec<Cell>| row.iter().any(|cell| !cell.is_space());
        rows.truncate(rows.iter().rposition(has_text).map_or(0, |last| last + 1));
        let old = rows
            .iter()
            .zip(&printed)
            .take_while(|(a, b)| a == b)
            .count();
        if self.column > 0 {
            self.strokes.push(Stroke::NewLine);
        }
        for row in rows[old..].iter().skip_while(|row| !has_text(row)) {
            self.strokes.extend(row.iter().copied().map(Stroke::Put));
            self.strokes.push(Stroke::NewLine);
        }
        self.place(cursor);
    }

    pub(super) fn emit(&mut self, stroke: Stroke, route: Route) {
        match route {
            Route::Piped => {}
            _ if self.takeover.is_some() && stroke != Stroke::Bell => {}
            Route::Bios if !self.on_terminal => self.emit_plain(stroke),
            _ => self.strokes.push(stroke),
        }
    }

    fn emit_plain(&mut self, stroke: Stroke) {
        let byte = match stroke {
            // A picture with the code of a control character must not act as one.
            Stroke::Put(cell) if cell.glyph == b'\t' => b'\t',
            Stroke::Put(cell) if cell.glyph < b' ' || cell.glyph == 0x7F => b' ',
            Stroke::Put(cell) => cell.glyph,
            Stroke::Right => b' ',
            Stroke::Left => 0x08,
            Stroke::Return => b'\r',
            Stroke::NewLine => b'\n',
            _ => return,
        };
        self.plain.push(byte);
    }

    /// Records one step of teletype output, which leaves the cursor at `after`.
    pub(super) fn record(&mut self, stroke: Stroke, after: Position, route: Route) {
        self.emit(stroke, route);
        self.follows_cursor = route == Route::Bios || self.on_terminal;
        self.line_is_open = self.follows_cursor && stroke != Stroke::NewLine;
        self.place(after);
    }

    /// Takes up the stream at a position without recording the move.
    pub(super) fn place(&mut self, at: Position) {
        (self.row, self.column, self.jumped) = (at.row.into(), at.column, false);
    }

    /// Moves the stream to where text is about to appear.
    pub(super) fn reach(&mut self, to: Position, route: Route) {
        // The bytes of a pipe are the program's own, and get nothing between them.
        let route = match route {
            Route::Bios => Route::Bios,
            _ if self.on_terminal => route,
            _ => Route::Piped,
        };
        let down = i32::from(to.row) - self.row;
        if down != 0 {
            let lines = match down {
                1.. if !self.jumped => down,
                _ => i32::from(self.line_is_open || self.column > 0),
            };
            (0..lines).for_each(|_| self.end_line(route));
            self.column = 0;
        }
        if to.column == 0 && self.column > 0 {
            self.emit(Stroke::Return, route);
        } else {
            (to.column..self.column).for_each(|_| self.emit(Stroke::Left, route));
            (self.column..to.column).for_each(|_| self.emit(Stroke::Right, route));
        }
        self.place(to);
    }

    fn end_line(&mut self, route: Route) {
        if !self.on_terminal && self.plain.last() != Some(&b'\r') {
            self.emit(Stroke::Return, route);
        }
        self.emit(Stroke::NewLine, route);
        (self.line_is_open, self.column) = (false, 0);
    }

    /// Catches up with a cursor that has come to rest, so that prompts and last lines are whole.
    pub(super) fn settle(&mut self, cursor: Position) {
        if self.cannot_reach(cursor.row) {
            return;
        }
        let onward = !self.is_at_row(cursor.row) || cursor.column > self.column;
        if self.on_terminal || self.follows_cursor && onward {
            self.reach(cursor, Route::Bios);
        }
    }

    /// Notes that a window's text has moved up. `lost` is what left the top of the screen.
    pub(super) fn scrolled_up(&mut self, window: Window, lines: u8, lost: Option<&[u8]>) {
        if self.row <= window.last.row.into() {
            self.row = (self.row - i32::from(lines)).max(-i32::from(u8::MAX));
        }
        if let (Some(takeover), Some(lost)) = (&mut self.takeover, lost) {
            if takeover.history.len() == MAX_HISTORY {
                takeover.history.pop_front();
            }
            takeover.history.push_back(trimmed(lost));
        }
    }

    /// Notes that the whole screen is blank, so that the stream goes on from its top.
    pub(super) fn cleared(&mut self, route: Route) {
        if let Some(takeover) = &mut self.takeover {
            takeover.history.clear();
        } else {
            if self.line_is_open {
                self.end_line(if self.on_terminal { route } else { Route::Bios });
            }
            self.place(Position::default());
        }
    }
}

/// A row's cells, up to the last that shows.
fn trimmed(row: &[u8]) -> Vec<Cell> {
    let length = cells(row).rposition(is_visible).map_or(0, |last| last + 1);
    cells(row).take(length).collect()
}
