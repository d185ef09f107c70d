//! Carries text from the kernel to the screen, and from the screen to the console.

use std::time::{Duration, Instant};

use dosplus_bdos::console::{Frame, Stream};

use dosplus_bdos::kernel::Streams;
use dosplus_bus::Memory;

use super::screen::{self, Grid, Position, Route, Screen};
use super::{data, keyboard};
use crate::{Bios, Pc};

/// How often a busy program's terminal is drawn and read.
const FRAME_TIME: Duration = Duration::from_millis(16);
/// Strokes are passed on early once there are this many.
const MAX_STROKES: usize = 8192;
const BULK: usize = 32 * 1024;

#[derive(Debug, Default)]
pub(super) struct Display {
    pub has_terminal: bool,
    /// The bytes drawn that went to a pipe or file.
    piped: usize,
    last_frame: Option<Instant>,
    /// A cursor set through the ports, and the BIOS's own at the time. It holds until that moves.
    port_cursor: Option<(Position, Position)>,
}

/// Draws the text that a call has left for the screen. Once a program has piped much and has
/// never called INT 10h, its text is left to gather, since only the end of it will show.
#[inline]
pub(super) fn draw_unless_bulk(pc: &mut Pc) {
    if !is_gathering(pc.bios, pc.console) {
        draw(pc);
    }
}

#[inline]
pub(super) fn is_gathering(bios: &Bios, console: &Streams) -> bool {
    let is_bulk = bios.display.piped >= BULK && !bios.screen.is_following();
    is_bulk && console.mirrored.len() < BULK && console.for_screen.is_empty()
}

/// Draws all the text that is left for the screen.
pub(super) fn draw(pc: &mut Pc) {
    let piped = &mut pc.bios.display.piped;
    *piped = piped.saturating_add(pc.console.mirrored.len());
    let (console, bios) = (&mut pc.console, &mut pc.bios);
    for (text, route) in [
        (&mut console.mirrored, Route::Piped),
        (&mut console.for_screen, Route::Terminal),
    ] {
        if !text.is_empty() {
            bios.driver.write(&mut bios.screen, pc.memory, text, route);
            text.clear();
        }
    }
    if pc.bios.display.has_terminal {
        let reply = std::mem::take(&mut pc.bios.driver.reply);
        keyboard::type_text(pc, &reply);
        pass_on(&mut pc.bios.screen, pc.console);
    }
}

/// Passes on the transcript for a pipe, and for a terminal if that is much.
pub(super) fn pass_on(screen: &mut Screen, console: &mut Streams) {
    let transcript = &mut screen.transcript;
    if !transcript.plain.is_empty() {
        console.pass_on(Stream::Output, &transcript.plain);
        transcript.plain.clear();
    }
    if transcript.strokes.len() > MAX_STROKES {
        print(screen, console);
    }
}

/// Records and passes on all that is on the screen, up to the cursor.
pub(super) fn settle(pc: &mut Pc) {
    pc.bios.screen.settle(pc.memory);
    pass_on(&mut pc.bios.screen, pc.console);
}

/// Serves the terminal while the program runs, if it is time to.
pub(super) fn refresh_if_due(pc: &mut Pc) {
    let display = &mut pc.bios.display;
    if display.has_terminal
        && display
            .last_frame
            .is_none_or(|last| last.elapsed() >= FRAME_TIME)
    {
        if pc.console.is_terminal(Stream::Output) {
            pc.bios.screen.settle_while_running(pc.memory);
        }
        paint(pc);
        keyboard::read_terminal(pc, Duration::ZERO);
    }
}

/// Makes everything visible, because the program is about to sleep.
pub(super) fn refresh(pc: &mut Pc) {
    settle(pc);
    pc.console.flush();
    if pc.bios.display.has_terminal {
        paint(pc);
    }
}

/// Gives the terminal back to line-by-line output, because a program has ended.
pub(crate) fn release(pc: &mut Pc) {
    draw(pc);
    settle(pc);
    if pc.bios.screen.is_taken_over() {
        print(&mut pc.bios.screen, pc.console);
        pc.console.use_device(|device| device.show(None));
        pc.bios.screen.release(pc.memory);
    }
    print(&mut pc.bios.screen, pc.console);
}

fn print(screen: &mut Screen, console: &mut Streams) {
    let strokes = &mut screen.transcript.strokes;
    if !strokes.is_empty() {
        console.use_device(|device| device.print(strokes));
        strokes.clear();
    }
}

fn paint(pc: &mut Pc) {
    print(&mut pc.bios.screen, pc.console);
    if pc.bios.screen.is_taken_over() {
        follow_port_cursor(pc);
        let frame = pc.bios.display.frame(pc.memory);
        pc.console.use_device(|device| device.show(Some(&frame)));
    }
    pc.bios.display.last_frame = Some(Instant::now());
}

fn follow_port_cursor(pc: &mut Pc) {
    let grid = Grid::active(pc.memory);
    let (own, port_cursor) = (grid.cursor(pc.memory), &mut pc.bios.display.port_cursor);
    if let Some(cell) = pc.bios.devices.moved_cursor.take() {
        let cell = cell.wrapping_sub(pc.memory.read_u16(data::PAGE_START) / 2);
        let columns = u16::from(grid.columns);
        let at = Position::new((cell / columns).min(0xFF) as u8, (cell % columns) as u8);
        *port_cursor = Some((at, own));
    }
    port_cursor.take_if(|(_, then)| *then != own);
}

impl Display {
    pub(super) fn frame(&self, memory: &Memory) -> Frame {
        screen::frame(memory, self.port_cursor.map(|(at, _)| at))
    }
}
