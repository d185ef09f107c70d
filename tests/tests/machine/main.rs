//! Tests that run guest programs on a `Machine`.

mod bdos_calls;
mod bdos_programs;
mod coprocessor;
mod dos_console;
mod dos_files;
mod dos_random;
mod dos_system;
mod embedding;
mod engines;
mod extended;
mod failures;
mod harness;
mod hints;
mod images;
mod pc;
mod queens;
mod shell;
