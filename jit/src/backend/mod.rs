//! From a region to x86-64 code.
//!
//! | host | holds |
//! |---|---|
//! | RAX, RDX, RBX, RBP, RSI, RDI | their guest namesakes, zero-extended |
//! | R8, R9 | CX and SP, zero-extended |
//! | R12, R13, R14 | the host addresses of DS, SS and ES |
//! | R15 | the [`Context`](crate::context::Context) |
//! | R11 | fuel: the instructions that may still run |
//! | R10 | scratch: an address, or the key of an indirect target |
//! | RCX | scratch: a value. JRCXZ is the one branch that tests something and spares the flags |
//! | flags | the guest's six status flags, wherever they are live |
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

mod arithmetic;
mod code;
mod control;
mod emitter;
mod flags;
mod float;
mod fuel;
mod moves;
mod operand;
mod repeat;
pub(crate) mod runtime;
mod shift;
mod stack;
mod string;

pub(crate) use emitter::{Entry, Link, Translation, Trap, translate};
pub(crate) use fuel::CHECK_REACH;
