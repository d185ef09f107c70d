//! The PC's BIOS, screen, keyboard and timer.

mod escapes;
mod input;
mod keyboard;
mod screen;
mod services;

use dosplus::console::{Cell, Frame};

/// The screen's rows, with `|` between them and no trailing blanks.
fn rows(frame: &Frame) -> String {
    let text = |row: &[Cell]| {
        let text: String = row.iter().map(|cell| char::from(cell.glyph)).collect();
        text.trim_end().to_owned()
    };
    let rows: Vec<_> = frame.rows().map(text).collect();
    rows.join("|").trim_end_matches('|').to_owned()
}
