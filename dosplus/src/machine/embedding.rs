//! What an embedder can do besides run a program to its end: run it in slices, look inside it, and
//! serve its interrupts.

use dosplus_bdos::kernel::Abort;
use dosplus_bdos::traps;
use dosplus_bus::{Linear32, Memory};
use dosplus_cpu::Cpu;

use super::layers::Layer;
use super::{Machine, Outcome};
use crate::Error;

/// Why [`Machine::resume`] has returned.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Progress {
    /// The program has more to do.
    Paused,
    /// Its next instruction has a [breakpoint](Memory::set_breakpoint).
    Breakpoint,
    /// It has written to this [watched](Memory::set_watchpoint) address.
    Watchpoint(Linear32),
    /// It has ended.
    Ended(Outcome),
}

/// How far the last run has got.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Stage {
    /// There was none, or it has ended.
    Ready,
    Started,
    /// It has reached a limit or the stop flag, and can go on.
    Stopped,
    Failed,
}

pub(super) type Handler = Box<dyn FnMut(&mut Cpu, &mut Memory) -> bool>;

/// An embedder's handler, and the layer that has the calls which it declines.
pub(super) struct Hook {
    handler: Handler,
    next: Option<Layer>,
}

impl Machine {
    /// Loads a program as [`run`](Self::run) does, and leaves it at its first instruction for
    /// [`resume`](Self::resume).
    pub fn start(&mut self, program: &str, arguments: &str) -> Result<(), Error> {
        self.begin(|machine| machine.launch(program, arguments))
    }

    /// The same for [`run_shell`](Self::run_shell).
    pub fn start_shell(&mut self, line: Option<&str>) -> Result<(), Error> {
        self.begin(|machine| machine.launch_shell(line))
    }

    /// Runs a started program for at most so many instructions. It returns sooner after a time
    /// slice or a short wait for input, so a caller that loops is never kept for long. Where it
    /// pauses makes no difference to the guest.
    ///
    /// The limits count from the start, pauses included. After [`Error::TimeLimit`],
    /// [`Error::InstructionLimit`] or [`Error::Stopped`], the program goes on with a new allowance.
    ///
    /// ```
    /// use dosplus::{Error, Machine, Progress, volume::MemoryVolume};
    ///
    /// let disk = MemoryVolume::new();
    /// // again: inc bx; jnz again; ret
    /// disk.put("COUNT.COM", *b"\x43\x75\xFD\xC3")?;
    /// let mut machine = Machine::builder().drive('C', disk).max_instructions(1000).build()?;
    /// assert!(matches!(machine.run("count", ""), Err(Error::InstructionLimit(_))));
    /// assert_eq!(machine.cpu().bx(), 500);
    ///
    /// machine.cpu_mut().set_bx(0xFFFF);
    /// while machine.resume(1)? == Progress::Paused {}
    /// assert!(machine.instructions() < 1010);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn resume(&mut self, instructions: u64) -> Result<Progress, Error> {
        match self.stage {
            Stage::Ready => return Err(Error::Usage("no program has been started".into())),
            Stage::Failed => return Err(Error::EarlierFailure),
            Stage::Stopped => self.control.limits.begin_run(self.cpu.instructions),
            Stage::Started => {}
        }
        self.stage = Stage::Started;
        let pause = self
            .run_slice(instructions)
            .and_then(|pause| self.flush_console().map(|()| pause));
        let pause = pause.unwrap_or_else(|error| {
            self.control.fail(error);
            Progress::Paused
        });
        let Some(result) = self.control.take_result() else {
            return Ok(pause);
        };
        self.stage = match result {
            Ok(_) => Stage::Ready,
            Err(Error::TimeLimit(_) | Error::InstructionLimit(_) | Error::Stopped) => {
                Stage::Stopped
            }
            Err(_) => Stage::Failed,
        };
        let result = self.conclude(result);
        self.check_obstacles().and(result).map(Progress::Ended)
    }

    /// The guest's registers.
    pub fn cpu(&self) -> &Cpu {
        &self.cpu
    }

    /// The same, to change them.
    pub fn cpu_mut(&mut self) -> &mut Cpu {
        &mut self.cpu
    }

    /// The guest's memory.
    pub fn memory(&self) -> &Memory {
        &self.memory
    }

    /// The same, to change it. Every engine sees a change to code.
    pub fn memory_mut(&mut self) -> &mut Memory {
        self.has_lent_memory = true;
        &mut self.memory
    }

    fn begin(&mut self, launch: impl FnOnce(&mut Self) -> Result<(), Error>) -> Result<(), Error> {
        match self.stage {
            Stage::Ready => {}
            Stage::Started => {
                return Err(Error::Usage(
                    "a program is running; resume it to its end".into(),
                ));
            }
            Stage::Stopped | Stage::Failed => return Err(Error::EarlierFailure),
        }
        launch(self).or_else(|error| self.check_obstacles().and(Err(error)))?;
        self.control.limits.begin_run(self.cpu.instructions);
        (self.stage, self.rest_of_slice) = (Stage::Started, None);
        Ok(())
    }

    /// [Resumes](Self::resume) a program until it ends, past any breakpoints.
    pub fn run_to_end(&mut self) -> Result<Outcome, Error> {
        loop {
            if let Progress::Ended(outcome) = self.resume(u64::MAX)? {
                return Ok(outcome);
            }
        }
    }

    /// Puts each handler in front of whatever serves its vector.
    pub(super) fn install_hooks(&mut self, handlers: impl IntoIterator<Item = (u8, Handler)>) {
        for (index, (vector, handler)) in (0..=u8::MAX).zip(handlers) {
            let next = self
                .traps
                .before(traps::stub(vector).plus(1))
                .map(|trap| trap.owner());
            self.traps
                .serve(&mut self.memory, vector, Layer::Hook(index));
            self.hooks.push(Hook { handler, next });
        }
    }

    #[cold]
    pub(super) fn serve_hook(&mut self, index: u8) -> Result<(), Abort> {
        let hook = &mut self.hooks[usize::from(index)];
        let is_served = (hook.handler)(&mut self.cpu, &mut self.memory);
        hook.next
            .filter(|_| !is_served)
            .map_or(Ok(()), |layer| self.serve(layer))
    }
}
