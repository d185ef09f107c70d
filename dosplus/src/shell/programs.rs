//! Commands that are files.

use dosplus_bdos::kernel::{DosPath, Ending};

use super::fault::{self, Done, Fault};
use super::submit::Dialect;
use super::{Context, Frame, commands, paths, syntax};

use crate::dos::exec::{self, Command};
use crate::dos::launch;

/// The exit codes that Unix shells give for a command that cannot be started, or found.
const CANNOT_RUN: u8 = 126;
const NOT_FOUND: u8 = 127;

/// The fault of a program that was found and cannot be started.
pub(super) fn refusal(path: &DosPath, cause: impl std::fmt::Display) -> Fault {
    Fault::NotRun(CANNOT_RUN, format!("Cannot run {path}: {cause}"))
}

impl Context<'_> {
    /// Starts a program or a batch file.
    pub(super) fn run_program(&mut self, command: &[u8]) -> Done {
        self.shell.failed = false;
        // A program may have a use for text that the code page lacks, so it gets the UTF-8.
        let command = &self
            .in_code_page(command)
            .unwrap_or_else(|_| command.to_vec());
        let (word, _) = syntax::first_word(command);
        // A slash starts the tail, as in LINK/MAP, unless it makes more sense as part of a path.
        let before_slash = syntax::split_where(word, |byte| byte == b'/').0;
        let mut names = std::iter::once(before_slash).chain((word != before_slash).then_some(word));
        let found =
            names.find_map(|name| Some((name, self.find_program(&syntax::unquoted(name))?)));
        let Some((name, path)) = found else {
            let unknown =
                || Fault::NotRun(NOT_FOUND, fault::naming("Bad command or file name", word));
            let built_in = commands::find_after_programs(before_slash).ok_or_else(unknown)?;
            return self.run_built_in(command, built_in, &command[before_slash.len()..]);
        };
        let tail = &command[name.len()..];
        match launch::is_batch_file(&path) {
            true => self.start_batch(path.clone(), name, tail, Dialect::of(&path)),
            false => self.start_program(path, tail),
        }
    }

    fn find_program(&mut self, name: &[u8]) -> Option<DosPath> {
        let is_shell = [&b"COMMAND"[..], b"COMMAND.COM"]
            .iter()
            .any(|own| name.eq_ignore_ascii_case(own));
        launch::find(self.kernel, self.memory, self.system, name)
            .filter(|path| {
                launch::is_batch_file(path)
                    || launch::EXTENSIONS.contains(&paths::name_of(path).extension())
            })
            // Scripts that replace PATH still expect COMMAND to be found.
            .or_else(|| self.kernel.drives.provided().filter(|_| is_shell).cloned())
    }

    fn start_program(&mut self, path: DosPath, tail: &[u8]) -> Done {
        let tail = if tail.len() > exec::LONGEST_TAIL {
            tail.trim_ascii_end()
        } else {
            tail
        };
        if tail.len() > exec::LONGEST_TAIL {
            let cause = format!(
                "its arguments have {} bytes and DOS allows {}",
                tail.len(),
                exec::LONGEST_TAIL
            );
            return Err(refusal(&path, cause));
        }
        let command = Command::new(path, tail, self.kernel.drives.code_page);
        self.shell.frames.push(Frame::Start(Box::new(command)));
        Ok(())
    }

    pub(super) fn after_program(&mut self) -> Done {
        let submitted = self.kernel.process.submitted.take();
        self.shell.frames.extend(submitted.map(Frame::Submitted));
        self.shell.errorlevel = match std::mem::take(&mut self.kernel.process.last_exit) {
            // A CMD program ends with the low byte of its return code for Ctrl-C.
            (0 | 0xFE, Ending::Break) => {
                self.abandon(super::interpreter::INTERRUPTED);
                return Ok(());
            }
            (0, Ending::CriticalError) => 1,
            (code, Ending::Failed) => {
                self.shell.failed = true;
                code
            }
            (code, _) => code,
        };
        Ok(())
    }
}
