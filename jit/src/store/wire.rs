//! The bytes of a stored translation. Only the build that wrote them reads them.

use std::ops::Range;

use dosplus_bus::Linear32;
use dosplus_cpu::Flags;

use crate::backend::{Entry, Link, SideExit, Tier, Translation};
use crate::cache::Origin;
use crate::context::{Fixup, Reason};
use crate::mode::{CodeSegment, Key, Mode, Pc, Selector, Variant};

pub(super) trait Wire: Sized {
    fn put(&self, out: &mut Vec<u8>);

    /// Takes a value off the start of `bytes`.
    fn take(bytes: &mut &[u8]) -> Option<Self>;

    fn put_all(items: &[Self], out: &mut Vec<u8>) {
        items.iter().for_each(|item| item.put(out));
    }

    fn take_all(count: usize, bytes: &mut &[u8]) -> Option<Vec<Self>> {
        let mut items = Vec::with_capacity(count.min(bytes.len()));
        for _ in 0..count {
            items.push(Self::take(bytes)?);
        }
        Some(items)
    }
}

impl Wire for u8 {
    fn put(&self, out: &mut Vec<u8>) {
        out.push(*self);
    }

    fn take(bytes: &mut &[u8]) -> Option<Self> {
        bytes.split_off_first().copied()
    }

    fn put_all(items: &[Self], out: &mut Vec<u8>) {
        out.extend_from_slice(items);
    }

    fn take_all(count: usize, bytes: &mut &[u8]) -> Option<Vec<Self>> {
        bytes.split_off(..count).map(<[u8]>::to_vec)
    }
}

macro_rules! integers {
    ($($type:ty),*) => {$(
        impl Wire for $type {
            fn put(&self, out: &mut Vec<u8>) {
                out.extend_from_slice(&self.to_le_bytes());
            }

            fn take(bytes: &mut &[u8]) -> Option<Self> {
                let (first, rest) = bytes.split_first_chunk()?;
                *bytes = rest;
                Some(Self::from_le_bytes(*first))
            }
        }
    )*};
}

/// For a type that goes as another, given the two conversions.
macro_rules! converted {
    ($($type:ty as $other:ty: $to:expr, $from:expr;)*) => {$(
        impl Wire for $type {
            fn put(&self, out: &mut Vec<u8>) {
                let to: fn(Self) -> $other = $to;
                to(*self).put(out);
            }

            fn take(bytes: &mut &[u8]) -> Option<Self> {
                <$other>::take(bytes).and_then($from)
            }
        }
    )*};
}

/// A field that is left out does not compile.
macro_rules! structs {
    ($($type:ty { $($field:ident),* })*) => {$(
        impl Wire for $type {
            fn put(&self, out: &mut Vec<u8>) {
                $(self.$field.put(out);)*
            }

            fn take(bytes: &mut &[u8]) -> Option<Self> {
                Some(Self { $($field: Wire::take(bytes)?),* })
            }
        }
    )*};
}
pub(super) use structs;

integers!(u16, u32, i32, u64);

converted! {
    bool as u8: u8::from, |it| Some(it != 0);
    usize as u32: |it| it as u32, |it| Some(it as usize);
    Linear32 as u32: |it| it.0, |it| Some(Linear32(it));
    Mode as u16: |it| it.0, |it| Some(Mode(it));
    Flags as u16: |it| it.bits(), Flags::from_bits;
    Reason as u8: |it| it as u8, |it| Reason::ALL.into_iter().find(|&reason| reason as u8 == it);
    Tier as bool: |it| it == Tier::Second, |it| Some(if it { Tier::Second } else { Tier::First });
    Fixup as u8: |it| it as u8, |it| Fixup::ALL.get(usize::from(it)).copied();
}

structs! {
    Range<usize> { start, end }
    Pc { segment, offset }
    Selector { offset, is_word }
    Variant { selector, value }
    Key { pc, mode, variant }
    CodeSegment { base, limit, is_big }
    Entry { key, direct, verifying, mismatch }
    Link { site, stub }
    SideExit { pc, reason, live, fixup, pending, stack_delta }
    Translation { code, entries, links, relocations, crossings, marks, stubs, traps, uses_fpu, tier }
    Origin { segment, last_address, a20, sources, bytes }
}

impl<A: Wire, B: Wire> Wire for (A, B) {
    fn put(&self, out: &mut Vec<u8>) {
        self.0.put(out);
        self.1.put(out);
    }

    fn take(bytes: &mut &[u8]) -> Option<Self> {
        Some((A::take(bytes)?, B::take(bytes)?))
    }
}

impl<T: Wire> Wire for Option<T> {
    fn put(&self, out: &mut Vec<u8>) {
        self.is_some().put(out);
        T::put_all(self.as_slice(), out);
    }

    fn take(bytes: &mut &[u8]) -> Option<Self> {
        match bool::take(bytes)? {
            true => T::take(bytes).map(Some),
            false => Some(None),
        }
    }
}

impl<T: Wire> Wire for Vec<T> {
    fn put(&self, out: &mut Vec<u8>) {
        self.len().put(out);
        T::put_all(self, out);
    }

    fn take(bytes: &mut &[u8]) -> Option<Self> {
        T::take_all(usize::take(bytes)?, bytes)
    }
}
