//! What gdb can do to a machine.

use std::convert::Infallible;

use dosplus::{Error, Linear32, Machine, Outcome, Progress};
use gdbstub::common::Signal;
use gdbstub::stub::SingleThreadStopReason as Stop;
use gdbstub::target::ext::base::BaseOps;
use gdbstub::target::ext::base::singlethread::{
    SingleThreadBase, SingleThreadResume, SingleThreadResumeOps, SingleThreadSingleStep,
    SingleThreadSingleStepOps,
};
use gdbstub::target::ext::breakpoints::{
    Breakpoints, BreakpointsOps, HwWatchpoint, HwWatchpointOps, SwBreakpoint, SwBreakpointOps,
    WatchKind,
};
use gdbstub::target::{Target, TargetError, TargetResult};

use super::registers::{File, I386};

/// A watchpoint is for a variable, or at most a segment.
const LONGEST_WATCH: u32 = 0x1_0000;

pub(super) struct Guest<'a> {
    machine: &'a mut Machine,
    /// The instruction count from which a single step was asked for.
    step_from: Option<u64>,
    pub(super) result: Option<Result<Outcome, Error>>,
}

fn signal_for(error: &Error) -> Signal {
    match error {
        Error::InvalidInstruction { .. } => Signal::SIGILL,
        Error::Fatal(_) => Signal::SIGSEGV,
        Error::InstructionLimit(_) => Signal::SIGXCPU,
        _ => Signal::SIGABRT,
    }
}

impl<'a> Guest<'a> {
    pub(super) fn new(machine: &'a mut Machine) -> Self {
        Self {
            machine,
            step_from: None,
            result: None,
        }
    }

    /// Runs a slice, and returns why the guest has stopped if it has. A failure first stops it
    /// with a signal, so that it can be looked into, and then ends it.
    pub(super) fn run_a_while(&mut self) -> Option<Stop<u32>> {
        if let Some(Err(error)) = &self.result {
            return Some(Stop::Terminated(signal_for(error)));
        }
        match self.machine.resume(self.step_from.map_or(u64::MAX, |_| 1)) {
            Ok(Progress::Breakpoint) => Some(Stop::SwBreak(())),
            Ok(Progress::Watchpoint(Linear32(addr))) => Some(Stop::Watch {
                tid: (),
                kind: WatchKind::Write,
                addr,
            }),
            Ok(Progress::Ended(outcome)) => {
                self.result = Some(Ok(outcome));
                Some(Stop::Exited(outcome.code))
            }
            Ok(_) => self
                .step_from
                .filter(|&from| self.machine.instructions() != from)
                .map(|_| Stop::DoneStep),
            Err(error) => {
                let signal = signal_for(&error);
                self.result = Some(Err(error));
                Some(Stop::Signal(signal))
            }
        }
    }

    fn set_breakpoint(&mut self, at: u32, on: bool) -> TargetResult<bool, Self> {
        self.machine.memory_mut().set_breakpoint(Linear32(at), on);
        Ok(true)
    }

    /// Only writes can be watched.
    fn set_watchpoint(
        &mut self,
        at: u32,
        length: u32,
        kind: WatchKind,
        on: bool,
    ) -> TargetResult<bool, Self> {
        let is_possible = kind == WatchKind::Write && length <= LONGEST_WATCH;
        if is_possible {
            self.machine
                .memory_mut()
                .set_watchpoint(Linear32(at), length, on);
        }
        Ok(is_possible)
    }
}

impl Target for Guest<'_> {
    type Arch = I386;
    type Error = Infallible;

    fn base_ops(&mut self) -> BaseOps<'_, I386, Infallible> {
        BaseOps::SingleThread(self)
    }

    fn support_breakpoints(&mut self) -> Option<BreakpointsOps<'_, Self>> {
        Some(self)
    }
}

impl SingleThreadBase for Guest<'_> {
    fn read_registers(&mut self, registers: &mut File) -> TargetResult<(), Self> {
        *registers = File::of(self.machine.cpu());
        Ok(())
    }

    fn write_registers(&mut self, registers: &File) -> TargetResult<(), Self> {
        let cpu = registers.applied_to(self.machine.cpu(), self.machine.memory());
        *self.machine.cpu_mut() = cpu.or(Err(TargetError::NonFatal))?;
        Ok(())
    }

    fn read_addrs(&mut self, start: u32, data: &mut [u8]) -> TargetResult<usize, Self> {
        let bytes = self.machine.memory().slice(Linear32(start), data.len());
        data[..bytes.len()].copy_from_slice(bytes);
        Some(bytes.len())
            .filter(|&count| count > 0)
            .ok_or(TargetError::NonFatal)
    }

    fn write_addrs(&mut self, start: u32, data: &[u8]) -> TargetResult<(), Self> {
        self.machine
            .memory_mut()
            .store_bytes(Linear32(start), data)
            .or(Err(TargetError::NonFatal))
    }

    fn support_resume(&mut self) -> Option<SingleThreadResumeOps<'_, Self>> {
        Some(self)
    }
}

impl SingleThreadResume for Guest<'_> {
    fn resume(&mut self, _: Option<Signal>) -> Result<(), Infallible> {
        self.step_from = None;
        Ok(())
    }

    fn support_single_step(&mut self) -> Option<SingleThreadSingleStepOps<'_, Self>> {
        Some(self)
    }
}

impl SingleThreadSingleStep for Guest<'_> {
    fn step(&mut self, _: Option<Signal>) -> Result<(), Infallible> {
        self.step_from = Some(self.machine.instructions());
        Ok(())
    }
}

impl Breakpoints for Guest<'_> {
    fn support_sw_breakpoint(&mut self) -> Option<SwBreakpointOps<'_, Self>> {
        Some(self)
    }

    fn support_hw_watchpoint(&mut self) -> Option<HwWatchpointOps<'_, Self>> {
        Some(self)
    }
}

impl SwBreakpoint for Guest<'_> {
    fn add_sw_breakpoint(&mut self, at: u32, _: usize) -> TargetResult<bool, Self> {
        self.set_breakpoint(at, true)
    }

    fn remove_sw_breakpoint(&mut self, at: u32, _: usize) -> TargetResult<bool, Self> {
        self.set_breakpoint(at, false)
    }
}

impl HwWatchpoint for Guest<'_> {
    fn add_hw_watchpoint(
        &mut self,
        at: u32,
        length: u32,
        kind: WatchKind,
    ) -> TargetResult<bool, Self> {
        self.set_watchpoint(at, length, kind, true)
    }

    fn remove_hw_watchpoint(
        &mut self,
        at: u32,
        length: u32,
        kind: WatchKind,
    ) -> TargetResult<bool, Self> {
        self.set_watchpoint(at, length, kind, false)
    }
}
