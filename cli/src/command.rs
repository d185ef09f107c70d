//! The subcommands. Help, the man page and completions all come from these definitions.

use clap::{Parser, Subcommand};

use crate::batch::BatchArguments;
use crate::manual::CompletionArguments;
use crate::run::{RunArguments, ShellArguments};

const OVERVIEW: &str = "\
Examples:
  dosplus run masm 'hello;'              Run MASM.EXE from the current folder, which is C:\\
  dosplus shell -c 'DIR *.ASM'           Run one command line
  dosplus batch jobs.txt                 Run each line of a file, on all cores

Exit status:
  The program's own, or: 2 bad usage, 124 a limit was reached, 125 the run could not go on,
  126 the program cannot be loaded, 127 it was not found.";

const RUN_EXAMPLES: &str = "\
Examples:
  dosplus run hello.com
  dosplus run sort < names.txt > sorted.txt
  dosplus run --drive D=/opt/tc --env 'PATH=D:\\' --text '*.c' tcc -c hello.c
  dosplus run --drive A=disk.img 'A:\\PROG'
  dosplus run --timeout 60 --fail-on '[1-9][0-9]* errors' asm86 boot";

const SHELL_EXAMPLES: &str = "\
Examples:
  dosplus shell
  dosplus shell -c 'FOR %F IN (*.ASM) DO MASM %F;'";

const BATCH_EXAMPLES: &str = "\
Examples:
  dosplus batch --each '*.ASM' -- 'MASM {stem};'
  dosplus batch -j 8 --timeout 60 --report done.jsonl --resume jobs.txt
  dosplus batch --shard 2/4 --junit results.xml jobs.toml

Exit status:
  0 if every job passed, 1 if not, 2 for a mistake in the options or the job file.";

/// Runs DOS and CP/M-86 programs as Unix commands
#[derive(Debug, Parser)]
#[command(name = "dosplus", version, after_help = OVERVIEW, args_override_self = true)]
pub(crate) struct Cli {
    #[command(subcommand)]
    pub(crate) command: Command,
}

// Deferred, so that a run does not pay for defining the other commands' options.
#[derive(Debug, Subcommand)]
#[command(defer = true)]
pub(crate) enum Command {
    /// Run a .COM, .EXE, .CMD or .BAT program
    #[command(after_help = RUN_EXAMPLES)]
    Run(RunArguments),
    /// Run the built-in command interpreter
    #[command(after_help = SHELL_EXAMPLES)]
    Shell(ShellArguments),
    /// Run many jobs in parallel, each in a fresh machine
    #[command(after_help = BATCH_EXAMPLES)]
    Batch(BatchArguments),
    /// Make, list, fill, empty and check disk images
    #[command(subcommand, after_help = crate::disk::EXAMPLES)]
    Disk(crate::disk::Command),
    /// Show or clear the translations that are kept between runs
    #[command(subcommand, after_help = crate::cache::NOTES)]
    Cache(crate::cache::Command),
    /// Print the man page
    #[command(after_help = "Example:\n  dosplus man | man -l -")]
    Man,
    /// Print a completion script for a shell
    #[command(after_help = "Example:\n  source <(dosplus completions bash)")]
    Completions(CompletionArguments),
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_definitions_are_consistent() {
        <super::Cli as clap::CommandFactory>::command().debug_assert();
    }
}
