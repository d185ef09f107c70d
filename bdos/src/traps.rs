//! The stubs through which guest code reaches the host, and the registry of who serves each.
//!
//! A stub is `HLT; IRET` in high memory. HLT stops the engine, and the address says which stub it
//! was. Each vector that the host serves points at a stub, so that programs can hook and chain it
//! like any other. The host does the IRET itself, before the handler, which therefore sees and
//! changes the caller's own flags, stack and place.
//!
//! ```
//! use dosplus_bdos::traps::{self, Traps};
//! use dosplus_bus::Memory;
//!
//! let mut memory = Memory::new();
//! let mut traps = Traps::new(&mut memory);
//! traps.serve(&mut memory, 0x67, "EMS");
//! let entry = traps.add(&mut memory, "XMS");
//!
//! // An engine has halted one byte into the stub.
//! assert_eq!(traps.before(entry.plus(1)).unwrap().owner(), "XMS");
//! assert!(!traps::is_hooked(&memory, 0x67));
//! ```

use dosplus_bus::{FarPtr, Linear, Memory};
use dosplus_cpu::{Cpu, Flags};

const SEGMENT: u16 = 0xF000;
const HLT: u8 = 0xF4;
const IRET: u8 = 0xCF;
const STUB: [u8; 2] = [HLT, IRET];
/// The stubs of the vectors come first, and those that are added follow.
const VECTORS: usize = 0x100;
const MOST_STUBS: usize = 0x1000;
/// Programs that want a vector of their own look among these for a null one.
const USER_VECTORS: std::ops::RangeInclusive<u8> = 0x60..=0x66;

/// Where a vector with nothing to do points. Mouse and EMS probes know an IRET for "absent".
pub const NO_HANDLER: FarPtr = FarPtr::new(SEGMENT, 1);

/// The stubs that are in use, each with an owner of the caller's own type.
#[derive(Debug)]
pub struct Traps<T> {
    owners: Vec<Option<T>>,
}

/// A stub at which the guest has halted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Trap<T> {
    index: u16,
    owner: T,
}

impl<T: Copy> Traps<T> {
    /// Writes a vector table in which nothing is served yet.
    pub fn new(memory: &mut Memory) -> Self {
        memory.write_bytes(address(0), [STUB; VECTORS].as_flattened());
        for vector in (0..=u8::MAX).filter(|vector| !USER_VECTORS.contains(vector)) {
            memory.write_far(vector_address(vector), NO_HANDLER);
        }
        Self {
            owners: vec![None; VECTORS],
        }
    }

    /// Points a vector at its stub, and gives that to `owner` in place of any other.
    pub fn serve(&mut self, memory: &mut Memory, vector: u8, owner: T) {
        memory.write_far(vector_address(vector), stub(vector));
        self.owners[usize::from(vector)] = Some(owner);
    }

    /// Makes a stub that no vector names, and returns its address: a routine for guest code to
    /// call, or the return address for guest code that the host calls. It is entered with nothing
    /// popped.
    ///
    /// # Panics
    /// If 3,840 have been added already.
    pub fn add(&mut self, memory: &mut Memory, owner: T) -> FarPtr {
        assert!(self.owners.len() < MOST_STUBS, "too many stubs");
        let at = address(self.owners.len() as u16);
        memory.write_bytes(at, &STUB);
        self.owners.push(Some(owner));
        at
    }

    /// The stub whose HLT ends at `next`, unless the HLT was the guest's own.
    #[inline]
    pub fn before(&self, next: FarPtr) -> Option<Trap<T>> {
        let index = any_before(next)?.index;
        let owner = (*self.owners.get(usize::from(index))?)?;
        Some(Trap { index, owner })
    }
}

/// As [`Traps::before`], whether or not anyone has registered the stub.
#[inline]
pub(crate) fn any_before(next: FarPtr) -> Option<Trap<()>> {
    let index = index_before(next);
    (index < MOST_STUBS).then_some(Trap {
        index: index as u16,
        owner: (),
    })
}

impl<T: Copy> Trap<T> {
    /// Who registered it.
    #[inline]
    pub fn owner(self) -> T {
        self.owner
    }

    /// Its vector, if it has one. An interrupt's frame is then on the stack.
    #[inline]
    pub fn vector(self) -> Option<u8> {
        self.index.try_into().ok()
    }

    /// Where it is. To jump there is to make the call again.
    #[inline]
    pub fn address(self) -> FarPtr {
        address(self.index)
    }

    /// Undoes the return from a call that has to wait, so that the guest makes it again. Interrupts
    /// are on meanwhile, for the timer's sake.
    pub fn repeat(self, cpu: &mut Cpu) {
        /// The bytes that INT pushes.
        const INTERRUPT_FRAME: u16 = 6;

        if self.vector().is_some() {
            cpu.set_sp(cpu.sp().wrapping_sub(INTERRUPT_FRAME));
            cpu.flags.remove(Flags::TRAP);
        }
        cpu.flags.insert(Flags::INTERRUPT);
        cpu.jump(self.address());
    }
}

/// The vector whose stub has a HLT that ends at `next`.
pub(crate) fn vector_before(next: FarPtr) -> Option<u8> {
    index_before(next).try_into().ok()
}

#[inline]
fn index_before(next: FarPtr) -> usize {
    next.linear().get().wrapping_sub(u32::from(SEGMENT) * 16) as usize / STUB.len()
}

const fn address(index: u16) -> FarPtr {
    FarPtr::new(SEGMENT, index * STUB.len() as u16)
}

/// The address of a vector's stub.
pub const fn stub(vector: u8) -> FarPtr {
    address(vector as u16)
}

/// Where a vector is in the table.
pub const fn vector_address(vector: u8) -> Linear {
    Linear::new(vector as u32 * 4)
}

/// Whether the guest has pointed a vector that the host serves away from its stub.
#[inline]
pub fn is_hooked(memory: &Memory, vector: u8) -> bool {
    memory.read_far(vector_address(vector)) != stub(vector)
}

/// Whether the guest has given a handler to a vector that had [`NO_HANDLER`].
#[inline]
pub fn has_handler(memory: &Memory, vector: u8) -> bool {
    memory.read_far(vector_address(vector)) != NO_HANDLER
}
