//! What ring 3 sees of the 386's system: its control registers, and the descriptors.
//!
//! Whatever would change the system raises a general protection fault.

use super::operand::Place;
use super::processor::{I80386, Processor};
use super::width::{Dword, Width, Word};
use super::{Core, Flow, Step};
use crate::wide::PRIVILEGE;
use crate::{Access, Descriptor, DescriptorTable, Exception, Flags};

// Bits of CR0.
const PROTECTION_ENABLED: u32 = 0x01;
const MONITOR_COPROCESSOR: u32 = 0x02;
const EMULATE_COPROCESSOR: u32 = 0x04;
const COPROCESSOR_IS_387: u32 = 0x10;

/// One bit for each type of system descriptor that has a limit: task states and local tables.
const TYPES_WITH_LIMITS: u16 = 0x0A0E;
/// The same for call gates and task gates, which have only rights.
const GATE_TYPES: u16 = 0x1030;

impl<P: Processor> Core<'_, P> {
    /// Opcode 0F 00h. There is no task, and the local table has no selector, so both read as null.
    pub(super) fn selector_group<V: Width>(&mut self) -> Step {
        match self.modrm()? {
            _ if !self.is_protected() => self.invalid(),
            (0 | 1, place) => self.put_word::<V>(place, 0), // SLDT, STR
            (2 | 3, _) => self.privileged(),                // LLDT, LTR
            (4, place) => self.verify(place, Access::Read),
            (5, place) => self.verify(place, Access::Write),
            _ => self.invalid(),
        }
    }

    /// Opcode 0F 01h. There is no table of interrupts, so it reads as empty.
    pub(super) fn table_group<V: Width>(&mut self) -> Step {
        match self.modrm()? {
            (0, place) => self.store_table(place, self.cpu.descriptor_tables()[0]), // SGDT
            (1, place) => self.store_table(place, DescriptorTable::default()),      // SIDT
            (2 | 3, Place::Memory(_)) | (6, _) => self.privileged(), // LGDT, LIDT, LMSW
            (4, place) => self.put_word::<V>(place, self.cr0()),     // SMSW
            _ => self.invalid(),
        }
    }

    /// A real 386 faults, and DPMI hosts then answer, since some extenders ask.
    pub(super) fn mov_reg_control(&mut self) -> Step {
        let modrm = self.fetch_byte()?;
        match modrm >> 3 & 7 {
            0 => self.put::<Dword>(Place::Register(modrm), self.cr0()),
            2 | 3 => self.put::<Dword>(Place::Register(modrm), 0),
            _ => self.invalid(),
        }
    }

    pub(super) fn privileged(&self) -> Step {
        Err(self.raise(Exception::GENERAL))
    }

    /// LAR.
    pub(super) fn load_rights<V: Width>(&mut self) -> Step {
        self.inspect::<V>(TYPES_WITH_LIMITS | GATE_TYPES, |descriptor| {
            (u64::from_le_bytes(descriptor.to_bytes()) >> 32) as u32 & 0x00FF_FF00
        })
    }

    /// LSL.
    pub(super) fn load_limit<V: Width>(&mut self) -> Step {
        self.inspect::<V>(TYPES_WITH_LIMITS, Descriptor::limit)
    }

    /// ARPL.
    pub(super) fn adjust_privilege(&mut self) -> Step {
        let (reg, place) = self.modrm()?;
        if !self.is_protected() {
            return self.invalid();
        }
        let (selector, level) = (
            self.read::<Word>(place)? as u16,
            Word::get(self.cpu, reg) as u16 & PRIVILEGE,
        );
        let is_raised = selector & PRIVILEGE < level;
        if is_raised {
            self.write::<Word>(place, (selector & !PRIVILEGE | level).into())?;
        }
        self.set_zero(is_raised)
    }

    fn cr0(&self) -> u32 {
        PROTECTION_ENABLED
            | match (self.cpu.emulates_fpu(), self.cpu.has_fpu()) {
                (true, true) => EMULATE_COPROCESSOR | COPROCESSOR_IS_387,
                (true, false) => EMULATE_COPROCESSOR,
                (false, true) => MONITOR_COPROCESSOR | COPROCESSOR_IS_387,
                (false, false) => 0,
            }
    }

    fn store_table(&mut self, place: Place, table: DescriptorTable) -> Step {
        let Place::Memory(at) = place else {
            return self.invalid();
        };
        self.caught(I80386::check(self.cpu, self.memory, at, 6, Access::Write))?;
        self.store::<Word>(at, table.limit.into())?;
        self.put::<Dword>(Place::Memory(at.plus(2, self.address_mask())), table.base.0)
    }

    /// VERR and VERW.
    fn verify(&mut self, place: Place, access: Access) -> Step {
        let found = self.visible(self.read::<Word>(place)?);
        self.set_zero(found.is_some_and(|descriptor| descriptor.allows(access)))
    }

    /// Loads a field of a descriptor that is code, data, or of one of `system_types`.
    fn inspect<V: Width>(&mut self, system_types: u16, field: fn(Descriptor) -> u32) -> Step {
        let (reg, place) = self.modrm()?;
        if !self.is_protected() {
            return self.invalid();
        }
        let suits = |found: &Descriptor| {
            found.is_ordinary() || system_types >> (found.rights() & 0xF) & 1 != 0
        };
        let found = self.visible(self.read::<Word>(place)?).filter(suits);
        if let Some(descriptor) = found {
            P::set::<V>(self.cpu, reg, field(descriptor));
        }
        self.set_zero(found.is_some())
    }

    fn visible(&self, selector: u32) -> Option<Descriptor> {
        let found = self.cpu.look_up(self.memory, selector as u16);
        found.filter(|descriptor| descriptor.is_visible())
    }

    fn set_zero(&mut self, zero: bool) -> Step {
        let mut flags = self.flags();
        flags.set(Flags::ZERO, zero);
        self.set_flags(flags);
        Ok(Flow::Next)
    }
}
