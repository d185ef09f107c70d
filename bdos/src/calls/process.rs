//! What the BDOS knows of each process, and how one ends or chains to another.

use std::time::Duration;

use dosplus_bus::{FarPtr, Memory};

use super::console::Mode;
use super::error::{Code, ErrorMode, Stop};
use super::search::Search;
use super::{Bdos, Call, GET, Next, RECORD, Reply, loader, memory, rsx};
use crate::kernel::{DosPath, Drive, Ending, Kernel, Psp};

/// The return codes from here up mean failure.
const FAILURE: u16 = 0xFF00;
pub(super) const FATAL_ERROR: u16 = 0xFFFD;
pub(super) const INTERRUPTED: u16 = 0xFFFE;

/// A process's settings. A DOS program gets them at its first call.
#[derive(Default)]
pub(super) struct Process {
    pub(super) psp: Psp,
    /// The blocks that a CMD program was loaded into. DOS programs have none.
    pub(super) image: Option<Vec<u16>>,
    pub(super) dma: FarPtr,
    /// The drive that it has selected. Until then it has DOS's.
    pub(super) drive: Option<Drive>,
    /// Letters that stand for a directory in this process alone.
    pub(super) aliases: Vec<(Drive, DosPath)>,
    pub(super) records_per_call: u8,
    pub(super) error_mode: ErrorMode,
    pub(super) console_mode: Mode,
    pub(super) delimiter: u8,
    pub(super) search: Search,
    /// The blocks that are to outlive it.
    pub(super) retained: Vec<u16>,
    /// How many of its calls are inside the chain of RSXs.
    pub(super) depth: u16,
    /// When its delay ends.
    pub(super) wake_at: Option<Duration>,
    return_code: u16,
    /// The user number to go back to at its end.
    parents_user: u8,
}

/// The program that another chains to, and what is handed on to it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Successor {
    /// Its file.
    pub path: DosPath,
    /// Its command tail.
    pub tail: Vec<u8>,
    /// The user whose file it is.
    pub owner: u8,
    return_code: u16,
    drive: Option<Drive>,
    user: u8,
}

impl Process {
    fn new(psp: Psp, parents_user: u8) -> Self {
        Self {
            psp,
            dma: psp.field(Psp::TAIL),
            records_per_call: 1,
            console_mode: Mode::OF_DOS_PROGRAMS,
            delimiter: b'$',
            parents_user,
            ..Self::default()
        }
    }

    /// The exit code that DOS sees. It takes no notice of a DOS program's return code.
    pub(super) fn exit(&self) -> (u8, Ending) {
        match self.return_code {
            _ if self.image.is_none() => (0, Ending::Normal),
            FAILURE => (0, Ending::Failed),
            code => (code as u8, Ending::Normal),
        }
    }
}

impl Bdos {
    #[cold]
    fn switch_process(&mut self, kernel: &Kernel) {
        let psp = kernel.process.current;
        let process = self
            .take(psp)
            .unwrap_or_else(|| Process::new(psp, kernel.user()));
        let previous = std::mem::replace(&mut self.process, process);
        if previous.psp != Psp::default() {
            self.others.push(previous);
        }
    }

    fn take(&mut self, psp: Psp) -> Option<Process> {
        if self.process.psp == psp {
            return Some(std::mem::take(&mut self.process));
        }
        let index = self.others.iter().position(|process| process.psp == psp)?;
        Some(self.others.swap_remove(index))
    }

    /// Gives up what the BDOS holds for the current process. Call it before the kernel releases any
    /// process, however that ends.
    pub fn end_process(&mut self, kernel: &mut Kernel, memory: &mut Memory) {
        let psp = kernel.process.current;
        if self.tasks.is_detaching(psp) {
            return;
        }
        rsx::remove_finished(self, kernel, memory);
        let Some(process) = self.take(psp) else {
            return;
        };
        memory::keep_retained(memory, &process);
        kernel.set_user(process.parents_user);
        if process.image.is_some() && self.tasks.running().is_none() {
            let parent = psp.parent(memory);
            let mut parent = self
                .take(parent)
                .unwrap_or_else(|| Process::new(parent, kernel.user()));
            parent.return_code = process.return_code;
            self.others.push(parent);
        }
    }
}

impl Call<'_> {
    /// Brings the settings of the kernel's current process to hand.
    #[inline]
    pub(super) fn attend(&mut self) {
        if self.bdos.process.psp != self.kernel.process.current {
            self.bdos.switch_process(self.kernel);
        }
    }

    /// Gives a program that has just been started what its predecessor left, and notes the user
    /// number that was in force before either.
    pub fn inherit(mut self, successor: &Successor, parents_user: u8) {
        self.attend();
        let process = &mut self.bdos.process;
        (process.return_code, process.drive) = (successor.return_code, successor.drive);
        process.parents_user = parents_user;
        self.kernel.set_user(successor.user);
    }

    /// Leaves the user number as the caller's parent had it, and returns the caller's.
    pub(super) fn restore_user(&mut self) -> u8 {
        let user = self.kernel.user();
        self.kernel.set_user(self.bdos.process.parents_user);
        user
    }
}

/// Ends the caller against its will.
pub(super) fn abort(call: &mut Call, return_code: u16, ending: Ending) -> Next {
    call.bdos.process.return_code = return_code;
    Next::End(call.bdos.process.exit().0, ending)
}

/// Ends the caller, and frees its memory.
pub(super) fn end(call: &mut Call) -> Reply {
    let (code, ending) = call.bdos.process.exit();
    Err(Stop::Then(Next::End(code, ending)))
}

/// 00h and 8Fh: end the caller. Only 1 keeps its memory, as DR C's library leaves DL to chance.
pub(super) fn terminate(call: &mut Call) -> Reply {
    if call.cpu.dl() == 1 {
        memory::retain_all(call)?;
    }
    end(call)
}

/// 2Fh: replaces the caller by the command at the DMA address.
pub(super) fn chain(call: &mut Call) -> Reply {
    if call.bdos.tasks.running().is_some() {
        return Err(Code::IllegalFunction.into());
    }
    let line: [u8; RECORD] = call.memory.read_array(call.bdos.process.dma);
    let line = line.split(|&byte| matches!(byte, 0 | b'\r')).next();
    let line = line.unwrap_or_default().trim_ascii_start();
    let end = line.iter().position(u8::is_ascii_whitespace);
    let (name, tail) = line.split_at(end.unwrap_or(line.len()));
    let (path, owner) = loader::find_program(call, name)?;
    let process = &call.bdos.process;
    Err(Stop::Then(Next::Chain(Box::new(Successor {
        path,
        tail: tail.to_vec(),
        owner,
        return_code: process.return_code,
        drive: process
            .drive
            .filter(|&drive| call.kernel.drives.directory(drive).is_ok()),
        user: call.kernel.user(),
    }))))
}

/// 6Ch: gets or sets the return code.
pub(super) fn return_code(call: &mut Call) -> Reply {
    match call.cpu.dx() {
        GET => return Ok(call.bdos.process.return_code),
        code => call.bdos.process.return_code = code,
    }
    Ok(0)
}

/// 1Ah: sets the offset of the DMA address.
pub(super) fn set_dma_offset(call: &mut Call) -> Reply {
    call.bdos.process.dma.offset = call.cpu.dx();
    Ok(0)
}

/// 33h: sets the segment of the DMA address.
pub(super) fn set_dma_segment(call: &mut Call) -> Reply {
    call.bdos.process.dma.segment = call.cpu.dx();
    Ok(0)
}

/// 34h: the DMA address.
pub(super) fn dma(call: &mut Call) -> Reply {
    call.address(call.bdos.process.dma)
}
