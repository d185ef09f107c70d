//! The run loop: slices of guest code, and the traps between them.

use std::io;

use dosplus_bdos::kernel::Drive;
use dosplus_cpu::Exit;

use super::layers::Trap;
use super::{Machine, Outcome, Progress};
use crate::{Error, dos};

/// The most instructions between two looks at the limits, on a fixed clock: well under a
/// millisecond as host code. On the host's clock, the BIOS chooses.
const SLICE: u64 = 500_000;

impl Machine {
    /// Ends a run. Whether or not it has failed, all that the guest wrote is passed on.
    pub(super) fn conclude(&mut self, result: Result<u8, Error>) -> Result<Outcome, Error> {
        let result = result.and_then(|code| self.finish_tasks().map(|()| code));
        self.with_bios(|pc| pc.release_screen());
        let flushed = self.flush_everything();
        // A fault of the engine's may be the cause of any other failure, so it comes first.
        self.engine.finish(&self.cpu, &self.memory)?;
        if !self.is_one_of_many {
            self.engine.flush();
        }
        result.and_then(|code| flushed.map(|()| Outcome { code }))
    }

    /// Does what is due between slices, and returns the instruction count at which the next ends.
    fn begin_slice(&mut self) -> Result<u64, Error> {
        self.kernel.time.instructions = self.cpu.instructions;
        self.release_ended_client();
        let share = self.share_processor()?;
        let most = (self.kernel.time.instructions_per_second()).map_or(u64::MAX, |_| SLICE);
        let budget = self.with_bios(|pc| pc.advance()).min(share.clamp(1, most));
        self.change_disks();
        self.deliver_diverted_interrupt()?;
        Ok(self.cpu.instructions + budget)
    }

    /// Runs a slice, or at most so many instructions of it. The rest is kept for the next call, so
    /// that a pause moves no interrupt.
    pub(super) fn run_slice(&mut self, most: u64) -> Result<Progress, Error> {
        self.control.limits.check(self.cpu.instructions)?;
        let end = self
            .rest_of_slice
            .take()
            .map_or_else(|| self.begin_slice(), Ok)?;
        if self.control.is_over() {
            return Ok(Progress::Paused);
        }
        if let Some(identity) = self.control.entered.take() {
            self.engine.enter_program(identity);
        }
        let last = self.control.limits.last_instruction();
        self.control.slice_end = end
            .min(last)
            .min(self.cpu.instructions.saturating_add(most));
        let progress = self.run_engine();
        let is_cut = self.control.slice_end != 0 && self.cpu.instructions < end;
        self.rest_of_slice = is_cut.then_some(end);
        progress
    }

    fn run_engine(&mut self) -> Result<Progress, Error> {
        while self.cpu.instructions < self.control.slice_end {
            match self.run_and_serve()? {
                Exit::Halt => self.halted_elsewhere()?,
                exit @ (Exit::Interrupt | Exit::Exception) => {
                    self.offer_to_manager(exit)?;
                }
                Exit::FpuError if self.offer_to_manager(Exit::FpuError)? => {}
                Exit::FpuError => self.deliver_fpu_exception(),
                Exit::Breakpoint => return Ok(Progress::Breakpoint),
                Exit::Watchpoint => return Ok(Progress::Watchpoint(self.cpu.cause().address)),
                Exit::Budget => {}
                // Engines yield at different places, so nothing that the guest sees may happen.
                _ => self.control.limits.check(self.cpu.instructions)?,
            }
        }
        Ok(Progress::Paused)
    }

    /// Makes the changes of disk that have been typed. One for a drive that has none is ignored.
    fn change_disks(&mut self) {
        while let Some(letter) = self.bios.take_disk_change() {
            let is_meant = |drive: &Drive| letter.is_none_or(|letter| drive.letter() == letter);
            let drives: Vec<_> = self.kernel.drives.changers().filter(is_meant).collect();
            for drive in drives {
                // It fails only for a disk that is asked for by number.
                let _ = self.kernel.change_disk(drive, None);
            }
        }
    }

    /// Serves a HLT that is the memory manager's, or else the guest's own.
    #[inline(never)]
    pub(super) fn halted_elsewhere(&mut self) -> Result<(), Error> {
        self.kernel.time.instructions = self.cpu.instructions;
        if !self.offer_to_manager(Exit::Halt)? {
            self.with_bios(|pc| pc.halt());
        }
        Ok(())
    }

    #[cold]
    pub(super) fn wait_and_repeat(&mut self, trap: Trap) -> Result<(), Error> {
        trap.repeat(&mut self.cpu);
        // How often a slow pipe makes us come back must not show on a fixed clock.
        self.cpu.instructions -= 1;
        self.kernel.time.instructions = self.cpu.instructions;
        self.use_idle_time()?;
        self.flush_console()?;
        self.with_bios(|pc| pc.idle());
        dos::idle(&mut self.dos());
        // The caller has its turn, and the slice then goes on.
        self.control.slice_end = self.control.slice_end.min(self.cpu.instructions);
        self.control.limits.check(self.cpu.instructions)
    }

    pub(super) fn flush_console(&mut self) -> Result<(), Error> {
        self.kernel.console.flush();
        match self.kernel.console.failure.take() {
            None => Ok(()),
            Some(cause) if cause.kind() == io::ErrorKind::BrokenPipe => Err(Error::OutputClosed),
            Some(cause) => Err(io_error("a standard stream failed", cause)),
        }
    }

    fn flush_everything(&mut self) -> Result<(), Error> {
        self.kernel.commit_all();
        let auxiliary = self.kernel.auxiliary.flush();
        let printer = self.kernel.printer.flush();
        self.flush_console()?;
        if let Some((path, cause)) = self.kernel.files.lost.take() {
            return Err(io_error(
                format!("cannot write {path}"),
                io::Error::other(cause),
            ));
        }
        auxiliary.map_err(|cause| io_error("AUX failed", cause))?;
        printer.map_err(|cause| io_error("PRN failed", cause))
    }
}

fn io_error(what: impl Into<String>, cause: io::Error) -> Error {
    Error::Io {
        what: what.into(),
        cause,
    }
}
