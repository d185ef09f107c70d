//! The console, which is the caller's standard input and output and so follows redirection.

use std::time::Duration;

use dosplus_bus::FarPtr;

use super::error::Stop;
use super::{Call, GET, Next, Reply, devices};
use crate::console::{Input, Stream};
use crate::kernel::{Abort, CTRL_C, Editing, FileNo, Handle, KeyRing, Poll, Target, guest_bytes};

const BACKSPACE: u8 = 0x08;
const CTRL_P: u8 = 0x10;
const CTRL_Q: u8 = 0x11;
const CTRL_S: u8 = 0x13;
const RUBOUT: u8 = 0x7F;
const TAB_WIDTH: u8 = 8;

bitflags::bitflags! {
    /// The word of function 6Dh.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub(super) struct Mode: u16 {
        const STATUS_IS_CTRL_C = 0x001;
        const NO_STOP = 0x002;
        const RAW = 0x004;
        const NO_BREAK = 0x008;
        /// What a status call says of redirected input. With both, it asks the keyboard.
        const NEVER_READY = 0x100;
        const ALWAYS_READY = 0x200;
    }
}

impl Mode {
    pub(super) const OF_DOS_PROGRAMS: Self = Self::NO_STOP.union(Self::RAW).union(Self::NO_BREAK);
}

/// The state of console output, which all processes share.
#[derive(Default)]
pub(super) struct Printing {
    column: u8,
    /// Ctrl-S has been typed.
    stopped: bool,
    /// The last line that was read, for Ctrl-W to recall.
    last_line: Vec<u8>,
}

impl Printing {
    #[inline]
    fn advance(&mut self, byte: u8) {
        self.column = match byte {
            b'\r' => 0,
            BACKSPACE => self.column.saturating_sub(1),
            b'\t' => (self.column | (TAB_WIDTH - 1)).wrapping_add(1),
            ..b' ' | RUBOUT => self.column,
            _ => self.column.wrapping_add(1),
        };
    }
}

impl Call<'_> {
    /// The file behind a standard handle, or else the device that it usually stands for.
    #[inline]
    pub(super) fn standard(&self, handle: Handle) -> FileNo {
        let usual = FileNo::STANDARD[usize::from(handle.0)];
        self.kernel.file(self.memory, handle).unwrap_or(usual)
    }

    /// Sends bytes as they are. No call can report a failure to, so that is dropped.
    #[inline]
    pub(super) fn send(&mut self, handle: Handle, bytes: &[u8]) {
        self.kernel.write_direct(self.standard(handle), bytes);
    }

    fn is_detached(&self) -> bool {
        self.bdos.tasks.running().is_some()
    }

    fn mode_has(&self, mode: Mode) -> bool {
        self.bdos.process.console_mode.contains(mode)
    }

    fn is_redirected(&mut self, file: FileNo) -> bool {
        let target = self.kernel.files.get(file).map(|open| open.target);
        matches!(target, Ok(Target::Disk(..) | Target::Stream(Stream::Input)))
    }

    fn is_on_disk(&mut self, file: FileNo) -> bool {
        matches!(
            self.kernel.files.get(file).map(|open| open.target),
            Ok(Target::Disk(..))
        )
    }

    /// Where input comes from. A background task waits for it for ever.
    fn input(&self) -> Result<FileNo, Stop> {
        match self.is_detached() {
            true => Err(Stop::Then(Next::Sleep(Duration::MAX))),
            false => Ok(self.standard(Handle::INPUT)),
        }
    }
}

/// Writes as the console mode asks: with tabs expanded and a copy for the printer, unless raw.
#[inline]
fn print(call: &mut Call, text: &[u8]) {
    if call.is_detached() {
        return;
    }
    let cooked = !call.mode_has(Mode::RAW);
    for piece in text.split_inclusive(|&byte| byte == b'\t') {
        let (plain, tab) = match piece {
            [plain @ .., b'\t'] if cooked => (plain, true),
            _ => (piece, false),
        };
        emit(call, plain, cooked);
        if tab {
            let width = TAB_WIDTH - call.bdos.printing.column % TAB_WIDTH;
            emit(call, &[b' '; TAB_WIDTH as usize][..width.into()], cooked);
        }
    }
}

#[inline]
fn emit(call: &mut Call, text: &[u8], cooked: bool) {
    text.iter()
        .for_each(|&byte| call.bdos.printing.advance(byte));
    match cooked {
        true => drop(call.kernel.write(call.standard(Handle::OUTPUT), text)),
        false => call.send(Handle::OUTPUT, text),
    }
}

/// Whether the mode has the system act on a key, rather than hand it to the program.
fn is_control(call: &Call, key: u8) -> bool {
    match key {
        CTRL_C => !call.mode_has(Mode::NO_BREAK),
        CTRL_S | CTRL_Q => !call.mode_has(Mode::NO_STOP),
        CTRL_P => !call.mode_has(Mode::RAW),
        _ => false,
    }
}

fn obey(call: &mut Call, key: u8) -> Result<(), Stop> {
    call.bdos.printing.stopped = key == CTRL_S;
    match key {
        CTRL_C => return Err(Abort::Break.into()),
        CTRL_P => call.kernel.toggle_printer_echo(),
        _ => {}
    }
    Ok(())
}

/// Acts on control keys that a person has typed ahead. Piped input is data, and is left alone.
#[inline]
fn heed_keyboard(call: &mut Call) -> Result<(), Stop> {
    while !call.is_detached()
        && (call.bdos.printing.stopped
            || KeyRing::first(call.memory).is_some_and(|key| is_control(call, key.ascii)))
    {
        match call.kernel.console.take_key(call.memory) {
            Input::Ready(key) if is_control(call, key.ascii) => obey(call, key.ascii)?,
            Input::Ready(_) => {}
            Input::Pending => return Err(Abort::Wait.into()),
            Input::Ended => call.bdos.printing.stopped = false,
        }
    }
    Ok(())
}

/// The next character, if one has been typed.
pub(super) fn peek(call: &mut Call) -> Result<Option<u8>, Stop> {
    let Ok(input) = call.input() else {
        return Ok(None);
    };
    let (file, poll) = match (
        call.mode_has(Mode::NEVER_READY),
        call.mode_has(Mode::ALWAYS_READY),
    ) {
        (false, false) => (input, Poll::Bdos),
        (false, true) => (input, Poll::Status),
        (true, true) => (FileNo::CONSOLE, Poll::Bdos),
        (true, false) if call.is_redirected(input) => return Ok(None),
        (true, false) => (input, Poll::Bdos),
    };
    let poll = match call.is_on_disk(file) && !as_typed(call, file) {
        true => Poll::Status,
        false => poll,
    };
    let is_ready = call.kernel.poll(call.memory, file, poll)?;
    Ok(
        match is_ready.then(|| call.kernel.peek_char(call.memory, file)) {
            Some(Input::Ready(byte)) => Some(byte),
            _ => None,
        },
    )
}

/// Waits for a character, and does nothing about it.
pub(super) fn take(call: &mut Call) -> Result<u8, Stop> {
    let file = call.input()?;
    let is_typed = as_typed(call, file);
    let byte = call.kernel.read_char(call.memory, file)?;
    Ok(if is_typed && byte == b'\n' {
        b'\r'
    } else {
        byte
    })
}

/// Whether a redirected file stands for typing, in which case the LF of a CR LF is passed over. ED
/// and MBASIC take LF for a key of its own. In raw mode, which is a DOS program's, it gives its bytes.
fn as_typed(call: &mut Call, file: FileNo) -> bool {
    call.is_on_disk(file)
        && !call.mode_has(Mode::RAW)
        && call.kernel.skip_line_feed(call.memory, file)
}

/// 01h: reads a character and echoes it.
pub(super) fn read(call: &mut Call) -> Reply {
    let byte = take(call)?;
    if is_control(call, byte) {
        obey(call, byte)?;
        call.bdos.printing.stopped = false;
        return Err(Abort::Wait.into());
    }
    if matches!(byte, b' '..|b'\r'| b'\n' | b'\t' | BACKSPACE) {
        print(call, &[byte]);
    }
    Ok(byte.into())
}

/// 02h: writes a character.
pub(super) fn write(call: &mut Call) -> Reply {
    heed_keyboard(call)?;
    print(call, &[call.cpu.dl()]);
    Ok(0)
}

/// 06h: reads, polls or writes with no control keys.
pub(super) fn direct(call: &mut Call) -> Reply {
    match call.cpu.dl() {
        0xFF if peek(call)?.is_none() => Ok(0),
        0xFF | 0xFD => take(call).map(u16::from),
        0xFE => Ok(devices::readiness(peek(call)?.is_some())),
        _ if call.is_detached() => Ok(0),
        byte => {
            call.send(Handle::OUTPUT, &[byte]);
            Ok(0)
        }
    }
}

/// The length of the string at DS:DX. One with no delimiter ends with its segment.
pub(super) fn string_length(call: &Call) -> usize {
    let at = call.parameter();
    let bytes = guest_bytes(call.memory, at, 0x1_0000 - usize::from(at.offset));
    let end = bytes
        .iter()
        .position(|&byte| byte == call.bdos.process.delimiter);
    end.unwrap_or(bytes.len())
}

fn print_from(call: &mut Call, at: FarPtr, length: usize) -> Reply {
    const PIECE: usize = 128;

    heed_keyboard(call)?;
    for start in (0..length).step_by(PIECE) {
        let piece: [u8; PIECE] = call.memory.read_array(at.plus(start as u16));
        print(call, &piece[..PIECE.min(length - start)]);
    }
    Ok(0)
}

/// 09h: writes a string.
pub(super) fn write_string(call: &mut Call) -> Reply {
    print_from(call, call.parameter(), string_length(call))
}

/// 6Fh: writes a block of characters.
pub(super) fn write_block(call: &mut Call) -> Reply {
    let (at, length) = devices::character_block(call);
    print_from(call, at, length)
}

/// 0Ah: reads a line. The buffer is its size, the line's length, and the line with no CR.
pub(super) fn read_line(call: &mut Call) -> Reply {
    let at = match call.cpu.dx() {
        GET => call.bdos.process.dma,
        _ => call.parameter(),
    };
    let files = (call.input()?, call.standard(Handle::OUTPUT));
    let capacity = call.memory.read_u8(at).into();
    let editing = Editing::Cpm {
        breaks: is_control(call, CTRL_C),
        stops: is_control(call, CTRL_S),
        prints: is_control(call, CTRL_P),
    };
    let line = call.kernel.edit_line(
        call.memory,
        files,
        capacity,
        &call.bdos.printing.last_line,
        editing,
    )?;
    call.memory.write_u8(at.plus(1), line.len() as u8);
    call.memory.write_bytes(at.plus(2), &line);
    call.bdos.printing.column = 0;
    call.bdos.printing.last_line = line;
    Ok(0)
}

/// 0Bh: says whether a character is ready.
pub(super) fn status(call: &mut Call) -> Reply {
    let only_ctrl_c = call.mode_has(Mode::STATUS_IS_CTRL_C);
    if !only_ctrl_c {
        heed_keyboard(call)?;
    }
    Ok(peek(call)?
        .is_some_and(|byte| !only_ctrl_c || byte == CTRL_C)
        .into())
}

/// 6Dh: gets or sets the console mode.
pub(super) fn mode(call: &mut Call) -> Reply {
    match call.cpu.dx() {
        GET => return Ok(call.bdos.process.console_mode.bits()),
        bits => call.bdos.process.console_mode = Mode::from_bits_retain(bits),
    }
    Ok(0)
}

/// 6Eh: gets or sets the character that ends a string.
pub(super) fn delimiter(call: &mut Call) -> Reply {
    match call.cpu.dx() {
        GET => return Ok(call.bdos.process.delimiter.into()),
        _ => call.bdos.process.delimiter = call.cpu.dl(),
    }
    Ok(0)
}
