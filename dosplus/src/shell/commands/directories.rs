//! The commands for drives and directories.

use dosplus_bdos::kernel::{DosError, DosPath, Drive, Kernel};

use crate::dos::directories::true_text;
use crate::shell::Context;
use crate::shell::arguments::Arguments;
use crate::shell::fault::{Done, Fault};

/// The mounted drive that a word such as `A:` starts with.
pub(super) fn drive_named(context: &Context<'_>, word: &[u8]) -> Done<Drive> {
    let drive = match word {
        [letter, b':', ..] => Drive::from_letter(*letter),
        _ => None,
    };
    let mounted = |&drive: &Drive| context.kernel.drives.directory(drive).is_ok();
    drive
        .filter(mounted)
        .ok_or_else(|| Fault::about("Invalid drive specification", word))
}

/// A drive's letter and a colon, or a path on it that ends in a backslash.
pub(super) fn select_drive(context: &mut Context<'_>, text: &[u8]) -> Done {
    let drive = drive_named(context, text)?;
    Ok(context.kernel.drives.select(drive)?)
}

/// CD.
pub(super) fn change(context: &mut Context<'_>, text: &[u8]) -> Done {
    // An equals sign parts any other arguments.
    if let word @ [_, b':', b'=', ..] = text.trim_ascii() {
        let floated = context.kernel.drives.change_to(word);
        return floated.map_err(|_| Fault::about("Invalid directory", word));
    }
    let drive = match Arguments::parse(text, "")?.optional()? {
        None => context.kernel.drives.current(),
        Some(word @ [_, b':']) => drive_named(context, word)?,
        Some(word) => {
            let changed = context.kernel.drives.change_to(word);
            return changed.map_err(|_| Fault::about("Invalid directory", word));
        }
    };
    context.print_line(context.kernel.drives.shown_directory(drive)?.to_bytes())
}

/// TRUENAME.
pub(super) fn true_name(context: &mut Context<'_>, text: &[u8]) -> Done {
    let path = context.resolve(Arguments::parse(text, "")?.optional()?.unwrap_or(b"."))?;
    context.print_line([b"\r\n", &true_text(&path)[..]].concat())
}

/// MD.
pub(super) fn make(context: &mut Context<'_>, text: &[u8]) -> Done {
    act(
        context,
        text,
        "Unable to create directory",
        Kernel::make_directory,
    )
}

/// RD.
pub(super) fn remove(context: &mut Context<'_>, text: &[u8]) -> Done {
    act(
        context,
        text,
        "Unable to remove directory",
        Kernel::remove_directory,
    )
}

fn act(
    context: &mut Context<'_>,
    text: &[u8],
    failure: &str,
    action: fn(&mut Kernel, &DosPath) -> Result<(), DosError>,
) -> Done {
    let arguments = Arguments::parse(text, "")?;
    let [word] = arguments.exactly()?;
    let kernel = &mut context.kernel;
    let done = kernel
        .drives
        .resolve(word)
        .and_then(|path| action(kernel, &path));
    done.map_err(|error| Fault::about(&format!("{failure} ({error})"), word))
}

/// SWAPDISK: puts a drive's next disk in it, or the one with a number, from 1.
pub(super) fn swap_disk(context: &mut Context<'_>, text: &[u8]) -> Done {
    let words: Vec<_> = crate::shell::syntax::words(text).collect();
    let (drive, number) = match &words[..] {
        [] => return Err(Fault::MISSING_PARAMETER),
        [drive] => (drive, None),
        [drive, number] => (drive, Some(number)),
        _ => return Err(Fault::SYNTAX),
    };
    let drive = drive_named(context, drive)?;
    let index = |word: &[u8]| {
        str::from_utf8(word)
            .ok()?
            .parse::<usize>()
            .ok()?
            .checked_sub(1)
    };
    let index = number.map(|word| index(word).unwrap_or(usize::MAX));
    let is_changer = context.kernel.drives.changers().any(|other| other == drive);
    match is_changer || index.is_some() {
        true => context.kernel.change_disk(drive, index).ok(),
        false => None,
    }
    .ok_or_else(|| Fault::about("No such disk", text.trim_ascii()))
}
