//! What one machine can hand on to the next.

use std::io;

use dosplus_bus::{Linear, Linear32, Memory};
use dosplus_cpu::{Engine, Interpreter};

use crate::Error;

/// The engine and memory of a machine that has ended, from [`Machine::into_spares`].
///
/// A machine built on them with [`Builder::spares`] behaves as a new one does, and starts sooner.
/// A JIT translates the programs that the two share only once, and threads that run many machines
/// do not hold each other up by mapping and unmapping memory. The engine's counters go on,
/// and it is not [flushed](Engine::flush) after each run: a JIT stores its work when it is dropped.
///
/// [`Machine::into_spares`]: crate::Machine::into_spares
/// [`Builder::spares`]: crate::Builder::spares
pub struct Spares {
    pub(super) engine: Box<dyn Engine>,
    pub(super) memory: Option<Memory>,
}

impl Spares {
    /// The engine, and memory of this capacity that is all zeros.
    pub(super) fn into_parts(self, capacity: u32) -> Result<(Box<dyn Engine>, Memory), Error> {
        let memory = match self.memory.filter(|memory| memory.capacity() == capacity) {
            Some(memory) => wiped(memory),
            None if capacity == Memory::EXTENDED_START => Ok(Memory::new()),
            None => Memory::with_capacity(capacity),
        };
        let memory = memory.map_err(|cause| Error::Io {
            what: "cannot reserve so much extended memory".into(),
            cause,
        })?;
        Ok((self.engine, memory))
    }
}

fn wiped(mut memory: Memory) -> io::Result<Memory> {
    if memory.capacity() > Memory::EXTENDED_START {
        let high_memory = vec![0; Memory::EXTENDED_START as usize - Memory::SIZE];
        memory.resize(Memory::EXTENDED_START)?;
        memory.set_a20(true)?;
        let cleared = memory.store_bytes(Linear32(Memory::SIZE as u32), &high_memory);
        cleared.map_err(io::Error::other)?;
        memory.set_a20(false)?;
    }
    memory.fill(Linear::new(0), Memory::SIZE, 0);
    Ok(memory)
}

impl Default for Spares {
    /// The interpreter, and no memory yet.
    fn default() -> Self {
        Self {
            engine: Box::new(Interpreter::new()),
            memory: None,
        }
    }
}
