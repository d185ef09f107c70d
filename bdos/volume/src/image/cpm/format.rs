//! The IBM PC's formats by name. They are a few of the [`CpmLayout`]s.

use std::{fmt, io};

use dosplus_fatfs::BlockDevice;

use super::CpmLayout;

/// A CP/M-86 floppy format of the IBM PC. [`CpmLayout`] describes any other too.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum CpmFormat {
    /// 160K. cpmtools calls it `ibmpc-514ss`.
    Single,
    /// 320K as cpmtools has it (`ibmpc-514ds`), with the blocks in the order of the file.
    Double,
    /// 320K as a PC has it, with the blocks going up one side and back down the other.
    DoublePc,
    /// What a disk with another layout reports. No disk can be opened or made from this alone.
    Other,
}

impl CpmFormat {
    /// Every format, with its name.
    pub const ALL: &[(Self, &str)] = &[
        (Self::Single, "cpm160"),
        (Self::Double, "cpm320"),
        (Self::DoublePc, "cpm320-pc"),
    ];

    /// Tells the format of an image, if one of these fits it better than all other layouts.
    pub fn detect(device: &mut impl BlockDevice) -> io::Result<Option<Self>> {
        let format = CpmLayout::detect(device)?.map(Self::of);
        Ok(format.filter(|&format| format != Self::Other))
    }

    pub(super) fn of(layout: CpmLayout) -> Self {
        match layout {
            CpmLayout::Single => Self::Single,
            CpmLayout::Double => Self::Double,
            CpmLayout::DoublePc => Self::DoublePc,
            CpmLayout::Other(_) => Self::Other,
        }
    }

    pub(super) fn layout(self) -> io::Result<CpmLayout> {
        match self {
            Self::Single => Ok(CpmLayout::Single),
            Self::Double => Ok(CpmLayout::Double),
            Self::DoublePc => Ok(CpmLayout::DoublePc),
            Self::Other => Err(io::Error::new(
                io::ErrorKind::InvalidInput,
                "such a disk needs a layout",
            )),
        }
    }
}

impl fmt::Display for CpmFormat {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let row = Self::ALL.iter().find(|(format, _)| format == self);
        f.write_str(row.map_or("other", |(_, name)| name))
    }
}
