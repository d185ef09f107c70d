//! From a region to x86-64 code.
//!
//! | host | holds |
//! |---|---|
//! | RAX, RDX, RBX, RBP, RSI, RDI | their guest namesakes, zero-extended |
//! | R8, R9 | ECX and ESP, zero-extended |
//! | R12, R13, R14 | the host addresses of the lowest valid offsets in DS, SS and ES. If SS has a floor, R13 is its probe |
//! | GS base | the host address of offset 0 in the windowed segments |
//! | R15 | the [`Context`](crate::context::Context) |
//! | R11 | the complement of the fuel, which is the instructions that may still run |
//! | R10 | scratch: an address, or the key of an indirect target |
//! | RCX | scratch: a value. JRCXZ is the one branch that tests something and spares the flags |
//! | flags | the guest's six status flags, wherever they are live |
//!
//! An instruction makes every access that can trap, and every check that can leave it to the
//! interpreter, before it changes anything.
#![allow(
    clippy::useless_conversion,
    reason = "`dynasm!` converts register numbers"
)]

/// `dynasm!`, for x86-64 whatever the host is.
macro_rules! asm {
    ($code:expr; $($body:tt)*) => {{
        #[allow(unused_imports)]
        use dynasmrt::{DynasmApi, DynasmLabelApi};
        let ops = &mut $code.ops;
        dynasmrt::dynasm!(ops; .arch x64; $($body)*)
    }};
}

mod address;
mod arithmetic;
pub(crate) mod audit;
mod bits;
mod code;
mod control;
mod copy;
mod emitter;
mod exit;
mod flags;
mod float;
mod fuel;
mod moves;
mod operand;
mod repeat;
pub(crate) mod runtime;
mod segment;
mod shift;
mod stack;
mod string;
mod target;
mod translation;
mod wrap;

pub(crate) use emitter::{Style, translate};
pub(crate) use exit::SideExit;
pub(crate) use fuel::CHECK_REACH;
pub(crate) use translation::{Entry, Link, Tier, Translation};
