//! EXEC: making a process of a program.

use dosplus_bdos::CodePage;
use dosplus_bdos::kernel::{Block, DosError, DosPath, Kernel, Psp, guest_bytes};
use dosplus_bdos::traps::vector_address;
use dosplus_bus::{FarPtr, Memory};
use dosplus_cpu::{Flags, Reg16, Seg};

use super::environment::Environment;
use super::interrupts::TERMINATE_ADDRESS;
use super::loader::{Entry, Program, Refusal};
use super::{Call, Reply, all_ones_if, cmd, parse, process};
use crate::LoadError;

/// The most characters in a command tail, which leaves room for its length and its CR.
pub(crate) const LONGEST_TAIL: usize = 126;

/// Room after the program's name, for programs that edit their environment where it is.
const SPARE_ENVIRONMENT: usize = 64;
/// The same for DOS Plus's own shell, which cannot move its environment to make it larger.
const SPARE_SHELL_ENVIRONMENT: usize = 512;

/// Offsets in EXEC's parameter block.
const BLOCK_TAIL: u16 = 0x02;
const BLOCK_FCBS: [u16; 2] = [0x06, 0x0A];
const BLOCK_STACK: u16 = 0x0E;
const BLOCK_ENTRY: u16 = 0x12;

/// A program, and what it is to be given.
pub(crate) struct Command {
    pub(crate) path: DosPath,
    /// The segment of the environment to copy, or 0 for the parent's.
    pub(crate) environment: u16,
    /// The length, the text and a CR. All is copied: Power C hides a pointer in it.
    pub(crate) tail: [u8; 128],
    pub(crate) fcbs: [[u8; 16]; 2],
}

impl Command {
    /// A command as a shell gives it, with the first two arguments parsed into the FCBs.
    pub(crate) fn new(path: DosPath, text: &[u8], page: CodePage) -> Self {
        let text = &text[..text.len().min(LONGEST_TAIL)];
        let mut tail = [0; 128];
        tail[0] = text.len() as u8;
        tail[1..=text.len()].copy_from_slice(text);
        tail[text.len() + 1] = b'\r';
        let fcbs = parse::default_fcbs(text, page);
        Self {
            path,
            environment: 0,
            tail,
            fcbs,
        }
    }

    /// The command as the child is to get it, with aliases for the long names that need them.
    fn passed(&self, kernel: &mut Kernel) -> Option<Self> {
        let text = self.tail.get(1..=usize::from(self.tail[0]))?;
        let is_text = !text.iter().any(|&byte| byte < b' ' && byte != b'\t');
        let passed = kernel.pass_arguments(if is_text { text } else { b"" });
        (is_text && passed != text && passed.len() <= LONGEST_TAIL).then(|| Self {
            environment: self.environment,
            ..Self::new(self.path.clone(), &passed, kernel.drives.code_page)
        })
    }

    fn from_parameter_block(call: &Call, path: DosPath) -> Self {
        let (memory, block) = (&call.memory, call.cpu.far(Seg::Es, Reg16::Bx));
        Self {
            path,
            environment: memory.read_u16(block),
            tail: memory.read_array(tail_address(call)),
            fcbs: BLOCK_FCBS.map(|offset| memory.read_array(memory.read_far(block.plus(offset)))),
        }
    }
}

pub(super) fn tail_address(call: &Call) -> FarPtr {
    call.memory
        .read_far(call.cpu.far(Seg::Es, Reg16::Bx).plus(BLOCK_TAIL))
}

/// 4Bh: runs a program, or loads it for a debugger or as an overlay.
pub(super) fn call(call: &mut Call) -> Reply {
    let subfunction = call.cpu.al();
    if subfunction == 5 && call.dos.version.major >= 5 {
        // A program that loads another by hand announces it. There is no SETVER table to apply.
        call.cpu.set_ax(0);
        return Ok(());
    }
    if !matches!(subfunction, 0 | 1 | 3) {
        return call.unknown_subfunction();
    }
    let path = call.existing_path_at(call.ds_dx())?;
    let path = super::supplied::for_exec(call.kernel, call.memory, path);
    let result = match subfunction {
        0 => start(call, &Command::from_parameter_block(call, path)),
        1 => load_for_debugger(call, &Command::from_parameter_block(call, path)),
        _ => load_overlay(call, &path),
    };
    Ok(result.map_err(DosError::from)?)
}

/// Starts a child. When it ends, the parent goes on from where the processor is now.
pub(crate) fn start(call: &mut Call, command: &Command) -> Result<(), Refusal> {
    call.dos.unimplemented = None;
    call.dos.dpmi_refused_at = None;
    let passed = command.passed(call.kernel);
    let command = passed.as_ref().unwrap_or(command);
    if cmd::is_cmd(&command.path) {
        return cmd::start(call, command);
    }
    let entry = load(call, command)?;
    let psp = call.kernel.process.current.0;
    // MS-DOS leaves these values, and small programs count on them. DOS Plus leaves zeros.
    let (ax, ip, sp) = (
        drive_validity(call, command),
        entry.code.offset,
        entry.stack.offset,
    );
    let registers = if call.is_master512() {
        [0; 8]
    } else {
        [ax, 0xFF, psp, 0, sp, 0x091C, ip, sp]
    };
    for (register, value) in dosplus_cpu::Reg32::ALL.into_iter().zip(registers) {
        call.cpu.set_reg32(register, u32::from(value));
    }
    call.cpu.set_ds(psp);
    call.cpu.set_es(psp);
    call.cpu.set_far(Seg::Ss, Reg16::Sp, entry.stack);
    call.cpu.jump(entry.code);
    call.cpu.flags = Flags::INTERRUPT;
    Ok(())
}

fn load_for_debugger(call: &mut Call, command: &Command) -> Result<(), Refusal> {
    let entry = match cmd::is_cmd(&command.path) {
        true => cmd::load(call, command)?,
        false => load(call, command)?,
    };
    let stack = entry.stack.plus(2u16.wrapping_neg());
    call.memory.write_u16(stack, drive_validity(call, command));
    let block = call.cpu.far(Seg::Es, Reg16::Bx);
    call.memory.write_far(block.plus(BLOCK_STACK), stack);
    call.memory.write_far(block.plus(BLOCK_ENTRY), entry.code);
    Ok(())
}

fn load_overlay(call: &mut Call, path: &DosPath) -> Result<(), Refusal> {
    let block = call.cpu.far(Seg::Es, Reg16::Bx);
    let [segment, relocation] = [0, 2].map(|offset| call.memory.read_u16(block.plus(offset)));
    Program::read(call, path)?.place(call.memory, segment, relocation);
    // Some programs test this instead of the carry.
    call.cpu.set_ax(0);
    Ok(())
}

/// AX on entry: each half is FFh if its FCB names a drive that is not there.
fn drive_validity(call: &Call, command: &Command) -> u16 {
    let invalid = |fcb: [u8; 16]| all_ones_if(call.kernel.drives.numbered(fcb[0]).is_err());
    u16::from_le_bytes(command.fcbs.map(invalid))
}

/// Puts a program in memory and makes it the current process.
fn load(call: &mut Call, command: &Command) -> Result<Entry, Refusal> {
    let program = Program::read(call, &command.path)?;
    let (least, most) = program.paragraphs(&call.dos.switches)?;
    let block = create_process(call, command, least, most)?;
    if is_dos_plus_shell(call, command) {
        make_environment_editable(call.memory, Psp(block.segment));
    }
    process::announce(call, program.fingerprint);
    Ok(program.load(call.memory, block))
}

fn is_dos_plus_shell(call: &Call, command: &Command) -> bool {
    let name = command.path.name();
    call.is_master512() && name.is_some_and(|name| name.as_bytes() == b"COMMAND COM")
}

/// DOS Plus's COMMAND.COM adds to its environment only under a header that starts with `m` or `z`.
/// The arena takes neither, so this header goes inside the environment's block.
fn make_environment_editable(memory: &mut Memory, psp: Psp) {
    let Some(outer) = Block::at(memory, psp.environment(memory)) else {
        return;
    };
    let inner = Block {
        segment: outer.segment + 1,
        size: outer.size - 1,
        ..outer
    };
    let header = FarPtr::new(outer.segment, 0);
    let strings = guest_bytes(memory, header, usize::from(inner.size) * 16).into_owned();
    memory.write_bytes(FarPtr::new(inner.segment, 0), &strings);
    inner.store(memory);
    memory.write_u8(header, b'z');
    memory.write_u16(psp.field(Psp::ENVIRONMENT), inner.segment);
}

/// Makes a child the current process, in a block of `least` to `most` paragraphs that starts with
/// its prefix. The processor is left as it is, and is what the child's end will bring back.
pub(crate) fn create_process(
    call: &mut Call,
    command: &Command,
    least: u32,
    most: u32,
) -> Result<Block, Refusal> {
    let environment = copy_environment(call, command)?;
    let block = allocate(call, least, most).inspect_err(|_| {
        Block {
            owner: 0,
            ..environment
        }
        .store(call.memory);
    })?;
    let psp = Psp(block.segment);
    for block in [environment, block] {
        Block {
            owner: psp.0,
            ..block
        }
        .store(call.memory);
    }
    block.set_name(
        call.memory,
        command.path.name().as_ref().map_or(&[], |name| name.stem()),
    );

    process::suspend(call);
    call.memory
        .write_far(vector_address(TERMINATE_ADDRESS), call.cpu.pc());
    process::write_psp(call, psp, block.end(), environment.segment);
    call.memory
        .write_bytes(psp.field(Psp::FIRST_FCB), command.fcbs.as_flattened());
    call.memory.write_bytes(psp.field(Psp::TAIL), &command.tail);
    call.kernel.inherit_handles(call.memory, psp);
    call.kernel.process.enter(psp);
    Ok(block)
}

fn allocate(call: &mut Call, least: u32, most: u32) -> Result<Block, Refusal> {
    let (arena, memory) = (&call.kernel.arena, &mut call.memory);
    let free = u32::from(arena.largest(memory)?);
    if least > free {
        return Err(LoadError::OutOfMemory {
            needed: least * 16,
            free: free * 16,
        }
        .into());
    }
    Ok(arena.allocate(
        memory,
        most.clamp(least, free) as u16,
        call.kernel.process.current.0,
    )?)
}

fn copy_environment(call: &mut Call, command: &Command) -> Result<Block, DosError> {
    let parent = call.kernel.process.current;
    let segment = match command.environment {
        0 => parent.environment(call.memory),
        segment => segment,
    };
    let mut bytes = Environment::read(call.memory, segment)?.to_bytes();
    if !call.is_master512() {
        bytes.extend(1u16.to_le_bytes());
        bytes.extend(command.path.to_bytes());
    }
    let spare = match is_dos_plus_shell(call, command) {
        true => SPARE_SHELL_ENVIRONMENT,
        false => SPARE_ENVIRONMENT,
    };
    bytes.resize((bytes.len() + spare).next_multiple_of(16), 0);
    let block = call
        .kernel
        .arena
        .allocate(call.memory, (bytes.len() / 16) as u16, parent.0)?;
    call.memory
        .write_bytes(FarPtr::new(block.segment, 0), &bytes);
    Ok(block)
}
