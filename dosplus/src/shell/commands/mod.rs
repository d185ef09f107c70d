//! The built-in commands.

mod clock;
mod condition;
mod copy;
mod directories;
mod dos_plus;
mod files;
mod flow;
mod listing;
mod loops;
mod prompt;
mod settings;

pub(super) use clock::parse_date;
pub(super) use loops::Loop;
pub(super) use prompt::prompt_text;

use super::fault::Done;
use super::{Context, syntax};

/// A command, which is given all that follows its name.
#[derive(Clone, Copy)]
pub(super) enum BuiltIn {
    /// That is text, in which any character will do.
    Text(fn(&mut Context<'_>, &[u8]) -> Done),
    /// That names files, and so must be in the code page.
    Files(fn(&mut Context<'_>, &[u8]) -> Done),
}

use BuiltIn::{Files, Text};

impl BuiltIn {
    pub(super) fn run(self, context: &mut Context<'_>, rest: &[u8]) -> Done {
        match self {
            Text(command) => command(context, rest),
            Files(command) => context
                .in_code_page(rest)
                .and_then(|rest| command(context, &rest)),
        }
    }
}

/// The built-in command with which a line starts, and the rest of the line.
pub(super) fn find(line: &[u8]) -> Option<(BuiltIn, &[u8])> {
    // Batch files run `%1\` to go to the drive of a path.
    if let [_, b':'] | [_, b':', .., b'\\'] = syntax::first_word(line).0 {
        return Some((Text(directories::select_drive), line));
    }
    // So `CD..`, `DIR/W` and `ECHO.` need no space.
    let (name, rest) = syntax::split_where(line, |byte| {
        syntax::is_delimiter(byte) || br#"./\+:"[]("#.contains(&byte)
    });
    let command = match &name.to_ascii_uppercase()[..] {
        b"BREAK" => Text(settings::break_checking),
        b"CALL" => Text(flow::call),
        b"CD" | b"CHDIR" => Files(directories::change),
        b"CHCP" => Text(settings::code_page),
        b"CLS" => Text(settings::clear_screen),
        b"COPY" => Files(copy::copy),
        b"CTTY" => Files(settings::console),
        b"DATE" => Text(clock::date),
        b"DEL" | b"ERA" | b"ERASE" => Files(files::delete),
        b"DIR" => Files(listing::dir),
        b"ECHO" => Text(settings::echo),
        b"EXIT" => Text(flow::exit),
        b"FOR" => Text(loops::for_each),
        b"GOTO" => Text(flow::go_to),
        b"IF" => Text(condition::condition),
        b"MD" | b"MKDIR" => Files(directories::make),
        b"PATH" => Files(settings::path),
        b"PAUSE" => Text(|context, _| context.pause("Press any key to continue . . .")),
        b"PROMPT" => Text(prompt::prompt),
        b"RD" | b"RMDIR" => Files(directories::remove),
        b"REM" => Text(|_, _| Ok(())),
        b"REN" | b"RENAME" => Files(files::rename),
        b"SET" => Text(settings::set),
        b"SHIFT" => Text(flow::shift),
        b"SWAPDISK" => Text(directories::swap_disk),
        b"TIME" => Text(clock::time),
        b"TYPE" => Files(files::show),
        b"VER" => Text(settings::version),
        b"VERIFY" => Text(settings::verify),
        b"VOL" => Text(listing::volume),
        _ => return None,
    };
    Some((command, rest))
}

/// A built-in command that MS-DOS 3.30 lacks, and so gives way to a program of its name: LH is
/// also an archiver.
pub(super) fn find_after_programs(name: &[u8]) -> Option<BuiltIn> {
    Some(match &name.to_ascii_uppercase()[..] {
        b"ADDMEM" => Text(dos_plus::added_memory),
        b"COMSIZE" => Text(dos_plus::com_size),
        b"DELQ" | b"ERAQ" => Files(files::delete_with_query),
        b"LH" | b"LOADFIX" | b"LOADHIGH" => Text(flow::load),
        b"SLICE" => Text(dos_plus::slice),
        b"TRUENAME" => Files(directories::true_name),
        b"USER" => Text(dos_plus::user),
        _ => return None,
    })
}

/// Whether a line is a comment, whose `<`, `>` and `|` mean nothing. `REM > FILE` is not: it is
/// the usual way to make an empty file.
pub(super) fn is_remark(line: &[u8]) -> bool {
    let line = syntax::skip_to_command(line);
    let redirects =
        |rest: &[u8]| rest.trim_ascii_start().starts_with(b">") && syntax::words(rest).count() <= 2;
    line.starts_with(b":")
        || syntax::after_keyword(line, "REM").is_some_and(|rest| !redirects(rest))
}
