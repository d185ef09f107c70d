//! One step of a shell, and the way from a line to a command.

use dosplus_bdos::kernel::{Abort, Handle};

use super::commands::BuiltIn;
use super::fault::{Done, Fault};
use super::{Context, Frame, Role, commands, syntax};
use crate::dos::Reply;

/// What a Unix shell reports for a command ended by Ctrl-C.
pub(super) const INTERRUPTED: u8 = 130;

/// Only a batch file that calls itself without end comes near this.
const MOST_FRAMES: usize = 1000;

impl Context<'_> {
    /// Advances the innermost piece of work.
    pub(super) fn step(&mut self) -> Reply {
        match self.advance() {
            Ok(()) => {}
            Err(Fault::Wait) => return Err(Abort::Wait),
            Err(fault) => self.report(fault),
        }
        self.shell.typing.finish();
        Ok(())
    }

    fn advance(&mut self) -> Done {
        if self.shell.frames.len() > MOST_FRAMES {
            return Err(Fault::Fatal("Batch files are nested too deeply".into()));
        }
        match self.shell.frames.pop() {
            // A program is started or refused before the next step.
            None | Some(Frame::Start(_)) => Ok(()),
            Some(Frame::Prompt) => self.prompt(),
            Some(Frame::Line(line)) => self.run_given_line(&line),
            Some(Frame::Command(command)) => self.run_command(&command),
            Some(Frame::Program) => self.after_program(),
            Some(Frame::Utility(utility, tail)) => utility.start(self, &tail),
            Some(Frame::Task(task)) => self.continue_task(task),
            Some(Frame::Batch(batch)) => self.continue_batch(batch),
            Some(Frame::Submitted(path)) => self.continue_submitted(path),
            Some(Frame::Loop(turns)) => self.continue_loop(turns),
            Some(Frame::Pipeline(stages, input)) => self.continue_pipeline(stages, input),
            Some(Frame::Redirected(saved)) => self.restore(saved),
        }
    }

    fn prompt(&mut self) -> Done {
        self.shell.frames.push(Frame::Prompt);
        match self.read_command() {
            Ok(Some(line)) => self.run_given_line(&line),
            // Nothing was running, so the exit code stands.
            Err(Fault::Break) => self.print_line("^C"),
            Err(Fault::Wait) => Err(Fault::Wait),
            end => {
                self.shell.frames.pop();
                end.map(drop)
            }
        }
    }

    /// Runs a line that comes from no batch file.
    fn run_given_line(&mut self, line: &[u8]) -> Done {
        let line = self.expand_defined(line);
        self.run_line(&line)
    }

    /// Runs a line whose variables have been replaced.
    pub(super) fn run_line(&mut self, line: &[u8]) -> Done {
        if line.len() > syntax::LONGEST_LINE {
            return Err(Fault::Fatal("The line is too long".into()));
        }
        if commands::is_remark(line) {
            return Ok(());
        }
        let stages = syntax::pipeline(line, |word| self.before_switch(word).len())
            .ok_or_else(|| Fault::NotRun(1, "Syntax error".into()))?;
        self.continue_pipeline(stages, None)
    }

    /// Runs a command that has no redirection left in it.
    pub(super) fn run_command(&mut self, command: &[u8]) -> Done {
        let command = syntax::skip_to_command(command);
        if command.is_empty() || command.starts_with(b":") {
            return Ok(());
        }
        let Some((built_in, rest)) = commands::find(command) else {
            return self.run_program(command);
        };
        self.run_built_in(command, built_in, rest)
    }

    /// Runs the built-in command with which `command` starts. `rest` follows its name.
    pub(super) fn run_built_in(&mut self, command: &[u8], built_in: BuiltIn, rest: &[u8]) -> Done {
        let failed_before = std::mem::take(&mut self.shell.failed);
        let result = built_in.run(self, rest);
        if result == Err(Fault::Wait) {
            self.shell.frames.push(Frame::Command(command.to_vec()));
        }
        // A bare EXIT hands back the result of the command before it.
        self.shell.failed |=
            failed_before && command.trim_ascii_end().eq_ignore_ascii_case(b"EXIT");
        result
    }

    /// Has a command run as the next step, so that `IF ... IF ...` never recurses.
    pub(super) fn run_next(&mut self, command: &[u8]) {
        self.shell.frames.push(Frame::Command(command.to_vec()));
    }

    pub(super) fn report(&mut self, fault: Fault) {
        let message = match fault {
            Fault::Failed(message) => {
                // Makefiles count on COMMAND /C DEL succeeding, and batch files end with such lines.
                self.shell.failed = self.shell.role == Role::Outermost && self.batch().is_none();
                if let Role::Utility(code) = self.shell.role {
                    self.shell.errorlevel = code;
                }
                message.into_owned()
            }
            Fault::NotRun(code, message) => {
                self.shell.errorlevel = code;
                message
            }
            Fault::Fatal(message) => {
                self.abandon(1);
                message
            }
            Fault::Break | Fault::Wait => {
                self.shell.interrupted = true;
                self.abandon(INTERRUPTED);
                "^C".into()
            }
        };
        self.complain(&message);
    }

    /// Prints a [message](super::fault::naming) on standard error. A control character in it, which
    /// can only be from a name, is shown as DOS echoes one.
    pub(super) fn complain(&mut self, message: &str) {
        let mut bytes = Vec::new();
        for character in message.chars() {
            match character as u8 {
                control @ ..b' ' => bytes.extend([b'^', control + b'@']),
                byte => bytes.push(byte),
            }
        }
        bytes.extend(b"\r\n");
        // There is nowhere left to report a failure of this.
        let _ = self.write(Handle::ERROR, &bytes);
    }

    /// Drops all work back to the prompt, or to the end of the shell.
    pub(super) fn abandon(&mut self, code: u8) {
        self.shell.errorlevel = code;
        let prompts = matches!(self.shell.frames.first(), Some(Frame::Prompt));
        self.unwind(prompts.into());
    }

    /// Drops all frames but the first `depth`, giving up what they hold.
    pub(super) fn unwind(&mut self, depth: usize) {
        for frame in self.shell.frames.split_off(depth).into_iter().rev() {
            match frame {
                Frame::Redirected(saved) => {
                    if let Err(fault) = self.restore(saved) {
                        self.report(fault);
                    }
                }
                Frame::Pipeline(_, Some(pipe)) => drop(self.kernel.close(pipe)),
                // It may have gone already, and one that is left is never run.
                Frame::Submitted(path) => drop(self.kernel.remove(&path)),
                Frame::Batch(batch) => self.end_batch(&batch),
                _ => {}
            }
        }
    }
}
