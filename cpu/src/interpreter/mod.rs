//! The interpreter: the reference for what every instruction does, and the recompiler's cold tier.
//!
//! [`decode`] has one line for each opcode, which leads to a function in the module for its
//! subject. Those functions are methods of [`Core`], and all are inlined into one loop, so that
//! the fields of `Core` stay in host registers. What is long or rare is a free function instead.

mod arithmetic;
mod bcd;
mod control;
mod coprocessor;
mod decode;
mod muldiv;
mod operand;
mod ports;
pub(crate) mod repeat;
mod shift;
mod stack;
mod status;
mod string;
mod transfer;

use dosplus_bus::{FarPtr, Linear32, Memory, Ports};

use self::repeat::Repeat;
use self::status::Status;
use crate::{Cpu, Engine, EngineError, Exit, Flags, Seg};

/// The string iterations after which a run ends with [`Exit::Yield`].
pub const ITERATIONS_PER_RUN: u32 = 1 << 20;

/// The [`Engine`] that decodes each instruction every time. It runs anywhere.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Interpreter;

impl Interpreter {
    /// An interpreter.
    pub fn new() -> Self {
        Self
    }
}

impl Engine for Interpreter {
    fn run(
        &mut self,
        cpu: &mut Cpu,
        memory: &mut Memory,
        ports: &mut dyn Ports,
        budget: u64,
    ) -> Result<Exit, EngineError> {
        Ok(run(cpu, memory, ports, budget, None).unwrap_or(Exit::Budget))
    }
}

/// What an instruction asks of the loop that runs it.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Flow {
    /// Go on to the next instruction.
    Next,
    /// Go on at the new CS:IP.
    Jumped,
    /// POPF has set TF.
    Tracing,
    /// IRET has set TF.
    JumpedTracing,
    /// Hold interrupts back for one instruction.
    Shadow,
    /// Hold the single-step trap back too, since SS:SP may be half loaded.
    StackShadow,
    Halt,
    /// The coprocessor has raised its interrupt line.
    FpuError,
    /// The caller wants control at the target of a jump.
    Stop,
}

/// The processor while it runs. The copies of IP and the status flags in `cpu` are stale.
struct Core<'a> {
    cpu: &'a mut Cpu,
    memory: &'a mut Memory,
    ports: &'a mut dyn Ports,
    ip: u16,
    status: Status,
    /// The instructions that remain of this burst, the current one included.
    left: u64,
    /// The string iterations of this run.
    iterations: u32,
    /// Where the current instruction starts, with its prefixes.
    start: u16,
    /// The bytes at CS:IP, the first of them lowest.
    queue: u64,
    segment_prefix: Option<Seg>,
    repeat_prefix: Option<Repeat>,
}

/// Asked at the target of each jump whether to stop there.
type Stop<'a> = Option<&'a mut dyn FnMut(Linear32) -> bool>;

/// Runs at most `budget` instructions. Gives `None` if `stop` ended the run.
pub(crate) fn run(
    cpu: &mut Cpu,
    memory: &mut Memory,
    ports: &mut dyn Ports,
    mut budget: u64,
    mut stop: Stop<'_>,
) -> Option<Exit> {
    let mut iterations = 0;
    while budget > 0 {
        let tracing = cpu.flags.contains(Flags::TRAP);
        let before = cpu.instructions;
        let flow = match tracing {
            true => burst(cpu, memory, ports, 1, &mut iterations, &mut None),
            false => burst(cpu, memory, ports, budget, &mut iterations, &mut stop),
        };
        budget -= cpu.instructions.wrapping_sub(before);

        let trapped = tracing && !matches!(flow, Flow::StackShadow | Flow::Halt);
        if trapped {
            cpu.interrupt(memory, control::SINGLE_STEP);
        }
        cpu.interrupt_shadow = !trapped && matches!(flow, Flow::Shadow | Flow::StackShadow);
        match flow {
            Flow::Halt => return Some(Exit::Halt),
            Flow::FpuError => return Some(Exit::FpuError),
            _ if iterations >= ITERATIONS_PER_RUN => return Some(Exit::Yield),
            Flow::Stop => return None,
            _ => {}
        }
        let jumped = trapped || flow == Flow::JumpedTracing;
        if jumped && stop.as_mut().is_some_and(|stop| stop(cpu.pc().into())) {
            return None;
        }
    }
    Some(Exit::Budget)
}

/// Runs from one to `limit` instructions, until one needs more than a step to the next.
#[inline(never)]
fn burst(
    cpu: &mut Cpu,
    memory: &mut Memory,
    ports: &mut dyn Ports,
    limit: u64,
    iterations: &mut u32,
    stop: &mut Stop<'_>,
) -> Flow {
    // Counted in advance, which spares the loop a second counter.
    cpu.instructions = cpu.instructions.wrapping_add(limit);
    let mut core = Core {
        ip: cpu.ip,
        status: Status::from_flags(cpu.flags),
        left: limit,
        iterations: *iterations,
        start: 0,
        queue: 0,
        segment_prefix: None,
        repeat_prefix: None,
        cpu,
        memory,
        ports,
    };
    let flow = loop {
        let flow = core.execute();
        core.left -= 1;
        match flow {
            Flow::Jumped if stop.as_mut().is_some_and(|stop| stop(core.pc().into())) => {
                break Flow::Stop;
            }
            Flow::Next | Flow::Jumped if core.left > 0 => {}
            _ => break flow,
        }
    };
    *iterations = core.iterations;
    core.cpu.instructions = core.instructions();
    core.cpu.ip = core.ip;
    core.cpu.flags = core.flags();
    flow
}

impl Core<'_> {
    #[inline(always)]
    fn pc(&self) -> FarPtr {
        FarPtr::new(self.cpu.cs(), self.ip)
    }

    #[inline(always)]
    fn flags(&self) -> Flags {
        self.status.merged_into(self.cpu.flags)
    }

    #[inline(always)]
    fn set_flags(&mut self, flags: Flags) {
        self.cpu.flags = flags;
        self.status = Status::from_flags(flags);
    }

    /// The instructions completed so far.
    #[inline(always)]
    fn instructions(&self) -> u64 {
        self.cpu.instructions.wrapping_sub(self.left)
    }

    /// Accounts for time that the instruction count does not show.
    #[inline(always)]
    fn spend(&mut self, iterations: u32) -> Flow {
        self.iterations += iterations;
        if self.iterations >= ITERATIONS_PER_RUN {
            self.yield_soon();
        }
        Flow::Next
    }

    /// Makes the current instruction the last of this run.
    #[inline(always)]
    fn yield_soon(&mut self) {
        self.iterations = ITERATIONS_PER_RUN;
        self.cpu.instructions = self.instructions().wrapping_add(1);
        self.left = 1;
    }
}
