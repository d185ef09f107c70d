//! The wiring of XMS, EMS and the DPMI host, which only some machines have.

use dosplus_bus::Memory;
use dosplus_cpu::{Exit, Model};
use dosplus_extended::MemoryManager;

use super::{Machine, Settings};
use crate::Error;

/// The capacity of the machine's memory.
pub(super) fn capacity(settings: Settings) -> u32 {
    match settings.cpu {
        Model::I80186 => Memory::EXTENDED_START,
        _ => MemoryManager::capacity_for(settings.extended_mib),
    }
}

impl Machine {
    /// Installs the drivers that the settings ask for, over the BIOS and DOS.
    pub(super) fn install_memory_manager(&mut self, settings: Settings) {
        if settings.ems_mib > 0 {
            let manager = self.manager.get_or_insert_default();
            manager.install_ems(&mut self.memory, settings.ems_mib);
            self.kernel.has_ems = true;
        }
        if settings.cpu != Model::I80186 {
            let manager = self.manager.get_or_insert_default();
            manager.install_xms_and_dpmi(&mut self.memory);
            self.control.notes_endings = true;
        }
    }

    /// Offers the drivers an exit of the engine, and says whether it was theirs.
    pub(super) fn offer_to_manager(&mut self, exit: Exit) -> Result<bool, Error> {
        let Some(manager) = &mut self.manager else {
            return Ok(false);
        };
        let served = manager.serve(&mut self.cpu, &mut self.memory, exit);
        self.bios.divert(|vector| manager.is_hooked(vector));
        self.control
            .limits
            .check_after_call(self.cpu.instructions)?;
        served.map_err(Error::Fatal)
    }

    /// Tells the DPMI host of a process that has just ended.
    pub(super) fn release_ended_client(&mut self) {
        if let (Some(psp), Some(manager)) = (self.control.ended.take(), &mut self.manager) {
            manager.end_process(&mut self.memory, psp.0);
            self.bios.divert(|vector| manager.is_hooked(vector));
        }
    }

    /// Delivers a hardware interrupt that the vector table alone cannot route.
    pub(super) fn deliver_diverted_interrupt(&mut self) -> Result<(), Error> {
        match (self.bios.take_diverted(), &mut self.manager) {
            (Some(vector), Some(manager)) => manager
                .interrupt(&mut self.cpu, &mut self.memory, vector)
                .map_err(Error::Fatal),
            _ => Ok(()),
        }
    }

    /// Whether a program has asked for VCPI, which there is not, and none has used DPMI since.
    /// Programs probe for it, so it matters only if the run failed.
    pub fn refused_vcpi(&self) -> bool {
        (self.manager.as_ref()).is_some_and(|manager| manager.refused_vcpi())
    }
}
