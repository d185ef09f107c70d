//! Functions 35h to 3Ah: CP/M's allocations, made in the arena that DOS uses.

use dosplus_bus::Memory;

use super::error::{Code, Stop};
use super::process::Process;
use super::{Call, Reply, error};
use crate::kernel::{Block, DosError};

/// The owner of memory that belongs to no process, as in DOS.
pub(super) const SYSTEM: u16 = 8;

/// The offset of the byte that follows a control block's segment and length, and its values.
const EXTENT: u16 = 4;
const RETAIN: u8 = 2;
const EVERYTHING: u8 = 0xFF;

fn extent(call: &Call) -> u8 {
    call.memory.read_u8(call.parameter().plus(EXTENT))
}

/// The caller's blocks.
fn held(call: &mut Call) -> Result<Vec<Block>, DosError> {
    let (owner, mut blocks) = (call.kernel.process.current.0, Vec::new());
    call.kernel.arena.walk(call.memory, |_, block| {
        blocks.extend((block.owner == owner).then_some(block));
    })?;
    Ok(blocks)
}

/// Gives a block to the caller, and says in its control block what it got.
fn grant(call: &mut Call, block: Block, segment: u16, length: u16) -> Reply {
    if extent(call) == RETAIN && !call.bdos.process.retained.contains(&block.segment) {
        call.bdos.process.retained.push(block.segment);
    }
    let (at, more) = (
        call.parameter(),
        call.kernel.arena.largest(call.memory)? > 0,
    );
    call.memory.write_u16(at, segment);
    call.memory.write_u16(at.plus(2), length);
    call.memory.write_u8(at.plus(EXTENT), more.into());
    Ok(0)
}

fn anywhere(call: &mut Call, length: u16) -> Reply {
    let block = call
        .kernel
        .arena
        .allocate(call.memory, length, call.kernel.process.current.0)?;
    grant(call, block, block.segment, length)
}

/// Takes from `least` to `most` paragraphs at a segment. Returns their block and their number.
///
/// Where the caller's own block reaches the segment it grows, since a control block for the new
/// part would overwrite the end of the old.
pub(super) fn claim(
    call: &mut Call,
    segment: u16,
    least: u16,
    most: u16,
    owner: u16,
) -> Result<(Block, u16), DosError> {
    let (mut start, mut limit) = (None, 0);
    call.kernel.arena.walk(call.memory, |_, block| {
        let reaches = (block.segment..=block.end()).contains(&segment);
        if reaches && [0, owner].contains(&block.owner) {
            (start, limit) = (Some(block), block.end());
        } else if start.is_some() && block.owner == 0 && block.segment == limit + 1 {
            limit = block.end();
        }
    })?;
    let mut block = start
        .filter(|_| limit - segment >= least)
        .ok_or(DosError::OutOfMemory)?;
    let length = most.min(limit - segment);
    if block.owner == 0 && block.segment < segment {
        block = block
            .split(call.memory, segment - block.segment - 1)
            .1
            .unwrap_or(block);
    }
    let size = segment + length - block.segment;
    if block.owner == 0 || size > block.size {
        call.kernel
            .arena
            .resize(call.memory, block.segment, size, owner)?;
    }
    Ok((block, length))
}

fn at_segment(call: &mut Call, exactly: bool) -> Reply {
    let [segment, most] = call.words();
    let least = if exactly { most } else { 1 };
    let (block, length) = claim(call, segment, least, most, call.kernel.process.current.0)?;
    grant(call, block, segment, length)
}

/// 35h: allocates up to a size.
pub(super) fn allocate_most(call: &mut Call) -> Reply {
    let [_, most] = call.words();
    match call.kernel.arena.largest(call.memory)? {
        0 => Err(Code::NoMemory.into()),
        largest => anywhere(call, most.min(largest)),
    }
}

/// 36h: allocates up to a size, at a segment.
pub(super) fn allocate_most_at(call: &mut Call) -> Reply {
    at_segment(call, false)
}

/// 37h: allocates exactly a size.
pub(super) fn allocate(call: &mut Call) -> Reply {
    let [_, length] = call.words();
    anywhere(call, length)
}

/// 38h: allocates exactly a size, at a segment.
pub(super) fn allocate_at(call: &mut Call) -> Reply {
    at_segment(call, true)
}

/// 39h: frees a block or its tail. CP/M-86's way of freeing everything works too, which DDT86 needs.
pub(super) fn free(call: &mut Call) -> Reply {
    if extent(call) == EVERYTHING {
        return free_allocations(call);
    }
    let [segment] = call.words();
    let holds =
        |block: &Block| block.segment == segment || (block.segment..block.end()).contains(&segment);
    let block = held(call)?.into_iter().find(holds).ok_or(Code::NotOwner)?;
    match segment - block.segment {
        0 => release(call, block)?,
        kept => drop(block.split(call.memory, kept)),
    }
    Ok(0)
}

/// 3Ah: frees all allocations. CP/M-86 has it, and DOS Plus 2.1 does not.
pub(super) fn free_all(call: &mut Call) -> Reply {
    match call.bdos.strict {
        true => error::illegal(call),
        false => free_allocations(call),
    }
}

/// Frees all that the caller holds but itself.
fn free_allocations(call: &mut Call) -> Reply {
    let psp = call.kernel.process.current;
    let mut own = call.bdos.process.image.clone().unwrap_or_default();
    own.extend([psp.0, psp.environment(call.memory)]);
    for block in held(call)? {
        if !own.contains(&block.segment) {
            release(call, block)?;
        }
    }
    Ok(0)
}

fn release(call: &mut Call, block: Block) -> Result<(), DosError> {
    call.bdos
        .process
        .retained
        .retain(|&segment| segment != block.segment);
    call.kernel.arena.free(call.memory, block.segment)
}

/// Marks all of the caller's memory to outlive it.
pub(super) fn retain_all(call: &mut Call) -> Result<(), Stop> {
    call.bdos.process.retained = held(call)?.iter().map(|block| block.segment).collect();
    Ok(())
}

/// Hands the system what a process that is ending asked to keep.
pub(super) fn keep_retained(memory: &mut Memory, process: &Process) {
    for &segment in &process.retained {
        if let Some(block) = Block::at(memory, segment).filter(|block| block.owner == process.psp.0)
        {
            Block {
                owner: SYSTEM,
                ..block
            }
            .store(memory);
        }
    }
}
