//! The calls that change, save and restore what the page frame shows.

use dosplus_bus::FarPtr;

use super::store::{HANDLES, Page, SLOTS, slot_address};
use super::{Call, Reply, Status};
use crate::layout::Stub;

/// The logical page that stands for none.
const UNMAPPED: u16 = 0xFFFF;

/// What function 56h puts on the caller's stack: two return addresses, and four words of its own.
pub(super) const CALL_STACK_BYTES: u16 = 18;

/// How a list names physical pages, which is the subfunction of the calls that take one.
const BY_SEGMENT: u8 = 1;

/// Offsets in the structures of functions 55h and 56h, which open with the target.
const NEW_LIST: u16 = 4;
const OLD_LIST: u16 = 9;

/// The bytes of a saved map: a count, then a slot, a handle and a page for each physical page.
pub(super) const fn map_size(slots: usize) -> u8 {
    (2 + 6 * slots) as u8
}

fn slot_numbered(number: u16) -> Result<usize, Status> {
    let slot = Some(usize::from(number)).filter(|&slot| slot < SLOTS);
    slot.ok_or(Status::InvalidPhysicalPage)
}

fn slot_at(segment: u16) -> Result<usize, Status> {
    let slot = (0..SLOTS).find(|&slot| slot_address(slot).segment == segment);
    slot.ok_or(Status::InvalidPhysicalPage)
}

fn page(handle: u16, number: u16) -> Option<Page> {
    (number != UNMAPPED).then_some(Page { handle, number })
}

/// 44h: maps or unmaps one page.
pub(super) fn map_one(call: &mut Call) -> Reply {
    let handle = call.cpu.dx();
    call.store.handle(handle)?;
    let slot = slot_numbered(call.cpu.al().into())?;
    call.store
        .show(call.memory, slot, page(handle, call.cpu.bx()))
}

/// 50h: maps or unmaps a list of pages.
pub(super) fn map_many(call: &mut Call) -> Reply {
    map_list(call, call.cpu.dx(), call.ds_si(), call.cpu.cx())
}

fn map_list(call: &mut Call, handle: u16, list: FarPtr, count: u16) -> Reply {
    call.store.handle(handle)?;
    if usize::from(count) > SLOTS {
        return Err(Status::InvalidPhysicalPage);
    }
    for entry in (0..count).map(|index| list.plus(index * 4)) {
        let [logical, physical] = [0, 2].map(|at| call.memory.read_u16(entry.plus(at)));
        let slot = match call.cpu.al() {
            BY_SEGMENT => slot_at(physical)?,
            _ => slot_numbered(physical)?,
        };
        call.store.show(call.memory, slot, page(handle, logical))?;
    }
    Ok(())
}

/// The address and length of a list, from a byte and a pointer in a structure.
fn counted_list(call: &Call, at: FarPtr) -> (FarPtr, u16) {
    let count = call.memory.read_u8(at);
    (call.memory.read_far(at.plus(1)), count.into())
}

/// 55h: maps a list of pages, and jumps.
pub(super) fn map_and_jump(call: &mut Call) -> Reply {
    let target = call.memory.read_far(call.ds_si());
    let (list, count) = counted_list(call, call.ds_si().plus(NEW_LIST));
    map_list(call, call.cpu.dx(), list, count)?;
    call.cpu.jump(target);
    Ok(())
}

/// 56h: maps a list of pages and calls a routine. [`after_call`] maps a second list.
pub(super) fn map_and_call(call: &mut Call) -> Reply {
    let (list, count) = counted_list(call, call.ds_si().plus(OLD_LIST));
    let (caller, resume) = (call.cpu.pc(), Stub::EmsReturn.address());
    let count_and_kind = u16::from_le_bytes([count as u8, call.cpu.al()]);
    map_and_jump(call)?;
    let words = [
        call.cpu.flags.to_word(),
        caller.segment,
        caller.offset,
        call.cpu.dx(),
        list.segment,
        list.offset,
        count_and_kind,
        resume.segment,
        resume.offset,
    ];
    for word in words {
        call.cpu.push(call.memory, word);
    }
    Ok(())
}

pub(super) fn after_call(call: &mut Call) -> Reply {
    let [count_and_kind, offset, segment, handle] = [(); 4].map(|()| call.cpu.pop(call.memory));
    let ([count, kind], al) = (count_and_kind.to_le_bytes(), call.cpu.al());
    call.cpu.iret(call.memory);
    call.cpu.set_al(kind);
    let mapped = map_list(call, handle, FarPtr::new(segment, offset), count.into());
    call.cpu.set_al(al);
    mapped
}

/// 47h: keeps the map with a handle.
pub(super) fn save(call: &mut Call) -> Reply {
    let map = call.store.map();
    match &mut call.store.handle(call.cpu.dx())?.saved_map {
        Some(_) => return Err(Status::MapAlreadySaved),
        saved => *saved = Some(map),
    }
    Ok(())
}

/// 48h: brings back the map that a handle keeps.
pub(super) fn restore(call: &mut Call) -> Reply {
    let saved = call.store.handle(call.cpu.dx())?.saved_map.take();
    for (slot, page) in saved.ok_or(Status::NoMapSaved)?.into_iter().enumerate() {
        call.store.restore(call.memory, slot, page);
    }
    Ok(())
}

/// 4Eh: gets the map, sets it, does both, or gives its size.
pub(super) fn whole_map(call: &mut Call) -> Reply {
    let subfunction = call.cpu.al();
    if matches!(subfunction, 0 | 2) {
        put_map(call, call.es_di(), 0..SLOTS);
    }
    match subfunction {
        1 | 2 => set_map(call, call.ds_si())?,
        3 => call.cpu.set_al(map_size(SLOTS)),
        _ => {}
    }
    Ok(())
}

/// 4F00h: gets the map of the listed segments.
pub(super) fn get_partial_map(call: &mut Call) -> Reply {
    let count = call.memory.read_u16(call.ds_si());
    if usize::from(count) > SLOTS {
        return Err(Status::CorruptMap);
    }
    let slots = (1..=count)
        .map(|index| slot_at(call.memory.read_u16(call.ds_si().plus(index * 2))))
        .collect::<Result<Vec<_>, _>>()?;
    put_map(call, call.es_di(), slots.into_iter());
    Ok(())
}

/// 4F02h: the size of the map of BX pages.
pub(super) fn partial_map_size(call: &mut Call) -> Reply {
    match usize::from(call.cpu.bx()) {
        slots @ ..=SLOTS => call.cpu.set_al(map_size(slots)),
        _ => return Err(Status::InvalidPhysicalPage),
    }
    Ok(())
}

pub(super) fn put_map(call: &mut Call, at: FarPtr, slots: impl ExactSizeIterator<Item = usize>) {
    let mut words = vec![slots.len() as u16];
    for slot in slots {
        let shown = call.store.map()[slot];
        let [handle, number] = shown.map_or([0, UNMAPPED], |page| [page.handle, page.number]);
        words.extend([slot as u16, handle, number]);
    }
    let bytes: Vec<_> = words.into_iter().flat_map(u16::to_le_bytes).collect();
    call.memory.write_bytes(at, &bytes);
}

/// 4E01h and 4F01h: brings back a map that [`put_map`] wrote.
pub(super) fn set_map(call: &mut Call, at: FarPtr) -> Reply {
    let count = call.memory.read_u16(at);
    if usize::from(count) > SLOTS {
        return Err(Status::CorruptMap);
    }
    // All is read first, since the map may itself be in the frame.
    let word = |index: u16| call.memory.read_u16(at.plus(2 + index * 2));
    let entries: Vec<_> = (0..count)
        .map(|entry| [0, 1, 2].map(|field| word(entry * 3 + field)))
        .collect();
    for [slot, handle, number] in entries {
        if usize::from(slot) >= SLOTS || usize::from(handle) >= HANDLES {
            return Err(Status::CorruptMap);
        }
        call.store
            .restore(call.memory, slot.into(), page(handle, number));
    }
    Ok(())
}

/// 58h: lists the physical pages, or only counts them.
pub(super) fn physical_pages(call: &mut Call) {
    if call.cpu.al() == 0 {
        call.put_words((0..SLOTS).flat_map(|slot| [slot_address(slot).segment, slot as u16]));
    }
    call.cpu.set_cx(SLOTS as u16);
}
