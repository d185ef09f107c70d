//! What a shell prints and reads, all through its own standard handles.

use dosplus_bdos::console::{Input, Stream};
use dosplus_bdos::kernel::{
    Abort, CTRL_C, CTRL_Z, Device, DosError, FileNo, Handle, KeyRing, Target,
};

use super::fault::{Done, Fault};
use super::{Context, commands, syntax};

const CTRL_D: u8 = 0x04;

/// What a command that waits for input must remember until it is run again.
#[derive(Default)]
pub(super) struct Typing {
    /// Whether its question has been printed.
    asked: bool,
    /// The last command, which the function keys copy from.
    template: Vec<u8>,
}

impl Typing {
    pub(super) fn finish(&mut self) {
        self.asked = false;
    }
}

impl Context<'_> {
    fn file(&self, handle: Handle) -> Result<FileNo, DosError> {
        self.shell.psp.file(self.memory, handle)
    }

    pub(super) fn write(&mut self, handle: Handle, bytes: &[u8]) -> Done {
        // A shell whose parent closed the handle is silent.
        self.file(handle)
            .map_or(Ok(()), |file| Ok(self.write_all(file, bytes)?))
    }

    pub(super) fn write_all(&mut self, file: FileNo, bytes: &[u8]) -> Result<(), DosError> {
        match self.kernel.write(file, bytes)? == bytes.len() {
            true => Ok(()),
            false => Err(DosError::DiskFull),
        }
    }

    pub(super) fn print(&mut self, text: impl AsRef<[u8]>) -> Done {
        self.write(Handle::OUTPUT, text.as_ref())
    }

    pub(super) fn print_line(&mut self, text: impl AsRef<[u8]>) -> Done {
        self.print([text.as_ref(), b"\r\n"].concat())
    }

    /// Shows a command as if it had been typed, unless ECHO is off or it starts with `@`.
    pub(super) fn echo_command(&mut self, line: &[u8]) -> Done {
        if !self.shell.echo || line.is_empty() || syntax::skip_delimiters(line).starts_with(b"@") {
            return Ok(());
        }
        let prompt = commands::prompt_text(self);
        self.print_line([b"\r\n", &prompt[..], line.trim_ascii_start()].concat())
    }

    fn input_target(&mut self) -> Option<Target> {
        let file = self.file(Handle::INPUT).ok()?;
        Some(self.kernel.files.get(file).ok()?.target)
    }

    /// Whether standard input is the host's pipe or file, which is meant for the programs.
    pub(super) fn is_unattended(&mut self) -> bool {
        matches!(
            self.input_target(),
            None | Some(Target::Stream(Stream::Input))
        )
    }

    /// Whether the clock must stand still until the host's pipe delivers, for the run to repeat.
    pub(super) fn must_await_pipe(&mut self) -> bool {
        self.is_unattended() && self.kernel.time.instructions_per_second().is_some()
    }

    pub(super) fn prints_to_terminal(&mut self) -> bool {
        let file = self.file(Handle::OUTPUT).ok();
        let target = file.and_then(|file| Some(self.kernel.files.get(file).ok()?.target));
        matches!(
            target,
            Some(Target::Stream(Stream::Output) | Target::Device(Device::Console))
        ) && self.kernel.console.is_terminal(Stream::Output)
    }

    /// Fails if Ctrl-C is waiting at the keyboard.
    pub(super) fn check_break(&mut self) -> Done {
        if KeyRing::first(self.memory).is_some_and(|key| key.ascii == CTRL_C) {
            KeyRing::clear(self.memory);
            return Err(Fault::Break);
        }
        Ok(())
    }

    /// Prints a question, unless this command is being run again and has done so.
    pub(super) fn ask(&mut self, question: impl AsRef<[u8]>) -> Done {
        match std::mem::replace(&mut self.shell.typing.asked, true) {
            true => Ok(()),
            false => self.print(question),
        }
    }

    /// Waits for a key, or for the end of input.
    pub(super) fn read_key(&mut self) -> Done {
        self.await_key(self.file(Handle::INPUT)?)
    }

    /// As [`read_key`](Self::read_key), but from CON, wherever standard input leads.
    pub(super) fn read_console_key(&mut self) -> Done {
        self.await_key(FileNo::CONSOLE)
    }

    fn await_key(&mut self, file: FileNo) -> Done {
        match self.key_from(file)? {
            Input::Pending => Err(Fault::Wait),
            _ => Ok(()),
        }
    }

    /// Takes a key from standard input if there is one. A function key gives 0.
    pub(super) fn poll_key(&mut self) -> Done<Input<u8>> {
        self.key_from(self.file(Handle::INPUT)?)
    }

    fn key_from(&mut self, file: FileNo) -> Done<Input<u8>> {
        let key = self.kernel.poll_char(self.memory, file);
        match key {
            Input::Ready(CTRL_C) => return Err(Fault::Break),
            // Its scan code follows.
            Input::Ready(0) => drop(self.kernel.poll_char(self.memory, file)),
            _ => {}
        }
        Ok(key)
    }

    /// Reads and echoes an edited line, or `None` at the end of input.
    pub(super) fn read_answer(&mut self) -> Done<Option<Vec<u8>>> {
        self.read_line(self.file(Handle::INPUT)?, true)
    }

    /// Prompts for a command.
    pub(super) fn read_command(&mut self) -> Done<Option<Vec<u8>>> {
        let Ok(input) = self.file(Handle::INPUT) else {
            return Ok(None);
        };
        if self.shell.echo && !self.shell.typing.asked {
            let prompt = commands::prompt_text(self);
            // A prompt that cannot be shown must not keep the shell from reaching its end.
            let _ = self.ask([b"\r\n", &prompt[..]].concat());
        }
        let typed = self.input_target() == Some(Target::Device(Device::Console));
        let line = self.read_line(input, self.shell.echo || typed)?;
        self.shell.typing.finish();
        self.shell.typing.template = line.clone().unwrap_or_default();
        Ok(line.filter(|line| !matches!(line[..], [CTRL_Z, ..] | [CTRL_D])))
    }

    /// Reads a line of the device CON with its CR LF, or `None` at the end of input.
    pub(super) fn read_console_line(&mut self) -> Done<Option<Vec<u8>>> {
        let typed = self.kernel.console.is_terminal(Stream::Input);
        let line = self.read_line(FileNo::CONSOLE, typed)?;
        Ok(line.map(|line| [&line[..], b"\r\n"].concat()))
    }

    fn read_line(&mut self, input: FileNo, echoed: bool) -> Done<Option<Vec<u8>>> {
        /// Never an open file, so that what is echoed to it is lost.
        const NOWHERE: FileNo = FileNo(u8::MAX);

        let echo = self
            .file(Handle::OUTPUT)
            .ok()
            .filter(|_| echoed)
            .unwrap_or(NOWHERE);
        let (kernel, memory) = (&mut self.kernel, &mut self.memory);
        if kernel.is_out_of_lines(memory, input)? {
            return Ok(None);
        }
        match kernel.read_line(
            memory,
            (input, echo),
            syntax::LONGEST_LINE + 1,
            &self.shell.typing.template,
        ) {
            Err(Abort::NoInput) => Ok(None),
            line => {
                let line = line?;
                let _ = kernel.write(echo, b"\n");
                Ok(Some(line))
            }
        }
    }
}
