//! The few bytes of the ROM that programs run or look at.

use dosplus_bdos::traps::vector_address;
use dosplus_bus::{FarPtr, Memory};

/// The end of INT 8, when INT 1Ch is hooked.
pub(super) const CALL_USER_TICK: FarPtr = FarPtr::new(0xF000, 0xFEA5);
/// An AT's handler of IRQ 13, which passes the coprocessor's exceptions on to where a PC has them.
const REDIRECT_FPU_ERROR: FarPtr = FarPtr::new(0xF000, 0xFEB0);
const FPU_VECTOR: u8 = 0x75;
const RESET: FarPtr = FarPtr::new(0xF000, 0xFFF0);
const DATE: FarPtr = FarPtr::new(0xF000, 0xFFF5);
const MODEL: FarPtr = FarPtr::new(0xF000, 0xFFFE);
/// What INT 15h C0h points at on an AT.
const CONFIGURATION: FarPtr = FarPtr::new(0xF000, 0xE6F5);
const XT: u8 = 0xFE;
const AT: u8 = 0xFC;
const HAS_REAL_TIME_CLOCK: u8 = 0x20;

pub(super) fn install(memory: &mut Memory, pc_at: bool) {
    let call_user_tick = [
        0xCD, 0x1C, // int 1Ch
        0xFA, // cli
        0x50, // push ax
        0xB0, 0x20, // mov al, end of interrupt
        0xE6, 0x20, // out 20h, al
        0x58, // pop ax
        0xCF, // iret
    ];
    memory.write_bytes(CALL_USER_TICK, &call_user_tick);
    memory.write_bytes(RESET, &[0xCD, 0x19]);
    memory.write_bytes(DATE, b"01/10/86");
    memory.write_u8(MODEL, if pc_at { AT } else { XT });
    if pc_at {
        memory.write_bytes(REDIRECT_FPU_ERROR, &[0xCD, 0x02, 0xCF]); // int 2; iret
        memory.write_far(vector_address(FPU_VECTOR), REDIRECT_FPU_ERROR);
        // The length, the model, its variant and revision, and its features.
        memory.write_bytes(CONFIGURATION, &[8, 0, AT, 1, 0, HAS_REAL_TIME_CLOCK]);
    }
}

/// The table that describes the system, which an XT lacks.
pub(super) fn configuration(memory: &Memory) -> Option<FarPtr> {
    (memory.read_u8(MODEL) == AT).then_some(CONFIGURATION)
}
