//! End-to-end tests that run the `dosplus` binary in a scratch folder.

mod batch;
mod bdos;
#[cfg(all(feature = "jit", target_os = "linux"))]
mod cache;
mod disk;
mod disk_formats;
mod disk_peers;
mod drives;
mod engines;
mod extended;
mod gdb;
mod job_files;
mod manual;
mod names;
mod processors;
mod run;
mod scratch;
mod shell;
mod streams;
mod terminal;
