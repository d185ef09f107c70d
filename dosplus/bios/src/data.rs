//! The BIOS data area at 0040:0000. Programs read and write it, so what it says is believed.

use dosplus_bus::Linear;

const fn at(offset: u32) -> Linear {
    Linear::new(0x400 + offset)
}

pub(super) const START: Linear = at(0x00);
pub(super) const EQUIPMENT: Linear = at(0x10);
pub(super) const MEMORY_KIB: Linear = at(0x13);
pub(super) const SHIFT_STATE: Linear = at(0x17);
pub(super) const VIDEO_MODE: Linear = at(0x49);
pub(super) const COLUMNS: Linear = at(0x4A);
pub(super) const PAGE_SIZE: Linear = at(0x4C);
pub(super) const PAGE_START: Linear = at(0x4E);
/// A column and a row for each of eight pages.
pub(super) const CURSORS: Linear = at(0x50);
pub(super) const CURSOR_SHAPE: Linear = at(0x60);
pub(super) const ACTIVE_PAGE: Linear = at(0x62);
pub(super) const CRTC_PORT: Linear = at(0x63);
pub(super) const MODE_CONTROL: Linear = at(0x65);
pub(super) const TICKS: Linear = at(0x6C);
pub(super) const MIDNIGHT: Linear = at(0x70);
pub(super) const BREAK_FLAG: Linear = at(0x71);
pub(super) const LAST_ROW: Linear = at(0x84);
pub(super) const GLYPH_HEIGHT: Linear = at(0x85);
pub(super) const ADAPTER_INFO: Linear = at(0x87);
pub(super) const KEYBOARD_TYPE: Linear = at(0x96);
pub(super) const END: Linear = at(0x100);
