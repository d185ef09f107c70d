//! What the BIOS data says of the video mode and the cursor's shape.

use dosplus_bus::{Linear, Memory};

use super::{Grid, PAGES};
use crate::data;

const DEFAULT_CURSOR: u16 = 0x0607;
const CURSOR_OFF: u16 = 0x2000;

pub(super) fn show_cursor(memory: &mut Memory, shown: bool) {
    memory.write_u16(
        data::CURSOR_SHAPE,
        if shown { DEFAULT_CURSOR } else { CURSOR_OFF },
    );
}

pub(super) fn is_cursor_shown(memory: &Memory) -> bool {
    memory.read_u16(data::CURSOR_SHAPE) & CURSOR_OFF == 0
}

/// Fills in the BIOS data for a mode, with every cursor at home.
pub(super) fn describe_mode(memory: &mut Memory, mode: u8) {
    let columns: u16 = match mode {
        0 | 1 | 4 | 5 | 0x0D | 0x13 => 40,
        _ => 80,
    };
    memory.write_u8(data::VIDEO_MODE, mode);
    memory.write_u16(data::COLUMNS, columns);
    memory.write_u16(data::PAGE_START, 0);
    memory.fill(data::CURSORS, usize::from(PAGES) * 2, 0);
    memory.write_u8(data::ACTIVE_PAGE, 0);
    memory.write_u16(data::CRTC_PORT, if mode == 7 { 0x3B4 } else { 0x3D4 });
    memory.write_u8(data::MODE_CONTROL, 0x29);
    show_cursor(memory, true);
    set_glyph_height(memory, 16);
}

/// Fits as many rows into the 400 scan lines as a font allows.
pub(crate) fn set_glyph_height(memory: &mut Memory, height: u16) {
    let rows = 400 / height;
    let size = u16::from(Grid::active(memory).columns) * rows * 2;
    memory.write_u16(data::GLYPH_HEIGHT, height);
    memory.write_u8(data::LAST_ROW, (rows - 1) as u8);
    memory.write_u16(data::PAGE_SIZE, size.next_power_of_two());
}

/// Start-up blanks only the first page, because each further one costs a page fault.
pub(super) fn blank_unused_pages(memory: &mut Memory) {
    for address in (0xB8FA0..0xC0000).step_by(2).map(Linear::new) {
        if memory.read_u16(address) == 0 {
            memory.write_u16(address, 0x0720);
        }
    }
}
