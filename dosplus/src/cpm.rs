//! The BDOS beside DOS: the calls that end or start one of DOS's processes.

use std::time::Duration;

use dosplus_bdos::calls::{self, Bdos, CmdFile, Next, Successor, Unloadable};
use dosplus_bdos::console::Stream;
use dosplus_bdos::kernel::{Ending, Kernel};
use dosplus_bus::Memory;
use dosplus_cpu::Cpu;

use crate::control::Control;
use crate::dos::cmd::Subsystem;
use crate::dos::exec::{self, Command};
use crate::dos::loader::Refusal;
use crate::dos::{self, Dos, process};

/// All that is needed to do what a call from the foreground leaves to be done.
pub(crate) struct Foreground<'a> {
    pub(crate) cpu: &'a mut Cpu,
    pub(crate) memory: &'a mut Memory,
    pub(crate) kernel: &'a mut Kernel,
    pub(crate) bdos: &'a mut Bdos,
    pub(crate) dos: &'a mut Dos,
    pub(crate) control: &'a mut Control,
}

impl Foreground<'_> {
    /// Returns the time elapsed at which the call is to be made again, if it is.
    pub(crate) fn follow(&mut self, next: Next) -> Option<Duration> {
        self.control.end_slice();
        match next {
            Next::Sleep(until) => return Some(until),
            Next::End(code, ending) => process::end(&mut self.dos(), code, ending),
            Next::Chain(successor) => self.chain(&successor),
            _ => {}
        }
        None
    }

    fn bdos(&mut self) -> calls::Call<'_> {
        calls::Call::new(self.cpu, self.memory, self.kernel, self.bdos)
    }

    fn dos(&mut self) -> dos::Call<'_> {
        dos::Call {
            cpu: self.cpu,
            memory: self.memory,
            kernel: self.kernel,
            dos: self.dos,
            subsystem: self.bdos,
            control: self.control,
        }
    }

    /// The caller's memory is freed first, so there is nobody to tell of a failure but the user.
    fn chain(&mut self, successor: &Successor) {
        /// The low byte of the return code for a fatal error.
        const FATAL: u8 = 0xFD;
        process::end(&mut self.dos(), 0, Ending::Normal);
        let parents_user = self.kernel.user();
        self.kernel.set_user(successor.owner);
        let page = self.kernel.drives.code_page;
        let command = Command::new(successor.path.clone(), &successor.tail, page);
        let Err(refusal) = exec::start(&mut self.dos(), &command) else {
            return self.bdos().inherit(successor, parents_user);
        };
        let cause = match refusal {
            Refusal::Dos(error) => error.to_string(),
            Refusal::Unfit(cause) => cause.to_string(),
        };
        let message = format!("\r\nCannot load {}: {cause}\r\n", successor.path);
        self.kernel.console.write(Stream::Error, message.as_bytes());
        self.kernel.set_user(parents_user);
        self.kernel.process.last_exit = (FATAL, Ending::CriticalError);
    }
}

impl Subsystem for Bdos {
    fn start(
        &mut self,
        cpu: &mut Cpu,
        memory: &mut Memory,
        kernel: &mut Kernel,
        file: &CmdFile,
        command: &Command,
    ) -> Result<(), Unloadable> {
        let (length, text) = (usize::from(command.tail[0]), &command.tail[1..]);
        let tail = &text[..length.min(text.len())];
        calls::Call::new(cpu, memory, kernel, self).start(file, &command.path, tail)
    }

    fn end_process(&mut self, kernel: &mut Kernel, memory: &mut Memory) {
        Bdos::end_process(self, kernel, memory);
    }
}
