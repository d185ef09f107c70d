//! The coprocessor's interrupt line, which a PC wires to INT 2.

use dosplus_bdos::traps;

use super::Machine;

const NON_MASKABLE: u8 = 2;

impl Machine {
    /// Enters the guest's handler, straight after the instruction that failed.
    #[cold]
    pub(super) fn deliver_fpu_exception(&mut self) {
        if self.cpu.take_fpu_interrupt() && traps::has_handler(&self.memory, NON_MASKABLE) {
            self.cpu.interrupt(&mut self.memory, NON_MASKABLE);
        }
    }
}
