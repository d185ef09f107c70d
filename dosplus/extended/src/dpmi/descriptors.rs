//! Functions 0000h to 000Fh, which manage descriptors.

use dosplus_cpu::{Descriptor, Reg32, Sreg};

use super::call::Call;
use super::ldt;
use super::services::{Code, Reply};
use crate::registers::Pointer;

/// The bits of a descriptor's rights that are always set for a client: a segment, in ring 3.
const SEGMENT_IN_RING_3: u16 = 0x70;
/// The kind of segment, and the kind that is writable data.
const KIND: u16 = 0x0E;
const WRITABLE_DATA: u16 = 0x02;

/// A descriptor that a client may change: any client's, as under DPMI 0.9.
pub(super) fn owned(call: &Call, selector: u16) -> Result<Descriptor, Code> {
    call.host.ldt.owner(selector).ok_or(Code::InvalidSelector)?;
    readable(call, selector)
}

/// A descriptor that a client may read, as it may the host's own.
fn readable(call: &Call, selector: u16) -> Result<Descriptor, Code> {
    let is_owned = call.host.ldt.owner(selector).is_some();
    let descriptor = call.cpu.look_up(call.memory, selector);
    let in_use = descriptor.filter(|descriptor| is_owned || descriptor.is_present());
    in_use.ok_or(Code::InvalidSelector)
}

/// Clients keep what they like in a descriptor that is not present.
fn replace(call: &mut Call, selector: u16, descriptor: Descriptor) -> Reply {
    owned(call, selector)?;
    if descriptor.is_present() && descriptor.rights() & SEGMENT_IN_RING_3 != SEGMENT_IN_RING_3 {
        return Err(Code::InvalidValue.into());
    }
    ldt::write(call.memory, selector, descriptor);
    Ok(())
}

fn change(call: &mut Call, edit: impl FnOnce(Descriptor) -> Descriptor) -> Reply {
    let selector = call.regs.bx();
    replace(call, selector, edit(owned(call, selector)?))
}

/// The first of `count` new selectors in a row.
pub(super) fn new_selectors(call: &mut Call, count: u16) -> Result<u16, Code> {
    let (ldt, client) = (&mut call.host.ldt, call.host.client.id);
    let first = ldt.allocate(call.memory, client, count);
    first.ok_or(Code::DescriptorUnavailable)
}

fn new_selector(call: &mut Call, descriptor: Descriptor) -> Result<u16, Code> {
    let selector = new_selectors(call, 1)?;
    ldt::write(call.memory, selector, descriptor);
    Ok(selector)
}

/// The selector that stands for a real-mode segment. It is the same each time, unless the client
/// has changed it.
pub(super) fn for_segment(call: &mut Call, segment: u16) -> Result<u16, Code> {
    let descriptor = ldt::real_segment(segment, Descriptor::DATA);
    let known = call.host.client.segments.get(&segment).copied();
    if let Some(selector) = known.filter(|&selector| owned(call, selector) == Ok(descriptor)) {
        return Ok(selector);
    }
    let selector = new_selector(call, descriptor)?;
    call.host.client.segments.insert(segment, selector);
    Ok(selector)
}

/// The real-mode segment at which a selector begins, if it begins at one.
pub(super) fn segment_of(call: &Call, selector: u16) -> Option<u16> {
    let base = call.segment(selector)?.base().0;
    u16::try_from(base / 16).ok().filter(|_| base % 16 == 0)
}

/// Frees a selector, and forgets what it stood for.
pub(super) fn release(call: &mut Call, selector: u16) -> Reply {
    let freed = call.host.ldt.free(call.memory, selector);
    freed.ok_or(Code::InvalidSelector)?;
    let client = &mut call.host.client;
    client.dos_blocks.remove(&selector);
    client.segments.retain(|_, &mut known| known != selector);
    Ok(())
}

/// 0000h: allocates CX descriptors in a row.
pub(super) fn allocate(call: &mut Call) -> Reply {
    let first = match call.regs.cx() {
        0 => return Err(Code::InvalidValue.into()),
        count => new_selectors(call, count)?,
    };
    call.regs.set_ax(first);
    Ok(())
}

/// 0001h: frees the descriptor BX.
pub(super) fn free(call: &mut Call) -> Reply {
    release(call, call.regs.bx())
}

/// 0002h: a selector for the real-mode segment BX.
pub(super) fn map_segment(call: &mut Call) -> Reply {
    let selector = for_segment(call, call.regs.bx())?;
    call.regs.set_ax(selector);
    Ok(())
}

/// 0003h: the step between selectors in a row.
pub(super) fn increment(call: &mut Call) -> Reply {
    call.regs.set_ax(ldt::INCREMENT);
    Ok(())
}

/// 0006h: a segment's base.
pub(super) fn base(call: &mut Call) -> Reply {
    let base = readable(call, call.regs.bx())?.base();
    call.regs.set_pair(Reg32::Ecx, Reg32::Edx, base.0);
    Ok(())
}

/// 0007h: sets a segment's base.
pub(super) fn set_base(call: &mut Call) -> Reply {
    let base = dosplus_bus::Linear32(call.regs.pair(Reg32::Ecx, Reg32::Edx));
    change(call, |descriptor| descriptor.with_base(base))
}

/// 0008h: sets a segment's limit, which above 1 MiB must be the end of a page.
pub(super) fn set_limit(call: &mut Call) -> Reply {
    let limit = call.regs.pair(Reg32::Ecx, Reg32::Edx);
    if owned(call, call.regs.bx())?.with_limit(limit).limit() != limit {
        return Err(Code::InvalidValue.into());
    }
    change(call, |descriptor| descriptor.with_limit(limit))
}

/// 0009h: sets a segment's rights.
pub(super) fn set_rights(call: &mut Call) -> Reply {
    let rights = call.regs.cx();
    change(call, |descriptor| descriptor.with_rights(rights))
}

/// 000Ah: a data selector for the same bytes as BX.
pub(super) fn alias(call: &mut Call) -> Reply {
    let original = readable(call, call.regs.bx())?;
    let rights = match original.is_code() {
        true => original.rights() & !KIND | WRITABLE_DATA,
        false => original.rights() | WRITABLE_DATA,
    };
    let selector = new_selector(call, original.with_rights(rights))?;
    call.regs.set_ax(selector);
    Ok(())
}

fn copy_out(call: &mut Call, selector: u16, to: Pointer) -> Reply {
    let bytes = readable(call, selector)?.to_bytes();
    Ok(call.write(to, &bytes).ok_or(Code::InvalidValue)?)
}

fn copy_in(call: &mut Call, selector: u16, from: Pointer) -> Reply {
    let bytes = call.read(from).ok_or(Code::InvalidValue)?;
    replace(call, selector, Descriptor::from_bytes(bytes))
}

/// 000Bh: copies a descriptor to ES:(E)DI.
pub(super) fn get(call: &mut Call) -> Reply {
    copy_out(call, call.regs.bx(), call.pointer(Sreg::Es, Reg32::Edi))
}

/// 000Ch: copies a descriptor from ES:(E)DI.
pub(super) fn set(call: &mut Call) -> Reply {
    copy_in(call, call.regs.bx(), call.pointer(Sreg::Es, Reg32::Edi))
}

/// 000Dh: allocates the very descriptor BX.
pub(super) fn claim(call: &mut Call) -> Reply {
    let (selector, client) = (call.regs.bx(), call.host.client.id);
    if let Ok(descriptor) = owned(call, selector) {
        call.host.ldt.make_way(selector, descriptor, client);
    }
    let claimed = call.host.ldt.claim(call.memory, client, selector, 1);
    Ok(claimed.ok_or(match selector & ldt::LOCAL {
        0 => Code::InvalidSelector,
        _ => Code::DescriptorUnavailable,
    })?)
}

/// 000Eh: gets several descriptors.
pub(super) fn get_many(call: &mut Call) -> Reply {
    for_each_listed(call, copy_out)
}

/// 000Fh: sets several descriptors.
pub(super) fn set_many(call: &mut Call) -> Reply {
    for_each_listed(call, copy_in)
}

/// Goes through CX pairs of a selector and a descriptor. A failure leaves CX at the count done.
fn for_each_listed(call: &mut Call, copy: fn(&mut Call, u16, Pointer) -> Reply) -> Reply {
    const ENTRY_SIZE: u32 = 10;

    let (list, count) = (call.pointer(Sreg::Es, Reg32::Edi), call.regs.cx());
    for done in 0..count {
        call.regs.set_cx(done);
        let entry = list.plus(u32::from(done) * ENTRY_SIZE);
        let selector = call.read(entry).ok_or(Code::InvalidValue)?;
        copy(call, u16::from_le_bytes(selector), entry.plus(2))?;
    }
    call.regs.set_cx(count);
    Ok(())
}
