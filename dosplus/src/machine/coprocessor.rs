//! The coprocessor's interrupt line, which a PC wires to the NMI and an AT to IRQ 13.

use dosplus_bdos::traps;
use dosplus_cpu::Model;

use super::Machine;

const NON_MASKABLE: u8 = 0x02;
const IRQ_13: u8 = 0x75;

impl Machine {
    /// Enters the guest's real-mode handler, straight after the instruction that failed. It does
    /// so with interrupts off too, where an AT would hang at its next ESC instruction.
    #[cold]
    pub(super) fn deliver_fpu_exception(&mut self) {
        let vector = match self.cpu.model() {
            Model::I80186 => NON_MASKABLE,
            _ => IRQ_13,
        };
        if self.cpu.take_fpu_interrupt() && traps::has_handler(&self.memory, vector) {
            self.cpu.interrupt(&mut self.memory, vector);
        }
    }
}
