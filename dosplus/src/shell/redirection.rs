//! Redirection and pipes. As in DOS, each stage of a pipeline ends before the next starts.

use std::collections::VecDeque;
use std::io::SeekFrom;

use dosplus_bdos::kernel::{CTRL_Z, Disposition, DosError, DosPath, FileNo, Handle, OpenMode};
use dosplus_bdos::volume::Attributes;

use super::fault::{self, Done, Fault};
use super::syntax::Stage;
use super::{Context, Frame};

/// A handle, and the file that it led to before it was redirected.
#[derive(Clone, Copy)]
pub(super) struct Saved(Handle, Option<FileNo>);

impl Context<'_> {
    /// Starts the next stage, whose input is what the last one wrote.
    pub(super) fn continue_pipeline(
        &mut self,
        mut stages: VecDeque<Stage>,
        input: Option<FileNo>,
    ) -> Done {
        let Some(stage) = stages.pop_front() else {
            return Ok(input.map_or(Ok(()), |pipe| self.kernel.close(pipe))?);
        };
        let depth = self.shell.frames.len();
        self.connect(stages, input)
            .map_err(|error| {
                Fault::NotRun(
                    1,
                    fault::naming("Cannot make a pipe", error.to_string().as_bytes()),
                )
            })
            .and_then(|()| self.open_redirections(&stage))
            .inspect_err(|_| self.unwind(depth))?;
        self.shell.calling = false;
        self.run_command(&stage.command)
    }

    /// Drops the stages that follow the present command on its line.
    pub(super) fn cancel_pipeline(&mut self) {
        let mut frames = self.shell.frames.iter_mut().rev();
        if let Some(Frame::Pipeline(later, _)) =
            frames.find(|frame| !matches!(frame, Frame::Redirected(_)))
        {
            later.clear();
        }
    }

    fn connect(&mut self, later: VecDeque<Stage>, input: Option<FileNo>) -> Result<(), DosError> {
        let output = (!later.is_empty()).then(|| self.kernel.open_scratch_file());
        if let Some(Ok(pipe)) = output {
            self.shell.frames.push(Frame::Pipeline(later, Some(pipe)));
        }
        if let Some(pipe) = input {
            self.redirect(Handle::INPUT, pipe)?;
            self.kernel.seek(pipe, SeekFrom::Start(0))?;
        }
        if let Some(pipe) = output.transpose()? {
            self.kernel.files.share(pipe)?;
            self.redirect(Handle::OUTPUT, pipe)?;
        }
        Ok(())
    }

    fn open_redirections(&mut self, stage: &Stage) -> Done {
        let refusal = |error, name| Fault::NotRun(1, fault::naming(&fault::describe(error), name));
        if let Some(name) = &stage.input {
            let encoded = self.in_code_page(name)?;
            self.redirect_input(&encoded)
                .map_err(|error| refusal(error, name))?;
        }
        if let Some(output) = &stage.output {
            let encoded = self.in_code_page(&output.name)?;
            self.redirect_output(&encoded, output.append)
                .map_err(|error| refusal(error, &output.name))?;
        }
        Ok(())
    }

    fn redirect_input(&mut self, name: &[u8]) -> Result<(), DosError> {
        let path = self.kernel.drives.resolve_existing(name)?;
        let file = self
            .kernel
            .open(&path, OpenMode::READ, Disposition::Existing)?;
        self.redirect(Handle::INPUT, file)
    }

    fn redirect_output(&mut self, name: &[u8], append: bool) -> Result<(), DosError> {
        let kernel = &mut self.kernel;
        let path = kernel.drives.resolve(name)?;
        let existing =
            append.then(|| kernel.open(&path, OpenMode::READ_WRITE, Disposition::Existing));
        let file = match existing {
            None | Some(Err(DosError::FileNotFound)) => kernel.open(
                &path,
                OpenMode::READ_WRITE,
                Disposition::Create(Attributes::ARCHIVE),
            )?,
            Some(result) => result?,
        };
        self.redirect(Handle::OUTPUT, file)?;
        // What is added after a final Ctrl-Z would never be read.
        let kernel = &mut self.kernel;
        if let Some(last) = kernel.size(file)?.checked_sub(1) {
            kernel.seek(file, SeekFrom::Start(last.into()))?;
            if kernel.take_from_disk(file, 1)? == [CTRL_Z] {
                kernel.seek(file, SeekFrom::Start(last.into()))?;
            }
        }
        Ok(())
    }

    /// Gives `file` to a handle until the work that follows is done.
    fn redirect(&mut self, handle: Handle, file: FileNo) -> Result<(), DosError> {
        let (psp, memory) = (self.shell.psp, &mut self.memory);
        self.shell.frames.push(Frame::Redirected(Saved(
            handle,
            psp.file(memory, handle).ok(),
        )));
        psp.set_file(memory, handle, Some(file))
    }

    /// Points the standard handles at a device, until [`restore_console`](Self::restore_console).
    pub(super) fn change_console(&mut self, device: &DosPath) -> Done {
        self.restore_console()?;
        for handle in [Handle::INPUT, Handle::OUTPUT, Handle::ERROR] {
            let file = self
                .kernel
                .open(device, OpenMode::READ_WRITE, Disposition::Existing)?;
            let old = self.exchange_beneath_redirections(handle, Some(file))?;
            self.shell.console.push(Saved(handle, old));
        }
        Ok(())
    }

    pub(super) fn restore_console(&mut self) -> Done {
        while let Some(Saved(handle, file)) = self.shell.console.pop() {
            if let Some(device) = self.exchange_beneath_redirections(handle, file)? {
                self.kernel.close(device)?;
            }
        }
        Ok(())
    }

    /// Changes the file that a handle leads to when it is not redirected, and gives the old one.
    fn exchange_beneath_redirections(
        &mut self,
        handle: Handle,
        file: Option<FileNo>,
    ) -> Result<Option<FileNo>, DosError> {
        for frame in &mut self.shell.frames {
            if let Frame::Redirected(Saved(own, saved)) = frame
                && *own == handle
            {
                return Ok(std::mem::replace(saved, file));
            }
        }
        let old = self.shell.psp.file(self.memory, handle).ok();
        self.shell
            .psp
            .set_file(self.memory, handle, file)
            .map(|()| old)
    }

    pub(super) fn restore(&mut self, Saved(handle, file): Saved) -> Done {
        let closed = self.kernel.close_handle(self.memory, handle);
        self.shell.psp.set_file(self.memory, handle, file)?;
        Ok(closed?)
    }
}
