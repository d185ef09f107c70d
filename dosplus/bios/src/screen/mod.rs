//! The screen: a text page in the guest's video memory, and a transcript of what appears on it.
//!
//! Text arrives from `CON`, from INT 10h, and from the program's own stores, of which there is no
//! notice. `stores` finds those.

mod driver;
mod escape;
mod grid;
mod mode;
mod stores;
mod transcript;

use dosplus_bdos::console::{Cell, Frame, Stroke};
use dosplus_bus::Memory;

pub(super) use driver::Driver;
pub(super) use grid::{Grid, PAGES, Position, Scroll, Window};
use grid::{cells, is_visible};
pub(super) use mode::set_glyph_height;
use mode::{blank_unused_pages, describe_mode, is_cursor_shown, show_cursor};
use stores::looks_the_same;
use transcript::Transcript;

/// In a mode number: leave video memory as it is.
const KEEP_MEMORY: u8 = 0x80;

/// How a piece of text gets to the outside world.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Route {
    /// It has gone to a pipe or a file as it is, and the screen only keeps track.
    Piped,
    /// It was written to a stream that is a terminal.
    Terminal,
    /// It was put on the screen, and goes wherever standard output does.
    Bios,
}

/// How text is written.
#[derive(Clone, Copy, Debug)]
pub(super) struct Pen {
    /// With none, cells keep their colours.
    pub attribute: Option<u8>,
    pub wrap: bool,
    pub route: Route,
}

impl Pen {
    pub(super) const fn bios(attribute: Option<u8>) -> Self {
        Self {
            attribute,
            wrap: true,
            route: Route::Bios,
        }
    }
}

#[derive(Debug, Default)]
pub(super) struct Screen {
    /// The page that the shadow is of. It has no rows until one is kept.
    shadowed: Grid,
    shadow: Vec<u8>,
    /// The last look found text below the cursor, and waited for the cursor to follow.
    waited: bool,
    pub transcript: Transcript,
}

impl Screen {
    /// Puts up a blank screen of 80 by 25.
    pub(super) fn new(memory: &mut Memory, on_terminal: bool) -> Self {
        let mut screen = Self::default();
        screen.transcript.on_terminal = on_terminal;
        describe_mode(memory, 3);
        let grid = Grid::active(memory);
        grid.scroll(memory, grid.whole(), Scroll::Clear, Cell::BLANK.attribute);
        if on_terminal {
            screen.follow(memory);
        }
        screen
    }

    /// Starts to look for the program's own stores, if that is not done yet.
    #[inline]
    pub(super) fn follow(&mut self, memory: &mut Memory) {
        if !self.is_following() {
            self.copy_to_shadow(memory);
            let cursor = self.shadowed.clamp(self.shadowed.cursor(memory));
            self.transcript.place(cursor);
            blank_unused_pages(memory);
        }
    }

    #[inline]
    pub(super) fn is_following(&self) -> bool {
        !self.shadow.is_empty()
    }

    fn copy_to_shadow(&mut self, memory: &Memory) {
        self.shadowed = Grid::active(memory);
        self.shadow.clear();
        self.shadow.extend_from_slice(self.shadowed.bytes(memory));
    }

    pub(super) fn is_taken_over(&self) -> bool {
        self.transcript.is_taken_over()
    }

    fn take_over(&mut self) {
        self.transcript
            .take_over(&self.shadow, self.shadowed.columns);
    }

    /// Ends a takeover, leaving the screen's text in the terminal's scrolling output.
    pub(super) fn release(&mut self, memory: &Memory) {
        if self.is_taken_over() {
            self.copy_to_shadow(memory);
            let cursor = self.shadowed.clamp(self.shadowed.cursor(memory));
            self.transcript
                .release(&self.shadow, self.shadowed.columns, cursor);
        }
    }

    /// Acts on a byte as a teletype does: BEL, BS, CR and LF are controls, and the rest is drawn.
    pub(super) fn teletype(&mut self, memory: &mut Memory, grid: Grid, byte: u8, pen: Pen) {
        let from = grid.clamp(grid.cursor(memory));
        let (stroke, column) = match byte {
            0x07 => return self.transcript.emit(Stroke::Bell, pen.route),
            0x08 if from.column == 0 => return,
            0x08 => (Stroke::Left, from.column - 1),
            b'\r' => (Stroke::Return, 0),
            b'\n' => (Stroke::NewLine, from.column),
            _ => return self.put(memory, grid, byte, pen),
        };
        let is_recorded = grid == self.shadowed || pen.route == Route::Terminal;
        if is_recorded {
            self.compare_for(memory, pen.route);
            self.arrive(from, pen.route);
        }
        let mut to = Position::new(from.row, column);
        if stroke == Stroke::NewLine {
            to.row = self.line_feed(memory, grid, from, pen);
        }
        self.finish(memory, grid, is_recorded.then_some(stroke), to, pen.route);
    }

    /// Draws glyphs at the cursor and moves past them.
    pub(super) fn put_all(&mut self, memory: &mut Memory, grid: Grid, glyphs: &[u8], pen: Pen) {
        let at = grid.clamp(grid.cursor(memory));
        let fits = glyphs.len() < usize::from(grid.columns - at.column);
        if !fits || self.is_following() || pen.route != Route::Piped {
            return glyphs
                .iter()
                .for_each(|&glyph| self.put(memory, grid, glyph, pen));
        }
        // These are not recorded, so they can be stored all at once.
        let mut buffer = [0; 2 * u8::MAX as usize];
        let run = &mut buffer[..glyphs.len() * 2];
        memory.read_bytes(grid.address(at), run);
        for (cell, &glyph) in run.as_chunks_mut().0.iter_mut().zip(glyphs) {
            *cell = [glyph, pen.attribute.unwrap_or(cell[1])];
        }
        memory.write_bytes(grid.address(at), run);
        grid.set_cursor(
            memory,
            Position::new(at.row, at.column + glyphs.len() as u8),
        );
    }

    /// Draws a glyph at the cursor and moves past it.
    #[inline]
    pub(super) fn put(&mut self, memory: &mut Memory, grid: Grid, glyph: u8, pen: Pen) {
        let at = grid.clamp(grid.cursor(memory));
        let address = grid.address(at);
        let attribute = pen
            .attribute
            .unwrap_or_else(|| memory.read_u8(address.plus(1)));
        let cell = Cell { glyph, attribute };
        let is_recorded = grid == self.shadowed || pen.route == Route::Terminal;
        if is_recorded {
            self.prepare_put(memory, grid, at, cell, pen.route);
        }
        memory.write_u16(address, u16::from_le_bytes([glyph, attribute]));
        let to = match at.column + 1 {
            next if next < grid.columns => Position::new(at.row, next),
            _ if pen.wrap => Position::new(self.line_feed(memory, grid, at, pen), 0),
            _ => at,
        };
        self.finish(
            memory,
            grid,
            is_recorded.then_some(Stroke::Put(cell)),
            to,
            pen.route,
        );
    }

    fn prepare_put(&mut self, memory: &Memory, grid: Grid, at: Position, cell: Cell, route: Route) {
        if !self.transcript.is_at(at) {
            // What is about to be overwritten need not be recorded.
            self.set_shadow(grid, at, memory.read_array(grid.address(at)));
            self.compare_for(memory, route);
            self.arrive(at, route);
        }
        self.set_shadow(grid, at, [cell.glyph, cell.attribute]);
    }

    fn set_shadow(&mut self, grid: Grid, at: Position, cell: [u8; 2]) {
        if grid == self.shadowed {
            self.shadow[grid.offset(at)..][..2].copy_from_slice(&cell);
        }
    }

    #[inline]
    fn finish(
        &mut self,
        memory: &mut Memory,
        grid: Grid,
        stroke: Option<Stroke>,
        to: Position,
        route: Route,
    ) {
        grid.set_cursor(memory, to);
        if let Some(stroke) = stroke {
            self.transcript.record(stroke, to, route);
        }
    }

    /// Brings the transcript to where text is about to appear.
    fn arrive(&mut self, at: Position, route: Route) {
        if self.transcript.cannot_reach(at.row) {
            self.take_over();
        }
        self.transcript.reach(at, route);
    }

    /// The row below `from`, for which the page scrolls if need be.
    fn line_feed(&mut self, memory: &mut Memory, grid: Grid, from: Position, pen: Pen) -> u8 {
        if from.row + 1 < grid.rows {
            return from.row + 1;
        }
        let attribute = pen
            .attribute
            .unwrap_or_else(|| memory.read_u8(grid.address(from).plus(1)));
        if grid == self.shadowed {
            let attribute = Some(attribute);
            self.scroll(
                memory,
                grid.whole(),
                Scroll::Up(1),
                Pen { attribute, ..pen },
            );
        } else {
            grid.scroll(memory, grid.whole(), Scroll::Up(1), attribute);
        }
        from.row
    }

    pub(super) fn move_cursor(
        &mut self,
        memory: &mut Memory,
        grid: Grid,
        to: Position,
        route: Route,
    ) {
        let from = grid.cursor(memory);
        if grid == self.shadowed && to.row != from.row {
            // Text on the row that is left comes before any on the new one.
            self.compare_for(memory, route);
            self.transcript.jumped |= to.row != from.row.wrapping_add(1);
        }
        grid.set_cursor(memory, to);
    }

    /// Scrolls or clears a window of the page on display.
    pub(super) fn scroll(&mut self, memory: &mut Memory, window: Window, how: Scroll, pen: Pen) {
        let grid = Grid::active(memory);
        let (first, last) = (window.first, grid.clamp(window.last));
        if first.row > last.row || first.column > last.column {
            return;
        }
        let window = Window { first, last };
        let attribute = pen.attribute.unwrap_or(Cell::BLANK.attribute);
        if !self.is_following() {
            return grid.scroll(memory, window, how, attribute);
        }
        self.compare_for(memory, pen.route);
        grid.scroll(memory, window, how, attribute);
        self.record_scroll(memory, window, how, pen.route);
        self.copy_to_shadow(memory);
    }

    /// Records a scroll that video memory has had and the shadow has not.
    fn record_scroll(&mut self, memory: &Memory, window: Window, how: Scroll, route: Route) {
        let (grid, Window { first, last }) = (self.shadowed, window);
        let to_the_edge = last.column == grid.columns - 1;
        let from_the_top = first == Position::default() && to_the_edge;
        match how {
            // GW-BASIC scrolls all but the last row, where it lists the function keys.
            Scroll::Up(1) if from_the_top && last.row + 2 >= grid.rows => {
                let lost = &self.shadow[grid.row_range(0)];
                self.transcript.scrolled_up(window, 1, Some(lost));
            }
            Scroll::Clear
                if to_the_edge && first.row == last.row && self.transcript.is_at_row(first.row) =>
            {
                if self.transcript.on_terminal {
                    self.transcript.reach(first, route);
                    self.transcript.emit(Stroke::EraseToEnd, route);
                }
            }
            _ => {
                if !self.is_taken_over() && !looks_the_same(&self.shadow, grid.bytes(memory)) {
                    self.take_over();
                }
                match how {
                    Scroll::Up(lines) => self.transcript.scrolled_up(window, lines, None),
                    Scroll::Clear if from_the_top && last.row + 2 >= grid.rows => {
                        self.transcript.cleared(route)
                    }
                    _ => {}
                }
            }
        }
    }

    /// Clears the screen and homes the cursor for `CON`. As with `clear`, a terminal goes on
    /// scrolling afterwards.
    fn clear_console(&mut self, memory: &mut Memory, pen: Pen) {
        let grid = Grid::active(memory);
        self.compare_for(memory, pen.route);
        if self.transcript.on_terminal
            && !self.is_taken_over()
            && cells(&self.shadow).any(is_visible)
        {
            self.transcript
                .record(Stroke::Clear, Position::default(), pen.route);
            grid.scroll(memory, grid.whole(), Scroll::Clear, Cell::BLANK.attribute);
            self.copy_to_shadow(memory);
        }
        self.scroll(memory, grid.whole(), Scroll::Clear, pen);
        grid.set_cursor(memory, Position::default());
    }

    /// Closes up the row over a cell.
    fn delete_character(&mut self, memory: &mut Memory, at: Position, pen: Pen) {
        let grid = Grid::active(memory);
        self.compare_for(memory, pen.route);
        let last = Position::new(at.row, grid.columns - 1);
        let length = grid.offset(last) - grid.offset(at);
        memory.copy(grid.address(at).plus(2), grid.address(at), length);
        let attribute = pen.attribute.unwrap_or(Cell::BLANK.attribute);
        memory.write_bytes(grid.address(last), &[b' ', attribute]);
        if self.is_following() && !self.transcript.on_terminal {
            self.copy_to_shadow(memory);
        }
    }

    pub(super) fn set_mode(&mut self, memory: &mut Memory, mode: u8, route: Route) {
        self.compare_for(memory, route);
        describe_mode(memory, mode & !KEEP_MEMORY);
        if mode & KEEP_MEMORY == 0 {
            for page in 0..PAGES {
                let grid = Grid::numbered(memory, page);
                grid.scroll(memory, grid.whole(), Scroll::Clear, Cell::BLANK.attribute);
            }
        }
        if self.is_following() {
            self.change_page(memory);
            self.transcript.cleared(route);
        }
    }
}

/// The page on display.
pub(super) fn frame(memory: &Memory, cursor: Option<Position>) -> Frame {
    let grid = Grid::active(memory);
    let cursor = cursor.unwrap_or_else(|| grid.cursor(memory));
    let shown = grid.clamp(cursor) == cursor && is_cursor_shown(memory);
    let cursor = shown.then_some((cursor.row.into(), cursor.column.into()));
    Frame::new(
        cells(grid.bytes(memory)).collect(),
        grid.columns.into(),
        cursor,
    )
}
