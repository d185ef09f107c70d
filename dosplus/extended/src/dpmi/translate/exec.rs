//! EXEC from protected mode, whose parameter block holds pointers of its own.

use dosplus_bus::{FarPtr, Linear32};
use dosplus_cpu::{Reg32, Sreg};

use super::arguments::{Staging, refuse};
use crate::dpmi::Step;
use crate::dpmi::call::{Call, Width};
use crate::dpmi::client::PSP_ENVIRONMENT;
use crate::dpmi::real::{self, DOS, Target};
use crate::layout::BUFFER;
use crate::registers::{Pointer, Registers};

const PATH_SIZE: usize = 128;
/// The sizes of the command tail and the two FCBs.
const PARTS: [usize; 3] = [128, 16, 16];
const LARGEST_ENVIRONMENT: usize = 0x8000;

/// 4B00h: runs a child.
pub(super) fn begin(call: &mut Call) -> Step {
    real::current_psp(call, |call, psp| match prepare(call, psp) {
        None => refuse(call),
        Some(real) => real::call(call, Target::Interrupt(DOS), real, |call, real| {
            call.regs.set_ax(real.ax());
            call.regs.set_carry(real.carry());
            Ok(())
        }),
    })
}

/// The environment that the block at ES:(E)BX names, and its three pointers. A 32-bit client's block
/// has eight bytes for each pointer, and no environment.
fn parameters(call: &Call) -> Option<(u16, [Pointer; 3])> {
    let block = call.pointer(Sreg::Es, Reg32::Ebx);
    let word = |offset| call.read(block.plus(offset)).map(u16::from_le_bytes);
    let pointer = |index: u32| match call.width() {
        Width::Word => Some(Pointer::new(
            word(4 + index * 4)?,
            word(2 + index * 4)?.into(),
        )),
        Width::Dword => {
            let offset = u32::from_le_bytes(call.read(block.plus(index * 8))?);
            Some(Pointer::new(word(4 + index * 8)?, offset))
        }
    };
    let environment = if call.width() == Width::Word {
        word(0)?
    } else {
        0
    };
    Some((environment, [pointer(0)?, pointer(1)?, pointer(2)?]))
}

/// Copies everything to real mode, and returns the registers for the call.
fn prepare(call: &mut Call, psp: u16) -> Option<Registers> {
    let (environment, pointers) = parameters(call)?;
    let environment = match environment {
        0 => call.memory.read_u16(FarPtr::new(psp, PSP_ENVIRONMENT)),
        given => given,
    };
    // Clients give a selector or a segment.
    let start = match call.host.ldt.owner(environment) {
        Some(_) => call.linear(Pointer::new(environment, 0))?,
        None => FarPtr::new(environment, 0).into(),
    };
    let variables = bytes_at(call, Some(start), LARGEST_ENVIRONMENT);
    call.memory.write_bytes(BUFFER, &variables);

    let mut staging = Staging::new(call);
    let segment = if environment == 0 { 0 } else { BUFFER.segment };
    let mut block = vec![segment];
    for (pointer, size) in pointers.into_iter().zip(PARTS) {
        let bytes = bytes_at(call, call.linear(pointer), size);
        let copy = staging.put(call.memory, &bytes);
        block.extend([copy.offset, copy.segment]);
    }
    let block: Vec<_> = block.into_iter().flat_map(u16::to_le_bytes).collect();
    let block = staging.put(call.memory, &block);
    let path = call.linear(call.pointer(Sreg::Ds, Reg32::Edx))?;
    let path = bytes_at(call, Some(path), PATH_SIZE);
    let path = staging.put(call.memory, &path);
    staging.real.set_far(Sreg::Es, Reg32::Ebx, block);
    staging.real.set_far(Sreg::Ds, Reg32::Edx, path);
    Some(staging.real)
}

/// `size` bytes, with zeros for those that are not in memory: clients leave the FCBs null.
fn bytes_at(call: &Call, at: Option<Linear32>, size: usize) -> Vec<u8> {
    let mut bytes = at
        .map_or(&[][..], |at| call.memory.slice(at, size))
        .to_vec();
    bytes.resize(size, 0);
    bytes
}
