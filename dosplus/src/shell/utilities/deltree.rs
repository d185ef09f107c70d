//! DELTREE.

use dosplus_bdos::kernel::{DosError, DosPath};
use dosplus_bdos::volume::{Attributes, Entry, Name};

use crate::shell::Context;
use crate::shell::arguments::Arguments;
use crate::shell::fault::{Done, Fault};
use crate::shell::paths::{self, UNLISTED};
use crate::shell::task::Progress;
use crate::shell::walk::{Visit, Walk};

/// A file or directory that the command names.
struct Doomed {
    path: DosPath,
    entry: Entry,
    /// As the command spells it.
    shown: Vec<u8>,
    /// The way through a directory, once it is sure to go.
    walk: Option<Walk>,
}

/// DELTREE. As in DOS, a name that matches nothing is no failure.
pub(super) fn deltree(context: &mut Context<'_>, text: &[u8]) -> Done {
    let arguments = Arguments::parse(text, "Y")?;
    let mut doomed = Vec::new();
    for word in arguments.some()? {
        // `DIR\`, `\` and `.` stand for what is in a directory, which itself stays.
        let (directory, name) = paths::split_directory(word);
        let (pattern, directory) = match name {
            b"" => (context.pattern(word), directory.to_vec()),
            b"." | b".." => (context.pattern(word), [word, &b"\\"[..]].concat()),
            _ => (context.resolve(word), directory.to_vec()),
        };
        let Ok(pattern) = pattern else { continue };
        let entries = match context.entries(&pattern, UNLISTED | Attributes::DIRECTORY) {
            Err(error) if paths::is_absence(error) => continue,
            entries => entries.map_err(Fault::over(word))?,
        };
        doomed.extend(
            (entries.into_iter().filter(|entry| entry.name.is_valid())).map(|entry| Doomed {
                path: paths::parent(&pattern).join(entry.name),
                entry,
                shown: (directory.iter().copied().chain(entry.name.dotted()))
                    .map(|byte| byte.to_ascii_lowercase())
                    .collect(),
                walk: None,
            }),
        );
    }
    let asks = !arguments.has("Y");
    context.start_each(doomed, move |context, doomed| doomed.step(context, asks))
}

impl Doomed {
    fn step(&mut self, context: &mut Context<'_>, asks: bool) -> Done<Progress> {
        let Some(walk) = &mut self.walk else {
            return self.begin(context, asks);
        };
        let done =
            match walk.next(context)? {
                None => return Ok(Progress::Ended),
                // What a link leads to is not in the tree.
                Some(Visit::Enter(directory)) if context.is_link(&directory) => {
                    walk.skip(&directory);
                    Err(Fault::about(
                        "Not following or removing a link",
                        &directory.to_bytes(),
                    ))
                }
                Some(Visit::Enter(directory)) => remove_files(context, &directory),
                Some(Visit::Leave(directory)) => context
                    .kernel
                    .remove_directory(&directory)
                    .map_err(|error| {
                        let message = format!("Unable to remove directory ({error})");
                        Fault::about(&message, &directory.to_bytes())
                    }),
            };
        context.tolerate(done).map(|_| Progress::Going)
    }

    fn begin(&mut self, context: &mut Context<'_>, asks: bool) -> Done<Progress> {
        let (start, end) = match self.entry.is_dir() {
            true => (
                "Delete directory \"",
                "\" and all its subdirectories? [yn] ",
            ),
            false => ("Delete file \"", "\"? [yn] "),
        };
        let question = [start.as_bytes(), &self.shown, end.as_bytes()].concat();
        if asks && !context.confirm(&question, &self.path)? {
            return Ok(Progress::Ended);
        }
        context.print_line([b"Deleting ", &self.shown[..], b"..."].concat())?;
        if !self.entry.is_dir() {
            return remove(context, &self.path, self.entry.attributes).map(|()| Progress::Ended);
        }
        self.walk = Some(Walk::new(self.path.clone(), Some(UNLISTED)));
        Ok(Progress::Going)
    }
}

fn remove_files(context: &mut Context<'_>, directory: &DosPath) -> Done {
    let entries = context.entries(&directory.join(Name::ANY), UNLISTED);
    for entry in entries.map_err(Fault::over(&directory.to_bytes()))? {
        let removed = remove(context, &directory.join(entry.name), entry.attributes);
        context.tolerate(removed)?;
    }
    Ok(())
}

/// Removes a file even if it is read-only.
pub(super) fn remove(context: &mut Context<'_>, path: &DosPath, attributes: Attributes) -> Done {
    let mut removed = context.kernel.remove(path);
    // To clear the attribute through a link would change the file that it leads to.
    if removed == Err(DosError::AccessDenied)
        && attributes.contains(Attributes::READ_ONLY)
        && !context.is_link(path)
    {
        removed = (context.kernel)
            .set_attributes(path, attributes - Attributes::READ_ONLY)
            .and_then(|()| context.kernel.remove(path));
    }
    removed.map_err(Fault::over(&path.to_bytes()))
}
