//! Protected-mode segments, in the form that generated code checks accesses against.

use dosplus_cpu::internals::Segment;
use dosplus_cpu::{Access, Descriptor};

/// The windows that there can be at once, and so also the number that stands for none.
pub(crate) const NO_WINDOW: u8 = 3;

/// The offsets that a 16-bit probe covers.
pub(crate) const PROBE_SPAN: usize = 0x1_0000;

/// How far above an offset that is known to be over the floor of SS no probe is needed.
pub(crate) const FLOOR_SLACK: u32 = 0x1_0000;

/// A run of offsets that the limit, the rights and the end of memory all allow, and that does not
/// wrap. A segment can have a second such run, which is left to the interpreter.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Extent {
    pub(crate) first: u32,
    /// The address of `first`.
    pub(crate) linear: u32,
    /// By [`Access`].
    lengths: [u32; 2],
}

impl Extent {
    #[inline]
    pub(crate) fn new(segment: &Segment, memory_size: u32) -> Self {
        let start = segment.base.wrapping_add(segment.first);
        // What starts beyond memory may wrap round to it.
        let (skipped, linear) = if start < memory_size {
            (0, start)
        } else {
            (start.wrapping_neg(), 0)
        };
        let length = |allowed: u64| {
            allowed
                .saturating_sub(skipped.into())
                .min((memory_size - linear).into()) as u32
        };
        Self {
            first: segment.first.wrapping_add(skipped),
            linear,
            lengths: [segment.readable, segment.writable].map(length),
        }
    }

    #[inline]
    pub(crate) fn length(self, access: Access) -> u32 {
        self.lengths[access as usize]
    }

    /// The address that offset 0 would have if nothing wrapped.
    #[inline]
    pub(crate) fn zero(self) -> isize {
        self.linear as isize - self.first as isize
    }
}

/// What a segment register other than CS holds. Real mode uses only `origin`, and only for a 386.
#[derive(Clone, Copy)]
#[repr(C)]
pub(crate) struct Slot {
    /// The host address of the extent's first offset.
    pub(crate) origin: usize,
    /// By [`Access`]: a host address at which just the allowed 16-bit offsets can be read.
    pub(crate) probes: [usize; 2],
    pub(crate) minus_first: u32,
    /// By [`Access`]: the complement of the extent's length.
    pub(crate) not_lengths: [u32; 2],
    /// It has come from the table of selectors, and the `Cpu` does not have it yet.
    pub(crate) is_from_table: bool,
    pub(crate) descriptor: Descriptor,
}

const _: () = assert!(
    size_of::<Slot>().is_multiple_of(16),
    "it is copied with SSE"
);

impl Slot {
    /// `probe_end` is a guard that follows [`PROBE_SPAN`] readable bytes.
    #[inline]
    pub(crate) fn new(
        descriptor: Descriptor,
        extent: Extent,
        ram: usize,
        probe_end: usize,
    ) -> Self {
        let probed = |length: u32| {
            if extent.first == 0 {
                PROBE_SPAN.min(length as usize)
            } else {
                0
            }
        };
        Self {
            origin: ram + extent.linear as usize,
            probes: extent.lengths.map(|length| probe_end - probed(length)),
            minus_first: extent.first.wrapping_neg(),
            not_lengths: extent.lengths.map(|length| !length),
            is_from_table: false,
            descriptor,
        }
    }
}

/// What comes of loading a selector into DS, ES, FS or GS.
#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(u8)]
pub(crate) enum Class {
    /// It faults, or the selector is not known yet.
    Refused = 0,
    Checked,
    /// The segment allows all that the window does.
    Windowed,
}

/// What is known of a selector. All zeros refuses every load.
#[derive(Clone, Copy)]
#[repr(C)]
pub(crate) struct SelectorEntry {
    pub(crate) slot: Slot,
    /// What CS would hold, or the default if it cannot be loaded.
    pub(crate) code: Descriptor,
    /// The offsets that a far transfer in 16-bit code may go to.
    pub(crate) code_length: u32,
    /// By the window in use.
    pub(crate) classes: [Class; NO_WINDOW as usize + 1],
}

macro_rules! slot_field {
    ($name:ident) => {
        std::mem::offset_of!($crate::slot::Slot, $name) as i32
    };
}

macro_rules! entry_field {
    ($name:ident) => {
        std::mem::offset_of!($crate::slot::SelectorEntry, $name) as i32
    };
}
pub(crate) use {entry_field, slot_field};
