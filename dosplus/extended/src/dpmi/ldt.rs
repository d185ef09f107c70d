//! The one table of descriptors, and who owns each entry.
//!
//! The descriptors are in guest memory, where the processor reads them. A client may even write
//! them there: the processor loads nothing but segments of ring 3.

use dosplus_bus::{FarPtr, Linear32, Memory};
use dosplus_cpu::{Cpu, Descriptor, DescriptorTable};

use super::client::ClientId;
use crate::layout::{GDT, LDT, LOCKED_STACK, POOL, STUBS, Stub};
use crate::registers::Pointer;

const ENTRIES: usize = 8192;
/// The step from one selector to the next.
pub(super) const INCREMENT: u16 = 8;
/// The bit by which a selector names the LDT.
pub(super) const LOCAL: u16 = 4;
/// The entries that only function 000Dh gives out.
const RESERVED: usize = 16;

/// The host's own selectors.
pub(super) const CODE: u16 = selector(RESERVED);
pub(super) const LOCKED_STACK_16: u16 = selector(RESERVED + 1);
pub(super) const LOCKED_STACK_32: u16 = selector(RESERVED + 2);
pub(super) const TABLE_ALIAS: u16 = selector(RESERVED + 3);
/// Callbacks see the real-mode stack through these, each depth through its own.
pub(super) const FIRST_REAL_STACK: u16 = selector(RESERVED + 4);
pub(super) const REAL_STACKS: u16 = 16;
const FIRST_FREE: usize = RESERVED + 4 + REAL_STACKS as usize;

/// The one selector of the GDT, which programs written for Windows take for the BIOS's data.
const BIOS_DATA: u16 = 0x40;

const fn selector(index: usize) -> u16 {
    const RING_3: u16 = 3;
    (index as u16 * INCREMENT) | LOCAL | RING_3
}

fn index(selector: u16) -> Option<usize> {
    (selector & LOCAL != 0).then_some(usize::from(selector / INCREMENT))
}

/// A stub as protected mode sees it.
pub(super) fn stub(stub: Stub) -> Pointer {
    Pointer::new(CODE, stub.address().offset.into())
}

/// The descriptor for all of a real-mode segment.
pub(super) fn real_segment(segment: u16, rights: u16) -> Descriptor {
    Descriptor::new(FarPtr::new(segment, 0).into(), 0xFFFF, rights)
}

pub(super) fn write(memory: &mut Memory, selector: u16, descriptor: Descriptor) {
    let at = LDT.plus(u32::from(selector & !(INCREMENT - 1)));
    // The table is below the pool, so it is there from the first client on.
    memory.store(at, descriptor.to_bytes()).ok();
}

#[derive(Default)]
pub(super) struct Ldt {
    /// The owner of each entry. It is empty until the first client comes.
    owners: Vec<Option<ClientId>>,
    /// What reserved entries held before a later client asked for them: each client has its own.
    hidden: Vec<(usize, ClientId, Descriptor)>,
}

impl Ldt {
    /// Sets up the tables and the host's selectors, unless that has been done.
    pub(super) fn install(&mut self, cpu: &mut Cpu, memory: &mut Memory) -> Option<()> {
        if self.owners.is_empty() {
            memory.resize(memory.size().max(POOL)).ok()?;
            let bios_data = real_segment(BIOS_DATA, Descriptor::DATA).to_bytes();
            memory.store(GDT.plus(BIOS_DATA.into()), bios_data).ok()?;
            write(memory, CODE, real_segment(STUBS, Descriptor::CODE));
            for (selector, base, size) in [
                (LOCKED_STACK_16, LOCKED_STACK, 0),
                (LOCKED_STACK_32, LOCKED_STACK, Descriptor::BIG),
                (TABLE_ALIAS, LDT, 0),
            ] {
                let descriptor = Descriptor::new(base, 0xFFFF, Descriptor::DATA | size);
                write(memory, selector, descriptor);
            }
            self.owners = vec![None; ENTRIES];
        }
        let table = |base, limit| DescriptorTable { base, limit };
        cpu.set_descriptor_tables([table(GDT, BIOS_DATA + 7), table(LDT, u16::MAX)]);
        Some(())
    }

    pub(super) fn owner(&self, selector: u16) -> Option<ClientId> {
        *self.owners.get(index(selector)?)?
    }

    /// The first of `count` selectors in a row, each for data with no size.
    pub(super) fn allocate(
        &mut self,
        memory: &mut Memory,
        owner: ClientId,
        count: u16,
    ) -> Option<u16> {
        let mut run = 0;
        let last = (FIRST_FREE..self.owners.len()).find(|&index| {
            run = if self.owners[index].is_none() {
                run + 1
            } else {
                0
            };
            run == count
        })?;
        let first = selector(last + 1 - usize::from(count));
        self.claim(memory, owner, first, count).map(|()| first)
    }

    /// Takes these very selectors, if all are free.
    pub(super) fn claim(
        &mut self,
        memory: &mut Memory,
        owner: ClientId,
        first: u16,
        count: u16,
    ) -> Option<()> {
        let indexes = index(first)?..index(first)? + usize::from(count);
        let is_free = |index| {
            self.owners.get(index) == Some(&None) && !(RESERVED..FIRST_FREE).contains(&index)
        };
        indexes.clone().all(is_free).then_some(())?;
        self.owners[indexes.clone()].fill(Some(owner));
        let empty = Descriptor::new(Linear32(0), 0, Descriptor::DATA);
        indexes.for_each(|index| write(memory, selector(index), empty));
        Some(())
    }

    /// Sets a reserved entry aside until it is next freed, if it is another client's.
    pub(super) fn make_way(&mut self, selector: u16, descriptor: Descriptor, newcomer: ClientId) {
        if let Some(index) = index(selector).filter(|&index| index < RESERVED)
            && let Some(owner) = self.owners[index].take_if(|owner| *owner != newcomer)
        {
            self.hidden
                .retain(|entry| (entry.0, entry.1) != (index, owner));
            self.hidden.push((index, owner, descriptor));
        }
    }

    pub(super) fn free(&mut self, memory: &mut Memory, selector: u16) -> Option<()> {
        let index = index(selector)?;
        self.owners.get_mut(index)?.take()?;
        let mut descriptor = Descriptor::default();
        if let Some(last) = self.hidden.iter().rposition(|entry| entry.0 == index) {
            let (_, owner, hidden) = self.hidden.remove(last);
            (self.owners[index], descriptor) = (Some(owner), hidden);
        }
        write(memory, selector, descriptor);
        Some(())
    }

    pub(super) fn free_all(&mut self, memory: &mut Memory, owner: ClientId) {
        self.hidden.retain(|entry| entry.1 != owner);
        for index in 0..self.owners.len() {
            if self.owners[index] == Some(owner) {
                self.free(memory, selector(index));
            }
        }
    }
}
