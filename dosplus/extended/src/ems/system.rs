//! The calls that are meant for an operating system, which it can forbid to others.

use dosplus_bus::FarPtr;
use dosplus_cpu::{Reg16, Seg};

use super::store::{PAGE_SIZE, SLOTS};
use super::{Call, Reply, Status, mapping};

/// The access key, in BX and CX. It is no secret: nothing here needs guarding.
const KEY: (u16, u16) = (0x4C49, 0x4D34);

#[derive(Default)]
pub(super) struct State {
    key_given: bool,
    disabled: bool,
    /// Where function 5Bh keeps the map, which stands in for a second set of registers.
    save_area: FarPtr,
}

fn check_access(call: &Call) -> Reply {
    match call.system.disabled {
        true => Err(Status::AccessDenied),
        false => Ok(()),
    }
}

/// 5900h: the size of a page and of a map, and that there are no further registers.
pub(super) fn hardware(call: &mut Call) -> Reply {
    check_access(call)?;
    let (paragraphs, map) = ((PAGE_SIZE / 16) as u16, mapping::map_size(SLOTS));
    call.put_words([paragraphs, 0, map.into(), 0, 0]);
    Ok(())
}

/// 5Bh: alternate sets of map and DMA registers, of which there is only set 0.
pub(super) fn alternate_map(call: &mut Call) -> Reply {
    check_access(call)?;
    match (call.cpu.al(), call.cpu.bl()) {
        (0, _) => {
            let area = call.system.save_area;
            if area != FarPtr::default() {
                mapping::put_map(call, area, 0..SLOTS);
            }
            call.cpu.set_far(Seg::Es, Reg16::Di, area);
            call.cpu.set_bl(0);
        }
        (1, 0) => {
            call.system.save_area = call.es_di();
            if call.es_di() != FarPtr::default() {
                mapping::set_map(call, call.es_di())?;
            }
        }
        (2, _) => call.cpu.set_dx(mapping::map_size(SLOTS).into()),
        (3 | 5, _) => call.cpu.set_bl(0),
        (_, 0) => {}
        _ => return Err(Status::NoAlternateSets),
    }
    Ok(())
}

/// 5Dh: allows or forbids these calls, or gives the key back. The first caller gets the key.
pub(super) fn access(call: &mut Call) -> Reply {
    const DISABLE: u8 = 1;
    const RETURN_KEY: u8 = 2;

    let subfunction = call.cpu.al();
    if !call.system.key_given && subfunction != RETURN_KEY {
        call.cpu.set_bx(KEY.0);
        call.cpu.set_cx(KEY.1);
    } else if !call.system.key_given || (call.cpu.bx(), call.cpu.cx()) != KEY {
        return Err(Status::AccessDenied);
    }
    call.system.disabled = subfunction == DISABLE;
    call.system.key_given = subfunction != RETURN_KEY;
    Ok(())
}
