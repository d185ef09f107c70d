//! The programs that came with MS-DOS or CP/M, which scripts take for granted.
//!
//! Each is a file on the system drive that jumps to the host, as COMMAND.COM does, and runs as a
//! shell with one command. So it has a process, handles and an exit code like any program.

mod attrib;
mod choice;
mod compare;
mod deltree;
mod filters;
mod moving;
mod settings;
mod xcopy;

use super::Context;
use super::fault::Done;

pub(super) struct Utility {
    pub(super) name: &'static str,
    /// Its exit code once it has reported a failure.
    pub(super) failure: u8,
    usage: &'static str,
    run: fn(&mut Context<'_>, &[u8]) -> Done,
}

#[rustfmt::skip]
pub(super) static ALL: [Utility; 12] = [
    utility("ATTRIB", 1, attrib::attrib, "[+R|-R] [+A|-A] [+S|-S] [+H|-H] [pattern] [/S]"),
    utility("CHOICE", 255, choice::choice, "[/C[:]keys] [/N] [/S] [/T[:]key,seconds] [text]"),
    utility("DELTREE", 1, deltree::deltree, "[/Y] pattern..."),
    utility("FC", 1, compare::compare, "[/A] [/B] [/C] [/L] [/LBn] [/N] [/T] [/W] [/n] file file"),
    utility("FIND", 2, filters::find, "[/V] [/C] [/N] [/I] \"text\" [file...]"),
    utility("MODE", 1, settings::mode, "anything"),
    utility("MORE", 1, filters::more, "[file]"),
    utility("MOVE", 1, moving::move_files, "[/Y|/-Y] source[,source...] destination"),
    utility("SORT", 1, filters::sort, "[/R] [/+column] [file]"),
    utility("SUBMIT", 1, super::submit::submit, "file [parameter...]"),
    utility("SUBST", 1, settings::substitute, "[d: path|d: /D]"),
    utility("XCOPY", 4, xcopy::xcopy,
        "source [destination] [/A|/M] [/D:date] [/P] [/S] [/E] [/V] [/W] [/Y|/-Y] [/I] [/Q]"),
];

const fn utility(
    name: &'static str,
    failure: u8,
    run: fn(&mut Context<'_>, &[u8]) -> Done,
    usage: &'static str,
) -> Utility {
    Utility {
        name,
        failure,
        usage,
        run,
    }
}

impl Utility {
    pub(super) fn start(&self, context: &mut Context<'_>, tail: &[u8]) -> Done {
        match tail.trim_ascii() {
            b"/?" => context.print_line(format!("{} {}", self.name, self.usage)),
            _ => (self.run)(context, tail),
        }
    }
}
