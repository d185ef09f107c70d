//! The interpreter: the reference for what every instruction does, and the recompiler's cold tier.
//!
//! [`decode`] has one line for each opcode, which leads to a function in the module for its
//! subject. Those functions are methods of [`Core`], generic over the processor and the operand
//! size. For the 80186 all are inlined into one loop, so that the fields of `Core` stay in host
//! registers, and what is long or rare is a free function. The 386 has too much state for that,
//! and calls a function for each opcode.
//!
//! An instruction that faults must leave no trace, so that it can run again. The loop puts ESP and
//! the status flags back; every other register is written only after the last access to memory.

mod arithmetic;
mod bcd;
mod bits;
mod control;
mod coprocessor;
mod decode;
mod fetch;
mod interrupt;
mod marked;
mod muldiv;
mod operand;
mod ports;
mod prefix;
mod processor;
pub(crate) mod repeat;
mod shift;
mod stack;
mod status;
mod string;
mod system;
mod transfer;
mod width;

use std::cell::Cell;
use std::marker::PhantomData;

use dosplus_bus::{FarPtr, Linear32, Memory, Ports};

use self::fetch::{CodeSegment, Prefetched};
use self::processor::{I80186, I80386, Processor};
use self::repeat::Repeat;
use self::status::Status;
use crate::{Cpu, Engine, EngineError, Exception, Exit, Flags, Model, Sreg};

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
    /// That was only a prefix.
    Prefix,
    /// Go on to the next instruction.
    Next,
    /// Go on at the new CS:IP.
    Jumped,
    /// POPF has set TF.
    Tracing,
    /// IRET has set TF.
    JumpedTracing,
    /// A 386 has entered a handler, and so cleared TF before the trap was due.
    JumpedUntraced,
    /// Hold interrupts back for one instruction.
    Shadow,
    /// Hold the single-step trap back too, since SS:SP may be half loaded.
    StackShadow,
    Halt,
    /// The coprocessor has raised its interrupt line.
    FpuError,
    /// A device wants the run to end.
    Device,
    /// The caller must serve the interrupt whose vector is in [`Core::raised`].
    Interrupt,
    /// The caller must handle [`Core::raised`].
    Exception,
    /// The caller wants control at the target of a jump.
    Stop,
}

/// The instruction cannot go on, and [`Core::raised`] says why.
struct Fault;

type Fallible<T> = Result<T, Fault>;
type Step = Fallible<Flow>;

/// The processor while it runs. The copies of IP and the status flags in `cpu` are stale.
struct Core<'a, P> {
    cpu: &'a mut Cpu,
    memory: &'a mut Memory,
    ports: &'a mut dyn Ports,
    ip: u32,
    status: Status,
    /// The instructions that remain of this burst, the current one included.
    left: u64,
    /// The string iterations of this run.
    iterations: u32,
    /// Where the current instruction starts, with its prefixes.
    start: u32,
    /// An 80186's bytes at CS:IP, the first of them lowest.
    queue: u64,
    segment_prefix: Option<Sreg>,
    repeat_prefix: Option<Repeat>,
    raised: Cell<Exception>,
    // Only a 386 uses the rest.
    code: CodeSegment,
    prefetched: Prefetched,
    wide_operand: bool,
    wide_address: bool,
    processor: PhantomData<P>,
}

/// Asked at the target of each jump whether to stop there.
type Stop<'a> = Option<&'a mut dyn FnMut(Linear32) -> bool>;

/// Runs at most `budget` instructions. Gives `None` if `stop` ended the run.
#[inline]
pub(crate) fn run(
    cpu: &mut Cpu,
    memory: &mut Memory,
    ports: &mut dyn Ports,
    budget: u64,
    stop: Stop<'_>,
) -> Option<Exit> {
    match memory.marks().is_empty() {
        true => run_unmarked(cpu, memory, ports, budget, stop),
        false => marked::run(cpu, memory, ports, budget, stop),
    }
}

#[inline]
fn run_unmarked(
    cpu: &mut Cpu,
    memory: &mut Memory,
    ports: &mut dyn Ports,
    budget: u64,
    stop: Stop<'_>,
) -> Option<Exit> {
    match cpu.model() {
        Model::I80186 => run_80186(cpu, memory, ports, budget, stop),
        Model::I80386 => run_80386(cpu, memory, ports, budget, stop),
    }
}

// Not generic, so that no other crate compiles the interpreter again.
#[inline(never)]
fn run_80186(
    cpu: &mut Cpu,
    memory: &mut Memory,
    ports: &mut dyn Ports,
    budget: u64,
    stop: Stop<'_>,
) -> Option<Exit> {
    run_as::<I80186>(cpu, memory, ports, budget, stop)
}

#[inline(never)]
fn run_80386(
    cpu: &mut Cpu,
    memory: &mut Memory,
    ports: &mut dyn Ports,
    budget: u64,
    stop: Stop<'_>,
) -> Option<Exit> {
    run_as::<I80386>(cpu, memory, ports, budget, stop)
}

#[inline(always)]
fn run_as<P: Processor>(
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
        let (flow, raised) = match tracing {
            true => burst::<P>(cpu, memory, ports, 1, &mut iterations, &mut None),
            false => burst::<P>(cpu, memory, ports, budget, &mut iterations, &mut stop),
        };
        budget -= cpu.instructions.wrapping_sub(before);

        let trapped = tracing
            && !matches!(
                flow,
                Flow::StackShadow
                    | Flow::Halt
                    | Flow::JumpedUntraced
                    | Flow::Interrupt
                    | Flow::Exception
            );
        if trapped && !cpu.is_protected() {
            cpu.interrupt(memory, Exception::DEBUG);
        }
        cpu.interrupt_shadow = !trapped && matches!(flow, Flow::Shadow | Flow::StackShadow);
        match flow {
            Flow::Halt => return Some(Exit::Halt),
            Flow::FpuError => return Some(Exit::FpuError),
            Flow::Interrupt => return Some(cpu.stop_for(Exit::Interrupt, raised)),
            Flow::Exception => return Some(cpu.stop_for(Exit::Exception, raised)),
            _ if trapped && cpu.is_protected() => {
                return Some(cpu.stop_for(Exit::Exception, Exception::new(Exception::DEBUG, 0)));
            }
            Flow::Device => return Some(Exit::Device),
            _ if iterations >= ITERATIONS_PER_RUN => return Some(Exit::Yield),
            Flow::Stop => return None,
            _ => {}
        }
        let jumped = trapped || matches!(flow, Flow::JumpedTracing | Flow::JumpedUntraced);
        if jumped
            && stop
                .as_mut()
                .is_some_and(|stop| stop(cpu.base(Sreg::Cs).plus(cpu.eip())))
        {
            return None;
        }
    }
    Some(Exit::Budget)
}

/// Runs from one to `limit` instructions, until one needs more than a step to the next.
#[inline(never)]
fn burst<P: Processor>(
    cpu: &mut Cpu,
    memory: &mut Memory,
    ports: &mut dyn Ports,
    limit: u64,
    iterations: &mut u32,
    stop: &mut Stop<'_>,
) -> (Flow, Exception) {
    // Counted in advance, which spares the loop a second counter.
    cpu.instructions = cpu.instructions.wrapping_add(limit);
    let mut core = Core::<P> {
        ip: if P::IS_386 { cpu.eip() } else { cpu.ip.into() },
        status: Status::from_flags(cpu.flags),
        left: limit,
        iterations: *iterations,
        start: 0,
        queue: 0,
        segment_prefix: None,
        repeat_prefix: None,
        raised: Cell::new(Exception::GENERAL),
        code: CodeSegment::of(cpu),
        prefetched: Prefetched::default(),
        wide_operand: false,
        wide_address: false,
        processor: PhantomData,
        cpu,
        memory,
        ports,
    };
    let flow = loop {
        let flow = core.execute();
        core.left -= 1;
        match flow {
            Flow::Jumped if stop.as_mut().is_some_and(|stop| stop(core.pc())) => {
                break Flow::Stop;
            }
            Flow::Next | Flow::Jumped if core.left > 0 => {}
            _ => break flow,
        }
    };
    *iterations = core.iterations;
    core.cpu.instructions = core.instructions();
    core.cpu.flags = core.flags();
    if !P::IS_386 {
        core.cpu.ip = core.ip as u16;
        return (flow, Exception::GENERAL);
    }
    core.cpu.set_eip(core.ip);
    (flow, core.raised.get())
}

impl<P: Processor> Core<'_, P> {
    #[inline(always)]
    fn pc(&self) -> Linear32 {
        match P::IS_386 {
            true => self.code.base.plus(self.ip),
            false => FarPtr::new(self.cpu.cs(), self.ip as u16).into(),
        }
    }

    #[inline(always)]
    fn is_protected(&self) -> bool {
        P::IS_386 && self.cpu.is_protected()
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
    fn spend(&mut self, iterations: u32) {
        self.iterations += iterations;
        if self.iterations >= ITERATIONS_PER_RUN {
            self.yield_soon();
        }
    }

    /// Makes the current instruction the last of this run.
    #[inline(always)]
    fn yield_soon(&mut self) {
        self.iterations = ITERATIONS_PER_RUN;
        self.cpu.instructions = self.instructions().wrapping_add(1);
        self.left = 1;
    }
}
