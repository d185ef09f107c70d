//! ATTRIB.

use dosplus_bdos::kernel::{DosError, DosPath};
use dosplus_bdos::volume::{Attributes, Entry};

use crate::shell::Context;
use crate::shell::arguments::Arguments;
use crate::shell::fault::{self, Done, Fault};
use crate::shell::paths::{self, UNLISTED};
use crate::shell::task::Progress;
use crate::shell::walk::{Visit, Walk};

/// The attributes to set, and those to clear.
#[derive(Clone, Copy)]
struct Change {
    set: Attributes,
    clear: Attributes,
}

/// ATTRIB. As in DOS, the files of subdirectories come first.
pub(super) fn attrib(context: &mut Context<'_>, text: &[u8]) -> Done {
    let mut arguments = Arguments::parse(text, "S")?;
    let change = take_change(&mut arguments.words)?;
    let word = arguments.optional()?.unwrap_or(b"*.*").to_vec();
    let pattern = context.resolve(&word)?;
    // A directory counts only if it is named outright.
    let kinds = match paths::is_wild(&pattern) {
        true => UNLISTED,
        false => UNLISTED | Attributes::DIRECTORY,
    };
    let mut walk = Walk::new(
        paths::parent(&pattern),
        arguments.has("S").then_some(UNLISTED),
    );
    let mut has_found = false;
    context.start_task(move |context| match walk.next(context)? {
        Some(Visit::Enter(_)) => Ok(Progress::Going),
        Some(Visit::Leave(directory)) => {
            let entries = context.entries(&directory.join(paths::name_of(&pattern)), kinds);
            for entry in entries.map_err(Fault::over(&word))? {
                has_found = true;
                let done = change.apply(context, &directory.join(entry.name), &entry);
                context.tolerate(done)?;
            }
            Ok(Progress::Going)
        }
        None if has_found => Ok(Progress::Ended),
        None => Err(Fault::over(&word)(DosError::FileNotFound)),
    })
}

/// Takes the words such as `+R` out of a command.
fn take_change(words: &mut Vec<Vec<u8>>) -> Done<Change> {
    let (mut set, mut clear) = (Attributes::empty(), Attributes::empty());
    for word in words.extract_if(.., |word| matches!(word[..], [b'+', ..] | [b'-', _])) {
        match (word[0], &word[1..]) {
            (sign, [letter]) if let Some(attribute) = paths::attribute(*letter) => {
                *(if sign == b'+' { &mut set } else { &mut clear }) |= attribute;
            }
            _ => return Err(Fault::about("Parameter format not correct", &word)),
        }
    }
    Ok(Change { set, clear })
}

impl Change {
    /// Changes an entry, or shows it if there is nothing to change.
    fn apply(self, context: &mut Context<'_>, path: &DosPath, entry: &Entry) -> Done {
        let (name, named) = (path.to_bytes(), self.set | self.clear);
        if named.is_empty() {
            let flags = b"  A  SHR     ".map(|letter| match paths::attribute(letter) {
                Some(attribute) if entry.attributes.contains(attribute) => letter,
                _ => b' ',
            });
            return context.print_line([&flags[..], &name].concat());
        }
        // So `ATTRIB -R *.*` leaves the system's files alone, and that is no failure.
        for (guard, kind) in [
            (Attributes::HIDDEN, "hidden"),
            (Attributes::SYSTEM, "system"),
        ] {
            if entry.attributes.contains(guard) && !named.contains(guard) {
                context.complain(&fault::naming(&format!("Not resetting {kind} file"), &name));
                return Ok(());
            }
        }
        let attributes = (entry.attributes | self.set) - self.clear - Attributes::DIRECTORY;
        (context.kernel.set_attributes(path, attributes)).map_err(Fault::over(&name))
    }
}
