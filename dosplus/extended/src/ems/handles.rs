//! The calls that allocate, name and list handles.

use super::{Call, Reply, Status};

const NO_NAME: [u8; 8] = [0; 8];

/// 42h: the free pages and the total.
pub(super) fn count_pages(call: &mut Call) {
    call.cpu.set_bx(call.store.free());
    call.cpu.set_dx(call.store.total);
}

/// 43h and 5Ah: opens a handle with BX pages.
pub(super) fn allocate(call: &mut Call) -> Reply {
    let handle = call.store.allocate(call.cpu.bx())?;
    call.cpu.set_dx(handle);
    Ok(())
}

/// 45h: closes a handle.
pub(super) fn release(call: &mut Call) -> Reply {
    if call.store.handle(call.cpu.dx())?.saved_map.is_some() {
        return Err(Status::MapStillSaved);
    }
    call.store.release(call.cpu.dx())
}

/// 4Ch: how many pages a handle has.
pub(super) fn pages(call: &mut Call) -> Reply {
    let pages = call.store.handle(call.cpu.dx())?.pages();
    call.cpu.set_bx(pages);
    Ok(())
}

/// 4Dh: lists each open handle with its count of pages.
pub(super) fn all_pages(call: &mut Call) {
    let open = call.store.open();
    let entries: Vec<_> = open.map(|(id, handle)| [id, handle.pages()]).collect();
    call.cpu.set_bx(entries.len() as u16);
    call.put_words(entries.into_iter().flatten());
}

/// 51h: changes a handle's count of pages. BX is the count afterwards, even on failure.
pub(super) fn resize(call: &mut Call) -> Reply {
    let resized = call.store.resize(call.cpu.dx(), call.cpu.bx());
    pages(call).and(resized)
}

/// 52h: whether a handle outlives a warm boot, which none does.
pub(super) fn attribute(call: &mut Call) -> Reply {
    const SET: u8 = 1;
    const CAPABILITY: u8 = 2;

    if call.cpu.al() != CAPABILITY {
        call.store.handle(call.cpu.dx())?;
    }
    match (call.cpu.al(), call.cpu.bl()) {
        (SET, 0) => {}
        (SET, 1) => return Err(Status::Unsupported),
        (SET, _) => return Err(Status::InvalidAttribute),
        _ => call.cpu.set_al(0),
    }
    Ok(())
}

/// 5300h: a handle's name.
pub(super) fn name(call: &mut Call) -> Reply {
    let name = call.store.handle(call.cpu.dx())?.name;
    call.memory.write_bytes(call.es_di(), &name);
    Ok(())
}

/// 5301h: names a handle.
pub(super) fn set_name(call: &mut Call) -> Reply {
    let (id, name) = (call.cpu.dx(), call.memory.read_array(call.ds_si()));
    call.store.handle(id)?;
    if name != NO_NAME && named(call, name).is_some_and(|other| other != id) {
        return Err(Status::InvalidName);
    }
    call.store.handle(id)?.name = name;
    Ok(())
}

/// 5400h: lists each open handle with its name.
pub(super) fn directory(call: &mut Call) {
    let open = call.store.open();
    let entries: Vec<_> = open
        .map(|(id, handle)| [&id.to_le_bytes()[..], &handle.name].concat())
        .collect();
    call.memory.write_bytes(call.es_di(), &entries.concat());
    call.cpu.set_al(entries.len() as u8);
}

/// 5401h: the handle that has a name.
pub(super) fn find(call: &mut Call) -> Reply {
    let name = call.memory.read_array(call.ds_si());
    if name == NO_NAME {
        return Err(Status::InvalidName);
    }
    let id = named(call, name).ok_or(Status::NameNotFound)?;
    call.cpu.set_dx(id);
    Ok(())
}

fn named(call: &Call, name: [u8; 8]) -> Option<u16> {
    let found = call.store.open().find(|(_, handle)| handle.name == name);
    found.map(|(id, _)| id)
}
