#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

mod dpmi;
mod ems;
mod fatal;
mod layout;
mod manager;
mod pool;
mod privileged;
mod registers;
mod system;
mod xms;

pub use fatal::Fatal;
pub use manager::MemoryManager;
