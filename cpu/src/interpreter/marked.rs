//! Running in a memory with ROM, devices or a debugger's marks: one instruction at a time.

use dosplus_bus::{Memory, Ports};

use super::{Stop, run_unmarked};
use crate::{Cpu, Exit, Sreg};

/// The instructions after which the run yields, since any of them may be a long string instruction.
const INSTRUCTIONS_PER_RUN: u64 = 1 << 12;

/// Does what [`super::run`] does.
#[inline(never)]
pub(super) fn run(
    cpu: &mut Cpu,
    memory: &mut Memory,
    ports: &mut dyn Ports,
    budget: u64,
    mut stop: Stop<'_>,
) -> Option<Exit> {
    for _ in 0..budget.min(INSTRUCTIONS_PER_RUN) {
        let here = (cpu.base(Sreg::Cs).plus(cpu.eip()), cpu.instructions);
        if memory.marks().breaks_at(memory.physical(here.0))
            && cpu.stopped_at.replace(here) != Some(here)
        {
            return Some(Exit::Breakpoint);
        }
        memory.begin_instruction();
        let exit = run_unmarked(
            cpu,
            memory,
            ports,
            1,
            stop.as_mut().map(|stop| &mut **stop as _),
        );
        match (exit, memory.end_instruction(ports, here.1)) {
            (Some(Exit::Budget | Exit::Yield) | None, (Some(at), _)) => {
                return Some(cpu.stop_for(Exit::Watchpoint, crate::Exception::watchpoint(at)));
            }
            (Some(Exit::Budget | Exit::Yield) | None, (_, true)) if ports.wants_stop() => {
                return Some(Exit::Device);
            }
            (Some(Exit::Budget), _) => {}
            _ => return exit,
        }
    }
    Some(if budget > INSTRUCTIONS_PER_RUN {
        Exit::Yield
    } else {
        Exit::Budget
    })
}
