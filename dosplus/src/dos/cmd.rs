//! CMD programs, which are DOS's processes but which the BDOS loads.

use dosplus_bdos::calls::{CmdFile, Unloadable};
use dosplus_bdos::kernel::{DosPath, Ending, Kernel, Psp};
use dosplus_bus::Memory;
use dosplus_cpu::{Cpu, Reg16, Seg};

use super::exec::{self, Command};
use super::lineage::Fingerprint;
use super::loader::{Entry, Refusal};
use super::{Call, process};
use crate::LoadError;

/// All that DOS asks of the CP/M side.
pub(crate) trait Subsystem {
    /// Loads a program into the current process, which has only a prefix, and enters it.
    fn start(
        &mut self,
        cpu: &mut Cpu,
        memory: &mut Memory,
        kernel: &mut Kernel,
        file: &CmdFile,
        command: &Command,
    ) -> Result<(), Unloadable>;

    /// Gives up what it holds for the current process, of whatever kind, which is ending.
    fn end_process(&mut self, kernel: &mut Kernel, memory: &mut Memory);
}

/// A CMD file has no signature, and is known by its name.
pub(super) fn is_cmd(path: &DosPath) -> bool {
    path.name().is_some_and(|name| name.extension() == b"CMD")
}

/// Starts a CMD program as a child of the current process.
pub(super) fn start(call: &mut Call, command: &Command) -> Result<(), Refusal> {
    let bytes = call.kernel.read_file(&command.path, |_| CmdFile::LARGEST)?;
    let fingerprint = Fingerprint::of(bytes.len() as u32, &bytes);
    let file = CmdFile::parse(bytes)?;
    let (cpu, last_exit) = (call.cpu.clone(), call.kernel.process.last_exit);
    let size = CmdFile::PREFIX_PARAGRAPHS.into();
    exec::create_process(call, command, size, size)?;
    process::announce(call, fingerprint);
    let started = call
        .subsystem
        .start(call.cpu, call.memory, call.kernel, &file, command);
    if started.is_err() {
        process::end(call, 0, Ending::Normal);
        (*call.cpu, call.kernel.process.last_exit) = (cpu, last_exit);
    }
    Ok(started?)
}

/// Loads a CMD program for a debugger, which is told only where its code and stack are. So the
/// entry is a few instructions, below that stack, that load DS and ES and go on to the program.
pub(super) fn load(call: &mut Call, command: &Command) -> Result<Entry, Refusal> {
    const PUSH_WORD: u8 = 0x68;
    const POP_DS: u8 = 0x1F;
    const POP_ES: u8 = 0x07;
    const JMP_FAR: u8 = 0xEA;

    let debugger = call.cpu.clone();
    start(call, command)?;
    let child = std::mem::replace(call.cpu, debugger);
    let code = call.kernel.process.current.field(Psp::SIZE as u16);
    let [ds, es, ip, cs] = [child.ds(), child.es(), child.ip, child.cs()].map(u16::to_le_bytes);
    let pieces: [&[u8]; 7] = [
        &[PUSH_WORD],
        &ds,
        &[POP_DS, PUSH_WORD],
        &es,
        &[POP_ES, JMP_FAR],
        &ip,
        &cs,
    ];
    call.memory.write_bytes(code, &pieces.concat());
    let stack = child.far(Seg::Ss, Reg16::Sp);
    Ok(Entry { code, stack })
}

impl From<Unloadable> for Refusal {
    fn from(cause: Unloadable) -> Self {
        Self::Unfit(match cause {
            Unloadable::Dos(error) => return Self::Dos(error),
            Unloadable::Empty => LoadError::Empty,
            Unloadable::NoMemory(needed, free) => LoadError::OutOfMemory {
                needed: needed * 16,
                free: free * 16,
            },
            cause => LoadError::Refused(cause.to_string()),
        })
    }
}
