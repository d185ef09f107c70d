//! The guest's side of a shell: its file, and how its process starts and ends.

use dosplus_bdos::kernel::{Abort, DosError, DosPath, Drives, Ending, Psp};
use dosplus_bdos::volume::Name;
use dosplus_bus::{FarPtr, Memory};
use dosplus_cpu::{Flags, Reg16, Seg};

use super::submit::Dialect;
use super::{Context, Frame, Next, Role, Shell, Shells, programs, utilities, variables};
use crate::Error;
use crate::dos::exec::{self, Command};
use crate::dos::{Call, launch, process, supplied, trace};

/// The interrupt through which a program has a command line run.
pub(crate) const VECTOR: u8 = 0x2E;

/// The ways into the shell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Entry {
    /// Where COMMAND.COM jumps to.
    Start,
    /// Where a utility's file jumps to.
    Utility,
    /// Where a shell's process sits.
    Resume,
    /// The stub of [`VECTOR`].
    CommandLine,
}

const FILE_NAME: Name = Name::from_bytes(*b"COMMAND COM");

/// A prefix, and a stack for the interrupts that come while the shell waits.
const PARAGRAPHS: u16 = Psp::PARAGRAPHS + 0x20;

const JUMP_LENGTH: usize = 5;

fn jump_to(FarPtr { segment, offset }: FarPtr) -> [u8; JUMP_LENGTH] {
    const JMP_FAR: u8 = 0xEA;

    let ([a, b], [c, d]) = (offset.to_le_bytes(), segment.to_le_bytes());
    [JMP_FAR, a, b, c, d]
}

impl Shells {
    /// Provides COMMAND.COM and the utilities. The one instruction of each is a jump to the host,
    /// and after it a utility has its number.
    pub(crate) fn new(drives: &mut Drives, mut register: impl FnMut(Entry) -> FarPtr) -> Self {
        let path = DosPath::root(drives.current()).join(FILE_NAME);
        let jump = jump_to(register(Entry::Utility));
        let utilities = (0..).zip(&utilities::ALL).map(|(number, utility)| {
            let name = Name::from_parts(utility.name.as_bytes(), supplied::EXTENSION);
            (name, [&jump[..], &[number]].concat())
        });
        drives.provide(path, &jump_to(register(Entry::Start)), utilities);
        Self {
            running: Vec::new(),
            resume: register(Entry::Resume),
        }
    }
}

impl Shell {
    fn context<'a>(&'a mut self, call: &'a mut Call) -> Context<'a> {
        Context {
            shell: self,
            kernel: call.kernel,
            memory: call.memory,
            switches: &mut call.dos.switches,
            system: call.dos.system,
            version: call.dos.version,
            limits: &call.control.limits,
        }
    }
}

/// Serves one of the shell's stubs.
pub(crate) fn enter(shells: &mut Shells, call: &mut Call, entry: Entry) -> Result<Next, Abort> {
    match entry {
        Entry::Start => start(shells, call),
        Entry::Utility => start_utility(shells, call),
        Entry::Resume => return resume(shells, call),
        Entry::CommandLine => {
            let handler = |call: &mut Call| {
                command_line(shells, call);
                Ok(())
            };
            trace::call(call, handler, "int_2Eh_command({si_path})")?
        }
    }
    Ok(Next::Continue)
}

/// Makes the first process a shell, which runs one line or else prompts for them.
pub(crate) fn launch(shells: &mut Shells, call: &mut Call, line: Option<Vec<u8>>) {
    let frames = vec![line.map_or(Frame::Prompt, Frame::Line)];
    let shell = Shell::new(call.kernel.process.current, Role::Outermost, frames);
    begin(shells, call, shell);
}

/// Makes the first process a shell that runs a batch file. Nothing in `tail` is an operator.
pub(crate) fn launch_batch(shells: &mut Shells, call: &mut Call, path: DosPath, tail: &[u8]) {
    let mut shell = Shell::new(call.kernel.process.current, Role::Outermost, Vec::new());
    let (mut context, name) = (shell.context(call), path.to_bytes());
    if let Err(fault) = context.start_batch(path.clone(), &name, tail, Dialect::of(&path)) {
        context.report(fault);
    }
    begin(shells, call, shell);
}

/// Makes the first process a shell, to run the lines that its program has submitted.
pub(crate) fn take_over(shells: &mut Shells, call: &mut Call) {
    let shell = Shell::new(
        call.kernel.process.current,
        Role::Outermost,
        vec![Frame::Program],
    );
    begin(shells, call, shell);
}

fn begin(shells: &mut Shells, call: &mut Call, shell: Shell) {
    shells.running.retain(|other| other.psp != shell.psp);
    shells.running.push(shell);
    call.cpu.flags = Flags::INTERRUPT;
    call.cpu.jump(shells.resume);
}

/// Makes a shell of the current process, which is COMMAND.COM just loaded.
fn start(shells: &mut Shells, call: &mut Call) {
    let psp = call.kernel.process.current;
    let frames = frames_for(&counted_line(call.memory, psp.field(Psp::TAIL)));
    adopt(shells, call, Role::Child, frames);
}

/// Makes a shell of the current process, which is a utility's file just loaded.
fn start_utility(shells: &mut Shells, call: &mut Call) {
    let psp = call.kernel.process.current;
    let number = (call.memory).read_u8(psp.field(Psp::PARAGRAPHS * 16 + JUMP_LENGTH as u16));
    let utility = &utilities::ALL[usize::from(number) % utilities::ALL.len()];
    let frame = Frame::Utility(utility, counted_line(call.memory, psp.field(Psp::TAIL)));
    adopt(shells, call, Role::Utility(utility.failure), vec![frame]);
}

/// INT 2Eh: runs the counted line at DS:SI, with the master environment.
fn command_line(shells: &mut Shells, call: &mut Call) {
    let line = counted_line(call.memory, call.cpu.far(Seg::Ds, Reg16::Si));
    let path = DosPath::root(call.kernel.drives.current()).join(FILE_NAME);
    let mut command = Command::new(path, b"", call.kernel.drives.code_page);
    command.environment = first_process(call).environment(call.memory);
    call.cpu.set_ax(0);
    match exec::create_process(call, &command, PARAGRAPHS.into(), PARAGRAPHS.into()) {
        Ok(_) => adopt(shells, call, Role::Borrowed, vec![Frame::Line(line)]),
        Err(_) => call.cpu.set_ax(0xFFFF),
    }
}

/// Takes one step of the shell whose process is the current one.
fn resume(shells: &mut Shells, call: &mut Call) -> Result<Next, Abort> {
    let psp = call.kernel.process.current;
    // Any shells above it were ended by force, as a debugger ends its child.
    let found = std::iter::from_fn(|| shells.running.pop()).find(|shell| shell.psp == psp);
    let Some(mut shell) = found else {
        let message = "a program has jumped into the command interpreter".into();
        call.control.fail(Error::Crashed(message));
        return Ok(Next::Continue);
    };
    call.cpu.jump(shells.resume);
    call.control.end_slice();
    let next = match shell.frames.last() {
        Some(Frame::Program) => Next::ReleaseScreen,
        _ => Next::Continue,
    };
    let reply = shell.context(call).step();
    start_program(&mut shell, call);
    match shell.frames.is_empty() {
        true => leave(call, &mut shell),
        false => shells.running.push(shell),
    }
    reply.map(|()| next)
}

/// Starts the program that a step has asked for, if it has.
fn start_program(shell: &mut Shell, call: &mut Call) {
    if let Some(Frame::Start(command)) = shell
        .frames
        .pop_if(|frame| matches!(frame, Frame::Start(_)))
    {
        match launch::start(call, &command) {
            Ok(()) => shell.frames.push(Frame::Program),
            Err(cause) => shell
                .context(call)
                .report(programs::refusal(&command.path, cause)),
        }
    }
}

/// Makes a shell of a process that DOS has just made.
fn adopt(shells: &mut Shells, call: &mut Call, role: Role, frames: Vec<Frame>) {
    let psp = call.kernel.process.current;
    // If it cannot shrink, the programs that it runs will say that there is no memory.
    let _ = call
        .kernel
        .arena
        .resize(call.memory, psp.0, PARAGRAPHS, psp.0);
    call.cpu
        .set_far(Seg::Ss, Reg16::Sp, psp.field(PARAGRAPHS * 16));
    begin(shells, call, Shell::new(psp, role, frames));
}

fn leave(call: &mut Call, shell: &mut Shell) {
    let restored = shell.context(call).restore_console();
    if let Err(fault) = restored {
        shell.context(call).report(fault);
    }
    let code = shell.exit_code();
    if shell.role == Role::Outermost {
        return call.control.exit(code);
    }
    if shell.role == Role::Borrowed && hand_back_environment(call, shell.psp).is_err() {
        shell.context(call).report(variables::NO_ROOM);
    }
    match shell.role {
        Role::Utility(_) if shell.interrupted => process::end(call, 0, Ending::Break),
        _ => process::end(call, code, Ending::Normal),
    }
}

fn hand_back_environment(call: &mut Call, from: Psp) -> Result<(), DosError> {
    let (environment, master) = (variables::read(call.memory, from), first_process(call));
    match environment.0 == variables::read(call.memory, master).0 {
        true => Ok(()),
        false => variables::write(&call.kernel.arena, call.memory, master, &environment),
    }
}

/// The process that is its own parent.
fn first_process(call: &Call) -> Psp {
    /// A guest can tie the chain of parents into a ring.
    const MOST_ANCESTORS: usize = 4096;

    let parent = |&psp: &Psp| Some(psp.parent(call.memory)).filter(|&parent| parent != psp);
    let current = call.kernel.process.current;
    std::iter::successors(Some(current), parent)
        .take(MOST_ANCESTORS)
        .last()
        .unwrap_or(current)
}

/// The text after a length byte. It ends at a CR, which some callers count.
fn counted_line(memory: &Memory, at: FarPtr) -> Vec<u8> {
    let places = 1..=u16::from(memory.read_u8(at));
    let bytes = places.map(|index| memory.read_u8(at.plus(index)));
    bytes.take_while(|byte| !b"\r\0".contains(byte)).collect()
}

/// The work that COMMAND's tail asks for. All before `/C` or `/K` is of no use here.
fn frames_for(tail: &[u8]) -> Vec<Frame> {
    for index in 0..tail.len() {
        let (before, rest) = tail.split_at(index);
        let starts_word = before.last().is_none_or(u8::is_ascii_whitespace);
        let (letter, line) = match rest {
            [b'/', letter, line @ ..] => (letter, line),
            [b'-', letter, line @ ..] if starts_word => (letter, line),
            _ => continue,
        };
        match letter.to_ascii_uppercase() {
            b'C' => return vec![Frame::Line(line.to_vec())],
            b'K' => return vec![Frame::Prompt, Frame::Line(line.to_vec())],
            _ => {}
        }
    }
    vec![Frame::Prompt]
}
