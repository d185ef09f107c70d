//! Says so when the JIT has to interpret, since the run is then many times slower.

use std::sync::Once;

use dosplus_bus::{Memory, Ports};
use dosplus_cpu::internals::System;
use dosplus_cpu::{Cpu, Engine, EngineError, Exit, Stats};
use dosplus_jit::Jit;

use crate::output::say;

/// On any other host there is no JIT to fall back from.
const HOST_HAS_JIT: bool = cfg!(all(target_os = "linux", target_arch = "x86_64"));

/// Once is enough for all the engines of a batch.
static NOTICE: Once = Once::new();

pub(crate) struct Announced(pub(crate) Jit);

impl Announced {
    /// Not from `run`, which every system call passes through.
    fn announce(&self) {
        if HOST_HAS_JIT && let Some(cause) = self.0.host_error() {
            NOTICE.call_once(|| {
                say(format!(
                    "interpreting, which is slower, as the JIT cannot start: {cause}; \
                     lift that limit, or choose --engine interp"
                ));
            });
        }
    }
}

impl Engine for Announced {
    fn run(
        &mut self,
        cpu: &mut Cpu,
        memory: &mut Memory,
        ports: &mut dyn Ports,
        budget: u64,
    ) -> Result<Exit, EngineError> {
        self.0.run(cpu, memory, ports, budget)
    }

    fn run_system(&mut self, system: &mut dyn System) -> Result<Exit, EngineError> {
        self.0.run_system(system)
    }

    fn finish(&mut self, cpu: &Cpu, memory: &Memory) -> Result<(), EngineError> {
        self.announce();
        self.0.finish(cpu, memory)
    }

    fn enter_program(&mut self, identity: u64) {
        self.announce();
        self.0.enter_program(identity);
    }

    fn flush(&mut self) {
        self.0.flush();
    }

    fn stats(&self) -> Stats {
        self.0.stats()
    }
}
