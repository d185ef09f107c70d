//! INT 10h: the text services of a colour VGA.

use dosplus_bus::Memory;
use dosplus_cpu::{Cpu, Reg16, Seg};

use super::screen::{self, Grid, PAGES, Pen, Position, Route, Screen, Scroll, Window};
use super::{data, display};
use crate::Pc;

const LAST_MODE: u8 = 0x13;
const COLOUR_VGA: u16 = 0x0008;

pub(super) fn interrupt(pc: &mut Pc) {
    display::draw(pc);
    let mut request = Request {
        cpu: pc.cpu,
        memory: pc.memory,
        screen: &mut pc.bios.screen,
    };
    request.screen.follow(request.memory);
    match request.cpu.ah() {
        0x00 => request.set_mode(),
        0x01 => request
            .memory
            .write_u16(data::CURSOR_SHAPE, request.cpu.cx()),
        0x02 => request.set_cursor(),
        0x03 => request.get_cursor(),
        // No light pen.
        0x04 => request.cpu.set_ah(0),
        0x05 => request.select_page(),
        0x06 => request.scroll(Scroll::Up),
        0x07 => request.scroll(Scroll::Down),
        0x08 => request.read_cell(),
        0x09 => request.write_cells(Some(request.cpu.bl())),
        0x0A => request.write_cells(None),
        // No pixel is ever set.
        0x0D => request.cpu.set_al(0),
        0x0E => request.teletype(),
        0x0F => request.get_mode(),
        0x11 => request.font(),
        0x12 => request.adapter(),
        0x13 => request.write_string(),
        0x1A => request.display_combination(),
        _ => {}
    }
}

struct Request<'a> {
    cpu: &'a mut Cpu,
    memory: &'a mut Memory,
    screen: &'a mut Screen,
}

impl Request<'_> {
    /// The page in BH.
    fn page(&self) -> Grid {
        Grid::numbered(self.memory, self.cpu.bh())
    }

    fn set_mode(&mut self) {
        if self.cpu.al() & 0x7F <= LAST_MODE {
            self.screen
                .set_mode(self.memory, self.cpu.al(), Route::Bios);
        }
    }

    fn get_mode(&mut self) {
        self.cpu.set_al(self.memory.read_u8(data::VIDEO_MODE));
        self.cpu.set_ah(self.memory.read_u8(data::COLUMNS));
        self.cpu.set_bh(self.memory.read_u8(data::ACTIVE_PAGE));
    }

    fn set_cursor(&mut self) {
        let (page, to) = (self.page(), Position::from_word(self.cpu.dx()));
        self.screen.move_cursor(self.memory, page, to, Route::Bios);
    }

    fn get_cursor(&mut self) {
        self.cpu.set_dx(self.page().cursor(self.memory).word());
        self.cpu.set_cx(self.memory.read_u16(data::CURSOR_SHAPE));
    }

    fn select_page(&mut self) {
        let page = self.cpu.al() % PAGES;
        self.screen.compare(self.memory);
        self.memory
            .write_u16(data::PAGE_START, Grid::start_of(self.memory, page));
        self.memory.write_u8(data::ACTIVE_PAGE, page);
        self.screen.compare(self.memory);
    }

    fn scroll(&mut self, direction: fn(u8) -> Scroll) {
        let first = Position::from_word(self.cpu.cx());
        let last = Position::from_word(self.cpu.dx());
        let how = match self.cpu.al() {
            lines if lines == 0 || lines > last.row.saturating_sub(first.row) => Scroll::Clear,
            lines => direction(lines),
        };
        let pen = Pen::bios(Some(self.cpu.bh()));
        self.screen
            .scroll(self.memory, Window { first, last }, how, pen);
    }

    fn read_cell(&mut self) {
        let page = self.page();
        self.cpu
            .set_ax(self.memory.read_u16(page.address(page.cursor(self.memory))));
    }

    fn write_cells(&mut self, attribute: Option<u8>) {
        self.page()
            .stamp(self.memory, self.cpu.al(), attribute, self.cpu.cx());
    }

    /// As on the first PC, this writes to the page on display: many programs leave junk in BH.
    fn teletype(&mut self) {
        let page = Grid::active(self.memory);
        self.screen
            .teletype(self.memory, page, self.cpu.al(), Pen::bios(None));
    }

    fn write_string(&mut self) {
        let (moves_cursor, has_attributes) = (self.cpu.al() & 1 != 0, self.cpu.al() & 2 != 0);
        let page = self.page();
        let before = page.cursor(self.memory);
        let mut text = self.cpu.far(Seg::Es, Reg16::Bp);
        self.set_cursor();
        for _ in 0..self.cpu.cx() {
            let glyph = self.memory.read_u8(text);
            let mut attribute = self.cpu.bl();
            if has_attributes {
                text = text.plus(1);
                attribute = self.memory.read_u8(text);
            }
            text = text.plus(1);
            self.screen
                .teletype(self.memory, page, glyph, Pen::bios(Some(attribute)));
        }
        if !moves_cursor {
            page.set_cursor(self.memory, before);
        }
    }

    /// Only a font's height matters, since it sets the number of rows.
    fn font(&mut self) {
        let height = match self.cpu.al() {
            0x11 => 14,
            0x12 => 8,
            0x14 => 16,
            0x30 => {
                self.cpu.set_cx(self.memory.read_u16(data::GLYPH_HEIGHT));
                return self.cpu.set_dl(self.memory.read_u8(data::LAST_ROW));
            }
            _ => return,
        };
        self.screen.compare(self.memory);
        screen::set_glyph_height(self.memory, height);
        self.screen.compare(self.memory);
    }

    fn adapter(&mut self) {
        match self.cpu.bl() {
            // Colour, with 256 KiB, and the switches of an enhanced display.
            0x10 => {
                self.cpu.set_bx(0x0003);
                self.cpu.set_cx(0x0009);
            }
            0x30..=0x36 => self.cpu.set_al(0x12),
            _ => {}
        }
    }

    fn display_combination(&mut self) {
        if self.cpu.al() == 0 {
            self.cpu.set_bx(COLOUR_VGA);
        }
        self.cpu.set_al(0x1A);
    }
}
