//! Blocks of conventional memory, which DOS gives out and the host puts selectors on.

use dosplus_bus::{FarPtr, Linear32};
use dosplus_cpu::{Descriptor, Sreg};

use super::call::{Call, Width};
use super::services::{self, Code, Reply};
use super::{descriptors, ldt, real};
use crate::registers::Registers;

const ALLOCATE: u8 = 0x48;
const FREE: u8 = 0x49;
const RESIZE: u8 = 0x4A;

const TILE: u32 = 0x1_0000;

/// How many selectors a block needs: a 16-bit client gets one for each 64 KiB.
pub(super) fn tiles(call: &Call, length: u32) -> u16 {
    match call.width() {
        Width::Word => length.div_ceil(TILE).max(1) as u16,
        Width::Dword => 1,
    }
}

fn tile(first: u16, index: u16) -> u16 {
    first.wrapping_add(index.wrapping_mul(ldt::INCREMENT))
}

/// Points a block's selectors at it, and frees those that it no longer needs. The first covers all
/// of it.
pub(super) fn cover(call: &mut Call, first: u16, base: Linear32, length: u32) {
    let count = tiles(call, length);
    for index in 0..count {
        let skipped = u32::from(index) * TILE;
        let rest = (length - skipped).max(1);
        let limit = if index == 0 { rest } else { rest.min(TILE) } - 1;
        let descriptor = Descriptor::new(base.plus(skipped), limit, Descriptor::DATA);
        ldt::write(call.memory, tile(first, index), descriptor);
    }
    let before = call.host.client.dos_blocks.insert(first, count);
    uncover(call, first, count..before.unwrap_or(0));
}

pub(super) fn uncover(call: &mut Call, first: u16, indexes: std::ops::Range<u16>) {
    for index in indexes {
        // The client may have freed it already.
        descriptors::release(call, tile(first, index)).ok();
    }
}

/// How many selectors follow from `first`, itself included.
pub(super) fn held(call: &Call, first: u16) -> u16 {
    *call.host.client.dos_blocks.get(&first).unwrap_or(&1)
}

/// Takes the further selectors that a block needs in order to grow to `length`.
pub(super) fn extend(call: &mut Call, first: u16, length: u32) -> Result<(), Code> {
    let (held, client) = (held(call, first), call.host.client.id);
    if let more @ 1.. = tiles(call, length).saturating_sub(held) {
        let claimed = (call.host.ldt).claim(call.memory, client, tile(first, held), more);
        claimed.ok_or(Code::DescriptorUnavailable)?;
        call.host.client.dos_blocks.insert(first, held + more);
    }
    Ok(())
}

/// Passes on a refusal of DOS's, with the size that could be had, and says whether it was one.
fn refused(call: &mut Call, real: &Registers) -> bool {
    if real.carry() {
        call.regs.set_ax(real.ax());
        call.regs.set_bx(real.bx());
        call.regs.set_carry(true);
    }
    real.carry()
}

fn segment_of(call: &Call, selector: u16) -> Result<u16, Code> {
    descriptors::owned(call, selector)?;
    descriptors::segment_of(call, selector).ok_or(Code::InvalidSelector)
}

/// 0100h: allocates BX paragraphs.
pub(super) fn allocate(call: &mut Call) -> Reply {
    let length = u32::from(call.regs.bx()) * 16;
    let count = tiles(call, length);
    let first = descriptors::new_selectors(call, count)?;
    let then = move |call: &mut Call, real: &Registers| {
        if refused(call, real) {
            uncover(call, first, 0..count);
        } else {
            cover(call, first, FarPtr::new(real.ax(), 0).into(), length);
            call.regs.set_ax(real.ax());
            call.regs.set_dx(first);
        }
        Ok(())
    };
    Ok(real::dos(call, ALLOCATE, |_| {}, then)?)
}

/// 0101h: frees the block whose selector is DX.
pub(super) fn free(call: &mut Call) -> Reply {
    free_selector(call, call.regs.dx())
}

pub(super) fn free_selector(call: &mut Call, first: u16) -> Reply {
    let segment = segment_of(call, first)?;
    let prepare = |real: &mut Registers| real.set_segment(Sreg::Es, segment);
    Ok(real::dos(call, FREE, prepare, move |call, real| {
        if !refused(call, real) {
            uncover(call, first, 0..held(call, first));
        }
        Ok(())
    })?)
}

/// 0102h: gives the block whose selector is DX a size of BX paragraphs.
pub(super) fn resize(call: &mut Call) -> Reply {
    resize_selector(call, call.regs.dx())
}

pub(super) fn resize_selector(call: &mut Call, first: u16) -> Reply {
    let (segment, length) = (segment_of(call, first)?, u32::from(call.regs.bx()) * 16);
    let old_length = descriptors::owned(call, first)?.limit().saturating_add(1);
    let prepare = move |real: &mut Registers| real.set_segment(Sreg::Es, segment);
    Ok(real::dos(call, RESIZE, prepare, move |call, real| {
        // A PSP's selector, say, keeps its limit when the program's block is resized through it.
        if refused(call, real) || !call.host.client.dos_blocks.contains_key(&first) {
            return Ok(());
        }
        let Err(code) = extend(call, first, length) else {
            cover(call, first, FarPtr::new(segment, 0).into(), length);
            return Ok(());
        };
        let undo = |real: &mut Registers| {
            prepare(real);
            real.set_bx((old_length / 16) as u16);
        };
        real::dos(call, RESIZE, undo, move |call, _| {
            services::conclude(call, Err(code.into()))
        })
    })?)
}
