//! `dosplus run` and `dosplus shell`: one machine on our own standard streams.

use std::ffi::OsString;
use std::io;
use std::mem::ManuallyDrop;
use std::path::PathBuf;

use clap::{Args, ValueHint};
use dosplus::Machine;
use dosplus::console::StreamConsole;

use crate::bounded::Bounded;
use crate::drives::Drives;
use crate::fail_on::Sentry;
use crate::failure::Failure;
use crate::host_paths::Translator;
use crate::options::Options;
use crate::output::{print_error, say};
use crate::pending::lost_change;
use crate::session::{Ended, Session, Task};
use crate::signals::Signals;
use crate::terminal::{ScreenOptions, Terminal};
use crate::{program, trace};

#[derive(Debug, Args)]
pub(crate) struct RunArguments {
    /// A host path, or a DOS name to find through the guest's directory and PATH; then its
    /// arguments. Options end here
    #[arg(
        value_names = ["PROGRAM", "ARGS"],
        num_args = 1..,
        required = true,
        trailing_var_arg = true,
        value_hint = ValueHint::CommandWithArguments
    )]
    command: Vec<OsString>,
    #[command(flatten)]
    single: SingleOptions,
}

#[derive(Debug, Args)]
pub(crate) struct ShellArguments {
    /// Run this one command line, rather than read them from standard input
    #[arg(short = 'c', value_name = "LINE")]
    line: Option<String>,
    #[command(flatten)]
    single: SingleOptions,
}

// The options of a machine that has our standard streams to itself. As a doc comment, this would
// replace the subcommands' own descriptions.
#[derive(Debug, Args)]
struct SingleOptions {
    /// Keep writes private until the program succeeds, then move each file into place atomically,
    /// so that runs under make -j do not trample each other
    #[arg(long)]
    isolate: bool,
    /// With --isolate, move the files into place even if the program fails
    #[arg(long, requires = "isolate")]
    keep_failed: bool,
    /// Wait for gdb on a Unix socket, with the program at its first instruction
    #[arg(long, value_name = "SOCKET", value_hint = ValueHint::FilePath, conflicts_with = "timeout")]
    gdb: Option<PathBuf>,
    #[command(flatten)]
    options: Options,
    #[command(flatten)]
    screen: ScreenOptions,
}

pub(crate) fn program(RunArguments { command, single }: RunArguments) -> Result<u8, Failure> {
    let mut drives = Drives::new(&single.options)?;
    let name = program::resolve(&command[0], &mut drives, &single.options)?;
    let words: Option<Vec<_>> = command[1..].iter().map(|word| word.to_str()).collect();
    let words = words.ok_or_else(|| {
        Failure::usage(
            "an argument is not UTF-8; write it so, and choose its bytes with --codepage",
        )
    })?;
    let arguments = match Translator::new(&single.options, &mut drives) {
        Some(mut translator) => words
            .iter()
            .map(|word| translator.argument(word))
            .collect::<Vec<_>>()
            .join(" "),
        None => words.join(" "),
    };
    let task = Task::Program {
        name: &name,
        arguments: &arguments,
    };
    let status = execute(&single, &drives, task)?;
    if status != 0 && status != Failure::CLOSED_PIPE && !single.options.guest.host_paths {
        words
            .iter()
            .filter_map(|word| program::alias_hint(word, &drives))
            .for_each(say);
    }
    Ok(status)
}

pub(crate) fn shell(ShellArguments { line, single }: ShellArguments) -> Result<u8, Failure> {
    let mut drives = Drives::new(&single.options)?;
    let line = match Translator::new(&single.options, &mut drives) {
        Some(mut translator) => line.map(|line| translator.line(&line)),
        None => line,
    };
    execute(&single, &drives, Task::Shell(line.as_deref()))
}

fn execute(single: &SingleOptions, drives: &Drives, task: Task) -> Result<u8, Failure> {
    let options = &single.options;
    let signals = Signals::catch(options.limits.timeout)?;
    let sentry = Sentry::new(options);
    let output = sentry.watch(Bounded::new(io::stdout()));
    let errors = sentry.watch(Bounded::new(io::stderr()));
    let streams = StreamConsole::new(output, errors).pipe_input(io::stdin());
    let console = Terminal::new(streams, options.guest.code_page(), sentry.watch(io::sink()));
    let builder = Machine::builder().console(console);

    let _tracing = trace::start(&options.trace, print_error);
    // The process is about to end, which frees these more quickly.
    let mut spares = ManuallyDrop::new(None);
    let session = Session {
        options,
        drives,
        isolate: single.isolate,
        sentry,
        stop: &signals.stop,
        spares: &mut spares,
        screen: &single.screen,
        gdb: single.gdb.as_deref(),
    };
    let Ended {
        result,
        hint,
        warning,
        counters,
        pending,
    } = session.run(builder, task)?;

    let succeeded = matches!(result, Ok(0));
    if succeeded || single.keep_failed {
        let stored = pending.store(options.guest.code_page())?;
        stored
            .overwritten
            .iter()
            .for_each(|file| say(lost_change(file)));
    }
    if options.stats {
        print_error(&counters.to_line());
    }
    signals.pass_on();
    let status = result.unwrap_or_else(Failure::report);
    if let Some(hint) = hint.filter(|_| !succeeded && status != Failure::CLOSED_PIPE) {
        say(hint);
    }
    warning.into_iter().for_each(say);
    Ok(status)
}
