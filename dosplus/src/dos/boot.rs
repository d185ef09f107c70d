//! Starting DOS: its tables, the arena and the first process.

use dosplus_bdos::kernel::{Arena, DosError, FileNo, Handle, Psp};
use dosplus_bdos::traps::vector_address;
use dosplus_bus::{FarPtr, Memory};
use dosplus_cpu::{Flags, Reg16, Seg};

use super::environment::{self, Environment};
use super::{Call, process, tables};
use crate::Error;

/// Room for programs that add to the master environment.
const SPARE_ENVIRONMENT: usize = 256;

const JMP_FAR: u8 = 0xEA;

/// The first process is a prefix and a little stack.
const ROOT_PARAGRAPHS: u16 = Psp::PARAGRAPHS + 0x10;

pub(crate) fn install(
    call: &mut Call,
    memory_kib: u16,
    variables: &[(Vec<u8>, Vec<u8>)],
) -> Result<(), Error> {
    call.memory.write_u8(process::CALL_5_ENTRY, JMP_FAR);
    call.memory
        .write_far(process::CALL_5_ENTRY.plus(1), call.dos.stubs.call_5);

    tables::install(call.memory);
    let end = memory_kib * (1024 / 16);
    call.kernel.arena = Arena::new(call.memory, tables::ARENA, end);

    let environment = master_environment(call, variables).to_bytes();
    if environment.len() >= environment::LARGEST || make_root(call, &environment).is_err() {
        return Err(Error::Usage(
            "the environment is larger than DOS's limit of 32 KiB".into(),
        ));
    }
    Ok(())
}

fn master_environment(call: &Call, variables: &[(Vec<u8>, Vec<u8>)]) -> Environment {
    let root = [call.kernel.drives.current().letter(), b':', b'\\'];
    let mut environment = Environment::default();
    environment.set(b"COMSPEC", &[&root[..], b"COMMAND.COM"].concat());
    environment.set(b"PATH", &root);
    if call.is_master512() {
        environment.set(b"OS", b"DOSPLUS");
        environment.set(b"VER", b"2.1");
    }
    for (name, value) in variables {
        environment.set(name, value);
    }
    environment
}

/// Makes the process that stands where COMMAND.COM would. It is its own parent, by which programs
/// know it, and it never runs an instruction.
fn make_root(call: &mut Call, environment: &[u8]) -> Result<(), DosError> {
    let (arena, memory) = (&call.kernel.arena, &mut call.memory);
    let root = Psp(tables::ARENA + 1);
    let block = arena.allocate(memory, ROOT_PARAGRAPHS, root.0)?;
    block.set_name(memory, b"COMMAND");
    let size = (environment.len() + SPARE_ENVIRONMENT).div_ceil(16) as u16;
    let segment = arena.allocate(memory, size, root.0)?.segment;
    memory.write_bytes(FarPtr::new(segment, 0), environment);

    call.kernel.process.current = root;
    call.kernel.process.dta = root.field(Psp::TAIL);
    process::write_psp(call, root, block.end(), segment);
    route_commands_through(call.memory, root);
    call.cpu
        .set_far(Seg::Ss, Reg16::Sp, root.field(ROOT_PARAGRAPHS * 16));
    call.cpu.flags = Flags::INTERRUPT;
    let mut standard = (0..).map(Handle).zip(FileNo::STANDARD);
    standard.try_for_each(|(handle, file)| root.set_file(call.memory, handle, Some(file)))
}

/// Puts a jump in the first process's prefix and points INT 2Eh at it. Programs that set a variable
/// for a batch file find the master environment through that vector's segment.
fn route_commands_through(memory: &mut Memory, root: Psp) {
    const COMMAND: u8 = 0x2E;
    const UNUSED: u16 = 0x55;

    let (vector, jump) = (vector_address(COMMAND), root.field(UNUSED));
    memory.write_u8(jump, JMP_FAR);
    memory.write_far(jump.plus(1), memory.read_far(vector));
    memory.write_far(vector, jump);
}
