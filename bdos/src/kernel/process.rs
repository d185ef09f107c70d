//! Processes, and the handles and memory that they own.

use dosplus_bus::{FarPtr, Memory};

use super::{DosError, FileNo, Handle, Kernel, Psp};

/// Why a process ended, numbered as INT 21h function 4Dh reports it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Ending {
    /// By its own call.
    #[default]
    Normal = 0,
    /// By Ctrl-C.
    Break = 1,
    /// By the answer "abort" to a critical error.
    CriticalError = 2,
    /// By its own call, keeping its memory.
    Resident = 3,
    /// By a CP/M return code of failure whose low byte is 0. To DOS this is a normal end.
    Failed,
}

/// The little that is known about processes outside their prefixes.
pub struct Processes {
    /// The process that is running.
    pub current: Psp,
    /// The disk transfer address.
    pub dta: FarPtr,
    /// The exit code of the last process to end, and why it ended.
    pub last_exit: (u8, Ending),
    /// The share of the processor that SLICE has given the foreground, out of [`Self::FULL_SLICE`].
    pub slice: u8,
    /// The `$$$.SUB` that a program has made, whose lines are to be run when it ends.
    pub submitted: Option<super::DosPath>,
    /// For each child that is running, the transfer address that its parent had.
    suspended: Vec<(Psp, FarPtr)>,
}

impl Default for Processes {
    fn default() -> Self {
        Self {
            current: Psp::default(),
            dta: FarPtr::default(),
            last_exit: Default::default(),
            slice: Self::FULL_SLICE,
            submitted: None,
            suspended: Vec::new(),
        }
    }
}

impl Processes {
    /// The foreground's first and largest share.
    pub const FULL_SLICE: u8 = 16;

    /// Makes a child the current process, with a transfer address of its own.
    pub fn enter(&mut self, child: Psp) {
        self.suspended.retain(|&(held, _)| held != child);
        self.suspended.push((child, self.dta));
        self.current = child;
        self.dta = child.field(Psp::TAIL);
    }

    /// Goes back to the parent of the current process.
    pub fn leave(&mut self, memory: &Memory) {
        if let Some(index) = self
            .suspended
            .iter()
            .position(|&(held, _)| held == self.current)
        {
            self.dta = self.suspended.remove(index).1;
        }
        self.current = self.current.parent(memory);
    }
}

impl Kernel {
    /// The file behind one of the current process's handles.
    #[inline]
    pub fn file(&self, memory: &Memory, handle: Handle) -> Result<FileNo, DosError> {
        self.process.current.file(memory, handle)
    }

    /// Closes one of the current process's handles.
    pub fn close_handle(&mut self, memory: &mut Memory, handle: Handle) -> Result<(), DosError> {
        let file = self.file(memory, handle)?;
        self.process.current.set_file(memory, handle, None)?;
        self.close(file)
    }

    /// Makes `to` lead where `from` does, closing what it led to before.
    pub fn duplicate(
        &mut self,
        memory: &mut Memory,
        from: Handle,
        to: Handle,
    ) -> Result<(), DosError> {
        let (file, replaced) = (self.file(memory, from)?, self.file(memory, to));
        self.files.get(file)?;
        self.process.current.set_file(memory, to, Some(file))?;
        self.files.share(file)?;
        // A failure is noted in `Files::lost`.
        let _ = replaced.and_then(|replaced| self.close(replaced));
        Ok(())
    }

    /// Gives a new process the current one's first twenty handles, bar those opened as private.
    pub fn inherit_handles(&mut self, memory: &mut Memory, child: Psp) {
        let files: [_; Psp::OWN_HANDLES as usize] =
            std::array::from_fn(|handle| self.file(memory, Handle(handle as u16)));
        child.clear_handles(memory);
        self.console.model.supply = Default::default();
        for (handle, file) in (0..).map(Handle).zip(files) {
            if let Ok(file) = file
                && self.files.get(file).is_ok_and(|open| open.mode.inherited)
            {
                let _ = self
                    .files
                    .share(file)
                    .and(child.set_file(memory, handle, Some(file)));
            }
        }
    }

    /// Closes the current process's files and frees its memory.
    pub fn release_process(&mut self, memory: &mut Memory) -> Result<(), DosError> {
        let psp = self.process.current;
        for handle in (0..psp.handle_count(memory)).map(Handle) {
            // Most are not open, and a failure is noted in `Files::lost`.
            let _ = self.close_handle(memory, handle);
        }
        self.close_fcb_files_of(psp.0);
        self.drives.spellings.forget_arguments(psp.parent(memory));
        self.arena.free_all(memory, psp.0)
    }
}
