//! Input a character or a line at a time.

use dosplus_bus::Memory;

use super::editor::{Editing, Editor, Effect};
use super::input::Supply;
use super::{Abort, Device, FileNo, Kernel, Poll, Target, Uses};
use crate::console::{Input, InputMode, Stream};

/// The character that interrupts a program.
pub const CTRL_C: u8 = 0x03;
/// The character that ends a text.
pub const CTRL_Z: u8 = 0x1A;

/// How often the end of input reads as Ctrl-Z. A filter stops at the first; a program that keeps
/// asking is waiting for a person.
const ENDS_GIVEN: u8 = 3;
/// The most characters in a line read through a handle.
const HANDLE_LINE: usize = 127;
/// An endless line must not keep the machine from its limits, so a call edits no more than this.
const KEYS_IN_A_CALL: u16 = u16::MAX;

/// Typing in progress. It lives here because a call that waits is made again from the start.
#[derive(Default)]
pub(super) struct Typing {
    /// The second byte of a function or cursor key.
    scan: Option<u8>,
    ends_given: u8,
    editor: Option<Editor>,
    /// The last line read through a handle, with its CR LF, and how much of it has been taken.
    line: Vec<u8>,
    taken: usize,
    /// Ctrl-P has been typed, and so the printer gets what the console does.
    pub(super) prints: bool,
}

impl Kernel {
    /// The next character of a file or device, which stays where it is. A file gives its bytes. The
    /// keyboard gives a function key as a zero and then its scan code.
    pub fn peek_char(&mut self, memory: &mut Memory, file: FileNo) -> Input<u8> {
        match self.files.get(file).map(|open| open.target) {
            Ok(Target::Disk(..)) => self.disk_byte(file, 0).map_or(Input::Ended, Input::Ready),
            Ok(Target::Stream(Stream::Input)) => self.console.peek_byte(),
            Ok(Target::Stream(_) | Target::Device(Device::Console)) => match self.typing.scan {
                Some(scan) => Input::Ready(scan),
                None => self.console.next_key(memory).map(|key| key.ascii),
            },
            Ok(Target::Device(Device::Auxiliary)) => {
                self.auxiliary.peek().map_or(Input::Ended, Input::Ready)
            }
            _ => Input::Ended,
        }
    }

    /// Takes the character that [`peek_char`](Self::peek_char) shows, for a call that waits for one.
    pub fn poll_char(&mut self, memory: &mut Memory, file: FileNo) -> Input<u8> {
        self.take_char(memory, file, false)
    }

    /// Takes a character if [`Poll::Take`] finds one.
    pub fn take_if_ready(
        &mut self,
        memory: &mut Memory,
        file: FileNo,
    ) -> Result<Option<u8>, Abort> {
        if !self.poll(memory, file, Poll::Take)? {
            return Ok(None);
        }
        match self.take_char(memory, file, true) {
            Input::Ready(byte) => Ok(Some(byte)),
            Input::Pending => Err(Abort::Wait),
            Input::Ended => Ok(None),
        }
    }

    fn take_char(&mut self, memory: &mut Memory, file: FileNo, is_polled: bool) -> Input<u8> {
        let next = match self.files.get(file).map(|open| open.target) {
            Ok(Target::Disk(..)) => match self.take(memory, file, 1) {
                Ok(&[byte]) => {
                    self.console.model.supply.take(byte, is_polled);
                    Input::Ready(byte)
                }
                _ => Input::Ended,
            },
            Ok(Target::Stream(Stream::Input)) => self.console.take_byte(is_polled),
            Ok(Target::Stream(_) | Target::Device(Device::Console)) => {
                self.take_from_keyboard(memory)
            }
            Ok(Target::Device(Device::Auxiliary)) => {
                self.auxiliary.read().map_or(Input::Ended, Input::Ready)
            }
            _ => Input::Ended,
        };
        if let Input::Ready(_) = next {
            self.typing.ends_given = 0;
            self.console.model.watch.note_work();
        }
        next
    }

    fn take_from_keyboard(&mut self, memory: &mut Memory) -> Input<u8> {
        if let Some(scan) = self.typing.scan.take() {
            return Input::Ready(scan);
        }
        self.console.take_key(memory).map(|key| {
            self.typing.scan = (key.ascii == 0 && key.scan != 0).then_some(key.scan);
            key.ascii
        })
    }

    pub(super) fn has_scan_code(&self) -> bool {
        self.typing.scan.is_some()
    }

    /// Waits for a character. The end of input reads as Ctrl-Z a few times, and then ends the run.
    pub fn read_char(&mut self, memory: &mut Memory, file: FileNo) -> Result<u8, Abort> {
        match self.poll_char(memory, file) {
            Input::Ready(byte) => Ok(byte),
            Input::Pending => Err(Abort::Wait),
            Input::Ended => self.give_end().map(|()| CTRL_Z),
        }
    }

    /// Whether [`read_line`](Self::read_line) would find nothing but the end of input.
    pub fn is_out_of_lines(&mut self, memory: &mut Memory, file: FileNo) -> Result<bool, Abort> {
        self.skip_line_feed(memory, file);
        let is_editing = self
            .typing
            .editor
            .as_ref()
            .is_some_and(|editor| !editor.text.is_empty());
        match self.peek_char(memory, file) {
            Input::Pending if !is_editing => Err(Abort::Wait),
            next => Ok(next == Input::Ended && !is_editing),
        }
    }

    /// Reads and edits a line of at most `capacity` characters, which is returned without its CR.
    /// It comes from the first of `files`, and is echoed to the second. `template` is the previous
    /// line.
    pub fn read_line(
        &mut self,
        memory: &mut Memory,
        files: (FileNo, FileNo),
        capacity: usize,
        template: &[u8],
    ) -> Result<Vec<u8>, Abort> {
        self.edit_line(memory, files, capacity, template, Editing::Dos)
    }

    /// As [`read_line`](Self::read_line), with a choice of keys.
    pub(crate) fn edit_line(
        &mut self,
        memory: &mut Memory,
        (file, echo): (FileNo, FileNo),
        capacity: usize,
        template: &[u8],
        editing: Editing,
    ) -> Result<Vec<u8>, Abort> {
        let mut editor = self.typing.editor.take().unwrap_or_else(|| {
            let mut editor = Editor::default();
            editor.template = template.to_vec();
            editor
        });
        (editor.capacity, editor.editing) = (capacity, editing);
        let ended = (0..KEYS_IN_A_CALL)
            .find_map(|_| self.edit(memory, (file, echo), &mut editor))
            .unwrap_or(Err(Abort::Wait));
        editor.echo.extend(ended.is_ok().then_some(b'\r'));
        let sign = self.console.take_sign();
        self.echo(echo, &mut editor);
        if ended == Err(Abort::Wait) {
            // What it waits for matters more than what it has echoed.
            (self.console.model.sign, self.typing.editor) = (sign, Some(editor));
            return Err(Abort::Wait);
        }
        self.console.model.supply = Supply::Answered;
        editor.text.truncate(capacity);
        ended.map(|()| editor.text)
    }

    /// Gives the editor one byte, and returns how the call ends if it does.
    fn edit(
        &mut self,
        memory: &mut Memory,
        (file, echo): (FileNo, FileNo),
        editor: &mut Editor,
    ) -> Option<Result<(), Abort>> {
        let is_bytes = self.skip_line_feed(memory, file);
        let effect = match self.poll_char(memory, file) {
            // DOS would run the lines of a Unix text together.
            Input::Ready(b'\n') if is_bytes => editor.accept(b'\r'),
            Input::Ready(byte) => editor.accept(byte),
            Input::Pending => return Some(Err(Abort::Wait)),
            Input::Ended if editor.text.is_empty() => {
                editor.text.push(CTRL_Z);
                return Some(self.give_end());
            }
            Input::Ended => Effect::EndLine,
        };
        match effect {
            Effect::None => {}
            Effect::EndLine => return Some(Ok(())),
            Effect::Break => return Some(Err(Abort::Break)),
            Effect::TogglePrinter => {
                self.echo(echo, editor);
                self.toggle_printer_echo();
            }
        }
        None
    }

    /// As in DOS, an echo that cannot be written is no error.
    fn echo(&mut self, file: FileNo, editor: &mut Editor) {
        let _ = self.write(file, &std::mem::take(&mut editor.echo));
    }

    /// Passes over the LF of a CR LF, which the last line has left. Says whether the file is read
    /// as bytes, and not as keys.
    pub(crate) fn skip_line_feed(&mut self, memory: &mut Memory, file: FileNo) -> bool {
        let previous = match self.files.get(file).map(|open| open.target) {
            Ok(Target::Disk(..)) => self.disk_byte(file, 1),
            Ok(Target::Stream(Stream::Input)) if self.console.model.mode == InputMode::Bytes => {
                self.console.previous()
            }
            _ => return false,
        };
        if previous == Some(b'\r') {
            match self.peek_char(memory, file) {
                Input::Ready(b'\n') => drop(self.take(memory, file, 1)),
                // It may yet come, and must not end another line.
                Input::Pending => return false,
                _ => {}
            }
        }
        true
    }

    /// Does what Ctrl-P does.
    pub(crate) fn toggle_printer_echo(&mut self) {
        self.typing.prints ^= true;
    }

    /// Writes as the direct console calls do, with no copy for the printer and no report of failure.
    #[inline]
    pub fn write_direct(&mut self, file: FileNo, bytes: &[u8]) {
        let prints = std::mem::take(&mut self.typing.prints);
        let _ = self.write(file, bytes);
        self.typing.prints = prints;
    }

    /// Reads `CON` through a handle: by the key if `raw`, and otherwise by the edited line.
    pub(super) fn take_typed(
        &mut self,
        memory: &mut Memory,
        count: usize,
        raw: bool,
    ) -> Result<&[u8], Abort> {
        if raw {
            self.gather_keys(memory, count)?;
        } else if self.typing.taken == self.typing.line.len() {
            let template = self.typing.line.trim_ascii_end().to_vec();
            let console = (FileNo::CONSOLE, FileNo::CONSOLE);
            let mut line = self.read_line(memory, console, HANDLE_LINE, &template)?;
            self.console.write(Stream::Output, b"\n");
            match line.first() {
                Some(&CTRL_Z) => line.clear(),
                _ => line.extend(b"\r\n"),
            }
            (self.typing.line, self.typing.taken) = (line, 0);
        }
        let start = self.typing.taken;
        self.typing.taken = self.typing.line.len().min(start + count);
        Ok(&self.typing.line[start..self.typing.taken])
    }

    fn gather_keys(&mut self, memory: &mut Memory, count: usize) -> Result<(), Abort> {
        self.typing
            .line
            .drain(..std::mem::take(&mut self.typing.taken));
        while self.typing.line.len() < count {
            match self.poll_char(memory, FileNo::CONSOLE) {
                Input::Ready(byte) => self.typing.line.push(byte),
                Input::Pending => return Err(Abort::Wait),
                Input::Ended => return self.give_end(),
            }
        }
        Ok(())
    }

    fn give_end(&mut self) -> Result<(), Abort> {
        if self.typing.ends_given == ENDS_GIVEN {
            return Err(Abort::NoInput);
        }
        self.typing.ends_given += 1;
        Ok(())
    }

    /// The byte that is so far before a file's position.
    fn disk_byte(&mut self, file: FileNo, back: u32) -> Option<u8> {
        let open = self.files.get(file).ok()?;
        let position = open
            .mode
            .uses
            .contains(Uses::READ)
            .then_some(open.position)?;
        open.position = position.checked_sub(back)?;
        let byte = self
            .take_from_disk(file, 1)
            .ok()
            .and_then(<[u8]>::first)
            .copied();
        self.files.get(file).ok()?.position = position;
        byte
    }
}
