//! The 8087's interrupt line, which a PC wires to INT 2.
//!
//! No engine stops for an exception, so the line is looked at before each system call. That is
//! late, but it is before the program can print or store a result that came of the exception.

use dosplus_bdos::traps;
use dosplus_bus::FarPtr;

use super::Machine;

const NON_MASKABLE: u8 = 2;

impl Machine {
    /// Enters the guest's handler if the line has just risen, and says whether it did. The handler
    /// returns to `stub`, unless it ends the program as Borland's and Microsoft's do.
    #[inline]
    pub(super) fn deliver_fpu_exception(&mut self, stub: FarPtr) -> bool {
        let deliver =
            self.cpu.take_fpu_interrupt() && traps::has_handler(&self.memory, NON_MASKABLE);
        if deliver {
            self.cpu.jump(stub);
            self.cpu.interrupt(&mut self.memory, NON_MASKABLE);
        }
        deliver
    }
}
