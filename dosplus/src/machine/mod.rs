//! [`Machine`], which ties the kernel, DOS and the BIOS to an engine.

mod background;
mod builder;
mod calls;
mod coprocessor;
mod embedding;
mod extended;
mod launch;
mod layers;
mod run;
mod spares;
mod wants_386;

use std::fmt;
use std::path::{Path, PathBuf};

use dosplus_bdos::CodePage;
use dosplus_bdos::calls::Bdos;
use dosplus_bdos::console::{Frame, Key};
use dosplus_bdos::kernel::Kernel;
use dosplus_bdos::traps::Traps;
use dosplus_bdos::volume::Obstacle;
use dosplus_bios::Bios;
use dosplus_bus::Memory;
use dosplus_cpu::{Cpu, Engine, Model, Stats};
use dosplus_extended::MemoryManager;

pub use builder::Builder;
pub use embedding::Progress;
use embedding::{Hook, Stage};
use layers::Layer;
pub use spares::Spares;

use crate::control::Control;
use crate::dos::Dos;
use crate::shell::Shells;
use crate::{DosVersion, Error, System};

/// A computer running DOS Plus.
///
/// It can run several programs in turn, which see each other's files, current directories and
/// resident code. After a program has been started and has failed, the machine can be
/// looked into, but a further run gives [`Error::EarlierFailure`].
pub struct Machine {
    cpu: Cpu,
    memory: Memory,
    engine: Box<dyn Engine>,
    traps: Traps<Layer>,
    control: Control,
    kernel: Kernel,
    bios: Bios,
    bdos: Bdos,
    dos: Dos,
    shells: Shells,
    manager: Option<Box<MemoryManager>>,
    hooks: Vec<Hook>,
    has_lent_memory: bool,
    /// It was built on [`Spares`], so the engine is not flushed after each run.
    is_one_of_many: bool,
    stage: Stage,
    /// The instruction count at which a slice that was cut short by a pause ends.
    rest_of_slice: Option<u64>,
    unfollowed_link: Option<PathBuf>,
}

/// What the builder chose, with its defaults filled in.
#[derive(Clone, Copy)]
struct Settings {
    system: System,
    version: DosVersion,
    memory_kib: u16,
    fpu: bool,
    cpu: Model,
    extended_mib: u32,
    ems_mib: u32,
}

/// How a program ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Outcome {
    /// Its exit code.
    pub code: u8,
}

impl Machine {
    /// A builder with the default settings and no drives.
    pub fn builder() -> Builder {
        Builder::default()
    }

    /// Runs a program to its end. `program` is a DOS path, or a name to find in the current
    /// directory and along PATH, with or without its extension. `arguments` is the rest of the
    /// command line, to which the usual leading space is added.
    ///
    /// However the run ends, all that the guest wrote has reached its volumes and its console.
    pub fn run(&mut self, program: &str, arguments: &str) -> Result<Outcome, Error> {
        self.start(program, arguments)?;
        self.run_to_end()
    }

    /// Runs the built-in command interpreter, on one line or else on standard input.
    pub fn run_shell(&mut self, line: Option<&str>) -> Result<Outcome, Error> {
        self.start_shell(line)?;
        self.run_to_end()
    }

    /// Scripts keystrokes. Each is typed when a program waits for one, and standard input is the
    /// keyboard from now on: what it holds follows the last of the keys. With
    /// [`InputMode::Bytes`](crate::console::InputMode::Bytes) it stays a file.
    pub fn type_keys(&mut self, keys: impl IntoIterator<Item = Key>) {
        let keys: Vec<_> = keys.into_iter().collect();
        if !keys.is_empty() {
            self.kernel.expect_keys();
        }
        self.with_bios(|pc| pc.type_keys(keys));
    }

    /// What is on the guest's screen.
    pub fn screen(&self) -> Frame {
        self.bios.screen(&self.memory)
    }

    /// The instructions executed so far.
    pub fn instructions(&self) -> u64 {
        self.cpu.instructions
    }

    /// The engine's counters so far.
    pub fn engine_stats(&self) -> Stats {
        self.engine.stats()
    }

    /// Ends the machine, and keeps what can speed up the next.
    pub fn into_spares(self) -> Spares {
        Spares {
            engine: self.engine,
            // An embedder may have left breakpoints or ROM in it.
            memory: Some(self.memory).filter(|_| !self.has_lent_memory && self.hooks.is_empty()),
        }
    }

    /// Whether input is left unread that a poll was told is not there, since it seemed to be emptying
    /// the keyboard or the input was long silent. If the program was a filter after all, it needs
    /// [`Builder::input_mode`].
    pub fn has_withheld_input(&mut self) -> bool {
        self.kernel.console.has_withheld_input()
    }

    /// The last system call that the guest made and we do not implement, such as
    /// `INT 21h AX=7305h`. The usual probes for later systems are left out, and so are the calls
    /// of earlier programs. It matters only if the run failed.
    pub fn unimplemented_call(&self) -> Option<String> {
        self.dos
            .unimplemented
            .map(|(vector, ax)| format!("INT {vector:02X}h AX={ax:04X}h"))
    }

    /// A symbolic link that the last run met and did not follow, because it is absolute or leads
    /// out of its drive. To the guest it was a missing file, which matters only if the run failed.
    pub fn unfollowed_link(&self) -> Option<&Path> {
        self.unfollowed_link.as_deref()
    }

    /// Fails if the host has run short, since nothing that the guest then found can be trusted.
    fn check_obstacles(&mut self) -> Result<(), Error> {
        let obstacles = self.kernel.drives.take_obstacles();
        self.unfollowed_link = obstacles.iter().find_map(|obstacle| match obstacle {
            Obstacle::Link(link) => Some(link.clone()),
            _ => None,
        });
        if !obstacles.contains(&Obstacle::OutOfDescriptors) {
            return Ok(());
        }
        Err(Error::Io {
            what: "cannot open a file".into(),
            cause: std::io::Error::other(
                "the host is out of file descriptors; raise the limit with ulimit -n",
            ),
        })
    }
}

impl fmt::Debug for Machine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Machine")
            .field("cpu", &self.cpu)
            .finish_non_exhaustive()
    }
}

/// The user's text in the guest's code page.
fn encode(text: &str, page: CodePage) -> Result<Vec<u8>, Error> {
    let missing = |character| {
        let number = page.number();
        Error::Usage(format!(
            "code page {number} has no {character:?} for {text:?}; choose another"
        ))
    };
    page.encode_text(text).map_err(missing)
}
