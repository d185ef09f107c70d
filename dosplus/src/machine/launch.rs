//! Starting the program or the shell that the user asked for.

use super::{Machine, encode};
use crate::dos::exec::{self, Command};
use crate::dos::launch;
use crate::{Error, shell};

impl Machine {
    /// Sets the machine to run a program, as a child of the first process.
    pub(super) fn launch(&mut self, program: &str, arguments: &str) -> Result<(), Error> {
        let page = self.kernel.drives.code_page;
        let mut tail = encode(arguments, page)?;
        if !tail.is_empty() {
            tail.insert(0, b' ');
        }
        if tail.len() > exec::LONGEST_TAIL {
            return Err(Error::Usage(format!(
                "the command tail has {} bytes and DOS allows {}; put the arguments in a response \
                 file, which most tools take as @FILE",
                tail.len(),
                exec::LONGEST_TAIL
            )));
        }
        let path = encode(program, page)
            .ok()
            .and_then(|name| launch::find(&mut self.kernel, &self.memory, self.dos.system, &name));
        let path = path.ok_or_else(|| Error::NotFound(program.into()))?;
        let (shells, mut call) = self.shell();
        if launch::is_batch_file(&path) {
            shell::launch_batch(shells, &mut call, path, &tail);
            return Ok(());
        }
        let command = Command::new(path, &tail, page);
        launch::start_outermost(&mut call, &command).map_err(|cause| Error::Load {
            program: command.path.to_string(),
            cause,
        })
    }

    /// Makes the first process a shell, which runs one line or else prompts for them.
    pub(super) fn launch_shell(&mut self, line: Option<&str>) -> Result<(), Error> {
        let page = self.kernel.drives.code_page;
        let line = line.map(|line| encode(line, page)).transpose()?;
        let (shells, mut call) = self.shell();
        shell::launch(shells, &mut call, line);
        Ok(())
    }
}
