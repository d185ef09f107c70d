//! From guest bytes to a [`region::Region`]: decoded instructions, their edges and live flags.

pub(crate) mod checks;
mod convert;
pub(crate) mod coprocessor;
pub(crate) mod decode;
pub(crate) mod effects;
pub(crate) mod forward;
mod frame;
pub(crate) mod inline;
pub(crate) mod ir;
pub(crate) mod liveness;
pub(crate) mod patches;
pub(crate) mod region;
pub(crate) mod sources;
pub(crate) mod spans;
mod tails;
