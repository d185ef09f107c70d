#![doc = include_str!("../README.md")]
#![cfg_attr(
    not(all(target_os = "linux", target_arch = "x86_64")),
    allow(dead_code, reason = "no generated code runs on this host")
)]

mod backend;
mod budgets;
mod builder;
mod cache;
mod check;
mod context;
mod disk;
mod engine;
#[cfg(test)]
mod fault;
mod frontend;
#[cfg(all(test, target_os = "linux", target_arch = "x86_64"))]
mod fuzz;
mod governor;
mod heat;
mod helper;
mod host;
mod listing;
mod mode;
mod options;
mod slot;
mod store;
mod translator;

pub use builder::JitBuilder;
pub use check::{Case, Checker, Divergence, ParseCaseError};
pub use disk::{CacheUsage, DiskCache};
pub use engine::Jit;
