//! CP/M Plus's editing keys, with which the cursor moves about the line.

use super::{BACKSPACE, BELL, Editor, Effect, Expecting, RUBOUT, scan, shown};

const LEFT: u8 = control(b'A');
const START_OR_END: u8 = control(b'B');
const NEW_ROW: u8 = control(b'E');
const RIGHT: u8 = control(b'F');
const DELETE: u8 = control(b'G');
const DELETE_TO_END: u8 = control(b'K');
const RETYPE: u8 = control(b'R');
const ABANDON: u8 = control(b'U');
const RECALL: u8 = control(b'W');
const DELETE_TO_START: u8 = control(b'X');

const fn control(letter: u8) -> u8 {
    letter - b'@'
}

impl Editor {
    pub(super) fn cpm_key(&mut self, byte: u8) -> Effect {
        let (place, end) = (self.place, self.text.len());
        match byte {
            b'\r' | b'\n' => return Effect::EndLine,
            0 => self.expecting = Expecting::ScanCode,
            LEFT => self.move_to(place.saturating_sub(1)),
            RIGHT => self.move_to(end.min(place + 1)),
            START_OR_END => self.move_to(if place == 0 { end } else { 0 }),
            BACKSPACE | RUBOUT => self.delete_left(),
            DELETE => self.delete_to(end.min(place + 1)),
            DELETE_TO_END => self.delete_to(end),
            DELETE_TO_START => (0..place).for_each(|_| self.delete_left()),
            NEW_ROW => self.go_on_below(),
            RETYPE => {
                self.abandon();
                self.recall();
            }
            ABANDON => self.abandon(),
            RECALL if end == 0 => self.recall(),
            RECALL => self.move_to(end),
            _ => self.insert(byte),
        }
        Effect::None
    }

    /// The PC's cursor keys do as the control keys do.
    pub(super) fn cpm_function_key(&mut self, code: u8) -> Effect {
        match code {
            scan::LEFT => return self.cpm_key(LEFT),
            scan::RIGHT => return self.cpm_key(RIGHT),
            scan::DELETE => return self.cpm_key(DELETE),
            scan::UP => return self.cpm_key(RECALL),
            scan::HOME => self.move_to(0),
            scan::END => self.move_to(self.text.len()),
            _ => {}
        }
        Effect::None
    }

    fn move_to(&mut self, place: usize) {
        match place < self.place {
            true => self.back_up(shown(&self.text[place..self.place]).len()),
            false => self.echo.extend(shown(&self.text[self.place..place])),
        }
        self.place = place;
    }

    fn insert(&mut self, byte: u8) {
        if self.text.len() >= self.capacity {
            return self.echo.push(BELL);
        }
        self.text.insert(self.place, byte);
        self.move_to(self.place + 1);
        self.show_rest(0);
    }

    fn delete_left(&mut self) {
        let place = self.place;
        self.move_to(place.saturating_sub(1));
        self.delete_to(place);
    }

    fn delete_to(&mut self, end: usize) {
        let width = shown(&self.text[self.place..end]).len();
        self.text.drain(self.place..end);
        self.show_rest(width);
    }

    fn go_on_below(&mut self) {
        let width = shown(&self.text[self.place..]).len();
        self.echo.extend(b" ".repeat(width));
        self.echo.extend(b"\r\n");
        self.show_rest(0);
    }

    /// Starts afresh on a new row. What was left of the cursor can be recalled.
    fn abandon(&mut self) {
        self.delete_to(self.text.len());
        self.echo.extend(b"#\r\n");
        (self.template, self.place) = (std::mem::take(&mut self.text), 0);
    }

    fn recall(&mut self) {
        self.text = self.template.iter().copied().take(self.capacity).collect();
        self.move_to(self.text.len());
    }

    /// Shows the text from the cursor on, blanks so many cells after it, and goes back.
    fn show_rest(&mut self, blanks: usize) {
        let cells = [shown(&self.text[self.place..]), b" ".repeat(blanks)].concat();
        self.echo.extend(&cells);
        self.back_up(cells.len());
    }

    fn back_up(&mut self, cells: usize) {
        self.echo.extend([BACKSPACE].repeat(cells));
    }
}
