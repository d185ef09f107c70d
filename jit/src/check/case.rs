//! A record of everything that reached the engines from outside, and its replay.

use std::io;

use dosplus_bus::{Linear32, Memory};
use dosplus_cpu::{Cpu, EngineError};

use super::lockstep::{Checked, ExtraChecks, Lockstep};
use super::narrow::explain;
use super::ports::Playback;
use crate::options::Options;

/// All that is needed to repeat a checked run: no program, file or DOS.
///
/// It is saved and loaded as text, through [`Display`](std::fmt::Display) and
/// [`FromStr`](std::str::FromStr). It holds the guest's memory, and so its code and data.
#[derive(Clone, Debug, Default)]
pub struct Case {
    /// What happened, to a processor and memory that were zero.
    pub(crate) events: Vec<Event>,
}

/// One line of a [`Case`].
#[derive(Clone, Debug)]
pub(crate) enum Event {
    /// A new JIT takes over.
    Jit(Options),
    /// The caller brings another memory, of this capacity. If that is the same as the last one's,
    /// so is all else about it.
    Memory(u32),
    /// The caller moves the end of memory.
    Size(u32),
    /// The caller opens or closes the gate.
    A20(bool),
    /// The caller writes to memory.
    Write(Linear32, Vec<u8>),
    /// The caller sets the processor.
    Cpu(Box<Cpu>),
    /// The engines run, and read `inputs` from ports.
    Run { budget: u64, inputs: Vec<u8> },
}

impl Event {
    /// About how much memory it takes.
    pub(super) fn size(&self) -> usize {
        size_of::<Self>()
            + match self {
                Self::Cpu(_) => size_of::<Cpu>(),
                Self::Write(_, bytes) | Self::Run { inputs: bytes, .. } => bytes.capacity(),
                _ => 0,
            }
    }

    /// Does what the caller did, if this is something that the caller does.
    pub(crate) fn apply(&self, cpu: &mut Cpu, memory: &mut Memory) -> io::Result<()> {
        match *self {
            Self::Memory(capacity) if capacity == memory.capacity() => drop(memory.claim()),
            Self::Memory(capacity) => *memory = Memory::with_capacity(capacity)?,
            Self::Size(size) => memory.resize(size)?,
            Self::A20(open) => memory.set_a20(open)?,
            Self::Write(at, ref bytes) => {
                memory.store_bytes(at, bytes).map_err(io::Error::other)?
            }
            Self::Cpu(ref state) => cpu.clone_from(state),
            Self::Jit(_) | Self::Run { .. } => {}
        }
        Ok(())
    }
}

impl Case {
    /// Runs the case on both engines. If they still differ, the error is a
    /// [`Divergence`](super::Divergence).
    pub fn replay(&self) -> Result<(), EngineError> {
        (self.play(ExtraChecks::NONE)).map_err(|failure| explain(self.clone(), failure))
    }

    /// Whether a replay would diverge, without the cost of finding where.
    #[cfg(test)]
    pub(crate) fn diverges(&self) -> bool {
        matches!(
            self.play(ExtraChecks::NONE),
            Err(super::lockstep::Failure::Mismatch(_))
        )
    }

    pub(super) fn play(&self, extra: ExtraChecks) -> Checked<()> {
        let mut lockstep = Lockstep::new(Options::default(), None);
        lockstep.extra = extra;
        let (mut cpu, mut memory) = (Cpu::new(), Memory::new());
        for event in &self.events {
            match event {
                Event::Jit(options) => drop(lockstep.configure(*options)),
                Event::Run { budget, inputs } => {
                    lockstep.follow(&mut memory, &mut drop)?;
                    lockstep.run(&mut cpu, &mut memory, &mut Playback(inputs), *budget)?;
                }
                _ => event.apply(&mut cpu, &mut memory)?,
            }
        }
        lockstep.compare_all()
    }
}
