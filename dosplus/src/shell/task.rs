//! Commands that take many steps.
//!
//! A step of a task does a bounded amount of work, so that the machine can look at its limits and
//! pass output on. A step that must wait for input is taken again from its start, so it asks at
//! most one question, and before it changes anything.

use std::collections::VecDeque;

use dosplus_bdos::kernel::{Disposition, DosError, DosPath, FileNo, OpenMode};

use super::fault::{Done, Fault};
use super::{Context, Frame};

/// Whether there is more to do after a step.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Progress {
    Going,
    Ended,
}

impl Progress {
    pub(super) fn ended_if(has_ended: bool) -> Self {
        match has_ended {
            true => Self::Ended,
            false => Self::Going,
        }
    }
}

pub(super) type Task = Box<dyn FnMut(&mut Context<'_>) -> Done<Progress>>;

impl Context<'_> {
    /// Has `step` called until it ends or fails. Files that it leaves open are then closed.
    pub(super) fn start_task(
        &mut self,
        step: impl FnMut(&mut Context<'_>) -> Done<Progress> + 'static,
    ) -> Done {
        self.shell.frames.push(Frame::Task(Box::new(step)));
        Ok(())
    }

    /// Starts a task that takes each item in turn, for as many steps as that needs. One that fails
    /// is reported, and the rest are still done.
    pub(super) fn start_each<T: 'static>(
        &mut self,
        items: impl IntoIterator<Item = T>,
        mut step: impl FnMut(&mut Context<'_>, &mut T) -> Done<Progress> + 'static,
    ) -> Done {
        let mut items = VecDeque::from_iter(items);
        self.start_task(move |context| context.step_first(&mut items, &mut step))
    }

    /// Takes a step of the first item, and drops that once it has ended or failed.
    pub(super) fn step_first<T>(
        &mut self,
        items: &mut VecDeque<T>,
        step: impl FnOnce(&mut Self, &mut T) -> Done<Progress>,
    ) -> Done<Progress> {
        let Some(item) = items.front_mut() else {
            return Ok(Progress::Ended);
        };
        let progress = step(self, item);
        if self.tolerate(progress)? != Some(Progress::Going) {
            items.pop_front();
            self.close_task_files();
        }
        Ok(Progress::Going)
    }

    /// Reports a failure after which the command can go on.
    pub(super) fn tolerate<T>(&mut self, result: Done<T>) -> Done<Option<T>> {
        match result {
            Err(fault @ Fault::Failed(_)) => {
                self.report(fault);
                Ok(None)
            }
            result => result.map(Some),
        }
    }

    pub(super) fn continue_task(&mut self, mut task: Task) -> Done {
        let progress = self.check_break().and_then(|()| task(self));
        match progress {
            Ok(Progress::Going) | Err(Fault::Wait) => self.shell.frames.push(Frame::Task(task)),
            _ => self.close_task_files(),
        }
        progress.map(drop)
    }

    /// Opens a file for the present task.
    pub(super) fn open(
        &mut self,
        path: &DosPath,
        mode: OpenMode,
        how: Disposition,
    ) -> Result<FileNo, DosError> {
        let file = self.kernel.open(path, mode, how)?;
        self.shell.task_files.push(file);
        Ok(file)
    }

    /// Opens a nameless file for the present task.
    pub(super) fn open_scratch_file(&mut self) -> Result<FileNo, DosError> {
        let file = self.kernel.open_scratch_file()?;
        self.shell.task_files.push(file);
        Ok(file)
    }

    /// Closes a file if it is one of the present task's.
    pub(super) fn close(&mut self, file: FileNo) -> Result<(), DosError> {
        let files = &mut self.shell.task_files;
        match files.iter().position(|&own| own == file) {
            Some(index) => self.kernel.close(files.swap_remove(index)),
            None => Ok(()),
        }
    }

    fn close_task_files(&mut self) {
        while let Some(file) = self.shell.task_files.pop() {
            if let Err(error) = self.kernel.close(file) {
                self.report(error.into());
            }
        }
    }
}
