//! A page of video memory, seen as rows of cells.

use std::ops::Range;

use dosplus_bdos::console::Cell;
use dosplus_bus::{Linear, Memory};

use crate::data;

const MAX_COLUMNS: u8 = 132;
const MAX_ROWS: u8 = 60;
pub(crate) const PAGES: u8 = 8;

/// A place on the screen, from 0. A program may hide the cursor by putting it beyond the edge.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Position {
    pub row: u8,
    pub column: u8,
}

impl Position {
    pub(crate) const fn new(row: u8, column: u8) -> Self {
        Self { row, column }
    }

    /// From the BIOS's form, with the row in the high byte.
    pub(crate) const fn from_word(word: u16) -> Self {
        Self::new((word >> 8) as u8, word as u8)
    }

    pub(crate) const fn word(self) -> u16 {
        u16::from_le_bytes([self.column, self.row])
    }
}

/// A rectangle that includes both its corners.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Window {
    pub first: Position,
    pub last: Position,
}

/// What to do with a window's contents.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Scroll {
    Up(u8),
    Down(u8),
    Clear,
}

/// Where one page lies and what shape it has.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Grid {
    base: Linear,
    page: u8,
    pub columns: u8,
    pub rows: u8,
}

impl Grid {
    /// The page on display.
    #[inline]
    pub(crate) fn active(memory: &Memory) -> Self {
        let adapter = match memory.read_u8(data::VIDEO_MODE) {
            0..=3 => 0xB8000,
            7 => 0xB0000,
            // Graphics are not drawn. Their text is kept clear of the pixels.
            _ => 0xBC000,
        };
        let start = memory.read_u16(data::PAGE_START) & 0x7FFE;
        Self {
            base: Linear::new(adapter + u32::from(start)),
            page: memory.read_u8(data::ACTIVE_PAGE) % PAGES,
            columns: memory.read_u8(data::COLUMNS).clamp(1, MAX_COLUMNS),
            rows: match memory.read_u8(data::LAST_ROW) {
                0 => 25,
                last => last.min(MAX_ROWS - 1) + 1,
            },
        }
    }

    /// The page with a number, which need not be on display.
    pub(crate) fn numbered(memory: &Memory, page: u8) -> Self {
        let (active, page) = (Self::active(memory), page % PAGES);
        if page == active.page {
            return active;
        }
        let start = Self::start_of(memory, page);
        let base = Linear::new((active.base.get() & !0x7FFF) + u32::from(start));
        Self {
            base,
            page,
            ..active
        }
    }

    /// The offset of a page in the adapter's memory.
    pub(crate) fn start_of(memory: &Memory, page: u8) -> u16 {
        memory.read_u16(data::PAGE_SIZE).wrapping_mul(page.into()) & 0x7FFE
    }

    #[inline]
    pub(crate) fn cursor(self, memory: &Memory) -> Position {
        Position::from_word(memory.read_u16(self.cursor_address()))
    }

    #[inline]
    pub(crate) fn set_cursor(self, memory: &mut Memory, to: Position) {
        memory.write_u16(self.cursor_address(), to.word());
    }

    fn cursor_address(self) -> Linear {
        data::CURSORS.plus(u32::from(self.page) * 2)
    }

    /// The nearest position that is on the page.
    #[inline]
    pub(crate) fn clamp(self, at: Position) -> Position {
        Position::new(at.row.min(self.rows - 1), at.column.min(self.columns - 1))
    }

    pub(crate) fn whole(self) -> Window {
        self.rows_from(0)
    }

    /// The window from a row to the bottom.
    pub(crate) fn rows_from(self, row: u8) -> Window {
        Window {
            first: Position::new(row, 0),
            last: Position::new(self.rows - 1, self.columns - 1),
        }
    }

    /// The offset of a cell in [`Grid::bytes`].
    #[inline]
    pub(super) fn offset(self, at: Position) -> usize {
        (usize::from(at.row) * usize::from(self.columns) + usize::from(at.column)) * 2
    }

    pub(super) fn row_range(self, row: u8) -> Range<usize> {
        self.offset(Position::new(row, 0))..self.offset(Position::new(row, self.columns))
    }

    #[inline]
    pub(crate) fn address(self, at: Position) -> Linear {
        self.base.plus(self.offset(at) as u32)
    }

    /// The whole page: a glyph and an attribute for each cell.
    pub(super) fn bytes(self, memory: &Memory) -> &[u8] {
        let length = self.offset(Position::new(self.rows, 0));
        &memory.bytes()[self.base.get() as usize..][..length]
    }

    pub(super) fn row(self, memory: &Memory, row: u8) -> &[u8] {
        &self.bytes(memory)[self.row_range(row)]
    }

    /// Stores copies of a glyph from the cursor on, as the program itself might. They are recorded
    /// when they are found, so a teletype that then writes the same glyph does not repeat it.
    pub(crate) fn stamp(self, memory: &mut Memory, glyph: u8, attribute: Option<u8>, count: u16) {
        let at = self.cursor(memory);
        let room = self.bytes(memory).len().saturating_sub(self.offset(at)) / 2;
        for n in 0..room.min(count.into()) as u32 {
            let address = self.address(at).plus(n * 2);
            memory.write_u8(address, glyph);
            if let Some(attribute) = attribute {
                memory.write_u8(address.plus(1), attribute);
            }
        }
    }

    /// Scrolls a window that lies on the page, and fills what is uncovered.
    pub(super) fn scroll(self, memory: &mut Memory, window: Window, how: Scroll, attribute: u8) {
        let Window { first, last } = window;
        let height = last.row - first.row + 1;
        let width = usize::from(last.column - first.column + 1) * 2;
        let start = |row| self.address(Position::new(row, first.column));
        let (lines, up) = match how {
            Scroll::Up(lines) => (lines.min(height), true),
            Scroll::Down(lines) => (lines.min(height), false),
            Scroll::Clear => (height, true),
        };
        // The rows of the window, starting from the edge towards which it moves.
        let row = |n: u8| if up { first.row + n } else { last.row - n };
        let kept = height - lines;
        if up && width == usize::from(self.columns) * 2 {
            memory.copy(start(row(lines)), start(row(0)), width * usize::from(kept));
        } else {
            (0..kept).for_each(|n| memory.copy(start(row(n + lines)), start(row(n)), width));
        }
        let blanks = [[b' ', attribute]; MAX_COLUMNS as usize];
        (kept..height)
            .for_each(|n| memory.write_bytes(start(row(n)), &blanks.as_flattened()[..width]));
    }
}

/// The cells in a piece of video memory.
pub(super) fn cells(bytes: &[u8]) -> impl DoubleEndedIterator<Item = Cell> + ExactSizeIterator {
    let (pairs, _) = bytes.as_chunks();
    pairs
        .iter()
        .map(|&[glyph, attribute]| Cell { glyph, attribute })
}

/// Whether a cell shows anything on a black screen.
pub(super) fn is_visible(cell: Cell) -> bool {
    !cell.is_space() || cell.attribute & 0x70 != 0
}
