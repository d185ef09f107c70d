//! The man page and shell completions, made from the same definitions as `--help`.

use std::io::{self, Write};

use clap::{Args, Command, CommandFactory};
use clap_complete::Shell;
use clap_mangen::Man;
use clap_mangen::roff::{Roff, roman};

use crate::command::Cli;
use crate::failure::Failure;
use crate::output::print;

#[derive(Debug, Args)]
pub(crate) struct CompletionArguments {
    /// The shell that is to use them
    shell: Shell,
}

pub(crate) fn man() -> Result<u8, Failure> {
    let mut command = Cli::command().disable_help_subcommand(true);
    command.build();
    let (page, output) = (Man::new(command.clone()), &mut Vec::new());
    page.render_title(output)
        .and_then(|()| page.render_name_section(output))
        .and_then(|()| page.render_synopsis_section(output))
        .and_then(|()| write_examples(&command, "DESCRIPTION", output))
        .and_then(|()| write_subcommands(&command, output))
        .map_err(Failure::fatal)?;
    print(output).map(|()| 0)
}

/// Gives each subcommand a section, in which what would be its own page's sections are subsections.
fn write_subcommands(parent: &Command, output: &mut dyn Write) -> io::Result<()> {
    for command in parent.get_subcommands() {
        let (page, mut text) = (Man::new(command.clone()), Vec::new());
        page.render_description_section(&mut text)?;
        page.render_synopsis_section(&mut text)?;
        page.render_options_section(&mut text)?;
        write_examples(command, "NOTES", &mut text)?;
        writeln!(
            output,
            ".SH {}",
            command.get_bin_name().unwrap_or_default().to_uppercase()
        )?;
        output.write_all(
            String::from_utf8_lossy(&text)
                .replace("\n.SH ", "\n.SS ")
                .as_bytes(),
        )?;
        write_subcommands(command, output)?;
    }
    Ok(())
}

/// Writes the end of a command's help with its layout kept.
fn write_examples(command: &Command, heading: &str, output: &mut dyn Write) -> io::Result<()> {
    let Some(text) = command.get_after_help() else {
        return Ok(());
    };
    let mut roff = Roff::new();
    roff.control("SH", [heading])
        .control("nf", [])
        .text([roman(text.to_string())])
        .control("fi", []);
    roff.to_writer(output)
}

pub(crate) fn completions(
    CompletionArguments { shell }: CompletionArguments,
) -> Result<u8, Failure> {
    // The generator panics if a write fails, so it writes to memory.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "dosplus", &mut script);
    print(script).map(|()| 0)
}
