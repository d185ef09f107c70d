//! SUBST and MODE.

use dosplus_bdos::kernel::{DosError, Drive};

use crate::shell::Context;
use crate::shell::arguments::Arguments;
use crate::shell::fault::{Done, Fault};

/// SUBST.
pub(super) fn substitute(context: &mut Context<'_>, text: &[u8]) -> Done {
    let arguments = Arguments::parse(text, "D")?;
    let substitutes: Vec<_> = context.kernel.drives.substitutes().collect();
    if arguments.words.is_empty() && !arguments.has("D") {
        return substitutes.iter().try_for_each(|(drive, root)| {
            context.print_line([&[drive.letter()][..], b": => ", &root.to_bytes()].concat())
        });
    }
    let (letter, target) = match arguments.has("D") {
        true => arguments.exactly().map(|[letter]| (letter, None))?,
        false => arguments
            .exactly()
            .map(|[letter, path]| (letter, Some(path)))?,
    };
    let drive = match letter {
        [letter, b':'] => Drive::from_letter(*letter),
        _ => None,
    };
    let drive = drive.ok_or_else(|| Fault::about("Invalid parameter", letter))?;
    let root = target.map(|word| context.resolve(word)).transpose()?;
    let is_substitute = substitutes.iter().any(|(other, _)| *other == drive);
    (context.kernel.drives.substitute(drive, root)).map_err(|error| match (error, target) {
        (DosError::PathNotFound, Some(word)) => Fault::over(word)(error),
        (DosError::AccessDenied, _) => Fault::about("Cannot change the current drive", letter),
        (_, Some(_)) if is_substitute => Fault::about("Drive already SUBSTed", letter),
        (_, Some(_)) => Fault::about("The drive is mounted; choose a free letter", letter),
        (_, None) => Fault::about("Invalid parameter", letter),
    })
}

/// MODE. Scripts set up screens, keyboards and ports with it, none of which needs that here.
pub(super) fn mode(_: &mut Context<'_>, _: &[u8]) -> Done {
    Ok(())
}
