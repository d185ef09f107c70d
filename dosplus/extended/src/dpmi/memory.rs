//! Functions 05xxh and 08xxh, which manage blocks of extended memory.
//!
//! Every page of a block is there, and can be read and written. Its attributes are only remembered.

use std::collections::BTreeMap;
use std::ops::Range;

use dosplus_bus::{Linear32, Memory};
use dosplus_cpu::{Reg32, Sreg};

use super::call::Call;
use super::client::ClientId;
use super::services::{Code, Reply};
use super::{descriptors, ldt};
use crate::pool::{Block, Pool};

pub(super) const PAGE: u32 = 4096;

/// A page's attributes.
const KIND: u8 = 0x07;
const UNCOMMITTED: u8 = 0;
const COMMITTED: u8 = 1;
const SAME_KIND: u8 = 3;
const WRITABLE: u8 = 0x08;

/// The bits of EDX in functions 0504h and 0505h.
const COMMIT: u32 = 1 << 0;
const UPDATE_DESCRIPTORS: u32 = 1 << 1;

struct Allocation {
    owner: ClientId,
    block: Block,
    attributes: Vec<u8>,
}

/// The blocks of all clients, by handle.
#[derive(Default)]
pub(super) struct Blocks {
    all: BTreeMap<u32, Allocation>,
    last_handle: u32,
}

impl Blocks {
    fn get(&mut self, handle: u32) -> Result<&mut Allocation, Code> {
        self.all.get_mut(&handle).ok_or(Code::InvalidHandle)
    }

    /// The handle of the block that begins at an address.
    pub(super) fn at(&self, start: Linear32) -> Option<u32> {
        let found = self.all.iter().find(|(_, it)| it.block.start == start.0);
        found.map(|(&handle, _)| handle)
    }

    pub(super) fn free_all(&mut self, memory: &mut Memory, pool: &mut Pool, owner: ClientId) {
        for (_, allocation) in self.all.extract_if(.., |_, it| it.owner == owner) {
            pool.release(memory, allocation.block);
        }
    }
}

impl Allocation {
    /// Takes a new place and size. Further pages are committed or not.
    fn set_block(&mut self, block: Block, commit: bool) {
        let attribute = if commit { COMMITTED | WRITABLE } else { 0 };
        self.block = block;
        self.attributes
            .resize((block.length / PAGE) as usize, attribute);
    }
}

/// Gives a block a handle.
fn register(call: &mut Call, block: Block, commit: bool) -> u32 {
    let mut allocation = Allocation {
        owner: call.host.client.id,
        block,
        attributes: Vec::new(),
    };
    allocation.set_block(block, commit);
    let blocks = &mut call.host.blocks;
    let later = (1..=u32::MAX).map(|step| blocks.last_handle.wrapping_add(step));
    let mut unused = later.filter(|handle| *handle != 0 && !blocks.all.contains_key(handle));
    blocks.last_handle = unused.next().unwrap_or_default();
    blocks.all.insert(blocks.last_handle, allocation);
    blocks.last_handle
}

/// Allocates a block anywhere, and returns its handle and address.
pub(super) fn new_block(call: &mut Call, length: u32, commit: bool) -> Result<(u32, u32), Code> {
    if length == 0 {
        return Err(Code::InvalidValue);
    }
    let block = call.pool.allocate(call.memory, length, PAGE);
    let block = block.ok_or(Code::PhysicalMemoryUnavailable)?;
    Ok((register(call, block, commit), block.start))
}

pub(super) fn free_block(call: &mut Call, handle: u32) -> Result<(), Code> {
    let allocation = call.host.blocks.all.remove(&handle);
    let block = allocation.ok_or(Code::InvalidHandle)?.block;
    call.pool.release(call.memory, block);
    Ok(())
}

/// Returns the block's address, which may have changed.
pub(super) fn resize_block(
    call: &mut Call,
    handle: u32,
    length: u32,
    commit: bool,
) -> Result<u32, Code> {
    let allocation = call.host.blocks.get(handle)?;
    if length == 0 {
        return Err(Code::InvalidValue);
    }
    let block = call
        .pool
        .resize(call.memory, allocation.block, length, PAGE);
    allocation.set_block(block.ok_or(Code::PhysicalMemoryUnavailable)?, commit);
    Ok(allocation.block.start)
}

/// Writes a structure of longs at ES:(E)DI.
fn put_longs(call: &mut Call, longs: &[u32]) -> Reply {
    let bytes: Vec<_> = longs.iter().flat_map(|long| long.to_le_bytes()).collect();
    let written = call.write(call.pointer(Sreg::Es, Reg32::Edi), &bytes);
    Ok(written.ok_or(Code::InvalidValue)?)
}

/// 0500h: the largest block, and counts of pages. There is no paging file.
pub(super) fn free_information(call: &mut Call) -> Reply {
    let largest = call.pool.largest(PAGE);
    let (free, total) = (call.pool.available(PAGE) / PAGE, call.pool.total() / PAGE);
    let most = largest / PAGE;
    let mut longs = [u32::MAX; 12];
    longs[..8].copy_from_slice(&[largest, most, most, total, free, free, total, free]);
    put_longs(call, &longs)
}

/// 050Bh: bytes used and free, for the host, the machine and the client alike.
pub(super) fn information(call: &mut Call) -> Reply {
    let pool = &*call.pool;
    let (free, total) = (pool.available(PAGE), pool.total());
    let used = total - free;
    let mut longs = [0; 32];
    longs[..7].copy_from_slice(&[used, used, free, used, free, used, free]);
    longs[8..13].copy_from_slice(&[total, pool.last_address(), pool.largest(PAGE), PAGE, PAGE]);
    put_longs(call, &longs)
}

/// 0501h: allocates BX:CX bytes.
pub(super) fn allocate(call: &mut Call) -> Reply {
    let (handle, start) = new_block(call, call.regs.pair(Reg32::Ebx, Reg32::Ecx), true)?;
    call.regs.set_pair(Reg32::Ebx, Reg32::Ecx, start);
    call.regs.set_pair(Reg32::Esi, Reg32::Edi, handle);
    Ok(())
}

/// 0502h: frees the block SI:DI.
pub(super) fn free(call: &mut Call) -> Reply {
    Ok(free_block(call, call.regs.pair(Reg32::Esi, Reg32::Edi))?)
}

/// 0503h: gives the block SI:DI a size of BX:CX bytes.
pub(super) fn resize(call: &mut Call) -> Reply {
    let handle = call.regs.pair(Reg32::Esi, Reg32::Edi);
    let start = resize_block(call, handle, call.regs.pair(Reg32::Ebx, Reg32::Ecx), true)?;
    call.regs.set_pair(Reg32::Ebx, Reg32::Ecx, start);
    Ok(())
}

/// 0504h: allocates ECX bytes at EBX, or anywhere if that is zero.
pub(super) fn allocate_linear(call: &mut Call) -> Reply {
    let [start, length, flags] = [Reg32::Ebx, Reg32::Ecx, Reg32::Edx].map(|it| call.regs.get(it));
    let (handle, start) = if length == 0 || flags & !COMMIT != 0 {
        return Err(Code::InvalidValue.into());
    } else if start % PAGE != 0 {
        return Err(Code::InvalidLinearAddress.into());
    } else if start == 0 {
        new_block(call, length, flags == COMMIT)?
    } else {
        let block = (length.checked_next_multiple_of(PAGE))
            .and_then(|length| call.pool.claim(call.memory, Block { start, length }))
            .ok_or(Code::LinearMemoryUnavailable)?;
        (register(call, block, flags == COMMIT), start)
    };
    call.regs.set(Reg32::Ebx, start);
    call.regs.set(Reg32::Esi, handle);
    Ok(())
}

/// 0505h: gives the block ESI a size of ECX bytes. The EDI selectors at ES:EBX may move with it.
pub(super) fn resize_linear(call: &mut Call) -> Reply {
    const MOST_SELECTORS: u32 = 8192;

    let [handle, length, flags] = [Reg32::Esi, Reg32::Ecx, Reg32::Edx].map(|it| call.regs.get(it));
    let count = match flags & UPDATE_DESCRIPTORS {
        0 => 0,
        _ => call.regs.get(Reg32::Edi),
    };
    if flags & !(COMMIT | UPDATE_DESCRIPTORS) != 0 || count > MOST_SELECTORS {
        return Err(Code::InvalidValue.into());
    }
    let list = call.pointer(Sreg::Es, Reg32::Ebx);
    let selectors = (0..count).map(|index| call.read(list.plus(index * 2)).map(u16::from_le_bytes));
    let selectors: Vec<_> = selectors.collect::<Option<_>>().ok_or(Code::InvalidValue)?;
    let old = call.host.blocks.get(handle)?.block;
    let start = resize_block(call, handle, length, flags & COMMIT != 0)?;
    for selector in selectors {
        if let Ok(descriptor) = descriptors::owned(call, selector)
            && let within = descriptor.base().0.wrapping_sub(old.start)
            && within < old.length
        {
            let moved = descriptor.with_base(Linear32(start + within));
            ldt::write(call.memory, selector, moved);
        }
    }
    call.regs.set(Reg32::Ebx, start);
    Ok(())
}

/// The ECX pages at offset EBX in the block ESI.
fn pages(call: &mut Call) -> Result<(u32, Range<usize>), Code> {
    let [handle, offset, count] = [Reg32::Esi, Reg32::Ebx, Reg32::Ecx].map(|it| call.regs.get(it));
    let first = (offset / PAGE) as usize;
    let range = first..first.saturating_add(count as usize);
    match range.end <= call.host.blocks.get(handle)?.attributes.len() {
        true => Ok((handle, range)),
        false => Err(Code::InvalidLinearAddress),
    }
}

/// 0506h: copies the attributes of pages to ES:EDX.
pub(super) fn attributes(call: &mut Call) -> Reply {
    let (handle, range) = pages(call)?;
    let attributes = &call.host.blocks.get(handle)?.attributes[range];
    let words: Vec<_> = attributes.iter().flat_map(|&low| [low, 0]).collect();
    let written = call.write(call.pointer(Sreg::Es, Reg32::Edx), &words);
    Ok(written.ok_or(Code::InvalidValue)?)
}

/// 0507h: sets the attributes of pages from ES:EDX. A failure leaves ECX at the count done.
pub(super) fn set_attributes(call: &mut Call) -> Reply {
    let (list, found) = (call.pointer(Sreg::Es, Reg32::Edx), pages(call));
    call.regs.set(Reg32::Ecx, 0);
    let (handle, range) = found?;
    for (done, page) in (0..).zip(range) {
        let [wanted, _] = call.read(list.plus(done * 2)).ok_or(Code::InvalidValue)?;
        let attribute = &mut call.host.blocks.get(handle)?.attributes[page];
        *attribute = match wanted & KIND {
            UNCOMMITTED => UNCOMMITTED,
            SAME_KIND if *attribute == UNCOMMITTED => return Err(Code::InvalidState.into()),
            COMMITTED | SAME_KIND => COMMITTED | wanted & WRITABLE,
            _ => return Err(Code::InvalidValue.into()),
        };
        call.regs.set(Reg32::Ecx, done + 1);
    }
    Ok(())
}

/// 050Ah: the size and address of the block SI:DI.
pub(super) fn size_and_base(call: &mut Call) -> Reply {
    let handle = call.regs.pair(Reg32::Esi, Reg32::Edi);
    let block = call.host.blocks.get(handle)?.block;
    call.regs.set_pair(Reg32::Esi, Reg32::Edi, block.length);
    call.regs.set_pair(Reg32::Ebx, Reg32::Ecx, block.start);
    Ok(())
}

/// 0604h: the size of a page.
pub(super) fn page_size(call: &mut Call) -> Reply {
    call.regs.set_pair(Reg32::Ebx, Reg32::Ecx, PAGE);
    Ok(())
}

/// 0800h: the linear address of SI:DI bytes at the physical address BX:CX, which is the same. There
/// are no devices, so only extended memory can be had, such as a locked block of XMS.
pub(super) fn map_physical(call: &mut Call) -> Reply {
    let start = call.regs.pair(Reg32::Ebx, Reg32::Ecx);
    let end = start.saturating_add(call.regs.pair(Reg32::Esi, Reg32::Edi));
    match start >= Memory::SIZE as u32 && start < end && end <= call.memory.size() {
        true => Ok(()),
        false => Err(Code::InvalidValue.into()),
    }
}
