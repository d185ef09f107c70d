//! Bringing what a client's pointers name within reach of real mode.
//!
//! What lies in the first MiB is passed where it is. The rest is copied, and only the bytes that
//! the call changes are copied back. So a size need only be large enough, and no table has to say
//! which way an argument goes.

use dosplus_bus::{FarPtr, Linear32, Memory};
use dosplus_cpu::{Reg32, Sreg};

use crate::dpmi::call::Call;
use crate::dpmi::real::{self, Target};
use crate::dpmi::{Step, descriptors};
use crate::layout::{BUFFER, BUFFER_SIZE};
use crate::registers::{Pointer, Registers};

/// What DOS answers for memory that is not there.
const INVALID_ADDRESS: u16 = 9;

/// The most that is put on the real-mode stack, where a call made inside this one leaves it alone.
const SHORT: u32 = 0x200;

/// A pointer in a pair of registers.
#[derive(Clone, Copy)]
pub(super) struct Argument {
    pub(super) segment: Sreg,
    pub(super) offset: Reg32,
    pub(super) kind: Kind,
}

#[derive(Clone, Copy)]
pub(super) enum Kind {
    Bytes(u32),
    /// CX items of this many bytes.
    Items(u32),
    /// Text up to a dollar sign.
    Dollar,
    /// Text that the call reads, moving the pointer past it.
    Scanned,
    /// A pointer that the call returns.
    Result,
}

impl Argument {
    pub(super) const fn new(segment: Sreg, offset: Reg32, kind: Kind) -> Self {
        Self {
            segment,
            offset,
            kind,
        }
    }

    pub(super) const fn bytes(segment: Sreg, offset: Reg32, size: u32) -> Self {
        Self::new(segment, offset, Kind::Bytes(size))
    }
}

/// Where a copy goes.
#[derive(Clone, Copy)]
pub(super) enum Place {
    Stack,
    Buffer,
}

/// A call to real mode that is being prepared.
pub(super) struct Staging {
    pub(super) real: Registers,
    /// Where each copy came from, where it is, and what it held.
    copies: Vec<(Linear32, FarPtr, Vec<u8>)>,
}

/// The real-mode pointer to a range, if it has one.
pub(super) fn in_reach(at: Linear32, size: u32) -> Option<FarPtr> {
    let fits = at.0.checked_add(size)? < Memory::SIZE as u32;
    fits.then(|| FarPtr::new((at.0 / 16) as u16, (at.0 % 16) as u16))
}

impl Staging {
    pub(super) fn new(call: &Call) -> Self {
        Self {
            real: real::registers(call),
            copies: Vec::new(),
        }
    }

    /// Puts a few bytes on the real-mode stack.
    pub(super) fn put(&mut self, memory: &mut Memory, bytes: &[u8]) -> FarPtr {
        let mut at = self.real.far(Sreg::Ss, Reg32::Esp);
        at.offset = at.offset.saturating_sub(bytes.len() as u16) & !1;
        self.real.set_stack(at);
        memory.write_bytes(at, bytes);
        at
    }

    /// A real-mode pointer to `size` bytes at a client's pointer, or to as many as are in memory.
    /// Only one argument of a call may be in the buffer.
    pub(super) fn pass(
        &mut self,
        call: &mut Call,
        pointer: Pointer,
        size: u32,
        place: Place,
    ) -> Option<FarPtr> {
        let (at, size) = (call.linear(pointer)?, size.min(BUFFER_SIZE));
        in_reach(at, size).or_else(|| {
            let bytes = call.memory.slice(at, size as usize).to_vec();
            (size == 0 || !bytes.is_empty()).then_some(())?;
            let copy = match place {
                Place::Stack => self.put(call.memory, &bytes),
                Place::Buffer => {
                    call.memory.write_bytes(BUFFER, &bytes);
                    BUFFER
                }
            };
            self.copies.push((at, copy, bytes));
            Some(copy)
        })
    }

    /// Translates the arguments and makes the call. The client gets its results, and `then` goes on.
    pub(super) fn call(
        mut self,
        call: &mut Call,
        target: Target,
        arguments: &'static [Argument],
        then: impl FnOnce(&mut Call) + Send + 'static,
    ) -> Step {
        for argument in arguments {
            let pointer = call.pointer(argument.segment, argument.offset);
            let size = match argument.kind {
                Kind::Bytes(size) => size,
                Kind::Items(size) => size * u32::from(call.regs.cx()),
                Kind::Dollar => length_to_dollar(call, pointer),
                Kind::Scanned => SHORT,
                Kind::Result => continue,
            };
            let place = if size <= SHORT {
                Place::Stack
            } else {
                Place::Buffer
            };
            let Some(passed) = self.pass(call, pointer, size, place) else {
                return refuse(call);
            };
            self.real.set_far(argument.segment, argument.offset, passed);
        }
        real::call(call, target, self.real, move |call, real| {
            self.copy_back(call.memory);
            let caller = call.regs;
            call.regs.take_results(real);
            for argument in arguments {
                restore(call, argument, [&caller, &self.real, real]);
            }
            then(call);
            Ok(())
        })
    }

    fn copy_back(&self, memory: &mut Memory) {
        for (home, copy, before) in &self.copies {
            let mut after = vec![0; before.len()];
            memory.read_bytes(*copy, &mut after);
            let differs = |&index: &usize| before[index] != after[index];
            let mut changed = (0..before.len()).filter(differs);
            if let Some(first) = changed.next() {
                let last = changed.next_back().unwrap_or(first);
                let at = home.plus(first as u32);
                // A handler may have freed the memory meanwhile.
                memory.store_bytes(at, &after[first..=last]).ok();
            }
        }
    }
}

/// Puts a pointer's registers as the client expects them after the call.
fn restore(call: &mut Call, argument: &Argument, [caller, sent, returned]: [&Registers; 3]) {
    let (segment, offset) = (argument.segment, argument.offset);
    let (before, after) = (sent.far(segment, offset), returned.far(segment, offset));
    match argument.kind {
        Kind::Result if after.segment != before.segment => {
            let selector = descriptors::for_segment(call, after.segment).unwrap_or(0);
            call.set_pointer(segment, offset, Pointer::new(selector, after.offset.into()));
        }
        Kind::Scanned => {
            let scanned = after.offset.wrapping_sub(before.offset);
            let moved = caller.get(offset).wrapping_add(scanned.into());
            call.regs.set(offset, moved);
        }
        // Some calls return a value in the register that held the offset.
        _ if after.offset == before.offset => call.regs.set(offset, caller.get(offset)),
        _ => {}
    }
}

fn length_to_dollar(call: &Call, pointer: Pointer) -> u32 {
    let at = call.linear(pointer);
    let text = at.map_or(&[][..], |at| call.memory.slice(at, BUFFER_SIZE as usize));
    let end = text.iter().position(|&byte| byte == b'$');
    end.map_or(BUFFER_SIZE, |end| end as u32 + 1)
}

/// Makes a call with nothing to do but translate its pointers.
pub(super) fn reflect(call: &mut Call, target: Target, arguments: &'static [Argument]) -> Step {
    Staging::new(call).call(call, target, arguments, |_| {})
}

/// Fails a call whose pointer leads nowhere.
pub(super) fn refuse(call: &mut Call) -> Step {
    call.set_offset(Reg32::Eax, INVALID_ADDRESS.into());
    call.regs.set_carry(true);
    Ok(())
}
