//! Finding what the program has stored in video memory.
//!
//! Video memory is compared with a *shadow* that holds what is in the transcript already. No shadow is
//! kept until a terminal or a call of INT 10h gives a reason to.

use dosplus_bdos::console::{Cell, Stroke};
use dosplus_bus::Memory;

use super::grid::{cells, is_visible};
use super::{Grid, Position, Route, Screen};

impl Screen {
    /// Follows a change of mode, page or height.
    pub(super) fn change_page(&mut self, memory: &Memory) {
        let shows = |bytes| cells(bytes).any(is_visible);
        if shows(&self.shadow) || shows(Grid::active(memory).bytes(memory)) {
            self.take_over();
        }
        self.copy_to_shadow(memory);
    }

    pub(super) fn compare_for(&mut self, memory: &Memory, route: Route) {
        // Text that has gone to a pipe is ahead of anything that could be found now.
        if route != Route::Piped {
            self.compare(memory);
        }
    }

    /// Finds what the program has stored in video memory, and records it.
    pub(crate) fn compare(&mut self, memory: &Memory) {
        if !self.is_following() {
            return;
        }
        let grid = Grid::active(memory);
        if grid != self.shadowed {
            return self.change_page(memory);
        }
        if self.shadow == grid.bytes(memory) {
            return;
        }
        if self.transcript.on_terminal && self.has_text_below_cursor(memory) {
            self.take_over();
        }
        for row in 0..grid.rows {
            if !self.is_taken_over() {
                self.record_changes(memory, row);
            }
            self.shadow[grid.row_range(row)].copy_from_slice(grid.row(memory, row));
        }
    }

    fn has_text_below_cursor(&self, memory: &Memory) -> bool {
        let grid = self.shadowed;
        let below = grid.row_range(grid.clamp(grid.cursor(memory)).row).end;
        !looks_the_same(&self.shadow[below..], &grid.bytes(memory)[below..])
    }

    fn record_changes(&mut self, memory: &Memory, row: u8) {
        let now = self.shadowed.row(memory, row);
        let pairs = || cells(&self.shadow[self.shadowed.row_range(row)]).zip(cells(now));
        let on_terminal = self.transcript.on_terminal;
        let has_changed = |(old, new): (Cell, Cell)| match on_terminal {
            true => looks_different(old, new),
            false => old.glyph != new.glyph && !new.is_space(),
        };
        let (Some(first), Some(last)) = (
            pairs().position(has_changed),
            pairs().rposition(has_changed),
        ) else {
            return;
        };
        self.arrive(Position::new(row, first as u8), Route::Bios);
        for (column, cell) in cells(now).enumerate().take(last + 1).skip(first) {
            let after = Position::new(row, column as u8 + 1);
            self.transcript
                .record(Stroke::Put(cell), after, Route::Bios);
        }
    }

    /// Whether the cursor has moved unseen, as when Turbo Pascal's CRT unit has written a line.
    #[inline]
    pub(crate) fn cursor_has_moved(&self, memory: &Memory) -> bool {
        self.is_following() && !self.transcript.is_at(self.shadowed.cursor(memory))
    }

    /// Brings the transcript up to date, at a moment when the program is between writes.
    pub(crate) fn settle(&mut self, memory: &Memory) {
        if self.is_following() {
            self.compare(memory);
            self.transcript
                .settle(self.shadowed.clamp(self.shadowed.cursor(memory)));
        }
    }

    /// Like [`Screen::settle`], but for the cell at the cursor. GW-BASIC stores a character there
    /// and then writes it to standard output too.
    pub(crate) fn settle_before_write(&mut self, memory: &Memory) {
        let grid = self.shadowed;
        let at = grid.clamp(grid.cursor(memory));
        let recorded = [0, 1].map(|byte| self.shadow[grid.offset(at) + byte]);
        self.set_shadow(grid, at, memory.read_array(grid.address(at)));
        self.settle(memory);
        self.set_shadow(grid, at, recorded);
    }

    /// Like [`Screen::settle`], at a moment that may fall between some text and its cursor move.
    pub(crate) fn settle_while_running(&mut self, memory: &Memory) {
        let same_page = Grid::active(memory) == self.shadowed;
        self.waited = !self.waited && same_page && self.has_text_below_cursor(memory);
        if !self.waited {
            self.settle(memory);
        }
    }
}

fn looks_different(old: Cell, new: Cell) -> bool {
    old != new && (is_visible(old) || is_visible(new))
}

pub(super) fn looks_the_same(old: &[u8], new: &[u8]) -> bool {
    old == new
        || !cells(old)
            .zip(cells(new))
            .any(|(old, new)| looks_different(old, new))
}
