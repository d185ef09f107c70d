//! DEL, REN and TYPE.

use dosplus_bdos::kernel::{DosError, DosPath};
use dosplus_bdos::volume::Name;

use crate::shell::Context;
use crate::shell::arguments::Arguments;
use crate::shell::fault::{Done, Fault};
use crate::shell::paths;
use crate::shell::source::Source;
use crate::shell::task::Progress;

/// TYPE.
pub(super) fn show(context: &mut Context<'_>, text: &[u8]) -> Done {
    let files = context.all_files(Arguments::parse(text, "P")?.some()?)?;
    let files = files.into_iter().map(|path| (path, None::<Source>));
    context.start_each(files, |context, (path, source)| {
        let source = match source {
            Some(source) => source,
            None => source.insert(Source::open(context, path, true)?),
        };
        let piece = source.read(context)?;
        context.print(piece)?;
        Ok(Progress::ended_if(source.has_ended()))
    })
}

/// DEL.
pub(super) fn delete(context: &mut Context<'_>, text: &[u8]) -> Done {
    let arguments = Arguments::parse(text, "P Q Y")?;
    let words = arguments.some()?;
    let patterns = words
        .iter()
        .map(|word| context.pattern(word))
        .collect::<Done<Vec<_>>>()?;
    let is_all = |pattern: &DosPath| pattern.name() == Some(Name::ANY);
    if arguments.switches.is_empty() && patterns.iter().any(is_all) && !confirm_all(context)? {
        return Ok(());
    }
    let mut files = Vec::new();
    for (word, pattern) in words.iter().zip(patterns) {
        let found = context.files(&pattern).map_err(Fault::over(word));
        files.extend(context.tolerate(found)?.into_iter().flatten());
    }
    let asks = arguments.has("P");
    context.start_each(files, move |context, path| {
        let name = path.to_bytes();
        if asks {
            context.kernel.entry(path).map_err(Fault::over(&name))?;
        }
        if !asks || context.confirm(&[&name, &b",    Delete (Y/N)?"[..]].concat(), path)? {
            context.kernel.remove(path).map_err(Fault::over(&name))?;
        }
        Ok(Progress::Ended)
    })
}

/// ERAQ and DELQ, which ask about each file.
pub(super) fn delete_with_query(context: &mut Context<'_>, text: &[u8]) -> Done {
    delete(context, &[text, b" /P"].concat())
}

/// Asks before a whole directory is emptied. With no input at all, the command stands.
fn confirm_all(context: &mut Context<'_>) -> Done<bool> {
    context.ask("All files in directory will be deleted!\r\nAre you sure (Y/N)?")?;
    match context.read_answer()? {
        Some(answer) => Ok(matches!(answer.trim_ascii(), [b'Y' | b'y', ..])),
        None => context.print_line("").map(|()| true),
    }
}

/// REN. As under DOSBox, a new name that has a directory moves the file there.
pub(super) fn rename(context: &mut Context<'_>, text: &[u8]) -> Done {
    let arguments = Arguments::parse(text, "")?;
    let [old, new] = arguments.exactly()?;
    let from = context.resolve(old)?;
    let to = match paths::split_directory(new) {
        (_, [] | b"." | b"..") => Err(DosError::FileNotFound),
        ([], name) => (context.kernel.drives)
            .resolve_template(&[paths::split_directory(old).0, name].concat()),
        _ => context.kernel.drives.resolve_template(new),
    };
    let to = to.ok().filter(|to| to.drive == from.drive);
    let to = to.ok_or_else(|| Fault::about("Invalid new name", new))?;
    let files = context.files(&from).map_err(Fault::over(old))?;
    context.start_each(files, move |context, path| {
        let target = context.fill(&to, path)?;
        match context.kernel.rename(path, &target) {
            Ok(()) => Ok(Progress::Ended),
            Err(DosError::FileExists) => {
                Err(Fault::about("Duplicate file name", &target.to_bytes()))
            }
            Err(error @ DosError::PathNotFound)
                if !context.is_directory(&paths::parent(&target)) =>
            {
                Err(Fault::over(&target.to_bytes())(error))
            }
            Err(error) => Err(Fault::over(&path.to_bytes())(error)),
        }
    })
}
