//! Serves the guest's system calls from within the engine's run.

use dosplus_bdos::kernel::Abort;
use dosplus_cpu::internals::{System, Turn};
use dosplus_cpu::{Engine, Exit, Flags, Interpreter};

use super::Machine;
use super::layers::{Layer, Trap};
use crate::Error;

const SINGLE_STEP: u8 = 1;
const DOS: u8 = 0x21;

/// Why the engine must stop after a call.
enum Interruption {
    /// Background tasks will want the engine meanwhile.
    Wait(Trap),
    Failure(Error),
}

/// A machine whose engine is running.
struct Server<'a> {
    machine: &'a mut Machine,
    interruption: Option<Interruption>,
}

impl System for Server<'_> {
    #[inline(always)]
    fn turn(&mut self) -> Option<Turn<'_>> {
        let Machine {
            cpu,
            memory,
            bios,
            control,
            ..
        } = &mut *self.machine;
        let budget = control.slice_end.saturating_sub(cpu.instructions);
        let ports = bios.ports();
        (budget > 0).then_some(Turn {
            cpu,
            memory,
            ports,
            budget,
        })
    }

    fn serve(&mut self) -> Option<Turn<'_>> {
        let machine = &mut *self.machine;
        machine.kernel.time.instructions = machine.cpu.instructions;
        match machine.traps.before(machine.cpu.pc()) {
            // Nearly every call, which gets a copy with no dispatch.
            Some(trap)
                if trap.owner() == Layer::Dos(DOS)
                    && trap.vector() == Some(DOS)
                    && !machine.cpu.flags.contains(Flags::TRAP) =>
            {
                machine.cpu.iret(&machine.memory);
                machine.before_call(DOS);
                let result = machine.serve_dos(DOS);
                self.conclude(trap, result)?;
            }
            trap => self.serve_any(trap)?,
        }
        self.turn()
    }
}

impl Server<'_> {
    #[inline(never)]
    fn serve_any(&mut self, trap: Option<Trap>) -> Option<()> {
        let machine = &mut *self.machine;
        let Some(trap) = trap else {
            let result = machine.halted_elsewhere();
            return self.go_on(result);
        };
        let mut stepped_from = None;
        if let Some(vector) = trap.vector() {
            let is_traced = machine.cpu.flags.contains(Flags::TRAP);
            machine.cpu.iret(&machine.memory);
            stepped_from = is_traced.then(|| machine.cpu.pc());
            machine.before_call(vector);
        }
        let result = machine.serve(trap.owner());
        // A stub into which a debugger has traced is one step, which ends back in the caller.
        if result.is_ok() && stepped_from.is_some_and(|caller| caller == machine.cpu.pc()) {
            machine.cpu.interrupt(&mut machine.memory, SINGLE_STEP);
        }
        self.conclude(trap, result)
    }

    /// `None` if the engine must stop.
    #[inline(always)]
    fn conclude(&mut self, trap: Trap, result: Result<(), Abort>) -> Option<()> {
        let machine = &mut *self.machine;
        if result == Err(Abort::Wait) {
            self.interruption = Some(Interruption::Wait(trap));
            return None;
        }
        machine.after_call();
        let result = match result {
            Err(Abort::NoInput) => Err(Error::NoInput),
            _ if machine.kernel.console.failure.is_some() => machine.flush_console(),
            _ => (machine.control.limits).check_after_call(machine.cpu.instructions),
        };
        self.go_on(result)
    }

    #[inline(always)]
    fn go_on(&mut self, result: Result<(), Error>) -> Option<()> {
        result
            .map_err(|error| self.interruption = Some(Interruption::Failure(error)))
            .ok()
    }
}

/// An engine that is out of its machine, and goes back even if an embedder's handler panics.
struct Loan<'a> {
    engine: Box<dyn Engine>,
    server: Server<'a>,
}

impl Drop for Loan<'_> {
    fn drop(&mut self) {
        std::mem::swap(&mut self.server.machine.engine, &mut self.engine);
    }
}

impl Machine {
    /// Runs to the end of the slice, a call that must wait, or an exit other than a real-mode HLT.
    pub(super) fn run_and_serve(&mut self) -> Result<Exit, Error> {
        let mut loan = Loan {
            engine: std::mem::replace(&mut self.engine, Box::new(Interpreter::new())),
            server: Server {
                machine: self,
                interruption: None,
            },
        };
        let exit = loan.engine.run_system(&mut loan.server);
        let interruption = loan.server.interruption.take();
        drop(loan);
        match interruption {
            None => {}
            Some(Interruption::Wait(trap)) => self.wait_and_repeat(trap)?,
            Some(Interruption::Failure(error)) => return Err(error),
        }
        Ok(exit?)
    }
}
