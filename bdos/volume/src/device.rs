//! The names that DOS keeps for devices, in every directory.

use crate::Name;

/// A character device.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Device {
    /// `CON`, the keyboard and screen.
    Console,
    /// `NUL`, which swallows output and has no input.
    Null,
    /// `AUX` and `COM1` to `COM4`.
    Auxiliary,
    /// `PRN` and `LPT1` to `LPT3`.
    Printer,
    /// `CLOCK$`.
    Clock,
    /// `EMMXXXX0`, the EMS driver. No name stands for it unless one is installed.
    ExpandedMemory,
}

impl Device {
    /// The device that a name stands for, whatever its extension: MS Pascal 1 lists to `CON.LST`.
    pub fn named(name: Name) -> Option<Self> {
        Some(match name.stem() {
            b"CON" => Self::Console,
            b"NUL" => Self::Null,
            b"AUX" | b"COM1" | b"COM2" | b"COM3" | b"COM4" => Self::Auxiliary,
            b"PRN" | b"LPT1" | b"LPT2" | b"LPT3" => Self::Printer,
            b"CLOCK$" => Self::Clock,
            _ => return None,
        })
    }
}
