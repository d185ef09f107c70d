//! Which registers hold pointers, for each call of DOS and the BIOS that needs no more than that.

use dosplus_cpu::Reg32::{Ebp, Ebx, Edi, Edx, Esi};
use dosplus_cpu::Sreg::{Ds, Es};

use super::arguments::{Argument, Kind};
use crate::registers::Registers;

/// Room for the longest path, and for any of the structures that DOS takes.
const ROOM: u32 = 320;

const DS_DX: Argument = Argument::bytes(Ds, Edx, ROOM);
const DS_SI: Argument = Argument::bytes(Ds, Esi, ROOM);
const ES_DI: Argument = Argument::bytes(Es, Edi, ROOM);

macro_rules! only {
    ($segment:ident:$offset:ident, $kind:expr) => {
        const { &[Argument::new($segment, $offset, $kind)] }
    };
}

pub(super) fn dos(regs: &Registers) -> &'static [Argument] {
    const SCANNED: Argument = Argument::new(Ds, Esi, Kind::Scanned);

    match (regs.ah(), regs.al()) {
        (0x09, _) => only!(Ds:Edx, Kind::Dollar),
        (0x0A, _) | (0x0C, 0x0A) => &[DS_DX],
        (0x0F..=0x17 | 0x21..=0x24 | 0x27 | 0x28, _) => &[DS_DX],
        (0x1B | 0x1C | 0x1F | 0x32, _) => only!(Ds:Ebx, Kind::Result),
        (0x29, _) => &[SCANNED, ES_DI],
        (0x34 | 0x52, _) => only!(Es:Ebx, Kind::Result),
        (0x38, _) if regs.dx() != u16::MAX => &[DS_DX],
        (0x39..=0x3D | 0x41 | 0x43 | 0x4E | 0x5A | 0x5B | 0x69, _) => &[DS_DX],
        (0x44, 0x02..=0x05) | (0x65, 0x21 | 0xA1) => only!(Ds:Edx, Kind::Items(1)),
        (0x44, 0x0C | 0x0D) | (0x5D, 0x0A) | (0x5E, 0x00 | 0x01) | (0x65, 0x22 | 0xA2) => &[DS_DX],
        (0x47 | 0x6C, _) | (0x71, 0x47 | 0x6C) => &[DS_SI],
        (0x56, _) | (0x71, 0x4E | 0x56 | 0xA0) | (0x73, 0x03) => &[DS_DX, ES_DI],
        (0x5D, 0x06) | (0x63, 0x00) => only!(Ds:Esi, Kind::Result),
        (0x5F, 0x02 | 0x03) | (0x60, _) | (0x71, 0x60 | 0xA8) => &[DS_SI, ES_DI],
        (0x65, 0x01..=0x07) | (0x71, 0x4F) | (0x73, 0x02) => &[ES_DI],
        (0x71, 0x39..=0x3B | 0x41 | 0x43 | 0xA6) => &[DS_DX],
        (0x71, 0xA7) if regs.bl() == 0 => &[DS_SI],
        (0x71, 0xA7) => &[ES_DI],
        _ => &[],
    }
}

pub(super) fn bios(vector: u8, regs: &Registers) -> &'static [Argument] {
    match (vector, regs.ah(), regs.al()) {
        // Palettes, fonts, strings, the adapter's state and VESA's tables.
        (0x10, 0x10, 0x02 | 0x09) => only!(Es:Edx, Kind::Bytes(17)),
        (0x10, 0x10, 0x12 | 0x17) => only!(Es:Edx, Kind::Items(3)),
        (0x10, 0x11, 0x30) => only!(Es:Ebp, Kind::Result),
        (0x10, 0x13, _) => only!(Es:Ebp, Kind::Items(2)),
        (0x10, 0x1B, _) => &[ES_DI],
        (0x10, 0x4F, 0x00 | 0x01) => only!(Es:Edi, Kind::Bytes(512)),
        // The system's configuration.
        (0x15, 0xC0, _) => only!(Es:Ebx, Kind::Result),
        _ => &[],
    }
}
