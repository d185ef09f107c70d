//! The console driver: carries out text and escape sequences on the screen.

use dosplus_bus::Memory;

use super::escape::{Parameters, Parser, Token};
use super::{Grid, Pen, Position, Route, Screen, Scroll, Window};

const NORMAL: u8 = 0x07;
const BRIGHT: u8 = 0x08;
const BLINK: u8 = 0x80;
/// The PC's colour for each of ANSI's, which have red and blue the other way round.
const ANSI_COLOURS: [u8; 8] = [0, 4, 2, 6, 1, 5, 3, 7];

/// The state of `CON`.
#[derive(Debug, Default)]
pub(crate) struct Driver {
    parser: Parser,
    /// Until a sequence sets colours, text takes those of the cells that it lands on.
    colours: Option<u8>,
    reverse: bool,
    no_wrap: bool,
    saved: Position,
    /// Acorn's console, to which every ANSI attribute but 0 means reverse.
    pub acorn: bool,
    /// The answer to a request for the cursor's position, to be typed on the keyboard.
    pub reply: Vec<u8>,
}

impl Driver {
    /// Draws bytes that were written to the console.
    #[inline]
    pub(crate) fn write(
        &mut self,
        screen: &mut Screen,
        memory: &mut Memory,
        bytes: &[u8],
        route: Route,
    ) {
        match *bytes {
            [glyph @ b' '..=u8::MAX] if self.parser.in_text() => {
                screen.put(memory, Grid::active(memory), glyph, self.pen(route));
            }
            _ => self.write_any(screen, memory, bytes, route),
        }
    }

    fn write_any(&mut self, screen: &mut Screen, memory: &mut Memory, bytes: &[u8], route: Route) {
        let mut rest = match route {
            Route::Piped if self.parser.in_text() => still_on_screen(bytes, Grid::active(memory)),
            _ => bytes,
        };
        while let [byte, after @ ..] = rest {
            let (grid, pen) = (Grid::active(memory), self.pen(route));
            if *byte >= b' ' && self.parser.in_text() {
                let length = rest.iter().take_while(|&&byte| byte >= b' ').count();
                screen.put_all(memory, grid, &rest[..length], pen);
                rest = &rest[length..];
                continue;
            }
            rest = after;
            let mut target = Target {
                screen,
                memory,
                grid,
                pen,
            };
            match self.parser.feed(*byte) {
                Some(Token::Byte(byte)) => target.byte(byte),
                Some(Token::Short(letter, arguments)) => self.short(target, letter, arguments),
                Some(Token::Ansi(letter, parameters)) => self.ansi(target, letter, &parameters),
                None => {}
            }
        }
    }

    #[inline]
    fn pen(&self, route: Route) -> Pen {
        let attribute = match (self.reverse, self.colours) {
            (false, colours) => colours,
            (true, colours) => {
                let colours = colours.unwrap_or(NORMAL);
                Some(colours & (BRIGHT | BLINK) | (colours & 0x77).rotate_left(4))
            }
        };
        Pen {
            attribute,
            wrap: !self.no_wrap,
            route,
        }
    }

    fn short(&mut self, mut target: Target<'_>, letter: u8, [first, last]: [u8; 2]) {
        match letter {
            b'A' => target.step(-1, 0),
            b'B' => target.step(1, 0),
            b'C' => target.step(0, 1),
            b'D' => target.step(0, -1),
            b'H' => target.go(0, 0),
            b'Y' => target.go(first.saturating_sub(b' '), last.saturating_sub(b' ')),
            b'E' => target.erase_screen(Extent::All),
            b'I' => target.reverse_line_feed(),
            b'J' => target.erase_screen(Extent::ToEnd),
            b'd' => target.erase_screen(Extent::FromStart),
            b'K' => target.erase_line(Extent::ToEnd),
            b'o' => target.erase_line(Extent::FromStart),
            b'l' => target.erase_line(Extent::All),
            b'L' => target.scroll_below(Scroll::Down(1)),
            b'M' => target.scroll_below(Scroll::Up(1)),
            b'N' => target.delete_character(),
            b'j' => self.saved = target.cursor(),
            b'k' => target.go(self.saved.row, self.saved.column),
            b'b' => self.recolour(0x0F, last),
            b'c' => self.recolour(0x70, last << 4),
            b'r' => self.recolour(BRIGHT, BRIGHT),
            b'u' => self.recolour(BRIGHT, 0),
            b's' => self.recolour(BLINK, BLINK),
            b't' => self.recolour(BLINK, 0),
            b'p' | b')' => self.set_reverse(true),
            b'q' | b'(' => self.set_reverse(false),
            b'e' | b'f' => super::show_cursor(target.memory, letter == b'e'),
            b'v' | b'w' => self.no_wrap = letter == b'w',
            b'a' => target.set_mode(last & 7),
            b'z' => self.reset(target.memory),
            b'#' | b'x' | b'y' | b'0'..=b'7' => {}
            _ => target.byte(letter),
        }
    }

    fn ansi(&mut self, mut target: Target<'_>, letter: u8, parameters: &Parameters) {
        let first = parameters.get(0);
        let count = first.max(1);
        match letter {
            b'A' => target.step(-i16::from(count), 0),
            b'B' => target.step(count.into(), 0),
            b'C' => target.step(0, count.into()),
            b'D' => target.step(0, -i16::from(count)),
            b'H' | b'f' => target.go(count - 1, parameters.get(1).saturating_sub(1)),
            b'J' => target.erase_screen(Extent::numbered(first)),
            b'K' => target.erase_line(Extent::numbered(first)),
            b'L' => target.scroll_below(Scroll::Down(count)),
            b'M' => target.scroll_below(Scroll::Up(count)),
            b'P' => (0..count).for_each(|_| target.delete_character()),
            b's' => self.saved = target.cursor(),
            b'u' => target.go(self.saved.row, self.saved.column),
            b'm' => parameters
                .all()
                .iter()
                .for_each(|&code| self.rendition(code)),
            b'h' | b'l' => self.ansi_mode(target, first, letter == b'h'),
            // Data in a pipe must not be able to type.
            b'n' if first == 6 && target.pen.route != Route::Piped => self.report(target.cursor()),
            _ => {}
        }
    }

    fn ansi_mode(&mut self, mut target: Target<'_>, mode: u8, on: bool) {
        match mode {
            7 if !self.acorn => self.no_wrap = !on,
            25 => super::show_cursor(target.memory, on),
            ..=19 => target.set_mode(mode),
            _ => {}
        }
    }

    fn rendition(&mut self, code: u8) {
        let colour = ANSI_COLOURS[usize::from(code % 10 % 8)];
        match code {
            0 => (self.colours, self.reverse) = (Some(NORMAL), false),
            _ if self.acorn => self.set_reverse(true),
            1 => self.recolour(BRIGHT, BRIGHT),
            5 => self.recolour(BLINK, BLINK),
            7 => self.set_reverse(true),
            8 => self.recolour(0x0F, self.colours.unwrap_or(NORMAL) >> 4 & 7),
            22 => self.recolour(BRIGHT, 0),
            25 => self.recolour(BLINK, 0),
            27 => self.set_reverse(false),
            30..=37 => self.recolour(0x07, colour),
            39 => self.recolour(0x07, NORMAL),
            40..=47 => self.recolour(0x70, colour << 4),
            49 => self.recolour(0x70, 0),
            _ => {}
        }
    }

    fn recolour(&mut self, mask: u8, bits: u8) {
        self.colours = Some(self.colours.unwrap_or(NORMAL) & !mask | bits & mask);
    }

    fn set_reverse(&mut self, on: bool) {
        self.colours.get_or_insert(NORMAL);
        self.reverse = on;
    }

    fn reset(&mut self, memory: &mut Memory) {
        (self.colours, self.reverse, self.no_wrap) = (Some(NORMAL), false, false);
        super::show_cursor(memory, true);
    }

    fn report(&mut self, cursor: Position) {
        self.reply = format!("\x1B[{};{}R\r", cursor.row + 1, cursor.column + 1).into_bytes();
    }
}

/// The end of a long text, leaving out the lines that it would scroll away at once.
fn still_on_screen(bytes: &[u8], grid: Grid) -> &[u8] {
    // Twice the height, because the cursor may start at the top.
    let lines = usize::from(grid.rows) * 2;
    if bytes.len() <= lines * 2 {
        return bytes;
    }
    let mut ends = (0..bytes.len() - 1)
        .rev()
        .filter(|&at| bytes[at + 1] == b'\n');
    match ends.nth(lines) {
        Some(at) if !bytes[..at].contains(&0x1B) => &bytes[at..],
        _ => bytes,
    }
}

/// Which side of the cursor is erased. Its own cell always is.
#[derive(Clone, Copy)]
enum Extent {
    ToEnd,
    FromStart,
    All,
}

impl Extent {
    fn numbered(number: u8) -> Self {
        match number {
            0 => Self::ToEnd,
            1 => Self::FromStart,
            _ => Self::All,
        }
    }
}

/// The page that one sequence acts on.
struct Target<'a> {
    screen: &'a mut Screen,
    memory: &'a mut Memory,
    grid: Grid,
    pen: Pen,
}

impl Target<'_> {
    fn cursor(&self) -> Position {
        self.grid.clamp(self.grid.cursor(self.memory))
    }

    fn byte(&mut self, byte: u8) {
        match byte {
            0 => {}
            b'\t' => (self.cursor().column % 8..8).for_each(|_| self.byte(b' ')),
            _ => self.screen.teletype(self.memory, self.grid, byte, self.pen),
        }
    }

    fn go(&mut self, row: u8, column: u8) {
        let to = self.grid.clamp(Position::new(row, column));
        self.screen
            .move_cursor(self.memory, self.grid, to, self.pen.route);
    }

    fn step(&mut self, rows: i16, columns: i16) {
        let moved = |from: u8, by: i16| (i16::from(from) + by).clamp(0, 255) as u8;
        let from = self.cursor();
        self.go(moved(from.row, rows), moved(from.column, columns));
    }

    fn reverse_line_feed(&mut self) {
        match self.cursor().row {
            0 => self.scroll(self.grid.whole(), Scroll::Down(1)),
            _ => self.step(-1, 0),
        }
    }

    fn scroll(&mut self, window: Window, how: Scroll) {
        self.screen.scroll(self.memory, window, how, self.pen);
    }

    fn scroll_below(&mut self, how: Scroll) {
        self.scroll(self.grid.rows_from(self.cursor().row), how);
    }

    fn erase_line(&mut self, extent: Extent) {
        let (mut first, mut last) = (self.cursor(), self.cursor());
        match extent {
            Extent::ToEnd => last.column = u8::MAX,
            Extent::FromStart => first.column = 0,
            Extent::All => (first.column, last.column) = (0, u8::MAX),
        }
        self.scroll(Window { first, last }, Scroll::Clear);
    }

    fn erase_screen(&mut self, extent: Extent) {
        let row = self.cursor().row;
        let mut others = self.grid.whole();
        match extent {
            Extent::All => return self.screen.clear_console(self.memory, self.pen),
            Extent::ToEnd => others.first.row = row + 1,
            Extent::FromStart if row == 0 => return self.erase_line(extent),
            Extent::FromStart => others.last.row = row - 1,
        }
        self.erase_line(extent);
        self.scroll(others, Scroll::Clear);
    }

    fn delete_character(&mut self) {
        self.screen
            .delete_character(self.memory, self.cursor(), self.pen);
    }

    fn set_mode(&mut self, mode: u8) {
        self.screen.set_mode(self.memory, mode, self.pen.route);
    }
}
