//! What dosplus itself prints.

use std::fmt::Display;
use std::io::{self, Write};

use crate::bounded::Bounded;
use crate::failure::Failure;

/// Writes to standard output.
pub(crate) fn print(bytes: impl AsRef<[u8]>) -> Result<(), Failure> {
    Bounded::new(io::stdout())
        .write_all(bytes.as_ref())
        .map_err(Failure::from_output)
}

/// Writes to standard error. If that fails there is no one left to tell, and no reason to stop.
pub(crate) fn print_error(text: &str) {
    let _ = Bounded::new(io::stderr()).write_all(text.as_bytes());
}

/// Prints a message of one line.
pub(crate) fn say(message: impl Display) {
    say_lines(&escape(&message.to_string()));
}

/// Prints a message that has line ends of its own.
pub(crate) fn say_lines(message: &str) {
    print_error(&format!("dosplus: {}\n", escape_lines(message)));
}

/// Spells out control characters. A name from a disk or a guest could drive the terminal with
/// them, or forge a line of a log.
pub(crate) fn escape(text: &str) -> String {
    escape_except(text, &[])
}

/// As [`escape`], but keeps the layout.
pub(crate) fn escape_lines(text: &str) -> String {
    escape_except(text, &['\n', '\t'])
}

fn escape_except(text: &str, kept: &[char]) -> String {
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        match character.is_control() && !kept.contains(&character) {
            true => escaped.extend(character.escape_default()),
            false => escaped.push(character),
        }
    }
    escaped
}
