//! Why a run did not reach the guest's own exit.

use std::io;
use std::time::Duration;

use dosplus_bus::{FarPtr, Memory};
use dosplus_cpu::{Cpu, EngineError, Exception, Model};
use dosplus_extended::Fatal;

/// A failure of ours. What DOS refuses the guest is the guest's business, and never this.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The machine's settings, or the program's arguments, make no sense.
    #[error("{0}")]
    Usage(String),
    /// There is no such program.
    #[error("{0}: program not found; check its name, the current directory and the guest's PATH")]
    NotFound(String),
    /// The program is there, but cannot be started.
    #[error("cannot load {program}: {cause}")]
    #[non_exhaustive]
    Load {
        /// Its DOS path.
        program: String,
        /// What is wrong with it.
        cause: LoadError,
    },
    /// The time limit was reached.
    #[error("the time limit of {0:?} was reached; raise it if the program needs longer")]
    TimeLimit(Duration),
    /// The instruction limit was reached.
    #[error("the limit of {0} instructions was reached; raise it if the program needs more")]
    InstructionLimit(u64),
    /// The stop flag was raised.
    #[error("the run was stopped")]
    Stopped,
    /// The reader of standard output has gone.
    #[error("standard output was closed")]
    OutputClosed,
    /// The program waits for input that can never come.
    #[error("the program waits for input, but there is no more; give it some on standard input")]
    NoInput,
    /// The program ran an instruction that the 80186 lacks, and has no INT 6 handler.
    #[error(
        "the instruction at {at} ({}) is not an 80186's: the program needs a 286 or 386, or has \
         crashed; try --cpu 386",
        hex(bytes)
    )]
    #[non_exhaustive]
    InvalidInstruction {
        /// Where it is.
        at: FarPtr,
        /// The bytes there.
        bytes: [u8; 6],
    },
    /// The guest has left the system unable to go on.
    #[error("{0}")]
    Crashed(String),
    /// A 386 has met an exception that nothing handles, or code that needs ring 0. The message
    /// has several lines.
    #[error(transparent)]
    Fatal(Fatal),
    /// Something that the guest wrote or needed to read could not be carried.
    #[error("{what}: {cause}")]
    #[non_exhaustive]
    Io {
        /// The stream or file.
        what: String,
        /// What the host said.
        cause: io::Error,
    },
    /// An earlier run on this machine did not reach its end, and has left its program in memory.
    #[error("an earlier run on this machine failed; build a new machine")]
    EarlierFailure,
    /// The engine itself failed.
    #[error(transparent)]
    Engine(#[from] EngineError),
}

impl Error {
    /// For the instruction at CS:IP, which the processor lacks.
    pub(crate) fn invalid_instruction(cpu: &Cpu, memory: &Memory) -> Self {
        let (at, exception) = (cpu.pc(), Exception::new(Exception::INVALID_OPCODE, 0));
        let bytes = memory.read_array(at);
        match cpu.model() {
            Model::I80186 => Self::InvalidInstruction { at, bytes },
            _ => Self::Fatal(Fatal::unhandled(exception, cpu, memory)),
        }
    }

    /// The status with which a command should exit: 2 for bad usage, 124 for a limit, 126 for a
    /// file that cannot be loaded, 127 for one not found, and otherwise 125.
    pub fn exit_status(&self) -> u8 {
        match self {
            Self::Usage(_) => 2,
            Self::TimeLimit(_) | Self::InstructionLimit(_) => 124,
            Self::Load { .. } => 126,
            Self::NotFound(_) => 127,
            _ => 125,
        }
    }
}

fn hex(bytes: &[u8]) -> String {
    let pairs: Vec<_> = bytes.iter().map(|byte| format!("{byte:02X}")).collect();
    pairs.join(" ")
}

/// What is wrong with a program's file.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum LoadError {
    /// It has no bytes.
    #[error("the file is empty; build or copy it again")]
    Empty,
    /// Its header contradicts itself or the file.
    #[error("the file is damaged ({0}); build or copy it again")]
    Damaged(&'static str),
    /// It is not a DOS program, but the kind of file named.
    #[error("it is {0}, not a DOS program; look for a DOS build of it")]
    Foreign(&'static str),
    /// It has no EXE header, and is too long for a COM file.
    #[error("it has no EXE header and is too large for a COM file; check that it is a program")]
    TooLarge,
    /// It needs more memory than is free.
    #[error("it needs {} KiB of memory and {} KiB are free", needed.div_ceil(1024), free / 1024)]
    #[non_exhaustive]
    OutOfMemory {
        /// The bytes that it needs.
        needed: u32,
        /// The bytes in the largest free block.
        free: u32,
    },
    /// DOS could not read it or make a process of it, for the reason given.
    #[error("{0}")]
    Refused(String),
}
