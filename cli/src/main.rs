//! The `dosplus` command: runs DOS and CP/M-86 programs as Unix commands.
#![forbid(unsafe_code)]

mod batch;
mod bounded;
mod cache;
mod command;
mod disk;
mod drives;
mod engine;
mod fail_on;
mod failure;
#[cfg(feature = "jit")]
mod fallback;
mod gdb;
mod host_paths;
mod images;
mod manual;
mod mount;
mod options;
mod output;
mod pending;
mod ports;
mod program;
mod run;
mod session;
mod signals;
mod terminal;
mod text;
mod trace;

use std::process::ExitCode;

use clap::Parser;

use crate::command::{Cli, Command};
use crate::failure::Failure;

fn main() -> ExitCode {
    let result = Cli::try_parse().map_or_else(Failure::from_parser, |cli| match cli.command {
        Command::Run(arguments) => run::program(arguments),
        Command::Disk(command) => disk::run(command).map(|()| 0),
        Command::Shell(arguments) => run::shell(arguments),
        Command::Batch(arguments) => batch::run(arguments),
        Command::Cache(command) => cache::run(command).map(|()| 0),
        Command::Man => manual::man(),
        Command::Completions(arguments) => manual::completions(arguments),
    });
    ExitCode::from(result.unwrap_or_else(Failure::report))
}
